//! The parts of `no error`: each property, and each other process that can err, by itself.
//!
//! A search for some parts *excuses* the others: a property then allows all of its actions, and another process
//! stops where it would err. Neither changes what is enabled before, so the search meets the errors of its own
//! parts exactly, even those behind another's. If it meets none, all of its parts hold. Otherwise the nearest
//! error is a shortest one of the part to blame, and the next search goes without that part.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::explore::{Check, claim, error, no_counterexample};
use super::limits::{Limit, Limits};
use super::lts::{Alphabet, ERROR, Label, Lts};
use super::nested::{Makeup, Requirement};
use super::network::{Component, Network};
use super::product::Product;
use super::space::StateSpace;
use crate::text::Diagnostic;
use crate::verdict::{ClaimResult, Counterexample, Decision};

struct Part {
    /// With the labels of the composites around it.
    component: Component,
    /// Short of those, if it is the only instance of its process.
    name: String,
    /// Whether a process that is no property takes part in one of its actions.
    is_attached: bool,
}

impl Part {
    fn requirement(&self) -> Option<&Requirement> {
        match &self.component.makeup {
            Makeup::Property(requirement) => Some(requirement),
            _ => None,
        }
    }

    fn result(&self, decision: Result<Decision, Limit>) -> ClaimResult {
        let part_of = Some(Check::Error.claim());
        let Some(Requirement { place, definition, renamings }) = self.requirement() else {
            return ClaimResult { part_of, ..claim(format!("no error in {}", self.name), decision) };
        };
        let instance = Some(&self.component.instance).filter(|instance| instance.contains('('));
        let uses = instance.into_iter().chain(renamings).join(" ");
        ClaimResult {
            part_of,
            place: Some(place.clone()),
            definition: Some(match uses.is_empty() {
                true => definition.to_string(),
                false => format!("{definition} composed as {uses}"),
            }),
            ..claim(format!("property {}", self.name), decision)
        }
    }
}

pub struct Parts {
    network: Network,
    /// In the order of the components, depth first.
    parts: Vec<Part>,
}

impl Parts {
    pub fn of(network: &Network) -> Self {
        let (components, is_attached): (Vec<_>, Vec<_>) =
            collect(network).into_iter().map(|found| (found.component, found.is_attached)).unzip();
        let flat = Network::new(&network.name, components);
        let instances = flat.components.iter().counts_by(Component::process);
        let parts = itertools::izip!(&flat.components, flat.component_names(), is_attached).map(
            |(component, name, is_attached)| Part {
                name: if instances[component.process()] > 1 { name } else { component.process().to_owned() },
                component: component.clone(),
                is_attached,
            },
        );
        let mut parts = parts.collect_vec();
        // Of one plain process alone, `no error` says all.
        if matches!(&parts[..], [only] if only.requirement().is_none()) {
            parts.clear();
        }
        Self { network: network.clone(), parts }
    }

    /// Of the properties whose verdict says nothing about the rest.
    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        let is_alone =
            matches!(&self.network.components[..], [Component { makeup: Makeup::Property(_), .. }]);
        self.parts.iter().filter(move |_| !is_alone).filter_map(|part| {
            let (place, name) = (&part.requirement()?.place, &part.name);
            let warning = if !part.is_attached {
                let whole = &self.network.name;
                Diagnostic::warning(format!("property {name} shares no action with the rest of {whole}"))
                    .help("it watches nothing; check the spelling and the labels of its actions, and what is hidden")
            } else if !part.component.lts.can_err() {
                Diagnostic::warning(format!("property {name} can never be violated"))
                    .help("it allows its actions in any order; `+ {action}` forbids one that it does not mention")
            } else {
                return None;
            };
            Some(warning.at(place))
        })
    }

    /// The network in which nothing errs, so that no failure cuts a run short.
    pub fn all_excused(&self, limits: &Limits) -> Result<Network, Limit> {
        excusing(&self.network, &[], 0, limits)
    }

    /// `whole` is the search in which nothing is excused.
    pub fn decide(&self, whole: &StateSpace, limits: &Limits) -> Vec<ClaimResult> {
        let mut decisions = vec![Ok(Decision::default()); self.parts.len()];
        let mut pending = Vec::new();
        let all = (0..self.parts.len()).collect_vec();
        if !all.is_empty() {
            self.judge(whole, all, &mut decisions, &mut pending);
        }
        while let Some(watched) = pending.pop() {
            let search = limits.check(0).and_then(|()| excusing(&self.network, &watched, 0, limits));
            match search.map(Product::new) {
                Ok(product) => {
                    let space = StateSpace::until_error(&product, limits);
                    self.judge(&space, watched, &mut decisions, &mut pending)
                }
                Err(limit) => watched.iter().for_each(|&part| decisions[part] = Err(limit)),
            }
        }
        self.parts.iter().zip(decisions).map(|(part, decision)| part.result(decision)).collect()
    }

    /// Decides what one search can of its `watched` parts, which are sorted. The others become `pending`.
    fn judge(
        &self,
        space: &StateSpace,
        watched: Vec<usize>,
        decisions: &mut [Result<Decision, Limit>],
        pending: &mut Vec<Vec<usize>>,
    ) {
        let Some(state) = space.first_erring else {
            return watched.iter().for_each(|&part| decisions[part] = Ok(no_counterexample(space)));
        };
        let (product, packed) = (space.product, space.states.get(state));
        let label = product.alphabet.label(space.action_between(state, ERROR));
        let ranges = part_ranges(&self.network, 0).collect_vec();
        let culprit = product.erring_components(packed, label).next().expect("some component took the step");
        let (suspects, mut others): (Vec<_>, Vec<_>) =
            watched.iter().copied().partition(|part| ranges[culprit].contains(part));
        if let [part] = suspects[..] {
            let mut decision = error(space, state, Some((culprit, &self.parts[part].name)));
            if let Some(Counterexample::Trace(trace)) = &mut decision.counterexample {
                let states = std::mem::take(&mut trace.states).into_iter().zip(&self.network.components);
                for (index, (mut shown, component)) in states.enumerate() {
                    match component.makeup {
                        Makeup::Property(_) if watched.binary_search(&ranges[index].start).is_err() => {
                            continue;
                        }
                        Makeup::Plain if product.local(packed, index) == component.lts.states().end => {
                            shown.state = "ERROR".into()
                        }
                        _ => {}
                    }
                    trace.states.push(shown);
                }
            }
            decisions[part] = Ok(decision);
        } else {
            assert!(!suspects.is_empty(), "an excused process cannot err");
            let (one, other) = suspects.split_at(suspects.len() / 2);
            others = others.into_iter().merge(other.iter().copied()).collect();
            pending.push(one.to_vec());
        }
        pending.extend(Some(others).filter(|others| !others.is_empty()));
    }
}

/// The numbers of the parts in each component.
fn part_ranges(network: &Network, mut next: usize) -> impl Iterator<Item = Range<usize>> {
    network.components.iter().map(move |component| {
        let start = next;
        next += component.part_count();
        start..next
    })
}

/// The network in which only the `watched` parts can err. Its own parts are numbered from `first`.
fn excusing(network: &Network, watched: &[usize], first: usize, limits: &Limits) -> Result<Network, Limit> {
    let mut excused = network.clone();
    for (component, range) in excused.components.iter_mut().zip(part_ranges(network, first)) {
        let position = |number: usize| watched.partition_point(|&part| part < number);
        if position(range.end) - position(range.start) == range.len() {
            continue;
        }
        component.lts = Arc::new(match &component.makeup {
            Makeup::Plain => component.lts.stopping_at_errors()?,
            Makeup::Property(_) => Lts::allowing(component.lts.alphabet.clone())?,
            Makeup::Composed(nested, renamings) => {
                let inner = excusing(&nested.network, watched, range.start, limits)?;
                let composed = nested.reduction.compose(inner, limits)?;
                renamings.iter().try_fold(composed, |lts, labels| lts.renamed(labels.to_vec()))?
            }
        });
    }
    Ok(excused)
}

struct Found {
    component: Component,
    is_attached: bool,
    /// Its actions that can still be shared, as the network at hand calls them.
    actions: Vec<Label>,
}

fn collect(network: &Network) -> Vec<Found> {
    if network.components.iter().all(|component| component.part_count() == 0) {
        return Vec::new();
    }
    let actors = network.components.iter().filter(|each| !matches!(each.makeup, Makeup::Property(_)));
    let sharers = actors.flat_map(|each| each.lts.alphabet.visible()).counts();
    let mut all = Vec::new();
    for component in network.components.iter().filter(|component| component.part_count() > 0) {
        let found = match &component.makeup {
            Makeup::Composed(nested, renamings) => {
                let visible = nested.network.visible_alphabet();
                let mut inner = collect(&nested.network);
                for found in &mut inner {
                    found.component.labels.splice(0..0, component.labels.iter().cloned());
                    found.component.sharing.insert_str(0, &component.sharing);
                    let mut alphabet = visible.clone();
                    for labels in renamings {
                        let own: FxHashSet<_> =
                            found.actions.iter().filter_map(|it| alphabet.find(it)).collect();
                        let renamed = labels.iter().filter(|(_, old)| own.contains(old));
                        found.actions = renamed.map(|(new, _)| new.clone()).collect();
                        alphabet = Alphabet::new(labels.iter().map(|(new, _)| new.clone()));
                    }
                }
                inner
            }
            _ => {
                let actions = component.lts.alphabet.visible().to_vec();
                vec![Found { component: component.clone(), is_attached: false, actions }]
            }
        };
        let itself = usize::from(!matches!(component.makeup, Makeup::Property(_)));
        for mut found in found {
            found.is_attached |=
                found.actions.iter().any(|it| sharers.get(it).is_some_and(|&all| all > itself));
            found.actions.retain(|action| !network.hidden.contains(action));
            all.push(found);
        }
    }
    all
}
