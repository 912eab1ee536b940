//! Words a fault in the user's terms.

use itertools::Itertools;

use super::assemble::GHOST;
use super::coherence;
use super::parser::{Fault, Parser};
use super::profile::Profile;
use crate::derive::plain::{Label, Term};
use crate::graph::{Graph, Literal, Value};
use crate::spec::{GrammarId, RelationId, Spec};
use crate::text::counted;
use crate::verdict::{Incoherence, Rejection};

/// How many nodes, and how many facts or terms, a rejection lists.
const MAX_NODES: usize = 12;
const MAX_TERMS: usize = 48;

pub struct Wording<'a> {
    pub spec: &'a Spec,
    pub graph: &'a Graph,
    pub view: GrammarId,
    pub parser: &'a Parser,
}

impl Wording<'_> {
    pub fn rejection(&self, fault: &Fault, views: &[GrammarId]) -> Rejection {
        let name = &self.spec.grammars[self.view].name;
        let mut rejection = Rejection { view: name.clone(), ..Rejection::default() };
        let (mut nodes, mut rows) = (Vec::new(), Vec::new());
        rejection.reason = match fault {
            Fault::Barren => format!("{name} has no members: no derivation ever ends."),
            &Fault::Data(relation, row) => {
                rows.push((relation, row));
                let fact = self.graph.fact(self.spec, relation, self.graph.row(relation, row));
                format!("No production of {name} makes a fact with the values of {fact}.")
            }
            Fault::Nodes(misfits) => {
                nodes.extend(misfits.iter().map(|(node, _)| *node));
                self.misfits(name, misfits)
            }
            Fault::Parts(parts) => {
                nodes.extend(&parts[..parts.len() - 1]);
                format!(
                    "Every member of {name} is connected, but this falls into {} parts: nothing links {} with {}.",
                    parts.len(),
                    self.node(parts[0]),
                    self.node(parts[parts.len() - 1])
                )
            }
            Fault::Residue(terms) if terms.is_empty() && self.rows().next().is_none() => {
                format!("Every member of {name} has some facts, and this has none of its relations.")
            }
            Fault::Residue(terms) => {
                nodes.extend(terms.iter().flat_map(|term| &term.edge.nodes).sorted().dedup());
                rejection.unexplained = terms.iter().take(MAX_TERMS).map(|term| self.term(term)).collect();
                let more = terms.len().saturating_sub(MAX_TERMS);
                rejection.unexplained.extend((more > 0).then(|| format!("and {more} more")));
                format!("No derivation of {name} gives this. {}", self.residue(&nodes))
            }
        };
        nodes.retain(|&node| (node as usize) < self.graph.values.len());
        nodes.truncate(MAX_NODES);
        let is_at_fault = |&(relation, row): &(RelationId, usize)| {
            self.graph.row(relation, row).iter().any(|value| nodes.contains(&value.raw()))
        };
        rows.extend(self.rows().filter(is_at_fault).take(MAX_TERMS));
        let fact = |&(relation, row): &_| self.graph.fact(self.spec, relation, self.graph.row(relation, row));
        rejection.facts = rows.iter().map(fact).sorted().collect();
        let lines = rows.iter().filter_map(|&(relation, row)| self.graph.line(relation, row));
        rejection.lines = lines.sorted().dedup().collect();
        rejection.nodes = nodes.iter().map(|&node| self.graph.literal(Value::from_raw(node))).collect();
        rejection.incoherent = self.incoherences(views);
        rejection
    }

    fn rows(&self) -> impl Iterator<Item = (RelationId, usize)> {
        let terminals = self.spec.grammars[self.view].terminals.iter();
        terminals.flat_map(|&relation| (0..self.graph.rows(relation).len()).map(move |row| (relation, row)))
    }

    fn misfits(&self, name: &str, misfits: &[(u32, Profile)]) -> String {
        let (node, profile) = &misfits[0];
        let mut reason = format!(
            "No member of {name} has a node like {}, with {}.",
            self.node(*node),
            self.profile(*node, profile, None)
        );
        if let Some(profiles) = &self.parser.profiles
            && let Some(nearest) = profiles.nearest(profile)
        {
            reason += &format!(
                " The nearest that can occur has {}.",
                self.profile(*node, nearest, Some(profiles.cap))
            );
        }
        if misfits.len() > 1 {
            reason += &format!(" The same goes for {}.", counted(misfits.len() - 1, "more node"));
        }
        reason
    }

    fn residue(&self, nodes: &[u32]) -> String {
        match nodes.iter().take(MAX_NODES).map(|&node| self.node(node)).join(", ") {
            some if nodes.len() > MAX_NODES => format!("No production explains the part at {some}, ..."),
            all if !all.is_empty() => format!("No production explains the part at {all}."),
            _ => "No production puts its parts together.".into(),
        }
    }

    fn incoherences(&self, views: &[GrammarId]) -> Vec<Incoherence> {
        let lacking = coherence::lacking(self.spec, self.graph, self.view, views);
        let incoherence = |run: &[(GrammarId, Value)]| Incoherence {
            has: self.spec.grammars[run[0].0].name.clone(),
            lacks: self.spec.grammars[self.view].name.clone(),
            nodes: run.iter().take(MAX_NODES).map(|&(_, node)| self.graph.literal(node)).collect(),
            total: run.len(),
        };
        lacking.chunk_by(|a, b| a.0 == b.0).map(incoherence).collect()
    }

    fn profile(&self, node: u32, profile: &Profile, cap: Option<usize>) -> String {
        let entry = |&(port, count): &_| {
            let (label, position) = self.parser.shapes.bounds.label_and_position(port);
            let atom = self.atom(label, (0..).map(|at| if at == position { node } else { GHOST }));
            if Some(count) == cap { format!("{count} or more {atom}") } else { times(count, atom) }
        };
        profile.iter().map(entry).join(", ")
    }

    fn term(&self, term: &Term) -> String {
        times(term.copies, self.atom(term.edge.label, term.edge.nodes.iter().copied()))
    }

    fn atom(&self, label: Label, nodes: impl Iterator<Item = u32>) -> String {
        let plain = &self.parser.shapes.plain;
        let mut nodes = nodes.take(plain.arities[label as usize]).map(|node| self.node(node));
        let (name, arguments) = if plain.is_terminal(label) {
            let terminal = plain.terminal(label);
            let columns = terminal.columns.iter();
            let arguments =
                columns.filter_map(|data| data.as_ref().map(Literal::to_string).or_else(|| nodes.next()));
            (&self.spec.relations[terminal.relation].name, arguments.collect_vec())
        } else {
            (&self.spec.grammars[self.view].nonterminals[label as usize].name, nodes.collect())
        };
        if arguments.is_empty() { name.clone() } else { format!("{name}({})", arguments.join(", ")) }
    }

    fn node(&self, node: u32) -> String {
        node_name(self.graph, Value::from_raw(node))
    }
}

/// `_` for a node that is in no fact.
pub fn node_name(graph: &Graph, node: Value) -> String {
    if node.index() < graph.values.len() { graph.literal(node).to_string() } else { "_".into() }
}

fn times(count: usize, atom: String) -> String {
    if count == 1 { atom } else { format!("{count} * {atom}") }
}
