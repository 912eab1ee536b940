//! Parses formulas and numbers, loosest operator first.

use super::ast::{Atom, Comparison, Expression, ExpressionKind as Kind, Name};
use super::parser::{Parsed, Parser};
use super::token::Token;
use crate::text::{Diagnostic, Span};

type Level<'a> = fn(&mut Parser<'a>) -> Parsed<Expression>;

impl<'a> Parser<'a> {
    pub fn expression(&mut self) -> Parsed<Expression> {
        self.grouping_left(Token::Iff, Self::implication, Kind::Iff)
    }

    fn implication(&mut self) -> Parsed<Expression> {
        let premise = self.disjunction()?;
        // Papers write both arrows for implication. In ASCII, `=>` belongs to rules.
        if !(self.eat(Token::Arrow) || (!self.text().is_ascii() && self.eat(Token::Rewrites))) {
            return Ok(premise);
        }
        let start = premise.span.clone();
        let conclusion = self.nested(Self::implication)?;
        Ok(self.node(&start, Kind::Implies(Box::new(premise), conclusion)))
    }

    fn disjunction(&mut self) -> Parsed<Expression> {
        self.chain(Token::Or, Self::conjunction, Kind::Or)
    }

    fn conjunction(&mut self) -> Parsed<Expression> {
        self.chain(Token::And, Self::negation, Kind::And)
    }

    fn negation(&mut self) -> Parsed<Expression> {
        let start = self.span();
        let kind = match self.peek() {
            Token::Not => {
                self.advance();
                Kind::Not(self.nested(Self::negation)?)
            }
            quantifier @ (Token::Forall | Token::Exists) => {
                self.advance();
                let variables = self.short_list("variables", |parser| parser.name("a variable"))?;
                self.expect(Token::Colon, "`,` or `:`")?;
                let body = self.nested(Self::expression)?;
                match quantifier {
                    Token::Forall => Kind::Forall(variables, body),
                    _ => Kind::Exists(variables, body),
                }
            }
            _ => return self.comparison(),
        };
        Ok(self.node(&start, kind))
    }

    fn comparison(&mut self) -> Parsed<Expression> {
        let left = self.sum()?;
        let Some(comparison) = comparison_of(self.peek()) else { return Ok(left) };
        self.advance();
        let right = self.sum()?;
        if comparison_of(self.peek()).is_some() {
            let error = Diagnostic::error("comparisons cannot be chained").at(&self.span());
            return Err(error.help("write `a < b and b < c`"));
        }
        let start = left.span.clone();
        Ok(self.node(&start, Kind::Compare(Box::new(left), comparison, Box::new(right))))
    }

    fn sum(&mut self) -> Parsed<Expression> {
        let start = self.span();
        let mut operands = vec![self.product()?];
        loop {
            let sign = self.span();
            if self.eat(Token::Plus) {
                operands.push(self.product()?);
            } else if self.eat(Token::Minus) {
                let subtracted = Box::new(self.product()?);
                operands.push(self.node(&sign, Kind::Negative(subtracted)));
            } else {
                return Ok(self.joined(&start, operands, Kind::Sum));
            }
        }
    }

    fn product(&mut self) -> Parsed<Expression> {
        self.grouping_left(Token::Times, Self::primary, Kind::Product)
    }

    pub fn primary(&mut self) -> Parsed<Expression> {
        let start = self.span();
        let kind = match (self.peek(), self.ahead(1)) {
            (Token::OpenParen, _) => {
                self.advance();
                let inner = self.nested(Self::expression)?;
                self.expect(Token::CloseParen, "`)`")?;
                inner.kind
            }
            (Token::Minus, next) if next != Token::Int => {
                self.advance();
                Kind::Negative(self.nested(Self::primary)?)
            }
            (Token::Hash, Token::OpenBrace) => {
                self.position += 2;
                let variable = self.name("a variable")?;
                self.expect(Token::Colon, "`:`")?;
                let body = self.nested(Self::expression)?;
                self.expect(Token::CloseBrace, "`}`")?;
                Kind::CountNodes(variable, body)
            }
            (Token::Hash, _) => {
                self.advance();
                let name = self.name("a relation or `{`")?;
                Kind::CountFacts(self.atom(name)?)
            }
            (Token::Name, Token::OpenParen) => {
                let name = self.word("a name")?;
                Kind::Atom(self.atom(name)?)
            }
            _ => return self.value("a formula, number or name"),
        };
        Ok(self.node(&start, kind))
    }

    /// The bracketed arguments after `name`.
    pub fn atom(&mut self, name: Name) -> Parsed<Atom> {
        let arguments =
            self.bracketed(if name.text == "reach" { Self::step_or_end } else { Self::argument })?;
        Ok(Atom { span: self.since(&name.span), name, arguments })
    }

    /// An argument of `reach`, whose step may have arguments of its own.
    fn step_or_end(&mut self) -> Parsed<Expression> {
        if (self.peek(), self.ahead(1)) != (Token::Name, Token::OpenParen) {
            return self.argument();
        }
        let name = self.name("a define")?;
        let (arguments, start) = (self.bracketed(Self::argument)?, name.span.clone());
        Ok(self.node(&start, Kind::Atom(Atom { span: self.since(&start), name, arguments })))
    }

    /// An argument of a term, which may be calculated.
    pub fn cell(&mut self) -> Parsed<Expression> {
        let start = self.position;
        let is_negated = self.peek() == Token::Minus && self.ahead(1) != Token::Int;
        if !is_negated && !matches!(self.peek(), Token::OpenParen | Token::Hash) {
            let value = self.argument()?;
            if !matches!(self.peek(), Token::Plus | Token::Minus | Token::Times) {
                return Ok(value);
            }
        }
        self.position = start;
        self.sum()
    }

    pub fn argument(&mut self) -> Parsed<Expression> {
        self.value("a name, number, text or `_`")
    }

    pub fn value(&mut self, wanted: &str) -> Parsed<Expression> {
        let start = self.span();
        let kind = match self.peek() {
            Token::Int | Token::Minus => Kind::Int(self.int()?),
            Token::Text => Kind::Text(self.string(wanted)?),
            Token::Wildcard => {
                self.advance();
                Kind::Wildcard
            }
            _ => Kind::Name(self.word(wanted)?.text),
        };
        Ok(self.node(&start, kind))
    }

    fn chain(
        &mut self,
        operator: Token,
        operand: Level<'a>,
        kind: fn(Vec<Expression>) -> Kind,
    ) -> Parsed<Expression> {
        let start = self.span();
        let mut operands = vec![operand(self)?];
        while self.eat(operator) {
            operands.push(operand(self)?);
        }
        Ok(self.joined(&start, operands, kind))
    }

    fn joined(
        &self,
        start: &Span,
        mut operands: Vec<Expression>,
        kind: fn(Vec<Expression>) -> Kind,
    ) -> Expression {
        match operands.len() {
            1 => operands.remove(0),
            _ => self.node(start, kind(operands)),
        }
    }

    fn grouping_left(
        &mut self,
        operator: Token,
        operand: Level<'a>,
        kind: fn(Box<Expression>, Box<Expression>) -> Kind,
    ) -> Parsed<Expression> {
        let (start, outer) = (self.span(), std::mem::replace(&mut self.deepest, self.depth));
        let mut left = operand(self)?;
        while self.eat(operator) {
            // All that was read so far moves one level down.
            self.reach_depth(self.deepest + 1)?;
            let right = self.nested(operand)?;
            left = self.node(&start, kind(Box::new(left), right));
        }
        self.deepest = self.deepest.max(outer);
        Ok(left)
    }

    fn nested(&mut self, level: Level<'a>) -> Parsed<Box<Expression>> {
        self.depth += 1;
        self.reach_depth(self.depth)?;
        let inner = level(self)?;
        self.depth -= 1;
        Ok(Box::new(inner))
    }

    fn node(&self, start: &Span, kind: Kind) -> Expression {
        Expression { kind, span: self.since(start) }
    }
}

fn comparison_of(token: Token) -> Option<Comparison> {
    Some(match token {
        Token::Equal => Comparison::Equal,
        Token::NotEqual => Comparison::NotEqual,
        Token::Less => Comparison::Less,
        Token::AtMost => Comparison::AtMost,
        Token::Greater => Comparison::Greater,
        Token::AtLeast => Comparison::AtLeast,
        _ => return None,
    })
}
