//! Whether the members of each island suit its method.

use crate::error::Problem;
use crate::network::fields::rows::{Action, Generator, GeneratorKind, Island, Method};
use crate::network::fields::tables::Table;
use crate::network::store::indexed::{Rows, Store};
use crate::network::tree::members::members;
use crate::network::tree::part::Part;

/// What an island's own method, and those of the pooled islands around it, ask of its members.
#[derive(Clone, Copy, Default)]
struct Needs {
    is_computed: bool,
    is_markov: bool,
    is_recorded: bool,
}

const NOT_RECORDED: &str =
    "a 'recorded' island takes only constant power and profiles; give a profile, or use 'markov'";

pub(crate) fn check_members(store: &Store, part: &Part, problems: &mut Vec<Problem>) {
    let rows = &store.rows;
    let mut all_needs: Vec<Needs> = Vec::new();
    for (site, members) in part.islands.iter().zip(members(part)) {
        let island = &rows.islands[site.row];
        let is_microgrid = site.method == Method::Microgrid;
        let around =
            members.parent.filter(|_| !is_microgrid).map(|p| all_needs[p as usize]).unwrap_or_default();
        let needs = Needs {
            is_computed: around.is_computed || site.method != Method::Given,
            is_markov: around.is_markov || site.method == Method::Markov,
            is_recorded: around.is_recorded || site.method == Method::Recorded,
        };
        all_needs.push(needs);
        if let Some(outer) =
            part.islands.get(part.zone(site.zone).microgrid as usize).filter(|_| !is_microgrid)
        {
            let message = format!(
                "a pooled island cannot lie inside the microgrid '{}'",
                rows.islands[outer.row].switch
            );
            problems.push(Problem::new("islands", &island.switch, "method", message));
        }
        for &index in members.generators.iter().filter(|_| needs.is_computed) {
            check_unit(rows, &rows.generators[part.generators[index as usize].slot], needs, problems);
        }
        let slots = || members.loads.iter().map(|&index| part.loads[index].slot);
        for load in slots().filter(|_| needs.is_recorded).map(|slot| &rows.loads[slot]) {
            let field =
                load.rare.levels.as_ref().map(|_| "levels").or(load.rare.chain.as_ref().map(|_| "chain"));
            problems.extend(field.map(|field| Problem::new("loads", &load.id, field, NOT_RECORDED)));
        }
        if is_microgrid {
            check_shed_loads(store, island, &slots().collect::<Vec<_>>(), problems);
        }
    }
}

fn check_unit(rows: &Rows, unit: &Generator, needs: Needs, problems: &mut Vec<Problem>) {
    let mut fail = |field, message: &str| problems.push(Problem::new("generators", &unit.id, field, message));
    let has_data = unit.profile.is_some() || unit.levels.is_some() || unit.chain.is_some();
    // The field that makes its output random.
    let mut random = unit.levels.as_ref().map(|_| "levels").or(unit.chain.as_ref().map(|_| "chain"));
    if unit.curve.is_some() {
        match &rows.weather.wind {
            None => fail("curve", "the unit follows the wind, but weather.wind is missing"),
            Some(wind) => random = wind.profile.is_none().then_some("curve"),
        }
    } else if unit.panel.is_some() || (unit.kind == GeneratorKind::Pv && !has_data) {
        match &rows.weather.solar {
            None => fail("kind", "the unit follows the sun, but weather.solar is missing"),
            Some(solar) => random = solar.profile.is_none().then_some("kind"),
        }
    } else if unit.kind == GeneratorKind::Wind && !has_data {
        fail("curve", "a wind unit in an island needs a curve (with weather.wind), profile, levels or chain");
    }
    if let Some(field) = random.filter(|_| needs.is_recorded) {
        fail(field, NOT_RECORDED);
    }
    for (field, time_h) in [("mttf_h", unit.mttf_h), ("mttr_h", unit.mttr_h)] {
        if needs.is_markov && time_h.is_some_and(|time_h| time_h < rows.settings.step_h()) {
            fail(field, "must be at least step_h in a markov island");
        }
    }
}

fn check_shed_loads(store: &Store, island: &Island, slots: &[u32], problems: &mut Vec<Problem>) {
    for Action { load, .. } in &island.shedding {
        if store.slot(Table::Load, load).is_some_and(|slot| !slots.contains(&slot)) {
            let message = format!("load '{load}' is outside this microgrid");
            problems.push(Problem::new("islands", &island.switch, "shedding", message));
        }
    }
}
