//! Which loads, generators and batteries belong to which island, and whether they suit it.

use super::table::NONE;
use super::*;
use crate::Problem;

/// What an island holds itself, leaving out the islands nested in it. Indices are into the part's lists.
#[derive(Clone, Default)]
pub(crate) struct Members {
    pub loads: Vec<u32>,
    pub generators: Vec<u32>,
    pub batteries: Vec<u32>,
    /// The nearest island above.
    pub parent: Option<u32>,
}

impl Members {
    /// In the file's order.
    pub fn battery_rows(&self, rows: &Rows, part: &Part) -> Vec<Battery> {
        let mut slots: Vec<u32> =
            self.batteries.iter().map(|&index| part.batteries[index as usize].slot).collect();
        slots.sort_unstable();
        slots.into_iter().map(|slot| rows.batteries[slot].clone()).collect()
    }
}

/// The members of each of `part.islands`.
pub(crate) fn members(part: &Part) -> Vec<Members> {
    let mut all = vec![Members::default(); part.islands.len()];
    if all.is_empty() {
        return all;
    }
    let mut nearest = vec![NONE; part.zones.len()];
    for (index, zone) in part.zones.iter().enumerate().skip(1) {
        let above = nearest[zone.parent as usize];
        nearest[index] = if zone.island == NONE { above } else { zone.island };
        if let Some(members) = all.get_mut(zone.island as usize) {
            members.parent = (above != NONE).then_some(above);
        }
    }
    let mut sort = |zones: &mut dyn Iterator<Item = u32>, list: fn(&mut Members) -> &mut Vec<u32>| {
        for (index, zone) in (0..).zip(zones) {
            if let Some(members) = all.get_mut(nearest[zone as usize] as usize) {
                list(members).push(index);
            }
        }
    };
    sort(&mut part.loads.iter().map(|load| load.zone), |members| &mut members.loads);
    sort(&mut part.generators.iter().map(|unit| unit.zone), |members| &mut members.generators);
    sort(&mut part.batteries.iter().map(|unit| unit.zone), |members| &mut members.batteries);
    all
}

pub(crate) fn check_members(store: &Store, part: &Part, problems: &mut Vec<Problem>) {
    let rows = &store.rows;
    // For each island: whether it or one around it works out its adequacy, and whether by the Markov method.
    let mut needs: Vec<(bool, bool)> = Vec::new();
    for (site, members) in part.islands.iter().zip(members(part)) {
        let island = &rows.islands[site.row];
        let is_microgrid = site.method == Method::Microgrid;
        let around = members.parent.filter(|_| !is_microgrid).map_or((false, false), |p| needs[p as usize]);
        let (is_computed, is_markov) =
            (around.0 || site.method != Method::Given, around.1 || site.method == Method::Markov);
        needs.push((is_computed, is_markov));
        if let Some(outer) =
            part.islands.get(part.zone(site.zone).microgrid as usize).filter(|_| !is_microgrid)
        {
            let message = format!(
                "a pooled island cannot lie inside the microgrid '{}'",
                rows.islands[outer.row].switch
            );
            problems.push(Problem::new("islands", &island.switch, "method", message));
        }
        for &index in members.generators.iter().filter(|_| is_computed) {
            check_unit(
                rows,
                &rows.generators[part.generators[index as usize].slot],
                is_microgrid,
                is_markov,
                problems,
            );
        }
        if is_microgrid {
            let slots: Vec<u32> =
                members.loads.iter().map(|&index| part.loads[index as usize].slot).collect();
            check_microgrid_loads(store, island, &slots, problems);
        }
    }
}

fn check_unit(
    rows: &Rows,
    unit: &Generator,
    in_microgrid: bool,
    in_markov: bool,
    problems: &mut Vec<Problem>,
) {
    let mut fail = |field, message: &str| problems.push(Problem::new("generators", &unit.id, field, message));
    let has_data = unit.profile.is_some() || unit.levels.is_some() || unit.chain.is_some();
    if unit.curve.is_some() {
        if rows.weather.wind.is_none() {
            fail("curve", "the unit follows the wind, but weather.wind is missing");
        }
    } else if unit.panel.is_some() || (unit.kind == GeneratorKind::Pv && !has_data) {
        if rows.weather.solar.is_none() {
            fail("kind", "the unit follows the sun, but weather.solar is missing");
        }
    } else if unit.kind == GeneratorKind::Wind && !has_data {
        fail("curve", "a wind unit in an island needs a curve (with weather.wind), profile, levels or chain");
    }
    if in_microgrid && unit.chain.is_some() {
        fail("chain", "a microgrid cannot follow a chain; give a profile, levels or a weather model");
    }
    for (field, time_h) in [("mttf_h", unit.mttf_h), ("mttr_h", unit.mttr_h)] {
        if in_markov && time_h.is_some_and(|time_h| time_h < rows.settings.step_h) {
            fail(field, "must be at least step_h in a markov island");
        }
    }
}

fn check_microgrid_loads(store: &Store, island: &Island, slots: &[u32], problems: &mut Vec<Problem>) {
    for load in slots.iter().map(|&slot| &store.rows.loads[slot]) {
        if load.levels.is_some() || load.chain.is_some() {
            let field = if load.levels.is_some() { "levels" } else { "chain" };
            problems.push(Problem::new(
                "loads",
                &load.id,
                field,
                "a load in a microgrid is constant or has a profile",
            ));
        }
    }
    for Action { load, .. } in &island.shedding {
        if store.slot(Table::Load, load).is_some_and(|slot| !slots.contains(&slot)) {
            let message = format!("load '{load}' is outside this microgrid");
            problems.push(Problem::new("islands", &island.switch, "shedding", message));
        }
    }
}
