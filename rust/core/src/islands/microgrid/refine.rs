//! Chooses the number of battery levels: doubles it until the extrapolated figures have converged.
//!
//! The choice rests on which durations occur, not on how often, and the curves of every grid are cached. So a new
//! failure rate finds the same grid without a run, and an edited study agrees with a fresh one.

use super::{Curves, Event, Exposure, Microgrid, Runner};
use crate::restoration::Figures;
use crate::{Control, Result, limits, threads};
use std::sync::Arc;

/// The relative error that a microgrid's indices may have.
pub const TOLERANCE: f64 = 0.003;
/// Yearly figures below this are as good as zero, and are not refined further.
const NEGLIGIBLE: f64 = 1e-7;
/// Doublings after the first grid.
const MOST_DOUBLINGS: u32 = 5;

pub(crate) struct Solved {
    pub curves: Arc<Curves>,
    /// `None` if the result is exact without levels.
    pub levels: Option<usize>,
    /// The estimated relative error of the indices from the levels.
    pub error: f64,
}

/// Where a level falls against a threshold is luck, which many different starts average out. Few starts do
/// not, but they cost little, and so begin on a finer grid.
fn first_intervals(microgrid: &Microgrid) -> usize {
    let by_count = |starts: usize| match starts {
        2000.. => 16,
        500.. => 32,
        100.. => 64,
        20.. => 128,
        _ => 256,
    };
    by_count(microgrid.period).max(if microgrid.repeats_weekly() { 32 } else { 0 })
}

/// The error left after extrapolating from the last two of three values whose intervals halve: how far that is
/// from the extrapolation of the first two, taking what is left to shrink threefold with each grid.
fn error_of([coarse, middle, fine]: [f64; 3]) -> f64 {
    let (earlier, later) = (middle - coarse, fine - middle);
    let between_extrapolations = (4.0 * later - earlier).abs() / 3.0;
    match earlier * later {
        _ if later == 0.0 => 0.0,
        // Changes that turn round are luck rather than convergence, and nothing says that they are over.
        product if product < 0.0 => between_extrapolations,
        _ => (between_extrapolations / 2.0).max(later.abs() / 10.0),
    }
}

fn columns(figures: Figures) -> [f64; 3] {
    [figures.interruptions, figures.outage_h, figures.ens_kwh]
}

/// SAIFI, SAIDI and ENS from an exposure, unscaled, each on the three grids.
fn indices(microgrid: &Microgrid, exposure: &Exposure, grids: [&Curves; 3]) -> [[f64; 3]; 3] {
    let has_customers = microgrid.consumers.iter().any(|consumer| consumer.customers > 0.0);
    let indices = grids.map(|curves| {
        let weighted = microgrid.consumers.iter().enumerate().map(|(index, consumer)| {
            let figures = exposure.figures(microgrid, curves, index);
            Figures {
                ens_kwh: figures.ens_kwh,
                ..figures * if has_customers { consumer.customers } else { 1.0 }
            }
        });
        columns(weighted.sum())
    });
    [0, 1, 2].map(|index| indices.map(|on_grid| on_grid[index]))
}

/// The largest error among `indices`, each against its finest value or else its floor.
fn relative(indices: [[f64; 3]; 3], floors: [f64; 3], error: fn([f64; 3]) -> f64) -> f64 {
    indices
        .into_iter()
        .zip(floors)
        .map(|(values, floor)| error(values) / values[2].max(floor).max(NEGLIGIBLE))
        .fold(0.0, f64::max)
}

/// Whether events of each length that occurs have converged. The short ones, which rarely fail, are measured
/// against a quarter of the longest.
fn has_converged(microgrid: &Microgrid, events: &[Event], is_frozen: bool, grids: [&Curves; 3]) -> bool {
    // With few starts the estimate is itself uncertain, and a margin is cheap.
    let tolerance = if microgrid.period < 500 { TOLERANCE / 3.0 } else { TOLERANCE };
    let mut lengths: Vec<usize> =
        events.iter().map(|e| if is_frozen { 1 } else { e.steps(microgrid.step_h) }).collect();
    lengths.sort_unstable();
    lengths.dedup();
    let lasting = |&steps: &usize| {
        Exposure::of(&[Event::lasting(steps as f64 * microgrid.step_h)], microgrid.step_h, false)
    };
    let floors = lengths.last().map_or([0.0; 3], |longest| {
        indices(microgrid, &lasting(longest), grids).map(|values| values[2] / 4.0)
    });
    lengths
        .iter()
        .all(|length| relative(indices(microgrid, &lasting(length), grids), floors, error_of) <= tolerance)
}

/// Gives curves for `steps` steps, accurate for `events`. `cached` finds the curves for a number of levels, or
/// makes them with the function it is given.
pub(crate) fn solve(
    microgrid: &Microgrid,
    events: &[Event],
    is_frozen: bool,
    steps: usize,
    control: &Control,
    cached: impl Fn(usize, &dyn Fn() -> Result<Curves>) -> Result<Arc<Curves>> + Sync,
) -> Result<Solved> {
    let runner = Runner::new(microgrid);
    let curves_at = |levels: usize, with_calendar: bool| {
        cached(levels, &|| runner.run(0..microgrid.period, steps, levels, with_calendar, control))
    };
    if !runner.needs_levels() {
        return Ok(Solved { curves: curves_at(0, true)?, levels: None, error: 0.0 });
    }
    let exposure = Exposure::of(events, microgrid.step_h, is_frozen);
    let error = |grids: [&Curves; 3], error| relative(indices(microgrid, &exposure, grids), [0.0; 3], error);
    if let Some(levels) = microgrid.battery_levels {
        let unextrapolated = |values: [f64; 3]| error_of(values) + (values[2] - values[1]).abs() / 3.0;
        let curves = curves_at(levels, true)?;
        let coarser = |divisor: usize| match ((levels - 1) / divisor).max(1) + 1 {
            same if same == levels => curves_at(3, false),
            fewer => curves_at(fewer, false),
        };
        return Ok(Solved {
            error: error([&*coarser(4)?, &*coarser(2)?, &curves], unextrapolated),
            curves,
            levels: Some(levels),
        });
    }
    let first = first_intervals(microgrid);
    let levels_at = |doublings: u32| (first << doublings) + 1;
    let first_three =
        threads::try_map(&[2, 1, 0], |&doublings| curves_at(levels_at(doublings), doublings > 0))?;
    let [mut curves, mut middle, mut coarse] = first_three.try_into().expect("three grids");
    let mut doublings = 2;
    loop {
        let grids = [&*coarse, &*middle, &*curves];
        let error = error(grids, error_of);
        let is_last = doublings == MOST_DOUBLINGS || levels_at(doublings) >= limits::BATTERY_LEVELS;
        if is_last || (error <= TOLERANCE && has_converged(microgrid, events, is_frozen, grids)) {
            let curves = Arc::new(curves.extrapolated(&middle, microgrid));
            return Ok(Solved { curves, levels: Some(levels_at(doublings)), error });
        }
        doublings += 1;
        (coarse, middle, curves) = (middle, curves, curves_at(levels_at(doublings), true)?);
    }
}
