//! Chooses among the ways in which unlike batteries can share the load, by trying each.

use super::{Exposure, Microgrid, Runner, Storage};
use crate::{Control, Result};
use std::ops::Range;

/// Enough to rank the shares.
const TRIAL_LEVELS: usize = 33;

/// The position of the choice that leaves the least energy unserved in the events from these starts.
pub(crate) fn best_storage(
    microgrid: &Microgrid,
    choices: &[Storage],
    starts: Range<usize>,
    exposure: &Exposure,
    control: &Control,
) -> Result<usize> {
    let mut best = (0, f64::INFINITY);
    for (position, &storage) in choices.iter().enumerate() {
        let trial = Microgrid { storage: Some(storage), battery_levels: None, ..microgrid.clone() };
        let runner = Runner::new(&trial);
        let levels = if runner.needs_levels() { TRIAL_LEVELS } else { 0 };
        let curves = runner.run(starts.clone(), exposure.steps(), levels, false, control)?;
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
