//! Puts each label near its symbol, clear of the rails, the symbols and every other label.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::draw::layered::Point;

const COLUMN: f64 = 128.0;
/// A label further than this from where it should be gets a line to its symbol.
const NEAR: f64 = 24.0;

/// The top left corner, and the bottom right one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Area(pub Point, pub Point);

impl Area {
    pub fn around([x, y]: Point, [width, height]: [f64; 2]) -> Self {
        Self([x - width / 2.0, y - height / 2.0], [x + width / 2.0, y + height / 2.0])
    }

    pub fn between(one: Point, other: Point) -> Self {
        Self(one, one).with(Self(other, other))
    }

    pub fn with(self, other: Self) -> Self {
        Self([0, 1].map(|it| self.0[it].min(other.0[it])), [0, 1].map(|it| self.1[it].max(other.1[it])))
    }

    pub fn overlaps(self, other: Self) -> bool {
        (0..2).all(|it| self.0[it] < other.1[it] && other.0[it] < self.1[it])
    }

    fn columns(self) -> std::ops::RangeInclusive<i64> {
        (self.0[0] / COLUMN).floor() as i64..=(self.1[0] / COLUMN).floor() as i64
    }
}

/// What is taken.
#[derive(Default)]
pub struct Canvas {
    columns: FxHashMap<i64, Vec<Area>>,
    pub extent: Option<Area>,
}

impl Canvas {
    pub fn take(&mut self, area: Area) {
        area.columns().for_each(|column| self.columns.entry(column).or_default().push(area));
        self.extent = Some(self.extent.map_or(area, |extent| extent.with(area)));
    }

    pub fn take_rail(&mut self, points: &[Point]) {
        for (&[x, y], &[to_x, to_y]) in points.iter().tuple_windows() {
            // A diagonal is a row of small squares.
            let steps = ((to_y - y).abs() / 4.0).ceil().max(1.0);
            let at =
                |step: usize| [x + (to_x - x) * step as f64 / steps, y + (to_y - y) * step as f64 / steps];
            for step in 0..steps as usize {
                let Area(from, to) = Area::between(at(step), at(step + 1));
                self.take(Area(from.map(|it| it - 2.5), to.map(|it| it + 2.5)));
            }
        }
    }

    /// The middle of a free area of this size, at one of the wanted places or as near as there is one. With it, whether
    /// that is far.
    pub fn find(&mut self, size: [f64; 2], wanted: &[Point]) -> (Point, bool) {
        let is_free = |area: Area| {
            area.columns().filter_map(|it| self.columns.get(&it)).flatten().all(|it| !it.overlaps(area))
        };
        let ring = |radius: i32| {
            let offsets = (-radius..=radius)
                .flat_map(move |dx| [-1, 1].map(|sign| [dx, sign * (radius - dx.abs()) / 2]));
            wanted.iter().cartesian_product(offsets).map(move |([x, y], [dx, dy])| {
                (
                    [x + 6.0 * f64::from(dx), y + 6.0 * f64::from(dy)],
                    6.0 * f64::from(radius) > NEAR + size[0] / 2.0,
                )
            })
        };
        let found = (0..)
            .flat_map(ring)
            .find(|&(point, _)| is_free(Area::around(point, size)))
            .expect("the plane is endless");
        self.take(Area::around(found.0, size));
        found
    }
}
