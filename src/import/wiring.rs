//! Builds an architecture over the relations of `std:topology`, the terminals of G1.
//!
//! The places are the ends of the line, the platforms and the forks. Numbered stretches of rail are
//! spliced together, and each run of them between two places is one `Track`.

use smallvec::SmallVec;

use super::facts::{Facts, fact};
use crate::graph::{Classes, Graph, Value};
use crate::spec::{RelationId, Sort, Spec};

const TERMINALS: [(&str, usize); 5] =
    [("Track", 1), ("Junction", 1), ("Platform1", 1), ("Platform2", 1), ("connection", 2)];

/// The spec's relations for G1's terminals, if it declares them all.
pub fn topology_relations(spec: &Spec) -> Option<Vec<RelationId>> {
    let find = |&(name, arity): &(&str, usize)| {
        spec.relations.position(|relation| {
            let sorts = relation.columns.iter().map(|column| column.sort);
            relation.name == name && sorts.eq(std::iter::repeat_n(Sort::Node, arity))
        })
    };
    TERMINALS.iter().map(find).collect()
}

/// The name and line of the object that a place or a track is called after.
pub type Origin<'a> = (&'a str, u32);

pub struct Wiring {
    facts: Facts,
    stretches: usize,
    spliced: Vec<[usize; 2]>,
    /// Each place, with its line and a stretch that ends in it.
    attached: Vec<(Value, u32, usize)>,
}

impl Wiring {
    /// With so many stretches to begin with. `None` if the spec lacks the relations.
    pub fn new(spec: &Spec, stretches: usize) -> Option<Self> {
        topology_relations(spec)?;
        Some(Self { facts: Facts::new(spec), stretches, spliced: Vec::new(), attached: Vec::new() })
    }

    pub fn splice(&mut self, a: usize, b: usize) {
        self.spliced.push([a, b]);
    }

    pub fn terminus(&mut self, origin: Origin, stretch: usize) {
        self.place("Platform1", origin, &[stretch]);
    }

    pub fn halt(&mut self, origin: Origin, stretches: [usize; 2]) {
        self.place("Platform2", origin, &stretches);
    }

    /// Gives the new stretch that the two run together into.
    pub fn merge(&mut self, origin: Origin, [a, b]: [usize; 2]) -> usize {
        let stem = self.stretch();
        self.place("Junction", origin, &[a, b, stem]);
        stem
    }

    /// Splits a stretch into so many, by one junction after another.
    pub fn fork(&mut self, origin: Origin, mut stem: usize, ways: usize) -> SmallVec<[usize; 2]> {
        let mut branches = SmallVec::new();
        for _ in 1..ways {
            let branch = self.stretch();
            branches.push(branch);
            stem = self.merge(origin, [stem, branch]);
        }
        branches.push(stem);
        branches
    }

    fn stretch(&mut self) -> usize {
        self.stretches += 1;
        self.stretches - 1
    }

    fn place(&mut self, relation: &str, (name, line): Origin, stretches: &[usize]) {
        let node = self.facts.new_node(name);
        self.facts.add(relation, line, [node.into()]);
        self.attached.extend(stretches.iter().map(|&stretch| (node, line, stretch)));
    }

    /// A track is called after the first of its stretches that has an origin.
    pub fn finish<'a>(self, origins: impl Iterator<Item = (usize, Origin<'a>)>) -> Graph {
        let Self { mut facts, stretches, spliced, attached } = self;
        let mut runs = Classes::new(stretches);
        spliced.into_iter().for_each(|[a, b]| runs.join(a as u32, b as u32));
        let mut run_of = |stretch: usize| runs.find(stretch as u32) as usize;
        let add_track = |facts: &mut Facts, name: &str, line| {
            let node = facts.new_node(name);
            fact!(facts, line, Track(node));
            node
        };
        let mut tracks = vec![None; stretches];
        for (stretch, (name, line)) in origins {
            tracks[run_of(stretch)].get_or_insert_with(|| add_track(&mut facts, name, line));
        }
        for (place, line, stretch) in attached {
            let track = *tracks[run_of(stretch)].get_or_insert_with(|| {
                let name = format!("{}:track", facts.spelling(place));
                add_track(&mut facts, &name, line)
            });
            fact!(facts, line, connection(track, place));
        }
        facts.graph
    }
}
