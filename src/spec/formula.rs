//! Formulas, and the properties and defines that are made of them.

use std::collections::BTreeMap;

use index_vec::IndexVec;

use super::{Comparison, ConstantId, Constants, DefineId, RelationId, Sort, Spec, VariableId};
use crate::text::Span;

#[derive(Clone, Debug)]
pub struct Property {
    pub name: String,
    pub variables: Variables,
    pub formula: Formula,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Define {
    pub name: String,
    /// The parameters are the first `arity` variables.
    pub arity: usize,
    pub variables: Variables,
    pub formula: Formula,
}

/// The variables of one item. Each binding has its own entry, even if it shadows a name.
pub type Variables = IndexVec<VariableId, Variable>;

#[derive(Clone, Debug)]
pub struct Variable {
    /// `_` for the variable that stands for a wildcard in a call or a `reach`.
    pub name: String,
    pub sort: Sort,
}

#[derive(Clone, Debug)]
pub enum Formula {
    Bool(bool),
    Fact(Atom),
    /// No argument is `Any`.
    Call(DefineId, Vec<Argument>),
    /// Zero or more steps between two nodes. Last come the arguments of a define that has more parameters than the
    /// two ends. No argument is `Any`.
    Reach(Step, Argument, Argument, Vec<Argument>),
    /// Two values of one sort.
    Equal(VariableId, Argument),
    Compare(Number, Comparison, Number),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Implies(Box<Formula>, Box<Formula>),
    Iff(Box<Formula>, Box<Formula>),
    Forall(Vec<VariableId>, Box<Formula>),
    Exists(Vec<VariableId>, Box<Formula>),
}

#[derive(Clone, Debug)]
pub struct Atom {
    pub relation: RelationId,
    pub arguments: Vec<Argument>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Argument {
    Variable(VariableId),
    /// `_`
    Any,
    /// A node by name: in an architecture, or quoted in a formula.
    Node(String),
    Text(String),
    Int(i64),
    Constant(ConstantId),
}

/// What `reach` follows: it takes two nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Relation(RelationId),
    Define(DefineId),
}

#[derive(Clone, Debug)]
pub enum Number {
    Int(i64),
    Constant(ConstantId),
    Variable(VariableId),
    /// Occurrences of matching facts.
    Facts(Atom),
    /// Distinct values of the variable that satisfy the formula.
    Nodes(VariableId, Box<Formula>),
    Negative(Box<Number>),
    Sum(Vec<Number>),
    /// At least one factor [`is_constant`](Number::is_constant).
    Product(Box<Number>, Box<Number>),
}

impl Property {
    pub fn is_built_in(&self) -> bool {
        self.span.source.name.starts_with(super::shadow::PREFIX)
    }
}

impl Argument {
    pub fn variable(&self) -> Option<VariableId> {
        match self {
            Self::Variable(variable) => Some(*variable),
            _ => None,
        }
    }
}

impl Number {
    /// Whether it is made of numerals and constants alone.
    pub fn is_constant(&self) -> bool {
        match self {
            Self::Int(_) | Self::Constant(_) => true,
            Self::Variable(_) | Self::Facts(_) | Self::Nodes(..) => false,
            Self::Negative(inner) => inner.is_constant(),
            Self::Sum(operands) => operands.iter().all(Self::is_constant),
            Self::Product(left, right) => left.is_constant() && right.is_constant(),
        }
    }

    /// `None` if it is not constant, or does not fit 64 bits.
    pub fn constant_value(&self, constants: &Constants) -> Option<i64> {
        match self {
            Self::Int(value) => Some(*value),
            Self::Constant(constant) => Some(constants[*constant]),
            Self::Variable(_) | Self::Facts(_) | Self::Nodes(..) => None,
            Self::Negative(inner) => inner.constant_value(constants)?.checked_neg(),
            Self::Sum(operands) => operands
                .iter()
                .try_fold(0i64, |sum, operand| sum.checked_add(operand.constant_value(constants)?)),
            Self::Product(left, right) => {
                left.constant_value(constants)?.checked_mul(right.constant_value(constants)?)
            }
        }
    }

    /// A constant number as a polynomial in the `open` constants, with the others at their values.
    ///
    /// Maps each sorted product of constants to its coefficient, none zero. `None` as for
    /// [`Self::constant_value`], or if there are very many products.
    pub fn polynomial(
        &self,
        constants: &Constants,
        open: &[ConstantId],
    ) -> Option<BTreeMap<Vec<ConstantId>, i64>> {
        const MAX_PRODUCTS: usize = 100;
        let terms: Vec<(Vec<ConstantId>, i64)> = match self {
            Self::Int(value) => vec![(Vec::new(), *value)],
            Self::Constant(constant) if open.contains(constant) => vec![(vec![*constant], 1)],
            Self::Constant(constant) => vec![(Vec::new(), constants[*constant])],
            Self::Variable(_) | Self::Facts(_) | Self::Nodes(..) => return None,
            Self::Negative(inner) => {
                let terms = inner.polynomial(constants, open)?.into_iter();
                terms
                    .map(|(product, factor)| Some((product, factor.checked_neg()?)))
                    .collect::<Option<_>>()?
            }
            Self::Sum(operands) => {
                let operands = operands.iter().map(|operand| operand.polynomial(constants, open));
                operands.collect::<Option<Vec<_>>>()?.into_iter().flatten().collect()
            }
            Self::Product(left, right) => {
                let (left, right) = (left.polynomial(constants, open)?, right.polynomial(constants, open)?);
                itertools::iproduct!(&left, &right)
                    .map(|((a, m), (b, n))| {
                        Some((itertools::merge(a, b).copied().collect(), m.checked_mul(*n)?))
                    })
                    .collect::<Option<_>>()?
            }
        };
        let mut polynomial = BTreeMap::new();
        for (product, factor) in terms {
            let sum: &mut i64 = polynomial.entry(product).or_default();
            *sum = sum.checked_add(factor)?;
        }
        polynomial.retain(|_, factor| *factor != 0);
        (polynomial.len() <= MAX_PRODUCTS).then_some(polynomial)
    }

    /// Those that it calculates with, outside its counts.
    pub fn variables(&self) -> Vec<VariableId> {
        let variable =
            |leaf: &Number| if let Self::Variable(variable) = leaf { Some(*variable) } else { None };
        self.leaves().into_iter().filter_map(variable).collect()
    }

    /// Its value, given that of each leaf. `None` if a leaf has none, or beyond 128 bits.
    pub fn value(&self, leaf: &mut impl FnMut(&Number) -> Option<i128>) -> Option<i128> {
        match self {
            Self::Negative(inner) => inner.value(leaf)?.checked_neg(),
            Self::Sum(operands) => {
                operands.iter().try_fold(0i128, |sum, it| sum.checked_add(it.value(leaf)?))
            }
            Self::Product(left, right) => left.value(leaf)?.checked_mul(right.value(leaf)?),
            Self::Int(value) => Some((*value).into()),
            other => leaf(other),
        }
    }

    /// The numerals, constants, variables and counts that it is made of, left to right.
    pub fn leaves(&self) -> Vec<&Number> {
        match self {
            Self::Negative(inner) => inner.leaves(),
            Self::Sum(operands) => operands.iter().flat_map(Self::leaves).collect(),
            Self::Product(left, right) => [left.leaves(), right.leaves()].concat(),
            leaf => vec![leaf],
        }
    }
}

impl Formula {
    /// The formulas directly inside this one, those of its counts included.
    pub fn parts(&self) -> Vec<&Formula> {
        match self {
            Self::Bool(_) | Self::Fact(_) | Self::Call(..) | Self::Reach(..) | Self::Equal(..) => Vec::new(),
            Self::Not(inner) | Self::Forall(_, inner) | Self::Exists(_, inner) => vec![inner],
            Self::And(parts) | Self::Or(parts) => parts.iter().collect(),
            Self::Implies(left, right) | Self::Iff(left, right) => vec![left, right],
            Self::Compare(left, _, right) => (left.leaves().into_iter().chain(right.leaves()))
                .filter_map(|leaf| if let Number::Nodes(_, body) = leaf { Some(&**body) } else { None })
                .collect(),
        }
    }

    /// Every formula within this one, itself first. Each define that is used is entered once.
    pub fn subformulas<'a>(&'a self, spec: &'a Spec) -> Vec<&'a Formula> {
        let mut entered = rustc_hash::FxHashSet::default();
        let (mut found, mut waiting) = (Vec::new(), vec![self]);
        while let Some(formula) = waiting.pop() {
            found.push(formula);
            waiting.extend(formula.parts().into_iter().rev());
            let defines = formula.own_defines(spec).into_iter().filter(|&define| entered.insert(define));
            waiting.extend(defines.map(|define| &spec.defines[define].formula));
        }
        found
    }

    /// The defines that this formula uses itself, the bodies of recursive ones included.
    pub fn own_defines(&self, spec: &Spec) -> Vec<DefineId> {
        match self {
            Self::Call(define, _) | Self::Reach(Step::Define(define), ..) => vec![*define],
            _ if spec.strata.is_empty() => Vec::new(),
            _ => self.own_relations().into_iter().filter_map(|relation| spec.body_of(relation)).collect(),
        }
    }

    /// The relations that this formula mentions itself.
    pub fn own_relations(&self) -> Vec<RelationId> {
        match self {
            Self::Reach(Step::Relation(relation), ..) => vec![*relation],
            _ => self.own_atoms().into_iter().map(|atom| atom.relation).collect(),
        }
    }

    /// The atoms that this formula tests or counts itself, not those of its parts.
    pub fn own_atoms(&self) -> Vec<&Atom> {
        match self {
            Self::Fact(atom) => vec![atom],
            Self::Compare(left, _, right) => (left.leaves().into_iter().chain(right.leaves()))
                .filter_map(|leaf| if let Number::Facts(atom) = leaf { Some(atom) } else { None })
                .collect(),
            _ => Vec::new(),
        }
    }

    /// The arguments that this formula has itself, not those of its parts.
    pub fn own_arguments(&self) -> Vec<&Argument> {
        match self {
            Self::Call(_, arguments) => arguments.iter().collect(),
            Self::Reach(_, from, to, fixed) => fixed.iter().chain([from, to]).collect(),
            Self::Equal(_, other) => vec![other],
            _ => self.own_atoms().into_iter().flat_map(|atom| &atom.arguments).collect(),
        }
    }

    pub fn names_a_node(&self, spec: &Spec) -> bool {
        let mut arguments = self.subformulas(spec).into_iter().flat_map(Self::own_arguments);
        arguments.any(|argument| matches!(argument, Argument::Node(_)))
    }

    /// The variables of its own item that it mentions, free or bound, in order and without repeats.
    pub fn mentioned(&self) -> Vec<VariableId> {
        let (mut found, mut waiting) = (Vec::new(), vec![self]);
        while let Some(formula) = waiting.pop() {
            waiting.extend(formula.parts());
            found.extend(formula.own_arguments().into_iter().filter_map(Argument::variable));
            match formula {
                Self::Equal(variable, _) => found.push(*variable),
                Self::Compare(left, _, right) => {
                    for leaf in left.leaves().into_iter().chain(right.leaves()) {
                        found.extend(if let Number::Variable(variable) = leaf {
                            Some(*variable)
                        } else {
                            None
                        });
                    }
                }
                _ => {}
            }
        }
        found.sort();
        found.dedup();
        found
    }

    /// The relations it mentions, through defines too, in order and without repeats.
    pub fn relations(&self, spec: &Spec) -> Vec<RelationId> {
        let mut relations: Vec<_> =
            self.subformulas(spec).into_iter().flat_map(Self::own_relations).collect();
        relations.sort();
        relations.dedup();
        relations
    }
}
