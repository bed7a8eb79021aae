//! The faults that contribute most.

use super::microgrids::group_zone;
use super::{Assessment, Islanding, PartResult};
use crate::islands::microgrid::{Exposure, islanding_of};
use crate::network::table::NONE;
use crate::network::{Fault, Id, Part, Table};
use crate::restoration::Figures;
use crate::restoration::contributions::{Term, add_weighted_hours};
use crate::restoration::trace::{threats, zones_below_standby};
use crate::threads;
use std::collections::BTreeMap;

#[derive(Clone, Debug)]
pub struct FaultShare {
    pub table: Table,
    pub id: Id,
    pub rate: f64,
    /// Its part of the system's SAIDI and ENS.
    pub saidi_h: f64,
    pub ens_kwh: f64,
}

/// Customer hours and energy, by fault of one part.
type Costs = [Vec<f64>; 2];

/// What a part's loads suffer from its own faults, and what they leave for the substation to work out.
struct Suffered {
    own: Costs,
    terms: [Vec<Term>; 2],
    /// What its microgrids change and its standby islands leave, by the substation's fault.
    in_substation: Vec<(usize, [f64; 2])>,
}

fn suffered(
    result: &PartResult,
    substation: &Part,
    from_feeders: [Vec<Term>; 2],
    mode: Islanding,
) -> Suffered {
    let (part, adequacy) = (&*result.part, result.adequacy());
    let mut all = Suffered {
        own: [(); 2].map(|()| vec![0.0; part.faults.len()]),
        terms: Default::default(),
        in_substation: Vec::new(),
    };
    let traced = if mode == Islanding::Off { Vec::new() } else { zones_below_standby(part) };
    for (measure, from_feeders) in from_feeders.into_iter().enumerate() {
        let weights =
            |in_microgrid: bool| -> Vec<f64> {
                let counts = |microgrid: u32| (microgrid != NONE && mode != Islanding::Off) == in_microgrid;
                part.zones
                    .iter()
                    .map(|zone| {
                        if counts(zone.microgrid) { [zone.customers, zone.average_kw][measure] } else { 0.0 }
                    })
                    .collect()
            };
        let mut swept = weights(false);
        traced.iter().for_each(|&zone| swept[zone as usize] = 0.0);
        all.terms[measure] = add_weighted_hours(part, &swept, &adequacy, from_feeders, &mut all.own[measure]);
        if !result.own_figures.is_empty() {
            all.terms[measure].extend(add_weighted_hours(
                part,
                &weights(true),
                &[],
                Vec::new(),
                &mut all.own[measure],
            ));
        }
    }
    let mut add = |home: &Part, fault: usize, costs: [f64; 2]| {
        if std::ptr::eq(home, part) {
            all.own.iter_mut().zip(costs).for_each(|(sums, cost)| sums[fault] += cost);
        } else {
            all.in_substation.push((fault, costs));
        }
    };
    for zone in traced {
        let weights = [part.zone(zone).customers, part.zone(zone).average_kw];
        threats(part, substation, zone, |threat| {
            for index in threat.part.fault_range(threat.zone) {
                let outage_h = threat.staged(&threat.part.faults[index], &adequacy).outage_h;
                add(threat.part, index, weights.map(|weight| weight * outage_h));
            }
        });
    }
    for (site, outcome) in part.islands.iter().zip(&result.islands) {
        let Some(run) = &outcome.run else { continue };
        let mut groups: BTreeMap<u32, Vec<usize>> = BTreeMap::new();
        for (consumer, &load) in outcome.loads.iter().enumerate() {
            groups
                .entry(group_zone(part, site.zone, part.loads[load as usize].zone))
                .or_default()
                .push(consumer);
        }
        for (zone, consumers) in groups {
            threats(part, substation, zone, |threat| {
                for (index, fault) in
                    threat.part.fault_range(threat.zone).zip(threat.part.faults_in(threat.zone))
                {
                    let Some(event) = islanding_of(threat, fault) else { continue };
                    let exposure = Exposure::of(&[event], run.model.step_h, mode != Islanding::Full);
                    let change = |&consumer: &usize| {
                        let load = &run.model.consumers[consumer];
                        let change = exposure.figures(&run.model, &run.curves, consumer)
                            - event.plain().with_demand(load.average_kw);
                        Figures { outage_h: change.outage_h * load.customers, ..change }
                    };
                    let Figures { outage_h, ens_kwh, .. } = consumers.iter().map(change).sum();
                    add(threat.part, index, [outage_h, ens_kwh]);
                }
            });
        }
    }
    all
}

impl Assessment {
    /// Each fault's customer hours and energy.
    pub(super) fn costs_by_fault(&self) -> Vec<(f64, f64, &Fault)> {
        let (substations, feeders) =
            self.parts.split_at(self.parts.partition_point(|result| result.part.head.is_none()));
        let substation_index =
            |part: &Part| substations.partition_point(|substation| substation.part.source < part.source);
        let mut of_feeders = threads::map(feeders, |r| {
            suffered(r, &substations[substation_index(&r.part)].part, Default::default(), self.mode)
        });
        let mut handed_up: Vec<_> = substations
            .iter()
            .map(|substation| (substation, [Vec::new(), Vec::new()], Vec::<(usize, [f64; 2])>::new()))
            .collect();
        for (result, suffered) in feeders.iter().zip(&mut of_feeders) {
            let (_, terms, changes) = &mut handed_up[substation_index(&result.part)];
            terms.iter_mut().zip(&mut suffered.terms).for_each(|(all, own)| all.append(own));
            changes.append(&mut suffered.in_substation);
        }
        let of_substations = threads::map(&handed_up, |(substation, terms, changes)| {
            let mut suffered = suffered(substation, &substation.part, terms.clone(), self.mode);
            for &(index, change) in changes {
                suffered
                    .own
                    .iter_mut()
                    .zip(change)
                    .for_each(|(costs, change): (_, f64)| costs[index] += change);
            }
            suffered
        });

        let mut ranked = Vec::new();
        for (result, Suffered { own: [hours, energy], .. }) in
            self.parts.iter().zip(of_substations.iter().chain(&of_feeders))
        {
            ranked.extend(
                result
                    .part
                    .faults
                    .iter()
                    .zip(hours.iter().zip(energy))
                    .map(|(fault, (h, e))| (h.max(0.0), e.max(0.0), fault)),
            );
        }
        ranked
    }

    /// The `most` faults with the largest part of SAIDI, then of ENS. Over all faults they sum to those indices.
    pub fn faults(&self, most: usize) -> Vec<FaultShare> {
        let mut ranked = self.costs_by_fault();
        let order = |a: &(f64, f64, &Fault), b: &(f64, f64, &Fault)| {
            b.0.total_cmp(&a.0)
                .then(b.1.total_cmp(&a.1))
                .then_with(|| (a.2.table, a.2.slot).cmp(&(b.2.table, b.2.slot)))
        };
        if most < ranked.len() {
            ranked.select_nth_unstable_by(most, order);
            ranked.truncate(most);
        }
        ranked.sort_unstable_by(order);
        let customers = (self.system.customers as f64).max(1.0);
        let share = |(hours, ens_kwh, fault): (f64, f64, &Fault)| FaultShare {
            table: fault.table,
            id: self.rows.id(fault.table, fault.slot).expect("faults are of live rows").clone(),
            rate: fault.rate,
            saidi_h: hours / customers,
            ens_kwh,
        };
        ranked.into_iter().map(share).collect()
    }
}
