//! Rounds of events in independent replicates, until their spread is small enough.

use super::lanes::{Lanes, TILE};
use super::lattice::Points;
use super::tables::{Rest, Starts};
use super::tile::{Dispatcher, Tally};
use crate::islands::microgrid::exposure::{Sums, worst_share};
use crate::islands::microgrid::{Curves, Exposure, Microgrid};
use crate::islands::separation::Lengths;
use crate::{Control, Error, Result, limits, simd, threads};
use pulp::{Simd, WithSimd};
use std::ops::Range;

const REPLICATES: usize = 16;
/// With that many replicates, 99% of results lie within this many standard errors.
const STANDARD_ERRORS: f64 = 3.0;
/// In each replicate.
const LEAST_EVENTS: f64 = 8192.0;
/// At least one event in 2 to this power is followed to the last age.
const MOST_HALVINGS: u32 = 8;
/// Indices below this share of those without the island get no more events than it would.
const SMALLEST_SHARE: f64 = 1e-4;

/// What to sample, and how well.
#[derive(Clone, Debug)]
pub(crate) struct Sampling {
    pub lengths: Lengths,
    pub rest: Rest,
    /// `None` for all of the period.
    pub start: Option<usize>,
    /// The relative error to reach, within `budget` steps of single events.
    pub tolerance: f64,
    pub budget: f64,
    /// Whether to stop as soon as it is clear that the budget will not do.
    pub may_give_up: bool,
}

pub(crate) struct Sampled {
    /// Of the rest alone.
    pub curves: Curves,
    pub events: u64,
    pub is_within_tolerance: bool,
    /// By replicate and age, how far it is from the mean: in the weighted customers interrupted, in the power
    /// unserved, and in the chance of a blackout.
    offsets: Vec<[Vec<f32>; 3]>,
}

impl Sampled {
    /// How far the sums of an exposure can be off, and its hours of blackout.
    fn margins(&self, exposure: &Exposure) -> [f64; 4] {
        let mut squares = [0.0; 4];
        for rows in &self.offsets {
            let [off, unserved_kw, dark] = rows
                .each_ref()
                .map(|row| exposure.lost(&row.iter().map(|&one| one.into()).collect::<Vec<_>>()));
            let offsets = [off.interruptions, off.outage_h, unserved_kw.outage_h, dark.outage_h];
            squares.iter_mut().zip(offsets).for_each(|(sum, offset)| *sum += offset * offset);
        }
        squares.map(|sum| STANDARD_ERRORS * (sum / (REPLICATES * (REPLICATES - 1)) as f64).sqrt())
    }

    /// The relative error that it brings to an exposure's indices.
    pub fn error(&self, microgrid: &Microgrid, exposure: &Exposure, yardsticks: Sums) -> f64 {
        let [interruptions, outage_h, ens_kwh, _] = self.margins(exposure);
        microgrid.success * worst_share([interruptions, outage_h, ens_kwh], yardsticks)
    }
}

impl Sampling {
    /// `chained` are the chain's curves for what it has covered.
    pub fn run(&self, microgrid: &Microgrid, chained: Option<&Curves>, control: &Control) -> Result<Sampled> {
        let (steps, step_h) = (self.lengths.steps, microgrid.step_h);
        let values =
            (microgrid.blackout() + microgrid.consumers.len()) * (microgrid.period + REPLICATES * steps);
        if values > limits::MICROGRID_STATES {
            let most = limits::MICROGRID_STATES;
            let message =
                format!("its shedding states and loads x steps come to {values}; the limit is {most}");
            return Err(Error::argument("shedding", message));
        }
        let typical = Exposure::of(&self.lengths.typical(step_h), step_h, steps);
        let (to_come, reach) = (typical.still_to_come(), self.reach(&typical));
        let starts = Starts { period: microgrid.period, certain: self.start, steps };
        let dispatcher =
            Dispatcher::new(microgrid, starts, self.rest, to_come.partition_point(|&share| share > 0.3));
        let mean_steps: f64 =
            (0..).zip(reach).map(|(rarity, steps)| steps as f64 / f64::from(2 << rarity)).sum();
        let most_repeats = self.budget / (mean_steps * (REPLICATES * starts.tiles() * TILE) as f64);
        let distinct_starts =
            1.0 / dispatcher.start_weights.iter().map(|&w| f64::from(w).powi(2)).sum::<f64>();
        let mut repeats = 0..(LEAST_EVENTS / distinct_starts).ceil().min(1024.0) as usize;
        let empty =
            || Tally { curves: Curves::binned(microgrid, steps, self.rest.head), weights: vec![0.0; steps] };
        let (replicates, mut tallies) = (Vec::from_iter(0..REPLICATES), Vec::<Tally>::new());
        loop {
            let round = |&replicate: &usize| {
                let mut tally = empty();
                let (dispatcher, repeats) = (&dispatcher, repeats.clone());
                simd::dispatch(Round { dispatcher, replicate, repeats, reach, tally: &mut tally, control })?;
                if let Some(earlier) = tallies.get(replicate) {
                    tally.curves.add(&earlier.curves);
                    tally.weights.iter_mut().zip(&earlier.weights).for_each(|(sum, weight)| *sum += weight);
                }
                Ok(tally)
            };
            tallies = threads::try_map(&replicates, round)?;
            let events = (REPLICATES * repeats.end * starts.tiles() * TILE) as u64;
            let sampled = self.summary(microgrid, &tallies, events);
            let excess = self.excess(microgrid, &sampled, chained, &typical);
            // A lattice's error falls faster than the root of its points.
            let (done, wanted) = (repeats.end as f64, repeats.end as f64 * excess.powf(1.5));
            if excess <= 1.0 || done >= most_repeats || (self.may_give_up && wanted > most_repeats) {
                return Ok(Sampled { is_within_tolerance: excess <= 1.0, ..sampled });
            }
            repeats = repeats.end..wanted.clamp(1.2 * done, 4.0 * done).min(most_repeats).ceil() as usize;
        }
    }

    /// For each `k`, the steps that one event in `2^k` is followed for. An age's share of the events goes with the root
    /// of what is still to come, which is about where one more event lowers the variance most.
    fn reach(&self, typical: &Exposure) -> [usize; MOST_HALVINGS as usize + 1] {
        let to_come = typical.still_to_come();
        let first = if self.rest.with_outages { 1.0 } else { to_come[self.rest.head] };
        let mut reach = std::array::from_fn(|rarity| {
            to_come.partition_point(|&share| share >= first * 0.25f64.powi(rarity as i32 + 1))
        });
        reach[MOST_HALVINGS as usize] = self.lengths.steps;
        reach
    }

    /// The error over the tolerance. The loads that last longest may be twice as far off as the indices.
    fn excess(
        &self,
        microgrid: &Microgrid,
        sampled: &Sampled,
        chained: Option<&Curves>,
        typical: &Exposure,
    ) -> f64 {
        let curves = sampled.curves.joined(chained, self.rest.head);
        let yardsticks = typical.yardsticks(microgrid, &curves, SMALLEST_SHARE);
        let mean_h = yardsticks[1] / microgrid.consumer_weights().sum::<f64>().max(1.0);
        let dark_h = typical.weighted_hours(curves.tail(microgrid.blackout())).max(0.2 * mean_h);
        let of_blackouts = 0.5 * sampled.margins(typical)[3] / dark_h;
        sampled.error(microgrid, typical, yardsticks).max(of_blackouts) / self.tolerance
    }

    fn summary(&self, microgrid: &Microgrid, tallies: &[Tally], events: u64) -> Sampled {
        let (steps, mut curves) = (self.lengths.steps, tallies[0].curves.clone());
        tallies[1..].iter().for_each(|tally| curves.add(&tally.curves));
        let weights: Vec<f64> =
            (0..steps).map(|age| tallies.iter().map(|tally| tally.weights[age]).sum()).collect();
        // Dividing by the weights that were drawn, not those expected, takes their own noise out.
        let scale = |age: usize| {
            let probability = if age < self.rest.head { 1.0 - microgrid.chance_of_no_outage() } else { 1.0 };
            if weights[age] > 0.0 { probability / weights[age] } else { 0.0 }
        };
        let scales: Vec<f64> = (0..steps).map(scale).collect();
        let whole = rows_of(microgrid, &curves);
        let offsets = tallies.iter().map(|tally| {
            let own = rows_of(microgrid, &tally.curves);
            [0, 1, 2].map(|row| {
                let expected =
                    |age: usize| whole[row][age] * tally.weights[age] / weights[age].max(f64::MIN_POSITIVE);
                (0..steps)
                    .map(|age| ((own[row][age] - expected(age)) * scales[age] * REPLICATES as f64) as f32)
                    .collect()
            })
        });
        let offsets = offsets.collect();
        curves.scale(&scales);
        curves.hold_from(
            self.rest.head + weights[self.rest.head.min(steps)..].partition_point(|&weight| weight > 0.0),
        );
        Sampled { curves, events, is_within_tolerance: false, offsets }
    }
}

/// Those of `Sampled::offsets`.
fn rows_of(microgrid: &Microgrid, curves: &Curves) -> [Vec<f64>; 3] {
    let (mut interrupted, mut unserved_kw) = (vec![0.0; curves.steps], vec![0.0; curves.steps]);
    for (index, (load, weight)) in microgrid.consumers.iter().zip(microgrid.consumer_weights()).enumerate() {
        interrupted
            .iter_mut()
            .zip(curves.tail(load.interrupted_from()))
            .for_each(|(sum, tail)| *sum += weight * tail);
        unserved_kw.iter_mut().zip(curves.unserved_kw(index)).for_each(|(sum, kw)| *sum += kw);
    }
    [interrupted, unserved_kw, curves.tail(microgrid.blackout()).to_vec()]
}

/// One replicate's `repeats` of every tile, compiled once for each kind of vector.
struct Round<'a> {
    dispatcher: &'a Dispatcher<'a>,
    replicate: usize,
    repeats: Range<usize>,
    reach: [usize; MOST_HALVINGS as usize + 1],
    tally: &'a mut Tally,
    control: &'a Control,
}

impl WithSimd for Round<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Self { dispatcher, replicate, repeats, reach, tally, control } = self;
        let (starts, mut scratch) = (dispatcher.starts, dispatcher.scratch(tally.curves.bin_ends.len()));
        for (tile, weights) in dispatcher.start_weights.chunks(TILE).enumerate() {
            let mut longest = 0;
            for repeat in repeats.clone().filter(|_| weights.iter().any(|&weight| weight > 0.0)) {
                control.check()?;
                // Between them, the replicates take every tile equally often to each age.
                let rarity = (tile + repeat + 17 * replicate).trailing_zeros().min(MOST_HALVINGS);
                let (steps, points) =
                    (reach[rarity as usize], Points::new(replicate, repeat * starts.tiles() + tile));
                dispatcher.follow(simd, (tile, points), steps, &mut scratch, tally);
                longest = longest.max(steps);
            }
            let cells = &dispatcher.calendar_cells[tile * TILE..][..TILE];
            let reached = 1 + tally.curves.bin_ends.partition_point(|&end| end < longest);
            file_by_start(&mut scratch.by_start[..reached], cells, &mut tally.curves);
        }
        Ok(())
    }
}

/// Moves a tile's shares, by bin of ages, to the calendar cells of its lanes. Kept apart as `Lookup::fetch` is.
#[inline(never)]
fn file_by_start(shares: &mut [Lanes], cells: &[usize], curves: &mut Curves) {
    for (lane, cell) in cells.iter().enumerate() {
        let sums = curves.by_start[cell * curves.bin_ends.len()..].iter_mut();
        sums.zip(&*shares).for_each(|(sum, shares)| *sum += f64::from(shares[lane]));
    }
    shares.fill(Lanes::ZEROS);
}
