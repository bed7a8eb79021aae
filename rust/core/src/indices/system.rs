//! The indices of IEEE 1366, from sums over loads.

use crate::limits::HOURS_PER_YEAR;
use crate::restoration::Figures;

/// A ratio whose denominator is zero is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Indices {
    pub saifi: Option<f64>,
    pub saidi_h: Option<f64>,
    pub caidi_h: Option<f64>,
    pub asai: Option<f64>,
    pub maifi: Option<f64>,
    pub ens_kwh: f64,
    pub customers: u128,
}

/// Figures summed over customers, and energy over loads.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub customers: f64,
    pub sums: Figures,
}

impl Totals {
    pub fn add_load(&mut self, customers: f64, figures: Figures) {
        self.add(Self { customers, sums: figures.for_customers(customers) });
    }

    pub fn add(&mut self, other: Self) {
        self.customers += other.customers;
        self.sums += other.sums;
    }

    pub fn indices(&self) -> Indices {
        let ratio = |sum: f64, count: f64| Some(sum / count).filter(|ratio| ratio.is_finite());
        let saidi_h = ratio(self.sums.outage_h, self.customers);
        Indices {
            saifi: ratio(self.sums.interruptions, self.customers),
            saidi_h,
            caidi_h: ratio(self.sums.outage_h, self.sums.interruptions),
            asai: saidi_h.map(|saidi_h| 1.0 - saidi_h / HOURS_PER_YEAR),
            maifi: ratio(self.sums.momentary, self.customers),
            ens_kwh: self.sums.ens_kwh,
            customers: self.customers as u128,
        }
    }
}

impl Indices {
    /// The indices of several networks as one.
    pub fn combined(all: &[Self]) -> Self {
        let mut totals = Totals::default();
        for indices in all {
            let [interruptions, outage_h, momentary] =
                [indices.saifi, indices.saidi_h, indices.maifi].map(|index| index.unwrap_or(0.0));
            totals.add_load(
                indices.customers as f64,
                Figures { interruptions, outage_h, momentary, ens_kwh: indices.ens_kwh },
            );
        }
        totals.indices()
    }
}
