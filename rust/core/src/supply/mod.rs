//! Generation and demand as probability distributions, for pooled islands and microgrids alike.

mod beta;
mod discrete;
pub(crate) mod draw;
mod outages;
mod outdoors;
mod rounding;
mod spread;
mod units;
mod weather;

pub(crate) use discrete::{Discrete, equal_bins};
pub(crate) use outages::Scenarios;
pub(crate) use outdoors::{Outdoors, Quantiles};
pub(crate) use rounding::{SAME_POWER, steps_in};
pub(crate) use spread::Spread;
pub(crate) use units::{Outage, Shape, Unit};
pub(crate) use weather::random_output;
