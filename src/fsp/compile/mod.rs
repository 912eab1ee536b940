//! From the definitions of a file to networks of transition systems, with LTSA's conventions throughout.

mod composite;
mod evaluate;
mod model;
mod primitive;
mod rename;

pub use model::{Compiler, Model};
