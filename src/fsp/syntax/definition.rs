//! The definitions at the top of a file.

use std::sync::Arc;

use super::ast::{Body, Definition, Modifiers, Name, Process, Progress, Reference, Role};
use super::parser::{Parsed, Parser};
use super::token::Token;
use super::wording::Wording;
use crate::text::{Diagnostic, Source};

const MODIFIERS: [&str; 4] = ["property", "minimal", "deterministic", "compose"];
const OPENERS: [&str; 11] = [
    "const",
    "range",
    "set",
    "progress",
    "import",
    "menu",
    "animation",
    "fluent",
    "assert",
    "constraint",
    "ltl_property",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Standard,
    /// A branch may stop at an action, as the paper writes a transitional timetable; `END` is implied.
    Transitional,
}

pub fn parse(source: &Arc<Source>, dialect: Dialect) -> Parsed<Vec<(Definition, Wording)>> {
    let mut parser = Parser::new(source, dialect)?;
    let mut definitions = Vec::new();
    while parser.peek() != Token::End {
        let start = parser.position;
        let definition = parser.definition()?;
        definitions.extend(definition.map(|definition| (definition, parser.wording(start..parser.position))));
    }
    Ok(definitions)
}

/// `NAME` or `NAME(arguments)`, and nothing else.
pub fn parse_reference(source: &Arc<Source>) -> Parsed<Reference> {
    let mut parser = Parser::new(source, Dialect::Standard)?;
    let reference = parser.reference()?;
    parser.expect(Token::End, "only the name of a process")?;
    Ok(reference)
}

impl Parser {
    fn definition(&mut self) -> Parsed<Option<Definition>> {
        let word = self.text_ahead(0);
        if self.peek() != Token::Lower || MODIFIERS.contains(&word) {
            let modifiers = self.modifiers();
            return Ok(Some(Definition::Process(self.process(modifiers)?)));
        }
        if !OPENERS.contains(&word) {
            return Err(self.no_definition());
        }
        let keyword = self.advance().text;
        let name = self.upper_name("a definition")?;
        match keyword.as_str() {
            "progress" => return Ok(Some(Definition::Progress(self.progress(name)?))),
            "menu" | "animation" => return self.skip_body(&name).map(|()| None),
            "fluent" => return self.fluent(name).map(Some),
            "assert" => return self.temporal(Role::Assertion, name).map(Some),
            "constraint" => return self.temporal(Role::Constraint, name).map(Some),
            "ltl_property" => return self.temporal(Role::Property, name).map(Some),
            _ => self.expect(Token::Is, "`=`")?,
        };
        Ok(Some(match keyword.as_str() {
            "const" => Definition::Constant(name, self.simple_expression()?),
            "range" => {
                let low = self.simple_expression()?;
                self.expect(Token::UpTo, "`..`")?;
                Definition::Range(name, low, self.simple_expression()?)
            }
            "set" => {
                self.set_names.insert(name.text.clone());
                Definition::Set(name, self.set()?)
            }
            _ => {
                let mut path = self.expect(Token::Text, "the name of a `.aut` file in quotes")?;
                path.text = path.span.text().trim_matches('"').to_owned();
                let (modifiers, body) = (Modifiers::default(), Body::Imported(path));
                Definition::Process(Process { name, parameters: Vec::new(), modifiers, body, hiding: None })
            }
        }))
    }

    pub(super) fn no_definition(&self) -> Diagnostic {
        let error = self.expected("a definition").help("the name of a process starts with a capital letter");
        error.suggest(self.text_ahead(0), OPENERS.into_iter().chain(MODIFIERS))
    }

    fn modifiers(&mut self) -> Modifiers {
        let mut written = [false; MODIFIERS.len()];
        while let Some(index) = MODIFIERS.iter().position(|word| self.eat_word(word)) {
            written[index] = true;
        }
        let [property, minimal, deterministic, compose] = written;
        Modifiers { property, minimal, deterministic, compose }
    }

    fn progress(&mut self, name: Name) -> Parsed<Progress> {
        let indices = self.indices()?;
        self.expect(Token::Is, "`=`")?;
        let mut premise = None;
        if self.eat(Token::If) {
            premise = Some(self.labels()?);
            self.expect(Token::Then, "`then`")?;
        }
        Ok(Progress { name, indices, premise, actions: self.labels()? })
    }

    pub(super) fn at_definition(&self) -> bool {
        let is_among = |ahead, words: &[&str]| {
            self.ahead(ahead) == Token::Lower && words.contains(&self.text_ahead(ahead))
        };
        if is_among(0, &OPENERS) {
            return self.ahead(1) == Token::Upper;
        }
        let mut at = (0..MODIFIERS.len()).take_while(|&ahead| is_among(ahead, &MODIFIERS)).count();
        at += usize::from(self.ahead(at) == Token::Parallel);
        matches!(
            [0, 1, 2, 3].map(|ahead| self.ahead(at + ahead)),
            [Token::Upper, Token::Is, ..] | [Token::Upper, Token::OpenParen, Token::Upper, Token::Is]
        )
    }
}
