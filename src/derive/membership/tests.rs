use std::collections::BTreeSet;

use itertools::Itertools;

use super::*;
use crate::derive::{members, random_member};
use crate::graph::Value;
use crate::testing::random::{DECLARATIONS, Random};
use crate::testing::seeds;

const GRAMMAR: GrammarId = GrammarId::from_raw_unchecked(0);

/// A near miss: a fact dropped, doubled or added, an argument moved, or two arguments exchanged.
fn mutant(spec: &Spec, view: GrammarId, graph: &Graph, random: &mut Random) -> Graph {
    let mut mutant = Graph::new(spec);
    let nodes: Vec<Value> = (0..=graph.values.len()).map(|_| mutant.values.fresh()).collect();
    let mut facts = graph.facts().map(|(relation, row)| (relation, row.to_vec())).collect_vec();
    let (one, other) = (random.below(facts.len().max(1)), random.below(facts.len().max(1)));
    match random.below(if facts.is_empty() { 1 } else { 8 }) {
        0 => {
            let relation = random.pick(&spec.grammars[view].terminals);
            facts.push((
                relation,
                spec.relations[relation].columns.iter().map(|_| random.pick(&nodes)).collect(),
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

/// Both methods on members and their mutants, against the list of all members. Returns how often the quick
/// methods accepted, rejected and gave up.
fn compare_with_enumeration(
    spec: &Spec,
    size: usize,
    samples: usize,
    random: &mut Random,
    text: &str,
) -> [usize; 3] {
    let mut listing = members(spec, &spec.constants, GRAMMAR, Budget::UNLIMITED, 300_000).up_to(size);
    let listed = listing.by_ref().map(|member| member.graph).collect_vec();
    let keys: BTreeSet<_> = listed.iter().map(Graph::key).collect();
    let mut parser = Parser::new(Plain::new(spec, GRAMMAR, &spec.constants), Budget::UNLIMITED).unwrap();
    let mut counts = [0; 3];
    for member in listed.iter().step_by(listed.len() / samples + 1) {
        let mutants = (0..4).map(|_| mutant(spec, GRAMMAR, member, random));
        for graph in
            mutants.filter(|graph| graph.fact_count() < listing.complete_below()).chain([member.clone()])
        {
            let is_member = keys.contains(&graph.key());
            let Ok(facts) = edges(&parser.shapes.plain, &graph, &spec.grammars[GRAMMAR].terminals) else {
                continue;
            };
            let exact = parser.exactly(&facts, u64::MAX).unwrap();
            assert_eq!(exact.is_ok(), is_member, "{text}{facts:?}");
            let quick = parser.attempt(&facts, true).unwrap().map(|outcome| outcome.is_ok());
            assert_ne!(quick, Some(!is_member), "{text}{facts:?}");
            counts[quick.map_or(2, |accepted| usize::from(!accepted))] += 1;
        }
    }
    counts
}

#[test]
fn members_and_mutants_of_random_grammars_agree_with_enumeration() {
    let mut totals = [0; 3];
    for seed in seeds(120) {
        let mut random = Random::new(seed);
        let grammar = random.grammar("G");
        if !grammar.terminals.is_empty() {
            let spec = Spec::of(&format!("{DECLARATIONS}{}", grammar.text));
            let counts = compare_with_enumeration(&spec, 8, 12, &mut random, &grammar.text);
            totals = std::array::from_fn(|at| totals[at] + counts[at]);
        }
    }
    println!("accepted, rejected, left to the exact method: {totals:?}");
    assert!(totals[2] * 2 < totals[0].min(totals[1]), "{totals:?}");
}

#[test]
fn members_and_mutants_of_the_railway_grammar_agree_with_enumeration() {
    let counts =
        compare_with_enumeration(&Spec::of("use \"topology.props\";"), 28, 300, &mut Random::new(0), "");
    assert!(counts[1] > 100 && counts[2] == 0, "{counts:?}");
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
            assert_eq!(recogniser.accepts(&member), Ok(true), "{text}");
            accepted += 1;
        }
    }
    assert!(accepted > 150);
}
