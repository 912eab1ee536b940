//! Claims that are easy to get wrong, or to give up on. Each file states its own answers.

use crate::support::{Run, railverify};

fn prove_trap(name: &str, flags: &[&str]) -> Run {
    railverify(&[&["prove", &format!("tests/acceptance/traps/{name}.props")], flags].concat())
}

#[test]
fn a_claim_on_a_rule_is_about_all_declared_relations() {
    prove_trap("unmentioned", &[]).exits(0);
    prove_trap("unmentioned-applies", &[]).exits(0);
}
