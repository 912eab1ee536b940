//! The class level: classes with their properties in UML's notation, and associations.

use indexmap::IndexMap;
use itertools::Itertools;
use toml::de::DeTable;

use super::file::{File, Item, entries, items};
use crate::import::facts::{Facts, fact};
use crate::text::{Diagnostic, normalised};

#[derive(Default)]
pub struct Kind {
    pub classes: IndexMap<String, Class>,
}

pub struct Class {
    pub stereotype: String,
    pub attributes: IndexMap<String, Attribute>,
}

/// `Type[lower..upper] = default {readOnly, ordered}`
#[derive(Clone, Debug, PartialEq)]
pub struct Attribute {
    pub type_name: String,
    /// The upper one is -1 for `*`.
    bounds: [i64; 2],
    pub default: Option<String>,
    is_read_only: bool,
    is_ordered: bool,
}

impl Kind {
    pub fn read(file: File, document: &DeTable, facts: &mut Facts) -> Result<Self, Diagnostic> {
        let mut kind = Self::default();
        for (name, span, item) in entries(document).filter(|&(name, ..)| name != "associations") {
            let help = "a kind of railway has a table for each class; a layout starts with `kind = \"FILE\"`";
            let table = file.table(item, "a class's properties").map_err(|error| error.help(help))?;
            let missing =
                || file.error(span.clone(), format!("the class {name} has no `stereotype`")).help(help);
            let stereotype = file.text(table.get("stereotype").ok_or_else(missing)?, "a stereotype")?;
            let node = facts.node(name);
            fact!(facts, file.line(span), Class(node, stereotype));
            let mut attributes = IndexMap::new();
            for (names, span, item) in entries(table).filter(|&(name, ..)| name != "stereotype") {
                let attribute = Attribute::parse(file.text(item, "a property's type")?).map_err(|cause| {
                    file.error(item.span(), cause).help("a property reads \"Type[0..1] = default {readOnly, ordered}\"; only the type is needed")
                })?;
                let (line, [lower, upper]) = (file.line(span.clone()), attribute.bounds);
                for name in names.split(',').map(str::trim) {
                    if attributes.insert(name.to_owned(), attribute.clone()).is_some() {
                        return Err(file.error(span, format!("the property {name} is declared twice")));
                    }
                    fact!(facts, line, attribute(node, name, &*attribute.type_name, lower, upper));
                    if attribute.is_read_only {
                        fact!(facts, line, read_only(node, name));
                    }
                    if let Some(default) = &attribute.default {
                        fact!(facts, line, default_value(node, name, &**default));
                        default
                            .parse::<i64>()
                            .into_iter()
                            .for_each(|it| fact!(facts, line, default_number(node, name, it)));
                    }
                    if attribute.is_ordered {
                        fact!(facts, line, ordered(node, name));
                    }
                    if document.get(&*attribute.type_name).is_some() {
                        fact!(facts, line, typed_by(node, name, facts.node(&attribute.type_name)));
                    }
                }
            }
            kind.classes.insert(name.into(), Class { stereotype: stereotype.into(), attributes });
        }
        if kind.classes.is_empty() {
            let error = Diagnostic::error(format!("{} declares no class", file.source.name));
            return Err(error.help("a kind of railway has a table for each class, with its `stereotype`"));
        }
        document.get("associations").map_or(Ok(()), |item| associations(file, item, facts))?;
        Ok(kind)
    }
}

/// Each is its ends between dashes: `Class.property`, or `Class` where it cannot be navigated from there.
fn associations(file: File, item: &Item, facts: &mut Facts) -> Result<(), Diagnostic> {
    for (stereotype, _, list) in entries(file.table(item, "associations by stereotype")?) {
        for item in items(list) {
            let written =
                &*normalised(file.text(item, "an association such as \"Segment.e1Entry - Sensor\"")?);
            let (node, line) = (facts.new_node(written), file.line(item.span()));
            fact!(facts, line, Association(node, stereotype));
            for end in written.split(" - ").map(str::trim) {
                let (class, property) =
                    end.split_once('.').map_or((end, None), |(class, name)| (class, Some(name)));
                let class = facts.node(class);
                fact!(facts, line, member(node, class));
                property.into_iter().for_each(|name| fact!(facts, line, member_end(node, class, name)));
            }
        }
    }
    Ok(())
}

impl Attribute {
    fn parse(written: &str) -> Result<Self, String> {
        let (rest, modifiers) = enclosed(written, '{', '}')?;
        let (rest, default) =
            rest.split_once('=').map_or((rest, None), |(rest, value)| (rest, Some(value.trim())));
        let (type_name, bounds) = enclosed(rest, '[', ']')?;
        if type_name.is_empty() || type_name.contains(char::is_whitespace) {
            return Err(format!("`{type_name}` is not the name of a type"));
        }
        let bound = |text: &str| match text.trim() {
            "*" => Ok(-1),
            text => text.parse::<u32>().map(i64::from).map_err(|_| format!("`{text}` is not a bound")),
        };
        let bounds = match bounds.map(|bounds| bounds.split_once("..").ok_or(bounds)) {
            None => [1, 1],
            Some(Ok((lower, upper))) => [bound(lower)?, bound(upper)?],
            Some(Err(only)) => [bound(only)?.max(0), bound(only)?],
        };
        let modifiers =
            modifiers.unwrap_or("").split(',').map(str::trim).filter(|word| !word.is_empty()).collect_vec();
        if let Some(unknown) = modifiers.iter().find(|word| !["readOnly", "ordered"].contains(word)) {
            return Err(format!("`{unknown}` is neither `readOnly` nor `ordered`"));
        }
        Ok(Self {
            type_name: type_name.into(),
            bounds,
            default: default.map(String::from),
            is_read_only: modifiers.contains(&"readOnly"),
            is_ordered: modifiers.contains(&"ordered"),
        })
    }
}

/// Takes a bracketed part off the end.
fn enclosed(text: &str, open: char, close: char) -> Result<(&str, Option<&str>), String> {
    let Some((before, inside)) = text.split_once(open) else { return Ok((text.trim(), None)) };
    let inside = inside
        .trim()
        .strip_suffix(close)
        .ok_or(format!("expected `{close}` at the end of `{open}{inside}`"))?;
    Ok((before.trim(), Some(inside)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_property_is_written_as_in_uml() {
        let full = Attribute::parse(" Integer [ 0..* ] = 7 { ordered, readOnly } ").unwrap();
        let (type_name, default) = ("Integer".into(), Some("7".into()));
        assert_eq!(
            full,
            Attribute { type_name, bounds: [0, -1], default, is_read_only: true, is_ordered: true }
        );
        for (written, bounds) in [("T", [1, 1]), ("T[*]", [0, -1]), ("T[2]", [2, 2])] {
            assert_eq!(Attribute::parse(written).unwrap().bounds, bounds);
        }
        for wrong in ["", "T[1", "T[a..b]", "T {readonly}", "T readOnly"] {
            assert!(Attribute::parse(wrong).is_err(), "{wrong}");
        }
    }
}
