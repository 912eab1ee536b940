//! Remembers what a costly plan gave, by the values that it depends on.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Halt;
use super::goal::Slot;
use super::machine::{Flow, Machine, Visit};
use super::plan::Plan;
use super::reach::Reach;
use crate::graph::Value;

/// A table that grows past this many values is forgotten. An entry counts as [`ENTRY_SIZE`] of them.
const CAPACITY: usize = 8 << 20;
const ENTRY_SIZE: usize = 16;

pub struct Memo {
    plan: Plan,
    /// With a `Reach`, only the component of the value matters.
    inputs: Vec<(Slot, Option<Arc<Reach>>)>,
    outputs: Vec<Slot>,
    table: RefCell<Table>,
}

type Key = SmallVec<[u32; 4]>;

#[derive(Default)]
struct Table {
    entries: FxHashMap<Key, Known>,
    size: usize,
}

#[derive(Clone)]
enum Known {
    Some,
    Count(u128),
    /// End to end, and at least one.
    Solutions(Rc<[Value]>),
}

impl Memo {
    pub fn new(plan: Plan, inputs: Vec<(Slot, Option<Arc<Reach>>)>, outputs: Vec<Slot>) -> Self {
        Self { plan, inputs, outputs, table: RefCell::default() }
    }

    fn recall(&self, machine: &Machine) -> (Key, Option<Known>) {
        let part = |(slot, reach): &(Slot, Option<Arc<Reach>>)| {
            let value = machine.slots[*slot];
            // Components are numbered from the top, clear of the values that have none.
            reach
                .as_ref()
                .and_then(|reach| reach.component(value))
                .map_or(value.raw(), |component| !component)
        };
        let key: Key = self.inputs.iter().map(part).collect();
        let known = self.table.borrow().entries.get(&key).cloned();
        (key, known)
    }

    /// Unless it took too little work to be worth the room.
    fn remember(&self, key: Key, known: impl FnOnce() -> Known, machine: &Machine, work_before: usize) {
        if ((machine.work - work_before) as f64) < machine.database.tuning.cheap {
            return;
        }
        let known = known();
        let mut table = self.table.borrow_mut();
        if table.size > CAPACITY {
            *table = Table::default();
        }
        table.size += ENTRY_SIZE + if let Known::Solutions(values) = &known { values.len() } else { 0 };
        table.entries.insert(key, known);
    }

    pub fn any(&self, machine: &mut Machine) -> Result<bool, Halt> {
        let before = machine.work;
        match self.recall(machine) {
            (_, Some(known)) => Ok(!matches!(known, Known::Count(0))),
            (key, None) => {
                let any = machine.any(&self.plan)?;
                self.remember(key, || if any { Known::Some } else { Known::Count(0) }, machine, before);
                Ok(any)
            }
        }
    }

    pub fn count(&self, machine: &mut Machine) -> Result<u128, Halt> {
        if self.outputs.is_empty() {
            return self.any(machine).map(u128::from);
        }
        let before = machine.work;
        match self.recall(machine) {
            (_, Some(Known::Count(count))) => Ok(count),
            (_, Some(Known::Solutions(values))) => Ok((values.len() / self.outputs.len()) as u128),
            (key, _) => {
                let count = machine.count(&self.plan)?;
                self.remember(key, || Known::Count(count), machine, before);
                Ok(count)
            }
        }
    }

    pub fn each(&self, machine: &mut Machine, visit: Visit) -> Flow {
        if self.outputs.is_empty() {
            return if self.any(machine)? { visit(machine) } else { Ok(()) };
        }
        let before = machine.work;
        match self.recall(machine) {
            (_, Some(Known::Count(0))) => Ok(()),
            (_, Some(Known::Solutions(values))) => {
                values.chunks(self.outputs.len()).try_for_each(|solution| {
                    machine.spend(1)?;
                    machine.bind(&self.outputs, solution);
                    visit(machine)
                })
            }
            (key, _) => {
                let mut values = Vec::new();
                machine.each(&self.plan, &mut |machine| {
                    if values.len() < CAPACITY {
                        values.extend(self.outputs.iter().map(|&slot| machine.slots[slot]));
                    }
                    visit(machine)
                })?;
                match values.len() {
                    0 => self.remember(key, || Known::Count(0), machine, before),
                    1..CAPACITY => self.remember(key, || Known::Solutions(values.into()), machine, before),
                    _ => {}
                }
                Ok(())
            }
        }
    }
}
