//! Compares the verdicts on random rules with applying each rule to all small members of a random grammar.

use std::collections::BTreeMap;

use super::decided_within;
use super::oracle::Oracle;
use crate::graph::Fact;
use crate::spec::Spec;
use crate::testing::{Tally, rules};
use crate::verdict::{Counterexample, Decision, Verdict};

/// A hundredth of what a claim usually gets. What it leaves unknown is tried again with five times as many.
const STEPS: u64 = 4_000_000;

/// A decision that the oracle has found no fault with.
fn checked(text: &str) -> Decision {
    let spec = Spec::of(text);
    let decision = match decided_within(&spec, STEPS) {
        Decision { verdict: Verdict::Unknown, .. } => decided_within(&spec, 5 * STEPS),
        decision => decision,
    };
    let values = if spec.claims[0].ranges.is_empty() { 2..=2 } else { 1..=3 };
    let counterexample = decision.counterexample.as_ref().map(|it| match it {
        Counterexample::Rewrite(step) => step,
        _ => panic!("a rule is refuted by a step:\n{text}"),
    });
    let mut oracles = BTreeMap::new();
    for k in values {
        let found = oracles.entry(k).or_insert_with(|| Oracle::new(&spec, k)).apply_to_small_members();
        match decision.verdict {
            Verdict::Vacuous => assert!(!found.applies, "the rule applies at k = {k}:\n{text}"),
            Verdict::Proved => assert_eq!(found.breaks_at, None, "the rule is wrong at k = {k}:\n{text}"),
            Verdict::Unknown => {}
            Verdict::Refuted => {
                let step = counterexample.unwrap();
                if let Some(smallest) = found.breaks_at.filter(|_| decision.reason.is_none()) {
                    let chosen = step.constants.get("k").copied().unwrap_or(k);
                    let terminals = spec.terminals(spec.claims[0].statement.style().unwrap());
                    let is_inside =
                        |fact: &&Fact| terminals.iter().any(|&it| spec.relations[it].name == fact.relation);
                    assert!(
                        (chosen, step.facts.iter().filter(is_inside).count()) <= (k, smallest),
                        "not the smallest:\n{text}"
                    );
                }
            }
        }
    }
    for (step, stays) in counterexample
        .map(|step| (step, false))
        .into_iter()
        .chain(decision.example.iter().map(|it| (it, true)))
    {
        let k = step.constants.get("k").copied().unwrap_or(spec.constants[0]);
        let oracle = oracles.entry(k).or_insert_with(|| Oracle::new(&spec, k));
        assert_eq!(oracle.replay(step), Some(stays), "the step is not as shown:\n{text}");
    }
    if decision.verdict == Verdict::Proved
        && spec.rules[0].guard.is_none()
        && spec.styles[spec.claims[0].statement.style().unwrap()].views.len() == 1
    {
        assert!(decision.example.is_some(), "no example:\n{text}");
    }
    decision
}

fn compare(usual_seeds: u64, claim: &str, second_view: bool, guard_percent: usize) {
    let tally = Tally::of(usual_seeds, |seed, tally| {
        for text in rules::claims_on_a_style(seed, claim, second_view, guard_percent) {
            let decision = checked(&text);
            match decision {
                Decision { verdict: Verdict::Refuted, reason: Some(_), .. } => {
                    tally.add("refuted, perhaps not by the smallest")
                }
                _ => tally.add_verdict(&decision, &text),
            }
        }
    });
    assert!(tally.percent("unknown") < 10.0 && tally.percent("refuted, perhaps") < 30.0, "{tally:?}");
    assert!(
        ["proved", "refuted", "vacuous"].into_iter().all(|verdict| tally.percent(verdict) > 0.0),
        "{tally:?}"
    );
}

#[test]
fn agrees_with_applying_the_rule_to_all_small_members() {
    compare(40, "G", false, 10);
}

#[test]
fn agrees_where_rules_have_guards() {
    compare(12, "G", false, 100);
}

#[test]
fn agrees_at_each_value_of_a_range() {
    compare(10, "G for k >= 1", false, 40);
}

#[test]
fn agrees_on_two_views() {
    compare(10, "Both", true, 20);
}
