//! What has to be checked and compiled again after edits.

use crate::network::compiled::Compiled;
use crate::network::fields::rows::{Branch, EVERY_SWITCH, Source, Switch};
use crate::network::fields::tables::{Row, Table};
use crate::network::store::indexed::Store;
use std::collections::BTreeSet;

#[derive(Default)]
pub(super) struct Reach {
    /// Parts to grow anew, and sources whose substation side is new.
    pub parts: BTreeSet<u32>,
    pub sources: BTreeSet<u32>,
    /// Rows to check again.
    pub rows: BTreeSet<(Table, u32)>,
    /// Rows that change only figures in their part.
    pub patched: Vec<(Table, u32)>,
    pub is_everything: bool,
}

/// Whether putting a row in place of the one in a slot leaves the tree and its wires as they are.
pub(super) fn keeps_tree(store: &Store, slot: u32, row: &Row) -> bool {
    let rows = &store.rows;
    match row {
        Row::Source(new) => Source { failure: new.failure.clone(), ..rows.sources[slot].clone() } == *new,
        Row::Node(new) => new.rare == rows.nodes[slot].rare,
        Row::Branch(new @ Branch { from, to, length_km, .. }) => {
            let old = &rows.branches[slot];
            let keeps_wires = || {
                let data = store.electrical(new);
                data == store.electrical(old) && (data.is_none() || *length_km == old.length_km)
            };
            // A length is patrolled on the way to every fault below.
            (from, to) == (&old.from, &old.to)
                && (*length_km == old.length_km || rows.settings.patrol_h_per_km() == 0.0)
                && keeps_wires()
        }
        Row::Switch(new) => Switch { failure: new.failure.clone(), ..rows.switches[slot].clone() } == *new,
        Row::Load(new) => {
            (&new.node, &new.rare.profile) == (&rows.loads[slot].node, &rows.loads[slot].rare.profile)
        }
        _ => false,
    }
}

impl Reach {
    /// Notes the parts and rows that depend on the row in a slot.
    pub fn note_row(&mut self, network: &Compiled, table: Table, slot: u32) {
        let (store, rows) = (&network.store, &network.store.rows);
        let Some(id) = rows.id(table, slot) else { return };
        self.rows.insert((table, slot));
        match table {
            Table::FailureType | Table::Sector => return,
            Table::Profile => return self.note_profile(network, slot),
            Table::Branch => return self.note_branch(network, slot),
            Table::Island if id == EVERY_SWITCH => return self.is_everything = true,
            Table::Island | Table::Switch => {
                self.rows.extend(store.slot(Table::Island, id).map(|island| (Table::Island, island)));
                let switch = store.slot(Table::Switch, id);
                self.parts.extend(switch.and_then(|switch| network.layout.feeder_behind(switch)));
                let branch =
                    switch.and_then(|switch| store.slot(Table::Branch, &rows.switches[switch].branch));
                return branch.into_iter().for_each(|branch| self.note_branch(network, branch));
            }
            Table::Source => drop(self.sources.insert(slot)),
            Table::Load => {
                let naming = rows
                    .islands
                    .iter()
                    .filter(|(_, island)| island.shedding.iter().any(|action| action.load == *id));
                self.rows.extend(naming.map(|(island, _)| (Table::Island, island)));
            }
            Table::Node | Table::Generator | Table::Battery => {}
        }
        let [node, _] = rows.nodes_of(table, slot);
        node.and_then(|name| store.graph.nodes.find(name))
            .into_iter()
            .for_each(|node| self.note_node(network, node));
    }

    fn note_node(&mut self, network: &Compiled, node: u32) {
        self.parts.extend(network.layout.owner(node));
        self.rows.extend(network.store.graph.attached(node));
    }

    fn note_branch(&mut self, network: &Compiled, branch: u32) {
        network.store.graph.ends[branch as usize].into_iter().for_each(|node| self.note_node(network, node));
        for switch in network.store.switches_on(branch) {
            self.rows.insert((Table::Switch, switch));
            self.parts.extend(network.layout.feeder_behind(switch));
        }
    }

    fn note_profile(&mut self, network: &Compiled, profile: u32) {
        let rows = &network.store.rows;
        let name = Some(&rows.profiles[profile].name);
        let shared =
            [&rows.settings.fault_weights].into_iter().chain(rows.weather.profiles().map(|own| own.1));
        self.is_everything |= shared.map(Option::as_ref).any(|used| used == name);
        let charged = rows.batteries.iter().filter(|(_, battery)| battery.soc_profile.as_ref() == name);
        self.rows.extend(charged.map(|(slot, _)| (Table::Battery, slot)));
        for number in network
            .layout
            .numbers()
            .filter(|&number| network.layout.part(number).profiles.binary_search(&profile).is_ok())
        {
            self.parts.insert(number);
            let users = network.layout.part(number).loads.values().filter(|demand| {
                rows.loads.get(demand.slot).is_some_and(|l| l.rare.profile.as_ref() == name)
            });
            self.rows.extend(users.map(|demand| (Table::Load, demand.slot)));
        }
    }
}
