//! Generation and demand as probability distributions, for pooled islands and microgrids alike.

mod beta;
mod discrete;
mod outages;
mod rounding;
mod spread;
mod units;
mod weather;

pub(crate) use discrete::{Discrete, equal_bins};
pub(crate) use outages::Scenarios;
pub(crate) use rounding::{SAME_POWER, steps_in};
pub(crate) use spread::Spread;
pub(crate) use units::{Outage, Shape, Unit};
pub(crate) use weather::{is_daylight, random_output};
