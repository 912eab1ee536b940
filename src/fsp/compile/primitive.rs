//! A primitive process as a transition system.
//!
//! As in LTSA, every instance of every local process is built, reachable or not, so all of them add to the
//! alphabet; each point between two actions is a state of its own; and there is one STOP and one END.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::compiler::{Compiler, Instance};
use super::evaluate::Evaluated;
use super::rename::Renaming;
use super::scope::Scope;
use super::size::check_size;
use crate::fsp::determinise::determinise_and_minimise;
use crate::fsp::lts::{Alphabet, ERROR, Edge, Label, Lts, State, TAU, written};
use crate::fsp::minimise::minimise;
use crate::fsp::state_names::{Origin, StateNames};
use crate::fsp::syntax::ast::{Behaviour, Branch, Name, Primitive, Reference};
use crate::text::Diagnostic;

/// A state, or another name for one.
type Node = u32;
const STOP: Node = 0;
const END: Node = 1;
const START: Node = 2;

struct Builder<'a, 'c> {
    compiler: &'c mut Compiler<'a>,
    name: &'a Name,
    primitive: &'a Primitive,
    origins: Vec<Origin>,
    /// What each node stands for: itself, if it is a state.
    aliases: Vec<Node>,
    /// By name and indices, joined with dots so that an index which is a label can stand for several.
    locals: FxHashMap<String, Node>,
    labels: IndexSet<Label, FxBuildHasher>,
    /// Source, position in `labels`, target.
    edges: Vec<(Node, u32, Node)>,
    /// Branches still to build, from the action at a position on.
    pending: Vec<(Node, &'a Branch, usize, Scope<'a>)>,
}

impl<'a> Compiler<'a> {
    pub(super) fn primitive(&mut self, instance: &Instance<'a>, primitive: &'a Primitive) -> Evaluated<Lts> {
        let (Instance { process, scope, .. }, globals) = (instance, &self.model.globals);
        check_size(self.size(primitive, scope)?, &process.name)?;
        let mut lts = Builder::new(self, &process.name, primitive).build(scope)?;
        if !primitive.relabels.is_empty() {
            let relabelling = globals.relabelling(&primitive.relabels, scope)?;
            lts = self.renamed(&lts, &relabelling, &process.name)?;
        }
        if let Some(hidden) = globals.hidden(process.hiding.as_ref(), scope)? {
            lts = self.renamed(&lts, &Renaming::Hiding(hidden), &process.name)?;
        }
        if process.modifiers.property {
            require_deterministic(&lts, &process.name)?;
            lts = lts.into_property()?;
        }
        if process.modifiers.minimal {
            lts = minimise(&lts, &self.limits)?;
        }
        if process.modifiers.deterministic {
            lts = determinise_and_minimise(lts, &self.limits)?;
        }
        Ok(lts)
    }

    /// A process that another is to follow, and its END.
    pub(super) fn terminating(
        &mut self,
        reference: &Reference,
        scope: &Scope,
    ) -> Evaluated<(Arc<Lts>, State)> {
        let instance = self.instance(reference, scope)?;
        let lts = self.component(&instance)?.lts;
        let end = lts.end.ok_or_else(|| {
            Diagnostic::error(format!("`{}` never reaches END, so nothing can follow it", instance.name))
                .at(&reference.name.span)
        })?;
        Ok((lts, end))
    }
}

fn require_deterministic(lts: &Lts, name: &Name) -> Result<(), Diagnostic> {
    let reachable = lts.reachable();
    let mut states = lts.states().filter(|&state| reachable[state as usize]);
    let Some((state, action)) = states.find_map(|state| Some((state, lts.nondeterministic_action(state)?)))
    else {
        return Ok(());
    };
    let state = lts.names.describe(state);
    let cause = match action {
        TAU => format!("{state} has a hidden action"),
        _ => format!("in {state}, `{}` leads to two states", lts.alphabet.label(action)),
    };
    Err(Diagnostic::error(format!("the property `{}` is not deterministic: {cause}", name.text))
        .at(&name.span)
        .help("a composite `property ||NAME = ...` is made deterministic for you"))
}

impl<'a, 'c> Builder<'a, 'c> {
    fn new(compiler: &'c mut Compiler<'a>, name: &'a Name, primitive: &'a Primitive) -> Self {
        Self {
            compiler,
            name,
            primitive,
            origins: vec![Origin::Local("STOP".into()), Origin::Local("END".into())],
            aliases: vec![STOP, END],
            locals: FxHashMap::from_iter([("STOP".to_owned(), STOP), ("END".to_owned(), END)]),
            labels: IndexSet::default(),
            edges: Vec::new(),
            pending: Vec::new(),
        }
    }

    fn build(mut self, scope: &Scope<'a>) -> Evaluated<Lts> {
        let globals = &self.compiler.model.globals;
        let mut instances = Vec::new();
        for local in &self.primitive.locals {
            globals.each_label(&local.indices, scope, &mut |indices, scope| {
                let key = if indices.is_empty() {
                    local.name.text.clone()
                } else {
                    format!("{}.{indices}", local.name.text)
                };
                let name = written(&key);
                let node = self.node(Origin::Local(name.as_str().into()))?;
                if self.locals.insert(key, node).is_some_and(|earlier| earlier != END) {
                    let error = Diagnostic::error(format!("the local process `{name}` is defined twice"));
                    return Err(error.at(&local.name.span).into());
                }
                instances.push((node, &local.behaviour, scope.clone()));
                Ok(())
            })?;
        }
        for (node, behaviour, scope) in instances {
            self.aliases[node as usize] = self.behaviour(behaviour, &scope, &mut |_| Ok(node))?;
            while let Some((from, branch, position, scope)) = self.pending.pop() {
                self.step(from, branch, position, &scope)?;
            }
        }
        if let Some(extension) = &self.primitive.extension {
            self.labels.extend(globals.set(extension, scope)?.iter().cloned());
        }
        self.resolve_aliases();
        self.finish()
    }

    fn node(&mut self, origin: Origin) -> Evaluated<Node> {
        self.make_room(self.origins.len())?;
        let node = self.origins.len() as Node;
        self.origins.push(origin);
        self.aliases.push(node);
        Ok(node)
    }

    fn edge(&mut self, from: Node, label: Label, to: Node) -> Evaluated<()> {
        self.make_room(self.edges.len())?;
        self.edges.push((from, self.labels.insert_full(label).0 as u32, to));
        Ok(())
    }

    /// The size that was worked out beforehand may have been too low.
    fn make_room(&self, turn: usize) -> Evaluated<()> {
        check_size(self.origins.len() + self.edges.len(), self.name)?;
        Ok(self.compiler.limits.tick(turn)?)
    }

    /// The node where `behaviour` starts. `fresh` supplies one, if it needs one of its own.
    fn behaviour(
        &mut self,
        behaviour: &'a Behaviour,
        scope: &Scope<'a>,
        fresh: &mut dyn FnMut(&mut Self) -> Evaluated<Node>,
    ) -> Evaluated<Node> {
        let globals = &self.compiler.model.globals;
        match behaviour {
            Behaviour::Stop => Ok(STOP),
            Behaviour::End => Ok(self.locals["END"]),
            Behaviour::Error => Ok(ERROR),
            Behaviour::If { condition, then, otherwise } => {
                self.behaviour(if globals.holds(condition, scope)? { then } else { otherwise }, scope, fresh)
            }
            Behaviour::Local { name, indices } => {
                let mut key = name.text.clone();
                for index in indices {
                    key = format!("{key}.{}", globals.value(index, scope)?);
                }
                Ok(self.locals.get(&key).copied().unwrap_or_else(|| self.undefined(name, &key)))
            }
            Behaviour::Sequence { first, then } => {
                let then = self.behaviour(then, scope, fresh)?;
                first.iter().rev().try_fold(then, |then, reference| self.insert(reference, scope, then))
            }
            Behaviour::Choice(branches) => {
                let node = fresh(self)?;
                for branch in branches.iter().rev() {
                    if globals.is_open(branch, scope)? {
                        self.pending.push((node, branch, 0, scope.clone()));
                    }
                }
                Ok(node)
            }
        }
    }

    fn step(&mut self, from: Node, branch: &'a Branch, position: usize, scope: &Scope<'a>) -> Evaluated<()> {
        let globals = &self.compiler.model.globals;
        globals.each_label(&branch.actions[position], scope, &mut |label, scope| {
            let label = self.labels.get(label).cloned().unwrap_or_else(|| label.into());
            let mut fresh = |builder: &mut Self| builder.node(Origin::After(from, label.clone()));
            let to = match position + 1 == branch.actions.len() {
                true => self.behaviour(&branch.then, scope, &mut fresh)?,
                false => {
                    let to = fresh(self)?;
                    self.pending.push((to, branch, position + 1, scope.clone()));
                    to
                }
            };
            self.edge(from, label, to)
        })
    }

    fn undefined(&mut self, name: &Name, key: &str) -> Node {
        let (model, locals) = (self.compiler.model, &self.primitive.locals);
        self.compiler.warn(name, || {
            let warning = Diagnostic::warning(format!("`{}` is not defined, so it is ERROR", written(key)));
            if locals.iter().any(|local| local.name.text == name.text) {
                warning.help("its indices are outside those defined; if that is not meant, add a guard")
            } else if model.process_names().any(|process| process == name.text) {
                warning.help("that is a separate process; a local one follows a comma, not a full stop")
            } else {
                let names = locals.iter().map(|local| local.name.text.as_str());
                warning.suggest(&name.text, names.chain(["STOP", "END"]))
            }
        });
        ERROR
    }

    /// A copy of a terminating process that goes on at `then`. Returns its start.
    fn insert(&mut self, reference: &Reference, scope: &Scope<'a>, then: Node) -> Evaluated<Node> {
        let (lts, end) = self.compiler.terminating(reference, scope)?;
        if end == 0 {
            return Ok(then);
        }
        self.labels.extend(lts.alphabet.visible().iter().cloned());
        let start = self.origins.len() as Node;
        for state in lts.states() {
            let from = self.node(Origin::Unnamed)?;
            for &Edge { action, target } in lts.edges(state) {
                let to = match target {
                    ERROR => ERROR,
                    _ if target == end => then,
                    _ => start + target,
                };
                self.edge(from, lts.alphabet.label(action).clone(), to)?;
            }
        }
        Ok(start)
    }

    /// Points every alias at a state. A ring of aliases does nothing, so one of them becomes a state.
    fn resolve_aliases(&mut self) {
        let mut on_path = vec![false; self.aliases.len()];
        for mut node in 0..self.aliases.len() as Node {
            let mut path = Vec::new();
            while node != ERROR && self.aliases[node as usize] != node && !on_path[node as usize] {
                on_path[node as usize] = true;
                path.push(node as usize);
                node = self.aliases[node as usize];
            }
            for alias in path.into_iter().rev() {
                if node != ERROR && self.origins[node as usize] == Origin::Unnamed {
                    self.origins[node as usize] = self.origins[alias].clone();
                }
                on_path[alias] = false;
                self.aliases[alias] = node;
            }
        }
    }

    /// Unreachable local processes stay: an update may start a new component in one.
    fn finish(mut self) -> Evaluated<Lts> {
        let alphabet = Alphabet::new(self.labels.iter().cloned());
        let start = self.aliases[START as usize];
        if start == ERROR {
            return Ok(Lts::error(alphabet));
        }
        let mut is_kept: Vec<bool> =
            (0..).zip(&self.aliases).map(|(node, &alias)| node == alias && node >= START).collect();
        let resolve = |node: Node| if node == ERROR { ERROR } else { self.aliases[node as usize] };
        let named = self.locals.values().copied().filter(|&node| node >= START);
        for node in
            self.edges.iter().map(|edge| edge.2).chain(named).map(resolve).filter(|&node| node != ERROR)
        {
            is_kept[node as usize] = true;
        }
        let others = (0..self.aliases.len() as Node).filter(|&node| node != start && is_kept[node as usize]);
        let kept: Vec<Node> = std::iter::once(start).chain(others).collect();
        let mut numbers = vec![ERROR; self.aliases.len()];
        for (state, &node) in (0..).zip(&kept) {
            numbers[node as usize] = state;
        }
        let state = |node: Node| numbers.get(resolve(node) as usize).copied().unwrap_or(ERROR);

        let actions: Vec<_> = self.labels.iter().map(|label| alphabet.find(label).unwrap_or(TAU)).collect();
        self.edges.sort_unstable_by_key(|edge| numbers[edge.0 as usize]);
        let mut edges = self.edges.iter().peekable();
        let mut lts = Lts::new(alphabet);
        for &node in &kept {
            let row = std::iter::from_fn(|| edges.next_if(|edge| edge.0 == node));
            lts.push_state(
                row.map(|&(_, label, to)| Edge { action: actions[label as usize], target: state(to) }),
            )?;
        }
        lts.end = Some(state(END)).filter(|&end| end != ERROR && lts.reachable()[end as usize]);
        lts.is_bare_end = lts.end == Some(0);

        let origins = kept.iter().map(|&node| match &self.origins[node as usize] {
            Origin::After(before, label) => Origin::After(state(*before), label.clone()),
            other => other.clone(),
        });
        let locals =
            self.locals.values().filter_map(|&node| match (&self.origins[node as usize], state(node)) {
                (Origin::Local(name), state) if state != ERROR => Some((name.clone(), state)),
                _ => None,
            });
        let locals: FxHashMap<Label, State> = locals.collect();
        let first = self.name.text.as_str().into();
        lts.names = Arc::new(StateNames { origins: origins.collect(), first, locals });
        Ok(lts)
    }
}
