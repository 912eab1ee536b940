//! A solution as plain facts, and its replay. Nothing that Z3 finds is shown before evaluation confirms it.

use itertools::Itertools;

use crate::budget::Stop;
use crate::datalog::{Database, first_failure};
use crate::graph::{Graph, Literal, Value};
use crate::logic::step::Problem;
use crate::rewrite::{Match, Rewriter, fresh_node};
use crate::spec::{Constants, RelationId};
use crate::verdict::Rewrite;

/// Of a solution that is replayed, with its rule. Writing it out does not read the clock.
const MAX_FACTS: usize = 500_000;

/// What a model of the solver says, as plain values.
#[derive(Clone)]
pub struct DecodedModel {
    pub constants: Constants,
    /// The values of the variables on the rule's left.
    pub matched: Vec<Literal>,
    /// Each with its number of copies.
    pub untouched: Vec<(RelationId, Vec<Literal>, usize)>,
}

impl DecodedModel {
    pub fn size(&self) -> usize {
        self.untouched.iter().map(|(.., copies)| copies).sum()
    }

    /// Drops facts for as long as it stays a solution.
    pub fn pruned(mut self, problem: &Problem) -> Result<Self, Stop> {
        loop {
            let before = self.untouched.len();
            for at in (0..before).rev() {
                let mut fewer = self.clone();
                fewer.untouched.remove(at);
                if Candidate::of(problem, &fewer)?.replay(problem)?.is_some() {
                    self = fewer;
                }
            }
            if self.untouched.len() == before {
                return Ok(self);
            }
        }
    }
}

pub struct Candidate {
    pub constants: Constants,
    pub before: Graph,
    pub found: Match,
}

impl Candidate {
    pub fn of(problem: &Problem, decoded: &DecodedModel) -> Result<Self, Stop> {
        let (spec, constants) = (problem.task.spec, &decoded.constants);
        let rule_size = || problem.rule.map_or(0, |rule| Rewriter { spec, rule, constants }.size());
        if !spec.admits(problem.task.statement, constants) || decoded.size() + rule_size() > MAX_FACTS {
            return Err(Stop::WorkLimit);
        }
        let mut before = Graph::new(spec);
        // So that no fresh node takes one of these names.
        for name in problem.names() {
            before.values.intern(name.datum());
        }
        let mut found: Match =
            decoded.matched.iter().map(|it| Some(before.values.intern(it.datum()))).collect();
        if let Some(rule) = problem.rule {
            found.resize(rule.variables.len(), None);
            let rewriter = Rewriter { spec, rule, constants };
            for (atom, copies) in rewriter.present(&rule.context).chain(rewriter.present(&rule.taken)) {
                let row = rewriter.row(atom, &found, &mut before);
                (0..copies).for_each(|_| before.add(atom.relation, &row));
            }
        }
        for (relation, cells, copies) in &decoded.untouched {
            let row = cells.iter().map(|cell| before.values.intern(cell.datum())).collect_vec();
            (0..*copies).for_each(|_| before.add(*relation, &row));
        }
        Ok(Self { constants: constants.clone(), before, found })
    }

    /// With its nodes named by their kinds, unless the problem names some itself.
    pub fn renamed(self, problem: &Problem) -> Self {
        if problem.names().iter().any(|name| matches!(name, Literal::Node(_))) {
            return self;
        }
        let (mut before, mut new) = self.before.canonically_named(problem.task.spec);
        let mut renamed = |old: Value| {
            *new[old].get_or_insert_with(|| match self.before.literal(old) {
                Literal::Node(_) => fresh_node(&mut before, "n"),
                other => before.values.intern(other.datum()),
            })
        };
        let found = self.found.iter().map(|value| value.map(&mut renamed)).collect();
        Self { before, found, ..self }
    }

    /// `None` if it is no solution. Without a rule, only the `facts` of the result mean anything.
    pub fn replay(&self, problem: &Problem) -> Result<Option<Rewrite>, Stop> {
        let (spec, constants, budget) = (problem.task.spec, &self.constants, problem.task.budget);
        let database = Database::new(spec, constants, &self.before);
        for property in &problem.assumed {
            if !database.holds(&property.variables, &property.formula, &[], budget)? {
                return Ok(None);
            }
        }
        let Some(rule) = problem.rule else {
            return Ok(Some(Rewrite { facts: self.before.sorted_facts(spec), ..Rewrite::default() }));
        };
        let rewriter = Rewriter { spec, rule, constants };
        let given = self.found.iter_enumerated().filter_map(|(variable, value)| Some((variable, (*value)?)));
        let Some(found) = rewriter.matches(&self.before, &given.collect_vec(), budget)?.pop() else {
            return Ok(None);
        };
        let after = rewriter.apply(&self.before, &found, budget)?;
        let step =
            Rewrite { constants: problem.task.chosen(constants), ..rewriter.describe(&self.before, &after) };
        for property in &problem.broken {
            if let failure @ Some(_) = first_failure(spec, constants, &after.graph, property, budget)? {
                let why = Some(format!("`{}` holds before the step, and not after it.", property.name));
                return Ok(Some(Rewrite { why, failure, ..step }));
            }
        }
        Ok(problem.broken.is_empty().then_some(step))
    }
}
