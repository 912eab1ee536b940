//! Proves structural properties of graph grammars at every size, or shows a small counterexample. It also checks track
//! layouts, control tables and FSP models. A [`Verifier`] runs each of these jobs, on files or on text in memory.
//!
//! ```
//! use railverify::{Counterexample, Verdict, Verifier};
//!
//! let results = Verifier::new().prove_text(
//!     "relation Node(n), next(a, b);
//!      grammar Ring {
//!        start Round;
//!        close: Round -> Node(a), Arc(a, a);
//!        step:  Arc(a, b) -> next(a, b);
//!        stop:  Arc(a, b) -> next(a, c), Node(c), Arc(c, b);
//!      }
//!      property all_around = forall a, b: reach(next, a, b);
//!      property no_loop = forall a: not next(a, a);
//!      claim Ring satisfies all_around, no_loop;",
//! )?;
//! let verdicts: Vec<_> = results.verdicts().collect();
//! assert_eq!(verdicts[0], ("Ring satisfies all_around", Verdict::Proved));
//! assert_eq!(verdicts[1], ("Ring satisfies no_loop", Verdict::Refuted));
//! let Some(Counterexample::Member { facts, .. }) = &results.outcomes()[1].counterexample else { panic!() };
//! assert_eq!(facts[1].to_string(), "next(n1, n1)");
//! # Ok::<(), railverify::InputError>(())
//! ```

#![warn(missing_docs)]
// A build for `cargo fuzz` has only the readers, and so takes a fraction of the time.
#![cfg_attr(fuzzing, allow(dead_code, missing_docs, unused_imports))]

mod api;
mod budget;
mod ccl;
mod claims;
mod cli;
mod datalog;
mod derive;
mod draw;
mod fsp;
#[cfg(fuzzing)]
pub mod fuzzing;
mod gate;
mod graph;
mod import;
mod inspect;
mod interlocking;
mod kernel;
#[cfg(not(fuzzing))]
mod library;
mod lint;
mod logic;
mod prove;
mod railway;
mod report;
mod requirement;
mod rewrite;
mod sat;
mod smt;
mod spec;
mod syntax;
mod task;
#[cfg(test)]
mod testing;
mod text;
mod threads;
mod verdict;

pub use verdict::Verdict;
#[cfg(not(fuzzing))]
pub use {
    budget::Cancellation,
    cli::main,
    graph::{Fact, Literal},
    library::{
        Blame, Change, ChangeKind, Counterexample, Finding, InputError, Outcome, Place, Problem, Prover,
        Rechecked, Results, Revision, Route, RouteTable, Standing, Station, Step, Verifier,
    },
};
