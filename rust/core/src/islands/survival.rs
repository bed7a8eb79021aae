//! The operator's question: if a microgrid islands now, how long will each load last?

use super::connected::{find_microgrid, storage_choices};
use super::microgrid::{Curves, Exposure, Microgrid, best_storage, from_one_start};
use super::separation::{Lengths, Separation};
use crate::network::{Battery, Circuit, Compiled, Id, Part, Rows, members};
use crate::supply::steps_in;
use crate::{Control, Error, Result, limits};

/// The probability that each load is still supplied after each duration in the island.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Survival {
    pub duration_h: Vec<f64>,
    pub loads: Vec<Id>,
    /// By load, then duration.
    pub probability: Vec<Vec<f64>>,
    /// Of the expected outage, relative, if it is sampled.
    pub sampling_error: Option<f64>,
}

impl Survival {
    pub(crate) fn of(
        rows: &Rows,
        part: &Part,
        loads: &[u32],
        model: &Microgrid,
        curves: &Curves,
        steps: usize,
    ) -> Self {
        let lasting = |state: usize| {
            // Later ages may rest on fewer sampled events, and must not seem to fare better for it.
            let mut lost: f64 = 0.0;
            let next = |tail: &f64| {
                lost = lost.max(*tail);
                model.success * (1.0 - lost).max(0.0)
            };
            curves.tail(state)[..steps].iter().map(next).collect()
        };
        Self {
            sampling_error: None,
            duration_h: (1..=steps).map(|step| step as f64 * model.step_h).collect(),
            loads: loads.iter().map(|&index| rows.loads[part.loads[index].slot].id.clone()).collect(),
            probability: model
                .consumers
                .iter()
                .map(|consumer| lasting(consumer.interrupted_from()))
                .collect(),
        }
    }
}

pub(crate) fn survival(
    network: &Compiled,
    switch: &str,
    step: usize,
    state_of_charge: Option<f64>,
    hours: f64,
    control: &Control,
) -> Result<Survival> {
    let (Circuit { store, part, .. }, island) = find_microgrid(network, switch)?;
    let members = members(part).swap_remove(island);
    let (mut model, loads) = Microgrid::of(store, part, &part.islands[island], &members);
    let mut batteries = members.battery_rows(&store.rows, part);
    let steps = steps_in(hours, model.step_h);
    if !(hours > 0.0 && steps <= limits::HORIZON_STEPS) {
        return Err(Error::argument(
            "hours",
            format!("must be above 0 and at most {} steps, not {hours}", limits::HORIZON_STEPS),
        ));
    }
    if let Some(share) = state_of_charge {
        let sum = |value: fn(&Battery) -> f64| batteries.iter().map(value).sum::<f64>();
        let lowest = sum(|b| b.min_kwh) / sum(|b| b.capacity_kwh).max(f64::MIN_POSITIVE);
        if !(lowest - 1e-9..=1.0).contains(&share) {
            return Err(Error::argument(
                "state_of_charge",
                format!("must be a share of capacity from {lowest} to 1, not {share}"),
            ));
        }
        batteries
            .iter_mut()
            .for_each(|battery| (battery.initial_soc, battery.soc_profile) = ((share, share), None));
    }
    let (choices, start) = (storage_choices(store, &model, &batteries), step % model.period);
    let mut best = 0;
    if choices.len() > 1 {
        let exposure = Exposure::of(&[Separation::lasting(1.0, hours)], model.step_h, steps);
        best = best_storage(&model, &choices, Some(start), (&Lengths::exactly(steps), &exposure), control)
            .map_err(|error| error.at("islands", switch))?;
    }
    model.storage = choices.get(best).cloned();
    let (curves, sampling_error) =
        from_one_start(&model, start, steps, control).map_err(|error| error.at("islands", switch))?;
    let mut survival =
        Survival { sampling_error, ..Survival::of(&store.rows, part, &loads, &model, &curves, steps) };
    survival.duration_h[steps - 1] = hours;
    Ok(survival)
}
