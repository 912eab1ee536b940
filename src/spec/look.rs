//! How the facts of a relation are drawn. It has no bearing on any verdict.

use super::RelationId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Look {
    /// Of the nodes of a unary relation.
    Shape(Shape),
    /// A fact over two nodes is a track between them.
    Edge,
    /// A node of this kind is a track between the nodes that the other relation gives it.
    EdgeVia(RelationId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Box,
    Diamond,
    Rounded,
    Hexagon,
    Trapezium,
    Parallelogram,
    Octagon,
    Ellipse,
}

impl Shape {
    pub const NAMED: [(&str, Self); 8] = [
        ("box", Self::Box),
        ("diamond", Self::Diamond),
        ("rounded", Self::Rounded),
        ("hexagon", Self::Hexagon),
        ("trapezium", Self::Trapezium),
        ("parallelogram", Self::Parallelogram),
        ("octagon", Self::Octagon),
        ("ellipse", Self::Ellipse),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|(_, shape)| *shape == self).expect("every shape has a name").0
    }
}
