//! The acceptance tests of a controller: as JSON for a rig, and as a table for a person.

use itertools::Itertools;
use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use super::json::SCHEMA;
use crate::interlocking::controller::{Inputs, Outputs};
use crate::interlocking::suite::{Step, Suite, Test};
use crate::interlocking::{Station, sheet};
use crate::text::counted;
use crate::text::escape::harmless;

const OUTPUT_COLUMNS: [&str; 4] =
    ["signals clear", "points commanded reverse", "routes set", "sections held"];

/// Lists of names, each under its key.
type Lists<'a, const N: usize> = [(&'static str, Vec<&'a String>); N];

fn inputs<'a>(Station { plan, table, .. }: &'a Station, inputs: &Inputs) -> Lists<'a, 6> {
    [
        ("request", inputs.request.iter().map(|&it| &table[it].name).collect()),
        ("cancel", inputs.cancel.iter().map(|&it| &table[it].name).collect()),
        ("passed", inputs.passed.iter().map(|&it| &plan.signals[it].name).collect()),
        ("occupied", inputs.occupied.iter().map(|&it| &plan.sections[it]).collect()),
        ("reverse", inputs.reverse.iter().map(|&it| &plan.elements[it].name).collect()),
        ("undetected", inputs.undetected.iter().map(|&it| &plan.elements[it].name).collect()),
    ]
}

fn outputs<'a>(Station { plan, table, .. }: &'a Station, outputs: &Outputs) -> Lists<'a, 4> {
    [
        ("clear", outputs.clear.iter().map(|&it| &plan.signals[it].name).collect()),
        ("reverse", outputs.reverse.iter().map(|&it| &plan.elements[it].name).collect()),
        ("set", outputs.set.iter().map(|&it| &table[it].name).collect()),
        ("held", outputs.held.iter().map(|&it| &plan.sections[it]).collect()),
    ]
}

/// The route, the column and the entry.
fn unshown(station: &Station, suite: &Suite) -> impl Iterator<Item = (String, &'static str, String)> {
    suite.unshown.iter().map(|&(id, entry)| {
        let (column, entry) = entry.words(station, &station.table[id]);
        (station.table[id].name.clone(), column, entry)
    })
}

/// How many tests there are, and what they show.
pub fn summary(station: &Station, suite: &Suite) -> String {
    let (tests, all, caught) =
        (counted(suite.tests.len(), "test"), suite.entries, suite.entries - suite.unshown.len());
    let missed = unshown(station, suite).map(|(route, column, entry)| {
        harmless(&format!("No test shows {entry} in `{column}` of route {route}.")) + "\n"
    });
    format!("{tests}. They catch {caught} of the {all} deletions of one entry.\n{}", missed.format(""))
}

/// With one line for each step.
pub fn json(station: &Station, suite: &Suite) -> String {
    let step = |step: &Step| {
        let inputs = Value::from_iter(inputs(station, &step.inputs).map(|(key, names)| (key, json!(names))));
        let outputs =
            Value::from_iter(outputs(station, &step.outputs).map(|(key, names)| (key, json!(names))));
        format!("\n    {}", json!({"action": step.action, "inputs": inputs, "outputs": outputs}))
    };
    let test = |Test { route, name, steps }: &Test| {
        let (route, name) = (json!(station.table[*route].name), json!(name));
        format!(
            "\n  {{\"name\": {name}, \"route\": {route}, \"steps\": [{}]}}",
            steps.iter().map(step).format(",")
        )
    };
    let missed = unshown(station, suite)
        .map(|(route, column, entry)| json!({"route": route, "column": column, "entry": entry}));
    format!(
        "{{\"schema\": {SCHEMA}, \"release\": \"{}\", \"entries\": {}, \"unshown\": {}, \"tests\": [{}\n]}}\n",
        station.release,
        suite.entries,
        Value::from_iter(missed),
        suite.tests.iter().map(test).format(",")
    )
}

pub fn csv(station: &Station, suite: &Suite) -> String {
    let [clear, commanded, set, held] = OUTPUT_COLUMNS;
    let columns = [
        "test",
        "step",
        "action",
        "request",
        "cancel",
        "passed",
        "occupied",
        "detected reverse",
        "undetected",
        clear,
        commanded,
        set,
        held,
    ];
    let steps = suite.tests.iter().flat_map(|test| test.steps.iter().zip(1..).map(move |it| (test, it)));
    let rows = steps.map(|(test, (step, number))| {
        let lists = inputs(station, &step.inputs).into_iter().chain(outputs(station, &step.outputs));
        let cells = [test.name.clone(), format!("{number}"), step.action.clone()].into_iter();
        cells
            .chain(lists.map(|(_, names)| names.iter().join(" ")))
            .collect_array()
            .expect("one for each column")
    });
    sheet::write(columns, rows)
}

pub fn text(station: &Station, suite: &Suite) -> String {
    let test = |test: &Test| {
        let reverse = inputs(station, &test.steps[0].inputs)[4].1.iter().join(" ");
        let start = if reverse.is_empty() {
            "All points lie normal".into()
        } else {
            format!("Lying reverse: {reverse}")
        };
        let rows = test.steps.iter().map(|step| {
            let lists = outputs(station, &step.outputs).map(|(_, names)| names.iter().join(" "));
            let lists = lists.map(|cell| if cell.is_empty() { "-".into() } else { cell });
            [&step.action].into_iter().chain(&lists).map(|cell| harmless(cell)).collect_vec()
        });
        let rows = [["step"].into_iter().chain(OUTPUT_COLUMNS).map_into().collect()]
            .into_iter()
            .chain(rows)
            .collect_vec();
        let widths = (0..rows[0].len())
            .map(|at| rows.iter().map(|row| row[at].width()).max().unwrap_or(0))
            .collect_vec();
        let line = |row: &Vec<String>| {
            let cells = row
                .iter()
                .zip(&widths)
                .map(|(cell, width)| format!("{cell}{}", " ".repeat(width - cell.width())));
            format!("  {}\n", cells.format("  ").to_string().trim_end())
        };
        format!("{}\n{}\n", harmless(&format!("{}. {start}.", test.name)), rows.iter().map(line).format(""))
    };
    suite.tests.iter().map(test).join("") + &summary(station, suite)
}
