//! Islanding events of a microgrid, dispatched step by step with a continuous state of charge.

use super::draw::{Random, Sky, weighted};
use crate::islands::connected::ConnectedMicrogrid;
use crate::islands::microgrid::{Event, Microgrid};
use crate::restoration::Figures;
use crate::supply::Shape;
use crate::{Control, Result};
use rand::RngExt;
use rand::distr::{Distribution, weighted::WeightedIndex};

/// Events between two looks at the control.
pub(super) const POLL: u64 = 1024;

pub(super) struct Simulator<'a> {
    connected: &'a ConnectedMicrogrid,
    is_frozen: bool,
    sky: Sky<'a>,
    /// By step of the period: the need of each state, and whether the sun is up.
    needs_kw: Vec<f64>,
    is_daylight: Vec<bool>,
    /// By step and consumer; and by state and consumer, the share of that which is cut.
    demand_kw: Vec<f64>,
    cut: Vec<f64>,
    /// The floor of each state, blackout included.
    floors: Vec<usize>,
    starts: Option<WeightedIndex<f64>>,
    /// By unit, if it has `levels`.
    levels: Vec<Option<WeightedIndex<f64>>>,
}

/// The units in service in one event, by what they follow.
#[derive(Default)]
struct Fleet<'a> {
    firm_kw: f64,
    profiles: Vec<(&'a [f64], f64)>,
    in_sun: Vec<(&'a Shape, f64)>,
    in_wind: Vec<(&'a Shape, f64)>,
    levels: Vec<(&'a [f64], &'a WeightedIndex<f64>)>,
}

impl<'a> Simulator<'a> {
    pub fn new(connected: &'a ConnectedMicrogrid, is_frozen: bool) -> Self {
        let model = &connected.model;
        let mut needs_kw = vec![0.0; model.period * model.blackout()];
        needs_kw
            .chunks_exact_mut(model.blackout())
            .enumerate()
            .for_each(|(step, needs_kw)| model.needs_kw(step, needs_kw));
        let floor_of = |state: usize| {
            (0..=state).rfind(|&lower| *model.is_floor.get(lower).unwrap_or(&true)).unwrap_or(0)
        };
        let levels_of = |shape: &Shape| {
            if let Shape::Levels(levels) = shape {
                Some(weighted(levels.probability.iter().copied()))
            } else {
                None
            }
        };
        Self {
            connected,
            is_frozen,
            sky: Sky::new(&model.weather),
            needs_kw,
            demand_kw: (0..model.period)
                .flat_map(|step| model.consumers.iter().map(move |load| load.demand_kw(step)))
                .collect(),
            cut: (0..=model.blackout())
                .flat_map(|state| {
                    model
                        .consumers
                        .iter()
                        .map(move |load| load.cuts.iter().filter(|cut| cut.0 <= state).map(|cut| cut.1).sum())
                })
                .collect(),
            is_daylight: (0..model.period).map(|step| model.is_daylight(step)).collect(),
            floors: (0..=model.blackout()).map(floor_of).collect(),
            starts: model.fault_weights.as_ref().map(|weights| weighted(weights.values.iter().copied())),
            levels: model.units.iter().map(|unit| levels_of(&unit.shape)).collect(),
        }
    }

    /// Adds to each consumer's `sums` its yearly figures as each of `count` random events estimates them.
    pub fn add_events(
        &self,
        mut sums: Vec<Figures>,
        count: u64,
        random: &mut Random,
        control: &Control,
    ) -> Result<Vec<Figures>> {
        let model = &self.connected.model;
        let can_fail = model.units.iter().any(|unit| unit.outage.probability() > 0.0);
        let mut fleet = Fleet::default();
        self.draw_fleet(&mut fleet, random);
        for (index, group) in
            self.connected.groups.iter().enumerate().filter(|(_, group)| !group.events.is_empty())
        {
            let choice = weighted(group.events.iter().map(|event| event.rate));
            let mut totals = EventSums {
                by_state: vec![Figures::default(); model.blackout() + 1],
                unserved_kwh: vec![0.0; model.consumers.len()],
            };
            let mut certain = Figures::default();
            for number in 0..count {
                if number % POLL == 0 {
                    control.check()?;
                }
                if can_fail {
                    self.draw_fleet(&mut fleet, random);
                }
                let event = &group.events[choice.sample(random)];
                certain += event.onset.certain(event.start_h, event.is_momentary);
                self.follow(event, &fleet, random, &mut totals);
            }
            for (consumer, load) in model
                .consumers
                .iter()
                .enumerate()
                .filter(|(consumer, _)| self.connected.group_of_load[*consumer] == index)
            {
                let lost: Figures = totals.by_state[load.interrupted_from()..].iter().copied().sum();
                sums[consumer] += (certain.with_demand(load.average_kw)
                    + Figures { ens_kwh: totals.unserved_kwh[consumer], ..lost })
                    * group.exposure.rate;
            }
        }
        control.advance(count as usize);
        Ok(sums)
    }

    fn draw_fleet<'b>(&'b self, fleet: &mut Fleet<'b>, random: &mut Random) {
        fleet.firm_kw = 0.0;
        fleet.profiles.clear();
        fleet.in_sun.clear();
        fleet.in_wind.clear();
        fleet.levels.clear();
        for (unit, levels) in self.connected.model.units.iter().zip(&self.levels) {
            match &unit.shape {
                _ if random.random::<f64>() < unit.outage.probability() => {}
                Shape::Firm => fleet.firm_kw += unit.size,
                Shape::Profile(series) => fleet.profiles.push((&series.values, unit.size)),
                Shape::Sun(_) => fleet.in_sun.push((&unit.shape, unit.size)),
                Shape::Wind(_) => fleet.in_wind.push((&unit.shape, unit.size)),
                Shape::Levels(model) => {
                    fleet.levels.extend(levels.as_ref().map(|choice| (&model.kw[..], choice)))
                }
                Shape::Chain(_) => unreachable!("a microgrid has no chains"),
            }
        }
    }

    #[inline]
    fn generation_kw(&self, fleet: &Fleet, step: usize, random: &mut Random) -> f64 {
        let mut sum_kw =
            fleet.firm_kw + fleet.profiles.iter().map(|(values, size)| size * values[step]).sum::<f64>();
        if let Some(solar) =
            self.sky.weather.solar.as_ref().filter(|_| self.is_daylight[step] && !fleet.in_sun.is_empty())
        {
            let share = self.sky.sun(random);
            sum_kw += fleet.in_sun.iter().map(|(shape, size)| size * shape.in_sun(share, solar)).sum::<f64>();
        }
        if !fleet.in_wind.is_empty() {
            let speed_m_s = self.sky.wind_m_s(random);
            sum_kw += fleet.in_wind.iter().map(|(shape, size)| size * shape.in_wind(speed_m_s)).sum::<f64>();
        }
        sum_kw + fleet.levels.iter().map(|(kw, choice)| kw[choice.sample(random)]).sum::<f64>()
    }

    fn follow(&self, event: &Event, fleet: &Fleet, random: &mut Random, totals: &mut EventSums) {
        let model: &Microgrid = &self.connected.model;
        let (blackout, steps) =
            (model.blackout(), if self.is_frozen { 1 } else { event.steps(model.step_h) });
        let mut step = match &self.starts {
            Some(choice) => choice.sample(random),
            None => random.random_range(0..model.period as u32) as usize,
        };
        let mut energy_kwh = model
            .storage
            .map_or(0.0, |s| s.initial_kwh.0 + random.random::<f64>() * (s.initial_kwh.1 - s.initial_kwh.0));
        let (kw_per_kwh, discharge_kw) =
            model.storage.map_or((0.0, 0.0), |storage| (1.0 / storage.drawn_h, storage.discharge_kw));
        let mut state = 0;
        for age in 0..steps {
            if state < blackout {
                let generation_kw = self.generation_kw(fleet, step, random);
                let needs_kw = &self.needs_kw[step * blackout..][..blackout];
                let available_kw = generation_kw + discharge_kw.min(energy_kwh * kw_per_kwh);
                // Needs fall from state to state, so counting finds the first that is met, without a branch.
                state = needs_kw
                    .iter()
                    .filter(|&&need_kw| available_kw < need_kw)
                    .count()
                    .max(self.floors[state]);
                if let (Some(storage), Some(need_kw)) = (&model.storage, needs_kw.get(state)) {
                    energy_kwh = (energy_kwh + storage.change_kwh(generation_kw - need_kw))
                        .min(storage.usable_kwh)
                        .max(0.0);
                }
            }
            if state > 0 && !event.is_momentary {
                let hours = if age + 1 == steps {
                    event.restore_h - event.start_h - age as f64 * model.step_h
                } else {
                    model.step_h
                };
                totals.by_state[state].outage_h += hours;
                let count = totals.unserved_kwh.len();
                let (cut, demand_kw) =
                    (&self.cut[state * count..][..count], &self.demand_kw[step * count..][..count]);
                for consumer in 0..count {
                    totals.unserved_kwh[consumer] += cut[consumer] * demand_kw[consumer] * hours;
                }
            }
            step = if step + 1 == model.period { 0 } else { step + 1 };
        }
        totals.by_state[state] += event.onset.on_failure(event.is_momentary);
    }
}

/// Sums over events: hours in each state, what ending in it changes in the counts, and each consumer's lost energy.
struct EventSums {
    by_state: Vec<Figures>,
    unserved_kwh: Vec<f64>,
}
