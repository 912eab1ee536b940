//! What one node of a member can look like: how often it is at each port.
//!
//! A node is made by one rule, and what each call adds to it is found by a fixpoint that forgets all other nodes.
//! Counts stop at a cap. So the profiles found include those of all members, and a node with another is at fault.

use std::collections::BTreeMap;

use itertools::{EitherOrBoth, Itertools};
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use crate::budget::{Budget, Stop, Work, unless_given_up};
use crate::derive::bounds::{Bounds, Port};
use crate::derive::plain::{Plain, Rule};
use crate::graph::canonical::Edge;
use crate::spec::{Constants, GrammarId, RelationId, Spec};

const STEPS: u64 = 300_000;
/// The cap to fall back on, and the least to start from.
const LOW_CAP: usize = 4;

/// Sorted by port, without zeros.
pub type Profile = SmallVec<[(Port, usize); 4]>;
type Set = FxHashSet<Profile>;

pub struct Profiles {
    /// Stands for itself and all greater counts.
    pub cap: usize,
    possible: Set,
}

impl Profiles {
    /// `None` if there are too many.
    pub fn new(plain: &Plain, bounds: &Bounds, budget: Budget) -> Result<Option<Self>, Stop> {
        let copies = plain.rules.iter().map(|rule| rule.terms().map(|term| term.copies).sum::<usize>() + 1);
        for cap in [copies.fold(LOW_CAP, usize::max), LOW_CAP, 1].into_iter().dedup() {
            let mut search = Search { bounds, cap, by_port: Vec::new(), work: Work::new(budget, STEPS) };
            if let Some(possible) = unless_given_up(search.run(plain))? {
                return Ok(Some(Self { cap, possible }));
            }
        }
        Ok(None)
    }

    /// The nodes that no member could have, in order, with their exact profiles.
    pub fn misfits(&self, bounds: &Bounds, facts: &[Edge]) -> Vec<(u32, Profile)> {
        let incidences = facts.iter().flat_map(|fact| bounds.ports(fact));
        let incidences =
            incidences.map(|(node, port)| u64::from(node) << 32 | u64::from(port)).sorted_unstable();
        let nodes = incidences.as_slice().chunk_by(|a, b| a >> 32 == b >> 32).map(|run| {
            let counts = run.iter().dedup_with_count().map(|(count, &incidence)| (incidence as Port, count));
            ((run[0] >> 32) as u32, counts.collect())
        });
        nodes.filter(|(_, profile)| !self.possible.contains(&self.capped(profile))).collect()
    }

    /// The possible profile that the fewest facts more or less would give.
    pub fn nearest(&self, profile: &Profile) -> Option<&Profile> {
        let profile = self.capped(profile);
        let distance =
            |other: &Profile| side_by_side(&profile, other).map(|(_, a, b)| a.abs_diff(b)).sum::<usize>();
        let ports_apart =
            |other: &Profile| side_by_side(&profile, other).filter(|&(_, a, b)| a == 0 || b == 0).count();
        let possible = self.possible.iter().filter(|other| !other.is_empty());
        possible.min_by_key(|&other| (distance(other), ports_apart(other), other))
    }

    fn capped(&self, profile: &Profile) -> Profile {
        profile.iter().map(|&(port, count)| (port, count.min(self.cap))).collect()
    }
}

/// By relation and column: how often a node is there, and whether it may be there more often than that.
pub type NodeProfile = BTreeMap<(RelationId, usize), (usize, bool)>;

/// The profiles that a grammar's nodes can have; none if there are too many.
pub fn node_profiles(
    spec: &Spec,
    constants: &Constants,
    grammar: GrammarId,
    budget: Budget,
) -> Result<Vec<NodeProfile>, Stop> {
    let plain = Plain::new(spec, grammar, constants);
    let bounds = Bounds::new(&plain);
    let Some(Profiles { cap, possible }) = Profiles::new(&plain, &bounds, budget)? else {
        return Ok(Vec::new());
    };
    let by_column = |profile: Profile| {
        let mut counts = NodeProfile::new();
        for (port, count) in profile {
            let (label, position) = bounds.label_and_position(port);
            let terminal = plain.terminal(label);
            let column =
                terminal.columns.iter().positions(Option::is_none).nth(position).expect("a port is a column");
            let (sum, or_more) = counts.entry((terminal.relation, column)).or_default();
            (*sum, *or_more) = (*sum + count, *or_more || count == cap);
        }
        counts
    };
    Ok(possible.into_iter().map(by_column).collect())
}

fn side_by_side<'a>(a: &'a Profile, b: &'a Profile) -> impl Iterator<Item = (Port, usize, usize)> + 'a {
    a.iter().merge_join_by(b, |a, b| a.0.cmp(&b.0)).map(|pair| match pair {
        EitherOrBoth::Both(a, b) => (a.0, a.1, b.1),
        EitherOrBoth::Left(a) => (a.0, a.1, 0),
        EitherOrBoth::Right(b) => (b.0, 0, b.1),
    })
}

struct Search<'a> {
    bounds: &'a Bounds,
    cap: usize,
    /// What an edge can add to the node at this port.
    by_port: Vec<Set>,
    work: Work,
}

impl Search<'_> {
    fn run(&mut self, plain: &Plain) -> Result<Set, Stop> {
        let own =
            |port| plain.is_terminal(self.bounds.label_and_position(port).0).then(|| smallvec![(port, 1)]);
        self.by_port =
            (0..self.bounds.port_count() as Port).map(|port| own(port).into_iter().collect()).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for rule in plain.rules.iter().rev() {
                for parameter in 0..rule.arity {
                    for profile in self.of(rule, parameter)? {
                        changed |=
                            self.by_port[self.bounds.port(rule.head, parameter) as usize].insert(profile);
                    }
                }
            }
        }
        let fresh =
            plain.rules.iter().flat_map(|rule| (rule.arity..rule.variables).map(move |at| (rule, at)));
        fresh.map(|(rule, variable)| self.of(rule, variable)).flatten_ok().collect()
    }

    fn of(&mut self, rule: &Rule, variable: usize) -> Result<Set, Stop> {
        let mut sum = Set::from_iter([Profile::new()]);
        for (port, mut copies) in self.bounds.occurrences(rule, variable as u32) {
            let mut power = self.by_port[port as usize].clone();
            while copies > 0 {
                if copies % 2 == 1 {
                    sum = self.add(&sum, &power)?;
                }
                copies /= 2;
                if copies > 0 {
                    power = self.add(&power, &power)?;
                }
            }
        }
        Ok(sum)
    }

    fn add(&mut self, left: &Set, right: &Set) -> Result<Set, Stop> {
        self.work.spend(1 + left.len() * right.len())?;
        let add = |(a, b)| side_by_side(a, b).map(|(port, a, b)| (port, (a + b).min(self.cap))).collect();
        Ok(itertools::iproduct!(left, right).map(add).collect())
    }
}
