//! [`Classes`] of the indices that the importers have.

use crate::graph::Classes;

pub struct Partition(Classes);

impl Partition {
    pub fn new(len: usize) -> Self {
        Self(Classes::new(len))
    }

    /// The smallest member of its set.
    pub fn first(&mut self, member: usize) -> usize {
        self.0.find(member as u32) as usize
    }

    pub fn unite(&mut self, a: usize, b: usize) {
        self.0.join(a as u32, b as u32);
    }

    pub fn count(&self) -> usize {
        self.0.count()
    }
}
