//! Applies reductions until none applies, looking only at what has changed.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Shapes;
use super::assemble::{GHOST, Step};
use super::reduction::Reduction;
use super::store::{EdgeId, Store};
use crate::budget::{Stop, Work};
use crate::derive::plain::Term;

/// Nodes that a reduction makes are numbered from here, clear of a graph's own.
const FIRST_NEW_NODE: u32 = 1 << 31;

pub struct Folded {
    /// No reduction applies to it. Symmetric edges are in their normal reading.
    pub residue: Vec<Term>,
    /// The reductions made that undo a rule, in order.
    pub steps: Vec<Step>,
}

/// No reduction removes a `pinned` node.
pub fn fold(
    shapes: &Shapes,
    reductions: &[Reduction],
    terms: impl IntoIterator<Item = Term>,
    pinned: &[u32],
    work: &mut Work,
) -> Result<Folded, Stop> {
    let mut names: IndexSet<u32, FxBuildHasher> = pinned.iter().copied().collect();
    let mut folder = Folder {
        shapes,
        store: Store::new(shapes, names.len()),
        pinned: names.len() as u32,
        binding: Vec::new(),
        used: Vec::new(),
        waiting: Vec::new(),
        work,
    };
    for Term { edge, copies } in terms {
        folder.work.spend(1)?;
        let edge = edge.renamed(|node| match names.insert_full(node) {
            (_, true) => folder.store.new_node(),
            (known, false) => known as u32,
        });
        folder.store.add(edge, copies);
    }
    let mut steps = folder.run(reductions)?;
    let first_new = names.iter().map(|name| name + 1).fold(FIRST_NEW_NODE, u32::max);
    let name = |node: u32| match names.get_index(node as usize) {
        Some(&name) => name,
        None if node == GHOST => GHOST,
        None => first_new + (node - names.len() as u32),
    };
    steps.iter_mut().flat_map(|step| &mut step.nodes).for_each(|node| *node = name(*node));
    let renamed = |term: Term| Term { edge: shapes.symmetries.normal(term.edge.renamed(name)), ..term };
    Ok(Folded { residue: folder.store.terms().map(renamed).collect(), steps })
}

struct Folder<'a> {
    shapes: &'a Shapes,
    store: Store<'a>,
    /// The nodes below this are pinned.
    pinned: u32,
    /// The match so far, with `GHOST` for a variable that has no node yet.
    binding: Vec<u32>,
    used: Vec<(EdgeId, usize)>,
    /// Edges that may be part of a match that was not there before.
    waiting: Vec<EdgeId>,
    work: &'a mut Work,
}

impl Folder<'_> {
    fn run(&mut self, reductions: &[Reduction]) -> Result<Vec<Step>, Stop> {
        let mut uses = vec![Vec::new(); self.shapes.plain.arities.len()];
        for reduction in reductions {
            let terms = reduction.left.iter().enumerate();
            terms.for_each(|(at, term)| uses[term.edge.label as usize].push((reduction, at)));
        }
        let greatest_degree = reductions
            .iter()
            .flat_map(|each| &each.degrees[each.interface..])
            .map(|degree| degree.count)
            .max();
        let (mut steps, mut original) = (Vec::new(), self.store.ids());
        // A match that is there from the start need only be looked for from its first term.
        while let Some((edge, is_new)) =
            self.waiting.pop().map(|edge| (edge, true)).or_else(|| Some((original.next()?, false)))
        {
            for &(reduction, at) in
                uses[self.store.label(edge) as usize].iter().filter(|(_, at)| is_new || *at == 0)
            {
                if !self.could_be(reduction, &reduction.left[at], edge) {
                    continue;
                }
                self.binding.clear();
                self.binding.resize(reduction.degrees.len(), GHOST);
                if self.match_edge(reduction, &reduction.left[at], edge, &reduction.plans[at])? {
                    steps.extend(reduction.origin.map(|rule| Step { rule, nodes: self.binding[..].into() }));
                    self.waiting.push(edge);
                    self.apply(reduction, greatest_degree.unwrap_or(0));
                    break;
                }
            }
        }
        Ok(steps)
    }

    /// A quick test that most edges fail.
    fn could_be(&self, reduction: &Reduction, term: &Term, edge: EdgeId) -> bool {
        let mut inner =
            term.edge.nodes.iter().map(|&variable| variable as usize).filter(|&at| at >= reduction.interface);
        let nodes = self.store.nodes(edge);
        self.store.copies(edge) >= term.copies
            && inner.all(|variable| {
                nodes.iter().any(|&node| self.store.degree(node) == reduction.degrees[variable])
            })
    }

    fn apply(&mut self, reduction: &Reduction, greatest_degree: usize) {
        self.used.drain(..).for_each(|(edge, copies)| self.store.take(edge, copies));
        let new_edges = self.waiting.len();
        self.binding[reduction.interface..].fill(GHOST);
        for term in &reduction.right {
            let edge = term.edge.renamed(|variable| {
                self.binding.resize(self.binding.len().max(variable as usize + 1), GHOST);
                let node = &mut self.binding[variable as usize];
                if *node == GHOST {
                    *node = self.store.new_node();
                }
                *node
            });
            self.waiting.push(self.store.add(edge, term.copies));
        }
        // A node that has only lost edges may now have few enough to go.
        for &node in self.binding[..reduction.interface].iter().filter(|&&node| node != GHOST) {
            let has_new_edge =
                self.waiting[new_edges..].iter().any(|&edge| self.store.nodes(edge).contains(&node));
            if !has_new_edge && self.store.degree(node).count <= greatest_degree {
                self.waiting.extend(self.store.edges_at(node).next());
            }
        }
    }

    /// Extends the match by this edge for this term, and then by the terms of `plan`.
    fn match_edge(
        &mut self,
        reduction: &Reduction,
        term: &Term,
        edge: EdgeId,
        plan: &[usize],
    ) -> Result<bool, Stop> {
        self.work.spend(1)?;
        let used: usize = self.used.iter().filter(|used| used.0 == edge).map(|used| used.1).sum();
        if self.store.copies(edge) < used + term.copies {
            return Ok(false);
        }
        let variables = term.edge.nodes.iter().map(|&variable| variable as usize);
        let unbound: smallvec::SmallVec<[usize; 4]> =
            variables.clone().filter(|&at| self.binding[at] == GHOST).collect();
        self.used.push((edge, term.copies));
        for order in self.shapes.symmetries.of(term.edge.label) {
            let nodes = self.store.nodes(edge);
            let fits = variables.clone().zip(order).all(|(variable, &position)| {
                let node = nodes[position as usize];
                // With the right degree, an inner node can have no other edges, and no other variable.
                let is_inner =
                    || node >= self.pinned && self.store.degree(node) == reduction.degrees[variable];
                if self.binding[variable] == GHOST && (variable < reduction.interface || is_inner()) {
                    self.binding[variable] = node;
                }
                self.binding[variable] == node
            });
            if fits && self.match_terms(reduction, plan)? {
                return Ok(true);
            }
            unbound.iter().for_each(|&variable| self.binding[variable] = GHOST);
        }
        self.used.pop();
        Ok(false)
    }

    fn match_terms(&mut self, reduction: &Reduction, plan: &[usize]) -> Result<bool, Stop> {
        let Some((&next, rest)) = plan.split_first() else { return Ok(true) };
        let term = &reduction.left[next];
        let nodes = term.edge.nodes.iter().map(|&variable| self.binding[variable as usize]);
        let mut cell = self.store.list(term.edge.label, nodes.enumerate().filter(|&(_, node)| node != GHOST));
        while let Some(next) = cell.and_then(|cell| self.store.after(cell)) {
            if self.match_edge(reduction, term, self.store.edge(next), rest)? {
                return Ok(true);
            }
            cell = Some(next);
        }
        Ok(false)
    }
}
