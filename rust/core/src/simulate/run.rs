//! Rounds of events until the standard errors are small enough.

use super::replicates::{REPLICATES, Replicates};
use crate::indices::assessment::Assessment;
use crate::indices::means::PartResult;
use crate::indices::system::{Indices, Totals};
use crate::islands::Islanding;
use crate::limits::HOURS_PER_YEAR;
use crate::network::Id;
use crate::restoration::Figures;
use crate::study::Study;
use crate::{Control, Error, Result, threads};
use std::sync::Arc;

const FIRST_ROUND: u64 = 256;

#[derive(Clone, Copy, Debug)]
pub struct SimulationPlan {
    pub seed: u64,
    /// The run ends when SAIFI, SAIDI and ENS, of the system and of each microgrid, have this relative standard
    /// error, or when each island has had `max_events` events.
    pub relative_error: f64,
    pub max_events: u64,
}

pub struct Simulation {
    pub assessment: Assessment,
    pub standard_error: Indices,
    pub microgrid_errors: Vec<(Id, Indices)>,
    /// Of each island.
    pub events: u64,
    /// The largest among the indices that the run watches.
    pub relative_error: f64,
}

pub fn simulate(
    study: &Study,
    mode: Islanding,
    plan: SimulationPlan,
    control: &Control,
) -> Result<Simulation> {
    if !(plan.relative_error > 0.0 && plan.relative_error.is_finite()) {
        return Err(Error::argument(
            "relative_error",
            format!("must be above 0, not {}", plan.relative_error),
        ));
    }
    let mut by_part = study
        .compiled
        .layout
        .numbers()
        .map(|number| Replicates::new(study, number, mode, control))
        .collect::<Result<Vec<_>>>()?;
    let random_islands: usize = by_part.iter().map(Replicates::random_islands).sum();
    let most = plan.max_events.div_ceil(REPLICATES as u64).max(1);
    let (mut done, mut batch) = (0, FIRST_ROUND.min(most));
    loop {
        control.expect(random_islands * REPLICATES * batch as usize);
        let rounds =
            threads::try_map(&by_part, |part| part.next_round(mode, (plan.seed, done), batch, control))?;
        by_part.iter_mut().zip(rounds).for_each(|(part, sums)| (part.pooled, part.consumers) = sums);
        done += batch;
        let mut simulation = summarize(study, &by_part, mode, done);
        let excess = simulation.relative_error / plan.relative_error;
        if excess <= 1.0 || done >= most {
            simulation.events *= u64::from(random_islands > 0);
            return Ok(simulation);
        }
        batch = ((done as f64 * (excess * excess - 1.0).clamp(0.1, 31.0)) as u64).clamp(1, most - done);
    }
}

fn summarize(study: &Study, by_part: &[Replicates], mode: Islanding, done: u64) -> Simulation {
    let of_part = |part: &Replicates| {
        let mean = part.result(study, mode, 0..REPLICATES, done);
        let totals = |result: &PartResult| -> Vec<Totals> {
            [result.totals]
                .into_iter()
                .chain(
                    part.microgrids.iter().map(|microgrid| result.totals_of(microgrid.loads.iter().copied())),
                )
                .collect()
        };
        let replicate = |r: usize| {
            if part.random_islands() == 0 {
                totals(&mean)
            } else {
                totals(&part.result(study, mode, r..r + 1, done))
            }
        };
        let replicates: Vec<Vec<Totals>> = (0..REPLICATES).map(replicate).collect();
        (Arc::new(mean), replicates)
    };
    let (parts, replicates): (Vec<_>, Vec<_>) = threads::map(by_part, of_part).into_iter().unzip();
    let mut system = [Totals::default(); REPLICATES];
    let (mut microgrid_errors, mut relative_error) = (Vec::new(), 0.0f64);
    for (part, replicates) in by_part.iter().zip(&replicates) {
        system.iter_mut().zip(replicates).for_each(|(sum, totals)| sum.add(totals[0]));
        for (index, microgrid) in part.microgrids.iter().enumerate() {
            let (errors, relative) = standard_errors(
                &replicates.iter().map(|totals| totals[index + 1]).collect::<Vec<_>>(),
                false,
            );
            microgrid_errors.push((part.circuit.island_name(microgrid.island).clone(), errors));
            relative_error = relative_error.max(relative);
        }
    }
    let assessment = Assessment::new(study.compiled.store.rows.clone(), mode, parts);
    let (standard_error, relative) = standard_errors(&system, assessment.system.cost.is_some());
    Simulation {
        assessment,
        standard_error,
        microgrid_errors,
        events: done * REPLICATES as u64,
        relative_error: relative_error.max(relative),
    }
}

/// The standard errors of the replicates' mean indices, and the largest relative one of SAIFI, SAIDI and ENS.
fn standard_errors(replicates: &[Totals], is_priced: bool) -> (Indices, f64) {
    let count = replicates.len() as f64;
    let mean = replicates.iter().map(|totals| totals.sums).sum::<Figures>() * (1.0 / count);
    let error = |value: &dyn Fn(Figures) -> f64| {
        // Measured from the first replicate, so that equal ones give exactly zero.
        let offsets = || replicates.iter().map(|totals| value(totals.sums) - value(replicates[0].sums));
        let centre = offsets().sum::<f64>() / count;
        (offsets().map(|offset| (offset - centre).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt()
    };
    let sums = Figures {
        interruptions: error(&|f| f.interruptions),
        outage_h: error(&|f| f.outage_h),
        momentary: error(&|f| f.momentary),
        ens_kwh: error(&|f| f.ens_kwh),
        cost: error(&|f| f.cost),
    };
    let errors = Totals { customers: replicates[0].customers, sums }.indices(is_priced);
    let caidi_h = (mean.interruptions > 0.0).then(|| {
        error(&|f| f.outage_h - mean.outage_h / mean.interruptions * f.interruptions) / mean.interruptions
    });
    let relative = [
        (sums.interruptions, mean.interruptions),
        (sums.outage_h, mean.outage_h),
        (sums.ens_kwh, mean.ens_kwh),
    ];
    let worst = relative
        .into_iter()
        .filter(|pair| pair.1 > 0.0)
        .map(|(error, mean)| error / mean)
        .fold(0.0, f64::max);
    (
        Indices { caidi_h, asai: errors.saidi_h.map(|hours| hours / HOURS_PER_YEAR), customers: 0, ..errors },
        worst,
    )
}
