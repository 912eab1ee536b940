//! Checks a track layout.

use std::sync::Arc;

use super::check::Check;
use crate::import::{Profile, topology_relations};
use crate::inspect::{Inspected, inspect};
use crate::report::answer::{Answer, Particulars};
use crate::report::findings::Inspection;
use crate::requirement::Requirement;
use crate::spec::{Loaded, Severity, Spec, unshadowed};
use crate::text::escape::harmless;
use crate::text::{Diagnostic, Diagnostics, Source};
use crate::verdict::{ClaimResult, Verdict};

pub fn answer(source: Arc<Source>, profile: Profile, request: &Check) -> Result<Answer, Diagnostics> {
    if profile == Profile::Rcsd && request.spec.as_deref() == Some("std:signalling".as_ref()) {
        let error =
            Diagnostic::error("std:signalling is for railML and RailJSON, and an RCSD layout has no lengths");
        return Err(error.help("std:rcsd checks its table without being asked").into());
    }
    let built_in = Spec::extending(profile.library(), None, &[])?.spec;
    let Loaded { spec, warnings: on_spec, caveats } =
        request.inputs.load_extending(profile, request.spec.as_deref())?;
    request.inputs.workspace.warn(&on_spec);
    let rules = chosen(&spec, request)?;

    let kept = request.may_be_drawn.then(|| Arc::clone(&source));
    let imported = profile.import(source, &spec, request.effort.budget())?;
    let mut warnings_of_run = empty_relations(&spec, &built_in, &rules);
    if imported.summary.as_ref().is_some_and(|summary| summary.tracks == 0) {
        warnings_of_run.push(Diagnostic::warning(format!("{} has no tracks", imported.files.main())));
    }
    request.inputs.workspace.warn(&warnings_of_run);
    if request.deny_warnings {
        // These have been shown, and otherwise say nothing about the layout.
        warnings_of_run.extend(on_spec.into_iter().chain(caveats).chain(imported.caveats.iter().cloned()));
    }
    let Inspected { results, findings, left_out } = inspect(&spec, &imported, &rules, request.effort);
    let count = |severity| findings.iter().filter(|finding| finding.severity == severity).count();
    let (errors, warnings) = (count(Severity::Error), count(Severity::Warning));
    let is_shown = |result: &&ClaimResult| {
        let is_own = built_in.properties.iter().all(|property| property.name != unshadowed(&result.claim))
            && !spec
                .properties
                .iter()
                .any(|property| property.name == result.claim && property.is_built_in());
        let has_more_to_say = result.verdict == Verdict::Proved || result.decision.counterexample.is_some();
        result.verdict == Verdict::Unknown || (is_own && has_more_to_say)
    };
    let inspection = Inspection {
        file: imported.files.main().into(),
        format: imported.format,
        summary: imported.summary,
        errors,
        warnings,
        findings,
        left_out,
        denied: if request.deny_warnings {
            warnings_of_run.messages().map(harmless).collect()
        } else {
            Vec::new()
        },
        denies_warnings: request.deny_warnings,
        verdicts_shown: results.iter().filter(is_shown).map(|result| result.claim.clone()).collect(),
        source: kept,
        graphs: imported.topology.into_iter().chain([imported.graph]).collect(),
        spec,
    };
    let answer = Answer::on(inspection.file.clone(), results, Particulars::Layout(Box::new(inspection)));
    Ok(Answer { warnings: warnings_of_run, ..answer })
}

fn chosen(spec: &Spec, request: &Check) -> Result<Vec<Requirement>, Diagnostics> {
    let all = || Requirement::properties(spec).chain(Requirement::styles(spec));
    let names = || all().map(|rule| rule.name(spec));
    let mut errors = Diagnostics::default();
    for (flag, asked) in [("--require", &request.require), ("--skip", &request.skip)] {
        for name in asked.iter().filter(|&name| !names().any(|known| known == name)) {
            let error =
                Diagnostic::error(format!("{flag} names `{name}`, but there is no such property or style"));
            let help = "a finding ends with the name of its rule; for G1, add --spec std:topology";
            errors.push(error.help(help).suggest(name, names()));
        }
    }
    let is_in = |list: &[String], rule: &Requirement| list.iter().any(|name| name == rule.name(spec));
    let is_chosen = |rule: &Requirement| {
        (request.require.is_empty() || is_in(&request.require, rule)) && !is_in(&request.skip, rule)
    };
    if !errors.has_errors() && !all().any(|rule| is_chosen(&rule)) {
        errors.push(Diagnostic::error("no rule is left to check").help("skip fewer, or require more"));
    }
    if errors.has_errors() { Err(errors) } else { Ok(all().filter(is_chosen).collect()) }
}

/// A rule over a relation that no importer fills says nothing about the layout.
fn empty_relations(spec: &Spec, built_in: &Spec, rules: &[Requirement]) -> Diagnostics {
    let (terminals, mut warnings) = (topology_relations(spec).unwrap_or_default(), Diagnostics::default());
    let filled: Vec<_> = built_in.relations.iter().filter_map(|known| spec.counterpart(known)).collect();
    for relation in rules.iter().flat_map(|rule| rule.relations(spec)) {
        let name = &spec.relations[relation].name;
        if !filled.contains(&relation) && spec.body_of(relation).is_none() && !terminals.contains(&relation) {
            let warning = Diagnostic::warning(format!("a layout gives no facts of `{name}`"));
            warnings.push(warning.help("`railverify import FILE` shows the facts that it does give"));
        }
    }
    warnings
}
