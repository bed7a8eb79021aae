//! A row's effective values, after types, settings and defaults. Total, so that checks can go on past a bad row.

use super::containers::NONE;
use super::indexed::{Rows, Store};
use super::links;
use crate::network::fields::rows::{
    Failure, FailureType, Load, Profile, RepairDistribution, Settings, Switch, SwitchKind, Weather,
};
use crate::network::fields::series::Series;
use crate::network::fields::tables::Table;
use crate::network::fields::value::Id;
use crate::network::stationary::stationary;

#[derive(Default)]
pub(crate) struct FailureData {
    pub rate: f64,
    pub rate_per_km: f64,
    pub temporary_rate: f64,
    pub temporary_rate_per_km: f64,
    /// Whether the row or its type gives a rate, even of zero: by itself, and by the km.
    pub has_rates: (bool, bool),
    pub repair_h: Option<f64>,
    pub locate_h: f64,
    pub repair_distribution: RepairDistribution,
    /// Of the row or its type.
    pub repair_cv: Option<f64>,
}

impl Switch {
    pub(crate) fn is_remote(&self) -> bool {
        self.remote.unwrap_or(self.kind == SwitchKind::Breaker)
    }

    pub(crate) fn time_h(&self, settings: &Settings) -> f64 {
        self.switch_h.unwrap_or(if self.is_remote() {
            settings.remote_switch_h()
        } else {
            settings.manual_switch_h()
        })
    }

    /// The same when telecontrol is down.
    pub(crate) fn time_by_hand_h(&self, settings: &Settings) -> f64 {
        self.time_h(settings).max(if self.is_remote() { settings.manual_switch_h() } else { 0.0 })
    }

    pub(crate) fn delay_ms(&self) -> f64 {
        self.link_delay_ms.or_else(|| Some(links::find(self.link.as_ref()?)?.delay_ms)).unwrap_or(0.0)
    }

    pub(crate) fn is_slow(&self, settings: &Settings) -> bool {
        self.kind == SwitchKind::Breaker && !self.open && self.delay_ms() > settings.max_link_delay_ms()
    }
}

impl Weather {
    /// The fields that may name a profile, and what they name.
    pub(crate) fn profiles(&self) -> impl Iterator<Item = (&'static str, &Option<Id>)> {
        let solar = self.solar.iter().map(|solar| ("solar.profile", &solar.profile));
        solar.chain(self.wind.iter().map(|wind| ("wind.profile", &wind.profile)))
    }
}

impl Rows {
    /// The failure data of a row that can fail, and its length if it is a branch that has one.
    #[inline(always)]
    pub fn failing(&self, table: Table, slot: u32) -> Option<(&Failure, Option<f64>)> {
        match table {
            Table::Source => self.sources.get(slot).map(|row| (&row.failure, None)),
            Table::Branch => self.branches.get(slot).map(|row| (&row.failure, row.length_km)),
            Table::Node => self.nodes.get(slot).map(|row| (&row.failure, None)),
            Table::Switch => self.switches.get(slot).map(|row| (&row.failure, None)),
            _ => None,
        }
    }
}

impl Store {
    #[inline(always)]
    pub(super) fn named_type(&self, name: &Option<Id>) -> Option<&FailureType> {
        let (name, types) = (name.as_ref()?, &self.rows.types);
        // A few names are quicker to compare than one is to hash.
        if types.len() <= 4 {
            types.values().find(|row| row.name == name)
        } else {
            types.get(self.slot(Table::FailureType, name)?)
        }
    }

    #[inline(always)]
    pub fn failure(&self, own: &Failure, length_km: f64) -> FailureData {
        let shared = self.named_type(&own.type_name).map_or(own, |row| &row.failure);
        let rate_per_km = own.failure_rate_per_km.unwrap_or(shared.failure_rate_per_km());
        let has_rate = |rate: fn(&Failure) -> Option<f64>| rate(own).or(rate(shared)).is_some();
        let mut data = FailureData {
            rate: own.failure_rate.unwrap_or(shared.failure_rate()) + rate_per_km * length_km,
            rate_per_km,
            has_rates: (has_rate(|data| data.failure_rate), has_rate(|data| data.failure_rate_per_km)),
            repair_h: own.repair_h.or(shared.repair_h),
            repair_distribution: self.rows.settings.repair_distribution(),
            ..FailureData::default()
        };
        if own.rare.given().or(shared.rare.given()).is_some() {
            let (own, shared) = (&*own.rare, &*shared.rare);
            data.temporary_rate_per_km = own.temporary_rate_per_km.unwrap_or(shared.temporary_rate_per_km());
            data.temporary_rate = own.temporary_rate.unwrap_or(shared.temporary_rate())
                + data.temporary_rate_per_km * length_km;
            data.locate_h = own.locate_h.unwrap_or(shared.locate_h());
            data.repair_distribution =
                own.repair_distribution.or(shared.repair_distribution).unwrap_or(data.repair_distribution);
            data.repair_cv = own.repair_cv.or(shared.repair_cv);
        }
        data
    }

    pub fn profile(&self, name: &Option<Id>) -> Option<&Profile> {
        Some(&self.rows.profiles[self.slot(Table::Profile, name.as_ref()?)?])
    }

    pub fn series(&self, profile: &Option<Id>) -> Option<&Series> {
        Some(&self.profile(profile)?.series)
    }

    /// A load's profile, and the factor that turns it into kW.
    pub fn load_profile(&self, load: &Load) -> Option<(&Series, f64)> {
        let series = self.series(&load.rare.profile)?;
        Some((series, load.average_kw.filter(|_| series.mean > 0.0).map_or(1.0, |kw| kw / series.mean)))
    }

    /// A load's average and peak demand.
    #[inline(always)]
    pub fn load_kw(&self, load: &Load) -> (f64, f64) {
        let modelled = load
            .rare
            .given()
            .filter(|own| own.profile.is_some() || own.levels.is_some() || own.chain.is_some());
        let (model_mean, model_peak) = modelled.and_then(|_| self.modelled_kw(load)).unzip();
        let average_kw = load.average_kw.or(model_mean).unwrap_or(0.0);
        (average_kw, load.peak_kw.or(model_peak).unwrap_or(average_kw))
    }

    /// The position of a load's sector among them all, or `NONE`.
    #[inline(always)]
    pub fn sector_of(&self, load: &Load) -> u32 {
        if self.prices.is_empty() {
            return NONE;
        }
        let Some(name) = load.rare.sector.as_ref().or(self.rows.settings.sector.as_ref()) else {
            return NONE;
        };
        let sectors = &self.rows.sectors;
        // A few names are quicker to compare than one is to hash; and slots are positions until a row is removed.
        if sectors.len() <= 4 || sectors.live() < sectors.len() as usize {
            sectors.values().position(|row| row.name == name).map_or(NONE, |position| position as u32)
        } else {
            self.slot(Table::Sector, name).unwrap_or(NONE)
        }
    }

    /// The mean and the peak of a load's profile, levels or chain.
    fn modelled_kw(&self, load: &Load) -> Option<(f64, f64)> {
        let mean = |kw: &[f64], weights: &[f64]| {
            kw.iter().zip(weights).map(|(kw, weight)| kw * weight).sum::<f64>() / weights.iter().sum::<f64>()
        };
        let highest = |kw: &[f64]| kw.iter().copied().fold(0.0, f64::max);
        if let Some((series, scale)) = self.load_profile(load) {
            Some((series.mean * scale, series.max * scale))
        } else if let Some(levels) = &load.rare.levels {
            Some((mean(&levels.kw, &levels.probability), highest(&levels.kw)))
        } else {
            let chain = load.rare.chain.as_ref()?;
            let settled = || stationary(&chain.transition).map_or(0.0, |weights| mean(&chain.kw, &weights));
            Some((load.average_kw.unwrap_or_else(settled), highest(&chain.kw)))
        }
    }

    /// The number of steps that all profiles have.
    pub fn profile_steps(&self) -> Option<usize> {
        self.rows.profiles.values().next().map(|profile| profile.series.values.len())
    }
}
