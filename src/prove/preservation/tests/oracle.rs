//! Applies a rule by brute force, on lists of facts. It shares no code with the prover or the matcher.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::budget::Budget;
use crate::derive::{Recogniser, style_members};
use crate::graph::{Fact, Graph, Literal};
use crate::spec::{Argument, Atom, Constants, Formula, Repeated, Rule, Sort, Spec, VariableId};
use crate::testing::naive;
use crate::verdict::Rewrite;

const MAX_FACTS: usize = 14;
const MAX_MEMBERS: usize = 120;
const MAX_STEPS: usize = 1500;
const MEMBER_STEPS: u64 = 100_000;
/// For each of many results, and for the one step that is shown.
const PARSE_STEPS: u64 = 200_000;
const REPLAY_STEPS: u64 = 10_000_000;

type Values = FxHashMap<VariableId, Literal>;

#[derive(Default)]
pub struct Found {
    pub applies: bool,
    /// The fewest facts of the style in a counterexample.
    pub breaks_at: Option<usize>,
}

/// The spec's only claim, at one value of its only constant.
pub struct Oracle<'a> {
    spec: &'a Spec,
    rule: &'a Rule,
    constants: Constants,
    recogniser: Option<Recogniser<'a>>,
}

impl<'a> Oracle<'a> {
    pub fn new(spec: &'a Spec, k: i64) -> Self {
        let (statement, constants) = (&spec.claims[0].statement, index_vec::index_vec![k]);
        Self { spec, rule: &spec.rules[statement.rule().unwrap()], constants, recogniser: None }
    }

    pub fn apply_to_small_members(&mut self) -> Found {
        let style = self.spec.claims[0].statement.style().unwrap();
        let (views, terminals) = (&self.spec.styles[style].views, self.spec.terminals(style));
        let left = self.copies(self.rule.context.iter().chain(&self.rule.taken));
        let (inside, outside): (Vec<_>, Vec<_>) =
            left.iter().partition(|atom| terminals.contains(&atom.relation));
        let (mut found, mut steps_left) = (Found::default(), MAX_STEPS);
        let members = style_members(self.spec, &self.constants, views, Budget::UNLIMITED, MEMBER_STEPS);
        for member in members.take(MAX_MEMBERS).take_while(|member| member.fact_count() <= MAX_FACTS) {
            let member = member.canonically_named(self.spec).0.sorted_facts(self.spec);
            let mut results = self.results(&member, &inside, &outside, steps_left);
            steps_left -= results.len();
            found.applies |= !results.is_empty();
            results.sort();
            let mut answers = results.into_iter().dedup().map(|after| self.is_member(&after, PARSE_STEPS));
            // After one result that is too hard to parse, the larger ones would take hours.
            if let Some(answer) = answers.find(|&answer| answer != Some(true)) {
                found.breaks_at = answer.map(|_| member.len());
                break;
            }
        }
        found
    }

    /// Whether the result of a step is a member. `None` unless it is a step of the rule from a member.
    pub fn replay(&mut self, step: &Rewrite) -> Option<bool> {
        let variables = self.rule.variables.iter_enumerated();
        let bound =
            variables.filter_map(|(id, variable)| Some((id, step.bindings.get(&variable.name)?.clone())));
        let mut values: Values = bound.collect();
        let left = self.copies(self.rule.context.iter().chain(&self.rule.taken));
        self.matches(&step.facts, &left, values.clone()).first()?;
        values.extend(self.fresh_nodes());
        let after = self.rewritten(step.facts.clone(), &values)?;
        let is_as_shown = self.graph(&after).key() == self.graph(&step.after).key();
        (is_as_shown && self.is_member(&step.facts, REPLAY_STEPS)?)
            .then(|| self.is_member(&after, REPLAY_STEPS))?
    }

    fn results(&self, member: &[Fact], inside: &[&Atom], outside: &[&Atom], most: usize) -> Vec<Vec<Fact>> {
        let right = self.copies(&self.rule.given).into_iter().flat_map(|atom| &atom.arguments);
        let mut right = right.filter_map(Argument::variable).collect_vec();
        // A guard sees where the facts outside the style are.
        right.extend(self.rule.variables.indices().filter(|_| self.rule.guard.is_some()));
        let all_ways =
            self.matches(member, inside, self.fresh_nodes().collect()).into_iter().flat_map(|values| {
                let open = self.rule.variables.indices().filter(|variable| !values.contains_key(variable));
                let choices = open.map(|variable| {
                    let spare = (0..3).map(|number| Literal::Node(format!("spare{number}")));
                    let nodes = member.iter().flat_map(|fact| fact.arguments.clone());
                    let choices = match self.rule.variables[variable].sort {
                        Sort::Node => {
                            spare.chain(nodes.filter(|it| matches!(it, Literal::Node(_)))).unique().collect()
                        }
                        _ => (0..5).map(Literal::Int).collect_vec(),
                    };
                    let wanted = if right.contains(&variable) { usize::MAX } else { 1 };
                    choices.into_iter().take(wanted).map(|value| (variable, value)).collect_vec()
                });
                let choices = choices.collect_vec().into_iter().multi_cartesian_product();
                choices.map(move |chosen| values.clone().into_iter().chain(chosen).collect::<Values>())
            });
        let terminals = self.spec.terminals(self.spec.claims[0].statement.style().unwrap());
        let guarded = self.rule.guard.iter().flat_map(|guard| guard.formula.subformulas(self.spec));
        let asked = guarded.flat_map(Formula::own_atoms).filter(|atom| !terminals.contains(&atom.relation));
        let asked = asked.collect_vec();
        let result = |values| {
            asked.iter().powerset().find_map(|asked| {
                let added = outside.iter().chain(asked).map(|atom| self.fact(atom, &values));
                self.rewritten(member.iter().cloned().chain(added).collect(), &values)
            })
        };
        all_ways.take(most).filter_map(result).collect()
    }

    fn matches(&self, facts: &[Fact], atoms: &[&Atom], values: Values) -> Vec<Values> {
        let Some((atom, others)) = atoms.split_first() else { return vec![values] };
        let name = &self.spec.relations[atom.relation].name;
        let mut found = Vec::new();
        for (at, fact) in
            facts.iter().enumerate().filter(|(_, it)| it.relation == *name).unique_by(|(_, it)| *it)
        {
            let mut values = values.clone();
            for (argument, value) in atom.arguments.iter().zip(&fact.arguments) {
                argument.variable().map(|variable| values.entry(variable).or_insert_with(|| value.clone()));
            }
            if self.fact(atom, &values) == *fact && found.len() < MAX_STEPS {
                found.extend(self.matches(&[&facts[..at], &facts[at + 1..]].concat(), others, values));
            }
        }
        found
    }

    /// `None` if the guard fails.
    fn rewritten(&self, mut facts: Vec<Fact>, values: &Values) -> Option<Vec<Fact>> {
        for atom in self.copies(&self.rule.taken) {
            facts.remove(facts.iter().position(|fact| *fact == self.fact(atom, values)).unwrap());
        }
        if let Some(guard) = &self.rule.guard {
            let (mut graph, unused) = (self.graph(&facts), Literal::Int(0));
            let given = self.rule.variables.indices().map(|it| values.get(&it).unwrap_or(&unused));
            let given = given.map(|value| graph.values.intern(value.datum())).collect_vec();
            naive::holds_with(self.spec, &self.constants, &graph, &guard.variables, &guard.formula, &given)
                .then_some(())?;
        }
        facts.extend(self.copies(&self.rule.given).into_iter().map(|atom| self.fact(atom, values)));
        facts.sort();
        Some(facts)
    }

    fn fresh_nodes(&self) -> impl Iterator<Item = (VariableId, Literal)> + use<> {
        (self.rule.matched..self.rule.variables.len())
            .map(|at| (at.into(), Literal::Node(format!("fresh{at}"))))
    }

    fn copies(&self, terms: impl IntoIterator<Item = &'a Repeated<Atom>>) -> Vec<&'a Atom> {
        terms.into_iter().flat_map(|term| vec![&term.term; term.copies(&self.constants)]).collect()
    }

    fn fact(&self, atom: &Atom, values: &Values) -> Fact {
        let value = |argument: &Argument| match argument {
            Argument::Variable(variable) if variable.index() < self.rule.variables.len() => {
                values[variable].clone()
            }
            Argument::Int(value) => Literal::Int(*value),
            Argument::Constant(constant) => Literal::Int(self.constants[*constant]),
            // A variable beyond those of the rule is the guard's own.
            Argument::Any | Argument::Variable(_) => Literal::Node("any".into()),
            _ => unreachable!("no such argument is drawn"),
        };
        let relation = self.spec.relations[atom.relation].name.clone();
        Fact { relation, arguments: atom.arguments.iter().map(value).collect() }
    }

    fn graph(&self, facts: &[Fact]) -> Graph {
        let mut graph = Graph::new(self.spec);
        for fact in facts {
            let row = fact.arguments.iter().map(|value| graph.values.intern(value.datum())).collect_vec();
            graph.add(self.spec.relations.position(|it| it.name == fact.relation).unwrap(), &row);
        }
        graph
    }

    /// `None` if that takes too long to find out.
    fn is_member(&mut self, facts: &[Fact], steps: u64) -> Option<bool> {
        let graph = self.graph(facts);
        let views = &self.spec.styles[self.spec.claims[0].statement.style().unwrap()].views;
        let new = || Recogniser::new(self.spec, &self.constants, views, Budget::UNLIMITED).unwrap();
        let recogniser = self.recogniser.take().unwrap_or_else(new).giving_up_after(steps);
        self.recogniser.insert(recogniser).accepts(&graph).ok()
    }
}
