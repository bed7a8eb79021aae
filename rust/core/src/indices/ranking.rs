//! The faults that contribute most.

use super::assessment::Assessment;
use super::means::PartResult;
use crate::islands::Islanding;
use crate::islands::connected::group_zone;
use crate::islands::separation::Separation;
use crate::network::{Component, Id, NONE, Part, Table, ZoneDemand};
use crate::restoration::sweep::by_fault::{Term, add_weighted_hours};
use crate::restoration::sweep::zones_left_to_the_rule;
use crate::restoration::walk::LoadWalk;
use crate::threads;
use std::collections::BTreeMap;

#[derive(Clone, Debug, serde::Serialize)]
pub struct FaultShare {
    pub table: Table,
    pub id: Id,
    pub rate: f64,
    /// Its part of the system's SAIDI and ENS.
    pub saidi_h: f64,
    pub ens_kwh: f64,
}

/// Customer hours and energy: an outage's hours, weighted by customers and by demand.
type Lost = [f64; 2];

fn weights(demand: ZoneDemand) -> Lost {
    [demand.customers, demand.average_kw]
}

/// What feeders leave for their substation side to work out.
#[derive(Clone, Default)]
struct ForSubstation {
    terms: [Vec<Term>; 2],
    /// What does not come from the sweep, by the index of a component there.
    lost: Vec<(u32, Lost)>,
}

/// What a part's loads lose through each of its own components, and through those of its substation side.
fn lost_in(
    result: &PartResult,
    substation: &Part,
    from_feeders: ForSubstation,
    mode: Islanding,
) -> ([Vec<f64>; 2], ForSubstation) {
    let (part, covers) = (&*result.part, result.covers());
    let (mut own, mut above) =
        ([(); 2].map(|()| vec![0.0; part.components.len() as usize]), ForSubstation::default());
    let by_rule = if mode == Islanding::Off { Vec::new() } else { zones_left_to_the_rule(part) };
    // The sweep takes these zones without islands. What those change is added below.
    let mut is_unpooled: Vec<bool> =
        part.zones.iter().map(|zone| zone.microgrid != NONE && mode != Islanding::Off).collect();
    by_rule.iter().for_each(|&(zone, _)| is_unpooled[zone as usize] = true);
    for (measure, terms) in from_feeders.terms.into_iter().enumerate() {
        let weights_where = |wanted: bool| -> Vec<f64> {
            let zones = is_unpooled.iter().zip(&*part.demand);
            zones.map(|(&own, &demand)| if own == wanted { weights(demand)[measure] } else { 0.0 }).collect()
        };
        above.terms[measure] =
            add_weighted_hours(part, &weights_where(false), &covers, terms, &mut own[measure]);
        if is_unpooled.contains(&true) {
            let terms = add_weighted_hours(part, &weights_where(true), &[], Vec::new(), &mut own[measure]);
            above.terms[measure].extend(terms);
        }
    }
    let mut add = |home: &Part, index: u32, lost: Lost| {
        if std::ptr::eq(home, part) {
            own.iter_mut().zip(lost).for_each(|(sums, lost)| sums[index as usize] += lost);
        } else {
            above.lost.push((index, lost));
        }
    };
    from_feeders.lost.into_iter().for_each(|(index, lost)| add(part, index, lost));
    let walk = LoadWalk::new(part, substation);
    let mut led: BTreeMap<u32, Lost> = BTreeMap::new();
    for (zone, leader) in by_rule {
        let sums = led.entry(leader).or_default();
        sums.iter_mut().zip(weights(part.demand[zone as usize])).for_each(|(sum, weight)| *sum += weight);
    }
    for (leader, weights) in led {
        walk.outcomes(leader, |home, index, outcome| {
            if !outcome.islands.is_empty() {
                let change_h = (outcome.figures(&covers) - outcome.without_islands()).outage_h;
                add(home, index, weights.map(|weight| weight * change_h));
            }
        });
    }
    add_microgrids(result, &walk, add);
    (own, above)
}

/// Adds what each microgrid changes for its loads, which the sweep has taken without it.
fn add_microgrids(result: &PartResult, walk: &LoadWalk, mut add: impl FnMut(&Part, u32, Lost)) {
    let part = &*result.part;
    for ((island, site), solved) in (0..).zip(&part.islands).zip(&result.islands) {
        let Some(run) = &solved.run else { continue };
        let mut groups: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
        for (consumer, &load) in solved.loads.iter().enumerate() {
            groups.entry(group_zone(part, site.zone, part.loads[load].zone)).or_default().push(consumer);
        }
        for (zone, consumers) in groups {
            walk.outcomes(zone, |home, index, outcome| {
                let Some(separation) = Separation::of(outcome, island) else { return };
                let exposure = run.exposure_to(&[separation]);
                let lost = consumers.iter().fold([0.0; 2], |[hours, energy], &consumer| {
                    let load = &run.model.consumers[consumer];
                    let change =
                        run.figures(&exposure, consumer) - exposure.plain.with_demand(load.average_kw);
                    [hours + change.outage_h * load.customers, energy + change.ens_kwh]
                });
                add(home, index, lost);
            });
        }
    }
}

/// The customer hours and energy lost through each component that can fail.
pub(super) fn shares_by_component(
    Assessment { parts, mode, .. }: &Assessment,
) -> impl Iterator<Item = (Lost, &Component)> {
    let (substations, feeders) = parts.split_at(parts.partition_point(|result| result.part.head.is_none()));
    let substation_of =
        |result: &PartResult| substations.partition_point(|other| other.part.source < result.part.source);
    let of_feeders = threads::map(feeders, |result| {
        lost_in(result, &substations[substation_of(result)].part, ForSubstation::default(), *mode)
    });
    let mut gathered: Vec<_> = substations.iter().map(|result| (result, ForSubstation::default())).collect();
    for (result, (_, left)) in feeders.iter().zip(&of_feeders) {
        let all = &mut gathered[substation_of(result)].1;
        all.terms.iter_mut().zip(&left.terms).for_each(|(all, own)| all.extend(own));
        all.lost.extend(&left.lost);
    }
    let of_substations =
        threads::map(&gathered, |(result, left)| lost_in(result, &result.part, left.clone(), *mode));
    parts.iter().zip(of_substations.into_iter().chain(of_feeders)).flat_map(|(result, (own, _))| {
        result.part.all_failing().map(move |(index, component)| {
            (own.each_ref().map(|sums| sums[index as usize].max(0.0)), component)
        })
    })
}

impl Assessment {
    /// The `most` faults with the largest part of SAIDI, then of ENS. Over all faults they sum to those indices.
    pub fn faults(&self, most: usize) -> Vec<FaultShare> {
        let order = |(a, one): &(Lost, &Component), (b, other): &(Lost, &Component)| {
            b[0].total_cmp(&a[0])
                .then(b[1].total_cmp(&a[1]))
                .then_with(|| (one.table, one.slot).cmp(&(other.table, other.slot)))
        };
        let cut = |ranked: &mut Vec<_>| {
            if most < ranked.len() {
                ranked.select_nth_unstable_by(most, order);
                ranked.truncate(most);
            }
        };
        let (mut ranked, mut least) = (Vec::new(), None);
        shares_by_component(self).for_each(|share| {
            if least.is_none_or(|least| share.0[0] >= least) {
                ranked.push(share);
            }
            // Cutting as it goes spares keeping a million of them.
            if ranked.len() / 2 > most.max(1000) {
                cut(&mut ranked);
                least = ranked.iter().map(|share: &(Lost, _)| share.0[0]).reduce(f64::min);
            }
        });
        cut(&mut ranked);
        ranked.sort_unstable_by(order);
        let customers = (self.system.customers as f64).max(1.0);
        let share = |([hours, ens_kwh], component): (Lost, &Component)| FaultShare {
            table: component.table,
            id: component.id(&self.rows).clone(),
            rate: component.fault.rate,
            saidi_h: hours / customers,
            ens_kwh,
        };
        ranked.into_iter().map(share).collect()
    }
}
