//! The sums of each replicate for one part's islands.

use super::microgrid::Simulator;
use crate::indices::means::PartResult;
use crate::islands::Islanding;
use crate::islands::connected::ConnectedMicrogrid;
use crate::islands::pooled::paths::{PathSums, Paths};
use crate::islands::pooled::pool::NestedIslands;
use crate::islands::pooled_curves::{PooledPlan, pooled_plans};
use crate::islands::service::Service;
use crate::network::{Circuit, Method, members};
use crate::restoration::Figures;
use crate::study::Study;
use crate::supply::draw::Random;
use crate::{Control, Result, fingerprint, threads};
use rand::SeedableRng;

pub(super) const REPLICATES: usize = 64;

pub(super) struct Replicates<'a> {
    number: u32,
    pub circuit: Circuit<'a>,
    pub microgrids: Vec<ConnectedMicrogrid>,
    /// By island; and the next by replicate too.
    plans: Vec<Option<PooledPlan<'a>>>,
    pub pooled: Vec<Vec<PathSums>>,
    /// By microgrid, replicate and consumer.
    pub consumers: Vec<Vec<Vec<Figures>>>,
}

type Sums = (Vec<Vec<PathSums>>, Vec<Vec<Vec<Figures>>>);

impl<'a> Replicates<'a> {
    pub fn new(study: &'a Study, number: u32, mode: Islanding, control: &Control) -> Result<Self> {
        let part = study.compiled.layout.part(number);
        let circuit = study.circuit(number, control)?;
        let islands = || part.islands.iter().filter(|_| mode != Islanding::Off);
        let members = members(part);
        let sites = islands().enumerate().filter(|(_, site)| site.method == Method::Microgrid);
        let microgrids = sites
            .map(|(island, _)| {
                ConnectedMicrogrid::new(circuit, island, &members[island], mode, &study.caches, control)
            })
            .collect::<Result<Vec<_>>>()?;
        let plans = if mode == Islanding::Off { Vec::new() } else { pooled_plans(circuit, mode)? };
        let pooled =
            plans.iter().map(|plan| vec![PathSums::default(); plan.map_or(0, |_| REPLICATES)]).collect();
        let consumers = microgrids
            .iter()
            .map(|microgrid| vec![vec![Figures::default(); microgrid.loads.len()]; REPLICATES])
            .collect();
        Ok(Self { number, circuit, microgrids, plans, pooled, consumers })
    }

    pub fn random_islands(&self) -> usize {
        self.microgrids.len() + self.pooled.iter().filter(|sums| !sums.is_empty()).count()
    }

    /// The sums after `batch` more events in each replicate. Random streams depend on `stream`, the island and
    /// the replicate, never on the threads.
    pub fn next_round(
        &self,
        mode: Islanding,
        stream: (u64, u64),
        batch: u64,
        control: &Control,
    ) -> Result<Sums> {
        let replicates: Vec<usize> = (0..REPLICATES).collect();
        let random = |island: usize, replicate: usize| {
            let name = self.circuit.island_name(island);
            Random::seed_from_u64(fingerprint::of(&(stream, name, replicate)) as u64)
        };
        let mut pooled = self.pooled.clone();
        let is_wanted: Vec<bool> = pooled.iter().map(|sums| !sums.is_empty()).collect();
        if is_wanted.contains(&true) {
            let drawn = NestedIslands::new(self.circuit.store, self.circuit.part).map_pools(
                &is_wanted,
                |island, pool| {
                    let paths = Paths::new(
                        pool,
                        self.plans[island].expect("only computed islands are wanted").method,
                    );
                    threads::try_map(&replicates, |&r| {
                        paths.add_events(
                            self.pooled[island][r].clone(),
                            batch,
                            &mut random(island, r),
                            control,
                        )
                    })
                },
            )?;
            drawn.into_iter().for_each(|(island, sums)| pooled[island] = sums);
        }
        let of_microgrid = |(microgrid, sums): (&ConnectedMicrogrid, &Vec<Vec<Figures>>)| {
            let simulator = Simulator::new(microgrid, mode != Islanding::Full);
            threads::try_map(&replicates, |&r| {
                simulator.add_events(sums[r].clone(), batch, &mut random(microgrid.island, r), control)
            })
        };
        Ok((pooled, self.microgrids.iter().zip(&self.consumers).map(of_microgrid).collect::<Result<_>>()?))
    }

    /// The part's result from the mean of some replicates.
    pub fn result(
        &self,
        study: &Study,
        mode: Islanding,
        replicates: std::ops::Range<usize>,
        done: u64,
    ) -> PartResult {
        let share = 1.0 / (done as f64 * replicates.len() as f64);
        let mut service = Service::given(self.circuit, mode);
        for (island, (plan, sums)) in self.plans.iter().zip(&self.pooled).enumerate() {
            if let Some(plan) = *plan {
                service.add_pooled(
                    self.circuit,
                    island,
                    plan,
                    &PathSums::curve(&sums[replicates.clone()], done, None),
                );
            }
        }
        for (microgrid, sums) in self.microgrids.iter().zip(&self.consumers) {
            let mean = |consumer: usize| {
                let formed =
                    sums[replicates.clone()].iter().map(|sums| sums[consumer]).sum::<Figures>() * share;
                let group = &microgrid.groups[microgrid.group_of_load[consumer]];
                group.frozen.with_failures_to_form(&microgrid.model, consumer, formed)
            };
            service.add_microgrid(microgrid, (0..microgrid.loads.len()).map(mean));
        }
        study.result_with(self.number, self.circuit, service)
    }
}
