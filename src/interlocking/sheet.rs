//! The plan and the table as CSV, read as spreadsheets save it.

use std::sync::Arc;

use itertools::Itertools;

use super::{Kind, Part, Plan, Position, Row, Table};
use crate::text::escape::harmless;
use crate::text::{Diagnostic, Diagnostics, Source, Span, listed};

const PLAN_COLUMNS: [&str; 4] = ["id", "kind", "at", "section"];
const TABLE_COLUMNS: [&str; 7] = ["route", "from", "to", "via", "points", "clear", "conflicts"];
const OPTIONAL_COLUMN: &str = "via";
const SEPARATORS: [u8; 4] = *b",;\t|";
/// The header is among the first so many rows.
const MAX_TITLE_ROWS: usize = 50;
pub const MAX_ROWS: usize = 100_000;
/// A spreadsheet takes a cell that starts with one of these for a formula, unless an apostrophe comes first.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];
/// With more errors than this, not all are shown, so their lines are listed.
const MANY_ERRORS: usize = 20;

fn records(text: &str, separator: u8) -> impl Iterator<Item = csv::StringRecord> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).trim(csv::Trim::All).delimiter(separator);
    // Text in memory, with rows of any length, gives no error.
    builder.from_reader(text.as_bytes()).into_records().flatten()
}

/// The row that has the most of some columns.
struct Header {
    separator: u8,
    row: usize,
    /// In lower case.
    names: Vec<String>,
    known: usize,
}

impl Header {
    fn find(text: &str, columns: &[&str]) -> Option<Self> {
        let candidates = SEPARATORS.into_iter().flat_map(|separator| {
            records(text, separator).take(MAX_TITLE_ROWS).enumerate().map(move |(row, record)| {
                let names = record.iter().map(str::to_lowercase).collect_vec();
                let known = columns.iter().filter(|&column| names.iter().any(|name| name == column)).count();
                Self { separator, row, names, known }
            })
        });
        candidates
            .filter(|header| 2 * header.known >= columns.len())
            .min_by_key(|it| columns.len() - it.known)
    }
}

/// Whether it has the header of a plan or of a table, or most of one.
pub fn is_sheet(source: &Source) -> bool {
    let start = source.text.char_indices().nth(1 << 16).map_or(&*source.text, |(at, _)| &source.text[..at]);
    !start.trim_start().starts_with(['<', '{'])
        && [&PLAN_COLUMNS[..], &TABLE_COLUMNS].iter().any(|columns| Header::find(start, columns).is_some())
}

/// The cells of each row that is not empty, in the order of `columns`. `notes` gets what is not read.
fn rows<const N: usize>(
    source: &Arc<Source>,
    what: &str,
    columns: [&str; N],
    notes: &mut Vec<String>,
) -> Result<Vec<([String; N], Span)>, Vec<Diagnostic>> {
    let (text, help) = (&source.text, format!("a {what} has the columns {}", columns.join(",")));
    let no_header =
        || vec![Diagnostic::error(format!("{} has no header of a {what}", source.name)).help(&help)];
    let Header { separator, row, names, .. } = Header::find(text, &columns).ok_or_else(no_header)?;
    let mut records = records(text, separator).skip(row).map(|record| {
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let line = text[start..].trim_start_matches('\n');
        let start = text.len() - line.len();
        (record, source.span(start..start + line.find('\n').unwrap_or(line.len())))
    });
    let (header, place) = records.next().ok_or_else(no_header)?;
    let mut errors = Vec::new();
    let places = columns.map(|column| {
        let found = names.iter().positions(|name| name == column).collect_vec();
        match found[..] {
            [] if column != OPTIONAL_COLUMN => errors.push(format!("the {what} has no column `{column}`")),
            [_, _, ..] => errors.push(format!("the {what} has two columns `{column}`")),
            _ => {}
        }
        found.first().copied()
    });
    let mut errors = errors.into_iter().map(|it| Diagnostic::error(it).at(&place).help(&help)).collect_vec();
    let others =
        header.iter().enumerate().filter(|&(at, name)| !name.is_empty() && !places.contains(&Some(at)));
    let others = listed(others.map(|(_, name)| format!("`{}`", harmless(name))));
    notes
        .extend((!others.is_empty()).then(|| format!("These columns of the {what} are not read: {others}.")));
    let mut rows = Vec::new();
    for (record, place) in records.filter(|(record, _)| record.iter().any(|cell| !cell.is_empty())) {
        let cells = places.map(|at| {
            let cell = at.and_then(|at| record.get(at)).unwrap_or_default();
            cell.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_STARTS)).unwrap_or(cell).to_owned()
        });
        let error = |message: String| Diagnostic::error(message).at(&place);
        let is_broken =
            |cell: &str| cell.contains('\n') && cell.matches(char::from(separator)).count() >= N - 2;
        if rows.len() == MAX_ROWS {
            return Err(vec![error(format!("the {what} has more than the limit of {MAX_ROWS} rows"))]);
        } else if record.iter().any(is_broken) {
            errors.push(error("a quote in this row is not closed, and takes in the next rows".into()));
        } else if record.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
            errors.push(
                error("this row has more cells than the header".into()).help("separate a list by spaces"),
            );
        } else if cells[0].is_empty() {
            errors.push(error(format!("this row has nothing in `{}`", columns[0])));
        } else if cells.iter().any(|cell| cell.contains(|c: char| c.is_control() && !c.is_whitespace())) {
            errors.push(error("this row has a control character".into()));
        } else if !record.iter().eq(&header) {
            rows.push((cells.map(|cell| cell.split_whitespace().join(" ")), place));
        }
    }
    if errors.is_empty() { Ok(rows) } else { Err(errors) }
}

fn words(cell: &str) -> Vec<String> {
    cell.split_whitespace().map(String::from).collect()
}

/// So that every row at fault is named, however many there are.
pub fn gathered(mut errors: Vec<Diagnostic>) -> Diagnostics {
    errors.sort_by_key(|error| error.span.as_ref().map(|span| span.range.start));
    let spans = || errors.iter().filter_map(|error| error.span.as_ref());
    let summary = spans().next().filter(|_| errors.len() > MANY_ERRORS).map(|first| {
        let lines = listed(spans().map(Span::line).dedup());
        Diagnostic::error(format!("{} has errors on the lines {lines}", first.source.name))
    });
    let mut all = Diagnostics::default();
    all.extend(summary.into_iter().chain(errors));
    all
}

pub fn read_plan(source: &Arc<Source>, notes: &mut Vec<String>) -> Result<Plan, Diagnostics> {
    let part = |([id, kind, at, section], place): ([String; 4], Span)| {
        let known = Kind::ALL.into_iter().find(|it| it.name().eq_ignore_ascii_case(&kind));
        if known.is_none() && !kind.eq_ignore_ascii_case("signal") {
            let error = Diagnostic::error(format!("`{id}` is of the unknown kind `{kind}`")).at(&place);
            return Err(error.help("the kinds are track, point, crossing, slip and signal"));
        }
        Ok(Part { id, kind: known, at: words(&at), section, place: Some(place) })
    };
    let rows = rows(source, "plan", PLAN_COLUMNS, notes).map_err(gathered)?;
    let (parts, errors): (Vec<_>, Vec<_>) = rows.into_iter().map(part).partition_result();
    if errors.is_empty() { Plan::new(&parts) } else { Err(errors) }.map_err(gathered)
}

pub fn read_table(source: &Arc<Source>, plan: &Plan, notes: &mut Vec<String>) -> Result<Table, Diagnostics> {
    let mut errors = Vec::new();
    let row = |([route, from, to, via, points, clear, conflicts], place): ([String; 7], Span)| {
        let setting = |entry: String| {
            let setting = entry.rsplit_once('=').and_then(|(point, position)| {
                let is_meant = |it: &Position| it.to_string().eq_ignore_ascii_case(position);
                Some((point.into(), Position::BOTH.into_iter().find(is_meant)?))
            });
            if setting.is_none() {
                let error =
                    Diagnostic::error(format!("route `{route}` has `{entry}` in `points`")).at(&place);
                errors.push(error.help("write P1=normal or P1=reverse, with spaces between the entries"));
            }
            setting
        };
        let points =
            words(&points.replace(" =", "=").replace("= ", "=")).into_iter().filter_map(setting).collect();
        let (via, clear, conflicts) = (words(&via), words(&clear), words(&conflicts));
        Row { route, from, to, via, points, clear, conflicts, place: Some(place) }
    };
    let rows = rows(source, "control table", TABLE_COLUMNS, notes).map_err(gathered)?;
    match Row::resolve_all(&rows.into_iter().map(row).collect_vec(), plan) {
        Ok(table) if errors.is_empty() => Ok(table),
        other => Err(gathered([errors, other.err().unwrap_or_default()].concat())),
    }
}

/// No cell becomes a formula.
pub fn write<const N: usize>(columns: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in [columns.map(String::from)].into_iter().chain(rows) {
        let cells = row.map(|cell| if cell.starts_with(FORMULA_STARTS) { format!("'{cell}") } else { cell });
        writer.write_record(cells).expect("memory can be written");
    }
    String::from_utf8(writer.into_inner().expect("memory can be written")).expect("it was text")
}

pub fn write_plan(plan: &Plan) -> String {
    let elements = plan.elements.iter().map(|element| {
        let at = element.joints.iter().map(|&joint| &plan.joints[joint].name).join(" ");
        let section = Some(plan.sections[element.section].clone()).filter(|name| *name != element.name);
        [element.name.clone(), element.kind.name().into(), at, section.unwrap_or_default()]
    });
    let signals = plan.signals.iter().map(|signal| {
        let (joint, element) =
            (&plan.joints[plan.joint_of(signal.port)], &plan.elements[signal.port.element]);
        [signal.name.clone(), "signal".into(), format!("{} {}", joint.name, element.name), String::new()]
    });
    write(PLAN_COLUMNS, elements.chain(signals))
}

pub fn write_table(plan: &Plan, table: &Table) -> String {
    let rows = table.iter().map(|route| {
        [
            route.name.clone(),
            plan.signals[route.from()].name.clone(),
            route.to.name(plan).into(),
            route.signals[1..].iter().map(|&signal| &plan.signals[signal].name).join(" "),
            route
                .points
                .iter()
                .map(|&(it, position)| format!("{}={position}", plan.elements[it].name))
                .join(" "),
            route.clear.iter().map(|&section| &plan.sections[section]).join(" "),
            route.conflicts.iter().map(|&other| &table[other].name).join(" "),
        ]
    });
    write(TABLE_COLUMNS, rows)
}
