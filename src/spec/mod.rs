//! A `.props` file and those it uses, with every name looked up and every type checked.

mod analysis;
mod builder;
mod claim;
mod display;
mod formula;
mod grammar;
mod load;
mod look;
mod pattern;
mod recursion;
mod resolve;
mod rule;
mod shadow;
mod system;
mod wording;
mod written;

use index_vec::IndexVec;

pub use crate::syntax::ast::{Comparison, Expectation, Severity, Sort};
use crate::text::Span;
pub use builder::Builder;
pub use claim::{Claim, Range, Statement};
pub use display::Printer;
pub use formula::{Argument, Atom, Define, Formula, Number, Property, Step, Variable, Variables};
pub use grammar::{Call, Grammar, Nonterminal, Production, Style};
pub use load::{Loaded, undeclared_settings};
pub use look::{Look, Shape};
pub use pattern::{Pattern, PatternArgument, PatternTerm};
pub use recursion::Stratum;
pub use rule::{Bulk, Cell, Guard, Rule};
pub use shadow::unshadowed;
pub use system::{Base, System};
pub use wording::{Piece, Sum, Wording};
pub use written::{Role, Written};

macro_rules! ids {
    ($($name:ident),*) => { $(index_vec::define_index_type! { pub struct $name = u32; })* };
}
ids!(ArchitectureId, ConstantId, DefineId, GrammarId, PropertyId, RelationId, RuleId, StyleId, SystemId);
// Local to a grammar, and to an item.
ids!(NonterminalId, ProductionId, VariableId);

/// The most copies that `n * term` may ask for.
pub const MAX_MULTIPLICITY: i64 = 1_000_000;

#[derive(Debug, Default)]
pub struct Spec {
    pub constant_names: IndexVec<ConstantId, String>,
    /// As declared or `--set`. A claim with `for` ranges over others, so engines take [`Constants`] as an argument.
    pub constants: Constants,
    pub relations: IndexVec<RelationId, Relation>,
    /// What `draw` items say.
    pub looks: indexmap::IndexMap<RelationId, Look>,
    pub patterns: Vec<Pattern>,
    pub grammars: IndexVec<GrammarId, Grammar>,
    /// Every grammar is also here, as a style of one view.
    pub styles: IndexVec<StyleId, Style>,
    /// A define calls only those before it.
    pub defines: IndexVec<DefineId, Define>,
    /// The recursive defines, those that others use first.
    pub strata: Vec<Stratum>,
    pub properties: IndexVec<PropertyId, Property>,
    /// Of the properties that have one.
    pub wordings: rustc_hash::FxHashMap<PropertyId, Wording>,
    pub rules: IndexVec<RuleId, Rule>,
    pub architectures: IndexVec<ArchitectureId, Architecture>,
    pub systems: IndexVec<SystemId, System>,
    /// Only those of the file itself, not of the files it uses.
    pub claims: Vec<Claim>,
    /// The items of all its files.
    pub written: Vec<Written>,
}

/// A value for each constant.
pub type Constants = IndexVec<ConstantId, i64>;

#[derive(Clone, Debug)]
pub struct Relation {
    pub name: String,
    pub columns: Vec<Column>,
    /// It never has two copies of a fact.
    pub is_set: bool,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub sort: Sort,
}

/// An `architecture` item. Its atoms have no variables.
#[derive(Debug)]
pub struct Architecture {
    pub name: String,
    pub facts: Vec<Repeated<Atom>>,
    pub span: Span,
}

/// `times * term`.
#[derive(Clone, Debug)]
pub struct Repeated<T> {
    /// Holds no variable and no count.
    pub times: Number,
    pub term: T,
}

impl<T> Repeated<T> {
    /// `None` where the constants make it negative or larger than [`MAX_MULTIPLICITY`].
    pub fn checked_copies(&self, constants: &Constants) -> Option<usize> {
        let times = self.times.constant_value(constants)?;
        (0..=MAX_MULTIPLICITY).contains(&times).then_some(times as usize)
    }

    /// For constants that [`Spec::admits`], as the spec's own are.
    pub fn copies(&self, constants: &Constants) -> usize {
        self.checked_copies(constants).expect("the constants are admitted")
    }
}

impl Spec {
    /// Whether every multiplicity that the statement rests on is in range under these constants.
    pub fn admits(&self, statement: &Statement, constants: &Constants) -> bool {
        let in_range = |times: &Number| {
            times.constant_value(constants).is_some_and(|n| (0..=MAX_MULTIPLICITY).contains(&n))
        };
        self.multiplicities(statement).into_iter().all(|(times, _)| in_range(times))
    }

    /// Each `n` of an `n * term` in the statement's grammars, rule or architecture, with the place of the term.
    pub fn multiplicities(&self, statement: &Statement) -> Vec<(&Number, &Span)> {
        if let Statement::SystemSatisfies(system, property, _) = *statement {
            let parts = self.systems[system].parts(property);
            return parts.iter().flat_map(|part| self.multiplicities(part)).collect();
        }
        let views = statement.style().map_or(&[][..], |style| &self.styles[style].views);
        let productions = || views.iter().flat_map(|&view| &self.grammars[view].productions);
        let facts = productions()
            .flat_map(|production| &production.facts)
            .chain(statement.rule().into_iter().flat_map(|rule| self.rules[rule].terms()))
            .chain(statement.architecture().into_iter().flat_map(|id| &self.architectures[id].facts));
        let calls = productions().flat_map(|production| &production.calls);
        facts
            .map(|fact| (&fact.times, &fact.term.span))
            .chain(calls.map(|call| (&call.times, &call.term.span)))
            .collect()
    }

    /// Its rule, or those of its system.
    pub fn rules_of(&self, statement: &Statement) -> Vec<RuleId> {
        match statement {
            Statement::SystemSatisfies(system, ..) => self.systems[*system].rules.clone(),
            other => Vec::from_iter(other.rule()),
        }
    }

    /// Whether there is more to the rule or the formulas than rows of a multiset and plain paths: a set, a bulk term,
    /// a calculated value, or a `reach` with parameters.
    pub fn is_extended<'f>(
        &'f self,
        rule: Option<&'f Rule>,
        formulas: impl IntoIterator<Item = &'f Formula>,
    ) -> bool {
        let is_set = |relation: RelationId| self.relations[relation].is_set;
        let has_parameters =
            |formula: &&Formula| matches!(formula, Formula::Reach(.., fixed) if !fixed.is_empty());
        let mut formulas = formulas.into_iter().chain(rule.into_iter().flat_map(Rule::formulas));
        rule.is_some_and(|rule| {
            rule.bulk_terms().next().is_some()
                || !rule.calculated.is_empty()
                || rule.terms().any(|term| is_set(term.term.relation))
        }) || formulas.any(|formula| {
            formula.relations(self).into_iter().any(is_set)
                || formula.subformulas(self).iter().any(has_parameters)
        })
    }

    /// A library's relation, even if a user's has taken its name.
    pub fn library_relation(&self, name: &str) -> Option<RelationId> {
        let named = self.relations.indices().filter(|&id| unshadowed(&self.relations[id].name) == name);
        named.max_by_key(|&id| self.relations[id].name.len())
    }

    /// The same for a define.
    pub fn library_define(&self, name: &str) -> Option<DefineId> {
        let named = self.defines.indices().filter(|&id| unshadowed(&self.defines[id].name) == name);
        named.max_by_key(|&id| self.defines[id].name.len())
    }

    /// Its counterpart of the other's relation, if it has one with columns of the same sorts.
    pub fn counterpart(&self, other: &Relation) -> Option<RelationId> {
        let sorts = |relation: &Relation| relation.columns.iter().map(|it| it.sort).collect::<Vec<_>>();
        self.library_relation(&other.name).filter(|&id| sorts(&self.relations[id]) == sorts(other))
    }

    /// The terminals of all views of a style, in order and without repeats.
    pub fn terminals(&self, style: StyleId) -> Vec<RelationId> {
        let views = self.styles[style].views.iter();
        let mut terminals: Vec<_> = views.flat_map(|&view| self.grammars[view].terminals.clone()).collect();
        terminals.sort();
        terminals.dedup();
        terminals
    }
}
