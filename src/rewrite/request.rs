//! A step as the user asks for it: a rule, and values for some of its variables. A script is a list of them.

use std::sync::Arc;

use itertools::Itertools;
use logos::Logos;

use super::Rewriter;
use crate::graph::{Graph, Literal, Value};
use crate::spec::{Rule, Sort, Spec, VariableId};
use crate::syntax::{Token, normal_name, unquoted};
use crate::text::{Diagnostic, Diagnostics, Source, Span};

pub struct Request<'a> {
    pub rewriter: Rewriter<'a>,
    /// A value for a variable on the right is the name of the fresh node.
    pub values: Vec<(VariableId, Literal)>,
    /// Its line in a script.
    pub place: Option<Span>,
}

pub fn find_rule<'a>(spec: &'a Spec, name: &str) -> Result<&'a Rule, Diagnostic> {
    let (name, names) = (normal_name(name), || spec.rules.iter().map(|rule| rule.name.as_str()));
    spec.rules.iter().find(|rule| rule.name == name).ok_or_else(|| {
        let help = if spec.rules.is_empty() {
            "the spec has no rules".into()
        } else {
            format!("the spec has: {}", names().join(", "))
        };
        Diagnostic::error(format!("unknown rule `{name}`")).help(help).suggest(&name, names())
    })
}

impl<'a> Request<'a> {
    pub fn new(spec: &'a Spec, rule: &str) -> Result<Self, Diagnostic> {
        let rewriter = Rewriter { spec, rule: find_rule(spec, rule)?, constants: &spec.constants };
        Ok(Self { rewriter, values: Vec::new(), place: None })
    }

    /// A name or a text may be in quotes, and need not be.
    pub fn give(&mut self, name: &str, written: &str) -> Result<(), Diagnostic> {
        let (name, rule, names) = (normal_name(name), self.rewriter.rule, self.rewriter.variable_names());
        let Some(variable) = names.get(&name).copied().or(self.rewriter.wildcards().get(&name).copied())
        else {
            let error = Diagnostic::error(format!("`{}` has no variable `{name}`", rule.name));
            return Err(error.help(format!("it has: {}", names.keys().join(", "))));
        };
        if self.values.iter().any(|(other, _)| *other == variable) {
            return Err(Diagnostic::error(format!("`{name}` is given twice")).help("give it one value"));
        }
        let text = match Token::lexer(written).collect_vec()[..] {
            [Ok(Token::Text)] if written.starts_with('"') && written.ends_with('"') => unquoted(written)
                .map_err(|escape| {
                    Diagnostic::error(format!("unknown escape `\\{}`", escape.escape_debug()))
                })?,
            _ => normal_name(written),
        };
        let value = match rule.variables[variable].sort {
            Sort::Node => Literal::Node(text),
            Sort::Text => Literal::Text(text),
            Sort::Int => Literal::Int(written.parse().map_err(|_| {
                Diagnostic::error(format!(
                    "`{name}` is an int, and `{written}` is not a whole number of 64 bits"
                ))
            })?),
        };
        self.values.push((variable, value));
        Ok(())
    }

    /// One step a line: `RULE VARIABLE=VALUE ...`, with or without commas. A semicolon ends a step too.
    pub fn read_script(spec: &'a Spec, source: &Arc<Source>) -> Result<Vec<Self>, Diagnostics> {
        let tokens = Token::lexer(&source.text).spanned();
        let tokens = tokens.map(|(token, range)| (token.unwrap_or(Token::Invalid), source.span(range)));
        let tokens =
            tokens.filter(|(token, _)| !matches!(token, Token::Comment | Token::Comma)).collect_vec();
        let lines = tokens.chunk_by(|(_, left), (_, right)| left.line() == right.line());
        let (mut requests, mut errors) = (Vec::new(), Diagnostics::default());
        for step in lines.flat_map(|line| line.split(|(token, _)| *token == Token::Semicolon)) {
            let [(_, rule), values @ ..] = step else { continue };
            match Self::read_step(spec, rule, values) {
                Ok(request) => requests.push(Self { place: Some(rule.to(&step[values.len()].1)), ..request }),
                Err(error) => errors.push(error),
            }
        }
        if errors.has_errors() { Err(errors) } else { Ok(requests) }
    }

    fn read_step(spec: &'a Spec, rule: &Span, mut tokens: &[(Token, Span)]) -> Result<Self, Diagnostic> {
        use Token::{Int, Is, Minus, Name, Text};
        let mut request = Self::new(spec, rule.text()).map_err(|error| error.at(rule))?;
        loop {
            let (name, value, rest) = match tokens {
                [] => return Ok(request),
                [(Name, name), (Is, _), (Minus, sign), (Int, digits), rest @ ..] => {
                    (name, sign.to(digits), rest)
                }
                [(Name, name), (Is, _), (Name | Int | Text, value), rest @ ..] => (name, value.clone(), rest),
                [(_, other), ..] => {
                    let error = Diagnostic::error("expected VARIABLE=VALUE").at(other);
                    return Err(
                        error.help("a step reads `add_platform t=t1`; quote a name that is no identifier")
                    );
                }
            };
            request.give(name.text(), value.text()).map_err(|error| error.at(&name.to(&value)))?;
            tokens = rest;
        }
    }

    pub fn located(&self, diagnostic: Diagnostic) -> Diagnostic {
        match &self.place {
            Some(place) => diagnostic.at(place),
            None => diagnostic,
        }
    }

    /// Its values as those of the graph. A node on the left must be there, and a fresh one must not.
    pub fn given(&self, graph: &mut Graph) -> Result<Vec<(VariableId, Value)>, Diagnostic> {
        let (mut nodes, mut given) = (graph.domain(Sort::Node), Vec::new());
        for (variable, literal) in self.values.iter().sorted() {
            let value = graph.values.intern(literal.datum());
            let is_fresh = variable.index() >= self.rewriter.rule.matched;
            match (literal, is_fresh, nodes.contains(&value)) {
                (Literal::Node(name), false, false) => {
                    let names = nodes.iter().map(|&node| graph.literal(node).to_string()).collect_vec();
                    let error = Diagnostic::error(format!("the architecture has no node `{literal}`"));
                    return Err(self.located(error.suggest(name, names.iter().map(String::as_str))));
                }
                (_, true, true) => {
                    let error = Diagnostic::error(format!("there is a node `{literal}` already"));
                    return Err(
                        self.located(error.help("a variable that is only right of `=>` needs a new name"))
                    );
                }
                _ => nodes.extend(is_fresh.then_some(value)),
            }
            given.push((*variable, value));
        }
        Ok(given)
    }
}
