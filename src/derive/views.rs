//! Members of a style of several views: members of each view, laid over each other so that shared facts coincide.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::members::{Members, members};
use super::plain::NEVER;
use crate::budget::{Budget, Stop, Work};
use crate::graph::canonical::Key;
use crate::graph::{Datum, Graph, Value};
use crate::spec::{Constants, GrammarId, RelationId, Sort, Spec};

/// All members of the views together, smallest first, up to isomorphism. Their nodes have no names.
///
/// Each view, and the overlaying, may take `steps`, as in [`members`].
pub fn style_members<'a>(
    spec: &'a Spec,
    constants: &Constants,
    views: &[GrammarId],
    budget: Budget,
    steps: u64,
) -> StyleMembers<'a> {
    let stage = |(at, &view): (usize, &GrammarId)| Stage {
        members: members(spec, constants, view, budget, steps),
        shared: shared_relations(spec, &views[..at], view),
        by_shared_part: FxHashMap::default(),
        pairs: BTreeMap::new(),
    };
    StyleMembers {
        spec,
        stages: views.iter().enumerate().map(stage).collect(),
        level: 0,
        ready: VecDeque::new(),
        work: Work::new(budget, steps),
        stop: None,
    }
}

/// The terminals of `view` that one of `others` has too.
pub fn shared_relations(spec: &Spec, others: &[GrammarId], view: GrammarId) -> Vec<RelationId> {
    let is_shared =
        |relation: &_| others.iter().any(|&other| spec.grammars[other].terminals.contains(relation));
    spec.grammars[view].terminals.iter().copied().filter(is_shared).collect()
}

pub struct StyleMembers<'a> {
    spec: &'a Spec,
    stages: Vec<Stage<'a>>,
    /// The next size to make; `NEVER` when there are no more members.
    level: usize,
    ready: VecDeque<Graph>,
    work: Work,
    stop: Option<Stop>,
}

/// Adds one view to those before it.
struct Stage<'a> {
    members: Members<'a>,
    shared: Vec<RelationId>,
    /// The members of the earlier views, and those of this one.
    by_shared_part: FxHashMap<Key, [Vec<Rc<Graph>>; 2]>,
    /// Those that agree, by the size that they have together.
    pairs: BTreeMap<usize, Vec<[Rc<Graph>; 2]>>,
}

impl StyleMembers<'_> {
    /// Every member with fewer facts than this has been handed out.
    pub fn complete_below(&self) -> usize {
        self.ready.front().map_or(self.level, Graph::fact_count)
    }

    /// There are finitely many members, and all have been handed out.
    pub fn is_exhausted(&self) -> bool {
        self.complete_below() == NEVER
    }

    /// What cut the enumeration short, if anything has.
    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    fn make_level(&mut self) -> Result<Vec<Graph>, Stop> {
        let mut made = Vec::new();
        for (at, stage) in self.stages.iter_mut().enumerate() {
            let own = stage.members.of_size(self.level)?;
            made = if at == 0 {
                own
            } else {
                stage.overlay(self.spec, [made, own], self.level, &mut self.work)?
            };
        }
        let next =
            |stage: &Stage| stage.pairs.keys().copied().fold(stage.members.complete_below(), usize::min);
        let has_none = self.stages.iter().any(|stage| stage.members.is_barren());
        self.level = self.stages.iter().map(next).min().filter(|_| !has_none).unwrap_or(NEVER);
        Ok(made)
    }
}

impl Iterator for StyleMembers<'_> {
    type Item = Graph;

    fn next(&mut self) -> Option<Graph> {
        while self.ready.is_empty() && self.stop.is_none() && self.level < NEVER {
            match self.make_level() {
                Ok(made) => self.ready = made.into(),
                Err(stop) => self.stop = Some(stop),
            }
        }
        self.ready.pop_front()
    }
}

impl Stage<'_> {
    /// Takes in both sides' graphs of this size, and returns the overlays of this size.
    fn overlay(
        &mut self,
        spec: &Spec,
        new: [Vec<Graph>; 2],
        size: usize,
        work: &mut Work,
    ) -> Result<Vec<Graph>, Stop> {
        for (side, graph) in
            new.into_iter().enumerate().flat_map(|(side, all)| all.into_iter().map(move |one| (side, one)))
        {
            let (part, graph) = (restriction(spec, &graph, &self.shared), Rc::new(graph));
            let sides = self.by_shared_part.entry(part.exact_key().ok_or(Stop::WorkLimit)?).or_default();
            work.spend(4 * size + sides[1 - side].len())?;
            for other in &sides[1 - side] {
                let mut pair = [graph.clone(), other.clone()];
                pair.swap(0, side);
                self.pairs.entry(size + other.fact_count() - part.fact_count()).or_default().push(pair);
            }
            sides[side].push(graph);
        }
        let mut found = BTreeMap::new();
        for [base, layer] in self.pairs.remove(&size).unwrap_or_default() {
            let shared_rows =
                self.shared.iter().flat_map(|&relation| layer.rows(relation).map(move |row| (relation, row)));
            let mut overlay = Overlay {
                base: &base,
                layer: &layer,
                shared: &self.shared,
                rows: shared_rows.dedup().collect(),
                images: vec![None; layer.values.len()],
                found: &mut found,
                work,
            };
            overlay.shared_rows(0)?;
        }
        Ok(found.into_values().collect())
    }
}

pub(super) fn restriction(spec: &Spec, graph: &Graph, relations: &[RelationId]) -> Graph {
    let mut part = Graph::new(spec);
    part.values = graph.values.clone();
    relations.iter().for_each(|&relation| graph.rows(relation).for_each(|row| part.add(relation, row)));
    part
}

/// The ways to give the nodes of `layer` distinct nodes of `base`, or new ones. Their shared parts are isomorphic.
struct Overlay<'a> {
    base: &'a Graph,
    layer: &'a Graph,
    shared: &'a [RelationId],
    /// The layer's shared facts.
    rows: Vec<(RelationId, &'a [Value])>,
    images: Vec<Option<Value>>,
    found: &'a mut BTreeMap<Key, Graph>,
    work: &'a mut Work,
}

impl Overlay<'_> {
    fn shared_rows(&mut self, at: usize) -> Result<(), Stop> {
        let Some(&(relation, row)) = self.rows.get(at) else {
            let unplaced =
                self.layer.domain(Sort::Node).into_iter().filter(|node| self.images[node.index()].is_none());
            return self.other_nodes(&unplaced.collect_vec());
        };
        let copies =
            |graph: &Graph, row: &[Value]| graph.rows(relation).filter(|&other| other == row).count();
        let before = self.images.clone();
        for target in self.base.rows(relation).unique() {
            self.work.spend(1)?;
            let fits = row.iter().zip(target).all(|(&value, &image)| self.place(value, image));
            if fits && copies(self.layer, row) == copies(self.base, target) {
                self.shared_rows(at + 1)?;
            }
            self.images.clone_from(&before);
        }
        Ok(())
    }

    fn place(&mut self, value: Value, image: Value) -> bool {
        let datum = self.layer.values.datum(value);
        let is_alike = matches!(datum, Datum::Node(_)) || datum == self.base.values.datum(image);
        if is_alike && self.images[value.index()].is_none() && !self.images.contains(&Some(image)) {
            self.images[value.index()] = Some(image);
        }
        self.images[value.index()] == Some(image)
    }

    /// A node that is in no shared fact may still be in both views.
    fn other_nodes(&mut self, nodes: &[Value]) -> Result<(), Stop> {
        let Some((&node, rest)) = nodes.split_first() else { return self.record() };
        self.other_nodes(rest)?;
        for image in self.base.domain(Sort::Node) {
            if self.place(node, image) {
                self.other_nodes(rest)?;
                self.images[node.index()] = None;
            }
        }
        Ok(())
    }

    fn record(&mut self) -> Result<(), Stop> {
        let (mut graph, mut images) = (self.base.clone(), self.images.clone());
        for (relation, row) in self.layer.facts().filter(|(relation, _)| !self.shared.contains(relation)) {
            let image = |value: &Value| match self.layer.values.datum(*value) {
                Datum::Node(_) => *images[value.index()].get_or_insert_with(|| graph.values.fresh()),
                datum => graph.values.intern(datum),
            };
            let row = row.iter().map(image).collect_vec();
            graph.add(relation, &row);
        }
        self.work.spend(2 * graph.fact_count())?;
        self.found.entry(graph.key()).or_insert(graph);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::derive::{Recogniser, complete};

    const BUDGET: Budget = Budget::UNLIMITED;

    fn last_style(spec: &Spec) -> &[GrammarId] {
        &spec.styles.iter().rfind(|style| style.views.len() > 1).unwrap().views
    }

    #[test]
    fn views_without_shared_relations_may_still_share_nodes() {
        let spec = Spec::of(
            "relation A(x), e(x, y); style Both = G, H;
             grammar G { start S; only: S -> A(x); } grammar H { start S; only: S -> e(x, y); }",
        );
        let mut members = style_members(&spec, &spec.constants, last_style(&spec), BUDGET, 10_000);
        let texts = members
            .by_ref()
            .map(|graph| graph.canonically_named(&spec).0.sorted_facts(&spec).iter().join(" "));
        assert_eq!(texts.sorted().collect_vec(), ["A(a1) e(a1, n1)", "A(a1) e(n1, a1)", "A(a1) e(n1, n2)"]);
        assert!(members.is_exhausted());
    }

    #[test]
    fn the_smallest_control_systems_belong_to_both_views() {
        let spec = Spec::of("use \"hierarchy.props\";");
        let mut recogniser = Recogniser::new(&spec, &spec.constants, last_style(&spec), BUDGET).unwrap();
        let members = style_members(&spec, &spec.constants, last_style(&spec), BUDGET, 2_000_000)
            .take(12)
            .collect_vec();
        assert_eq!(members.len(), 12);
        assert_eq!(members[0].fact_count(), 10);
        assert!(members.is_sorted_by_key(Graph::fact_count));
        assert!(members.iter().all(|member| recogniser.accepts(member).unwrap()));
    }

    #[test]
    fn every_small_network_can_be_given_controllers() {
        let spec = Spec::of("use \"hierarchy.props\";");
        let views = last_style(&spec);
        let mut recogniser = Recogniser::new(&spec, &spec.constants, views, BUDGET).unwrap();
        for network in members(&spec, &spec.constants, views[0], BUDGET, u64::MAX).up_to(24) {
            let whole = complete(&spec, &spec.constants, views, &views[..1], &network.graph, BUDGET).unwrap();
            assert!(recogniser.accepts(&whole.unwrap()).unwrap());
        }
    }
}
