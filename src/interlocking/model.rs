//! The model as guarded commands over Boolean variables.
//!
//! Trains need no names. Until a hazard, a section has at most one, and no point moves under it. So it is enough to
//! know, for each port, whether the front of a train came in there, or a part further back. That covers any number
//! of trains of any length.

use index_vec::IndexVec;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{ElementId, Event, Port, Position, Release, RouteId, SectionId, SignalId, Station, Way};
use crate::sat::{Action, ActionId, Circuit, Lit, System};

pub struct RouteVariables {
    pub set: Lit,
    pub entered: Lit,
    /// For each of its signals: it is the next to be passed.
    pub awaits: Vec<Lit>,
    /// For each of its `clear` sections.
    pub holds: Vec<Lit>,
}

/// Both are false for an element without blades.
#[derive(Clone, Copy)]
pub struct PointVariables {
    pub reverse: Lit,
    pub moving: Lit,
}

#[derive(Clone, Copy)]
pub struct PortVariables {
    pub front: Lit,
    /// A part of a train that is not its front.
    pub body: Lit,
}

pub struct Model<'s> {
    pub station: &'s Station,
    pub system: System,
    /// What each action is. An event may be several actions, and a hazard is a fatal one.
    pub events: IndexVec<ActionId, Event>,
    pub routes: IndexVec<RouteId, RouteVariables>,
    pub points: IndexVec<ElementId, PointVariables>,
    pub ports: FxHashMap<Port, PortVariables>,
    pub occupied: IndexVec<SectionId, Lit>,
    held: IndexVec<SectionId, Lit>,
    /// The routes that have the signal, each with its place among theirs.
    users: IndexVec<SignalId, Vec<(RouteId, usize)>>,
}

impl<'s> Model<'s> {
    pub fn of(station: &'s Station) -> Self {
        let mut model = Self::declare(station);
        station.table.indices().for_each(|route| model.add_route(route));
        for point in station.plan.points() {
            let moving = model.points[point].moving;
            model.add(Event::Arrive(point), vec![moving], [(moving, Lit::FALSE)]);
        }
        for signal in station.plan.signals.indices() {
            if let Some(berth) = station.plan.berth(signal) {
                let section = station.plan.section_of(berth);
                let guard = vec![!model.occupied[section], !model.held[section]];
                model.add(Event::Place(signal), guard, [(model.ports[&berth].front, Lit::TRUE)]);
            }
        }
        station.plan.ports().for_each(|port| model.add_train(port));
        model
    }

    fn declare(station: &'s Station) -> Self {
        let (Station { plan, table, .. }, mut system) = (station, System::default());
        let mut holders = index_vec::index_vec![Vec::new(); plan.sections.len()];
        let mut covers: IndexVec<SectionId, _> = holders.clone();
        let mut users = index_vec::index_vec![Vec::new(); plan.signals.len()];
        let mut routes = IndexVec::new();
        for (id, route) in table.iter_enumerated() {
            let mut variable = |what: &str| system.variable(format!("{} {what}", route.name));
            let (set, entered) = (variable("set"), variable("entered"));
            let signals = route.signals.iter().zip(1..);
            let awaits =
                signals.map(|(&it, nth)| variable(&format!("awaits {nth} {}", plan.signals[it].name)));
            let awaits = awaits.collect();
            let sections = route.clear.iter().zip(1..);
            let holds = sections.map(|(&it, nth)| variable(&format!("holds {nth} {}", plan.sections[it])));
            let holds = holds.collect_vec();
            route.clear.iter().zip(&holds).for_each(|(&section, &lit)| holders[section].push(lit));
            route.signals.iter().enumerate().for_each(|(nth, &signal)| users[signal].push((id, nth)));
            routes.push(RouteVariables { set, entered, awaits, holds });
        }
        let fixed = PointVariables { reverse: Lit::FALSE, moving: Lit::FALSE };
        let mut points = index_vec::index_vec![fixed; plan.elements.len()];
        for point in plan.points() {
            let mut variable = |what| system.variable(format!("{} {what}", plan.elements[point].name));
            points[point] = PointVariables { reverse: variable("reverse"), moving: variable("moving") };
            system.free.insert(points[point].reverse);
        }
        let ports = plan.ports().map(|port| {
            let (element, joint) =
                (&plan.elements[port.element].name, &plan.joints[plan.joint_of(port)].name);
            let [front, body] =
                ["front", "body"].map(|it| system.variable(format!("{element} {it} from {joint}")));
            covers[plan.section_of(port)].extend([front, body]);
            (port, PortVariables { front, body })
        });
        let ports = ports.collect();
        let [occupied, held] =
            [covers, holders].map(|all| all.into_iter().map(|it| system.circuit.any(it)).collect());
        Self { station, system, events: IndexVec::new(), routes, points, ports, occupied, held, users }
    }

    fn add(&mut self, event: Event, guard: Vec<Lit>, effects: impl IntoIterator<Item = (Lit, Lit)>) {
        let guard = self.system.circuit.all(guard);
        self.system.add(Action { guard, effects: effects.into_iter().collect(), is_fatal: false });
        self.events.push(event);
    }

    pub fn lies(&self, point: ElementId, position: Position) -> Lit {
        self.points[point].reverse.negated_if(position == Position::Normal)
    }

    /// The blades, if any, lie for it.
    pub fn is_open(&self, way: Way) -> Lit {
        way.needs.map_or(Lit::TRUE, |position| self.lies(way.entry.element, position))
    }

    /// What makes it no hazard for a front to go from the element into the port.
    pub fn safe_entry(&self, from: ElementId, next: Port) -> [Lit; 3] {
        let plan = &self.station.plan;
        let section = plan.section_of(next);
        [
            if section == plan.elements[from].section { Lit::TRUE } else { !self.occupied[section] },
            !self.points[next.element].moving,
            plan.ways(next).exactly_one().map_or(Lit::TRUE, |way| self.is_open(way)),
        ]
    }

    fn add_route(&mut self, id: RouteId) {
        let (Station { plan, table, release }, route) = (self.station, &self.station.table[id]);
        let RouteVariables { set, entered, ref awaits, ref holds } = self.routes[id];
        let (awaits, holds) = (awaits.clone(), holds.clone());

        let mut guard =
            route.clear.iter().map(|&section| !self.occupied[section]).chain([!set]).collect_vec();
        let mut effects = holds.iter().chain([&set, &awaits[0]]).map(|&it| (it, Lit::TRUE)).collect_vec();
        for &other in &route.conflicts {
            let theirs = &self.routes[other];
            if *release == Release::Whole {
                guard.push(!theirs.set);
            } else {
                // It holds a last part of its sections, so the last one that is shared tells.
                let shared = table[other].clear.iter().rposition(|section| route.clear.contains(section));
                guard.extend([!theirs.awaits[0], shared.map_or(Lit::TRUE, |at| !theirs.holds[at])]);
            }
        }
        for &(point, position) in &route.points {
            let (PointVariables { reverse, moving }, lies) = (self.points[point], self.lies(point, position));
            guard.push(self.system.circuit.any([lies, !self.occupied[plan.elements[point].section]]));
            effects.push((reverse, Lit::TRUE.negated_if(position == Position::Normal)));
            effects.push((moving, self.system.circuit.any([moving, !lies])));
        }
        self.add(Event::Grant(id), guard, effects);

        let reset = || {
            [set, entered].into_iter().chain(awaits.clone()).chain(holds.clone()).map(|it| (it, Lit::FALSE))
        };
        self.add(Event::Cancel(id), vec![set, !entered], reset());
        let mut earlier = Lit::FALSE;
        for (&section, &own) in route.clear.iter().zip(&holds).take(holds.len().saturating_sub(1)) {
            let guard = vec![entered, own, !earlier, !self.occupied[section]];
            self.add(Event::Free(id, section), guard, [(own, Lit::FALSE)]);
            earlier = own;
        }
        self.add(Event::Release(id), vec![entered, !earlier], reset());
    }

    /// That the route clears the `nth` of its signals.
    pub fn clears(&self, circuit: &mut Circuit, id: RouteId, nth: usize) -> Lit {
        let (route, awaits) = (&self.station.table[id], self.routes[id].awaits[nth]);
        let vacant = route.clear.iter().map(|&section| !self.occupied[section]);
        let still = route
            .points
            .iter()
            .flat_map(|&(it, position)| [self.lies(it, position), !self.points[it].moving]);
        if nth == 0 { circuit.all(vacant.chain(still).chain([awaits])) } else { awaits }
    }

    /// That the signal is clear, and the effects of passing it.
    fn passing(&mut self, signal: SignalId) -> (Lit, FxHashMap<Lit, Lit>) {
        let (mut circuit, mut effects) = (std::mem::take(&mut self.system.circuit), FxHashMap::default());
        let users = self.users[signal].iter().map(|&(id, nth)| (id, nth, self.clears(&mut circuit, id, nth)));
        let users = users.collect_vec();
        for &(id, nth, clears) in &users {
            let awaits = self.routes[id].awaits[nth];
            effects.insert(awaits, circuit.all([awaits, !clears]));
        }
        for &(id, nth, clears) in &users {
            let route = &self.routes[id];
            for &raised in route.awaits.get(nth + 1).into_iter().chain((nth == 0).then_some(&route.entered)) {
                let value = effects.entry(raised).or_insert(raised);
                *value = circuit.any([*value, clears]);
            }
        }
        let is_clear = circuit.any(users.iter().map(|user| user.2));
        self.system.circuit = circuit;
        (is_clear, effects)
    }

    fn add_train(&mut self, port: Port) {
        let (plan, PortVariables { front, body }) = (&self.station.plan, self.ports[&port]);
        // The ways into this port are those out of it, backwards.
        let behind = plan.beyond(port).into_iter().flat_map(|exit| plan.ways(exit));
        let behind = behind.map(|back| [self.ports[&back.exit].body, self.is_open(back)]).collect_vec();
        let mut is_rear = behind.into_iter().map(|it| !self.system.circuit.all(it)).collect_vec();
        self.add(Event::Rear(port.element), [&is_rear[..], &[body]].concat(), [(body, Lit::FALSE)]);
        is_rear.push(front);
        for way in plan.ways(port) {
            if plan.ends_at_a_stop(way) {
                let guard = [&is_rear[..], &[self.is_open(way), !self.held[plan.section_of(port)]]].concat();
                self.add(Event::Remove(port.element), guard, [(front, Lit::FALSE)]);
            }
            let Some(next) = plan.beyond(way.exit) else { continue };
            let (is_clear, mut effects) =
                plan.signal_at(next).map_or_else(|| (Lit::TRUE, FxHashMap::default()), |it| self.passing(it));
            effects.extend([(front, Lit::FALSE), (body, Lit::TRUE), (self.ports[&next].front, Lit::TRUE)]);
            let (moves, safe) = ([front, self.is_open(way), is_clear], self.safe_entry(port.element, next));
            let event = Event::Front(port.element, next.element);
            self.add(event, [moves, safe].concat(), effects);
            for broken in safe.into_iter().filter(|&it| it != Lit::TRUE) {
                let guard = self.system.circuit.all(moves.into_iter().chain([!broken]));
                self.system.add(Action { guard, effects: FxHashMap::default(), is_fatal: true });
                self.events.push(event);
            }
        }
    }
}
