//! The parallel composition of a network, one state at a time.
//!
//! A state packs the local state of every component into a few words. Each action has a leader, the
//! component that offers it most rarely, so that only the actions its state offers need be tried.

use std::ops::Range;

use super::limits::Limit;
use super::lts::{Action, Alphabet, ERROR, Edge, Label, Lts, State, TAU};
use super::network::{Component, Network};

const MAX_BRANCHING: usize = 1 << 20;
/// The most states times actions for which a component's transitions are tabulated.
const MAX_TABULATED: usize = 1 << 16;

/// Flags in the first word of a state.
const IS_ERROR: u64 = 1 << 63;
const IS_END: u64 = 1 << 62;
const FLAG_BITS: u32 = 2;

/// Entries of [`Partner::table`] that are no state.
const REFUSED: State = ERROR - 1;
const SEVERAL: State = ERROR - 2;

pub fn is_error(state: &[u64]) -> bool {
    state[0] & IS_ERROR != 0
}

/// Where a component's local state lies.
#[derive(Clone, Copy)]
struct Field {
    word: u32,
    shift: u32,
    mask: u64,
}

impl Field {
    fn get(self, state: &[u64]) -> State {
        (state[self.word as usize] >> self.shift & self.mask) as State
    }

    fn set(self, state: &mut [u64], local: State) {
        let word = &mut state[self.word as usize];
        match local {
            ERROR => state[0] |= IS_ERROR,
            _ => *word = *word & !(self.mask << self.shift) | u64::from(local) << self.shift,
        }
    }
}

/// A component's silent edges and those of the actions it leads, in the actions of the product.
struct Leader {
    field: Field,
    starts: Vec<u32>,
    edges: Vec<Edge>,
}

/// A component that must join in an action which another leads.
struct Partner {
    field: Field,
    component: u32,
    /// In the component's own alphabet.
    action: Action,
    /// The target from each state. Empty for a large component.
    table: Box<[State]>,
}

fn sole_target(edges: &[Edge]) -> State {
    match edges {
        [] => REFUSED,
        [edge] => edge.target,
        _ => SEVERAL,
    }
}

/// Transitions: `actions[i]` leads to the `i`th state in `targets`.
#[derive(Default)]
pub struct Moves {
    pub actions: Vec<Action>,
    pub targets: Vec<u64>,
    /// Scratch: place in the order of actions, leader, its target.
    enabled: Vec<(u64, u32, State)>,
}

impl Moves {
    pub fn clear(&mut self) {
        self.actions.clear();
        self.targets.clear();
    }
}

pub struct Product {
    pub name: String,
    pub components: Vec<Component>,
    pub component_names: Vec<String>,
    /// Before hiding: a move keeps its action, so that a trace can name it.
    pub alphabet: Alphabet,
    /// The words in a state.
    pub width: usize,
    is_silent: Vec<bool>,
    is_urgent: Option<Vec<bool>>,
    leaders: Vec<Leader>,
    partners: Vec<Vec<Partner>>,
    /// The END of each component that has one. Empty if the whole cannot terminate.
    ends: Vec<(Field, State)>,
}

fn lay_out(components: &[Component]) -> Vec<Field> {
    let (mut word, mut shift) = (0, 0);
    let place = |component: &Component| {
        let bits = component.lts.state_count().next_power_of_two().ilog2();
        if shift + bits.max(1) > u64::BITS - if word == 0 { FLAG_BITS } else { 0 } {
            (word, shift) = (word + 1, 0);
        }
        shift += bits;
        Field { word, shift: shift - bits, mask: (1 << bits) - 1 }
    };
    components.iter().map(place).collect()
}

/// For each action, the share of states that offer it.
fn offer_rates(lts: &Lts) -> Vec<f64> {
    let mut rates = vec![0.0; lts.alphabet.len()];
    for edges in
        lts.states().flat_map(|state| lts.edges(state).chunk_by(|one, other| one.action == other.action))
    {
        rates[edges[0].action as usize] += 1.0 / lts.state_count() as f64;
    }
    rates
}

/// LTSA's rule: a composition terminates only if the components that have an END cover the whole alphabet.
/// One that is written as END alone does not count.
fn ends(components: &[Component], fields: &[Field], alphabet: &Alphabet) -> Vec<(Field, State)> {
    let end = |component: &Component| component.lts.end.filter(|_| !component.lts.is_bare_end);
    let terminating = components.iter().filter(|component| end(component).is_some());
    let covered = Alphabet::new(terminating.flat_map(|component| component.lts.alphabet.visible()).cloned());
    let ends = components.iter().zip(fields).filter_map(|(component, &field)| Some((field, end(component)?)));
    if covered == *alphabet { ends.collect() } else { Vec::new() }
}

impl Product {
    pub fn new(network: Network) -> Self {
        let (alphabet, component_names) = (network.alphabet(), network.component_names());
        let Network { name, components, urgent, hidden } = network;
        let fields = lay_out(&components);
        let actions: Vec<Vec<Action>> = components
            .iter()
            .map(|component| component.lts.alphabet.within(&alphabet).into_iter().flatten().collect())
            .collect();

        let mut participants = vec![Vec::new(); alphabet.len()];
        for (index, component) in components.iter().enumerate() {
            for (local, rate) in offer_rates(&component.lts).into_iter().enumerate().skip(1) {
                participants[actions[index][local] as usize].push((rate, index, local as Action));
            }
        }
        participants.iter_mut().for_each(|sharers| sharers.sort_by(|one, other| one.0.total_cmp(&other.0)));

        let leader = |(index, component): (usize, &Component)| {
            let mut leader = Leader { field: fields[index], starts: vec![0], edges: Vec::new() };
            for state in component.lts.states() {
                let edges = component.lts.edges(state).iter();
                let edges = edges
                    .map(|&Edge { action, target }| Edge { action: actions[index][action as usize], target });
                leader.edges.extend(
                    edges.filter(|edge| {
                        edge.action == TAU || participants[edge.action as usize][0].1 == index
                    }),
                );
                leader.starts.push(leader.edges.len() as u32);
            }
            leader
        };
        let partner = |&(_, index, action): &(f64, usize, Action)| {
            let lts = &components[index].lts;
            let is_small = lts.state_count() * lts.alphabet.len() <= MAX_TABULATED;
            let table =
                lts.states().take_while(|_| is_small).map(|state| sole_target(lts.edges_on(state, action)));
            Partner { field: fields[index], component: index as u32, action, table: table.collect() }
        };
        let labels = || (0..alphabet.len() as Action).map(|action| alphabet.label(action));
        Self {
            name,
            component_names,
            width: fields.last().map_or(1, |field| field.word as usize + 1),
            is_silent: labels()
                .enumerate()
                .map(|(action, label)| action == 0 || hidden.contains(label))
                .collect(),
            is_urgent: urgent.map(|urgent| labels().map(|label| urgent.contains(label)).collect()),
            leaders: components.iter().enumerate().map(leader).collect(),
            partners: participants
                .iter()
                .map(|sharers| sharers.iter().skip(1).map(partner).collect())
                .collect(),
            ends: ends(&components, &fields, &alphabet),
            components,
            alphabet,
        }
    }

    pub fn is_silent(&self, action: Action) -> bool {
        self.is_silent[action as usize]
    }

    /// After hiding.
    pub fn visible_labels(&self) -> impl Iterator<Item = &Label> {
        self.alphabet
            .visible()
            .iter()
            .zip(&self.is_silent[1..])
            .filter(|(_, silent)| !**silent)
            .map(|(label, _)| label)
    }

    pub fn initial(&self) -> Vec<u64> {
        let mut state = vec![0; self.width];
        self.normalise(&mut state);
        state
    }

    pub fn local(&self, state: &[u64], component: usize) -> State {
        self.leaders[component].field.get(state)
    }

    pub fn locals(&self, state: &[u64]) -> Vec<State> {
        self.leaders.iter().map(|leader| leader.field.get(state)).collect()
    }

    pub fn pack(&self, locals: &[State]) -> Vec<u64> {
        let mut state = vec![0; self.width];
        self.leaders.iter().zip(locals).for_each(|(leader, &local)| leader.field.set(&mut state, local));
        self.normalise(&mut state);
        state
    }

    pub fn is_end(&self, state: &[u64]) -> bool {
        state[0] & IS_END != 0
    }

    /// Appends the distinct transitions out of `state`: the silent ones, then the others by name.
    pub fn moves(&self, state: &[u64], moves: &mut Moves) -> Result<(), Limit> {
        if self.is_end(state) {
            return Ok(());
        }
        let mut enabled = std::mem::take(&mut moves.enabled);
        self.find_enabled(state, &mut enabled);
        let first = moves.actions.len();
        let mut needs_care = !self.ends.is_empty();
        let mut previous = u64::MAX;
        for &(order, leader, target) in &enabled {
            let (action, start) = (order as Action, moves.targets.len());
            // A loop, since `memcpy` is slow for a word or two.
            for &word in state {
                moves.targets.push(word);
            }
            self.leaders[leader as usize].field.set(&mut moves.targets[start..], target);
            for partner in &self.partners[action as usize] {
                match self.target(partner, state) {
                    SEVERAL => self.branch(partner, state, &mut moves.targets, start)?,
                    target if moves.targets.len() == start + self.width => {
                        partner.field.set(&mut moves.targets[start..], target)
                    }
                    target => moves.targets[start..]
                        .chunks_mut(self.width)
                        .for_each(|next| partner.field.set(next, target)),
                }
            }
            moves.actions.push(action);
            if moves.targets.len() != start + self.width {
                moves.actions.resize(moves.targets.len() / self.width, action);
                needs_care = true;
                if moves.actions.len() - first > MAX_BRANCHING {
                    return Err(Limit::Branching(MAX_BRANCHING));
                }
            }
            let shown = if self.is_silent(action) { 0 } else { order };
            needs_care |= shown == previous || is_error(&moves.targets[start..]);
            previous = shown;
        }
        if needs_care {
            moves.targets[first * self.width..]
                .chunks_mut(self.width)
                .for_each(|target| self.normalise(target));
            self.merge_duplicates(moves, first..moves.actions.len());
        }
        moves.enabled = enabled;
        Ok(())
    }

    fn find_enabled(&self, state: &[u64], enabled: &mut Vec<(u64, u32, State)>) {
        enabled.clear();
        for (index, leader) in (0..).zip(&self.leaders) {
            let local = leader.field.get(state) as usize;
            for edge in &leader.edges[leader.starts[local] as usize..leader.starts[local + 1] as usize] {
                if self.partners[edge.action as usize]
                    .iter()
                    .all(|partner| self.target(partner, state) != REFUSED)
                {
                    let order = u64::from(!self.is_silent(edge.action)) << 32 | u64::from(edge.action);
                    enabled.push((order, index, edge.target));
                }
            }
        }
        if let Some(is_urgent) = &self.is_urgent {
            let is_urgent = |&(order, _, _): &(u64, u32, State)| is_urgent[order as Action as usize];
            if enabled.iter().any(is_urgent) {
                enabled.retain(is_urgent);
            }
        }
        enabled.sort_by_key(|&(order, _, _)| order);
    }

    #[inline]
    fn target(&self, partner: &Partner, state: &[u64]) -> State {
        let tabulated = partner.table.get(partner.field.get(state) as usize);
        tabulated.copied().unwrap_or_else(|| sole_target(self.edges(partner, state)))
    }

    #[inline(never)]
    fn edges(&self, partner: &Partner, state: &[u64]) -> &[Edge] {
        self.components[partner.component as usize].lts.edges_on(partner.field.get(state), partner.action)
    }

    /// Multiplies the states from `start` on by the partner's choices.
    fn branch(
        &self,
        partner: &Partner,
        state: &[u64],
        targets: &mut Vec<u64>,
        start: usize,
    ) -> Result<(), Limit> {
        let (edges, size) = (self.edges(partner, state), targets.len() - start);
        if size / self.width * edges.len() > MAX_BRANCHING {
            return Err(Limit::Branching(MAX_BRANCHING));
        }
        for _ in 1..edges.len() {
            targets.extend_from_within(start..start + size);
        }
        for (copy, edge) in targets[start..].chunks_mut(size).zip(edges) {
            copy.chunks_mut(self.width).for_each(|next| partner.field.set(next, edge.target));
        }
        Ok(())
    }

    /// Makes all error states one, and all terminated states one.
    fn normalise(&self, state: &mut [u64]) {
        let can_move = |state: &[u64]| {
            let mut enabled = Vec::new();
            self.find_enabled(state, &mut enabled);
            !enabled.is_empty()
        };
        if is_error(state) {
            state.fill(0);
            state[0] = IS_ERROR;
        } else if !self.ends.is_empty()
            && self.ends.iter().all(|&(field, end)| field.get(state) == end)
            && !can_move(state)
        {
            state.fill(0);
            state[0] = IS_END;
            self.ends.iter().for_each(|&(field, end)| field.set(state, end));
        }
    }

    /// Keeps the first of the moves that look the same after hiding.
    fn merge_duplicates(&self, moves: &mut Moves, range: Range<usize>) {
        let width = self.width;
        let looks = |index: usize| {
            let action = moves.actions[index];
            (if self.is_silent(action) { TAU } else { action }, &moves.targets[index * width..][..width])
        };
        let mut kept: smallvec::SmallVec<[usize; 32]> = range.clone().collect();
        kept.sort_by_key(|&index| looks(index));
        kept.dedup_by_key(|index| looks(*index));
        if kept.len() == range.len() {
            return;
        }
        kept.sort_unstable();
        for (to, &from) in (range.start..).zip(&kept) {
            moves.actions[to] = moves.actions[from];
            moves.targets.copy_within(from * width..(from + 1) * width, to * width);
        }
        moves.actions.truncate(range.start + kept.len());
        moves.targets.truncate(moves.actions.len() * width);
    }
}
