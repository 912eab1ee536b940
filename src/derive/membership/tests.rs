//! Compares every method of membership with the list of all small members.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::*;
use crate::derive::views::restriction;
use crate::derive::{members, random_member, style_members};
use crate::graph::Datum;
use crate::graph::canonical::Key;
use crate::spec::Sort;

use crate::testing::random::{DECLARATIONS, Random};
use crate::testing::{Tally, seeds};

const GRAMMAR: GrammarId = GrammarId::from_raw_unchecked(0);

/// A near miss: a fact dropped, doubled or added, an argument moved, or two arguments exchanged.
fn mutant(spec: &Spec, view: GrammarId, graph: &Graph, random: &mut Random) -> Graph {
    let mut mutant = restriction(spec, graph, &[]);
    let nodes = [graph.domain(Sort::Node), vec![mutant.values.fresh()]].concat();
    let numbers = [1, 2, 3].map(|number| mutant.values.intern(Datum::Int(number)));
    let mut facts = graph.facts().map(|(relation, row)| (relation, row.to_vec())).collect_vec();
    let (one, other) = (random.below(facts.len().max(1)), random.below(facts.len().max(1)));
    match random.below(if facts.is_empty() { 1 } else { 8 }) {
        0 => {
            let relation = random.pick(&spec.grammars[view].terminals);
            let columns = spec.relations[relation].columns.iter();
            facts.push((
                relation,
                columns
                    .map(|it| random.pick(if it.sort == Sort::Node { &nodes } else { &numbers }))
                    .collect(),
            ));
        }
        1 => drop(facts.remove(one)),
        2 => facts.push(facts[one].clone()),
        3 => *facts[one].1.last_mut().unwrap() = random.pick(&nodes),
        _ => {
            let ends = [one, other].map(|at| facts[at].1[facts[at].1.len() - 1]);
            *facts[one].1.last_mut().unwrap() = ends[1];
            *facts[other].1.last_mut().unwrap() = ends[0];
        }
    }
    facts.iter().for_each(|(relation, row)| mutant.add(*relation, row));
    mutant
}

/// The keys of a view's small members. All with fewer facts than `below` are there.
struct Listing {
    keys: BTreeSet<Key>,
    below: usize,
}

impl Listing {
    fn of(spec: &Spec, view: GrammarId, size: usize) -> (Self, Vec<Graph>) {
        let mut listing = members(spec, &spec.constants, view, Budget::UNLIMITED, 300_000).up_to(size);
        let listed = listing.by_ref().map(|member| member.graph).collect_vec();
        (Self { keys: listed.iter().map(Graph::key).collect(), below: listing.complete_below() }, listed)
    }

    fn has(&self, spec: &Spec, view: GrammarId, graph: &Graph) -> Option<bool> {
        let part = restriction(spec, graph, &spec.grammars[view].terminals);
        (part.fact_count() < self.below).then(|| self.keys.contains(&part.key()))
    }
}

/// Each method on members and their mutants, against the list of all members.
fn compare_with_enumeration(
    spec: &Spec,
    size: usize,
    samples: usize,
    random: &mut Random,
    text: &str,
    tally: &mut Tally,
) {
    let (listing, listed) = Listing::of(spec, GRAMMAR, size);
    let mut recogniser = Recogniser::new(spec, &spec.constants, &[GRAMMAR], Budget::UNLIMITED).unwrap();
    for member in listed.iter().step_by(listed.len() / samples + 1) {
        for graph in (0..4).map(|_| mutant(spec, GRAMMAR, member, random)).chain([member.clone()]) {
            let Some(is_member) = listing.has(spec, GRAMMAR, &graph) else { continue };
            let named = graph.canonically_named(spec).0;
            let case = format!("{text}{}", named.sorted_facts(spec).iter().join(", "));
            assert_eq!(recogniser.judge(&named).unwrap().is_ok(), is_member, "{case}");
            let parser = &mut recogniser.parsers[0];
            let Ok(facts) = edges(&parser.shapes.plain, &graph, &spec.grammars[GRAMMAR].terminals) else {
                tally.add("rejected quickly");
                continue;
            };
            assert_eq!(parser.exactly(&facts, u64::MAX).unwrap().is_ok(), is_member, "{case}");
            let quick = parser.attempt(&facts, true).unwrap().map(|outcome| outcome.is_ok());
            assert_ne!(quick, Some(!is_member), "{case}");
            tally.add(match (quick, is_member) {
                (Some(_), true) => "accepted quickly",
                (Some(_), false) => "rejected quickly",
                (None, true) => "exact search accepted",
                (None, false) => "exact search rejected",
            });
        }
    }
}

#[test]
fn members_and_mutants_of_random_grammars_agree_with_enumeration() {
    let tally = Tally::of(120, |seed, tally| {
        let mut random = Random::new(seed);
        let grammar = random.grammar("G");
        let text = format!("// Seed {seed}\n{DECLARATIONS}{}", grammar.text);
        let text = if seed % 5 == 4 { random.with_numbers(&text) } else { text };
        if !grammar.terminals.is_empty() {
            compare_with_enumeration(&Spec::of(&text), 8, 12, &mut random, &text, tally);
        }
    });
    assert!(
        2.0 * tally.percent("exact") < tally.percent("accepted").min(tally.percent("rejected")),
        "{tally:?}"
    );
}

#[test]
fn members_and_mutants_of_two_random_views_agree_with_enumeration() {
    let views = [GRAMMAR, GrammarId::new(1)];
    let tally = Tally::of(60, |seed, tally| {
        let mut random = Random::new(seed);
        let (one, other) = (random.grammar("G"), random.grammar("H"));
        let own = other.text.replace("e(", "e2(").replace("f(", "f2(");
        let text = format!("// Seed {seed}\n{DECLARATIONS}relation e2(x, y), f2(x, y);\n{}{own}", one.text);
        let spec = Spec::of(&text);
        let listings = views.map(|view| Listing::of(&spec, view, 7).0);
        let mut recogniser = Recogniser::new(&spec, &spec.constants, &views, Budget::UNLIMITED).unwrap();
        for member in style_members(&spec, &spec.constants, &views, Budget::UNLIMITED, 20_000).take(12) {
            let altered = views.into_iter().filter(|&view| !spec.grammars[view].terminals.is_empty());
            for graph in altered.map(|view| mutant(&spec, view, &member, &mut random)).chain([member.clone()])
            {
                let in_views = views.iter().zip(&listings).map(|(&view, it)| it.has(&spec, view, &graph));
                let Some(in_views) = in_views.collect::<Option<Vec<_>>>() else { continue };
                let is_member = recogniser.judge(&graph.canonically_named(&spec).0).unwrap().is_ok();
                assert_eq!(is_member, !in_views.contains(&false), "{text}");
                assert!(is_member || graph.key() != member.key(), "{text}");
                tally.add(if is_member { "accepted" } else { "rejected" });
            }
        }
    });
    assert!(tally.percent("accepted") > 20.0 && tally.percent("rejected") > 20.0, "{tally:?}");
}

#[test]
fn members_and_mutants_of_the_railway_grammar_agree_with_enumeration() {
    let mut tally = Tally::default();
    compare_with_enumeration(
        &Spec::of("use \"topology.props\";"),
        28,
        300,
        &mut Random::new(0),
        "",
        &mut tally,
    );
    assert!(tally.percent("rejected") > 20.0 && tally.percent("exact") == 0.0, "{tally:?}");
}

#[test]
fn large_random_members_are_accepted_and_their_mutants_settled_without_the_exact_method() {
    for file in ["hierarchy", "shapes"] {
        let spec = Spec::of(&format!("use \"{file}.props\";"));
        for (view, grammar) in spec.grammars.iter_enumerated() {
            let mut parser =
                Parser::new(Plain::new(&spec, view, &spec.constants), Budget::UNLIMITED).unwrap();
            let mut quickly = |graph: &Graph| {
                let facts = edges(&parser.shapes.plain, graph, &grammar.terminals).unwrap();
                parser.quickly(&facts).unwrap().map(|outcome| outcome.is_ok())
            };
            for seed in seeds(12) {
                let size = 200 + 97 * (seed % 12) as usize;
                let member = random_member(&spec, &spec.constants, &[view], size, seed, Budget::UNLIMITED)
                    .unwrap()
                    .unwrap();
                assert!(
                    member.fact_count().abs_diff(size) < 4,
                    "{} {seed}: {}",
                    grammar.name,
                    member.fact_count()
                );
                assert_eq!(quickly(&member), Some(true), "{} {seed}", grammar.name);
                let random = &mut Random::new(seed);
                for _ in 0..8 {
                    assert_ne!(
                        quickly(&mutant(&spec, view, &member, random)),
                        None,
                        "{} {seed}",
                        grammar.name
                    );
                }
            }
        }
    }
}

#[test]
fn every_random_member_of_a_random_grammar_is_accepted() {
    let mut accepted = 0;
    for seed in seeds(200) {
        let text = Random::new(seed).grammar("G").text;
        let spec = Spec::of(&format!("{DECLARATIONS}{text}"));
        let mut recogniser = Recogniser::new(&spec, &spec.constants, &[GRAMMAR], Budget::UNLIMITED).unwrap();
        if let Some(member) =
            random_member(&spec, &spec.constants, &[GRAMMAR], 12, seed, Budget::UNLIMITED).unwrap()
        {
            assert!(recogniser.judge(&member).unwrap().is_ok(), "{text}");
            accepted += 1;
        }
    }
    assert!(accepted > 150);
}
