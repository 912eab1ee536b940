//! What is found in a track layout, or derived from it.

use super::Problem;
use crate::inspect::{self, Occurrence};
pub use crate::railway::ChangeKind;
use crate::railway::{self, Line, too_slow};
use crate::report::{diff, routes};
use crate::spec::Severity;
use crate::text::Diagnostic;

/// One cause for which a rule does not hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// Its name, as `--skip` takes it.
    pub rule: String,
    /// Or else a warning.
    pub is_error: bool,
    /// At least one.
    pub places: Vec<Place>,
    /// It may be empty.
    pub fix: String,
}

/// Where a [`Finding`] shows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Place {
    /// The id of the object at fault.
    pub object: Option<String>,
    /// The layout, or a file that it names.
    pub file: String,
    /// Counted from 1.
    pub line: Option<usize>,
    /// What is wrong there.
    pub message: String,
}

/// The routes that a layout's signals and tracks allow.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RouteTable {
    /// In the order that `railverify routes` prints.
    pub routes: Vec<Route>,
    /// What is left out, and why.
    pub notes: Vec<String>,
    /// About the file.
    pub warnings: Vec<Problem>,
}

/// From one signal to the next. Objects are named by their ids.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Route {
    /// Unique in its table.
    pub name: String,
    /// Where it starts.
    pub signal: String,
    /// Where it ends.
    pub exit: String,
    /// In metres, if the layout has lengths.
    pub length: Option<f64>,
    /// Sensors in an RCSD layout, and otherwise tracks.
    pub path: Vec<String>,
    /// Each point, with the position that it needs.
    pub points: Vec<(String, String)>,
    /// None in a layout without detectors.
    pub sections: Vec<String>,
    /// By their places in [`RouteTable::routes`].
    pub conflicts: Vec<usize>,
}

/// How a layout differs from an earlier revision.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Revision {
    /// Whether the two are the same layout, however they were saved.
    pub is_same: bool,
    /// Of its objects.
    pub changes: Vec<Change>,
    /// Derived ones, each with its path.
    pub routes_gained: Vec<String>,
    /// The same.
    pub routes_lost: Vec<String>,
    /// Each names two routes.
    pub conflicts_gained: Vec<String>,
    /// The same.
    pub conflicts_lost: Vec<String>,
    /// Each a message with its rule.
    pub findings_gained: Vec<String>,
    /// The same.
    pub findings_lost: Vec<String>,
    /// What was not compared, or is not listed.
    pub notes: Vec<String>,
    /// About the files.
    pub warnings: Vec<Problem>,
}

/// One difference in one object.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// Its id.
    pub object: String,
    /// What became of it.
    pub kind: ChangeKind,
    /// Such as "sig0 moved 785 m".
    pub message: String,
}

impl Finding {
    pub(super) fn of(finding: &inspect::Finding) -> Self {
        let place = |Occurrence { object, file, line, message, .. }: &Occurrence| Place {
            object: object.clone(),
            file: file.clone(),
            line: *line,
            message: message.clone(),
        };
        Self {
            rule: finding.rule.clone(),
            is_error: finding.severity == Severity::Error,
            places: finding.places().map(place).collect(),
            fix: finding.fix.clone(),
        }
    }
}

impl RouteTable {
    pub(super) fn of(
        routes::RouteTable { listing, notes, budget }: routes::RouteTable,
    ) -> Result<Self, Diagnostic> {
        let mut conflicts = listing.conflicts();
        let route = |(index, line): (usize, Line)| {
            budget.check().map_err(too_slow)?;
            let Line { name, signal, exit, length, path, positions, sections, .. } = line;
            let points = positions.into_iter().map(|it| (it.point, it.position)).collect();
            let conflicts = conflicts.of(index).iter().map(|conflict| conflict.other).collect();
            Ok(Route { name, signal, exit, length, path, points, sections, conflicts })
        };
        let routes = listing.lines.into_iter().enumerate().map(route).collect::<Result<_, Diagnostic>>()?;
        Ok(Self { routes, notes, warnings: Vec::new() })
    }
}

impl Revision {
    pub(super) fn of(revision: diff::Revision, warnings: Vec<Problem>) -> Self {
        let notes = revision.notes().collect();
        let diff::Revision { is_same, changes, routes, conflicts, findings, .. } = revision;
        let change =
            |railway::Change { object, change, message, .. }| Change { object, kind: change, message };
        Self {
            is_same,
            changes: changes.into_iter().map(change).collect(),
            routes_gained: routes.gained,
            routes_lost: routes.lost,
            conflicts_gained: conflicts.gained,
            conflicts_lost: conflicts.lost,
            findings_gained: findings.gained,
            findings_lost: findings.lost,
            notes,
            warnings,
        }
    }
}
