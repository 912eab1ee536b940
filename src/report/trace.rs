//! A run of an FSP model as text.

use itertools::Itertools;
use unicode_width::UnicodeWidthStr;

use super::style::{BAD, FAINT, flowed, paint};
use crate::text::counted;
use crate::verdict::Trace;

const MAX_REFUSALS: usize = 12;
const LABEL_WIDTH: usize = "Refused: ".len();

/// A titled sequence of actions.
pub fn sequence(title: &str, actions: &[String]) -> Vec<String> {
    let title = format!("{title:LABEL_WIDTH$}");
    if actions.is_empty() {
        vec![format!("{title}{}", paint(FAINT, "(empty)"))]
    } else {
        flowed(&title, actions, " -> ")
    }
}

/// With fluents, each action has a line, and beside it those that hold after it.
fn steps(title: &str, actions: &[String], fluents: &[Vec<String>], width: usize) -> Vec<String> {
    if fluents.is_empty() {
        return sequence(title, actions);
    }
    let step = |(index, (action, holding)): (usize, (&String, &Vec<String>))| {
        let (title, gap) = (if index == 0 { title } else { "" }, " ".repeat(width - action.width()));
        flowed(&format!("{title:LABEL_WIDTH$}{action}{gap}  "), holding, ", ")
    };
    actions.iter().zip(fluents).enumerate().flat_map(step).collect()
}

pub fn lines(trace: &Trace) -> Vec<String> {
    let cycle = trace.cycle.as_deref().unwrap_or_default();
    let width = trace.trace.iter().chain(cycle).map(|action| action.width()).max().unwrap_or(0);
    let (before, after) = trace.fluents.split_at(trace.trace.len().min(trace.fluents.len()));
    let mut lines = steps("Trace:", &trace.trace, before, width);
    if !cycle.is_empty() {
        lines.extend(steps("Cycle:", cycle, after, width));
    }
    // The reason has already told of a timetable's one refused step.
    for refusal in trace.refusals.iter().take(MAX_REFUSALS) {
        let parties = match trace.refused_step {
            Some(_) => String::new(),
            None => format!(
                " by {} (offered by {})",
                refusal.refused_by.iter().map(|by| &by.component).join(", "),
                refusal.offered_by.component
            ),
        };
        lines.push(format!("Refused: {}{parties}", paint(BAD, &refusal.action)));
    }
    if trace.refusals.len() > MAX_REFUSALS {
        lines.push(paint(
            FAINT,
            format!("and {}", counted(trace.refusals.len() - MAX_REFUSALS, "more refusal")),
        ));
    }
    lines
}
