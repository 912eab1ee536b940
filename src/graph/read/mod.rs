//! Reads an architecture from a `.arch` file or from JSON facts.

mod arch;
mod json;
mod plain;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Datum, Graph};
use crate::spec::{MAX_MULTIPLICITY, Pattern, PatternArgument, RelationId, Sort, Spec};
use crate::syntax::{too_many, wrong_arity};
use crate::text::{Diagnostic, Diagnostics, Source};

const MAX_FACTS: usize = 200_000_000;
/// Of the facts and terms that multiplicities and patterns add, beyond one for each byte of the file.
const MAX_ADDED: usize = 20_000_000;
/// Of the terms that one use of a pattern expands to, and of patterns within patterns.
const MAX_EXPANSION: usize = 1_000_000;
const MAX_PATTERN_DEPTH: usize = 100;
/// Reading stops after this many.
const MAX_ERRORS: usize = 20;
/// How many values are interned together.
const BATCH: usize = 256;

impl Graph {
    /// The format is told by the content. Each fact remembers its line.
    pub fn read(spec: &Spec, source: &Arc<Source>) -> Result<Self, Diagnostics> {
        let mut builder = Builder::new(spec, source);
        match source.text.trim_start().bytes().next() {
            Some(b'[' | b'{') => json::read(&mut builder),
            _ => arch::read(&mut builder),
        }
        if builder.errors.has_errors() {
            return Err(builder.errors);
        }
        builder.flush();
        builder.graph.collapse_sets(spec);
        Ok(builder.graph)
    }
}

/// An argument before its column says what it is.
#[derive(Clone)]
struct Written<'a> {
    form: Form<'a>,
    place: Range<usize>,
}

#[derive(Clone)]
enum Form<'a> {
    /// A node, or a constant.
    Word(Cow<'a, str>),
    /// A node, or a text.
    Quoted(Cow<'a, str>),
    Int(i64),
}

/// An argument that fits its column.
enum Cell<'a> {
    Node(Cow<'a, str>),
    Int(i64),
    Text(Cow<'a, str>),
}

#[derive(Clone, Copy)]
enum Head<'a> {
    Relation(RelationId),
    Pattern(&'a Pattern),
}

/// Errors are rare and large, and results are returned for every token.
type Read<T> = Result<T, Box<Diagnostic>>;

/// Checks terms against the spec, and adds their facts to the graph.
struct Builder<'a> {
    spec: &'a Spec,
    source: &'a Arc<Source>,
    graph: Graph,
    errors: Diagnostics,
    heads: FxHashMap<&'a str, Head<'a>>,
    unknown_heads: FxHashSet<String>,
    facts: usize,
    /// What multiplicities and patterns have added.
    added: usize,
    /// The line at an offset. Terms come in order, so lines are counted once.
    line: usize,
    offset: usize,
    /// Facts that wait to be added, each with its copies and its line, and their arguments end to end.
    waiting: Vec<(RelationId, usize, usize)>,
    arguments: Vec<Cell<'a>>,
}

impl<'a> Builder<'a> {
    fn new(spec: &'a Spec, source: &'a Arc<Source>) -> Self {
        let relations =
            spec.relations.iter_enumerated().map(|(id, relation)| (&relation.name[..], Head::Relation(id)));
        let patterns = spec.patterns.iter().map(|pattern| (&pattern.name[..], Head::Pattern(pattern)));
        Self {
            spec,
            source,
            graph: Graph::new(spec),
            errors: Diagnostics::default(),
            heads: relations.chain(patterns).collect(),
            unknown_heads: FxHashSet::default(),
            facts: 0,
            added: 0,
            line: 1,
            offset: 0,
            waiting: Vec::new(),
            arguments: Vec::new(),
        }
    }

    #[cold]
    fn error(
        &self,
        place: Range<usize>,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Box<Diagnostic> {
        Box::new(Diagnostic::error(message).at(&self.source.span(place)).help(help))
    }

    fn has_given_up(&self) -> bool {
        self.errors.error_count() >= MAX_ERRORS || self.facts > MAX_FACTS || self.has_added_too_much()
    }

    fn has_added_too_much(&self) -> bool {
        self.added > MAX_ADDED + self.source.text.len()
    }

    /// `None` for a name that the spec lacks, which is reported the first time.
    fn head(&mut self, name: &str, place: Range<usize>) -> Option<Head<'a>> {
        let head = self.heads.get(name).copied();
        if head.is_none() && self.unknown_heads.insert(name.into()) {
            let message = format!("unknown relation `{}`", name.escape_debug());
            let error = self.error(place, message, "declare it in the spec with `relation`");
            self.errors.push(error.suggest(name, self.heads.keys().copied()));
        }
        head
    }

    fn move_to(&mut self, offset: usize) {
        let passed = &self.source.text.as_bytes()[self.offset..offset];
        self.line += passed.iter().filter(|&&byte| byte == b'\n').count();
        self.offset = offset;
    }

    /// Adds `copies` of the term that stands at `place`.
    fn term(
        &mut self,
        head: Head<'a>,
        arguments: &[Written<'a>],
        copies: i64,
        place: &Range<usize>,
    ) -> Read<()> {
        self.move_to(place.start);
        match (head, copies) {
            (Head::Relation(relation), 1) => self.fact(relation, arguments, 1, place),
            _ => self.expand(head, arguments, copies, place, 0, &mut 0),
        }
    }

    fn expand(
        &mut self,
        head: Head<'a>,
        arguments: &[Written<'a>],
        copies: i64,
        place: &Range<usize>,
        depth: usize,
        expanded: &mut usize,
    ) -> Read<()> {
        if !(0..=MAX_MULTIPLICITY).contains(&copies) {
            let help = format!("it must be between 0 and {MAX_MULTIPLICITY}");
            return Err(self.error(place.clone(), "this multiplicity is out of range", help));
        }
        self.added += match head {
            Head::Relation(_) => (copies as usize).saturating_sub(1),
            Head::Pattern(pattern) => pattern.terms.len(),
        };
        if self.has_added_too_much() {
            let message = format!("multiplicities and patterns add more than the limit of {MAX_ADDED} facts");
            return Err(self.error(place.clone(), message, "check them, or write the facts out"));
        }
        let pattern = match head {
            Head::Relation(relation) => return self.fact(relation, arguments, copies as usize, place),
            Head::Pattern(pattern) => pattern,
        };
        if arguments.len() != pattern.parameters.len() {
            return Err(self.wrong_arity(&pattern.name, pattern.parameters.iter(), arguments, place));
        }
        *expanded += pattern.terms.len();
        if depth > MAX_PATTERN_DEPTH || *expanded > MAX_EXPANSION {
            let help = format!("the limits are {MAX_PATTERN_DEPTH} patterns deep and {MAX_EXPANSION} terms");
            return Err(self.error(place.clone(), "this pattern is recursive, or expands to too much", help));
        }
        for term in &pattern.terms {
            let here = |form| Ok(Written { form, place: place.clone() });
            let inner = term.term.arguments.iter().map(|argument| match argument {
                PatternArgument::Parameter(at) => Ok(arguments[*at].clone()),
                PatternArgument::Int(value) => here(Form::Int(*value)),
                PatternArgument::Constant(constant) => here(Form::Int(self.spec.constants[*constant])),
                PatternArgument::Quoted(text) => here(Form::Quoted(text.into())),
                PatternArgument::Unnamed => {
                    let message =
                        format!("`{}` has a node of its own, which an architecture must name", pattern.name);
                    Err(self.error(place.clone(), message, "make it a parameter of the pattern"))
                }
            });
            let inner: smallvec::SmallVec<[_; 4]> = inner.try_collect()?;
            let times = term
                .times
                .constant_value(&self.spec.constants)
                .map_or(-1, |times| times.saturating_mul(copies));
            self.expand(self.heads[&term.term.name[..]], &inner, times, place, depth + 1, expanded)?;
        }
        Ok(())
    }

    fn fact(
        &mut self,
        id: RelationId,
        arguments: &[Written<'a>],
        copies: usize,
        place: &Range<usize>,
    ) -> Read<()> {
        let relation = &self.spec.relations[id];
        if arguments.len() != relation.columns.len() {
            let columns = relation.columns.iter().map(|column| &column.name);
            return Err(self.wrong_arity(&relation.name, columns, arguments, place));
        }
        for (argument, column) in arguments.iter().zip(&relation.columns) {
            let cell = match (&argument.form, column.sort) {
                (Form::Word(name) | Form::Quoted(name), Sort::Node) => Some(Cell::Node(name.clone())),
                (Form::Quoted(text), Sort::Text) => Some(Cell::Text(text.clone())),
                (Form::Int(value), Sort::Int) => Some(Cell::Int(*value)),
                (Form::Word(name), Sort::Int) => self.constant(name).map(Cell::Int),
                _ => None,
            };
            let Some(cell) = cell else {
                let (holds, help) = match column.sort {
                    Sort::Node => ("a node", "a name that begins with a digit stands in double quotes"),
                    Sort::Int => ("an int", "write a whole number, without quotes"),
                    Sort::Text => ("a text", "put it in double quotes"),
                };
                let message = format!("the column `{}` of `{}` needs {holds}", column.name, relation.name);
                return Err(self.error(argument.place.clone(), message, help));
            };
            self.arguments.push(cell);
        }
        self.facts += copies;
        if self.facts > MAX_FACTS {
            let message = format!("the architecture has more than the limit of {MAX_FACTS} facts");
            return Err(self.error(place.clone(), message, "check its multiplicities"));
        }
        self.waiting.push((id, copies, self.line));
        if self.arguments.len() >= BATCH {
            self.flush();
        }
        Ok(())
    }

    /// After an error the arguments are out of step with the facts, but then the graph is not used.
    fn flush(&mut self) {
        let data = self.arguments.iter().map(|cell| match cell {
            Cell::Node(name) => Datum::Node(name),
            Cell::Int(value) => Datum::Int(*value),
            Cell::Text(text) => Datum::Text(text),
        });
        let mut values = &self.graph.values.intern_all(&data.collect_vec())[..];
        for (relation, copies, line) in self.waiting.drain(..) {
            let row;
            (row, values) = values.split_at(self.spec.relations[relation].columns.len());
            (0..copies).for_each(|_| self.graph.add_from_line(relation, row, line));
        }
        self.arguments.clear();
    }

    fn constant(&self, name: &str) -> Option<i64> {
        self.spec.constant_names.position(|known| known == name).map(|constant| self.spec.constants[constant])
    }

    #[cold]
    fn too_many_arguments(&self, place: Range<usize>) -> Box<Diagnostic> {
        Box::new(too_many("arguments").at(&self.source.span(place)))
    }

    fn wrong_arity<'n>(
        &self,
        name: &str,
        parameters: impl ExactSizeIterator<Item = &'n String>,
        given: &[Written],
        place: &Range<usize>,
    ) -> Box<Diagnostic> {
        Box::new(wrong_arity(name, parameters, given.len()).at(&self.source.span(place.clone())))
    }
}
