//! The curves of the events that start at one known step.

use super::sampler::{Rest, Sampling};
use super::solve::sampling;
use super::{Curves, Exposure, Microgrid, Runner};
use crate::islands::separation::Lengths;
use crate::{Control, Result};

/// One start step is cheap, so it gets many levels.
const LEVELS: usize = 1025;

/// With the relative error of an event's indices, if they are sampled.
pub(crate) fn from_one_start(
    microgrid: &Microgrid,
    start: usize,
    steps: usize,
    control: &Control,
) -> Result<(Curves, Option<f64>)> {
    if microgrid.has_memory() {
        let whole = sampling(microgrid, Lengths::exactly(steps), Rest::default(), 1.0);
        // An operator is waiting, and needs a small chance less exactly than a planner does a small index.
        let sampled = Sampling { start: Some(start), budget: whole.budget / 10.0, ..whole }
            .run(microgrid, None, control)?;
        let exposure = Exposure::lasting(steps, microgrid.step_h);
        let error = sampled.error(microgrid, &exposure, exposure.yardsticks(microgrid, &sampled.curves, 0.0));
        return Ok((sampled.curves, Some(error)));
    }
    let runner = Runner::new(microgrid);
    let levels = if runner.needs_levels() { microgrid.battery_levels.unwrap_or(LEVELS) } else { 0 };
    Ok((runner.run(start..start + 1, steps, levels, false, control)?, None))
}
