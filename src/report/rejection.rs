//! Why an architecture is not in a style, and how it is derived if it is.

use itertools::Itertools;

use super::member::{derivation_lines, fact_lines};
use super::style::{BAD, FAINT, flowed, paint};
use crate::text::wrapped;
use crate::verdict::{Rejection, ViewDerivation};

pub fn lines(rejection: &Rejection) -> Vec<String> {
    let constants = rejection.constants.iter().map(|(name, value)| format!("// With {name} = {value}"));
    let mut lines = constants.map(|line| paint(FAINT, line)).collect_vec();
    if !rejection.facts.is_empty() {
        let place = match &rejection.lines[..] {
            [] => String::new(),
            [line] => format!(", line {line}"),
            several => format!(", lines {}", several.iter().join(", ")),
        };
        let heading = format!("Facts at the fault{place}:");
        lines.extend(wrapped(&heading, "// ", "// ").iter().map(|line| paint(FAINT, line)));
        lines.extend(fact_lines(&rejection.facts, &rejection.nodes.iter().collect_vec()));
    }
    if !rejection.unexplained.is_empty() {
        lines.push(paint(FAINT, "// What is left when the rest is folded away:"));
        lines.extend(flowed("  ", &rejection.unexplained, ", ").iter().map(|line| format!("// {line}")));
    }
    for gap in &rejection.incoherent {
        let more = gap.total - gap.nodes.len();
        let more = if more == 0 { String::new() } else { format!(" and {more} more") };
        let nodes = gap.nodes.iter().map(|node| paint(BAD, node)).join(", ");
        lines.push(format!("// {} has and {} lacks: {nodes}{more}", gap.has, gap.lacks));
    }
    lines
}

pub fn derivation(derivation: &ViewDerivation) -> impl Iterator<Item = String> {
    let steps = derivation_lines(&derivation.steps).into_iter().map(|line| format!("  {line}"));
    std::iter::once(format!("Derivation in {}:", derivation.view)).chain(steps)
}
