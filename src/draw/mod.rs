//! Pictures of architectures, grammars, rules, track layouts, state machines and counterexamples.
//!
//! ```text
//! items, evidence -> neighbourhood -> terms -+-> picture -+-> svg
//!                 state_machine, track_plan -+            +-> dot, mermaid
//! ```
//!
//! `layered` places plain boxes and links, and knows nothing of pictures.

pub mod dot;
pub mod evidence;
pub mod items;
mod layered;
pub mod mermaid;
mod neighbourhood;
mod picture;
pub mod state_machine;
mod storyboard;
pub mod svg;
mod terms;
pub mod track_plan;

pub use neighbourhood::{Facts, MAX_NODES};
pub use picture::{Mark, Picture, Sequence};
