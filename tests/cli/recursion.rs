//! Recursive defines.

use itertools::Itertools;
use rand::{RngExt, SeedableRng};

use crate::support::{Run, Scratch, prove, read};

fn check(spec: &str, facts: &str) -> Run {
    Scratch::with(&[("s.props", spec), ("n.arch", facts)]).run(&["check", "n.arch", "-s", "s.props"])
}

/// `reach` is evaluated by other code. A `forall` keeps the last form from being a join, and the premises ask for
/// only some values of either argument.
#[test]
fn every_way_of_writing_a_closure_agrees_with_reach() {
    let bodies = [
        "next(a, b) or exists c: P(a, c) and next(c, b)",
        "next(a, b) or exists c: next(a, c) and P(c, b)",
        "next(a, b) or exists c: P(a, c) and P(c, b)",
        "exists c: next(a, c) and (c == b or P(c, b))",
        "next(a, b) or exists c: next(a, c) and forall d: d == c -> P(d, b)",
    ];
    let forms = [
        "forall a, b: ",
        "forall a, b: Mark(a) -> ",
        "forall a, b: marked(b) -> ",
        "forall a, b: a == \"n0\" -> ",
    ];
    let mut spec = "relation Mark(x), next(a, b); define marked(x) = Mark(x);
        define far(a, b) = exists c: next(a, c) and reach(next, c, b);
        define odd(a, b) = next(a, b) or exists c: next(a, c) and even(c, b);
        define even(a, b) = exists c: next(a, c) and odd(c, b);
        property mutual = forall a, b: far(a, b) <-> odd(a, b) or even(a, b);
        define apart(a, b) = (Mark(a) and Mark(b) and not p0(a, b)) or apart(b, a);
        property strata = forall a, b: Mark(a) and Mark(b) -> (apart(a, b) <-> not (far(a, b) and far(b, a)));"
        .to_owned();
    for (at, body) in bodies.iter().enumerate() {
        spec += &format!("define p{at}(a, b) = {};\n", body.replace('P', &format!("p{at}")));
        for (form, lead) in forms.iter().enumerate() {
            spec += &format!("property q{at}_{form} = {lead}(p{at}(a, b) <-> far(a, b));\n");
        }
    }
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for edges in [3, 6, 8, 10, 14] {
        let mut node = || random.random_range(0..9);
        let facts = (0..edges).map(|_| format!("next(n{}, n{})", node(), node())).join("\n");
        check(&spec, &format!("Mark{{n0, n3, n4}}\n{facts}")).exits(0).says(&["22 proved"]);
    }
}

#[test]
fn only_what_is_asked_about_is_derived() {
    let spec = "relation First(x), next(a, b);
        define path(a, b) = next(a, b) or exists c: path(a, c) and next(c, b);
        property all = forall a, b: First(a) and next(_, b) -> path(a, b);";
    // All of `path` would be over the limit on a table.
    let chain = (0..7000).map(|at| format!("next(n{at}, n{})\n", at + 1)).join("");
    check(spec, &format!("First(n0)\n{chain}")).exits(0);
    check(spec, &format!("First(n2)\n{chain}")).exits(1).says(&["2 violations", "a = n2, b = n1"]);
}

#[test]
fn what_has_no_least_fixpoint_or_needs_new_numbers_is_not_passed() {
    for body in ["not p(x)", "p(x) -> R(x)", "p(x) <-> R(x)", "#{y: p(y)} > 1"] {
        check(&format!("relation R(x); define p(x) = {body}; property q = p(_);"), "R(a)")
            .exits(2)
            .says(&["through a negation"]);
    }
    let depth = "relation R(x), next(a, b); property shallow = forall x, n: depth(x, n) -> n < 1;
        define depth(x, n: int) = (R(x) and n == 0) or exists y, m: depth(y, m) and next(y, x) and n == m + 1;";
    assert_ne!(check(depth, "R(a), next(a, b)").code, 0);
    let given = "relation R(x); define p(x) = R(x) or p(x); property q = forall x: p(x);";
    check(given, "R(a), p(b)").exits(3).says(&["only its formula can give"]);
}

#[test]
fn a_prover_says_unknown() {
    let spec = "relation N(x), next(a, b);
        grammar G { start S; one: S -> N(a), next(a, a); }
        define path(a, b) = next(a, b) or exists c: path(a, c) and next(c, b);
        property acyclic = forall a: not path(a, a);
        property some = N(_);
        architecture ring { next(a, b), next(b, a); }
        claim G satisfies acyclic, some;
        claim all consistent;
        claim ring satisfies acyclic;";
    let report = prove(spec, &["--format", "json"]).json();
    let verdicts = report["results"].as_array().unwrap().iter().map(|it| it["verdict"].as_str().unwrap());
    assert_eq!(verdicts.collect_vec(), ["unknown", "proved", "unknown", "refuted"]);
}

#[test]
fn a_recursive_define_is_no_relation_to_a_proof() {
    let spec = "relation next(a, b), Mark(x);
        define path(a, b) = next(a, b) or exists c: path(a, c) and next(c, b);
        property acyclic = forall a: not path(a, a);
        property marked = forall x: Mark(x) or next(x, _) or next(_, x);
        property clear = not Mark(_);
        architecture line { next(a, b); }
        rule close: [next(a, b)] empty => next(b, a) when not next(b, a);
        rule unmark: Mark(x) => empty;
        rule grow: [next(a, b)] empty => next(b, c);
        system S { start line; rules close, grow; }
        claim S satisfies acyclic;
        claim S satisfies clear using acyclic;
        claim unmark preserves marked;";
    let scratch = Scratch::with(&[("r.props", spec)]);
    let run = scratch.run(&["prove", "r.props", "--format", "json", "--certificate", "c.json"]);
    let report = run.says(&["the lemma `acyclic` is not proved"]).json();
    let verdicts = report["results"].as_array().unwrap().iter().map(|it| it["verdict"].as_str().unwrap());
    assert_eq!(verdicts.collect_vec(), ["unknown", "proved", "proved"]);
    scratch.edit("c.json", "not Mark(_)", "path(_, _) and not Mark(_)");
    scratch.run(&["recheck", "r.props", "c.json"]).exits(1).says(&["has no recursive define"]);
}

#[test]
fn a_rule_on_a_layout_may_recur_and_show_a_difference() {
    let spec = r#"define onward(e, f) = passage(e, f) or exists g, h, t: onward(e, g) and end_of(g, t) and end_of(h, t) and passage(h, f);
        property linked = forall e, f: track_end("loop", _, e) and track_end("loop", _, f) -> onward(e, f);
        const gap = 700;
        property spaced = forall s, u, t, p, q: at(s, t, p) and at(u, t, q) and signal_type(s, "main") and signal_type(u, "main") and p < q
          -> q - p >= 1000 * gap warning "{u} is {(q - p)/1000} m past {s}, not {gap}";"#;
    let scratch = Scratch::with(&[("s.props", spec), ("l.railml", &read("tests/layouts/loop.railml"))]);
    scratch
        .run(&["check", "l.railml", "-s", "s.props"])
        .exits(0)
        .says(&["proved   linked", "N1 is 600 m past A, not 700"]);
}
