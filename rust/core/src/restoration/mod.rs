//! Who loses supply in each fault, and for how long.
//!
//! `rule` says so from the two `sides` of one fault and one load. `walk` takes a load through every fault with it.
//! `sweep` gets the sums for all loads at once, and is tested against the rule pair by pair.

mod cover;
mod figures;
pub(crate) mod gauge;
pub(crate) mod rule;
pub(crate) mod sides;
pub(crate) mod sweep;
pub(crate) mod walk;

pub(crate) use cover::{Cover, Covers};
pub use figures::{Adequacy, Figures};
