//! Accelerators: the rule's sums for all loads of a part, in a few passes over its zones.
//!
//! Three facts keep the work off the (fault, load) pairs:
//!
//! - between two switching times the rule is linear, so faults can be merged (`classes`);
//! - what isolating does depends only on the fault and the fork (`isolation`);
//! - what ties and islands do depends only on the fork and the load (`load_sides`, `relief`).
//!
//! What the other parts of its source do to a part is `outside`.
//!
//! They apply to every zone but those of `zones_left_to_the_rule`. `by_fault` is their transpose, for rankings.

pub(crate) mod by_fault;
mod by_zone;
mod classes;
mod isolation;
mod load_sides;
mod outside;
mod relief;
mod terms;
#[cfg(test)]
mod tests;

pub(crate) use by_zone::{Sweep, zones_below_pools, zones_left_to_the_rule};
pub(crate) use isolation::fault_sides_from_source;
pub(crate) use load_sides::{LoadSides, Waypoints};
pub(crate) use outside::{Leak, Upstream};
