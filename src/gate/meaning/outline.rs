//! Reads the text of a snapshot of an earlier release. What it knows of that text is fixed, as those releases are.

use itertools::Itertools;

use crate::gate::inventory::HEADING;
use crate::verdict::Verdict;

#[derive(Default)]
pub struct Outline<'a> {
    /// All but the inventory.
    pub lines: Vec<&'a str>,
    pub entries: Vec<Entry<'a>>,
    pub warnings: Vec<&'a str>,
    /// Version 1 has none.
    pub inventory: Vec<&'a str>,
}

/// A verdict, and the lines below it.
pub struct Entry<'a> {
    /// The heading above it.
    pub file: &'a str,
    pub claim: &'a str,
    pub verdict: Verdict,
    /// Without their indentation, and without empty lines.
    pub evidence: Vec<&'a str>,
}

impl<'a> Outline<'a> {
    pub fn of(text: &'a str) -> Self {
        let (results, inventory) = text.rsplit_once(&format!("\n{HEADING}\n")).unwrap_or((text, ""));
        let inventory = inventory.lines().filter_map(|line| line.strip_prefix("  ")).collect();
        let mut outline = Self { lines: results.lines().collect(), inventory, ..Self::default() };
        let (mut file, mut is_below_verdict) = ("", false);
        for line in results.lines().filter(|line| !line.is_empty()) {
            if let Some(entry) = Entry::heading(line, file) {
                outline.entries.push(entry);
                is_below_verdict = true;
            } else if let (Some(evidence), Some(entry), true) =
                (line.strip_prefix("    "), outline.entries.last_mut(), is_below_verdict)
            {
                entry.evidence.push(evidence);
            } else {
                outline.warnings.extend(line.strip_prefix("warning: "));
                (file, is_below_verdict) = (line, false);
            }
        }
        outline
    }

    /// The rest of the first line that starts so.
    pub fn after(&self, start: &str) -> Option<&'a str> {
        self.lines.iter().find_map(|line| line.strip_prefix(start))
    }
}

impl<'a> Entry<'a> {
    fn heading(line: &'a str, file: &'a str) -> Option<Self> {
        let (word, claim) = line.strip_prefix("  ")?.split_once(' ')?;
        let verdict = match word {
            "proved" => Verdict::Proved,
            "refuted" => Verdict::Refuted,
            "vacuous" => Verdict::Vacuous,
            "unknown" => Verdict::Unknown,
            _ => return None,
        };
        // A layout's rule may only warn, and then it is recorded against what was expected.
        let claim = claim.trim().trim_end_matches(" (as expected)").trim_end_matches(" (expected: proved)");
        Some(Self { file, claim, verdict, evidence: Vec::new() })
    }

    /// The rest of the first line that starts so, and the lines after it.
    pub fn block(&self, start: &str) -> Option<(&'a str, &[&'a str])> {
        let (at, rest) =
            self.evidence.iter().enumerate().find_map(|(at, line)| Some((at, line.strip_prefix(start)?)))?;
        Some((rest, &self.evidence[at + 1..]))
    }

    /// The actions after a title such as `Trace:`.
    pub fn actions(&self, title: &str) -> Option<Vec<String>> {
        let (first, rest) = self.block(title)?;
        let more = rest.iter().take_while(|line| line.starts_with(' '));
        let all = std::iter::once(&first).chain(more).join(" ");
        Some(
            all.split_whitespace()
                .filter(|word| !["->", "(empty)"].contains(word))
                .map(String::from)
                .collect(),
        )
    }
}

/// The whole numbers among its words.
pub fn numbers(text: &str) -> Vec<usize> {
    text.split([' ', ',']).filter_map(|word| word.parse().ok()).collect()
}
