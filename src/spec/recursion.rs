//! Recursive defines. Each becomes a relation, which formulas use like any other, and a define for its body.
//!
//! The relation stands for the least fixpoint of the body. Only `datalog` works that out, so no prover may be given a
//! claim that [rests on one](Spec::recursion_in).

use itertools::Itertools;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

use super::{Claim, DefineId, RelationId, Sort, Spec, Statement};
use crate::syntax::ast::{self, Expression, ExpressionKind as Kind, Item, Name};
use crate::syntax::names_in;
use crate::text::{Diagnostic, Diagnostics};

/// Defines that call each other. Each is a relation and its body.
pub type Stratum = Vec<(RelationId, DefineId)>;

/// No name in a file can end so.
pub(super) const BODY: &str = "'";

/// A name that a formula uses, with the arguments and whether more facts of it can only make the formula truer.
type Use<'a> = (&'a str, &'a [Expression], bool);

fn uses<'a>(expression: &'a Expression, sign: Option<bool>, found: &mut Vec<Use<'a>>) {
    let mut each = |parts: &[&'a Expression], sign| parts.iter().for_each(|part| uses(part, sign, found));
    match &expression.kind {
        Kind::Atom(atom) if atom.name.text == "reach" => {
            match atom.arguments.first().map(|step| &step.kind) {
                Some(Kind::Name(name)) => found.push((name, &[], sign == Some(true))),
                _ => each(&atom.arguments.iter().take(1).collect_vec(), sign),
            }
        }
        Kind::Atom(atom) | Kind::CountFacts(atom) => {
            found.push((&atom.name.text, &atom.arguments, sign == Some(true)))
        }
        Kind::Name(name) if sign.is_some() => found.push((name, &[], sign == Some(true))),
        Kind::Not(inner) => each(&[inner], sign.map(|sign| !sign)),
        Kind::Forall(_, inner) | Kind::Exists(_, inner) => each(&[inner], sign),
        Kind::And(parts) | Kind::Or(parts) | Kind::Sum(parts) => each(&parts.iter().collect_vec(), sign),
        Kind::Implies(premise, conclusion) => {
            each(&[premise], sign.map(|sign| !sign));
            each(&[conclusion], sign);
        }
        Kind::Iff(left, right) | Kind::Compare(left, _, right) | Kind::Product(left, right) => {
            each(&[left, right], None)
        }
        Kind::CountNodes(_, inner) | Kind::Negative(inner) => each(&[inner], None),
        _ => {}
    }
}

/// Gives the names of each stratum, those that others use first.
pub(super) fn separate(items: &mut Vec<Item>, diagnostics: &mut Diagnostics) -> Vec<Vec<String>> {
    let defines =
        items.iter().filter_map(|item| if let Item::Define(define) = item { Some(define) } else { None });
    let used = |define: &'_ ast::Define| -> Vec<(String, bool)> {
        let mut found = Vec::new();
        uses(&define.formula, Some(true), &mut found);
        found.into_iter().map(|(name, _, is_positive)| (name.into(), is_positive)).collect()
    };
    let defines = defines.map(|define| (define, used(define))).collect_vec();
    let numbers: FxHashMap<_, _> = defines.iter().enumerate().map(|(at, it)| (&it.0.name.text, at)).collect();
    let calls = defines.iter().enumerate().flat_map(|(at, (_, used))| {
        used.iter()
            .filter_map(|(name, _)| numbers.get(name))
            .map(move |&called| (at as u32, called as u32))
            .collect_vec()
    });
    let calls = DiGraph::<(), ()>::from_edges(calls);
    let cycles = petgraph::algo::kosaraju_scc(&calls).into_iter();
    let cycles =
        cycles.filter(|cycle| cycle.len() > 1 || calls.contains_edge(cycle[0], cycle[0])).collect_vec();
    let (mut strata, mut relations) = (Vec::new(), Vec::new());
    for cycle in cycles {
        let names = cycle.iter().map(|at| defines[at.index()].0.name.text.clone()).collect_vec();
        for (define, used) in cycle.iter().map(|at| &defines[at.index()]) {
            let name = &define.name;
            let refusal =
                |why: String| Diagnostic::error(format!("`{}` is recursive{why}", name.text)).at(&name.span);
            if let Some((other, _)) =
                used.iter().find(|(other, is_positive)| !is_positive && names.contains(other))
            {
                let error = refusal(format!(" through a negation or a count of `{other}`"));
                diagnostics.push(
                    error.help("a define may rest only on the truth of those that it is recursive with"),
                );
            } else if define.parameters.is_empty() {
                diagnostics.push(refusal(", and has no parameter".into()).help("give it one"));
            }
            let columns = define.parameters.iter().zip(&define.sorts);
            let columns =
                columns.map(|(it, sort)| (it.clone(), sort.unwrap_or_else(|| inferred(it, define, items))));
            relations.push(ast::Relation { name: name.clone(), columns: columns.collect(), is_set: false });
        }
        strata.push(names);
    }
    for item in items.iter_mut() {
        if let Item::Define(define) = item
            && let Some(relation) = relations.iter().find(|relation| relation.name.text == define.name.text)
        {
            define.name.text += BODY;
            define.sorts = relation.columns.iter().map(|&(_, sort)| Some(sort)).collect();
        }
    }
    items.push(Item::Relations(relations));
    strata
}

/// That of the first column which the parameter stands in.
fn inferred(parameter: &Name, define: &ast::Define, items: &[Item]) -> Sort {
    let mut found = Vec::new();
    uses(&define.formula, Some(true), &mut found);
    let relations =
        items.iter().flat_map(|item| if let Item::Relations(list) = item { &list[..] } else { &[] });
    let column = |&(name, arguments, _): &Use| {
        let at =
            arguments.iter().position(|it| matches!(&it.kind, Kind::Name(own) if *own == parameter.text))?;
        Some(relations.clone().find(|relation| relation.name.text == name)?.columns.get(at)?.1)
    };
    found.iter().find_map(column).unwrap_or(Sort::Node)
}

impl Spec {
    pub(super) fn strata_named(&self, strata: &[Vec<String>]) -> Vec<Stratum> {
        let member = |name: &String| {
            let body = self.defines.position(|define| define.name.strip_suffix(BODY) == Some(name))?;
            Some((self.relations.position(|relation| relation.name == *name)?, body))
        };
        strata.iter().map(|names| names.iter().filter_map(member).collect()).collect()
    }

    /// The body of the recursive define that a relation stands for, if it does.
    pub fn body_of(&self, relation: RelationId) -> Option<DefineId> {
        self.strata.iter().flatten().find(|member| member.0 == relation).map(|member| member.1)
    }

    /// Those that an architecture can have facts of.
    pub fn stored_relations(&self) -> Vec<RelationId> {
        self.relations.indices().filter(|&relation| self.body_of(relation).is_none()).collect()
    }

    /// A proof would take such a define for a relation that no step changes.
    pub fn is_recursive(&self, formula: &super::Formula) -> bool {
        !self.strata.is_empty() && formula.relations(self).into_iter().any(|it| self.body_of(it).is_some())
    }

    /// The name of a recursive define that the claim may rest on.
    pub fn recursion_in(&self, claim: &Claim) -> Option<&str> {
        let mut recursive =
            self.strata.iter().flatten().map(|&(relation, _)| &self.relations[relation].name).peekable();
        recursive.peek()?;
        let mut names = names_in(&claim.text).collect_vec();
        if let Statement::Consistent(properties) = &claim.statement {
            names.extend(properties.iter().map(|&id| self.properties[id].name.clone()));
        }
        // Whatever any of these names, in whichever role.
        let mut items = Vec::new();
        while let Some(more) = Some(self.basis(names.iter().cloned())).filter(|more| more.len() > items.len())
        {
            names.extend(more.iter().flat_map(|item| names_in(item.span.text())));
            items = more;
        }
        recursive.find(|name| names.contains(name)).map(String::as_str)
    }
}
