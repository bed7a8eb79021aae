//! Assesses plans on the whole model, as edits of a few copies of the study.

use super::catalogue::{Catalogue, Plan};
use super::frontier::{Assessed, Frontier};
use crate::islands::Islanding;
use crate::network::{Compiled, Method};
use crate::planning::request::Objective;
use crate::study::Study;
use crate::{Control, Error, Result, threads};
use std::sync::Mutex;

/// Each takes a fixed share of a batch, so that no figure depends on the threads.
const COPIES: usize = 4;
/// The least work that a copy is given.
const WORTH_SHARING: f64 = 2_000.0;
/// A copy that has so few plans to assess, and differs in so few measures, does it from where it is.
const FEW_PLANS: usize = 2;
const FEW_MEASURES: usize = 4;
/// How much longer a part takes if it needs switching plans, or has islands to work out.
const SLOWNESS: f64 = 40.0;

/// A study, and the plan that it has.
struct WorkingCopy(Study, Plan);

impl WorkingCopy {
    fn move_to(
        &mut self,
        catalogue: &Catalogue,
        plan: &[u32],
        mode: Islanding,
        control: &Control,
    ) -> Result<()> {
        if self.1 != plan {
            self.0.apply(catalogue.edits(&self.1, plan))?;
            self.1 = plan.to_vec();
        }
        self.0.assess(mode, control).map(drop)
    }
}

pub(super) struct Trials<'a> {
    pub catalogue: &'a Catalogue<'a>,
    pub objective: Objective,
    pub mode: Islanding,
    pub frontier: Frontier,
    /// Of one trial, roughly in points of the tree.
    pub work: f64,
    pub count: u64,
    copies: Vec<Mutex<WorkingCopy>>,
}

/// Of the part that a random measure lies in, and of summing all parts.
fn work_of(network: &Compiled, mode: Islanding) -> f64 {
    let (mut points, mut squares, mut parts) = (0.0, 0.0, 0.0);
    for part in network.layout.parts() {
        let has_islands =
            mode != Islanding::Off && part.islands.iter().any(|site| site.method != Method::Given);
        let (own, slowness) =
            (part.points.len() as f64, if part.is_planned() || has_islands { SLOWNESS } else { 1.0 });
        (points, squares, parts) = (points + own, squares + own * own * slowness, parts + 1.0);
    }
    60.0 + squares / points + parts
}

impl<'a> Trials<'a> {
    /// With the empty plan on its frontier.
    pub fn new(
        study: &Study,
        catalogue: &'a Catalogue,
        (objective, mode): (Objective, Islanding),
        control: &Control,
    ) -> Result<Self> {
        let system = study.assess(mode, control)?.system;
        let (mut frontier, work) = (Frontier::default(), work_of(&study.compiled, mode));
        frontier.offer(&Assessed {
            plan: Plan::new(),
            newest: None,
            spent: 0.0,
            value: objective.of(&system),
            outage_cost: system.cost,
        });
        let copies = vec![Mutex::new(WorkingCopy(study.clone(), Plan::new()))];
        Ok(Self { catalogue, objective, mode, frontier, work, count: 0, copies })
    }

    /// The study with a plan, assessed.
    pub fn study_with(&mut self, plan: &[u32], control: &Control) -> Result<&Study> {
        let copy = self.copies[0].get_mut().expect("a panic has ended the search");
        copy.move_to(self.catalogue, plan, self.mode, control)?;
        Ok(&copy.0)
    }

    /// Assesses plans that differ little from `base`. `None` for one that the model refuses.
    pub fn assess(
        &mut self,
        base: &[u32],
        plans: Vec<Plan>,
        control: &Control,
    ) -> Result<Vec<Option<Assessed>>> {
        let shares = ((plans.len() as f64 * self.work / WORTH_SHARING) as usize)
            .clamp(1, COPIES.min(plans.len()).max(1));
        while self.copies.len() < shares {
            let copy = WorkingCopy(self.study_with(base, control)?.clone(), base.to_vec());
            self.copies.push(Mutex::new(copy));
        }
        let Self { catalogue, objective, mode, .. } = *self;
        let jobs = Vec::from_iter(self.copies.iter().zip(plans.chunks(plans.len().div_ceil(shares).max(1))));
        let assessed = threads::try_map(&jobs, |(copy, plans)| {
            let copy = &mut *copy.lock().expect("each job has its own");
            let shared = copy.1.iter().filter(|own| base.binary_search(own).is_ok()).count();
            if plans.len() > FEW_PLANS || copy.1.len() + base.len() - 2 * shared > FEW_MEASURES {
                copy.move_to(catalogue, base, mode, control)?;
            }
            let assess = |plan: &Plan| {
                control.check()?;
                match copy
                    .0
                    .what_if(catalogue.edits(&copy.1, plan), |study| Ok(study.assess(mode, control)?.system))
                {
                    Ok(system) => {
                        let (spent, value) = (catalogue.cost(plan), objective.of(&system));
                        let newest = plan.iter().copied().find(|own| base.binary_search(own).is_err());
                        Ok(Some(Assessed {
                            plan: plan.clone(),
                            newest,
                            spent,
                            value,
                            outage_cost: system.cost,
                        }))
                    }
                    Err(Error::Input(_)) => Ok(None),
                    Err(cancelled) => Err(cancelled),
                }
            };
            plans.iter().map(assess).collect::<Result<Vec<_>>>()
        })?;
        self.count += plans.len() as u64;
        Ok(assessed.into_iter().flatten().collect())
    }

    /// The same, and offers them to the frontier. Returns each one's value, and whether it was taken.
    pub fn offer(&mut self, base: &[u32], plans: Vec<Plan>, control: &Control) -> Result<Vec<(f64, bool)>> {
        let assessed = self.assess(base, plans, control)?;
        let offer = |own: Option<Assessed>| {
            own.map_or((f64::INFINITY, false), |own| (own.value, self.frontier.offer(&own)))
        };
        Ok(assessed.into_iter().map(offer).collect())
    }
}
