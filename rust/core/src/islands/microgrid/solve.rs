//! Divides a microgrid's events between the chain and the sampler, by what each costs, and sums up their errors.
//!
//! The chain costs the same for every age and every case of forced outages, however unlikely. So it takes the young
//! events of the likely cases, and the sampler the rest; or all, if the chain would need more states than its levels.

use super::exposure::{alike_for_all, worst_share};
use super::refine::Grids;
use super::sampler::{Rest, Sampled, Sampling};
use super::{Curves, Exposure, Memo, Microgrid, Runner};
use crate::islands::separation::{Lengths, Separation, outlasting};
use crate::network::DEFAULT_ACCURACY;
use crate::restoration::Figures;
use crate::{Control, Result, fingerprint};
use std::sync::Arc;

/// Shares of the accuracy: the hours that are first cut off the tail, and those if that was too many.
const CUTS: [f64; 2] = [1.0 / 300.0, 1.0 / 4000.0];
/// The tail counts against at least this share of the indices without the island, since no cut is small beside nothing.
const TAIL_YARDSTICK: f64 = 1e-3;
/// With more cases of forced outages than this, the chain takes only that of none, if that is as likely as the next.
const MOST_CASES: usize = 4;
const LIKELY: f64 = 0.2;
/// The ages that the chain takes of random repairs: it costs no less for fewer.
const HEAD: usize = super::engine::LANE_GROUP;
/// Steps of single events: those that an engine without levels takes on whole, those that the sampler may take at
/// the default accuracy, and those that cost about as much as a chain.
const EXACT_STEPS: usize = 2_000_000;
const SAMPLER_STEPS: f64 = 4e8;
const CHAIN_STEPS: f64 = 2e7;
/// The sampler aims this far below its tolerance, since it goes by rounded lengths.
const MARGIN: f64 = 0.85;

/// Relative errors of a microgrid's SAIFI, SAIDI and ENS, whichever is largest.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Precision {
    /// `None` if the result needs no levels.
    pub battery_levels: Option<usize>,
    pub discretization_error: f64,
    /// None unless the sampler was used. Its error is three standard errors.
    pub sampled_events: u64,
    pub sampling_error: f64,
    /// A bound on what follows the last step that events are followed for.
    pub tail_error: f64,
    /// Of all three.
    pub error: f64,
}

pub(crate) struct Solved {
    pub curves: Arc<Curves>,
    pub exposure: Exposure,
    pub precision: Precision,
}

/// `is_frozen` keeps every event in its first step.
pub(crate) fn solve(
    microgrid: &Microgrid,
    separations: &[Separation],
    is_frozen: bool,
    memo: &dyn Memo,
    control: &Control,
) -> Result<Solved> {
    let problem = |lengths: Lengths| {
        let exposure = Exposure::of(separations, microgrid.step_h, lengths.steps);
        Problem { microgrid, separations, lengths, exposure, memo, control }
    };
    if is_frozen {
        return problem(Lengths::exactly(1)).solved(false);
    }
    let [first, second] =
        CUTS.map(|cut| move || Lengths::of(separations, microgrid.step_h, cut * microgrid.accuracy));
    let solved = problem(first()).solved(true)?;
    if solved.precision.tail_error <= microgrid.accuracy / 4.0 {
        Ok(solved)
    } else {
        problem(second()).solved(true)
    }
}

/// What the chain leaves to the sampler, if anything; `None` for the chain if it takes nothing.
pub(super) fn division<'a>(
    microgrid: &'a Microgrid,
    lengths: &Lengths,
) -> (Option<Runner<'a>>, Option<Rest>) {
    let all_sampled = (None, Some(Rest::default()));
    if microgrid.has_memory() {
        return all_sampled;
    }
    let mut runner = Runner::new(microgrid);
    let with_outages =
        runner.needs_levels() && microgrid.battery_levels.is_none() && runner.cases() > MOST_CASES;
    if with_outages && microgrid.chance_of_no_outage() < LIKELY {
        return all_sampled;
    }
    if with_outages {
        runner = runner.without_outages();
    }
    let is_cheap = !runner.needs_levels() && runner.cases() * microgrid.period * lengths.steps <= EXACT_STEPS;
    let head = if is_cheap { lengths.steps } else { HEAD.max(lengths.fixed_steps).min(lengths.steps) };
    (Some(runner), (with_outages || head < lengths.steps).then_some(Rest { head, with_outages }))
}

/// A sampling to the microgrid's accuracy, or to a share of it.
pub(crate) fn sampling(microgrid: &Microgrid, lengths: Lengths, rest: Rest, share: f64) -> Sampling {
    let budget = SAMPLER_STEPS * (DEFAULT_ACCURACY / microgrid.accuracy).powi(2);
    Sampling {
        lengths,
        rest,
        start: None,
        tolerance: MARGIN * share * microgrid.accuracy,
        budget,
        may_give_up: false,
    }
}

struct Problem<'a> {
    microgrid: &'a Microgrid,
    separations: &'a [Separation],
    lengths: Lengths,
    exposure: Exposure,
    memo: &'a dyn Memo,
    control: &'a Control,
}

impl Problem<'_> {
    fn sampled(&self, sampling: Sampling, chained: Option<&Curves>) -> Result<Arc<Sampled>> {
        self.memo.sampled(fingerprint::of(&sampling), &|| sampling.run(self.microgrid, chained, self.control))
    }

    /// At a coarse accuracy the sampler alone is quicker than levels, unless outages are rare.
    fn roughly(&self) -> Result<Option<Arc<Sampled>>> {
        let microgrid = self.microgrid;
        if microgrid.accuracy < 2.0 * DEFAULT_ACCURACY || microgrid.battery_levels.is_some() {
            return Ok(None);
        }
        let whole = sampling(microgrid, self.lengths.clone(), Rest::default(), 1.0);
        let sampled = self.sampled(Sampling { budget: CHAIN_STEPS, may_give_up: true, ..whole }, None)?;
        Ok(Some(sampled).filter(|sampled| sampled.is_within_tolerance))
    }

    fn solved(self, has_tail: bool) -> Result<Solved> {
        let (microgrid, mut precision) = (self.microgrid, Precision::default());
        let (runner, rest) = division(microgrid, &self.lengths);
        let mut sampled =
            if runner.as_ref().is_some_and(Runner::needs_levels) { self.roughly()? } else { None };
        let (head, mut chained) = (rest.map_or(self.lengths.steps, |rest| rest.head), None);
        let sample = |share: f64, chained: Option<&Curves>| {
            rest.map(|rest| self.sampled(sampling(microgrid, self.lengths.clone(), rest, share), chained))
                .transpose()
        };
        match &runner {
            _ if sampled.is_some() => {}
            None => sampled = sample(1.0, None)?,
            Some(runner) => {
                // The two errors are independent, and add up as squares.
                let share = if rest.is_some() && runner.needs_levels() { 0.7 } else { 1.0 };
                let grids = Grids::first(runner, head, self.memo, self.control)?;
                sampled = sample(share, Some(grids.finest()))?;
                let whole = sampled.as_ref().map(|rest| rest.curves.joined(Some(grids.finest()), head));
                let yardsticks = whole.map(|curves| self.exposure.yardsticks(microgrid, &curves, 0.0));
                let refined = grids.refined(
                    self.separations,
                    &self.exposure,
                    yardsticks,
                    share * microgrid.accuracy,
                )?;
                (precision.battery_levels, precision.discretization_error) = (refined.levels, refined.error);
                chained = Some(refined.curves);
            }
        }
        let curves = match &sampled {
            Some(sampled) => Arc::new(sampled.curves.joined(chained.as_deref(), head)),
            None => chained.expect("what is not sampled is chained"),
        };
        let yardsticks = |least_share| self.exposure.yardsticks(microgrid, &curves, least_share);
        if let Some(sampled) = sampled {
            precision.sampled_events = sampled.events;
            precision.sampling_error = sampled.error(microgrid, &self.exposure, yardsticks(0.0));
        }
        if has_tail {
            // At worst, all events that are not dark by then go dark at once.
            let (interruptions, outage_h) =
                outlasting(self.separations, self.lengths.steps as f64 * microgrid.step_h);
            let lit = (1.0 - curves.tail(microgrid.blackout())[self.lengths.steps - 1]).max(0.0);
            let later = Figures { interruptions, outage_h, ..Figures::default() } * (lit * microgrid.success);
            precision.tail_error = worst_share(alike_for_all(microgrid, later), yardsticks(TAIL_YARDSTICK));
        }
        precision.error =
            precision.discretization_error.hypot(precision.sampling_error) + precision.tail_error;
        Ok(Solved { curves, exposure: self.exposure, precision })
    }
}
