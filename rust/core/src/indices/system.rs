//! The indices of IEEE 1366, from sums over loads.

use crate::limits::HOURS_PER_YEAR;
use crate::restoration::Figures;

pub const NEEDS_SECTORS: &str = "cost needs `sectors` in the feeder, and a `sector` for its loads";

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
    /// Of a year's interruptions; `None` without sectors.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
}

/// Figures summed over customers, and energy and cost over loads.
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

    pub fn indices(&self, is_priced: bool) -> Indices {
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
            cost: is_priced.then_some(self.sums.cost),
        }
    }
}

impl Indices {
    /// The indices of several networks as one. It has a cost if they all have.
    pub fn combined(all: &[Self]) -> Self {
        let mut totals = Totals::default();
        for indices in all {
            let [interruptions, outage_h, momentary] =
                [indices.saifi, indices.saidi_h, indices.maifi].map(|index| index.unwrap_or(0.0));
            totals.add_load(
                indices.customers as f64,
                Figures {
                    interruptions,
                    outage_h,
                    momentary,
                    ens_kwh: indices.ens_kwh,
                    cost: indices.cost.unwrap_or(0.0),
                },
            );
        }
        totals.indices(!all.is_empty() && all.iter().all(|own| own.cost.is_some()))
    }
}
