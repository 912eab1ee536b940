//! States how a declared table differs from what its routes' paths call for.

use index_vec::IndexVec;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::describe::Describer;
use super::objects::{Object, millimetres};
use crate::budget::{Budget, Spent};
use crate::import::facts::fact;
use crate::railway::*;

/// The routes that have a path, with it.
pub type Traced = [(DeclaredRouteId, Path)];

impl Describer<'_> {
    fn declared(&self, route: DeclaredRouteId) -> Object {
        self.objects[self.table.routes[route].object]
    }

    pub fn table(&mut self, traced: &Traced, budget: Budget) -> Result<(), Spent> {
        let (network, table) = (self.network, self.table);
        let Columns { sections, conflicts, overlaps, flank_protection } = table.can_state;
        let columns = [
            ("sections", sections),
            ("conflicts", conflicts),
            ("overlaps", overlaps),
            ("flank", flank_protection),
        ];
        for (column, _) in columns.into_iter().filter(|&(_, can)| can && !table.routes.is_empty()) {
            fact!(self.facts, 0, can_state(column));
        }
        for (id, route) in table.routes.iter_enumerated() {
            let Object { node, line, .. } = self.declared(id);
            for &section in &route.sections {
                fact!(
                    self.facts,
                    line,
                    route_section(node, self.objects[table.sections[section].object].node)
                );
            }
            route
                .conflicts
                .iter()
                .unique()
                .for_each(|&it| fact!(self.facts, line, route_conflict(node, self.declared(it).node)));
            for &overlap in &route.overlaps {
                fact!(
                    self.facts,
                    line,
                    route_overlap(node, self.objects[table.overlaps[overlap].object].node)
                );
            }
            for Setting { switch, position, line, .. } in &route.flank {
                fact!(
                    self.facts,
                    *line,
                    route_flank(node, self.switch(*switch).node, network.spelling(*position))
                );
            }
        }
        if !(table.sections.is_empty() && table.overlaps.is_empty()) {
            self.sections_and_overlaps(traced, budget)?;
        }
        if conflicts {
            self.clashes(traced, budget)?;
        }
        let is_wanted = self.facts.wants("flank_unset") || table.routes.iter().any(|it| !it.flank.is_empty());
        for (id, path) in traced.iter().filter(|_| flank_protection && is_wanted) {
            budget.check()?;
            self.flank_protection(*id, path);
        }
        Ok(())
    }

    fn sections_and_overlaps(&mut self, traced: &Traced, budget: Budget) -> Result<(), Spent> {
        let (network, table, sections) = (self.network, self.table, self.sections());
        let parts: IndexVec<DeclaredSectionId, _> =
            table.sections.iter().map(|it| sections.of_declared(network, it)).collect();
        let mut owners = FxHashMap::<_, Vec<_>>::default();
        for (section, parts) in table.sections.iter().zip(&parts) {
            let Object { node, line, .. } = self.objects[section.object];
            fact!(self.facts, line, TvdSection(node));
            let is_placed = |&limit: &SpotId| network.spots[limit].limits_sections();
            if parts.is_empty() && section.limits.len() > 1 && section.limits.iter().all(is_placed) {
                fact!(self.facts, line, Unenclosed(node));
            }
            parts.iter().for_each(|&part| owners.entry(part).or_default().push(node));
        }
        for (id, path) in traced {
            budget.check()?;
            let Object { node, line, .. } = self.declared(*id);
            for &needed in
                sections.along(network, path).iter().filter_map(|it| owners.get(it)).flatten().unique()
            {
                fact!(self.facts, line, route_needs(node, needed));
            }
            for overlap in table.routes[*id].overlaps.iter().map(|&overlap| &table.overlaps[overlap]) {
                let trace = OverlapTrace::of((network, table, sections), |id| &parts[id], path, overlap);
                let Object { node: own, line, .. } = self.objects[overlap.object];
                trace.length.into_iter().for_each(|length| {
                    fact!(self.facts, line, overlap_length(node, own, millimetres(length)))
                });
                for stray in trace.strays {
                    fact!(self.facts, line, overlap_strays(node, own, self.objects[stray].node));
                }
                for (switch, way) in trace.opposed {
                    let needed = self.position(way);
                    fact!(self.facts, line, overlap_opposes(node, own, self.switch(switch).node, &*needed));
                }
                for (switch, _) in trace.unset {
                    fact!(self.facts, line, overlap_omits(node, own, self.switch(switch).node));
                }
            }
        }
        Ok(())
    }

    /// In a table without conflicts, the first of each route says enough, and a throat has millions.
    fn clashes(&mut self, traced: &Traced, budget: Budget) -> Result<(), Spent> {
        let (network, table) = (self.network, self.table);
        let has_conflicts = table.routes.iter().any(|route| !route.conflicts.is_empty());
        if !has_conflicts && !self.facts.wants("Contested") {
            return Ok(());
        }
        let mut conflicts = Conflicts::among(network, traced.iter().map(|(_, path)| path));
        let listing = traced.iter().enumerate().filter(|_| has_conflicts);
        let listing = listing
            .flat_map(|(index, (id, _))| table.routes[*id].sections.iter().map(move |&it| (it, index)));
        let listing = listing.into_group_map();
        for (index, (id, _)) in traced.iter().enumerate() {
            budget.check()?;
            let Object { node, line, .. } = self.declared(*id);
            let on_track = conflicts.of(index).into_iter().map(|Conflict { other, over, .. }| match over {
                Claim::Switch(switch) => (other, network.switches[switch].object),
                Claim::Rail(segment, _) => (other, network.tracks[network.segments[segment].track].object),
            });
            let in_sections = table.routes[*id].sections.iter().flat_map(|section| {
                listing
                    .get(section)
                    .into_iter()
                    .flatten()
                    .map(|&other| (other, table.sections[*section].object))
            });
            let mut others =
                on_track.chain(in_sections).filter(|it| it.0 != index).unique_by(|it| it.0).peekable();
            if let Some(&(other, _)) = others.peek() {
                fact!(self.facts, line, Contested(node, self.declared(traced[other].0).node));
            }
            for (other, over) in others.take_while(|_| has_conflicts) {
                fact!(
                    self.facts,
                    line,
                    route_clashes(node, self.declared(traced[other].0).node, self.objects[over].node)
                );
            }
        }
        Ok(())
    }

    fn flank_protection(&mut self, id: DeclaredRouteId, path: &Path) {
        let (network, route, Object { node, line, .. }) =
            (self.network, &self.table.routes[id], self.declared(id));
        let on_path: FxHashSet<_> = path.positions(network).map(|(switch, _)| switch).collect();
        let beside = path.runs.iter().filter_map(|run| run.after).flat_map(|join| network.legs_beside(join));
        let flanks = beside
            .flat_map(|(switch, leg)| network.flanks(leg).into_iter().map(move |flank| (switch, flank)));
        let protecting = flanks.filter_map(|(switch, flank)| match flank {
            Flank::Switch(other, way) if !on_path.contains(&other) => Some((other, (switch, way))),
            _ => None,
        });
        for (other, uses) in protecting.into_group_map().into_iter().sorted_by_key(|it| it.0) {
            let setting = route.flank.iter().find(|setting| setting.switch == other);
            // One that would have to lie both ways protects either flank.
            if setting.is_some_and(|setting| uses.iter().any(|(_, way)| !setting.closes.contains(way))) {
                continue;
            }
            let ([switch, other], needed) =
                ([uses[0].0, other].map(|it| self.switch(it).node), self.position(uses[0].1));
            match setting {
                Some(setting) => {
                    fact!(self.facts, setting.line, flank_opposed(node, switch, other, &*needed))
                }
                None => fact!(self.facts, line, flank_unset(node, switch, other, &*needed)),
            }
        }
    }
}
