//! For each check of the kernel, a certificate that fails only that one. `benches/mutants.py` shows that none is missing.

use serde_json::{Value, json};

use crate::support::Scratch;

const SPEC: &str = "relation N(a), e(a, b), M(a), f(a, b); const k = 1;
    grammar Line { start S; s: S -> N(a), T(a); end: T(a) -> empty; more: T(a) -> e(a, b), N(b), T(b); }
    grammar Star { start S; s: S -> N(a), U(a); end: U(a) -> empty; more: U(a) -> f(a, b), N(b), U(a); }
    grammar One { start S; s: S -> N(a), k * M(a); }
    grammar Pile { start S; s: S -> N(a), U(a); end: U(a) -> empty; more: U(a) -> M(a), U(a); }
    grammar Marks { start S; s: S -> empty; m: S -> N(a), M(a), S; }
    grammar Nodes { start S; s: S -> empty; m: S -> N(a), S; l: S -> N(a), e(a, a), S; }
    grammar Dot { start S; s: S -> M(a); }
    style Both = Line, Star; style Marked = Marks, Nodes; style Apart = Line, Dot;
    architecture two { N(x), N(y), e(x, y); }
    architecture crowd { M(a), M(b), M(c), M(d), M(e), M(f), M(g), M(h), M(i), M(j), M(l), M(m), M(n); }
    architecture token { M(x); }

    define linked(a, b) = e(a, b) or exists c: e(a, c) and linked(c, b);
    property one_out = forall a: #e(a, _) <= 1;
    property no_edge = not e(_, _);
    property no_mark = not M(_);
    property short = #e(_, _) <= 1;
    property tree = #N(_) == #e(_, _) + 1;
    property even = #N(_) == #e(_, _) + 2;
    property same = #e(_, _) == #f(_, _);
    property fewer = #e(_, _) < #f(_, _);
    property all_nodes = forall a: N(a);
    property two_things = (forall a: #e(a, _) <= 1) and not e(_, _);
    property not_two = #M(_) != 2;
    property inner = forall a: N(a) -> exists b: N(b) and #e(b, _) == #e(_, _);

    rule grow: e(a, b) => e(a, c), N(c), e(c, b);
    rule fork: [N(a)] empty => e(a, b), N(b);
    rule cut: e(a, b) => empty;
    rule keep: M(a) => M(a);
    rule unmark: M(a) => empty;
    rule when_many: M(a) => M(a), N(a) when #N(_) > 1;
    rule when_any: M(a) => M(a), N(a) when #N(_) > 0;
    rule close: [M(a)] empty => e(a, a) when not e(a, _);
    rule meet: [M(a), M(b), M(c), M(d), M(g)] empty => empty;
    rule pass: M(a) => N(a);

    system Growing { start Line; rules grow; }
    system Forking { start Line; rules fork; }
    system Open { start Line, M; rules grow; }
    system Given { start two; rules grow; }
    system Meeting { start crowd; rules meet; }
    system Passing { start token; rules pass; }";

fn with_claim(claim: &str) -> Scratch {
    Scratch::with(&[("s.props", &format!("{SPEC} claim {claim};"))])
}

/// The evidence for a true claim.
fn honest(claim: &str) -> Value {
    let scratch = with_claim(claim);
    scratch.run(&["prove", "s.props", "--certificate", "c.json"]);
    serde_json::from_str::<Value>(&scratch.read("c.json")).unwrap()["claims"][0]["evidence"].take()
}

fn changed(mut evidence: Value, pointer: &str, value: Value) -> Value {
    *evidence.pointer_mut(pointer).unwrap_or_else(|| panic!("there is no {pointer}")) = value;
    evidence
}

#[track_caller]
fn assert_rejected(claim: &str, evidence: Value, obligation: &str) {
    let scratch = with_claim(claim);
    let entry = json!({"claim": claim, "verdict": "proved", "evidence": evidence});
    scratch.write(
        "c.json",
        json!({"format": "railverify-certificate", "version": 1, "claims": [entry]}).to_string(),
    );
    // A listing ends at its limit of steps, which takes minutes in a build that is not optimised.
    let result =
        scratch.run(&["recheck", "s.props", "c.json", "--format=json", "--timeout=10m"]).exits(1).json();
    let result = result["results"][0].to_string();
    assert!(result.contains(obligation), "{result}");
}

#[test]
fn evidence_of_another_kind() {
    assert_rejected("Line satisfies no_edge", json!("evaluation"), "for this kind of claim");
    assert_rejected("Given satisfies short", json!("evaluation"), "for this kind of claim");
    assert_rejected("Both satisfies one_out", honest("Line satisfies one_out"), "has one view");
}

#[test]
fn one_architecture() {
    assert_rejected("two satisfies no_edge", json!("evaluation"), "evaluates to true");
    assert_rejected("no_edge consistent", json!({"witness": ["e(a, b)"]}), "the witness satisfies");
    assert_rejected("no_edge consistent", json!({"witness": ["g(a)"]}), "made of facts of the spec");
    let derivation = honest("two in Line");
    assert_rejected("two in Both", derivation.clone(), "each view has a derivation");
    assert_rejected("token in Line", derivation.clone(), "exactly the architecture's facts");
    let unfinished = json!([{"production": "s", "fresh": ["x"]}, {"production": "more", "fresh": ["y"]}]);
    assert_rejected("two in Line", changed(derivation.clone(), "/derivations/0", unfinished), "exactly");
    let too_many = changed(derivation, "/derivations/0/2/fresh", json!(["z"]));
    assert_rejected("two in Line", too_many, "exactly");
    let at_the_least = json!({"derivations": [[{"production": "s", "fresh": ["x"]}]]});
    assert_rejected("token in One for k >= 1", at_the_least, "depends on the `for`");
}

#[test]
fn all_architectures() {
    let query = |assumes: &[&str], shows: &[&str]| json!({"assumes": assumes, "shows": shows, "method": "quantifiers"});
    let claim = "fork preserves one_out, no_mark";
    assert_rejected(claim, json!({"consecution": [query(&["no_mark"], &["no_mark"])]}), "keeps `one_out`");
    let both = query(&["one_out", "no_mark"], &["one_out", "no_mark"]);
    assert_rejected(claim, json!({"consecution": [both]}), "the solver answers");
    let foreign = query(&["no_edge"], &["one_out"]);
    assert_rejected(
        "fork preserves one_out",
        json!({"consecution": [foreign]}),
        "one of the claim's properties",
    );
    let kept = query(&["no_mark"], &["no_mark"]);
    assert_rejected(claim, json!({"impossible": kept}), "no property after the step");
    assert_rejected(claim, json!({"impossible": query(&["no_mark"], &[])}), "applies nowhere");
}

#[test]
fn a_property_of_a_grammar() {
    let claim = "Line satisfies no_edge";
    assert_rejected(claim, json!({"induction": "no_member"}), "has no member");
    assert_rejected(claim, json!({"induction": "enumeration"}), "holds on each member");
    assert_rejected(claim, json!({"induction": {"valid": "quantifiers"}}), "in every architecture");
    assert_rejected(
        claim,
        json!({"induction": {"summaries": {"cases": [], "exceptions": []}}}),
        "each way to violate",
    );
    assert_rejected(
        "One satisfies not_two for k >= 0",
        json!({"induction": "enumeration"}),
        "only for fixed constants",
    );
}

#[test]
fn summaries_and_their_invariants() {
    let (proof, automaton) = (honest("Line satisfies tree"), "/induction/summaries/cases/0/automaton");
    let with = |part: &str, value| changed(proof.clone(), &format!("{automaton}/{part}"), value);
    let (true_claim, false_claim) = ("Line satisfies tree", "Line satisfies even");
    assert_rejected(true_claim, with("states", json!([])), "closed under the production");
    assert_rejected(true_claim, with("states/2", json!([1, [], 0])), "is listed once");
    assert_rejected(true_claim, with("states/1", json!([0, [], 0])), "that of a subgraph");
    assert_rejected(
        true_claim,
        with("safety/invariant/of_state", json!([0])),
        "has an invariant of its counters",
    );
    assert_rejected(true_claim, with("safety/invariant/of_state", json!([0, 0, 0])), "keeps the invariant");
    assert_rejected(false_claim, proof.clone(), "rules a violation out");
    assert_rejected(false_claim, with("safety", json!("never_accepts")), "allows a violation");
    assert_rejected(false_claim, with("safety", json!("parikh")), "add up to a violation");
}

#[test]
fn exceptions_and_lemmas_of_an_induction() {
    let empty = json!({"counting": "symbolic", "slack": 2, "states": [], "safety": "never_accepts"});
    let summaries = |lemmas, exceptions| json!({"induction": {"summaries": {"cases": [{"lemmas": lemmas, "automaton": empty}], "exceptions": exceptions}}});
    let except = |values| summaries(json!([]), json!([{"values": values, "proof": "enumeration"}]));
    let claim = "One satisfies not_two for k >= 0";
    assert_rejected(claim, except(json!([2])), "holds on each member (for: k = 2)");
    assert_rejected(claim, except(json!([1, 2])), "a value for each constant");
    assert_rejected("Line satisfies inner", summaries(json!([[empty]]), json!([])), "(for: a lemma)");
}

#[test]
fn a_property_of_several_views() {
    assert_rejected("Both satisfies no_edge", json!({"views": "no_member"}), "some view has no member");
    assert_rejected("Both satisfies no_edge", json!({"views": "enumeration"}), "holds on each member");
    let one_view = honest("Both satisfies one_out");
    assert_rejected("Both satisfies two_things", one_view.clone(), "each conjunct");
    assert_rejected("Both satisfies no_edge", one_view.clone(), "(for: Line satisfies");
    assert_rejected(
        "Both satisfies one_out",
        changed(one_view, "/views/parts/0/one_view/view", json!("Pile")),
        "is a view",
    );

    let of_line = |covered| {
        let proof = honest("Line satisfies all_nodes")["induction"].take();
        json!({"views": {"parts": [{"one_view": {"view": "Line", "proof": proof, "covered": covered}}]}})
    };
    assert_rejected("Apart satisfies all_nodes", of_line(json!([])), "the other views cannot make");
    assert_rejected("Apart satisfies all_nodes", of_line(json!(["enumeration"])), "(for: Dot satisfies");

    let by_lemmas = honest("Both satisfies same");
    let with =
        |formula: &str| changed(by_lemmas.clone(), "/views/parts/0/lemmas/lemmas/0/formula", formula.into());
    assert_rejected("Both satisfies fewer", by_lemmas.clone(), "follows from what is proved");
    assert_rejected("Both satisfies fewer", with("#N(_) == #e(_, _) + 2"), "(for: Line satisfies");
    assert_rejected("Both satisfies same", with("g(_)"), "is a formula of the spec");
    let contradiction = json!({"views": {"contradiction": by_lemmas["views"]["parts"][0]["lemmas"]}});
    assert_rejected("Both satisfies same", contradiction, "false follows from");
}

fn in_one_region(argument: Value) -> Value {
    json!({"regions": [{"region": "", "argument": argument}]})
}

#[test]
fn the_regions_of_a_rule() {
    let (claim, proof) = ("keep preserves One for k >= 0", honest("keep preserves One for k >= 0"));
    let first_two = json!([proof["regions"][0], proof["regions"][1]]);
    assert_rejected(claim, json!({"regions": first_two}), "all values of the constants");
    assert_rejected(
        claim,
        changed(proof.clone(), "/regions/1/region", json!("k = 1")),
        "a part of the `for`",
    );
    assert_rejected(
        claim,
        changed(proof, "/regions/0/argument/split", json!("j")),
        "several values to split",
    );
    let everywhere = json!({"regions": [{"region": "k >= 0", "argument": "no_match"}]});
    assert_rejected("unmark preserves One for k >= 0", everywhere, "only for fixed constants");
    assert_rejected("unmark preserves One", in_one_region(json!("enumeration")), "each result of the rule");
    assert_rejected("unmark preserves One", in_one_region(json!("no_match")), "matches no member");
    assert_rejected("when_many preserves One", in_one_region(json!("no_match")), "without a guard");
    assert_rejected("grow preserves Both", honest("grow preserves Line"), "the view `Star` has a proof");
}

#[test]
fn the_cases_of_a_rule() {
    let (claim, proof, view) =
        ("grow preserves Line", honest("grow preserves Line"), "/regions/0/argument/views/0");
    let with = |part: &str, value| changed(proof.clone(), &format!("{view}/{part}"), value);
    let after_refining = |step: Value| with("moves", json!([[0, "refined"], [1, step]]));
    assert_rejected("cut preserves Line", proof.clone(), "the start symbol derives the result");
    assert_rejected(claim, with("moves", json!([[0, "refined"]])), "case 1 of `Line` has a proof");
    assert_rejected(claim, with("moves/1/1/derived/derivation/0/nodes", json!([])), "derives the result");
    assert_rejected(claim, with("moves/1/0", json!(0)), "there is one move");
    assert_rejected(claim, with("moves", json!([[0, "split_for_guard"]])), "all terms are matched");
    assert_rejected(claim, after_refining(json!("refined")), "a term is left to match");
    assert_rejected(claim, after_refining(json!("split_for_guard")), "the guard gives a split");
    assert_rejected(claim, after_refining(json!("ruled_out")), "the guard's conditions fail");
    assert_rejected(claim, after_refining(json!({"guard_fails": "no_member"})), "the guard fails");
    let foreign = json!([{"law": {"head": [99, [], [1]], "body": []}, "proof": null}]);
    assert_rejected(claim, with("lemmas", foreign), "the lemmas are about `Line`");
    let cases = proof.pointer(view).unwrap();
    assert_rejected(claim, in_one_region(json!({"inapplicable": cases})), "no case has an application");
    let unfinished = changed(cases.clone(), "/moves", json!([]));
    assert_rejected(
        claim,
        in_one_region(json!({"inapplicable": unfinished})),
        "case 0 of `Line` has a proof",
    );
    assert_rejected("when_any preserves Pile", honest("when_many preserves Pile"), "(for: the guard fails");
}

#[test]
fn the_context_that_another_view_guarantees() {
    let (claim, kind) = ("close preserves Marked", "/regions/0/argument/views/1/kinds/0");
    let with = |part, value| changed(honest(claim), &format!("{kind}/{part}"), value);
    assert_rejected(claim, with(0, json!(9)), "another view can guarantee");
    assert_rejected(claim, with(1, json!("no_member")), "(for: the kind of a matched node)");
}

#[test]
fn an_invariant_of_a_system() {
    let proof = honest("Given satisfies one_out");
    let with = |part: &str, value| changed(proof.clone(), &format!("/inductive/{part}"), value);
    let claim = "Given satisfies one_out";
    assert_rejected("Given satisfies short", proof.clone(), "the invariant entails `short`");
    assert_rejected(claim, with("conjuncts/0/formula", json!("not e(_, _)")), "every start satisfies");
    assert_rejected(claim, with("conjuncts/0/formula", json!("#e(_, _) <= 1")), "every step of `grow` keeps");
    assert_rejected(claim, with("conjuncts/0/formula", json!("g(_)")), "is a formula of the spec");
    assert_rejected(
        claim,
        with("conjuncts/0/formula", json!("forall a: not linked(a, a)")),
        "no recursive define",
    );
    assert_rejected(claim, with("consecution", json!([])), "each rule of the system");
    assert_rejected(claim, with("consecution/0", json!([])), "some query shows");
    let from_itself = json!({"query": {"assumes": [0], "method": "quantifiers"}});
    assert_rejected(claim, with("conjuncts/0/initiation", from_itself), "conjuncts that are established");
    assert_rejected("Growing satisfies one_out", proof.clone(), "one start at most");
    let of_a_style = honest("Growing satisfies one_out");
    assert_rejected(claim, of_a_style.clone(), "starts from a style");
    let unmarked = changed(of_a_style, "/inductive/conjuncts/0/formula", json!("not M(_)"));
    assert_rejected("Open satisfies no_mark", unmarked, "if one view does");
}

#[test]
fn the_other_proofs_of_a_system() {
    let no_start = json!({"no_start": {"query": {"assumes": [], "method": "quantifiers"}}});
    assert_rejected("Given satisfies short", no_start, "every start satisfies `false`");
    assert_rejected("Given satisfies short", json!("exploration"), "every configuration satisfies");
    assert_rejected("Passing satisfies all_nodes", json!("exploration"), "every configuration satisfies");
    let preserved = |rules| json!({"preserved": {"view": "Line", "proof": honest("Line satisfies one_out")["induction"], "rules": rules}});
    let proof = preserved(json!([honest("grow preserves Line")["regions"]]));
    assert_rejected("Forking satisfies one_out", preserved(json!([])), "each rule of the system");
    assert_rejected("Forking satisfies one_out", proof.clone(), "(for: fork preserves Line)");
    assert_rejected("Growing satisfies no_edge", proof.clone(), "(for: Line satisfies");
    assert_rejected("Given satisfies one_out", proof.clone(), "starts from a style");
    assert_rejected("Open satisfies no_mark", proof, "if one view does");
}

/// Each claim is true as far as the kernel gets.
#[test]
fn beyond_the_limit_of_a_listing() {
    assert_rejected("Line satisfies tree", json!({"induction": "enumeration"}), "finitely many members");
    assert_rejected("Both satisfies tree", json!({"views": "enumeration"}), "finitely many members");
    assert_rejected("Meeting satisfies no_edge", json!("exploration"), "few enough matches");
    let regions = json!([{"region": "k >= 1000000", "argument": {"split": "k"}}, {"region": "k >= 1000001", "argument": {"split": "k"}}]);
    assert_rejected(
        "keep preserves One for k >= 1000000",
        json!({"regions": regions}),
        "no multiplicity is above",
    );
}
