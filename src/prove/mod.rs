//! The searches behind claims about every member of a style, or every architecture. None of them is trusted.

pub mod first_order;
pub mod induction;
pub mod interlocking;
mod outcome;
pub mod premises;
pub mod preservation;
pub mod systems;
pub mod views;

pub use outcome::Outcome;
