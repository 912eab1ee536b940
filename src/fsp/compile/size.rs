//! The size of a primitive process, worked out before it is built.
//!
//! Guards and conditions are evaluated, but no label or state is made, and a range whose variable has no bearing
//! on the size is a mere factor. The result is never more than what `primitive` would build.

use super::compiler::Compiler;
use super::evaluate::Evaluated;
use super::scope::Scope;
use crate::fsp::syntax::ast::{Behaviour, Labels, Name, Part, Primitive};
use crate::text::Diagnostic;

/// States and transitions together.
const MAX_SIZE: usize = 30_000_000;
/// Counting takes much stack, so a sequence within more processes than this is left to be built.
const MAX_DEPTH: usize = 20;

pub fn check_size(size: usize, name: &Name) -> Result<(), Diagnostic> {
    if size <= MAX_SIZE {
        return Ok(());
    }
    let message = format!("`{}` has more than the limit of {MAX_SIZE} states and transitions", name.text);
    Err(Diagnostic::error(message).at(&name.span).help("split it into parallel processes"))
}

/// Stops at the first size that takes it beyond the limit.
fn total(sizes: impl Iterator<Item = Evaluated<usize>>) -> Evaluated<usize> {
    let mut total = 0_usize;
    for size in sizes {
        total = total.saturating_add(size?);
        if total > MAX_SIZE {
            break;
        }
    }
    Ok(total)
}

impl<'a> Compiler<'a> {
    pub(super) fn size(&mut self, primitive: &'a Primitive, scope: &Scope<'a>) -> Evaluated<usize> {
        let globals = &self.model.globals;
        total(primitive.locals.iter().map(|local| {
            let (names, Labels { parts, span }) = (globals.count(&local.indices, scope)?, &local.indices);
            let mut behaviour = |scope: &Scope<'a>| self.size_of_behaviour(&local.behaviour, scope, 0);
            Ok(globals.sum(parts, span, scope, MAX_SIZE, &mut behaviour)?.saturating_add(names))
        }))
    }

    /// `start` is what the state that offers a choice adds: nothing, if it is that of a local process.
    fn size_of_behaviour(
        &mut self,
        behaviour: &'a Behaviour,
        scope: &Scope<'a>,
        start: usize,
    ) -> Evaluated<usize> {
        let globals = &self.model.globals;
        match behaviour {
            Behaviour::Stop | Behaviour::End | Behaviour::Error | Behaviour::Local { .. } => Ok(0),
            Behaviour::If { condition, then, otherwise } => {
                let taken = if globals.holds(condition, scope)? { then } else { otherwise };
                self.size_of_behaviour(taken, scope, start)
            }
            Behaviour::Sequence { .. } if self.depth > MAX_DEPTH => Ok(0),
            Behaviour::Sequence { first, .. } => total(first.iter().map(|reference| {
                let (lts, end) = self.terminating(reference, scope)?;
                Ok(if end == 0 { 0 } else { lts.state_count() + lts.transition_count() })
            })),
            Behaviour::Choice(branches) => {
                let sizes = branches.iter().map(|branch| match globals.is_open(branch, scope)? {
                    true => self.size_of_chain(&branch.actions, &branch.then, scope),
                    false => Ok(0),
                });
                Ok(total(sizes)?.saturating_add(start))
            }
        }
    }

    fn size_of_chain(
        &mut self,
        mut actions: &'a [Labels],
        then: &'a Behaviour,
        scope: &Scope<'a>,
    ) -> Evaluated<usize> {
        let globals = &self.model.globals;
        let (mut size, mut paths) = (0_usize, 1_usize);
        let beyond = loop {
            let Some((action, rest)) = actions.split_first() else {
                break self.size_of_behaviour(then, scope, 1)?;
            };
            let longer = paths.saturating_mul(globals.count(action, scope)?);
            // A transition for each path and, within the chain, a state.
            size = size.saturating_add(longer.saturating_mul(if rest.is_empty() { 1 } else { 2 }));
            if longer == 0 || size > MAX_SIZE {
                break 0;
            }
            if action.parts.iter().any(|part| matches!(part, Part::Each { variable: Some(_), .. })) {
                let mut chain = |scope: &Scope<'a>| self.size_of_chain(rest, then, scope);
                break globals.sum(&action.parts, &action.span, scope, MAX_SIZE, &mut chain)?;
            }
            (actions, paths) = (rest, longer);
        };
        Ok(size.saturating_add(paths.saturating_mul(beyond)))
    }
}
