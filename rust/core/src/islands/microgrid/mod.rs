//! Microgrids: a Markov chain over shedding state and battery level (Lauzon 2023, chapter 4).
//!
//! The chain gives [`Curves`]: what happens at each age of an event, averaged over the steps it can start at.
//! They do not depend on the network, which only says how often events last how long ([`Exposure`]).
//!
//! `run` moves all events in flight through each step of the year together, on one of three engines:
//! `level_chain` (the chain proper, with its exact `atoms`), `intervals` (exact, when nothing is random) and
//! `memoryless` (no battery). `sampler` gives the same curves for what the chain would be slow at, and `solve`
//! divides the events between the two.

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
mod memo;
mod memoryless;
mod model;
mod one_start;
mod probe;
mod refine;
mod run;
mod sampler;
mod shifts;
mod solve;
mod storage;
mod timeline;

pub(crate) use best_storage::best_storage;
pub(crate) use curves::Curves;
pub(crate) use exposure::Exposure;
pub(crate) use memo::Memo;
pub(crate) use model::Microgrid;
pub(crate) use one_start::from_one_start;
pub use probe::kernel_rates;
use run::Runner;
pub(crate) use sampler::Sampled;
pub use solve::Precision;
pub(crate) use solve::{Solved, solve};
pub(crate) use storage::Storage;
