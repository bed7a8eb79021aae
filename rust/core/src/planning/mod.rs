//! Where the next switch should go, and how large a battery should be.

mod allocate;
mod battery;
mod bound;
mod candidates;
mod flows;
mod milp;
mod optimum;
mod placement;
mod search;

pub use allocate::{Allocation, AllocationRequest, Economics, Objective, economics};
pub use battery::{BatteryGoal, BatteryOption, BatteryRequest, BatterySizing};
pub use flows::{BranchFlows, Flows, NodeFlows};
pub use milp::LinearModel;
