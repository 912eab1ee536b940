//! Counts and lists in English, and lines of one width.

/// Of a line of output, in columns.
pub const WIDTH: usize = 96;

/// "1 fact", "2 facts".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// "a", "a and b", "a, b and c".
pub fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// The first line starts with `first` and the others with `hang`. A name that is too long stays whole.
pub fn wrapped(text: &str, first: &str, hang: &str) -> Vec<String> {
    let options = textwrap::Options::new(WIDTH).word_separator(textwrap::WordSeparator::AsciiSpace);
    let options = options.initial_indent(first).subsequent_indent(hang).break_words(false);
    textwrap::wrap(text, options).into_iter().map(String::from).collect()
}
