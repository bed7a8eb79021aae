//! One microgrid, apart from its network.

use super::Storage;
use crate::network::Members;
use crate::network::{IslandSite, Part, Series, Store, Table, Weather};
use crate::supply::{SAME_POWER, Shape, Unit, is_daylight};

#[derive(Clone, Debug)]
pub(crate) struct Consumer {
    pub customers: f64,
    pub average_kw: f64,
    /// With its factor to kW.
    pub profile: Option<(Series, f64)>,
    /// Each state that cuts its demand, with the further share that it cuts. The last one interrupts it.
    pub cuts: Vec<(usize, f64)>,
}

impl Consumer {
    #[inline]
    pub fn demand_kw(&self, step: usize) -> f64 {
        self.profile.as_ref().map_or(self.average_kw, |(series, scale)| series.values[step] * scale)
    }

    pub fn interrupted_from(&self) -> usize {
        self.cuts[self.cuts.len() - 1].0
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
    pub storage: Option<Storage>,
    pub weather: Weather,
    pub fault_weights: Option<Series>,
    pub battery_levels: Option<usize>,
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
            Consumer { customers: demand.customers, average_kw: demand.average_kw, profile, cuts }
        };
        let consumers: Vec<Consumer> = loads.iter().map(consumer).collect();
        let generators =
            members.generators.iter().map(|&index| &rows.generators[part.generators[index as usize].slot]);
        let mut units: Vec<Unit> = generators.map(|row| Unit::of(store, row)).collect();
        Unit::sort(&mut units);

        let step_h = rows.settings.step_h();
        let fault_weights = store.series(&rows.settings.fault_weights).cloned();
        let day = ((24.0 / step_h).round() as usize).max(1);
        let follows_profile = fault_weights.is_some()
            || consumers.iter().any(|consumer| consumer.profile.is_some())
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
            storage: None,
            weather: rows.weather.clone(),
            fault_weights,
            battery_levels: island.battery_levels.map(|levels| levels as usize),
        };
        (microgrid, loads)
    }

    /// With losses.
    pub fn peak_kw(&self) -> f64 {
        let demand_kw = |step| self.consumers.iter().map(|consumer| consumer.demand_kw(step)).sum::<f64>();
        self.demand_factor * (0..self.period).map(demand_kw).fold(0.0, f64::max)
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
        self.weather.solar.is_some_and(|solar| is_daylight(&solar, self.clock(step).1))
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
