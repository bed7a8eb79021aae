//! A study's microgrids: their events, their cached runs, and the operator's question.

use super::assessment::{IslandOutcome, MicrogridResult, MicrogridRun, PartResult};
use super::{Islanding, Study, zone_name};
use crate::islands::microgrid::{Curves, Event, Exposure, Microgrid, Runner, Storage, best_storage, solve};
use crate::network::members::{Members, members};
use crate::network::{Battery, Id, Method, Part, Rows};
use crate::supply::steps_in;
use crate::{Control, Error, Problem, Result, fingerprint, limits};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// One start step is cheap, so the operator's question gets many levels.
const LEVELS_FOR_ONE_START: usize = 1025;

/// The probability that each load is still supplied after each duration in the island.
#[derive(Clone, Debug, Default)]
pub struct Survival {
    pub duration_h: Vec<f64>,
    pub loads: Vec<Id>,
    /// By load, then duration.
    pub probability: Vec<Vec<f64>>,
}

impl Survival {
    fn of(rows: &Rows, part: &Part, loads: &[u32], model: &Microgrid, curves: &Curves, steps: usize) -> Self {
        let lasting =
            |state: usize| curves.tail(state)[..steps].iter().map(|lost| (1.0 - lost).max(0.0)).collect();
        Self {
            duration_h: (1..=steps).map(|step| step as f64 * model.step_h).collect(),
            loads: loads
                .iter()
                .map(|&index| rows.loads[part.loads[index as usize].slot].id.clone())
                .collect(),
            probability: model
                .consumers
                .iter()
                .map(|consumer| lasting(consumer.interrupted_from()))
                .collect(),
        }
    }
}

/// Loads that meet the same events.
pub(crate) struct Group {
    pub zone: u32,
    pub events: Vec<Event>,
    pub exposure: Exposure,
}

/// A microgrid in its network.
pub(crate) struct ConnectedMicrogrid {
    /// Index into `part.islands`.
    pub island: usize,
    pub model: Microgrid,
    /// For each consumer: its index into `part.loads`, and its group.
    pub loads: Vec<u32>,
    pub group_of_load: Vec<usize>,
    /// The first is that of the microgrid's own zone. Only a tie inside the microgrid makes others.
    pub groups: Vec<Group>,
}

/// The zone whose islanding events a load in the microgrid at `top` shares.
pub(super) fn group_zone(part: &Part, top: u32, zone: u32) -> u32 {
    let has_tie_below = |zone: &u32| part.ties.iter().any(|tie| part.is_at_or_below(tie.zone, *zone));
    part.way_up(zone).take_while(|&zone| zone != top).find(has_tie_below).unwrap_or(top)
}

pub(super) fn storage_choices(model: &Microgrid, batteries: &[Battery]) -> Vec<Storage> {
    Storage::choices(batteries, model.step_h, if batteries.len() > 1 { model.peak_kw() } else { 0.0 })
}

impl ConnectedMicrogrid {
    pub fn new(
        study: &Study,
        part: &Part,
        island: usize,
        members: &Members,
        mode: Islanding,
        control: &Control,
    ) -> Result<Self> {
        let top = part.islands[island].zone;
        let (mut model, loads) = Microgrid::of(&study.store, part, &part.islands[island], members);
        let mut zones = vec![top];
        let mut group_of = |&index: &u32| {
            let zone = group_zone(part, top, part.loads[index as usize].zone);
            zones.iter().position(|&known| known == zone).unwrap_or_else(|| {
                zones.push(zone);
                zones.len() - 1
            })
        };
        let group_of_load = loads.iter().map(&mut group_of).collect();
        let group = |zone: u32| {
            let events = Exposure::events(part, study.substation(part), zone);
            if let Some(event) = events
                .iter()
                .find(|e| mode == Islanding::Full && e.steps(model.step_h) > limits::HORIZON_STEPS)
            {
                let message = format!(
                    "a fault islands it for {} h, which is more than the limit of {} steps",
                    event.restore_h,
                    limits::HORIZON_STEPS
                );
                return Err(
                    Problem::new("islands", zone_name(&study.store.rows, part, top), "", message).into()
                );
            }
            Ok(Group { zone, exposure: Exposure::of(&events, model.step_h, mode != Islanding::Full), events })
        };
        let groups: Vec<Group> = zones.into_iter().map(group).collect::<Result<_>>()?;
        let choices = storage_choices(&model, &members.battery_rows(&study.store.rows, part));
        let mut best = 0;
        if choices.len() > 1 {
            let (name, exposure) = (zone_name(&study.store.rows, part, top), &groups[0].exposure);
            let key = fingerprint::of(&(&model, &choices, exposure));
            best = match study.storage_cache.with(name, key, |known| *known) {
                Some(known) => known,
                None => best_storage(&model, &choices, 0..model.period, exposure, control)
                    .map_err(|error| error.at("islands", name))?,
            };
            study.storage_cache.with(name, key, |known| *known = Some(best));
        }
        model.storage = choices.get(best).copied();
        Ok(Self { island, model, loads, group_of_load, groups })
    }
}

impl Study {
    pub(super) fn run_microgrid(
        &self,
        part: &Part,
        site: &ConnectedMicrogrid,
        mode: Islanding,
        control: &Control,
    ) -> Result<MicrogridRun> {
        let name = zone_name(&self.store.rows, part, site.groups[0].zone);
        let (key, steps) = (fingerprint::of(&site.model), site.groups[0].exposure.steps());
        let cached = |levels: usize, run: &dyn Fn() -> Result<Curves>| {
            let is_usable =
                |resolution: &&(usize, Arc<Curves>)| resolution.0 == levels && resolution.1.steps >= steps;
            if let Some(curves) = self.cache.with(name, key, |version| {
                version.resolutions.iter().find(is_usable).map(|resolution| resolution.1.clone())
            }) {
                return Ok(curves);
            }
            let curves = Arc::new(run()?);
            self.counters.island_runs.fetch_add(1, Relaxed);
            self.cache.with(name, key, |version| {
                version.resolutions.retain(|resolution| resolution.0 != levels);
                version.resolutions.push((levels, curves.clone()));
            });
            Ok(curves)
        };
        let solved =
            solve(&site.model, &site.groups[0].events, mode != Islanding::Full, steps, control, cached);
        let crate::islands::microgrid::Solved { curves, levels, error } =
            solved.map_err(|error| error.at("islands", name))?;
        Ok(MicrogridRun {
            model: site.model.clone(),
            curves,
            exposure: site.groups[0].exposure.clone(),
            steps,
            levels,
            error,
        })
    }

    /// The part and the index of the microgrid at a switch.
    pub(crate) fn find_microgrid(&self, switch: &str) -> Result<(&Arc<Part>, usize)> {
        let is_it = |part: &Part, site: &crate::network::IslandSite| {
            site.method == Method::Microgrid && zone_name(&self.store.rows, part, site.zone) == switch
        };
        let found = self
            .parts()
            .find_map(|part| Some((part, part.islands.iter().position(|site| is_it(part, site))?)));
        found
            .ok_or_else(|| Problem::new("islands", switch, "switch", "no microgrid is at this switch").into())
    }

    /// If the microgrid at `switch` islands at the start of `step` of the profiles, how likely each of its loads
    /// is to last for up to `hours`. `state_of_charge` is a share of capacity; `None` keeps `initial_soc`.
    pub fn survival(
        &self,
        switch: &str,
        step: usize,
        state_of_charge: Option<f64>,
        hours: f64,
        control: &Control,
    ) -> Result<Survival> {
        let (part, island) = self.find_microgrid(switch)?;
        let members = members(part).swap_remove(island);
        let (mut model, loads) = Microgrid::of(&self.store, part, &part.islands[island], &members);
        let mut batteries = members.battery_rows(&self.store.rows, part);
        let steps = steps_in(hours, model.step_h);
        if !(hours > 0.0 && steps <= limits::HORIZON_STEPS) {
            return Err(Error::argument(
                "hours",
                format!("must be above 0 and at most {} steps, not {hours}", limits::HORIZON_STEPS),
            ));
        }
        if let Some(share) = state_of_charge {
            let sum = |value: fn(&Battery) -> f64| batteries.iter().map(value).sum::<f64>();
            let lowest = sum(|b| b.min_kwh) / sum(|b| b.capacity_kwh).max(f64::MIN_POSITIVE);
            if !(lowest - 1e-9..=1.0).contains(&share) {
                return Err(Error::argument(
                    "state_of_charge",
                    format!("must be a share of capacity from {lowest} to 1, not {share}"),
                ));
            }
            batteries.iter_mut().for_each(|battery| battery.initial_soc = (share, share));
        }
        let (choices, start) = (storage_choices(&model, &batteries), step % model.period);
        let mut best = 0;
        if choices.len() > 1 {
            let exposure = Exposure::of(&[Event::lasting(hours)], model.step_h, false);
            best = best_storage(&model, &choices, start..start + 1, &exposure, control)
                .map_err(|error| error.at("islands", switch))?;
        }
        model.storage = choices.get(best).copied();
        let runner = Runner::new(&model);
        let levels =
            if runner.needs_levels() { model.battery_levels.unwrap_or(LEVELS_FOR_ONE_START) } else { 0 };
        let curves = runner
            .run(start..start + 1, steps, levels, false, control)
            .map_err(|error| error.at("islands", switch))?;
        let mut survival = Survival::of(&self.store.rows, part, &loads, &model, &curves, steps);
        survival.duration_h[steps - 1] = hours;
        Ok(survival)
    }
}

pub(super) fn describe(rows: &Rows, result: &PartResult, outcome: &IslandOutcome) -> MicrogridResult {
    let indices = result.totals_of(outcome.loads.iter().copied()).indices();
    let Some(MicrogridRun { model, curves, exposure, steps, levels, error }) = &outcome.run else {
        return MicrogridResult { indices, ..MicrogridResult::default() };
    };
    let mut cell_weights = vec![0.0; 24 * model.months()];
    (0..model.period).for_each(|step| cell_weights[model.calendar_cell(step)] += model.start_weight(step));
    let per_event = |(by_age, &weight): (&[f64], &f64)| {
        (weight > 0.0 && exposure.rate > 0.0)
            .then(|| (exposure.certain.outage_h + exposure.weighted_hours(by_age) / weight) / exposure.rate)
    };
    let cells: Vec<Option<f64>> = curves.by_start().zip(&cell_weights).map(per_event).collect();
    MicrogridResult {
        indices,
        battery_levels: *levels,
        discretization_error: *error,
        dropped_probability: curves.dropped,
        lumped_kw: curves.lumped_kw,
        survival: Survival::of(rows, &result.part, &outcome.loads, model, curves, *steps),
        outage_by_start_h: cells.chunks(24).map(<[_]>::to_vec).collect(),
    }
}
