//! A seeded Monte Carlo of the islands, as a cross-check on the chains.
//!
//! It draws weather, outages and paths one by one and keeps the battery's energy continuous; it uses none of
//! the distributions or programmes of the other modules. Faults enter by their rates, which need no sampling.
//! Independent replicates each go through the network pass, and their spread gives the standard errors.

mod draw;
mod microgrid;
mod pooled;

use crate::indices::assessment::Assessment;
use crate::indices::means::PartResult;
use crate::indices::system::{Indices, Totals};
use crate::islands::Islanding;
use crate::islands::connected::ConnectedMicrogrid;
use crate::islands::pooled::pool::NestedIslands;
use crate::islands::pooled_curves::adequacy_methods;
use crate::islands::service::Service;
use crate::limits::HOURS_PER_YEAR;
use crate::network::{Circuit, Id, Method, members};
use crate::restoration::{Adequacy, Figures};
use crate::study::Study;
use crate::{Control, Error, Result, fingerprint, threads};
use microgrid::Simulator;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use std::sync::Arc;

const REPLICATES: usize = 64;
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

/// The sums of each replicate for one part's islands.
struct Replicates<'a> {
    number: u32,
    circuit: Circuit<'a>,
    microgrids: Vec<ConnectedMicrogrid>,
    /// By island and replicate.
    pooled: Vec<Vec<[f64; 3]>>,
    /// By site, replicate and consumer.
    consumers: Vec<Vec<Vec<Figures>>>,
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
                .chain(part.microgrids.iter().map(|site| result.totals_of(site.loads.iter().copied())))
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
        for (index, site) in part.microgrids.iter().enumerate() {
            let (errors, relative) =
                standard_errors(&replicates.iter().map(|totals| totals[index + 1]).collect::<Vec<_>>());
            microgrid_errors.push((part.circuit.island_name(site.island).clone(), errors));
            relative_error = relative_error.max(relative);
        }
    }
    let (standard_error, relative) = standard_errors(&system);
    let assessment = Assessment::new(study.compiled.store.rows.clone(), mode, parts);
    Simulation {
        assessment,
        standard_error,
        microgrid_errors,
        events: done * REPLICATES as u64,
        relative_error: relative_error.max(relative),
    }
}

/// The standard errors of the replicates' mean indices, and the largest relative one of SAIFI, SAIDI and ENS.
fn standard_errors(replicates: &[Totals]) -> (Indices, f64) {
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
    };
    let errors = Totals { customers: replicates[0].customers, sums }.indices();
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

type Sums = (Vec<Vec<[f64; 3]>>, Vec<Vec<Vec<Figures>>>);

impl<'a> Replicates<'a> {
    fn new(study: &'a Study, number: u32, mode: Islanding, control: &Control) -> Result<Self> {
        let part = study.compiled.layout.part(number);
        let circuit = study.compiled.circuit(part);
        let islands = || part.islands.iter().filter(|_| mode != Islanding::Off);
        let members = members(part);
        let sites = islands().enumerate().filter(|(_, site)| site.method == Method::Microgrid);
        let microgrids = sites
            .map(|(island, _)| {
                ConnectedMicrogrid::new(circuit, island, &members[island], mode, &study.caches, control)
            })
            .collect::<Result<Vec<_>>>()?;
        let pooled = islands()
            .map(|site| {
                vec![
                    [0.0; 3];
                    if matches!(site.method, Method::Static | Method::Markov) { REPLICATES } else { 0 }
                ]
            })
            .collect();
        let consumers = microgrids
            .iter()
            .map(|site| vec![vec![Figures::default(); site.loads.len()]; REPLICATES])
            .collect();
        Ok(Self { number, circuit, microgrids, pooled, consumers })
    }

    fn random_islands(&self) -> usize {
        self.microgrids.len() + self.pooled.iter().filter(|sums| !sums.is_empty()).count()
    }

    /// The sums after `batch` more events in each replicate. Random streams depend on `stream`, the island and
    /// the replicate, never on the threads.
    fn next_round(&self, mode: Islanding, stream: (u64, u64), batch: u64, control: &Control) -> Result<Sums> {
        let replicates: Vec<usize> = (0..REPLICATES).collect();
        let random = |island: usize, replicate: usize| {
            let name = self.circuit.island_name(island);
            Random::seed_from_u64(fingerprint::of(&(stream, name, replicate)) as u64)
        };
        let mut pooled = self.pooled.clone();
        let is_wanted: Vec<bool> = pooled.iter().map(|sums| !sums.is_empty()).collect();
        if is_wanted.contains(&true) {
            let methods = adequacy_methods(self.circuit, mode)?;
            let drawn = NestedIslands::new(self.circuit.store, self.circuit.part).map_pools(
                &is_wanted,
                |island, pool| {
                    let sampler = pooled::Sampler::new(
                        pool,
                        methods[island].expect("only computed islands are wanted"),
                    );
                    threads::try_map(&replicates, |&r| {
                        sampler.add_events(self.pooled[island][r], batch, &mut random(island, r), control)
                    })
                },
            )?;
            drawn.into_iter().for_each(|(island, sums)| pooled[island] = sums);
        }
        let of_site = |(site, sums): (&ConnectedMicrogrid, &Vec<Vec<Figures>>)| {
            let simulator = Simulator::new(site, mode != Islanding::Full);
            threads::try_map(&replicates, |&r| {
                simulator.add_events(sums[r].clone(), batch, &mut random(site.island, r), control)
            })
        };
        Ok((pooled, self.microgrids.iter().zip(&self.consumers).map(of_site).collect::<Result<_>>()?))
    }

    /// The part's result from the mean of some replicates.
    fn result(
        &self,
        study: &Study,
        mode: Islanding,
        replicates: std::ops::Range<usize>,
        done: u64,
    ) -> PartResult {
        let share = 1.0 / (done as f64 * replicates.len() as f64);
        let mut service = Service::given(self.circuit, mode);
        for (outcome, sums) in
            service.islands.iter_mut().zip(&self.pooled).filter(|(_, sums)| !sums.is_empty())
        {
            let [poa, poar, poad] = [0, 1, 2]
                .map(|index| share * sums[replicates.clone()].iter().map(|sum| sum[index]).sum::<f64>());
            outcome.adequacy = Adequacy { poa, poar, poad };
        }
        for (site, sums) in self.microgrids.iter().zip(&self.consumers) {
            let mean = |consumer: usize| {
                sums[replicates.clone()].iter().map(|sums| sums[consumer]).sum::<Figures>() * share
            };
            service.add_microgrid(site, (0..site.loads.len()).map(mean));
        }
        study.result_with(self.number, service)
    }
}
