//! `railverify check`.

use std::path::PathBuf;
use std::sync::Arc;

use itertools::Itertools;
use rayon::prelude::*;

use super::options::{Settings, SpecFile, Timeout};
use super::reporting::Reporting;
use super::{Outcome, check_layout, options, output, paths};
use crate::datalog::{self, Database};
use crate::draw::evidence::Subject;
use crate::graph::{Datum, Graph};
use crate::import::{Profile, unrecognised};
use crate::report::answer::{Answer, Particulars};
use crate::requirement::{Detail, Requirement};
use crate::spec::{Argument, Formula};
use crate::text::{Diagnostic, Diagnostics, Source};
use crate::verdict::{ClaimResult, Verdict};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  railverify check station.railml --skip tracks_on_routes
  railverify check infra.json --spec std:topology --require G1
  railverify check network.arch --spec g1.props --require G1,ports,connected
  railverify check facts.json --spec g2.props --show all --format json")]
pub struct Arguments {
    /// A track layout (railML, RailJSON, RCSD in TOML), or an architecture (.arch text, JSON facts)
    file: PathBuf,
    /// The .props file that declares the relations, and what to require; for a layout, more rules
    #[arg(long, short, value_name = "SPEC")]
    spec: Option<PathBuf>,
    /// The properties and styles to check [default: all of the spec's]
    #[arg(long, short, value_name = "A,B", value_delimiter = ',', value_parser = options::name)]
    require: Vec<String>,
    /// How many violations of each property to explain: a number, or `all`
    #[arg(long, value_name = "N", default_value_t = datalog::SHOWN, value_parser = number_or_all)]
    show: usize,
    /// Show how the architecture is derived in each style
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    timeout: Timeout,
    #[command(flatten)]
    reporting: Reporting,
    #[command(flatten)]
    layout: check_layout::Flags,
}

fn number_or_all(text: &str) -> Result<usize, String> {
    if text == "all" { Ok(usize::MAX) } else { text.parse().map_err(|_| "expected a number or `all`".into()) }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let reporting = &arguments.reporting;
    let answer = || arguments.answer(reporting.wants_explanations(), reporting.wants_pictures());
    reporting.print(&reporting.superseding(answer)?)
}

impl Arguments {
    /// With `explain`, it has derivations whether or not the user asked to see them.
    pub fn answer(&self, explain: bool, may_be_drawn: bool) -> Result<Answer, Diagnostics> {
        let source = Source::read(&paths::locate(&self.file))?;
        let explain = self.explain || explain;
        let profile = match self.spec.is_none().then(|| Profile::required(&source)) {
            // With a spec, broken JSON may have been meant as facts.
            None => unrecognised::refuse_unreadable(&source).map(|()| Profile::of(&source))?,
            Some(Err(_)) if unrecognised::may_be_facts(&source) => None,
            Some(profile) => Some(profile?),
        };
        let Some(profile) = profile else {
            self.layout.refuse(&source.name)?;
            return self.check_architecture(source, explain);
        };
        let request = check_layout::Request {
            spec: self.spec.as_deref(),
            require: &self.require,
            flags: &self.layout,
            settings: &self.settings,
            effort: self.timeout.effort(explain),
            may_be_drawn,
        };
        Ok(Answer { is_explained: self.explain, ..check_layout::answer(source, profile, &request)? })
    }

    fn check_architecture(&self, source: Arc<Source>, explain: bool) -> Result<Answer, Diagnostics> {
        let file = source.name.clone();
        let path = self.spec.as_ref().ok_or_else(|| {
            Diagnostic::error(format!("{file} needs a spec to be checked against"))
                .help("add `--spec FILE.props`, which declares its relations and properties")
        })?;
        let spec_file = self.settings.load(path)?;
        let (spec, requirements) = (&spec_file.spec, self.requirements(&spec_file)?);
        let graph = Graph::read(spec, &source)?;
        drop(source);
        let database = Database::new(spec, &spec.constants, &graph);
        let warnings = warnings(&database, &requirements, &file);
        output::complain(&warnings);
        let detail = Detail { violations: self.show, derivations: explain };
        let decide = |&requirement: &Requirement| {
            let decision = requirement.decide(&database, &file, detail, self.timeout.budget());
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
            is_explained: self.explain,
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
        if self.require.is_empty() { Ok(all) } else { options::required(spec, &self.require) }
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
