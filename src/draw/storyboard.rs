//! A run of a system, with a panel for the start and one for each step.

use itertools::{EitherOrBoth, Itertools};

use super::items::Focus;
use super::neighbourhood::Facts;
use super::picture::{Mark, Panel, Picture};
use super::terms::{Scene, node_names};
use crate::graph::Fact;
use crate::spec::Spec;
use crate::text::counted;
use crate::verdict::Run;

/// Of a longer run, the last so many are drawn.
const MAX_STEPS: usize = 15;

pub fn storyboard(title: &str, spec: &Spec, run: &Run, faults: &[String], focus: Focus) -> Picture {
    let skipped = run.steps.len().saturating_sub(MAX_STEPS);
    let mut frames = vec![("Start".to_owned(), changes(&run.start, &run.start))];
    for (number, (before, step)) in (1..).zip(run.transitions()).skip(skipped) {
        let gap = match number == skipped + 1 && skipped > 0 {
            true => format!(" (after {} not shown)", counted(skipped, "step")),
            false => String::new(),
        };
        frames.push((format!("{number}. {}{gap}", step.rule), changes(before, &step.facts)));
    }
    let (mut states, mut around) = (Vec::new(), [focus.around, faults].concat());
    for (_, facts) in &frames {
        let stays = |node: &str| {
            facts.iter().any(|(fact, mark)| *mark == Mark::Plain && node_names(fact).contains(&node))
        };
        for (fact, _) in facts.iter().filter(|(_, mark)| *mark != Mark::Plain) {
            states.extend(node_names(fact).all(stays).then(|| fact.relation.clone()));
            around.extend(node_names(fact).map(String::from));
        }
    }
    let last = frames.len() - 1;
    let panels = frames.into_iter().enumerate().map(|(at, (title, facts))| {
        let scene =
            Facts::marked(facts).scene(if at == last { faults } else { &[] }, &around, focus.max_nodes);
        Panel { title, ..Scene { states: states.clone(), ..scene }.panel(spec) }
    });
    Picture::run(title, panels.collect())
}

fn changes(before: &[Fact], after: &[Fact]) -> Vec<(Fact, Mark)> {
    let marked = before.iter().merge_join_by(after, Ord::cmp).map(|fact| match fact {
        EitherOrBoth::Both(fact, _) => (fact.clone(), Mark::Plain),
        EitherOrBoth::Left(fact) => (fact.clone(), Mark::Removed),
        EitherOrBoth::Right(fact) => (fact.clone(), Mark::Added),
    });
    marked.collect()
}
