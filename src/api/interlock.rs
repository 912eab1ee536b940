//! Decides whether a control table is safe on a track plan.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::railway::Surveyed;
use crate::budget::{Budget, Spent};
use crate::import::Profile;
use crate::interlocking::findings::{Finding, findings};
use crate::interlocking::layout::{self, Column, Converted};
use crate::interlocking::run::Replay;
use crate::interlocking::suite::{Entry as TableEntry, MAX_ENTRIES, Suite};
use crate::interlocking::{CLAIM, Model, Plan, Release, Station, Table, sheet};
use crate::kernel::certificate::{Certificate, Entry};
use crate::kernel::evidence::Evidence;
use crate::kernel::interlocking::Invariant;
use crate::kernel::{Kernel, Rejection};
use crate::prove::interlocking::{Found, guess, search};
use crate::report::answer::{Answer, Particulars};
use crate::report::interlocking::{Interlocked, accident};
use crate::report::recheck::{self, Recheck, Standing};
use crate::smt::External;
use crate::task::Effort;
use crate::text::escape::harmless;
use crate::text::{Diagnostic, Diagnostics, Source, Workspace};
use crate::verdict::{ClaimResult, Counterexample, Decision, Verdict};

/// The search leaves the kernel one of so many shares of the time.
const KERNEL_SHARES: u32 = 3;
/// The rules that find a name in a declared route which is not that of a fitting object.
const DANGLING: [&str; 3] = ["references_resolve", "references_typed", "values_valid"];

/// The fields are the flags of `railverify interlock`.
pub struct Interlock {
    pub workspace: Workspace,
    pub plan: PathBuf,
    pub table: Option<PathBuf>,
    pub release: Release,
    pub derive: Vec<Column>,
    pub skip: Vec<String>,
}

/// A station, and where it came from.
pub struct Loaded {
    pub station: Station,
    pub plan_file: String,
    pub table_file: String,
    /// What was derived, added or not read.
    pub notes: Vec<String>,
}

impl Interlock {
    /// With all else as it is by default.
    pub fn on(workspace: &Workspace, plan: &Path) -> Self {
        let (table, release, derive, skip) = Default::default();
        Self { workspace: workspace.clone(), plan: plan.into(), table, release, derive, skip }
    }

    pub fn load(&self, budget: Budget) -> Result<Loaded, Diagnostics> {
        let (source, mut notes) = (self.workspace.find(&self.plan)?, Vec::new());
        let (plan, own) = if is_csv(&self.plan, &source) {
            (sheet::read_plan(&source, &mut notes)?, None)
        } else {
            let (surveyed, converted) = self.convert(&source, budget, &mut notes)?;
            let own = self
                .table
                .is_none()
                .then(|| self.table_of(&source, &surveyed, &converted, budget, &mut notes));
            (converted.plan, own.transpose()?)
        };
        let (table, table_file) = match (&self.table, own) {
            (Some(path), _) => {
                let rows = self.workspace.find(path)?;
                (sheet::read_table(&rows, &plan, &mut notes)?, rows.name.clone())
            }
            (None, Some(table)) => (table, source.name.clone()),
            (None, None) => {
                let error = Diagnostic::error(format!("{} is a plan in CSV, and has no routes", source.name));
                return Err(error.help("name its control table with --table").into());
            }
        };
        let station = Station { plan, table, release: self.release };
        Ok(Loaded { station, plan_file: source.name.clone(), table_file, notes })
    }

    /// Of a layout, with what was derived, added or not read.
    pub fn plan(&self, budget: Budget) -> Result<(Plan, Vec<String>), Diagnostics> {
        let mut notes = Vec::new();
        Ok((self.convert(&self.workspace.find(&self.plan)?, budget, &mut notes)?.1.plan, notes))
    }

    fn convert(
        &self,
        source: &Arc<Source>,
        budget: Budget,
        notes: &mut Vec<String>,
    ) -> Result<(Surveyed, Converted), Diagnostics> {
        let surveyed = Surveyed::of(Arc::clone(source), budget)?.sound(&self.skip)?;
        notes.extend(surveyed.omissions().map(|omission| format!("Not read: {omission}.")));
        let converted = Converted::of(&surveyed.railway, notes).map_err(sheet::gathered)?;
        Ok((surveyed, converted))
    }

    fn table_of(
        &self,
        source: &Arc<Source>,
        surveyed: &Surveyed,
        converted: &Converted,
        budget: Budget,
        notes: &mut Vec<String>,
    ) -> Result<Table, Diagnostics> {
        let railway = &surveyed.railway;
        // The reader drops what names nothing.
        let routes: FxHashSet<_> =
            railway.table.routes.iter().map(|route| railway.id(route.object)).collect();
        let is_read = !self.derive.contains(&Column::Routes);
        let broken = surveyed
            .findings
            .iter()
            .filter(|it| is_read && DANGLING.contains(&&*it.rule) && !self.skip.contains(&it.rule));
        let broken = broken.flat_map(|finding| finding.places());
        let broken = broken.filter(|it| it.object.as_deref().is_some_and(|object| routes.contains(object)));
        let errors: Vec<_> = broken
            .map(|it| Diagnostic::error(harmless(&it.message)).at(&source.span_of_line(it.line.unwrap_or(0))))
            .collect();
        if errors.is_empty() {
            layout::table(railway, converted, source, &self.derive, budget, notes)
        } else {
            Err(errors)
        }
        .map_err(sheet::gathered)
    }

    pub fn run(&self, effort: Effort) -> Result<Answer, Diagnostics> {
        let budget = effort.budget();
        let Loaded { station, plan_file, table_file, notes } = self.load(budget)?;
        let findings = findings(&station);
        let (decision, replay) = decide(&station, &findings, budget, effort.certify);
        let blamed = decision.counterexample.iter().find_map(|it| match it {
            Counterexample::Accident(accident) => accident.blame.first(),
            _ => None,
        });
        let row = blamed.and_then(|blame| station.table.iter().find(|route| route.name == blame.route));
        let place = row.and_then(|route| route.place.clone());
        let result = ClaimResult { place, ..ClaimResult::new(CLAIM, Verdict::Proved, decision) };
        let particulars =
            Interlocked { plan_file, table_file: table_file.clone(), station, notes, findings, replay };
        Ok(Answer::on(table_file, vec![result], Particulars::Interlocking(Box::new(particulars))))
    }

    /// Checks a certificate, without any search.
    pub fn recheck(
        &self,
        path: &Path,
        solver: Option<&External>,
        budget: Budget,
    ) -> Result<Recheck, Diagnostics> {
        let (loaded, certificate) = (self.load(budget)?, Certificate::read(&*self.workspace.read(path)?)?);
        let (model, kernel) = (Model::of(&loaded.station), Kernel { solver, ..Kernel::default() });
        let check = |Entry { claim, verdict, evidence }: &Entry| {
            let checked = match evidence {
                Evidence::Invariant(invariant) if claim == CLAIM => {
                    kernel.no_hazard(&model, invariant, budget)
                }
                _ => Err(Rejection::Unmet("the claim is one on a station".into())),
            };
            let obligation = match checked.map(|established| established.verdict()) {
                Ok(found) if found == *verdict => return Ok(Standing::Established { verdict: found }),
                Ok(found) => format!("the claim is {verdict}, but it is {found}"),
                Err(Rejection::Unmet(obligation)) => obligation,
                Err(Rejection::OutOfTime) => "the check ends within --timeout".into(),
                Err(Rejection::NoSolver(cause)) => {
                    return Err(Diagnostic::error(cause).help("check --solver"));
                }
            };
            Ok(Standing::Rejected { obligation })
        };
        let finding =
            |entry: &Entry| Ok(recheck::Finding { claim: entry.claim.clone(), standing: check(entry)? });
        let mut results: Vec<_> =
            certificate.claims.iter().map(finding).collect::<Result<_, Diagnostic>>()?;
        if results.is_empty() {
            let standing = Standing::Rejected { obligation: "the certificate has a proof of it".into() };
            results.push(recheck::Finding { claim: CLAIM.into(), standing });
        }
        Ok(Recheck { file: loaded.table_file, results })
    }
}

fn is_csv(path: &Path, source: &Source) -> bool {
    sheet::is_sheet(source) || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"))
}

pub fn acceptance_tests(station: &Station, budget: Budget) -> Result<Suite, Diagnostic> {
    match station.table.iter().map(|route| TableEntry::all(route).count()).sum() {
        ..=MAX_ENTRIES => Suite::of(station, budget)
            .map_err(|_| Diagnostic::error("the time ran out").help("try a larger --timeout")),
        count => Err(Diagnostic::error(format!(
            "the table has {count} entries, and tests are written for at most {MAX_ENTRIES}"
        ))),
    }
}

/// Whether the file is a plan or a layout.
pub fn is_station(workspace: &Workspace, path: &Path) -> bool {
    path.extension().is_none_or(|extension| extension != "props")
        && workspace.path(path).is_file()
        && workspace
            .read(path)
            .is_ok_and(|source| sheet::is_sheet(&source) || Profile::required(&source).is_ok())
}

/// With `certify`, the decision keeps its evidence.
pub fn decide(
    station: &Station,
    findings: &[Finding],
    budget: Budget,
    certify: bool,
) -> (Decision, Option<Replay>) {
    let model = Model::of(station);
    let fault =
        |what: &str| Decision::unknown(format!("{what}. This is a fault of railverify: please report it."));
    let judge = |found| match found {
        Found::Run(run, fewest) => Ok(match run.replay(station) {
            Some(replay) => {
                let accident = accident(station, findings, &replay, fewest);
                (Decision::refuted(Counterexample::Accident(accident)), Some(replay))
            }
            None => (fault("A run does not replay"), None),
        }),
        Found::Invariant(circuit, clauses) => {
            let invariant = Invariant::new(&model, &circuit, &clauses);
            let verdict = Kernel::default().no_hazard(&model, &invariant, budget)?.verdict();
            let reason = (verdict == Verdict::Vacuous).then(|| "No train can pass any signal.".into());
            let evidence =
                certify.then(|| serde_json::to_string(&Evidence::Invariant(invariant)).ok()).flatten();
            Ok((Decision { verdict, reason, evidence, ..Decision::default() }, None))
        }
    };
    let guessed = guess(&model, findings).and_then(|found| judge(found).ok());
    match guessed.map_or_else(|| judge(search(&model, findings, budget.sparing(KERNEL_SHARES))?), Ok) {
        Ok(outcome) => outcome,
        Err(Rejection::OutOfTime) => (Spent.into(), None),
        Err(Rejection::Unmet(cause) | Rejection::NoSolver(cause)) => {
            (fault(&format!("It was not shown that {cause}")), None)
        }
    }
}
