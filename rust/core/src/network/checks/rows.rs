//! Checks of single rows and of the names that they refer to.

use super::{electrical, models};
use crate::check::Checker;
use crate::error::Problem;
use crate::limits;
use crate::network::fields::declare::Declared;
use crate::network::fields::rows::*;
use crate::network::fields::tables::Table;
use crate::network::fields::value::Id;
use crate::network::store::indexed::Store;
use crate::network::store::links;

pub(crate) fn check_all(store: &Store, problems: &mut Vec<Problem>) {
    check_settings(store, problems);
    let (weather, check) = (&store.rows.weather, &mut Checker { table: "weather", id: "", problems });
    models::check_weather(check, weather);
    weather
        .profiles()
        .for_each(|(field, name)| check_name(store, check, field, Table::Profile, name.as_ref()));
    for &table in Table::ALL {
        (0..store.rows.slot_count(table)).for_each(|slot| check_row(store, table, slot, problems));
    }
    electrical::check_voltages(store, None, problems);
}

pub(crate) fn check_settings(store: &Store, problems: &mut Vec<Problem>) {
    let settings = &store.rows.settings;
    if store.rows.sources.live() == 0 {
        problems.push(Problem::new("sources", "", "", "a network needs at least one source"));
    }
    if store.rows.sectors.live() > limits::SECTORS {
        problems.push(Problem::new("sectors", "", "", format!("there may be at most {}", limits::SECTORS)));
    }
    let mut check = Checker { table: "settings", id: "", problems };
    check.adopt(|problems| settings.check_ranges(problems));
    check_name(store, &mut check, "fault_weights", Table::Profile, settings.fault_weights.as_ref());
    check_name(store, &mut check, "sector", Table::Sector, settings.sector.as_ref());
    let weights = store.series(&settings.fault_weights);
    check.need(weights.is_none_or(|series| series.mean > 0.0), "fault_weights", "the weights are all zero");
    electrical::check_settings(store, &mut check);
}

/// Checks the row in a slot, if there is one.
pub(crate) fn check_row(store: &Store, table: Table, slot: u32, problems: &mut Vec<Problem>) {
    let rows = &store.rows;
    let Some(id) = rows.id(table, slot) else { return };
    let check = &mut Checker { table: table.name(), id, problems };
    if id.is_empty() {
        check.fail("id", format!("row {} has an empty id", slot + 1));
    }
    rows.check_ranges(table, slot, check);
    match table {
        Table::FailureType => {
            let failure = &rows.types[slot].failure;
            check.need(failure.type_name.is_none(), "type", "a type cannot refer to another type");
        }
        Table::Profile => check_profile(store, check, &rows.profiles[slot]),
        Table::Sector => models::check_sector(check, &rows.sectors[slot]),
        Table::Source => {
            check_failure(store, check, &rows.sources[slot].failure, 0.0);
            let used = |node| store.graph.branch_ends.any(node) || store.graph.loads.any(node);
            check.need(store.graph.nodes.find(id).is_some_and(used), "node", "no branch ends at this node");
        }
        Table::Branch => {
            let branch = &rows.branches[slot];
            check.need(!branch.from.is_empty(), "from", "is empty");
            check.need(!branch.to.is_empty(), "to", "is empty");
            check.need(branch.from != branch.to, "to", "the branch is a loop: both ends are the same node");
            check_failure(store, check, &branch.failure, branch.length_km());
            electrical::check_branch(store, check, branch);
        }
        Table::Node => {
            check_node(store, check, "id", id);
            check_failure(store, check, &rows.nodes[slot].failure, 0.0);
        }
        Table::Switch => check_switch(store, check, &rows.switches[slot]),
        Table::Load => check_load(store, check, slot),
        Table::Generator => check_generator(store, check, &rows.generators[slot]),
        Table::Battery => check_battery(store, check, &rows.batteries[slot]),
        Table::Island => {
            let island = &rows.islands[slot];
            if id == EVERY_SWITCH {
                check.need(island.method != Method::Microgrid, "method", "a microgrid needs a named switch");
            } else {
                check_name(store, check, "switch", Table::Switch, Some(id));
            }
            models::check_island(check, island);
            island
                .shedding
                .iter()
                .for_each(|a| check_name(store, check, "shedding", Table::Load, Some(&a.load)));
        }
    }
}

fn check_name(store: &Store, check: &mut Checker, field: &str, table: Table, name: Option<&Id>) {
    if let Some(name) = name.filter(|name| store.slot(table, name).is_none()) {
        check.fail(field, format!("unknown id '{name}': it is not in {}", table.name()));
    }
}

fn check_node(store: &Store, check: &mut Checker, field: &str, name: &str) {
    if !store.graph.nodes.find(name).is_some_and(|node| store.graph.is_real(node)) {
        check.fail(field, format!("unknown node '{name}': no branch ends there"));
    }
}

fn check_failure(store: &Store, check: &mut Checker, failure: &Failure, length_km: f64) {
    check_name(store, check, "type", Table::FailureType, failure.type_name.as_ref());
    let data = store.failure(failure, length_km);
    if data.rate > 0.0 && data.repair_h.is_none() {
        check.fail("repair_h", "is needed, because the row can fail");
    }
}

fn check_profile(store: &Store, check: &mut Checker, profile: &Profile) {
    let steps = profile.series.values.len();
    profile.check(check, store.rows.settings.step_h());
    if let Some(first) = store.rows.profiles.values().next().filter(|p| p.series.values.len() != steps) {
        let (name, expected) = (&first.name, first.series.values.len());
        let counts = format!("{steps} values here, {expected} in '{name}'");
        let hint = "if their steps differ, give each its own step_h";
        check.fail("values", format!("profiles must have one length: {counts}; {hint}"));
    }
}

fn check_switch(store: &Store, check: &mut Checker, switch: &Switch) {
    check_failure(store, check, &switch.failure, 0.0);
    check_name(store, check, "branch", Table::Branch, Some(&switch.branch));
    if switch.kind == SwitchKind::Breaker {
        check.need(switch.recloses || !switch.fuse_saving, "fuse_saving", "needs recloses to be true");
    } else {
        check.need(!switch.recloses, "recloses", "is for breakers only; a recloser has the kind 'breaker'");
        check.need(!switch.fuse_saving, "fuse_saving", "is for breakers only; set it on the recloser above");
    }
    check.need(
        switch.success.is_none() || switch.kind != SwitchKind::Sectionalizer,
        "success",
        "is for breakers and fuses only, since a sectionalizer clears no faults",
    );
    if let Some(name) = switch.link.as_ref().filter(|name| links::find(name).is_none()) {
        let known = links::LINKS.map(|link| link.name).join(", ");
        check.fail("link", format!("unknown technology '{name}'; use one of {known}"));
    }
    if let (Some(at), Some(slot)) = (&switch.at, store.slot(Table::Branch, &switch.branch)) {
        let Branch { id, from, to, .. } = &store.rows.branches[slot];
        if at != from && at != to {
            check.fail(
                "at",
                format!("'{at}' is not an end of branch '{id}', which joins '{from}' and '{to}'"),
            );
        }
    }
}

fn check_load(store: &Store, check: &mut Checker, slot: u32) {
    let load = &store.rows.loads[slot];
    if !store.graph.is_real(store.graph.load_nodes[slot as usize]) {
        check_node(store, check, "node", &load.node);
    }
    check_name(store, check, "sector", Table::Sector, load.rare.sector.as_ref());
    let given = [
        ("profile", load.rare.profile.is_some()),
        ("levels", load.rare.levels.is_some()),
        ("chain", load.rare.chain.is_some()),
    ];
    if given.iter().all(|(_, is_given)| !is_given) {
        return check.need(
            load.average_kw.is_some(),
            "average_kw",
            "is needed without a profile, levels or chain",
        );
    }
    check.at_most_one(&given);
    check_name(store, check, "profile", Table::Profile, load.rare.profile.as_ref());
    models::check_power_model(check, load.rare.levels.as_deref(), load.rare.chain.as_deref());
    let is_flat_zero =
        store.series(&load.rare.profile).is_some_and(|series| series.mean < 1.0 / limits::NUMBER);
    if is_flat_zero && load.average_kw.is_some_and(|kw| kw > 0.0) {
        check.fail("profile", "is zero throughout, so it cannot be scaled to average_kw");
    }
}

fn check_generator(store: &Store, check: &mut Checker, unit: &Generator) {
    check_node(store, check, "node", &unit.node);
    check_name(store, check, "profile", Table::Profile, unit.profile.as_ref());
    check.at_most_one(&[
        ("profile", unit.profile.is_some()),
        ("levels", unit.levels.is_some()),
        ("chain", unit.chain.is_some()),
        ("panel", unit.panel.is_some()),
        ("curve", unit.curve.is_some()),
    ]);
    models::check_generator(check, unit);
    let step_h = store.rows.settings.step_h();
    if let Some(life_h) = unit.running_mttf_h.filter(|&life_h| life_h < step_h) {
        check.fail("running_mttf_h", format!("{life_h} h is shorter than the step of {step_h} h"));
    }
}

fn check_battery(store: &Store, check: &mut Checker, battery: &Battery) {
    check_node(store, check, "node", &battery.node);
    check_name(store, check, "soc_profile", Table::Profile, battery.soc_profile.as_ref());
    models::check_battery(check, battery);
    let is_power = store.profile(&battery.soc_profile).is_some_and(Profile::is_in_kw);
    check.need(
        !is_power,
        "soc_profile",
        "is a share of capacity, but its profile has a unit of power or energy",
    );
    // Fitting a profile to the step can round a full charge up.
    if let Some(series) = store.series(&battery.soc_profile).filter(|series| series.max > 1.0 + 1e-9) {
        let (highest, hint) = (series.max, "if it is in percent, give the profile that unit");
        check.fail(
            "soc_profile",
            format!("is a share of capacity from 0 to 1, but reaches {highest}; {hint}"),
        );
    }
}
