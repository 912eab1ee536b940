//! Unpacks gzip, and a zip archive of one document, as railML's `.railmlx` is.

use std::io::{Cursor, Read};

use flate2::read::MultiGzDecoder;
use itertools::Itertools;
use zip::ZipArchive;

const DOCUMENTS: [&str; 3] = [".railml", ".xml", ".json"];

pub struct Unpacked {
    pub bytes: Vec<u8>,
    /// The archive's other files.
    pub passed_over: Vec<String>,
}

pub fn is_packed(bytes: &[u8]) -> bool {
    [&b"\x1f\x8b"[..], b"PK\x03\x04", b"PK\x05\x06"].iter().any(|magic| bytes.starts_with(magic))
}

/// Of bytes that [are packed](is_packed). The error is a cause, for "cannot read FILE: ".
pub fn unpack(bytes: &[u8], most_bytes: u64) -> Result<Unpacked, String> {
    if bytes.starts_with(b"\x1f") {
        let stated = bytes.last_chunk().map_or(0, |&size| u32::from_le_bytes(size));
        // The end of a file that is cut off states no size.
        let is_possible =
            u64::from(stated) / 1032 <= bytes.len() as u64 && bytes.len() as u64 * 100 < stated.into();
        let bytes =
            inflated(MultiGzDecoder::new(bytes), if is_possible { stated.into() } else { 0 }, most_bytes)?;
        return Ok(Unpacked { bytes, passed_over: Vec::new() });
    }
    let damaged = |cause| format!("it is a zip archive that cannot be opened: {cause}");
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut files = Vec::new();
    for index in 0..archive.len() {
        let name = archive.by_index_raw(index).map_err(damaged)?.name_raw().to_vec();
        let name = String::from_utf8_lossy(&name).into_owned();
        // A Mac adds the second kind to each archive.
        files.extend((!name.ends_with('/') && !name.starts_with("__MACOSX/")).then_some((index, name)));
    }
    let is_document = |name: &str| DOCUMENTS.iter().any(|extension| name.to_lowercase().ends_with(extension));
    let documents = files.iter().filter(|(_, name)| files.len() == 1 || is_document(name));
    let Ok(&(index, _)) = documents.exactly_one() else {
        let names = files.iter().take(5).map(|(_, name)| format!("{name:?}")).join(", ");
        let held =
            if files.is_empty() { "nothing".into() } else { format!("{} files: {names}", files.len()) };
        return Err(format!("it is a zip archive that must hold one document, and holds {held}"));
    };
    let file = archive.by_index(index).map_err(damaged)?;
    let stated = file.size();
    let passed_over = files.into_iter().filter(|(other, _)| *other != index).map(|(_, name)| name).collect();
    Ok(Unpacked { bytes: inflated(file, stated, most_bytes)?, passed_over })
}

/// The size that an archive states allows a quick refusal, and is not believed otherwise.
fn inflated(reader: impl Read, stated: u64, most_bytes: u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    if stated <= most_bytes {
        let read = reader.take(most_bytes + 1).read_to_end(&mut bytes);
        read.map_err(|cause| format!("it is a damaged archive: {cause}"))?;
    }
    match stated.max(bytes.len() as u64) <= most_bytes {
        true => Ok(bytes),
        false => Err(format!("unpacked, it is larger than the limit of {} MiB", most_bytes >> 20)),
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn an_archive_that_understates_its_size_is_stopped_at_the_limit() {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(&[b' '; 4000]).unwrap();
        let packed = encoder.finish().unwrap().repeat(3);
        assert_eq!(unpack(&packed, 12_000).unwrap().bytes.len(), 12_000);
        assert!(unpack(&packed, 11_999).is_err_and(|cause| cause.contains("larger than the limit")));
    }
}
