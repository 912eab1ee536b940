//! A TOML file, with the place of every key and value.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::text::{Diagnostic, Source, size};

pub type Item<'a> = Spanned<DeValue<'a>>;

#[derive(Clone, Copy)]
pub struct File<'a> {
    pub source: &'a Arc<Source>,
    /// The lines of all files of one layout are numbered through.
    pub lines_before: u32,
}

impl<'a> File<'a> {
    pub fn parse(self) -> Result<DeTable<'a>, Diagnostic> {
        size::check_toml(self.source)?;
        DeTable::parse(&self.source.text).map(Spanned::into_inner).map_err(|error| {
            let refusal =
                self.error(error.span().unwrap_or(0..0), format!("malformed TOML: {}", error.message()));
            match error.message().contains("unquoted key") {
                true => refusal.help("a name with accents or other signs stands in double quotes"),
                false => refusal,
            }
        })
    }

    pub fn error(self, range: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(&self.source.span(range))
    }

    pub fn line(self, range: Range<usize>) -> u32 {
        self.lines_before + self.source.line_at(range.start) as u32
    }

    pub fn unexpected(self, item: &Item, wanted: &str) -> Diagnostic {
        self.error(
            item.span(),
            format!("expected {wanted}, but this is of the type {}", item.get_ref().type_str()),
        )
    }

    pub fn text<'i>(self, item: &'i Item, wanted: &str) -> Result<&'i str, Diagnostic> {
        item.get_ref().as_str().ok_or_else(|| self.unexpected(item, &format!("{wanted}, in quotes")))
    }

    pub fn table<'i, 't>(self, item: &'i Item<'t>, wanted: &str) -> Result<&'i DeTable<'t>, Diagnostic> {
        item.get_ref().as_table().ok_or_else(|| self.unexpected(item, &format!("a table of {wanted}")))
    }
}

/// In the order of the file, each with the place of its key.
pub fn entries<'i, 't>(
    table: &'i DeTable<'t>,
) -> impl Iterator<Item = (&'i str, Range<usize>, &'i Item<'t>)> {
    table
        .iter()
        .map(|(key, item)| (&**key.get_ref(), key.span(), item))
        .sorted_by_key(|(_, span, _)| span.start)
}

/// The items of an array, or else the item itself.
pub fn items<'i, 't>(item: &'i Item<'t>) -> &'i [Item<'t>] {
    item.get_ref().as_array().map_or(std::slice::from_ref(item), |array| array)
}
