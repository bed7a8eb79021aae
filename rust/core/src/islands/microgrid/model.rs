//! One microgrid, apart from its network.

use super::Storage;
use crate::network::Members;
use crate::network::{Generator, IslandSite, Part, Series, Store, Table, Weather};
use crate::supply::{Outdoors, SAME_POWER, Shape, Unit};

#[derive(Clone, Debug)]
pub(crate) struct Consumer {
    pub customers: f64,
    pub average_kw: f64,
    /// With its factor to kW.
    pub profile: Option<(Series, f64)>,
    /// Its `levels` or `chain`.
    pub model: Option<Shape>,
    /// Each state that cuts its demand, with the further share that it cuts. The last one interrupts it.
    pub cuts: Vec<(usize, f64)>,
}

impl Consumer {
    /// Leaves out what is drawn from a `model`.
    #[inline]
    pub fn demand_kw(&self, step: usize) -> f64 {
        match &self.profile {
            Some((series, scale)) => series.values[step] * scale,
            None if self.model.is_some() => 0.0,
            None => self.average_kw,
        }
    }

    /// What each kW that is drawn from its `model` counts for in ENS, which goes by `average_kw`.
    pub fn ens_scale(&self) -> f64 {
        let mean_kw = self
            .model
            .as_ref()
            .and_then(|model| model.distribution(1.0))
            .map(|all| all.below(f64::INFINITY).1);
        mean_kw.filter(|&kw| kw > 0.0).map_or(1.0, |kw| self.average_kw / kw)
    }

    /// The share of its demand that is cut in a state.
    pub fn cut_in(&self, state: usize) -> f64 {
        self.cuts.iter().filter(|cut| cut.0 <= state).map(|cut| cut.1).sum()
    }

    pub fn interrupted_from(&self) -> usize {
        self.cuts[self.cuts.len() - 1].0
    }
}

/// How long a unit that has started keeps running.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Endurance {
    /// That it does not fail at the start of a step.
    pub running_chance: f64,
    pub fuel_steps: usize,
}

impl Endurance {
    pub const ENDLESS: Self = Self { running_chance: 1.0, fuel_steps: usize::MAX };

    fn of(row: &Generator, step_h: f64) -> Self {
        Self {
            running_chance: row.running_mttf_h.map_or(1.0, |mttf_h| 1.0 - step_h / mttf_h),
            fuel_steps: row.fuel_h.map_or(usize::MAX, |fuel_h| (fuel_h / step_h + 1e-9) as usize),
        }
    }
}

/// State `j` has `j` actions in force; the state after the last action is blackout.
#[derive(Clone, Debug)]
pub(crate) struct Microgrid {
    pub step_h: f64,
    /// Steps until everything repeats.
    pub period: usize,
    pub demand_factor: f64,
    /// In the file's order.
    pub consumers: Vec<Consumer>,
    /// Whether each state, blackout aside, cannot be left downwards: state 0 and the shed actions.
    pub is_floor: Vec<bool>,
    pub units: Vec<Unit>,
    /// By unit.
    pub endurances: Vec<Endurance>,
    pub storage: Option<Storage>,
    pub weather: Weather,
    pub fault_weights: Option<Series>,
    pub battery_levels: Option<usize>,
    /// The chance that it forms.
    pub success: f64,
    pub accuracy: f64,
}

impl Microgrid {
    /// Without its storage, which has to be chosen. Also gives the consumers' indices into `part.loads`.
    pub fn of(store: &Store, part: &Part, site: &IslandSite, members: &Members) -> (Self, Vec<u32>) {
        let (rows, island) = (&store.rows, &store.rows.islands[site.row]);
        let mut loads = members.loads.clone();
        loads.sort_unstable_by_key(|&index| part.loads[index].slot);
        let targets: Vec<_> =
            island.shedding.iter().map(|action| store.slot(Table::Load, &action.load)).collect();
        let consumer = |&index: &u32| {
            let demand = &part.loads[index];
            let own =
                (1..).zip(&island.shedding).filter(|(state, _)| targets[state - 1] == Some(demand.slot));
            let (mut cuts, mut cut_so_far, mut is_shed) = (Vec::new(), 0.0, false);
            for (state, action) in own {
                let share = action.curtail.unwrap_or(1.0);
                cuts.push((state, share - cut_so_far));
                (cut_so_far, is_shed) = (share, action.shed);
            }
            cuts.extend((!is_shed).then_some((targets.len() + 1, 1.0 - cut_so_far)));
            let profile =
                store.load_profile(&rows.loads[demand.slot]).map(|(series, scale)| (series.clone(), scale));
            Consumer {
                customers: demand.customers,
                average_kw: demand.average_kw,
                profile,
                model: Shape::of_load(&rows.loads[demand.slot]),
                cuts,
            }
        };
        let consumers: Vec<Consumer> = loads.iter().map(consumer).collect();
        let generators =
            members.generators.iter().map(|&index| &rows.generators[part.generators[index as usize].slot]);
        let step_h = rows.settings.step_h();
        let mut units: Vec<_> =
            generators.map(|row| (Unit::of(store, row), Endurance::of(row, step_h))).collect();
        units.sort_by_cached_key(|(unit, lasts)| {
            (unit.order(), lasts.running_chance.to_bits(), lasts.fuel_steps)
        });
        let (units, endurances): (Vec<Unit>, _) = units.into_iter().unzip();

        let fault_weights = store.series(&rows.settings.fault_weights).cloned();
        let day = ((24.0 / step_h).round() as usize).max(1);
        let follows_profile = fault_weights.is_some()
            || consumers.iter().any(|consumer| consumer.profile.is_some())
            || members.battery_rows(rows, part).iter().any(|battery| battery.soc_profile.is_some())
            || units.iter().any(|unit| matches!(unit.shape, Shape::Profile(_)));
        let repeats_daily = |steps: usize| {
            !follows_profile && steps.is_multiple_of(day) && (day as f64 * step_h - 24.0).abs() < 1e-9
        };
        let microgrid = Self {
            step_h,
            period: store.profile_steps().filter(|&steps| !repeats_daily(steps)).unwrap_or(day),
            demand_factor: 1.0 + island.losses,
            consumers,
            is_floor: [true].into_iter().chain(island.shedding.iter().map(|action| action.shed)).collect(),
            units,
            endurances,
            storage: None,
            weather: rows.weather.clone(),
            fault_weights,
            battery_levels: island.battery_levels.map(|levels| levels as usize),
            success: island.success,
            accuracy: rows.settings.accuracy(),
        };
        (microgrid, loads)
    }

    /// With losses.
    pub fn peak_kw(&self) -> f64 {
        let demand_kw = |step| self.consumers.iter().map(|consumer| consumer.demand_kw(step)).sum::<f64>();
        let drawn_kw: f64 =
            self.consumers.iter().flat_map(|consumer| &consumer.model).map(Shape::peak_kw).sum();
        self.demand_factor * ((0..self.period).map(demand_kw).fold(0.0, f64::max) + drawn_kw)
    }

    /// Whether an event carries more from step to step than its floor and its charge, or has random demand. The chain
    /// has no states for those.
    pub fn has_memory(&self) -> bool {
        let lasts =
            |shape: &Shape| Outdoors::of(shape).is_some_and(|kind| kind.persistence(&self.weather) > 0.0);
        self.units.iter().any(|unit| lasts(&unit.shape) || matches!(unit.shape, Shape::Chain(_)))
            || self.endurances.iter().any(|&endurance| endurance != Endurance::ENDLESS)
            || self.consumers.iter().any(|consumer| consumer.model.is_some())
    }

    pub fn can_fail(&self, unit: usize) -> bool {
        self.units[unit].outage.probability() > 0.0 || self.endurances[unit] != Endurance::ENDLESS
    }

    /// That all units are in service when an event starts.
    pub fn chance_of_no_outage(&self) -> f64 {
        self.units.iter().map(|unit| 1.0 - unit.outage.probability()).product()
    }

    /// What each consumer counts for: its customers, or 1 if there are none at all.
    pub fn consumer_weights(&self) -> impl Iterator<Item = f64> {
        let has_customers = self.consumers.iter().any(|consumer| consumer.customers > 0.0);
        self.consumers.iter().map(move |consumer| if has_customers { consumer.customers } else { 1.0 })
    }

    /// For each state from 1 to blackout, the share of those weights that it interrupts.
    pub fn interrupted_shares(&self) -> Vec<f64> {
        let (whole, mut shares) = (self.consumer_weights().sum::<f64>(), vec![0.0; self.blackout()]);
        for (consumer, weight) in self.consumers.iter().zip(self.consumer_weights()) {
            shares[consumer.interrupted_from() - 1] += weight / whole;
        }
        shares
    }

    /// The blackout state, which is also the number of the others.
    pub fn blackout(&self) -> usize {
        self.is_floor.len()
    }

    /// For each state, the next higher one that is a floor or blackout.
    pub fn next_floors(&self) -> Vec<usize> {
        (0..self.blackout())
            .map(|state| {
                (state + 1..self.blackout()).find(|&next| self.is_floor[next]).unwrap_or(self.blackout())
            })
            .collect()
    }

    /// Writes the power that each state needs at a step: with losses, and a rounding margin in its favour.
    pub fn needs_kw(&self, step: usize, needs_kw: &mut [f64]) {
        needs_kw.fill(0.0);
        for consumer in &self.consumers {
            let demand_kw = consumer.demand_kw(step) * self.demand_factor * (1.0 - SAME_POWER);
            consumer.cuts.iter().for_each(|&(state, share)| needs_kw[state - 1] += share * demand_kw);
        }
        (1..needs_kw.len()).rev().for_each(|state| needs_kw[state - 1] += needs_kw[state]);
    }

    /// The output of the firm units and profiles among `units`.
    pub fn known_kw(units: &[(&Shape, f64)], step: usize) -> f64 {
        let per_size = |shape: &Shape| match shape {
            Shape::Firm => 1.0,
            Shape::Profile(series) => series.values[step],
            _ => 0.0,
        };
        units.iter().map(|(shape, size)| size * per_size(shape)).sum()
    }

    /// The day since the period's start, and the hour of that day.
    pub fn clock(&self, step: usize) -> (usize, f64) {
        let hours = step as f64 * self.step_h;
        let day = ((hours + 1e-9) / 24.0) as usize;
        (day, (hours - 24.0 * day as f64).max(0.0))
    }

    pub fn is_daylight(&self, step: usize) -> bool {
        self.weather.solar.as_ref().is_some_and(|solar| solar.is_daylight(self.clock(step).1))
    }

    /// Whether demand is the same in every week, as when a short profile has been repeated.
    pub fn repeats_weekly(&self) -> bool {
        let week = (168.0 / self.step_h).round() as usize;
        self.consumers
            .iter()
            .all(|load| (week..self.period).all(|step| load.demand_kw(step) == load.demand_kw(step - week)))
    }

    /// The probability that an event starts at a step.
    pub fn start_weight(&self, step: usize) -> f64 {
        self.fault_weights.as_ref().map_or(1.0, |weights| weights.values[step] / weights.mean)
            / self.period as f64
    }

    /// Twelve if the period covers a year, which is taken to start on 1 January; else one.
    pub fn months(&self) -> usize {
        if self.clock(self.period).0 >= 365 { 12 } else { 1 }
    }

    /// `24 * month + hour` of a step.
    pub fn calendar_cell(&self, step: usize) -> usize {
        const MONTH_ENDS: [usize; 11] = [31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
        let ((day, hour), days) = (self.clock(step), self.clock(self.period).0);
        let day = if days == 366 { day - usize::from(day >= 59) } else { day % 365 };
        let month = if days >= 365 { MONTH_ENDS.partition_point(|&end| end <= day) } else { 0 };
        24 * month + ((hour + 1e-9) as usize).min(23)
    }
}
