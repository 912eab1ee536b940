//! End-to-end tests: each runs the `railverify` binary as a user would.

mod language;
mod support;
