//! Resolves formulas.

use super::scope::Scope;
use super::*;
use crate::syntax::ast::{Expression, ExpressionKind as Kind};

impl<'a> Resolver<'a> {
    pub(super) fn define(&mut self, define: &'a ast::Define, used: &Name) -> Option<(DefineId, usize)> {
        let name = define.name.text.as_str();
        if let Some(&resolved) = self.defines.get(name) {
            return Some(resolved);
        }
        let entered = self.enter(name, used);
        self.report(entered)?;
        self.check_distinct(
            &define.parameters,
            "give each parameter its own name, and compare them with `==`",
        );
        let parameters: Vec<_> = define
            .parameters
            .iter()
            .map(|name| name.text.as_str())
            .zip(define.sorts.iter().copied())
            .collect();
        let (variables, formula, Scope { call_depth, in_columns, .. }) =
            self.scoped(&parameters, |resolver, scope| resolver.formula(&define.formula, scope));
        self.calling.pop();
        if call_depth == MAX_CALL_DEPTH {
            self.diagnostics.push(too_deep(&define.name));
        }
        let id =
            self.spec.defines.push(Define { name: name.into(), arity: parameters.len(), variables, formula });
        self.parameters_in_columns.push(in_columns);
        self.defines.insert(name, (id, call_depth + 1));
        Some((id, call_depth + 1))
    }

    /// A formula in which only `free` are bound from outside. They are its first variables.
    pub(super) fn closed_formula(
        &mut self,
        free: &[Variable],
        expression: &Expression,
    ) -> (Variables, Formula) {
        let free: Vec<_> =
            free.iter().map(|variable| (variable.name.as_str(), Some(variable.sort))).collect();
        let (variables, formula, _) =
            self.scoped(&free, |resolver, scope| resolver.formula(expression, scope));
        (variables, formula)
    }

    pub(super) fn scoped<T>(
        &mut self,
        free: &[(&str, Option<Sort>)],
        resolve: impl Fn(&mut Self, &mut Scope) -> T,
    ) -> (Variables, T, Scope) {
        let mut inferred = None;
        loop {
            let is_second_pass = inferred.is_some();
            let mut scope = Scope { inferred, ..Scope::default() };
            for &(name, sort) in free {
                let variable = scope.bind(name);
                scope.sorts[variable] = sort;
            }
            let formula = resolve(self, &mut scope);
            let variables = scope.finish(free.len(), self.diagnostics);
            // Only now is it known whether `x == "a"` speaks of a node or a text.
            if scope.quoted.is_empty() || is_second_pass || self.diagnostics.has_errors() {
                return (variables, formula, scope);
            }
            inferred = Some(variables);
        }
    }

    fn formula(&mut self, expression: &Expression, scope: &mut Scope) -> Formula {
        if self.has_given_up() {
            return Formula::Bool(false);
        }
        let formula = self.checked_formula(expression, scope);
        self.report(formula).unwrap_or(Formula::Bool(false))
    }

    fn checked_formula(&mut self, expression: &Expression, scope: &mut Scope) -> Result<Formula, Diagnostic> {
        let mut boxed = |inner: &Expression| Box::new(self.formula(inner, scope));
        Ok(match &expression.kind {
            Kind::Name(word) if word == "true" || word == "false" => Formula::Bool(word == "true"),
            Kind::Not(inner) => Formula::Not(boxed(inner)),
            Kind::And(parts) => Formula::And(parts.iter().map(|part| *boxed(part)).collect()),
            Kind::Or(parts) => Formula::Or(parts.iter().map(|part| *boxed(part)).collect()),
            Kind::Implies(premise, conclusion) => Formula::Implies(boxed(premise), boxed(conclusion)),
            Kind::Iff(left, right) => Formula::Iff(boxed(left), boxed(right)),
            Kind::Forall(names, body) => {
                let (variables, body) = self.quantified(names, body, scope);
                Formula::Forall(variables, body)
            }
            Kind::Exists(names, body) => {
                let (variables, body) = self.quantified(names, body, scope);
                Formula::Exists(variables, body)
            }
            Kind::Compare(left, comparison, right) => self.comparison(left, *comparison, right, scope)?,
            Kind::Atom(atom) if atom.name.text == "reach" => self.reach(atom, scope)?,
            Kind::Atom(atom) => self.application(atom, scope)?,
            Kind::Name(name) if self.predicates.get(name).is_some() => {
                let name = Name { text: name.clone(), span: expression.span.clone() };
                self.application(
                    &ast::Atom { name, arguments: Vec::new(), span: expression.span.clone() },
                    scope,
                )?
            }
            Kind::Name(name) => {
                let error = Diagnostic::error(format!("`{name}` is not a formula")).at(&expression.span);
                return Err(
                    error.help("write a fact such as `R(x)`; to use a formula twice, name it with `define`")
                );
            }
            _ => {
                let error =
                    Diagnostic::error("a formula is needed here, but this is a value").at(&expression.span);
                return Err(error.help("compare it with something, as in `... > 0`"));
            }
        })
    }

    pub(super) fn quantified(
        &mut self,
        names: &[Name],
        body: &Expression,
        scope: &mut Scope,
    ) -> (Vec<VariableId>, Box<Formula>) {
        self.check_distinct(names, "give each variable its own name");
        // A library cannot know the constants of those who use it.
        let own = names.iter().filter(|name| !name.span.source.name.starts_with("std:"));
        for name in own.filter(|name| self.constants.get(&name.text).is_some()) {
            let warning =
                Diagnostic::warning(format!("the variable `{0}` hides the constant `{0}`", name.text));
            self.diagnostics.push(warning.at(&name.span).help("rename the variable"));
        }
        let outer = scope.visible.len();
        let variables = names.iter().map(|name| scope.bind(&name.text)).collect();
        let body = Box::new(self.formula(body, scope));
        scope.visible.truncate(outer);
        (variables, body)
    }

    fn application(&mut self, atom: &ast::Atom, scope: &mut Scope) -> Result<Formula, Diagnostic> {
        let Predicate::Define(define) = self.predicates.find(&atom.name)? else {
            return self.fact(atom, scope).map(Formula::Fact);
        };
        check_arity(atom, define.parameters.iter().map(|parameter| &parameter.text))?;
        let Some(id) = self.called(define, &atom.name, scope) else { return Ok(Formula::Bool(false)) };
        let sorts: Vec<_> = self.spec.defines[id].variables.iter().map(|variable| variable.sort).collect();
        let mut passed = Vec::new();
        let call = self.with_wildcards(&atom.arguments, &sorts, scope, |arguments| {
            passed.extend(arguments.iter().map(Argument::variable));
            Formula::Call(id, arguments)
        });
        self.note_numbers(id, passed, &atom.arguments, scope);
        Ok(call)
    }

    /// Notes whether the define gives values to the `int` variables that are passed to it, or needs them.
    fn note_numbers(
        &self,
        id: DefineId,
        passed: Vec<Option<VariableId>>,
        written: &[Expression],
        scope: &mut Scope,
    ) {
        let is_int = |at: usize| self.spec.defines[id].variables[at].sort == Sort::Int;
        for (at, variable) in passed.into_iter().enumerate().filter(|&(at, _)| is_int(at)) {
            if self.parameters_in_columns[id].contains(&VariableId::new(at)) {
                scope.in_columns.extend(variable);
            } else {
                scope.numbers.extend(variable.map(|variable| (variable, written[at].span.clone())));
            }
        }
    }

    fn called(&mut self, define: &'a ast::Define, used: &Name, scope: &mut Scope) -> Option<DefineId> {
        let (id, depth) = self.define(define, used)?;
        scope.call_depth = scope.call_depth.max(depth);
        Some(id)
    }

    fn fact(&mut self, atom: &ast::Atom, scope: &mut Scope) -> Result<Atom, Diagnostic> {
        let name = &atom.name;
        let misused = |what: &str, help: &str| {
            Diagnostic::error(format!("`{}` is {what}", name.text)).at(&name.span).help(help)
        };
        let relation = match self.predicates.find(name)? {
            Predicate::Relation(relation) => relation,
            Predicate::Pattern(_) => {
                return Err(misused("a pattern, which a formula cannot use", "write a `define` for it"));
            }
            Predicate::Define(_) => {
                return Err(misused(
                    "a define, so it has no facts to count",
                    "count nodes instead: `#{x: ...}`",
                ));
            }
        };
        self.check_relation_arity(atom, relation)?;
        let sorts: Vec<_> = self.spec.relations[relation].columns.iter().map(|column| column.sort).collect();
        let arguments = self.arguments(&atom.arguments, &sorts, scope);
        scope.in_columns.extend(arguments.iter().filter_map(Argument::variable));
        Ok(Atom { relation, arguments, span: atom.span.clone() })
    }

    fn reach(&mut self, atom: &ast::Atom, scope: &mut Scope) -> Result<Formula, Diagnostic> {
        let [Expression { kind, span }, from, to] = &atom.arguments[..] else {
            return Err(malformed_reach(&atom.span));
        };
        let (name, fixed) = match kind {
            _ if [from, to].iter().any(|end| matches!(end.kind, Kind::Atom(_))) => {
                return Err(malformed_reach(&atom.span));
            }
            Kind::Name(step) => (Name { text: step.clone(), span: span.clone() }, &[][..]),
            Kind::Atom(step) => (step.name.clone(), &step.arguments[..]),
            _ => return Err(malformed_reach(&atom.span)),
        };
        let (step, sorts): (_, Vec<_>) = match self.predicates.find(&name)? {
            Predicate::Relation(id) if fixed.is_empty() => {
                (Some(Step::Relation(id)), self.spec.relations[id].columns.iter().map(|it| it.sort).collect())
            }
            Predicate::Define(define) => {
                let Some(id) = self.called(define, &name, scope) else { return Ok(Formula::Bool(false)) };
                let Define { arity, variables, .. } = &self.spec.defines[id];
                (Some(Step::Define(id)), variables.iter().take(*arity).map(|it| it.sort).collect())
            }
            _ => (None, Vec::new()),
        };
        let step = step.filter(|_| sorts.get(fixed.len()..) == Some(&[Sort::Node; 2])).ok_or_else(|| {
            let (what, help) = match fixed.len() {
                0 => (
                    "a relation or define over two nodes".into(),
                    "write `define step(a, b) = ...;` and follow that",
                ),
                count => (
                    format!("a define over {} and then two nodes", counted(count, "parameter")),
                    "`reach(hop(t), a, b)` follows `define hop(t, x, y) = ...;`",
                ),
            };
            Diagnostic::error(format!("`{}` is not {what}", name.text)).at(span).help(help)
        })?;
        let (written, mut passed) = ([fixed, &atom.arguments[1..]].concat(), Vec::new());
        let reach = self.with_wildcards(&written, &sorts, scope, |mut arguments| {
            passed.extend(arguments.iter().map(Argument::variable));
            let ends = arguments.split_off(fixed.len());
            Formula::Reach(step, ends[0].clone(), ends[1].clone(), arguments)
        });
        if let Step::Define(id) = step {
            self.note_numbers(id, passed, &written, scope);
        }
        Ok(reach)
    }

    /// Turns each `_` into a variable of an `exists` around the formula.
    fn with_wildcards(
        &mut self,
        expressions: &[Expression],
        sorts: &[Sort],
        scope: &mut Scope,
        build: impl FnOnce(Vec<Argument>) -> Formula,
    ) -> Formula {
        let mut arguments = self.arguments(expressions, sorts, scope);
        let mut wildcards = Vec::new();
        for (argument, &sort) in
            arguments.iter_mut().zip(sorts).filter(|(argument, _)| **argument == Argument::Any)
        {
            scope.sorts.push(Some(sort));
            let variable = scope.names.push("_".into());
            wildcards.push(variable);
            *argument = Argument::Variable(variable);
        }
        let formula = build(arguments);
        if wildcards.is_empty() { formula } else { Formula::Exists(wildcards, Box::new(formula)) }
    }

    fn arguments(&mut self, expressions: &[Expression], sorts: &[Sort], scope: &mut Scope) -> Vec<Argument> {
        let mut arguments = Vec::new();
        for (expression, &sort) in expressions.iter().zip(sorts) {
            let argument = self.argument(expression, sort, scope);
            arguments.push(self.report(argument).unwrap_or(Argument::Any));
        }
        arguments
    }

    pub(super) fn argument(
        &self,
        expression: &Expression,
        wanted: Sort,
        scope: &mut Scope,
    ) -> Result<Argument, Diagnostic> {
        let span = &expression.span;
        let (argument, found) = match &expression.kind {
            Kind::Name(name) => match (scope.get(name), self.constants.get(name)) {
                (Some(variable), _) => {
                    return scope.require(variable, wanted, span).map(|()| Argument::Variable(variable));
                }
                (None, Some(constant)) => (Argument::Constant(constant), Sort::Int),
                (None, None) => return Err(self.unbound(name, span, scope)),
            },
            Kind::Text(name) if wanted == Sort::Node => (Argument::Node(name.clone()), Sort::Node),
            Kind::Text(text) => (Argument::Text(text.clone()), Sort::Text),
            Kind::Int(value) => (Argument::Int(*value), Sort::Int),
            _ => (Argument::Any, wanted),
        };
        if found == wanted { Ok(argument) } else { Err(wrong_sort(span, found, wanted)) }
    }

    fn unbound(&self, name: &str, span: &Span, scope: &Scope) -> Diagnostic {
        let variables = scope.visible.iter().map(|&variable| scope.names[variable].as_str());
        Diagnostic::error(format!("`{name}` is neither a bound variable nor a constant"))
            .at(span)
            .help(format!(
                "bind it with `forall {name}:` or `exists {name}:`, or declare `const {name} = ...;`"
            ))
            .suggest(name, variables.chain(self.constants.names()))
    }

    fn comparison(
        &mut self,
        left: &Expression,
        comparison: Comparison,
        right: &Expression,
        scope: &mut Scope,
    ) -> Result<Formula, Diagnostic> {
        if matches!(comparison, Comparison::Equal | Comparison::NotEqual)
            && let Some(equal) = self.equality(left, right, scope)?
        {
            return Ok(if comparison == Comparison::Equal { equal } else { Formula::Not(Box::new(equal)) });
        }
        Ok(Formula::Compare(self.number(left, scope), comparison, self.number(right, scope)))
    }

    /// `None` if the two sides can only be numbers.
    fn equality(
        &self,
        left: &Expression,
        right: &Expression,
        scope: &mut Scope,
    ) -> Result<Option<Formula>, Diagnostic> {
        let variable_of = |side: &Expression| match &side.kind {
            Kind::Name(name) if scope.get(name).is_none() && self.constants.get(name).is_none() => {
                Err(self.unbound(name, &side.span, scope))
            }
            Kind::Name(name) => Ok(scope.get(name)),
            _ => Ok(None),
        };
        let span = left.span.to(&right.span);
        Ok(Some(match (variable_of(left)?, &left.kind, variable_of(right)?, &right.kind) {
            (Some(left), _, Some(right), _) => {
                scope.compared.push((left, right, span));
                Formula::Equal(left, Argument::Variable(right))
            }
            (Some(variable), _, _, Kind::Text(text)) | (_, Kind::Text(text), Some(variable), _) => {
                scope.quoted.push((variable, span));
                let is_text =
                    scope.inferred.as_ref().is_some_and(|inferred| inferred[variable].sort == Sort::Text);
                Formula::Equal(
                    variable,
                    if is_text { Argument::Text(text.clone()) } else { Argument::Node(text.clone()) },
                )
            }
            (_, Kind::Text(left), _, Kind::Text(right)) => Formula::Bool(left == right),
            _ => return Ok(None),
        }))
    }

    pub(super) fn number(&mut self, expression: &Expression, scope: &mut Scope) -> Number {
        let number = self.checked_number(expression, scope);
        self.report(number).unwrap_or(Number::Int(1))
    }

    fn checked_number(&mut self, expression: &Expression, scope: &mut Scope) -> Result<Number, Diagnostic> {
        let error =
            |message: &str, help: &str| Err(Diagnostic::error(message).at(&expression.span).help(help));
        Ok(match &expression.kind {
            Kind::Name(_) | Kind::Int(_) | Kind::Text(_) => {
                match self.argument(expression, Sort::Int, scope)? {
                    Argument::Variable(variable) => {
                        scope.numbers.push((variable, expression.span.clone()));
                        Number::Variable(variable)
                    }
                    Argument::Constant(constant) => Number::Constant(constant),
                    Argument::Int(value) => Number::Int(value),
                    other => unreachable!("{other:?} is not an int"),
                }
            }
            Kind::CountFacts(atom) => Number::Facts(self.fact(atom, scope)?),
            Kind::CountNodes(name, body) => {
                let (variables, body) = self.quantified(std::slice::from_ref(name), body, scope);
                Number::Nodes(variables[0], body)
            }
            Kind::Negative(inner) => Number::Negative(Box::new(self.number(inner, scope))),
            Kind::Sum(operands) => {
                Number::Sum(operands.iter().map(|operand| self.number(operand, scope)).collect())
            }
            Kind::Product(left, right) => {
                let (left, right) = (self.number(left, scope), self.number(right, scope));
                if !left.is_constant() && !right.is_constant() {
                    return error(
                        "this product is not linear",
                        "one of the factors must be a number or a constant",
                    );
                }
                Number::Product(Box::new(left), Box::new(right))
            }
            Kind::Wildcard => {
                return error("`_` can only be an argument", "use a variable, bound by `exists`");
            }
            _ => {
                return error(
                    "a number is needed here, but this is a formula",
                    "`#R(x, _)` counts facts, and `#{x: ...}` nodes",
                );
            }
        })
    }
}

fn malformed_reach(span: &Span) -> Diagnostic {
    Diagnostic::error("`reach` takes a step and two nodes").at(span).help("for example `reach(next, a, b)`")
}
