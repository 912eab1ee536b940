//! What each construct of FSP compiles to.

use itertools::Itertools;

use super::{lts, model, try_network};
use crate::fsp::Unfinished;
use crate::fsp::lts::ERROR;
use crate::text::Diagnostics;
use crate::threads::on_threads;

/// The transitions of `P`, states in breadth-first order: `0 a 1, 1 b ERROR`.
#[track_caller]
fn assert_graph(text: &str, expected: &str) {
    let lts = lts(text, "P");
    let edges = lts.states().flat_map(|state| lts.edges(state).iter().map(move |edge| (state, edge)));
    let target = |state| if state == ERROR { "ERROR".to_owned() } else { format!("{state}") };
    let mut edges = edges
        .map(|(state, edge)| format!("{state} {} {}", lts.alphabet.label(edge.action), target(edge.target)));
    assert_eq!(edges.join(", "), expected, "{text}");
}

#[track_caller]
fn assert_alphabet(text: &str, expected: &str) {
    assert_eq!(lts(text, "P").alphabet.visible().join(" "), expected, "{text}");
}

#[track_caller]
fn assert_refused(text: &str, cause: &str) {
    // Unfolding up to the limit needs the stack that a command has.
    match on_threads(Some(1), || Ok(try_network(text, "P", &mut Diagnostics::default()).map(drop))).unwrap() {
        Err(Unfinished::Invalid(error)) => {
            assert!(error.to_string().contains(cause) && error.span.is_some(), "{error}")
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn expressions_follow_java() {
    let cases = [
        ("1 + 2 * 3 - 4", "3"),
        ("-7 / 2", "-3"),
        ("-7 % 3", "-1"),
        ("1 << 2 + 1", "8"),
        ("6 & 3 | 8 ^ 1", "11"),
        ("1 < 2 == 2 >= 2", "1"),
        ("!0 && (0 || 5)", "1"),
        ("0x1F + 010", "39"),
        ("#{x, y[1..3], x}", "4"),
        ("@({x, y, z}, 1)", "y"),
        ("'x.y == 'x['y]", "1"),
        ("N != 'x", "1"),
    ];
    for (expression, value) in cases {
        assert_alphabet(&format!("const N = 3 P = (a[{expression}] -> P)."), &format!("a.{value}"));
    }
}

#[test]
fn labels_expand_ranges_and_sets() {
    assert_alphabet("range R = 1..2 P = (a[R].{x, y} -> P).", "a.1.x a.1.y a.2.x a.2.y");
    assert_alphabet("set S = {x, y.{u, v}} P = (S\\{y.u}.go -> P).", "x.go y.v.go");
    assert_alphabet("P = (a[i:1..2][j:i..2] -> P).", "a.1.1 a.1.2 a.2.2");
    assert_alphabet("set S = {[1..2]} P = (a[s:S] -> b[s + 1] -> P).", "a.1 a.2 b.2 b.3");
    assert_alphabet("P(L='x) = ([L].go -> route.set -> P) + {extra}.", "extra route.set x.go");
    assert_alphabet(
        "P = (aiguille_fermée -> P), UNUSED = (when (0) no -> P | yes -> P).",
        "aiguille_fermée yes",
    );
}

#[test]
fn guards_conditionals_and_indices_select_behaviour() {
    assert_graph(
        "P = C[0], C[i:0..1] = (when (i == 0) up -> C[i+1] | down -> C[i-1]).",
        "0 down ERROR, 0 up 1, 1 down 0",
    );
    assert_graph(
        "P = (in[i:0..2] -> if i == 0 then P else if i == 1 then (out -> P)).",
        "0 in.0 0, 0 in.1 1, 0 in.2 2, 1 out 0",
    );
    assert_graph("P = Q['x][1], Q[s:{x.[1..2]}] = (out[s] -> P).", "0 out.x.1 0");
    assert_graph("P = ({a, b} -> c -> P).", "0 a 1, 0 b 2, 1 c 0, 2 c 0");
    assert_graph("P = Q, Q = P.", "");
    assert_graph("P = (a -> END), END = (end -> P).", "0 a 1, 1 end 0");
}

#[test]
fn terminating_processes_run_in_sequence() {
    assert_graph("S(N=0) = (s[N] -> END). NOTHING = END. P = S(1); NOTHING; S(2); P.", "0 s.1 1, 1 s.2 0");
    assert_graph(
        "A = (a -> END). ||BOTH = (x:A || y:A). P = (go -> BOTH; DONE), DONE = (done -> STOP).",
        "0 go 1, 1 x.a 2, 1 y.a 3, 2 y.a 4, 3 x.a 4, 4 done 5",
    );
}

#[test]
fn composition_labels_shares_and_relabels() {
    let parts = "A = (a -> A). B = (b.x -> b.y -> B).";
    assert_alphabet(&format!("{parts} ||P = ({{m, n}}:A || {{u, v}}::w:A)."), "m.a n.a u.w.a v.w.a");
    assert_alphabet(&format!("{parts} ||P = forall [i:1..3] if i != 2 then n[i]:A."), "n.1.a n.3.a");
    assert_alphabet(&format!("{parts} ||P = B/{{c/b, d/b.y}}."), "c.x d");
    assert_alphabet(&format!("{parts} ||P = A/{{forall [i:1..2] {{n[i]/a}}}}."), "n.1 n.2");
    assert_alphabet(&format!("{parts} ||P = (A || B)\\{{b}}."), "a");
    assert_alphabet(&format!("{parts} ||P = (A || B)@{{b.x}}."), "b.x");
    assert_alphabet(&format!("{parts} ||P(N=2) = if N > 0 then ([N]:A || P(N-1))."), "1.a 2.a");
    // Relabelling comes before composition, but after that of a composite with a name.
    let once = "A = (a -> STOP). B = (b -> STOP). ||AB = (A || B).";
    assert_graph(&format!("{once} ||P = (A || B)/{{a/b}}."), "0 a 1");
    assert_graph(&format!("{once} ||P = AB/{{a/b}}."), "0 a 1, 0 a 2, 1 a 3, 2 a 3");
}

#[test]
fn priority_suppresses_the_other_actions() {
    let choice = "Q = (a -> Q | b -> Q | h -> Q)\\{h}.";
    assert_graph(&format!("{choice} ||P = Q << {{a}}."), "0 a 0");
    assert_graph(&format!("{choice} ||P = Q >> {{a}}."), "0 tau 0, 0 b 0");
}

#[test]
fn modifiers_change_the_graph() {
    assert_graph("property P = (a -> b -> P).", "0 a 1, 0 b ERROR, 1 a ERROR, 1 b 0");
    assert_graph("minimal P = (a -> h -> a -> P)\\{h}.", "0 a 0");
    assert_graph("deterministic P = (a -> b -> P | a -> c -> P).", "0 a 1, 1 b 0, 1 c 0");
    assert_graph("Q = (a -> h -> b -> Q). property ||P = Q\\{h}.", "0 a 1, 0 b ERROR, 1 a ERROR, 1 b 0");
    assert_graph("Q = (a -> h -> Q). minimal ||R = Q\\{h}. ||P = x:R.", "0 x.a 0");
}

#[test]
fn menus_animations_and_temporal_logic_are_passed_over() {
    let text = r#"menu RUN = {a, b}.c
        A = (a -> A).
        animation SHOW = "xml/show.xml" target P compose {X/{a/b} || Y} actions {a/x} controls {b/y}
        minimal B(N=1) = (b -> B).
        fluent F[i:1..2] = <a[i], {b, c}> initially i > N
        assert SAFE(N=1) = forall [i:1..2] [](F[i] -> (X F[i] || !F[1] W b) <-> <>rigid(N > 0)) + {c}
        ||P = (A || B).
        assert LAST = []<>a"#;
    assert_graph(text, "0 a 0, 0 b 0");
    assert_eq!(model(text).unwrap().assertion_names().map(|name| &name.text).join(" "), "SAFE LAST");
}

#[test]
fn an_undefined_local_process_is_error_with_one_warning_for_its_place() {
    let mut warnings = Diagnostics::default();
    let text = "P = (enter[1..9] -> ASTATIONRAILSHUNT), STATIONRAILSHUNT = (leave -> P), STATIONSHUNT = P.";
    try_network(text, "P", &mut warnings).map(drop).unwrap();
    let helps = warnings.into_iter().map(|warning| warning.help.unwrap()).collect_vec();
    assert_eq!(helps, ["did you mean `STATIONRAILSHUNT`?"]);
}

#[test]
fn faults_are_refused_with_their_cause() {
    let cases = [
        ("P = (a -> P)", "a full stop to end `P`"),
        ("P = (a -> b).", "expected `->`"),
        ("P = (a -> P). /* open", "never closed"),
        ("P = (a -> P). $", "no meaning"),
        ("P = (tau -> P).", "silent action"),
        ("P[i:0..1] = STOP.", "only a local process"),
        ("P = STOP, ERROR = STOP.", "built in"),
        ("P = STOP. P = STOP.", "defined twice"),
        ("P = Q[0], Q[i:0..1] = STOP, Q[1] = STOP.", "`Q[1]` is defined twice"),
        ("const Max = 1 P = (a[Maz] -> P).", "did you mean `Max`?"),
        ("set Moves = {a} P = (a -> P) + Move.", "did you mean `Moves`?"),
        ("P = (a[i] -> P).", "no variable `i`"),
        ("P = (a[1/0] -> P).", "divides by zero"),
        ("P = (a[1 << 63] -> P).", "64 bits"),
        ("P = (a[0800] -> P).", "octal"),
        ("P = (a['x + 1] -> P).", "a number is needed"),
        ("P = (a[2..1] -> P).", "is empty"),
        ("P = (a[0..9000000000000000000] -> P).", "limit of 2000000 labels"),
        ("Q(N=1) = STOP. ||P = Q(1, 2).", "takes 1 argument, not 2"),
        ("TRAIN = STOP. ||P = TRIAN.", "did you mean `TRAIN`?"),
        ("Q = (a -> Q). P = Q; END.", "never reaches END"),
        ("P = (a -> P; END).", "unfolds more than"),
        ("||P(N=0) = P(N + 1).", "unfolds more than"),
        ("||P = ().", "no components"),
        ("Q = STOP. ||P = forall [i:0..20000] Q.", "limit of 10000 components"),
        ("property P = (a -> P | a -> STOP).", "`a` leads to two states"),
        ("assert C = []a ||P = C.", "cannot be composed"),
        ("constraint C = <>a ||P = C.", "is no safety formula"),
        ("menu M = {a P = STOP.", "not complete"),
        ("menu M = {a} propery P = STOP.", "did you mean `property`"),
        ("fluent F = <a, b> propery P = STOP.", "did you mean `property`"),
        ("assert A = []<>a[1] progres G = {a} P = STOP.", "did you mean `progress`"),
        ("assert A = forall [i:1..2] a[i] progress g = {a} P = STOP.", "expected a definition"),
        ("P = STOP. menu M = {a} ||c = (P).", "expected a definition"),
        ("P = STOP. menu M = {a} Q (a -> Q).", "expected a definition"),
        ("progres A = {a}", "did you mean `progress`?"),
    ];
    cases.into_iter().for_each(|(text, cause)| assert_refused(text, cause));
    for (open, close) in [("(a -> ", ")"), ("if 1 then ", "")] {
        assert_refused(
            &format!("P = {}P{}.", open.repeat(100_000), close.repeat(100_000)),
            "nested more than",
        );
    }
    assert_refused(&format!("const N = 1{}", " + 1".repeat(100_000)), "nested more than");
    assert_refused(&format!("set S = {}", "{".repeat(100_000)), "nested more than");
    assert_refused(&format!("const N = {}", "#[".repeat(100_000)), "nested more than");
}

#[test]
fn a_timetable_may_be_very_long() {
    let steps = (0..50_000).map(|step| format!("step[i{step}:0..0]")).join(" -> ");
    assert_eq!(lts(&format!("P = ({steps} -> P)."), "P").state_count(), 50_000);
}
