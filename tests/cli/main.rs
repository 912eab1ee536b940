//! End-to-end tests: each runs the `railverify` binary as a user would.

mod check;
mod explore;
mod explore_corpus;
mod language;
mod prove;
mod satisfies;
mod smt;
mod support;
mod update;
