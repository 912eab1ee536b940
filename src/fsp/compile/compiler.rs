//! Instantiates the processes of a model, each once.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::evaluate::Evaluated;
use super::model::Model;
use super::rename::Renamed;
use super::scope::{Scope, Value};
use crate::fsp::limits::Limits;
use crate::fsp::lts::Lts;
use crate::fsp::nested::{Makeup, Requirement};
use crate::fsp::network::{Component, Network};
use crate::fsp::syntax::ast::{Body, Name, Process, Reference};
use crate::text::{Diagnostic, Diagnostics, counted};

/// Of compositions and formulas inside others, those of recursive definitions included.
const MAX_DEPTH: usize = 500;

/// A process with values for its parameters.
pub(super) struct Instance<'a> {
    pub process: &'a Process,
    /// With the arguments, if any were written.
    pub name: String,
    pub scope: Scope<'a>,
}

pub struct Compiler<'a> {
    pub(super) model: &'a Model,
    pub(super) limits: Limits<'a>,
    /// By the place of the definition and the name of the instance.
    compiled: FxHashMap<(usize, String), Component>,
    pub(super) depth: usize,
    pub(super) renamed: Renamed,
    warnings: &'a mut Diagnostics,
    warned_at: FxHashSet<usize>,
}

impl<'a> Compiler<'a> {
    pub fn new(model: &'a Model, limits: Limits<'a>, warnings: &'a mut Diagnostics) -> Self {
        Self {
            model,
            limits,
            compiled: FxHashMap::default(),
            depth: 0,
            renamed: Renamed::default(),
            warnings,
            warned_at: FxHashSet::default(),
        }
    }

    /// The process that a user names, as `NAME` or `NAME(arguments)`.
    pub fn network(&mut self, requested: &str) -> Evaluated<Network> {
        let (process, reference) = self.model.requested(requested)?;
        let instance = self.bind(process, &reference, &Scope::default())?;
        self.network_of(&instance)
    }

    pub(super) fn instance(&self, reference: &Reference, scope: &Scope) -> Evaluated<Instance<'a>> {
        self.bind(self.model.process(&reference.name)?, reference, scope)
    }

    pub(super) fn bind(
        &self,
        process: &'a Process,
        reference: &Reference,
        caller: &Scope,
    ) -> Evaluated<Instance<'a>> {
        let (Reference { name, arguments }, globals) = (reference, &self.model.globals);
        if !arguments.is_empty() && arguments.len() != process.parameters.len() {
            let wanted = counted(process.parameters.len(), "argument");
            let message = format!("`{}` takes {wanted}, not {}", name.text, arguments.len());
            return Err(Diagnostic::error(message).at(&name.span).into());
        }
        let values: Vec<Value> =
            arguments.iter().map(|argument| globals.value(argument, caller)).try_collect()?;
        let mut scope = Scope::default();
        for (position, (parameter, default)) in process.parameters.iter().enumerate() {
            let value = values
                .get(position)
                .cloned()
                .map_or_else(|| globals.value(default, &Scope::default()), Ok)?;
            scope = scope.with(&parameter.text, value);
        }
        let name = if values.is_empty() {
            name.text.clone()
        } else {
            format!("{}({})", name.text, values.iter().join(","))
        };
        Ok(Instance { process, name, scope })
    }

    /// The instance as one transition system.
    pub(super) fn component(&mut self, instance: &Instance<'a>) -> Evaluated<Component> {
        let name = &instance.process.name;
        let key = (name.span.range.start, instance.name.clone());
        if let Some(component) = self.compiled.get(&key) {
            return Ok(component.clone());
        }
        let plain = |lts: Lts| Component::new(&instance.name, Arc::new(lts));
        let mut component = self.deeper(name, |compiler| match &instance.process.body {
            Body::Primitive(primitive) => compiler.primitive(instance, primitive).map(plain),
            Body::Composite { .. } => compiler.composed(instance),
            Body::Formula(role, _) => compiler.formula_as_process(instance, *role).map(plain),
            Body::Imported(path) => compiler.imported(path).map(plain),
        })?;
        if instance.process.modifiers.property {
            let (place, definition) = (name.span.clone(), self.model.glossary.in_full(name).into());
            component.makeup = Makeup::Property(Requirement { place, definition, renamings: Vec::new() });
        }
        self.compiled.insert(key, component.clone());
        Ok(component)
    }

    /// A warning for each property of the file that no network so far has composed.
    pub fn uncomposed_properties(&self, whole: &str) -> Vec<Diagnostic> {
        let composed: FxHashSet<usize> = self.compiled.keys().map(|(place, _)| *place).collect();
        let warning = |Name { text, span }: &Name| {
            Diagnostic::warning(format!("property {text} is not checked, since {whole} does not compose it"))
                .at(span)
                .help(format!("to check it, explore a composite such as `||CHECKED = ({whole} || {text}).`"))
        };
        self.model
            .property_names()
            .filter(|name| !composed.contains(&name.span.range.start))
            .map(warning)
            .collect()
    }

    pub(super) fn deeper<T>(
        &mut self,
        within: &Name,
        inner: impl FnOnce(&mut Self) -> Evaluated<T>,
    ) -> Evaluated<T> {
        self.descend(within)?;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    /// The caller gives the level back.
    pub(super) fn descend(&mut self, within: &Name) -> Evaluated<()> {
        self.limits.check(0)?;
        if self.depth == MAX_DEPTH {
            let error =
                Diagnostic::error(format!("`{}` unfolds more than {MAX_DEPTH} levels deep", within.text));
            return Err(error
                .at(&within.span)
                .help("a definition that contains itself needs a case that does not")
                .into());
        }
        self.depth += 1;
        Ok(())
    }

    /// Once for each place, however many instances it has.
    pub(super) fn warn(&mut self, place: &Name, warning: impl FnOnce() -> Diagnostic) {
        if self.warned_at.insert(place.span.range.start) {
            self.warnings.push(warning().at(&place.span));
        }
    }
}
