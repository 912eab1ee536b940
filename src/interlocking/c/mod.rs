//! The [controller](super::controller) and a harness for its tests, as C99. Only the tables depend on the station.
//!
//! A user's names appear in string literals, and with all but letters and digits replaced, in identifiers.

#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use index_vec::Idx;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::suite::{Step, Test};
use super::{ElementId, Position, Release, Route, Station};

const MARK: &str = "/* STATION */";
/// C99 tells identifiers apart by their first 63 characters.
const MAX_STEM_CHARS: usize = 40;
/// It need not take a string of more than 4,095 bytes.
const MAX_STRING_CHARS: usize = 1000;

fn literal(text: &str) -> String {
    let spelt = |byte: u8| match byte {
        b' '..=b'~' if !b"\"\\?".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", String::from_iter(text.chars().take(MAX_STRING_CHARS)).bytes().map(spelt).join(""))
}

/// The things of one kind.
struct Enumeration<'a> {
    kind: &'static str,
    names: Vec<&'a String>,
    identifiers: Vec<String>,
}

impl<'a> Enumeration<'a> {
    fn new(kind: &'static str, names: impl Iterator<Item = &'a String>) -> Self {
        let (names, mut taken) = (names.collect_vec(), FxHashSet::default());
        let identifier = |(number, name): (usize, &&String)| {
            let stem =
                name.chars().take(MAX_STEM_CHARS).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
            let mut identifier = format!("IL_{}_{}", kind.to_uppercase(), String::from_iter(stem));
            while !taken.insert(identifier.clone()) {
                identifier += &format!("_{number}");
            }
            identifier
        };
        Self { kind, identifiers: names.iter().enumerate().map(identifier).collect(), names }
    }

    fn declaration(&self) -> String {
        let members = self.identifiers.iter().map(|identifier| format!("    {identifier},\n")).join("");
        format!("enum il_{} {{\n{members}    IL_{}S\n}};\n", self.kind, self.kind.to_uppercase())
    }

    fn definition(&self) -> String {
        let (kind, names) =
            (self.kind, self.names.iter().map(|name| format!("    {},\n", literal(name))).join(""));
        format!(
            "const char *const il_{kind}_names[IL_{}S + 1] = {{\n{names}    0\n}};\n",
            kind.to_uppercase()
        )
    }

    fn list(&self, members: impl Iterator<Item = usize>) -> String {
        let list = members.map(|at| &*self.identifiers[at]).chain(["END"]).join(", ");
        format!("LIST({})", textwrap::wrap(&list, 100).join("\n          "))
    }
}

struct Writer<'a> {
    station: &'a Station,
    /// C counts them apart from the other elements.
    blades: Vec<ElementId>,
    routes: Enumeration<'a>,
    signals: Enumeration<'a>,
    points: Enumeration<'a>,
    sections: Enumeration<'a>,
}

/// The header, the controller and the harness, with their names. Joined in this order, they are one program.
pub fn files(station: &Station, tests: &[Test], is_proved: bool) -> [(&'static str, String); 3] {
    let Station { plan, table, .. } = station;
    let writer = Writer {
        station,
        blades: plan.points().collect(),
        routes: Enumeration::new("route", table.iter().map(|route| &route.name)),
        signals: Enumeration::new("signal", plan.signals.iter().map(|signal| &signal.name)),
        points: Enumeration::new("point", plan.points().map(|point| &plan.elements[point].name)),
        sections: Enumeration::new("section", plan.sections.iter()),
    };
    [
        ("interlocking.h", include_str!("interlocking.h"), writer.declarations(is_proved)),
        ("interlocking.c", include_str!("interlocking.c"), writer.tables()),
        ("harness.c", include_str!("harness.c"), writer.tests(tests)),
    ]
    .map(|(name, template, own)| (name, template.replacen(MARK, own.trim_end(), 1)))
}

impl Writer<'_> {
    fn enumerations(&self) -> [&Enumeration<'_>; 4] {
        [&self.routes, &self.signals, &self.points, &self.sections]
    }

    fn point(&self, element: ElementId) -> usize {
        self.blades.binary_search(&element).expect("it has blades")
    }

    fn declarations(&self, is_proved: bool) -> String {
        let standing =
            if is_proved { "was proved free of hazards" } else { "was NOT PROVED free of hazards" };
        format!(
            "/* Its table {standing}. */\n#define IL_PROVED {}\n#define IL_SECTIONAL_RELEASE {}\n\n{}",
            u8::from(is_proved),
            u8::from(self.station.release == Release::Sectional),
            self.enumerations().map(Enumeration::declaration).join("\n")
        )
    }

    fn row(&self, route: &Route) -> String {
        let points = Position::BOTH.map(|position| {
            self.points.list(route.points.iter().filter(|it| it.1 == position).map(|it| self.point(it.0)))
        });
        let lists = [
            self.signals.list(route.signals.iter().map(|it| it.index())),
            format!("{{{}}}", points.join(", ")),
            self.sections.list(route.clear.iter().map(|it| it.index())),
            self.routes.list(route.conflicts.iter().map(|it| it.index())),
        ];
        lists.join(",\n     ")
    }

    fn tables(&self) -> String {
        let Station { plan, table, .. } = self.station;
        let rows = table.iter().zip(&self.routes.identifiers);
        let rows =
            rows.map(|(route, name)| format!("    [{name}] =\n    {{{}}},\n", self.row(route))).join("");
        let places = self.blades.iter().zip(&self.points.identifiers).map(|(&point, name)| {
            format!("    [{name}] = {},\n", self.sections.identifiers[plan.elements[point].section.index()])
        });
        format!(
            "static const struct row table[IL_ROUTES + 1] = {{\n{rows}    {{0, {{0, 0}}, 0, 0}}\n}};\n\n\
             static const int section_of[IL_POINTS + 1] = {{\n{}    END\n}};\n\n{}",
            places.format(""),
            self.enumerations().map(Enumeration::definition).join("\n")
        )
    }

    fn step(&self, Step { inputs, outputs, .. }: &Step) -> String {
        fn ids(set: &BTreeSet<impl Idx>) -> Vec<usize> {
            set.iter().map(|id| id.index()).collect()
        }
        let points = |set: &BTreeSet<ElementId>| set.iter().map(|&point| self.point(point)).collect();
        let lists = [
            ids(&inputs.request),
            ids(&inputs.cancel),
            ids(&inputs.passed),
            ids(&inputs.occupied),
            points(&inputs.reverse),
            points(&inputs.undetected),
            ids(&outputs.clear),
            points(&outputs.reverse),
            ids(&outputs.set),
            ids(&outputs.held),
        ];
        lists.map(|list| list.iter().map(|number| format!("{number},")).join("") + "E").join(", ")
    }

    fn tests(&self, tests: &[Test]) -> String {
        let test = |Test { name, steps, .. }: &Test| {
            let numbers = steps.iter().map(|step| format!("        {},\n", self.step(step))).join("");
            format!("    {{{}, {}, (const int[]){{\n{numbers}    }}}},\n", literal(name), steps.len())
        };
        format!(
            "static const struct test tests[] = {{\n{}    {{0, 0, 0}}\n}};",
            tests.iter().map(test).join("")
        )
    }
}
