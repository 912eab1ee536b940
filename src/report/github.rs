//! `--format github`: workflow commands, which GitHub Actions shows as annotations on the lines at fault.

use itertools::Itertools;

use super::digest::{Digest, Standing, clipped};
use crate::text::escape::harmless;

const MAX_LINES: usize = 60;

pub fn render(digest: &Digest) -> String {
    let commands = digest.complaints().map(|(case, remark)| {
        format!(
            "::{} file={},line={},title={}::{}\n",
            if case.standing == Standing::Warned { "warning" } else { "error" },
            property(&remark.file),
            remark.line.unwrap_or(1),
            property(&format!("{}: {}", case.word, case.name)),
            data(&clipped(&remark.message, MAX_LINES))
        )
    });
    format!("{}{}\n", commands.format(""), digest.headline())
}

fn data(text: &str) -> String {
    text.split('\n').map(|line| harmless(line).replace('%', "%25")).join("%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
