//! An error or warning: the place, the cause and a fix.

use std::fmt;

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource, Severity};

use super::Span;

/// A longer line (minified JSON, say) is cited by number and not quoted.
const MAX_QUOTED_BYTES: usize = 400;
const MAX_SHOWN: usize = 25;
/// Each error may search all names for the one that was meant.
const MAX_ERRORS: usize = 200;
/// Comparing two names takes time in the product of their lengths.
const MAX_TYPO_BYTES: usize = 200;

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub is_error: bool,
    pub message: String,
    pub span: Option<Span>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        Self { is_error: true, message: message.into(), span: None, help: None }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self { is_error: false, ..Self::error(message) }
    }

    pub fn at(self, span: &Span) -> Self {
        Self { span: Some(span.clone()), ..self }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Replaces the help by "did you mean", if a candidate is close to `name`.
    pub fn suggest<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match closest(name, candidates) {
            Some(meant) => self.help(format!("did you mean `{meant}`?")),
            None => self,
        }
    }

    /// With ANSI colours, which the output stream strips where they are unwanted.
    pub fn coloured(&self) -> String {
        self.render(GraphicalTheme::unicode())
    }

    fn render(&self, mut theme: GraphicalTheme) -> String {
        theme.characters.error = "error:".into();
        theme.characters.warning = "warning:".into();
        theme.styles = match theme.styles.error.is_plain() {
            true => theme.styles,
            false => miette::ThemeStyles::ansi(),
        };
        let severity = if self.is_error { Severity::Error } else { Severity::Warning };
        let mut diagnostic = MietteDiagnostic::new(&self.message).with_severity(severity);
        diagnostic.help.clone_from(&self.help);
        let report = match &self.span {
            None => miette::Report::new(diagnostic),
            Some(span) => match Excerpt::of(span) {
                Some(excerpt) => {
                    let label = LabeledSpan::underline(excerpt.underlined);
                    miette::Report::new(diagnostic.with_label(label))
                        .with_source_code(NamedSource::new(&span.source.name, excerpt.text))
                }
                None => {
                    diagnostic.message = format!("{span}: {}", self.message);
                    miette::Report::new(diagnostic)
                }
            },
        };
        let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false);
        let mut rendered = String::new();
        match handler.render_report(&mut rendered, report.as_ref()) {
            Ok(()) => rendered,
            Err(fmt::Error) => format!("{}\n", self.message),
        }
    }
}

/// The file up to the end of the line on which a span starts.
struct Excerpt {
    text: String,
    underlined: std::ops::Range<usize>,
}

impl Excerpt {
    fn of(span: &Span) -> Option<Self> {
        let text = &span.source.text;
        let start = span.range.start.min(text.len());
        let line_start = text.get(..start)?.rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
        let context_start = text[..line_start.saturating_sub(1)].rfind('\n').map_or(0, |at| at + 1);
        if line_end - context_start > MAX_QUOTED_BYTES || line_end == line_start {
            return None;
        }
        let mut excerpt = "\n".repeat(span.source.line_at(context_start) - 1);
        let shift = |offset: usize| offset - context_start + excerpt.len();
        let underlined = shift(start)..shift(span.range.end.clamp(start, line_end));
        // Control characters in a file must not reach the terminal.
        let harmless = |c: char| if c.is_ascii_control() && !matches!(c, '\n' | '\t') { '?' } else { c };
        excerpt.extend(text[context_start..line_end].chars().map(harmless));
        Some(Self { text: excerpt, underlined })
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.render(GraphicalTheme::unicode_nocolor()))
    }
}

/// Everything that is wrong with an input, so that one run reports it all.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    distinct: Vec<Diagnostic>,
    error_count: usize,
}

impl Diagnostics {
    /// A repeat (from a pattern used twice, say) is dropped.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        let place = |span: &Span| (span.source.name.clone(), span.range.clone());
        let repeats = |earlier: &Diagnostic| {
            earlier.message == diagnostic.message
                && earlier.span.as_ref().map(place) == diagnostic.span.as_ref().map(place)
        };
        self.error_count += usize::from(diagnostic.is_error);
        if !self.distinct.iter().take(MAX_SHOWN).any(repeats) {
            self.distinct.push(diagnostic);
        }
    }

    pub fn has_errors(&self) -> bool {
        self.error_count > 0
    }

    /// There are so many errors that looking for more helps nobody.
    pub fn is_full(&self) -> bool {
        self.error_count >= MAX_ERRORS
    }

    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.distinct.iter()
    }

    pub fn messages(&self) -> impl Iterator<Item = &str> {
        self.distinct.iter().map(|diagnostic| diagnostic.message.as_str())
    }

    /// Repeats included.
    pub fn error_count(&self) -> usize {
        self.error_count
    }

    /// Into reading order, files in the order they were first complained of.
    pub fn sort(&mut self) {
        let mut files = indexmap::IndexSet::new();
        self.distinct.sort_by_cached_key(|diagnostic| {
            let span = diagnostic.span.as_ref()?;
            Some((files.insert_full(span.source.name.clone()).0, span.range.start))
        });
    }

    pub fn coloured(&self) -> String {
        self.render(Diagnostic::coloured)
    }

    fn render(&self, one: impl Fn(&Diagnostic) -> String) -> String {
        // Errors go first, so that warnings cannot crowd them out.
        let (errors, warnings): (Vec<_>, Vec<_>) =
            self.distinct.iter().partition(|diagnostic| diagnostic.is_error);
        let shown = errors.into_iter().chain(warnings).take(MAX_SHOWN);
        let mut text: String = shown.map(|diagnostic| one(diagnostic) + "\n").collect();
        if self.distinct.len() > MAX_SHOWN {
            let at_least = if self.is_full() { "at least " } else { "" };
            text += &format!("  and {at_least}{} more\n", self.distinct.len() - MAX_SHOWN);
        }
        text
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { error_count: diagnostic.is_error.into(), distinct: vec![diagnostic] }
    }
}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: I) {
        diagnostics.into_iter().for_each(|diagnostic| self.push(diagnostic));
    }
}

impl IntoIterator for Diagnostics {
    type Item = Diagnostic;
    type IntoIter = std::vec::IntoIter<Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.distinct.into_iter()
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.render(Diagnostic::to_string))
    }
}

/// The candidate that `name` is most likely a typo of.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if name.len() > MAX_TYPO_BYTES {
        return None;
    }
    let lower = name.to_lowercase();
    let tolerance = name.chars().count().div_ceil(3).min(name.chars().count().saturating_sub(1));
    candidates
        .into_iter()
        .filter(|&candidate| candidate != name && candidate.len().abs_diff(name.len()) <= 4 * tolerance)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min()
        .map(|(_, candidate)| candidate)
}
