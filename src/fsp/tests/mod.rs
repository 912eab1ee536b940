//! The engines against the definitions, applied naively to random models, and the language by example.

mod composition;
mod handover;
mod language;
mod parts;
mod reduction;
mod temporal;
mod update;

use std::sync::Arc;

use itertools::Itertools;

use super::lts::Lts;
use super::{Compiler, Dialect, Limits, Model, Network, Unfinished};
use crate::budget::Budget;
use crate::testing::random::Random;
use crate::text::{Diagnostics, Source};

pub fn model(text: &str) -> Result<Model, Unfinished> {
    let source: Arc<Source> = Source::new("test.lts", text);
    Model::load(&source, Dialect::Standard, &[], Budget::UNLIMITED)
}

fn try_network(text: &str, process: &str, warnings: &mut Diagnostics) -> Result<Network, Unfinished> {
    Compiler::new(&model(text)?, Limits::NONE, warnings).network(process)
}

pub fn network(text: &str, process: &str) -> Network {
    try_network(text, process, &mut Diagnostics::default())
        .unwrap_or_else(|failure| panic!("{failure:?}\n{text}"))
}

pub fn lts(text: &str, process: &str) -> Lts {
    network(text, process).compose(&Limits::NONE).unwrap()
}

/// The local processes of a random process, without the full stop. `exits` are taken now and then.
fn random_process(
    random: &mut Random,
    name: &str,
    max_states: usize,
    actions: &[&str],
    exits: &[&str],
) -> String {
    let count = 1 + random.below(max_states);
    let mut local = |state: usize| {
        let branches = (0..1 + random.below(3)).map(|_| {
            let exits = !exits.is_empty() && random.percent(10);
            let target = format!("S{}", random.below(count));
            (exits, target, random.pick(actions))
        });
        let branches = branches.collect_vec().into_iter().map(|(is_exit, target, action)| {
            format!("{action} -> {}", if is_exit { random.pick(exits) } else { &target })
        });
        format!("S{state} = ({})", branches.format(" | "))
    };
    format!("{name} = S0, {}", (0..count).map(&mut local).join(", "))
}
