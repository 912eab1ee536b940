//! A compact tree of an XML file's elements and attributes, by local name. Text is dropped.
//!
//! Only XML's own five entities and character references are expanded. A DTD is never read.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::text::{Diagnostic, Source};

const MAX_DEPTH: usize = 1000;

pub struct Document<'a> {
    text: &'a str,
    /// Attribute values that differ from their spelling. A slice beyond `text` is in here.
    expanded: String,
    /// In the order of their start tags.
    elements: Vec<Tag>,
    attributes: Vec<(Symbol, Slice)>,
    /// Each name once, so that comparing two touches little memory.
    names: Vec<&'a str>,
    symbols: FxHashMap<&'a str, Symbol>,
}

type Symbol = u32;

#[derive(Clone, Copy)]
struct Slice {
    start: u32,
    end: u32,
}

struct Tag {
    name: Symbol,
    /// Where the name stands.
    start: u32,
    line: u32,
    parent: u32,
    /// The first element that is not inside this one.
    after: u32,
    first_attribute: u32,
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub document: &'a Document<'a>,
    pub index: usize,
}

impl<'a> Document<'a> {
    pub fn parse(source: &'a Arc<Source>) -> Result<Self, Diagnostic> {
        let text = source.text.as_str();
        let malformed = |at: usize, cause: String| {
            let at = (0..=at.min(text.len().saturating_sub(1))).rfind(|&at| text.is_char_boundary(at));
            let at = at.unwrap_or(0);
            let width = text[at..].chars().next().map_or(0, char::len_utf8);
            Diagnostic::error(format!("malformed XML: {cause}")).at(&source.span(at..at + width))
        };
        let (expanded, elements, attributes, names, symbols) = Default::default();
        let mut document = Self { text, expanded, elements, attributes, names, symbols };
        let mut reader = Reader::from_str(text);
        let (mut open, mut line, mut counted) = (Vec::<usize>::new(), 1, 0);
        loop {
            let at = reader.buffer_position() as usize;
            let event = reader.read_event();
            let event =
                event.map_err(|cause| malformed(reader.error_position() as usize, cause.to_string()))?;
            match &event {
                Event::Start(tag) | Event::Empty(tag) => {
                    if open.is_empty() && !document.elements.is_empty() {
                        return Err(malformed(at, "a second root element".into()));
                    }
                    if open.len() >= MAX_DEPTH {
                        return Err(malformed(at, format!("it nests deeper than the limit of {MAX_DEPTH}")));
                    }
                    line += text.as_bytes()[counted..at].iter().filter(|&&byte| byte == b'\n').count() as u32;
                    counted = at;
                    let parent = open.last().copied().unwrap_or(0);
                    if matches!(event, Event::Start(_)) {
                        open.push(document.elements.len());
                    }
                    document.push(tag, line, parent).map_err(|cause| malformed(at, cause))?;
                }
                Event::End(_) => {
                    let after = document.elements.len() as u32;
                    open.pop().into_iter().for_each(|index| document.elements[index].after = after);
                }
                Event::GeneralRef(entity)
                    if !entity.is_char_ref() && !["lt", "gt", "amp", "apos", "quot"].contains(&&**entity) =>
                {
                    return Err(malformed(at, unexpanded(entity)));
                }
                Event::Text(stray) if open.is_empty() && !stray.trim().is_empty() => {
                    let blank = stray.len() - stray.trim_start().len();
                    return Err(malformed(at + blank, "text outside the root element".into()));
                }
                Event::Eof => break,
                _ => {}
            }
        }
        match open.last().map(|&index| &document.elements[index]) {
            Some(&Tag { name, start, .. }) => {
                let cause = format!("the file ends before <{}> is closed", document.names[name as usize]);
                Err(malformed(start as usize, cause))
            }
            None if document.elements.is_empty() => Err(malformed(0, "it has no element".into())),
            None => Ok(document),
        }
    }

    fn push(&mut self, tag: &BytesStart, line: u32, parent: usize) -> Result<(), String> {
        let name = tag.local_name().into_inner();
        if !name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return Err("a `<` that starts no tag; in text, write `&lt;`".into());
        }
        let (start, name) = (self.keep(name).start, self.symbol(name)?);
        self.elements.push(Tag {
            name,
            start,
            line,
            parent: parent as u32,
            after: self.elements.len() as u32 + 1,
            first_attribute: self.attributes.len() as u32,
        });
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|cause| without_position(&cause.to_string()))?;
            if attribute.value.contains('<') {
                return Err("a `<` in an attribute's value; is a closing quote missing?".into());
            }
            let value: Cow<str> =
                attribute.normalized_value(XmlVersion::Implicit1_0).map_err(|cause| match cause {
                    quick_xml::Error::Escape(quick_xml::escape::EscapeError::UnrecognizedEntity(_, name)) => {
                        unexpanded(&name)
                    }
                    cause => cause.to_string(),
                })?;
            // A vendor's `x:id` or `x:pos` must not pass for railML's own.
            let name = attribute.key.into_inner();
            let symbol = self.symbol(name)?;
            if !name.starts_with("xmlns:") {
                let value = self.keep(value.trim());
                self.attributes.push((symbol, value));
            }
        }
        Ok(())
    }

    /// The name is a part of the text.
    fn symbol(&mut self, name: &str) -> Result<Symbol, String> {
        if let Some(&known) = self.symbols.get(name) {
            return Ok(known);
        }
        check_spaces(name)?;
        let Slice { start, end } = self.keep(name);
        let name = self.text.get(start as usize..end as usize).unwrap_or_default();
        self.symbols.insert(name, self.names.len() as Symbol);
        self.names.push(name);
        Ok(self.names.len() as Symbol - 1)
    }

    /// Those of all its elements and attributes.
    pub fn names(&self) -> &[&'a str] {
        &self.names
    }

    /// For each attribute, in the order of [`Element::numbered_attributes`]: what `read` makes of it, if it is `wanted`.
    pub fn read_attributes<T: Send>(
        &self,
        wanted: impl Fn(&str) -> bool,
        read: impl Fn(&str) -> Option<T> + Sync,
    ) -> Vec<Option<T>> {
        let wanted: Vec<_> = self.names.iter().map(|name| wanted(name)).collect();
        let read =
            |&(name, value): &(Symbol, Slice)| wanted[name as usize].then(|| read(self.slice(value)))?;
        self.attributes.par_iter().map(read).collect()
    }

    /// Those of this name.
    pub fn named(&'a self, name: &str) -> impl Iterator<Item = Element<'a>> + use<'a> {
        let wanted = self.symbols.get(name).copied();
        let searched = if wanted.is_some() { &self.elements[..] } else { &[] };
        searched
            .iter()
            .enumerate()
            .filter(move |(_, tag)| Some(tag.name) == wanted)
            .map(|(index, _)| self.element(index))
    }

    fn keep(&mut self, part: &str) -> Slice {
        let mut start = part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        if start >= self.text.len() {
            start = self.text.len() + self.expanded.len();
            self.expanded.push_str(part);
        }
        Slice { start: start as u32, end: (start + part.len()) as u32 }
    }

    fn slice(&self, Slice { start, end }: Slice) -> &str {
        let (start, end) = (start as usize, end as usize);
        match start.checked_sub(self.text.len()) {
            None => &self.text[start..end],
            Some(start) => &self.expanded[start..end - self.text.len()],
        }
    }

    pub fn element(&'a self, index: usize) -> Element<'a> {
        Element { document: self, index }
    }

    /// The root first.
    pub fn elements(&'a self) -> impl ExactSizeIterator<Item = Element<'a>> {
        (0..self.elements.len()).map(|index| self.element(index))
    }
}

/// The parser takes any space but XML's own for part of a name, which would hide an element or an attribute.
fn check_spaces(name: &str) -> Result<(), String> {
    match name.is_ascii() || !name.contains(char::is_whitespace) {
        true => Ok(()),
        false => Err("this tag has a non-breaking or other special space; write a plain one".into()),
    }
}

fn unexpanded(entity: &str) -> String {
    format!(
        "the entity `&{entity};` is not one of XML's own, and no other is ever resolved; write its text instead"
    )
}

/// The parser's positions count from the start of the tag, which would mislead.
fn without_position(cause: &str) -> String {
    cause
        .strip_prefix("position ")
        .and_then(|rest| rest.split_once(": "))
        .map_or(cause, |(_, rest)| rest)
        .into()
}

impl<'a> Element<'a> {
    fn tag(self) -> &'a Tag {
        &self.document.elements[self.index]
    }

    pub fn name(self) -> &'a str {
        self.document.names[self.tag().name as usize]
    }

    /// That of its namespace, with the colon.
    pub fn prefix(self) -> &'a str {
        let before = &self.document.text[..(self.tag().start as usize).min(self.document.text.len())];
        if before.ends_with(':') { before.rsplit_once('<').map_or("", |(_, prefix)| prefix) } else { "" }
    }

    pub fn line(self) -> u32 {
        self.tag().line
    }

    /// Where its name stands in the file.
    pub fn range(self) -> Range<usize> {
        self.tag().start as usize..self.tag().start as usize + self.name().len()
    }

    /// The root is its own parent.
    pub fn parent(self) -> Self {
        self.document.element(self.tag().parent as usize)
    }

    /// The name of each, and its place among all those of the document.
    pub fn numbered_attributes(self) -> impl Iterator<Item = (&'a str, usize)> {
        let Document { elements, attributes, names, .. } = self.document;
        let end = elements.get(self.index + 1).map_or(attributes.len(), |next| next.first_attribute as usize);
        (self.tag().first_attribute as usize..end)
            .map(|number| (names[attributes[number].0 as usize], number))
    }

    pub fn value(self, number: usize) -> &'a str {
        self.document.slice(self.document.attributes[number].1)
    }

    pub fn number_of(self, attribute: &str) -> Option<usize> {
        self.numbered_attributes().find(|&(found, _)| found == attribute).map(|(_, number)| number)
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.number_of(name).map(|number| self.value(number))
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        let inside =
            move |index: usize| (index < self.tag().after as usize).then(|| self.document.element(index));
        std::iter::successors(inside(self.index + 1), move |child| inside(child.tag().after as usize))
    }

    pub fn all(self, name: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.name() == name)
    }

    pub fn child(self, name: &'static str) -> Option<Self> {
        self.all(name).next()
    }

    pub fn descendants(self) -> impl Iterator<Item = Self> {
        (self.index + 1..self.tag().after as usize).map(move |index| self.document.element(index))
    }

    pub fn contains(self, other: Self) -> bool {
        (self.index..self.tag().after as usize).contains(&other.index)
    }
}
