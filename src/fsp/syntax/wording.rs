//! A definition on one line, whatever its comments, its layout and its choice of symbols.

use std::ops::Range;

use unicode_normalization::UnicodeNormalization;

use super::parser::Parser;
use super::token::Token;

#[derive(Debug, Default)]
pub struct Wording {
    pub text: String,
    /// Its words that start with a capital letter, any of which may be a constant, a range, a set or a fluent.
    pub names: Vec<String>,
    /// The processes that it is made of.
    pub processes: Vec<String>,
    /// Whether a label in it has the word `i`, which some tools take for the silent action.
    pub names_i: bool,
}

fn ascii(token: Token) -> Option<&'static str> {
    Some(match token {
        Token::Forall => "forall",
        Token::Arrow => "->",
        Token::Quote => "'",
        Token::Not => "!",
        Token::Parallel => "||",
        Token::NotEqual => "!=",
        Token::AtMost => "<=",
        Token::AtLeast => ">=",
        Token::Minus => "-",
        Token::Times => "*",
        _ => return None,
    })
}

fn is_spaced(left: Token, right: Token) -> bool {
    use Token::*;
    !matches!(
        (left, right),
        (OpenParen | OpenBracket | OpenBrace | Dot | UpTo | Colon | Share | Not | Quote | Hash, _)
            | (_, CloseParen | CloseBracket | CloseBrace | Dot | UpTo | Colon | Share | Comma | Semicolon)
            | (Upper | Lower | CloseBracket, OpenBracket)
            | (Upper, OpenParen)
            | (Less, Greater | Arrow)
    )
}

impl Parser {
    /// Of the tokens at these positions, which are those of the latest definition.
    pub(super) fn wording(&mut self, positions: Range<usize>) -> Wording {
        let mut wording = std::mem::take(&mut self.noted);
        let mut previous = None;
        for (token, text) in positions.map(|position| self.token_at(position)) {
            if previous.replace(token).is_some_and(|previous| is_spaced(previous, token)) {
                wording.text.push(' ');
            }
            wording.text.extend(ascii(token).unwrap_or(text).nfc());
            wording.names.extend((token == Token::Upper).then(|| text.nfc().collect()));
        }
        wording
    }
}
