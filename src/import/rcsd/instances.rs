//! The instance level: a table for each class, with an entry for each object.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use toml::de::{DeTable, DeValue};

use super::elements::{Elements, Shape};
use super::file::{File, Item, entries, items};
use super::kind::Kind;
use crate::graph::Value;
use crate::import::Summary;
use crate::import::facts::{Facts, fact};
use crate::text::Diagnostic;

struct Reader<'a> {
    file: File<'a>,
    kind: &'a Kind,
    facts: &'a mut Facts,
    /// By class.
    defaults: IndexMap<&'a str, &'a DeTable<'a>>,
    /// That of each object.
    stereotypes: Vec<&'a str>,
    elements: Elements,
}

pub fn read<'a>(
    file: File<'a>,
    document: &'a DeTable,
    kind: &'a Kind,
    facts: &'a mut Facts,
) -> Result<(Summary, Elements), Diagnostic> {
    let (defaults, stereotypes, elements) = Default::default();
    let mut reader = Reader { file, kind, facts, defaults, stereotypes, elements };
    if let Some(defaults) = document.get("defaults") {
        for (class, span, item) in entries(file.table(defaults, "defaults by class")?) {
            if !kind.classes.contains_key(class) {
                let error = file.error(span, format!("the kind has no class {class}"));
                return Err(error.suggest(class, kind.classes.keys().map(String::as_str)));
            }
            reader.defaults.insert(class, file.table(item, "values")?);
        }
    }
    let mut classes = FxHashMap::default();
    for (class, _, objects) in entries(document).filter(|(name, ..)| !["kind", "defaults"].contains(name)) {
        for (name, span, item) in entries(file.table(objects, &format!("the objects of the class {class}"))?)
        {
            if let Some(other) = classes.insert(name, class) {
                let error = file.error(span, format!("{name} is the name of a {other} already"));
                return Err(error.help("rename one of them"));
            }
            reader.object(
                name,
                class,
                file.table(item, &format!("the values of {name}"))?,
                file.line(span),
            )?;
        }
    }
    Ok((reader.summary(), reader.elements))
}

impl<'a> Reader<'a> {
    fn object(
        &mut self,
        name: &str,
        class_name: &str,
        values: &'a DeTable,
        line: u32,
    ) -> Result<(), Diagnostic> {
        let (node, class) = (self.facts.node(name), self.kind.classes.get(class_name));
        fact!(self.facts, line, instance(node, self.facts.node(class_name)));
        let stereotype = class.map_or("", |class| &class.stereotype);
        let shape = match stereotype {
            "Segment" => Some(Shape::Segment),
            "Crossing" => Some(Shape::Crossing),
            "SinglePoint" => Some(Shape::SinglePoint),
            "SlipPoint" => Some(Shape::SingleSlip),
            _ => None,
        };
        let element = shape.map(|_| self.elements.all.len());
        self.elements.all.extend(shape.map(|shape| (shape, name.into(), line)));
        self.stereotypes.push(stereotype);
        let defaults = self.defaults.get(class_name).copied();
        let inherited =
            defaults.into_iter().flat_map(entries).filter(|(slot, ..)| values.get(*slot).is_none());
        for (slot, _, item) in entries(values).chain(inherited) {
            let type_name =
                class.and_then(|class| class.attributes.get(slot)).map(|attribute| &*attribute.type_name);
            let target = type_name.filter(|name| self.kind.classes.contains_key(*name));
            let mut ids = Vec::new();
            for (position, value) in items(item).iter().enumerate() {
                let line = self.file.line(value.span());
                let mut written = self.written(value)?;
                if let Some(table) = value.get_ref().as_table() {
                    written = match item.get_ref().is_array() {
                        true => format!("{name}.{slot}[{}]", position + 1),
                        false => format!("{name}.{slot}"),
                    };
                    let is_default = values.get(slot).is_none();
                    if is_default {
                        return Err(self
                            .file
                            .error(value.span(), "a default cannot be an object of its own"));
                    }
                    target.map_or(Ok(()), |class| self.object(&written, class, table, line))?;
                }
                if target.is_some() {
                    let other = self.facts.node(&written);
                    fact!(self.facts, line, slot(node, slot, &*written));
                    fact!(self.facts, line, link(node, slot, other));
                    let end = ["e1", "e2", "e3", "e4"].iter().position(|end| slot.starts_with(end));
                    self.elements
                        .sensors
                        .extend(element.zip(end).map(|(element, end)| (other, 4 * element + end)));
                } else {
                    ids.extend(
                        self.literal(node, slot, &written, value.get_ref().is_integer(), line)
                            .map(|id| (id, line)),
                    );
                }
            }
            if item.get_ref().is_array() {
                ids.first()
                    .into_iter()
                    .for_each(|&(id, line)| fact!(self.facts, line, first(node, slot, id)));
                for (&(id, _), &(following, line)) in ids.iter().tuple_windows() {
                    fact!(self.facts, line, next(node, slot, id, following));
                }
            }
        }
        for (slot, attribute) in class.into_iter().flat_map(|class| &class.attributes) {
            let is_given = values.get(&**slot).or_else(|| defaults?.get(&**slot)).is_some();
            if let Some(default) = attribute.default.as_ref().filter(|_| !is_given) {
                self.literal(node, slot, default, true, line);
            }
        }
        Ok(())
    }

    fn written(&self, value: &Item) -> Result<String, Diagnostic> {
        Ok(match value.get_ref() {
            DeValue::String(text) => text.to_string(),
            DeValue::Integer(digits) => i64::from_str_radix(digits.as_str(), digits.radix())
                .map_err(|_| self.file.error(value.span(), "this number is too large"))?
                .to_string(),
            DeValue::Array(_) => return Err(self.file.unexpected(value, "a single value")),
            DeValue::Table(_) => String::new(),
            _ => self.file.source.text[value.span()].into(),
        })
    }

    /// Gives its number, if it is an identifier.
    fn literal(&mut self, node: Value, slot: &str, written: &str, is_bare: bool, line: u32) -> Option<i64> {
        fact!(self.facts, line, slot(node, slot, written));
        let digits = written.trim_start_matches(char::is_alphabetic);
        let (prefix, value) = (&written[..written.len() - digits.len()], digits.parse::<i64>().ok()?);
        if prefix.is_empty() && is_bare {
            fact!(self.facts, line, number(node, slot, value));
            if let Some((shape @ Shape::SingleSlip, name, _)) = self.elements.all.last_mut()
                && (slot, value, &**name) == ("slips", 2, self.facts.spelling(node))
            {
                *shape = Shape::DoubleSlip;
            }
            return None;
        }
        fact!(self.facts, line, identifier(node, slot, prefix, value));
        Some(value)
    }

    fn summary(&self) -> Summary {
        let count = |wanted: &str| self.stereotypes.iter().filter(|&&each| each == wanted).count();
        Summary {
            tracks: count("Segment"),
            points: count("SinglePoint"),
            crossings_slips: count("Crossing") + count("SlipPoint"),
            signals: count("Signal"),
            detectors: count("Sensor"),
            buffer_stops: 0,
            routes: count("Route"),
            components: self.elements.components(),
        }
    }
}
