//! Converts between the two descriptions of a polyhedral cone (Chernikova's method).
//!
//! Every function gives `None` where a number overflows or the cone gets too complex.

use fixedbitset::FixedBitSet;
use num_integer::Integer;

const MAX_RAYS: usize = 300;
/// Keeps the products of two entries, and their sums, within `i128`.
const MAX_ENTRY: u128 = 1 << 60;

pub type Vector = Vec<i128>;

/// As generators: lines and rays. As constraints: equations and inequalities, each compared with zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cone {
    pub two_way: Vec<Vector>,
    pub one_way: Vec<Vector>,
}

pub fn dot(a: &[i128], b: &[i128]) -> Option<i128> {
    a.iter().zip(b).try_fold(0i128, |sum, (a, b)| sum.checked_add(a.checked_mul(*b)?))
}

pub fn negated(vector: &[i128]) -> Vector {
    vector.iter().map(|entry| -entry).collect()
}

pub fn unit(length: usize, at: usize) -> Vector {
    (0..length).map(|each| i128::from(each == at)).collect()
}

/// `m * a - n * b`, in lowest terms.
fn eliminated(m: i128, a: &[i128], n: i128, b: &[i128]) -> Option<Vector> {
    let entries = a.iter().zip(b).map(|(a, b)| a.checked_mul(m)?.checked_sub(b.checked_mul(n)?));
    lowest_terms(entries.collect::<Option<_>>()?)
}

fn lowest_terms(mut vector: Vector) -> Option<Vector> {
    let divisor =
        vector.iter().try_fold(0i128, |divisor, entry| Some(divisor.gcd(&entry.checked_abs()?)))?.max(1);
    vector.iter_mut().for_each(|entry| *entry /= divisor);
    vector.iter().all(|entry| entry.unsigned_abs() <= MAX_ENTRY).then_some(vector)
}

/// A ray, and the constraints seen so far that it meets with equality.
type Ray = (Vector, FixedBitSet);

impl Cone {
    /// The generators of these constraints, or the constraints of these generators. None is redundant.
    pub fn dual(&self, length: usize) -> Option<Self> {
        let mut lines: Vec<Vector> = (0..length).map(|at| unit(length, at)).collect();
        let mut rays: Vec<Ray> = Vec::new();
        let total = self.two_way.len() + self.one_way.len();
        for (index, constraint) in self.two_way.iter().chain(&self.one_way).enumerate() {
            let is_equation = index < self.two_way.len();
            let slopes: Vec<_> = lines.iter().map(|line| dot(constraint, line)).collect::<Option<_>>()?;
            let Some(crossing) = slopes.iter().position(|&slope| slope != 0) else {
                rays = cut(rays, constraint, index, is_equation)?;
                continue;
            };
            // One line crosses the constraint. Adding some of it makes all else run along the constraint.
            let line = lines.remove(crossing);
            let (line, slope) = if slopes[crossing] < 0 {
                (negated(&line), -slopes[crossing])
            } else {
                (line, slopes[crossing])
            };
            for vector in lines.iter_mut().chain(rays.iter_mut().map(|(ray, _)| ray)) {
                *vector = eliminated(slope, vector, dot(constraint, vector)?, &line)?;
            }
            rays.iter_mut().for_each(|(_, tight)| tight.insert(index));
            if !is_equation {
                let mut tight = FixedBitSet::with_capacity(total);
                tight.insert_range(..index);
                rays.push((line, tight));
            }
        }
        Self { two_way: lines, one_way: rays.into_iter().map(|(ray, _)| ray).collect() }.canonical()
    }

    /// Reduced echelon form, which solves for the earliest coordinates.
    fn canonical(mut self) -> Option<Self> {
        for row in 0..self.two_way.len() {
            let leading = |vector: &Vector| vector.iter().position(|&entry| entry != 0);
            self.two_way[row..].sort_by_key(leading);
            let column = leading(&self.two_way[row])?;
            let pivot = if self.two_way[row][column] < 0 {
                negated(&self.two_way[row])
            } else {
                self.two_way[row].clone()
            };
            for vector in self.two_way.iter_mut().chain(&mut self.one_way) {
                *vector = eliminated(pivot[column], vector, vector[column], &pivot)?;
            }
            self.two_way[row] = pivot;
        }
        self.one_way.sort_by(|a, b| b.cmp(a));
        Some(self)
    }
}

/// The rays that are left once a constraint, along which all lines run, is added.
fn cut(rays: Vec<Ray>, constraint: &[i128], index: usize, is_equation: bool) -> Option<Vec<Ray>> {
    let sides: Vec<_> = rays.iter().map(|(ray, _)| dot(constraint, ray)).collect::<Option<_>>()?;
    let mut kept = Vec::new();
    let indices = || 0..rays.len();
    for (inside, outside) in
        itertools::iproduct!(indices().filter(|&at| sides[at] > 0), indices().filter(|&at| sides[at] < 0))
    {
        let mut tight = &rays[inside].1 & &rays[outside].1;
        let are_adjacent =
            indices().all(|other| other == inside || other == outside || !tight.is_subset(&rays[other].1));
        if are_adjacent {
            tight.grow_and_insert(index);
            kept.push((eliminated(sides[inside], &rays[outside].0, sides[outside], &rays[inside].0)?, tight));
        }
    }
    for ((ray, mut tight), side) in rays.into_iter().zip(sides) {
        if side == 0 {
            tight.insert(index);
        }
        if side == 0 || (side > 0 && !is_equation) {
            kept.push((ray, tight));
        }
    }
    (kept.len() <= MAX_RAYS).then_some(kept)
}
