//! Passes over a definition that nothing here uses, or that could not be read.
//!
//! It has no terminator, so it ends where the next begins. Enough of it is read to notice a misspelt definition
//! after it, which would otherwise vanish with it.

use super::ast::Name;
use super::parser::{Parsed, Parser};
use super::token::Token;
use crate::text::Diagnostic;

/// The words that may follow an operand.
const CONNECTIVES: [&str; 8] = ["U", "W", "X", "initially", "target", "compose", "actions", "controls"];

impl Parser {
    pub(super) fn skip_body(&mut self, name: &Name) -> Parsed<()> {
        let incomplete = |why| {
            Diagnostic::error(format!("the definition of `{}` is not complete", name.text))
                .at(&name.span)
                .help(why)
        };
        while !self.eat(Token::Is) {
            if self.peek() == Token::End {
                return Err(incomplete("it has no `=`"));
            }
            self.skip_group(&incomplete)?;
        }
        let (mut follows_operand, mut is_in_angles) =
            (false, self.peek() == Token::Less && self.ahead(1) != Token::Greater);
        while self.peek() != Token::End && !self.at_definition() {
            follows_operand = match [self.peek(), self.ahead(1)] {
                [Token::OpenBracket, Token::CloseBracket] => false,
                [Token::Less, Token::Greater] => {
                    self.advance();
                    false
                }
                [token, _] if token == Token::Forall || self.text_ahead(0) == "exists" => {
                    self.advance();
                    while self.peek() == Token::OpenBracket && self.ahead(1) != Token::CloseBracket {
                        self.skip_group(&incomplete)?;
                    }
                    follows_operand = false;
                    continue;
                }
                [Token::Upper | Token::Lower, _] if CONNECTIVES.contains(&self.text_ahead(0)) => false,
                [Token::Upper | Token::Lower, _] if follows_operand => return Err(self.no_definition()),
                [Token::Is, _] => return Err(self.no_definition()),
                [Token::Upper | Token::Lower | Token::Int | Token::Text, _] => true,
                [Token::Greater, _] => std::mem::take(&mut is_in_angles),
                [token, _] => closer(token).is_some(),
            };
            self.skip_group(&incomplete)?;
        }
        Ok(())
    }

    /// One token, or a pair of brackets with all between them.
    fn skip_group(&mut self, incomplete: &impl Fn(&'static str) -> Diagnostic) -> Parsed<()> {
        let mut open = Vec::new();
        loop {
            match self.peek() {
                Token::End => return Err(incomplete("a bracket is still open")),
                close @ (Token::CloseParen | Token::CloseBrace | Token::CloseBracket)
                    if open.pop() != Some(close) =>
                {
                    return Err(Diagnostic::error("this bracket closes nothing").at(&self.span()));
                }
                token => open.extend(closer(token)),
            }
            self.advance();
            if open.is_empty() {
                return Ok(());
            }
        }
    }
}

fn closer(token: Token) -> Option<Token> {
    match token {
        Token::OpenParen => Some(Token::CloseParen),
        Token::OpenBrace => Some(Token::CloseBrace),
        Token::OpenBracket => Some(Token::CloseBracket),
        _ => None,
    }
}
