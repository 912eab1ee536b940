//! A user's word on where a component of the new plant is: `NEW=STATE if OLD=STATE and ...`.

use itertools::Itertools;

use crate::fsp::lts::State;
use crate::fsp::product::Product;
use crate::text::{Diagnostic, normalised};

/// A component and one of its states.
type Place = (usize, State);

enum Condition {
    /// Of the old plant.
    Component(Place),
    /// Of the old controller.
    State(State),
}

pub struct Mapping {
    pub place: Place,
    conditions: Vec<Condition>,
}

impl Mapping {
    pub fn parse(text: &str, old: &Product, new: &Product) -> Result<Self, Diagnostic> {
        let text = normalised(text);
        let words: Vec<&str> = text.split_whitespace().collect();
        let (target, conditions) =
            words.split_at(words.iter().position(|&word| word == "if").unwrap_or(words.len()));
        let condition = |words: &[&str]| match words.concat().parse() {
            Ok(state) => Ok(Condition::State(state)),
            Err(_) => place(&words.concat(), old, "old").map(Condition::Component),
        };
        let parsed = place(&target.concat(), new, "new").and_then(|place| {
            let conditions =
                conditions.split_first().into_iter().flat_map(|(_, rest)| rest.split(|&word| word == "and"));
            Ok(Self { place, conditions: conditions.map(condition).try_collect()? })
        });
        parsed.map_err(|error| Diagnostic {
            message: format!("in --map \"{text}\": {}", error.message),
            ..error
        })
    }

    /// Whether a condition depends on this component of the old plant.
    pub fn reads(&self, old: usize) -> bool {
        self.conditions.iter().any(|it| !matches!(*it, Condition::Component((other, _)) if other != old))
    }

    pub fn applies(&self, old_state: State, old_locals: &[State]) -> bool {
        self.conditions.iter().all(|condition| match *condition {
            Condition::Component((component, local)) => old_locals[component] == local,
            Condition::State(state) => state == old_state,
        })
    }
}

fn place(text: &str, plant: &Product, age: &str) -> Result<Place, Diagnostic> {
    let Some((name, state)) = text.split_once('=') else {
        return Err(Diagnostic::error("expected COMPONENT=STATE")
            .help("for example: --map \"CORRECTION=B_FREE if b=EMPTY\""));
    };
    let (component, names) = (component(name, plant, age)?, &plant.component_names);
    let lts = &plant.components[component].lts;
    let described = || lts.states().find(|&local| lts.names.describe(local) == state);
    let local = lts.names.locals.get(state).copied().or_else(described).ok_or_else(|| {
        let known: Vec<String> = lts.states().take(30).map(|local| lts.names.describe(local)).collect();
        Diagnostic::error(format!("the {age} {} has no state `{state}`", names[component]))
            .help(format!("its states include {}", known.join(", ")))
            .suggest(state, known.iter().map(String::as_str))
    })?;
    Ok((component, local))
}

/// By its full name, or by a part of it that is its alone.
pub fn component(name: &str, plant: &Product, age: &str) -> Result<usize, Diagnostic> {
    let names = &plant.component_names;
    let by_part = plant.components.iter().positions(|component| {
        [&component.labels.join(":"), component.process(), &component.instance].contains(&name)
    });
    names.iter().position(|full| full == name).or(by_part.exactly_one().ok()).ok_or_else(|| {
        Diagnostic::error(format!("`{name}` does not name one component of the {age} plant"))
            .help(format!("its components are {}", names.join(", ")))
    })
}
