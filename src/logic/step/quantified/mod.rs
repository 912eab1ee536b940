//! A query with quantifiers that is satisfiable if the problem has a solution of any size.
//!
//! A predicate says which untouched facts there are. Counts and paths have no definition in first-order logic, so each
//! is an uninterpreted function with axioms. Take a solution, and give every function its true value: then each
//! assertion is true, so `unsat` proves that there is none. A model may be infinite or count wrongly, and shows nothing.
//!
//! A formula that the step cannot change is the same term before and after it, and is left out of the goal.

mod counts;
mod paths;
mod thresholds;

use indexmap::IndexMap;
use itertools::Itertools;

use super::context::{Block, Context, Polarity, Scope, State};
use super::encode::{Encoded, Encoder, Usage};
use super::problem::Problem;
use crate::budget::Stop;
use crate::logic::type_of;
use crate::smt::{FALSE, Function, Identity, ONE, TRUE, Term, Type};
use crate::spec::{Comparison, Number, RelationId, Sort, Step};

pub fn encode<'a>(problem: &Problem<'a>, context: Context<'a>) -> Result<Context<'a>, Stop> {
    let (has, occurs, totals, sizes, closures, paths) = Default::default();
    let mut query = Quantified { context, has, occurs, totals, sizes, closures, paths };
    let assumed = query.assert_assumed(problem)?;
    query.assert_step(problem, &assumed)?;
    query.assert_induction()?;
    query.relate_sizes()?;
    query.relate_totals();
    query.relate_copies();
    query.relate_values(problem);
    Ok(query.context)
}

struct Quantified<'a> {
    context: Context<'a>,
    /// By a relation, and the least number of copies.
    has: IndexMap<(RelationId, i128), Function>,
    occurs: IndexMap<Type, Function>,
    /// Of the untouched facts, by a relation and the columns that are given.
    totals: IndexMap<(RelationId, Vec<bool>), Function>,
    /// Of sets of values, by the term that says what is in them, and its variable for that value.
    sizes: IndexMap<(Term, Term), Function>,
    /// Reflexive and transitive closures, by the term for an edge between the first two variables of nodes.
    closures: IndexMap<Term, Function>,
    /// The terms for an edge and for a path between those variables.
    paths: IndexMap<(Step, State), (Term, Term)>,
}

impl Quantified<'_> {
    fn column_types(&self, relation: RelationId) -> Vec<Type> {
        self.context.spec.relations[relation].columns.iter().map(|column| type_of(column.sort)).collect()
    }

    /// That this fact is among the untouched ones.
    fn has(&mut self, relation: RelationId, row: &[Term]) -> Term {
        self.has_copies(relation, row, 1)
    }

    fn has_copies(&mut self, relation: RelationId, row: &[Term], copies: i128) -> Term {
        let types = self.column_types(relation);
        let Context { spec, terms, .. } = &mut self.context;
        let function = *self.has.entry((relation, copies)).or_insert_with(|| {
            terms.declare(
                "has",
                &format!("{copies} or more untouched copies of a fact of {}", spec.relations[relation].name),
                types,
                Type::Bool,
            )
        });
        terms.apply(function, row)
    }

    fn is_fresh(&self, value: Term) -> bool {
        self.context.terms.identity(value) == Identity::Fresh
    }

    /// Asserts it for all values of its free variables.
    fn axiom(&mut self, triggers: &[Term], body: Term) {
        let variables = self.context.terms.free_variables(body).to_vec();
        let axiom = self.context.terms.forall(&variables, triggers, body);
        self.context.assertions.push(axiom);
    }

    /// The values of an untouched fact occur. None of them is a fresh node, and nor is a matched value.
    fn relate_values(&mut self, problem: &Problem) {
        let matched = problem.rule.map_or(0, |rule| rule.matched);
        let variables = self.context.variables.clone();
        let (old, fresh) = variables.split_at(matched);
        for (&old, &fresh) in old.iter().cartesian_product(fresh) {
            if self.context.terms.type_of(old) == Type::Node {
                let differs = self.context.terms.distinct(old, fresh);
                self.context.assertions.push(differs);
            }
        }
        for relation in self.has.keys().map(|&(relation, _)| relation).unique().collect_vec() {
            let row = self.context.terms.variables(self.column_types(relation), []);
            let (has, mut consequences) = (self.has(relation, &row), Vec::new());
            let terms = &mut self.context.terms;
            for value in row {
                consequences
                    .extend(self.occurs.get(&terms.type_of(value)).map(|&it| terms.apply(it, &[value])));
                if terms.type_of(value) == Type::Node {
                    consequences.push(terms.is_new(&[value], fresh.chunks(1)));
                }
            }
            let consequences = terms.all(consequences);
            let body = terms.implies(has, consequences);
            self.axiom(&[has], body);
        }
        for (&occurs, &fresh) in self.occurs.get(&Type::Node).into_iter().cartesian_product(fresh) {
            let occurs = self.context.terms.apply(occurs, &[fresh]);
            self.context.assert_implies(occurs, FALSE);
        }
    }
}

impl<'a> Quantified<'a> {
    /// Variables for the block, and the term that says they are values of it.
    fn opened(&mut self, block: &Block<'a>) -> Result<(Vec<Term>, Term), Stop> {
        let types = block.bound.iter().map(|&variable| type_of(block.scope.variables[variable].sort));
        let variables = self.context.terms.variables(types, block.scope.values.iter().flatten().copied());
        let instance = self.instance(block, &variables, Polarity::Both)?;
        Ok((variables, instance))
    }
}

impl<'a> Encoder<'a> for Quantified<'a> {
    fn context(&mut self) -> &mut Context<'a> {
        &mut self.context
    }

    fn untouched(&mut self, relation: RelationId, cells: &[Option<Term>], usage: Usage) -> Vec<(Term, Term)> {
        if cells.iter().flatten().any(|&cell| self.is_fresh(cell)) {
            return Vec::new();
        } else if usage == Usage::Counted {
            return vec![(TRUE, self.total(relation, cells))];
        }
        let open = cells.iter().zip(self.column_types(relation)).filter(|(cell, _)| cell.is_none());
        let variables =
            self.context.terms.variables(open.map(|(_, own)| own), cells.iter().flatten().copied());
        let has = self.has(relation, &filled(cells, &variables));
        vec![(self.context.terms.exists(&variables, has), ONE)]
    }

    fn occurs_untouched(&mut self, value: Term, sort: Sort, _: Polarity) -> Term {
        let (terms, own) = (&mut self.context.terms, type_of(sort));
        let declare = || terms.declare("occurs", "It is in an untouched fact", vec![own], Type::Bool);
        let function = *self.occurs.entry(own).or_insert_with(declare);
        terms.apply(function, &[value])
    }

    fn comparison(
        &mut self,
        left: &'a Number,
        comparison: Comparison,
        right: &'a Number,
        scope: &Scope<'a>,
    ) -> Encoded {
        match self.without_integers(left, comparison, right, scope) {
            Some(term) => Ok(term),
            None => self.in_integers(left, comparison, right, scope),
        }
    }

    fn exists(&mut self, block: Block<'a>, _: Polarity) -> Encoded {
        let (variables, instance) = self.opened(&block)?;
        Ok(self.context.terms.exists(&variables, instance))
    }

    fn count(&mut self, block: Block<'a>) -> Encoded {
        let (variables, instance) = self.opened(&block)?;
        Ok(self.size(variables[0], instance))
    }

    fn reach(&mut self, step: Step, state: State, from: Term, to: Term) -> Encoded {
        let ((_, path), ends) = (self.edge_and_path(step, state)?, self.nodes::<2>());
        Ok(self.context.terms.substituted(path, &ends, &[from, to]))
    }
}

/// The cells, with these values in the place of the wildcards.
fn filled(cells: &[Option<Term>], values: &[Term]) -> Vec<Term> {
    let mut values = values.iter().copied();
    cells.iter().map(|cell| cell.or_else(|| values.next()).expect("each wildcard has a value")).collect()
}
