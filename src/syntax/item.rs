//! Parses the items of a file, and carries on after one that is malformed.

use std::sync::Arc;

use super::ast::*;
use super::parser::{Parsed, Parser};
use super::token::{RESERVED, Token, normal_name};
use crate::text::{Diagnostic, Diagnostics, Source, Span, closest};

const KEYWORDS: [&str; 14] = [
    "use",
    "const",
    "relation",
    "set",
    "pattern",
    "grammar",
    "style",
    "define",
    "property",
    "rule",
    "architecture",
    "system",
    "claim",
    "draw",
];

/// The analysis of a grammar can take time in the square of this.
const MAX_PRODUCTIONS: usize = 2000;

/// The items that are well formed, each with its whole text. Each of the others adds an error.
pub fn parse(source: &Arc<Source>, diagnostics: &mut Diagnostics) -> Vec<(Item, Span)> {
    let mut parser = Parser::new(source, diagnostics);
    let mut items = Vec::new();
    while parser.peek() != Token::End {
        if !parser.eat(Token::Semicolon) {
            let start = parser.span();
            let item = parser.recovering(Parser::item, |parser| parser.at_item() || parser.at_faulty_item());
            items.extend(item.map(|item| (item, parser.since(&start))));
        }
    }
    items
}

impl Parser<'_> {
    /// On an error, reports it and skips to where `resumes` holds.
    fn recovering<T>(&mut self, parse: fn(&mut Self) -> Parsed<T>, resumes: fn(&Self) -> bool) -> Option<T> {
        let start = self.position;
        let error = match parse(self) {
            Ok(parsed) => return Some(parsed),
            Err(error) => error,
        };
        self.diagnostics.push(error);
        self.depth = 0;
        if self.position == start {
            self.advance();
        }
        while self.peek() != Token::End && (self.diagnostics.is_full() || !resumes(self)) {
            self.advance();
        }
        None
    }

    fn at_item(&self) -> bool {
        KEYWORDS.iter().any(|keyword| self.at_word(keyword))
            && matches!(self.ahead(1), Token::Name | Token::Text)
    }

    /// A line that starts with a keyword and a reserved word, or with a misspelt keyword and a name.
    fn at_faulty_item(&self) -> bool {
        let is_keyword = KEYWORDS.contains(&self.text());
        let is_misspelt = || self.ahead(1) == Token::Name && closest(self.text(), KEYWORDS).is_some();
        self.peek() == Token::Name
            && self.starts_line()
            && if is_keyword { self.follows(Token::Semicolon) } else { is_misspelt() }
    }

    fn item(&mut self) -> Parsed<Item> {
        let start = self.span();
        let keyword = self.text();
        if !KEYWORDS.contains(&keyword) {
            let error = self.unexpected("an item");
            return Err(match error.help {
                Some(_) => error,
                None => error
                    .help(format!("an item starts with one of: {}", KEYWORDS.join(", ")))
                    .suggest(keyword, KEYWORDS),
            });
        }
        self.advance();
        let item = match keyword {
            "use" => Item::Use { span: self.span(), path: self.string("a file name in quotes")? },
            "const" => Item::Constant { name: self.defined_name()?, value: self.int()? },
            "relation" | "set" => Item::Relations(self.list(|parser| parser.relation(keyword == "set"))?),
            "system" => return self.system().map(Item::System),
            "pattern" => {
                let (name, parameters) = self.signature()?;
                Item::Pattern(Pattern { name, parameters, terms: self.terms()? })
            }
            "grammar" => return self.grammar().map(Item::Grammar),
            "style" => Item::Style {
                name: self.defined_name()?,
                views: self.list(|parser| parser.name("a grammar"))?,
            },
            "define" => Item::Define(self.define()?),
            "property" => Item::Property {
                name: self.defined_name()?,
                formula: self.expression()?,
                wording: self.wording()?,
            },
            "rule" => Item::Rule(self.rule()?),
            "architecture" => return self.architecture(),
            "draw" => Item::Drawing(self.drawing()?),
            _ => Item::Claim(self.claim(&start)?),
        };
        self.semicolon()?;
        Ok(item)
    }

    fn drawing(&mut self) -> Parsed<Drawing> {
        let relations = self.list(|parser| parser.name("a relation"))?;
        if !self.eat_word("as") {
            return Err(self.unexpected("`as`"));
        }
        let look = self.name("`edge` or a shape")?;
        let via = self.eat_word("via").then(|| self.name("a relation")).transpose()?;
        Ok(Drawing { relations, look, via })
    }

    /// `NAME =`
    fn defined_name(&mut self) -> Parsed<Name> {
        let name = self.name("a name")?;
        self.expect(Token::Is, "`=`")?;
        Ok(name)
    }

    /// `NAME(a, b) =`
    fn signature(&mut self) -> Parsed<(Name, Vec<Name>)> {
        let name = self.name("a name")?;
        let parameters = self.parameters()?;
        self.expect(Token::Is, "`=`")?;
        Ok((name, parameters))
    }

    fn parameters(&mut self) -> Parsed<Vec<Name>> {
        match self.peek() {
            Token::OpenParen => self.bracketed(|parser| parser.name("a variable")),
            _ => Ok(Vec::new()),
        }
    }

    fn define(&mut self) -> Parsed<Define> {
        let name = self.name("a name")?;
        let typed = if self.peek() == Token::OpenParen { self.bracketed(Self::column)? } else { Vec::new() };
        self.expect(Token::Is, "`=`")?;
        let sorts = typed.iter().map(|&(_, sort)| (sort != Sort::Node).then_some(sort)).collect();
        let parameters = typed.into_iter().map(|(name, _)| name).collect();
        Ok(Define { name, parameters, sorts, formula: self.expression()? })
    }

    fn wording(&mut self) -> Parsed<Option<Wording>> {
        let severity = match () {
            () if self.eat_word("error") => Severity::Error,
            () if self.eat_word("warning") => Severity::Warning,
            () => return Ok(None),
        };
        let per = self.eat_word("per").then(|| self.name("a variable")).transpose()?;
        let message = self.phrase("a message in quotes")?;
        let fix = self.eat_word("fix").then(|| self.phrase("the fix, in quotes")).transpose()?;
        Ok(Some(Wording { severity, per, message, fix }))
    }

    fn phrase(&mut self, wanted: &str) -> Parsed<Phrase> {
        let start = self.span();
        let mut text = self.string(wanted)?;
        while self.peek() == Token::Text {
            text = text + " " + &self.string(wanted)?;
        }
        Ok(Phrase { text, span: self.since(&start) })
    }

    fn relation(&mut self, is_set: bool) -> Parsed<Relation> {
        let name = self.name("the name of a relation")?;
        let is_bare = matches!(self.peek(), Token::Comma | Token::Semicolon);
        let columns = if is_bare { Vec::new() } else { self.bracketed(Self::column)? };
        Ok(Relation { name, columns, is_set })
    }

    fn system(&mut self) -> Parsed<System> {
        let name = self.name("the name of the system")?;
        self.expect(Token::OpenBrace, "`{`")?;
        let start = self.clause("start", "an architecture, a style or a relation")?;
        let assumed = if self.at_word("assume") { self.clause("assume", "a property")? } else { Vec::new() };
        let rules = self.clause("rules", "a rule")?;
        self.expect(Token::CloseBrace, "`}`")?;
        Ok(System { name, start, assumed, rules })
    }

    /// `WORD a, b;` in a system.
    fn clause(&mut self, word: &str, wanted: &str) -> Parsed<Vec<Name>> {
        if !self.eat_word(word) {
            let help =
                "a system reads `system S { start A; assume P; rules r, s; }`, and `assume` is optional";
            return Err(self.unexpected(&format!("`{word}`")).help(help));
        }
        let names = self.list(|parser| parser.name(wanted))?;
        if self.peek() != Token::CloseBrace {
            self.semicolon()?;
        }
        Ok(names)
    }

    fn column(&mut self) -> Parsed<(Name, Sort)> {
        let name = self.name("the name of a column")?;
        let sort = if !self.eat(Token::Colon) {
            Sort::Node
        } else if self.eat_word("int") {
            Sort::Int
        } else if self.eat_word("text") {
            Sort::Text
        } else {
            return Err(self.unexpected("`int` or `text`").help("a column of nodes has no type"));
        };
        Ok((name, sort))
    }

    fn grammar(&mut self) -> Parsed<Grammar> {
        let name = self.name("the name of the grammar")?;
        self.expect(Token::OpenBrace, "`{`")?;
        if !self.eat_word("start") {
            return Err(self.unexpected("`start`").help("a grammar begins with `start NONTERMINAL;`"));
        }
        let start = self.name("the start nonterminal")?;
        self.semicolon()?;
        let mut productions = Vec::new();
        while !self.at_grammar_end() {
            let resumes = |parser: &Self| parser.at_grammar_end() || parser.at_label();
            productions.extend(self.recovering(Self::production, resumes));
        }
        self.expect(Token::CloseBrace, "`}`")?;
        if productions.len() > MAX_PRODUCTIONS {
            let message = format!("`{}` has more than the limit of {MAX_PRODUCTIONS} productions", name.text);
            return Err(Diagnostic::error(message).at(&name.span).help("split it into views of one style"));
        }
        Ok(Grammar { name, start, productions })
    }

    fn at_label(&self) -> bool {
        // A label stands where nothing else can, so `empty:` is a fine one.
        (self.peek() == Token::Name || RESERVED.contains(&self.text())) && self.ahead(1) == Token::Colon
    }

    fn at_grammar_end(&self) -> bool {
        // The brace of `R{a, b}` is followed by the rest of its production.
        let goes_on = self.ahead(1) == Token::Comma
            || (self.ahead(1) == Token::Semicolon && !self.follows(Token::Semicolon));
        self.peek() == Token::End || self.at_item() || (self.peek() == Token::CloseBrace && !goes_on)
    }

    fn production(&mut self) -> Parsed<Production> {
        let label = Name { text: normal_name(self.text()), span: self.span() };
        if !self.at_label() {
            let error = self.unexpected("a production's label and `:`");
            return Err(error.help("a production reads `label: Nonterminal(a) -> terms;`"));
        }
        self.position += 2;
        let head = self.name("a nonterminal")?;
        let parameters = self.parameters()?;
        self.expect(Token::Arrow, "`->`")?;
        let terms = self.terms()?;
        self.semicolon()?;
        Ok(Production { label, head, parameters, terms })
    }

    fn rule(&mut self) -> Parsed<Rule> {
        let name = self.name("the name of the rule")?;
        self.expect(Token::Colon, "`:`")?;
        let mut context = Vec::new();
        if self.eat(Token::OpenBracket) {
            context = self.terms()?;
            self.expect(Token::CloseBracket, "`,` or `]`")?;
            // The 1997 report writes a colon here.
            self.eat(Token::Colon);
        }
        let taken = self.terms()?;
        self.expect(Token::Rewrites, "`,` or `=>`")?;
        let given = self.terms()?;
        let guard = self.eat_word("when").then(|| self.expression()).transpose()?;
        Ok(Rule { name, context, taken, given, guard })
    }

    fn architecture(&mut self) -> Parsed<Item> {
        let name = self.name("the name of the architecture")?;
        self.expect(Token::OpenBrace, "`{`")?;
        let mut terms = Vec::new();
        while !self.eat(Token::CloseBrace) {
            if self.peek() == Token::End || self.at_item() {
                return Err(self.unexpected("`}`"));
            }
            terms.extend(self.terms()?);
            if self.peek() != Token::CloseBrace {
                self.semicolon()?;
            }
        }
        Ok(Item::Architecture { name, terms })
    }

    fn terms(&mut self) -> Parsed<Vec<Term>> {
        if self.eat(Token::Empty) {
            return Ok(Vec::new());
        }
        Ok(self.list(Self::term)?.into_iter().flatten().collect())
    }

    fn term(&mut self) -> Parsed<Vec<Term>> {
        let mut times = None;
        if matches!(self.peek(), Token::Int | Token::OpenParen) || self.ahead(1) == Token::Times {
            times = Some(Arc::new(self.primary()?));
            self.expect(Token::Times, "`*`")?;
        }
        let name = self.name("a term or `empty`")?;
        let atoms = match self.peek() {
            Token::OpenParen => {
                let arguments = self.bracketed(Self::cell)?;
                vec![Atom { span: self.since(&name.span), name, arguments }]
            }
            Token::OpenBrace => {
                self.advance();
                let mut rows = self.list(|parser| parser.row(&name))?;
                if rows.len() == 1 && self.eat_word("for") {
                    let variables = self.short_list("variables", |parser| parser.name("a variable"))?;
                    self.expect(Token::Colon, "`,` or `:`")?;
                    let bulk = Some((variables, self.expression()?));
                    self.expect(Token::CloseBrace, "`}`")?;
                    let atom = Atom { span: self.since(&name.span), ..rows.remove(0) };
                    return Ok(vec![Term { times, atom, bulk }]);
                } else if self.at_word("for") {
                    let help =
                        "one row stands before `for`; put its values in brackets: `R{(a, b) for b: ...}`";
                    return Err(self.unexpected("`,` or `}`").help(help));
                }
                self.expect(Token::CloseBrace, "`,` or `}`")?;
                rows
            }
            _ => vec![Atom { span: name.span.clone(), name, arguments: Vec::new() }],
        };
        Ok(atoms.into_iter().map(|atom| Term { times: times.clone(), atom, bulk: None }).collect())
    }

    fn row(&mut self, name: &Name) -> Parsed<Atom> {
        let start = self.span();
        let arguments = match self.peek() {
            Token::OpenParen => self.bracketed(Self::cell)?,
            _ => vec![self.cell()?],
        };
        Ok(Atom { name: name.clone(), arguments, span: self.since(&start) })
    }

    fn claim(&mut self, start: &Span) -> Parsed<Claim> {
        const VERBS: [(&str, Verb); 4] = [
            ("consistent", Verb::Consistent),
            ("satisfies", Verb::Satisfies),
            ("in", Verb::In),
            ("preserves", Verb::Preserves),
        ];
        let subjects = self.list(|parser| parser.name("a style, architecture, rule or property"))?;
        let subject = subjects[0].clone();
        if subjects.len() > 1 && VERBS[1..].iter().any(|(verb, _)| self.at_word(verb)) {
            let error = Diagnostic::error(format!("only one name can stand before `{}`", self.text()));
            return Err(error.at(&subjects[1].span).help("write a claim for each"));
        }
        let verb = self.one_of(if subjects.len() > 1 { &VERBS[..1] } else { &VERBS })?;
        let objects = match verb {
            Verb::Consistent => subjects,
            _ => self.list(|parser| parser.name("a property or style"))?,
        };
        let using =
            if self.eat_word("using") { self.list(|parser| parser.name("a property"))? } else { Vec::new() };
        let ranges = if self.eat_word("for") { self.list(Self::range)? } else { Vec::new() };
        let mut expectation = Expectation::Proved;
        if self.eat_word("expect") {
            expectation = self.one_of(&[
                ("refuted", Expectation::Refuted),
                ("vacuous", Expectation::Vacuous),
                ("proved", Expectation::Proved),
            ])?;
        }
        Ok(Claim { subject, verb, objects, using, ranges, expectation, span: self.since(start) })
    }

    fn range(&mut self) -> Parsed<(Name, i64)> {
        let constant = self.name("a constant")?;
        self.expect(Token::AtLeast, "`>=`")?;
        Ok((constant, self.int()?))
    }

    fn one_of<T: Copy>(&mut self, words: &[(&'static str, T)]) -> Parsed<T> {
        if let Some(&(_, meaning)) = words.iter().find(|(word, _)| self.at_word(word)) {
            self.advance();
            return Ok(meaning);
        }
        let wanted: Vec<_> = words.iter().map(|(word, _)| format!("`{word}`")).collect();
        Err(self.unexpected(&wanted.join(" or ")).suggest(self.text(), words.iter().map(|(word, _)| *word)))
    }
}
