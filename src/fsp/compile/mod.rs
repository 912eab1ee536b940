//! From the definitions of a file to networks of transition systems, with LTSA's conventions throughout.

mod assertion;
mod compiler;
mod composite;
mod evaluate;
mod glossary;
mod import;
mod labels;
mod model;
mod primitive;
mod rename;
mod scope;
mod size;
#[cfg(test)]
mod tests;

pub use compiler::Compiler;
pub use model::Model;
