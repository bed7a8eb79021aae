//! Seeded random networks for tests. Times come from a few multiples of 1/16 h, so that they often tie, and exactly.

use super::fields::rows::*;
use super::fields::value::Id;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const TIMES_H: [f64; 8] = [0.0, 0.0625, 0.125, 0.25, 0.5, 1.0, 2.0, 3.0];

pub(crate) struct Dice {
    random: Xoshiro256PlusPlus,
    /// The chance of each field of temporary faults and of devices that fail.
    protection: f64,
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self { random: Xoshiro256PlusPlus::seed_from_u64(seed), protection: 0.0 }
    }

    /// Two seeds in three have temporary faults, reclosers and devices that fail.
    pub fn with_protection(seed: u64) -> Self {
        Self { protection: [0.0, 0.5, 0.9][seed as usize % 3], ..Self::new(seed) }
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.random.random_range(0..count)
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn maybe<T: Clone>(&mut self, chance: f64, choices: &[T]) -> Option<T> {
        self.random.random_bool(chance).then(|| self.pick(choices))
    }

    pub fn failure(&mut self, chance: f64) -> Failure {
        Failure {
            failure_rate: self.maybe(chance, &[0.01, 0.07, 0.3]),
            repair_h: Some(self.pick(&[0.0, 0.0625, 0.75, 1.0, 2.0, 4.0, 7.5])),
            rare: RareFailure {
                locate_h: self.maybe(0.4, &TIMES_H),
                repair_distribution: self
                    .maybe(0.3, &[RepairDistribution::Exponential, RepairDistribution::Lognormal]),
                repair_cv: self.maybe(0.5, &[0.0, 0.4, 2.0]),
                temporary_rate: self.maybe(chance * self.protection, &[0.05, 0.6]),
                temporary_rate_per_km: None,
            }
            .into(),
            ..Failure::default()
        }
    }

    fn switch(&mut self, id: Id, branch: &Branch, open: bool) -> Switch {
        use SwitchKind::*;
        let kind = self.pick(&[Breaker, Breaker, Fuse, Sectionalizer, Sectionalizer, Sectionalizer]);
        let recloses = kind == Breaker && self.random.random_bool(0.7 * self.protection);
        Switch {
            id,
            branch: branch.id.clone(),
            kind,
            recloses,
            fuse_saving: recloses && self.random.random_bool(0.7),
            success: self.maybe(self.protection, &[0.0, 0.5, 0.9]).filter(|_| kind != Sectionalizer),
            at: self.maybe(0.5, &[branch.from.clone(), branch.to.clone()]),
            remote: self.maybe(0.5, &[true, false]),
            switch_h: self.maybe(0.4, &TIMES_H),
            open,
            capacity_kw: self.maybe(0.5, &[0.0, 100.0, 300.0, 900.0]),
            link_delay_ms: self.maybe(0.3, &[20.0, 400.0]),
            failure: self.failure(0.2),
            ..Switch::default()
        }
    }

    /// With `backup`, it may have ties and `given` islands.
    pub fn network(&mut self, most_branches: usize, switch_chance: f64, backup: bool) -> Network {
        let settings = Settings {
            manual_switch_h: self.maybe(0.7, &TIMES_H),
            remote_switch_h: Some(self.pick(&TIMES_H[..4])),
            momentary_min: Some(self.pick(&[0.0, 7.5, 30.0])),
            patrol_h_per_km: self.maybe(0.3, &[0.125]),
            remote_success: self.maybe(0.7 * self.protection, &[0.0, 0.7]),
            transfer_success: self.maybe(0.7 * self.protection, &[0.0, 0.6]),
            ..Settings::default()
        };
        let mut network = Network { settings, ..Network::default() };
        let mut nodes: Vec<Id> =
            (0..self.pick(&[1, 1, 2])).map(|number| format!("S{number}").into()).collect();
        network.sources = nodes
            .iter()
            .map(|node| Source { node: node.clone(), failure: self.failure(0.4), ..Source::default() })
            .collect();
        let (closed, ties) =
            (2 + self.below(most_branches - 1), if backup { self.pick(&[0, 1, 2, 5]) } else { 0 });
        for number in 0..closed + ties {
            let (id, is_tie) = (Id::from(format!("b{number}")), number >= closed);
            let recent = nodes.len().saturating_sub(self.pick(&[1, 2, 50]));
            let from = if number < network.sources.len() {
                nodes[number].clone()
            } else {
                self.pick(&nodes[recent..])
            };
            let others: Vec<Id> = nodes.iter().filter(|node| **node != from).cloned().collect();
            let to = if is_tie { self.pick(&others) } else { format!("n{number}").into() };
            let (length_km, failure) = (self.maybe(0.8, &TIMES_H), self.failure(0.9));
            let branch =
                Branch { id: id.clone(), from, to: to.clone(), length_km, failure, ..Branch::default() };
            if is_tie || self.random.random_bool(switch_chance) {
                network.switches.push(self.switch(id.clone(), &branch, is_tie));
                if !is_tie && backup && self.random.random_bool(0.5) {
                    let [poa, poar, poad] = [(); 3].map(|()| Some(self.pick(&[0.0, 0.3, 0.8, 1.0])));
                    let (startup_h, seamless) = (self.pick(&TIMES_H), self.maybe(0.2, &[false]));
                    network.islands.push(Island {
                        switch: id.clone(),
                        poa,
                        poar,
                        poad,
                        startup_h,
                        seamless,
                        success: self.pick(&[1.0, 0.75]),
                        ..Island::default()
                    });
                }
            }
            network.branches.push(branch);
            nodes.extend((!is_tie).then_some(to));
            let (node, customers, average_kw) =
                (self.pick(&nodes), self.below(50) as u64, Some(self.pick(&[0.0, 50.0, 150.0])));
            network.loads.push(Load { id, node, customers, average_kw, ..Load::default() });
        }
        network
    }

    /// With up to six sectors, whose knots often tie with other times. Some loads have none.
    pub fn priced(&mut self, mut network: Network) -> Network {
        for number in 0..1 + self.below(6) {
            let duration_h: Vec<f64> =
                TIMES_H.into_iter().chain([7.5]).filter(|_| self.below(2) == 0).chain([9.0]).collect();
            let mut cost = 0.0;
            let mut next = |_| {
                cost += self.pick(&[0.0, 0.5, 4.0]);
                cost
            };
            let cost_per_kw = duration_h.iter().map(&mut next).collect();
            network.sectors.push(Sector {
                name: number.to_string().into(),
                duration_h,
                cost_per_kw,
                ..Sector::default()
            });
        }
        for load in &mut network.loads {
            let sector = self.maybe(0.9, &network.sectors).map(|sector| sector.name);
            load.rare = RareLoad { sector, ..RareLoad::default() }.into();
        }
        network
    }

    pub fn electrical(&mut self) -> Electrical {
        Electrical {
            r_ohm: self.maybe(0.8, &[0.5, 2.0, 6.0]),
            x_ohm_per_km: self.maybe(0.8, &[0.4, 2.0]),
            b_us: self.maybe(0.3, &[50.0]),
            rating_kva: self.maybe(0.6, &[200.0, 500.0, 900.0, 2000.0]),
            ..Electrical::default()
        }
    }

    /// With more ties, and with limits that often bind.
    pub fn checked_network(&mut self, most_branches: usize) -> Network {
        let mut network = self.network(most_branches, 0.75, true);
        let nodes: Vec<Id> = network.branches.iter().map(|branch| branch.to.clone()).collect();
        for id in ["t1", "t2", "t3"].map(Id::from) {
            let branch = Branch {
                id: id.clone(),
                from: self.pick(&nodes),
                to: self.pick(&nodes),
                ..Branch::default()
            };
            if branch.from != branch.to {
                network.switches.push(self.switch(id, &branch, true));
                network.branches.push(branch);
            }
        }
        for branch in &mut network.branches {
            branch.electrical = self.maybe(0.8, &[()]).map(|()| self.electrical()).unwrap_or_default().into();
        }
        for source in &mut network.sources {
            (source.voltage_kv, source.rating_kva) = (Some(10.0), self.maybe(0.3, &[1500.0]));
        }
        network.branches[0].electrical =
            Electrical { rating_kva: Some(3000.0), ..Electrical::default() }.into();
        let states = LoadStates { share: vec![0.5, 1.2], probability: vec![0.75, 0.25] };
        (network.settings.transfers, network.settings.load_states) =
            (Some(Transfers::Checked), self.maybe(0.5, &[states]));
        network
    }
}

#[track_caller]
pub(crate) fn assert_close(found: f64, expected: f64, seed: u64) {
    assert!(
        (found - expected).abs() <= 1e-11 * (1.0 + expected.abs()),
        "seed {seed}: {found} for {expected}"
    );
}
