//! The Aldebaran format, which CADP, mCRL2 and LTSA read.

use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::limits::Unfinished;
use super::lts::{Alphabet, ERROR, Edge, Label, Lts, State, TAU};
use crate::text::{Diagnostic, Source};

/// The format has no error state, so ERROR becomes a last state with a loop of this name. No action can have it.
const ERROR_LOOP: &str = "ERROR";
const MAX_IMPORTED_STATES: usize = 50_000_000;

pub fn write(lts: &Lts) -> String {
    let mut text = String::new();
    write_to(lts, &mut text).expect("a string takes any text");
    text
}

fn write_to(lts: &Lts, out: &mut impl fmt::Write) -> fmt::Result {
    let error_state = lts.state_count();
    let errs = lts.can_err();
    writeln!(
        out,
        "des (0, {}, {})",
        lts.transition_count() + usize::from(errs),
        error_state + usize::from(errs)
    )?;
    for state in lts.states() {
        for &Edge { action, target } in lts.edges(state) {
            writeln!(
                out,
                "({state}, \"{}\", {})",
                lts.alphabet.label(action),
                error_state.min(target as usize)
            )?;
        }
    }
    if errs {
        writeln!(out, "({error_state}, \"{ERROR_LOOP}\", {error_state})")?;
    }
    Ok(())
}

/// The three fields of `(first, middle, last)`. The middle one may hold commas.
fn fields(text: &str) -> Option<[&str; 3]> {
    let (first, rest) = text.trim().strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
    let (middle, last) = rest.rsplit_once(',')?;
    Some([first, middle, last].map(str::trim))
}

/// Also reads LTSA's own files, in which ERROR is state -1.
pub(super) fn read(source: &Arc<Source>) -> Result<Lts, Unfinished> {
    let complain = |line: &str, message: String| {
        let start = line.as_ptr() as usize - source.text.as_ptr() as usize;
        Diagnostic::error(message).at(&source.span(start..start + line.len()))
    };
    let mut lines = source.text.lines().map(str::trim).filter(|line| !line.is_empty());
    let header = lines.next().unwrap_or(&source.text);
    let numbers = header.strip_prefix("des").and_then(fields).map(|fields| fields.map(str::parse::<usize>));
    let Some([Ok(initial), Ok(transition_count), Ok(state_count)]) = numbers else {
        return Err(complain(header, "expected `des (initial state, transitions, states)`".into()).into());
    };
    if initial >= state_count || state_count > MAX_IMPORTED_STATES {
        let message =
            format!("there must be at most {MAX_IMPORTED_STATES} states, with the initial one among them");
        return Err(complain(header, message).into());
    }
    // The initial state trades places with state 0.
    let state = |text: &str| match text.parse::<usize>().ok().filter(|&state| state < state_count)? {
        0 => Some(initial as State),
        state if state == initial => Some(0),
        state => Some(state as State),
    };
    let transition = |line: &str| {
        let [from, label, to] = fields(line).filter(|[_, label, _]| !label.contains(char::is_control))?;
        let label = Label::from(if matches!(label, "i" | "tau") { "tau" } else { label.trim_matches('"') });
        Some((state(from)?, label, if to == "-1" { ERROR } else { state(to)? }))
    };
    let expected = || format!("expected `(state, action, state)` with states below {state_count}");
    let mut transitions: Vec<_> = lines
        .map(|line| transition(line).ok_or_else(|| complain(line, expected())))
        .collect::<Result<_, _>>()?;
    if transitions.len() != transition_count {
        return Err(complain(
            header,
            format!("the file has {} transitions, not {transition_count}", transitions.len()),
        )
        .into());
    }
    let is_marker = |(from, label, to): &(State, Label, State)| &**label == ERROR_LOOP && from == to;
    let markers = transitions.iter().filter(|transition| is_marker(transition));
    let error_states: FxHashSet<State> = markers.map(|transition| transition.0).collect();
    transitions.retain(|transition| !is_marker(transition));
    transitions.sort_by_key(|transition| transition.0);

    let alphabet = Alphabet::new(transitions.iter().map(|transition| transition.1.clone()));
    if error_states.contains(&0) {
        return Ok(Lts::error(alphabet));
    }
    let mut lts = Lts::new(alphabet.clone());
    let mut transitions = transitions.iter().peekable();
    for state in 0..state_count as State {
        lts.push_state(std::iter::from_fn(|| transitions.next_if(|transition| transition.0 == state)).map(
            |(_, label, to)| Edge {
                action: alphabet.find(label).unwrap_or(TAU),
                target: if error_states.contains(to) { ERROR } else { *to },
            },
        ))?;
    }
    Ok(lts)
}
