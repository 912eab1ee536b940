//! What the objects of a railway are called.

use index_vec::IndexVec;
use itertools::Itertools;

use super::*;

index_vec::define_index_type! {
    /// Anything in a file that has an id, or was given one.
    pub struct ObjectId = u32;
}

pub type Names = IndexVec<ObjectId, Identity>;

pub struct Identity {
    /// Unlike every other's.
    pub id: String,
    /// What people call it, where the file says.
    pub name: Option<String>,
    pub line: u32,
}

impl Railway {
    pub fn id(&self, object: ObjectId) -> &str {
        &self.names[object].id
    }

    pub fn track_id(&self, track: TrackId) -> &str {
        self.id(self.network.tracks[track].object)
    }

    pub fn switch_id(&self, switch: SwitchId) -> &str {
        self.id(self.network.switches[switch].object)
    }

    pub fn spot_id(&self, spot: SpotId) -> &str {
        self.id(self.network.spots[spot].object)
    }

    /// The position that opens a way through a switch: the file's word, or else the two tracks that it joins.
    pub fn position_name(&self, join: JoinId) -> String {
        match self.network.joins[join].position {
            Some((_, label)) => self.network.spelling(label).into(),
            None => {
                let tracks = self.network.joins[join].ends.map(|leg| self.network.track_beyond(leg));
                tracks.map(|track| self.track_id(track)).iter().sorted().join("/")
            }
        }
    }
}

/// Tells apart what would have one name: `A-B`, `A-B#2` and so on.
#[derive(Default)]
pub struct Namer(rustc_hash::FxHashMap<String, usize>);

impl Namer {
    pub fn unique(&mut self, name: String) -> String {
        match *self.0.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1) {
            1 => name,
            count => self.unique(format!("{name}#{count}")),
        }
    }
}
