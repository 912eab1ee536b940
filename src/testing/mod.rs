//! Seeded random inputs for the tests that compare an engine with plain enumeration.

pub mod naive;
pub mod planted;
pub mod random;
pub mod rules;
pub mod stations;
pub mod steps;
pub mod systems;
mod tally;

pub use tally::Tally;

/// The seeds to try: `usual` of them, or the range `FIRST..END` in `RAILVERIFY_SEEDS` for a longer hunt.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("RAILVERIFY_SEEDS") else { return 0..usual };
    let (first, end) = range.split_once("..").expect("RAILVERIFY_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}
