//! Turns the answer of a command into the suites of a digest.

use itertools::Itertools;

use super::answer::{Answer, Particulars, forget_explanation};
use super::digest::{Case, Remark, Standing, Suite};
use super::member::failure_lines;
use super::{Section, schematic, style, text};
use crate::draw::evidence::{Illustrator, Subject};
use crate::draw::items::Focus;
use crate::spec::{Printer, Property, Spec, Statement};
use crate::text::Span;
use crate::text::escape::harmless;
use crate::verdict::{ClaimResult, Counterexample, Status, Verdict};

impl Answer {
    /// Pictures take time, so they are drawn only on request.
    pub fn suites(&self, with_pictures: bool) -> Vec<Suite> {
        let suite = |(index, section): (usize, &Section)| {
            let subject = self.subjects.get(index);
            let illustrator = Illustrator::new(subject, Focus::default());
            let spec = match &self.particulars {
                Particulars::Layout(inspection) => Some(&inspection.spec),
                _ => subject.map(|subject| &subject.spec),
            };
            let case = |result: &ClaimResult| Case {
                purpose: purpose(spec, result),
                picture: with_pictures.then(|| illustrator.picture(result)).flatten(),
                ..Case::of(result, &section.file, subject)
            };
            let cases = section.results.iter().map(case);
            let cases = match &self.particulars {
                Particulars::Layout(inspection) => cases.map(|case| inspection.annotate(case)).collect(),
                Particulars::Interlocking(station) => cases.chain(station.cases()).collect(),
                _ => cases.collect(),
            };
            let mut suite =
                Suite { name: section.file.clone(), preface: self.preface(), cases, ..Suite::default() };
            if let (Particulars::Layout(inspection), true) = (&self.particulars, with_pictures) {
                schematic::illustrate(&mut suite, inspection);
            }
            if let (Particulars::Interlocking(interlocked), true) = (&self.particulars, with_pictures) {
                schematic::illustrate_station(&mut suite, interlocked);
            }
            suite
        };
        let mut suites: Vec<_> = self.report.sections.iter().enumerate().map(suite).collect();
        // After all the verdicts, so that those keep their positions.
        if let Some(Suite { name: file, cases, .. }) = suites.last_mut() {
            let reservations = self.reservations();
            let standing = |text: &String| match &self.particulars {
                Particulars::Layout(inspection) if inspection.denied.contains(text) => Standing::Failed,
                _ => Standing::Warned,
            };
            for (at, text) in reservations.iter().enumerate() {
                let warning = self.warnings.iter().nth(at);
                let standing =
                    if self.denies_warnings && warning.is_some() { Standing::Failed } else { standing(text) };
                let mut case = Case::on_file("reservation", "warning", standing, text, file);
                if let Some(span) = warning.and_then(|it| it.span.as_ref()) {
                    (case.remarks[0].file, case.remarks[0].line) =
                        (span.source.name.clone(), Some(span.line()));
                }
                cases.push(match warning.and_then(|it| it.help.as_deref()) {
                    Some(fix) => case.with_evidence(format!("fix: {}", harmless(fix))),
                    None => case,
                });
            }
        }
        suites
    }
}

impl Case {
    fn of(result: &ClaimResult, file: &str, subject: Option<&Subject>) -> Self {
        let mut case = Self {
            name: result.claim.clone(),
            word: result.verdict.to_string(),
            standing: result.status().into(),
            meaning: meaning(result),
            formulas: subject.map_or_else(Vec::new, |subject| formulas(&subject.spec, &result.claim)),
            evidence: evidence(result),
            decision: result.decision.clone(),
            ..Self::default()
        };
        case.remarks = case.places(result, file, subject.is_some_and(|subject| subject.graph.is_some()));
        case
    }

    /// The facts at fault where a file of facts was checked, and otherwise the claim.
    fn places(&self, result: &ClaimResult, file: &str, is_checked: bool) -> Vec<Remark> {
        let remark = |file: &str, line, detail: &str| {
            let message = format!("{}: {}. {}\n{detail}", self.name, self.word, self.meaning);
            Remark { file: file.into(), line, message: message.trim_end().into() }
        };
        match &result.decision.counterexample {
            Some(Counterexample::Violations(found)) if is_checked && !found.first.is_empty() => {
                let shown = found.first.iter().map(|violation| {
                    let line = violation.facts.iter().find_map(|cited| cited.line);
                    remark(&found.file, line, &style::plain(&failure_lines(&violation.failure).join("\n")))
                });
                let more = result.decision.violations.unwrap_or(0).saturating_sub(found.first.len() as u128);
                let more = (more > 0)
                    .then(|| format!("{more} more violations are not listed; --show all lists them."));
                shown.chain(more.map(|note| remark(&found.file, None, &note))).collect()
            }
            Some(Counterexample::Rejection(rejection)) if is_checked => {
                vec![remark(file, rejection.lines.first().copied(), &self.evidence)]
            }
            _ => match result.place.as_ref().filter(|place| !place.source.name.starts_with("std:")) {
                Some(place) => vec![remark(&place.source.name, Some(place.line()), &self.evidence)],
                None => vec![remark(file, None, &self.evidence)],
            },
        }
    }
}

/// What the text format shows below the verdict, without `--explain`.
fn evidence(result: &ClaimResult) -> String {
    let mut result = result.clone();
    forget_explanation(&mut result);
    let text = style::plain(&text::result(&result));
    textwrap::dedent(text.split_once('\n').map_or("", |(_, below)| below)).trim_end().into()
}

fn meaning(result: &ClaimResult) -> String {
    let finding = match result.verdict {
        Verdict::Proved => "It holds",
        Verdict::Refuted => "It does not hold",
        Verdict::Vacuous => "It never applies",
        Verdict::Unknown => return "It could be neither proved nor refuted.".into(),
    };
    match result.status() {
        Status::AsExpected if result.verdict == Verdict::Proved => format!("{finding}."),
        Status::AsExpected => format!("{finding}, as expected."),
        _ => format!("{finding}, but was expected to be {}.", result.expected),
    }
}

/// The comment above the one property that is checked, or else above the claim.
fn purpose(spec: Option<&Spec>, result: &ClaimResult) -> String {
    let property = spec.and_then(|spec| properties(spec, &result.claim).exactly_one().ok());
    let above = |span: &Span| {
        let lines =
            (1..span.line()).rev().map_while(|number| span.source.line(number)?.trim().strip_prefix("//"));
        lines.map(|line| line.trim_start_matches('/').trim()).collect_vec().into_iter().rev().join(" ")
    };
    let mut comments = property.map(|property| &property.span).into_iter().chain(&result.place).map(above);
    comments.find(|comment| !comment.is_empty()).unwrap_or_default()
}

fn formulas(spec: &Spec, name: &str) -> Vec<String> {
    properties(spec, name).map(|it| Printer::new(spec, &it.variables).formula(&it.formula)).collect()
}

/// Those that a claim names, or the one that is checked under this name.
fn properties<'a>(spec: &'a Spec, name: &str) -> impl Iterator<Item = &'a Property> + use<'a> {
    let properties = match spec.claims.iter().find(|claim| claim.text == name).map(|claim| &claim.statement) {
        Some(
            Statement::StyleSatisfies(_, property)
            | Statement::ArchitectureSatisfies(_, property)
            | Statement::SystemSatisfies(_, property, _),
        ) => {
            vec![*property]
        }
        Some(Statement::RulePreservesProperties(_, properties) | Statement::Consistent(properties)) => {
            properties.clone()
        }
        Some(_) => Vec::new(),
        None => Vec::from_iter(spec.properties.position(|property| property.name == name)),
    };
    properties.into_iter().map(|property| &spec.properties[property])
}
