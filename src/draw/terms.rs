//! Turns facts and nonterminals into nodes and edges, as the spec's `draw` items ask.

use indexmap::IndexMap;
use itertools::Itertools;

use super::picture::{Edge, Line, Mark, Panel, Shape, shortened};
use crate::graph::{Fact, Literal};
use crate::spec::{Look, Relation, RelationId, Sort, Spec};

/// More parallel lines than this become one, with a factor.
const MAX_PARALLEL: usize = 4;
const MAX_NOTES: usize = 5;

#[derive(Clone, Debug)]
pub struct Term {
    /// Its relation may also be a nonterminal.
    pub fact: Fact,
    pub times: Times,
    pub mark: Mark,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Times {
    Exactly(usize),
    /// An expression over constants.
    Symbolic(String),
}

impl Term {
    /// Equal facts of one mark become one term.
    pub fn counting(facts: impl IntoIterator<Item = (Fact, Mark)>) -> Vec<Self> {
        let counted = facts.into_iter().sorted().dedup_with_count();
        counted.map(|(count, (fact, mark))| Self { fact, times: Times::Exactly(count), mark }).collect()
    }

    fn nodes(&self) -> Vec<&str> {
        node_names(&self.fact).collect()
    }

    /// The name, with the factor and the arguments that are not nodes.
    fn words(&self) -> String {
        let data = self.fact.arguments.iter().filter(|value| !matches!(value, Literal::Node(_))).join(", ");
        let colon = if data.is_empty() { "" } else { ": " };
        format!("{}{}{colon}{data}", self.factor(), self.fact.relation)
    }

    fn factor(&self) -> String {
        match &self.times {
            Times::Exactly(1) => String::new(),
            Times::Exactly(count) => format!("{count} × "),
            Times::Symbolic(factor) => format!("{factor} × "),
        }
    }

    /// A few copies one by one, or else the term itself.
    fn spread(&self) -> Vec<Self> {
        match self.times {
            Times::Exactly(count @ ..=MAX_PARALLEL) => {
                vec![Self { times: Times::Exactly(1), ..self.clone() }; count]
            }
            _ => vec![self.clone()],
        }
    }
}

pub fn node_names(fact: &Fact) -> impl Iterator<Item = &str> {
    fact.arguments
        .iter()
        .filter_map(|value| if let Literal::Node(name) = value { Some(&**name) } else { None })
}

/// What one panel is to show.
#[derive(Default)]
pub struct Scene {
    pub terms: Vec<Term>,
    /// Nodes that stand out. They are shown even if no term has them.
    pub marked: Vec<(String, Mark)>,
    /// More to say about a node.
    pub notes: Vec<(String, String)>,
    pub omitted: usize,
    /// Unary relations that come and go, and so are not what a node is.
    pub states: Vec<String>,
}

/// All that the terms say about one node.
#[derive(Default)]
struct Draft<'a> {
    /// Its first unary relation.
    kind: Option<(RelationId, &'a Term)>,
    notes: Vec<String>,
    mark: Mark,
    /// Where it is a track: the nodes that it runs to.
    ends: Vec<(&'a str, Mark)>,
    /// Something other than its ends is joined to it, so it cannot be a mere line.
    is_joined: bool,
}

impl Draft<'_> {
    fn mark(&self) -> Mark {
        self.mark.max(self.kind.map_or(Mark::Plain, |(_, term)| term.mark))
    }

    fn label(&self, name: &str, mark: Mark, shows_kind: bool) -> Vec<String> {
        let kind = self.kind.filter(|(_, term)| shows_kind || term.times != Times::Exactly(1));
        let head = [mark.signed(name)].into_iter().chain(kind.map(|(_, term)| term.words()));
        head.chain(shortened(self.notes.clone(), MAX_NOTES)).collect()
    }
}

impl Scene {
    pub fn panel(&self, spec: &Spec) -> Panel {
        let (drafts, joining) = self.drafts(spec);
        let mut panel = Panel { omitted: self.omitted, ..Panel::default() };
        let is_line = |draft: &Draft| draft.ends.len() == 2 && !draft.is_joined;
        let mut places = IndexMap::new();
        for (&name, draft) in drafts.iter().filter(|(_, draft)| !is_line(draft)) {
            let shape = draft.kind.map_or(Shape::Ellipse, |(kind, _)| shape_of(spec, kind));
            places.insert(name, panel.add(draft.label(name, draft.mark(), true), shape, draft.mark()));
        }
        for (&name, draft) in &drafts {
            let rail = |from: &str, to: &str, label, mark| Edge {
                from: places[from],
                to: places[to],
                label,
                line: Line::Rail,
                mark,
            };
            match draft.ends[..] {
                [(from, one), (to, other)] if is_line(draft) => {
                    let mark = draft.mark().max(one).max(other);
                    panel.edges.push(rail(from, to, draft.label(name, mark, false), mark));
                }
                _ => panel
                    .edges
                    .extend(draft.ends.iter().map(|&(end, mark)| rail(name, end, Vec::new(), mark))),
            }
        }
        joining.iter().for_each(|term| join(&mut panel, spec, term, &places));
        panel.orient_rails();
        panel
    }

    /// And the terms that no one node can take up.
    fn drafts(&self, spec: &Spec) -> (IndexMap<&str, Draft<'_>>, Vec<&Term>) {
        let mut drafts = IndexMap::<&str, Draft>::new();
        let mut joining = Vec::new();
        let terms = self.terms.iter().filter(|term| term.times != Times::Exactly(0));
        // Unary facts come first, so that a node's kind is known when its other facts come.
        let terms = terms.map(|term| (relation_of(spec, term), term));
        for (relation, term) in
            terms.sorted_by_key(|&(relation, term)| (term.fact.arguments.len() > 1, relation))
        {
            let nodes = term.nodes();
            for node in &nodes {
                drafts.entry(node).or_default();
            }
            let look = |draft: &Draft| draft.kind.and_then(|(kind, _)| spec.looks.get(&kind)).copied();
            match (relation, &nodes[..], &term.times) {
                (Some(relation), &[node], _)
                    if drafts[node].kind.is_none()
                        && is_kind(&spec.relations[relation])
                        && !self.states.contains(&term.fact.relation) =>
                {
                    drafts[node].kind = Some((relation, term));
                }
                (Some(_), &[node], _) => drafts[node].notes.push(term.mark.signed(&term.words())),
                (Some(relation), &[track, end], &Times::Exactly(count @ ..=MAX_PARALLEL))
                    if look(&drafts[track]) == Some(Look::EdgeVia(relation)) =>
                {
                    drafts[track].ends.extend(std::iter::repeat_n((end, term.mark), count));
                    drafts[end].is_joined = true;
                }
                _ => {
                    nodes.iter().for_each(|&node| drafts[node].is_joined = true);
                    joining.push(term);
                }
            }
        }
        // Last, so that what is marked has no bearing on the layout.
        for (name, mark) in &self.marked {
            let draft = drafts.entry(name).or_default();
            draft.mark = draft.mark.max(*mark);
        }
        for (name, note) in &self.notes {
            drafts.entry(name).or_default().notes.insert(0, note.clone());
        }
        (drafts, joining)
    }
}

fn join(panel: &mut Panel, spec: &Spec, term: &Term, places: &IndexMap<&str, usize>) {
    let relation = relation_of(spec, term);
    let is_rail = relation.is_some_and(|relation| spec.looks.get(&relation) == Some(&Look::Edge));
    let ends = term.nodes().into_iter().map(|node| places[node]).collect_vec();
    let (mark, label) = (term.mark, |term: &Term| vec![term.mark.signed(&term.words())]);
    match ends[..] {
        [from, to] if is_rail || relation.is_none() => {
            let line = if is_rail { Line::Rail } else { Line::Pending };
            panel.edges.extend(term.spread().iter().map(|term| Edge {
                from,
                to,
                label: label(term),
                line,
                mark,
            }));
        }
        [from, to] => panel.edges.push(Edge { from, to, label: label(term), line: Line::Arrow, mark }),
        _ => {
            let from = panel.add(label(term), Shape::Box, mark);
            let columns = relation.iter().flat_map(|&relation| &spec.relations[relation].columns);
            let mut names =
                columns.filter(|column| column.sort == Sort::Node).map(|column| column.name.clone());
            for (number, &to) in (1..).zip(&ends) {
                let label = Vec::from_iter(names.next().or((ends.len() > 1).then(|| format!("{number}"))));
                // A nonterminal hangs from its nodes, as what it derives will.
                let (from, to) = if relation.is_none() { (to, from) } else { (from, to) };
                panel.edges.push(Edge { from, to, label, line: Line::Tentacle, mark });
            }
        }
    }
}

/// `None` for a nonterminal.
fn relation_of(spec: &Spec, term: &Term) -> Option<RelationId> {
    let relation = spec.relations.position(|relation| relation.name == term.fact.relation);
    relation.filter(|_| term.mark != Mark::Nonterminal)
}

fn is_kind(relation: &Relation) -> bool {
    matches!(&relation.columns[..], [only] if only.sort == Sort::Node)
}

/// The kinds that no `draw` item names share out the shapes that none has taken.
fn shape_of(spec: &Spec, kind: RelationId) -> Shape {
    let asked = |look: &Look| match look {
        Look::Shape(shape) => Some(*shape),
        Look::EdgeVia(_) => Some(Shape::Parallelogram),
        Look::Edge => None,
    };
    spec.looks.get(&kind).and_then(asked).unwrap_or_else(|| {
        let is_taken = |shape| spec.looks.values().filter_map(asked).contains(&shape);
        let shapes = Shape::NAMED.iter().map(|&(_, shape)| shape).sorted_by_key(|&shape| is_taken(shape));
        let earlier = spec.relations.iter_enumerated().take(kind.index());
        let turn = earlier.filter(|(id, relation)| is_kind(relation) && !spec.looks.contains_key(id)).count();
        shapes.cycle().nth(turn).expect("there are shapes")
    })
}
