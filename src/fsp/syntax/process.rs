//! Primitive and composite processes.

use super::Dialect;
use super::ast::{
    Behaviour, Body, Branch, Composition, Expression, Hiding, LocalDefinition, Modifiers, Name, Primitive,
    Priority, Process, Reference,
};
use super::parser::{Parsed, Parser};
use super::token::Token;
use crate::text::Diagnostic;

fn built_in(name: &str) -> Option<Behaviour> {
    match name {
        "STOP" => Some(Behaviour::Stop),
        "END" => Some(Behaviour::End),
        "ERROR" => Some(Behaviour::Error),
        _ => None,
    }
}

impl Parser {
    pub fn process(&mut self, modifiers: Modifiers) -> Parsed<Process> {
        let is_composite = self.eat(Token::Parallel);
        let name = self.upper_name("a process")?;
        let parameters = self.parameters()?;
        let body = if is_composite { self.composite()? } else { Body::Primitive(self.primitive(&name)?) };
        let hiding = match self.peek() {
            sign @ (Token::Backslash | Token::At) => {
                self.advance();
                Some(Hiding { is_interface: sign == Token::At, set: self.set()? })
            }
            _ => None,
        };
        self.expect(Token::Dot, &format!("a full stop to end `{}`", name.text))?;
        Ok(Process { name, parameters, modifiers, body, hiding })
    }

    /// Each with its default value.
    pub(super) fn parameters(&mut self) -> Parsed<Vec<(Name, Expression)>> {
        if !self.eat(Token::OpenParen) {
            return Ok(Vec::new());
        }
        let parameters = self.separated(Token::Comma, |parser| {
            let name = parser.upper_name("a parameter")?;
            parser.expect(Token::Is, "`=` and a default value")?;
            Ok((name, parser.expression()?))
        })?;
        self.expect(Token::CloseParen, "`,` or `)`")?;
        Ok(parameters)
    }

    fn primitive(&mut self, name: &Name) -> Parsed<Primitive> {
        if self.peek() == Token::OpenBracket {
            return Err(Diagnostic::error("only a local process can have indices").at(&self.span()).help(
                format!("start with `{0} = {0}[0],`, or end the definition before with a comma", name.text),
            ));
        }
        let mut locals = vec![self.local_definition(name.clone())?];
        while self.eat(Token::Comma) {
            let name = self.upper_name("a local process")?;
            locals.push(self.local_definition(name)?);
        }
        let extension = if self.eat(Token::Plus) { Some(self.set()?) } else { None };
        let relabels = if self.eat(Token::Slash) { self.relabels()? } else { Vec::new() };
        Ok(Primitive { locals, extension, relabels })
    }

    fn local_definition(&mut self, name: Name) -> Parsed<LocalDefinition> {
        let indices = match self.eat(Token::Dot) || self.peek() == Token::OpenBracket {
            true => self.labels()?,
            false => self.indices()?,
        };
        // Models older than sequential composition use END as an ordinary name.
        if indices.parts.is_empty()
            && matches!(built_in(&name.text), Some(Behaviour::Stop | Behaviour::Error))
        {
            return Err(Diagnostic::error(format!("`{}` is built in and cannot be defined", name.text))
                .at(&name.span));
        }
        self.expect(Token::Is, "`=`")?;
        Ok(LocalDefinition { name, indices, behaviour: self.behaviour()? })
    }

    fn behaviour(&mut self) -> Parsed<Behaviour> {
        self.nested(|parser| match parser.peek() {
            Token::Upper => parser.sequence(),
            Token::If => {
                parser.advance();
                let condition = parser.expression()?;
                parser.expect(Token::Then, "`then`")?;
                let then = Box::new(parser.behaviour()?);
                let otherwise = if parser.eat(Token::Else) { parser.behaviour()? } else { Behaviour::Stop };
                Ok(Behaviour::If { condition, then, otherwise: Box::new(otherwise) })
            }
            Token::OpenParen => {
                parser.advance();
                let branches = parser.separated(Token::Bar, Self::branch)?;
                parser.expect(Token::CloseParen, "`|` or `)`").map_err(|error| match parser.peek() {
                    Token::Arrow => {
                        error.help("an action starts with a small letter; a set is declared before its use")
                    }
                    _ => error,
                })?;
                Ok(Behaviour::Choice(branches))
            }
            _ => Err(parser.expected("a process, `(` or `if`")),
        })
    }

    fn sequence(&mut self) -> Parsed<Behaviour> {
        let mut first = Vec::new();
        while matches!(self.ahead(1), Token::Semicolon | Token::OpenParen) {
            first.push(self.reference()?);
            self.expect(Token::Semicolon, "`;` and the process that follows")?;
        }
        let name = self.upper_name("a local process")?;
        let mut indices = Vec::new();
        while self.eat(Token::OpenBracket) {
            indices.push(self.expression()?);
            self.expect(Token::CloseBracket, "`]`")?;
        }
        let then =
            built_in(&name.text).filter(|_| indices.is_empty()).unwrap_or(Behaviour::Local { name, indices });
        Ok(if first.is_empty() { then } else { Behaviour::Sequence { first, then: Box::new(then) } })
    }

    fn branch(&mut self) -> Parsed<Branch> {
        let guard = if self.eat(Token::When) { Some(self.expression()?) } else { None };
        let mut actions = Vec::new();
        loop {
            actions.push(self.labels()?);
            if self.dialect == Dialect::Transitional && matches!(self.peek(), Token::CloseParen | Token::Bar)
            {
                return Ok(Branch { guard, actions, then: Behaviour::End });
            }
            self.expect(Token::Arrow, "`->`")?;
            if !self.at_labels() {
                return Ok(Branch { guard, actions, then: self.behaviour()? });
            }
        }
    }

    pub fn reference(&mut self) -> Parsed<Reference> {
        let name = self.upper_name("a process")?;
        self.noted.processes.push(name.text.clone());
        let mut arguments = Vec::new();
        if self.eat(Token::OpenParen) {
            arguments = self.separated(Token::Comma, Self::expression)?;
            self.expect(Token::CloseParen, "`,` or `)`")?;
        }
        Ok(Reference { name, arguments })
    }

    fn composite(&mut self) -> Parsed<Body> {
        self.expect(Token::Is, "`=`")?;
        let composition = self.composition()?;
        let priority = match self.peek() {
            sign @ (Token::ShiftLeft | Token::ShiftRight) => {
                self.advance();
                Some(Priority { is_high: sign == Token::ShiftLeft, set: self.set()? })
            }
            _ => None,
        };
        Ok(Body::Composite { composition, priority })
    }

    fn composition(&mut self) -> Parsed<Composition> {
        self.nested(|parser| {
            if parser.eat(Token::If) {
                let condition = parser.expression()?;
                parser.expect(Token::Then, "`then`")?;
                let then = Box::new(parser.composition()?);
                let nothing = Composition::Parallel(Vec::new());
                let otherwise = if parser.eat(Token::Else) { parser.composition()? } else { nothing };
                return Ok(Composition::If { condition, then, otherwise: Box::new(otherwise) });
            }
            if parser.eat(Token::Forall) {
                return Ok(Composition::Forall(parser.ranges()?, Box::new(parser.composition()?)));
            }
            let labelled = parser.labelled()?;
            Ok(match parser.eat(Token::Slash) {
                true => Composition::Relabelled(parser.relabels()?, Box::new(labelled)),
                false => labelled,
            })
        })
    }

    fn labelled(&mut self) -> Parsed<Composition> {
        if self.at_labels() || matches!(self.ahead(1), Token::Colon | Token::Share) {
            let labels = self.labels()?;
            let is_shared = self.eat(Token::Share);
            if !is_shared {
                self.expect(Token::Colon, "`:` or `::`")?;
            }
            let inner = Box::new(self.nested(Self::labelled)?);
            return Ok(if is_shared {
                Composition::Shared(labels, inner)
            } else {
                Composition::Labelled(labels, inner)
            });
        }
        if !self.eat(Token::OpenParen) {
            return Ok(Composition::Process(self.reference()?));
        }
        let members = match self.peek() {
            Token::CloseParen => Vec::new(),
            _ => self.separated(Token::Parallel, Self::composition)?,
        };
        self.expect(Token::CloseParen, "`||` or `)`")?;
        Ok(Composition::Parallel(members))
    }
}
