//! The track plan: elements that meet at joints, their detection sections, and signals.

use std::fmt;

use index_vec::IndexVec;
use indexmap::IndexSet;
use itertools::Itertools;
use petgraph::graph::DiGraph;
use smallvec::SmallVec;

use crate::text::{Diagnostic, Span, counted, listed};

index_vec::define_index_type! { pub struct ElementId = u32; }
index_vec::define_index_type! { pub struct SignalId = u32; }
index_vec::define_index_type! { pub struct SectionId = u32; }
index_vec::define_index_type! { pub struct JointId = u32; }

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Track,
    Point,
    Crossing,
    Slip,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Track, Self::Point, Self::Crossing, Self::Slip];

    pub fn name(self) -> &'static str {
        ["track", "point", "crossing", "slip"][self as usize]
    }

    /// The pairs of sides that the rails join, and how the blades must lie for that.
    fn rails(self) -> &'static [(u8, u8, Option<Position>)] {
        const NORMAL: Option<Position> = Some(Position::Normal);
        const REVERSE: Option<Position> = Some(Position::Reverse);
        match self {
            Self::Track => &[(0, 1, None)],
            Self::Point => &[(0, 1, NORMAL), (0, 2, REVERSE)],
            Self::Crossing => &[(0, 1, None), (2, 3, None)],
            Self::Slip => &[(0, 1, NORMAL), (2, 3, NORMAL), (0, 3, REVERSE), (2, 1, REVERSE)],
        }
    }

    pub(super) fn ways(self, entry: Port) -> impl Iterator<Item = Way> {
        self.rails().iter().filter_map(move |&(one, other, needs)| {
            let side = if one == entry.side { other } else { (other == entry.side).then_some(one)? };
            Some(Way { entry, exit: Port { side, ..entry }, needs })
        })
    }

    pub(super) fn sides(self) -> usize {
        [2, 3, 4, 4][self as usize]
    }

    pub fn has_blades(self) -> bool {
        matches!(self, Self::Point | Self::Slip)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Position {
    Normal,
    Reverse,
}

impl Position {
    pub const BOTH: [Self; 2] = [Self::Normal, Self::Reverse];

    pub fn opposite(self) -> Self {
        if self == Self::Normal { Self::Reverse } else { Self::Normal }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if *self == Self::Normal { "normal" } else { "reverse" })
    }
}

/// One end of an element. A train on an element is known by the port at which it came in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Port {
    pub element: ElementId,
    /// A place in the element's `joints`.
    pub side: u8,
}

/// Through one element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Way {
    pub entry: Port,
    pub exit: Port,
    pub needs: Option<Position>,
}

#[derive(Clone, Debug)]
pub struct Element {
    pub name: String,
    pub kind: Kind,
    pub joints: Vec<JointId>,
    pub section: SectionId,
    /// By side: the signal that governs moves into it.
    signals: [Option<SignalId>; 4],
}

#[derive(Clone, Debug)]
pub struct Joint {
    pub name: String,
    /// One at an end of the line, and otherwise two.
    pub ports: SmallVec<[Port; 2]>,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub name: String,
    /// It governs moves into this.
    pub port: Port,
}

#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub elements: IndexVec<ElementId, Element>,
    pub joints: IndexVec<JointId, Joint>,
    pub signals: IndexVec<SignalId, Signal>,
    pub sections: IndexVec<SectionId, String>,
}

/// A row of a plan, with its names not yet looked up.
#[derive(Clone, Debug)]
pub struct Part {
    pub id: String,
    /// None for a signal.
    pub kind: Option<Kind>,
    pub at: Vec<String>,
    pub section: String,
    pub place: Option<Span>,
}

pub(super) fn fault(place: &Option<Span>, message: String) -> Diagnostic {
    Diagnostic { span: place.clone(), ..Diagnostic::error(message) }
}

impl Plan {
    pub fn new(parts: &[Part]) -> Result<Self, Vec<Diagnostic>> {
        let (mut plan, mut errors) = (Self::default(), Vec::new());
        let (mut joints, mut sections, mut names) = (IndexSet::new(), IndexSet::new(), IndexSet::new());
        for Part { id, place, .. } in parts.iter().duplicates_by(|part| &part.id) {
            errors.push(fault(place, format!("two rows are called `{id}`")));
        }
        let elements = parts.iter().filter_map(|part| Some((part, part.kind?))).collect_vec();
        for &(Part { id, at, section, place, .. }, kind) in &elements {
            if at.len() != kind.sides() || !at.iter().all_unique() {
                let (kind, sides, found) =
                    (kind.name(), kind.sides(), counted(at.iter().unique().count(), "joint"));
                errors.push(fault(
                    place,
                    format!("a {kind} is at {sides} different joints, and `{id}` is at {found}"),
                ));
            }
            let element = ElementId::new(names.insert_full(id).0);
            let own = at
                .iter()
                .take(kind.sides())
                .map(|name| JointId::new(joints.insert_full(name).0))
                .collect_vec();
            for ((&joint, name), side) in own.iter().zip(at).zip(0..) {
                if joint == plan.joints.next_idx() {
                    plan.joints.push(Joint { name: name.clone(), ports: SmallVec::new() });
                }
                plan.joints[joint].ports.push(Port { element, side });
                if let ports @ [_, _, _] = &plan.joints[joint].ports[..] {
                    let all = listed(ports.iter().map(|port| format!("`{}`", names[port.element.index()])));
                    let error = fault(place, format!("{all} all meet at the joint `{name}`"));
                    errors.push(error.help("a joint has at most two elements"));
                }
            }
            let section =
                SectionId::new(sections.insert_full(if section.is_empty() { id } else { section }).0);
            plan.elements.push(Element { name: id.clone(), kind, joints: own, section, signals: [None; 4] });
        }
        if !errors.is_empty() {
            return Err(errors);
        }
        plan.sections = sections.into_iter().cloned().collect();
        for part in parts.iter().filter(|part| part.kind.is_none()) {
            errors.extend(plan.add_signal(part, &names).err());
        }
        errors.extend(plan.element_on_a_blind_ring().map(|element| {
            let section = &plan.sections[plan.elements[element].section];
            let error = format!("the section `{section}` has a closed ring of track within it");
            let help = "a train could run into its own tail unseen: divide the section";
            fault(&elements[element.index()].0.place, error).help(help)
        }));
        if errors.is_empty() { Ok(plan) } else { Err(errors) }
    }

    fn add_signal(&mut self, part: &Part, elements: &IndexSet<&String>) -> Result<(), Diagnostic> {
        let (id, error) = (&part.id, |message| fault(&part.place, message));
        let [joint, name] = &part.at[..] else {
            let help = "`a P1` stands at the joint a, and governs moves into P1";
            return Err(error(format!("the signal `{id}` needs a joint and an element in `at`")).help(help));
        };
        let element = elements.get_index_of(name).map(ElementId::new).ok_or_else(|| {
            error(format!("the signal `{id}` leads into `{name}`, which is no element of the plan"))
                .suggest(name, elements.iter().map(|it| it.as_str()))
        })?;
        let joints = || self.elements[element].joints.iter().map(|&it| &self.joints[it].name);
        let side = joints().position(|it| it == joint).ok_or_else(|| {
            error(format!("the signal `{id}` stands at `{joint}`, which is no joint of `{name}`"))
                .help(format!("its joints are {}", listed(joints())))
        })?;
        if let Some(other) = self.elements[element].signals[side] {
            let other = &self.signals[other].name;
            return Err(error(format!("the signals `{other}` and `{id}` govern the same move")));
        }
        let signal = self.signals.push(Signal { name: id.clone(), port: Port { element, side: side as u8 } });
        self.elements[element].signals[side] = Some(signal);
        Ok(())
    }

    /// On a ring within one section, a train could cover the same rails twice. It cannot run onto one while the
    /// points stand still, so only a ring on which it can be placed counts.
    fn element_on_a_blind_ring(&self) -> Option<ElementId> {
        let number = |port: Port| 4 * port.element.raw() + u32::from(port.side);
        let steps = self.ports().flat_map(|port| self.ways(port)).filter_map(|way| {
            let next = self.beyond(way.exit)?;
            (self.section_of(next) == self.section_of(way.entry)).then_some((number(way.entry), number(next)))
        });
        let rings = petgraph::algo::kosaraju_scc(&DiGraph::<(), ()>::from_edges(steps));
        let ports = rings.iter().filter(|ring| ring.len() > 1).flatten();
        let ports: IndexSet<_> = ports.map(|node| node.index() as u32).collect();
        let mut berths = self.signals.indices().filter_map(|signal| self.berth(signal));
        berths.find(|&berth| ports.contains(&number(berth))).map(|berth| berth.element)
    }

    pub fn ports(&self) -> impl Iterator<Item = Port> {
        let sides =
            |(element, it): (_, &Element)| (0..it.joints.len() as u8).map(move |side| Port { element, side });
        self.elements.iter_enumerated().flat_map(sides)
    }

    /// Points and slips.
    pub fn points(&self) -> impl Iterator<Item = ElementId> {
        self.elements.indices().filter(|&element| self.elements[element].kind.has_blades())
    }

    /// Those of a train that comes in here: one, or two at facing blades.
    pub fn ways(&self, entry: Port) -> impl Iterator<Item = Way> + use<> {
        self.elements[entry.element].kind.ways(entry)
    }

    /// The port of the other element at the same joint.
    pub fn beyond(&self, port: Port) -> Option<Port> {
        self.joints[self.joint_of(port)].ports.iter().copied().find(|&other| other != port)
    }

    pub fn joint_of(&self, port: Port) -> JointId {
        self.elements[port.element].joints[usize::from(port.side)]
    }

    pub fn section_of(&self, port: Port) -> SectionId {
        self.elements[port.element].section
    }

    /// The signal that governs moves into the port.
    pub fn signal_at(&self, entry: Port) -> Option<SignalId> {
        self.elements[entry.element].signals[usize::from(entry.side)]
    }

    /// Whether it ends at a signal or at an end of the line.
    pub fn ends_at_a_stop(&self, way: Way) -> bool {
        self.beyond(way.exit).is_none_or(|next| self.signal_at(next).is_some())
    }

    /// Where a train stands that is placed facing the signal: nowhere, unless a track is in rear of it.
    pub fn berth(&self, signal: SignalId) -> Option<Port> {
        let exit = self.beyond(self.signals[signal].port)?;
        (self.elements[exit.element].kind == Kind::Track).then(|| Port { side: 1 - exit.side, ..exit })
    }
}
