//! A cursor over the tokens of a file.

use std::ops::Range;
use std::sync::Arc;

use logos::Logos;
use rustc_hash::FxHashSet;
use unicode_normalization::UnicodeNormalization;

use super::Dialect;
use super::ast::Name;
use super::token::Token;
use super::wording::Wording;
use crate::text::size::{MAX_TOKENS, too_many_tokens};
use crate::text::{Diagnostic, Source, Span};

const MAX_NESTING: usize = 200;

pub type Parsed<T> = Result<T, Diagnostic>;

pub struct Parser {
    source: Arc<Source>,
    tokens: Vec<(Token, Range<usize>)>,
    pub position: usize,
    nesting: usize,
    pub dialect: Dialect,
    /// After `->`, only a declaration tells a set of actions from a process.
    pub set_names: FxHashSet<String>,
    /// What is known so far of the definition at hand.
    pub noted: Wording,
}

impl Parser {
    pub fn new(source: &Arc<Source>, dialect: Dialect) -> Parsed<Self> {
        let mut tokens = Vec::new();
        for (token, range) in Token::lexer(&source.text).spanned() {
            let complaint = match token {
                Ok(Token::Comment) => continue,
                Ok(Token::UnclosedComment) => "this comment is never closed".to_owned(),
                Ok(_) if tokens.len() == MAX_TOKENS => return Err(too_many_tokens(&source.span(range))),
                Ok(token) => {
                    tokens.push((token, range));
                    continue;
                }
                Err(()) => match source.text[range.start..].chars().next().unwrap_or_default() {
                    '/' => "this comment is never closed".to_owned(),
                    '"' => "this string is not closed on its line".to_owned(),
                    other => format!("{other:?} has no meaning in FSP"),
                },
            };
            return Err(Diagnostic::error(complaint).at(&source.span(range)));
        }
        let last = tokens.last().map_or(0..0, |(_, range)| range.clone());
        tokens.push((Token::End, last));
        let source = Arc::clone(source);
        let (set_names, noted) = Default::default();
        Ok(Self { source, tokens, position: 0, nesting: 0, dialect, set_names, noted })
    }

    pub fn token_at(&self, position: usize) -> (Token, &str) {
        let (token, range) = &self.tokens[position];
        (*token, &self.source.text[range.clone()])
    }

    fn entry(&self, ahead: usize) -> &(Token, Range<usize>) {
        &self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    pub fn ahead(&self, ahead: usize) -> Token {
        self.entry(ahead).0
    }

    pub fn text_ahead(&self, ahead: usize) -> &str {
        &self.source.text[self.entry(ahead).1.clone()]
    }

    pub fn peek(&self) -> Token {
        self.ahead(0)
    }

    pub fn span(&self) -> Span {
        self.source.span(self.entry(0).1.clone())
    }

    /// From `start` to the last token taken.
    pub fn span_from(&self, start: &Span) -> Span {
        let end = self.tokens[self.position.saturating_sub(1)].1.end;
        self.source.span(start.range.start..end.max(start.range.start))
    }

    pub fn advance(&mut self) -> Name {
        let name = Name { text: self.text_ahead(0).nfc().collect(), span: self.span() };
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        name
    }

    pub fn eat(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        self.position += usize::from(found && token != Token::End);
        found
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.text_ahead(0) == word && self.eat(Token::Lower)
    }

    pub fn expect(&mut self, token: Token, described: &str) -> Parsed<Name> {
        match self.peek() == token {
            true => Ok(self.advance()),
            false => Err(self.expected(described)),
        }
    }

    pub fn upper_name(&mut self, of: &str) -> Parsed<Name> {
        let is_lower = self.peek() == Token::Lower;
        self.expect(Token::Upper, &format!("the name of {of}")).map_err(|error| match is_lower {
            true => error.help(format!("the name of {of} starts with a capital letter")),
            false => error,
        })
    }

    pub fn expected(&self, described: &str) -> Diagnostic {
        let found = match self.peek() {
            Token::End => "nothing more".to_owned(),
            _ => format!("`{}`", self.text_ahead(0)),
        };
        Diagnostic::error(format!("expected {described}, found {found}")).at(&self.span())
    }

    pub fn separated<T>(
        &mut self,
        by: Token,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(by) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Counts one more level of the tree, until the enclosing [`Self::nested`] returns.
    pub fn deepen(&mut self) -> Parsed<()> {
        self.nesting += 1;
        match self.nesting > MAX_NESTING {
            true => Err(Diagnostic::error(format!("this is nested more than {MAX_NESTING} deep"))
                .at(&self.span())
                .help("give a name to some of its parts")),
            false => Ok(()),
        }
    }

    pub fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = self.nesting;
        self.deepen()?;
        let parsed = inner(self);
        self.nesting = outer;
        parsed
    }

    pub fn at_set(&self) -> bool {
        match self.peek() {
            Token::OpenBrace => true,
            Token::Upper => self.set_names.contains(&self.text_ahead(0).nfc().collect::<String>()),
            _ => false,
        }
    }

    pub fn at_labels(&self) -> bool {
        self.at_set() || matches!(self.peek(), Token::Lower | Token::OpenBracket)
    }
}
