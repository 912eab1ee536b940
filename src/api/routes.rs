//! Derives the route and conflict table of a layout.

use std::path::PathBuf;

use super::railway::Surveyed;
use crate::railway::Listing;
use crate::report::answer::{Answer, Particulars};
use crate::report::routes::{RouteTable, Sink};
use crate::task::Effort;
use crate::text::{Diagnostics, Workspace};

pub struct DeriveRoutes {
    pub workspace: Workspace,
    pub file: PathBuf,
    /// The rules whose errors do not keep the table from being derived.
    pub skip: Vec<String>,
    pub effort: Effort,
}

impl DeriveRoutes {
    /// For the gate. The routes are in the order of their names, however the file was saved.
    pub fn answer(&self) -> Result<Answer, Diagnostics> {
        self.run(|surveyed, mut table| {
            table.listing.sort();
            let (mut text, mut json) = (String::new(), String::new());
            for (written, write) in
                [(&mut text, RouteTable::text as fn(_, Sink) -> _), (&mut json, RouteTable::json)]
            {
                write(&table, &mut |piece| {
                    *written += piece;
                    Ok(())
                })?;
            }
            Ok(Answer::on(
                surveyed.imported.files.main().into(),
                Vec::new(),
                Particulars::Routes { text, json },
            ))
        })
    }

    /// The table may be too large to hold as text, so it is lent to `receive`.
    pub fn run<T>(
        &self,
        receive: impl FnOnce(&Surveyed, RouteTable) -> Result<T, Diagnostics>,
    ) -> Result<T, Diagnostics> {
        let budget = self.effort.budget();
        let surveyed = Surveyed::read(&self.workspace, &self.file, budget)?.sound(&self.skip)?;
        let listing = Listing::of(&surveyed.railway, budget)?;
        let notes = surveyed.omissions().chain(listing.notes()).collect();
        receive(&surveyed, RouteTable { listing, notes, budget })
    }
}
