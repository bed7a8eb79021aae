//! Input that is valid, but probably not what was meant.

use crate::indices::plausibility::IMPLAUSIBLE_RATE_PER_KM;
use crate::islands::microgrid::{Microgrid, Storage};
use crate::islands::step_check::step_warning;
use crate::network::store::profile::HIGHEST_PER_UNIT;
use crate::network::{
    Compiled, EVERY_SWITCH, Island, Method, NONE, Profile, RepairDistribution, Start, Store, Table,
    Transfers, members,
};
use crate::{Problem, threads};
use std::collections::HashSet;

/// Failures a year of one branch, far above any real line's.
const IMPLAUSIBLE_RATE: f64 = 50.0;
/// A profile in kW that stays below this share of its unit's rating is likely that of a smaller unit.
const LOWEST_PEAK_SHARE: f64 = 0.3;
/// The highest value of a weather record lies between these.
const SUN_PEAKS_W_M2: [f64; 2] = [10.0, 1600.0];
const WIND_PEAKS_M_S: [f64; 2] = [1.5, 75.0];

/// Below this, the chance of failing was likely given instead.
const LEAST_USUAL_SUCCESS: f64 = 0.5;

const MOSTLY_FAILS: &str = "is below a half; it is the chance of working, not of failing";
const NOT_LOGNORMAL: &str = "is ignored, since repair_distribution is not 'lognormal'";

/// One warning for all the rows of a kind, which names the first.
#[derive(Default)]
struct Slips(Vec<(&'static str, Problem, usize)>);

impl Slips {
    fn add(&mut self, table: Table, id: &str, field: &str, message: &'static str) {
        self.add_kind(message, || Problem::new(table.name(), id, field, message));
    }

    fn add_kind(&mut self, kind: &'static str, first: impl FnOnce() -> Problem) {
        match self.0.iter_mut().find(|known| known.0 == kind) {
            Some(known) => known.2 += 1,
            None => self.0.push((kind, first(), 0)),
        }
    }
}

pub(super) fn slips(network: &Compiled) -> Vec<Problem> {
    let (mut slips, mut of_power) = (Slips::default(), Slips::default());
    threads::join(
        network.store.rows.loads.live(),
        || check_failure_data(network, &mut slips),
        || check_power(&network.store, &mut of_power),
    );
    slips.0.append(&mut of_power.0);
    check_protection(network, &mut slips);
    check_sectors(&network.store, &mut slips);
    check_electrical(&network.store, &mut slips);
    check_recorded_weather(&network.store, &mut slips);
    check_islands(network, &mut slips);
    slips.0.into_iter().map(|(_, problem, more)| problem.and_more(more)).collect()
}

fn check_sectors(store: &Store, slips: &mut Slips) {
    let rows = &store.rows;
    for sector in rows.sectors.values().filter(|sector| !sector.cost_per_kw.is_sorted()) {
        slips.add(
            Table::Sector,
            &sector.name,
            "cost_per_kw",
            "falls, so a longer interruption can cost less",
        );
    }
    if rows.sectors.live() > 0 && rows.settings.sector.is_none() {
        for load in
            rows.loads.values().filter(|load| load.rare.sector.is_none() && store.load_kw(load).0 > 0.0)
        {
            slips.add(Table::Load, &load.id, "sector", "is missing, so costs leave this load out");
        }
    }
}

fn check_electrical(store: &Store, slips: &mut Slips) {
    let settings = &store.rows.settings;
    if settings.transfers() == Transfers::Checked {
        for branch in store.rows.branches.values().filter(|branch| branch.length_km.is_none()) {
            if store.electrical(branch).is_some_and(|own| own.r_ohm_per_km.or(own.x_ohm_per_km).is_some()) {
                slips.add(
                    Table::Branch,
                    &branch.id,
                    "length_km",
                    "is missing, so its ohms by the km add nothing",
                );
            }
        }
    } else if settings.transfers.is_none()
        && (settings.load_states.is_some() || settings.min_voltage_pu.is_some())
    {
        let field = if settings.load_states.is_some() { "load_states" } else { "min_voltage_pu" };
        slips.add_kind("unchecked", || {
            Problem::new("settings", "", field, "is ignored, since transfers is not 'checked'")
        });
    }
}

fn check_failure_data(network: &Compiled, slips: &mut Slips) {
    let (store, rows) = (&network.store, &network.store.rows);
    let mut has_lognormal = false;
    for table in [Table::Branch, Table::Source, Table::Node, Table::Switch] {
        for slot in 0..rows.slot_count(table) {
            let Some(((failure, length_km), id)) = rows.failing(table, slot).zip(rows.id(table, slot)) else {
                continue;
            };
            let data = store.failure(failure, length_km.unwrap_or(0.0));
            has_lognormal |= data.repair_distribution == RepairDistribution::Lognormal;
            let has_rate_per_km = data.has_rates.1 || data.temporary_rate_per_km > 0.0;
            let has_rate =
                data.has_rates.0 || data.temporary_rate > 0.0 || (has_rate_per_km && table == Table::Branch);
            match &failure.type_name {
                _ if has_rate => {}
                Some(_) => slips.add(table, id, "type", "gives no failure_rate, so this row never fails"),
                None if length_km > Some(0.0) => {
                    slips.add(table, id, "type", "is missing and so is a rate, so this line never fails");
                }
                None if data.repair_h.is_some() || has_rate_per_km => {
                    slips.add(table, id, "failure_rate", "is missing, so this row never fails");
                }
                None => {}
            }
            if data.repair_cv.is_some() && data.repair_distribution != RepairDistribution::Lognormal {
                slips.add(table, id, "repair_cv", NOT_LOGNORMAL);
            }
            if table != Table::Branch {
                continue;
            }
            if length_km.is_none() && data.rate_per_km > 0.0 {
                slips.add(table, id, "length_km", "is missing, so failure_rate_per_km adds nothing");
            } else if length_km.is_none() && data.temporary_rate_per_km > 0.0 {
                slips.add(table, id, "length_km", "is missing, so temporary_rate_per_km adds nothing");
            } else if data.rate_per_km > IMPLAUSIBLE_RATE_PER_KM {
                slips.add_kind("rate per km", || {
                    let rate = data.rate_per_km;
                    let message = format!(
                        "{rate:.1} a year is far above any real line's; was it meant per foot or metre?"
                    );
                    Problem::new(table.name(), id, "failure_rate_per_km", message)
                });
            } else if length_km.is_some() && data.rate > IMPLAUSIBLE_RATE {
                slips.add_kind("rate", || {
                    let message =
                        format!("the line fails over {IMPLAUSIBLE_RATE} times a year; is this in km?");
                    Problem::new(table.name(), id, "length_km", message)
                });
            }
            if store.graph.ends[slot as usize].iter().all(|&node| network.layout.owner(node).is_none()) {
                slips.add(table, id, "", "no source reaches it, so its faults do not count");
            }
        }
    }
    if rows.settings.repair_cv.is_some() && !has_lognormal {
        slips.add_kind("cv", || Problem::new("settings", "", "repair_cv", NOT_LOGNORMAL));
    }
}

fn check_protection(network: &Compiled, slips: &mut Slips) {
    let rows = &network.store.rows;
    for switch in rows.switches.values().filter(|switch| switch.success() < LEAST_USUAL_SUCCESS) {
        slips.add(Table::Switch, &switch.id, "success", MOSTLY_FAILS);
    }
    for (field, success) in [
        ("remote_success", rows.settings.remote_success()),
        ("transfer_success", rows.settings.transfer_success()),
    ] {
        if success > 0.0 && success < LEAST_USUAL_SUCCESS {
            slips.add_kind(field, || Problem::new("settings", "", field, MOSTLY_FAILS));
        }
    }
}

fn check_recorded_weather(store: &Store, slips: &mut Slips) {
    for (field, name) in store.rows.weather.profiles() {
        let Some(profile) = store.profile(name) else { continue };
        let (unit, plausible) = match field {
            "wind.profile" => ("m/s", WIND_PEAKS_M_S),
            _ if profile.unit.is_some() => ("kW/m2", SUN_PEAKS_W_M2.map(|w_m2| w_m2 / 1e3)),
            _ => ("W/m2", SUN_PEAKS_W_M2),
        };
        let (name, peak) = (&profile.name, profile.series.max);
        if profile.is_in_kw() {
            let message = format!(
                "'{name}' is a power, but is taken as weather in {unit}; a unit's output is its own profile"
            );
            slips.add_kind(field, || Problem::new("weather", "", field, message));
        } else if peak > 0.0 && !(plausible[0]..=plausible[1]).contains(&peak) {
            let message =
                format!("'{name}' peaks at {peak:.3} {unit}, which no weather does; check its unit");
            slips.add_kind(field, || Problem::new("weather", "", field, message));
        }
    }
}

fn check_power(store: &Store, slips: &mut Slips) {
    let rows = &store.rows;
    for load in rows.loads.values() {
        if load.peak_kw.is_some_and(|kw| kw < store.load_kw(load).0 * (1.0 - 1e-9)) {
            slips.add(Table::Load, &load.id, "peak_kw", "is below the average, so a tie may be overloaded");
        }
        if load.average_kw.is_none() && store.profile(&load.rare.profile).is_some_and(Profile::is_per_unit) {
            let message = "is missing, so its profile, which is per unit, is taken as kW";
            slips.add(Table::Load, &load.id, "average_kw", message);
        }
    }
    for unit in rows.generators.values() {
        let Some((profile, rated_kw)) = store.profile(&unit.profile).zip(unit.rated_kw) else { continue };
        let (name, peak) = (&profile.name, profile.series.max);
        let problem = |message| Problem::new(Table::Generator.name(), &unit.id, "profile", message);
        if !profile.is_in_kw() && peak > HIGHEST_PER_UNIT {
            slips.add_kind("per unit", || {
                    problem(format!(
                        "'{name}' is per unit of rated_kw, yet reaches {peak:.1}, so this unit gives up to {:.1} kW; \
                         if it is in W or kW, give the profile its unit",
                        peak * rated_kw
                    ))
                });
        } else if profile.is_in_kw()
            && (peak > HIGHEST_PER_UNIT * rated_kw || peak < LOWEST_PEAK_SHARE * rated_kw)
        {
            slips.add_kind("kW", || {
                problem(format!(
                    "'{name}' is a power, which rated_kw does not scale: it reaches {peak:.3} kW, \
                         against a rating of {rated_kw} kW"
                ))
            });
        }
    }
}

fn check_islands(network: &Compiled, slips: &mut Slips) {
    let rows = &network.store.rows;
    let (mut formed, mut counted) = (HashSet::new(), HashSet::new());
    for part in network.layout.parts().filter(|part| !part.islands.is_empty()) {
        // As in Conti's tables, one time may be written for all given islands, for those that have to wait.
        let switched = part.islands.iter().filter(|site| site.start.delay_h().is_some());
        let waits: HashSet<u64> = switched.map(|site| rows.islands[site.row].startup_h.to_bits()).collect();
        let is_blanket =
            |island: &Island| island.method == Method::Given && waits.contains(&island.startup_h.to_bits());
        for (site, members) in part.islands.iter().zip(members(part)) {
            let (island, switch) = (&rows.islands[site.row], part.zone_name(rows, site.zone));
            formed.insert(site.row);
            counted.extend(members.generators.iter().map(|&index| part.generators[index as usize].slot));
            let units = members
                .generators
                .iter()
                .map(|&index| &rows.generators[part.generators[index as usize].slot]);
            for unit in units.filter(|_| site.method != Method::Microgrid) {
                for (field, _) in [("running_mttf_h", unit.running_mttf_h), ("fuel_h", unit.fuel_h)]
                    .iter()
                    .filter(|own| own.1.is_some())
                {
                    slips.add(Table::Generator, &unit.id, field, "counts only in a microgrid");
                }
            }
            match (site.start, island.seamless) {
                _ if island.switch == EVERY_SWITCH => {}
                (Start::Seamless, None) if island.startup_h > 0.0 && !is_blanket(island) => {
                    let message = "is ignored, since an island behind a breaker is seamless; \
                                       for standby units, set seamless to false";
                    slips.add(Table::Island, switch, "startup_h", message);
                }
                (Start::Switched { .. }, Some(true)) => {
                    let message = "is ignored, since only an island behind a breaker can be seamless";
                    slips.add(Table::Island, switch, "seamless", message);
                }
                _ => {}
            }
            if site.method == Method::Microgrid {
                if Storage::are_unlike(&Storage::each(&network.store, &members.battery_rows(rows, part))) {
                    let message = "its batteries are unlike, and each takes a fixed share of the power; \
                                       a cleverer dispatch may do better";
                    slips.add(Table::Island, switch, "", message);
                }
                if island.battery_levels.is_some()
                    && Microgrid::of(&network.store, part, site, &members).0.has_memory()
                {
                    slips.add(
                        Table::Island,
                        switch,
                        "battery_levels",
                        "is ignored, since this microgrid is sampled",
                    );
                }
                if let Some(message) = step_warning(network.circuit(part), site, &members) {
                    slips.add_kind("step", || Problem::new("islands", switch, "", message));
                }
            }
        }
    }
    for (slot, island) in rows.islands.iter() {
        if island.switch != EVERY_SWITCH && !formed.contains(&slot) {
            let message = "is open or has no supply, so the island never forms";
            slips.add(Table::Island, &island.switch, "switch", message);
        }
        if island.losses >= 1.0 {
            let message = "at least doubles the demand; write 5% as 0.05";
            slips.add(Table::Island, &island.switch, "losses", message);
        }
    }
    for (_, unit) in rows.generators.iter().filter(|(slot, _)| !counted.contains(slot)) {
        slips.add(Table::Generator, &unit.id, "node", "is in no island, so it does not count");
    }
    let in_microgrids: HashSet<u32> = network
        .layout
        .parts()
        .flat_map(|part| part.batteries.iter().filter(|battery| part.zone(battery.zone).microgrid != NONE))
        .map(|battery| battery.slot)
        .collect();
    for (_, battery) in rows.batteries.iter().filter(|(slot, _)| !in_microgrids.contains(slot)) {
        slips.add(Table::Battery, &battery.id, "node", "is in no microgrid, so it does not count");
    }
}
