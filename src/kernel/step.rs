//! Claims about all finite architectures.
//!
//! A rule preserves some properties if each of them holds after every step from where some of them hold.

use super::evidence::Refutation;
use super::{Checked, Kernel, require, unmet};
use crate::logic::step::{Method, Problem};
use crate::spec::{Property, PropertyId};
use crate::task::Task;
use crate::text::listed;
use crate::verdict::Verdict;

/// For writing one query.
const WORK: usize = 4_000_000;

impl Kernel<'_> {
    /// That the problem has no solution.
    pub(super) fn refute(&mut self, problem: &Problem, method: Method, obligation: String) -> Checked {
        self.discharge(&problem.task, obligation, &method.query(problem, WORK)?)
    }

    /// That no architecture has the properties and, if the claim has a rule, a match of that.
    pub(super) fn impossible(
        &mut self,
        task: &Task,
        properties: &[PropertyId],
        proof: &Refutation,
    ) -> Checked {
        require(proof.shows.is_empty(), "the query is about no property after the step")?;
        let obligation = match task.statement.rule() {
            Some(_) => "the rule applies nowhere that all the properties hold".into(),
            None => format!("no architecture satisfies {}", quoted(&proof.assumes)),
        };
        self.refute(&problem(task, properties, proof)?, proof.method, obligation)
    }

    pub(super) fn consecution(
        &mut self,
        task: &Task,
        properties: &[PropertyId],
        proofs: &[Refutation],
    ) -> Checked<Verdict> {
        for name in properties.iter().map(|&id| &task.spec.properties[id].name) {
            let is_shown = proofs.iter().any(|proof| proof.shows.contains(name));
            require(is_shown, &format!("some query shows that the step keeps `{name}`"))?;
        }
        for proof in proofs {
            let obligation =
                format!("every step from where the properties hold keeps {}", quoted(&proof.shows));
            self.refute(&problem(task, properties, proof)?, proof.method, obligation)?;
        }
        Ok(Verdict::Proved)
    }
}

fn problem<'a>(task: &Task<'a>, properties: &[PropertyId], proof: &Refutation) -> Checked<Problem<'a>> {
    let find = |name: &String| {
        let found = properties.iter().map(|&id| &task.spec.properties[id]).find(|it| it.name == *name);
        found.ok_or_else(|| unmet(format!("`{name}` is one of the claim's properties")))
    };
    let all = |names: &[String]| names.iter().map(find).collect::<Checked<Vec<&Property>>>();
    let rule = task.statement.rule().map(|rule| &task.spec.rules[rule]);
    Ok(Problem { task: *task, style: None, assumed: all(&proof.assumes)?, rule, broken: all(&proof.shows)? })
}

fn quoted(names: &[String]) -> String {
    listed(names.iter().map(|name| format!("`{name}`")))
}
