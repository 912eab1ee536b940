//! `P, Q consistent`: some architecture over the declared relations has all the properties.

use itertools::Itertools;

use super::entailment::core;
use super::invariant::listed;
use super::search::{
    Answer, GROWTH, Proof, proof_by_growth, proof_of, settle, settle_briefly, settle_quickly,
};
use crate::datalog::Database;
use crate::graph::{Fact, Graph};
use crate::kernel::evidence::Evidence;
use crate::logic::step::Method;
use crate::logic::step::Problem;
use crate::prove::Outcome;
use crate::prove::premises::premises;
use crate::spec::{Property, PropertyId};
use crate::task::Task;
use crate::verdict::{Contradiction, Counterexample, Witness};

pub fn consistent(task: &Task, properties: &[PropertyId]) -> Outcome {
    let problem = Problem {
        task: *task,
        style: None,
        assumed: properties.iter().unique().map(|&id| &task.spec.properties[id]).collect(),
        rule: None,
        broken: Vec::new(),
    };
    match settle(&problem) {
        Err(spent) => spent.into(),
        Ok(Answer::Found(found)) => {
            let facts = meeting_premises(&problem, found.facts);
            let reason = "They all hold where there are no facts. To ask for more, add a property such as `exists x: ...`.";
            let reason = facts.is_empty().then(|| reason.into());
            let evidence = Evidence::Witness(facts.iter().map(ToString::to_string).collect());
            Outcome { reason, witness: Some(Witness { facts }), ..Outcome::certified(evidence) }
        }
        Ok(Answer::Open(progress)) => Outcome::unknown(format!(
            "No contradiction was found. {} If you know an architecture that has the properties, claim that it \
             satisfies them.",
            progress.sentence("witness", "")
        )),
        Ok(Answer::Impossible(mut proofs)) => Core::of(problem, proofs.remove(0)).minimal(),
    }
}

/// A witness says little of a property whose premise it does not meet. So one is sought that meets more of those of the
/// file's own properties.
fn meeting_premises(problem: &Problem, mut witness: Vec<Fact>) -> Vec<Fact> {
    let Task { spec, constants, budget, .. } = problem.task;
    let is_own =
        |it: &&&Property| spec.claims.iter().any(|claim| claim.span.source.name == it.span.source.name);
    let premises = problem.assumed.iter().filter(is_own).flat_map(|it| premises(spec, it)).collect_vec();
    let mut wanted = problem.clone();
    for premise in premises.iter().map(|premise| &premise.is_met) {
        let mut graph = Graph::new(spec);
        witness.iter().for_each(|fact| graph.add_fact(spec, fact));
        wanted.assumed.push(premise);
        if Database::new(spec, constants, &graph).holds(&premise.variables, &premise.formula, &[], budget)
            != Ok(true)
        {
            match settle_briefly(&wanted.in_part_of_the_time()) {
                Ok(Answer::Found(better)) => witness = better.facts,
                _ => drop(wanted.assumed.pop()),
            }
        }
    }
    witness
}

/// Properties that contradict each other.
struct Core<'a> {
    problem: Problem<'a>,
    proof: Proof,
}

impl<'a> Core<'a> {
    fn of(mut problem: Problem<'a>, proof: Proof) -> Self {
        problem.assumed.retain(|property| proof.refutation.assumes.contains(&property.name));
        Self { problem, proof }
    }

    fn without(&self, dropped: std::ops::Range<usize>) -> Problem<'a> {
        let mut fewer = self.problem.in_part_of_the_time();
        fewer.assumed.drain(dropped);
        fewer
    }

    /// Drops ever shorter runs of properties that the same kind of proof can do without.
    fn narrow(&mut self) {
        // With quantifiers, each try that fails takes long. A search that fails, or else Z3, names few properties at once.
        if self.proof.level.method == Method::Quantifiers {
            let (all, level) = (self.problem.in_part_of_the_time(), self.proof.level);
            let from_z3 = || proof_of(&all.assuming(&core(&all, level).ok()??), level).ok()?;
            if let Some(proof) = proof_by_growth(&all).or_else(from_z3) {
                *self = Self::of(self.problem.clone(), proof);
                return;
            }
        }
        let mut length = self.problem.assumed.len();
        while length > 1 {
            length = length.div_ceil(2);
            for start in (0..self.problem.assumed.len()).step_by(length).rev() {
                let fewer = self.without(start..self.problem.assumed.len().min(start + length));
                if let Ok(Some(proof)) = proof_of(&fewer, self.proof.level) {
                    (self.problem.assumed, self.proof) = (fewer.assumed, proof);
                }
            }
        }
    }

    /// A property is known to be needed when the others have a witness.
    fn minimal(mut self) -> Outcome {
        self.narrow();
        let mut doubtful = Vec::new();
        for at in (0..self.problem.assumed.len()).rev() {
            let fewer = self.without(at..at + 1);
            match settle_quickly(&fewer, GROWTH) {
                Ok(Answer::Found(_)) => {}
                Ok(Answer::Impossible(mut proofs)) => {
                    (self.problem.assumed, self.proof) = (fewer.assumed, proofs.remove(0))
                }
                Ok(Answer::Open(_)) | Err(_) => doubtful.insert(0, self.problem.assumed[at]),
            }
        }
        let core = &self.problem.assumed;
        let minimality = match (core.len(), doubtful.is_empty()) {
            (1, _) => String::new(),
            (_, true) => " Without any one of them, the others can hold.".into(),
            _ => format!(" Whether it takes {} is not known.", listed(doubtful.iter().copied())),
        };
        let properties = core.iter().map(|property| property.name.clone()).collect();
        let contradiction = Contradiction { properties, is_minimal: doubtful.is_empty() };
        Outcome {
            reason: Some(format!(
                "No architecture of any size satisfies {}.{minimality}",
                listed(core.iter().copied())
            )),
            evidence: Some(Evidence::Impossible(self.proof.refutation)),
            ..Outcome::refuted(Counterexample::Contradiction(contradiction))
        }
    }
}
