//! Balanced AC power flow in radial networks.
//!
//! Voltages are line to line, in kV, and powers of all three phases, in kVA. A *current* is then their quotient,
//! which is √3 times the amperes in a line; impedances are in kΩ and admittances in mS. No per-unit base is needed.

mod equivalent;
mod grid;
mod normal;
mod radial;
mod series;
mod solution;
mod supply;

pub(crate) use grid::Grid;
pub(crate) use radial::{Mark, Radial};
pub(crate) use series::Series;
pub use solution::{BranchFlow, NodeVoltage, PowerFlow};
pub(crate) use supply::{Supply, Wiring};
