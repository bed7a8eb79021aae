//! Results. They share what edits have not reached, and never change once handed out.

use super::{Islanding, zone_name};
use crate::islands::microgrid::{Curves, Microgrid};
use crate::islands::pooled::HorizonCurve;
use crate::network::{Device, Id, Method, Part, Rows, Zone};
use crate::restoration::{Adequacy, Figures};
use std::sync::Arc;

pub(super) const HOURS_PER_YEAR: f64 = 8760.0;

/// A ratio whose denominator is zero is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Indices {
    pub saifi: Option<f64>,
    pub saidi_h: Option<f64>,
    pub caidi_h: Option<f64>,
    pub asai: Option<f64>,
    pub maifi: Option<f64>,
    pub ens_kwh: f64,
    pub customers: u128,
}

/// Figures summed over customers, and energy over loads.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub customers: f64,
    pub sums: Figures,
}

impl Totals {
    pub fn add_load(&mut self, customers: f64, figures: Figures) {
        self.add(Self { customers, sums: Figures { ens_kwh: figures.ens_kwh, ..figures * customers } });
    }

    pub fn add(&mut self, other: Self) {
        self.customers += other.customers;
        self.sums += other.sums;
    }

    pub fn indices(&self) -> Indices {
        let ratio = |sum: f64, count: f64| Some(sum / count).filter(|ratio| ratio.is_finite());
        let saidi_h = ratio(self.sums.outage_h, self.customers);
        Indices {
            saifi: ratio(self.sums.interruptions, self.customers),
            saidi_h,
            caidi_h: ratio(self.sums.outage_h, self.sums.interruptions),
            asai: saidi_h.map(|saidi_h| 1.0 - saidi_h / HOURS_PER_YEAR),
            maifi: ratio(self.sums.momentary, self.customers),
            ens_kwh: self.sums.ens_kwh,
            customers: self.customers as u128,
        }
    }
}

impl Indices {
    /// The indices of several networks as one.
    pub fn combined(all: &[Self]) -> Self {
        let mut totals = Totals::default();
        for indices in all {
            let [interruptions, outage_h, momentary] =
                [indices.saifi, indices.saidi_h, indices.maifi].map(|index| index.unwrap_or(0.0));
            totals.add_load(
                indices.customers as f64,
                Figures { interruptions, outage_h, momentary, ens_kwh: indices.ens_kwh },
            );
        }
        totals.indices()
    }
}

pub(crate) struct MicrogridRun {
    pub model: Microgrid,
    pub curves: Arc<Curves>,
    /// Of the events at the microgrid's own switch.
    pub exposure: crate::islands::microgrid::Exposure,
    pub steps: usize,
    pub levels: Option<usize>,
    pub error: f64,
}

#[derive(Default)]
pub(crate) struct IslandOutcome {
    pub events: f64,
    pub adequacy: Adequacy,
    pub curve: Option<Arc<HorizonCurve>>,
    /// Of a microgrid: indices into `part.loads` in the file's order, and the chain's run unless it was simulated.
    pub loads: Vec<u32>,
    pub run: Option<MicrogridRun>,
}

pub(crate) struct PartResult {
    pub part: Arc<Part>,
    /// Inside a microgrid, without its island.
    pub zones: Vec<Figures>,
    /// The loads of microgrids, by rising index into `part.loads`.
    pub own_figures: Vec<(u32, Figures)>,
    /// One for each of `part.islands`; none with islanding off.
    pub islands: Vec<IslandOutcome>,
    pub totals: Totals,
}

impl PartResult {
    pub fn load(&self, index: u32) -> Figures {
        let demand = &self.part.loads[index as usize];
        match self.own_figures.binary_search_by_key(&index, |own| own.0) {
            Ok(found) => self.own_figures[found].1,
            Err(_) => self.zones[demand.zone as usize].with_demand(demand.average_kw),
        }
    }

    pub fn totals_of(&self, loads: impl Iterator<Item = u32>) -> Totals {
        let mut totals = Totals::default();
        loads.for_each(|index| totals.add_load(self.part.loads[index as usize].customers, self.load(index)));
        totals
    }

    pub fn adequacy(&self) -> Vec<Adequacy> {
        self.islands.iter().map(|island| island.adequacy).collect()
    }
}

/// Each load's yearly figures, in the file's order.
#[derive(Clone, Debug, Default)]
pub struct LoadColumns {
    pub interruptions: Vec<f64>,
    pub outage_h: Vec<f64>,
    pub ens_kwh: Vec<f64>,
    pub momentary: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct FeederResult {
    pub id: Id,
    pub indices: Indices,
}

#[derive(Clone, Debug)]
pub struct IslandResult {
    pub switch: Id,
    pub method: Method,
    /// How often a year the island forms.
    pub events: f64,
    /// Of a pooled island, as are the next three.
    pub adequacy: Option<Adequacy>,
    pub error_bound: Option<f64>,
    /// For horizons of one step and up.
    pub poar_curve: Vec<f64>,
    pub poad_curve: Vec<f64>,
    pub microgrid: Option<MicrogridResult>,
}

#[derive(Clone, Debug, Default)]
pub struct MicrogridResult {
    /// Over its own loads, from all faults.
    pub indices: Indices,
    pub battery_levels: Option<usize>,
    /// The estimated relative error of the indices from the battery levels.
    pub discretization_error: f64,
    /// Of the combinations of forced outages: the probability left out, and the mean capacity moved by merging.
    pub dropped_probability: f64,
    pub lumped_kw: f64,
    pub survival: super::Survival,
    /// Hours out per event for the mean customer, by month (or one row for all) and hour of the island's start.
    pub outage_by_start_h: Vec<Vec<Option<f64>>>,
}

#[derive(Clone)]
pub struct Assessment {
    pub system: Indices,
    pub(crate) rows: Rows,
    pub(crate) mode: Islanding,
    pub(crate) parts: Vec<Arc<PartResult>>,
}

impl Assessment {
    pub(crate) fn new(rows: Rows, mode: Islanding, parts: Vec<Arc<PartResult>>) -> Self {
        let mut totals = Totals::default();
        parts.iter().for_each(|part| totals.add(part.totals));
        Self { system: totals.indices(), rows, mode, parts }
    }

    pub fn step_h(&self) -> f64 {
        self.rows.settings.step_h
    }

    pub fn load_ids(&self) -> impl Iterator<Item = &Id> {
        self.rows.loads.values().map(|load| &load.id)
    }

    pub(crate) fn figures_by_slot(&self) -> Vec<Option<Figures>> {
        let mut by_slot = vec![None; self.rows.loads.len()];
        for result in &self.parts {
            (0..)
                .zip(&result.part.loads)
                .for_each(|(index, demand)| by_slot[demand.slot as usize] = Some(result.load(index)));
        }
        by_slot
    }

    pub fn loads(&self) -> LoadColumns {
        let by_slot = self.figures_by_slot();
        let column = |value: fn(&Figures) -> f64| by_slot.iter().flatten().map(value).collect();
        LoadColumns {
            interruptions: column(|figures| figures.interruptions),
            outage_h: column(|figures| figures.outage_h),
            ens_kwh: column(|figures| figures.ens_kwh),
            momentary: column(|figures| figures.momentary),
        }
    }

    /// Indices by feeder, each named by its head breaker. Loads behind none are listed under their source.
    pub fn feeders(&self) -> Vec<FeederResult> {
        let mut feeders = Vec::new();
        for result in &self.parts {
            let (part, heads) = (&result.part, feeder_heads(&result.part));
            let mut totals = std::collections::BTreeMap::<u32, Totals>::new();
            for (index, demand) in (0..).zip(&part.loads) {
                totals
                    .entry(heads[demand.zone as usize])
                    .or_default()
                    .add_load(demand.customers, result.load(index));
            }
            let row = |(&head, totals): (&u32, &Totals)| FeederResult {
                id: zone_name(&self.rows, part, head).clone(),
                indices: totals.indices(),
            };
            feeders.extend(totals.iter().map(row));
        }
        feeders
    }

    /// In the order of the islands' rows, then of their switches'. Empty with islanding off.
    pub fn islands(&self) -> Vec<IslandResult> {
        let mut all = Vec::new();
        for result in &self.parts {
            for (site, outcome) in result.part.islands.iter().zip(&result.islands) {
                let is_pooled = site.method != Method::Microgrid;
                let island = IslandResult {
                    switch: zone_name(&self.rows, &result.part, site.zone).clone(),
                    method: site.method,
                    events: outcome.events,
                    adequacy: is_pooled.then_some(outcome.adequacy),
                    error_bound: outcome.curve.as_ref().map(|curve| curve.error_bound),
                    poar_curve: outcome.curve.as_ref().map(|curve| curve.poar.clone()).unwrap_or_default(),
                    poad_curve: outcome.curve.as_ref().map(|curve| curve.poad()).unwrap_or_default(),
                    microgrid: (!is_pooled).then(|| super::microgrids::describe(&self.rows, result, outcome)),
                };
                all.push(((site.row, result.part.zone(site.zone).switch), island));
            }
        }
        all.sort_by_key(|entry| entry.0);
        all.into_iter().map(|entry| entry.1).collect()
    }
}

/// For each zone, the zone that heads its feeder. A breaker that feeds nothing but other breakers is part of
/// the substation, not a feeder's head.
pub(super) fn feeder_heads(part: &Part) -> Vec<u32> {
    let mut heads: Vec<u32> = vec![0; part.zones.len()];
    if part.head.is_some() {
        let is_substation = |zone: u32| {
            let Zone { customers, average_kw, .. } = *part.zone(zone);
            zone == 0
                || (customers == 0.0
                    && average_kw == 0.0
                    && part.children(zone).all(|c| part.zone(c).device == Device::Breaker))
        };
        let mut in_substation = vec![true; part.zones.len()];
        for (index, zone) in part.zones.iter().enumerate().skip(1) {
            let parent = zone.parent as usize;
            in_substation[index] = in_substation[parent] && is_substation(index as u32);
            heads[index] = if in_substation[parent] { index as u32 } else { heads[parent] };
        }
    }
    heads
}
