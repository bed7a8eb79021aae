//! A microgrid in its network: the events that it meets, and its cached run.

use super::microgrid::{Curves, Event, Exposure, Microgrid, Solved, Storage, best_storage, solve};
use super::{IslandCaches, Islanding};
use crate::network::{Battery, Circuit, Compiled, Members, Method, Part};
use crate::restoration::walk::LoadWalk;
use crate::{Control, Problem, Result, fingerprint, limits};
use std::sync::Arc;

pub(crate) struct MicrogridRun {
    pub model: Microgrid,
    pub curves: Arc<Curves>,
    /// Of the events at the microgrid's own switch.
    pub exposure: Exposure,
    pub levels: Option<usize>,
    pub error: f64,
}

/// Loads that meet the same events.
pub(crate) struct Group {
    pub events: Vec<Event>,
    pub exposure: Exposure,
}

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
pub(crate) fn group_zone(part: &Part, top: u32, zone: u32) -> u32 {
    let has_tie_below = |zone: &u32| part.ties.iter().any(|tie| part.is_at_or_below(tie.zone, *zone));
    part.way_up(zone).take_while(|&zone| zone != top).find(has_tie_below).unwrap_or(top)
}

pub(super) fn storage_choices(model: &Microgrid, batteries: &[Battery]) -> Vec<Storage> {
    Storage::choices(batteries, model.step_h, if batteries.len() > 1 { model.peak_kw() } else { 0.0 })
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
        let (Circuit { store, part, substation }, name) = (circuit, circuit.island_name(island));
        let (top, walk) = (part.islands[island].zone, LoadWalk::new(part, substation));
        let (mut model, loads) = Microgrid::of(store, part, &part.islands[island], members);
        let mut zones = vec![top];
        let mut group_of = |&index: &u32| {
            let zone = group_zone(part, top, part.loads[index].zone);
            zones.iter().position(|&known| known == zone).unwrap_or_else(|| {
                zones.push(zone);
                zones.len() - 1
            })
        };
        let group_of_load = loads.iter().map(&mut group_of).collect();
        let group = |zone: u32| {
            let events = Exposure::events(&walk, zone);
            if let Some(event) = events
                .iter()
                .find(|e| mode == Islanding::Full && e.steps(model.step_h) > limits::HORIZON_STEPS)
            {
                let message = format!(
                    "a fault islands it for {} h, which is more than the limit of {} steps",
                    event.restore_h,
                    limits::HORIZON_STEPS
                );
                return Err(Problem::new("islands", name, "", message).into());
            }
            Ok(Group { exposure: Exposure::of(&events, model.step_h, mode != Islanding::Full), events })
        };
        let groups: Vec<Group> = zones.into_iter().map(group).collect::<Result<_>>()?;
        let choices = storage_choices(&model, &members.battery_rows(&store.rows, part));
        let mut best = 0;
        if choices.len() > 1 {
            let exposure = &groups[0].exposure;
            let key = fingerprint::of(&(&model, &choices, exposure));
            best = match caches.storage.with(name, key, |known| *known) {
                Some(known) => known,
                None => best_storage(&model, &choices, 0..model.period, exposure, control)
                    .map_err(|error| error.at("islands", name))?,
            };
            caches.storage.with(name, key, |known| *known = Some(best));
        }
        model.storage = choices.get(best).copied();
        Ok(Self { island, model, loads, group_of_load, groups })
    }

    pub fn run(
        &self,
        circuit: Circuit,
        mode: Islanding,
        caches: &IslandCaches,
        control: &Control,
    ) -> Result<MicrogridRun> {
        let (name, key) = (circuit.island_name(self.island), fingerprint::of(&self.model));
        let Group { events, exposure, .. } = &self.groups[0];
        let cached = |levels: usize, run: &dyn Fn() -> Result<Curves>| {
            let is_usable =
                |known: &&(usize, Arc<Curves>)| known.0 == levels && known.1.steps >= exposure.steps();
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
        };
        let solved = solve(&self.model, events, mode != Islanding::Full, exposure.steps(), control, cached);
        let Solved { curves, levels, error } = solved.map_err(|error| error.at("islands", name))?;
        Ok(MicrogridRun { model: self.model.clone(), curves, exposure: exposure.clone(), levels, error })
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
