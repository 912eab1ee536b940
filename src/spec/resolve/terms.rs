//! Resolves lists of terms, with patterns expanded in place, and the rules and architectures made of them.

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::bulk::{check_may_calculate, is_calculation};
use super::scope::Scope;
use super::*;
use crate::syntax::ast::{Expression, ExpressionKind as Kind};

/// Of an architecture, once its patterns are expanded.
const MAX_TERMS: usize = 1_000_000;
/// The same, of a production or a rule.
const MAX_REWRITTEN_TERMS: usize = 10_000;
/// Of all items together. A multiplicity of several numbers counts for each of them.
pub const MAX_EXPANSION: usize = 2_000_000;
/// Of an architecture or a rule, with every copy counted.
const MAX_FACTS: usize = 5_000_000;

/// Where terms stand, which decides what a new name means.
#[derive(Clone, Copy)]
pub enum Place<'a> {
    /// A new name is a fresh node. Calls go to these nonterminals.
    Production(&'a IndexMap<String, Nonterminal>),
    /// A new name is a variable that matches anything.
    Left,
    /// A new name is a fresh node.
    Right,
    /// A name is the node of that name.
    Architecture,
}

impl Place<'_> {
    fn max_terms(self) -> usize {
        if matches!(self, Self::Architecture) { MAX_TERMS } else { MAX_REWRITTEN_TERMS }
    }
}

/// Resolved terms, and the variables met so far in their item.
#[derive(Default)]
pub struct Terms {
    pub variables: Variables,
    pub facts: Vec<Repeated<Atom>>,
    pub calls: Vec<Repeated<Call>>,
    named: IndexMap<String, VariableId, FxBuildHasher>,
    /// The variables that stand for a calculation.
    calculated: Vec<(VariableId, Expression)>,
    /// Terms visited, so that patterns which expand to nothing count too.
    visited: usize,
}

impl Terms {
    /// The variables as a formula of the rule sees them. A pattern's own cannot be named from outside.
    fn visible(&self) -> Variables {
        let mut visible = self.variables.clone();
        for (id, variable) in visible.iter_mut_enumerated() {
            if self.named.get(&variable.name) != Some(&id) {
                variable.name = "_".into();
            }
        }
        visible
    }

    pub fn variable(&mut self, name: &str, sort: Sort) -> VariableId {
        let Self { named, variables, .. } = self;

        *named
            .entry(name.into())
            .or_insert_with(|| variables.push(Variable { name: as_written(name).into(), sort }))
    }
}

/// Joins a pattern's own variable to the number of the expansion. No identifier contains it.
const LOCAL: char = '@';

fn as_written(name: &str) -> &str {
    name.split(LOCAL).next().unwrap_or(name)
}

/// One use of a pattern.
struct Expansion<'e> {
    arguments: FxHashMap<&'e str, Expression>,
    number: usize,
    /// The term, outside any pattern, that is being expanded.
    origin: &'e Span,
}

impl<'a> Resolver<'a> {
    pub(super) fn rule(&mut self, rule: &ast::Rule) -> Rule {
        let mut terms = Terms::default();
        let mut side = |written: &[ast::Term], place, may_be_bulk: bool| {
            self.terms(written.iter().filter(|term| !may_be_bulk || term.bulk.is_none()), place, &mut terms);
            (std::mem::take(&mut terms.facts), terms.variables.len())
        };
        let (context, _) = side(&rule.context, Place::Left, false);
        let (taken, matched) = side(&rule.taken, Place::Left, true);
        let (given, _) = side(&rule.given, Place::Right, true);
        self.check_fact_count(&rule.name, context.iter().chain(&taken).chain(&given));
        let guard = rule.guard.as_ref().map(|written| self.guard(written, &terms, matched));
        let mut visible = terms.visible();
        let [bulk_given, bulk_taken] =
            [(&rule.given, true), (&rule.taken, false)].map(|(written, is_given)| {
                if !is_given {
                    visible.iter_mut().skip(matched).for_each(|fresh| fresh.name = "_".into());
                }
                let bulk = written.iter().filter(|term| term.bulk.is_some()).map(|term| {
                    let bulk = self.bulk(term, &visible, matched, is_given);
                    self.report(bulk)
                });
                bulk.flatten().collect()
            });
        let (mut calculated, free) =
            (Vec::new(), visible.iter().map(|it| (&*it.name, Some(it.sort))).collect_vec());
        for (variable, written) in &terms.calculated {
            let (_, number, _) = self.scoped(&free, |resolver, scope| resolver.calculation(written, scope));
            calculated.extend(self.report(number).map(|number| (*variable, number)));
        }
        Rule {
            bulk_taken,
            bulk_given,
            calculated,
            name: rule.name.text.clone(),
            variables: terms.variables,
            matched,
            context,
            taken,
            given,
            guard,
            span: rule.name.span.clone(),
        }
    }

    fn guard(&mut self, written: &Expression, terms: &Terms, matched: usize) -> Guard {
        let visible = terms.visible();
        let (variables, formula) = self.closed_formula(&visible.raw, written);
        let uses = formula.mentioned().into_iter().filter(|used| used.index() < visible.len()).collect_vec();
        for &fresh in uses.iter().filter(|used| used.index() >= matched) {
            let name = &visible[fresh].name;
            let error =
                Diagnostic::error(format!("the guard mentions `{name}`, which the rule is yet to make"));
            self.diagnostics.push(error.at(&written.span).help("a guard can use the variables left of `=>`"));
        }
        Guard { variables, formula, uses }
    }

    pub(super) fn architecture(&mut self, name: &Name, written: &[ast::Term]) -> Architecture {
        let mut terms = Terms::default();
        self.terms(written, Place::Architecture, &mut terms);
        self.check_fact_count(name, terms.facts.iter());
        Architecture { name: name.text.clone(), facts: terms.facts, span: name.span.clone() }
    }

    fn check_fact_count<'f>(&mut self, name: &Name, facts: impl Iterator<Item = &'f Repeated<Atom>>) {
        if facts.filter_map(|fact| fact.checked_copies(&self.spec.constants)).sum::<usize>() > MAX_FACTS {
            let error =
                Diagnostic::error(format!("`{}` has more than the limit of {MAX_FACTS} facts", name.text));
            self.diagnostics.push(error.at(&name.span).help("check its multiplicities"));
        }
    }

    /// Finds the faults of a pattern even if nothing uses it.
    pub(super) fn check_pattern(&mut self, pattern: &'a ast::Pattern) {
        self.check_distinct(&pattern.parameters, "give each parameter its own name");
        for ast::Term { atom, bulk, .. } in &pattern.terms {
            if bulk.is_some() {
                return self.diagnostics.push(misplaced_bulk(&atom.span));
            } else if let Some(calculation) = atom.arguments.iter().find(|it| is_calculation(it)) {
                let error = Diagnostic::error("a pattern cannot calculate a value").at(&calculation.span);
                return self
                    .diagnostics
                    .push(error.help("make it a parameter, and calculate where the pattern is used"));
            }
            let checked = self.predicates.find(&atom.name).and_then(|predicate| match predicate {
                Predicate::Relation(relation) => self.check_relation_arity(atom, relation),
                Predicate::Pattern(inner) if inner.name.text == pattern.name.text => {
                    self.calling.push(&pattern.name.text);
                    let recursion = self.enter(&pattern.name.text, &atom.name);
                    self.calling.pop();
                    recursion
                }
                Predicate::Pattern(inner) => {
                    check_arity(atom, inner.parameters.iter().map(|name| &name.text))
                }
                Predicate::Define(_) => Err(define_as_term(&atom.name)),
            });
            self.report(checked);
        }
        for written in pattern.terms.iter().filter_map(|term| term.times.as_ref()) {
            let mut scope = Scope::default();
            pattern.parameters.iter().for_each(|name| _ = scope.bind(&name.text));
            self.number(written, &mut scope);
            if let Some((_, span)) = scope.numbers.first() {
                let error = Diagnostic::error("a multiplicity cannot be a parameter of its pattern").at(span);
                return self.diagnostics.push(error.help("put it before the pattern, as in `5 * many(x)`"));
            }
        }
        self.keep_pattern(pattern);
    }

    fn keep_pattern(&mut self, pattern: &ast::Pattern) {
        let parameters = pattern.parameters.iter().map(|name| name.text.clone()).collect_vec();
        let mut terms = Vec::new();
        for ast::Term { times, atom, .. } in &pattern.terms {
            let times =
                times.as_ref().map_or(Number::Int(1), |times| self.number(times, &mut Scope::default()));
            if let Err(error) = self.count_term(&times, Place::Architecture, &mut Terms::default()) {
                return self.diagnostics.push(error.at(&atom.span));
            }
            let arguments = atom.arguments.iter().map(|argument| match &argument.kind {
                Kind::Int(value) => PatternArgument::Int(*value),
                Kind::Text(text) => PatternArgument::Quoted(text.clone()),
                Kind::Name(name) => {
                    (parameters.iter().position(|known| known == name).map(PatternArgument::Parameter))
                        .or_else(|| self.constants.get(name).map(PatternArgument::Constant))
                        .unwrap_or(PatternArgument::Unnamed)
                }
                _ => PatternArgument::Unnamed,
            });
            terms.push(Repeated {
                times,
                term: PatternTerm { name: atom.name.text.clone(), arguments: arguments.collect() },
            });
        }
        self.spec.patterns.push(Pattern { name: pattern.name.text.clone(), parameters, terms });
    }

    pub(super) fn terms<'t>(
        &mut self,
        written: impl IntoIterator<Item = &'t ast::Term>,
        place: Place,
        terms: &mut Terms,
    ) {
        for term in written {
            if terms.visited > place.max_terms() || self.has_given_up() {
                return;
            }
            let expanded = self.term(term, &Number::Int(1), None, place, terms);
            self.report(expanded);
        }
    }

    fn term(
        &mut self,
        term: &ast::Term,
        outer: &Number,
        within: Option<&Expansion>,
        place: Place,
        terms: &mut Terms,
    ) -> Result<(), Diagnostic> {
        let ast::Atom { name, arguments, span } = &term.atom;
        let origin = within.map_or(span, |expansion| expansion.origin);
        if term.bulk.is_some() {
            return Err(misplaced_bulk(span));
        }
        let times = self.multiplicity(term, outer)?;
        self.count_term(&times, place, terms).map_err(|error| error.at(origin))?;
        let arguments: Vec<_> = arguments.iter().map(|argument| self.substituted(argument, within)).collect();
        if let (Place::Production(nonterminals), None) = (place, within)
            && let Some((id, _, nonterminal)) = nonterminals.get_full(&name.text)
        {
            check_arity(&term.atom, nonterminal.parameters.iter())?;
            let nodes =
                arguments.iter().map(|argument| self.term_argument(argument, Sort::Node, place, terms));
            let arguments = nodes.filter_map_ok(|argument| argument.variable()).try_collect()?;
            terms.calls.push(Repeated {
                times,
                term: Call { nonterminal: id.into(), arguments, span: span.clone() },
            });
            return Ok(());
        }
        match self.predicates.get(&name.text).ok_or_else(|| self.unknown_term(name, place))? {
            Predicate::Relation(relation) => {
                self.check_relation_arity(&term.atom, relation)?;
                if self.spec.relations[relation].is_set && matches!(place, Place::Production(_)) {
                    let error =
                        Diagnostic::error(format!("`{}` is a set, which no grammar can produce", name.text));
                    return Err(error
                        .at(origin)
                        .help("declare it with `relation`: a derivation may give a fact twice"));
                }
                let columns = arguments.iter().zip(&self.spec.relations[relation].columns);
                let arguments = columns
                    .map(|(argument, column)| self.term_argument(argument, column.sort, place, terms))
                    .try_collect()?;
                terms
                    .facts
                    .push(Repeated { times, term: Atom { relation, arguments, span: origin.clone() } });
                Ok(())
            }
            Predicate::Pattern(pattern) => {
                check_arity(&term.atom, pattern.parameters.iter().map(|name| &name.text))?;
                self.enter(&pattern.name.text, name)?;
                let expanded = self.expand(pattern, arguments, &times, origin, place, terms);
                self.calling.pop();
                expanded
            }
            Predicate::Define(_) => Err(define_as_term(name)),
        }
    }

    fn count_term(&mut self, times: &Number, place: Place, terms: &mut Terms) -> Result<(), Diagnostic> {
        terms.visited += 1;
        self.expansion += times.leaves().len();
        let message = if terms.visited > place.max_terms() {
            format!("this expands to more than the limit of {} terms", place.max_terms())
        } else if self.expansion > MAX_EXPANSION {
            format!("the spec expands to more than the limit of {MAX_EXPANSION} terms in all")
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(message).help(match place {
            Place::Architecture => "a large architecture belongs in a `.arch` file",
            _ => "check the patterns that it uses, or split it",
        }))
    }

    fn expand(
        &mut self,
        pattern: &ast::Pattern,
        arguments: Vec<Expression>,
        times: &Number,
        origin: &Span,
        place: Place,
        terms: &mut Terms,
    ) -> Result<(), Diagnostic> {
        let number = terms.visited;
        let mut bound = FxHashMap::default();
        for (parameter, mut argument) in pattern.parameters.iter().zip(arguments) {
            // The pattern may use its parameter twice, and must get one node both times.
            if matches!((&argument.kind, place), (Kind::Wildcard, Place::Left)) {
                argument.kind = Kind::Name(format!("_{LOCAL}{}{LOCAL}{number}", parameter.text));
            }
            bound.insert(parameter.text.as_str(), argument);
        }
        let expansion = Expansion { arguments: bound, number, origin };
        let before = terms.named.len();
        for term in &pattern.terms {
            self.term(term, times, Some(&expansion), place, terms)?;
        }
        let is_own = |name: &String| {
            name.rsplit_once(LOCAL).is_some_and(|(_, at)| at.parse().is_ok_and(|at: usize| at >= number))
        };
        if !matches!(times, Number::Int(0 | 1)) && terms.named[before..].keys().any(is_own) {
            let error = Diagnostic::error(format!(
                "it is unclear whether the copies of `{}` share its unnamed nodes",
                pattern.name.text
            ));
            return Err(error.at(origin).help("write each copy out, or pass every node as an argument"));
        }
        Ok(())
    }

    /// Inside a pattern, a parameter stands for its argument. Another name is the pattern's own, or in an `int` column
    /// a constant.
    fn substituted(&self, argument: &Expression, within: Option<&Expansion>) -> Expression {
        match (&argument.kind, within) {
            (Kind::Name(name), Some(expansion)) => match expansion.arguments.get(name.as_str()) {
                Some(given) => given.clone(),

                None => Expression {
                    kind: Kind::Name(format!("{name}{LOCAL}{}", expansion.number)),
                    span: argument.span.clone(),
                },
            },
            _ => argument.clone(),
        }
    }

    fn multiplicity(&mut self, term: &ast::Term, outer: &Number) -> Result<Number, Diagnostic> {
        let Some(written) = &term.times else { return Ok(outer.clone()) };
        let error =
            |message: String, help: &str| Err(Diagnostic::error(message).at(&written.span).help(help));
        let own = self.number(written, &mut Scope::default());
        if !own.is_constant() {
            return error("a multiplicity cannot depend on a count".into(), "use numbers and constants");
        }
        if let Some(value @ ..0) = own.constant_value(&self.spec.constants) {
            return error(
                format!("this multiplicity is {value}"),
                "it cannot be negative; check the constants",
            );
        }
        let times = match outer {
            Number::Int(1) => own,
            _ => Number::Product(Box::new(outer.clone()), Box::new(own)),
        };
        match times.constant_value(&self.spec.constants) {
            Some(..=MAX_MULTIPLICITY) => Ok(times),
            _ => error(
                format!("this multiplicity is above the limit of {MAX_MULTIPLICITY}"),
                "to cover large values, use a constant and a claim with `for`",
            ),
        }
    }

    fn term_argument(
        &self,
        argument: &Expression,
        wanted: Sort,
        place: Place,
        terms: &mut Terms,
    ) -> Result<Argument, Diagnostic> {
        let span = &argument.span;
        let error = |message: &str, help: &str| Err(Diagnostic::error(message).at(span).help(help));
        let (resolved, found) = match (&argument.kind, place) {
            _ if is_calculation(argument) => {
                check_may_calculate(argument, wanted, matches!(place, Place::Right))?;
                let variable = terms.variables.push(Variable { name: "_".into(), sort: Sort::Int });
                terms.calculated.push((variable, argument.clone()));
                (Argument::Variable(variable), Sort::Int)
            }
            (Kind::Int(value), _) => (Argument::Int(*value), Sort::Int),
            (Kind::Text(name), Place::Architecture) if wanted == Sort::Node => {
                (Argument::Node(name.clone()), Sort::Node)
            }
            (Kind::Text(_), _) if wanted == Sort::Node => {
                return error("only an architecture or a formula can name a node", "use a variable");
            }
            (Kind::Text(text), _) => (Argument::Text(text.clone()), Sort::Text),
            (Kind::Name(name), _) => {
                match (terms.named.get(name), self.constants.get(as_written(name)), place) {
                    (Some(&variable), ..) => (Argument::Variable(variable), terms.variables[variable].sort),
                    (None, Some(constant), _) if wanted == Sort::Int => {
                        (Argument::Constant(constant), Sort::Int)
                    }
                    (None, _, Place::Architecture) if name.contains(LOCAL) => {
                        return error(
                            "an architecture must name this node",
                            "make it a parameter of the pattern",
                        );
                    }
                    (None, _, Place::Architecture) => (Argument::Node(name.clone()), Sort::Node),
                    (None, _, Place::Left) => (Argument::Variable(terms.variable(name, wanted)), wanted),
                    (None, ..) if wanted == Sort::Node => {
                        (Argument::Variable(terms.variable(name, wanted)), wanted)
                    }
                    (None, ..) => {
                        let message = format!("`{}` has no value, and only a node can be fresh", span.text());
                        return error(&message, &format!("write {} here", sort_noun(wanted)));
                    }
                }
            }
            (_, Place::Left) => (
                Argument::Variable(terms.variables.push(Variable { name: "_".into(), sort: wanted })),
                wanted,
            ),
            _ => return error("`_` matches a value, but here one is made", "give it a name"),
        };
        if found == wanted { Ok(resolved) } else { Err(wrong_sort(span, found, wanted)) }
    }

    fn unknown_term(&self, name: &Name, place: Place) -> Diagnostic {
        let Place::Production(nonterminals) = place else { return self.predicates.unknown(name) };
        Diagnostic::error(format!("unknown relation or nonterminal `{}`", name.text))
            .at(&name.span)
            .help("declare it with `relation`, or give it a production")
            .suggest(&name.text, self.predicates.names().chain(nonterminals.keys().map(String::as_str)))
    }
}

fn misplaced_bulk(span: &Span) -> Diagnostic {
    let error = Diagnostic::error("a bulk term can only be taken or given by a rule").at(span);
    error.help("to ask for facts without taking them, write a guard: `when forall ...`")
}

fn define_as_term(name: &Name) -> Diagnostic {
    let error = Diagnostic::error(format!("`{}` is a define, which only a formula can use", name.text));
    error.at(&name.span).help("shorthand for facts is a `pattern`")
}
