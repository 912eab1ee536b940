//! Decides whether a control table is safe on a track plan.

use std::path::{Path, PathBuf};

use crate::budget::{Budget, Stop};
use crate::import::Profile;
use crate::interlocking::findings::{Finding, findings};
use crate::interlocking::run::Replay;
use crate::interlocking::{CLAIM, Model, Release, Station, sheet};
use crate::kernel::certificate::{Certificate, Entry};
use crate::kernel::evidence::Evidence;
use crate::kernel::interlocking::Invariant;
use crate::kernel::{Kernel, Rejection};
use crate::prove::interlocking::{Found, search};
use crate::report::answer::{Answer, Particulars};
use crate::report::interlocking::{Interlocked, accident};
use crate::report::recheck::{self, Recheck, Standing};
use crate::smt::External;
use crate::task::Effort;
use crate::text::{Diagnostic, Diagnostics, Workspace};
use crate::verdict::{ClaimResult, Counterexample, Decision, Verdict};

/// The search leaves the kernel one of so many shares of the time.
const KERNEL_SHARES: u32 = 3;

/// The fields are the flags of `railverify interlock`.
pub struct Interlock {
    pub workspace: Workspace,
    pub plan: PathBuf,
    pub table: Option<PathBuf>,
    pub release: Release,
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
    pub fn load(&self, _budget: Budget) -> Result<Loaded, Diagnostics> {
        let (source, mut notes) = (self.workspace.find(&self.plan)?, Vec::new());
        let plan = sheet::read_plan(&source, &mut notes)?;
        let no_table =
            || Diagnostic::error("a plan in CSV has no routes").help("name its control table with --table");
        let rows = self.workspace.find(self.table.as_ref().ok_or_else(no_table)?)?;
        let table = sheet::read_table(&rows, &plan, &mut notes)?;
        let station = Station { plan, table, release: self.release };
        Ok(Loaded { station, plan_file: source.name.clone(), table_file: rows.name.clone(), notes })
    }

    pub fn run(&self, effort: Effort) -> Result<Answer, Diagnostics> {
        let budget = Budget::starting_now(effort.timeout);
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
    let invariant = match search(&model, findings, budget.sparing(KERNEL_SHARES)) {
        Ok(Found::Invariant(circuit, clauses)) => Invariant::new(&model, &circuit, &clauses),
        Ok(Found::Run(run, fewest)) => {
            let Some(replay) = run.replay(station) else { return (fault("A run does not replay"), None) };
            let found = accident(station, findings, &replay, fewest);
            return (Decision::refuted(Counterexample::Accident(found)), Some(replay));
        }
        Err(stop) => return (stop.into(), None),
    };
    let decision = match Kernel::default().no_hazard(&model, &invariant, budget).map(|it| it.verdict()) {
        Ok(verdict) => {
            let reason = (verdict == Verdict::Vacuous).then(|| "No train can pass any signal.".into());
            let evidence =
                certify.then(|| serde_json::to_string(&Evidence::Invariant(invariant)).ok()).flatten();
            Decision { verdict, reason, evidence, ..Decision::default() }
        }
        Err(Rejection::OutOfTime) => Stop::Timeout.into(),
        Err(Rejection::Unmet(cause) | Rejection::NoSolver(cause)) => {
            fault(&format!("It was not shown that {cause}"))
        }
    };
    (decision, None)
}
