//! Disjoint sets of the numbers below a bound.

pub struct Partition {
    /// Each points to a smaller member of its set, or to itself.
    parents: Vec<u32>,
}

impl Partition {
    pub fn new(len: usize) -> Self {
        Self { parents: (0..len as u32).collect() }
    }

    /// The smallest member of its set.
    pub fn first(&mut self, mut member: usize) -> usize {
        while self.parents[member] as usize != member {
            self.parents[member] = self.parents[self.parents[member] as usize];
            member = self.parents[member] as usize;
        }
        member
    }

    pub fn unite(&mut self, a: usize, b: usize) {
        let (a, b) = (self.first(a), self.first(b));
        self.parents[a.max(b)] = a.min(b) as u32;
    }

    pub fn count(&self) -> usize {
        self.parents.iter().enumerate().filter(|&(member, &parent)| member == parent as usize).count()
    }
}
