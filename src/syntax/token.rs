//! The words and signs of the language, and how to write a name so that it reads back.

use std::borrow::Cow;

use logos::Logos;
use unicode_normalization::UnicodeNormalization;

/// Words that cannot name anything. All other keywords are keywords only where they stand.
pub const RESERVED: [&str; 9] = ["forall", "exists", "not", "and", "or", "true", "false", "reach", "empty"];

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{feff}\u{200b}]+")]
pub enum Token {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*['′’]*")]
    Name,
    #[regex("[0-9]+")]
    Int,
    #[regex(r#""([^"\\\n]|\\[^\n])*""#)]
    Text,
    #[token("//", line_comment)]
    #[token("/*", block_comment)]
    Comment,
    #[token("_", priority = 10)]
    Wildcard,
    #[token("forall")]
    #[token("∀")]
    Forall,
    #[token("exists")]
    #[token("∃")]
    Exists,
    #[token("not")]
    #[token("¬")]
    Not,
    #[token("and")]
    #[token("∧")]
    And,
    #[token("or")]
    #[token("∨")]
    Or,
    #[token("empty")]
    #[token("ε", priority = 10)]
    #[token("ϵ", priority = 10)]
    #[token("𝜀", priority = 10)]
    #[token("𝜖", priority = 10)]
    #[token("∅")]
    Empty,
    #[token("->")]
    #[token("→")]
    #[token("⟶")]
    Arrow,
    #[token("<->")]
    #[token("↔")]
    #[token("⟷")]
    #[token("⇔")]
    #[token("⟺")]
    Iff,
    #[token("=>")]
    #[token("⇒")]
    #[token("⟹")]
    Rewrites,
    #[token("==")]
    Equal,
    #[token("!=")]
    #[token("≠")]
    NotEqual,
    #[token("<")]
    Less,
    #[token("<=")]
    #[token("≤")]
    #[token("⩽")]
    AtMost,
    #[token(">")]
    Greater,
    #[token(">=")]
    #[token("≥")]
    #[token("⩾")]
    AtLeast,
    #[token("+")]
    Plus,
    #[token("-")]
    #[token("−")]
    Minus,
    #[token("*")]
    #[token("×")]
    #[token("∗")]
    Times,
    #[token("=")]
    Is,
    #[token("#")]
    Hash,
    #[token(":")]
    Colon,
    #[token(";")]
    Semicolon,
    #[token(",")]
    Comma,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    /// Text that is no token.
    Invalid,
    End,
}

fn line_comment(lexer: &mut logos::Lexer<Token>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find('\n').unwrap_or(rest.len()));
}

fn block_comment(lexer: &mut logos::Lexer<Token>) -> bool {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |at| at + 2));
    end.is_some()
}

/// One spelling for names that look alike: composed accents, and plain primes.
pub fn normal_name(written: &str) -> String {
    written.nfc().map(|c| if matches!(c, '′' | '’') { '\'' } else { c }).collect()
}

/// The content of a [`Token::Text`], or the first escape that is not known.
pub fn unquoted(written: &str) -> Result<String, char> {
    let mut text = String::new();
    let mut chars = written[1..written.len() - 1].chars();
    while let Some(c) = chars.next() {
        text.push(match c {
            '\\' => match chars.next().unwrap_or('\\') {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'u' => {
                    let digits: String = chars.by_ref().take(4).filter(char::is_ascii_hexdigit).collect();
                    let code = u32::from_str_radix(&digits, 16).ok().filter(|_| digits.len() == 4);
                    code.and_then(char::from_u32).ok_or('u')?
                }
                literal @ ('"' | '\\') => literal,
                unknown => return Err(unknown),
            },
            _ => c,
        });
    }
    Ok(text.nfc().collect())
}

pub fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' | '\n' | '\r' | '\t' => quoted.extend(c.escape_default()),
            _ if c.is_control() => quoted += &format!("\\u{:04x}", u32::from(c)),
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}

/// A node's name, in quotes unless it is an identifier.
pub fn node_name(name: &str) -> Cow<'_, str> {
    let mut lexer = Token::lexer(name);
    let whole = lexer.next() == Some(Ok(Token::Name)) && lexer.span() == (0..name.len());
    if whole && !name.contains(['′', '’']) && !RESERVED.contains(&name) {
        Cow::Borrowed(name)
    } else {
        Cow::Owned(quoted(name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_quoted_only_when_it_must_be() {
        for bare in ["t1", "c''", "Köln", "_x", "next"] {
            assert_eq!(node_name(bare), bare);
        }
        for awkward in ["1a", "a b", "", "_", "not", "true", " a", "a\"b\\c\n", "\u{1b}]\u{9b}0"] {
            assert!(!node_name(awkward).contains(char::is_control));
            assert_eq!(unquoted(&node_name(awkward)).as_deref(), Ok(awkward));
        }
    }
}
