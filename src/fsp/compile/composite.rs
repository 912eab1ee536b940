//! A composite process as a flat network.
//!
//! A composite inside another gives up its components, unless it must be composed first: when it hides,
//! has priorities or a modifier, or when a relabelling would make its components share actions anew.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::evaluate::{Evaluated, Relabelling, Scope, Selection};
use super::model::{Compiler, Instance};
use crate::fsp::determinise::determinise_and_minimise;
use crate::fsp::lts::{Alphabet, Label, Lts};
use crate::fsp::minimise::minimise_composite;
use crate::fsp::network::{Component, Network};
use crate::fsp::syntax::ast::{Body, Composition, Modifiers, Name, Process};
use crate::text::Diagnostic;

const MAX_COMPONENTS: usize = 10_000;
/// More users of a shared process than this are not all named.
const MAX_NAMED_USERS: usize = 3;

/// The components of one named process.
struct Group {
    name: String,
    components: Vec<Component>,
}

fn changes_the_graph(modifiers: Modifiers) -> bool {
    modifiers.minimal || modifiers.deterministic || modifiers.property
}

fn is_transparent(process: &Process) -> bool {
    matches!(process.body, Body::Composite { priority: None, .. })
        && process.hiding.is_none()
        && process.modifiers == Modifiers::default()
}

fn components(groups: &mut [Group]) -> impl Iterator<Item = &mut Component> {
    groups.iter_mut().flat_map(|group| &mut group.components)
}

impl<'a> Compiler<'a> {
    pub(super) fn network_of(&mut self, instance: &Instance<'a>) -> Evaluated<Network> {
        match instance.process.body {
            Body::Composite { .. } if !changes_the_graph(instance.process.modifiers) => {
                self.unreduced(instance)
            }
            _ => Ok(Network::new(&instance.name, vec![Component::new(&instance.name, self.lts(instance)?)])),
        }
    }

    pub(super) fn composed(&mut self, instance: &Instance<'a>) -> Evaluated<Lts> {
        let lts = self.unreduced(instance)?.compose(&self.limits)?;
        Ok(match instance.process.modifiers {
            Modifiers { property: true, .. } => {
                determinise_and_minimise(lts, &self.limits)?.into_property()?
            }
            Modifiers { deterministic: true, .. } => determinise_and_minimise(lts, &self.limits)?,
            Modifiers { minimal: true, .. } => minimise_composite(lts, &self.limits)?,
            _ => lts,
        })
    }

    fn unreduced(&mut self, instance: &Instance<'a>) -> Evaluated<Network> {
        let (Instance { process, name, scope }, globals) = (instance, &self.model.globals);
        let mut network = Network::new(name, self.flattened(instance)?);
        if network.components.is_empty() {
            return Err(Diagnostic::error(format!("`{name}` has no components"))
                .at(&process.name.span)
                .into());
        }
        let alphabet = network.alphabet();
        let members = |selection: Selection| -> FxHashSet<Label> {
            alphabet.visible().iter().filter(|label| selection.contains(label)).cloned().collect()
        };
        if let Body::Composite { priority: Some(priority), .. } = &process.body {
            let mut urgent = members(globals.selection(&priority.set, !priority.is_high, scope)?);
            if !priority.is_high {
                urgent.insert(Alphabet::silent());
            }
            network.urgent = Some(urgent);
        }
        network.hidden = globals.hidden(process.hiding.as_ref(), scope)?.map(members).unwrap_or_default();
        Ok(network)
    }

    fn flattened(&mut self, instance: &Instance<'a>) -> Evaluated<Vec<Component>> {
        let Body::Composite { composition, .. } = &instance.process.body else {
            return Ok(vec![Component::new(&instance.name, self.lts(instance)?)]);
        };
        let groups = self.groups(composition, &instance.scope, &instance.process.name)?;
        Ok(groups.into_iter().flat_map(|group| group.components).collect())
    }

    fn groups(
        &mut self,
        composition: &'a Composition,
        scope: &Scope<'a>,
        within: &Name,
    ) -> Evaluated<Vec<Group>> {
        let globals = &self.model.globals;
        self.deeper(within, |compiler| match composition {
            Composition::Process(reference) => {
                let instance = compiler.instance(reference, scope)?;
                let components = match is_transparent(instance.process) {
                    true => compiler.flattened(&instance)?,
                    false => vec![Component::new(&instance.name, compiler.lts(&instance)?)],
                };
                Ok(vec![Group { name: instance.name, components }])
            }
            Composition::If { condition, then, otherwise } => compiler.groups(
                if globals.holds(condition, scope)? { then } else { otherwise },
                scope,
                within,
            ),
            Composition::Parallel(members) => {
                gather(members, within, |member| compiler.groups(member, scope, within))
            }
            Composition::Forall(ranges, inner) => {
                gather(globals.expand(ranges, scope)?, within, |(_, scope)| {
                    compiler.groups(inner, &scope, within)
                })
            }
            Composition::Labelled(labels, inner) => {
                gather(globals.expand(labels, scope)?, within, |(label, scope)| {
                    let mut groups = compiler.groups(inner, &scope, within)?;
                    for component in components(&mut groups) {
                        compiler.prefix(component, &[label.as_str().into()], within)?;
                        component.labels.insert(0, label.clone());
                    }
                    groups.iter_mut().for_each(|group| group.name = format!("{label}:{}", group.name));
                    Ok(groups)
                })
            }
            Composition::Shared(labels, inner) => {
                let users = globals.labels(labels, scope)?;
                let mut groups = compiler.groups(inner, scope, within)?;
                let more = if users.len() > MAX_NAMED_USERS { ",..." } else { "" };
                let sharing = format!("{{{}{more}}}::", users.iter().take(MAX_NAMED_USERS).join(","));
                for component in components(&mut groups).filter(|_| !users.is_empty()) {
                    compiler.prefix(component, &users, within)?;
                    component.sharing.insert_str(0, &sharing);
                }
                Ok(groups)
            }
            Composition::Relabelled(relabels, inner) => {
                let relabelling = globals.relabelling(relabels, scope)?;
                let groups = compiler.groups(inner, scope, within)?;
                groups.into_iter().map(|group| compiler.relabelled(group, &relabelling, within)).collect()
            }
        })
    }

    fn prefix(&mut self, component: &mut Component, prefixes: &[Label], within: &Name) -> Evaluated<()> {
        let prefixed =
            |label: &Label| prefixes.iter().map(|prefix| format!("{prefix}.{label}").into()).collect();
        component.lts = Arc::new(self.renamed(&component.lts, within, prefixed)?);
        Ok(())
    }

    fn relabelled(&mut self, group: Group, relabelling: &Relabelling, within: &Name) -> Evaluated<Group> {
        let (Group { name, components }, rename) = (group, |label: &Label| relabelling.apply(label));
        let network = Network::new(&name, components);
        let merges = network.components.len() > 1
            && !self.new_labels(&network.alphabet(), within, rename)?.iter().flatten().all_unique();
        let mut components = match merges {
            true => vec![Component::new(&name, Arc::new(network.compose(&self.limits)?))],
            false => network.components,
        };
        for component in &mut components {
            component.lts = Arc::new(self.renamed(&component.lts, within, rename)?);
        }
        Ok(Group { name, components })
    }
}

fn gather<T>(
    items: impl IntoIterator<Item = T>,
    within: &Name,
    mut groups_of: impl FnMut(T) -> Evaluated<Vec<Group>>,
) -> Evaluated<Vec<Group>> {
    let (mut groups, mut count) = (Vec::new(), 0);
    for item in items {
        for group in groups_of(item)? {
            count += group.components.len();
            groups.push(group);
        }
        if count > MAX_COMPONENTS {
            let message = format!("`{}` has more than the limit of {MAX_COMPONENTS} components", within.text);
            return Err(Diagnostic::error(message).at(&within.span).into());
        }
    }
    Ok(groups)
}
