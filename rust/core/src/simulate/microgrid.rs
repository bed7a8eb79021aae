//! Islanding events of a microgrid, dispatched step by step with a continuous state of charge.

use crate::islands::connected::ConnectedMicrogrid;
use crate::islands::microgrid::Microgrid;
use crate::islands::separation::{Event, Separation};
use crate::restoration::Figures;
use crate::supply::draw::{ModelWalk, POLL, Random, Scores, Sky, weighted};
use crate::supply::{SAME_POWER, Shape};
use crate::{Control, Result, limits};
use rand::RngExt;
use rand::distr::{Distribution, weighted::WeightedIndex};

pub(super) struct Simulator<'a> {
    connected: &'a ConnectedMicrogrid,
    /// After this many steps an event stays as it is.
    most_steps: usize,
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
    /// By unit, if it has `levels` or a `chain`; and the consumers that have, each with its scale for ENS.
    unit_walks: Vec<Option<ModelWalk<'a>>>,
    load_walks: Vec<(usize, ModelWalk<'a>, f64)>,
}

/// The units in service at one age of an event, by what they follow.
#[derive(Default)]
struct Fleet<'a> {
    /// By unit: the steps that it runs for. And the next age at which one stops.
    lives: Vec<usize>,
    next_stop: usize,
    firm_kw: f64,
    profiles: Vec<(&'a [f64], f64)>,
    in_sun: Vec<(&'a Shape, f64)>,
    in_wind: Vec<(&'a Shape, f64)>,
    modelled: Vec<(usize, &'a ModelWalk<'a>)>,
}

/// What else one event carries along.
struct Draws {
    scores: Scores,
    unit_states: Vec<Option<usize>>,
    /// Each with the demand in it.
    load_states: Vec<(Option<usize>, f64)>,
    needs_kw: Vec<f64>,
}

/// Sums over events: hours in each state, what ending in it changes in the counts, and each consumer's lost energy.
struct EventSums {
    by_state: Vec<Figures>,
    unserved_kwh: Vec<f64>,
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
        let loads = model.consumers.iter().enumerate();
        Self {
            connected,
            most_steps: if is_frozen { 1 } else { limits::HORIZON_STEPS },
            sky: Sky::new(&model.weather, model.step_h),
            needs_kw,
            demand_kw: (0..model.period)
                .flat_map(|step| model.consumers.iter().map(move |load| load.demand_kw(step)))
                .collect(),
            cut: (0..=model.blackout())
                .flat_map(|state| model.consumers.iter().map(move |load| load.cut_in(state)))
                .collect(),
            is_daylight: (0..model.period).map(|step| model.is_daylight(step)).collect(),
            floors: (0..=model.blackout()).map(floor_of).collect(),
            starts: model.fault_weights.as_ref().map(|weights| weighted(weights.values.iter().copied())),
            unit_walks: model.units.iter().map(|unit| ModelWalk::of(&unit.shape)).collect(),
            load_walks: loads
                .filter_map(|(index, load)| {
                    Some((index, ModelWalk::of(load.model.as_ref()?)?, load.ens_scale()))
                })
                .collect(),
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
        let can_fail = (0..model.units.len()).any(|unit| model.can_fail(unit));
        let mut fleet = Fleet::default();
        let (unit_states, load_states) =
            (vec![None; model.units.len()], vec![(None, 0.0); self.load_walks.len()]);
        let mut draws = Draws { scores: None, unit_states, load_states, needs_kw: Vec::new() };
        self.draw_fleet(&mut fleet, random);
        for (index, group) in
            self.connected.groups.iter().enumerate().filter(|(_, group)| group.frozen.rate > 0.0)
        {
            let rates = || group.separations.iter().map(|own| own.fault.rate);
            let (choice, rate) = (weighted(rates()), rates().sum::<f64>());
            let means: Vec<Option<Event>> =
                group.separations.iter().map(Separation::with_mean_repair).collect();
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
                let chosen = choice.sample(random);
                let (separation, repair) =
                    (&group.separations[chosen], group.separations[chosen].fault.repair);
                let event = match repair.is_fixed() {
                    true => means[chosen],
                    false => {
                        separation.with_repair(repair.at_score_h(rand_distr::StandardNormal.sample(random)))
                    }
                };
                if let Some(event) = event {
                    certain += event.onset.certain(event.start_h, event.is_momentary);
                    self.follow(&event, &mut fleet, &mut draws, random, &mut totals);
                }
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
                    * rate;
            }
        }
        control.advance(count as usize);
        Ok(sums)
    }

    fn draw_fleet<'b>(&'b self, fleet: &mut Fleet<'b>, random: &mut Random) {
        let model = &self.connected.model;
        fleet.lives.clear();
        for (unit, endurance) in model.units.iter().zip(&model.endurances) {
            let mut life =
                if random.random::<f64>() < unit.outage.probability() { 0 } else { endurance.fuel_steps };
            if endurance.running_chance < 1.0 {
                life =
                    life.min(((1.0 - random.random::<f64>()).ln() / endurance.running_chance.ln()) as usize);
            }
            fleet.lives.push(life);
        }
        self.muster(fleet, 0);
    }

    /// Lists the units that run at an age.
    fn muster<'b>(&'b self, fleet: &mut Fleet<'b>, age: usize) {
        (fleet.firm_kw, fleet.next_stop) = (0.0, usize::MAX);
        fleet.profiles.clear();
        fleet.in_sun.clear();
        fleet.in_wind.clear();
        fleet.modelled.clear();
        for (index, unit) in
            self.connected.model.units.iter().enumerate().filter(|unit| fleet.lives[unit.0] > age)
        {
            fleet.next_stop = fleet.next_stop.min(fleet.lives[index]);
            match &unit.shape {
                Shape::Firm => fleet.firm_kw += unit.size,
                Shape::Profile(series) => fleet.profiles.push((&series.values, unit.size)),
                Shape::Sun(_) => fleet.in_sun.push((&unit.shape, unit.size)),
                Shape::Wind(_) => fleet.in_wind.push((&unit.shape, unit.size)),
                Shape::Levels(_) | Shape::Chain(_) => {
                    fleet.modelled.extend(self.unit_walks[index].iter().map(|walk| (index, walk)))
                }
            }
        }
    }

    #[inline]
    fn generation_kw(&self, fleet: &Fleet, step: usize, draws: &mut Draws, random: &mut Random) -> f64 {
        self.sky.advance(&mut draws.scores, random);
        let mut sum_kw =
            fleet.firm_kw + fleet.profiles.iter().map(|(values, size)| size * values[step]).sum::<f64>();
        if let Some(solar) =
            self.sky.weather.solar.as_ref().filter(|_| self.is_daylight[step] && !fleet.in_sun.is_empty())
        {
            let share = self.sky.sun(draws.scores, random);
            sum_kw += fleet.in_sun.iter().map(|(shape, size)| size * shape.in_sun(share, solar)).sum::<f64>();
        }
        if !fleet.in_wind.is_empty() {
            let speed_m_s = self.sky.wind_m_s(draws.scores, random);
            sum_kw += fleet.in_wind.iter().map(|(shape, size)| size * shape.in_wind(speed_m_s)).sum::<f64>();
        }
        sum_kw
            + fleet
                .modelled
                .iter()
                .map(|(unit, walk)| walk.next_kw(&mut draws.unit_states[*unit], random))
                .sum::<f64>()
    }

    /// By state, with the demand that is drawn for this step.
    #[inline]
    fn needs_kw<'b>(&'b self, step: usize, draws: &'b mut Draws, random: &mut Random) -> &'b [f64] {
        let model = &self.connected.model;
        let known_kw = &self.needs_kw[step * model.blackout()..][..model.blackout()];
        if self.load_walks.is_empty() {
            return known_kw;
        }
        known_kw.clone_into(&mut draws.needs_kw);
        for ((consumer, walk, _), (state, demand_kw)) in self.load_walks.iter().zip(&mut draws.load_states) {
            *demand_kw = walk.next_kw(state, random);
            for (need_kw, cut) in draws.needs_kw.iter_mut().zip(self.cut.chunks(model.consumers.len())) {
                *need_kw += (1.0 - cut[*consumer]) * *demand_kw * model.demand_factor * (1.0 - SAME_POWER);
            }
        }
        &draws.needs_kw
    }

    fn follow<'b>(
        &'b self,
        event: &Event,
        fleet: &mut Fleet<'b>,
        draws: &mut Draws,
        random: &mut Random,
        totals: &mut EventSums,
    ) {
        let model: &Microgrid = &self.connected.model;
        let (blackout, steps, storage) =
            (model.blackout(), event.steps(model.step_h).min(self.most_steps), model.storage.as_ref());
        let mut step = match &self.starts {
            Some(choice) => choice.sample(random),
            None => random.random_range(0..model.period as u32) as usize,
        };
        let initial_kwh = storage.map(|storage| storage.initial_kwh_at(step));
        let mut energy_kwh =
            initial_kwh.map_or(0.0, |(low, high)| low + random.random::<f64>() * (high - low));
        let (kw_per_kwh, discharge_kw) =
            storage.map_or((0.0, 0.0), |storage| (1.0 / storage.drawn_h, storage.discharge_kw));
        draws.scores = None;
        draws.unit_states.iter_mut().for_each(|state| *state = None);
        draws.load_states.iter_mut().for_each(|state| state.0 = None);
        let mut state = 0;
        for age in 0..steps {
            if age == fleet.next_stop {
                self.muster(fleet, age);
            }
            let generation_kw =
                if state < blackout { self.generation_kw(fleet, step, draws, random) } else { 0.0 };
            let needs_kw = self.needs_kw(step, draws, random);
            if state < blackout {
                let available_kw = generation_kw + discharge_kw.min(energy_kwh * kw_per_kwh);
                // Needs fall from state to state, so counting finds the first that is met, without a branch.
                state = needs_kw
                    .iter()
                    .filter(|&&need_kw| available_kw < need_kw)
                    .count()
                    .max(self.floors[state]);
                if let (Some(storage), Some(need_kw)) = (storage, needs_kw.get(state)) {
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
                for (&(consumer, _, scale), (_, drawn_kw)) in self.load_walks.iter().zip(&draws.load_states) {
                    totals.unserved_kwh[consumer] += cut[consumer] * scale * drawn_kw * hours;
                }
            }
            step = if step + 1 == model.period { 0 } else { step + 1 };
        }
        totals.by_state[state] += event.onset.on_failure(event.is_momentary);
    }
}
