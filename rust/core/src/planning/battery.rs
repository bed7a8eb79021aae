//! Battery sizing for one microgrid (Lauzon 2023, section 6.1.1): a grid of sizes, refined around its best.

use crate::check::{AMOUNT, POSITIVE, checked};
use crate::indices::assessment::Assessment;
use crate::indices::system::{Indices, NEEDS_SECTORS};
use crate::islands::Islanding;
use crate::islands::connected::{ConnectedMicrogrid, find_microgrid};
use crate::islands::separation::Lengths;
use crate::network::fields::types::written;
use crate::network::{Battery, Edit, Element, Id, Row, Series, Table, members};
use crate::study::{Study, map_what_ifs};
use crate::{Control, Error, Result};

/// Points along each axis of the first grid, and the rounds that halve its spacing.
const GRID: i64 = 6;
const REFINEMENTS: u32 = 7;
/// Random repairs have no longest event; this share of their hours may outlast the largest battery tried.
const OUTLASTING_SHARE: f64 = 0.01;

#[derive(Clone, Copy, Debug, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BatteryGoal {
    /// The best yearly return at this cost of a kWh not supplied.
    EnergyCost(f64),
    /// The same at the costs of the loads' sectors.
    OutageCost,
    /// The cheapest battery that brings the microgrid's index down to this.
    TargetSaidiH(f64),
    TargetEnsKwh(f64),
}

#[derive(Clone, Debug, serde::Deserialize)]
pub struct BatteryRequest {
    pub switch: String,
    pub goal: BatteryGoal,
    /// Yearly, per kWh of capacity and per kW of power.
    pub capacity_cost: f64,
    pub power_cost: f64,
    /// By default, enough to carry the peak through the longest event.
    pub max_kwh: Option<f64>,
    pub max_kw: Option<f64>,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct BatteryOption {
    pub capacity_kwh: f64,
    pub power_kw: f64,
    pub cost: f64,
    /// Of the microgrid, whose cost is the next field.
    #[serde(flatten)]
    pub indices: Indices,
    pub outage_cost: Option<f64>,
    /// Against having no battery; not with a target.
    pub net_return: Option<f64>,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct BatterySizing {
    /// `None` if no size in range meets the target.
    pub best: Option<BatteryOption>,
    /// The row for the best size, unless that is no battery, and the ids of the rows it replaces.
    #[serde(serialize_with = "written")]
    pub battery: Option<Battery>,
    pub replaces: Vec<Id>,
    /// The batteries that the microgrid has, if any, with their summed ratings.
    pub installed: Option<BatteryOption>,
    /// The first is no battery.
    pub options: Vec<BatteryOption>,
}

/// The microgrid's batteries, which the new one replaces. It keeps the first one's efficiencies and shares.
struct Replacement {
    template: Battery,
    replaces: Vec<Battery>,
}

impl Replacement {
    fn battery(&self, capacity_kwh: f64, power_kw: f64) -> Option<Battery> {
        let old = &self.template;
        let min_kwh =
            if old.capacity_kwh > 0.0 { old.min_kwh / old.capacity_kwh * capacity_kwh } else { 0.0 };
        (capacity_kwh * power_kw > 0.0).then(|| Battery {
            capacity_kwh,
            min_kwh,
            charge_kw: power_kw,
            discharge_kw: power_kw,
            ..old.clone()
        })
    }

    fn edits(&self, capacity_kwh: f64, power_kw: f64) -> Vec<Edit> {
        let removed = self.replaces.iter().map(|old| Edit::Remove(Table::Battery, old.id.clone()));
        removed
            .chain(self.battery(capacity_kwh, power_kw).map(|battery| Edit::Put(Row::Battery(battery))))
            .collect()
    }
}

impl BatteryRequest {
    fn check(&self, is_priced: bool) -> Result<()> {
        checked(|check| {
            check.within("capacity_cost", [self.capacity_cost], AMOUNT);
            check.within("power_cost", [self.power_cost], AMOUNT);
            check.within("max_kwh", self.max_kwh, POSITIVE);
            check.within("max_kw", self.max_kw, POSITIVE);
            match self.goal {
                BatteryGoal::EnergyCost(cost) => check.within("energy_cost", [cost], AMOUNT),
                BatteryGoal::OutageCost => check.need(is_priced, "objective", NEEDS_SECTORS),
                BatteryGoal::TargetSaidiH(target) | BatteryGoal::TargetEnsKwh(target) => {
                    check.within("target", [target], AMOUNT)
                }
            }
        })
    }

    /// Lower is better; `None` misses the target.
    fn score(&self, option: &BatteryOption) -> Option<f64> {
        match self.goal {
            BatteryGoal::EnergyCost(_) | BatteryGoal::OutageCost => option.net_return.map(|net| -net),
            BatteryGoal::TargetSaidiH(target) => {
                (option.indices.saidi_h.unwrap_or(0.0) <= target).then_some(option.cost)
            }
            BatteryGoal::TargetEnsKwh(target) => (option.indices.ens_kwh <= target).then_some(option.cost),
        }
    }
}

/// Three digits, rounded up so that the largest size is still enough.
fn rounded_up(size: f64) -> f64 {
    let nearest = |size: f64| format!("{size:.2e}").parse().unwrap_or(size);
    match nearest(size) {
        rounded if rounded >= size * (1.0 - 1e-12) => rounded,
        _ => nearest(size + 0.5 * 10f64.powf(size.log10().floor() - 2.0)),
    }
}

/// Capacity and power as whole numbers of the finest spacing, so that no size is tried twice.
type Size = (i64, i64);

const FINEST: i64 = GRID << REFINEMENTS;

/// The sizes tried so far.
struct Trials<'a> {
    study: &'a Study,
    request: &'a BatteryRequest,
    replacement: &'a Replacement,
    max_kwh: f64,
    max_kw: f64,
    points: Vec<Size>,
    options: Vec<BatteryOption>,
    control: &'a Control,
}

impl Trials<'_> {
    /// Assesses those of the points that are in range and new, on threads.
    fn add(&mut self, points: impl IntoIterator<Item = Size>) -> Result<()> {
        let in_range =
            |point: &Size| *point == (0, 0) || [point.0, point.1].iter().all(|n| (1..=FINEST).contains(n));
        let wanted: Vec<Size> =
            points.into_iter().filter(|point| in_range(point) && !self.points.contains(point)).collect();
        // Capacity is squared, because small batteries differ most.
        let size = |&(energy, power): &Size| {
            (
                rounded_up(self.max_kwh * (energy as f64 / FINEST as f64).powi(2)).min(self.max_kwh),
                rounded_up(self.max_kw * power as f64 / FINEST as f64).min(self.max_kw),
            )
        };
        let sizes: Vec<(f64, f64)> = wanted.iter().map(size).collect();
        let what_ifs: Vec<_> = sizes.iter().map(|&(kwh, kw)| self.replacement.edits(kwh, kw)).collect();
        self.options.extend(self.assessed(sizes, &what_ifs)?);
        self.points.extend(wanted);
        Ok(())
    }

    /// The options that these edits make, whose batteries have these sizes.
    fn assessed(&self, sizes: Vec<(f64, f64)>, what_ifs: &[Vec<Edit>]) -> Result<Vec<BatteryOption>> {
        let (request, mut options) = (self.request, Vec::<BatteryOption>::new());
        let own_indices = |study: &Study, assessment: &Assessment| {
            let (circuit, island) = find_microgrid(&study.compiled, &request.switch)?;
            let result = assessment
                .parts
                .iter()
                .find(|result| std::sync::Arc::ptr_eq(&result.part, circuit.part))
                .expect("every part is assessed");
            Ok(result.totals_of(result.islands[island].loads.iter().copied()).indices(result.is_priced()))
        };
        let results = map_what_ifs(self.study, what_ifs, Islanding::Full, self.control, own_indices)?;
        for ((capacity_kwh, power_kw), indices) in sizes.into_iter().zip(results) {
            let (mut indices, cost) =
                (indices?, capacity_kwh * request.capacity_cost + power_kw * request.power_cost);
            let outage_cost = indices.cost.take();
            let mut option =
                BatteryOption { capacity_kwh, power_kw, cost, indices, outage_cost, net_return: None };
            let lost = |option: &BatteryOption| match request.goal {
                BatteryGoal::EnergyCost(energy_cost) => Some(option.indices.ens_kwh * energy_cost),
                BatteryGoal::OutageCost => option.outage_cost,
                _ => None,
            };
            let none = self.options.first().or(options.first()).unwrap_or(&option);
            option.net_return = lost(none).zip(lost(&option)).map(|(before, after)| before - after - cost);
            options.push(option);
        }
        Ok(options)
    }

    /// The index of the best trial from `first` on.
    fn best(&self, first: usize) -> Option<usize> {
        let scores = self
            .options
            .iter()
            .enumerate()
            .skip(first)
            .filter_map(|(index, option)| Some((index, self.request.score(option)?)));
        scores.reduce(|a, b| if b.1 < a.1 { b } else { a }).map(|best| best.0)
    }

    /// Follows the best battery uphill, even while none beats having no battery, and tightens once it stays.
    fn climb(&mut self) -> Result<()> {
        let mut spacing = FINEST / GRID / 2;
        while let Some(best) = self.best(1).filter(|_| spacing > 0) {
            let (energy, power) = self.points[best];
            self.add(
                (-1..=1).flat_map(|e| (-1..=1).map(move |p| (energy + e * spacing, power + p * spacing))),
            )?;
            spacing /= if self.best(1) == Some(best) { 2 } else { 1 };
        }
        Ok(())
    }

    /// The capacity halfway between one that must miss the target at this power and one that must meet it.
    fn halfway(&self, power: i64) -> Option<Size> {
        let trials = || {
            self.points
                .iter()
                .zip(&self.options)
                .map(|(point, option)| (point, self.request.score(option).is_some()))
        };
        let misses = trials()
            .filter(|(point, meets)| !meets && point.1 >= power)
            .map(|trial| trial.0.0)
            .max()
            .unwrap_or(0);
        let meets = trials()
            .filter(|(point, meets)| *meets && point.1 <= power)
            .map(|trial| trial.0.0)
            .min()
            .unwrap_or(FINEST + 1);
        let energy = if meets - misses > 1 { (misses + meets) / 2 } else { return None };
        Some((energy, power)).filter(|point| (1..=FINEST).contains(&power) && !self.points.contains(point))
    }

    /// Walks along the edge of the sizes that meet the target, finding the least capacity for each power.
    fn follow_edge(&mut self) -> Result<()> {
        let mut spacing = FINEST / GRID;
        let mut powers: Vec<i64> = (1..=GRID).map(|point| point * spacing).collect();
        while self.best(0).is_some_and(|best| best > 0) && spacing > 0 {
            while let points @ [_, ..] =
                &powers.iter().filter_map(|&power| self.halfway(power)).collect::<Vec<_>>()[..]
            {
                self.add(points.iter().copied())?;
            }
            spacing /= 2;
            powers = self
                .best(0)
                .iter()
                .flat_map(|&best| [-spacing, spacing].map(|step| self.points[best].1 + step))
                .collect();
        }
        Ok(())
    }
}

pub fn size_battery(study: &Study, request: &BatteryRequest, control: &Control) -> Result<BatterySizing> {
    request.check(!study.compiled.store.prices.is_empty())?;
    let (replacement, peak_kw, enough_kwh) = replacement_in(study, &request.switch, control)?;
    let max_kwh = request.max_kwh.unwrap_or(rounded_up(enough_kwh));
    let max_kw = request.max_kw.unwrap_or(rounded_up(peak_kw));
    let mut trials = Trials {
        study,
        request,
        replacement: &replacement,
        max_kwh,
        max_kw,
        points: Vec::new(),
        options: Vec::new(),
        control,
    };
    let axis = || (1..=GRID).map(|point| point * FINEST / GRID);
    trials.add(
        [(0, 0)].into_iter().chain(axis().flat_map(|energy| axis().map(move |power| (energy, power)))),
    )?;
    match request.goal {
        BatteryGoal::EnergyCost(_) | BatteryGoal::OutageCost => trials.climb()?,
        _ => trials.follow_edge()?,
    }
    let present = replacement.replaces.iter().map(|battery| (battery.capacity_kwh, battery.discharge_kw));
    let installed = match present.reduce(|sum, size| (sum.0 + size.0, sum.1 + size.1)) {
        Some(size) => trials.assessed(vec![size], &[Vec::new()])?.pop(),
        None => None,
    };
    let (best, options) = (trials.best(0).map(|index| trials.options[index].clone()), trials.options);
    let battery = best.as_ref().and_then(|best| replacement.battery(best.capacity_kwh, best.power_kw));
    let replaces = replacement.replaces.into_iter().map(|battery| battery.id).collect();
    Ok(BatterySizing { best, battery, replaces, installed, options })
}

/// Also gives the microgrid's peak demand, and the capacity that carries it through the longest event.
fn replacement_in(study: &Study, switch: &str, control: &Control) -> Result<(Replacement, f64, f64)> {
    let (found, island) = find_microgrid(&study.compiled, switch)?;
    let circuit = study.circuit(study.compiled.layout.number_of(found.part), control)?;
    let (rows, part) = (&circuit.store.rows, circuit.part);
    let members = members(part).swap_remove(island);
    let site = ConnectedMicrogrid::new(circuit, island, &members, Islanding::Full, &study.caches, control)?;
    let Some(&first_load) = site.loads.first() else {
        return Err(Error::argument("switch", "the microgrid has no loads").at("islands", switch));
    };
    let Element::Node(node) = part.points[part.loads[first_load].point as usize].element else {
        unreachable!("loads are at nodes")
    };
    let replaces = members.battery_rows(rows, part);
    let mut id = Id::from(format!("battery-{switch}"));
    while study.compiled.store.slot(Table::Battery, &id).is_some() {
        id.push('_');
    }
    let template = replaces.first().cloned().unwrap_or(Battery {
        id,
        node: study.compiled.store.graph.nodes.name(node).clone(),
        ..Battery::default()
    });
    let (model, peak_kw) = (&site.model, site.model.peak_kw());
    let reserve = if template.capacity_kwh > 0.0 { template.min_kwh / template.capacity_kwh } else { 0.0 };
    let lowest = |soc: &Series| soc.values.iter().copied().fold(1.0, f64::min);
    let lowest_soc = circuit.store.series(&template.soc_profile).map_or(template.initial_soc.0, lowest);
    let usable_share = (lowest_soc - reserve).max(0.1) * template.discharge_efficiency;
    let steps = Lengths::of(&site.groups[0].separations, model.step_h, OUTLASTING_SHARE).steps;
    let enough_kwh = peak_kw * steps as f64 * model.step_h / usable_share;
    Ok((Replacement { template, replaces }, peak_kw, enough_kwh))
}
