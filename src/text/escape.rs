//! Keeps a user's text as text.

use std::borrow::Cow;

/// Control characters, which terminals obey and XML forbids, written out as escapes.
pub fn harmless(text: &str) -> String {
    let is_harmful = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.chars().map(|c| if is_harmful(c) { c.escape_default().to_string() } else { c.into() }).collect()
}

/// For a log that a CI service reads: it obeys a line that starts with `::`, and `##[` or `##vso[` anywhere.
///
/// In JSON and `.arch` text, those can only be within quotes, where the escape reads back as what it stands for.
pub fn without_commands(text: &str) -> Cow<'_, str> {
    if !text.contains("::") && !text.contains("##") {
        return text.into();
    }
    let line = |line: &str| {
        let shown = anstream::adapter::strip_str(line).to_string();
        let is_command = shown.trim_start().starts_with("::");
        let line = if is_command { line.replacen(':', "\\u003a", 1) } else { line.into() };
        ["##[", "##vso[", "##teamcity["]
            .iter()
            .fold(line, |line, start| line.replace(start, &format!("#\\u0023{}", &start[2..])))
    };
    text.split_inclusive('\n').map(line).collect()
}

/// For the content of an XML or HTML element, or a quoted attribute. Line breaks stay.
pub fn xml(text: &str) -> String {
    let lines: Vec<_> = text.split('\n').map(harmless).collect();
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.into_iter().fold(lines.join("\n"), |text, (special, entity)| text.replace(special, entity))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_control_characters_become_text() {
        assert_eq!(
            xml("<a b='&amp;\"'>\n\0\u{ffff}"),
            "&lt;a b=&#39;&amp;amp;&quot;&#39;&gt;\n\\u{0}\\u{ffff}"
        );
    }
}
