//! What all text output shares: colours, and how lists, places and constants are written.

use anstyle::{AnsiColor, Style};
use indexmap::IndexMap;
use itertools::Itertools;

use crate::text::WIDTH;

pub const GOOD: Style = AnsiColor::Green.on_default();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default();
pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();

pub fn paint(style: Style, text: impl std::fmt::Display) -> String {
    format!("{style}{text}{style:#}")
}

/// Without its colours.
pub fn plain(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}

/// `first` and then the items with `separator` between them, broken only between items.
pub fn flowed(first: &str, items: impl IntoIterator<Item = impl AsRef<str>>, separator: &str) -> Vec<String> {
    let margin = first.chars().count();
    let (mut lines, mut line) = (Vec::new(), first.to_owned());
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            line += separator;
            if line.chars().count() + item.as_ref().chars().count() + separator.len() > WIDTH {
                lines.push(std::mem::replace(&mut line, " ".repeat(margin)).trim_end().to_owned());
            }
        }
        line += item.as_ref();
    }
    lines.push(line);
    lines
}

/// "net.arch:4", or the file alone.
pub fn file_and_line(file: &str, line: Option<usize>) -> String {
    line.map_or_else(|| file.into(), |line| format!("{file}:{line}"))
}

/// ", with max = 3", or nothing without constants.
pub fn with_constants(constants: &IndexMap<String, i64>) -> String {
    let values = constants.iter().map(|(name, value)| format!("{name} = {value}")).join(", ");
    if values.is_empty() { values } else { format!(", with {values}") }
}
