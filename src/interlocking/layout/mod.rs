//! A layout of any format as a plan and a control table. All that is derived, added or left out is noted.

mod junction;
mod routes;
mod track;

use itertools::Itertools;

use crate::railway::Namer;
use crate::text::listed;
pub use routes::{Column, table};
pub use track::Converted;

/// Adds a note, unless it would name nothing.
fn note(notes: &mut Vec<String>, heading: &str, names: impl IntoIterator<Item = impl ToString>) {
    let names = listed(names.into_iter().map(|name| name.to_string()).unique());
    notes.extend((!names.is_empty()).then(|| format!("{heading}: {names}.")));
}

/// A name that can stand in a list, and that nothing else has.
fn christen(namer: &mut Namer, id: &str) -> String {
    let plain: String =
        id.chars().map(|c| if c.is_whitespace() || c.is_control() { '_' } else { c }).collect();
    namer.unique(if plain.is_empty() { "_".into() } else { plain })
}
