//! Microgrids: a Markov chain over shedding state and battery level (Lauzon 2023, chapter 4).
//!
//! The chain gives [`Curves`]: what happens at each age of an event, averaged over the steps it can start at.
//! They do not depend on the network, which only says how often events last how long ([`Exposure`]).
//!
//! `run` moves all events in flight through each step of the year together, on one of three engines:
//! `level_chain` (the chain proper, with its exact `atoms`), `intervals` (exact, when nothing is random) and
//! `memoryless` (no battery).

mod age_sums;
mod atoms;
mod best_storage;
mod curves;
mod engine;
mod exposure;
#[cfg(test)]
mod fixtures;
mod intervals;
mod kernel;
mod level_chain;
mod level_grid;
mod memoryless;
mod model;
mod probe;
mod refine;
mod run;
mod shifts;
mod storage;
mod timeline;

pub(crate) use best_storage::best_storage;
pub(crate) use curves::Curves;
pub(crate) use exposure::{Event, Exposure, islanding_of};
pub(crate) use model::Microgrid;
pub use probe::kernel_rates;
pub use refine::TOLERANCE;
pub(crate) use refine::{Solved, solve};
pub(crate) use run::Runner;
pub(crate) use storage::Storage;
