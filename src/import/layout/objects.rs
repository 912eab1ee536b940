//! The objects of a file by their ids, and the references between them.

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::{Datum, Value};
use crate::import::facts::{Facts, fact};
use crate::railway::{Identity, Namer, Names, Network, ObjectId};
use crate::spec::Spec;

pub const BATCH: usize = 256;
/// Of the objects of different kinds with one id, how many a reference can mean.
const MAX_NAMESAKES: usize = 64;

#[derive(Clone, Copy)]
pub struct Object {
    pub node: Value,
    /// The file's word for what it is.
    pub kind: Value,
    pub line: u32,
    /// The next with the same id and another kind.
    namesake: Option<ObjectId>,
    /// Another of its kind has its id, so a reference may mean either.
    pub is_ambiguous: bool,
}

/// Where an id must be unique.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    File,
    Kind,
}

pub struct Objects {
    pub facts: Facts,
    pub all: IndexVec<ObjectId, Object>,
    /// The first object with each id.
    by_id: IndexVec<Value, Option<ObjectId>>,
    incomplete: FxHashSet<ObjectId>,
    /// What people call them.
    pub given_names: FxHashMap<ObjectId, String>,
}

impl Objects {
    pub fn new(spec: &Spec) -> Self {
        let (all, by_id, incomplete, given_names) = Default::default();
        Self { facts: Facts::new(spec), all, by_id, incomplete, given_names }
    }

    /// Before a batch of them is declared, so that the waits for memory overlap.
    pub fn foresee<'i>(&mut self, ids: impl Iterator<Item = &'i str>) {
        self.facts.graph.values.intern_all(&ids.map(Datum::Node).collect::<Vec<_>>());
    }

    /// All ids are declared before any reference is made or any name made up.
    pub fn declare(&mut self, id: &str, kind: &str, line: u32, scope: Scope) -> ObjectId {
        let (mut node, kind, new) = (self.facts.node(id), self.facts.text(kind), self.all.next_idx());
        self.by_id.resize(self.facts.graph.values.len(), None);
        let Some(first) = self.by_id[node] else {
            self.by_id[node] = Some(new);
            if self.facts.namesakes.contains_key(&node) {
                node = self.rename(node, id);
            }
            return self.push(node, kind, line);
        };
        node = self.rename(node, id);
        self.push(node, kind, line);
        let alike = self.namesakes(first).find(|&other| self.all[other].kind == kind);
        if let Some(alike) = alike {
            for object in [alike, new] {
                if !std::mem::replace(&mut self.all[object].is_ambiguous, true) {
                    fact!(self.facts, self.all[object].line, Ambiguous(self.all[object].node));
                }
            }
        } else if let Some(last) = self.namesakes(first).last() {
            self.all[last].namesake = Some(new);
        }
        if let Some(earlier) = alike.or((scope == Scope::File).then_some(first)) {
            let earlier = self.all[earlier];
            fact!(self.facts, line, repeats_id(node, earlier.node, i64::from(earlier.line)));
        }
        new
    }

    fn rename(&mut self, taken: Value, id: &str) -> Value {
        let node = self.facts.new_node(id);
        self.facts.namesakes.insert(node, taken);
        node
    }

    /// An object that has no id.
    pub fn make_up(&mut self, name: &str, kind: &str, line: u32) -> ObjectId {
        let (node, kind) = (self.facts.new_node(name), self.facts.text(kind));
        self.push(node, kind, line)
    }

    fn push(&mut self, node: Value, kind: Value, line: u32) -> ObjectId {
        fact!(self.facts, line, Object(node, kind));
        self.all.push(Object { node, kind, line, namesake: None, is_ambiguous: false })
    }

    fn namesakes(&self, first: ObjectId) -> impl Iterator<Item = ObjectId> {
        std::iter::successors(Some(first), |&object| self.all[object].namesake).take(MAX_NAMESAKES)
    }

    pub fn name(&self, object: ObjectId) -> &str {
        self.facts.spelling(self.all[object].node)
    }

    pub fn call(&mut self, object: ObjectId, name: Option<&str>) {
        self.given_names.extend(name.filter(|name| !name.is_empty()).map(|name| (object, name.into())));
    }

    /// What has no id is named for its place, since its line changes with any edit.
    pub fn names(&self, network: &Network) -> Names {
        let identity = |(object, &Object { line, .. }): (ObjectId, &Object)| Identity {
            id: self.name(object).into(),
            name: self.given_names.get(&object).cloned(),
            line,
        };
        let mut names: Names = self.all.iter_enumerated().map(identity).collect();
        let mut namer = Namer::default();
        for (object, place) in network.spots.iter().filter_map(|spot| Some((spot.object, spot.place?))) {
            if self.first_with(self.name(object)).is_none()
                && !self.facts.namesakes.contains_key(&self.all[object].node)
            {
                let track = self.name(network.tracks[network.segments[place.segment].track].object);
                names[object].id = namer.unique(format!("{}:{track}:{}", self.kind(object), place.position));
            }
        }
        names
    }

    pub fn kind(&self, object: ObjectId) -> &str {
        self.facts.spelling(self.all[object].kind)
    }

    pub fn first_with(&self, id: &str) -> Option<ObjectId> {
        *self.by_id.get(self.facts.graph.values.find(Datum::Node(id))?)?
    }

    /// The object with this id that is of one of these kinds.
    pub fn find(&self, id: &str, kinds: &[&str]) -> Option<ObjectId> {
        self.among(self.first_with(id)?, kinds)
    }

    /// The same, from the first object with the id.
    pub fn among(&self, first: ObjectId, kinds: &[&str]) -> Option<ObjectId> {
        self.namesakes(first).find(|&object| kinds.contains(&self.kind(object)))
    }

    /// Records a reference, and gives its target if that is of one of the kinds that `via` accepts.
    pub fn refer(&mut self, from: ObjectId, via: &Via, id: &str, line: u32) -> Option<ObjectId> {
        self.refer_to(from, via, self.first_with(id).ok_or(id), line)
    }

    /// The same, with the first object that has the id, or else the id.
    pub fn refer_to(
        &mut self,
        from: ObjectId,
        via: &Via,
        named: Result<ObjectId, &str>,
        line: u32,
    ) -> Option<ObjectId> {
        let first = named.ok();
        let fitting = first.and_then(|first| {
            self.namesakes(first).find(|&object| via.kinds.contains(&self.all[object].kind))
        });
        let target = match fitting.map_or(named, Ok) {
            Ok(object) => self.all[object].node,
            Err(id) => self.facts.node(id),
        };
        let from = self.all[from].node;
        match via.is_drawn {
            true => fact!(self.facts, line, draws(from, via.name, target)),
            false => fact!(self.facts, line, refers(from, via.name, target)),
        }
        fitting
    }

    /// With no `kinds`, the reference may name anything.
    pub fn via(&mut self, name: &str, kinds: &[&str]) -> Via {
        let name = self.facts.text(name);
        if !kinds.is_empty() {
            let wanted = kinds.join(" or ");
            fact!(self.facts, 0, expects(name, &*wanted));
        }
        kinds.iter().for_each(|&kind| fact!(self.facts, 0, accepts(name, kind)));
        Via { name, kinds: kinds.iter().map(|kind| self.facts.text(kind)).collect(), is_drawn: false }
    }

    /// Some error keeps this object from being read whole, so what follows from that is no news.
    pub fn give_up(&mut self, object: ObjectId) {
        if self.incomplete.insert(object) {
            fact!(self.facts, self.all[object].line, Incomplete(self.all[object].node));
        }
    }

    pub fn is_incomplete(&self, object: ObjectId) -> bool {
        self.incomplete.contains(&object)
    }

    /// It should close or join some track end, but which is unknown.
    pub fn strays(&mut self, object: ObjectId) {
        fact!(self.facts, self.all[object].line, Stray(self.all[object].node));
        self.give_up(object);
    }

    pub fn is_nowhere(&mut self, object: ObjectId) {
        fact!(self.facts, self.all[object].line, Nowhere(self.all[object].node));
    }

    pub fn runs_backwards(&mut self, object: ObjectId, [begin, end]: [f64; 2], line: u32) {
        fact!(self.facts, line, backwards(self.all[object].node, millimetres(begin), millimetres(end)));
    }

    pub fn lacks(&mut self, object: ObjectId, part: &str, line: u32) {
        fact!(self.facts, line, lacks(self.all[object].node, part));
        self.give_up(object);
    }

    pub fn malformed(&mut self, object: ObjectId, field: &str, found: &str, wanted: &str, line: u32) {
        fact!(self.facts, line, malformed(self.all[object].node, field, found, wanted));
        self.give_up(object);
    }

    /// Records that an object lies on a track, so many metres along it.
    pub fn lies(&mut self, object: ObjectId, track: ObjectId, metres: f64, line: u32) {
        fact!(self.facts, line, at(self.all[object].node, self.all[track].node, millimetres(metres)));
    }

    pub fn extends(&mut self, track: ObjectId, from: f64, to: f64) {
        let Object { node, line, .. } = self.all[track];
        fact!(self.facts, line, extent(node, millimetres(from), millimetres(to)));
    }
}

/// One way in which objects refer to others.
pub struct Via {
    name: Value,
    kinds: Vec<Value>,
    /// It is part of a drawing.
    pub is_drawn: bool,
}

pub fn millimetres(metres: f64) -> i64 {
    (metres * 1000.0).round() as i64
}
