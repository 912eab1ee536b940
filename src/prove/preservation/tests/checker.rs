//! The checker refuses proofs that the search would never offer it.

use std::sync::Arc;

use crate::budget::{Budget, Work};
use crate::kernel::derivation::{ABSENT, Checker, Derivation, EntailmentId, Lemma, Proof};
use crate::logic::forms::count::{Count, Region};
use crate::logic::forms::form::{Edge, Entailment, Symbol, Term, tidy};
use crate::logic::forms::system::System;
use crate::logic::forms::unfolding::{End, Split};
use crate::spec::Spec;

const SPEC: &str = "relation B(x), e(x, y); rule r: empty => empty;
    grammar G { start S; s: S -> 2 * X(a); end: X(a) -> B(a); more: X(a) -> e(a, b), X(b); }
    claim r preserves G;";
// The symbols, as the system numbers them.
const B: usize = 0;
const E: usize = 1;
const S: usize = 2;
const X: usize = 3;
const END: EntailmentId = EntailmentId::Production(Symbol::from_usize_unchecked(X), 0);
const MORE: EntailmentId = EntailmentId::Production(Symbol::from_usize_unchecked(X), 1);

fn edge(symbol: usize, nodes: &[u32]) -> Edge {
    Edge::one(symbol.into(), nodes.iter().copied().map(Term::Node))
}

fn law(head: Edge, body: &[Edge]) -> Entailment {
    Entailment { head, body: tidy(body.to_vec()) }
}

fn step(law: EntailmentId, nodes: &[u32], below: &[(usize, u32, Arc<Derivation>)]) -> Arc<Derivation> {
    let below = below.iter().map(|(at, copies, step)| (*at, Count::of(*copies), step.clone())).collect();
    Arc::new(Derivation { law, nodes: nodes.iter().copied().map(Term::Node).collect(), times: None, below })
}

fn by(step: Arc<Derivation>) -> Proof {
    Proof::Derivation(Some(step))
}

fn accepts(goal: &Entailment, proof: Proof, lemmas: &[Lemma]) -> bool {
    let (spec, mut work) = (Spec::of(SPEC), Work::new(Budget::UNLIMITED, u64::MAX));
    let region = Region { base: spec.constants.clone(), open: Vec::new(), ranged: Vec::new() };
    let (system, _) =
        System::new(&super::task(&spec), &spec.grammars[0], &spec.rules[0], &region, &mut work).unwrap();
    Checker::default().accepts(goal, &proof, &system, lemmas, &mut work).unwrap()
}

#[test]
fn a_derivation_must_give_exactly_the_form() {
    let proof = || by(step(MORE, &[0, 1], &[(1, 1, step(END, &[1], &[]))]));
    assert!(accepts(&law(edge(X, &[0]), &[edge(E, &[0, 1]), edge(B, &[1])]), proof(), &[]));
    assert!(!accepts(&law(edge(X, &[0]), &[edge(E, &[0, 1]), edge(B, &[1]), edge(B, &[1])]), proof(), &[]));
    assert!(!accepts(&law(edge(X, &[2]), &[edge(E, &[0, 1]), edge(B, &[1])]), proof(), &[]));
}

#[test]
fn a_local_node_must_be_new() {
    let onto_the_port = law(edge(X, &[0]), &[edge(E, &[0, 0]), edge(X, &[0])]);
    assert!(!accepts(&onto_the_port, by(step(MORE, &[0, 0], &[])), &[]));
    let (start, more) = (EntailmentId::Production(S.into(), 0), step(MORE, &[0, 1], &[]));
    let shared = law(edge(S, &[]), &[edge(E, &[0, 1]), edge(E, &[0, 1]), edge(X, &[1]), edge(X, &[1])]);
    assert!(!accepts(&shared, by(step(start, &[0], &[(0, 2, more.clone())])), &[]));
    assert!(!accepts(&shared, by(step(start, &[0], &[(0, 1, more.clone()), (0, 1, more)])), &[]));
}

#[test]
fn a_lemma_serves_in_its_own_proof_only_for_less() {
    let (wrong, by_lemma) =
        (law(edge(X, &[0]), &[edge(E, &[0, 0])]), |id| by(step(EntailmentId::Lemma(id), &[0], &[])));
    let lemma = |proof| Lemma { law: wrong.clone(), proof };
    assert!(!accepts(&wrong, by_lemma(0), &[lemma(None)]));
    assert!(!accepts(&wrong, by_lemma(0), &[lemma(Some((0, by_lemma(0))))]));
    assert!(!accepts(&wrong, by_lemma(0), &[lemma(Some((1, by_lemma(1)))), lemma(Some((0, by_lemma(0))))]));
}

#[test]
fn every_case_needs_its_proof() {
    let goal = law(edge(X, &[0]), &[edge(X, &[0])]);
    let cases = |proofs| Proof::Cases(Split { edge: 0, end: End::Top }, proofs);
    let end = || by(step(END, &[0], &[]));
    assert!(accepts(&goal, cases(vec![end(), by(step(MORE, &[0, 2], &[]))]), &[]));
    assert!(!accepts(&goal, cases(vec![end()]), &[]));
    assert!(!accepts(&goal, cases(vec![end(), end()]), &[]));
}

#[test]
fn a_step_that_does_not_fit_is_not_passed_over() {
    let cut_off = law(edge(X, &[0]), &[edge(E, &[0, 1])]);
    assert!(!accepts(&cut_off, by(step(MORE, &[0, 1], &[(1, 1, step(END, &[5], &[]))])), &[]));
    assert!(!accepts(&cut_off, Proof::Derivation(None), &[]));
}

#[test]
fn no_form_has_the_node_that_stands_for_those_in_no_fact() {
    let nodes = vec![Term::Node(0), ABSENT];
    let body = [Edge::one(E.into(), nodes.iter().copied()), Edge::one(X.into(), [ABSENT])];
    let proof = by(Arc::new(Derivation { law: MORE, nodes, times: None, below: Vec::new() }));
    assert!(!accepts(&law(edge(X, &[0]), &body), proof, &[]));
}

#[test]
fn a_law_used_many_times_multiplies_all_but_its_head() {
    let (mark, again) = (edge(B, &[0]), edge(X, &[0]));
    let marking = law(again.clone(), &[mark.clone(), again.clone()]);
    assert_eq!(marking.iterated(Count::of(5)), Some(vec![mark.with_count(Count::of(5)), again.clone()]));
    assert_eq!(law(again.clone(), std::slice::from_ref(&mark)).iterated(Count::of(5)), None);
    assert_eq!(law(again.clone(), &[edge(B, &[1]), again]).iterated(Count::of(5)), None);
}
