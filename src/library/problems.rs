//! Errors and warnings.

use crate::text::{Diagnostic, Diagnostics};

/// Why a job could not be done. It displays each fault with its file, line and cause.
///
/// ```
/// let error = railverify::Verifier::new().prove_text("relation r(a);\nclaim G satisfies p;").unwrap_err();
/// assert_eq!(error.problems()[0].line, Some(2));
/// assert!(!error.is_out_of_time());
/// ```
#[derive(Debug, thiserror::Error)]
#[error("{text}")]
pub struct InputError {
    problems: Vec<Problem>,
    text: String,
    is_out_of_time: bool,
}

/// One error or warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// Or else a warning.
    pub is_error: bool,
    /// The cause.
    pub message: String,
    /// Where it is, if it has a place.
    pub file: Option<String>,
    /// Counted from 1.
    pub line: Option<usize>,
    /// How to mend it.
    pub help: Option<String>,
}

impl InputError {
    pub(super) fn of(errors: &Diagnostics, is_out_of_time: bool) -> Self {
        Self { problems: errors.iter().map(Problem::of).collect(), text: errors.to_string(), is_out_of_time }
    }

    /// At least one is an error.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    /// Whether the time had run out, or the job was cancelled. A job without verdicts, such as `routes`, then fails
    /// though its input may be sound.
    pub fn is_out_of_time(&self) -> bool {
        self.is_out_of_time
    }
}

impl Problem {
    pub(super) fn of(Diagnostic { is_error, message, span, help }: &Diagnostic) -> Self {
        Self {
            is_error: *is_error,
            message: message.clone(),
            file: span.as_ref().map(|span| span.source.name.clone()),
            line: span.as_ref().map(|span| span.line()),
            help: help.clone(),
        }
    }
}
