//! The settings of an island's row, with their defaults filled in.

use crate::network::{Criterion, Island, Method, Settings, Weather};
use crate::supply::SAME_POWER;

/// How one island's adequacy is to be worked out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AdequacyMethod<'a> {
    pub kind: Method,
    pub criterion: Criterion,
    /// One plus the losses.
    pub demand_factor: f64,
    pub levels: usize,
    pub correlated: bool,
    /// Of the reported PoAR and PoAD, and of the curve, which single faults may need longer.
    pub horizon_steps: usize,
    pub steps: usize,
    pub step_h: f64,
    pub accuracy: f64,
    pub weather: &'a Weather,
}

impl<'a> AdequacyMethod<'a> {
    pub fn new(island: &Island, horizon_steps: usize, settings: &Settings, weather: &'a Weather) -> Self {
        let steps =
            if matches!(island.method, Method::Markov | Method::Recorded) { horizon_steps } else { 1 };
        Self {
            kind: island.method,
            criterion: island.criterion(),
            demand_factor: 1.0 + island.losses,
            levels: island.levels() as usize,
            correlated: island.correlated(),
            horizon_steps: steps,
            steps,
            step_h: settings.step_h(),
            accuracy: settings.accuracy(),
            weather,
        }
    }

    pub fn is_markov(&self) -> bool {
        self.kind == Method::Markov
    }

    /// Of a known demand, before losses.
    #[inline]
    pub fn served_share(&self, demand_kw: f64, supply_kw: f64) -> f64 {
        let needed_kw = demand_kw * self.demand_factor;
        match self.criterion {
            _ if supply_kw >= needed_kw * (1.0 - SAME_POWER) => 1.0,
            Criterion::Share => supply_kw / needed_kw,
            Criterion::AllOrNothing => 0.0,
        }
    }
}
