//! What both versions of railML share: ids, references and numbers.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::vocabulary::{self, Vocabulary};
use crate::import::facts::fact;
use crate::import::layout::objects::{BATCH, Objects, Scope};
use crate::import::layout::xml::Element;
use crate::railway::ObjectId;

/// Each reference whose target has a fixed type, and the elements that it may name.
pub type References = &'static [(&'static str, &'static [&'static str])];

/// These have ids, but users know them as parts of the object around them.
const PARTS: [&str; 7] = [
    "spotLocation",
    "linearLocation",
    "areaLocation",
    "routeEntry",
    "routeExit",
    "facingSwitchInPosition",
    "trailingSwitchInPosition",
];

pub struct File<'a> {
    pub root: Element<'a>,
    pub objects: &'a mut Objects,
    /// By element.
    object_of: Vec<Option<ObjectId>>,
    /// By object, for those with an id.
    element_of: Vec<u32>,
    /// By attribute: the first object with the id that it refers to.
    targets: Vec<Option<ObjectId>>,
}

impl<'a> File<'a> {
    /// Records every id and every reference.
    pub fn index(
        root: Element<'a>,
        objects: &'a mut Objects,
        typed: References,
        vocabulary: Vocabulary,
    ) -> Self {
        let (object_of, element_of, targets) = Default::default();
        let mut file = Self { root, objects, object_of, element_of, targets };
        let ((), unread) = rayon::join(|| file.record(typed), || vocabulary::unread(root, vocabulary));
        for (element, what, meant) in unread {
            let object = file.object(element);
            fact!(file.objects.facts, element.line(), unread(file.objects.all[object].node, &*what, &*meant));
        }
        file
    }

    fn record(&mut self, typed: References) {
        let (root, document) = (self.root, self.root.document);
        self.object_of = vec![None; document.elements().len()];
        // An <external> speaks of another system's ids.
        let own = || document.elements().filter(|element| element.name() != "external");
        for batch in
            &own().filter_map(|it| Some((it, it.attribute("id").filter(|id| !id.is_empty())?))).chunks(BATCH)
        {
            let batch = batch.collect_vec();
            self.objects.foresee(batch.iter().map(|&(_, id)| id));
            for (element, id) in batch {
                self.element_of.push(element.index as u32);
                self.object_of[element.index] =
                    Some(self.objects.declare(id, element.name(), element.line(), Scope::File));
            }
        }
        self.targets = document.read_attributes(is_reference, |id| self.objects.first_with(id));
        // An extension may have an attribute of its own for ids, and refer to those.
        let foreign_ids = document.names().iter().filter(|name| name.ends_with(":id"));
        let foreign_ids: FxHashSet<_> =
            foreign_ids.flat_map(|name| own().filter_map(|it| it.attribute(name))).collect();
        let (mut vias, mut drawing) = (FxHashMap::default(), None::<Element>);
        for element in own() {
            let name = element.name();
            if name.starts_with("infrastructureVisuali") || name == "visualizations" {
                drawing = drawing.filter(|drawing| drawing.contains(element)).or(Some(element));
            }
            let is_drawn = drawing.is_some_and(|drawing| drawing.contains(element));
            for (attribute, number) in element.numbered_attributes().filter(|(key, _)| is_reference(key)) {
                let is_foreign = || attribute.contains(':') || element.prefix() != root.prefix();
                if !foreign_ids.is_empty() && foreign_ids.contains(element.value(number)) && is_foreign() {
                    continue;
                }
                let context = if name == "refersTo" { element.parent().name() } else { "" };
                let owner = self.owner(element);
                let via = vias.entry((context, name, attribute, is_drawn)).or_insert_with(|| {
                    let spelt =
                        format!("{context}{}{name}@{attribute}", if context.is_empty() { "" } else { "/" });
                    let kinds =
                        typed.iter().find(|(known, _)| *known == spelt).map_or(&[][..], |(_, kinds)| kinds);
                    let mut via = self.objects.via(&spelt, kinds);
                    via.is_drawn = is_drawn;
                    via
                });
                self.objects.refer_to(
                    owner,
                    via,
                    self.targets[number].ok_or_else(|| element.value(number)),
                    element.line(),
                );
            }
        }
    }

    /// The nearest object that it is part of.
    pub fn owner(&mut self, mut element: Element) -> ObjectId {
        while element.index > 0
            && (self.object_of[element.index].is_none() || PARTS.contains(&element.name()))
        {
            element = element.parent();
        }
        self.object(element)
    }

    /// One without an id is named for its element and line.
    pub fn object(&mut self, element: Element) -> ObjectId {
        let (name, line) = (element.name(), element.line());
        *self.object_of[element.index]
            .get_or_insert_with(|| self.objects.make_up(&format!("{name}:{line}"), name, line))
    }

    /// The same, for what people have a name for.
    pub fn named(&mut self, element: Element) -> ObjectId {
        let object = self.object(element);
        let name = element.attribute("name").or_else(|| element.child("name")?.attribute("name"));
        self.objects.call(object, name);
        object
    }

    /// The element of one of these names that an attribute refers to.
    pub fn target(&self, element: Element, attribute: &str, names: &[&str]) -> Option<Element<'a>> {
        let object = self.objects.among(self.targets[element.number_of(attribute)?]?, names)?;
        Some(self.root.document.element(self.element_of[object.index()] as usize))
    }

    /// The same, for a reference without which `object` cannot be read.
    pub fn needed(
        &mut self,
        object: ObjectId,
        element: Element<'a>,
        attribute: &str,
        names: &[&str],
    ) -> Option<Element<'a>> {
        self.required(object, element, attribute)?;
        let target = self.target(element, attribute, names);
        if target.is_none() {
            self.objects.give_up(object);
        }
        target
    }

    pub fn required(&mut self, object: ObjectId, element: Element<'a>, attribute: &str) -> Option<&'a str> {
        let value = element.attribute(attribute);
        if value.is_none() {
            self.objects.lacks(object, &format!("{}@{attribute}", element.name()), element.line());
        }
        value
    }

    pub fn required_child(
        &mut self,
        object: ObjectId,
        element: Element<'a>,
        name: &'static str,
    ) -> Option<Element<'a>> {
        let child = element.child(name);
        if child.is_none() {
            self.objects.lacks(object, name, element.line());
        }
        child
    }

    /// `None` if it is absent, or no number.
    pub fn number(&mut self, object: ObjectId, element: Element, attribute: &str) -> Option<f64> {
        let written = element.attribute(attribute)?;
        let number = written.parse().ok().filter(|number: &f64| number.is_finite());
        if number.is_none() {
            self.objects.malformed(object, attribute, written, "a number such as 12.5", element.line());
        }
        number
    }

    /// `None` if it is absent, or none of the `known` words. railML's own extension, `other:...`, is no fault.
    pub fn word(
        &mut self,
        object: ObjectId,
        element: Element<'a>,
        attribute: &str,
        known: &[&str],
    ) -> Option<&'a str> {
        let written = element.attribute(attribute)?;
        let is_known = known.contains(&written);
        if !is_known && !written.starts_with("other:") {
            self.objects.malformed(object, attribute, written, &known.join(" or "), element.line());
        }
        is_known.then_some(written)
    }

    /// The same, where a word in other letter case is read as meant, with a warning.
    pub fn lenient_word(
        &mut self,
        object: ObjectId,
        element: Element<'a>,
        attribute: &str,
        known: &[&'static str],
    ) -> Option<&'a str> {
        let written = element.attribute(attribute)?;
        let meant = known.iter().find(|word| **word != written && word.eq_ignore_ascii_case(written));
        let Some(&meant) = meant else { return self.word(object, element, attribute, known) };
        let node = self.objects.all[object].node;
        fact!(self.objects.facts, element.line(), miscased(node, attribute, written, meant));
        Some(meant)
    }

    /// An `xs:boolean`.
    pub fn flag(&mut self, object: ObjectId, element: Element<'a>, attribute: &str) -> Option<bool> {
        self.lenient_word(object, element, attribute, &["true", "false", "1", "0"])
            .map(|word| ["true", "1"].contains(&word))
    }

    /// The elements of this name in lists of that name.
    pub fn listed(&self, list: &'static str, name: &'static str) -> Vec<Element<'a>> {
        self.root.document.named(list).flat_map(|list| list.all(name)).collect()
    }
}

fn is_reference(attribute: &str) -> bool {
    let local =
        attribute.bytes().rposition(|byte| byte == b':').map_or(attribute, |colon| &attribute[colon + 1..]);
    let is_named_so = local.ends_with("Ref") || local.starts_with("refersTo");
    (is_named_so && !local.starts_with("external"))
        || matches!(local, "ref" | "belongsToParent" | "basedOnTemplate")
}
