//! Typed terms, shared (hash-consed) and simplified as they are built.

use index_vec::IndexVec;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

index_vec::define_index_type! { pub struct Term = u32; }
index_vec::define_index_type! { pub struct Function = u32; }

pub const FALSE: Term = Term::from_raw_unchecked(0);
pub const TRUE: Term = Term::from_raw_unchecked(1);
pub const ZERO: Term = Term::from_raw_unchecked(2);
pub const ONE: Term = Term::from_raw_unchecked(3);

/// Nodes and texts are only ever compared for equality, so their sorts are uninterpreted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    Int,
    Node,
    Text,
}

/// What is known of a name without asking the solver.
#[derive(Clone, Copy, PartialEq)]
pub enum Identity {
    Unknown,
    /// Anything but a fresh node.
    Old,
    /// Written in the spec. It differs from every other literal, and from fresh nodes.
    Literal,
    /// Made by the step.
    Fresh,
}

pub(super) struct Declaration {
    pub name: String,
    pub meaning: String,
    pub parameters: Vec<Type>,
    pub result: Type,
    pub identity: Identity,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Head {
    Bool(bool),
    Int(i128),
    Operator(Operator),
    Function(Function),
    Variable(u32, Type),
    /// Its operands are so many variables, then any triggers, then the body.
    Forall(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operator {
    Not,
    And,
    Or,
    Equal,
    Distinct,
    AtMost,
    Ite,
    Sum,
    Product,
}

const NOT: Head = Head::Operator(Operator::Not);

/// An operand is always older than its term.
pub struct Terms {
    pub(super) nodes: IndexSet<(Head, SmallVec<[Term; 3]>), FxBuildHasher>,
    /// Of each term, sorted.
    pub(super) free: IndexVec<Term, SmallVec<[Term; 4]>>,
    pub(super) declarations: IndexVec<Function, Declaration>,
    /// The operands of all terms built so far, new or not: a measure of work.
    pub work: usize,
}

impl Terms {
    pub fn new() -> Self {
        let (nodes, free, declarations) = Default::default();
        let mut terms = Self { nodes, free, declarations, work: 0 };
        for head in [Head::Bool(false), Head::Bool(true), Head::Int(0), Head::Int(1)] {
            terms.make(head, &[]);
        }
        terms
    }

    pub(super) fn make(&mut self, head: Head, operands: &[Term]) -> Term {
        self.work += operands.len();
        let term = Term::new(self.nodes.insert_full((head, operands.into())).0);
        if term == self.free.next_idx() {
            let bound = if let Head::Forall(variables) = head { &operands[..variables] } else { &[] };
            let inherited = operands.iter().flat_map(|&operand| &self.free[operand]).copied();
            let mut free: SmallVec<_> = inherited.filter(|variable| !bound.contains(variable)).collect();
            free.extend(matches!(head, Head::Variable(..)).then_some(term));
            free.sort_unstable();
            free.dedup();
            self.free.push(free);
        }
        term
    }

    fn operate(&mut self, operator: Operator, operands: &[Term]) -> Term {
        self.make(Head::Operator(operator), operands)
    }

    pub(super) fn head(&self, term: Term) -> Head {
        self.nodes[term.index()].0
    }

    pub(super) fn operands(&self, term: Term) -> &[Term] {
        &self.nodes[term.index()].1
    }

    pub fn type_of(&self, term: Term) -> Type {
        match self.head(term) {
            Head::Int(_) | Head::Operator(Operator::Ite | Operator::Sum | Operator::Product) => Type::Int,
            Head::Bool(_) | Head::Operator(_) | Head::Forall(_) => Type::Bool,
            Head::Function(function) => self.declarations[function].result,
            Head::Variable(_, own) => own,
        }
    }

    /// The terms whose conjunction it is.
    pub fn conjuncts(&mut self, term: Term) -> Vec<Term> {
        let operands = self.operands(term).to_vec();
        let parts = match self.head(term) {
            Head::Operator(Operator::And) => operands,
            NOT if self.head(operands[0]) == Head::Operator(Operator::Or) => {
                self.operands(operands[0]).to_vec().into_iter().map(|part| self.not(part)).collect()
            }
            _ => return vec![term],
        };
        parts.into_iter().flat_map(|part| self.conjuncts(part)).collect()
    }

    fn declaration(&self, term: Term) -> Option<&Declaration> {
        if let Head::Function(function) = self.head(term) { Some(&self.declarations[function]) } else { None }
    }

    /// `stem` is plain ASCII. The user's text goes into `meaning`, which becomes a comment.
    pub fn declare(&mut self, stem: &str, meaning: &str, parameters: Vec<Type>, result: Type) -> Function {
        let (name, meaning) = (format!("{stem}{}", self.declarations.len()), meaning.into());
        self.declarations.push(Declaration { name, meaning, parameters, result, identity: Identity::Unknown })
    }

    pub fn constant(&mut self, stem: &str, meaning: &str, result: Type, identity: Identity) -> Term {
        let function = self.declare(stem, meaning, Vec::new(), result);
        self.declarations[function].identity = identity;
        self.apply(function, &[])
    }

    pub fn apply(&mut self, function: Function, arguments: &[Term]) -> Term {
        let types = arguments.iter().map(|&argument| self.type_of(argument));
        assert!(types.eq(self.declarations[function].parameters.iter().copied()), "the arguments fit");
        self.make(Head::Function(function), arguments)
    }

    pub fn identity(&self, term: Term) -> Identity {
        match self.head(term) {
            Head::Int(_) => Identity::Literal,
            _ => self.declaration(term).map_or(Identity::Unknown, |declaration| declaration.identity),
        }
    }

    pub fn int(&mut self, value: impl Into<i128>) -> Term {
        self.make(Head::Int(value.into()), &[])
    }

    pub fn as_int(&self, term: Term) -> Option<i128> {
        if let Head::Int(value) = self.head(term) { Some(value) } else { None }
    }

    pub fn not(&mut self, term: Term) -> Term {
        match &self.nodes[term.index()] {
            (Head::Bool(truth), _) => known(!truth),
            (head, operands) if *head == NOT => operands[0],
            _ => self.make(NOT, &[term]),
        }
    }

    pub fn all(&mut self, parts: impl IntoIterator<Item = Term>) -> Term {
        self.junction(Operator::And, TRUE, FALSE, parts)
    }

    pub fn any(&mut self, parts: impl IntoIterator<Item = Term>) -> Term {
        self.junction(Operator::Or, FALSE, TRUE, parts)
    }

    fn junction(
        &mut self,
        operator: Operator,
        neutral: Term,
        decisive: Term,
        parts: impl IntoIterator<Item = Term>,
    ) -> Term {
        let mut parts: SmallVec<[Term; 8]> = parts.into_iter().filter(|&part| part != neutral).collect();
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [] => neutral,
            [only] => only,
            _ if parts.contains(&decisive) => decisive,
            _ => self.operate(operator, &parts),
        }
    }

    pub fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let unless = self.not(premise);
        self.any([unless, conclusion])
    }

    /// Of two terms of one type.
    pub fn may_equal(&self, left: Term, right: Term) -> bool {
        use Identity::*;
        let identities = (self.identity(left), self.identity(right));
        left == right
            || !matches!(identities, (Literal | Fresh, Literal | Fresh) | (Old, Fresh) | (Fresh, Old))
    }

    pub fn equal(&mut self, left: Term, right: Term) -> Term {
        assert_eq!(self.type_of(left), self.type_of(right));
        if left == right || !self.may_equal(left, right) {
            return known(left == right);
        }
        self.operate(Operator::Equal, &[left.min(right), left.max(right)])
    }

    pub fn differ(&mut self, left: Term, right: Term) -> Term {
        let equal = self.equal(left, right);
        self.not(equal)
    }

    /// Like [`Self::differ`], but spelt out for the solver even where it is known here.
    pub fn distinct(&mut self, left: Term, right: Term) -> Term {
        self.operate(Operator::Distinct, &[left, right])
    }

    /// That a row has the cells that are given.
    pub fn agree(&mut self, cells: impl IntoIterator<Item = Option<Term>>, row: &[Term]) -> Term {
        let pairs =
            cells.into_iter().zip(row).filter_map(|(cell, &other)| Some((cell?, other))).collect_vec();
        if !pairs.iter().all(|&(left, right)| self.may_equal(left, right)) {
            return FALSE;
        }
        let equations = pairs.into_iter().map(|(left, right)| self.equal(left, right)).collect_vec();
        self.all(equations)
    }

    /// That a row differs from each of the others.
    pub fn is_new<'r>(&mut self, row: &[Term], others: impl IntoIterator<Item = &'r [Term]>) -> Term {
        let repeats = others.into_iter().map(|other| self.agree(row.iter().copied().map(Some), other));
        let repeats = repeats.collect_vec();
        let is_repeat = self.any(repeats);
        self.not(is_repeat)
    }

    pub fn at_most(&mut self, left: Term, right: Term) -> Term {
        match (self.as_int(left), self.as_int(right)) {
            (Some(left), Some(right)) => known(left <= right),
            _ if left == right => TRUE,
            (Some(least @ 1..), None)
                if self.head(right) == Head::Operator(Operator::Ite) && self.operands(right)[1] == ONE =>
            {
                if least == 1 {
                    self.operands(right)[0]
                } else {
                    FALSE
                }
            }
            _ => self.operate(Operator::AtMost, &[left, right]),
        }
    }

    pub fn less(&mut self, left: Term, right: Term) -> Term {
        let at_least = self.at_most(right, left);
        self.not(at_least)
    }

    /// `amount` if the condition holds, and otherwise zero.
    pub fn when(&mut self, condition: Term, amount: Term) -> Term {
        match (condition, amount) {
            (TRUE, _) => amount,
            (FALSE, _) | (_, ZERO) => ZERO,
            _ => self.operate(Operator::Ite, &[condition, amount, ZERO]),
        }
    }

    pub fn sum(&mut self, parts: impl IntoIterator<Item = Term>) -> Term {
        let (mut known, mut others) = (0i128, Vec::new());
        for part in parts {
            match self.as_int(part).and_then(|value| known.checked_add(value)) {
                Some(total) => known = total,
                None => others.push(part),
            }
        }
        if known != 0 || others.is_empty() {
            others.push(self.int(known));
        }
        if let [only] = others[..] { only } else { self.operate(Operator::Sum, &others) }
    }

    pub fn product(&mut self, left: Term, right: Term) -> Term {
        match self.as_int(left).zip(self.as_int(right)).and_then(|(left, right)| left.checked_mul(right)) {
            Some(value) => self.int(value),
            None if left == ONE => right,
            None => self.operate(Operator::Product, &[left, right]),
        }
    }

    /// The weighted terms plus a constant.
    pub fn linear(&mut self, weighted: impl IntoIterator<Item = (i128, Term)>, constant: i128) -> Term {
        let mut parts = Vec::new();
        for (weight, term) in weighted.into_iter().filter(|&(weight, _)| weight != 0) {
            let weight = self.int(weight);
            parts.push(self.product(weight, term));
        }
        parts.push(self.int(constant));
        self.sum(parts)
    }

    pub fn negative(&mut self, term: Term) -> Term {
        let minus_one = self.int(-1);
        self.product(minus_one, term)
    }

    /// Adds to a square matrix the paths through one point, as a round of Warshall's algorithm does.
    pub fn close_through(&mut self, paths: &mut [Vec<Term>], middle: usize) {
        let others = (0..paths.len()).filter(|&point| point != middle);
        for (from, to) in others.clone().cartesian_product(others) {
            let through = self.all([paths[from][middle], paths[middle][to]]);
            paths[from][to] = self.any([paths[from][to], through]);
        }
    }
}

pub fn known(truth: bool) -> Term {
    if truth { TRUE } else { FALSE }
}
