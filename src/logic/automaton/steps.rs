//! A grammar cut into steps that each glue at most two smaller graphs.
//!
//! A [`Symbol`] derives graphs with numbered, distinct *ports*: the nodes that the rest of a member can
//! touch. A nonterminal has one symbol for each way in which its arguments coincide. The symbol
//! [`START`] derives exactly the members of the grammar.

use index_vec::IndexVec;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::logic::Halt;
use crate::logic::normal::Affine;
use crate::logic::normal::Given;
use crate::spec::{Argument, Grammar, NonterminalId, Number, ProductionId, RelationId};
use crate::task::Task;

index_vec::define_index_type! { pub struct SymbolId = u32; }
index_vec::define_index_type! { pub struct StepId = u32; }

pub const START: SymbolId = SymbolId::from_raw_unchecked(0);

pub type Port = usize;
/// A set of ports.
pub type Ports = u32;

const MAX_STEPS: usize = 100_000;
/// How many of a production's remaining terms are weighed as the next to glue on.
const LOOKAHEAD: usize = 32;

#[derive(Default)]
pub struct Steps {
    pub symbols: IndexVec<SymbolId, Symbol>,
    pub steps: IndexVec<StepId, Step>,
}

pub struct Symbol {
    pub kind: SymbolKind,
    pub ports: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SymbolKind {
    /// With the port of each parameter.
    Nonterminal(NonterminalId, Vec<Port>),
    /// Some of the terms of a production.
    Partial,
    /// Any number of copies of a symbol. The integer reasoning keeps track of how many.
    Copies,
}

/// Lays its parts and facts over `width` nodes. The first of them are the head's ports; the others are
/// then out of reach.
pub struct Step {
    pub head: SymbolId,
    pub width: usize,
    /// At most two.
    pub parts: Vec<Part>,
    pub facts: Vec<Terminal>,
    pub repetition: Repetition,
    /// The production that it is a piece of.
    pub production: ProductionId,
}

#[derive(Clone)]
pub struct Part {
    pub symbol: SymbolId,
    /// The node of each of its ports.
    pub nodes: Vec<Port>,
    /// Which of the production's calls it derives, if this is where that call is glued on.
    pub call: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Terminal {
    pub relation: RelationId,
    pub cells: Vec<Cell>,
    pub copies: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Cell {
    Node(Port),
    Literal(Given),
}

/// How a step treats the number of copies in its first part.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Repetition {
    Ignores,
    AddsOne,
    Requires(Affine),
}

impl Symbol {
    pub fn is_nonterminal(&self) -> bool {
        matches!(self.kind, SymbolKind::Nonterminal(..))
    }
}

impl Terminal {
    pub fn nodes(&self) -> impl Iterator<Item = Port> {
        self.cells.iter().filter_map(|cell| if let Cell::Node(node) = cell { Some(*node) } else { None })
    }

    fn moved(&self, new: impl Fn(Port) -> Port) -> Self {
        let cell =
            |cell: &Cell| if let Cell::Node(node) = cell { Cell::Node(new(*node)) } else { cell.clone() };
        Self { cells: self.cells.iter().map(cell).collect(), ..*self }
    }
}

impl Step {
    pub fn size(&self) -> u64 {
        self.facts.iter().map(|fact| fact.copies).sum()
    }
}

impl Steps {
    pub fn of(task: &Task, grammar: &Grammar) -> Result<Self, Halt> {
        let mut builder = Builder {
            task,
            grammar,
            built: Self::default(),
            variants: FxHashMap::default(),
            production: ProductionId::new(0),
        };
        builder.variant(grammar.start, Vec::new());
        let mut next = START;
        while let Some(symbol) = builder.built.symbols.get(next) {
            if let SymbolKind::Nonterminal(nonterminal, ports) = symbol.kind.clone() {
                for &production in &grammar.nonterminals[nonterminal].productions {
                    builder.production = production;
                    builder.cut(next, &ports)?;
                }
            }
            next += 1;
        }
        Ok(builder.built)
    }
}

struct Builder<'a> {
    task: &'a Task<'a>,
    grammar: &'a Grammar,
    built: Steps,
    variants: FxHashMap<(NonterminalId, Vec<Port>), SymbolId>,
    /// The one being cut.
    production: ProductionId,
}

/// A term of a right side, over the production's nodes.
enum Piece {
    Fact(Terminal),
    Part(Part),
}

impl Piece {
    fn nodes(&self) -> Vec<Port> {
        match self {
            Self::Fact(fact) => fact.nodes().unique().collect(),
            Self::Part(part) => part.nodes.clone(),
        }
    }

    fn is_fact_within(&self, scope: &[Port]) -> bool {
        matches!(self, Self::Fact(fact) if fact.nodes().all(|node| scope.contains(&node)))
    }
}

impl Builder<'_> {
    fn symbol(&mut self, kind: SymbolKind, ports: usize) -> SymbolId {
        self.built.symbols.push(Symbol { kind, ports })
    }

    fn variant(&mut self, nonterminal: NonterminalId, ports: Vec<Port>) -> SymbolId {
        if let Some(&symbol) = self.variants.get(&(nonterminal, ports.clone())) {
            return symbol;
        }
        let symbol =
            self.symbol(SymbolKind::Nonterminal(nonterminal, ports.clone()), ports.iter().unique().count());
        self.variants.insert((nonterminal, ports), symbol);
        symbol
    }

    fn cut(&mut self, head: SymbolId, parameters: &[Port]) -> Result<(), Halt> {
        let ports = self.built.symbols[head].ports;
        let mut waiting = self.pieces(parameters)?;
        let mut parts: Vec<Part> = Vec::new();
        loop {
            self.task.budget.check()?;
            let mut scope: Vec<Port> = parts.iter().flat_map(|part| part.nodes.clone()).collect();
            let mut facts = Vec::new();
            if let Some(next) = best_next(&waiting, &scope, ports) {
                let piece = waiting.remove(next);
                scope = scope.into_iter().chain(piece.nodes()).unique().collect();
                match piece {
                    Piece::Fact(fact) => facts.push(fact),
                    Piece::Part(part) => parts.push(part),
                }
            }
            for piece in waiting.extract_if(.., |piece| piece.is_fact_within(&scope)) {
                facts.extend(if let Piece::Fact(fact) = piece { Some(fact) } else { None });
            }
            if waiting.is_empty() {
                return self.glue(head, (0..ports).collect(), parts, &facts, Repetition::Ignores);
            }
            let live = live_nodes(&scope, waiting.iter(), ports);
            // A lone part needs no step of its own: the next piece is glued straight onto it.
            if parts.len() == 2 || !facts.is_empty() || live.len() < scope.len() {
                let symbol = self.symbol(SymbolKind::Partial, live.len());
                self.glue(symbol, live.clone(), parts, &facts, Repetition::Ignores)?;
                parts = vec![Part { symbol, nodes: live, call: None }];
            }
        }
    }

    /// Parameters are the nodes of their ports, which are below the numbers of the fresh variables.
    fn pieces(&mut self, parameters: &[Port]) -> Result<Vec<Piece>, Halt> {
        let production = &self.grammar.productions[self.production];
        let node = |variable: usize| parameters.get(variable).copied().unwrap_or(variable);
        let mut pieces = Vec::new();
        for fact in &production.facts {
            let cell = |argument: &Argument| match argument.variable() {
                Some(variable) => Ok(Cell::Node(node(variable.index()))),
                None => Given::of(argument, self.task).map(Cell::Literal),
            };
            let once = Terminal {
                relation: fact.term.relation,
                cells: fact.term.arguments.iter().map(cell).try_collect()?,
                copies: 1,
            };
            let times = self.times(&fact.times)?;
            match times.fixed() {
                Some(0) => {}
                Some(copies) => pieces.push(Piece::Fact(Terminal { copies: copies as u64, ..once })),
                None => {
                    let nodes: Vec<_> = once.nodes().unique().collect();
                    let single = self.symbol(SymbolKind::Partial, nodes.len());
                    self.glue(single, nodes.clone(), Vec::new(), &[once], Repetition::Ignores)?;
                    pieces.push(Piece::Part(Part {
                        symbol: self.repeated(single, times)?,
                        nodes,
                        call: None,
                    }));
                }
            }
        }
        for (index, call) in production.calls.iter().enumerate() {
            let times = self.times(&call.times)?;
            if times.fixed() != Some(0) {
                let arguments: Vec<_> =
                    call.term.arguments.iter().map(|variable| node(variable.index())).collect();
                let nodes: Vec<_> = arguments.iter().copied().unique().collect();
                let single = self.variant(
                    call.term.nonterminal,
                    arguments.iter().map(|&node| place_of(node, &nodes)).collect(),
                );
                pieces.push(Piece::Part(Part {
                    symbol: self.repeated(single, times)?,
                    nodes,
                    call: Some(index),
                }));
            }
        }
        Ok(pieces)
    }

    fn times(&self, number: &Number) -> Result<Affine, Halt> {
        Affine::of(number, self.task)
            .ok_or(Halt::Outside("a multiplicity multiplies two constants of the `for`"))
    }

    /// A symbol for `times` copies of `single` on the same ports. A fixed number of them is at least one.
    fn repeated(&mut self, single: SymbolId, times: Affine) -> Result<SymbolId, Halt> {
        if let Some(times) = times.fixed() {
            return self.power(single, times);
        }
        let copies = self.symbol(SymbolKind::Copies, self.built.symbols[single].ports);
        self.side_by_side(copies, &[], Repetition::Ignores)?;
        self.side_by_side(copies, &[copies, single], Repetition::AddsOne)?;
        self.partial(&[copies], Repetition::Requires(times))
    }

    fn power(&mut self, single: SymbolId, times: i128) -> Result<SymbolId, Halt> {
        if times == 1 {
            return Ok(single);
        }
        let half = self.power(single, times / 2)?;
        let double = self.partial(&[half, half], Repetition::Ignores)?;
        if times % 2 == 0 { Ok(double) } else { self.partial(&[double, single], Repetition::Ignores) }
    }

    fn partial(&mut self, parts: &[SymbolId], repetition: Repetition) -> Result<SymbolId, Halt> {
        let head = self.symbol(SymbolKind::Partial, self.built.symbols[parts[0]].ports);
        self.side_by_side(head, parts, repetition).map(|()| head)
    }

    fn side_by_side(
        &mut self,
        head: SymbolId,
        parts: &[SymbolId],
        repetition: Repetition,
    ) -> Result<(), Halt> {
        let nodes: Vec<_> = (0..self.built.symbols[head].ports).collect();
        let parts = parts.iter().map(|&symbol| Part { symbol, nodes: nodes.clone(), call: None }).collect();
        self.glue(head, nodes, parts, &[], repetition)
    }

    /// Adds a step, with its nodes renumbered so that `kept` come first.
    fn glue(
        &mut self,
        head: SymbolId,
        kept: Vec<Port>,
        parts: Vec<Part>,
        facts: &[Terminal],
        repetition: Repetition,
    ) -> Result<(), Halt> {
        let used =
            parts.iter().flat_map(|part| part.nodes.clone()).chain(facts.iter().flat_map(Terminal::nodes));
        let order: Vec<_> = kept.into_iter().chain(used).unique().collect();
        if order.len() >= Ports::BITS as usize {
            return Err(Halt::Outside("a production keeps more than 31 nodes in play at once"));
        }
        if self.built.steps.len() >= MAX_STEPS {
            return Err(Halt::Outside(
                "the grammar is too large, or its arguments coincide in too many ways",
            ));
        }
        let renumbered = |part: Part| Part {
            nodes: part.nodes.iter().map(|&node| place_of(node, &order)).collect(),
            ..part
        };
        self.built.steps.push(Step {
            head,
            width: order.len(),
            parts: parts.into_iter().map(renumbered).collect(),
            facts: facts.iter().map(|fact| fact.moved(|node| place_of(node, &order))).collect(),
            repetition,
            production: self.production,
        });
        Ok(())
    }
}

fn place_of(node: Port, nodes: &[Port]) -> Port {
    nodes.iter().position(|&each| each == node).expect("the node is listed")
}

/// Those of `scope` that are ports of the head or that a waiting piece touches.
fn live_nodes<'a>(scope: &[Port], waiting: impl Iterator<Item = &'a Piece>, ports: usize) -> Vec<Port> {
    let touched: rustc_hash::FxHashSet<Port> = waiting.flat_map(Piece::nodes).collect();
    scope.iter().copied().filter(|node| *node < ports || touched.contains(node)).collect()
}

/// The piece that leaves the fewest nodes in play. Summaries multiply with every one of them.
fn best_next(waiting: &[Piece], scope: &[Port], ports: usize) -> Option<usize> {
    (0..waiting.len().min(LOOKAHEAD)).min_by_key(|&next| {
        let wider: Vec<_> = scope.iter().copied().chain(waiting[next].nodes()).unique().collect();
        let rest =
            waiting.iter().enumerate().filter(|(at, piece)| *at != next && !piece.is_fact_within(&wider));
        // A fact by itself has few summaries, but it widens the part that it is glued to.
        (
            live_nodes(&wider, rest.map(|(_, piece)| piece), ports).len(),
            matches!(waiting[next], Piece::Fact(_)),
            wider.len(),
        )
    })
}
