//! Guesses at lemmas in the shape of the goal: what it says of one view, where only its premises speak of others.

use itertools::Itertools;

use crate::derive::NodeProfile;
use crate::logic::transfer::{parts, with_formula};
use crate::spec::{Argument, Atom, Formula, GrammarId, Property, RelationId, Spec};

/// Each part of the goal, with a premise of another view replaced by the kinds that it gives its nodes in this one.
///
/// `profiles` has those of each view.
pub fn shadows(
    spec: &Spec,
    view: GrammarId,
    profiles: &[Vec<NodeProfile>],
    goal: &Property,
) -> Vec<Property> {
    let caster = Caster { spec, terminals: &spec.grammars[view].terminals, profiles };
    let foreign = parts(goal).into_iter().filter(|part| !caster.is_own(&part.formula));
    foreign.map(|part| with_formula(goal, caster.formula(&part.formula))).collect()
}

struct Caster<'a> {
    spec: &'a Spec,
    terminals: &'a [RelationId],
    profiles: &'a [Vec<NodeProfile>],
}

impl Caster<'_> {
    fn is_own(&self, formula: &Formula) -> bool {
        formula.relations(self.spec).iter().all(|relation| self.terminals.contains(relation))
    }

    fn formula(&self, formula: &Formula) -> Formula {
        match formula {
            Formula::Forall(bound, body) => Formula::Forall(bound.clone(), Box::new(self.formula(body))),
            Formula::Implies(premise, conclusion) => {
                Formula::Implies(Box::new(self.premise(premise)), Box::new(self.formula(conclusion)))
            }
            _ => formula.clone(),
        }
    }

    fn premise(&self, premise: &Formula) -> Formula {
        match premise {
            _ if self.is_own(premise) => premise.clone(),
            Formula::And(parts) => all(parts.iter().map(|part| self.premise(part))),
            Formula::Or(parts) => Formula::Or(parts.iter().map(|part| self.premise(part)).collect()),
            Formula::Fact(atom) => all((0..atom.arguments.len()).filter_map(|at| self.kinds(atom, at))),
            _ => Formula::Bool(true),
        }
    }

    /// That the variable at this position is of one of the kinds that nodes have there.
    fn kinds(&self, atom: &Atom, at: usize) -> Option<Formula> {
        let variable = atom.arguments[at].variable()?;
        let is_kind = |relation: &RelationId| {
            self.terminals.contains(relation) && self.spec.relations[*relation].columns.len() == 1
        };
        let there =
            self.profiles.iter().flatten().filter(|profile| profile.contains_key(&(atom.relation, at)));
        let kinds: Option<Vec<_>> =
            there.map(|profile| profile.keys().map(|column| column.0).find(is_kind)).collect();
        let is_of = |relation| {
            Formula::Fact(Atom {
                relation,
                arguments: vec![Argument::Variable(variable)],
                span: atom.span.clone(),
            })
        };
        kinds
            .filter(|kinds| !kinds.is_empty())
            .map(|kinds| Formula::Or(kinds.into_iter().unique().map(is_of).collect()))
    }
}

fn all(parts: impl Iterator<Item = Formula>) -> Formula {
    let parts = parts.filter(|part| !matches!(part, Formula::Bool(true))).collect_vec();
    if parts.is_empty() { Formula::Bool(true) } else { Formula::And(parts) }
}
