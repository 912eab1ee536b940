//! That no run of a station has a hazard, by an inductive invariant of its [`Model`].
//!
//! The clauses hold in every first state. From a state in which they hold, no hazard can happen, and every other
//! event leads to a state in which they hold. By induction on its length, no run has a hazard.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{Checked, Established, Kernel, Rejection, require, unmet};
use crate::budget::{Budget, Spent, Work};
use crate::interlocking::Model;
use crate::sat::{Circuit, Clause, Lit, Node, Solver, Violation};
use crate::smt::{self, Formula, Identity, Terms, Type};
use crate::verdict::Verdict;

/// Of gates within gates, which are walked recursively.
const MAX_DEPTH: usize = 200_000;

/// The variables and then the gates are numbered from 2. 1 is true, and a negative number is a negation.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Invariant {
    variables: Vec<String>,
    /// Each is the conjunction of earlier ones.
    gates: Vec<Vec<i64>>,
    clauses: Vec<Vec<i64>>,
}

impl Invariant {
    /// `circuit` is the model's, with more gates.
    pub fn new(model: &Model, circuit: &Circuit, clauses: &[Clause]) -> Self {
        let cone = circuit.cone(clauses.iter().flatten().copied());
        let variables = model.system.variables.iter().filter(|(lit, _)| cone.binary_search(lit).is_ok());
        let gates = cone.iter().filter(|&&lit| !circuit.inputs(lit).is_empty());
        let mut numbers = vec![-1; circuit.size()];
        let numbered = variables.clone().map(|(lit, _)| lit).chain(gates.clone()).zip(2..);
        numbered.for_each(|(lit, number)| numbers[lit.node()] = number);
        let spelt = |lits: &[Lit]| {
            lits.iter().map(|it| numbers[it.node()] * if it.is_negated() { -1 } else { 1 }).collect()
        };
        Self {
            variables: variables.map(|(_, name)| name.clone()).collect(),
            gates: gates.map(|&gate| spelt(circuit.inputs(gate))).collect(),
            clauses: clauses.iter().map(|clause| spelt(clause)).collect(),
        }
    }

    fn read(&self, model: &Model, circuit: &mut Circuit) -> Checked<Vec<Clause>> {
        let known: FxHashMap<_, _> = model.system.variables.iter().map(|(lit, name)| (name, *lit)).collect();
        let (mut lits, mut depths) = (vec![Lit::TRUE], vec![0; self.variables.len() + 1]);
        for name in &self.variables {
            lits.push(*known.get(name).ok_or_else(|| {
                unmet(format!("the certificate is for this station, which has no variable `{name}`"))
            })?);
        }
        let place = |number: &i64| (number.unsigned_abs() as usize).wrapping_sub(1);
        let resolved = |lits: &[Lit], numbers: &[i64]| -> Checked<Clause> {
            let lit = |number| Some(lits.get(place(number))?.negated_if(*number < 0));
            numbers
                .iter()
                .map(lit)
                .collect::<Option<_>>()
                .ok_or_else(|| unmet("each number is defined before its use"))
        };
        for gate in &self.gates {
            lits.push(circuit.all(resolved(&lits, gate)?));
            depths.push(gate.iter().map(|number| depths[place(number)] + 1).max().unwrap_or(0));
        }
        require(depths.iter().all(|&depth| depth <= MAX_DEPTH), "the gates are nested within the limit")?;
        self.clauses.iter().map(|clause| resolved(&lits, clause)).collect()
    }
}

impl Kernel<'_> {
    /// The verdict is `vacuous` if no train can pass a signal. Until one has, all stand where they were placed, so
    /// it is enough to look at each route by itself.
    pub fn no_hazard(&self, model: &Model, invariant: &Invariant, budget: Budget) -> Checked<Established> {
        let (system, station) = (&model.system, model.station);
        let mut solver = Solver::new(system.circuit.clone(), Work::new(budget, u64::MAX));
        let clauses = invariant.read(model, &mut solver.circuit)?;
        if let Some(place) = system.false_at_start(&mut solver, &clauses)?.first() {
            return Err(unmet(format!("clause {} of the invariant holds at the start", place + 1)));
        }
        if let Some(other) = self.solver {
            let obligation = "no event is a hazard or breaks the invariant, where that holds";
            let file = smt::file(obligation, &consecution(model, solver.circuit, &clauses).script());
            let fault = |error| Rejection::NoSolver(format!("cannot run `{}`: {error}", other.program()));
            let answer = other.answer(&file, budget).map_err(fault)?.ok_or(Spent)?;
            require(answer == "unsat", &format!("{obligation} (the solver answers {answer:?})"))?;
        } else if let Some(&Violation { action, clause }) = system.violations(&mut solver, &clauses)?.first()
        {
            let event = model.events[action].words(station).join(" ");
            return Err(unmet(match clause {
                Some(place) => format!("`{event}` keeps clause {} of the invariant", place + 1),
                None => format!("`{event}` is no hazard where the invariant holds"),
            }));
        }
        let moves = station.table.iter().any(|route| station.can_start_on(route));
        Ok(Established(if moves { Verdict::Proved } else { Verdict::Vacuous }))
    }
}

/// Unsatisfiable if there is no [`Violation`].
fn consecution(model: &Model, mut circuit: Circuit, clauses: &[Clause]) -> Formula {
    let (system, mut ways) = (&model.system, Vec::new());
    for threats in system.threats(&circuit, clauses) {
        let conditions = system.conditions(&mut circuit, clauses, &threats);
        ways.extend(conditions.into_iter().map(|condition| circuit.all(condition)));
    }
    let roots = clauses.iter().chain([&ways]).map(|clause| circuit.any(clause.iter().copied())).collect_vec();
    let (mut terms, mut made) = (Terms::new(), vec![smt::FALSE; circuit.size()]);
    for (lit, name) in &system.variables {
        made[lit.node()] = terms.constant("v", name, Type::Bool, Identity::Unknown);
    }
    let term = |terms: &mut Terms, made: &[_], lit: Lit| match lit.is_negated() {
        true => terms.not(made[lit.node()]),
        false => made[lit.node()],
    };
    for lit in circuit.cone(roots.iter().copied()) {
        if let Node::And(inputs) = circuit.node(lit) {
            let inputs = inputs.iter().map(|&input| term(&mut terms, &made, input)).collect_vec();
            made[lit.node()] = terms.all(inputs);
        }
    }
    let assertions = roots.into_iter().map(|root| term(&mut terms, &made, root)).collect();
    Formula { terms, assertions }
}
