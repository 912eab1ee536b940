//! A rule as a statement of CCL, the coordination language of ConCoord (section 4.2 of the 1997 report).
//!
//! A node is a component, and its unary fact is its type. A fact on two nodes is a binding between two of their
//! ports, each named after the column at the other end. Any other fact is a state of its first node.

mod transcript;

use itertools::Itertools;

use crate::budget::Budget;
use crate::derive;
use crate::spec::{Printer, RelationId, Rule, Spec};
use crate::text::{Diagnostic, Diagnostics, wrapped};
use transcript::Transcript;

/// How far into each grammar's members it looks for a unary fact that a node has twice.
const MEMBERS: usize = 50;
const MEMBER_STEPS: u64 = 200_000;

/// A statement for each rule, and a warning for each part of one that is only a comment in it.
pub fn statements(spec: &Spec, rules: &[&Rule]) -> Result<(String, Diagnostics), Diagnostic> {
    let (counters, mut texts, mut warnings) = (counters(spec), Vec::new(), Diagnostics::default());
    for rule in rules {
        let mut transcript = Transcript::of(spec, rule, &counters)?;
        if let Some(guard) = &rule.guard {
            let guard = Printer::new(spec, &guard.variables).formula(&guard.formula);
            transcript.omitted.push(format!("the guard `{guard}` is not tested"));
        }
        for what in &transcript.omitted {
            let warning = Diagnostic::warning(format!("in the CCL for `{}`, {what}", rule.name));
            warnings.push(warning.at(&rule.span).help("add it to the statement by hand"));
        }
        texts.push(render(&rule.name, &transcript));
    }
    Ok((texts.join("\n"), warnings))
}

/// The unary relations that count something, such as free links, and so are no types.
fn counters(spec: &Spec) -> Vec<RelationId> {
    let is_unary = |relation: &RelationId| spec.relations[*relation].columns.len() == 1;
    let terms = spec.rules.iter().flat_map(Rule::terms);
    let mut found =
        terms.filter(|term| term.copies(&spec.constants) > 1).map(|it| it.term.relation).collect_vec();
    for grammar in spec.grammars.indices() {
        let members =
            derive::style_members(spec, &spec.constants, &[grammar], Budget::UNLIMITED, MEMBER_STEPS);
        for member in members.take(MEMBERS) {
            found.extend(member.facts().duplicates().map(|(relation, _)| relation));
        }
    }
    found.into_iter().filter(is_unary).unique().collect()
}

fn render(rule: &str, transcript: &Transcript) -> String {
    let Transcript { declarations, states, structure, supplied, actions, updates, omitted } = transcript;
    let variables = declarations.iter().flat_map(|(_, names)| names).join(", ");
    let declarations =
        declarations.iter().map(|(kind, names)| format!("{kind} {}", names.join(", "))).join("; ");
    let mut lines = vec![format!("// Rule {rule}")];
    lines.extend(omitted.iter().map(|what| format!("// To add by hand: {what}.")));
    if !supplied.is_empty() {
        lines.extend(wrapped(
            &format!("Free port indices, for the request to supply: {}", supplied.join(", ")),
            "// ",
            "//   ",
        ));
    }
    lines.extend(wrapped(&format!("({variables}) : ({declarations} |"), "when ", "    "));
    let mut joiner = "";
    for (title, conditions) in [("States", states), ("Architecture", structure)] {
        lines.extend(conditions.first().map(|_| format!("    // {title}")));
        for condition in conditions {
            lines.push(format!("    {}{condition}", std::mem::replace(&mut joiner, "and ")));
        }
    }
    lines.extend(joiner.is_empty().then(|| "    true".into()));
    lines.last_mut().expect("there is a condition").push(')');
    lines.extend(wrapped(&format!("({variables})"), "=> forall ", "    "));
    lines.push("  {".into());
    for (verb, objects) in actions.iter().filter(|(_, objects)| !objects.is_empty()) {
        lines.push(format!("    {verb:7}{};", objects.join(",\n           ")));
    }
    lines.extend(updates.iter().map(|update| format!("    // {update}")));
    lines.join("\n") + "\n  };\n"
}
