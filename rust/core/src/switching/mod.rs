//! A switching plan for each fault: what is opened and closed when, so that the wires can carry what is restored.
//!
//! A fault darkens part of a `region`. At each `moment` more switches can have moved. A `search` then hands `blocks` of
//! zones to ties, as far as their `loading` allows, and a `schedule` joins the moments so that nobody loses supply
//! twice. Figures need only its `holds`; an operator gets its `steps`.

mod blocks;
mod holds;
mod loading;
mod moment;
mod region;
mod schedule;
mod search;
mod steps;
#[cfg(test)]
mod tests;

pub(crate) use holds::contingencies;
pub(crate) use loading::{Wired, exchanges};
pub(crate) use region::{Region, outage_h};
pub(crate) use steps::Course;
