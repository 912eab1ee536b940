//! Turns the bytes of a file, however it was saved, into normalised text with `\n` line ends.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::code_page::{self, CodePage};
use super::normalised;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("line {line} is not valid {encoding}")]
    Malformed { encoding: &'static str, line: usize },
    #[error("it is saved as UTF-32")]
    Utf32,
    #[error("it is not a text file: line {line} has a NUL byte")]
    Binary { line: usize },
}

/// A file's characters, and how they were saved.
pub struct Decoded {
    pub text: String,
    pub encoding: &'static Encoding,
    /// A byte-order mark, which the text is without.
    pub has_mark: bool,
    /// Nothing named the code page, and it is not the default.
    pub is_doubtful: bool,
}

/// A byte-order mark decides. Without one, text that is neither UTF-16 nor UTF-8 is in the encoding
/// that its XML declaration names, the `chosen` one, or else the likeliest [`code_page`].
pub fn decode(bytes: Vec<u8>, chosen: Option<CodePage>) -> Result<Decoded, DecodeError> {
    if bytes.starts_with(&[0xFF, 0xFE, 0, 0]) || bytes.starts_with(&[0, 0, 0xFE, 0xFF]) {
        return Err(DecodeError::Utf32);
    }
    match Encoding::for_bom(&bytes).or_else(|| Some((unmarked_utf16(&bytes)?, 0))) {
        Some((encoding, mark)) => Ok(Decoded { has_mark: mark > 0, ..strictly(encoding, &bytes[mark..])? }),
        None => match String::from_utf8(bytes) {
            Ok(text) => Ok(Decoded { text, encoding: UTF_8, has_mark: false, is_doubtful: false }),
            Err(error) => legacy(error.as_bytes(), error.utf8_error().valid_up_to(), chosen),
        },
    }
}

/// With `\n` line ends, and [`normalised`]. Each line stays the line that it was.
pub fn tidied(mut text: String) -> Result<String, DecodeError> {
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if let Cow::Owned(normal) = normalised(&text) {
        text = normal;
    }
    // DOS editors end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches('\u{1a}').len());
    match text.find('\0') {
        Some(at) => Err(DecodeError::Binary { line: line_at(&text, at) }),
        None => Ok(text),
    }
}

fn legacy(bytes: &[u8], valid_utf8: usize, chosen: Option<CodePage>) -> Result<Decoded, DecodeError> {
    if let Some(CodePage(encoding)) = declared(bytes).or(chosen) {
        return strictly(encoding, bytes);
    }
    // A file that mixes two encodings would spell one name in two ways.
    let multibyte = |chunk: std::str::Utf8Chunk| !chunk.valid().is_ascii();
    let (utf8, other) = bytes.utf8_chunks().fold((0, 0), |(utf8, other), chunk| {
        let broken = !chunk.invalid().is_empty();
        (utf8 + usize::from(multibyte(chunk)), other + usize::from(broken))
    });
    if utf8 * 2 >= other {
        let line = 1 + bytes[..valid_utf8].iter().filter(|&&byte| byte == b'\n').count();
        return Err(DecodeError::Malformed { encoding: UTF_8.name(), line });
    }
    let encoding = code_page::likeliest(bytes);
    Ok(Decoded { is_doubtful: encoding != WINDOWS_1252, ..strictly(encoding, bytes)? })
}

/// The legacy encoding that an XML declaration names.
fn declared(bytes: &[u8]) -> Option<CodePage> {
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, value) = std::str::from_utf8(declaration).ok()?.split_once("encoding")?;
    CodePage::labelled(value.split(['"', '\'']).nth(1)?.as_bytes())
}

fn strictly(encoding: &'static Encoding, bytes: &[u8]) -> Result<Decoded, DecodeError> {
    let (text, malformed) = encoding.decode_without_bom_handling(bytes);
    if malformed {
        let line = line_at(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
        return Err(DecodeError::Malformed { encoding: encoding.name(), line });
    }
    Ok(Decoded { text: text.into_owned(), encoding, has_mark: false, is_doubtful: false })
}

/// Mostly ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(1024)];
    let zeros = |first| sample.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let many = |count: usize| count * 4 > sample.len();
    match (many(zeros(0)), many(zeros(1))) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text[..offset].matches('\n').count()
}

#[cfg(test)]
mod tests {
    use encoding_rs::*;

    use super::DecodeError;

    const CLEAN: &str = "Gare(Orléans)\nGare(Köln)\n";

    fn decode(bytes: Vec<u8>) -> Result<String, DecodeError> {
        super::tidied(super::decode(bytes, None)?.text)
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let marked = format!("\u{feff}{CLEAN}");
        let saved: [Vec<u8>; 8] = [
            marked.clone().into(),
            CLEAN.replace('\n', "\r\n").into(),
            CLEAN.replace('\n', "\r").into(),
            WINDOWS_1252.encode(CLEAN).0.into(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(CLEAN, u16::to_le_bytes),
            utf16(CLEAN, u16::to_be_bytes),
        ];
        for bytes in saved {
            assert_eq!(decode(bytes).as_deref(), Ok(CLEAN));
        }
    }

    #[test]
    fn an_xml_declaration_names_the_code_page() {
        let text = "<?xml version='1.0' encoding='ISO-8859-2'?><a id='Plzeň'/>";
        assert_eq!(decode(encoding_rs::ISO_8859_2.encode(text).0.into()).as_deref(), Ok(text));
    }

    #[test]
    fn a_code_page_is_told_from_the_words() {
        for (encoding, names) in [
            (WINDOWS_1252, "Bodø"),
            (WINDOWS_1252, "Château"),
            (WINDOWS_1252, "Liège Forlì äöü"),
            (WINDOWS_1252, "Forlì Cantù città è più perché Mondovì Paternò Nardò Cefalù"),
            (WINDOWS_1250, "Plzeň Břeclav Děčín Přerov České Budějovice Ústí Třebová"),
            (WINDOWS_1250, "Łódź Kraków Gdańsk Wrocław Poznań Białystok Częstochowa Toruń"),
            (WINDOWS_1254, "İstanbul Eskişehir Elazığ Kırıkkale Balıkesir Muş Uşak İzmir"),
            (WINDOWS_1251, "Москва"),
            (WINDOWS_1253, "Αθήνα Λάρισα Βόλος"),
            (GBK, "北京 上海 道岔"),
            (SHIFT_JIS, "東京 新宿 ポイント"),
            (EUC_KR, "서울 부산 대전"),
        ] {
            let text: String = names.split(' ').map(|name| format!("Station({name})\n")).collect();
            assert_eq!(decode(encoding.encode(&text).0.into()), Ok(text));
        }
        assert_eq!(decode(b"a\xa0b".into()).as_deref(), Ok("a b"));
    }

    #[test]
    fn mixed_encodings_and_binary_files_are_refused_with_their_line() {
        let mixed = ["é\n".as_bytes(), b"\xe9\n"].concat();
        assert_eq!(decode(mixed), Err(DecodeError::Malformed { encoding: "UTF-8", line: 2 }));
        assert_eq!(decode(b"some text\nmore \0 text".into()), Err(DecodeError::Binary { line: 2 }));
    }
}
