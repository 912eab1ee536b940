//! `.arch` text: terms as in an `architecture` item, which a line end also separates.
//!
//! It has the language's tokens but builds no tree, so that millions of facts are read in one pass.

use std::borrow::Cow;
use std::ops::Range;

use logos::{Lexer, Logos};

use super::{Builder, Form, Head, Read, Written, plain};
use crate::syntax::{MAX_ARITY, Token, invalid, normal_name, unquoted};
use crate::text::Diagnostic;

pub(super) fn read(builder: &mut Builder) {
    let lexer = Token::lexer(&builder.source.text);
    let mut reader =
        Reader { builder, lexer, token: Token::End, place: 0..0, previous: 0..0, arguments: Vec::new() };
    reader.advance();
    while reader.token != Token::End && !reader.builder.has_given_up() {
        let start = reader.place.start;
        if !reader.plain_facts()
            && let Err(error) = reader.separated_term()
        {
            reader.builder.errors.push(*error);
            reader.recover(start);
        }
    }
}

struct Reader<'b, 'a> {
    builder: &'b mut Builder<'a>,
    lexer: Lexer<'a, Token>,
    token: Token,
    place: Range<usize>,
    previous: Range<usize>,
    arguments: Vec<Written<'a>>,
}

impl<'a> Reader<'_, 'a> {
    fn advance(&mut self) {
        self.token = loop {
            match self.lexer.next() {
                Some(Ok(Token::Comment)) => {}
                Some(token) => break token.unwrap_or(Token::Invalid),
                None => break Token::End,
            }
        };
        self.previous = std::mem::replace(&mut self.place, self.lexer.span());
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, token: Token, wanted: &str) -> Read<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    fn starts_line(&self) -> bool {
        self.lexer.source().as_bytes()[self.previous.end..self.place.start].contains(&b'\n')
    }

    /// Skips to the next line that begins with a name and a bracket.
    fn recover(&mut self, start: usize) {
        let at_term = |reader: &Self| {
            reader.token == Token::Name
                && reader.lexer.remainder().starts_with(['(', '{'])
                && reader.starts_line()
        };
        while self.token != Token::End && (self.place.start == start || !at_term(self)) {
            self.advance();
        }
    }

    #[cold]
    fn unexpected(&self, wanted: &str) -> Box<Diagnostic> {
        let found = self.lexer.slice();
        let (error, place) = match self.token {
            Token::End => {
                (Diagnostic::error(format!("expected {wanted}, but the file ends here")), &self.previous)
            }
            Token::Invalid if found == "." && self.lexer.source()[..self.place.start].ends_with(')') => {
                (Diagnostic::error("unexpected character `.`").help("a fact needs no full stop"), &self.place)
            }
            Token::Invalid => (invalid(found), &self.place),
            _ => (
                Diagnostic::error(format!("expected {wanted}, found `{}`", found.escape_debug())),
                &self.place,
            ),
        };
        Box::new(error.at(&self.builder.source.span(place.clone())))
    }

    /// Reads on for as long as the facts are plain. Returns whether there were any.
    fn plain_facts(&mut self) -> bool {
        let (text, start) = (self.lexer.source(), self.place.start);
        let mut at = start;
        while let Some((end, name)) = plain::fact(text, at, &mut self.arguments)
            && let Some(&head) = self.builder.heads.get(&text[name])
            && !self.builder.has_given_up()
        {
            if let Err(error) = self.builder.term(head, &self.arguments, 1, &(at..end)) {
                self.builder.errors.push(*error);
            }
            // It has no line end to count.
            self.builder.offset = end;
            self.place = at..end;
            at = plain::skip(text.as_bytes(), end, |byte| b"\n ,;".contains(&byte));
        }
        if at > start {
            self.lexer.bump(at - self.lexer.span().end);
            self.advance();
        }
        at > start
    }

    fn separated_term(&mut self) -> Read<()> {
        if self.eat(Token::Comma) || self.eat(Token::Semicolon) {
            return Ok(());
        }
        if !self.eat(Token::Empty) {
            self.term()?;
        }
        match self.token {
            Token::Comma | Token::Semicolon | Token::End => Ok(()),
            _ if self.starts_line() => Ok(()),
            _ => Err(self.unexpected("`,`, `;` or a new line")),
        }
    }

    fn term(&mut self) -> Read<()> {
        let mut copies = 1;
        if self.token == Token::Int {
            copies = self.int()?;
            self.expect(Token::Times, "`*`")?;
        }
        let mut name = self.name("a fact, such as `Track(t1)`")?;
        if self.token == Token::Times {
            let unknown = || {
                self.builder.error(
                    self.previous.clone(),
                    format!("unknown constant `{name}`"),
                    "write a number",
                )
            };
            copies = copies.saturating_mul(self.builder.constant(&name).ok_or_else(unknown)?);
            self.advance();
            name = self.name("a relation")?;
        }
        let name_place = self.previous.clone();
        let is_bracketed = matches!(self.token, Token::OpenParen | Token::OpenBrace);
        if !is_bracketed && !self.builder.heads.contains_key(&*name) {
            let help = "an architecture is a list of facts such as `Track(t1)`; the rest belongs in the spec";
            return Err(self.builder.error(name_place, format!("`{name}` does not begin a fact"), help));
        }
        let head = self.builder.head(&name, name_place.clone());
        if !self.eat(Token::OpenBrace) {
            self.arguments.clear();
            if is_bracketed {
                self.bracketed()?;
            }
            return self.add(head, copies, name_place.start);
        }
        loop {
            let start = self.place.start;
            self.arguments.clear();
            if self.token == Token::OpenParen { self.bracketed() } else { self.argument() }?;
            self.add(head, copies, start)?;
            if !self.eat(Token::Comma) {
                return self.expect(Token::CloseBrace, "`,` or `}`");
            }
        }
    }

    fn add(&mut self, head: Option<Head<'a>>, copies: i64, start: usize) -> Read<()> {
        head.map_or(Ok(()), |head| {
            self.builder.term(head, &self.arguments, copies, &(start..self.previous.end))
        })
    }

    fn bracketed(&mut self) -> Read<()> {
        self.advance();
        if self.eat(Token::CloseParen) {
            return Ok(());
        }
        loop {
            self.argument()?;
            if self.eat(Token::CloseParen) {
                return Ok(());
            }
            if !self.eat(Token::Comma) {
                return Err(self.unclosed());
            }
        }
    }

    #[cold]
    fn unclosed(&self) -> Box<Diagnostic> {
        if self.token != Token::End && self.starts_line() {
            return self.builder.error(
                self.previous.clone(),
                "expected `,` or `)` after this",
                "close the bracket",
            );
        }
        self.with_help(self.unexpected("`,` or `)`"))
    }

    fn with_help(&self, mut error: Box<Diagnostic>) -> Box<Diagnostic> {
        if self.token != Token::End {
            error.help.get_or_insert(
                "a name that is reserved, or is no identifier, stands in double quotes".into(),
            );
        }
        error
    }

    fn argument(&mut self) -> Read<()> {
        if self.arguments.len() == MAX_ARITY {
            return Err(self.builder.too_many_arguments(self.place.clone()));
        }
        let start = self.place.start;
        let form = match self.token {
            Token::Name => Form::Word(self.name("a name")?),
            Token::Text => Form::Quoted(self.text()?),
            Token::Int | Token::Minus => Form::Int(self.int()?),
            _ => return Err(self.with_help(self.unexpected("a name, number or text"))),
        };
        self.arguments.push(Written { form, place: start..self.previous.end });
        Ok(())
    }

    fn name(&mut self, wanted: &str) -> Read<Cow<'a, str>> {
        let written = self.lexer.slice();
        self.expect(Token::Name, wanted)?;
        Ok(if written.is_ascii() { written.into() } else { normal_name(written).into() })
    }

    fn text(&mut self) -> Read<Cow<'a, str>> {
        let written = self.lexer.slice();
        self.advance();
        if written.bytes().all(|byte| byte.is_ascii() && byte != b'\\') {
            return Ok(written[1..written.len() - 1].into());
        }
        unquoted(written).map(Cow::Owned).map_err(|escape| {
            let message = format!("unknown escape `\\{}`", escape.escape_debug());
            self.builder.error(self.previous.clone(), message, r"write a backslash as `\\`")
        })
    }

    fn int(&mut self) -> Read<i64> {
        let (start, sign) = (self.place.start, if self.eat(Token::Minus) { -1 } else { 1 });
        let size = self.lexer.slice().parse::<u64>();
        self.expect(Token::Int, "a whole number")?;
        size.ok().and_then(|size| i64::try_from(sign * i128::from(size)).ok()).ok_or_else(|| {
            self.builder.error(
                start..self.previous.end,
                "this number is too large",
                "a number has 64 bits, with its sign",
            )
        })
    }
}
