//! Offers the kernel lies: the evidence for a true claim, and mutations of it, after an edit has made the claim false.

use std::path::Path;
use std::time::Duration;

use itertools::Itertools;
use serde_json::Value;

use super::Kernel;
use super::certificate::read_formula;
use crate::claims;
use crate::spec::Spec;
use crate::task::{Effort, Task};
use crate::testing::random::{DECLARATIONS, Random};
use crate::testing::{Tally, rules, steps};
use crate::text::Source;
use crate::verdict::{Decision, Verdict};

const EDITS: usize = 12;
const MUTATIONS: usize = 12;
/// A case that takes longer is passed over.
const TIME: Duration = Duration::from_millis(500);

/// An edit puts one word of a group for another.
const ALIKE: [&[&str]; 11] = [
    &["A", "B"],
    &["e", "f"],
    &["a", "b", "c", "d"],
    &["u", "v", "y", "z"],
    &["v0", "v1", "v2", "v3"],
    &["x0", "x1", "x2", "_"],
    &["X", "Y", "Z"],
    &["0", "1", "2", "3", "k"],
    &["and", "or", "->"],
    &["forall", "exists"],
    &["==", "!=", "<", "<=", ">", ">="],
];

fn effort() -> Effort {
    Effort { timeout: TIME, certify: true, ..Effort::default() }
}

fn parsed(text: &str) -> Option<Spec> {
    Some(Spec::from_source(&Source::new("lie.props", text), Path::new("lie.props"), &[]).ok()?.spec)
}

fn decided(spec: &Spec) -> Decision {
    claims::decide(spec, &spec.claims[0], effort())
}

/// As `recheck` does it. `None` if the evidence is damaged or rejected.
fn established(text: &str, spec: &Spec, evidence: &Value) -> Option<Verdict> {
    let (evidence, source) = (serde_json::from_value(evidence.clone()).ok()?, Source::new("lie.props", text));
    let reader = |formula: &str| read_formula(spec, &source, Path::new("lie.props"), formula);
    let task = Task::of(spec, &spec.claims[0], Effort { timeout: 20 * TIME, ..effort() }.budget());
    Some(Kernel { reader: Some(&reader), ..Kernel::default() }.check(&task, &evidence).ok()?.verdict())
}

fn edited(random: &mut Random, text: &str) -> String {
    let kind = |sign: char| (sign.is_alphanumeric() || sign == '_', "=!<>-".contains(sign));
    let mut words = text
        .chars()
        .chunk_by(|&sign| kind(sign))
        .into_iter()
        .map(|(_, it)| String::from_iter(it))
        .collect_vec();
    let group = |word: &String| ALIKE.into_iter().find(|group| group.contains(&word.as_str()));
    let places = words.iter().enumerate().filter_map(|(at, word)| Some((at, group(word)?))).collect_vec();
    let (at, group) = random.pick(&places);
    words[at] = random.pick(group).into();
    words.concat()
}

fn pointers(value: &Value, here: String, all: &mut Vec<String>) {
    match value {
        Value::Array(items) => {
            (0..).zip(items).for_each(|(at, it)| pointers(it, format!("{here}/{at}"), all))
        }
        Value::Object(fields) => {
            fields.iter().for_each(|(key, it)| pointers(it, format!("{here}/{key}"), all))
        }
        _ => {}
    }
    all.push(here);
}

fn mutated(random: &mut Random, evidence: &Value) -> Value {
    const SHORTCUTS: [&str; 7] =
        ["no_member", "enumeration", "never_accepts", "parikh", "no_match", "ruled_out", "quantifiers"];
    let (mut mutant, mut all) = (evidence.clone(), Vec::new());
    pointers(evidence, String::new(), &mut all);
    let other = evidence.pointer(&random.pick(&all)).unwrap().clone();
    let part = mutant.pointer_mut(&random.pick(&all)).unwrap();
    match part {
        Value::Number(number) => {
            let number = number.as_i64().unwrap_or(0);
            *part =
                random.pick(&[0, number.saturating_add(1), number.saturating_sub(1), 200, i64::MAX]).into();
        }
        Value::Bool(truth) => *truth = !*truth,
        Value::Array(items) if !items.is_empty() => {
            let (one, other) = (random.below(items.len()), random.below(items.len()));
            match random.below(4) {
                0 => items.clear(),
                1 => items.swap(one, other),
                2 => items.push(items[one].clone()),
                _ => _ = items.remove(one),
            }
        }
        _ if random.percent(60) => *part = random.pick(&SHORTCUTS).into(),
        _ => *part = other,
    }
    mutant
}

fn offer_lies(random: &mut Random, text: &str, tally: &mut Tally) {
    let spec = Spec::of(text);
    let decision = decided(&spec);
    let Some(evidence) = decision.evidence.filter(|_| decision.verdict != Verdict::Refuted) else { return };
    let evidence: Value = serde_json::from_str(&evidence).unwrap();
    assert_eq!(established(text, &spec, &evidence), Some(decision.verdict), "{text}\n{evidence}");
    // A refutation is a counterexample that has been replayed, so it owes nothing to the kernel.
    let falsified = (0..EDITS).find_map(|_| {
        let text = edited(random, text);
        let spec = parsed(&text)?;
        (decided(&spec).verdict == Verdict::Refuted).then_some((text, spec))
    });
    tally.add(if falsified.is_some() { "falsified" } else { "stays true" });
    for round in 0..=MUTATIONS {
        let lie = (0..round.min(1) + round / 8).fold(evidence.clone(), |lie, _| mutated(random, &lie));
        // On the true spec, the check gets further. It must not panic, nor call a rule that applies `vacuous`.
        let applies = decision.example.is_some();
        assert!(!applies || established(text, &spec, &lie) != Some(Verdict::Vacuous), "{text}\n{lie}");
        if !applies {
            established(text, &spec, &lie);
        }
        if let Some((text, spec)) = &falsified {
            let verdict = established(text, spec, &lie);
            assert!(matches!(verdict, None | Some(Verdict::Refuted)), "{text}\n{lie}");
            tally.add("lie rejected");
        }
    }
}

fn offer_all(usual_seeds: u64, draw: impl Fn(u64, &mut Random) -> Vec<String>) {
    let tally = Tally::of(usual_seeds, |seed, tally| {
        let mut random = Random::new(seed);
        draw(seed, &mut random).iter().for_each(|text| offer_lies(&mut random, text, tally));
    });
    assert!(tally.percent("lie rejected") > 0.0, "{tally:?}");
}

#[test]
fn no_lie_about_a_grammar_is_accepted() {
    offer_all(40, |seed, random| {
        let grammar = random.grammar("G");
        let (property, range) =
            (random.property("p", &grammar.terminals), ["", "", " for k >= 1"][seed as usize % 3]);
        vec![format!("{DECLARATIONS}{}{property}claim G satisfies p{range};", grammar.text)]
    });
}

#[test]
fn no_lie_about_two_views_is_accepted() {
    offer_all(9, |seed, _| {
        let property = [
            "forall x0, x1: e(x0, x1) -> exists x2: f(x2, x1) or B(x1)",
            "#e(_, _) <= #f(_, _) + 1",
            "forall x0: e(_, x0) -> #f(_, x0) <= 1 and A(x0)",
        ];
        vec![format!(
            "relation A(a), B(a), e(a, b), f(a, b); const k = 2;
             grammar G {{ start S; s: S -> A(a), X(a); t: X(a) -> empty; m: X(a) -> e(a, b), A(b), X(b); }}
             grammar H {{ start S; s: S -> A(a), B(a), Y(a); t: Y(a) -> empty; m: Y(a) -> f(a, b), A(b), Y(b), Y(a); }}
             style Both = G, H; property p = {}; claim Both satisfies p;",
            property[seed as usize % 3]
        )]
    });
}

#[test]
fn no_lie_about_a_rule_and_a_style_is_accepted() {
    offer_all(6, |seed, _| {
        let claim = ["G", "G for k >= 1", "Both"][seed as usize % 3];
        rules::claims_on_a_style(seed, claim, claim == "Both", 30)
    });
}

#[test]
fn no_lie_about_all_architectures_is_accepted() {
    offer_all(8, |seed, random| {
        let (items, names) = steps::properties(random, 3);
        let consistent = format!("{}\n{items}claim {names} consistent;", steps::DECLARATIONS);
        vec![if seed % 4 == 3 { consistent } else { steps::random_claim(random) }]
    });
}
