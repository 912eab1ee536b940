//! Expressions, action labels and sets.

use super::ast::{Domain, Expression, ExpressionKind, Labels, Name, Operator, Part, Relabel, Set};
use super::parser::{Parsed, Parser};
use super::token::Token;
use crate::text::{Diagnostic, Span};

const ADDITIVE: u8 = 9;

/// With its strength, as in Java.
fn operator(token: Token) -> Option<(Operator, u8)> {
    Some(match token {
        Token::Parallel => (Operator::Or, 1),
        Token::And => (Operator::And, 2),
        Token::Bar => (Operator::BitOr, 3),
        Token::Caret => (Operator::BitXor, 4),
        Token::Ampersand => (Operator::BitAnd, 5),
        Token::Equal => (Operator::Equal, 6),
        Token::NotEqual => (Operator::NotEqual, 6),
        Token::Less => (Operator::Less, 7),
        Token::AtMost => (Operator::AtMost, 7),
        Token::Greater => (Operator::Greater, 7),
        Token::AtLeast => (Operator::AtLeast, 7),
        Token::ShiftLeft => (Operator::ShiftLeft, 8),
        Token::ShiftRight => (Operator::ShiftRight, 8),
        Token::Plus => (Operator::Add, ADDITIVE),
        Token::Minus => (Operator::Subtract, ADDITIVE),
        Token::Times => (Operator::Multiply, 10),
        Token::Slash => (Operator::Divide, 10),
        Token::Percent => (Operator::Remainder, 10),
        _ => return None,
    })
}

fn integer(written: &Name) -> Parsed<i64> {
    let (digits, radix) = match written.text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&written.text[2..], 16),
        [b'0', _, ..] => (&written.text[1..], 8),
        _ => (&written.text[..], 10),
    };
    i64::from_str_radix(digits, radix).map_err(|cause| {
        let error = match cause.kind() {
            std::num::IntErrorKind::InvalidDigit => {
                Diagnostic::error("a number that starts with 0 is octal").help("drop the leading zero")
            }
            _ => Diagnostic::error("this number does not fit in 64 bits"),
        };
        error.at(&written.span)
    })
}

impl Parser {
    pub fn expression(&mut self) -> Parsed<Expression> {
        self.binary(1)
    }

    /// Stops before `||`, which may open the next definition.
    pub fn simple_expression(&mut self) -> Parsed<Expression> {
        self.binary(ADDITIVE)
    }

    fn binary(&mut self, weakest: u8) -> Parsed<Expression> {
        self.nested(|parser| {
            let start = parser.span();
            let mut left = parser.unary()?;
            while let Some((operator, strength)) = operator(parser.peek()).filter(|found| found.1 >= weakest)
            {
                if parser.at_definition() {
                    break;
                }
                parser.deepen()?;
                parser.advance();
                let right = parser.binary(strength + 1)?;
                left = parser.expression_from(&start, ExpressionKind::Binary(operator, left, right));
            }
            Ok(left)
        })
    }

    fn expression_from(&self, start: &Span, kind: ExpressionKind) -> Expression {
        Expression { kind: Box::new(kind), span: self.span_from(start) }
    }

    pub(super) fn unary(&mut self) -> Parsed<Expression> {
        let (token, start) = (self.peek(), self.span());
        let no_expression = self.expected("an expression");
        let written = self.advance();
        let kind = match token {
            Token::Int => ExpressionKind::Int(integer(&written)?),
            Token::Lower => ExpressionKind::Variable(written.text),
            Token::Upper => ExpressionKind::Constant(written.text),
            Token::Plus => return self.nested(Self::unary),
            Token::Minus => ExpressionKind::Negate(self.nested(Self::unary)?),
            Token::Not => ExpressionKind::Not(self.nested(Self::unary)?),
            Token::Quote => ExpressionKind::Label(self.labels()?),
            Token::Hash => ExpressionKind::Count(self.labels()?),
            Token::At => {
                self.expect(Token::OpenParen, "`(`")?;
                let labels = self.labels()?;
                self.expect(Token::Comma, "`,`")?;
                let position = self.expression()?;
                self.expect(Token::CloseParen, "`)`")?;
                ExpressionKind::Select(labels, position)
            }
            Token::OpenParen => {
                let inner = self.expression()?;
                self.expect(Token::CloseParen, "`)`")?;
                return Ok(inner);
            }
            _ => return Err(no_expression),
        };
        Ok(self.expression_from(&start, kind))
    }

    pub fn labels(&mut self) -> Parsed<Labels> {
        let start = self.span();
        let mut parts = vec![self.part()?];
        while self.peek() == Token::OpenBracket || self.eat(Token::Dot) {
            parts.push(self.part()?);
        }
        Ok(Labels { parts, span: self.span_from(&start) })
    }

    /// Any number of `[...]`.
    pub fn indices(&mut self) -> Parsed<Labels> {
        let start = self.span();
        let mut parts = Vec::new();
        while self.peek() == Token::OpenBracket {
            parts.push(self.part()?);
        }
        Ok(Labels { parts, span: self.span_from(&start) })
    }

    /// What follows `forall`.
    pub fn ranges(&mut self) -> Parsed<Labels> {
        match self.peek() {
            Token::OpenBracket => self.indices(),
            _ => Err(self.expected("a range such as `[i:1..N]`")),
        }
    }

    pub(super) fn part(&mut self) -> Parsed<Part> {
        match self.peek() {
            Token::Lower if self.text_ahead(0) == "tau" => {
                Err(Diagnostic::error("`tau` is the silent action and cannot be written")
                    .at(&self.span())
                    .help("give the action a name and hide it with `\\{name}`"))
            }
            Token::Lower => {
                self.noted.names_i |= self.text_ahead(0) == "i";
                Ok(Part::Word(self.advance().text))
            }
            Token::Upper | Token::OpenBrace => {
                let mut set = self.set()?;
                if self.eat(Token::Backslash) {
                    set = Set::Difference(Box::new(set), Box::new(self.set()?));
                }
                Ok(Part::Each { variable: None, domain: Domain::Set(set) })
            }
            Token::OpenBracket => {
                self.advance();
                let part = self.nested(Self::index)?;
                self.expect(Token::CloseBracket, "`]`")?;
                Ok(part)
            }
            _ => Err(self.expected("an action")),
        }
    }

    fn index(&mut self) -> Parsed<Part> {
        let mut variable = None;
        if (self.peek(), self.ahead(1)) == (Token::Lower, Token::Colon) {
            variable = Some(self.advance());
            self.advance();
        }
        let domain = match (self.peek(), self.ahead(1)) {
            (Token::OpenBrace, _) => Domain::Set(self.set()?),
            (Token::Upper, Token::CloseBracket) if variable.is_some() => Domain::Named(self.advance()),
            _ => {
                let low = self.expression()?;
                if variable.is_none() && self.peek() != Token::UpTo {
                    return Ok(Part::Index(low));
                }
                self.expect(Token::UpTo, "`..`")?;
                Domain::Between(low, self.expression()?)
            }
        };
        Ok(Part::Each { variable, domain })
    }

    pub fn set(&mut self) -> Parsed<Set> {
        if self.peek() == Token::Upper {
            return Ok(Set::Named(self.advance()));
        }
        self.expect(Token::OpenBrace, "a set")?;
        let members = match self.peek() {
            Token::CloseBrace => Vec::new(),
            _ => self.nested(|parser| parser.separated(Token::Comma, Self::labels))?,
        };
        self.expect(Token::CloseBrace, "`,` or `}`")?;
        Ok(Set::Listed(members))
    }

    /// `{new/old, ...}`
    pub fn relabels(&mut self) -> Parsed<Vec<Relabel>> {
        self.expect(Token::OpenBrace, "`{`")?;
        let relabels = self.nested(|parser| parser.separated(Token::Comma, Self::relabel))?;
        self.expect(Token::CloseBrace, "`,` or `}`")?;
        Ok(relabels)
    }

    fn relabel(&mut self) -> Parsed<Relabel> {
        if self.eat(Token::Forall) {
            return Ok(Relabel::Forall(self.ranges()?, self.relabels()?));
        }
        let new = self.labels()?;
        self.expect(Token::Slash, "`/` and the old label")?;
        Ok(Relabel::Pair { new, old: self.labels()? })
    }
}
