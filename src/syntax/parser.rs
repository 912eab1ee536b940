//! A cursor over tokens, with the pieces that items and expressions share.

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use logos::Logos;

use super::ast::Name;
use super::token::{RESERVED, Token, normal_name, unquoted};
use crate::text::size::{MAX_TOKENS, too_many_tokens};
use crate::text::{Diagnostic, Diagnostics, Source, Span, counted};

/// Bounds the recursion of everything that walks a formula.
const MAX_NESTING: usize = 200;
/// Of columns, parameters and arguments, and of the variables of one quantifier.
pub const MAX_ARITY: usize = 255;

pub type Parsed<T> = Result<T, Diagnostic>;

pub struct Parser<'a> {
    source: &'a Arc<Source>,
    tokens: Vec<(Token, Range<usize>)>,
    pub position: usize,
    pub depth: usize,
    /// The lowest level of the tree that is being read.
    pub deepest: usize,
    pub diagnostics: &'a mut Diagnostics,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Arc<Source>, diagnostics: &'a mut Diagnostics) -> Self {
        let mut tokens: Vec<_> = Token::lexer(&source.text)
            .spanned()
            .map(|(token, range)| (token.unwrap_or(Token::Invalid), range))
            .filter(|(token, _)| *token != Token::Comment)
            .take(MAX_TOKENS + 1)
            .collect();
        if let Some((_, range)) = tokens.get(MAX_TOKENS) {
            let error = too_many_tokens(&source.span(range.clone()));
            diagnostics.push(error.help("a large architecture belongs in a `.arch` file"));
            tokens.clear();
        }
        let last = tokens.last().map_or(0..0, |(_, range)| range.clone());
        tokens.push((Token::End, last));
        Self { source, tokens, position: 0, depth: 0, deepest: 0, diagnostics }
    }

    pub fn peek(&self) -> Token {
        self.ahead(0)
    }

    pub fn ahead(&self, distance: usize) -> Token {
        self.tokens.get(self.position + distance).map_or(Token::End, |(token, _)| *token)
    }

    pub fn follows(&self, token: Token) -> bool {
        self.tokens[self.position.saturating_sub(1)].0 == token
    }

    pub fn span(&self) -> Span {
        self.source.span(self.tokens[self.position].1.clone())
    }

    fn previous(&self) -> Span {
        self.source.span(self.tokens[self.position.saturating_sub(1)].1.clone())
    }

    /// From `start` to the last token read.
    pub fn since(&self, start: &Span) -> Span {
        start.to(&self.previous())
    }

    pub fn text(&self) -> &'a str {
        &self.source.text[self.tokens[self.position].1.clone()]
    }

    pub fn starts_line(&self) -> bool {
        self.position == 0 || self.previous().line() < self.span().line()
    }

    pub fn advance(&mut self) {
        self.position = (self.position + 1).min(self.tokens.len() - 1);
    }

    pub fn eat(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        if found {
            self.advance();
        }
        found
    }

    pub fn at_word(&self, word: &str) -> bool {
        self.peek() == Token::Name && self.text() == word
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.at_word(word) && self.eat(Token::Name)
    }

    pub fn expect(&mut self, token: Token, wanted: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected(wanted)) }
    }

    pub fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(Token::Semicolon) {
            return Ok(());
        }
        if self.peek() != Token::Invalid && (self.starts_line() || self.peek() == Token::End) {
            let error = Diagnostic::error("expected `;`").at(&self.previous());
            return Err(error.help("add `;` after this, or `,` if a list goes on"));
        }
        Err(self.unexpected("`;`"))
    }

    pub fn unexpected(&self, wanted: &str) -> Diagnostic {
        let found = self.text();
        let error = match self.peek() {
            Token::End => Diagnostic::error(format!("expected {wanted}, but the file ends here")),
            Token::Invalid => invalid(found),
            Token::Is => Diagnostic::error(format!("expected {wanted}, found `=`"))
                .help("`=` defines; to compare, write `==`"),
            _ => Diagnostic::error(format!("expected {wanted}, found `{found}`")),
        };
        error.at(&self.span())
    }

    /// A name that is being declared or looked up; `wanted` says of what.
    pub fn name(&mut self, wanted: &str) -> Parsed<Name> {
        if self.peek() != Token::End && RESERVED.contains(&self.text()) {
            let elsewhere = match self.text() {
                "forall" | "exists" | "not" => {
                    ", or put the formula in a `property` or after a rule's `when`"
                }
                _ => "",
            };
            return Err(self
                .unexpected(wanted)
                .help(format!("this word is reserved; choose another name{elsewhere}")));
        }
        self.word(wanted)
    }

    /// Like [`Self::name`], but `true`, `false` and `reach` pass.
    pub fn word(&mut self, wanted: &str) -> Parsed<Name> {
        let name = Name { text: normal_name(self.text()), span: self.span() };
        self.expect(Token::Name, wanted)?;
        Ok(name)
    }

    pub fn int(&mut self) -> Parsed<i64> {
        let start = self.span();
        let sign = if self.eat(Token::Minus) { "-" } else { "" };
        let digits = self.text();
        self.expect(Token::Int, "a whole number")?;
        format!("{sign}{digits}").parse().map_err(|_| {
            let error = Diagnostic::error("this number is too large").at(&self.since(&start));
            error.help("a number has 64 bits, with its sign")
        })
    }

    pub fn string(&mut self, wanted: &str) -> Parsed<String> {
        let (written, span) = (self.text(), self.span());
        self.expect(Token::Text, wanted)?;
        unquoted(written).map_err(|escape| {
            let error = Diagnostic::error(format!("unknown escape `\\{}`", escape.escape_debug()));
            error.at(&span).help(r"write a backslash as `\\`")
        })
    }

    /// One or more, separated by commas.
    pub fn list<T>(&mut self, mut element: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut elements = vec![element(self)?];
        while self.eat(Token::Comma) {
            elements.push(element(self)?);
        }
        Ok(elements)
    }

    /// A list of at most [`MAX_ARITY`].
    pub fn short_list<T>(
        &mut self,
        noun: &str,
        mut element: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut count = 0;
        self.list(|parser| {
            count += 1;
            if count > MAX_ARITY { Err(too_many(noun).at(&parser.span())) } else { element(parser) }
        })
    }

    /// A list in round brackets, which may be empty.
    pub fn bracketed<T>(&mut self, element: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect(Token::OpenParen, "`(`")?;
        let elements = if self.peek() == Token::CloseParen {
            Vec::new()
        } else {
            self.short_list("arguments", element)?
        };
        self.expect(Token::CloseParen, "`,` or `)`")?;
        Ok(elements)
    }

    pub fn reach_depth(&mut self, depth: usize) -> Parsed<()> {
        self.deepest = self.deepest.max(depth);
        if depth > MAX_NESTING {
            let error = Diagnostic::error(format!("this nests deeper than the limit of {MAX_NESTING}"));
            return Err(error.at(&self.span()).help("name some of its parts with `define`"));
        }
        Ok(())
    }
}

/// For a list longer than [`MAX_ARITY`].
pub fn too_many(noun: &str) -> Diagnostic {
    Diagnostic::error(format!("this has more than the limit of {MAX_ARITY} {noun}"))
}

/// For a relation, pattern, define or nonterminal that is given another number of arguments.
pub fn wrong_arity<'n>(
    name: &str,
    parameters: impl ExactSizeIterator<Item = &'n String>,
    given: usize,
) -> Diagnostic {
    let error =
        Diagnostic::error(format!("`{name}` takes {}, not {given}", counted(parameters.len(), "argument")));
    error.help(format!("it is declared as `{name}({})`", parameters.format(", ")))
}

/// What is wrong with text that is no token.
pub fn invalid(found: &str) -> Diagnostic {
    if found.starts_with("/*") {
        return Diagnostic::error("this comment is never closed").help("end it with `*/`");
    }
    let first = found.chars().next().unwrap_or(' ');
    let error = Diagnostic::error(format!("unexpected character `{}`", first.escape_debug()));
    match first {
        '"' => Diagnostic::error("this text is never closed").help("end it with `\"` on the same line"),
        '“' | '”' | '„' | '\'' | '‘' | '’' => {
            error.help("text stands in plain double quotes: \"like this\"")
        }
        '&' => error.help("write `and`"),
        '|' => error.help("write `or`; in a grammar, give each alternative a production of its own"),
        '!' | '~' => error.help("write `not`"),
        '.' => {
            error.help("numbers are whole, a quantifier ends in `:`, and a node name with a dot is quoted")
        }
        _ => error,
    }
}
