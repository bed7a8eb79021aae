//! An island's adequacy over horizons of rising length.

use crate::restoration::Adequacy;

/// PoAR for every horizon from one step up; the first is PoA.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct HorizonCurve {
    pub poar: Vec<f64>,
    /// How far any figure can be from the exact one, through dropped or lumped states and thresholds.
    pub error_bound: f64,
    /// If there are any, the bound includes three standard errors.
    pub sampled_events: u64,
}

impl HorizonCurve {
    /// PoAD for the same horizons (equation 15).
    pub fn poad(&self) -> Vec<f64> {
        let mut sum = 0.0;
        let mean_so_far = |(index, &poar): (usize, &f64)| {
            sum += poar;
            (sum / (index + 1) as f64).max(poar).min(self.poar[0])
        };
        self.poar.iter().enumerate().map(mean_so_far).collect()
    }

    /// Up to a horizon.
    pub(crate) fn first(&self, steps: usize) -> Self {
        Self { poar: self.poar[..steps].to_vec(), ..*self }
    }

    pub(crate) fn adequacy(&self) -> Adequacy {
        let last = self.poar.len() - 1;
        Adequacy { poa: self.poar[0], poar: self.poar[last], poad: self.poad()[last] }
    }

    pub(super) fn add_weighted(&mut self, other: &Self, weight: f64) {
        self.poar.resize(other.poar.len(), 0.0);
        self.poar.iter_mut().zip(&other.poar).for_each(|(sum, poar)| *sum = (*sum + weight * poar).min(1.0));
        self.error_bound += weight * other.error_bound;
    }
}
