//! Random microgrids, and the rule of a step written plainly, for tests.

use super::engine::{Conditions, Engine};
use super::model::Consumer;
use super::{Microgrid, Storage};
use crate::network::Weather;
use crate::supply::Spread;
use rand::RngExt;
pub(super) use rand_xoshiro::Xoshiro256PlusPlus as Random;

/// Each state cuts one more constant load. There are no units.
pub(super) fn random_microgrid(random: &mut Random) -> Microgrid {
    let (states, usable_kwh) = (random.random_range(1..=4), random.random_range(100.0..500.0));
    let storage = Storage {
        usable_kwh,
        initial_kwh: (random.random_range(0.0..0.6) * usable_kwh, random.random_range(0.7..1.0) * usable_kwh),
        initial_by_step: None,
        charge_kw: [0.0, 37.7, 400.0][random.random_range(0..3)],
        discharge_kw: [63.1, 400.0][random.random_range(0..2)],
        stored_h: [0.8, 1.0][random.random_range(0..2)],
        drawn_h: 1.0,
    };
    let consumer = |state| Consumer {
        customers: 1.0,
        average_kw: random.random_range(10.0..70.0),
        profile: None,
        model: None,
        cuts: vec![(state, 1.0)],
    };
    Microgrid {
        step_h: 1.0,
        period: 24,
        demand_factor: 1.0,
        consumers: (1..=states).map(consumer).collect(),
        is_floor: (0..states).map(|state| state == 0 || random.random()).collect(),
        units: Vec::new(),
        endurances: Vec::new(),
        storage: Some(storage),
        weather: Weather::default(),
        fault_weights: None,
        battery_levels: None,
        success: 1.0,
        accuracy: crate::network::DEFAULT_ACCURACY,
    }
}

/// A step's needs by state, and its outputs with their probabilities.
pub(super) struct PlainStep {
    pub needs_kw: Vec<f64>,
    pub outputs: Vec<(f64, f64)>,
}

impl PlainStep {
    pub fn random(microgrid: &Microgrid, outputs: usize, random: &mut Random) -> Self {
        let mut needs_kw: Vec<f64> =
            microgrid.is_floor.iter().map(|_| random.random_range(0.0..200.0)).collect();
        needs_kw.sort_by(|a, b| b.total_cmp(a));
        let outputs = (0..outputs).map(|_| (random.random_range(0.0..220.0), 1.0 / outputs as f64)).collect();
        Self { needs_kw, outputs }
    }

    /// The engine's `pushed` at step `now`, if an event has started in every step so far.
    pub fn advance(&self, engine: &mut impl Engine, storage: &Storage, now: usize, lanes: usize) -> Vec<f64> {
        let pieces: Vec<_> = self.outputs.iter().map(|&(kw, probability)| (kw, kw, probability)).collect();
        let step = Conditions {
            needs_kw: &self.needs_kw,
            output: &Spread::of_pieces(&pieces, 1.0),
            ages: 0..now + 1,
            starting_kwh: Some(storage.initial_kwh),
            states_at_risk: self.needs_kw.len(),
        };
        let mut pushed = vec![0.0; self.needs_kw.len() * lanes];
        engine.advance(&step, &[], &mut pushed);
        pushed
    }

    /// Gives the state that an event is pushed to, and its floor and energy unless that is blackout.
    pub fn dispatch(
        &self,
        microgrid: &Microgrid,
        (floor, kwh): (usize, f64),
        output_kw: f64,
    ) -> (usize, Option<(usize, f64)>) {
        let storage = microgrid.storage.as_ref().unwrap();
        let supply_kw = output_kw + storage.discharge_kw.min(kwh / storage.drawn_h);
        let Some(state) = (floor..microgrid.blackout()).find(|&state| supply_kw >= self.needs_kw[state])
        else {
            return (microgrid.blackout(), None);
        };
        let surplus_kw = output_kw - self.needs_kw[state];
        let change_kwh = surplus_kw.min(storage.charge_kw)
            * if surplus_kw < 0.0 { storage.drawn_h } else { storage.stored_h };
        let floor = (0..=state).rfind(|&state| microgrid.is_floor[state]).unwrap();
        (state, Some((floor, (kwh + change_kwh).clamp(0.0, storage.usable_kwh))))
    }
}
