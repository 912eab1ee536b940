//! `--format junit`: a test case for each claim. `unknown` is an error, and a wrong verdict a failure.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::digest::{Case, Digest, Standing, Suite};
use super::repository::Repository;
use crate::text::escape::xml;

pub fn render(digest: &Digest, repository: &Repository) -> String {
    let mut names = Names::default();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"railverify\" {}>\n{}</testsuites>\n",
        counts(digest.cases().map(|(_, case)| case)),
        digest.suites.iter().map(|each| suite(each, &mut names, repository)).format("")
    )
}

/// Of the cases so far. GitLab keeps only the first of a name, which could hide a failure.
#[derive(Default)]
struct Names(FxHashSet<String>);

impl Names {
    fn unique(&mut self, name: &str, suite: &str) -> String {
        let numbered = (2..).map(|number| format!("{name} ({suite}, {number})"));
        let mut names = [name.into(), format!("{name} ({suite})")].into_iter().chain(numbered);
        names.find(|name| self.0.insert(name.clone())).expect("the numbers do not run out")
    }
}

fn counts<'a>(cases: impl Iterator<Item = &'a Case>) -> String {
    let standings = cases.map(|case| case.standing).collect_vec();
    let count = |wanted| standings.iter().filter(|&&standing| standing == wanted).count();
    let (failures, errors) = (count(Standing::Failed), count(Standing::Undecided));
    format!("tests=\"{}\" failures=\"{failures}\" errors=\"{errors}\"", standings.len())
}

fn suite(suite: &Suite, names: &mut Names, repository: &Repository) -> String {
    let name = xml(&suite.name);
    let cases =
        suite.cases.iter().map(|each| case(&name, &names.unique(&each.name, &suite.name), each, repository));
    format!(
        "  <testsuite name=\"{name}\" {}>\n{}  </testsuite>\n",
        counts(suite.cases.iter()),
        cases.format("")
    )
}

fn case(class: &str, name: &str, case: &Case, repository: &Repository) -> String {
    let place = case.remarks.iter().take(1).map(|remark| {
        let line = remark.line.map(|line| format!(" line=\"{line}\"")).unwrap_or_default();
        format!(" file=\"{}\"{line}", xml(&repository.path_of(&remark.file)))
    });
    let opening = format!("    <testcase name=\"{}\" classname=\"{class}\"{}", xml(name), place.format(""));
    let problem = format!(" type=\"{}\" message=\"{}\"", xml(&case.word), xml(&case.meaning));
    let (element, attributes, text) = match case.standing {
        Standing::Failed => ("failure", problem, case.evidence.clone()),
        Standing::Undecided => ("error", problem, case.evidence.clone()),
        // This element has no attribute for the message.
        Standing::Warned => ("system-out", String::new(), format!("{}\n{}", case.meaning, case.evidence)),
        _ if case.evidence.is_empty() => return opening + "/>\n",
        _ => ("system-out", String::new(), case.evidence.clone()),
    };
    format!("{opening}>\n      <{element}{attributes}>{}</{element}>\n    </testcase>\n", xml(&text))
}
