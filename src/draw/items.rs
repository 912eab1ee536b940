//! Pictures of an architecture, of a grammar's productions and of a rule.

use itertools::Itertools;

use super::neighbourhood::{Facts, MAX_NODES};
use super::picture::{Mark, Panel, Picture};
use super::terms::{Scene, Term, Times};
use crate::graph::{Fact, Literal};
use crate::spec::{
    Argument, Atom, Grammar, Number, Printer, Production, Repeated, Rule, Sort, Spec, Variable, Variables,
};

/// Which part of a large graph to show.
#[derive(Clone, Copy)]
pub struct Focus<'a> {
    pub around: &'a [String],
    pub max_nodes: usize,
}

impl Default for Focus<'_> {
    fn default() -> Self {
        Self { around: &[], max_nodes: MAX_NODES }
    }
}

pub fn architecture(title: &str, spec: &Spec, facts: &Facts, faults: &[String], focus: Focus) -> Picture {
    Picture::of(title, facts.panel(spec, faults, focus.around, focus.max_nodes))
}

/// One panel for each production of each grammar.
pub fn grammars<'a>(title: &str, spec: &Spec, grammars: impl Iterator<Item = &'a Grammar>) -> Picture {
    let panels =
        grammars.flat_map(|grammar| grammar.productions.iter().map(|each| production(spec, grammar, each)));
    Picture { title: title.into(), panels: panels.collect(), sequence: None }
}

fn production(spec: &Spec, grammar: &Grammar, production: &Production) -> Panel {
    let (head, writer) = (&grammar.nonterminals[production.head], Writer::new(spec, &production.variables));
    let parameters = writer.names.iter().take(head.arity());
    let calls = production.calls.iter().map(|call| {
        let arguments =
            call.term.arguments.iter().map(|variable| Literal::Node(writer.names[variable.index()].clone()));
        let relation = grammar.nonterminals[call.term.nonterminal].name.clone();
        let fact = Fact { relation, arguments: arguments.collect() };
        Term { fact, times: writer.times(&call.times), mark: Mark::Nonterminal }
    });
    let scene = Scene {
        terms: writer.terms(&production.facts, Mark::Plain).chain(calls).collect(),
        marked: parameters.clone().map(|name| (name.clone(), Mark::Parameter)).collect(),
        ..Scene::default()
    };
    let parameters = if head.arity() == 0 { String::new() } else { format!("({})", parameters.format(", ")) };
    Panel { title: format!("{}: {}{parameters} →", production.label, head.name), ..scene.panel(spec) }
}

pub fn rule(spec: &Spec, rule: &Rule) -> Picture {
    let mut variables = rule.variables.clone();
    for (variable, number) in &rule.calculated {
        variables[*variable].name = Printer::new(spec, &rule.variables).number(number);
    }
    let writer = Writer::new(spec, &variables);
    let side = |changed, mark| {
        let terms = writer.terms(&rule.context, Mark::Plain).chain(writer.terms(changed, mark));
        Scene { terms: terms.collect(), ..Scene::default() }.panel(spec)
    };
    let guard = (rule.guard.iter())
        .map(|guard| format!(" when {}", Printer::new(spec, &guard.variables).formula(&guard.formula)));
    let bulk =
        [("takes", &rule.bulk_taken), ("gives", &rule.bulk_given)].into_iter().flat_map(|(verb, terms)| {
            terms
                .iter()
                .map(move |term| format!(", and {verb} {}", Printer::new(spec, &term.variables).bulk(term)))
        });
    let title = format!("rule {}{}", rule.name, guard.chain(bulk).format(""));
    Picture::step(title, [side(&rule.taken, Mark::Removed), side(&rule.given, Mark::Added)])
}

/// Writes atoms as facts, with a node for each variable.
struct Writer<'a> {
    spec: &'a Spec,
    variables: &'a Variables,
    /// Wildcards and a pattern's own variables can share a name, so repeats are numbered.
    names: Vec<String>,
}

impl<'a> Writer<'a> {
    fn new(spec: &'a Spec, variables: &'a Variables) -> Self {
        let name = |(index, variable): (usize, &Variable)| match variables
            .iter()
            .take(index)
            .filter(|earlier| earlier.name == variable.name)
            .count()
        {
            0 => variable.name.clone(),
            repeats => format!("{}#{}", variable.name, repeats + 1),
        };
        Self { spec, variables, names: variables.iter().enumerate().map(name).collect() }
    }

    fn terms(&self, atoms: &'a [Repeated<Atom>], mark: Mark) -> impl Iterator<Item = Term> {
        atoms.iter().map(move |Repeated { times, term }| {
            let relation = &self.spec.relations[term.relation];
            let arguments = term.arguments.iter().map(|argument| self.literal(argument));
            let fact = Fact { relation: relation.name.clone(), arguments: arguments.collect() };
            Term { fact, times: self.times(times), mark }
        })
    }

    fn literal(&self, argument: &Argument) -> Literal {
        match argument {
            Argument::Variable(variable) if self.variables[*variable].sort == Sort::Node => {
                Literal::Node(self.names[variable.index()].clone())
            }
            Argument::Int(number) => Literal::Int(*number),
            Argument::Constant(constant) => Literal::Int(self.spec.constants[*constant]),
            Argument::Text(text) => Literal::Text(text.clone()),
            other => Literal::Text(format!("‹{}›", Printer::new(self.spec, self.variables).argument(other))),
        }
    }

    fn times(&self, times: &Number) -> Times {
        let is_named = times.leaves().iter().any(|leaf| matches!(leaf, Number::Constant(_)));
        match times.constant_value(&self.spec.constants) {
            Some(count) if !is_named => Times::Exactly(count as usize),
            _ => {
                let factor = Printer::new(self.spec, self.variables).number(times);
                Times::Symbolic(if factor.contains(' ') { format!("({factor})") } else { factor })
            }
        }
    }
}
