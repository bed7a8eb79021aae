//! A value that no plan gets below: every place has the best of all that is offered there, and nothing fails to work.
//!
//! Without islands, a quicker switch, a further tie and a further device each only shorten outages, and a shorter
//! outage costs no more. With islands that is not so, since a quicker switch can start a larger, weaker island.

use super::catalogue::{Catalogue, Site};
use crate::islands::Islanding;
use crate::network::{Branch, Failure, Network, RareFailure, Row, Switch, SwitchKind, Table, Transfers};
use crate::planning::request::Objective;
use crate::study::Study;
use crate::{Control, Result, limits};
use std::collections::BTreeMap;

/// `None` where no bound is known to hold.
pub(super) fn lower_bound(
    catalogue: &Catalogue,
    objective: Objective,
    mode: Islanding,
    control: &Control,
) -> Result<Option<f64>> {
    let store = &catalogue.network.store;
    let can_fall =
        objective == Objective::Cost && store.rows.sectors.values().any(|own| !own.cost_per_kw.is_sorted());
    if can_fall || (mode != Islanding::Off && store.rows.islands.live() > 0) {
        return Ok(None);
    }
    let Ok(study) = Study::new(ideal_network(catalogue)) else { return Ok(None) };
    let ideal = study.varied(|part| part.without_temporary_faults().with_sure_devices());
    Ok(Some(objective.of(&ideal.assess(Islanding::Off, control)?.system)))
}

fn ideal_network(catalogue: &Catalogue) -> Network {
    let (store, settings) = (&catalogue.network.store, &catalogue.network.store.rows.settings);
    let mut switches: BTreeMap<Site, Switch> =
        store.rows.switches.iter().map(|(slot, own)| (Site::Switch(slot), own.clone())).collect();
    let mut lines: BTreeMap<Site, Branch> =
        store.rows.branches.iter().map(|(slot, own)| (Site::Line(slot), own.clone())).collect();
    for (number, measure) in (0..).zip(&catalogue.measures) {
        // Ties of one name may have other ends, so each stands for itself.
        let (site, tie_id) = match measure.site {
            Site::Tie(_) => (Site::Tie(number), Some(format!("{}#{number}", catalogue.name(number)))),
            site => (site, None),
        };
        for row in catalogue.rows(number) {
            match (row, &tie_id) {
                (Row::Switch(new), Some(id)) => {
                    drop(switches.insert(site, Switch { id: id.into(), branch: id.into(), ..new }))
                }
                (Row::Branch(new), Some(id)) => {
                    drop(lines.insert(site, Branch { id: id.into(), failure: Failure::default(), ..new }))
                }
                (Row::Switch(new), None) => {
                    let best = switches.entry(site).or_insert_with(|| new.clone());
                    best.switch_h = Some(best.time_h(settings).min(new.time_h(settings)));
                    if catalogue.option(number).kind.clears_faults() {
                        best.kind = SwitchKind::Breaker;
                    }
                }
                (Row::Branch(new), None) => {
                    let best = lines.get_mut(&site).expect("a line is of a branch");
                    let electrical = store.electrical(best).unwrap_or_default().into();
                    *best = Branch { failure: better_of(catalogue, best, &new), electrical, ..new };
                }
                _ => {}
            }
        }
    }
    let mut network = store.rows.to_network(&[
        Table::FailureType,
        Table::Profile,
        Table::Source,
        Table::Node,
        Table::Load,
        Table::Sector,
    ]);
    // Saving a fuse only adds blinks, once there are no temporary faults.
    network.switches = switches.into_values().map(|own| Switch { fuse_saving: false, ..own }).collect();
    network.branches = lines.into_values().collect();
    network.settings.max_link_delay_ms = Some(limits::NUMBER);
    if settings.transfers() == Transfers::Checked {
        network.settings.transfers = Some(Transfers::Unlimited);
    }
    network
}

/// Failure data that is no worse than either's. Repairs of unlike distributions cannot be ranked, so they count as none.
fn better_of(catalogue: &Catalogue, one: &Branch, other: &Branch) -> Failure {
    let [one, other] =
        [one, other].map(|line| catalogue.network.store.failure(&line.failure, line.length_km()));
    let are_alike = (one.repair_distribution, one.repair_cv) == (other.repair_distribution, other.repair_cv);
    let repair_h = one.repair_h.unwrap_or(0.0).min(other.repair_h.unwrap_or(0.0));
    let rare = RareFailure {
        locate_h: Some(one.locate_h.min(other.locate_h)),
        repair_distribution: Some(one.repair_distribution),
        repair_cv: one.repair_cv,
        ..RareFailure::default()
    };
    let repair_h = Some(if are_alike { repair_h } else { 0.0 });
    Failure {
        failure_rate: Some(one.rate.min(other.rate)),
        repair_h,
        rare: rare.into(),
        ..Failure::default()
    }
}
