//! The members that `generate` writes.

use itertools::Itertools;
use serde::Serialize;

use super::json::SCHEMA;
use super::member::fact_lines;
use super::style::{FAINT, paint};
use crate::graph::Fact;
use crate::text::counted;

#[derive(Serialize)]
pub struct Generated {
    pub facts: Vec<Fact>,
}

/// Each member is a `.arch` file, and a blank line comes between them.
pub fn text(style: &str, members: &[Generated]) -> String {
    let block = |(Generated { facts }, number): (&Generated, usize)| {
        let which = if members.len() == 1 { "A member".into() } else { format!("Member {number}") };
        let heading = paint(FAINT, format!("// {which} of {style}: {}", counted(facts.len(), "fact")));
        std::iter::once(heading).chain(fact_lines(facts, &[])).join("\n") + "\n"
    };
    members.iter().zip(1..).map(block).join("\n")
}

pub fn json(style: &str, members: &[Generated]) -> String {
    #[derive(Serialize)]
    struct Document<'a> {
        schema: u32,
        style: &'a str,
        members: &'a [Generated],
    }
    serde_json::to_string(&Document { schema: SCHEMA, style, members }).expect("all keys are strings") + "\n"
}
