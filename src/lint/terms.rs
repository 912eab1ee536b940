//! Slips in the terms of productions and rules.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use crate::spec::{Argument, Atom, Claim, Production, Spec, VariableId, Variables};
use crate::text::{Diagnostic, Span};

/// A constant on a rule's left, which reads as a variable. It is meant if the claim's `for` or a production has it.
pub fn captured_constants(spec: &Spec, claim: &Claim) -> Vec<Diagnostic> {
    let Some(rule) = claim.statement.rule().map(|rule| &spec.rules[rule]) else { return Vec::new() };
    let productions = || spec.grammars.iter().flat_map(|grammar| &grammar.productions);
    let mut warnings = Vec::new();
    for atom in rule.context.iter().chain(&rule.taken).map(|it| &it.term) {
        for (at, argument) in atom.arguments.iter().enumerate() {
            let &Argument::Constant(constant) = argument else { continue };
            let mut facts = productions().flat_map(|production| &production.facts).map(|fact| &fact.term);
            if !facts.any(|fact| fact.relation == atom.relation && fact.arguments[at] == *argument)
                && !spec.claims.iter().flat_map(|claim| &claim.ranges).any(|range| range.constant == constant)
            {
                let (name, value) = (&spec.constant_names[constant], spec.constants[constant]);
                let message = format!(
                    "in `{}`, `{name}` is the constant and no variable, so it matches {value} alone",
                    rule.name
                );
                let help = format!(
                    "give the variable another name; if the constant is meant, add `when VARIABLE == {name}`"
                );
                warnings.push(Diagnostic::warning(message).at(&atom.span).help(help));
            }
        }
    }
    warnings
}

/// A fresh node that is written once, and seems to stand for another. Of the grammars and rules that are claimed.
pub fn misspelt_nodes(spec: &Spec) -> Vec<Diagnostic> {
    let styles = spec.claims.iter().filter_map(|claim| claim.statement.style());
    let mut warnings = Vec::new();
    for grammar in
        styles.flat_map(|style| &spec.styles[style].views).unique().map(|&view| &spec.grammars[view])
    {
        for production in &grammar.productions {
            let calls = production.calls.iter().map(|call| (call.term.arguments.clone(), &call.term.span));
            let terms = production.facts.iter().map(|fact| term(&fact.term)).chain(calls).collect_vec();
            let arity = grammar.nonterminals[production.head].arity();
            for (lone, span) in written_once(&production.variables, &terms, arity) {
                let meant = near_name(&production.variables, lone)
                    .or_else(|| cut_off(production, arity, &terms, lone));
                warnings.extend(
                    meant.map(|meant| warning(&production.label, &production.variables, lone, meant, span)),
                );
            }
        }
    }
    for rule in
        spec.claims.iter().filter_map(|claim| claim.statement.rule()).unique().map(|rule| &spec.rules[rule])
    {
        let terms = rule.given.iter().map(|fact| term(&fact.term)).collect_vec();
        for (lone, span) in written_once(&rule.variables, &terms, rule.matched) {
            warnings.extend(
                near_name(&rule.variables, lone)
                    .map(|meant| warning(&rule.name, &rule.variables, lone, meant, span)),
            );
        }
    }
    warnings
}

type Term<'a> = (Vec<VariableId>, &'a Span);

fn term(atom: &Atom) -> Term<'_> {
    (atom.arguments.iter().filter_map(Argument::variable).collect(), &atom.span)
}

/// Of the variables from `first` on, unless their names say that it is meant.
fn written_once<'a>(variables: &Variables, terms: &[Term<'a>], first: usize) -> Vec<(VariableId, &'a Span)> {
    let all =
        terms.iter().flat_map(|(variables, span)| variables.iter().map(move |&variable| (variable, *span)));
    let counts = all.clone().counts_by(|(variable, _)| variable);
    all.filter(|(variable, _)| {
        variable.index() >= first && counts[variable] == 1 && !variables[*variable].name.starts_with('_')
    })
    .collect()
}

/// Another variable, one slip of the hand away. Names that differ only at the end, as `end1` and `end2`, are a family.
fn near_name(variables: &Variables, lone: VariableId) -> Option<VariableId> {
    let name = &variables[lone].name;
    let stem =
        |name: &str| name.trim_end_matches(|it: char| it.is_ascii_digit() || "'_".contains(it)).to_owned();
    let but_last = |name: &str| name.chars().dropping_back(1).collect::<String>();
    variables.position(|other| {
        let other = &other.name;
        name.chars().count().max(other.chars().count()) >= 4
            && stem(name) != stem(other)
            && but_last(name) != but_last(other)
            && strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase()) <= 1
    })
}

/// If the lone node hangs on a parameter, while a call that goes on hangs on none: that call's node.
fn cut_off(production: &Production, arity: usize, terms: &[Term], lone: VariableId) -> Option<VariableId> {
    let mut parts = UnionFind::new(production.variables.len());
    for (a, b) in terms.iter().flat_map(|(variables, _)| variables.iter().tuple_windows()) {
        parts.union(a.index(), b.index());
    }
    let is_attached = |node: VariableId| (0..arity).any(|parameter| parts.equiv(parameter, node.index()));
    let mut called = production.calls.iter().flat_map(|call| &call.term.arguments).copied();
    called.find(|&node| is_attached(lone) && !is_attached(node))
}

fn warning(
    item: &str,
    variables: &Variables,
    lone: VariableId,
    meant: VariableId,
    span: &Span,
) -> Diagnostic {
    let (lone, meant) = (&variables[lone].name, &variables[meant].name);
    let warning = Diagnostic::warning(format!(
        "in `{item}`, `{lone}` is written only once, and is a new node of its own"
    ));
    warning.at(span).help(format!("did you mean `{meant}`? If not, begin its name with `_`"))
}
