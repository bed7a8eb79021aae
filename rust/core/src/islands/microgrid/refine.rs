//! Chooses the number of battery levels: doubles it until the extrapolated figures have converged.
//!
//! The choice rests on which durations occur, not on how often, and the curves of every grid are cached. So a new
//! failure rate finds the same grid without a run, and an edited study agrees with a fresh one.

use super::exposure::{Sums, worst_share};
use super::{Curves, Exposure, Memo, Microgrid, Runner};
use crate::islands::separation::Separation;
use crate::network::DEFAULT_ACCURACY;
use crate::restoration::Figures;
use crate::supply::steps_in;
use crate::{Control, Result, limits, threads};
use std::sync::Arc;

/// Yearly figures below this are as good as zero, and are not refined further.
const NEGLIGIBLE: f64 = 1e-7;
/// Doublings after the first grid, at the default accuracy.
const MOST_DOUBLINGS: u32 = 5;
/// Fewer starts than this begin on a fine grid and get a margin; more are checked for luck.
const FEW_STARTS: usize = 500;
/// No grid is credited with less error than this over its intervals. Found on random microgrids.
const LEAST_ERROR: f64 = 0.125;

pub(super) struct Refined {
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

/// SAIFI, SAIDI and ENS from an exposure, unscaled, each on the three grids.
fn indices(microgrid: &Microgrid, exposure: &Exposure, grids: [&Curves; 3]) -> [[f64; 3]; 3] {
    let sums = grids.map(|curves| exposure.sums(microgrid, curves));
    [0, 1, 2].map(|index| sums.map(|on_grid| on_grid[index]))
}

/// What luck adds to that error, in a customer's interruptions and hours. Where few starts can fail, or all meet
/// the same threshold, three grids can agree by chance. The starts of each hour and month then still disagree, and
/// would average out only as far as the root of their summed squares.
fn luck(exposure: &Exposure, grids: [&Curves; 3]) -> [f64; 2] {
    let [coarse, middle, fine] =
        grids.map(|curves| curves.by_start().map(|row| exposure.lost(row)).collect::<Vec<_>>());
    let measures: [fn(&Figures) -> f64; 2] = [|lost| lost.interruptions, |lost| lost.outage_h];
    measures.map(|of| {
        let gaps = || {
            (0..fine.len())
                .map(|cell| (4.0 * of(&fine[cell]) - 5.0 * of(&middle[cell]) + of(&coarse[cell])) / 3.0)
        };
        let shared = gaps().sum::<f64>() / fine.iter().map(of).sum::<f64>().max(f64::MIN_POSITIVE);
        gaps().zip(&fine).map(|(gap, lost)| (gap - shared * of(lost)).powi(2)).sum::<f64>().sqrt()
    })
}

/// The largest error among `indices`, each against its finest value or else its floor.
fn relative(indices: [[f64; 3]; 3], floors: [f64; 3], error: fn([f64; 3]) -> f64) -> f64 {
    indices
        .into_iter()
        .zip(floors)
        .map(|(values, floor)| error(values) / values[2].max(floor).max(NEGLIGIBLE))
        .fold(0.0, f64::max)
}

/// The chain's curves on three grids, each with twice the intervals of the one before.
pub(super) struct Grids<'a> {
    runner: &'a Runner<'a>,
    steps: usize,
    memo: &'a dyn Memo,
    control: &'a Control,
    /// With their levels. Only one if no levels are needed.
    curves: Vec<(usize, Arc<Curves>)>,
}

impl<'a> Grids<'a> {
    pub fn first(
        runner: &'a Runner<'a>,
        steps: usize,
        memo: &'a dyn Memo,
        control: &'a Control,
    ) -> Result<Self> {
        let mut grids = Self { runner, steps, memo, control, curves: Vec::new() };
        let coarser = |levels: usize, divisor: usize| match ((levels - 1) / divisor).max(1) + 1 {
            same if same == levels => 3,
            fewer => fewer,
        };
        // The finest first, since it takes longest; and whether each needs its calendar.
        let wanted = match runner.microgrid.battery_levels {
            _ if !runner.needs_levels() => vec![(0, true)],
            Some(levels) => vec![(levels, true), (coarser(levels, 2), false), (coarser(levels, 4), false)],
            None => [4, 2, 1].map(|times| (times * first_intervals(runner.microgrid) + 1, true)).into(),
        };
        grids.curves = threads::try_map(&wanted, |&(levels, with_calendar)| grids.at(levels, with_calendar))?;
        grids.curves.reverse();
        Ok(grids)
    }

    fn at(&self, levels: usize, with_calendar: bool) -> Result<(usize, Arc<Curves>)> {
        let run = || {
            self.runner.run(0..self.runner.microgrid.period, self.steps, levels, with_calendar, self.control)
        };
        Ok((levels, self.memo.chained(levels, self.steps, &run)?))
    }

    pub fn finest(&self) -> &Curves {
        &self.curves[self.curves.len() - 1].1
    }

    fn last_three(&self) -> [&Curves; 3] {
        self.curves.last_chunk::<3>().expect("levels come on three grids").each_ref().map(|grid| &*grid.1)
    }

    /// Whether events of each length that occurs have converged. The short ones, which rarely fail, are measured
    /// against a quarter of the longest.
    fn has_converged(&self, separations: &[Separation], tolerance: f64) -> bool {
        let microgrid = self.runner.microgrid;
        // With few starts the estimate is itself uncertain, and a margin is cheap.
        let tolerance = if microgrid.period < FEW_STARTS { tolerance / 3.0 } else { tolerance };
        let mut lengths: Vec<usize> = separations
            .iter()
            .map(|own| steps_in(own.longest_h(), microgrid.step_h).min(self.steps))
            .collect();
        lengths.sort_unstable();
        lengths.dedup();
        let of_length = |&steps: &usize| {
            indices(microgrid, &Exposure::lasting(steps, microgrid.step_h), self.last_three())
        };
        let floors =
            lengths.last().map_or([0.0; 3], |longest| of_length(longest).map(|values| values[2] / 4.0));
        lengths.iter().all(|length| relative(of_length(length), floors, error_of) <= tolerance)
    }

    /// `whole` are the sums of the exposure, if the chain gives only a part of them.
    pub fn refined(
        mut self,
        separations: &[Separation],
        exposure: &Exposure,
        whole: Option<Sums>,
        tolerance: f64,
    ) -> Result<Refined> {
        let microgrid = self.runner.microgrid;
        // A cached curve may go on past what is left to the chain.
        let exposure = &exposure.first(self.steps);
        let error = |grids: &Self, error| {
            relative(indices(microgrid, exposure, grids.last_three()), whole.unwrap_or_default(), error)
        };
        let (levels, curves) = self.curves[self.curves.len() - 1].clone();
        if levels == 0 {
            return Ok(Refined { curves, levels: None, error: 0.0 });
        }
        if microgrid.battery_levels.is_some() {
            let unextrapolated = |values: [f64; 3]| error_of(values) + (values[2] - values[1]).abs() / 3.0;
            return Ok(Refined { error: error(&self, unextrapolated), curves, levels: Some(levels) });
        }
        let most_doublings =
            MOST_DOUBLINGS + ((DEFAULT_ACCURACY / microgrid.accuracy).log2() / 2.0).ceil() as u32;
        loop {
            let (levels, mut error) = (self.curves[self.curves.len() - 1].0, error(&self, error_of));
            if microgrid.period >= FEW_STARTS && error > 0.0 {
                let (own, customers) =
                    (exposure.sums(microgrid, self.finest()), microgrid.consumer_weights().sum::<f64>());
                let yardsticks = whole.unwrap_or(own).map(|sum| sum.max(NEGLIGIBLE));
                let [count, hours] =
                    luck(exposure, self.last_three()).map(|luck| luck * customers * microgrid.success);
                let least = worst_share(own.map(|sum| sum * LEAST_ERROR / (levels - 1) as f64), yardsticks);
                error = error.hypot(worst_share([count, hours, 0.0], yardsticks)).max(least);
            }
            let is_last = self.curves.len() > most_doublings as usize || levels >= limits::BATTERY_LEVELS;
            if is_last
                || (error <= tolerance && (whole.is_some() || self.has_converged(separations, tolerance)))
            {
                let [_, middle, fine] = self.last_three();
                return Ok(Refined {
                    curves: Arc::new(fine.extrapolated(middle, microgrid)),
                    levels: Some(levels),
                    error,
                });
            }
            self.curves.push(self.at(2 * levels - 1, true)?);
        }
    }
}
