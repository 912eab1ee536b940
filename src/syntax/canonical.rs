//! An item in one spelling, whatever its comments, spacing and signs were.

use logos::Logos;

use super::token::{Token, normal_name};

fn tokens(text: &str) -> impl Iterator<Item = (Token, &str)> {
    let tokens = Token::lexer(text).spanned();
    let tokens = tokens.map(|(token, range)| (token.unwrap_or(Token::Invalid), &text[range]));
    tokens.filter(|(token, _)| *token != Token::Comment)
}

/// Every name in it, keywords and variables too.
pub fn names_in(text: &str) -> impl Iterator<Item = String> {
    tokens(text).filter(|(token, _)| *token == Token::Name).map(|(_, name)| normal_name(name))
}

/// One line, or one for each statement between braces. Snapshots hold it, so it must not change.
pub fn canonical_lines(item: &str) -> Vec<String> {
    use Token::*;
    let (mut lines, mut previous) = (vec![String::new()], End);
    for (token, written) in tokens(item) {
        let is_joined = matches!(previous, End | OpenParen | OpenBracket | Hash)
            || matches!(token, Comma | Colon | Semicolon | CloseParen | CloseBracket)
            || (previous, token) == (Name, OpenParen);
        let (is_break, spelt) = (previous == Semicolon && token != CloseBrace, spelling(token, written));
        match lines.last_mut() {
            Some(line) if !is_break => line.extend([if is_joined { "" } else { " " }, &spelt]),
            _ => lines.push(format!("  {spelt}")),
        }
        previous = token;
    }
    lines
}

fn spelling(token: Token, written: &str) -> String {
    String::from(match token {
        Token::Name => return normal_name(written),
        Token::Forall => "forall",
        Token::Exists => "exists",
        Token::Not => "not",
        Token::And => "and",
        Token::Or => "or",
        Token::Empty => "empty",
        Token::Arrow => "->",
        Token::Iff => "<->",
        Token::Rewrites => "=>",
        Token::NotEqual => "!=",
        Token::AtMost => "<=",
        Token::AtLeast => ">=",
        Token::Minus => "-",
        Token::Times => "*",
        _ => written,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_spacing_and_signs_leave_no_trace() {
        let lines = canonical_lines("property p=∀ t :Track (t)→ /* two */\n # on(t , \"a  b\")≤2 ;");
        assert_eq!(lines, ["property p = forall t: Track(t) -> #on(t, \"a  b\") <= 2;"]);
        assert_eq!(
            canonical_lines("grammar G{start S;a:S→ε;}"),
            ["grammar G { start S;", "  a: S -> empty; }"]
        );
    }
}
