//! Draws a layout as a track plan.

use std::sync::Arc;

use crate::budget::Budget;
use crate::draw::track_plan::station::StationPlan;
use crate::draw::track_plan::{self, Highlights, Objects, Schematic};
use crate::draw::{Mark, Picture};
use crate::interlocking::sheet;
use crate::railway::{Railway, Routes};
use crate::text::{Diagnostic, Diagnostics, Source};

pub struct DrawPlan {
    /// Ids or names.
    pub around: Vec<String>,
    pub route: Option<String>,
    /// The control table of a plan in CSV.
    pub table: Option<Arc<Source>>,
    pub max_nodes: Option<usize>,
    pub budget: Budget,
}

impl DrawPlan {
    pub fn run(&self, source: Arc<Source>) -> Result<Picture, Diagnostics> {
        let (name, mut highlights) = (source.name.clone(), Highlights::default());
        if !sheet::is_sheet(&source) && self.table.is_none() {
            return self.draw(name, &track_plan::read(source, self.budget)?, None, highlights);
        }
        let mut notes = Vec::new();
        let plan = sheet::read_plan(&source, &mut notes)?;
        let table = self.table.as_ref().map(|rows| sheet::read_table(rows, &plan, &mut notes)).transpose()?;
        notes.into_iter().for_each(|note| source.workspace.warn(&Diagnostic::warning(note).into()));
        let (station, mut heading) = (StationPlan::of(&plan), None);
        if let Some((table, wanted)) = table.zip(self.route.as_ref()) {
            let route = table.iter().find(|route| route.name == *wanted).ok_or_else(|| {
                Diagnostic::error(format!("the table has no route `{wanted}`"))
                    .suggest(wanted, table.iter().map(|route| route.name.as_str()))
            })?;
            station.route(route, &mut highlights);
            heading = Some(format!("The route {wanted}, as its points lead it"));
        }
        self.draw(name, &station.railway, heading, highlights)
    }

    /// With a heading, the route is among the highlights already.
    fn draw(
        &self,
        name: String,
        railway: &Railway,
        heading: Option<String>,
        mut highlights: Highlights,
    ) -> Result<Picture, Diagnostics> {
        let objects = Objects::of(railway);
        for object in &self.around {
            let segments = objects.segments(object).ok_or_else(|| {
                Diagnostic::error(format!("--around names `{object}`, but {name} has no such object"))
                    .suggest(object, objects.names())
            })?;
            highlights.segments.extend(segments);
        }
        let heading = heading
            .map(Ok)
            .or_else(|| Some(self.show(railway, &objects, self.route.as_ref()?, &mut highlights)));
        let schematic = match self.max_nodes {
            Some(most) => Schematic::around(railway, &highlights.segments, most),
            None => Schematic::near(railway, &highlights.segments),
        };
        Ok(Picture::of(name, schematic.panel(&heading.transpose()?.unwrap_or_default(), &highlights)))
    }

    /// A declared route, or else a derived one. Returns the heading.
    fn show(
        &self,
        railway: &Railway,
        objects: &Objects,
        name: &str,
        highlights: &mut Highlights,
    ) -> Result<String, Diagnostic> {
        let declared = || railway.table.routes.iter().map(|route| (route, &railway.names[route.object]));
        if let Some((route, _)) = declared().find(|(_, it)| it.id == name || it.name.as_deref() == Some(name))
        {
            let remark = if objects.route(route, Mark::Route, highlights) {
                ""
            } else {
                ", which does not reach its exit"
            };
            return Ok(format!("The declared route {name}{remark}"));
        }
        let derived = Routes::derive(railway, self.budget)?.all;
        let route = derived.iter().find(|route| route.name == name).ok_or_else(|| {
            let known =
                declared().map(|(_, it)| it.id.as_str()).chain(derived.iter().map(|it| it.name.as_str()));
            Diagnostic::error(format!("there is no route `{name}`"))
                .help("`railverify routes` lists those that can be derived")
                .suggest(name, known)
        })?;
        highlights.path(railway, &route.path, Mark::Route);
        highlights.objects.insert(railway.network.spots[route.entry].object, Mark::Route);
        Ok(format!("The derived route {name}"))
    }
}
