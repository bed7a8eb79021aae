//! The rows of a study, with the indexes and adjacency lists that follow every edit.

use super::containers::{Index, Lists, NONE, Names, Slots, grown};
use super::prices::Prices;
use crate::check::Checker;
use crate::error::{Problem, Result};
use crate::network::fields::declare::Declared;
use crate::network::fields::rows::*;
use crate::network::fields::tables::{Row, Table, with_tables};
use crate::network::fields::value::Id;
use crate::{limits, threads};
use std::sync::Arc;

macro_rules! shared_rows {
    ($($class:ident $table:ident $key:ident),*) => {
        /// All rows at one moment. Cloning it is cheap.
        #[derive(Clone)]
        pub(crate) struct Rows {
            pub settings: Settings,
            pub weather: Weather,
            $(pub $table: Slots<$class>,)*
            /// The network's other fields.
            header: Arc<Network>,
        }

        impl Rows {
            fn new(mut network: Network) -> Self {
                use std::mem::take;
                Self {
                    settings: take(&mut network.settings),
                    weather: take(&mut network.weather),
                    $($table: Slots::new(take(&mut network.$table)),)*
                    header: Arc::new(network),
                }
            }

            /// With the rows of these tables only.
            pub fn to_network(&self, tables: &[Table]) -> Network {
                let (settings, weather) = (self.settings.clone(), self.weather.clone());
                let mut network = Network { settings, weather, ..Network::clone(&self.header) };
                $(if tables.contains(&Table::$class) {
                    network.$table = self.$table.values().cloned().collect();
                })*
                network
            }

            #[inline]
            pub fn id(&self, table: Table, slot: u32) -> Option<&Id> {
                match table { $(Table::$class => self.$table.get(slot).map(|row| &row.$key)),* }
            }

            pub fn row(&self, table: Table, slot: u32) -> Row {
                match table { $(Table::$class => Row::$class(self.$table[slot].clone())),* }
            }

            pub fn slot_count(&self, table: Table) -> u32 {
                match table { $(Table::$class => self.$table.len()),* }
            }

            pub fn row_count(&self, table: Table) -> usize {
                match table { $(Table::$class => self.$table.live()),* }
            }

            #[inline]
            pub fn check_ranges(&self, table: Table, slot: u32, check: &mut Checker) {
                match table { $(Table::$class => check.adopt(|problems| self.$table[slot].check_ranges(problems))),* }
            }

            pub fn release(&mut self, table: Table, slot: u32) {
                match table { $(Table::$class => self.$table.release(slot)),* }
            }

            /// Writes, appends or empties a slot, without the indexes. Returns what was there.
            pub fn set(&mut self, table: Table, slot: u32, row: Option<Row>) -> Option<Row> {
                match (table, row) {
                    $((_, Some(Row::$class(row))) => self.$table.set(slot, Some(row)).map(Row::$class),)*
                    $((Table::$class, None) => self.$table.set(slot, None).map(Row::$class),)*
                }
            }
        }
    };
}

with_tables!(shared_rows);

/// Rows whose names are fetched together.
const BATCH: u32 = 64;

impl Rows {
    /// The two ends of a branch, or the one node that another row stands at, if any.
    #[inline]
    pub fn nodes_of(&self, table: Table, slot: u32) -> [Option<&Id>; 2] {
        match table {
            Table::Branch => [&self.branches[slot].from, &self.branches[slot].to].map(Some),
            Table::Source | Table::Node => [self.id(table, slot), None],
            Table::Load => [Some(&self.loads[slot].node), None],
            Table::Generator => [Some(&self.generators[slot].node), None],
            Table::Battery => [Some(&self.batteries[slot].node), None],
            _ => [None; 2],
        }
    }

    /// More sectors than the limit are refused anyway.
    fn prices(&self) -> Arc<Prices> {
        let is_usable = |sector: &&Sector| sector.duration_h.len() <= limits::SECTOR_POINTS;
        Arc::new(Prices::of(self.sectors.values().take(limits::SECTORS).filter(is_usable)))
    }

    fn live(&self) -> usize {
        Table::ALL.iter().map(|&table| self.row_count(table)).sum()
    }
}

/// What is attached to each node.
#[derive(Clone, Default)]
pub(crate) struct Graph {
    pub nodes: Names,
    /// The `from` and `to` nodes of each branch slot.
    pub ends: Vec<[u32; 2]>,
    /// Items are `2 * branch slot + end`.
    pub branch_ends: Lists,
    pub load_nodes: Vec<u32>,
    pub sources: Lists,
    pub node_rows: Lists,
    pub loads: Lists,
    pub generators: Lists,
    pub batteries: Lists,
}

impl Graph {
    /// Attaches a row to its nodes, or detaches it.
    fn link(&mut self, rows: &Rows, table: Table, slot: u32, present: bool) {
        let [Some(node), other] = rows.nodes_of(table, slot).map(|name| Some(self.nodes.intern(name?)))
        else {
            return;
        };
        if let Some(other) = other {
            *grown(&mut self.ends, slot, [NONE; 2]) = [node, other];
            self.branch_ends.set(node, 2 * slot, present);
            return self.branch_ends.set(other, 2 * slot + 1, present);
        }
        let lists = match table {
            Table::Source => &mut self.sources,
            Table::Node => &mut self.node_rows,
            Table::Load => &mut self.loads,
            Table::Generator => &mut self.generators,
            _ => &mut self.batteries,
        };
        lists.set(node, slot, present);
        if table == Table::Load {
            *grown(&mut self.load_nodes, slot, NONE) = node;
        }
    }

    pub fn attached(&self, node: u32) -> impl Iterator<Item = (Table, u32)> {
        [
            (Table::Source, &self.sources),
            (Table::Node, &self.node_rows),
            (Table::Load, &self.loads),
            (Table::Generator, &self.generators),
            (Table::Battery, &self.batteries),
        ]
        .into_iter()
        .flat_map(move |(table, lists)| lists.of(node).map(move |slot| (table, slot)))
    }

    pub fn is_real(&self, node: u32) -> bool {
        self.branch_ends.any(node) || self.sources.any(node)
    }
}

/// Rows by id, and switches by the id of their branch.
#[derive(Clone)]
struct Catalogue {
    indexes: Vec<Index>,
    branch_names: Vec<u32>,
    switches: Lists,
}

impl Catalogue {
    /// Enters a row or strikes it out. Returns the slot that its id had before.
    fn link(&mut self, rows: &Rows, table: Table, slot: u32, present: bool) -> u32 {
        let id = rows.id(table, slot).expect("only live rows are linked");
        let (name, former) = self.indexes[table as usize].set(id, if present { slot } else { NONE });
        match table {
            Table::Branch => *grown(&mut self.branch_names, slot, NONE) = name,
            Table::Switch => {
                let branch = self.indexes[Table::Branch as usize].names.intern(&rows.switches[slot].branch);
                self.switches.set(branch, slot, present);
            }
            _ => {}
        }
        former
    }
}

#[derive(Clone)]
pub(crate) struct Store {
    pub rows: Rows,
    pub graph: Arc<Graph>,
    pub prices: Arc<Prices>,
    catalogue: Arc<Catalogue>,
}

impl Store {
    /// Indexes a network, and lists the ids that it uses twice.
    pub fn new(mut network: Network) -> (Self, Vec<Problem>) {
        network.profiles.iter_mut().for_each(|profile| profile.fit_to(network.settings.step_h()));
        let rows = Rows::new(network);
        let batches = || {
            let of_table = |&table: &Table| {
                let count = rows.slot_count(table);
                (0..count).step_by(BATCH as usize).map(move |first| (table, first..count.min(first + BATCH)))
            };
            Table::ALL.iter().flat_map(of_table)
        };
        let connect = || {
            let nodes = Names::with_capacity(rows.branches.live() + rows.sources.live());
            let mut graph = Graph { nodes, ..Graph::default() };
            for (table, slots) in batches() {
                graph.nodes.expect(slots.clone().flat_map(|slot| rows.nodes_of(table, slot)).flatten());
                slots.for_each(|slot| graph.link(&rows, table, slot, true));
            }
            graph
        };
        let enter = || {
            let indexes =
                Table::ALL.iter().map(|&t| Index::with_capacity(rows.slot_count(t) as usize)).collect();
            let mut catalogue = Catalogue { indexes, branch_names: Vec::new(), switches: Lists::default() };
            let mut problems = Vec::new();
            for (table, slots) in batches() {
                catalogue.indexes[table as usize]
                    .names
                    .expect(slots.clone().filter_map(|slot| rows.id(table, slot)));
                for slot in slots {
                    let former = catalogue.link(&rows, table, slot, true);
                    if let Some(id) = rows.id(table, former) {
                        let message =
                            format!("duplicate id: rows {} and {} both have it", former + 1, slot + 1);
                        problems.push(Problem::new(table.name(), id, table.key_field(), message));
                    }
                }
            }
            (catalogue, problems)
        };
        let (graph, (catalogue, problems)) = threads::join(rows.live(), connect, enter);
        let prices = rows.prices();
        (Self { rows, prices, graph: Arc::new(graph), catalogue: Arc::new(catalogue) }, problems)
    }

    pub fn slot(&self, table: Table, id: &str) -> Option<u32> {
        self.catalogue.indexes[table as usize].slot(id)
    }

    /// The slot of a row that a caller names.
    pub fn require(&self, table: Table, id: &str) -> Result<u32> {
        self.slot(table, id).ok_or_else(|| Problem::new(table.name(), id, "", "no row has this id").into())
    }

    pub fn switches_on(&self, branch: u32) -> impl Iterator<Item = u32> {
        self.catalogue.switches.of(self.catalogue.branch_names[branch as usize])
    }

    /// Writes, appends or empties a slot. Returns what was there.
    pub fn set(&mut self, table: Table, slot: u32, row: Option<Row>) -> Option<Row> {
        self.link(table, slot, false);
        let old = self.rows.set(table, slot, row);
        self.link(table, slot, true);
        if table == Table::Sector {
            self.prices = self.rows.prices();
        }
        old
    }

    fn link(&mut self, table: Table, slot: u32, present: bool) {
        if self.rows.id(table, slot).is_some() {
            Arc::make_mut(&mut self.graph).link(&self.rows, table, slot, present);
            Arc::make_mut(&mut self.catalogue).link(&self.rows, table, slot, present);
        }
    }

    /// Whether empty slots and unused names have come to outweigh the rows.
    pub fn is_cluttered(&self) -> bool {
        let names: usize = self.catalogue.indexes.iter().map(|index| index.names.len()).sum();
        let slots: usize = Table::ALL.iter().map(|&table| self.rows.slot_count(table) as usize).sum();
        // A row needs a slot, an id and at most two node names.
        names + slots + self.graph.nodes.len() > 5 * self.rows.live() + 4096
    }
}
