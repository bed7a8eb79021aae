//! Adequacy of pooled islands (Conti et al. 2016, sections 2, 4 and 5; Atwa and El-Saadany 2009).
//!
//! The functions here work on plain arrays. A [`Study`](crate::Study) applies them to a network's islands.

mod arrays;
pub(crate) mod factor;
mod kronecker;
pub(crate) mod markov;
mod minimum;
pub(crate) mod pool;
mod snapshot;
mod two_state;

pub use arrays::{FittedChain, fit_chain, horizon_curve, kronecker_step, stationary_distribution};

use crate::network::{Criterion, Island, Method, Weather};
use crate::restoration::Adequacy;
use crate::{Control, Result};
use pool::Pool;

/// PoAR for every horizon from one step up; the first is PoA.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct HorizonCurve {
    pub poar: Vec<f64>,
    /// How far any figure can be from the exact one, through dropped or lumped states and thresholds.
    pub error_bound: f64,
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

    pub(crate) fn adequacy(&self) -> Adequacy {
        let last = self.poar.len() - 1;
        Adequacy { poa: self.poar[0], poar: self.poar[last], poad: self.poad()[last] }
    }

    fn add_weighted(&mut self, other: &Self, weight: f64) {
        self.poar.resize(other.poar.len(), 0.0);
        self.poar.iter_mut().zip(&other.poar).for_each(|(sum, poar)| *sum = (*sum + weight * poar).min(1.0));
        self.error_bound += weight * other.error_bound;
    }
}

/// How one island's adequacy is to be worked out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AdequacyMethod<'a> {
    pub is_markov: bool,
    pub criterion: Criterion,
    /// One plus the losses.
    pub demand_factor: f64,
    pub levels: usize,
    pub correlated: bool,
    pub steps: usize,
    pub weather: &'a Weather,
}

impl<'a> AdequacyMethod<'a> {
    pub fn new(island: &Island, steps: usize, weather: &'a Weather) -> Self {
        let is_markov = island.method == Method::Markov;
        Self {
            is_markov,
            criterion: island.criterion(),
            demand_factor: 1.0 + island.losses,
            levels: island.levels() as usize,
            correlated: island.correlated(),
            steps: if is_markov { steps } else { 1 },
            weather,
        }
    }

    pub fn assess(&self, pool: &Pool, control: &Control) -> Result<HorizonCurve> {
        if self.is_markov {
            markov::assess(pool, self, control)
        } else {
            snapshot::assess(pool, self, control)
        }
    }
}
