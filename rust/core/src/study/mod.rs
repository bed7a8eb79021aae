//! A compiled network that remembers what it has computed, and the questions that it answers.

mod notes;
mod part_state;
mod plans;
mod questions;
mod slips;
mod state;
mod transfers;
mod what_ifs;

pub use notes::{Notes, SlowBreaker};
pub use state::Study;
pub use what_ifs::WhatIf;
pub(crate) use what_ifs::map_what_ifs;
