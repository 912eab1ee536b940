//! A graph that edges can be found in by node, taken from, and put back into, each in constant time.

use smallvec::SmallVec;

use super::Shapes;
use crate::derive::bounds::Port;
use crate::derive::plain::{Label, Term};
use crate::graph::canonical::{Edge, mix};

/// Equal edges share an id, and have a count.
pub type EdgeId = u32;
/// An edge's place in a circular list, or the head of such a list.
pub type Cell = u32;

pub struct Store<'a> {
    shapes: &'a Shapes,
    edges: Vec<Stored>,
    /// An edge has a cell for each argument, and then one in the list of its label. The first cells head those lists.
    links: Vec<Link>,
    /// By cell.
    nodes: Vec<u32>,
    /// By node, the head of its list for each port.
    lists: Vec<SmallVec<[(Port, Cell); 3]>>,
    degrees: Vec<Degree>,
    /// With all copies.
    size: usize,
}

/// How often a node occurs, and a hash of the ports that it is at.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Degree {
    pub count: usize,
    hash: u64,
}

impl Degree {
    pub fn change(&mut self, port: Port, copies: isize) {
        self.count = self.count.wrapping_add_signed(copies);
        self.hash = self.hash.wrapping_add(mix(port.into(), 0).wrapping_mul(copies as u64));
    }
}

#[derive(Clone, Copy)]
struct Stored {
    label: Label,
    first: Cell,
    copies: usize,
}

#[derive(Clone, Copy)]
struct Link {
    previous: Cell,
    next: Cell,
    head: Cell,
    /// For a head, the length of its list.
    edge: EdgeId,
}

impl<'a> Store<'a> {
    pub fn new(shapes: &'a Shapes, nodes: usize) -> Self {
        let (lists, degrees) = (vec![SmallVec::new(); nodes], vec![Degree::default(); nodes]);
        let mut store =
            Self { shapes, edges: Vec::new(), links: Vec::new(), nodes: Vec::new(), lists, degrees, size: 0 };
        for _ in &shapes.plain.arities {
            store.new_list();
        }
        store
    }

    pub fn new_node(&mut self) -> u32 {
        self.lists.push(SmallVec::new());
        self.degrees.push(Degree::default());
        self.degrees.len() as u32 - 1
    }

    pub fn add(&mut self, edge: Edge, copies: usize) -> EdgeId {
        let Edge { label, nodes } = self.shapes.symmetries.normal(edge);
        let same = self.list(label, nodes.iter().copied().enumerate()).and_then(|head| {
            let cells = std::iter::successors(self.after(head), |&cell| self.after(cell));
            cells.map(|cell| self.edge(cell)).find(|&other| self.nodes(other) == &nodes[..])
        });
        let id = same.unwrap_or_else(|| {
            let heads = nodes
                .iter()
                .enumerate()
                .map(|(position, &node)| self.head(node, self.shapes.port(label, position)));
            let heads: SmallVec<[Cell; 4]> = heads.chain([label]).collect();
            let (id, first) = (self.edges.len() as EdgeId, self.links.len() as Cell);
            self.edges.push(Stored { label, first, copies: 0 });
            self.nodes.extend(nodes.iter().chain(&[0]));
            for head in heads {
                self.links.push(Link {
                    previous: self.links[head as usize].previous,
                    next: head,
                    head,
                    edge: id,
                });
                self.link(self.links.len() - 1);
            }
            id
        });
        self.count(id, copies as isize);
        id
    }

    pub fn take(&mut self, edge: EdgeId, copies: usize) {
        self.count(edge, -(copies as isize));
        let cells = self.cells(edge);
        for cell in cells.filter(|_| self.edges[edge as usize].copies == 0) {
            let Link { previous, next, head, .. } = self.links[cell];
            self.links[previous as usize].next = next;
            self.links[next as usize].previous = previous;
            self.links[head as usize].edge -= 1;
        }
    }

    /// Undoes the last [`take`](Self::take) that is not undone. Nothing may have been added since.
    pub fn put_back(&mut self, edge: EdgeId, copies: usize) {
        if self.copies(edge) == 0 {
            self.cells(edge).rev().for_each(|cell| self.link(cell));
        }
        self.count(edge, copies as isize);
    }

    fn count(&mut self, edge: EdgeId, copies: isize) {
        let stored = &mut self.edges[edge as usize];
        stored.copies = stored.copies.wrapping_add_signed(copies);
        self.size = self.size.wrapping_add_signed(copies);
        let Stored { label, first, .. } = *stored;
        for position in 0..self.shapes.plain.arities[label as usize] {
            self.degrees[self.nodes[first as usize + position] as usize]
                .change(self.shapes.port(label, position), copies);
        }
    }

    fn link(&mut self, cell: usize) {
        let Link { previous, next, head, .. } = self.links[cell];
        self.links[previous as usize].next = cell as Cell;
        self.links[next as usize].previous = cell as Cell;
        self.links[head as usize].edge += 1;
    }

    fn new_list(&mut self) -> Cell {
        let head = self.links.len() as Cell;
        self.links.push(Link { previous: head, next: head, head, edge: 0 });
        self.nodes.push(0);
        head
    }

    fn head(&mut self, node: u32, port: Port) -> Cell {
        self.find_head(node, port).unwrap_or_else(|| {
            let head = self.new_list();
            self.lists[node as usize].push((port, head));
            head
        })
    }

    fn find_head(&self, node: u32, port: Port) -> Option<Cell> {
        self.lists[node as usize].iter().find(|list| list.0 == port).map(|list| list.1)
    }

    fn cells(&self, edge: EdgeId) -> std::ops::Range<usize> {
        let Stored { label, first, .. } = self.edges[edge as usize];
        first as usize..first as usize + self.shapes.plain.arities[label as usize] + 1
    }

    /// The head of the shortest list that has all edges of the label with these nodes at these positions.
    pub fn list(&self, label: Label, known: impl Iterator<Item = (usize, u32)>) -> Option<Cell> {
        let mut shortest = label;
        for (position, node) in known {
            let head = self.find_head(node, self.shapes.port(label, position))?;
            if self.links[head as usize].edge <= self.links[shortest as usize].edge {
                shortest = head;
            }
        }
        Some(shortest)
    }

    pub fn after(&self, cell: Cell) -> Option<Cell> {
        let Link { next, head, .. } = self.links[cell as usize];
        (next != head).then_some(next)
    }

    pub fn edge(&self, cell: Cell) -> EdgeId {
        self.links[cell as usize].edge
    }

    /// One edge for each port that the node is at.
    pub fn edges_at(&self, node: u32) -> impl Iterator<Item = EdgeId> {
        self.lists[node as usize].iter().filter_map(|&(_, head)| Some(self.edge(self.after(head)?)))
    }

    /// Whether the node is at no ports but these, up to symmetries.
    pub fn is_within(&self, node: u32, ports: &std::collections::BTreeSet<Port>) -> bool {
        self.lists[node as usize].iter().all(|&(port, head)| {
            self.after(head).is_none_or(|cell| {
                ports.contains(&port) || self.shapes.symmetries.of(self.label(self.edge(cell))).len() > 1
            })
        })
    }

    pub fn label(&self, edge: EdgeId) -> Label {
        self.edges[edge as usize].label
    }

    pub fn nodes(&self, edge: EdgeId) -> &[u32] {
        let cells = self.cells(edge);
        &self.nodes[cells.start..cells.end - 1]
    }

    pub fn copies(&self, edge: EdgeId) -> usize {
        self.edges[edge as usize].copies
    }

    pub fn degree(&self, node: u32) -> Degree {
        self.degrees[node as usize]
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn ids(&self) -> std::ops::Range<EdgeId> {
        0..self.edges.len() as EdgeId
    }

    pub fn terms(&self) -> impl Iterator<Item = Term> {
        let term = |id| Term {
            edge: Edge { label: self.label(id), nodes: self.nodes(id).into() },
            copies: self.copies(id),
        };
        self.ids().filter(|&id| self.copies(id) > 0).map(term)
    }
}
