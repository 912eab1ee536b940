//! The text of a `.props` file as a tree, with names not yet looked up.

pub mod ast;
mod canonical;
mod expression;
mod item;
mod parser;
mod token;

pub use canonical::{canonical_lines, names_in};
pub use item::parse;
pub use parser::{MAX_ARITY, invalid, too_many, wrong_arity};
pub use token::{RESERVED, Token, node_name, normal_name, quoted, unquoted};
