//! Systems, and the terms that came with them: sets, bulk terms, calculated values and `reach` with parameters.

use serde_json::Value;

use crate::support::{Scratch, prove, railverify, read};

const LOCK: &str = "set Client(c), idle(), asks(c), holds(c); architecture free { idle(); }
    rule ask: [Client(c)] empty => asks(c); rule grant: idle(), asks(c) => holds(c); rule release: holds(c) => idle();
    property mutex = forall a, b: holds(a) and holds(b) -> a == b;
    system Lock { start free, Client; rules ask, grant, release; }
";

/// As a line of a `.arch` file.
fn written(fact: &Value) -> String {
    let [relation, arguments @ ..] = &fact.as_array().unwrap()[..] else { panic!("no relation") };
    format!(
        "{}({})\n",
        relation.as_str().unwrap(),
        arguments.iter().map(Value::to_string).collect::<Vec<_>>().join(", ")
    )
}

/// The benchmark has the other files.
#[test]
fn proofs_recheck_and_runs_are_shortest_and_replay() {
    let (scratch, shortest) = (Scratch::with(&[]), read("tests/acceptance/systems/shortest.tsv"));
    let path = |name: &str| scratch.path(name).display().to_string();
    for name in ["lock-service", "outside-the-style", "ticket", "token-ring", "toy-consensus"] {
        let file = format!("tests/acceptance/systems/{name}.props");
        let proof =
            railverify(&["prove", &file, "--certificate", &path("c.json"), "--format", "json"]).exits(0);
        assert_eq!(proof.stderr, "");
        let check = railverify(&["recheck", &file, &path("c.json")]).exits(0).stdout;
        for result in proof.json()["results"].as_array().unwrap() {
            let (claim, run) = (result["claim"].as_str().unwrap(), &result["counterexample"]);
            let Some(steps) = run["steps"].as_array() else {
                assert!(
                    check.contains(&format!("established {claim} (proved)"))
                        && result["invariant"].is_array()
                );
                continue;
            };
            assert!(shortest.contains(&format!("{name}.props\t{claim}\t{}\n", steps.len())), "{claim}");
            let line = |step: &Value| {
                let values = ["match", "fresh"].into_iter().flat_map(|key| step[key].as_object()).flatten();
                let values: String = values.map(|(variable, value)| format!(" {variable}={value}")).collect();
                format!("{}{values}\n", step["rule"].as_str().unwrap())
            };
            scratch.write(
                "start.arch",
                run["start"].as_array().unwrap().iter().map(written).collect::<String>(),
            );
            scratch.write("run.steps", steps.iter().map(line).collect::<String>());
            let replay = [
                "apply",
                &path("start.arch"),
                "--spec",
                &file,
                "--script",
                &path("run.steps"),
                "--format",
                "json",
                "--force",
            ];
            assert_eq!(railverify(&replay).exits(0).json()["facts"], run["facts"], "{claim}");
        }
    }
}

#[test]
fn a_proof_states_what_the_search_takes_for_granted() {
    let spec = "relation Link(l), Stop(s), end(l, s), Closed(s);
        architecture pair { Stop{a, b}, Link(l), end{(l, a), (l, b)}; }
        rule split: Link(l), end{(l, a), (l, b)} => Stop(s), Link{m, n}, end{(m, a), (m, s), (n, s), (n, b)};
        system Line { start pair; rules split; }
        property open = not Closed(_);
        property two_ends = forall l: Link(l) -> #end(l, _) == 2;
        property stops = forall s: end(_, s) -> Stop(s);
        property apart = forall x: Link(x) or Stop(x);
        claim Line satisfies open, two_ends, stops, apart;";
    let scratch = Scratch::with(&[("line.props", spec)]);
    scratch.run(&["prove", "line.props", "--certificate", "c.json"]).exits(0);
    scratch.run(&["recheck", "line.props", "c.json"]).exits(0).says(&["4 established"]);
}

#[test]
fn a_style_is_an_invariant_only_while_no_rule_leaves_it() {
    let scratch = Scratch::with(&[("ring.props", &read("tests/acceptance/systems/token-ring.props"))]);
    scratch
        .run(&["prove", "ring.props", "--certificate", "c.json", "--explain"])
        .exits(0)
        .says(&["preserves Ring"]);
    let sound = scratch.read("ring.props");
    for (old, new) in [
        (" when hole(_)", ""),
        ("start Ring; rules pass, insert, remove;", "start Ring, token; rules pass, insert, remove;"),
        ("=> hole(a), token(b)", "=> hole(a), token(b), token{c for c: link(c, _)}"),
        (
            "and hole(b);",
            "and hole(b) and forall c: token(c) or hole(c); relation log(c); rule note: empty => log(c);",
        ),
    ] {
        scratch.write("ring.props", sound.replacen(old, new, 1));
        if new.contains("note") {
            scratch.edit("ring.props", "rules pass, insert, remove;", "rules pass, insert, note;");
        }
        scratch
            .run(&["recheck", "ring.props", "c.json"])
            .exits(1)
            .says(&["rejected    Tokens satisfies can_move"]);
    }
}

#[test]
fn an_explained_invariant_can_be_pasted_back_and_is_otherwise_not_shown() {
    let text = format!("{LOCK} claim Lock satisfies mutex;");
    assert!(!prove(&text, &[]).exits(0).stdout.contains("property"));
    let explained = prove(&text, &["--explain"]).exits(0).stdout;
    let items: String =
        explained.lines().filter(|line| line.starts_with("    ")).map(|line| format!("{line}\n")).collect();
    let again =
        prove(&format!("{LOCK}{items} claim Lock satisfies mutex using mutex_1;"), &["--format", "json"])
            .exits(0);
    assert_eq!(again.json()["results"][0]["claim"], "Lock satisfies mutex");
    assert!(!again.stderr.contains("is not proved"), "{}", again.stderr);
}

#[test]
fn a_false_lemma_is_not_assumed_and_an_idle_rule_is_named() {
    let more = "property never = not holds(_); rule both: holds(a), holds(b) => empty;
        system Both { start free, Client; rules ask, grant, release, both; }
        claim Both satisfies mutex using never; claim Lock satisfies never using never expect refuted;";
    let run = prove(&format!("{LOCK}{more}"), &[]).exits(0);
    let run =
        run.says(&["the lemma `never` is not proved", "the rule `both` never applies in any run of `Both`"]);
    assert_eq!(run.stderr.matches("never applies").count(), 1);
}

#[test]
fn a_certificate_fails_once_the_system_is_unsafe() {
    let safe = format!("{LOCK} claim Lock satisfies mutex;");
    let scratch = Scratch::with(&[("l.props", &safe)]);
    scratch.run(&["prove", "l.props", "--certificate", "c.json"]).exits(0);
    for (old, new, obligation) in [
        ("start free, Client", "start free, Client, holds", "every start satisfies"),
        ("grant: idle(), asks(c)", "grant: [idle()] asks(c)", "every step of `grant` keeps"),
        (
            "rules ask, grant, release; }",
            "rules ask, grant, release, take; } rule take: asks(c) => holds(c);",
            "each rule",
        ),
        ("-> a == b", "-> a != b", "rejected"),
    ] {
        scratch.write("l.props", safe.replace(old, new));
        scratch.run(&["recheck", "l.props", "c.json"]).exits(1).says(&[obligation]);
    }
}

#[test]
fn a_system_without_a_start_is_vacuous_and_a_bounded_search_proves_nothing() {
    let none = "property some = holds(_); system None { start free; assume some; rules ask; } claim None satisfies mutex expect vacuous;";
    prove(&format!("{LOCK}{none}"), &[]).exits(0).says(&["`None` has no start"]);
    let far = "set at(n: int); architecture zero { at(0); } rule up: at(n) => at(n + 1);
        property low = forall n: at(n) -> n < 1000000000; system Far { start zero; rules up; } claim Far satisfies low;";
    prove(far, &["--timeout", "3"]).exits(3).says(&["unknown", "may not be reachable"]);
}

/// The search has no facts of `z`, so the proof must say why.
#[test]
fn a_relation_that_only_idle_rules_give_stays_empty() {
    let spec = "relation A(x), B(x), e(x, y), z();
        rule flip: z(), A(u), e{(y, x) for x, y: e(x, y)} => z(), B(u), e{(y, x) for x, y: e(x, y)};
        rule mark: B(u) => z(), e(u, u);
        property functional = forall x: #e(x, _) <= 1;
        system S { start A, e; assume functional; rules flip, mark; } claim S satisfies functional;";
    prove(spec, &["--explain"]).exits(0).says(&["not B(_) and not z()", "`flip`", "`mark`"]);
}

/// No variable joins the columns of `e` to that of `B`, yet `c` gets there.
#[test]
fn the_shortest_run_may_have_a_bulk_term_that_takes_values_from_anywhere() {
    let spec = "relation A(x), e(x, y); set B(x); architecture first { A(a), e(c, a); }
        rule rest: A(v) => B{x for x: not A(x)};
        rule one: [e(v, u)] empty => B(u) when not #B(_) > 1;
        rule back: A(v) => empty;
        property p = #B(_) <= #A(_); system S { start first, A; rules rest, one, back; } claim S satisfies p;";
    prove(spec, &[]).exits(1).says(&["Counterexample: 1 step from", "+ B(c)"]);
}

#[test]
fn the_shortest_run_may_make_more_nodes_than_model_checking_has() {
    let spec = "set A(x), B(x); architecture first { A(a), A(b), A(c), A(d), A(e); }
        rule tie: [A(v), B(v)] empty => empty; rule spawn: A(u) => A(v), B(w);
        property p = #B(_) <= #A(_); system S { start first, A; rules tie, spawn; } claim S satisfies p;";
    prove(spec, &[]).exits(1).says(&["Counterexample: 6 steps from a start of 5 facts"]);
}

#[test]
fn a_claim_for_every_value_is_refuted_at_the_least_that_breaks_it() {
    let spec = "const k = 1; relation A(x); architecture one { A(a); }
        rule more: [A(x)] empty => A(y) when #A(_) < k; system S { start one; rules more; }
        property few = #A(_) <= 4; property many = #A(_) <= 20; claim S satisfies few, many for k >= 1;";
    prove(spec, &[]).exits(1).says(&["4 steps from a start of 1 fact, with k = 5", "with k = 21"]);
}

#[test]
fn claims_on_one_rule_know_sets_bulk_terms_and_calculations() {
    let text = "set on(x), n(i: int); relation lamp(x), e(x, y); define hop(t, x, y) = e(x, y) and x != t;
        rule light: [lamp(x)] empty => on(x); rule all: empty => on{x for x: lamp(x)}; rule off: lamp{x for x: true} => empty;
        rule up: n(i) => n(i + 1); rule down: n(i) => n(i - 1); rule cut: e(x, y) => empty;
        property once = forall x: #on(x) <= 1; property lit = forall x: on(x) -> lamp(x);
        property positive = forall i: n(i) -> i > 0; property twice = exists x: #on(x) == 2;
        property open = forall t, x, y: e(x, y) and lamp(t) -> not reach(hop(t), y, x);
        system Lamps { start lamp; rules light, all; }
        claim Lamps preserves once, lit; claim off preserves lit expect refuted;
        claim up preserves positive; claim down preserves positive expect refuted; claim cut preserves open;
        claim twice consistent expect refuted; claim once, lit consistent;";
    prove(text, &[])
        .exits(0)
        .says(&["proved   light preserves once, lit", "proved   all preserves once, lit"]);
}

#[test]
fn apply_and_check_know_them_too() {
    let spec = "set seen(x), done; relation e(x, y), n(i: int); define hop(t, x, y) = e(x, y) and x != t;
        rule sweep: [e(a, b)] e{(a, y) for y: true} => seen{y for y: e(a, y)}, done() when e(a, a);
        rule double: n(i) => n(2 * i);
        property robust = forall t: e(t, \"c\") -> reach(hop(t), \"a\", \"c\") and not done();";
    let facts = "e(a, a), e(a, b), e(a, b), e(b, c)\nseen(b), seen(b)\nn(9223372036854775807)\n";
    let scratch = Scratch::with(&[("s.props", spec), ("a.arch", facts)]);
    let swept = scratch
        .run(&["apply", "a.arch", "-s", "s.props", "--rule", "sweep", "--at", "b=b", "--format", "json"])
        .exits(0);
    let after: String = swept.json()["facts"].as_array().unwrap().iter().map(written).collect();
    assert_eq!(
        after.replace('"', ""),
        "done()\ne(a, b)\ne(b, c)\nn(9223372036854775807)\nseen(a)\nseen(b)\n"
    );
    scratch
        .run(&["apply", "a.arch", "-s", "s.props", "--rule", "double", "--match", "1"])
        .exits(2)
        .says(&["beyond 64 bits"]);
    scratch.run(&["check", "a.arch", "-s", "s.props"]).exits(1).says(&["At fault: t = b"]);
    scratch.write("a.arch", "e(a, b), e(b, c), e(a, d), e(d, c)\n");
    scratch.run(&["check", "a.arch", "-s", "s.props"]).exits(0);
    scratch.write("a.arch", "e(a, b), e(b, c), e(a, d), e(d, c)\ndone()\n");
    scratch.run(&["check", "a.arch", "-s", "s.props"]).exits(1).says(&["done()"]);
}

#[test]
fn what_has_no_meaning_is_an_error() {
    let declared = "set s(x), c(i: int); relation r(x); property p = true; rule k: r(x) => r(x); grammar G { start S; a: S -> r(x); }";
    for (item, message) in [
        ("grammar H { start S; a: S -> s(x); }", "`s` is a set, which no grammar can produce"),
        ("rule b: [s{x for x: true}] empty => empty;", "a bulk term can only be taken or given"),
        ("rule b: empty => r(n), s{x for x: r(n)};", "which the rule is yet to make"),
        ("rule b: c(i + 1) => empty;", "only a term that a rule gives can calculate"),
        ("rule b: c(i) => c(i * i);", "not linear"),
        ("rule b: c(i) => c(i + #r(_));", "a term cannot hold a count"),
        (
            "rule b: r{x for x: true} => empty; claim b preserves G;",
            "cannot be checked against the style `G`",
        ),
        ("property q = reach(r(_), _, _);", "is not a define over 1 parameter and then two nodes"),
        (
            "architecture a { r(x); } system Y { start a, G; rules k; }",
            "one architecture or one style at most",
        ),
        ("system Y { start nothing; rules k; }", "`nothing` is no architecture, style or relation"),
        ("system Y { rules k; }", "expected `start`"),
        ("claim G satisfies p using p;", "only `SYSTEM satisfies` takes lemmas"),
    ] {
        prove(&format!("{declared} {item}"), &[]).exits(2).says(&[message]);
    }
}

#[test]
fn a_node_keeps_its_place_in_a_storyboard() {
    let rude = "rule barge: [holds(_)] asks(c) => holds(c); system Rude { start free, Client; rules ask, grant, barge; }
        claim Rude satisfies mutex expect refuted;";
    let scratch = Scratch::with(&[("l.props", &format!("{LOCK}{rude}"))]);
    let svg = scratch
        .run(&["draw", "l.props", "--claim", "Rude satisfies mutex", "--format", "svg"])
        .exits(0)
        .says(&["4. barge"]);
    let shapes =
        svg.stdout.lines().filter(|line| line.starts_with("<rect x=") || line.starts_with("<ellipse"));
    let places: std::collections::BTreeSet<_> =
        shapes.filter_map(|line| line.split(" fill").next()).collect();
    assert!((2..=3).contains(&places.len()), "{places:?}");
    scratch.run(&["prove", "l.props", "--format", "markdown"]).exits(0).says(&["```mermaid", "p3 --> p4"]);
}
