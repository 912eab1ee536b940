//! `--format github`: workflow commands, which GitHub Actions shows as annotations on the lines at fault.

use itertools::Itertools;

use super::digest::{Case, Digest, Remark, Standing, clipped};
use super::repository::Repository;
use super::style::file_and_line;
use crate::text::counted;
use crate::text::escape::{harmless, without_commands};

const MAX_LINES: usize = 60;
/// Of errors, and of warnings, that GitHub shows for one step.
const MAX_ANNOTATIONS: usize = 10;

pub fn render(digest: &Digest, repository: &Repository) -> String {
    let (warnings, errors): (Vec<_>, Vec<_>) =
        digest.complaints().into_iter().partition(|(case, _)| case.standing == Standing::Warned);
    let level = |level: &str, all: Vec<(&Case, &Remark)>| {
        let (shown, rest) = all.split_at(all.len().min(MAX_ANNOTATIONS));
        let annotations = shown.iter().map(|(case, remark)| {
            format!(
                "::{level} file={},line={},title={}::{}\n",
                property(&repository.path_of(&remark.file)),
                remark.line.unwrap_or(1),
                property(&format!("{}: {}", case.word, case.name)),
                data(&clipped(&remark.message, MAX_LINES))
            )
        });
        let more = counted(rest.len(), &format!("more {level}"));
        let rules = rest.iter().map(|(case, _)| &case.name).unique().join(", ");
        let notice =
            format!("::notice title=railverify::{}\n", data(&format!("{more} in the log, of: {rules}")));
        let logged = rest.iter().map(|(case, remark)| {
            let place = file_and_line(&repository.path_of(&remark.file), remark.line);
            let summary =
                harmless(&format!("{place}: {}", remark.message.lines().next().unwrap_or(&case.name)));
            format!("{level}: {}\n", without_commands(&summary))
        });
        annotations.chain((!rest.is_empty()).then_some(notice)).chain(logged).join("")
    };
    format!("{}{}{}\n", level("error", errors), level("warning", warnings), digest.headline())
}

fn data(text: &str) -> String {
    text.split('\n').map(|line| harmless(line).replace('%', "%25")).join("%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
