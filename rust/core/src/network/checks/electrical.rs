//! Checks of electrical data.

use super::models::check_probabilities;
use crate::check::Checker;
use crate::error::Problem;
use crate::limits;
use crate::network::fields::rows::{Branch, LoadStates, Transfers};
use crate::network::fields::tables::Table;
use crate::network::store::indexed::Store;
use std::collections::BTreeSet;

pub(super) fn check_settings(store: &Store, check: &mut Checker) {
    let rows = &store.rows;
    if let Some(LoadStates { share, probability }) = &rows.settings.load_states {
        check.count("load_states.share", share.len(), limits::LOAD_STATES);
        check_probabilities(check, "load_states.probability", probability, share.len());
    }
    let limits = |branch| store.electrical(branch).is_some_and(|own| own.has_impedance() || own.has_rating());
    check.need(
        rows.settings.transfers() != Transfers::Checked
            || rows.sources.values().any(|source| source.rating_kva.is_some())
            || rows.branches.values().any(limits)
            || rows.switches.values().any(|switch| switch.open && switch.capacity_kw.is_some()),
        "transfers",
        "is 'checked', but the network has no ratings or impedances to check; give branches rating_a, rating_kva \
         or r_ohm and x_ohm, or use 'simple'",
    );
}

pub(super) fn check_branch(store: &Store, check: &mut Checker, branch: &Branch) {
    let Some(data) = store.electrical(branch) else { return };
    let is_in_percent = data.r_percent.or(data.x_percent).is_some();
    if is_in_percent || data.from_kv.or(data.to_kv).is_some() {
        let needed = "is needed, because a transformer has a rated voltage at each end";
        check.need(data.from_kv.is_some(), "from_kv", needed);
        check.need(data.to_kv.is_some(), "to_kv", needed);
    }
    let has_base = !is_in_percent || data.rating_kva.is_some();
    check.need(has_base, "rating_kva", "is needed, as the base of r_percent and x_percent");
}

/// A tie can join any two sources, so all need a voltage once anything does. `edited` are the only rows that can have
/// come to need one, if that is known.
pub(crate) fn check_voltages(
    store: &Store,
    edited: Option<&BTreeSet<(Table, u32)>>,
    problems: &mut Vec<Problem>,
) {
    let rows = &store.rows;
    let lacking = || rows.sources.values().filter(|source| source.voltage_kv.is_none());
    let needs = |&(table, slot): &(Table, u32)| match table {
        Table::Branch => rows
            .branches
            .get(slot)
            .and_then(|row| store.electrical(row))
            .is_some_and(|own| own.needs_voltage()),
        Table::Node => rows.nodes.get(slot).is_some_and(|row| row.rare.voltage_kv.is_some()),
        Table::Source => rows.sources.get(slot).is_some_and(|row| row.voltage_kv.is_some()),
        _ => false,
    };
    let needing = match edited {
        Some(edited) => edited.iter().copied().find(needs),
        None if lacking().next().is_none() => None,
        None => {
            let slots = |table| (0..rows.slot_count(table)).map(move |slot| (table, slot));
            [Table::Branch, Table::Node, Table::Source].into_iter().flat_map(slots).find(needs)
        }
    };
    let Some((table, id)) = needing.and_then(|(table, slot)| Some((table, rows.id(table, slot)?))) else {
        return;
    };
    let reason = match table {
        Table::Branch => format!("branch '{id}' has an impedance or other data that depends on the voltage"),
        _ => format!("node '{id}' has a voltage"),
    };
    let message = format!("is needed, because {reason}");
    problems.extend(lacking().map(|source| Problem::new("sources", &source.node, "voltage_kv", &message)));
}
