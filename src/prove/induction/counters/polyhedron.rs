//! Convex sets of rational points. They only guess invariants, so no proof trusts this code.
//!
//! A vector has one entry per dimension and then one more: a constraint's constant, or a point's divisor.

use itertools::Itertools;

use super::cone::{Cone, Vector, dot, negated, unit};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Polyhedron {
    length: usize,
    pub constraints: Cone,
    generators: Cone,
}

impl Polyhedron {
    pub fn empty(dimensions: usize) -> Self {
        let length = dimensions + 1;
        let constraints = Cone { two_way: vec![unit(length, dimensions)], one_way: Vec::new() };
        Self { length, constraints, generators: Cone::default() }
    }

    pub fn satisfying(dimensions: usize, constraints: Cone) -> Option<Self> {
        Self::image(dimensions, constraints, dimensions, |vector| Some(vector.clone()))
    }

    /// Where a linear map takes the points that satisfy the constraints.
    pub fn image(
        dimensions: usize,
        mut constraints: Cone,
        image_dimensions: usize,
        map: impl Fn(&Vector) -> Option<Vector>,
    ) -> Option<Self> {
        constraints.one_way.insert(0, unit(dimensions + 1, dimensions));
        let generators = constraints.dual(dimensions + 1)?;
        let mapped = |vectors: &[Vector]| vectors.iter().map(&map).collect::<Option<_>>();
        Self::spanned(
            image_dimensions + 1,
            &Cone { two_way: mapped(&generators.two_way)?, one_way: mapped(&generators.one_way)? },
        )
    }

    fn spanned(length: usize, generators: &Cone) -> Option<Self> {
        if generators.one_way.iter().all(|ray| ray[length - 1] == 0) {
            return Some(Self::empty(length - 1));
        }
        let mut constraints = generators.dual(length)?;
        let generators = constraints.dual(length)?;
        // One inequality may only say that the divisor is positive: no point meets it with equality.
        let points = || generators.one_way.iter().filter(|ray| ray[length - 1] > 0);
        constraints.one_way.retain(|constraint| points().any(|point| dot(constraint, point) == Some(0)));
        Some(Self { length, constraints, generators })
    }

    pub fn is_empty(&self) -> bool {
        self.generators.one_way.is_empty()
    }

    fn satisfies(&self, inequality: &[i128]) -> bool {
        self.generators.two_way.iter().all(|line| dot(inequality, line) == Some(0))
            && self.generators.one_way.iter().all(|ray| dot(inequality, ray).is_some_and(|side| side >= 0))
    }

    /// With each equation as two.
    fn inequalities(&self) -> impl Iterator<Item = Vector> {
        let equations =
            self.constraints.two_way.iter().flat_map(|equation| [equation.clone(), negated(equation)]);
        equations.chain(self.constraints.one_way.iter().cloned())
    }

    pub fn includes(&self, other: &Self) -> bool {
        self.inequalities().all(|inequality| other.satisfies(&inequality))
    }

    pub fn hull(&self, other: &Self) -> Option<Self> {
        let both =
            |of: fn(&Cone) -> &Vec<Vector>| [&of(&self.generators)[..], of(&other.generators)].concat();
        Self::spanned(
            self.length,
            &Cone { two_way: both(|cone| &cone.two_way), one_way: both(|cone| &cone.one_way) },
        )
    }

    /// Extrapolates from `self` to the `larger` one: keeps the bounds that did not move, and the `hints` that hold.
    pub fn widened(&self, larger: &Self, hints: &[Vector]) -> Option<Self> {
        // Only finitely many steps can add a dimension.
        if self.is_empty() || larger.constraints.two_way.len() < self.constraints.two_way.len() {
            return Some(larger.clone());
        }
        let stable = self
            .inequalities()
            .chain(hints.iter().cloned())
            .filter(|inequality| larger.satisfies(inequality));
        Self::satisfying(self.length - 1, Cone { two_way: Vec::new(), one_way: stable.unique().collect() })
    }

    /// Drops every inequality but the `hints` that hold.
    pub fn coarsened(&self, hints: &[Vector]) -> Option<Self> {
        let one_way = hints.iter().filter(|hint| self.satisfies(hint)).cloned().collect();
        Self::satisfying(self.length - 1, Cone { two_way: self.constraints.two_way.clone(), one_way })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn point(x: i128, y: i128) -> Polyhedron {
        Polyhedron::satisfying(2, Cone { two_way: vec![vec![1, 0, -x], vec![0, 1, -y]], one_way: Vec::new() })
            .unwrap()
    }

    fn hull(points: &[(i128, i128)]) -> Polyhedron {
        points.iter().fold(Polyhedron::empty(2), |hull, &(x, y)| hull.hull(&point(x, y)).unwrap())
    }

    #[test]
    fn the_hull_of_points_has_their_edges_and_no_others() {
        let triangle = hull(&[(0, 0), (1, 1), (4, 0), (0, 4), (2, 2)]);
        assert_eq!(triangle.constraints.one_way, [vec![1, 0, 0], vec![0, 1, 0], vec![-1, -1, 4]]);
        assert!(triangle.includes(&point(3, 1)) && !triangle.includes(&point(3, 2)));
    }

    #[test]
    fn widening_keeps_the_line_and_the_end_that_stands_still() {
        let ray = hull(&[(1, 0), (3, 1)]).widened(&hull(&[(1, 0), (5, 2)]), &[]).unwrap();
        assert_eq!(ray.constraints, Cone { two_way: vec![vec![1, -2, -1]], one_way: vec![vec![0, 1, 0]] });
    }

    #[test]
    fn contradictory_constraints_leave_nothing() {
        let constraints = Cone { two_way: Vec::new(), one_way: vec![vec![1, 0, -2], vec![-1, 0, 1]] };
        assert!(Polyhedron::satisfying(2, constraints).unwrap().is_empty());
    }
}
