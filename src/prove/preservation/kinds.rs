//! Gives a rule, as context in one view, the kinds that other views guarantee of its nodes. A proof trusts this file.
//!
//! If every member of another view has `K(x)` wherever it has `R(x, _)`, a match of `R(a, b)` in a member of the style
//! has `K(a)` beside it. Where no other term of the left side could be that very fact, adding it loses no match.

use index_vec::index_vec;
use itertools::Itertools;

use crate::prove::induction;
use crate::spec::{
    Argument, Atom, Formula, Grammar, GrammarId, Number, Printer, Property, RelationId, Repeated, Rule, Sort,
    Variable, VariableId,
};
use crate::task::Task;
use crate::verdict::{Obligation, Verdict};

pub struct Informed {
    pub rule: Rule,
    /// What was proved of the other views.
    pub explanation: Vec<String>,
    pub obligations: Vec<Obligation>,
}

/// `None` if nothing is added.
pub fn informed(task: &Task, rule: &Rule, views: &[GrammarId], view: &Grammar) -> Option<Informed> {
    let (spec, least) = (task.spec, task.least_constants());
    let mut informed = Informed { rule: rule.clone(), explanation: Vec::new(), obligations: Vec::new() };
    let (inside, outside): (Vec<_>, Vec<_>) =
        rule.context.iter().chain(&rule.taken).partition(|it| view.terminals.contains(&it.term.relation));
    let is_kind = |&&kind: &&RelationId| {
        matches!(&spec.relations[kind].columns[..], [only] if only.sort == Sort::Node)
            && inside.iter().all(|it| it.term.relation != kind)
    };
    let is_loose = |argument: &Argument| {
        argument.variable().is_some_and(|variable| rule.variables[variable].sort == Sort::Node)
            && inside.iter().all(|it| !it.term.arguments.contains(argument))
            && rule
                .given
                .iter()
                .any(|it| view.terminals.contains(&it.term.relation) && it.term.arguments.contains(argument))
    };
    // Multiplicities never fall within a `for`.
    let matched = outside.iter().filter(|it| it.copies(&least) > 0).map(|it| &it.term);
    let places = matched.flat_map(|atom| atom.arguments.iter().positions(is_loose).map(move |at| (atom, at)));
    let places = places.collect_vec();
    for &kind in view.terminals.iter().filter(is_kind) {
        let proved = itertools::iproduct!(&places, views).find_map(|(&(atom, at), &other)| {
            let has = |relation| spec.grammars[other].terminals.contains(&relation);
            let lemma = (has(kind) && has(atom.relation)).then(|| implies_kind(atom, at, kind))?;
            let decision = induction::decide_briefly(task, other, &lemma);
            (decision.verdict == Verdict::Proved).then_some((atom, at, other, lemma, decision.obligations))
        });
        let Some((atom, at, other, lemma, obligations)) = proved else { continue };
        let term =
            Atom { relation: kind, arguments: vec![atom.arguments[at].clone()], span: atom.span.clone() };
        informed.rule.context.push(Repeated { times: Number::Int(1), term });
        let formula = Printer::new(spec, &lemma.variables).formula(&lemma.formula);
        let claim = format!("{} satisfies {formula}", spec.grammars[other].name);
        informed.obligations.extend(obligations.into_iter().map(|each| each.serving(&claim)));
        informed.explanation.push(claim);
    }
    (informed.rule.context.len() > rule.context.len()).then_some(informed)
}

/// Every node at this position of the atom's relation is of the kind.
fn implies_kind(atom: &Atom, at: usize, kind: RelationId) -> Property {
    let (x, span) = (VariableId::new(0), &atom.span);
    let fact =
        |relation, arguments| Box::new(Formula::Fact(Atom { relation, arguments, span: span.clone() }));
    let mut arguments = vec![Argument::Any; atom.arguments.len()];
    arguments[at] = Argument::Variable(x);
    let body = Formula::Implies(fact(atom.relation, arguments), fact(kind, vec![Argument::Variable(x)]));
    Property {
        name: String::new(),
        variables: index_vec![Variable { name: "x".into(), sort: Sort::Node }],
        formula: Formula::Forall(vec![x], Box::new(body)),
        span: span.clone(),
    }
}
