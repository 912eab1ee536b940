//! The definitions of a file, and the compiler that instantiates its processes.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::evaluate::{Evaluated, Globals, Named};
use super::glossary::Glossary;
use super::rename::Renamed;
use super::scope::{Scope, Value};
use crate::budget::Budget;
use crate::fsp::aut::Reading;
use crate::fsp::limits::Limits;
use crate::fsp::lts::{Lts, written};
use crate::fsp::nested::{Makeup, Requirement};
use crate::fsp::network::{Component, Network};
use crate::fsp::progress::ProgressProperty;
use crate::fsp::syntax::ast::{Body, Definition, Name, Process, Progress, Reference, Unchecked};
use crate::fsp::syntax::{self, Dialect};
use crate::text::{Diagnostic, Diagnostics, Source, Span, counted};

/// Of compositions inside compositions, those of recursive definitions included.
const MAX_DEPTH: usize = 500;
/// Of the labels in all sets and progress properties of a file.
const MAX_DECLARED_LABELS: usize = 4_000_000;

pub struct Model {
    source: Arc<Source>,
    pub(super) globals: Globals,
    glossary: Glossary,
    primitives: Named<Process>,
    /// As in LTSA, one may share its name with a primitive process.
    composites: Named<Process>,
    pub progress: Vec<ProgressProperty>,
    pub unchecked: Vec<Unchecked>,
    /// The user's word on the label `i` in imported files.
    pub reading_of_i: Option<Reading>,
    /// Whether it has a label `i` of its own.
    pub(super) names_i: bool,
}

fn define<T>(table: &mut Named<T>, name: &Name, value: T) -> Result<(), Diagnostic> {
    match table.insert(name.text.clone(), value) {
        None => Ok(()),
        Some(_) => Err(Diagnostic::error(format!("`{}` is defined twice", name.text)).at(&name.span)),
    }
}

impl Model {
    /// `settings` replace the values of the constants that they name.
    pub fn load(
        source: &Arc<Source>,
        dialect: Dialect,
        settings: &[(String, i64)],
        budget: Budget,
    ) -> Evaluated<Self> {
        let mut globals = Globals::new(budget);
        let (mut primitives, mut composites, mut declared) =
            (Named::default(), Named::default(), Named::default());
        let (mut unchecked, mut label_count) = (Vec::new(), 0);
        let scope = Scope::default();
        let (mut glossary, mut names_i) = (Glossary::default(), false);
        for (definition, wording) in syntax::parse(source, dialect)? {
            names_i |= wording.names_i;
            glossary.add(&definition, wording);
            match definition {
                Definition::Constant(name, expression) => {
                    let value = match settings.iter().rfind(|(set, _)| *set == name.text) {
                        Some(&(_, number)) => Value::Int(number),
                        None => globals.value(&expression, &scope)?,
                    };
                    glossary.evaluated(&name, format!("const {} = {value}", name.text));
                    define(&mut globals.constants, &name, value)?;
                }
                Definition::Range(name, low, high) => {
                    let bounds = globals.bounds(&low, &high, &scope)?;
                    glossary.evaluated(&name, format!("range {} = {}..{}", name.text, bounds.0, bounds.1));
                    define(&mut globals.ranges, &name, bounds)?;
                }
                Definition::Set(name, set) => {
                    let labels = globals.set(&set, &scope)?;
                    count_labels(&mut label_count, labels.len(), &name)?;
                    define(&mut globals.sets, &name, labels)?;
                }
                Definition::Process(process) => {
                    let is_composite = matches!(process.body, Body::Composite { .. });
                    define(
                        if is_composite { &mut composites } else { &mut primitives },
                        &process.name.clone(),
                        process,
                    )?;
                }
                Definition::Progress(progress) => define(&mut declared, &progress.name.clone(), progress)?,
                Definition::Unchecked(definition) => unchecked.push(definition),
            }
        }
        let mut progress = Vec::new();
        for declared in declared.values() {
            progress.extend(instances(
                &globals,
                declared,
                glossary.in_full(&declared.name).into(),
                &mut label_count,
            )?);
        }
        Ok(Self {
            source: Arc::clone(source),
            globals,
            glossary,
            primitives,
            composites,
            progress,
            unchecked,
            reading_of_i: None,
            names_i,
        })
    }

    pub fn constant_names(&self) -> impl Iterator<Item = &str> {
        self.globals.constants.keys().map(String::as_str)
    }

    pub(super) fn import_count(&self) -> usize {
        self.primitives.values().filter(|process| matches!(process.body, Body::Imported(_))).count()
    }

    /// The primitive processes, then the composite ones.
    pub fn process_names(&self) -> impl Iterator<Item = &str> {
        self.primitives.keys().chain(self.composites.keys()).map(String::as_str)
    }

    /// The last composite process, or else the last primitive one.
    pub fn default_process(&self) -> Result<&str, Diagnostic> {
        self.process_names()
            .last()
            .ok_or_else(|| Diagnostic::error(format!("{} defines no process", self.source.name)))
    }

    /// Where a process is defined. It may be given with arguments, as on the command line.
    pub fn place_of(&self, requested: &str) -> Option<Span> {
        self.requested(requested).ok().map(|(process, _)| process.name.span.clone())
    }

    /// A process on one line, with all that it uses.
    pub fn definition_of(&self, requested: &str) -> Option<String> {
        self.requested(requested).ok().map(|(process, _)| self.glossary.in_full(&process.name))
    }

    /// A user who names both a composite and a primitive process means the composite.
    pub(super) fn requested(&self, text: &str) -> Result<(&Process, Reference), Diagnostic> {
        if text.starts_with(char::is_lowercase) {
            return Err(self.no_process(text));
        }
        let reference =
            syntax::parse_reference(&Source::new("the command line", text.trim_start_matches('|')))?;
        let name = &reference.name.text;
        let process = self.composites.get(name).or(self.primitives.get(name));
        Ok((process.ok_or_else(|| self.no_process(name))?, reference))
    }

    pub(super) fn process(&self, name: &Name) -> Result<&Process, Diagnostic> {
        self.primitives.get(&name.text).or(self.composites.get(&name.text)).ok_or_else(|| {
            let error = match self.unchecked.iter().find(|formula| formula.name.text == name.text) {
                Some(formula) => {
                    Diagnostic::error(format!("the `{}` {} cannot be composed", formula.keyword, name.text))
                        .help("temporal logic is not supported; write it as a process or a `property`")
                }
                None => self.no_process(&name.text),
            };
            error.at(&name.span)
        })
    }

    fn no_process(&self, name: &str) -> Diagnostic {
        let error = Diagnostic::error(format!("{} defines no process `{name}`", self.source.name));
        let error = match self.process_names().next() {
            Some(_) => error.help(format!("it defines {}", self.process_names().take(30).join(", "))),
            None => error,
        };
        error.suggest(name, self.process_names())
    }
}

fn count_labels(total: &mut usize, more: usize, name: &Name) -> Result<(), Diagnostic> {
    *total += more;
    if *total <= MAX_DECLARED_LABELS {
        return Ok(());
    }
    let message = format!(
        "sets and progress properties have more than the limit of {MAX_DECLARED_LABELS} labels in all"
    );
    Err(Diagnostic::error(message).at(&name.span))
}

fn instances(
    globals: &Globals,
    progress: &Progress,
    definition: Arc<str>,
    label_count: &mut usize,
) -> Evaluated<Vec<ProgressProperty>> {
    let mut instances = Vec::new();
    globals.each_label(&progress.indices, &Scope::default(), &mut |indices, scope| {
        let name = &progress.name.text;
        let premise = progress.premise.as_ref().map(|premise| globals.labels(premise, scope)).transpose()?;
        let actions = globals.labels(&progress.actions, scope)?;
        count_labels(label_count, premise.as_ref().map_or(0, Vec::len) + actions.len(), &progress.name)?;
        let name = if indices.is_empty() { name.clone() } else { written(&format!("{name}.{indices}")) };
        let (place, definition) = (progress.name.span.clone(), Arc::clone(&definition));
        instances.push(ProgressProperty { name, premise, actions, place, definition });
        Ok(())
    })?;
    Ok(instances)
}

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

    fn bind(&self, process: &'a Process, reference: &Reference, caller: &Scope) -> Evaluated<Instance<'a>> {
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
        let properties = self.model.primitives.values().chain(self.model.composites.values());
        let names = properties.filter(|process| process.modifiers.property).map(|process| &process.name);
        let warning = |Name { text, span }: &Name| {
            Diagnostic::warning(format!("property {text} is not checked, since {whole} does not compose it"))
                .at(span)
                .help(format!("to check it, explore a composite such as `||CHECKED = ({whole} || {text}).`"))
        };
        names.filter(|name| !composed.contains(&name.span.range.start)).map(warning).collect()
    }

    pub(super) fn deeper<T>(
        &mut self,
        within: &Name,
        inner: impl FnOnce(&mut Self) -> Evaluated<T>,
    ) -> Evaluated<T> {
        self.limits.check(0)?;
        if self.depth == MAX_DEPTH {
            let error =
                Diagnostic::error(format!("`{}` unfolds more than {MAX_DEPTH} levels deep", within.text));
            return Err(error
                .at(&within.span)
                .help("a process that contains itself needs a case that does not")
                .into());
        }
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    /// Once for each place, however many instances it has.
    pub(super) fn warn(&mut self, place: &Name, warning: impl FnOnce() -> Diagnostic) {
        if self.warned_at.insert(place.span.range.start) {
            self.warnings.push(warning().at(&place.span));
        }
    }
}
