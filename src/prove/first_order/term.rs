//! Quantifier-free SMT terms, shared and simplified as they are built, and their SMT-LIB text.

use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::smt;
use crate::spec::Sort;

index_vec::define_index_type! { pub struct Term = u32; }
index_vec::define_index_type! { pub struct Function = u32; }

pub const FALSE: Term = Term::from_raw_unchecked(0);
pub const TRUE: Term = Term::from_raw_unchecked(1);
pub const ZERO: Term = Term::from_raw_unchecked(2);
pub const ONE: Term = Term::from_raw_unchecked(3);

/// Nodes and texts are only ever compared for equality, so they share one uninterpreted sort.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Type {
    Bool,
    Int,
    Name,
}

impl From<Sort> for Type {
    fn from(sort: Sort) -> Self {
        if sort == Sort::Int { Self::Int } else { Self::Name }
    }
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

struct Declaration {
    name: String,
    meaning: String,
    parameters: Vec<Type>,
    result: Type,
    identity: Identity,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Head {
    Bool(bool),
    Int(i64),
    Operator(&'static str, Type),
    Function(Function),
}

const NOT: Head = Head::Operator("not", Type::Bool);

pub struct Terms {
    nodes: IndexSet<(Head, SmallVec<[Term; 3]>), FxBuildHasher>,
    declarations: IndexVec<Function, Declaration>,
    /// The operands of all terms built so far, new or not: a measure of work.
    pub work: usize,
}

impl Terms {
    pub fn new() -> Self {
        let first = [Head::Bool(false), Head::Bool(true), Head::Int(0), Head::Int(1)];
        let nodes = first.into_iter().map(|head| (head, SmallVec::new())).collect();
        Self { nodes, declarations: IndexVec::new(), work: 0 }
    }

    fn make(&mut self, head: Head, operands: &[Term]) -> Term {
        self.work += operands.len();
        Term::new(self.nodes.insert_full((head, operands.into())).0)
    }

    fn head(&self, term: Term) -> Head {
        self.nodes[term.index()].0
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
        self.make(Head::Function(function), arguments)
    }

    /// The SMT-LIB name of a [`constant`](Self::constant).
    pub fn name(&self, constant: Term) -> String {
        self.declaration(constant).expect("the term is a constant").name.clone()
    }

    pub fn identity(&self, term: Term) -> Identity {
        match self.head(term) {
            Head::Int(_) => Identity::Literal,
            _ => self.declaration(term).map_or(Identity::Unknown, |declaration| declaration.identity),
        }
    }

    pub fn int(&mut self, value: i64) -> Term {
        self.make(Head::Int(value), &[])
    }

    pub fn as_int(&self, term: Term) -> Option<i64> {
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
        self.junction("and", TRUE, FALSE, parts)
    }

    pub fn any(&mut self, parts: impl IntoIterator<Item = Term>) -> Term {
        self.junction("or", FALSE, TRUE, parts)
    }

    fn junction(
        &mut self,
        operator: &'static str,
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
            _ => self.make(Head::Operator(operator, Type::Bool), &parts),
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
        if left == right || !self.may_equal(left, right) {
            return known(left == right);
        }
        self.make(Head::Operator("=", Type::Bool), &[left.min(right), left.max(right)])
    }

    pub fn differ(&mut self, left: Term, right: Term) -> Term {
        let equal = self.equal(left, right);
        self.not(equal)
    }

    /// Like [`Self::differ`], but spelt out for the solver even where it is known here.
    pub fn distinct(&mut self, left: Term, right: Term) -> Term {
        self.make(Head::Operator("distinct", Type::Bool), &[left, right])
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
            _ => self.make(Head::Operator("<=", Type::Bool), &[left, right]),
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
            _ => self.make(Head::Operator("ite", Type::Int), &[condition, amount, ZERO]),
        }
    }

    pub fn sum(&mut self, parts: impl IntoIterator<Item = Term>) -> Term {
        let (mut known, mut others) = (0i64, Vec::new());
        for part in parts {
            match self.as_int(part).and_then(|value| known.checked_add(value)) {
                Some(total) => known = total,
                None => others.push(part),
            }
        }
        if known != 0 || others.is_empty() {
            others.push(self.int(known));
        }
        if let [only] = others[..] { only } else { self.make(Head::Operator("+", Type::Int), &others) }
    }

    pub fn product(&mut self, left: Term, right: Term) -> Term {
        match self.as_int(left).zip(self.as_int(right)).and_then(|(left, right)| left.checked_mul(right)) {
            Some(value) => self.int(value),
            None => self.make(Head::Operator("*", Type::Int), &[left, right]),
        }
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

    /// Declarations and assertions. A term that is used twice gets a name.
    pub fn script(&self, assertions: &[Term]) -> String {
        let assertions = assertions.iter().filter(|&&term| term != TRUE).unique().collect_vec();
        let mut uses = vec![0usize; self.nodes.len()];
        let mut is_used = index_vec![false; self.declarations.len()];
        assertions.iter().for_each(|term| uses[term.index()] += 1);
        for (at, (head, operands)) in self.nodes.iter().enumerate().rev() {
            if uses[at] > 0 {
                operands.iter().for_each(|operand| uses[operand.index()] += 1);
                if let Head::Function(function) = *head {
                    is_used[function] = true;
                }
            }
        }
        let mut script = self.preamble(&is_used);
        let mut texts = vec![String::new(); uses.len()];
        for (at, (head, operands)) in self.nodes.iter().enumerate().filter(|&(at, _)| uses[at] > 0) {
            let (mut text, result) = match *head {
                Head::Bool(truth) => (truth.to_string(), Type::Bool),
                Head::Int(value) => (smt::int(value), Type::Int),
                Head::Operator(operator, result) => (operator.into(), result),
                Head::Function(id) => (self.declarations[id].name.clone(), self.declarations[id].result),
            };
            if !operands.is_empty() {
                let operand = |term: &Term| match uses[term.index()] {
                    1 => std::mem::take(&mut texts[term.index()]),
                    _ => texts[term.index()].clone(),
                };
                text = format!("({text} {})", operands.iter().map(operand).join(" "));
                if uses[at] > 1 {
                    script += &format!("(define-fun t{at} () {} {text})\n", result.name());
                    text = format!("t{at}");
                }
            }
            texts[at] = text;
        }
        assertions.iter().for_each(|term| script += &format!("(assert {})\n", texts[term.index()]));
        script
    }

    fn preamble(&self, is_used: &IndexVec<Function, bool>) -> String {
        let (mut script, mut distinct) = (format!("(declare-sort {} 0)\n", smt::NAME_SORT), Vec::new());
        for (Declaration { name, meaning, parameters, result, identity }, &is_used) in
            self.declarations.iter().zip(is_used)
        {
            let is_distinct = matches!(identity, Identity::Literal | Identity::Fresh);
            if is_used || is_distinct {
                let parameters = parameters.iter().map(|parameter| parameter.name()).join(" ");
                script += &smt::comment(meaning);
                script += &format!("(declare-fun {name} ({parameters}) {})\n", result.name());
                distinct.extend(is_distinct.then_some(name));
            }
        }
        if distinct.len() > 1 {
            script += &format!("(assert (distinct {}))\n", distinct.iter().join(" "));
        }
        script
    }
}

pub fn known(truth: bool) -> Term {
    if truth { TRUE } else { FALSE }
}

impl Type {
    fn name(self) -> &'static str {
        match self {
            Self::Bool => "Bool",
            Self::Int => "Int",
            Self::Name => smt::NAME_SORT,
        }
    }
}
