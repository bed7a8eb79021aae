//! A microgrid in its network: the events that it meets, and its cached run.

use super::cache::Version;
use super::microgrid::{Curves, Exposure, Memo, Microgrid, Sampled, Solved, Storage, best_storage, solve};
use super::separation::{Lengths, Separation};
use super::{IslandCaches, Islanding};
use crate::network::{Battery, Circuit, Compiled, Delays, Id, Members, Method, Part, Store};
use crate::restoration::walk::LoadWalk;
use crate::restoration::{Cover, Figures};
use crate::supply::Outdoors;
use crate::{Control, Problem, Result, fingerprint, limits};
use std::sync::Arc;

/// Sampled results kept of each version of a microgrid: for both modes, both cuts of the tail, and a what-if.
const SAMPLES_KEPT: usize = 6;
/// Unlike batteries are compared over all but this share of the hours in the island.
const TRIAL_CUT_SHARE: f64 = 0.01;

pub(crate) struct MicrogridRun {
    pub model: Microgrid,
    /// Those at the microgrid's own switch, which `solved` is for.
    pub separations: Vec<Separation>,
    pub solved: Solved,
}

impl MicrogridRun {
    pub fn exposure_to(&self, separations: &[Separation]) -> Exposure {
        Exposure::of(separations, self.model.step_h, self.solved.exposure.steps())
    }

    pub fn figures(&self, exposure: &Exposure, consumer: usize) -> Figures {
        exposure.figures(&self.model, &self.solved.curves, consumer)
    }

    /// As if it were a pooled island that only this consumer is in.
    pub fn supply_cover(&self, consumer: usize) -> Cover {
        let lost = self.solved.curves.tail(self.model.consumers[consumer].interrupted_from());
        self.cover(|age| lost[age])
    }

    /// The same for the share of these consumers' energy.
    pub fn energy_cover(&self, consumers: &[usize]) -> Cover {
        let sum = |of: &dyn Fn(usize) -> f64| consumers.iter().map(|&consumer| of(consumer)).sum::<f64>();
        let average_kw = sum(&|consumer| self.model.consumers[consumer].average_kw).max(f64::MIN_POSITIVE);
        self.cover(|age| sum(&|consumer| self.solved.curves.unserved_kw(consumer)[age]) / average_kw)
    }

    fn cover(&self, lost_at: impl Fn(usize) -> f64) -> Cover {
        let kept: Vec<f64> = (0..self.solved.exposure.steps()).map(|age| 1.0 - lost_at(age)).collect();
        Cover::by_age(&kept, self.model.step_h, self.model.success)
    }
}

/// Loads that meet the same events.
pub(crate) struct Group {
    pub separations: Vec<Separation>,
    /// Of one step, which is enough for their rate and for their figures without the island.
    pub frozen: Exposure,
}

pub(crate) struct ConnectedMicrogrid {
    /// Index into `part.islands`.
    pub island: usize,
    pub model: Microgrid,
    /// For each consumer: its index into `part.loads`, and its group.
    pub loads: Vec<u32>,
    pub group_of_load: Vec<usize>,
    /// The first is that of the microgrid's own zone. Only a tie or a plan's cut inside it makes others.
    pub groups: Vec<Group>,
}

/// The zone whose islanding events a load in the microgrid at `top` shares.
pub(crate) fn group_zone(part: &Part, delays: &Delays, top: u32, zone: u32) -> u32 {
    let differs = |&zone: &u32| part.has_tie_below(zone) || delays.splits_at(zone);
    part.way_up(zone).take_while(|&zone| zone != top).find(differs).unwrap_or(top)
}

pub(super) fn storage_choices(store: &Store, model: &Microgrid, batteries: &[Battery]) -> Vec<Storage> {
    Storage::choices(Storage::each(store, batteries), if batteries.len() > 1 { model.peak_kw() } else { 0.0 })
}

impl ConnectedMicrogrid {
    pub fn new(
        circuit: Circuit,
        island: usize,
        members: &Members,
        mode: Islanding,
        caches: &IslandCaches,
        control: &Control,
    ) -> Result<Self> {
        let (Circuit { store, part, .. }, name) = (circuit, circuit.island_name(island));
        let (top, walk) = (part.islands[island].zone, LoadWalk::of(circuit));
        let (mut model, loads) = Microgrid::of(store, part, &part.islands[island], members);
        let mut zones = vec![top];
        let mut group_of = |&index: &u32| {
            let zone = group_zone(part, circuit.delays, top, part.loads[index].zone);
            zones.iter().position(|&known| known == zone).unwrap_or_else(|| {
                zones.push(zone);
                zones.len() - 1
            })
        };
        let group_of_load = loads.iter().map(&mut group_of).collect();
        let group = |zone: u32| {
            let separations = Separation::all(&walk, zone, island as u32);
            let mut means = separations.iter().filter_map(Separation::with_mean_repair);
            if let Some(event) =
                means.find(|e| mode == Islanding::Full && e.steps(model.step_h) > limits::HORIZON_STEPS)
            {
                let message = format!(
                    "a fault islands it for {} h, which is more than the limit of {} steps",
                    event.restore_h,
                    limits::HORIZON_STEPS
                );
                return Err(Problem::new("islands", name, "", message).into());
            }
            Ok(Group { frozen: Exposure::of(&separations, model.step_h, 1), separations })
        };
        let groups: Vec<Group> = zones.into_iter().map(group).collect::<Result<_>>()?;
        let mut choices = storage_choices(store, &model, &members.battery_rows(&store.rows, part));
        if choices.len() > 1 {
            let separations = &groups[0].separations;
            let lengths = match mode {
                Islanding::Full => Lengths::of(separations, model.step_h, TRIAL_CUT_SHARE),
                _ => Lengths::exactly(1),
            };
            let exposure = Exposure::of(separations, model.step_h, lengths.steps);
            let key = fingerprint::of(&(&model, &choices, &exposure));
            let best = match caches.storage.with(name, key, |known| *known) {
                Some(known) => known,
                None => best_storage(&model, &choices, None, (&lengths, &exposure), control)
                    .map_err(|error| error.at("islands", name))?,
            };
            caches.storage.with(name, key, |known| *known = Some(best));
            choices.swap(0, best);
        }
        model.storage = choices.into_iter().next();
        Ok(Self { island, model, loads, group_of_load, groups })
    }

    /// The defaults that flatter it, each as the field that lifts it.
    pub fn rests_on(&self) -> Vec<&'static str> {
        let (model, separations) = (&self.model, &self.groups[0].separations);
        let is_independent = |kind: Outdoors| {
            kind.persistence(&model.weather) == 0.0
                && model.units.iter().any(|unit| Outdoors::of(&unit.shape) == Some(kind))
        };
        let fields = [
            (
                "repair_distribution",
                separations.iter().any(|own| own.fault.repair.is_fixed() && !own.are_temporary),
            ),
            ("weather.solar.persistence", is_independent(Outdoors::Sun)),
            ("weather.wind.persistence", is_independent(Outdoors::Wind)),
        ];
        fields.into_iter().filter(|field| field.1 && !separations.is_empty()).map(|field| field.0).collect()
    }

    pub fn run(
        &self,
        circuit: Circuit,
        mode: Islanding,
        caches: &IslandCaches,
        control: &Control,
    ) -> Result<MicrogridRun> {
        let (name, separations) = (circuit.island_name(self.island), self.groups[0].separations.clone());
        let memo = Cached { caches, name, key: fingerprint::of(&self.model) };
        let solved = solve(&self.model, &separations, mode != Islanding::Full, &memo, control)
            .map_err(|error| error.at("islands", name))?;
        Ok(MicrogridRun { model: self.model.clone(), separations, solved })
    }
}

/// One version of a microgrid in the caches.
struct Cached<'a> {
    caches: &'a IslandCaches,
    name: &'a Id,
    key: u128,
}

impl Memo for Cached<'_> {
    fn chained(&self, levels: usize, steps: usize, run: &dyn Fn() -> Result<Curves>) -> Result<Arc<Curves>> {
        let Self { caches, name, key } = *self;
        let is_usable = |known: &&(usize, Arc<Curves>)| known.0 == levels && known.1.steps >= steps;
        let known =
            caches.curves.with(name, key, |version| version.by_levels.iter().find(is_usable).cloned());
        if let Some((_, curves)) = known {
            return Ok(curves);
        }
        let curves = Arc::new(run()?);
        caches.count_run();
        caches.curves.with(name, key, |version| {
            version.by_levels.retain(|known| known.0 != levels);
            version.by_levels.push((levels, curves.clone()));
        });
        Ok(curves)
    }

    fn sampled(&self, asked: u128, run: &dyn Fn() -> Result<Sampled>) -> Result<Arc<Sampled>> {
        let Self { caches, name, key } = *self;
        let find = |version: &mut Version| version.sampled.iter().find(|known| known.0 == asked).cloned();
        let sampled = match caches.curves.with(name, key, find) {
            Some((_, known)) => known,
            None => Arc::new(run().inspect(|_| caches.count_run())?),
        };
        caches.curves.with(name, key, |version| {
            version.sampled.retain(|known| known.0 != asked);
            version.sampled.insert(0, (asked, sampled.clone()));
            version.sampled.truncate(SAMPLES_KEPT);
        });
        Ok(sampled)
    }
}

/// The circuit and the index of the microgrid at a switch.
pub(crate) fn find_microgrid<'a>(network: &'a Compiled, switch: &str) -> Result<(Circuit<'a>, usize)> {
    let found = network.circuits().find_map(|circuit| {
        let is_it = |&island: &usize| {
            circuit.part.islands[island].method == Method::Microgrid && circuit.island_name(island) == switch
        };
        Some((circuit, (0..circuit.part.islands.len()).find(is_it)?))
    });
    found.ok_or_else(|| Problem::new("islands", switch, "switch", "no microgrid is at this switch").into())
}
