//! Claims about all finite architectures, as queries: is there one with some properties, on which a step of a rule
//! breaks another?
//!
//! [`context`] has the one definition of a rule's effect, and [`encode`] the one walk over formulas. Each
//! [`Method`] gives a query that a solution of any size would satisfy, so `unsat` proves that there is none.

pub mod context;
pub mod encode;
mod instances;
pub mod problem;
mod quantified;
pub mod trigger;

use serde::{Deserialize, Serialize};

use crate::budget::Stop;
use crate::smt::{Formula, Identity, Term, Type};
use context::Context;
pub use instances::Breadth;
pub use problem::Problem;

/// How the query treats quantifiers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Method {
    /// They are left to the solver.
    Quantifiers,
    /// The same, with chosen laws of `reach`, and with some that relate the paths before the step to those after it.
    Paths(Laws, Detour),
    /// It has none, but instances. Each round instantiates at the values that the one before has brought up.
    Instances { breadth: Breadth, rounds: u8 },
}

/// What a query says of paths, besides that an edge is one and that they compose. Each law slows the proofs that do not
/// need it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Laws {
    None,
    /// A path has a first and a last edge.
    Unfolding,
    /// It has an edge at each end, and where edges do not branch, paths do not.
    Lines,
    /// One that leaves the nodes of a kind has an edge that does, and where edges do not branch, paths do not.
    Induction,
    /// All of these, and no path goes on for ever.
    All,
}

/// What a step may do to paths, besides keeping them. The numbers are those of two of the rule's variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Detour {
    None,
    /// Paths on one side of the step are paths on the other, if the first node is taken for the second.
    Merged(usize, usize),
    /// The only new edge leads from the first node to the second.
    Added(usize, usize),
}

impl Method {
    /// `work` is the most that writing the query may take, in the units of [`crate::smt::Terms::work`].
    pub fn query(self, problem: &Problem, work: usize) -> Result<Formula, Stop> {
        self.encode(problem, Context::new(problem, work))
    }

    /// A query in which each assumed property holds only if its switch is on.
    pub fn with_switches(self, problem: &Problem, work: usize) -> Result<(Formula, Vec<Term>), Stop> {
        let mut context = Context::new(problem, work);
        let switch = |_| context.terms.constant("switch", "", Type::Bool, Identity::Unknown);
        let switches: Vec<_> = problem.assumed.iter().map(switch).collect();
        context.switches.clone_from(&switches);
        Ok((self.encode(problem, context)?, switches))
    }

    fn encode<'a>(self, problem: &Problem<'a>, context: Context<'a>) -> Result<Formula, Stop> {
        let Context { terms, assertions, .. } = match self {
            Self::Quantifiers => quantified::encode(problem, context, None)?,
            Self::Paths(laws, detour) => quantified::encode(problem, context, Some((laws, detour)))?,
            // Instances know only of rules that move rows of a multiset.
            Self::Instances { .. } if problem.task.spec.is_extended(problem.rule, []) => {
                return Err(Stop::WorkLimit);
            }
            Self::Instances { breadth, rounds } => instances::encode(problem, context, breadth, rounds)?,
        };
        Ok(Formula { terms, assertions })
    }
}
