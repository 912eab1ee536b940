//! Slips within one formula.

use itertools::Itertools;

use super::{Item, items};
use crate::prove::premises::place;
use crate::spec::{Argument, Atom, Claim, Formula, Number, Printer, Spec, VariableId};
use crate::syntax::quoted;
use crate::text::{Diagnostic, listed};

/// A quantifier that hides a name, or an `exists` over an implication.
pub fn slips(spec: &Spec, item: &Item) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    visit(
        spec,
        item,
        item.formula,
        &item.variables.indices().take(item.parameters).collect_vec(),
        &mut warnings,
    );
    warnings
}

fn visit(spec: &Spec, item: &Item, formula: &Formula, outer: &[VariableId], warnings: &mut Vec<Diagnostic>) {
    let name = |variable: &VariableId| &item.variables[*variable].name;
    let span = |formula| place(formula).unwrap_or(item.span);
    let scopes = match formula {
        Formula::Forall(bound, body) | Formula::Exists(bound, body) => vec![(&bound[..], &**body)],
        Formula::Compare(left, _, right) => (left.leaves().into_iter().chain(right.leaves()))
            .filter_map(|it| {
                if let Number::Nodes(bound, body) = it {
                    Some((std::slice::from_ref(bound), &**body))
                } else {
                    None
                }
            })
            .collect(),
        _ => formula.parts().into_iter().map(|part| (&[][..], part)).collect(),
    };
    if let Formula::Exists(bound, body) = formula
        && let Formula::Implies(premise, _) = &**body
        && let Some(variable) = bound.iter().find(|it| premise.mentioned().contains(it))
    {
        let (variable, text) = (name(variable), Printer::new(spec, item.variables).formula(premise));
        let message =
            format!("in `{}`, any `{variable}` for which `{text}` fails makes the `exists` true", item.name);
        warnings.push(
            Diagnostic::warning(message)
                .at(span(premise))
                .help("write `and` for `->`, or `forall` for `exists`"),
        );
    }
    for (bound, body) in scopes {
        for hidden in bound.iter().map(name).filter(|it| *it != "_") {
            let what = match (
                outer.iter().map(name).contains(hidden),
                spec.constant_names.iter().contains(hidden),
            ) {
                (true, _) => "outer variable",
                (_, true) => "constant",
                _ => continue,
            };
            let message = format!("in `{}`, an inner `{hidden}` hides the {what} of that name", item.name);
            warnings
                .push(Diagnostic::warning(message).at(span(body)).help("rename it, or drop its quantifier"));
        }
        visit(spec, item, body, &[outer, bound].concat(), warnings);
    }
}

/// Texts that a claim on a style asks about, and that no production gives.
pub fn unknown_texts(spec: &Spec, claim: &Claim) -> Vec<Diagnostic> {
    let Some(style) = claim.statement.style().map(|style| &spec.styles[style]) else { return Vec::new() };
    let productions = style.views.iter().flat_map(|&view| &spec.grammars[view].productions);
    let facts = productions.flat_map(|production| &production.facts).map(|fact| &fact.term).collect_vec();
    let mut warnings = Vec::new();
    for item in items(spec, claim) {
        let mut formulas = vec![item.formula];
        while let Some(formula) = formulas.pop() {
            formulas.extend(formula.parts());
            // Each text, with the arguments of productions that could be it.
            let in_column = |atom: &Atom, at: usize| {
                facts
                    .iter()
                    .filter(|it| it.relation == atom.relation)
                    .map(|it| &it.arguments[at])
                    .collect_vec()
            };
            let asked = match formula {
                // A guard may compare a text of a fact outside the style.
                Formula::Equal(..) | Formula::Call(..) if claim.statement.rule().is_none() => {
                    let anywhere = facts.iter().flat_map(|fact| &fact.arguments).collect_vec();
                    formula
                        .own_arguments()
                        .into_iter()
                        .map(|it| (it, anywhere.clone(), item.span))
                        .collect_vec()
                }
                _ => (formula.own_atoms().into_iter())
                    .flat_map(|atom| atom.arguments.iter().enumerate().map(move |(at, it)| (it, atom, at)))
                    .map(|(argument, atom, at)| (argument, in_column(atom, at), &atom.span))
                    .collect(),
            };
            for (argument, given, span) in asked {
                let texts = given
                    .iter()
                    .filter_map(|it| if let Argument::Text(text) = it { Some(text.as_str()) } else { None });
                if let Argument::Text(text) = argument
                    && !given.is_empty()
                    && !given.contains(&argument)
                {
                    let message = format!(
                        "`{}` asks about {}, which no production of `{}` gives there",
                        item.name,
                        quoted(text),
                        style.name
                    );
                    let help = format!("the productions give {}", listed(texts.clone().unique().map(quoted)));
                    warnings.push(Diagnostic::warning(message).at(span).help(help).suggest(text, texts));
                }
            }
        }
    }
    warnings
}
