//! End-to-end tests: they run the `railverify` binary as a user would, and hold the manual to the code.

mod accidents;
mod apply;
mod architecture;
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
