//! Checks one architecture, or a track layout.

use std::path::PathBuf;
use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;

use super::{Inputs, SpecFile, check_layout, required};
use crate::datalog::Database;
use crate::draw::evidence::Subject;
use crate::graph::{Datum, Graph};
use crate::import::{Profile, unrecognised};
use crate::interlocking::sheet::is_sheet;
use crate::report::answer::{Answer, Particulars};
use crate::requirement::{Detail, Requirement};
use crate::spec::{Argument, Formula};
use crate::task::Effort;
use crate::text::{Diagnostic, Diagnostics, Source};
use crate::verdict::{ClaimResult, Verdict};

pub struct Check {
    pub inputs: Inputs,
    pub file: PathBuf,
    pub spec: Option<PathBuf>,
    /// None stands for all.
    pub require: Vec<String>,
    /// For a layout.
    pub skip: Vec<String>,
    pub deny_warnings: bool,
    /// How many violations of each property are explained.
    pub show: usize,
    pub effort: Effort,
    /// Whether the answer keeps what a picture needs.
    pub may_be_drawn: bool,
}

impl Check {
    pub fn run(&self) -> Result<Answer, Diagnostics> {
        let source = self.inputs.workspace.find(&self.file)?;
        let profile = match self.spec.is_none().then(|| Profile::required(&source)) {
            // With a spec, broken JSON may have been meant as facts.
            None => unrecognised::refuse_unreadable(&source).map(|()| Profile::of(&source))?,
            Some(Err(_)) if unrecognised::may_be_facts(&source) => None,
            Some(profile) => Some(profile?),
        };
        let Some(profile) = profile else {
            return self.check_architecture(source);
        };
        check_layout::answer(source, profile, self)
    }

    fn check_architecture(&self, source: Arc<Source>) -> Result<Answer, Diagnostics> {
        let file = source.name.clone();
        if !self.skip.is_empty() {
            let error = Diagnostic::error(format!("--skip is for track layouts, and {file} is none"));
            return Err(error.help("choose the properties of an architecture with --require").into());
        }
        let path = self.spec.as_ref().ok_or_else(|| {
            if is_sheet(&source) {
                let error = Diagnostic::error(format!("{file} is a track plan or a control table in CSV"));
                return error.help("`railverify interlock PLAN --table TABLE` proves a control table safe");
            }
            Diagnostic::error(format!("{file} needs a spec to be checked against"))
                .help("add `--spec FILE.props`, which declares its relations and properties")
        })?;
        let spec_file = self.inputs.load(path)?;
        let (spec, requirements) = (&spec_file.spec, self.requirements(&spec_file)?);
        let graph = Graph::read(spec, &source)?;
        drop(source);
        let database = Database::new(spec, &spec.constants, &graph);
        let warnings = warnings(&database, &requirements, &file);
        self.inputs.workspace.warn(&warnings);
        let detail = Detail { violations: self.show, derivations: self.effort.explain };
        let decide = |&requirement: &Requirement| {
            let decision = requirement.decide(&database, &file, detail, self.effort.budget());
            let place = match requirement {
                Requirement::Property(id) => Some(spec.properties[id].span.clone()),
                Requirement::Style(_) => None,
            };
            ClaimResult { place, ..ClaimResult::new(requirement.name(spec), Verdict::Proved, decision) }
        };
        let results = requirements.par_iter().with_max_len(1).map(decide).collect();
        drop(database);
        let subjects = vec![Subject { spec: spec_file.spec, graph: Some(graph) }];
        Ok(Answer {
            subjects,
            warnings,
            denies_warnings: self.deny_warnings,
            ..Answer::on(file, results, Particulars::None)
        })
    }

    /// In the order of `--require`, or else the styles and then the properties.
    fn requirements(
        &self,
        SpecFile { name: file, spec }: &SpecFile,
    ) -> Result<Vec<Requirement>, Diagnostics> {
        let all = Requirement::all(spec).collect_vec();
        if all.is_empty() {
            let error = Diagnostic::error(format!("{file} has no property or style to check"));
            return Err(error.help("add one, such as `property NAME = forall x: ...;`").into());
        }
        if self.require.is_empty() { Ok(all) } else { required(spec, &self.require) }
    }
}

/// What could make a property hold by accident: no facts at all, or a misspelt name of a node.
fn warnings(database: &Database, requirements: &[Requirement], file: &str) -> Diagnostics {
    let mut warnings = Diagnostics::default();
    if database.graph.fact_count() == 0 {
        warnings.push(Diagnostic::warning(format!("{file} has no facts")));
    }
    for requirement in requirements {
        let &Requirement::Property(id) = requirement else { continue };
        let property = &database.spec.properties[id];
        for argument in
            property.formula.subformulas(database.spec).into_iter().flat_map(Formula::own_arguments)
        {
            if let Argument::Node(name) = argument
                && database.graph.values.find(Datum::Node(name)).is_none_or(|node| !database.occurs(node))
            {
                let message =
                    format!("`{}` names the node {name:?}, which {file} does not have", property.name);
                warnings.push(Diagnostic::warning(message).at(&property.span));
            }
        }
    }
    warnings
}
