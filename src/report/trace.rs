//! A run of an FSP model as text.

use itertools::Itertools;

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

pub fn lines(trace: &Trace) -> Vec<String> {
    let mut lines = sequence("Trace:", &trace.trace);
    if let Some(cycle) = trace.cycle.as_ref().filter(|cycle| !cycle.is_empty()) {
        lines.extend(sequence("Cycle:", cycle));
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
