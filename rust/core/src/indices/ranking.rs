//! The faults that contribute most.

use super::assessment::Assessment;
use super::losses::losses_by_component;
use crate::network::{Component, Id, Table};
use crate::restoration::Figures;

#[derive(Clone, Debug, serde::Serialize)]
pub struct FaultShare {
    pub table: Table,
    pub id: Id,
    /// Of its permanent faults.
    pub rate: f64,
    /// The part of the system's indices that its faults of both kinds make.
    pub saidi_h: f64,
    pub ens_kwh: f64,
    pub saifi: f64,
    pub maifi: f64,
    pub temporary_rate: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
}

#[derive(Clone, Copy, Debug, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RankBy {
    Saidi,
    Saifi,
    Maifi,
    Ens,
    Cost,
}

impl Assessment {
    /// The `most` faults with the largest part of an index, then of SAIDI and ENS. All together make the indices.
    pub fn faults(&self, most: usize, by: RankBy) -> Vec<FaultShare> {
        let value = |lost: &Figures| {
            [lost.outage_h, lost.interruptions, lost.momentary, lost.ens_kwh, lost.cost][by as usize]
        };
        let order = |(a, one): &(Figures, &Component), (b, other): &(Figures, &Component)| {
            value(b)
                .total_cmp(&value(a))
                .then(b.outage_h.total_cmp(&a.outage_h))
                .then(b.ens_kwh.total_cmp(&a.ens_kwh))
                .then_with(|| (one.table, one.slot).cmp(&(other.table, other.slot)))
        };
        let cut = |ranked: &mut Vec<_>| {
            if most < ranked.len() {
                ranked.select_nth_unstable_by(most, order);
                ranked.truncate(most);
            }
        };
        let (mut ranked, mut least) = (Vec::new(), None);
        losses_by_component(self).for_each(|share| {
            if least.is_none_or(|least| value(&share.0) >= least) {
                ranked.push(share);
            }
            // Cutting as it goes spares keeping a million of them.
            if ranked.len() / 2 > most.max(1000) {
                cut(&mut ranked);
                least = ranked.iter().map(|share| value(&share.0)).reduce(f64::min);
            }
        });
        cut(&mut ranked);
        ranked.sort_unstable_by(order);
        let customers = (self.system.customers as f64).max(1.0);
        let share = |(lost, component): (Figures, &Component)| FaultShare {
            table: component.table,
            id: component.id(&self.rows).clone(),
            rate: component.fault.rate,
            saidi_h: lost.outage_h / customers,
            ens_kwh: lost.ens_kwh,
            saifi: lost.interruptions / customers,
            maifi: lost.momentary / customers,
            temporary_rate: component.temporary_rate,
            cost: self.system.cost.map(|_| lost.cost),
        };
        ranked.into_iter().map(share).collect()
    }
}
