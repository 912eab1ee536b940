//! A query with quantifiers that is satisfiable if the problem has a solution of any size.
//!
//! A predicate says which untouched facts there are. Counts and paths have no definition in first-order logic, so each
//! is an uninterpreted function with axioms. Take a solution, and give every function its true value: then each
//! assertion is true, so `unsat` proves that there is none. A model may be infinite or count wrongly, and shows nothing.
//!
//! A formula that the step cannot change is the same term before and after it, and is left out of the goal.

mod bulk;
mod counts;
mod paths;
mod thresholds;

use indexmap::IndexMap;
use itertools::Itertools;

use super::context::{Block, Context, Polarity, Scope, State};
use super::encode::{Encoded, Encoder, Usage};
use super::problem::Problem;
use super::{Detour, Laws};
use crate::budget::Stop;
use crate::logic::type_of;
use crate::smt::{FALSE, Function, Identity, ONE, TRUE, Term, Type};
use crate::spec::{Comparison, Number, Relation, RelationId, Rule, Sort, Step};

pub fn encode<'a>(
    problem: &Problem<'a>,
    context: Context<'a>,
    chosen: Option<(Laws, Detour)>,
) -> Result<Context<'a>, Stop> {
    let (has, projections, occurs, totals, sizes, closures, paths) = Default::default();
    let in_bulk =
        problem.rule.into_iter().flat_map(Rule::bulk_terms).map(|bulk| bulk.relation).unique().collect();
    let mut query = Quantified {
        context,
        laws: chosen.map(|(laws, _)| laws),
        in_bulk,
        has,
        projections,
        occurs,
        totals,
        sizes,
        closures,
        paths,
    };
    query.absorb_context();
    query.assert_sets();
    let assumed = query.assert_assumed(problem)?;
    query.assert_step(problem, &assumed)?;
    let changes = problem.rule.map(|rule| query.bulk_changes(rule)).transpose()?;
    chosen.into_iter().try_for_each(|(laws, detour)| query.assert_path_laws(laws, detour))?;
    if problem.rule.is_none() {
        query.assert_inclusions()?;
    }
    if matches!(query.laws, None | Some(Laws::Induction | Laws::All)) {
        query.assert_induction(chosen.is_some())?;
    }
    query.assert_bulk(&changes.unwrap_or_default());
    query.size_sets();
    query.relate_sizes()?;
    query.relate_totals();
    query.relate_copies();
    query.relate_values(problem);
    query.mention_rows();
    Ok(query.context)
}

struct Quantified<'a> {
    context: Context<'a>,
    /// `None` for a few of each kind.
    laws: Option<Laws>,
    /// The relations that a bulk term changes. Each has a second table, whose number follows those of all relations.
    in_bulk: Vec<RelationId>,
    /// By a table, and the least number of copies.
    has: IndexMap<(RelationId, i128), Function>,
    /// By a table and the columns that are given.
    projections: IndexMap<(RelationId, Vec<bool>), Function>,
    occurs: IndexMap<Type, Function>,
    /// Of the untouched facts, by a relation and the columns that are given.
    totals: IndexMap<(RelationId, Vec<bool>), Function>,
    /// Of sets of values, by the term that says what is in them, and its variable for that value.
    sizes: IndexMap<(Term, Term), Function>,
    /// Reflexive and transitive closures, by the term for an edge between the first two variables. Any others in it
    /// are parameters.
    closures: IndexMap<Term, Function>,
    /// The terms for an edge and for a path between those variables.
    paths: IndexMap<(Step, State), (Term, Term)>,
}

impl<'a> Quantified<'a> {
    fn relation_of(&self, table: RelationId) -> RelationId {
        RelationId::new(table.index() % self.context.spec.relations.len())
    }

    fn declared(&self, table: RelationId) -> &'a Relation {
        &self.context.spec.relations[self.relation_of(table)]
    }

    /// Whether no fact of the table can have these cells, as one is a node that the step makes.
    fn lacks(&self, table: RelationId, cells: &[Option<Term>]) -> bool {
        self.relation_of(table) == table && cells.iter().flatten().any(|&cell| self.is_fresh(cell))
    }

    fn column_types(&self, table: RelationId) -> Vec<Type> {
        self.declared(table).columns.iter().map(|column| type_of(column.sort)).collect()
    }

    /// That this fact is among the untouched ones.
    fn has(&mut self, relation: RelationId, row: &[Term]) -> Term {
        self.has_copies(relation, row, 1)
    }

    fn has_copies(&mut self, relation: RelationId, row: &[Term], copies: i128) -> Term {
        let (types, declared) = (self.column_types(relation), self.declared(relation));
        if declared.is_set && copies > 1 {
            return FALSE;
        }
        let terms = &mut self.context.terms;
        let function = *self.has.entry((relation, copies)).or_insert_with(|| {
            terms.declare(
                "has",
                &format!("{copies} or more untouched copies of a fact of {}", declared.name),
                types,
                Type::Bool,
            )
        });
        terms.apply(function, row)
    }

    /// That an untouched fact has the cells that are given. It has a function of its own, which can trigger instances
    /// as a quantifier cannot, and which all formulas share.
    fn has_some(&mut self, relation: RelationId, cells: &[Option<Term>]) -> Term {
        let (types, given) = (self.column_types(relation), cells.iter().flatten().copied().collect_vec());
        if given.len() == cells.len() {
            return self.has(relation, &given);
        }
        if given.is_empty() {
            let row = self.context.terms.variables(types, []);
            let has = self.has(relation, &row);
            return self.context.terms.exists(&row, has);
        }
        let key = (relation, cells.iter().map(Option::is_some).collect_vec());
        if !self.projections.contains_key(&key) {
            let row = self.context.terms.variables(types, []);
            let own =
                row.iter().zip(&key.1).filter_map(|(&cell, is_given)| is_given.then_some(cell)).collect_vec();
            let open = row.iter().copied().filter(|cell| !own.contains(cell)).collect_vec();
            let (has, declared) = (self.has(relation, &row), self.declared(relation));
            let mut columns = key
                .1
                .iter()
                .zip(&declared.columns)
                .map(|(&is_given, it)| if is_given { &*it.name } else { "_" });
            let meaning = format!("{}({}) among the untouched facts", declared.name, columns.join(", "));
            let terms = &mut self.context.terms;
            let function = terms.declare(
                "some",
                &meaning,
                own.iter().map(|&it| terms.type_of(it)).collect(),
                Type::Bool,
            );
            let (some, exists) = (terms.apply(function, &own), terms.exists(&open, has));
            let laws = [(has, terms.implies(has, some)), (some, terms.implies(some, exists))];
            laws.into_iter().for_each(|(trigger, law)| self.axiom(&[trigger], law));
            self.projections.insert(key.clone(), function);
        }
        self.context.terms.apply(self.projections[&key], &given)
    }

    fn is_fresh(&self, value: Term) -> bool {
        self.context.terms.identity(value) == Identity::Fresh
    }

    /// The one fact of a relation that the rule keeps is as good as an untouched one, and then triggers instances.
    fn absorb_context(&mut self) {
        let counts = self.context.kept.iter().map(|row| row.relation).counts();
        for row in std::mem::take(&mut self.context.kept) {
            if row.copies == ONE && counts[&row.relation] == 1 && !self.in_bulk.contains(&row.relation) {
                let is_there = self.has(row.relation, &row.cells);
                self.context.assertions.push(is_there);
            } else {
                self.context.kept.push(row);
            }
        }
    }

    /// The solver instantiates only at terms that it has met. This names those of the rule's facts, and says nothing.
    fn mention_rows(&mut self) {
        let rows = self.context.rows(State::Before).chain(&self.context.given).cloned().collect_vec();
        for row in rows {
            if self.has.contains_key(&(row.relation, 1)) && !row.cells.iter().any(|&cell| self.is_fresh(cell))
            {
                let (has, terms) = (self.has(row.relation, &row.cells), &mut self.context.terms);
                let name = terms.constant("mention", "", Type::Bool, Identity::Unknown);
                self.context.assertions.push(terms.equal(name, has));
            }
        }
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
        let (old, fresh) =
            (&variables[..matched], &variables.iter().copied().filter(|&it| self.is_fresh(it)).collect_vec());
        for (&old, &fresh) in old.iter().cartesian_product(fresh) {
            if self.context.terms.type_of(old) == Type::Node {
                let differs = self.context.terms.distinct(old, fresh);
                self.context.assertions.push(differs);
            }
        }
        let tables =
            self.has.keys().map(|&(table, _)| table).filter(|&table| self.relation_of(table) == table);
        for relation in tables.unique().collect_vec() {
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

    fn table(&self, relation: RelationId, state: State) -> RelationId {
        let is_changed = state == State::After && self.in_bulk.contains(&relation);
        if is_changed { relation + self.context.spec.relations.len() } else { relation }
    }

    fn occurs_unmatched(&mut self, value: Term, sort: Sort, state: State, polarity: Polarity) -> Term {
        if self.in_bulk.is_empty() {
            return self.occurs_untouched(value, sort, polarity);
        }
        let mut places = Vec::new();
        for (relation, declared) in self.context.spec.relations.iter_enumerated() {
            for at in declared.columns.iter().positions(|column| column.sort == sort) {
                let cells =
                    (0..declared.columns.len()).map(|column| (column == at).then_some(value)).collect_vec();
                let found = self.untouched(self.table(relation, state), &cells, Usage::Tested(polarity));
                places.extend(found.into_iter().map(|(is_there, _)| is_there));
            }
        }
        self.context.terms.any(places)
    }

    fn untouched(&mut self, relation: RelationId, cells: &[Option<Term>], usage: Usage) -> Vec<(Term, Term)> {
        if self.lacks(relation, cells) {
            return Vec::new();
        } else if usage == Usage::Counted {
            return vec![(TRUE, self.total(relation, cells))];
        }
        vec![(self.has_some(relation, cells), ONE)]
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
        self.reach_along(step, state, &[from, to])
    }

    fn reach_along(&mut self, step: Step, state: State, values: &[Term]) -> Encoded {
        let ((_, path), variables) = (self.edge_and_path(step, state)?, self.variables_of(step));
        Ok(self.context.terms.substituted(path, &variables, values))
    }
}

/// The cells, with these values in the place of the wildcards.
fn filled(cells: &[Option<Term>], values: &[Term]) -> Vec<Term> {
    let mut values = values.iter().copied();
    cells.iter().map(|cell| cell.or_else(|| values.next()).expect("each wildcard has a value")).collect()
}
