//! End-to-end tests: each runs the `railverify` binary as a user would.

mod apply;
mod ccl;
mod check;
mod docs;
mod draw;
mod encodings;
mod explore;
mod explore_corpus;
mod formats;
mod gate;
mod invariants;
mod language;
mod layout_corpus;
mod layout_faults;
mod layouts;
mod limits;
mod membership;
mod preserves;
mod prove;
mod rcsd;
mod satisfies;
mod smt;
mod support;
mod update;
