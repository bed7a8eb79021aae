//! What a reader of the results should know: warnings, slow links, and the defaults that were used.

use super::slips::slips;
use crate::Problem;
use crate::network::fields::declare::Declared;
use crate::network::store::links;
use crate::network::{Compiled, Id, Method, RepairDistribution, Settings, Switch, Transfers};

#[derive(Clone, Debug, serde::Serialize)]
pub struct SlowBreaker {
    pub switch: Id,
    pub link: Option<&'static str>,
    pub delay_ms: f64,
    pub caveat: Option<&'static str>,
}

#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Notes {
    /// Input that is valid but probably not what was meant.
    pub warnings: Vec<Problem>,
    /// Breakers that miss the delay budget.
    pub slow_breakers: Vec<SlowBreaker>,
    /// The settings that matter to this network but that it leaves out, with the values assumed.
    pub defaults: Vec<(&'static str, f64)>,
}

pub(super) fn notes(network: &Compiled) -> Notes {
    let (rows, settings) = (&network.store.rows, &network.store.rows.settings);
    let slow = |switch: &Switch| {
        let link = switch.link.as_ref().and_then(|name| links::find(name));
        SlowBreaker {
            switch: switch.id.clone(),
            link: link.map(|l| l.name),
            delay_ms: switch.delay_ms(),
            caveat: link.map(|l| l.caveat),
        }
    };
    let timed_by_default =
        |is_remote: bool| rows.switches.values().any(|s| s.switch_h.is_none() && s.is_remote() == is_remote);
    let is_checked = settings.transfers() == Transfers::Checked;
    let has_voltage = rows.sources.values().any(|source| source.voltage_kv.is_some());
    let matters = |setting: &str| match setting {
        "manual_switch_h" => timed_by_default(false),
        "remote_switch_h" => timed_by_default(true),
        "patrol_h_per_km" => rows.branches.values().any(|branch| branch.length_km.is_some()),
        "max_link_delay_ms" => rows.switches.values().any(|switch| switch.delay_ms() > 0.0),
        "step_h" => rows
            .islands
            .values()
            .any(|island| matches!(island.method, Method::Markov | Method::Recorded | Method::Microgrid)),
        "repair_cv" => settings.repair_distribution() == RepairDistribution::Lognormal,
        "min_voltage_pu" => is_checked && has_voltage,
        "power_factor" => is_checked && rows.loads.values().any(|load| load.rare.peak_kvar.is_none()),
        "accuracy" | "remote_success" | "transfer_success" => false,
        _ => true,
    };
    let mut given = Vec::new();
    settings.write(&mut given);
    let left_out = Settings::class()
        .fields
        .into_iter()
        .filter(|field| given.iter().all(|(name, _)| *name != field.name));
    Notes {
        warnings: slips(network),
        slow_breakers: rows.switches.values().filter(|switch| switch.is_slow(settings)).map(slow).collect(),
        defaults: left_out
            .filter(|field| matters(field.name))
            .filter_map(|field| Some((field.name, field.fallback.number()?)))
            .collect(),
    }
}
