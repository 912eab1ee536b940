//! Packed states, numbered in the order they were added.
//!
//! Not a library's set, because the search looks up a whole batch at once: it hashes every state and
//! touches every slot first, so that the cache misses overlap. Nothing is ever told apart by hash alone.

use super::lts::State;

const EMPTY: u64 = 0;
const INITIAL_BITS: u32 = 6;

pub type Hash = u32;

pub fn hash(state: &[u64]) -> Hash {
    let mix = |hash: u64, &word: &u64| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    (state.iter().fold(0x243f_6a88_85a3_08d3, mix).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as Hash
}

pub struct StateTable {
    width: usize,
    words: Vec<u64>,
    count: usize,
    /// Open addressing. A slot holds a state's hash above its number plus one.
    slots: Vec<u64>,
    /// A hash's leading bits are its home slot.
    bits: u32,
}

impl StateTable {
    pub fn new(width: usize) -> Self {
        Self { width, words: Vec::new(), count: 0, slots: vec![EMPTY; 1 << INITIAL_BITS], bits: INITIAL_BITS }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn get(&self, state: State) -> &[u64] {
        &self.words[state as usize * self.width..][..self.width]
    }

    fn home(&self, hash: Hash) -> usize {
        (hash >> (Hash::BITS - self.bits)) as usize
    }

    /// Brings the home slots into the cache.
    pub fn warm(&self, hashes: &[Hash]) {
        std::hint::black_box(hashes.iter().fold(0, |sum, &hash| sum ^ self.slots[self.home(hash)]));
    }

    /// The state's number, or else the empty slot where it belongs.
    #[inline]
    fn probe(&self, state: &[u64], hash: Hash) -> Result<State, usize> {
        let mut at = self.home(hash);
        loop {
            let slot = self.slots[at];
            if slot == EMPTY {
                return Err(at);
            }
            let number = slot as State - 1;
            if (slot >> 32) as Hash == hash
                && self.get(number).iter().zip(state).all(|(one, other)| one == other)
            {
                return Ok(number);
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    #[inline]
    pub fn find_hashed(&self, state: &[u64], hash: Hash) -> Option<State> {
        self.probe(state, hash).ok()
    }

    pub fn find(&self, state: &[u64]) -> Option<State> {
        self.find_hashed(state, hash(state))
    }

    /// The state's number, which is the former [`Self::len`] if it is new.
    #[inline]
    pub fn insert_hashed(&mut self, state: &[u64], hash: Hash) -> State {
        self.probe(state, hash).unwrap_or_else(|at| {
            for &word in state {
                self.words.push(word);
            }
            self.count += 1;
            self.slots[at] = u64::from(hash) << 32 | self.count as u64;
            if self.count > self.slots.len() / 10 * 7 {
                self.grow();
            }
            self.count as State - 1
        })
    }

    pub fn insert(&mut self, state: &[u64]) -> State {
        self.insert_hashed(state, hash(state))
    }

    #[cold]
    fn grow(&mut self) {
        self.bits += 1;
        let old = std::mem::replace(&mut self.slots, vec![EMPTY; 1 << self.bits]);
        for slot in old.into_iter().filter(|&slot| slot != EMPTY) {
            let mut at = self.home((slot >> 32) as Hash);
            while self.slots[at] != EMPTY {
                at = (at + 1) & (self.slots.len() - 1);
            }
            self.slots[at] = slot;
        }
    }
}
