//! Compares the verdicts on random rules with applying each rule to all small members of a random grammar.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::decided_within;
use super::oracle::Oracle;
use crate::graph::Fact;
use crate::spec::{Grammar, Production, Spec};
use crate::testing::Tally;
use crate::testing::random::{DECLARATIONS, RELATIONS, Random, RandomGrammar};
use crate::verdict::{Counterexample, Decision, Verdict};

/// A hundredth of what a claim usually gets. What it leaves unknown is tried again with five times as many.
const STEPS: u64 = 4_000_000;
const RULES_PER_GRAMMAR: usize = 6;
/// Shares `A` with the random grammar, and gives each such fact a mark.
const SECOND_VIEW: &str = "relation mark(x);
grammar H {
  start S;
  none: S -> empty;
  node: S -> X(a), S;
  once: X(a) -> A(a), mark(a);
  more: X(a) -> A(a), mark(a), X(a);
}
style Both = G, H;
";

/// A term, with its multiplicity as a prefix of the name.
#[derive(Clone, PartialEq)]
struct Atom {
    name: String,
    nodes: Vec<usize>,
}

/// Draws rules that have to do with one grammar.
struct Rules<'a> {
    random: &'a mut Random,
    spec: &'a Spec,
    grammar: &'a Grammar,
    nodes: usize,
    guard_percent: usize,
}

impl Rules<'_> {
    fn node(&mut self) -> usize {
        self.nodes += 1;
        self.nodes - 1
    }

    /// The facts of a short derivation that starts with the production. Some calls are left out.
    fn derive(&mut self, production: &Production, ports: &[usize], depth: usize, facts: &mut Vec<Atom>) {
        let fresh = (ports.len()..production.variables.len()).map(|_| self.node()).collect_vec();
        let nodes = [ports, &fresh].concat();
        for fact in &production.facts {
            let printer = crate::spec::Printer::new(self.spec, &production.variables);
            let times = match printer.number(&fact.times).as_str() {
                "1" => String::new(),
                times => format!("({times}) * "),
            };
            let variables = fact.term.arguments.iter().filter_map(|argument| argument.variable());
            let name = times + &self.spec.relations[fact.term.relation].name;
            facts.push(Atom { name, nodes: variables.map(|variable| nodes[variable.index()]).collect() });
        }
        for call in production.calls.iter().filter(|_| depth > 0) {
            for _ in 0..call.copies(&self.spec.constants) {
                let choices = &self.grammar.nonterminals[call.term.nonterminal].productions;
                let next = if depth == 1 { choices[0] } else { self.random.pick(choices) };
                let ports = call.term.arguments.iter().map(|variable| nodes[variable.index()]).collect_vec();
                self.derive(&self.grammar.productions[next], &ports, depth - 1, facts);
            }
        }
    }

    /// Two things that one nonterminal derives: the rule applies a production, undoes one, or swaps one for another.
    fn of_productions(&mut self) -> [Vec<Atom>; 2] {
        let nonterminal = &self.grammar.nonterminals[self.random.below(self.grammar.nonterminals.len())];
        let ports = (0..nonterminal.arity()).map(|_| self.node()).collect_vec();
        let mut sides = [nonterminal.productions[0], self.random.pick(&nonterminal.productions)].map(|id| {
            let (mut facts, depth) = (Vec::new(), self.random.pick(&[0, 1, 1, 2]));
            self.derive(&self.grammar.productions[id], &ports, depth, &mut facts);
            facts
        });
        if self.random.percent(50) {
            sides.reverse();
        }
        sides
    }

    /// Some facts of a member, and the same with two arguments exchanged.
    fn rewiring(&mut self) -> [Vec<Atom>; 2] {
        let (mut left, start) = (Vec::new(), &self.grammar.nonterminals[self.grammar.start]);
        let first = self.random.pick(&start.productions);
        self.derive(&self.grammar.productions[first], &[], 3, &mut left);
        while left.len() > 3 {
            left.remove(self.random.below(left.len()));
        }
        let mut right = left.clone();
        let mut slots = right.iter_mut().flat_map(|atom| &mut atom.nodes).collect_vec();
        if !slots.is_empty() {
            let (one, other) = (self.random.below(slots.len()), self.random.below(slots.len()));
            (*slots[one], *slots[other]) = (*slots[other], *slots[one]);
        }
        [left, right]
    }

    fn any_terms(&mut self, relations: &[(&str, usize)], most: usize) -> Vec<Atom> {
        let atom = |rules: &mut Self| {
            let (name, arity) = rules.random.pick(relations);
            let times = if rules.random.percent(15) {
                rules.random.pick(&["2 * ", "k * ", "(k - 1) * ", "0 * "])
            } else {
                ""
            };
            let nodes = (0..arity).map(|_| rules.random.below(4)).collect();
            Atom { name: format!("{times}{name}"), nodes }
        };
        (0..self.random.below(most + 1)).map(|_| atom(self)).collect()
    }

    fn rule(&mut self, terminals: &[(&str, usize)], with_marks: bool) -> String {
        let relations = if terminals.is_empty() || self.random.percent(20) { &RELATIONS } else { terminals };
        let draw = |rules: &mut Self| {
            rules.nodes = 0;
            match rules.random.below(10) {
                0..6 => rules.of_productions(),
                6..8 => rules.rewiring(),
                _ => [rules.any_terms(relations, 3), rules.any_terms(relations, 2)],
            }
        };
        // A rule that changes nothing would be too easy.
        let drawn = (0..5).map(|_| draw(self)).find_or_last(|[taken, given]| taken != given);
        let [mut taken, given] = drawn.unwrap();
        let mut context = if self.random.percent(30) { self.any_terms(relations, 2) } else { Vec::new() };
        if !taken.is_empty() && self.random.percent(10) {
            context.push(taken.remove(0));
        }
        let text = |atoms: &[Atom]| {
            let atoms = &atoms[..atoms.len().min(8)];
            let marked = atoms.iter().filter(|atom| with_marks && atom.name.ends_with('A'));
            let marks = marked.map(|atom| Atom { name: atom.name.replace('A', "mark"), ..atom.clone() });
            let atom = |atom: Atom| {
                format!("{}({})", atom.name, atom.nodes.iter().map(|node| format!("v{node}")).join(", "))
            };
            if atoms.is_empty() {
                "empty".into()
            } else {
                atoms.iter().cloned().chain(marks).map(atom).join(", ")
            }
        };
        let guard = self.guard(context.iter().take(8).chain(taken.iter().take(8)), relations);
        format!("[{}] {} => {}{guard}", text(&context), text(&taken), text(&given))
    }

    /// Conditions on the nodes of the left side.
    fn guard<'t>(&mut self, left: impl Iterator<Item = &'t Atom>, relations: &[(&str, usize)]) -> String {
        let nodes = left.flat_map(|atom| &atom.nodes).map(|node| format!("v{node}")).collect_vec();
        if nodes.is_empty() || !self.random.percent(self.guard_percent) {
            return String::new();
        }
        format!(" when {}", condition(self.random, &nodes, relations, 2))
    }
}

fn condition(random: &mut Random, nodes: &[String], relations: &[(&str, usize)], depth: usize) -> String {
    let atom = |random: &mut Random| {
        let (name, arity) = random.pick(relations);
        let mut arguments =
            (0..arity).map(|_| if random.percent(30) { "_".into() } else { random.pick(nodes) });
        format!("{name}({})", arguments.join(", "))
    };
    let (one, other) = (random.pick(nodes), random.pick(nodes));
    let (not, sign) = (random.pick(&["", "not ", "not "]), random.pick(&["<", "<=", "==", "!=", ">", ">="]));
    let (bound, own) = (random.pick(&["0", "1", "1", "2", "k", "k - 1"]), format!("q{depth}"));
    let inner = [nodes, &[own.clone(), own.clone()]].concat();
    let part = |random: &mut Random, nodes| condition(random, nodes, relations, depth - 1);
    match random.below(if depth == 0 { 9 } else { 15 }) {
        0 => format!("{not}{one} == {other}"),
        1..5 => format!("{not}{}", atom(random)),
        5 | 6 => format!("#{} {sign} {bound}", atom(random)),
        7 => format!("{bound} {sign} #{} - {}", atom(random), random.pick(&["0", "1"])).replace(" - 0", ""),
        8 => match relations.iter().find(|relation| relation.1 == 2) {
            Some((step, _)) => format!("{not}reach({step}, {one}, {other})"),
            None => format!("#{} {sign} #{}", atom(random), atom(random)),
        },
        9..12 => {
            let joint = random.pick(&["and", "and", "or", "->"]);
            format!("{not}({} {joint} {})", part(random, nodes), part(random, nodes))
        }
        12 | 13 => format!("({not}{} {own}: {})", random.pick(&["exists", "forall"]), part(random, &inner)),
        _ => format!("#{{{own}: {}}} {sign} {bound}", part(random, &inner)),
    }
}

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
        let mut random = Random::new(seed);
        let RandomGrammar { text, terminals } = random.grammar("G");
        let other = if second_view { SECOND_VIEW } else { "" };
        let grammars = format!("{DECLARATIONS}{text}{other}");
        let spec = Spec::of(&grammars);
        let mut rules =
            Rules { random: &mut random, spec: &spec, grammar: &spec.grammars[0], nodes: 0, guard_percent };
        for _ in 0..RULES_PER_GRAMMAR {
            let with_marks = second_view && rules.random.percent(80);
            let text = format!(
                "// Seed {seed}\n{grammars}rule r: {};\nclaim r preserves {claim};\n",
                rules.rule(&terminals, with_marks)
            );
            let text = if seed % 5 == 4 { rules.random.with_numbers(&text) } else { text };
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
