//! `--format markdown`: a pull-request comment. What fails or is new comes first, and the rest is folded.

use itertools::Itertools;

use super::digest::{Case, Digest, Remark, Standing, Suite, clipped, tally};
use crate::draw::mermaid;
use crate::text::counted;
use crate::text::escape::{harmless, xml};

/// GitHub takes comments of up to 65,536 characters.
const MAX_BYTES: usize = 64_000;
const MAX_LINES: usize = 80;

pub fn render(digest: &Digest) -> String {
    let mut page = format!("## {} railverify · {}\n\n", sign(digest.standing()), digest.headline());
    let is_urgent = |case: &Case| case.standing > Standing::Warned || case.is_changed;
    let (urgent, calm): (Vec<_>, Vec<_>) =
        digest.cases().sorted_by_key(|(_, case)| case.urgency()).partition(|(_, case)| is_urgent(case));
    let warned = calm.iter().filter(|(_, case)| case.standing == Standing::Warned).map(|(_, case)| {
        let text = if case.evidence.is_empty() { &case.meaning } else { &case.evidence };
        folded(&format!("{} {}", sign(case.standing), case.name), &fenced("text", &clipped(text, MAX_LINES)))
    });
    let urgent = urgent.into_iter().map(|(suite, case)| {
        let (sign, word, name) = (sign(case.standing), &case.word, inline(&case.name));
        format!("### {sign} {word}: {name}\n\n{}", details(suite, case))
    });
    let refuted = calm
        .iter()
        .filter(|(_, case)| case.standing == Standing::Passed && case.decision.counterexample.is_some());
    let refuted = refuted.map(|(suite, case)| {
        folded(&format!("{}, as expected: {}", case.word, case.name), &details(suite, case))
    });
    let mut left_out = 0;
    for part in urgent.chain(warned).chain(digest.suites.iter().map(table)).chain(refuted) {
        if page.len() + part.len() <= MAX_BYTES {
            page += &part;
        } else {
            left_out += 1;
        }
    }
    if left_out > 0 {
        page +=
            &format!("{} did not fit in a comment. `--report` has everything.\n", counted(left_out, "part"));
    }
    page.trim_end().to_owned() + "\n"
}

fn sign(standing: Standing) -> &'static str {
    match standing {
        Standing::Passed => "✅",
        Standing::Warned => "⚠️",
        Standing::Undecided => "❓",
        Standing::Failed => "❌",
    }
}

fn details(suite: &Suite, case: &Case) -> String {
    let place = case.remarks.first().map_or(suite.name.clone(), Remark::place);
    let mut text = format!("{} ({})\n\n", inline(&case.meaning), inline(&place));
    text.extend(case.picture.iter().map(|picture| fenced("mermaid", &mermaid::render(picture))));
    text + &fenced(if case.is_diff { "diff" } else { "text" }, &clipped(&case.evidence, MAX_LINES))
}

fn table(suite: &Suite) -> String {
    let row = |case: &Case| format!("| {} | {} | {} |\n", sign(case.standing), case.word, inline(&case.name));
    let head = if suite.cases.is_empty() { "" } else { "| | Result | Check |\n|---|---|---|\n" };
    let preface = fenced("text", &clipped(&suite.preface, MAX_LINES));
    let body = format!("{preface}{head}{}\n", suite.cases.iter().map(row).format(""));
    folded(&format!("{}: {}", suite.name, tally(suite.cases.iter())), &body)
}

fn folded(summary: &str, body: &str) -> String {
    format!("<details><summary>{}</summary>\n\n{body}</details>\n\n", xml(&harmless(summary)))
}

/// The fence is longer than any run of backticks inside it.
fn fenced(language: &str, text: &str) -> String {
    if text.is_empty() {
        return String::new();
    }
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}{language}\n{}\n{fence}\n\n", text.lines().map(harmless).format("\n"))
}

pub fn inline(text: &str) -> String {
    let escaped = |c: char| match c {
        '<' | '>' | '&' => xml(&c.to_string()),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' | '#' => format!("\\{c}"),
        _ => c.to_string(),
    };
    harmless(text).chars().map(escaped).collect()
}
