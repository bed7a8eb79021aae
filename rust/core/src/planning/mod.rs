//! Where the next switch should go, what a budget should buy, and how large a battery should be.

mod allocate;
mod battery;
mod bound;
mod candidates;
mod economics;
mod flows;
mod measures;
mod milp;
mod optimum;
mod placement;
mod request;
#[cfg(test)]
mod tests;

pub use allocate::{Allocation, allocate, value_with};
pub use battery::{BatteryGoal, BatteryOption, BatteryRequest, BatterySizing, size_battery};
pub use bound::lower_bound;
pub use economics::{Economics, economics};
pub use flows::{BranchFlows, Flows, NodeFlows, flows};
pub use measures::{Investment, InvestmentRequest, invest, read_options};
pub use milp::{LinearModel, linear_model};
pub use request::{AllocationRequest, Objective};
