//! Microgrids: a Markov chain over shedding state and battery level (Lauzon 2023, chapter 4).
//!
//! The chain gives [`Curves`]: what happens at each age of an event, averaged over the steps it can start at.
//! They do not depend on the network, which only says how often events last how long ([`Exposure`]).
//!
//! `run` moves all events in flight through each step of the year together, on one of three engines:
//! `levels` (the chain proper, with its exact `atoms`), `intervals` (exact, when nothing is random) and
//! `memoryless` (no battery).

mod atoms;
mod curves;
mod exposure;
mod intervals;
mod kernel;
mod ladder;
mod levels;
mod memoryless;
mod model;
mod probe;
mod run;
mod shifts;
mod storage;
mod tally;
mod timeline;

pub(crate) use curves::Curves;
pub(crate) use exposure::{Event, Exposure, islanding_of};
pub use ladder::TOLERANCE;
pub(crate) use ladder::{Solved, solve};
pub(crate) use model::Microgrid;
pub use probe::kernel_rates;
pub(crate) use run::Runner;
pub(crate) use storage::{Storage, best_storage};
