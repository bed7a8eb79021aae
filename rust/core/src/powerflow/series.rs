//! A line or transformer, as it is from the end that feeds it.

use crate::network::{Limit, Store};
use num_complex::Complex64;

/// An ideal transformer at the near end, and then a pi section.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Series {
    /// The voltage after the ideal transformer, over that before it.
    pub ratio: f64,
    pub impedance: Complex64,
    /// At each end of the impedance.
    pub half_shunt: Complex64,
    /// At the near end and at the far one.
    pub most_current: [f64; 2],
    pub limit: Limit,
}

impl Series {
    /// With no impedance or rating.
    pub fn ideal(limit: Limit) -> Self {
        let (impedance, half_shunt) = (Complex64::ZERO, Complex64::ZERO);
        Self { ratio: 1.0, impedance, half_shunt, most_current: [f64::INFINITY; 2], limit }
    }

    /// A branch that is fed at its end `near`, where the nominal voltage is `near_kv`; with that of its far end.
    /// `None` if it has no electrical data.
    pub fn of(store: &Store, branch: u32, near: usize, near_kv: f64) -> Option<(Self, f64)> {
        let row = &store.rows.branches[branch];
        let (data, length_km) = (store.electrical(row)?, row.length_km());
        let rated_kv = [data.from_kv, data.to_kv].map(|winding_kv| winding_kv.unwrap_or(near_kv));
        let base_kohm = data.rating_kva.map_or(0.0, |kva| rated_kv[1] * rated_kv[1] / kva);
        let impedance = Complex64::new(data.r_ohm(), data.x_ohm()) * 1e-3
            + Complex64::new(data.r_ohm_per_km(), data.x_ohm_per_km()) * (1e-3 * length_km)
            + Complex64::new(data.r_percent(), data.x_percent()) * (0.01 * base_kohm);
        let half_shunt = Complex64::new(data.g_us(), data.b_us() + data.b_us_per_km() * length_km) * 0.5e-3;
        let most = |kv: f64| {
            let by_amperes = data.rating_a.map_or(f64::INFINITY, |amperes| amperes * 3f64.sqrt());
            data.rating_kva.map_or(by_amperes, |kva| by_amperes.min(kva / kv))
        };
        let (ratio, limit) = (rated_kv[1] / (rated_kv[0] * data.tap_pu()), Limit::BranchRating(branch));
        let series = Self { ratio, impedance, half_shunt, most_current: rated_kv.map(most), limit };
        Some((if near == 0 { series } else { series.reversed() }, rated_kv[1 - near]))
    }

    pub fn reversed(&self) -> Self {
        let (squared, [near, far]) = (self.ratio * self.ratio, self.most_current);
        Self {
            ratio: 1.0 / self.ratio,
            impedance: self.impedance / squared,
            half_shunt: self.half_shunt * squared,
            most_current: [far, near],
            limit: self.limit,
        }
    }
}
