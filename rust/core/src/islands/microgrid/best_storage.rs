//! Chooses among the ways in which unlike batteries can share the load, by trying each.

use super::sampler::{Rest, Sampling};
use super::solve::{division, sampling};
use super::{Exposure, Microgrid, Storage};
use crate::islands::separation::Lengths;
use crate::{Control, Result};

/// Enough to rank the shares.
const TRIAL_LEVELS: usize = 33;

/// The position of the choice that leaves the least energy unserved in the events from one `start`, or from all.
pub(crate) fn best_storage(
    microgrid: &Microgrid,
    choices: &[Storage],
    start: Option<usize>,
    (lengths, exposure): (&Lengths, &Exposure),
    control: &Control,
) -> Result<usize> {
    let mut best = (0, f64::INFINITY);
    for (position, storage) in choices.iter().enumerate() {
        let trial = Microgrid { storage: Some(storage.clone()), battery_levels: None, ..microgrid.clone() };
        let curves = if let (Some(runner), None) = division(&trial, lengths) {
            let levels = if runner.needs_levels() { TRIAL_LEVELS } else { 0 };
            let starts = start.map_or(0..trial.period, |start| start..start + 1);
            runner.run(starts, lengths.steps, levels, false, control)?
        } else {
            // One round, in which every choice meets the same events.
            let whole = sampling(&trial, lengths.clone(), Rest::default(), 1.0);
            Sampling { start, budget: 0.0, ..whole }.run(&trial, None, control)?.curves
        };
        let unserved =
            (0..trial.consumers.len()).map(|load| exposure.weighted_hours(curves.unserved_kw(load)));
        let unserved_kwh: f64 = unserved.sum();
        // Single precision must not decide between equals.
        if unserved_kwh < best.1 * (1.0 - 1e-5) {
            best = (position, unserved_kwh);
        }
    }
    Ok(best.0)
}
