//! `P, Q consistent`: some architecture over the declared relations has all the properties.

use itertools::Itertools;

use super::invariant::listed;
use super::problem::Problem;
use super::search::{Answer, GROWTH, Proof, disprove, settle, settle_quickly};
use crate::spec::PropertyId;
use crate::task::Task;
use crate::verdict::{Contradiction, Counterexample, Decision, Obligation, Witness};

pub fn consistent(task: &Task, properties: &[PropertyId]) -> Decision {
    let problem = Problem {
        task: *task,
        assumed: properties.iter().unique().map(|&id| &task.spec.properties[id]).collect(),
        rule: None,
        broken: Vec::new(),
    };
    match settle(&problem) {
        Err(spent) => spent.into(),
        Ok(Answer::Found(found)) => {
            let reason = "They all hold where there are no facts. To ask for more, add a property such as `exists x: ...`.";
            let reason = found.facts.is_empty().then(|| reason.into());
            Decision { reason, witness: Some(Witness { facts: found.facts }), ..Decision::proved() }
        }
        Ok(Answer::Open(progress)) => Decision::unknown(format!(
            "No contradiction was found. {} If you know an architecture that has the properties, claim that it \
             satisfies them.",
            progress.sentence("witness", "")
        )),
        Ok(Answer::Impossible(mut proofs)) => Core { problem, proof: proofs.remove(0) }.minimal(),
    }
}

/// Properties that contradict each other.
struct Core<'a> {
    problem: Problem<'a>,
    proof: Proof,
}

impl<'a> Core<'a> {
    fn without(&self, dropped: std::ops::Range<usize>) -> Problem<'a> {
        let mut fewer = self.problem.in_part_of_the_time();
        fewer.assumed.drain(dropped);
        fewer
    }

    /// Drops ever shorter runs of properties that the same kind of proof can do without.
    fn narrow(&mut self) {
        let mut length = self.problem.assumed.len();
        while length > 1 {
            length = length.div_ceil(2);
            for start in (0..self.problem.assumed.len()).step_by(length).rev() {
                let fewer = self.without(start..self.problem.assumed.len().min(start + length));
                if let Ok(Some(proof)) = disprove(&fewer, self.proof.level, &mut Default::default()) {
                    (self.problem.assumed, self.proof) = (fewer.assumed, proof);
                }
            }
        }
    }

    /// A property is known to be needed when the others have a witness.
    fn minimal(mut self) -> Decision {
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
        let title = format!("no architecture satisfies {}", listed(core.iter().copied()));
        let minimality = match (core.len(), doubtful.is_empty()) {
            (1, _) => String::new(),
            (_, true) => " Without any one of them, the others can hold.".into(),
            _ => format!(" Whether it takes {} is not known.", listed(doubtful.iter().copied())),
        };
        let properties = core.iter().map(|property| property.name.clone()).collect();
        let contradiction = Contradiction { properties, is_minimal: doubtful.is_empty() };
        Decision {
            reason: Some(format!(
                "No architecture of any size satisfies {}.{minimality}",
                listed(core.iter().copied())
            )),
            explanation: vec![format!("The contradiction takes {}.", self.proof.summary())],
            obligations: vec![Obligation { title, script: self.proof.script }],
            ..Decision::refuted(Counterexample::Contradiction(contradiction))
        }
    }
}
