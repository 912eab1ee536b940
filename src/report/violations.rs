//! Where an architecture breaks a property.

use itertools::Itertools;

use super::member::failure_lines;
use super::style::{FAINT, file_and_line, paint, with_constants};
use crate::verdict::{CitedFact, Violation, Violations};

pub fn lines(violations: &Violations, total: u128) -> Vec<String> {
    let at_least = if violations.count_is_exact { "" } else { "At least " };
    let with = with_constants(&violations.constants);
    let shown = match violations.first.len() {
        0 => ".".into(),
        all if all as u128 == total => ":".into(),
        some if violations.count_is_exact => format!(". The first {some}:"),
        some => format!(". Here are {some}:"),
    };
    let mut lines =
        vec![format!("{at_least}{total} violation{}{with}{shown}", if total == 1 { "" } else { "s" })];
    let blocks = violations.first.iter().map(|violation| block(violation, &violations.file));
    lines.extend(Itertools::intersperse(blocks, vec![String::new()]).flatten());
    lines
}

fn block(violation: &Violation, file: &str) -> Vec<String> {
    let place = |cited: &CitedFact| file_and_line(file, cited.line);
    let width = violation.facts.iter().map(|cited| place(cited).chars().count()).max().unwrap_or(0);
    let facts = violation.facts.iter().dedup_with_count().map(|(copies, cited)| {
        let times = if copies == 1 { String::new() } else { format!("{copies} * ") };
        format!("{}  {times}{}", paint(FAINT, format!("{:width$}", place(cited))), cited.fact)
    });
    let facts = facts.chain(violation.more_facts.then(|| paint(FAINT, "and more")));
    let facts =
        facts.enumerate().map(|(at, line)| format!("{:10}{line}", if at == 0 { "Facts:" } else { "" }));
    failure_lines(&violation.failure).into_iter().chain(facts).collect()
}
