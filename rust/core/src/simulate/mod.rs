//! A seeded Monte Carlo of the islands, as a cross-check on the chains.
//!
//! It draws weather, outages, repairs and paths one by one and keeps the battery's energy continuous; it uses none of
//! the distributions or chains of the other modules. Faults enter by their rates, which need no sampling.
//! Independent replicates each go through the network pass, and their spread gives the standard errors.

mod microgrid;
mod replicates;
mod run;

pub use run::{Simulation, SimulationPlan, simulate};
