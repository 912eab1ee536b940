//! One spelling for text that looks the same: composed accents, and plain spaces outside quotes.

use std::borrow::Cow;

use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

/// A quote within one of these opens no text.
const COMMENTS: [(&str, &str); 2] = [("/*", "*/"), ("<!--", "-->")];

/// Keeps every line where it is, and changes nothing the second time.
pub fn normalised(text: &str) -> Cow<'_, str> {
    let is_normal = |run: &str| !run.contains(is_odd_space) && is_nfc_quick(run.chars()) == IsNormalized::Yes;
    if non_ascii_runs(text).all(is_normal) {
        return text.into();
    }
    let mut normal = String::with_capacity(text.len());
    let mut comment_end = None;
    let comments = COMMENTS.into_iter().filter(|(_, end)| text.contains(end)).collect::<Vec<_>>();
    for line in text.split_inclusive('\n') {
        let line: Cow<str> = if line.is_ascii() { line.into() } else { line.nfc().collect() };
        push_with_plain_spaces(&line, &comments, &mut comment_end, &mut normal);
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

/// `comment_end` is what closes the comment that is open, before the line and after it.
fn push_with_plain_spaces<'c>(
    line: &str,
    mut comments: &[(&str, &'c str)],
    comment_end: &mut Option<&'c str>,
    normal: &mut String,
) {
    let (mut quote, mut is_escaped, mut starts_value) = (None, false, true);
    // Where the inside of the comment begins.
    let mut inside = 0;
    for (at, c) in line.char_indices() {
        normal.push(if quote.is_none() && is_odd_space(c) { ' ' } else { c });
        match (quote, c) {
            _ if comment_end.is_some() => {
                *comment_end = comment_end
                    .filter(|end| line.get(inside..at + c.len_utf8()).is_none_or(|read| !read.ends_with(end)))
            }
            (None, _) if c.is_ascii_whitespace() || is_odd_space(c) => {}
            (None, '"') => quote = Some(c),
            // Elsewhere it is a prime or an apostrophe.
            (None, '\'') if starts_value => quote = Some(c),
            (None, _) => {
                // No comment opens within one that ends with the line.
                if line[at..].starts_with("//") || line[at..].starts_with("# ") || (at, c) == (0, '#') {
                    comments = &[];
                }
                if let Some(&(start, end)) = comments.iter().find(|(start, _)| line[at..].starts_with(start))
                {
                    (inside, *comment_end) = (at + start.len(), Some(end));
                }
                starts_value = matches!(c, '=' | '[' | ',' | '{');
            }
            (Some('"'), _) if is_escaped || c == '\\' => is_escaped = !is_escaped,
            (Some(open), _) if open == c => (quote, starts_value) = (None, false),
            (Some(_), _) => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_comment_changes_what_is_in_quotes() {
        for before in [
            "/* \" */",
            "/*/ \" */",
            "/* \n\" */",
            "<!-- \" -->",
            "// /*\n",
            "# a/*.b\n",
            "x # /*\n",
            "\"/*\"",
        ] {
            let text = |space| format!("{before}{space}\"a\u{a0}b\" */");
            assert_eq!(normalised(&text('\u{a0}')), text(' '));
        }
    }
}
