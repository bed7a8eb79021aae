//! What is summed from outcomes: means, rankings and explanations.

pub(crate) mod assessment;
pub(crate) mod breakdown;
pub(crate) mod compare;
pub(crate) mod explain;
pub(crate) mod limits;
mod losses;
pub(crate) mod means;
pub(crate) mod outline;
pub(crate) mod plausibility;
pub(crate) mod ranking;
pub(crate) mod scenarios;
pub(crate) mod switching_plan;
pub(crate) mod system;
