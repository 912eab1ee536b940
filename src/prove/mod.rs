//! The engines that prove claims about every member of a style, or every architecture.

pub mod first_order;
pub mod induction;
pub mod preservation;
mod transfer;
pub mod views;
