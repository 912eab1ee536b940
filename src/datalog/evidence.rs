//! Finds the facts that a violation rests on, so that the user can go to their lines.

use indexmap::IndexSet;

use super::evaluator::{Evaluator, Scope};
use super::{Halt, outermost};
use crate::graph::{Graph, Value};
use crate::spec::{Atom, DefineId, Formula, Number, Property, RelationId, Sort, Step};

/// For one violation.
pub const MAX_FACTS: usize = 24;
/// How many parts of a formula are asked for their facts. Defines can multiply them without bound.
const MAX_PARTS: usize = 1000;

/// A relation, and the position of a row in it.
pub type FactId = (RelationId, usize);

/// The facts that make the premises true and the counts what they are: up to one more than [`MAX_FACTS`].
pub fn facts<'a>(
    evaluator: &mut Evaluator<'a>,
    property: &'a Property,
    violation: &[Value],
) -> Result<IndexSet<FactId>, Halt> {
    let (variables, body) = outermost(&property.formula);
    let scope = evaluator.scope(&property.variables, &[]).with(&variables, violation);
    let mut support = Support { evaluator, facts: IndexSet::new(), parts: 0 };
    support.formula(&scope, body, false)?;
    support.facts.truncate(MAX_FACTS + 1);
    Ok(support.facts)
}

/// A node at fault may be in none of its violation's facts. It then gets the first fact that has it.
pub fn place_every_node(graph: &Graph, violations: &[Vec<Value>], facts: &mut [IndexSet<FactId>]) {
    let mut unplaced = Vec::new();
    for (at, violation) in violations.iter().enumerate() {
        let is_placed =
            |node| facts[at].iter().any(|&(relation, row)| graph.row(relation, row).contains(node));
        let nodes = violation.iter().filter(|&&value| graph.values.sort(value) == Sort::Node);
        unplaced.extend(nodes.filter(|node| !is_placed(node)).map(|&node| (node, at)));
    }
    if unplaced.is_empty() {
        return;
    }
    let mut first = index_vec::index_vec![None; graph.values.len()];
    for relation in graph.relations() {
        for (row, values) in graph.rows(relation).enumerate() {
            for &value in values {
                let earliest: &mut Option<(RelationId, u32)> = &mut first[value];
                if earliest
                    .is_none_or(|(other, at)| graph.line(relation, row) < graph.line(other, at as usize))
                {
                    *earliest = Some((relation, row as u32));
                }
            }
        }
    }
    for (node, at) in unplaced {
        facts[at].extend(first[node].map(|(relation, row)| (relation, row as usize)));
    }
}

struct Support<'e, 'a> {
    evaluator: &'e mut Evaluator<'a>,
    facts: IndexSet<FactId>,
    parts: usize,
}

impl<'a> Support<'_, 'a> {
    /// The formula has this truth value.
    fn formula(&mut self, scope: &Scope<'a>, formula: &'a Formula, truth: bool) -> Result<(), Halt> {
        self.parts += 1;
        if self.facts.len() > MAX_FACTS || self.parts > MAX_PARTS {
            return Ok(());
        }
        match (formula, truth) {
            (Formula::Fact(atom), true) => self.atom(scope, atom, 1),
            (Formula::Not(inner), _) => self.formula(scope, inner, !truth)?,
            (Formula::Call(define, arguments), _) => {
                let values = self.evaluator.values(scope, arguments);
                self.call(*define, &values, truth)?;
            }
            (Formula::And(parts), true) | (Formula::Or(parts), false) => {
                parts.iter().try_for_each(|part| self.formula(scope, part, truth))?;
            }
            (Formula::And(parts) | Formula::Or(parts), _) => {
                for part in parts {
                    if self.evaluator.holds(scope, part)? == truth {
                        return self.formula(scope, part, truth);
                    }
                }
            }
            (Formula::Implies(premise, conclusion), _) => {
                let applies = self.evaluator.holds(scope, premise)?;
                self.formula(scope, premise, applies)?;
                if applies {
                    self.formula(scope, conclusion, truth)?;
                }
            }
            (Formula::Iff(left, right), _) => {
                let left_holds = self.evaluator.holds(scope, left)?;
                self.formula(scope, left, left_holds)?;
                self.formula(scope, right, left_holds == truth)?;
            }
            (Formula::Exists(variables, body), true) | (Formula::Forall(variables, body), false) => {
                for witness in self.evaluator.first(scope, variables, body, truth, 1)? {
                    self.formula(&scope.with(variables, &witness), body, truth)?;
                }
            }
            (Formula::Compare(left, _, right), _) => {
                [left.leaves(), right.leaves()]
                    .concat()
                    .into_iter()
                    .try_for_each(|leaf| self.count(scope, leaf))?;
            }
            (Formula::Reach(step, from, to, fixed), true) if fixed.is_empty() => {
                let ends = self.evaluator.values(scope, [from, to]);
                for pair in self.evaluator.path(*step, ends[0], ends[1])?.windows(2).take(MAX_FACTS + 1) {
                    match *step {
                        Step::Define(define) => self.call(define, pair, true)?,
                        Step::Relation(id) => {
                            self.facts.extend(self.evaluator.row(id, pair).map(|row| (id, row)))
                        }
                    }
                }
            }
            // What is absent has no line.
            _ => {}
        }
        Ok(())
    }

    fn call(&mut self, define: DefineId, arguments: &[Value], truth: bool) -> Result<(), Halt> {
        let scope = self.evaluator.enter(define, arguments);
        self.formula(&scope, &self.evaluator.database.spec.defines[define].formula, truth)
    }

    fn count(&mut self, scope: &Scope<'a>, leaf: &'a Number) -> Result<(), Halt> {
        match leaf {
            Number::Facts(atom) => self.atom(scope, atom, MAX_FACTS + 1),
            Number::Nodes(variable, body) => {
                for counted in self.evaluator.first(scope, &[*variable], body, true, MAX_FACTS + 1)? {
                    self.formula(&scope.with(&[*variable], &counted), body, true)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn atom(&mut self, scope: &Scope<'a>, atom: &'a Atom, limit: usize) {
        let rows = self.evaluator.rows(scope, atom, limit);
        self.facts.extend(rows.into_iter().map(|row| (atom.relation, row)));
    }
}
