//! The settings of an island's row, with their defaults filled in.

use crate::network::{Criterion, Island, Method, Weather};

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
}
