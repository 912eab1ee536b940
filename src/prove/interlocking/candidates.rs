//! Clauses that are likely to be invariant: what a signalling engineer expects of any station.

use std::collections::BTreeMap;

use index_vec::IndexVec;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::interlocking::course::Course;
use crate::interlocking::{Model, Port, Release, RouteId, Station, Way};
use crate::sat::{Circuit, Clause, Lit};

/// For routes that share a section and do not exclude each other.
const MAX_GUESSES: usize = 50_000;

#[derive(Default)]
pub struct Candidates {
    /// Inductive in every station, whatever its table says.
    pub facts: Vec<Clause>,
    /// Each may be given up.
    pub guesses: Vec<Clause>,
    /// That each train between signals has a safe way ahead. A station that breaks one is hardly ever safe.
    pub aims: Vec<Clause>,
}

/// That a train's front is at a port, with the rest of a route open before it.
struct Authority {
    port: Port,
    /// The place in the route's `clear` that it has got to.
    stage: usize,
    /// How many of the route's signals are behind it.
    passed: usize,
    holds: Lit,
    /// What of the route keeps others from the next section. None in the last one.
    lock: Option<Lit>,
}

struct Guesser<'a> {
    model: &'a Model<'a>,
    circuit: &'a mut Circuit,
    authorities: IndexVec<RouteId, Vec<Authority>>,
    found: Candidates,
}

/// Each holds at the start.
pub fn candidates(model: &Model, circuit: &mut Circuit) -> Candidates {
    let authorities = model.station.table.indices().map(|route| authorities(model, circuit, route)).collect();
    let mut guesser = Guesser { model, circuit, authorities, found: Candidates::default() };
    guesser.routes_are_in_order();
    guesser.trains_are_whole();
    guesser.rivals_exclude_each_other();
    guesser.trains_have_authority();
    guesser.found
}

fn authorities(model: &Model, circuit: &mut Circuit, id: RouteId) -> Vec<Authority> {
    let (plan, route, own) = (&model.station.plan, &model.station.table[id], &model.routes[id]);
    let ways = Course::taken(plan, route).map_or_else(Vec::new, |course| course.ways);
    let mut is_open = vec![Lit::TRUE; ways.len() + 1];
    for (at, &way) in ways.iter().enumerate().rev() {
        let onward = ways.get(at + 1).map(|next| model.safe_entry(way.entry.element, next.entry));
        is_open[at] = circuit.all(onward.into_iter().flatten().chain([model.is_open(way), is_open[at + 1]]));
    }
    let (mut stage, mut passed) = (0, 0);
    let authority = |(way, is_open): (&Way, Lit)| {
        let port = way.entry;
        stage += route.clear[stage..].iter().position(|&it| it == plan.section_of(port)).unwrap_or(0);
        passed += usize::from(plan.signal_at(port).is_some());
        // In its last section, a train may outlast its route.
        let is_last = stage + 1 >= route.clear.len()
            && route.clear.last().is_none_or(|&last| last == plan.section_of(port));
        let locks = if is_last { [Lit::TRUE; 2] } else { [own.entered, own.holds[stage]] };
        let holds = circuit.all(locks.into_iter().chain([model.ports[&port].front, is_open]));
        let lock = match model.station.release {
            Release::Whole => Some(own.set),
            Release::Sectional => own.holds.get(stage + 1).copied(),
        };
        Authority { port, stage, passed, holds, lock: lock.filter(|_| !is_last) }
    };
    ways.iter().zip(is_open).map(authority).collect()
}

impl Guesser<'_> {
    fn routes_are_in_order(&mut self) {
        for route in &self.model.routes {
            let (set, entered, waits) = (route.set, route.entered, route.awaits[0]);
            let chain = [waits].into_iter().chain(route.holds.iter().copied()).chain([set]);
            let implications = chain.tuple_windows().chain([(entered, set), (waits, set), (waits, !entered)]);
            let implications = implications.chain(route.holds.last().map(|&last| (set, last)));
            let implications = implications.chain(route.awaits[1..].iter().map(|&via| (via, entered)));
            self.found.facts.extend(implications.map(|(premise, conclusion)| vec![!premise, conclusion]));
            self.found.facts.push(vec![!set, waits, entered]);
            self.found.facts.extend(route.awaits[1..].iter().map(|&via| !via).combinations(2));
        }
    }

    fn trains_are_whole(&mut self) {
        let (model, plan) = (self.model, &self.model.station.plan);
        for ports in plan
            .ports()
            .sorted_by_key(|&it| plan.section_of(it))
            .chunk_by(|&it| plan.section_of(it))
            .into_iter()
        {
            self.found.facts.extend(ports.1.map(|port| !model.ports[&port].front).combinations(2));
        }
        for port in plan.ports() {
            let own = model.ports[&port];
            let [_, still, lies] = model.safe_entry(port.element, port);
            let clauses = [own.front, own.body].into_iter().cartesian_product([still, lies]);
            self.found
                .facts
                .extend(clauses.filter(|it| it.1 != Lit::TRUE).map(|(part, holds)| vec![!part, holds]));
            for way in plan.ways(port) {
                let next =
                    plan.beyond(way.exit).map(|next| [model.ports[&next].front, model.ports[&next].body]);
                self.found.facts.push(
                    [!own.body, !model.is_open(way)].into_iter().chain(next.into_iter().flatten()).collect(),
                );
            }
        }
    }

    fn rivals_exclude_each_other(&mut self) {
        let (model, Station { table, release, .. }) = (self.model, self.model.station);
        let listed: IndexVec<RouteId, FxHashSet<_>> =
            table.iter().map(|it| it.conflicts.iter().collect()).collect();
        let users =
            table.iter_enumerated().flat_map(|(id, route)| route.clear.iter().map(move |&it| (it, id)));
        let (users, mut guesses) = (users.into_group_map(), Vec::new());
        for (id, route) in table.iter_enumerated() {
            let sharing = route.clear.iter().flat_map(|section| &users[section]);
            let rivals: FxHashSet<_> =
                sharing.chain(&route.conflicts).copied().filter(|&it| it != id).collect();
            for other in rivals.into_iter().sorted() {
                let is_mutual = listed[id].contains(&other) && listed[other].contains(&id);
                if !is_mutual && guesses.len() < MAX_GUESSES {
                    guesses.extend(self.keeps_out(id, other));
                } else if is_mutual && id < other {
                    let claim = |own: RouteId, other| match release {
                        Release::Whole => model.routes[own].set,
                        Release::Sectional => self.claim(own, other),
                    };
                    let exclusion = vec![!claim(id, other), !claim(other, id)];
                    self.found.facts.push(exclusion);
                }
            }
        }
        self.found.guesses = guesses.into_iter().unique().collect();
    }

    fn last_shared(&self, own: RouteId, other: RouteId) -> Option<usize> {
        let table = &self.model.station.table;
        table[own].clear.iter().rposition(|section| table[other].clear.contains(section))
    }

    /// That it holds a section of the other route or, if they share none, is not entered yet.
    fn claim(&self, own: RouteId, other: RouteId) -> Lit {
        let variables = &self.model.routes[own];
        self.last_shared(own, other).map_or(variables.awaits[0], |at| variables.holds[at])
    }

    /// A route can keep out the trains of another that is set too: by its points, or by holding where they wait.
    fn keeps_out(&self, id: RouteId, other: RouteId) -> Vec<Clause> {
        let (model, Station { plan, table, .. }) = (self.model, self.model.station);
        let (claim, last) = (self.claim(id, other), self.last_shared(other, id));
        let running = self.authorities[other].iter().filter(|it| Some(it.stage) <= last).map(|it| !it.holds);
        let approach =
            plan.beyond(plan.signals[table[other].from()].port).into_iter().flat_map(|it| plan.ways(it));
        let waiting = approach.map(|back| !model.ports[&back.exit].front);
        let points = table[id].points.iter().map(|&(point, position)| model.lies(point, position));
        let facts = running.chain(waiting).chain(points).filter(|&fact| fact != Lit::TRUE).collect_vec();
        let own = &model.routes[id];
        let premises = [own.set, claim, own.awaits[0]].into_iter().unique();
        premises.cartesian_product(facts).map(|(premise, fact)| vec![!premise, fact]).collect()
    }

    fn trains_have_authority(&mut self) {
        let (model, plan) = (self.model, &self.model.station.plan);
        let runs_on = |&port: &Port| plan.ways(port).any(|way| !plan.ends_at_a_stop(way));
        let mut by_port: BTreeMap<Port, Clause> = BTreeMap::new();
        for port in plan.ports().filter(runs_on) {
            let stops = plan.ways(port).filter(|&way| plan.ends_at_a_stop(way)).map(|way| model.is_open(way));
            let front = model.ports[&port].front;
            by_port.insert(port, stops.map(|it| self.circuit.all([front, it])).chain([!front]).collect());
        }
        for (route, authorities) in model.routes.iter().zip(&self.authorities) {
            for authority in authorities {
                by_port.entry(authority.port).and_modify(|clause| clause.push(authority.holds));
            }
            for (nth, &via) in route.awaits.iter().enumerate().skip(1) {
                let coming =
                    authorities.iter().filter(|it| it.passed == nth).map(|it| it.holds).collect_vec();
                self.found.aims.extend((!coming.is_empty()).then(|| [coming, vec![!via]].concat()));
            }
        }
        // These follow from the others. With them, the solver sees at once that a rival shuts out a train.
        let locks = self.authorities.iter().flatten().map(|it| (it.port, it.lock)).into_group_map();
        for port in by_port.keys().filter(|&&port| plan.ways(port).all(|way| !plan.ends_at_a_stop(way))) {
            let locks = locks.get(port).and_then(|locks| locks.iter().copied().collect::<Option<Clause>>());
            self.found.aims.extend(locks.map(|locks| [locks, vec![!model.ports[port].front]].concat()));
        }
        self.found.aims.extend(by_port.into_values().map(|clause| clause.into_iter().unique().collect()));
    }
}
