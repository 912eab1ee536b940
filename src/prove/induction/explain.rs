//! Puts an invariant into the user's words: for each nonterminal, what its subgraphs can look like.

use itertools::Itertools;

use super::counters::Invariant;
use super::table::Table;
use crate::logic::automaton::steps::{Symbol, SymbolKind};
use crate::logic::automaton::summary::{FALSE, Id, Interval, MAYBE, Place, Residual, TRUE, members};
use crate::logic::automaton::{Automaton, Dimension, StateId};
use crate::logic::normal::{Nnf, Term, Words, relation, sum};
use crate::spec::{Comparison, Grammar};

const MAX_CASES_SHOWN: usize = 12;
const REACHES: &str = " reaches ";

pub fn explain(words: &Words, grammar: &Grammar, table: &Table, invariant: &Invariant) -> Vec<String> {
    let marks = words.goal.marks.iter().map(|&mark| &words.goal.names[mark]).join(", ");
    let test = words.test(&words.goal.test);
    let mut lines = vec![if marks.is_empty() {
        format!("A violation needs: {test}")
    } else {
        format!("A violation needs {marks} with: {test}")
    }];
    lines
        .push("Invariant: a subgraph that leaves a violation possible is neutral, or is listed here.".into());
    let gaining = gaining_tallies(table);
    let (mut neutral, mut safe) = (Vec::new(), Vec::new());
    for (id, Symbol { kind, ports }) in table.steps.symbols.iter_enumerated() {
        let SymbolKind::Nonterminal(nonterminal, port_of) = kind else { continue };
        let nonterminal = &grammar.nonterminals[*nonterminal];
        let port_name = |port| {
            let mut name =
                nonterminal.parameters[port_of.iter().position(|&each| each == port).unwrap_or(0)].clone();
            while words.goal.names.iter().any(|variable| *variable == name) {
                name.push('\'');
            }
            name
        };
        let case = Case { words, table, invariant, ports: (0..*ports).map(port_name).collect() };
        let arguments = port_of.iter().map(|&port| &case.ports[port]).join(", ");
        let heading = if arguments.is_empty() {
            nonterminal.name.clone()
        } else {
            format!("{}({arguments})", nonterminal.name)
        };
        let states =
            table.states_of(id).filter(|&state| !invariant.polyhedron(invariant.shape(state)).is_empty());
        let states = states.sorted_by_key(|&state| &table.states[state].summary.places);
        let cases: Vec<_> = states.map(|state| case.line(state, &gaining[state.index()])).unique().collect();
        let listed: Vec<_> = cases.iter().flatten().collect();
        if listed.is_empty() {
            if cases.is_empty() { &mut safe } else { &mut neutral }.push(heading);
            continue;
        }
        lines
            .push(format!("  {heading}{}", if listed.len() == cases.len() { ", never neutral" } else { "" }));
        lines.extend(listed.iter().take(MAX_CASES_SHOWN).map(|line| format!("    - {line}")));
        lines.extend(
            (listed.len() > MAX_CASES_SHOWN)
                .then(|| format!("    and {} more", listed.len() - MAX_CASES_SHOWN)),
        );
    }
    let inside = if marks.is_empty() {
        String::new()
    } else {
        format!(", and it does not have {} inside", marks.replace(", ", " or "))
    };
    lines.extend((!neutral.is_empty()).then(|| format!("  Only neutral: {}", neutral.join(", "))));
    lines.extend((!safe.is_empty()).then(|| format!("  Always rules a violation out: {}", safe.join(", "))));
    lines.push(format!("A neutral subgraph adds to no count and settles no part of the violation{inside}."));
    lines
}

/// For each state, whether anything in its subgraphs adds to each tally.
fn gaining_tallies(table: &Automaton) -> Vec<Vec<bool>> {
    let mut gaining = vec![vec![false; table.goal.tallies.len()]; table.states.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (transition, tally) in itertools::iproduct!(&table.transitions, 0..table.goal.tallies.len()) {
            let gains = table.gains[transition.gains][tally] > 0
                || transition.parts.iter().any(|part| gaining[part.index()][tally]);
            changed |= gains && !std::mem::replace(&mut gaining[transition.head.index()][tally], true);
        }
    }
    gaining
}

struct Case<'a> {
    words: &'a Words<'a>,
    table: &'a Table<'a>,
    invariant: &'a Invariant,
    /// The name of each port of the nonterminal.
    ports: Vec<String>,
}

impl Case<'_> {
    /// `None` for a neutral state.
    fn line(&self, state: StateId, gaining: &[bool]) -> Option<String> {
        let summary = &self.table.states[state].summary;
        let placed =
            || self.words.goal.marks.iter().map(|&mark| &self.words.goal.names[mark]).zip(&summary.places);
        let place = |(mark, place): (&String, &Place)| match place {
            Place::Outside => format!("{mark} is elsewhere"),
            Place::Port(port) => format!("{mark} is {}", self.ports[*port]),
            Place::Inside => format!("{mark} is inside"),
        };
        let is_obvious = |fact: &String| {
            placed().any(|(mark, place)| matches!(*place, Place::Port(port) if [reaches(mark, &self.ports[port]), reaches(&self.ports[port], mark)].contains(fact)))
        };
        let mut known = self.known(&self.words.goal.test, summary.test);
        known.retain(|fact| !is_obvious(fact));
        known.extend(self.counts(state, gaining));
        if known.is_empty() && !summary.places.contains(&Place::Inside) && !gaining.contains(&true) {
            return None;
        }
        if !gaining.is_empty() && !gaining.contains(&true) {
            known.push("adds to no count".into());
        }
        let parts = [placed().map(place).join(", "), known.into_iter().unique().join("; ")];
        Some(parts.iter().filter(|part| !part.is_empty()).join(": "))
            .filter(|line| !line.is_empty())
            .or(Some("adds to the counts".into()))
    }

    /// What a subgraph has settled of the test, if this is the residual.
    fn known(&self, test: &Nnf, id: Id) -> Vec<String> {
        let words = self.words;
        let name = |var| &words.goal.names[var];
        match (test, id) {
            (Nnf::Occurs(_) | Nnf::Bool(_), _) | (_, MAYBE) => return Vec::new(),
            (_, TRUE) => return vec![words.test(test)],
            (_, FALSE) => return vec![words.denial(test)],
            _ => {}
        }
        match (test, &*self.table.summaries.residuals.get(id)) {
            (Nnf::Not(inner), Residual::Not(id)) => self.known(inner, *id),
            (Nnf::And(parts), Residual::And(ids)) | (Nnf::Or(parts), Residual::Or(ids)) => {
                parts.iter().zip(ids).flat_map(|(part, &id)| self.known(part, id)).collect()
            }
            (Nnf::Iff(left, right), Residual::Iff(a, b)) => {
                [self.known(left, *a), self.known(right, *b)].concat()
            }
            (Nnf::Reach { from, to, .. }, Residual::Reach(_, paths)) => {
                let ports = |ports| members(ports).map(|port| &self.ports[port]);
                let onward = self
                    .ports
                    .iter()
                    .zip(&paths.onward)
                    .flat_map(|(tail, &heads)| ports(heads).map(move |head| (tail, head)));
                let pairs = ports(paths.reached)
                    .map(|port| (name(*from), port))
                    .chain(ports(paths.reaching).map(|port| (port, name(*to))));
                pairs.chain(onward).map(|(tail, head)| reaches(tail, head)).collect()
            }
            (Nnf::Exists(var, body), Residual::Exists(branches, inside)) => {
                let everywhere = self.known(body, branches.outside);
                // Which paths a port has is said once, for the port itself.
                let at_port =
                    |id| self.known(body, id).into_iter().filter(|fact| !fact.contains(REACHES)).collect();
                let at_ports = self.ports.iter().zip(&branches.ports).filter(|(_, id)| **id != FALSE);
                let at_ports =
                    at_ports.map(|(port, &id)| (format!("if {} is {port} then", name(*var)), at_port(id)));
                let inner = inside
                    .iter()
                    .map(|&id| (format!("some {} inside has", name(*var)), self.known(body, id)));
                let particular = |(opening, mut facts): (String, Vec<String>)| {
                    facts.retain(|fact| !everywhere.contains(fact));
                    (!facts.is_empty()).then(|| format!("{opening} {}", facts.join(", ")))
                };
                let particulars: Vec<_> = at_ports.chain(inner).filter_map(particular).collect();
                // What is known of a node outside is only worth saying where it is about other nodes.
                let is_general = |fact: &String| {
                    !fact
                        .split(|c: char| !c.is_alphanumeric() && c != '_' && c != '\'')
                        .contains(name(*var).as_str())
                };
                everywhere.into_iter().filter(is_general).chain(particulars).collect()
            }
            (Nnf::Compare(inequality), Residual::Compare(_, so_far, _)) if *so_far != Interval::ZERO => {
                let counted = sum(inequality
                    .terms
                    .iter()
                    .flat_map(|(weight, count)| words.scaled(weight, &words.count(count)))
                    .collect());
                vec![format!(
                    "adds {} to {counted}",
                    amount(so_far.low.map(|low| low.to_string()), so_far.high.map(|high| high.to_string()))
                )]
            }
            _ => Vec::new(),
        }
    }

    /// The linear invariant. Tallies that the state never adds to are left out.
    fn counts(&self, state: StateId, gaining: &[bool]) -> Vec<String> {
        let (words, dimensions) = (self.words, &self.invariant.dimensions);
        let constraints = &self.invariant.polyhedron(self.invariant.shape(state)).constraints;
        let terms = |at: usize| match dimensions.get(at) {
            Some(Dimension::Counter(counter)) => words.counter(*counter, |tally| gaining[tally]),
            Some(Dimension::Constant(range)) => vec![(1, words.constant_name(*range).to_string())],
            Some(Dimension::Copies) => Vec::new(),
            None => vec![(1, String::new())],
        };
        let combined = |vector: &[i128], range: std::ops::Range<usize>, sign: i128| -> Vec<Term> {
            let scaled = |at: usize| {
                terms(at)
                    .into_iter()
                    .map(move |(factor, what)| (factor.saturating_mul(vector[at] * sign), what))
            };
            range.filter(|&at| vector[at] != 0).flat_map(scaled).collect()
        };
        let counters =
            dimensions.iter().filter(|dimension| matches!(dimension, Dimension::Counter(_))).count();
        let equations = constraints.two_way.iter().map(|vector| (vector, Comparison::Equal));
        let (mut said, mut bounds) = (Vec::new(), indexmap::IndexMap::<String, [Vec<String>; 2]>::new());
        for (vector, comparison) in
            equations.chain(constraints.one_way.iter().map(|vector| (vector, Comparison::AtLeast)))
        {
            let Some((leading, _)) = combined(vector, 0..counters, 1).into_iter().next() else {
                let of_constants = relation(combined(vector, counters..vector.len(), 1), comparison);
                let mut ranges = words.task.ranges.iter().enumerate();
                let is_news = !combined(vector, counters..dimensions.len(), 1).is_empty()
                    && !ranges.any(|(at, range)| {
                        of_constants == format!("{} >= {}", words.constant_name(at), range.least)
                    });
                said.extend(is_news.then(|| format!("only if {of_constants}")));
                continue;
            };
            let bound = sum(combined(vector, counters..vector.len(), -leading.signum()));
            let [lows, highs] =
                bounds.entry(sum(combined(vector, 0..counters, leading.signum()))).or_default();
            lows.extend((comparison == Comparison::Equal || leading > 0).then(|| bound.clone()));
            highs.extend((comparison == Comparison::Equal || leading < 0).then_some(bound));
        }
        let all = |bounds: Vec<String>| (!bounds.is_empty()).then(|| bounds.join(" and "));
        bounds
            .into_iter()
            .map(|(counted, [lows, highs])| format!("adds {} to {counted}", amount(all(lows), all(highs))))
            .chain(said)
            .collect()
    }
}

fn reaches(tail: &str, head: &str) -> String {
    format!("{tail}{REACHES}{head}")
}

fn amount(low: Option<String>, high: Option<String>) -> String {
    match (low, high) {
        (Some(low), Some(high)) if low == high => low,
        (Some(low), Some(high)) => format!("between {low} and {high}"),
        (Some(low), None) => format!("at least {low}"),
        (None, Some(high)) => format!("at most {high}"),
        (None, None) => "any number".into(),
    }
}
