//! The rows that might help to give a formula a truth value. It is a guess, and the solver need use none of them.

use itertools::Itertools;

use super::choice;
use crate::budget::Stop;
use crate::logic::step::context::{Block, Context, Row, Scope};
use crate::smt::{Identity, Term};
use crate::spec::{Atom, Formula, Number, RelationId, Sort, Step, VariableId};

const MAX_ROWS: usize = 1_000;
/// For one count: of facts, which may also be copies of one, and of nodes.
const MAX_FACTS: i128 = 4;
const MAX_NODES: i128 = 64;

pub struct Demand<'d, 'a> {
    pub context: &'d mut Context<'a>,
    pub rows: &'d mut Vec<Row>,
}

impl<'a> Demand<'_, 'a> {
    pub fn formula(&mut self, formula: &'a Formula, truth: bool, scope: &Scope<'a>) -> Result<(), Stop> {
        self.context.spend(1)?;
        match formula {
            Formula::Fact(atom) if truth => self.atom(atom, scope),
            Formula::Call(define, arguments) => {
                let define = &self.context.spec.defines[*define];
                let inner =
                    Scope::new(&define.variables, &self.context.values(arguments, scope), scope.state);
                self.formula(&define.formula, truth, &inner)
            }
            Formula::Reach(step, from, to, _) if truth => {
                let middle = choice::unknown(self.context, Sort::Node);
                let (from, to) = (self.context.value(from, scope), self.context.value(to, scope));
                self.edge(*step, [from, middle], scope)?;
                self.edge(*step, [middle, to], scope)
            }
            Formula::Compare(left, _, right) => self.counts(&[left.leaves(), right.leaves()].concat(), scope),
            Formula::Not(inner) => self.formula(inner, !truth, scope),
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().try_for_each(|part| self.formula(part, truth, scope))
            }
            Formula::Implies(premise, conclusion) => {
                self.formula(premise, !truth, scope)?;
                self.formula(conclusion, truth, scope)
            }
            Formula::Iff(left, right) => {
                let mut ways = [left, right].into_iter().cartesian_product([true, false]);
                ways.try_for_each(|(side, truth)| self.formula(side, truth, scope))
            }
            Formula::Forall(bound, body) | Formula::Exists(bound, body) => {
                self.body(bound, body, truth, scope)
            }
            _ => Ok(()),
        }
    }

    fn body(
        &mut self,
        bound: &[VariableId],
        body: &'a Formula,
        truth: bool,
        scope: &Scope<'a>,
    ) -> Result<(), Stop> {
        let values =
            bound.iter().map(|&it| choice::unknown(self.context, scope.variables[it].sort)).collect_vec();
        self.formula(body, truth, &scope.with(bound, &values))
    }

    fn edge(&mut self, step: Step, ends: [Term; 2], scope: &Scope) -> Result<(), Stop> {
        match step {
            Step::Relation(relation) => self.row(relation, &ends.map(Some)),
            Step::Define(define) => {
                let block = Block::of_step(self.context.spec, define, scope.state);
                self.formula(block.body, true, &block.scope.with(&block.bound, &ends))
            }
        }
    }

    /// About as many for each count as the numbers that it is compared with.
    fn counts(&mut self, leaves: &[&'a Number], scope: &Scope<'a>) -> Result<(), Stop> {
        let plain =
            leaves.iter().filter(|leaf| leaf.is_constant()).map(|leaf| self.context.plain_number(leaf));
        let plain = plain.collect_vec();
        let largest = plain.iter().filter_map(|&term| self.context.terms.as_int(term)).max().unwrap_or(0);
        leaves.iter().try_for_each(|leaf| match leaf {
            Number::Facts(atom) => (0..largest.clamp(1, MAX_FACTS)).try_for_each(|_| self.atom(atom, scope)),
            Number::Nodes(variable, body) => {
                (0..=largest.clamp(0, MAX_NODES)).try_for_each(|_| self.body(&[*variable], body, true, scope))
            }
            _ => Ok(()),
        })
    }

    fn atom(&mut self, atom: &Atom, scope: &Scope) -> Result<(), Stop> {
        let cells = self.context.cells(&atom.arguments, scope);
        self.row(atom.relation, &cells)
    }

    /// A count that copies of this row have met may come to need different facts: with other data, or one other node.
    pub fn siblings(&mut self, row: &Row) -> Result<(), Stop> {
        let columns = &self.context.spec.relations[row.relation].columns;
        let (nodes, data): (Vec<_>, Vec<_>) =
            (0..columns.len()).partition(|&at| columns[at].sort == Sort::Node);
        for open in if data.is_empty() { nodes.chunks(1).collect() } else { vec![&data[..]] } {
            let cells = row.cells.iter().enumerate().map(|(at, &cell)| (!open.contains(&at)).then_some(cell));
            self.row(row.relation, &cells.collect_vec())?;
        }
        Ok(())
    }

    pub fn row(&mut self, relation: RelationId, cells: &[Option<Term>]) -> Result<(), Stop> {
        let row = choice::row(self.context, relation, cells);
        let is_untouched = row.cells.iter().all(|&cell| self.context.terms.identity(cell) != Identity::Fresh);
        if is_untouched
            && !self.rows.iter().any(|other| other.relation == relation && other.cells == row.cells)
        {
            self.rows.push(row);
        }
        if self.rows.len() > MAX_ROWS { Err(Stop::WorkLimit) } else { Ok(()) }
    }
}
