//! A composite process as a flat network.
//!
//! A composite inside another gives up its components, unless it must be composed first: when it hides,
//! has priorities or a modifier, or when a relabelling would make its components share actions anew.
//! Components are first only planned, so that their number and their labels are checked before any is copied.

use std::rc::Rc;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::compiler::{Compiler, Instance};
use super::evaluate::Evaluated;
use super::rename::{Renaming, Selection, fewest_labels};
use super::scope::Scope;
use crate::fsp::lts::{Alphabet, Label};
use crate::fsp::nested::{Makeup, Nested, Reduction};
use crate::fsp::network::{Component, Network};
use crate::fsp::syntax::ast::{Body, Composition, Modifiers, Name, Process};
use crate::text::Diagnostic;

const MAX_COMPONENTS: usize = 10_000;
const MAX_PLANNED_LABELS: usize = 2_000_000;
/// In a composite that is composed before it takes part in another, each of which may double them.
const MAX_NESTED_PARTS: usize = 1000;
/// More users of a shared process than this are not all named.
const MAX_NAMED_USERS: usize = 3;

/// A component that is still to be built.
struct Planned<'a> {
    origin: Origin<'a>,
    /// Innermost first.
    renamings: Vec<Rc<Renaming>>,
    /// As a [`Component`] has them.
    labels: Vec<String>,
    sharing: String,
}

enum Origin<'a> {
    Instance(Instance<'a>),
    /// What it is so far.
    Built(Component),
}

impl<'a> Planned<'a> {
    fn of(instance: Instance<'a>) -> Self {
        let (renamings, labels, sharing) = Default::default();
        Self { origin: Origin::Instance(instance), renamings, labels, sharing }
    }

    fn from_built(component: Component) -> Self {
        let (labels, sharing) = (component.labels.clone(), component.sharing.clone());
        Self { origin: Origin::Built(component), renamings: Vec::new(), labels, sharing }
    }
}

/// The components of one named process. There is at least one.
struct Group<'a> {
    name: String,
    components: Vec<Planned<'a>>,
}

#[derive(Default)]
struct Groups<'a> {
    all: Vec<Group<'a>>,
    component_count: usize,
}

impl<'a> Groups<'a> {
    fn push(&mut self, group: Group<'a>, within: &Name) -> Evaluated<()> {
        self.component_count += group.components.len();
        if self.component_count > MAX_COMPONENTS {
            let message = format!("`{}` has more than the limit of {MAX_COMPONENTS} components", within.text);
            return Err(Diagnostic::error(message).at(&within.span).into());
        }
        self.all.push(group);
        Ok(())
    }
}

fn changes_the_graph(modifiers: Modifiers) -> bool {
    modifiers.minimal || modifiers.deterministic || modifiers.property
}

fn is_transparent(process: &Process) -> bool {
    matches!(process.body, Body::Composite { priority: None, .. })
        && process.hiding.is_none()
        && process.modifiers == Modifiers::default()
}

impl<'a> Compiler<'a> {
    pub(super) fn network_of(&mut self, instance: &Instance<'a>) -> Evaluated<Network> {
        match instance.process.body {
            Body::Composite { .. } if !changes_the_graph(instance.process.modifiers) => {
                self.unreduced(instance)
            }
            _ => Ok(Network::new(&instance.name, vec![self.component(instance)?])),
        }
    }

    pub(super) fn composed(&mut self, instance: &Instance<'a>) -> Evaluated<Component> {
        let network = self.unreduced(instance)?;
        let reduction = match instance.process.modifiers {
            Modifiers { property: true, .. } => {
                let lts = Reduction::Deterministic.compose(network, &self.limits)?.into_property()?;
                return Ok(Component::new(&instance.name, Arc::new(lts)));
            }
            Modifiers { deterministic: true, .. } => Reduction::Deterministic,
            Modifiers { minimal: true, .. } => Reduction::Minimal,
            _ => Reduction::None,
        };
        self.nested(network, reduction, &instance.process.name)
    }

    fn nested(&mut self, network: Network, reduction: Reduction, within: &Name) -> Evaluated<Component> {
        let lts = reduction.compose(network.clone(), &self.limits)?;
        let mut component = Component::new(&network.name, Arc::new(lts));
        match network.components.iter().map(Component::part_count).sum() {
            0 => {}
            part_count @ ..=MAX_NESTED_PARTS => {
                component.makeup =
                    Makeup::Composed(Arc::new(Nested { network, reduction, part_count }), Vec::new())
            }
            _ => self.warn(within, || {
                Diagnostic::warning(format!(
                    "more than {MAX_NESTED_PARTS} processes in `{}` can err, so they are reported as one",
                    within.text
                ))
            }),
        }
        Ok(component)
    }

    fn unreduced(&mut self, instance: &Instance<'a>) -> Evaluated<Network> {
        let (Instance { process, name, scope }, globals) = (instance, &self.model.globals);
        let planned = self.flattened(instance)?;
        let mut network = Network::new(name, self.built(planned, &process.name)?);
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

    fn flattened(&mut self, instance: &Instance<'a>) -> Evaluated<Vec<Planned<'a>>> {
        let Body::Composite { composition, .. } = &instance.process.body else {
            unreachable!("only a composite is composed")
        };
        let groups = self.groups(composition, &instance.scope, &instance.process.name)?;
        Ok(groups.into_iter().flat_map(|group| group.components).collect())
    }

    fn groups(
        &mut self,
        composition: &'a Composition,
        scope: &Scope<'a>,
        within: &Name,
    ) -> Evaluated<Vec<Group<'a>>> {
        let mut groups = Groups::default();
        self.plan(composition, scope, within, &mut groups)?;
        Ok(groups.all)
    }

    fn plan(
        &mut self,
        composition: &'a Composition,
        scope: &Scope<'a>,
        within: &Name,
        groups: &mut Groups<'a>,
    ) -> Evaluated<()> {
        let globals = &self.model.globals;
        self.deeper(within, |compiler| match composition {
            Composition::Process(reference) => {
                let instance = compiler.instance(reference, scope)?;
                let name = instance.name.clone();
                let components = match is_transparent(instance.process) {
                    true => compiler.flattened(&instance)?,
                    false => vec![Planned::of(instance)],
                };
                if components.is_empty() { Ok(()) } else { groups.push(Group { name, components }, within) }
            }
            Composition::If { condition, then, otherwise } => {
                let taken = if globals.holds(condition, scope)? { then } else { otherwise };
                compiler.plan(taken, scope, within, groups)
            }
            Composition::Parallel(members) => {
                members.iter().try_for_each(|member| compiler.plan(member, scope, within, groups))
            }
            Composition::Forall(ranges, inner) => {
                globals.each_label(ranges, scope, &mut |_, scope| compiler.plan(inner, scope, within, groups))
            }
            Composition::Labelled(labels, inner) => globals.each_label(labels, scope, &mut |label, scope| {
                let renaming = Rc::new(Renaming::prefixing(vec![label.into()]));
                for Group { name, mut components } in compiler.groups(inner, scope, within)? {
                    for component in &mut components {
                        component.renamings.push(Rc::clone(&renaming));
                        component.labels.insert(0, label.into());
                    }
                    groups.push(Group { name: format!("{label}:{name}"), components }, within)?;
                }
                Ok(())
            }),
            Composition::Shared(labels, inner) => {
                let (inner, users) = (compiler.groups(inner, scope, within)?, globals.labels(labels, scope)?);
                if users.is_empty() {
                    return inner.into_iter().try_for_each(|group| groups.push(group, within));
                }
                let more = if users.len() > MAX_NAMED_USERS { ",..." } else { "" };
                let sharing = format!("{{{}{more}}}::", users.iter().take(MAX_NAMED_USERS).join(","));
                let renaming = compiler.planned(Renaming::prefixing(users));
                inner.into_iter().try_for_each(|mut group| {
                    group.components.iter_mut().for_each(|each| each.sharing.insert_str(0, &sharing));
                    groups.push(compiler.under(&renaming, group, within)?, within)
                })
            }
            Composition::Relabelled(relabels, inner) => {
                let inner = compiler.groups(inner, scope, within)?;
                let renaming = compiler.planned(globals.relabelling(relabels, scope)?);
                inner.into_iter().try_for_each(|group| {
                    let group = compiler.ready_for(&renaming, group, within)?;
                    groups.push(compiler.under(&renaming, group, within)?, within)
                })
            }
        })
    }

    fn planned(&mut self, renaming: Renaming) -> Rc<Renaming> {
        self.renamed.planned += renaming.label_count();
        Rc::new(renaming)
    }

    /// Leaves the renaming for later, unless such renamings would fill the memory.
    fn under(&mut self, renaming: &Rc<Renaming>, group: Group<'a>, within: &Name) -> Evaluated<Group<'a>> {
        let Group { name, mut components } = group;
        components.iter_mut().for_each(|each| each.renamings.push(Rc::clone(renaming)));
        if self.renamed.planned > MAX_PLANNED_LABELS {
            components = self.built(components, within)?.into_iter().map(Planned::from_built).collect();
        }
        Ok(Group { name, components })
    }

    /// Composes the group, if the relabelling would make two of its actions one.
    fn ready_for(&mut self, relabelling: &Renaming, group: Group<'a>, within: &Name) -> Evaluated<Group<'a>> {
        if group.components.len() == 1 {
            return Ok(group);
        }
        let Group { name, components } = group;
        let network = Network::new(&name, self.built(components, within)?);
        let labels = self.new_labels(&network.alphabet(), relabelling, within)?;
        let components = match labels.iter().map(|(label, _)| label).all_unique() {
            true => network.components,
            false => vec![self.nested(network, Reduction::None, within)?],
        };
        Ok(Group { name, components: components.into_iter().map(Planned::from_built).collect() })
    }

    fn built(&mut self, planned: Vec<Planned<'a>>, within: &Name) -> Evaluated<Vec<Component>> {
        let (mut originals, mut label_count) = (Vec::new(), 0_usize);
        for Planned { origin, renamings, labels, sharing } in planned {
            let component = match origin {
                Origin::Instance(instance) => self.component(&instance)?,
                Origin::Built(component) => component,
            };
            let made = fewest_labels(&component.lts.alphabet, renamings.iter().map(|renaming| &**renaming));
            label_count = label_count.saturating_add(made);
            self.renamed.check_room(label_count, within)?;
            originals.push((Component { labels, sharing, ..component }, renamings));
        }
        let renamed = |(mut component, renamings): (Component, Vec<Rc<Renaming>>)| {
            for renaming in renamings {
                let labels = self.new_labels(&component.lts.alphabet, &renaming, within)?;
                match &mut component.makeup {
                    Makeup::Plain => {}
                    Makeup::Property(it) => it.renamings.extend(renaming.described(&component.lts.alphabet)),
                    Makeup::Composed(_, renamings) => renamings.push(labels.as_slice().into()),
                }
                component.lts = Arc::new(self.with_labels(&component.lts, labels)?);
            }
            Ok(component)
        };
        originals.into_iter().map(renamed).collect()
    }
}
