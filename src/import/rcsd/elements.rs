//! The track elements of a layout, and how their sensors join them.

use itertools::Itertools;

use crate::graph::{Classes, Graph, Value};
use crate::import::wiring::Wiring;
use crate::spec::Spec;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Segment,
    Crossing,
    SinglePoint,
    SingleSlip,
    DoubleSlip,
}

#[derive(Default)]
pub struct Elements {
    /// With their names and lines.
    pub all: Vec<(Shape, String, u32)>,
    /// Each sensor, with an end that it is at: four times the element's place, plus the end from 0.
    pub sensors: Vec<(Value, usize)>,
}

impl Elements {
    fn joined_ends(&self) -> impl Iterator<Item = [usize; 2]> {
        self.sensors.iter().sorted().tuple_windows().filter(|(a, b)| a.0 == b.0).map(|(a, b)| [a.1, b.1])
    }

    pub fn components(&self) -> usize {
        let mut parts = Classes::new(self.all.len());
        self.joined_ends().for_each(|[a, b]| parts.join(a as u32 / 4, b as u32 / 4));
        parts.count()
    }

    /// `None` if the spec lacks G1's relations. The profile has no platforms, so the only places
    /// are points and the edges of the layout.
    pub fn topology(&self, spec: &Spec) -> Option<Graph> {
        let mut wiring = Wiring::new(spec, 4 * self.all.len())?;
        let joined = self.joined_ends().inspect(|&[a, b]| wiring.splice(a, b)).flatten().counts();
        for (index, (shape, name, line)) in self.all.iter().enumerate() {
            let (origin, ends) = ((&**name, *line), [0, 1, 2, 3].map(|end| 4 * index + end));
            let [e1, e2, e3, e4] = ends;
            let (end_count, splices) = match shape {
                Shape::Segment => (2, vec![[e1, e2]]),
                Shape::Crossing => (4, vec![[e1, e2], [e3, e4]]),
                Shape::SinglePoint => (3, vec![[e1, wiring.merge(origin, [e2, e3])]]),
                Shape::SingleSlip => {
                    (4, vec![[wiring.merge(origin, [e1, e2]), wiring.merge(origin, [e3, e4])]])
                }
                Shape::DoubleSlip => {
                    (4, vec![[wiring.merge(origin, [e1, e3]), wiring.merge(origin, [e2, e4])]])
                }
            };
            splices.into_iter().for_each(|[a, b]| wiring.splice(a, b));
            for end in ends.into_iter().take(end_count).filter(|end| !joined.contains_key(end)) {
                wiring.terminus((&format!("{name}:e{}", end % 4 + 1), *line), end);
            }
        }
        let segments = self.all.iter().enumerate().filter(|(_, element)| element.0 == Shape::Segment);
        Some(wiring.finish(segments.map(|(index, (_, name, line))| (4 * index, (&**name, *line)))))
    }
}
