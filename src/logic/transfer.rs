//! Whether a property of one view stays true when quantifiers also range over the values of other views.
//!
//! Call a value foreign if it is in no fact of the view. An atom with a foreign argument is false, and counts nothing.
//! A `forall` that has to stay true is safe if that alone makes its body true for a foreign value; an `exists` that has
//! to stay false, if it makes the body false. The other two cases need nothing: a witness stays a witness.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::spec::{
    Argument, Atom, DefineId, Formula, GrammarId, Number, Printer, Property, Sort, Spec, Step, Variable,
    VariableId, Variables,
};
use crate::task::Task;
use crate::text::Span;

/// Whether the property mentions only the view's relations.
pub fn speaks_of(spec: &Spec, view: GrammarId, property: &Property) -> bool {
    property.formula.relations(spec).iter().all(|relation| spec.grammars[view].terminals.contains(relation))
}

/// With `has_all_nodes`, only numbers and texts can be foreign.
pub fn ignores_other_values(task: &Task, property: &Property, has_all_nodes: bool) -> bool {
    Analysis::new(task, has_all_nodes).stays(&property.variables, &property.formula, true)
}

/// Whether the formula has one truth value, whatever foreign values its quantifiers range over.
pub fn is_blind_to_other_values(task: &Task, variables: &Variables, formula: &Formula) -> bool {
    Analysis::new(task, false).is_unchanged(variables, formula)
}

/// Says that every node of `view` is in a fact that `other` has too.
pub fn covered_by(spec: &Spec, view: GrammarId, other: GrammarId, span: &Span) -> Property {
    let (x, mut places) = (VariableId::new(0), Vec::new());
    for relation in crate::derive::shared_relations(spec, &[other], view) {
        let columns = &spec.relations[relation].columns;
        for at in columns.iter().positions(|column| column.sort == Sort::Node) {
            let mut arguments = vec![Argument::Any; columns.len()];
            arguments[at] = Argument::Variable(x);
            places.push(Formula::Fact(Atom { relation, arguments, span: span.clone() }));
        }
    }
    let somewhere = if places.is_empty() { Formula::Bool(false) } else { Formula::Or(places) };
    let variables = index_vec::index_vec![Variable { name: "x".into(), sort: Sort::Node }];
    Property {
        name: String::new(),
        variables,
        formula: Formula::Forall(vec![x], Box::new(somewhere)),
        span: span.clone(),
    }
}

/// Properties that together say the same.
pub fn parts(property: &Property) -> Vec<Property> {
    conjuncts(&property.formula).into_iter().map(|part| with_formula(property, part)).collect()
}

fn conjuncts(formula: &Formula) -> Vec<Formula> {
    let within = |inner: &Formula, wrap: &dyn Fn(Box<Formula>) -> Formula| {
        conjuncts(inner).into_iter().map(|part| wrap(Box::new(part))).collect()
    };
    match formula {
        Formula::And(parts) => parts.iter().flat_map(conjuncts).collect(),
        Formula::Forall(variables, body) => within(body, &|part| Formula::Forall(variables.clone(), part)),
        Formula::Implies(premise, conclusion) => {
            within(conclusion, &|part| Formula::Implies(premise.clone(), part))
        }
        _ => vec![formula.clone()],
    }
}

pub fn with_formula(property: &Property, formula: Formula) -> Property {
    Property {
        name: property.name.clone(),
        variables: property.variables.clone(),
        formula,
        span: property.span.clone(),
    }
}

pub fn text(spec: &Spec, property: &Property) -> String {
    Printer::new(spec, &property.variables).formula(&property.formula)
}

struct Analysis<'a> {
    task: &'a Task<'a>,
    has_all_nodes: bool,
    /// Earlier answers, as `<->`, counts and defines can ask for one exponentially often.
    stays: FxHashMap<(*const Formula, bool), bool>,
    fixed: FxHashMap<(DefineId, Vec<VariableId>), Option<bool>>,
}

impl<'a> Analysis<'a> {
    fn new(task: &'a Task<'a>, has_all_nodes: bool) -> Self {
        Self { task, has_all_nodes, stays: FxHashMap::default(), fixed: FxHashMap::default() }
    }

    /// If the formula has this truth value in the view, it keeps it.
    fn stays(&mut self, variables: &Variables, formula: &Formula, truth: bool) -> bool {
        let key = (std::ptr::from_ref(formula), truth);
        if let Some(&known) = self.stays.get(&key) {
            return known;
        }
        let stays = match formula {
            Formula::Bool(_)
            | Formula::Fact(_)
            | Formula::Equal(..)
            | Formula::Reach(Step::Relation(_), ..) => true,
            Formula::Call(define, _) => self.define_stays(*define, truth),
            Formula::Reach(Step::Define(define), ..) => {
                let step = &self.task.spec.defines[*define];
                let ends = [step.arity - 2, step.arity - 1].map(VariableId::new);
                self.define_stays(*define, truth)
                    && (truth || self.guards(&step.variables, &ends, &step.formula, false))
            }
            Formula::Not(inner) => self.stays(variables, inner, !truth),
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().all(|part| self.stays(variables, part, truth))
            }
            Formula::Implies(premise, conclusion) => {
                self.stays(variables, premise, !truth) && self.stays(variables, conclusion, truth)
            }
            Formula::Iff(left, right) => {
                self.is_unchanged(variables, left) && self.is_unchanged(variables, right)
            }
            Formula::Forall(bound, body) | Formula::Exists(bound, body) => {
                let speaks_of_all = matches!(formula, Formula::Forall(..)) == truth;
                self.stays(variables, body, truth)
                    && (!speaks_of_all || self.guards(variables, bound, body, truth))
            }
            Formula::Compare(left, _, right) => {
                left.leaves().into_iter().chain(right.leaves()).all(|leaf| match leaf {
                    Number::Nodes(bound, body) => {
                        self.is_unchanged(variables, body) && self.guards(variables, &[*bound], body, false)
                    }
                    _ => true,
                })
            }
        };
        *self.stays.entry(key).or_insert(stays)
    }

    fn is_unchanged(&mut self, variables: &Variables, formula: &Formula) -> bool {
        self.stays(variables, formula, true) && self.stays(variables, formula, false)
    }

    fn define_stays(&mut self, id: DefineId, truth: bool) -> bool {
        let define = &self.task.spec.defines[id];
        self.stays(&define.variables, &define.formula, truth)
    }

    /// The body has this truth value whenever one of the variables is foreign.
    fn guards(&mut self, variables: &Variables, bound: &[VariableId], body: &Formula, truth: bool) -> bool {
        bound.iter().all(|&variable| {
            (self.has_all_nodes && variables[variable].sort == Sort::Node)
                || self.fixed(body, &[variable]) == Some(truth)
        })
    }

    /// The truth value that the formula has if these variables are foreign, whatever else is the case.
    fn fixed(&mut self, formula: &Formula, foreign: &[VariableId]) -> Option<bool> {
        match formula {
            Formula::Bool(truth) => Some(*truth),
            Formula::Fact(atom) => {
                atom.arguments.iter().any(|argument| is_among(argument, foreign)).then_some(false)
            }
            Formula::Call(define, arguments) => {
                let positions =
                    arguments.iter().enumerate().filter(|(_, argument)| is_among(argument, foreign));
                let key = (*define, positions.map(|(at, _)| VariableId::new(at)).collect::<Vec<_>>());
                if let Some(&known) = self.fixed.get(&key) {
                    return known;
                }
                let fixed = self.fixed(&self.task.spec.defines[*define].formula, &key.1);
                *self.fixed.entry(key).or_insert(fixed)
            }
            Formula::Reach(..) | Formula::Equal(..) => None,
            Formula::Compare(left, comparison, right) => {
                Some(comparison.accepts(self.value(left, foreign)?.cmp(&self.value(right, foreign)?)))
            }
            Formula::Not(inner) => self.fixed(inner, foreign).map(|truth| !truth),
            Formula::And(parts) => decided_by(false, parts.iter().map(|part| self.fixed(part, foreign))),
            Formula::Or(parts) => decided_by(true, parts.iter().map(|part| self.fixed(part, foreign))),
            Formula::Implies(premise, conclusion) => decided_by(
                true,
                [self.fixed(premise, foreign).map(|truth| !truth), self.fixed(conclusion, foreign)],
            ),
            Formula::Iff(left, right) => Some(self.fixed(left, foreign)? == self.fixed(right, foreign)?),
            Formula::Forall(_, body) => self.fixed(body, foreign).filter(|&truth| truth),
            Formula::Exists(_, body) => self.fixed(body, foreign).filter(|&truth| !truth),
        }
    }

    fn value(&mut self, number: &Number, foreign: &[VariableId]) -> Option<i64> {
        match number {
            Number::Int(value) => Some(*value),
            Number::Constant(constant) => self
                .task
                .ranges
                .iter()
                .all(|range| range.constant != *constant)
                .then(|| self.task.constants[*constant]),
            Number::Variable(_) => None,
            Number::Facts(atom) => {
                atom.arguments.iter().any(|argument| is_among(argument, foreign)).then_some(0)
            }
            Number::Nodes(_, body) => (self.fixed(body, foreign) == Some(false)).then_some(0),
            Number::Negative(inner) => self.value(inner, foreign)?.checked_neg(),
            Number::Sum(operands) => {
                operands.iter().try_fold(0i64, |sum, each| sum.checked_add(self.value(each, foreign)?))
            }
            Number::Product(left, right) => match (self.value(left, foreign), self.value(right, foreign)) {
                (Some(0), _) | (_, Some(0)) => Some(0),
                (left, right) => left?.checked_mul(right?),
            },
        }
    }
}

fn is_among(argument: &Argument, variables: &[VariableId]) -> bool {
    argument.variable().is_some_and(|variable| variables.contains(&variable))
}

/// An `or` is decided by one true part, an `and` by one false part.
fn decided_by(truth: bool, parts: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let parts: Vec<_> = parts.into_iter().collect();
    if parts.contains(&Some(truth)) {
        Some(truth)
    } else {
        parts.iter().all(Option::is_some).then_some(!truth)
    }
}
