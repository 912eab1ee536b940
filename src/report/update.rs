//! What `update` found, as text and as FSP.

use std::path::PathBuf;

use indexmap::IndexMap;
use itertools::Itertools;

use super::Report;
use super::exploration::sized;
use super::style::{DOUBTFUL, FAINT, GOOD, STRONG, flowed, paint};
use super::text;
use super::trace::sequence;
use crate::fsp::update::{OldState, Reordering, Update, Versions, Witness};
use crate::fsp::written;
use crate::text::{counted, wrapped};

/// A transitional timetable is named after its old state, as in the paper.
pub const TRANSITIONAL_PREFIX: &str = "STATE";
pub const REORDERED: &str = "REORDERED";

pub struct Heading {
    pub file: PathBuf,
    pub process: String,
}

/// "0 to 6, 9", from numbers in increasing order.
fn ranges(states: impl IntoIterator<Item = u32>) -> String {
    let states: Vec<u32> = states.into_iter().collect();
    let runs = states.chunk_by(|one, next| one + 1 == *next).map(|run| match run {
        [first, _, .., last] => format!("{first} to {last}"),
        _ => run.iter().join(", "),
    });
    if states.is_empty() { "none".into() } else { runs.format(", ").to_string() }
}

fn states_named(states: &[u32]) -> String {
    format!("State{} {}", if states.len() == 1 { "" } else { "s" }, ranges(states.iter().copied()))
}

fn indented(lines: Vec<String>) -> impl Iterator<Item = String> {
    lines.into_iter().map(|line| format!("  {line}"))
}

pub fn render(report: &Report, update: &Update, headings: &Versions<Heading>, explain: bool) -> String {
    let heading = |age: &str, Heading { file, process }: &Heading, size| {
        format!("{} {process} in {}: {}", paint(STRONG, age), file.display(), sized(size))
    };
    let mut blocks =
        vec![vec![heading("Old:", &headings.old, update.old), heading("New:", &headings.new, update.new)]];
    // Nothing below is of use while the new controller fails, so that comes first.
    let mut report = report.clone();
    for failure in report.results_mut().filter(|result| Some(&result.claim) == update.failure.as_ref()) {
        blocks.push(vec![text::result(failure).trim_end().to_owned()]);
        (failure.decision.reason, failure.decision.counterexample) = (None, None);
    }
    if !update.states.is_empty() {
        let having = |test: fn(&OldState) -> bool| {
            ranges(update.states.iter().filter(|state| test(state)).map(|state| state.state))
        };
        blocks.push(vec![
            format!("{} {}", paint(STRONG, "Updatable:"), having(|state| state.updatable)),
            format!(
                "{} {}",
                paint(STRONG, "Only weakly updatable:"),
                having(|state| state.weakly_updatable && !state.updatable)
            ),
        ]);
        if update.states.iter().any(|state| state.definition_1 != state.updatable) {
            let title = paint(STRONG, "By Definition 1, which ignores the plant:");
            blocks
                .last_mut()
                .into_iter()
                .for_each(|it| it.push(format!("{title} {}", having(|it| it.definition_1))));
        }
        blocks.push(table(&update.states));
        blocks.push(titled("Witnesses", witnesses(&update.states, explain)));
    }
    if update.plant_actions.is_some() {
        blocks.push(titled("Transitional timetables", transitional(&update.states, explain)));
    }
    blocks.extend(
        update.reordering.iter().map(|reordering| titled("Reordered timetable", reordered(reordering, ""))),
    );
    blocks.push(titled("Notes", update.notes.iter().flat_map(|note| wrapped(note, "", "")).collect()));
    let text =
        blocks.iter().filter(|block| !block.is_empty()).map(|block| block.join("\n") + "\n").join("\n");
    if report.results().next().is_none() { text } else { text + "\n" + &text::verdicts(&report) }
}

fn titled(title: &str, lines: Vec<String>) -> Vec<String> {
    if lines.is_empty() { lines } else { [paint(STRONG, title)].into_iter().chain(indented(lines)).collect() }
}

fn table(states: &[OldState]) -> Vec<String> {
    let arrival = |state: &OldState| {
        state.reached_by.as_ref().map_or("start".into(), |step| format!("{} -> {}", step.from, step.action))
    };
    let width =
        states.iter().map(|state| arrival(state).chars().count()).max().unwrap_or(0).max("reached by".len());
    let row = |state: &OldState| {
        let new_states = state.new_states.iter().join(" or ");
        let standing = match (state.updatable, state.weakly_since.filter(|_| state.weakly_updatable)) {
            (true, _) => paint(GOOD, format!("yes, as new state {new_states}")),
            (false, Some(since)) => {
                paint(DOUBTFUL, format!("weakly, since state {since}, as new state {new_states}"))
            }
            (false, None) => match &state.objection {
                Some(objection) if state.undecided => paint(DOUBTFUL, format!("unknown: {objection}")),
                Some(objection) => format!("no: {objection}"),
                None => "no".into(),
            },
        };
        format!("  {:>5}  {:width$}  {standing}", state.state, arrival(state))
    };
    [paint(FAINT, format!("  state  {:width$}  updatable", "reached by"))]
        .into_iter()
        .chain(states.iter().map(row))
        .collect()
}

/// Unless `explain` is set, states whose histories are refused at the same point share an entry.
fn witnesses(states: &[OldState], explain: bool) -> Vec<String> {
    let mut entries: IndexMap<Vec<String>, (Vec<u32>, String)> = IndexMap::new();
    for state in states {
        let (cause, lines) = match &state.witness {
            None => continue,
            Some(Witness::Refused { history, refused_step }) => {
                let (shown, which) = if explain {
                    (history.len(), "this history")
                } else {
                    (*refused_step, "a history that starts")
                };
                let cause = format!(
                    "the new controller refuses step {refused_step}, {}, of {which}",
                    history[refused_step - 1]
                );
                (cause, flowed("", &history[..shown], " -> "))
            }
            Some(Witness::TwoFutures { history, other_history, future }) => {
                let lines = [
                    sequence("History:", history),
                    sequence("Future:", future),
                    sequence("Other:", other_history),
                ];
                (
                    "the new controller has this future after one history, and not after the other".into(),
                    lines.concat(),
                )
            }
        };
        entries.entry(lines).or_insert((Vec::new(), cause)).0.push(state.state);
    }
    let entry = |(lines, (states, cause)): (Vec<String>, (Vec<u32>, String))| {
        wrapped(&format!("{}: {cause}:", states_named(&states)), "", "").into_iter().chain(indented(lines))
    };
    entries.into_iter().flat_map(entry).collect()
}

/// `NAME = (a -> b -> last) extension.`
fn process(name: &str, steps: &[String], last: &str, extension: &str) -> Vec<String> {
    match steps.is_empty() {
        true => vec![format!("{name} = {last}{extension}.")],
        false => flowed(
            &format!("{name} = ("),
            steps.iter().map(|step| written(step)).chain([format!("{last}){extension}.")]),
            " -> ",
        ),
    }
}

fn transitional_lines(state: &OldState, extension: &str) -> Vec<String> {
    let name = format!("{TRANSITIONAL_PREFIX}{}", state.state);
    let Some(steps) = &state.transitional else {
        let standing = if state.undecided { "unknown" } else { "none" };
        return vec![format!("// {name}: {standing}: {}", state.reason.as_deref().unwrap_or_default())];
    };
    let mut lines = process(&name, steps, "END", extension);
    if let Some(last) = lines.last_mut() {
        *last += &format!("  // to new state {}", state.transitional_to.iter().join(" or "));
        if state.transitional_to_others > 0 {
            *last += &format!(" or {}", counted(state.transitional_to_others, "other"));
        }
    }
    lines
}

fn transitional(states: &[OldState], explain: bool) -> Vec<String> {
    let entry = |state: &OldState| {
        let plant = state.plant.iter().map(ToString::to_string);
        let plant = flowed("  ", plant, ", ")
            .into_iter()
            .filter(move |_| explain)
            .map(|line| paint(FAINT, format!("//{line}")));
        transitional_lines(state, "").into_iter().chain(plant).collect_vec()
    };
    states.iter().flat_map(entry).collect()
}

fn reordered(reordering: &Reordering, extension: &str) -> Vec<String> {
    let Reordering { timetable, is_cyclic, updatable_states, updatable_states_before, is_optimal } =
        reordering;
    let rank = if *is_optimal { "No order has more." } else { "The search was cut short." };
    let count = counted(*updatable_states, "updatable state");
    let comment = format!(
        "// {count} ({}) instead of {updatable_states_before}, by Definition 1. {rank}",
        ranges(0..*updatable_states as u32)
    );
    [vec![comment], process(REORDERED, timetable, if *is_cyclic { REORDERED } else { "END" }, extension)]
        .concat()
}

/// A file that LTSA and `--transitional` both read. Each timetable's alphabet covers its plant's.
pub fn timetables(update: &Update) -> Option<String> {
    let [old_actions, new_actions] = update.plant_actions.as_ref()?;
    let set = |name: &str, actions: &[String]| {
        flowed(&format!("set {name} = {{"), actions.iter().map(|action| written(action)), ", ").join("\n")
            + "}\n"
    };
    let mut lines = vec![set("NewPlantActions", new_actions)];
    lines.extend(update.states.iter().flat_map(|state| transitional_lines(state, " + NewPlantActions")));
    if let Some(reordering) = &update.reordering {
        lines.extend([String::new(), set("OldPlantActions", old_actions)]);
        lines.extend(reordered(reordering, " + OldPlantActions"));
    }
    Some(lines.join("\n") + "\n")
}
