//! One spelling for text that looks the same: composed accents, and plain spaces outside quotes.

use std::borrow::Cow;

use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

/// Keeps every line where it is, and changes nothing the second time.
pub fn normalised(text: &str) -> Cow<'_, str> {
    let is_normal = |run: &str| !run.contains(is_odd_space) && is_nfc_quick(run.chars()) == IsNormalized::Yes;
    if non_ascii_runs(text).all(is_normal) {
        return text.into();
    }
    let mut normal = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        match line.is_ascii() {
            true => normal.push_str(line),
            false => normal.extend(with_plain_spaces(line.nfc())),
        }
    }
    normal.into()
}

/// What word processors and web pages put for a space, or between words unseen.
fn is_odd_space(c: char) -> bool {
    !c.is_ascii() && (c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}'))
}

/// Large files are nearly all ASCII, which this passes over in blocks.
fn non_ascii_runs(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let blocks = rest.as_bytes().chunks_exact(64).take_while(|block| block.is_ascii()).count();
        let run = rest[64 * blocks..].trim_start_matches(|c: char| c.is_ascii());
        rest = run.trim_start_matches(|c: char| !c.is_ascii());
        (!run.is_empty()).then(|| &run[..run.len() - rest.len()])
    })
}

fn with_plain_spaces(line: impl Iterator<Item = char>) -> impl Iterator<Item = char> {
    let (mut quote, mut is_escaped, mut starts_value) = (None, false, true);
    line.map(move |c| {
        match (quote, c) {
            (None, _) if c.is_ascii_whitespace() => {}
            (None, _) if is_odd_space(c) => return ' ',
            (None, '"') => quote = Some(c),
            // Elsewhere it is a prime or an apostrophe.
            (None, '\'') if starts_value => quote = Some(c),
            (None, _) => starts_value = matches!(c, '=' | '[' | ',' | '{'),
            (Some('"'), _) if is_escaped || c == '\\' => is_escaped = !is_escaped,
            (Some(open), _) if open == c => (quote, starts_value) = (None, false),
            (Some(_), _) => {}
        }
        c
    })
}
