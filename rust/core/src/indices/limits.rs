//! The limits that hold loads back, by name, and what they cost.

use super::breakdown::Contribution;
use super::system::Indices;
use crate::network::{Contingency, Fault, Id, Limit, Store, Table};
use crate::restoration::gauge::{FIGURES, Gauge};
use crate::restoration::rule::Rule;
use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct NamedLimit {
    /// `rating`, `capacity`, `voltage`, `collapse` or `mismatch`.
    pub kind: &'static str,
    pub table: Table,
    pub id: Id,
}

impl NamedLimit {
    pub(crate) fn of(store: &Store, limit: Limit) -> Self {
        let (kind, table, slot) = match limit {
            Limit::BranchRating(slot) => ("rating", Table::Branch, slot),
            Limit::SourceRating(slot) => ("rating", Table::Source, slot),
            Limit::TieCapacity(slot) => ("capacity", Table::Switch, slot),
            Limit::Collapse(slot) => ("collapse", Table::Switch, slot),
            Limit::Mismatch(slot) => ("mismatch", Table::Switch, slot),
            Limit::Voltage(node) => {
                return Self {
                    kind: "voltage",
                    table: Table::Node,
                    id: store.graph.nodes.name(node).clone(),
                };
            }
        };
        Self { kind, table, id: store.rows.id(table, slot).expect("limits are of live rows").clone() }
    }

    pub(crate) fn all(store: &Store, limits: &[Limit]) -> Vec<Self> {
        limits.iter().map(|&limit| Self::of(store, limit)).collect()
    }
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct BindingLimit {
    #[serde(flatten)]
    pub limit: NamedLimit,
    /// Faults a year in which it keeps loads waiting.
    pub rate: f64,
    /// What they lose by that, before islands help. Limits that hold the same loads share it evenly.
    pub ens_kwh: f64,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct LimitCosts {
    /// If ties carried anything.
    pub unlimited: Indices,
    /// What the limits add to that.
    pub added: Contribution,
    /// The most frequent first.
    pub binding: Vec<BindingLimit>,
}

/// The rate and the energy of each limit.
#[derive(Default)]
pub(crate) struct Tally(BTreeMap<Limit, (f64, f64)>);

impl Tally {
    /// `fault` is at its rate in one state of telecontrol.
    pub fn add(&mut self, rule: Rule, fault: Fault, contingency: &Contingency) {
        let (fault, mut binding) = (fault.share(contingency.chance), BTreeMap::<Limit, (f64, f64)>::new());
        for hold in contingency.plan(fault).iter().filter(|hold| hold.is_late()) {
            let rate = fault.rate * fault.repair.outlasting(hold.unlimited_h).0;
            let lost_kwh = FIGURES.waiting_longer(rule, fault, hold).outage_h * hold.average_kw;
            for &limit in hold.limits.iter().filter(|_| rate > 0.0) {
                let own = binding.entry(limit).or_default();
                *own = (own.0.max(rate), own.1 + lost_kwh / hold.limits.len() as f64);
            }
        }
        for (limit, (rate, lost_kwh)) in binding {
            let sums = self.0.entry(limit).or_default();
            *sums = (sums.0 + rate, sums.1 + lost_kwh);
        }
    }

    pub fn ranked(self, store: &Store) -> Vec<BindingLimit> {
        let named =
            |(limit, (rate, ens_kwh))| BindingLimit { limit: NamedLimit::of(store, limit), rate, ens_kwh };
        let mut all: Vec<BindingLimit> = self.0.into_iter().map(named).collect();
        all.sort_by(|a, b| b.rate.total_cmp(&a.rate).then(b.ens_kwh.total_cmp(&a.ens_kwh)));
        all
    }
}
