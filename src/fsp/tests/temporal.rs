//! Assertions, against the direct evaluation of random formulas on the runs of random processes.

use std::collections::BTreeMap;
use std::fmt;

use super::{lts, model, network, random_process};
use crate::fsp::explore::{Request, explore};
use crate::fsp::lts::{ERROR, Lts, State};
use crate::fsp::{Compiler, Limits};
use crate::testing::{random::Random, seeds};
use crate::text::Diagnostics;
use crate::verdict::{ClaimResult, Counterexample, Trace, Verdict};

const FLUENTS: &str = "fluent F = <a, b> fluent G = <{b, c}, a> initially 1";

pub fn asserted(text: &str, process: &str, assertion: &str, is_fair: bool) -> ClaimResult {
    let (model, mut warnings) = (model(text).unwrap(), Diagnostics::default());
    let assertions = &[Compiler::new(&model, Limits::NONE, &mut warnings).assertion(assertion).unwrap()];
    let request = Request { assertions, is_fair, ..Request::default() };
    explore(network(text, process), &request, &Limits::NONE).results.remove(0)
}

fn run(result: &ClaimResult) -> Option<&Trace> {
    match &result.decision.counterexample {
        Some(Counterexample::Trace(trace)) => Some(trace),
        _ => None,
    }
}

enum Tree {
    Atom(&'static str),
    Unary(&'static str, Box<Tree>),
    Binary(&'static str, Box<Tree>, Box<Tree>),
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Atom(atom) => write!(f, "{atom}"),
            Self::Unary(operator, inner) => write!(f, "{operator} {inner}"),
            Self::Binary(operator, left, right) => write!(f, "({left} {operator} {right})"),
        }
    }
}

fn random_tree(random: &mut Random, depth: usize, unary: &[&'static str], binary: &[&'static str]) -> Tree {
    let (kind, inner) =
        (random.below(7), |random: &mut Random| Box::new(random_tree(random, depth - 1, unary, binary)));
    match kind {
        _ if depth == 0 || kind == 0 => Tree::Atom(random.pick(&["a", "b", "F", "G", "{a, c}", "!F", "!b"])),
        1..=3 => Tree::Unary(random.pick(unary), inner(random)),
        _ => Tree::Binary(random.pick(binary), inner(random), inner(random)),
    }
}

/// A prefix and a cycle, unrolled until the fluents repeat.
struct Word<'a> {
    /// An action, and F and G after it.
    steps: Vec<(&'a str, bool, bool)>,
    again: usize,
}

impl<'a> Word<'a> {
    fn new(prefix: &[&'a str], cycle: &[&'a str]) -> Self {
        let step = |(f, g): &mut (bool, bool), action: &'a str| {
            (*f, *g) = match action {
                "a" => (true, false),
                "b" => (false, true),
                _ => (*f, *g || action == "c"),
            };
            Some((action, *f, *g))
        };
        let steps = [prefix, cycle, cycle].concat().into_iter().scan((false, true), step).collect();
        Self { steps, again: prefix.len() + cycle.len() }
    }

    fn holds(&self, tree: &Tree) -> bool {
        self.values(tree)[0]
    }

    /// At each step, straight from the definitions.
    fn values(&self, tree: &Tree) -> Vec<bool> {
        let (operator, left, right) = match tree {
            Tree::Atom(atom) => (*atom, Vec::new(), Vec::new()),
            Tree::Unary(operator, inner) => (*operator, Vec::new(), self.values(inner)),
            Tree::Binary(operator, left, right) => (*operator, self.values(left), self.values(right)),
        };
        let value = |(at, &(action, f, g)): (usize, &(&str, bool, bool))| {
            let mut future = (at..self.steps.len()).chain(self.again..self.steps.len());
            match operator {
                "F" => f,
                "!F" => !f,
                "G" => g,
                "a" | "b" => action == operator,
                "!b" => action != "b",
                "{a, c}" => action == "a" || action == "c",
                "!" => !right[at],
                "X" => right[future.nth(1).unwrap()],
                "[]" => !right[at.min(self.again)..].contains(&false),
                "<>" => right[at.min(self.again)..].contains(&true),
                "&&" => left[at] && right[at],
                "||" => left[at] || right[at],
                "->" => !left[at] || right[at],
                "<->" => left[at] == right[at],
                _ => future.find(|&at| right[at] || !left[at]).map_or(operator == "W", |at| right[at]),
            }
        };
        self.steps.iter().enumerate().map(value).collect()
    }
}

/// Each as its actions and the states before, between and after them.
fn paths(lts: &Lts, length: usize) -> Vec<(Vec<&str>, Vec<State>)> {
    let mut all = vec![(Vec::new(), vec![0])];
    for index in 0.. {
        let Some((actions, states)) = all.get(index).filter(|path| path.0.len() < length).cloned() else {
            break;
        };
        for edge in lts.edges(states[actions.len()]).iter().filter(|edge| edge.target != ERROR) {
            let action = &**lts.alphabet.label(edge.action);
            all.push(([&actions[..], &[action]].concat(), [&states[..], &[edge.target]].concat()));
        }
    }
    all
}

fn strs(actions: &[String]) -> Vec<&str> {
    actions.iter().map(String::as_str).collect()
}

fn random_case(seed: u64) -> (Tree, String, Lts) {
    let random = &mut Random::new(seed);
    let process = random_process(random, "P", 3, &["a", "b", "c", "h"], &[]);
    let tree =
        random_tree(random, 3, &["!", "X", "[]", "<>", "[]", "<>"], &["&&", "||", "->", "<->", "U", "W"]);
    let text = format!("{process} \\ {{h}}. {FLUENTS} assert A = {tree}");
    let lts = lts(&text, "P");
    (tree, text, lts)
}

#[test]
fn without_fairness_an_assertion_holds_exactly_if_it_does_on_every_lasso() {
    let mut kinds = BTreeMap::new();
    for seed in seeds(700) {
        let (tree, text, lts) = random_case(seed);
        let result = asserted(&text, "P", "A", false);
        let paths = paths(&lts, 5);
        let mut lassos = paths.iter().flat_map(|(actions, states)| {
            let closing = (0..actions.len()).filter(|&start| states[start] == states[actions.len()]);
            closing.map(|start| Word::new(&actions[..start], &actions[start..]))
        });
        match run(&result) {
            None => {
                assert!(result.verdict == Verdict::Proved && lassos.all(|it| it.holds(&tree)), "{text}")
            }
            Some(Trace { trace, cycle: Some(cycle), fluents, .. }) => {
                let word = Word::new(&strs(trace), &strs(cycle));
                assert!(!word.holds(&tree), "{text}");
                for (holding, step) in fluents.iter().zip(&word.steps) {
                    assert_eq!(
                        strs(holding).contains(&"F"),
                        step.1 && tree.to_string().contains('F'),
                        "{text}"
                    );
                }
            }
            Some(Trace { trace, .. }) => {
                for cycle in [["a", "a"], ["a", "b"], ["b", "b"], ["c", "a"], ["tau", "tau"]] {
                    assert!(!Word::new(&strs(trace), &cycle).holds(&tree), "{text}");
                }
            }
        }
        *kinds.entry(run(&result).map(|run| run.cycle.is_some())).or_insert(0) += 1;
    }
    assert!(kinds.len() == 3 && kinds.values().all(|&count| count > 50), "{kinds:?}");
}

/// A long random walk that returns to where it once was stands for a fair run.
#[test]
fn under_fair_choice_an_assertion_holds_exactly_if_it_does_on_random_runs() {
    let (mut saved, mut confirmed, mut refuted) = (0, 0, 0);
    for seed in seeds(500) {
        let (tree, text, lts) = random_case(seed);
        let (fair, unfair) = (asserted(&text, "P", "A", true), asserted(&text, "P", "A", false));
        if unfair.verdict == Verdict::Proved || run(&unfair).is_some_and(|run| run.cycle.is_none()) {
            assert_eq!(fair.verdict, unfair.verdict, "{text}");
            continue;
        }
        let random = &mut Random::new(seed);
        let mut is_violated = || {
            let (mut actions, mut states) = (Vec::new(), vec![0]);
            while actions.len() < 300 || states.last() != Some(&states[100]) {
                let edge = random.pick(lts.edges(states[actions.len()]));
                actions.push(&**lts.alphabet.label(edge.action));
                states.push(edge.target);
            }
            !Word::new(&actions[..100], &actions[100..]).holds(&tree)
        };
        match run(&fair) {
            None => {
                assert!(fair.verdict == Verdict::Proved && !(0..3).any(|_| is_violated()), "{text}");
                saved += 1;
            }
            Some(Trace { trace, cycle, .. }) => {
                assert!(!Word::new(&strs(trace), &strs(cycle.as_ref().unwrap())).holds(&tree), "{text}");
                confirmed += usize::from((0..100).any(|_| is_violated()));
                refuted += 1;
            }
        }
    }
    assert!(saved > 10 && refuted > 20 && confirmed == refuted, "{saved} {confirmed} {refuted}");
}

#[test]
fn a_safety_formula_has_the_same_shortest_violation_as_an_assertion_and_as_a_process() {
    let mut violated = 0;
    for seed in seeds(300) {
        let random = &mut Random::new(seed);
        let process = random_process(random, "P", 4, &["a", "b", "c"], &["STOP"]);
        let tree = random_tree(random, 3, &["X", "[]"], &["&&", "||", "||", "W"]);
        let text = format!(
            "{process} + {{a, b, c}}. {FLUENTS} assert A = {tree}
            ltl_property L = {tree} + {{a, b, c}} constraint K = {tree} + {{a, b, c}}
            ||WATCHED = (P || L). ||KEPT = (P || K)."
        );
        let length = |result: &ClaimResult| run(result).map(|run| run.trace.len().max(1));
        let watched = super::composition::explored(&text, "WATCHED", &Limits::NONE);
        let (direct, kept) = (asserted(&text, "P", "A", true), asserted(&text, "KEPT", "A", true));
        assert_eq!(length(&direct), length(&watched.results[1]), "{text}");
        assert!(run(&kept).is_none_or(|run| run.trace.is_empty()), "{text}");
        violated += usize::from(direct.verdict == Verdict::Refuted);
    }
    assert!((50..270).contains(&violated), "{violated}");
}

#[test]
fn a_run_that_ends_violates_what_it_still_owes_and_nothing_else() {
    for end in ["STOP", "END", "ERROR"] {
        let verdict = |formula: &str| {
            asserted(&format!("P = (a -> {end}) + {{b}}. assert A = {formula}"), "P", "A", true).verdict
        };
        for formula in ["[](a -> <>b)", "[]<>a", "(a U b)", "[]a && <>b"] {
            assert_eq!(verdict(formula), Verdict::Refuted, "{formula} {end}");
        }
        for formula in ["[]a", "[]!b", "(a W b)", "<>[]!a", "[]a && <>a", "[](a -> X b)"] {
            assert_eq!(verdict(formula), Verdict::Proved, "{formula} {end}");
        }
    }
}

#[test]
fn a_violated_property_hides_no_assertion() {
    let text =
        "P = (x -> y -> P). property X = STOP + {x}. compose ||I = (P || X). ||S = (I). assert A = []!y";
    assert_eq!(run(&asserted(text, "S", "A", true)).unwrap().trace, ["x", "y"]);
}

#[test]
fn many_fluents_and_many_assumptions_cost_only_what_the_process_uses() {
    let text = "range R = 0..59 P = (in[i:R] -> out[i] -> P). fluent IN[i:R] = <in[i], out[i]>
        assert MUTEX = forall [i:R][j:R] [](rigid(i < j) -> !(IN[i] && IN[j]))
        assert ASSUMED = (forall [i:R] []<>in[i] -> []<>out[7])
        assert SERVED = forall [i:R] [](in[i] -> <>out[i])";
    for assertion in ["MUTEX", "ASSUMED", "SERVED"] {
        assert_eq!(asserted(text, "P", assertion, false).verdict, Verdict::Proved, "{assertion}");
    }
}
