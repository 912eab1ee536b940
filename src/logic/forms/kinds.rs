//! Gives a rule, as context in one view, the kinds that other views guarantee of its nodes.
//!
//! If every member of another view has `K(x)` wherever it has `R(x, _)`, a match of `R(a, b)` in a member of the style
//! has `K(a)` beside it. Where no other term of the left side could be that very fact, adding it loses no match.

use index_vec::index_vec;
use itertools::Itertools;

use crate::spec::{
    Argument, Atom, Formula, Grammar, GrammarId, Number, Property, RelationId, Repeated, Rule, Sort,
    Variable, VariableId,
};
use crate::task::Task;

/// If `view` satisfies `lemma`, the rule may have `context` too. It may have one of each relation.
pub struct Kind {
    pub view: GrammarId,
    pub lemma: Property,
    pub context: Repeated<Atom>,
}

/// Those that would bind a variable which `view` leaves loose.
pub fn candidates(task: &Task, rule: &Rule, views: &[GrammarId], view: &Grammar) -> Vec<Kind> {
    let (spec, least) = (task.spec, task.least_constants());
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
    let candidate = |(&kind, &(atom, at), &other): (&RelationId, &(&Atom, usize), &GrammarId)| {
        let has = |relation| spec.grammars[other].terminals.contains(&relation);
        let term =
            Atom { relation: kind, arguments: vec![atom.arguments[at].clone()], span: atom.span.clone() };
        let context = Repeated { times: Number::Int(1), term };
        (has(kind) && has(atom.relation)).then(|| Kind {
            view: other,
            lemma: implies_kind(atom, at, kind),
            context,
        })
    };
    itertools::iproduct!(view.terminals.iter().filter(is_kind), &places, views)
        .filter_map(candidate)
        .collect()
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
