//! What outcomes are summed into.

use crate::network::sums_by_zip;
use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

/// Yearly figures of one load.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
pub struct Figures {
    pub interruptions: f64,
    pub outage_h: f64,
    pub momentary: f64,
    pub ens_kwh: f64,
    /// Zero without sectors.
    #[serde(skip)]
    pub cost: f64,
}

impl Figures {
    pub(crate) fn with_demand(self, average_kw: f64) -> Self {
        Self { ens_kwh: self.outage_h * average_kw, ..self }
    }

    /// Energy and cost are those of the whole load already.
    pub(crate) fn for_customers(self, customers: f64) -> Self {
        Self { ens_kwh: self.ens_kwh, cost: self.cost, ..self * customers }
    }

    pub(crate) fn blinks(rate: f64) -> Self {
        Self { momentary: rate, ..Self::default() }
    }

    /// Adds a change that may cancel these figures; what is left of that within rounding is exactly zero.
    #[inline]
    pub(crate) fn changed_by(self, change: Self) -> Self {
        let rate = self.interruptions + self.momentary;
        let size = Self { interruptions: rate, momentary: rate, ..self };
        (self + change).zip(size, Self::beyond_rounding)
    }

    /// What is left of a sum that had this size.
    #[inline]
    pub(crate) fn beyond_rounding(sum: f64, size: f64) -> f64 {
        if sum > 1e-13 * size { sum } else { 0.0 }
    }

    #[inline]
    fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            interruptions: combine(self.interruptions, other.interruptions),
            outage_h: combine(self.outage_h, other.outage_h),
            momentary: combine(self.momentary, other.momentary),
            ens_kwh: combine(self.ens_kwh, other.ens_kwh),
            cost: combine(self.cost, other.cost),
        }
    }
}

sums_by_zip!(Figures);

/// The share of a pooled island's demand that is served: at its start, at its worst, and over its time.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
pub struct Adequacy {
    pub poa: f64,
    pub poar: f64,
    pub poad: f64,
}

impl Adequacy {
    pub(crate) fn frozen(poa: f64) -> Self {
        Self { poa, poar: poa, poad: poa }
    }
}
