//! Looks up names and checks types. Items may stand in any order.
//!
//! A function here that finds a fault reports it and returns `None` or a harmless stand-in, so that
//! one run finds them all. The [`Spec`] is only used if nothing was reported.

mod bulk;
mod claim;
mod formula;
mod grammar;
mod look;
mod scope;
mod system;
mod terms;
mod wording;

use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;

use super::*;
use crate::syntax::ast::{self, Item, Name};
use crate::syntax::wrong_arity;
use crate::text::{Diagnostic, Diagnostics, Source, counted};

/// Of defines that call defines, and of patterns that use patterns.
const MAX_CALL_DEPTH: usize = 100;

pub fn resolve(
    items: &[Item],
    main: &Arc<Source>,
    settings: &[(String, i64)],
    diagnostics: &mut Diagnostics,
) -> Spec {
    let mut resolver = Resolver {
        spec: Spec::default(),
        diagnostics,
        constants: Namespace::new("constant"),
        predicates: Namespace::new("relation"),
        styles: Namespace::new("style"),
        properties: Namespace::new("property"),
        rules: Namespace::new("rule"),
        architectures: Namespace::new("architecture"),
        systems: Namespace::new("system"),
        defines: IndexMap::new(),
        parameters_in_columns: IndexVec::new(),
        calling: Vec::new(),
        has_broken_grammar: false,
        expansion: 0,
    };
    items.iter().for_each(|item| resolver.declare(item, settings));
    let styles = items.iter().filter(|item| matches!(item, Item::Style { .. }));
    let claims = items.iter().filter(|item| matches!(item, Item::Claim(_)));
    let systems = items.iter().filter(|item| matches!(item, Item::System(_)));
    let others =
        items.iter().filter(|item| !matches!(item, Item::Style { .. } | Item::System(_) | Item::Claim(_)));
    for item in others.chain(styles).chain(systems).chain(claims) {
        if resolver.has_given_up() {
            break;
        }
        resolver.build(item, main);
    }
    resolver.spec
}

/// What the name before a bracket can stand for, nonterminals aside.
#[derive(Clone, Copy)]
enum Predicate<'a> {
    Relation(RelationId),
    Pattern(&'a ast::Pattern),
    Define(&'a ast::Define),
}

struct Namespace<T> {
    noun: &'static str,
    entries: IndexMap<String, (T, Span)>,
}

impl<T: Copy> Namespace<T> {
    fn new(noun: &'static str) -> Self {
        Self { noun, entries: IndexMap::new() }
    }

    fn declare(&mut self, name: &Name, meaning: T, diagnostics: &mut Diagnostics) {
        match self.entries.get(&name.text) {
            Some((_, first)) => diagnostics.push(
                Diagnostic::error(format!("`{}` is declared twice", name.text))
                    .at(&name.span)
                    .help(format!("the first is at {first}; rename or remove one")),
            ),
            None => drop(self.entries.insert(name.text.clone(), (meaning, name.span.clone()))),
        }
    }

    fn get(&self, name: &str) -> Option<T> {
        self.entries.get(name).map(|(meaning, _)| *meaning)
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    fn unknown(&self, name: &Name) -> Diagnostic {
        let error = Diagnostic::error(format!("unknown {} `{}`", self.noun, name.text)).at(&name.span);
        error.help("declare it, or `use` the file that does").suggest(&name.text, self.names())
    }

    fn find(&self, name: &Name) -> Result<T, Diagnostic> {
        self.get(&name.text).ok_or_else(|| self.unknown(name))
    }
}

struct Resolver<'a> {
    spec: Spec,
    diagnostics: &'a mut Diagnostics,
    constants: Namespace<ConstantId>,
    predicates: Namespace<Predicate<'a>>,
    styles: Namespace<StyleId>,
    properties: Namespace<PropertyId>,
    rules: Namespace<RuleId>,
    architectures: Namespace<ArchitectureId>,
    systems: Namespace<SystemId>,
    /// Those resolved so far, each with the length of its longest chain of calls.
    defines: IndexMap<&'a str, (DefineId, usize)>,
    /// For each define, the variables that it puts in a column.
    parameters_in_columns: IndexVec<DefineId, rustc_hash::FxHashSet<VariableId>>,
    /// The defines or patterns being worked through, outermost first.
    calling: Vec<&'a str>,
    has_broken_grammar: bool,
    /// The size of all terms so far, with patterns expanded.
    expansion: usize,
}

impl<'a> Resolver<'a> {
    fn has_given_up(&self) -> bool {
        self.diagnostics.is_full() || self.expansion > terms::MAX_EXPANSION
    }

    fn report<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|error| self.diagnostics.push(error)).ok()
    }

    fn declare(&mut self, item: &'a Item, settings: &[(String, i64)]) {
        match item {
            Item::Constant { name, value } => {
                let setting = settings.iter().rfind(|(set, _)| *set == name.text);
                self.spec.constant_names.push(name.text.clone());
                let id = self.spec.constants.push(setting.map_or(*value, |(_, value)| *value));
                self.constants.declare(name, id, self.diagnostics);
            }
            Item::Relations(relations) => {
                for ast::Relation { name, columns, is_set } in relations {
                    let columns =
                        columns.iter().map(|(name, sort)| Column { name: name.text.clone(), sort: *sort });
                    let id = self.spec.relations.push(Relation {
                        name: name.text.clone(),
                        columns: columns.collect(),
                        is_set: *is_set,
                    });
                    self.predicates.declare(name, Predicate::Relation(id), self.diagnostics);
                }
            }
            Item::Pattern(pattern) => {
                self.predicates.declare(&pattern.name, Predicate::Pattern(pattern), self.diagnostics)
            }
            Item::Define(define) => {
                self.predicates.declare(&define.name, Predicate::Define(define), self.diagnostics)
            }
            _ => {}
        }
    }

    fn build(&mut self, item: &'a Item, main: &Arc<Source>) {
        match item {
            Item::Drawing(drawing) => self.drawing(drawing),
            Item::Pattern(pattern) => self.check_pattern(pattern),
            Item::Define(define) => drop(self.define(define, &define.name)),
            Item::Property { name, formula, wording } => {
                let (variables, formula) = self.closed_formula(&[], formula);
                let property =
                    Property { name: name.text.clone(), variables, formula, span: name.span.clone() };
                if let Some(wording) = wording
                    && let Some(wording) = self.report(wording::resolve(wording, &property, &self.spec))
                {
                    self.spec.wordings.insert(self.spec.properties.next_idx(), wording);
                }
                self.properties.declare(name, self.spec.properties.push(property), self.diagnostics);
            }
            Item::Grammar(grammar) => {
                let resolved = self.grammar(grammar);
                let style =
                    Style { name: resolved.name.clone(), views: vec![self.spec.grammars.push(resolved)] };
                self.styles.declare(&grammar.name, self.spec.styles.push(style), self.diagnostics);
            }
            Item::Rule(rule) => {
                let resolved = self.rule(rule);
                self.rules.declare(&rule.name, self.spec.rules.push(resolved), self.diagnostics);
            }
            Item::Architecture { name, terms } => {
                let resolved = self.architecture(name, terms);
                self.architectures.declare(name, self.spec.architectures.push(resolved), self.diagnostics);
            }
            Item::Style { name, views } => self.style(name, views),
            Item::System(system) => {
                let resolved = self.system(system);
                self.systems.declare(&system.name, self.spec.systems.push(resolved), self.diagnostics);
            }
            Item::Claim(claim) => {
                let claims = self.claims(claim);
                if Arc::ptr_eq(&claim.span.source, main) {
                    self.spec.claims.extend(claims);
                }
            }
            _ => {}
        }
    }

    /// A view may be an earlier style, which stands for its grammars.
    fn style(&mut self, name: &Name, parts: &[Name]) {
        let mut views = Vec::new();
        for part in parts {
            if let Some(style) = self.report(self.styles.find(part)) {
                views.extend(&self.spec.styles[style].views);
            }
        }
        let style = Style { name: name.text.clone(), views: views.into_iter().unique().collect() };
        self.styles.declare(name, self.spec.styles.push(style), self.diagnostics);
    }

    /// Notes that `name` is being worked through, unless that is recursion. The caller pops `calling`.
    fn enter(&mut self, name: &'a str, used: &Name) -> Result<(), Diagnostic> {
        if let Some(first) = self.calling.iter().position(|&open| open == name) {
            let cycle = self.calling[first..].iter().chain([&name]).join(" -> ");
            let error = Diagnostic::error(format!("`{name}` is recursive: {cycle}")).at(&used.span);
            return Err(error.help("only a grammar or a define may be recursive"));
        }
        if self.calling.len() >= MAX_CALL_DEPTH {
            return Err(too_deep(used));
        }
        self.calling.push(name);
        Ok(())
    }

    fn check_distinct(&mut self, names: &[Name], help: &str) {
        for name in names.iter().duplicates_by(|name| &name.text) {
            let error = Diagnostic::error(format!("`{}` is named twice here", name.text));
            self.diagnostics.push(error.at(&name.span).help(help));
        }
    }

    fn check_relation_arity(&self, atom: &ast::Atom, relation: RelationId) -> Result<(), Diagnostic> {
        check_arity(atom, self.spec.relations[relation].columns.iter().map(|column| &column.name))
    }
}

fn too_deep(used: &Name) -> Diagnostic {
    let error =
        Diagnostic::error(format!("`{}` starts a chain of more than {MAX_CALL_DEPTH} calls", used.text));
    error.at(&used.span).help("write some of them out in place")
}

fn check_arity<'n>(
    atom: &ast::Atom,
    parameters: impl ExactSizeIterator<Item = &'n String>,
) -> Result<(), Diagnostic> {
    if parameters.len() == atom.arguments.len() {
        return Ok(());
    }
    Err(wrong_arity(&atom.name.text, parameters, atom.arguments.len()).at(&atom.span))
}

fn sort_noun(sort: Sort) -> &'static str {
    match sort {
        Sort::Node => "a node",
        Sort::Int => "an int",
        Sort::Text => "a text",
    }
}

fn wrong_sort(span: &Span, found: Sort, wanted: Sort) -> Diagnostic {
    let (found_noun, wanted_noun) = (sort_noun(found), sort_noun(wanted));
    let error =
        Diagnostic::error(format!("`{}` is {found_noun}, but {wanted_noun} is needed here", span.text()));
    error.at(span).help(match wanted {
        Sort::Node => "a node is a variable or a name, in quotes if it is no identifier",
        Sort::Int => "use a number, a constant, a count, or a variable of an `int` column",
        Sort::Text => "use text in double quotes, or a variable of a `text` column",
    })
}
