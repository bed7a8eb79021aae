//! A row's effective electrical data, and the limits that rows set.

use super::indexed::Store;
use crate::network::fields::rows::{Branch, Electrical, Settings};

/// What a transfer can run into, with the slot of its row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Limit {
    BranchRating(u32),
    SourceRating(u32),
    TieCapacity(u32),
    /// With the number of the node.
    Voltage(u32),
    /// The power flow has no solution with this tie closed.
    Collapse(u32),
    /// The tie joins two nominal voltages.
    Mismatch(u32),
}

impl Electrical {
    pub(crate) fn has_impedance(&self) -> bool {
        let (ohms, percents) = ([self.r_ohm, self.x_ohm], [self.r_percent, self.x_percent]);
        let per_km = [self.r_ohm_per_km, self.x_ohm_per_km];
        [ohms, per_km, percents].as_flattened().iter().any(|value| value.is_some_and(|own| own != 0.0))
    }

    pub(crate) fn has_rating(&self) -> bool {
        self.rating_a.or(self.rating_kva).is_some()
    }

    /// Whether it means anything only at some voltage.
    pub(crate) fn needs_voltage(&self) -> bool {
        let others = [self.b_us, self.g_us, self.b_us_per_km, self.rating_a, self.from_kv];
        self.has_impedance() || others.iter().any(Option::is_some)
    }
}

impl Settings {
    /// Each share of the peak, with its chance.
    pub(crate) fn load_shares(&self) -> Vec<(f64, f64)> {
        let Some(states) = &self.load_states else { return vec![(1.0, 1.0)] };
        let sum: f64 = states.probability.iter().sum();
        let each = states.share.iter().zip(&states.probability).map(|(&share, chance)| (share, chance / sum));
        each.filter(|state| state.1 > 0.0).collect()
    }
}

impl Store {
    /// `None` if neither the branch nor its type has any.
    #[inline]
    pub fn electrical(&self, branch: &Branch) -> Option<Electrical> {
        let shared = self.named_type(&branch.failure.type_name).and_then(|row| row.electrical.given());
        match (branch.electrical.given(), shared) {
            (Some(own), Some(shared)) => {
                let mut merged = shared.clone();
                merged.take_given(own);
                Some(merged)
            }
            (own, shared) => own.or(shared).cloned(),
        }
    }

    /// The least of those of a branch's open switches.
    pub fn tie_capacity_kw(&self, branch: u32) -> f64 {
        let switches = self.switches_on(branch).map(|slot| &self.rows.switches[slot]);
        switches.filter(|own| own.open).filter_map(|own| own.capacity_kw).fold(f64::INFINITY, f64::min)
    }
}
