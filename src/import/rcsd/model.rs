//! The facts of an RCSD file, by object.

use indexmap::IndexMap;

use crate::graph::{Datum, Graph, Value};
use crate::spec::Spec;

pub struct Model<'a> {
    /// In the order of the file.
    pub objects: IndexMap<&'a str, Instance<'a>>,
    /// Each class with its stereotype, and each of their properties.
    classes: IndexMap<&'a str, &'a str>,
    attributes: Vec<[&'a str; 2]>,
}

pub struct Instance<'a> {
    pub stereotype: &'a str,
    pub line: u32,
    slots: Vec<[&'a str; 2]>,
}

impl<'a> Model<'a> {
    pub fn of(spec: &Spec, graph: &'a Graph) -> Self {
        let text = |value: Value| match graph.values.datum(value) {
            Datum::Node(text) | Datum::Text(text) => text,
            Datum::Int(_) => "",
        };
        let rows = |name| {
            let relation = spec.library_relation(name).into_iter();
            relation.flat_map(|id| {
                graph.rows(id).enumerate().map(move |(index, row)| (row, graph.line(id, index)))
            })
        };
        let classes: IndexMap<_, _> = rows("Class").map(|(row, _)| (text(row[0]), text(row[1]))).collect();
        let instance = |(row, line): (&[Value], Option<usize>)| {
            let stereotype = classes.get(text(row[1])).copied().unwrap_or_default();
            (text(row[0]), Instance { stereotype, line: line.unwrap_or(0) as u32, slots: Vec::new() })
        };
        let mut objects: IndexMap<_, _> = rows("instance").map(instance).collect();
        for (row, _) in rows("slot") {
            objects.entry(text(row[0])).and_modify(|object| object.slots.push([text(row[1]), text(row[2])]));
        }
        let attributes = rows("attribute").map(|(row, _)| [text(row[0]), text(row[1])]).collect();
        Self { objects, classes, attributes }
    }

    pub fn class_with(&self, stereotype: &str) -> Option<&'a str> {
        self.classes.iter().find(|(_, own)| **own == stereotype).map(|(&class, _)| class)
    }

    /// Whether a class of this stereotype has the property.
    pub fn declares(&self, stereotype: &str, property: &str) -> bool {
        self.attributes
            .iter()
            .any(|&[class, name]| name == property && self.classes.get(class) == Some(&stereotype))
    }

    /// The objects that a property of another leads to.
    pub fn linked(&self, from: &Instance<'a>, property: &str) -> Vec<&Instance<'a>> {
        from.values(property).filter_map(|name| self.objects.get(name)).collect()
    }
}

impl<'a> Instance<'a> {
    pub fn values(&self, property: &str) -> impl Iterator<Item = &'a str> {
        self.slots.iter().filter(move |slot| slot[0] == property).map(|slot| slot[1])
    }

    pub fn value(&self, property: &str) -> Option<&'a str> {
        self.values(property).next()
    }

    /// The numbers in identifiers such as `S20`.
    pub fn ids(&self, property: &str) -> impl Iterator<Item = i64> {
        self.values(property).filter_map(|id| id.trim_start_matches(char::is_alphabetic).parse().ok())
    }

    pub fn own_id(&self) -> Option<i64> {
        let property = match self.stereotype {
            "Sensor" => "sensorId",
            "Signal" => "signalId",
            "SinglePoint" | "SlipPoint" => "pointId",
            "Route" => "routeId",
            _ => return None,
        };
        self.ids(property).next()
    }
}
