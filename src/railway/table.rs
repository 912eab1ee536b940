//! The control table as a file declares it. Nothing here is known to fit the track.

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::*;

index_vec::define_index_type! { pub struct DeclaredRouteId = u32; }
index_vec::define_index_type! { pub struct DeclaredSectionId = u32; }
index_vec::define_index_type! { pub struct OverlapId = u32; }

#[derive(Default)]
pub struct Table {
    pub routes: IndexVec<DeclaredRouteId, DeclaredRoute>,
    pub sections: IndexVec<DeclaredSectionId, DeclaredSection>,
    pub overlaps: IndexVec<OverlapId, Overlap>,
    /// What the format has words for, whether or not this file uses them. All can state points.
    pub can_state: Columns,
    /// Whether the format demands the position of the switches that a route trails, too.
    pub sets_trailing_switches: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Columns {
    pub sections: bool,
    pub conflicts: bool,
    pub overlaps: bool,
    pub flank_protection: bool,
}

pub struct DeclaredRoute {
    pub object: ObjectId,
    /// A signal, or else a detector, a buffer stop or a marker.
    pub entry: Option<SpotId>,
    pub exit: Option<SpotId>,
    pub heading: Option<Heading>,
    /// Of the switches on its path.
    pub settings: Vec<Setting>,
    /// Of those that it sets as flank protection.
    pub flank: Vec<Setting>,
    /// Where the file spells out its path.
    pub tracks: Vec<TrackId>,
    /// What else it says lies on its path.
    pub listed: Vec<ObjectId>,
    /// In the file's order.
    pub sections: Vec<DeclaredSectionId>,
    /// Those that it names. Nothing makes this symmetric.
    pub conflicts: Vec<DeclaredRouteId>,
    pub overlaps: Vec<OverlapId>,
}

/// A stretch of track that is known to be free or occupied as a whole. [`Sections::of_declared`] says where it is.
pub struct DeclaredSection {
    pub object: ObjectId,
    /// The detectors and buffer stops that enclose it. None, unless it is known where they all are.
    pub limits: Vec<SpotId>,
    /// Where it is one whole track, as each element of RCSD is.
    pub track: Option<TrackId>,
}

/// The track beyond a route's exit that is kept clear for a train that overruns.
pub struct Overlap {
    pub object: ObjectId,
    pub settings: Vec<Setting>,
    pub sections: Vec<DeclaredSectionId>,
    pub limits: Vec<SpotId>,
    pub length: Option<f64>,
}

pub struct Setting {
    pub switch: SwitchId,
    pub position: LabelId,
    /// The joins that this position rules out.
    pub closes: SmallVec<[JoinId; 4]>,
    pub line: u32,
}

impl DeclaredRoute {
    pub fn new(object: ObjectId) -> Self {
        let (entry, exit, heading) = Default::default();
        let (settings, flank, tracks, listed, sections, conflicts, overlaps) = Default::default();
        Self { object, entry, exit, heading, settings, flank, tracks, listed, sections, conflicts, overlaps }
    }
}

impl Table {
    /// Whether a route that faces a switch without setting it is at fault. Otherwise any way to its exit will do.
    pub fn gives_positions(&self) -> bool {
        self.sets_trailing_switches || self.routes.iter().any(|route| !route.settings.is_empty())
    }
}
