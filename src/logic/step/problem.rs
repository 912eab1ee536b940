//! The one question that these queries ask: is there a finite architecture like this?
//!
//! It may have facts of every declared relation: one that nothing mentions still holds values for quantifiers.

use itertools::Itertools;

use crate::graph::Literal;
use crate::logic::transfer::is_blind_to_other_values;
use crate::spec::{Argument, Cell, Formula, Property, RelationId, Rule, StyleId};
use crate::task::Task;

#[derive(Clone)]
pub struct Problem<'a> {
    pub task: Task<'a>,
    /// If there is one, it has only the facts of this style.
    pub style: Option<StyleId>,
    /// All of these hold in it.
    pub assumed: Vec<&'a Property>,
    /// This rule applies to it.
    pub rule: Option<&'a Rule>,
    /// One of these fails after the step, unless there are none. Without a rule, it fails in the architecture itself.
    pub broken: Vec<&'a Property>,
}

impl<'a> Problem<'a> {
    pub fn formulas(&self) -> impl Iterator<Item = &'a Formula> {
        let of_rule = self.rule.into_iter().flat_map(Rule::formulas);
        self.assumed.iter().chain(&self.broken).map(|property| &property.formula).chain(of_rule)
    }

    pub fn relations(&self) -> Vec<RelationId> {
        let spec = self.task.spec;
        self.style.map_or_else(|| spec.stored_relations(), |style| spec.terminals(style))
    }

    /// Those in which a search needs facts. The others are left out if no quantifier could tell.
    pub fn relations_that_matter(&self) -> Vec<RelationId> {
        let spec = self.task.spec;
        let guard = self.rule.and_then(|rule| rule.guard.as_ref()).map(|it| (&it.variables, &it.formula));
        let properties = self.assumed.iter().chain(&self.broken).map(|it| (&it.variables, &it.formula));
        let is_blind = |(variables, formula)| is_blind_to_other_values(&self.task, variables, formula);
        if !properties.chain(guard).all(is_blind) {
            return self.relations();
        }
        let terms = self.rule.into_iter().flat_map(Rule::terms).map(|term| term.term.relation);
        self.formulas().flat_map(|formula| formula.relations(spec)).chain(terms).sorted().dedup().collect()
    }

    pub fn is_extended(&self) -> bool {
        self.task.spec.is_extended(self.rule, self.formulas())
    }

    /// The same with only these of the assumed properties.
    pub fn assuming(&self, places: &[usize]) -> Self {
        Self { assumed: places.iter().map(|&at| self.assumed[at]).collect(), ..self.clone() }
    }

    /// For an attempt that must leave time for others.
    pub fn in_part_of_the_time(&self) -> Self {
        Self { task: Task { budget: self.task.budget.share(2), ..self.task }, ..self.clone() }
    }

    /// The nodes and texts that it names.
    pub fn names(&self) -> Vec<Literal> {
        let formulas = self.formulas().flat_map(|formula| formula.subformulas(self.task.spec));
        let terms = self.rule.into_iter().flat_map(Rule::terms).flat_map(|term| &term.term.arguments);
        let cells = self.rule.into_iter().flat_map(Rule::bulk_terms).flat_map(|bulk| &bulk.row);
        let cells =
            cells.filter_map(|cell| if let Cell::Plain(argument) = cell { Some(argument) } else { None });
        formulas
            .flat_map(Formula::own_arguments)
            .chain(terms)
            .chain(cells)
            .filter_map(name)
            .unique()
            .collect()
    }
}

pub fn name(argument: &Argument) -> Option<Literal> {
    match argument {
        Argument::Node(name) => Some(Literal::Node(name.clone())),
        Argument::Text(text) => Some(Literal::Text(text.clone())),
        _ => None,
    }
}
