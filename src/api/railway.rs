//! Reads a layout as a railway, for the jobs that derive something from it.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::budget::Budget;
use crate::datalog::Database;
use crate::graph::Datum;
use crate::import::{Imported, Profile};
use crate::inspect::{Finding, inspect};
use crate::railway::Railway;
use crate::requirement::Requirement;
use crate::spec::{Severity, Spec};
use crate::text::escape::harmless;
use crate::text::{Diagnostic, Diagnostics, Source, Workspace, counted};
use crate::verdict::Verdict;

/// The errors of these rules are in the declared table, which nothing is derived from.
const ABOUT_THE_TABLE: [&str; 6] =
    ["route", "conflict", "overlap", "no_conflict", "signal_settings", "switch_sides"];
/// Those of these can be about any object, so it depends on which.
const ABOUT_ANYTHING: [&str; 8] = [
    "ids_unique",
    "references_resolve",
    "references_typed",
    "parts_present",
    "values_valid",
    "positions_on_track",
    "coordinates_on_track",
    "ranges_valid",
];
/// These warn of something that the railway lacks.
const ABOUT_OMISSIONS: [&str; 2] = ["names_known", "elements_in_levels"];
const MAX_SHOWN: usize = 5;

/// A layout, with what its library's rules find in it.
pub struct Surveyed {
    pub railway: Railway,
    pub profile: Profile,
    pub spec: Spec,
    /// Without its railway.
    pub imported: Imported,
    pub findings: Vec<Finding>,
}

impl Surveyed {
    pub fn read(workspace: &Workspace, file: &Path, budget: Budget) -> Result<Self, Diagnostics> {
        Self::of(workspace.find(file)?, budget)
    }

    pub fn of(source: Arc<Source>, budget: Budget) -> Result<Self, Diagnostics> {
        let profile = Profile::required(&source)?;
        let spec = Spec::extending(profile.library(), None, &[])?.spec;
        let mut imported = profile.import_railway(source, &spec, budget)?;
        let railway = imported.railway.take().ok_or_else(|| {
            Diagnostic::error(format!("{} is a kind of railway, not a layout", imported.files.main()))
                .help("name a file that starts with `kind = \"FILE\"`")
        })?;
        let rules = Requirement::properties(&spec).collect_vec();
        let inspected = inspect(&spec, &imported, &rules, budget.into());
        if inspected.results.iter().any(|result| result.verdict == Verdict::Unknown) {
            let error =
                Diagnostic::error(format!("the time ran out while checking {}", imported.files.main()));
            return Err(error.help("try a larger --timeout").into());
        }
        Ok(Self { railway, profile, spec, imported, findings: inspected.findings })
    }

    /// Refuses a layout in whose network there is an error, unless its rule is among those to `skip`.
    pub fn sound(self, skip: &[String]) -> Result<Self, Diagnostics> {
        self.refusal(skip).map(|()| self)
    }

    pub fn refusal(&self, skip: &[String]) -> Result<(), Diagnostics> {
        let known = || self.spec.properties.iter().map(|property| property.name.as_str());
        if let Some(name) = skip.iter().find(|name| !known().contains(name.as_str())) {
            let error = Diagnostic::error(format!("--skip names `{name}`, but there is no such rule"));
            return Err(error.suggest(name, known()).into());
        }
        let errors =
            self.findings.iter().filter(|it| it.severity == Severity::Error && !skip.contains(&it.rule));
        let errors =
            errors.filter(|it| !ABOUT_THE_TABLE.iter().any(|start| it.rule.starts_with(start))).collect_vec();
        let undermining = if errors.is_empty() { FxHashSet::default() } else { self.undermining()? };
        let is_in_network = |finding: &&Finding| {
            let mut objects = finding.places().filter_map(|it| it.object.as_ref());
            !ABOUT_ANYTHING.contains(&&*finding.rule) || objects.any(|object| undermining.contains(&**object))
        };
        let errors = errors.into_iter().filter(is_in_network).collect_vec();
        if errors.is_empty() {
            return Ok(());
        }
        let (file, count) = (self.imported.files.main(), counted(errors.len(), "error"));
        let error = Diagnostic::error(format!(
            "{file} has {count} in its network, so whatever is derived from it would be wrong"
        ));
        let last = "`railverify check` shows all that it finds, each with its fix".into();
        Err(error.help(errors.into_iter().take(MAX_SHOWN).map(told).chain([last]).join("\n")).into())
    }

    /// What the file has and the railway lacks.
    pub fn omissions(&self) -> impl Iterator<Item = String> {
        let omitted = self.findings.iter().filter(|finding| ABOUT_OMISSIONS.contains(&&*finding.rule));
        omitted.map(|finding| finding.first.message.clone())
    }

    fn undermining(&self) -> Result<FxHashSet<&str>, Diagnostic> {
        let Imported { graph, namesakes, .. } = &self.imported;
        let Some(define) = self.spec.library_define("undermines") else { return Ok(FxHashSet::default()) };
        let rows =
            Database::new(&self.spec, &self.spec.constants, graph).solutions(define, Budget::UNLIMITED);
        let rows = rows.map_err(|halt| Diagnostic::error(halt.to_string()))?;
        let name = |row: &Vec<_>| match graph.values.datum(*namesakes.get(&row[0]).unwrap_or(&row[0])) {
            Datum::Node(name) => Some(name),
            _ => None,
        };
        Ok(rows.iter().filter_map(name).collect())
    }
}

fn told(Finding { rule, first, .. }: &Finding) -> String {
    let line = first.line.map_or_else(String::new, |line| format!(":{line}"));
    harmless(&format!("{}{line}: {} [{rule}]", first.file, first.message))
}
