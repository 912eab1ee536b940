//! Claims about styles of several views, chosen and random.

use std::time::Duration;

use super::*;
use crate::budget::Budget;
use crate::kernel::evidence::Evidence;
use crate::spec::{Spec, Statement};
use crate::task::Effort;
use crate::testing::random::{DECLARATIONS, RELATIONS, Random};
use crate::testing::{Tally, naive, planted};
use crate::verdict::{Decision, Verdict};
use crate::{claims, derive};

fn decisions(spec: &Spec) -> Vec<Decision> {
    let effort = Effort { timeout: Duration::from_secs(600), explain: true, ..Effort::default() };
    spec.claims.iter().map(|claim| claims::decide(spec, claim, effort)).collect()
}

#[track_caller]
fn assert_as_expected(text: &str) -> Vec<Decision> {
    let spec = Spec::of(text);
    let decisions = decisions(&spec);
    for (claim, decision) in spec.claims.iter().zip(&decisions) {
        assert_eq!(decision.verdict, claim.expectation.into(), "{}: {:?}", claim.text, decision.reason);
    }
    decisions
}

#[test]
fn quantifiers_range_over_the_nodes_of_all_views() {
    assert_as_expected(
        "use \"g1.props\"; use \"g2.props\";
         define below(a, b) = supervise(a, b) or ctrl(a, b);
         property rooted = exists r: forall x: reach(below, r, x);
         claim RCS satisfies ports, handshake, one_root, rooted;
         claim RCS satisfies one_kind, none_isolated, platform_in_reach expect refuted;",
    );
}

#[test]
fn lemmas_of_both_views_combine() {
    assert_as_expected(
        "use \"g2.props\";
         property one_boss = forall t, c, d: connection(t, _) and ctrl(c, t) and ctrl(d, t) -> c == d;
         property regional = forall t, e: connection(t, e) -> exists c: RegionCtrl(c) and ctrl(c, e);
         property used = forall c: RegionCtrl(c) -> exists l: ctrl(c, l) and (connection(l, _) or connection(_, l));
         property totals = #connection(_, _) <= 2 * #ctrl(_, _);
         claim RCS satisfies one_boss, regional, used, totals;
         claim RCS satisfies regional for max_local >= 1;",
    );
}

#[test]
fn a_premise_of_another_view_stands_for_the_kind_that_it_implies() {
    assert_as_expected(
        "relation A(x), next(a, b), feeds(a, b);
         grammar Line { start S; s: S -> A(a), T(a); e: T(a) -> empty; m: T(a) -> next(a, b), A(b), T(b); }
         grammar Power { start S; s: S -> A(r), K(r); n: K(p) -> empty; k: K(p) -> feeds(p, c), A(c), K(c), K(p); }
         style Both = Line, Power;
         property ordered = forall a, b: feeds(a, b) -> reach(next, a, b) or reach(next, b, a);
         property forward = forall a, b: feeds(a, b) -> reach(next, a, b);
         claim Both satisfies ordered; claim Both satisfies forward expect refuted;",
    );
}

#[test]
fn a_large_counterexample_of_one_view_is_completed() {
    let decisions = assert_as_expected(
        "use \"g1.props\"; use \"g2.props\"; claim RCS satisfies at_most_forty_tracks expect refuted;",
    );
    let Some(Counterexample::Member(member)) = &decisions[0].counterexample else { panic!() };
    let count = |relation: &str| member.facts.iter().filter(|fact| fact.relation == relation).count();
    assert_eq!(count("Track"), 41);
    assert!(count("ctrl") > 41);
}

#[test]
fn one_view_can_rule_out_the_counterexamples_of_another_or_all_its_members() {
    let decisions = assert_as_expected(
        "relation A(x), B(x), e(x, y);
         grammar Any { start S; none: S -> empty; a: S -> A(x), S; b: S -> B(x), S; }
         grammar Pairs { start S; one: S -> A(x), e(x, y), B(y); more: S -> S, S; }
         grammar Twins { start S; one: S -> A(x), B(x); more: S -> S, S; }
         grammar Even { start S; two: S -> A{x, y}; more: S -> S, S; }
         grammar Odd { start S; one: S -> A(x); more: S -> A{x, y}, S; }
         style Paired = Any, Pairs; style Clash = Pairs, Twins; style Parity = Even, Odd;
         property balanced = #A(_) == #B(_);
         claim Paired satisfies balanced;
         claim Clash satisfies balanced expect vacuous;
         property none = forall x: A(x);
         claim Parity satisfies none;",
    );
    assert!(
        decisions[2].reason.as_ref().is_some_and(|doubt| doubt.contains("No member of Parity was found"))
    );
}

#[test]
fn no_small_member_of_two_random_views_contradicts_a_proof() {
    let tally = Tally::of(30, |seed, tally| {
        let mut random = Random::new(seed);
        let (one, other) = (random.grammar("G"), random.grammar("H"));
        // With relations of its own, the second view has nodes that the first lacks, and the style has members.
        let renamed = [("e(", "e2("), ("f(", "f2("), ("h(", "h2("), ("B(", "B2(")];
        let other_text = renamed.iter().fold(other.text, |text, (old, new)| text.replace(old, new));
        let mut relations = one.terminals;
        relations.extend((other_text.contains("e2(") && random.percent(50)).then_some(("e2", 2)));
        let text = format!(
            "{DECLARATIONS}relation e2(x, y), f2(x, y), h2(x, y, z), B2(x);\n{}{other_text}style Both = G, H;\n{}",
            one.text,
            random.property("p", &relations)
        );
        let spec = Spec::of(&format!("{text}claim Both satisfies p;"));
        let Statement::StyleSatisfies(style, property) = spec.claims[0].statement else { panic!() };
        let (statement, property, constants) =
            (&spec.claims[0].statement, &spec.properties[property], &spec.constants);
        let budget = Budget::starting_now(Duration::from_secs(3));
        let task =
            Task { spec: &spec, statement, constants, ranges: &[], budget, explain: false, certify: false };
        // The search is left out, since it would hide a wrong proof behind a counterexample.
        let mut prover =
            Prover { task: &task, style, goal: property, lemmas: None, counterexamples: Vec::new() };
        let parts = prover.by_single_views(property);
        let found = prover.rest_by_lemmas(parts).ok().and_then(Result::ok);
        let is_proved =
            found.is_some_and(|it| it.map(Evidence::Views).checked(&task).verdict == Verdict::Proved);
        tally.add(if is_proved { "proved" } else { "no proof" });
        if is_proved {
            for member in
                derive::style_members(&spec, constants, &spec.styles[style].views, Budget::UNLIMITED, 50_000)
                    .take(300)
            {
                assert!(naive::holds(&spec, constants, &member, property), "seed {seed}\n{text}");
            }
        }
    });
    assert!(tally.percent("proved") >= 10.0, "{tally:?}");
}

#[test]
fn totals_that_differ_by_a_constant_are_guessed() {
    assert_as_expected(
        "relation N(x), e(a, b), C(c), owns(c, x);
         grammar List { start S; top: S -> N(a), L(a); more: L(a) -> e(a, b), N(b), L(b); end: L(a) -> empty; }
         grammar Own { start S; top: S -> C(c), O(c); more: O(c) -> owns(c, x), N(x), O(c); end: O(c) -> empty; }
         style Both = List, Own;
         property one_more = #owns(_, _) == #e(_, _) + 1;
         claim Both satisfies one_more;",
    );
}

/// No two nodes of a rook's graph are twins, so its canonical form is given up, and the two rings get different keys.
#[test]
fn members_whose_keys_are_not_canonical_are_not_taken_to_differ() {
    let squares = || itertools::iproduct!(0..12, 0..12);
    let moves = itertools::iproduct!(squares(), squares()).filter(|(a, b)| (a.0 == b.0) != (a.1 == b.1));
    let board = moves.map(|(a, b)| format!("e(n{}_{}, n{}_{})", a.0, a.1, b.0, b.1)).join(", ");
    let spec = Spec::of(&format!(
        "relation e(a, b), r(a, b); pattern board() = {board};
         grammar G {{ start S; top: S -> board(), R(a); ring: R(a) -> r(a, b), r(b, c), r(c, d), r(d, a); }}
         grammar H {{ start S; top: S -> board(), R(a); ring: R(a) -> r(d, a), r(a, b), r(b, c), r(c, d); }}"
    ));
    let views = [0, 1].map(GrammarId::new);
    let mut members = derive::style_members(&spec, &spec.constants, &views, Budget::UNLIMITED, 2_000_000);
    assert!(members.next().is_none());
    assert_eq!((members.is_exhausted(), members.stop()), (false, Some(Stop::WorkLimit)));
}

/// A claim, for the sake of a task, and a style with all relations but `h`.
const ANY_VIEW: &str = "grammar G { start S; all: S -> A(a), B(a), e(a, a), f(a, a); } property any = true; claim G satisfies any;";

fn first_task(spec: &Spec) -> Task<'_> {
    let (statement, constants) = (&spec.claims[0].statement, &spec.constants);
    Task {
        spec,
        statement,
        constants,
        ranges: &[],
        budget: Budget::UNLIMITED,
        explain: false,
        certify: false,
    }
}

fn entails(task: &Task, premises: &[&Property], goal: &Property) -> bool {
    let problem = Problem {
        task: *task,
        style: Some(0.into()),
        assumed: premises.to_vec(),
        rule: None,
        broken: vec![goal],
    };
    first_order::premises_needed(&problem, &[(0..premises.len()).collect()], &mut 0).unwrap().is_some()
}

#[test]
fn what_is_said_to_ignore_other_values_stays_true_when_they_are_added() {
    let tally = Tally::of(4000, |seed, tally| {
        let mut random = Random::new(seed);
        let (property, own) =
            (random.property("p", &RELATIONS[..4]), random.facts(&RELATIONS[..4], &["a", "b", "c"], 6));
        // Few random formulas are guarded by themselves.
        let property = if seed % 2 == 0 {
            property.replacen("p = forall x0: ", "p = forall x0: A(x0) -> ", 1)
        } else {
            property
        };
        let property =
            property.replacen("p = forall x0, x1: ", "p = forall x0, x1: e(x0, x1) -> ", seed as usize % 3);
        let text = format!(
            "{DECLARATIONS}{property}{ANY_VIEW} architecture own {{ {own}; }} architecture all {{ {own}, h(a, y, z); }}"
        );
        let mut spec = Spec::of(&text);
        let [own, all] = [0, 1].map(|at| planted::architecture(&spec, at));
        planted::make_all_hold(&mut spec, &own);
        let is_safe = transfer::ignores_other_values(&first_task(&spec), &spec.properties[0], false);
        let stays = naive::holds(&spec, &spec.constants, &all, &spec.properties[0]);
        assert!(stays || !is_safe, "{text}");
        tally.add(if is_safe {
            "safe"
        } else if stays {
            "stays"
        } else {
            "changes"
        });
    });
    assert!(tally.percent("safe") > 20.0 && tally.percent("changes") > 2.0, "{tally:?}");
}

#[test]
fn other_values_are_seen_through_every_construct() {
    let is_safe = |formula: &str, has_all_nodes| {
        let spec = Spec::of(&format!(
            "{DECLARATIONS} relation w(x, n: int); define all_a() = forall x: A(x); define free(x, y) = not e(x, y);
             define second(x, y) = A(y); property p = {formula}; {ANY_VIEW}"
        ));
        transfer::ignores_other_values(&first_task(&spec), &spec.properties[0], has_all_nodes)
    };
    for formula in [
        "all_a()",
        "B(_) <-> all_a()",
        "#{x: A(x) and all_a()} == 1",
        "#{x: not A(x)} == 0",
        "forall x, y: A(x) -> B(y)",
        "forall x: A(x) or not (exists y: e(y, y))",
        "forall x, y: e(x, y) -> not reach(free, x, y)",
        "forall x: forall y: A(y) and second(x, y) -> B(x)",
        "forall x: not #e(x, _) == 0",
        "forall x: #e(_, _) == 0 -> A(x)",
    ] {
        assert!(!is_safe(formula, false) && is_safe(formula, true), "{formula}");
    }
    assert!(!is_safe("forall n: w(_, n)", true) && is_safe("forall n: w(_, n) -> n > 0", false));
    assert!(is_safe("forall x, y: A(x) and second(x, y) -> not (#e(x, _) == 0 <-> B(y))", false));
}

#[test]
fn nothing_that_fails_in_a_model_of_the_premises_follows_from_them() {
    let tally = Tally::of(30, |seed, tally| {
        let mut random = Random::new(seed);
        let properties: String =
            (0..3).map(|at| random.property(&format!("p{at}"), &RELATIONS[..3])).collect();
        let facts = random.facts(&RELATIONS[..3], &["a", "b", "c"], 6);
        let text = format!("{DECLARATIONS}{properties}{ANY_VIEW} architecture it {{ {facts}; }}");
        let mut spec = Spec::of(&text);
        let model = planted::architecture(&spec, 0);
        planted::make_all_hold(&mut spec, &model);
        let (task, premises) = (first_task(&spec), spec.properties.iter().skip(1).collect_vec());
        let follows = |premises: &[&Property], goal: &Property| entails(&task, premises, goal);
        assert!(!follows(&premises, &planted::negated(&spec.properties[0])), "{text}");
        tally.add(if follows(&premises[..1], premises[0]) { "follows from itself" } else { "does not" });
    });
    assert!(tally.percent("follows") > 50.0, "{tally:?}");
}

#[test]
fn a_path_follows_only_from_paths_whose_steps_it_may_take() {
    let follows = |premise: &str, goal: &str| {
        let spec = Spec::of(&format!(
            "{DECLARATIONS} define both(x, y) = e(x, y) or f(x, y); define back(x, y) = e(y, x);
             define free(x, y) = not f(x, y); define marked(x, y) = e(x, y) and A(y);
             define cut(x, y) = f(x, y) and not reach(e, x, y);
             property p = forall x, y: A(x) and B(y) -> {premise};
             property q = forall x, y, z: A(x) and B(y) -> {goal}; {ANY_VIEW}"
        ));
        let (premise, goal) = (&spec.properties[0], &spec.properties[1]);
        entails(&first_task(&spec), &[premise], goal)
    };
    for (premise, goal, expected) in [
        ("reach(e, x, y)", "reach(both, x, y)", true),
        ("reach(e, x, y)", "reach(back, y, x)", true),
        ("reach(e, x, y)", "(f(y, z) -> reach(both, x, z))", true),
        ("reach(cut, x, y)", "reach(f, x, y)", true),
        ("reach(both, x, y)", "reach(e, x, y)", false),
        ("reach(e, x, y)", "reach(back, x, y)", false),
        ("reach(e, x, y)", "reach(both, y, x)", false),
        ("reach(e, x, y)", "reach(marked, x, y)", false),
        ("reach(e, x, y)", "(f(z, y) -> reach(both, x, z))", false),
        // A path cannot stop at a value that is in no fact, though no `f` leads there.
        ("true", "reach(free, x, y)", false),
    ] {
        assert_eq!(follows(premise, goal), expected, "{premise}, so {goal}");
    }
}

#[test]
fn paths_of_one_view_and_steps_of_another_join() {
    assert_as_expected(
        "relation A(x), next(a, b), C(c), owns(c, a);
         grammar Line { start S; s: S -> A(a), T(a); e: T(a) -> empty; m: T(a) -> next(a, b), A(b), T(b); }
         grammar Owned { start S; none: S -> empty; more: S -> C(c), owns(c, a), A(a), S; }
         style Both = Line, Owned;
         define line(a, b) = next(a, b) or next(b, a);
         define any(a, b) = line(a, b) or owns(a, b) or owns(b, a);
         define down(a, b) = line(a, b) or owns(a, b);
         property lemma = forall a, b: A(a) and A(b) -> reach(line, a, b);
         property linked = forall c, d: C(c) and C(d) -> reach(any, c, d);
         property downward = forall c, d: C(c) and C(d) -> reach(down, c, d);
         claim Both satisfies linked; claim Both satisfies downward expect refuted;",
    );
}

#[test]
fn a_premise_about_all_numbers_is_not_asked_of_nodes() {
    let spec = Spec::of(
        "relation A(x), w(x, n: int); grammar G { start S; all: S -> A(a), w(a, 1); } claim G satisfies weighed;
         property numbers = forall n: w(_, n) and n == 1; property weighed = forall x: not A(x);",
    );
    let (premise, goal) = (&spec.properties[0], &spec.properties[1]);
    assert!(!entails(&first_task(&spec), &[premise], goal));
}
