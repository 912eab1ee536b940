//! The vocabulary of inferred lemmas: what can be said of a few values.

use itertools::Itertools;

use super::world::{Model, World};
use crate::graph::Datum;
use crate::spec::{
    Argument, Builder, Comparison, Formula, Number, Printer, Property, RelationId, Rule, Sort, Step,
    VariableId,
};
use crate::spec::{Atom, Repeated, Variables};

/// The length of a plain literal.
pub const SHORTEST: usize = 2;
/// What a variable weighs beside the lengths of literals.
pub const VARIABLE: usize = 3;
/// A formula with more free variables is left out.
const MAX_PARAMETERS: usize = 4;
/// Of the literals that values of one kind are compared with.
const MAX_LITERALS: usize = 8;
/// Counts of facts are told apart up to this, and at the numbers that the formulas have.
const COUNTED: i64 = 3;

pub struct Feature {
    /// Its free variables are the first.
    pub body: Property,
    /// Of each free variable.
    pub kinds: Vec<usize>,
    /// It holds only of values that are in a fact, so it gives a quantifier a range.
    pub is_guard: bool,
    /// It says nothing where two arguments are the same.
    pub is_irreflexive: bool,
    /// A lemma with it is harder to prove, or to read.
    pub cost: usize,
}

impl Feature {
    /// In a universal lemma, where a wildcard is a variable like any other. A marker's place is none, as it has only one.
    pub fn length_as_premise(&self) -> usize {
        let wildcards = |atom: &Atom| VARIABLE * (atom.arguments.len() - self.kinds.len());
        match &self.body.formula {
            Formula::Fact(atom) => SHORTEST + wildcards(atom),
            Formula::Compare(Number::Facts(atom), ..) if self.is_guard => SHORTEST + 1 + wildcards(atom),
            Formula::Exists(..) if self.cost == 4 => SHORTEST,
            _ => self.length(true),
        }
    }

    /// Whether it needs values besides its arguments in order to hold.
    pub fn is_existential(&self) -> bool {
        match &self.body.formula {
            Formula::Fact(atom) => atom.arguments.len() > self.kinds.len(),
            Formula::Equal(..) | Formula::Reach(..) | Formula::Compare(Number::Variable(_), ..) => false,
            _ => true,
        }
    }

    /// What a literal adds to the length of a lemma. One that hides a variable or a path is easily true by accident.
    /// And a small configuration lacks many facts for no reason that bears on a proof.
    pub fn length(&self, truth: bool) -> usize {
        match &self.body.formula {
            Formula::Fact(atom) if !truth && atom.arguments.len() == self.kinds.len() => SHORTEST + 1,
            Formula::Compare(Number::Facts(_), ..) if !truth && self.is_guard => 6,
            Formula::Fact(_) if !truth && !self.kinds.is_empty() => SHORTEST + 2,
            Formula::Reach(..) => 5,
            Formula::Fact(atom) if self.kinds.is_empty() && !atom.arguments.is_empty() => 5,
            _ if self.cost >= 5 && self.kinds.is_empty() => 5,
            _ if self.cost >= 4 => 3,
            _ => SHORTEST,
        }
    }
}

struct Collector<'m> {
    model: &'m Model<'m>,
    features: Vec<Feature>,
}

/// Cheapest first.
pub fn features<'m>(model: &'m Model<'m>, goals: &[&Property], starts: &[World]) -> Vec<Feature> {
    let (spec, mut collector) = (model.spec, Collector { model, features: Vec::new() });
    let properties = model.system.assumed.iter().map(|&id| &spec.properties[id]).chain(goals.iter().copied());
    let mut items = properties.map(|it| (&it.variables, &it.formula)).collect_vec();
    for rule in &model.rules {
        items.extend(rule.bulk_terms().map(|bulk| (&bulk.variables, &bulk.formula)));
        if let Some(guard) = &rule.guard {
            items.push((&guard.variables, &guard.formula));
            conjuncts(&guard.formula).into_iter().for_each(|part| collector.add_part(&guard.variables, part));
        }
    }
    let all = items.iter().flat_map(|(_, formula)| formula.subformulas(spec)).collect_vec();
    let bounds = all.iter().flat_map(|formula| match formula {
        Formula::Compare(left, _, right) if !formula.own_atoms().is_empty() => vec![left, right],
        _ => Vec::new(),
    });
    let bounds = bounds
        .filter_map(|number| number.constant_value(model.task.constants))
        .filter(|it| (1..32).contains(it));
    let bounds = (2..=COUNTED)
        .chain(bounds.flat_map(|bound| [bound, bound + 1]))
        .filter(|&it| it > 1)
        .unique()
        .collect_vec();
    model.observed.iter().for_each(|&relation| collector.add_relation(relation, &bounds));
    for (&pointer, &edge) in model.observed.iter().cartesian_product(&model.observed) {
        collector.add_reachability(pointer, edge, starts);
    }
    (0..model.kinds.all.len()).for_each(|kind| collector.add_comparisons(kind));
    for (variables, formula) in items {
        let mut waiting = vec![formula];
        while let Some(formula) = waiting.pop() {
            waiting.extend(formula.parts());
            if matches!(formula, Formula::Compare(..)) {
                collector.add_part(variables, formula);
            }
        }
    }
    for formula in all {
        match formula {
            Formula::Call(id, _) => collector.add_define(*id, false),
            Formula::Reach(Step::Define(id), ..) => collector.add_define(*id, true),
            _ => {}
        }
    }
    let text = |feature: &Feature| {
        let mut printer = Printer::new(spec, &feature.body.variables);
        feature
            .body
            .variables
            .indices()
            .for_each(|variable| printer.substitute(variable, variable.index().to_string()));
        (printer.formula(&feature.body.formula), feature.kinds.clone())
    };
    collector.features.into_iter().sorted_by_key(|it| (it.cost, it.kinds.len())).unique_by(text).collect()
}

pub fn conjuncts(formula: &Formula) -> Vec<&Formula> {
    if let Formula::And(parts) = formula { parts.iter().flat_map(conjuncts).collect() } else { vec![formula] }
}

impl Collector<'_> {
    fn add(
        &mut self,
        kinds: Vec<usize>,
        cost: usize,
        formula: impl FnOnce(&mut Builder, &[VariableId]) -> Formula,
    ) {
        let mut builder = Builder::new(self.model.spec, &self.model.system.span);
        let parameters =
            kinds.iter().map(|&kind| builder.variable("x", self.model.kinds.all[kind].sort)).collect_vec();
        let formula = formula(&mut builder, &parameters);
        let is_guard = matches!(
            formula,
            Formula::Fact(_) | Formula::Compare(Number::Facts(_), Comparison::Greater, Number::Int(0..))
        );
        let is_irreflexive = !is_guard
            && kinds.len() == 2
            && matches!(
                formula,
                Formula::Reach(..)
                    | Formula::Equal(..)
                    | Formula::Compare(Number::Variable(_), _, Number::Variable(_))
            );
        if kinds.len() <= MAX_PARAMETERS {
            self.features.push(Feature {
                body: builder.finish(formula),
                kinds,
                is_guard,
                is_irreflexive,
                cost,
            });
        }
    }

    /// Its facts with any columns left open, and their numbers.
    fn add_relation(&mut self, relation: RelationId, bounds: &[i64]) {
        let (kinds, declared) = (&self.model.kinds.of_column[relation], &self.model.spec.relations[relation]);
        let most = if kinds.len() > 2 * MAX_PARAMETERS { 1 } else { MAX_PARAMETERS };
        for given in (0..kinds.len()).powerset().take_while(|given| given.len() <= most) {
            let atom = |builder: &Builder, parameters: &[VariableId]| {
                let mut arguments = vec![Argument::Any; kinds.len()];
                given.iter().zip(parameters).for_each(|(&at, &it)| arguments[at] = Argument::Variable(it));
                builder.atom(relation, arguments)
            };
            let (own, is_whole) =
                (given.iter().map(|&at| kinds[at]).collect_vec(), given.len() == kinds.len());
            self.add(own.clone(), 1 + usize::from(!is_whole), |builder, it| Formula::Fact(atom(builder, it)));
            // Variables can say that a set has two facts.
            // A count of all facts would fit small samples in many ways that say nothing of large ones.
            let is_needed = |&&bound: &&i64| match given.len() {
                _ if declared.is_set => !is_whole && bound > COUNTED,
                0 => is_whole || bound > COUNTED,
                1 => true,
                _ => bound == 2,
            };
            for &bound in bounds.iter().filter(is_needed) {
                self.add(own.clone(), if bound == 2 { 3 } else { 5 }, |builder, it| {
                    Formula::Compare(
                        Number::Facts(atom(builder, it)),
                        Comparison::Greater,
                        Number::Int(bound - 1),
                    )
                });
            }
        }
        if let [from, to] = kinds[..]
            && from == to
            && declared.columns[0].sort == Sort::Node
        {
            self.add(vec![from, to], 6, |_, ends| {
                Formula::Reach(
                    Step::Relation(relation),
                    Argument::Variable(ends[0]),
                    Argument::Variable(ends[1]),
                    Vec::new(),
                )
            });
        }
    }

    /// What lies ahead of a marker that moves along fixed edges, as shape analysis asks of a pointer (Sagiv, Reps and
    /// Wilhelm, 2002). Each owner of a marker has one at most in the starts.
    fn add_reachability(&mut self, pointer: RelationId, edge: RelationId, starts: &[World]) {
        let (model, columns) = (self.model, &self.model.kinds.of_column[pointer]);
        let is_taken =
            |relation| model.rules.iter().flat_map(|rule| &rule.taken).any(|it| it.term.relation == relation);
        let kind = match model.kinds.of_column[edge][..] {
            [from, to] if from == to && model.kinds.all[from].sort == Sort::Node && !is_taken(edge) => from,
            _ => return,
        };
        let Ok(at) = columns.iter().positions(|&it| it == kind).exactly_one() else { return };
        let owner =
            (0..columns.len()).find(|&it| it != at && model.kinds.all[columns[it]].sort == Sort::Node);
        let is_single =
            |start: &World| start.tables[pointer].iter().map(|row| owner.map(|it| row[it])).all_unique();
        let is_moved = |rule: &&Rule| {
            let has = |side: &[Repeated<Atom>]| side.iter().any(|it| it.term.relation == pointer);
            has(&rule.taken) && (has(&rule.given) || rule.bulk_given.iter().any(|it| it.relation == pointer))
        };
        if !model.rules.iter().any(is_moved) || !starts.iter().all(is_single) {
            return;
        }
        self.add(
            owner.map(|it| columns[it]).into_iter().chain([kind]).collect(),
            4,
            |builder, parameters| {
                let (place, mut arguments) =
                    (builder.variable("p", Sort::Node), vec![Argument::Any; columns.len()]);
                arguments[at] = Argument::Variable(place);
                owner.into_iter().for_each(|it| arguments[it] = Argument::Variable(parameters[0]));
                let ends = [place, parameters[parameters.len() - 1]].map(Argument::Variable);
                let path = Formula::Reach(Step::Relation(edge), ends[0].clone(), ends[1].clone(), Vec::new());
                Formula::exists(vec![place], Formula::all([builder.fact(pointer, arguments), path]))
            },
        );
    }

    fn add_comparisons(&mut self, kind: usize) {
        let own = &self.model.kinds.all[kind];
        if !own.columns.iter().any(|(relation, _)| self.model.relations.contains(relation)) {
            return;
        }
        self.add(vec![kind; 2], 0, |_, it| Formula::Equal(it[0], Argument::Variable(it[1])));
        if own.sort == Sort::Int {
            self.add(vec![kind; 2], 1, |_, it| {
                Formula::Compare(Number::Variable(it[0]), Comparison::Less, Number::Variable(it[1]))
            });
        }
        let zero = (own.sort == Sort::Int).then_some(Datum::Int(0));
        for &literal in own.literals.iter().chain(&zero).take(MAX_LITERALS) {
            match literal {
                Datum::Node(name) => {
                    self.add(vec![kind], 2, |_, it| Formula::Equal(it[0], Argument::Node(name.into())))
                }
                Datum::Text(text) => {
                    self.add(vec![kind], 2, |_, it| Formula::Equal(it[0], Argument::Text(text.into())))
                }
                Datum::Int(value) => {
                    for comparison in [Comparison::Less, Comparison::AtMost] {
                        self.add(vec![kind], 4, |_, it| {
                            Formula::Compare(Number::Variable(it[0]), comparison, Number::Int(value))
                        });
                    }
                }
            }
        }
    }

    /// The define itself, or the paths along it.
    fn add_define(&mut self, id: crate::spec::DefineId, is_step: bool) {
        let define = &self.model.spec.defines[id];
        let kinds = define
            .variables
            .indices()
            .take(define.arity)
            .map(|it| self.model.kinds.of(&define.variables, it));
        let Some(kinds) = kinds.collect() else { return };
        self.add(kinds, if is_step { 6 } else { 4 }, |_, parameters| {
            let mut arguments = parameters.iter().copied().map(Argument::Variable).collect_vec();
            if !is_step {
                return Formula::Call(id, arguments);
            }
            let ends = arguments.split_off(define.arity - 2);
            Formula::Reach(Step::Define(id), ends[0].clone(), ends[1].clone(), arguments)
        });
    }

    /// A part of a formula, unless a plainer feature says the same.
    fn add_part(&mut self, variables: &Variables, part: &Formula) {
        let part = if let Formula::Not(inner) = part { inner } else { part };
        let free = part.free_variables();
        let kinds = free.iter().map(|&variable| self.model.kinds.of(variables, variable)).collect();
        let is_plain = match part {
            Formula::Compare(left, _, right) => {
                [left, right].iter().all(|it| matches!(it, Number::Variable(_) | Number::Int(_)))
            }
            other => matches!(
                other,
                Formula::Bool(_)
                    | Formula::Fact(_)
                    | Formula::Call(..)
                    | Formula::Reach(..)
                    | Formula::Equal(..)
            ),
        };
        if let (Some(kinds), false) = (kinds, is_plain) {
            self.add(kinds, 5, |builder, it| {
                builder.copy(variables, part, &free.into_iter().zip(it.iter().copied()).collect_vec())
            });
        }
    }
}
