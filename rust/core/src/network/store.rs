//! The rows of a study, with the indexes and adjacency lists that follow every edit.

use super::table::{Index, Lists, NONE, Names, Slots, grown};
use super::*;
use crate::{Problem, threads};

macro_rules! tables {
    ($($variant:ident $table:ident $key:ident),*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Table { $($variant),* }

        /// A row of any table.
        #[derive(Clone, Debug)]
        pub enum Row { $($variant($variant)),* }

        impl Table {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => stringify!($table)),* }
            }

            fn key_field(self) -> &'static str {
                match self { $(Self::$variant => stringify!($key)),* }
            }
        }

        impl Row {
            pub fn address(&self) -> (Table, &Id) {
                match self { $(Self::$variant(row) => (Table::$variant, &row.$key)),* }
            }
        }

        /// All rows at one moment. Cloning it is cheap.
        #[derive(Clone)]
        pub(crate) struct Rows {
            pub settings: Settings,
            pub weather: Weather,
            $(pub $table: Slots<$variant>),*
        }

        impl Rows {
            fn new(network: Network) -> Self {
                Self { settings: network.settings, weather: network.weather, $($table: Slots::new(network.$table)),* }
            }

            pub fn to_network(&self) -> Network {
                let (settings, weather) = (self.settings.clone(), self.weather.clone());
                Network { settings, weather, $($table: self.$table.values().cloned().collect()),* }
            }

            pub fn id(&self, table: Table, slot: u32) -> Option<&Id> {
                match table { $(Table::$variant => self.$table.get(slot).map(|row| &row.$key)),* }
            }

            pub fn slot_count(&self, table: Table) -> u32 {
                match table { $(Table::$variant => self.$table.len() as u32),* }
            }

            fn live(&self) -> usize {
                0 $(+ self.$table.live())*
            }

            fn set(&mut self, table: Table, slot: u32, row: Option<Row>) -> Option<Row> {
                match (table, row) {
                    $((_, Some(Row::$variant(row))) => self.$table.set(slot, Some(row)).map(Row::$variant),)*
                    $((Table::$variant, None) => self.$table.set(slot, None).map(Row::$variant),)*
                }
            }
        }
    };
}

tables!(
    FailureType types name, Profile profiles name, Source sources node, Branch branches id, Node nodes id,
    Switch switches id, Load loads id, Generator generators id, Battery batteries id, Island islands switch
);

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
        let (lists, node) = match table {
            Table::Branch => {
                let branch = &rows.branches[slot];
                let ends = [&branch.from, &branch.to].map(|name| self.nodes.intern(name));
                *grown(&mut self.ends, slot, [NONE; 2]) = ends;
                self.branch_ends.set(ends[0], 2 * slot, present);
                return self.branch_ends.set(ends[1], 2 * slot + 1, present);
            }
            Table::Source => (&mut self.sources, &rows.sources[slot].node),
            Table::Node => (&mut self.node_rows, &rows.nodes[slot].id),
            Table::Load => (&mut self.loads, &rows.loads[slot].node),
            Table::Generator => (&mut self.generators, &rows.generators[slot].node),
            Table::Battery => (&mut self.batteries, &rows.batteries[slot].node),
            _ => return,
        };
        let node = self.nodes.intern(node);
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
    pub graph: Graph,
    catalogue: Catalogue,
}

impl Store {
    /// Indexes a network, and lists the ids that it uses twice.
    pub fn new(mut network: Network) -> (Self, Vec<Problem>) {
        network.profiles.iter_mut().for_each(|profile| profile.fit_to(network.settings.step_h));
        let rows = Rows::new(network);
        let every_row =
            || Table::ALL.iter().flat_map(|&table| (0..rows.slot_count(table)).map(move |s| (table, s)));
        let connect = || {
            let nodes = Names::with_capacity(rows.branches.len() + rows.sources.len());
            let mut graph = Graph { nodes, ..Graph::default() };
            every_row().for_each(|(table, slot)| graph.link(&rows, table, slot, true));
            graph
        };
        let enter = || {
            let indexes =
                Table::ALL.iter().map(|&t| Index::with_capacity(rows.slot_count(t) as usize)).collect();
            let mut catalogue = Catalogue { indexes, branch_names: Vec::new(), switches: Lists::default() };
            let mut problems = Vec::new();
            for (table, slot) in every_row() {
                let former = catalogue.link(&rows, table, slot, true);
                if let Some(id) = rows.id(table, former) {
                    let message = format!("duplicate id: rows {} and {} both have it", former + 1, slot + 1);
                    problems.push(Problem::new(table.name(), id, table.key_field(), message));
                }
            }
            (catalogue, problems)
        };
        let worth_threads = rows.live() > 5_000;
        let (graph, (catalogue, problems)) =
            if worth_threads { threads::join(connect, enter) } else { (connect(), enter()) };
        (Self { rows, graph, catalogue }, problems)
    }

    pub fn slot(&self, table: Table, id: &str) -> Option<u32> {
        self.catalogue.indexes[table as usize].slot(id)
    }

    /// The slot of a row that a caller names.
    pub fn require(&self, table: Table, id: &str) -> crate::Result<u32> {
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
        old
    }

    fn link(&mut self, table: Table, slot: u32, present: bool) {
        if self.rows.id(table, slot).is_some() {
            self.graph.link(&self.rows, table, slot, present);
            self.catalogue.link(&self.rows, table, slot, present);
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
