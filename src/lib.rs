//! Proves structural properties of graph grammars at every size, or shows a small counterexample.

#![allow(dead_code, unused_imports)]

mod budget;
mod claims;
mod cli;
mod datalog;
mod derive;
mod fsp;
mod graph;
mod prove;
mod report;
mod rewrite;
mod smt;
mod spec;
mod syntax;
mod task;
#[cfg(test)]
mod testing;
mod text;
mod verdict;

pub use cli::main;
pub use verdict::Verdict;
