//! The grammar of FSP, after appendix B of Magee and Kramer's *Concurrency*.

pub mod ast;
mod definition;
mod expression;
mod parser;
mod process;
mod temporal;
mod token;
mod unchecked;
mod wording;

pub use definition::{Dialect, parse, parse_reference};
pub use wording::Wording;
