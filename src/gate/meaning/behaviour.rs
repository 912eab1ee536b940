//! What an older snapshot of `explore` or `update` means.

use itertools::Itertools;

use super::outline::{Entry, Outline, numbers};
use super::replay::{Replayed, ensure};
use crate::budget::Budget;
use crate::fsp::explore::{Check, Size};
use crate::fsp::replay::{Ending, ends_in};
use crate::fsp::update::{OldState, Update};
use crate::fsp::written;
use crate::report::exploration::Summary;
use crate::task::DEFAULT_TIMEOUT;
use crate::verdict::{ClaimResult, Counterexample};

/// `old` is such as "LINE: 7 states, 8 transitions".
fn size(what: &str, old: Option<&str>, now: Option<Size>) -> Option<String> {
    let then = old.and_then(|line| line.rsplit_once(": ")).map(|(_, size)| size);
    let is_same = then.map(numbers) == now.map(|size| vec![size.states, size.transitions]);
    (!is_same).then(|| format!("{what} had {}.", then.unwrap_or("no recorded size")))
}

pub fn sizes(old: &Outline, summary: &Summary) -> Vec<String> {
    let line = |start: &str| old.lines.iter().copied().find(|line| line.starts_with(&format!("  {start}: ")));
    let whole =
        summary.states.zip(summary.transitions).map(|(states, transitions)| Size { states, transitions });
    let whole = size(&summary.process, line(&summary.process), whole);
    whole.into_iter().chain(size("The minimal process", line("minimised"), summary.minimal)).collect()
}

pub fn trace(entry: &Entry, result: &ClaimResult, summary: Option<&Summary>) -> Replayed {
    let Some(Counterexample::Trace(today)) = &result.decision.counterexample else { return Ok(()) };
    let trace = entry.actions("Trace:").ok_or("it has no trace")?;
    let cycle = entry.actions("Cycle:").unwrap_or_default();
    let check = result.part_of.unwrap_or(&result.claim);
    if check == Check::Progress.claim() {
        let reason = entry.evidence.iter().take_while(|line| !line.starts_with("Trace:")).join(" ");
        let is_named = |name: &String| reason.contains(name.as_str()) || reason.contains(" more can ");
        ensure(today.starved.iter().all(is_named), "something else starves")?;
    }
    if trace == today.trace && cycle == today.cycle.clone().unwrap_or_default() {
        return Ok(());
    }
    let ending = match check {
        _ if check == Check::Deadlock.claim() => Ending::Deadlock,
        _ if check == Check::Error.claim() => Ending::Error,
        _ if check == Check::Progress.claim() => Ending::Cycle(&cycle),
        // A timetable's steps are given, not searched for.
        _ => return Err("the trace is another".into()),
    };
    let network = summary.and_then(|summary| summary.network.clone()).ok_or("the trace is another")?;
    let ends = ends_in(network, &trace, ending, Budget::starting_now(DEFAULT_TIMEOUT));
    ensure(ends.is_ok_and(|ends| ends), "the process does not end up there")
}

pub fn update(old: &Outline, update: &Update) -> Vec<String> {
    let mut differences = Vec::from_iter(size("The old controller", old.after("Old:"), update.old));
    differences.extend(size("The new controller", old.after("New:"), update.new));
    let rows = old.lines.iter().skip_while(|line| !line.starts_with("  state  ")).skip(1);
    let rows = rows.take_while(|line| !line.is_empty()).collect_vec();
    if rows.len() != update.states.len() {
        differences.push(format!("The table had {} states.", rows.len()));
    }
    let timetables = block(old, "Transitional timetables");
    let mut timetables = timetables.split("STATE").skip(1).peekable();
    for (row, state) in rows.iter().zip(&update.states) {
        if !is_row_of(row, state) {
            differences.push(format!("The row of a state was: {}", row.split_whitespace().join(" ")));
        }
        let starts = [format!("{} = ", state.state), format!("{}: ", state.state)];
        let is_own = |text: &&str| starts.iter().any(|start| text.starts_with(start));
        let recorded = timetables.find(is_own).and_then(steps);
        let today =
            state.transitional.as_ref().map(|steps| steps.iter().map(|step| written(step)).collect_vec());
        if recorded != today {
            differences.push(format!("State {} had another transitional timetable, or none.", state.state));
        }
    }
    let reordered = numbers(&block(old, "Reordered timetable")).first().copied();
    if reordered != update.reordering.as_ref().map(|reordering| reordering.updatable_states) {
        differences.push("The reordered timetable had another number of updatable states.".into());
    }
    differences
}

/// What stands below a title, on one line.
fn block(old: &Outline, title: &str) -> String {
    let lines = old.lines.iter().skip_while(|line| **line != title).skip(1);
    lines.take_while(|line| !line.is_empty()).join(" ")
}

/// The row is such as "3  2 -> t2.a.enter  yes, as new state 3 or 4".
fn is_row_of(row: &str, state: &OldState) -> bool {
    let arrival =
        state.reached_by.as_ref().map_or("start".into(), |step| format!("{} -> {}", step.from, step.action));
    let row = row.split_whitespace().join(" ");
    let Some(standing) = row.strip_prefix(&format!("{} {arrival} ", state.state)) else { return false };
    let new_states =
        standing.split_once("as new state ").map_or_else(Vec::new, |(_, states)| numbers(states));
    standing.starts_with("yes") == state.updatable
        && standing.starts_with("weakly") == (state.weakly_updatable && !state.updatable)
        && state.new_states.iter().all(|&new| new_states.contains(&(new as usize)))
}

/// Of "7 = (a -> b -> END).  // to new state 6". `None` for a state that has no timetable.
fn steps(definition: &str) -> Option<Vec<String>> {
    let (_, body) = definition.split_once(' ').filter(|(_, body)| body.starts_with("= "))?;
    let body = body[2..].split("  //").next()?.trim_start_matches('(');
    let steps = body.split(" ->").map(|step| step.trim().to_owned());
    Some(steps.take_while(|step| !step.starts_with("END")).collect())
}
