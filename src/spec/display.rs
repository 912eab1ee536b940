//! Writes formulas back as the user would, whatever their spacing and comments were.

use itertools::Itertools;

use super::{Argument, Atom, Bulk, Cell, Formula, Number, Spec, Step, VariableId, Variables};
use crate::syntax::quoted;

/// How tightly a formula binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Quantifier,
    Iff,
    Implies,
    Or,
    And,
    Not,
}

pub struct Printer<'a> {
    spec: &'a Spec,
    names: index_vec::IndexVec<VariableId, String>,
}

impl<'a> Printer<'a> {
    pub fn new(spec: &'a Spec, variables: &Variables) -> Self {
        Self { spec, names: variables.iter().map(|variable| variable.name.clone()).collect() }
    }

    /// Writes `text` wherever the variable occurs.
    pub fn substitute(&mut self, variable: VariableId, text: String) {
        self.names[variable] = text;
    }

    pub fn formula(&self, formula: &Formula) -> String {
        self.within(Binding::Quantifier, formula)
    }

    fn within(&self, context: Binding, formula: &Formula) -> String {
        let all =
            |parts: &[Formula], binding, sign| parts.iter().map(|part| self.within(binding, part)).join(sign);
        let (binding, text) = match formula {
            Formula::Bool(value) => return value.to_string(),
            Formula::Fact(atom) => return self.atom(atom),
            Formula::Call(define, arguments) => {
                return self.applied(&self.spec.defines[*define].name, arguments);
            }
            Formula::Reach(step, from, to, fixed) => {
                let step = self.step(*step);
                return format!(
                    "reach({}, {}, {})",
                    if fixed.is_empty() { step.into() } else { self.applied(step, fixed) },
                    self.argument(from),
                    self.argument(to)
                );
            }
            Formula::Equal(left, right) => {
                (Binding::And, format!("{} == {}", self.names[*left], self.argument(right)))
            }
            Formula::Compare(left, comparison, right) => {
                (Binding::And, format!("{} {} {}", self.number(left), comparison.sign(), self.number(right)))
            }
            Formula::Not(inner) => match &**inner {
                Formula::Equal(left, right) => {
                    (Binding::And, format!("{} != {}", self.names[*left], self.argument(right)))
                }
                _ => (Binding::Not, format!("not {}", self.within(Binding::Not, inner))),
            },
            Formula::And(parts) => (Binding::And, all(parts, Binding::And, " and ")),
            Formula::Or(parts) => (Binding::Or, all(parts, Binding::Or, " or ")),
            Formula::Implies(premise, conclusion) => {
                // In last place a quantifier needs no brackets.
                let last = if context == Binding::Quantifier && is_quantified(conclusion) {
                    context
                } else {
                    Binding::Implies
                };
                (
                    Binding::Implies,
                    format!("{} -> {}", self.within(Binding::Or, premise), self.within(last, conclusion)),
                )
            }
            Formula::Iff(left, right) => (
                Binding::Iff,
                format!("{} <-> {}", self.within(Binding::Iff, left), self.within(Binding::Implies, right)),
            ),
            Formula::Exists(variables, body)
                if variables.iter().all(|&variable| self.names[variable] == "_") =>
            {
                return self.within(context, body);
            }
            Formula::Forall(variables, body) => {
                (Binding::Quantifier, self.quantified("forall", variables, body))
            }
            Formula::Exists(variables, body) => {
                (Binding::Quantifier, self.quantified("exists", variables, body))
            }
        };
        if binding < context { format!("({text})") } else { text }
    }

    fn quantified(&self, quantifier: &str, variables: &[VariableId], body: &Formula) -> String {
        let variables = variables.iter().map(|&variable| &self.names[variable]).join(", ");
        format!("{quantifier} {variables}: {}", self.formula(body))
    }

    pub fn step(&self, step: Step) -> &'a str {
        match step {
            Step::Relation(relation) => &self.spec.relations[relation].name,
            Step::Define(define) => &self.spec.defines[define].name,
        }
    }

    pub fn number(&self, number: &Number) -> String {
        match number {
            Number::Int(value) => value.to_string(),
            Number::Constant(constant) => self.spec.constant_names[*constant].clone(),
            Number::Variable(variable) => self.names[*variable].clone(),
            Number::Facts(atom) => format!("#{}", self.atom(atom)),
            Number::Nodes(variable, body) => {
                format!("#{{{}: {}}}", self.names[*variable], self.formula(body))
            }
            Number::Negative(inner) => format!("-{}", self.factor(inner)),
            Number::Product(left, right) => format!("{} * {}", self.factor(left), self.factor(right)),
            Number::Sum(operands) => {
                let signed = operands.iter().enumerate().map(|(at, operand)| match operand {
                    _ if at == 0 => self.number(operand),
                    Number::Negative(inner) => format!(" - {}", self.factor(inner)),
                    _ => format!(" + {}", self.factor(operand)),
                });
                signed.collect()
            }
        }
    }

    fn factor(&self, number: &Number) -> String {
        match number {
            Number::Sum(_) => format!("({})", self.number(number)),
            _ => self.number(number),
        }
    }

    pub fn atom(&self, atom: &Atom) -> String {
        self.applied(&self.spec.relations[atom.relation].name, &atom.arguments)
    }

    /// The printer must have the term's variables.
    pub fn bulk(&self, bulk: &Bulk) -> String {
        let cell = |cell: &Cell| match cell {
            Cell::Plain(argument) => self.argument(argument),
            Cell::Calculated(number) => self.number(number),
        };
        let bound = bulk.bound.iter().map(|&it| &self.names[it]).filter(|name| *name != "_").join(", ");
        let (name, row) = (&self.spec.relations[bulk.relation].name, bulk.row.iter().map(cell).join(", "));
        format!("{name}{{({row}) for {bound}: {}}}", self.formula(&bulk.formula))
    }

    fn applied(&self, name: &str, arguments: &[Argument]) -> String {
        format!("{name}({})", arguments.iter().map(|argument| self.argument(argument)).join(", "))
    }

    pub fn argument(&self, argument: &Argument) -> String {
        match argument {
            Argument::Variable(variable) => self.names[*variable].clone(),
            Argument::Any => "_".into(),
            Argument::Node(text) | Argument::Text(text) => quoted(text),
            Argument::Int(value) => value.to_string(),
            Argument::Constant(constant) => self.spec.constant_names[*constant].clone(),
        }
    }
}

fn is_quantified(formula: &Formula) -> bool {
    matches!(formula, Formula::Forall(..) | Formula::Exists(..))
}
