//! Distinguishes cases on how one edge of a form is derived.

use serde::{Deserialize, Serialize};

use super::Halt;
use super::count::Count;
use super::form::{Edge, Form, tidy, unused, without};
use super::system::System;
use crate::budget::Work;

/// A distinction of cases on the derivation of one copy of an edge.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Split {
    pub edge: usize,
    pub end: End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum End {
    /// By its first production.
    Top,
    /// By a production where it ends: a leaf of a nonterminal's tree, or the last step of a segment.
    Bottom,
}

/// Forms that together have all the graphs of `form`. Their new nodes are numbered from `first_new`.
pub fn unfoldings(
    form: &[Edge],
    split: Split,
    first_new: u32,
    system: &System,
    work: &mut Work,
) -> Result<Vec<Form>, Halt> {
    let (edge, others) = (&form[split.edge], without(form, split.edge, Count::ONE)?);
    assert!(!system.is_fact(edge), "a fact has no cases");
    let cuts = if split.end == End::Bottom { system.cuts(edge.symbol, work)? } else { &[] };
    let goes_on =
        |part: &Edge| if system.is_segment(edge) { system.is_segment(part) } else { system.is_call(part) };
    let mut cases = Vec::new();
    for mut above in
        std::iter::once(vec![edge.clone()]).chain(cuts.iter().map(|cut| cut.body_at(edge, first_new)))
    {
        let first_new = first_new.max(unused(&above));
        let below = above.pop().expect("a cut has two edges");
        for law in system.definitions(below.symbol) {
            if split.end == End::Top || !law.body.iter().any(goes_on) {
                let body = tidy([&others[..], &above, &law.body_at(&below, first_new)].concat());
                work.spend(body.len())?;
                cases.push(body);
            }
        }
    }
    Ok(cases)
}
