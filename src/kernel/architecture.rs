//! Claims that one finite architecture settles.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::evidence::Rewriting;
use super::{Checked, require, unmet};
use crate::datalog::{self, Database};
use crate::graph::{Datum, Graph};
use crate::spec::{ArchitectureId, Argument, Grammar, PropertyId, RelationId, StyleId};
use crate::task::Task;
use crate::text::Source;
use crate::verdict::Verdict;

pub fn satisfies(task: &Task, architecture: ArchitectureId, property: PropertyId) -> Checked<Verdict> {
    let (architecture, property) = (&task.spec.architectures[architecture], &task.spec.properties[property]);
    let holds = datalog::architecture_satisfies(task, architecture, property).verdict == Verdict::Proved;
    task.budget.check()?;
    require(holds, "the property evaluates to true").map(|()| Verdict::Proved)
}

pub fn is_witness(task: &Task, properties: &[PropertyId], facts: &[String]) -> Checked<Verdict> {
    let witness = Graph::read(task.spec, &Source::new("witness.arch", facts.join("\n") + "\n"));
    let witness = witness.map_err(|_| unmet("the witness is made of facts of the spec's relations"))?;
    let database = Database::new(task.spec, task.constants, &witness);
    for property in properties.iter().map(|&id| &task.spec.properties[id]) {
        let holds = database.holds(&property.variables, &property.formula, &[], task.budget)?;
        require(holds, &format!("the witness satisfies `{}`", property.name))?;
    }
    Ok(Verdict::Proved)
}

pub fn is_member(
    task: &Task,
    id: ArchitectureId,
    style: StyleId,
    derivations: &[Vec<Rewriting>],
) -> Checked<Verdict> {
    let (spec, views, constants) = (task.spec, &task.spec.styles[style].views, task.least_constants());
    let is_fixed = task.ranges.iter().all(|range| !task.terms_mention(range.constant));
    require(is_fixed, "neither the style nor the architecture depends on the `for`")?;
    require(derivations.len() == views.len(), "each view has a derivation")?;
    let graph = Graph::of_architecture(spec, &constants, &spec.architectures[id]);
    for (grammar, steps) in views.iter().map(|&view| &spec.grammars[view]).zip(derivations) {
        let own = graph.facts().filter(|(relation, _)| grammar.terminals.contains(relation));
        let own = own
            .map(|(relation, row)| (relation, row.iter().map(|&it| spelt(graph.values.datum(it))).collect()));
        let derives =
            derived(task, grammar, steps).is_some_and(|facts| facts == own.counts().into_iter().collect());
        require(
            derives,
            &format!("the derivation in `{}` gives exactly the architecture's facts", grammar.name),
        )?;
    }
    Ok(Verdict::Proved)
}

/// As a value is written in an architecture. A column has values of one sort, so no two in it are written alike.
fn spelt(datum: Datum) -> String {
    let literal = match datum {
        Datum::Node(name) => crate::graph::Literal::Node(name.into()),
        Datum::Text(text) => crate::graph::Literal::Text(text.into()),
        Datum::Int(value) => crate::graph::Literal::Int(value),
    };
    literal.to_string()
}

/// Each fact with its copies. `None` unless the steps are a whole derivation in which every fresh node is new.
fn derived(
    task: &Task,
    grammar: &Grammar,
    steps: &[Rewriting],
) -> Option<FxHashMap<(RelationId, Vec<String>), usize>> {
    let (constants, mut facts) = (task.least_constants(), FxHashMap::default());
    let productions: FxHashMap<_, _> = grammar.productions.iter().map(|it| (&it.label, it)).collect();
    let mut open = vec![(grammar.start, Vec::new(), 1)];
    for Rewriting { production, fresh } in steps {
        let (production, (nonterminal, arguments, copies)) = (productions.get(production)?, open.last_mut()?);
        let nodes: Vec<&String> = arguments.iter().copied().chain(fresh).collect();
        (*nonterminal == production.head && nodes.len() == production.variables.len()).then_some(())?;
        *copies -= 1;
        open.pop_if(|(.., copies)| *copies == 0);
        for fact in production.facts.iter().filter(|fact| fact.copies(&constants) > 0) {
            let cell = |argument: &Argument| match argument.variable() {
                Some(variable) => Some(nodes[variable.index()].clone()).filter(|node| node != "_"),
                None => Datum::of(argument, &constants).map(spelt),
            };
            let row = fact.term.arguments.iter().map(cell).collect::<Option<_>>()?;
            *facts.entry((fact.term.relation, row)).or_default() += fact.copies(&constants);
        }
        for call in production.calls.iter().rev().filter(|call| call.copies(&constants) > 0) {
            let arguments = call.term.arguments.iter().map(|variable| nodes[variable.index()]).collect();
            open.push((call.term.nonterminal, arguments, call.copies(&constants)));
        }
    }
    let are_new = steps.iter().flat_map(|step| &step.fresh).filter(|node| *node != "_").all_unique();
    (open.is_empty() && are_new).then_some(facts)
}
