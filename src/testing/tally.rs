//! Runs a comparison on many seeds, and counts its outcomes. `benches/campaign.py` adds up the lines it prints.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use itertools::Itertools;

use super::seeds;
use crate::verdict::{Decision, Verdict};

#[derive(Debug, Default)]
pub struct Tally(BTreeMap<String, usize>);

impl Tally {
    /// Fails if `compare` panics on any seed, but only after it has had them all.
    pub fn of(usual_seeds: u64, mut compare: impl FnMut(u64, &mut Self)) -> Self {
        let mut tally = Self::default();
        let fails = |&seed: &u64| catch_unwind(AssertUnwindSafe(|| compare(seed, &mut tally))).is_err();
        let failed = seeds(usual_seeds).filter(fails).collect_vec();
        tally.0.iter().for_each(|(outcome, count)| println!("\ntally {count} {outcome}"));
        assert!(failed.is_empty(), "these seeds disagree: {failed:?}");
        tally
    }

    pub fn add(&mut self, outcome: &str) {
        *self.0.entry(outcome.into()).or_default() += 1;
    }

    /// An `unknown` is counted under the first words of its reason, and its case is printed.
    pub fn add_verdict(&mut self, decision: &Decision, case: &str) {
        if decision.verdict != Verdict::Unknown {
            return self.add(&decision.verdict.to_string());
        }
        let reason = decision.reason.as_deref().unwrap_or_default();
        println!("// unknown: {}\n{case}", reason.replace('\n', " "));
        let cause = reason.split(|sign: char| ".\n".contains(sign) || sign.is_ascii_digit()).next();
        self.add(&format!("unknown: {}", cause.unwrap_or_default().split(' ').take(12).join(" ")));
    }

    /// Of the outcomes that begin so.
    pub fn percent(&self, outcome: &str) -> f64 {
        let counts = self.0.iter().filter(|(name, _)| name.starts_with(outcome));
        100.0 * counts.map(|(_, count)| count).sum::<usize>() as f64 / self.0.values().sum::<usize>() as f64
    }
}

#[test]
#[should_panic(expected = "these seeds disagree")]
fn one_disagreement_fails_the_whole_run() {
    let mut is_first = true;
    Tally::of(3, |_, _| assert!(!std::mem::take(&mut is_first)));
}
