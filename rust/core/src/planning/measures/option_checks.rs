//! Reads the options, and checks them against the network.

use crate::check::Checker;
use crate::error::{Problem, Result, refuse_any};
use crate::network::fields::declare::Declared;
use crate::network::fields::json::read_json_value;
use crate::network::fields::options::{MeasureKind, MeasureOption, MeasureOptions};
use crate::network::fields::types::FieldType;
use crate::network::fields::value::Value;
use crate::network::{Compiled, Id, SwitchKind, Table};

/// From the text of an options file.
pub fn read_options(text: &[u8]) -> Result<Value> {
    read_json_value(text).map_err(|error| error.at("options", ""))
}

pub(super) fn checked_options(network: &Compiled, given: Value) -> Result<MeasureOptions> {
    let mut problems = Vec::new();
    let read = MeasureOptions::read(given, &mut problems).filter(|_| problems.is_empty());
    for problem in &mut problems {
        // From `options[2].cost` to the row and the field.
        let place = problem.field.strip_prefix("options[").and_then(|rest| rest.split_once(']'));
        let (row, field) =
            place.map(|(index, field)| (index.parse::<usize>().ok(), field.trim_start_matches('.'))).unzip();
        (problem.row, problem.field) =
            (row.flatten().map(|index| index + 1), field.unwrap_or(&problem.field).into());
    }
    for (row, option) in (1..).zip(read.iter().flat_map(|all| &all.options)) {
        let found_before = problems.len();
        check_option(network, &mut Checker { table: "", id: "", problems: &mut problems }, option);
        problems[found_before..].iter_mut().for_each(|problem| problem.row = Some(row));
    }
    if read.as_ref().is_some_and(|all| all.options.is_empty()) {
        problems.push(Problem::new("", "", "", "there is no option to choose from"));
    }
    for problem in &mut problems {
        problem.table = "options".into();
        if problem.field == "options" {
            problem.field.clear();
        }
    }
    refuse_any(problems)?;
    Ok(read.expect("what cannot be read has a problem"))
}

impl MeasureKind {
    /// Besides `kind` and `cost`.
    fn fields(self) -> &'static [&'static str] {
        match self {
            Self::Sectionalizer | Self::RemoteSectionalizer | Self::Automate => {
                &["allowed", "forbidden", "switch_h"]
            }
            Self::Fuse => &["allowed", "forbidden", "switch_h", "success"],
            Self::Recloser => &["allowed", "forbidden", "switch_h", "success", "fuse_saving"],
            Self::Retype => &["allowed", "forbidden", "cost_per_km", "type", "from_type"],
            Self::Tie => {
                &["id", "from", "to", "length_km", "cost_per_km", "type", "capacity_kw", "remote", "switch_h"]
            }
        }
    }
}

fn check_option(network: &Compiled, check: &mut Checker, option: &MeasureOption) {
    let (store, kind, mut given) = (&network.store, option.kind, Vec::new());
    option.write(&mut given);
    let found_before = check.problems.len();
    for (field, _) in
        given.iter().filter(|own| !["kind", "cost"].contains(&own.0) && !kind.fields().contains(&own.0))
    {
        check.fail(
            field,
            format!("is not for the kind {}, which takes {}", kind.name(), kind.fields().join(", ")),
        );
    }
    if check.problems.len() > found_before {
        return;
    }
    check.need(option.cost.or(option.cost_per_km).is_some(), "cost", "is missing");
    let places = if kind == MeasureKind::Automate { Table::Switch } else { Table::Branch };
    let named = [
        ("allowed", places, option.allowed.as_deref().unwrap_or_default()),
        ("forbidden", places, &option.forbidden),
        ("type", Table::FailureType, option.type_name.as_slice()),
        ("from_type", Table::FailureType, option.from_type.as_slice()),
    ];
    for (field, table, ids) in named {
        if let Some(id) = ids.iter().find(|id| store.slot(table, id).is_none()) {
            check.fail(field, format!("unknown id '{id}': it is not in the feeder's {}", table.name()));
        }
    }
    if let Some(slot) = option.type_name.as_ref().and_then(|name| store.slot(Table::FailureType, name)) {
        let data = store.failure(&store.rows.types[slot].failure, 1.0);
        check.need(
            data.rate == 0.0 || data.repair_h.is_some(),
            "type",
            "has a failure rate, but no repair_h",
        );
    }
    let allowed = || option.allowed.iter().flatten().filter_map(|id| Some((id, store.slot(places, id)?)));
    match kind {
        MeasureKind::Tie => check_tie(network, check, option),
        MeasureKind::Retype => {
            check.need(option.type_name.is_some(), "type", "is needed: the type that a branch gets");
            let has_no_length = |own: &(&Id, u32)| store.rows.branches[own.1].length_km.is_none();
            if let Some((id, _)) = allowed().find(has_no_length).filter(|_| option.cost_per_km.is_some()) {
                check.fail("allowed", format!("branch '{id}' has no length_km to be priced by"));
            }
        }
        MeasureKind::Automate => {
            if let Some((id, _)) = allowed().find(|own| store.rows.switches[own.1].kind == SwitchKind::Fuse) {
                check.fail("allowed", format!("'{id}' is a fuse, which cannot be automated"));
            }
        }
        _ => {}
    }
}

fn check_tie(Compiled { store, layout }: &Compiled, check: &mut Checker, option: &MeasureOption) {
    for (field, end) in [("from", &option.from), ("to", &option.to)] {
        let Some(name) = end else {
            check.fail(field, "is needed: a tie joins two nodes");
            continue;
        };
        match store.graph.nodes.find(name).filter(|&node| store.graph.is_real(node)) {
            None => check.fail(field, format!("unknown node '{name}': no branch of the feeder ends there")),
            Some(node) if layout.owner(node).is_none() => {
                check.fail(field, format!("no source supplies node '{name}'"))
            }
            Some(_) => {}
        }
    }
    check.need(option.from.is_none() || option.from != option.to, "to", "is the same node as from");
    check.need(
        option.cost_per_km.is_none() || option.length_km.is_some(),
        "length_km",
        "is needed with cost_per_km",
    );
    check.need(option.id.as_ref().is_none_or(|id| !id.is_empty()), "id", "is empty");
    let is_taken = |id: &&Id| store.slot(Table::Branch, id).or(store.slot(Table::Switch, id)).is_some();
    if let Some(id) = option.id.as_ref().filter(is_taken) {
        check.fail("id", format!("the feeder already has a branch or switch '{id}'"));
    }
}
