//! Fluents and formulas of temporal logic.
//!
//! As in LTSA, `&&` binds tighter than `U`, `W`, `->` and `<->`, and those tighter than `||`.

use super::ast::{
    Body, Connective, Definition, Fluent, Formula, Labels, Modifiers, Name, Prefix, Process, Role, Temporal,
};
use super::parser::{Parsed, Parser};
use super::token::Token;

impl Parser {
    /// A definition that cannot be read is an error only where it is used, since dialects of LTSA add to the logic.
    fn deferring<T>(&mut self, name: &Name, body: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<Parsed<T>> {
        let start = self.position;
        let parsed = body(self).and_then(|parsed| {
            self.eat(Token::Dot);
            match self.peek() == Token::End || self.at_definition() {
                true => Ok(parsed),
                false => Err(self.expected("an operator, or the next definition")),
            }
        });
        if parsed.is_err() {
            self.position = start;
            self.skip_body(name)?;
        }
        Ok(parsed)
    }

    pub(super) fn fluent(&mut self, name: Name) -> Parsed<Definition> {
        let fluent = self.deferring(&name, |parser| {
            let indices = parser.indices()?;
            parser.expect(Token::Is, "`=`")?;
            parser.expect(Token::Less, "`<` and the actions that make it true")?;
            let initiating = parser.labels()?;
            parser.expect(Token::Comma, "`,` and the actions that make it false")?;
            let terminating = parser.labels()?;
            parser.expect(Token::Greater, "`>`")?;
            let initially = parser.eat_word("initially").then(|| parser.expression());
            Ok(Fluent { indices, initiating, terminating, initially: initially.transpose()? })
        })?;
        Ok(Definition::Fluent(name, fluent))
    }

    pub(super) fn temporal(&mut self, role: Role, name: Name) -> Parsed<Definition> {
        let mut parameters = Vec::new();
        let temporal = self.deferring(&name, |parser| {
            parameters = parser.parameters()?;
            parser.expect(Token::Is, "`=`")?;
            let formula = parser.disjunction()?;
            Ok(Temporal { formula, extension: parser.eat(Token::Plus).then(|| parser.set()).transpose()? })
        })?;
        let modifiers = Modifiers { property: role == Role::Property, ..Modifiers::default() };
        let body = Body::Formula(role, temporal);
        Ok(Definition::Process(Process { name, parameters, modifiers, body, hiding: None }))
    }

    fn disjunction(&mut self) -> Parsed<Formula> {
        let mut members = vec![self.binary_formula()?];
        while !self.at_definition() && self.eat(Token::Parallel) {
            members.push(self.binary_formula()?);
        }
        Ok(if members.len() == 1 { members.remove(0) } else { Formula::Or(members) })
    }

    /// The one that comes next, with its length.
    fn connective(&self) -> Option<(Connective, usize)> {
        match (self.peek(), self.text_ahead(0)) {
            _ if self.at_definition() => None,
            (Token::Arrow, _) => Some((Connective::Implies, 1)),
            (Token::Less, _) if self.ahead(1) == Token::Arrow => Some((Connective::Equivalent, 2)),
            (Token::Upper, "U") => Some((Connective::Until, 1)),
            (Token::Upper, "W") => Some((Connective::WeakUntil, 1)),
            _ => None,
        }
    }

    fn binary_formula(&mut self) -> Parsed<Formula> {
        let left = self.conjunction()?;
        let Some((connective, length)) = self.connective() else { return Ok(left) };
        self.position += length;
        let right = self.conjunction()?;
        match self.connective() {
            Some(_) => Err(self.expected("`)`").help("put brackets round one of the two operators")),
            None => Ok(Formula::Binary(connective, Box::new(left), Box::new(right))),
        }
    }

    fn conjunction(&mut self) -> Parsed<Formula> {
        let mut members = self.separated(Token::And, Self::unary_formula)?;
        Ok(if members.len() == 1 { members.remove(0) } else { Formula::And(members) })
    }

    fn unary_formula(&mut self) -> Parsed<Formula> {
        self.nested(|parser| {
            let (prefix, length) = match (parser.peek(), parser.ahead(1), parser.text_ahead(0)) {
                (Token::Not, ..) => (Prefix::Not, 1),
                (Token::OpenBracket, Token::CloseBracket, _) => (Prefix::Always, 2),
                (Token::Less, Token::Greater, _) => (Prefix::Eventually, 2),
                (Token::Upper, _, "X") if !parser.at_definition() => (Prefix::Next, 1),
                _ => return parser.operand(),
            };
            parser.position += length;
            Ok(Formula::Unary(prefix, Box::new(parser.unary_formula()?)))
        })
    }

    fn operand(&mut self) -> Parsed<Formula> {
        let is_rigid = matches!(self.ahead(1), Token::OpenParen | Token::Int | Token::Upper | Token::Lower);
        match (self.peek(), self.text_ahead(0)) {
            _ if self.at_definition() => Err(self.expected("a formula")),
            (Token::OpenParen, _) => {
                self.advance();
                let inner = self.disjunction()?;
                self.expect(Token::CloseParen, "an operator or `)`")?;
                Ok(inner)
            }
            (Token::Forall, _) | (Token::Lower, "exists") => {
                let is_universal = self.peek() == Token::Forall;
                self.advance();
                Ok(Formula::Quantified {
                    is_universal,
                    ranges: self.bindings()?,
                    body: Box::new(self.unary_formula()?),
                })
            }
            (Token::Lower, "rigid") if is_rigid => {
                self.advance();
                Ok(Formula::Rigid(self.unary()?))
            }
            (Token::Upper, _) if self.ahead(1) == Token::OpenParen => {
                Ok(Formula::Instance(self.reference()?))
            }
            (Token::Upper, _) if !self.at_set() => Ok(Formula::Named(self.advance(), self.indices()?)),
            _ if self.at_labels() => Ok(Formula::Actions(self.labels()?)),
            _ => Err(self.expected("a formula")),
        }
    }

    /// The ranges of a quantifier. Another bracket may open the formula, as in `[]` or `[i].enter`.
    fn bindings(&mut self) -> Parsed<Labels> {
        let start = self.span();
        if self.peek() != Token::OpenBracket {
            return self.ranges();
        }
        let mut parts = vec![self.part()?];
        while [0, 1, 2].map(|ahead| self.ahead(ahead)) == [Token::OpenBracket, Token::Lower, Token::Colon] {
            parts.push(self.part()?);
        }
        Ok(Labels { parts, span: self.span_from(&start) })
    }
}
