//! Whether the members of each island suit its method.

use crate::error::Problem;
use crate::network::fields::rows::{Action, Generator, GeneratorKind, Island, Method};
use crate::network::fields::tables::Table;
use crate::network::store::indexed::{Rows, Store};
use crate::network::tree::members::members;
use crate::network::tree::part::Part;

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
            let slots: Vec<u32> = members.loads.iter().map(|&index| part.loads[index].slot).collect();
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
        if in_markov && time_h.is_some_and(|time_h| time_h < rows.settings.step_h()) {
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
