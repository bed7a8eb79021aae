//! What islands can serve while the grid is out.
//!
//! `pooled` and `microgrid` each give a curve over the time in the island, apart from any network. The other
//! modules connect them to one.

mod cache;
pub(crate) mod connected;
mod islanding;
pub(crate) mod microgrid;
pub mod pooled;
pub(crate) mod pooled_curves;
pub(crate) mod pooled_study;
pub(crate) mod separation;
pub(crate) mod service;
pub(crate) mod step_check;
pub(crate) mod survival;

pub(crate) use cache::IslandCaches;
pub use islanding::Islanding;
