//! Puts new properties together from the formulas of other items.

use index_vec::{IndexVec, index_vec};

use super::{
    Argument, Atom, Formula, Number, Property, RelationId, Sort, Spec, Variable, VariableId, Variables,
};
use crate::text::Span;

/// Its variables all have different names, so what it makes can be written out and read again.
pub struct Builder<'a> {
    pub spec: &'a Spec,
    pub variables: Variables,
    span: Span,
}

type Images = IndexVec<VariableId, Option<VariableId>>;

impl<'a> Builder<'a> {
    pub fn new(spec: &'a Spec, span: &Span) -> Self {
        Self { spec, variables: Variables::new(), span: span.clone() }
    }

    /// It is called `wish` or, if that is taken, by a number after it.
    pub fn variable(&mut self, wish: &str, sort: Sort) -> VariableId {
        let is_free = |name: &String| {
            name == "_"
                || (self.variables.iter().all(|it| it.name != *name)
                    && !self.spec.constant_names.iter().any(|it| it == name))
        };
        let stem = wish.trim_end_matches(|c: char| c.is_ascii_digit() || c == '\'');
        let mut names = std::iter::once(wish.to_owned()).chain((2..).map(|number| format!("{stem}{number}")));
        self.variables.push(Variable { name: names.find(is_free).expect("there are ever more"), sort })
    }

    pub fn atom(&self, relation: RelationId, arguments: Vec<Argument>) -> Atom {
        Atom { relation, arguments, span: self.span.clone() }
    }

    pub fn fact(&self, relation: RelationId, arguments: Vec<Argument>) -> Formula {
        Formula::Fact(self.atom(relation, arguments))
    }

    pub fn finish(self, formula: Formula) -> Property {
        Property { name: String::new(), variables: self.variables, formula, span: self.span }
    }

    /// A formula over `variables`, of which each free one is paired with the one that takes its place here.
    pub fn copy(
        &mut self,
        variables: &Variables,
        formula: &Formula,
        free: &[(VariableId, VariableId)],
    ) -> Formula {
        let mut images = index_vec![None; variables.len()];
        free.iter().for_each(|&(old, new)| images[old] = Some(new));
        let mut formula = formula.clone();
        self.rename(&mut formula, variables, &mut images);
        formula
    }

    fn rename(&mut self, formula: &mut Formula, variables: &Variables, images: &mut Images) {
        match formula {
            Formula::Bool(_) => {}
            Formula::Fact(Atom { arguments, .. }) | Formula::Call(_, arguments) => {
                rename_arguments(arguments, images)
            }
            Formula::Reach(_, from, to, fixed) => {
                rename_arguments(fixed.iter_mut().chain([from, to]), images)
            }
            Formula::Equal(variable, other) => {
                *variable = images[*variable].expect("it is bound");
                rename_arguments([other], images);
            }
            Formula::Compare(left, _, right) => {
                [left, right].into_iter().for_each(|side| self.rename_number(side, variables, images));
            }
            Formula::Not(inner) => self.rename(inner, variables, images),
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter_mut().for_each(|part| self.rename(part, variables, images));
            }
            Formula::Implies(left, right) | Formula::Iff(left, right) => {
                [left, right].into_iter().for_each(|side| self.rename(side, variables, images));
            }
            Formula::Forall(bound, body) | Formula::Exists(bound, body) => {
                bound.iter_mut().for_each(|variable| self.bind(variable, variables, images));
                self.rename(body, variables, images);
            }
        }
    }

    fn bind(&mut self, variable: &mut VariableId, variables: &Variables, images: &mut Images) {
        let new = self.variable(&variables[*variable].name, variables[*variable].sort);
        images[std::mem::replace(variable, new)] = Some(new);
    }

    fn rename_number(&mut self, number: &mut Number, variables: &Variables, images: &mut Images) {
        match number {
            Number::Int(_) | Number::Constant(_) => {}
            Number::Variable(variable) => *variable = images[*variable].expect("it is bound"),
            Number::Facts(atom) => rename_arguments(&mut atom.arguments, images),
            Number::Nodes(variable, body) => {
                self.bind(variable, variables, images);
                self.rename(body, variables, images);
            }
            Number::Negative(inner) => self.rename_number(inner, variables, images),
            Number::Sum(operands) => {
                operands.iter_mut().for_each(|it| self.rename_number(it, variables, images))
            }
            Number::Product(left, right) => {
                [left, right].into_iter().for_each(|side| self.rename_number(side, variables, images));
            }
        }
    }
}

fn rename_arguments<'a>(arguments: impl IntoIterator<Item = &'a mut Argument>, images: &Images) {
    for argument in arguments {
        if let Argument::Variable(variable) = argument {
            *variable = images[*variable].expect("it is bound");
        }
    }
}

impl Formula {
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connected(parts.into_iter().collect(), true, Self::And)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::connected(parts.into_iter().collect(), false, Self::Or)
    }

    fn connected(mut parts: Vec<Self>, of_none: bool, connective: fn(Vec<Self>) -> Self) -> Self {
        if parts.len() > 1 { connective(parts) } else { parts.pop().unwrap_or(Self::Bool(of_none)) }
    }

    pub fn forall(variables: Vec<VariableId>, body: Self) -> Self {
        if variables.is_empty() { body } else { Self::Forall(variables, Box::new(body)) }
    }

    pub fn exists(variables: Vec<VariableId>, body: Self) -> Self {
        if variables.is_empty() { body } else { Self::Exists(variables, Box::new(body)) }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            Self::Bool(truth) => Self::Bool(!truth),
            Self::Compare(left, comparison, right) => Self::Compare(left, comparison.opposite(), right),
            other => Self::Not(Box::new(other)),
        }
    }

    /// The variables that it mentions and does not bind, in order.
    pub fn free_variables(&self) -> Vec<VariableId> {
        let (mut free, mut waiting) = (self.mentioned(), vec![self]);
        while let Some(formula) = waiting.pop() {
            waiting.extend(formula.parts());
            match formula {
                Self::Forall(bound, _) | Self::Exists(bound, _) => free.retain(|it| !bound.contains(it)),
                Self::Compare(left, _, right) => {
                    let leaves = [left.leaves(), right.leaves()].concat();
                    free.retain(|it| {
                        !leaves.iter().any(|leaf| matches!(leaf, Number::Nodes(bound, _) if bound == it))
                    });
                }
                _ => {}
            }
        }
        free
    }
}
