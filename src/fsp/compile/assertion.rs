//! A formula with its quantifiers unfolded, and its fluents and the assertions that it names looked up.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::compiler::{Compiler, Instance};
use super::evaluate::{Evaluated, invalid};
use super::scope::{Scope, Value};
use crate::fsp::fltl::{Assertion, Fluent, Formula, Formulas, Node};
use crate::fsp::limits::Limit;
use crate::fsp::lts::Lts;
use crate::fsp::syntax::ast::{self, Body, Connective, Labels, Name, Prefix, Reference, Role, Temporal};
use crate::text::Diagnostic;

/// Of operators, operands and the labels of action sets.
const MAX_SIZE: usize = 2_000_000;

struct Builder<'a, 'c> {
    compiler: &'c mut Compiler<'a>,
    assertion: Assertion,
    /// All the instances of each fluent that has been named, by their indices.
    families: FxHashMap<&'a str, IndexMap<String, Fluent>>,
    /// The assertions that have been named, by instance.
    known: FxHashMap<String, Formula>,
    label_count: usize,
}

fn temporal<'a>(instance: &Instance<'a>) -> Result<&'a Temporal, Diagnostic> {
    let Body::Formula(_, temporal) = &instance.process.body else {
        unreachable!("only a formula is unfolded")
    };
    temporal.as_ref().map_err(Diagnostic::clone)
}

impl<'a> Compiler<'a> {
    /// The assertion that a user names, as `NAME` or `NAME(arguments)`.
    pub fn assertion(&mut self, requested: &str) -> Evaluated<Assertion> {
        let (process, reference) = self.model.requested_assertion(requested)?;
        self.unfolded(&self.bind(process, &reference, &Scope::default())?)
    }

    /// A `constraint` or an `ltl_property`.
    pub(super) fn formula_as_process(&mut self, instance: &Instance<'a>, role: Role) -> Evaluated<Lts> {
        let assertion = self.unfolded(instance)?;
        assertion.require_safety("be composed")?;
        Ok(assertion.process(role == Role::Constraint, &self.limits)?)
    }

    fn unfolded(&mut self, instance: &Instance<'a>) -> Evaluated<Assertion> {
        let (name, Temporal { formula, extension }) = (&instance.process.name, temporal(instance)?);
        let extension =
            extension.as_ref().map(|set| self.model.globals.set(set, &instance.scope)).transpose()?;
        let assertion = Assertion {
            name: instance.name.clone(),
            place: name.span.clone(),
            definition: self.model.glossary.in_full(name),
            formulas: Formulas::default(),
            formula: Formula::TRUE,
            liveness: Formula::TRUE,
            fluents: IndexMap::new(),
            action_sets: Default::default(),
            extension: extension.as_deref().unwrap_or_default().to_vec(),
        };
        let (families, known) = Default::default();
        let mut builder = Builder { compiler: self, assertion, families, known, label_count: 0 };
        let formula = builder.formula(formula, &instance.scope, name)?;
        let formulas = &mut builder.assertion.formulas;
        let live =
            formulas.conjuncts(formula).into_iter().filter(|&it| !formulas.is_safety(it)).collect_vec();
        let liveness = formulas.and(live);
        Ok(Assertion { formula, liveness, ..builder.assertion })
    }
}

impl<'a> Builder<'a, '_> {
    fn formula(&mut self, formula: &'a ast::Formula, scope: &Scope<'a>, within: &Name) -> Evaluated<Formula> {
        if self.assertion.formulas.size + self.label_count > MAX_SIZE {
            return Err(Limit::Automaton.into());
        }
        self.compiler.descend(within)?;
        let unfolded = self.unfold(formula, scope, within);
        self.compiler.depth -= 1;
        unfolded
    }

    fn unfold(&mut self, formula: &'a ast::Formula, scope: &Scope<'a>, within: &Name) -> Evaluated<Formula> {
        let globals = &self.compiler.model.globals;
        Ok(match formula {
            ast::Formula::Rigid(expression) => Formula::FALSE.negated_if(globals.int(expression, scope)? > 0),
            ast::Formula::Actions(labels) => {
                let set = globals.labels(labels, scope)?.into_iter().sorted().dedup().collect_vec();
                let size = set.len();
                let (index, is_new) = self.assertion.action_sets.insert_full(set);
                self.label_count += if is_new { size } else { 0 };
                self.assertion.formulas.add(Node::Action(index))
            }
            ast::Formula::Named(name, indices) => self.named(name, indices, scope)?,
            ast::Formula::Instance(reference) => self.instance(reference, scope)?,
            ast::Formula::Unary(prefix, inner) => {
                let (inner, formulas) = (self.formula(inner, scope, within)?, &mut self.assertion.formulas);
                match prefix {
                    Prefix::Not => !inner,
                    Prefix::Next => formulas.next(inner),
                    Prefix::Always => formulas.always(inner),
                    Prefix::Eventually => formulas.eventually(inner),
                }
            }
            ast::Formula::Binary(connective, left, right) => {
                let (left, right) = (self.formula(left, scope, within)?, self.formula(right, scope, within)?);
                let formulas = &mut self.assertion.formulas;
                match connective {
                    Connective::Until => formulas.until(left, right),
                    Connective::WeakUntil => formulas.weak_until(left, right),
                    Connective::Implies => formulas.or([!left, right]),
                    Connective::Equivalent => {
                        let both_ways = [formulas.or([!left, right]), formulas.or([left, !right])];
                        formulas.and(both_ways)
                    }
                }
            }
            ast::Formula::And(members) | ast::Formula::Or(members) => {
                let members =
                    members.iter().map(|member| self.formula(member, scope, within)).try_collect()?;
                self.joined(matches!(formula, ast::Formula::And(_)), members)
            }
            ast::Formula::Quantified { is_universal, ranges, body } => {
                let mut members = Vec::new();
                globals.each_label(ranges, scope, &mut |_, scope| {
                    members.push(self.formula(body, scope, within)?);
                    Ok(())
                })?;
                self.joined(*is_universal, members)
            }
        })
    }

    fn joined(&mut self, is_conjunction: bool, members: Vec<Formula>) -> Formula {
        let formulas = &mut self.assertion.formulas;
        if is_conjunction { formulas.and(members) } else { formulas.or(members) }
    }

    /// A fluent, of which a range of indices means any; or else an assertion, or a constant as if it were `rigid`.
    fn named(&mut self, name: &'a Name, indices: &'a Labels, scope: &Scope<'a>) -> Evaluated<Formula> {
        let model = self.compiler.model;
        let Some(declared) = model.fluents.get(&name.text) else {
            let constant = scope.get(&name.text).or(model.globals.constants.get(&name.text));
            return match (constant, &*name.text) {
                _ if !indices.parts.is_empty() => Err(model.no_formula(name).into()),
                _ if model.formula(name).is_ok() => {
                    self.instance(&Reference { name: name.clone(), arguments: Vec::new() }, scope)
                }
                (Some(Value::Int(number)), _) => Ok(Formula::FALSE.negated_if(*number > 0)),
                (None, "True") => Ok(Formula::TRUE),
                (None, "False") => Ok(Formula::FALSE),
                _ => Err(model.no_formula(name).into()),
            };
        };
        if !self.families.contains_key(&*name.text) {
            let family = self.family(declared.as_ref().map_err(Diagnostic::clone)?, name)?;
            self.families.insert(&name.text, family);
        }
        let (family, assertion, mut members) = (&self.families[&*name.text], &mut self.assertion, Vec::new());
        let full_name = |indices: &str| match indices {
            "" => name.text.clone(),
            _ => format!("{}[{}]", name.text, indices.replace('.', "][")),
        };
        model.globals.each_label(indices, scope, &mut |indices, _| {
            let fluent = family.get(indices).ok_or_else(|| {
                let error = Diagnostic::error(format!("there is no fluent `{}`", full_name(indices)));
                error
                    .at(&name.span)
                    .help(format!("there is {}", family.keys().take(8).map(|it| full_name(it)).join(", ")))
            })?;
            let entry = assertion.fluents.entry(full_name(indices));
            members.push(assertion.formulas.add(Node::Fluent(entry.index())));
            entry.or_insert_with(|| fluent.clone());
            Ok(())
        })?;
        Ok(self.joined(false, members))
    }

    fn family(&mut self, fluent: &'a ast::Fluent, name: &Name) -> Evaluated<IndexMap<String, Fluent>> {
        let (globals, mut family) = (&self.compiler.model.globals, IndexMap::new());
        globals.each_label(&fluent.indices, &Scope::default(), &mut |indices, scope| {
            let initiating = globals.labels(&fluent.initiating, scope)?;
            let terminating = globals.labels(&fluent.terminating, scope)?;
            let all = initiating.iter().unique().chain(terminating.iter().unique());
            if let Some(both) = all.duplicates().next() {
                let message = format!("`{both}` would make the fluent `{}` both true and false", name.text);
                return invalid(message, &fluent.terminating.span);
            }
            self.label_count += initiating.len() + terminating.len();
            if self.label_count > MAX_SIZE {
                return Err(Limit::Automaton.into());
            }
            let initially = fluent.initially.as_ref().map_or(Ok(0), |value| globals.int(value, scope))? > 0;
            family.insert(indices.to_owned(), Fluent { initiating, terminating, initially });
            Ok(())
        })?;
        Ok(family)
    }

    fn instance(&mut self, reference: &Reference, scope: &Scope<'a>) -> Evaluated<Formula> {
        let instance = self.compiler.bind(self.compiler.model.formula(&reference.name)?, reference, scope)?;
        if let Some(&known) = self.known.get(&instance.name) {
            return Ok(known);
        }
        let formula = self.formula(&temporal(&instance)?.formula, &instance.scope, &instance.process.name)?;
        self.known.insert(instance.name, formula);
        Ok(formula)
    }
}
