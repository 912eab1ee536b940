//! The definitions of a file.

use std::sync::Arc;

use itertools::Itertools;

use super::evaluate::{Evaluated, Globals, Named};
use super::glossary::Glossary;
use super::scope::{Scope, Value};
use crate::budget::Budget;
use crate::fsp::aut::Reading;
use crate::fsp::lts::written;
use crate::fsp::progress::ProgressProperty;
use crate::fsp::syntax::ast::{Body, Definition, Fluent, Name, Process, Progress, Reference, Role};
use crate::fsp::syntax::{self, Dialect};
use crate::text::{Diagnostic, Source, Span, normalised};

/// Of the labels in all sets and progress properties of a file.
const MAX_DECLARED_LABELS: usize = 4_000_000;

pub struct Model {
    source: Arc<Source>,
    pub(super) globals: Globals,
    pub(super) glossary: Glossary,
    primitives: Named<Process>,
    /// As in LTSA, one may share its name with a primitive process.
    composites: Named<Process>,
    pub progress: Vec<ProgressProperty>,
    /// Or why each cannot be used.
    pub(super) fluents: Named<Result<Fluent, Diagnostic>>,
    assertions: Named<Process>,
    /// Each `constraint` and `ltl_property`.
    constraints: Named<Process>,
    /// The user's word on the label `i` in imported files.
    pub reading_of_i: Option<Reading>,
    /// Whether it has a label `i` of its own.
    pub(super) names_i: bool,
}

fn define<T>(table: &mut Named<T>, name: &Name, value: T) -> Result<(), Diagnostic> {
    match table.insert(name.text.clone(), value) {
        None => Ok(()),
        Some(_) => Err(defined_twice(name)),
    }
}

fn defined_twice(name: &Name) -> Diagnostic {
    Diagnostic::error(format!("`{}` is defined twice", name.text)).at(&name.span)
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
        let (mut fluents, mut assertions, mut constraints) =
            (Named::default(), Named::default(), Named::default());
        let mut label_count = 0;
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
                Definition::Process(mut process @ Process { body: Body::Formula(role, _), .. }) => {
                    let table = if role == Role::Assertion { &mut assertions } else { &mut constraints };
                    if table.contains_key(&process.name.text) {
                        process.body = Body::Formula(role, Err(defined_twice(&process.name)));
                    }
                    table.insert(process.name.text.clone(), process);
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
                Definition::Fluent(name, fluent) => {
                    let fluent =
                        if fluents.contains_key(&name.text) { Err(defined_twice(&name)) } else { fluent };
                    fluents.insert(name.text, fluent);
                }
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
            fluents,
            assertions,
            constraints,
            reading_of_i: None,
            names_i,
        })
    }

    pub fn workspace(&self) -> &crate::text::Workspace {
        &self.source.workspace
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
        let process = self.composites.get(name).or(self.primitives.get(name)).or(self.constraints.get(name));
        Ok((process.ok_or_else(|| self.no_process(name))?, reference))
    }

    pub(super) fn process(&self, name: &Name) -> Result<&Process, Diagnostic> {
        let tables = [&self.primitives, &self.composites, &self.constraints];
        tables.into_iter().find_map(|table| table.get(&name.text)).ok_or_else(|| {
            let error = match self.assertions.contains_key(&name.text) {
                true => Diagnostic::error(format!("the assertion `{}` cannot be composed", name.text))
                    .help("check it with --assert, or declare it as an `ltl_property` or a `constraint`"),
                false => self.no_process(&name.text),
            };
            error.at(&name.span)
        })
    }

    pub(super) fn property_names(&self) -> impl Iterator<Item = &Name> {
        let processes =
            [&self.primitives, &self.composites, &self.constraints].into_iter().flat_map(Named::values);
        processes.filter(|process| process.modifiers.property).map(|process| &process.name)
    }

    pub fn assertion_names(&self) -> impl Iterator<Item = &Name> {
        self.assertions.values().map(|assertion| &assertion.name)
    }

    pub fn has_assertion(&self, requested: &str) -> bool {
        self.requested_assertion(requested).is_ok()
    }

    pub(super) fn requested_assertion(&self, text: &str) -> Result<(&Process, Reference), Diagnostic> {
        let name = text.split('(').next().unwrap_or_default().trim();
        let Some(assertion) = self.assertions.get(&*normalised(name)) else {
            let error = Diagnostic::error(format!("{} has no `assert {name}`", self.source.name));
            let known = || self.assertions.keys().map(String::as_str);
            let help = match self.constraints.contains_key(name) {
                true => "a `constraint` or an `ltl_property` takes effect where it is composed".into(),
                false if self.assertions.is_empty() => "it has no assertions".into(),
                false => format!("it has {}", known().take(30).join(", ")),
            };
            return Err(error.help(help).suggest(name, known()));
        };
        Ok((assertion, syntax::parse_reference(&Source::new("the command line", text))?))
    }

    /// One that another names.
    pub(super) fn formula(&self, name: &Name) -> Result<&Process, Diagnostic> {
        self.assertions
            .get(&name.text)
            .or(self.constraints.get(&name.text))
            .ok_or_else(|| self.no_formula(name))
    }

    pub(super) fn no_formula(&self, name: &Name) -> Diagnostic {
        let known = self.fluents.keys().chain(self.assertions.keys()).filter(|known| **known != name.text);
        Diagnostic::error(format!("there is no fluent or assertion `{}` of this form", name.text))
            .at(&name.span)
            .help("the name of an action starts with a small letter, and only a fluent has indices")
            .suggest(&name.text, known.map(String::as_str))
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
