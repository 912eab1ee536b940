//! Sizes are known before anything is built.

use super::Compiler;
use super::scope::Scope;
use crate::fsp::syntax::ast::Body;
use crate::fsp::tests::{lts, model, network};
use crate::fsp::{Limits, Unfinished};
use crate::text::Diagnostics;

/// The message, then the steps of evaluation and the new labels that it took.
#[track_caller]
fn refusal(text: &str) -> (String, usize, usize) {
    let (model, mut warnings) = (model(text).unwrap(), Diagnostics::default());
    let mut compiler = Compiler::new(&model, Limits::NONE, &mut warnings);
    let Err(Unfinished::Invalid(error)) = compiler.network("P") else { panic!("not refused: {text}") };
    (error.message, model.globals.turns.get(), compiler.renamed.labels)
}

#[test]
fn the_size_of_a_primitive_process_is_worked_out_exactly() {
    for text in [
        "P = (a[1..3] -> {b, c} -> d[1..2].{x, y} -> P).",
        "P = (a[i:1..4][j:i..4] -> b[1..j] -> (when (i > 2) c -> P | d[k:0..i] -> e[k] -> P)).",
        "P = (a[i:0..5] -> if i % 2 then P else (b[1..2] -> c[i:0..i] -> (when (i) d -> P | e -> P))).",
        "set S = {x, y.z} P = (go[i:0..2] -> Q[i]), Q[i:0..2] = (when (i != 1) [s:S] -> b[s] -> P | c -> P).",
        "P = (a.{} -> b[1..9] -> P | c[1..2][i:1..3] -> d[1..i] -> P).",
    ] {
        let (model, mut warnings, built) = (model(text).unwrap(), Diagnostics::default(), lts(text, "P"));
        let Body::Primitive(primitive) = &model.requested("P").unwrap().0.body else { panic!("{text}") };
        let size = Compiler::new(&model, Limits::NONE, &mut warnings).size(primitive, &Scope::default());
        assert_eq!(size.unwrap(), built.state_count() + built.transition_count(), "{text}");
    }
}

#[test]
fn a_model_beyond_a_limit_is_refused_before_it_is_built() {
    let (size, labels) = ("limit of 30000000 states and transitions", "limit of 10000000 labels");
    let cases = [
        ("P = (a[1..1000] -> b[1..1000] -> c[1..1000] -> P).", size),
        ("P = (a[i:1..1000] -> b[j:1..1000] -> c[k:1..1000] -> d[i][j][k] -> P).", size),
        ("P = Q[0][0], Q[i:0..999][j:0..999] = (when (i > 0) a[k:0..99] -> Q[k][j]).", size),
        ("S = (s[1..1000] -> END). P = (a[1..100000] -> S; P).", size),
        (&format!("P = ({} P).", "a[i:0..1] -> ".repeat(5000)), size),
        ("P = Q[0][0], Q[0..1999][0..1999] = STOP.", "limit of 2000000 labels"),
        ("Q = (a[1..2000] -> Q). ||P = u[1..9000]:Q.", labels),
        ("Q = (a[1..2000] -> Q). ||P = {u[1..100]}::{v[1..100]}::Q.", labels),
        ("Q = (a[1..2000] -> Q). ||P = forall [i:1..9000] Q/{b[i]/a}.", labels),
        ("P = (a[1..4000] -> P)/{b[1..4000]/a}.", labels),
        ("Q(N=1) = (a[1..900] -> Q). ||P = u[i:1..2000000]:Q(i).", "limit of 10000 components"),
    ];
    for (text, cause) in cases {
        let (message, steps, made) = refusal(text);
        assert!(
            message.contains(cause) && steps < 100_000 && made == 0,
            "{text}: {message}, {steps}, {made}"
        );
    }
}

#[test]
fn what_guards_and_composition_keep_within_the_limits_is_built() {
    let guarded = "P = Q[0], Q[i:0..9999] = (when (i == 0) a[1..10000] -> P).";
    assert_eq!(lts(guarded, "P").transition_count(), 10_000);
    let merged = "A = (a -> A). B = (b -> B). ||AB = (A || B). ||P = forall [1..6000] AB/{a/b}.";
    assert_eq!(network(merged, "P").components.len(), 6000);
    let narrowed = "Q = (a[1..4000] -> Q). ||R = Q/{b/a[1..4000]}. ||P = {u[1..4000]}::R.";
    assert_eq!(network(narrowed, "P").alphabet().visible().len(), 4000);
}
