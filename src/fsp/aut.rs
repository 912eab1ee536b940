//! The Aldebaran format, which CADP, mCRL2 and LTSA read.
//!
//! It has no ERROR, no END and no alphabet, so those are written with labels that no action can have. ERROR is a
//! state with a loop `ERROR`. One last state, which nothing reaches, has a loop for each action that no transition
//! has, and a transition `END` to the state of termination. Other tools see the same behaviour with it as without.

use std::fmt::Write;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::limits::Unfinished;
use super::lts::{Action, Alphabet, ERROR, Edge, Label, Lts, State, TAU};
use crate::text::{Diagnostic, Source, Span};

const ERROR_LOOP: &str = "ERROR";
const END_MARK: &str = "END";
const MAX_IMPORTED_STATES: usize = 50_000_000;

/// What the label `i` is: LTSA has only `tau` for the silent action, and CADP writes `i`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Action,
    Silent,
}

pub fn write(lts: &Lts) -> String {
    let (mut body, mut count) = (String::new(), 0);
    let mut line = |from: usize, label: &str, to: usize| {
        count += 1;
        writeln!(body, "({from}, \"{label}\", {to})").expect("a string takes any text");
    };
    let (error_state, mut is_used) = (lts.state_count(), vec![false; lts.alphabet.len()]);
    for state in lts.states() {
        for &Edge { action, target } in lts.edges(state) {
            is_used[action as usize] = true;
            line(state as usize, lts.alphabet.label(action), error_state.min(target as usize));
        }
    }
    let last = error_state + usize::from(lts.can_err());
    if last > error_state {
        line(error_state, ERROR_LOOP, error_state);
    }
    let unused = (1..lts.alphabet.len()).filter(|&action| !is_used[action]);
    let loops = unused.map(|action| (&**lts.alphabet.label(action as Action), last));
    let extras: Vec<_> = loops.chain(lts.end.map(|end| (END_MARK, end as usize))).collect();
    extras.iter().for_each(|&(label, to)| line(last, label, to));
    body.insert_str(0, &format!("des (0, {count}, {})\n", last + usize::from(!extras.is_empty())));
    body
}

/// What the form of a file says of who wrote it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// Without a space or a quotation mark.
    Ltsa,
    /// With quoted labels, beside which a bare `i` stands out.
    Quoted,
    Other,
}

/// The first `i` without quotation marks, if there is one.
pub(super) fn bare_i(source: &Arc<Source>) -> Option<(Span, Form)> {
    let mut lines = source.text.lines().map(str::trim);
    let line = lines.clone().find(|line| fields(line).is_some_and(|[_, label, _]| label == "i"))?;
    let form = match source.text.contains('"') {
        true => Form::Quoted,
        false if lines.any(|line| line.contains(char::is_whitespace)) => Form::Other,
        false => Form::Ltsa,
    };
    Some((place(source, line), form))
}

fn place(source: &Arc<Source>, line: &str) -> Span {
    let start = line.as_ptr() as usize - source.text.as_ptr() as usize;
    source.span(start..start + line.len())
}

/// The three fields of `(first, middle, last)`. The middle one may hold commas.
fn fields(text: &str) -> Option<[&str; 3]> {
    let (first, rest) = text.trim().strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
    let (middle, last) = rest.rsplit_once(',')?;
    Some([first, middle, last].map(str::trim))
}

/// Also reads LTSA's own files, in which ERROR is state -1. The `silent` labels are as the file writes them.
pub(super) fn read(source: &Arc<Source>, silent: &[&str]) -> Result<Lts, Unfinished> {
    let complain = |line: &str, message: String| Diagnostic::error(message).at(&place(source, line));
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
        let label = Label::from(if silent.contains(&label) { "tau" } else { label.trim_matches('"') });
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
    // Another tool may have an action of that name, but hardly from a last state that nothing reaches.
    let last = state_count as State - 1;
    let is_entered =
        initial != 0 || last == 0 || transitions.iter().any(|&(from, _, to)| to == last && from != last);
    let is_final = |state: State| transitions.iter().all(|transition| transition.0 != state);
    let mark = transitions.iter().position(|(from, label, to)| {
        !is_entered && *from == last && &**label == END_MARK && *to != ERROR && is_final(*to)
    });
    let end = mark.map(|mark| transitions.remove(mark).2);

    let alphabet = Alphabet::new(transitions.iter().map(|transition| transition.1.clone()));
    if error_states.contains(&0) {
        return Ok(Lts::error(alphabet));
    }
    let mut lts = Lts::new(alphabet.clone());
    lts.end = end;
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
