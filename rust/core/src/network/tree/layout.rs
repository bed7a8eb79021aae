//! The set of parts, and how it follows edits.

use super::grow::grow;
use super::part::{Outlet, Part, Patch};
use super::zone::{FarEnd, Tie};
use crate::network::fields::tables::Table;
use crate::network::store::containers::{NONE, grown};
use crate::network::store::indexed::Store;
use crate::threads;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

#[derive(Default)]
pub(crate) struct Layout {
    /// A part keeps its number until it is replaced.
    parts: Vec<Option<Arc<Part>>>,
    /// The part of each node.
    owners: Vec<AtomicU32>,
    /// Part numbers by source slot, and by the slot of the head breaker.
    substations: BTreeMap<u32, u32>,
    feeders: BTreeMap<u32, u32>,
    loads_reached: usize,
}

impl Clone for Layout {
    fn clone(&self) -> Self {
        let owners = self.owners.iter().map(|owner| AtomicU32::new(owner.load(Relaxed))).collect();
        let (parts, substations, feeders) =
            (self.parts.clone(), self.substations.clone(), self.feeders.clone());
        Self { parts, owners, substations, feeders, loads_reached: self.loads_reached }
    }
}

/// Part numbers with what they held before, in the order of the changes.
pub(crate) type Journal = Vec<(u32, Option<Arc<Part>>)>;

impl Layout {
    /// Compiles everything. `None` if the network is not radial, or a load has no source.
    pub fn new(store: &Store) -> Option<Self> {
        let mut layout = Self::default();
        let sources = store.rows.sources.iter().map(|(slot, _)| slot).collect();
        layout.regrow(store, &BTreeSet::new(), sources, &mut Journal::new()).then_some(layout)
    }

    pub fn part(&self, number: u32) -> &Arc<Part> {
        self.get(number).expect("the number is of a live part")
    }

    pub fn get(&self, number: u32) -> Option<&Arc<Part>> {
        self.parts.get(number as usize)?.as_ref()
    }

    /// One more than the highest part number.
    pub fn capacity(&self) -> usize {
        self.parts.len()
    }

    /// Part numbers in an order that only the rows decide: substations, then feeders.
    pub fn numbers(&self) -> impl Iterator<Item = u32> {
        self.substations.values().chain(self.feeders.values()).copied()
    }

    pub fn parts(&self) -> impl Iterator<Item = &Arc<Part>> {
        self.numbers().map(|number| self.part(number))
    }

    pub fn substation_of(&self, part: &Part) -> u32 {
        self.substations[&part.source]
    }

    pub fn number_of(&self, part: &Part) -> u32 {
        part.head.map_or_else(|| self.substation_of(part), |head| self.feeders[&head.switch])
    }

    pub fn substation_at(&self, source: u32) -> Option<u32> {
        self.substations.get(&source).copied()
    }

    pub fn feeder_behind(&self, switch: u32) -> Option<u32> {
        self.feeders.get(&switch).copied()
    }

    pub fn feeders_of(&self, substation: &Part) -> impl Iterator<Item = u32> {
        substation.outlets.iter().filter_map(|outlet| self.feeder_behind(outlet.switch))
    }

    /// Those of a substation's feeders whose faults can get past their head.
    pub fn leaking_feeders(&self, substation: &Part) -> impl Iterator<Item = u32> {
        substation.unsure_heads.iter().filter_map(|&switch| self.feeder_behind(switch))
    }

    /// The substation side of a part's source, and then its feeders.
    pub fn parts_at_source(&self, part: &Part) -> impl Iterator<Item = u32> + use<'_> {
        let substation = self.substation_of(part);
        [substation].into_iter().chain(self.feeders_of(self.part(substation)))
    }

    /// Those of them whose faults can take the supply of the others.
    pub fn reaching_source(&self, part: &Part) -> impl Iterator<Item = u32> + use<'_> {
        let substation = self.substation_of(part);
        [substation].into_iter().chain(self.leaking_feeders(self.part(substation)))
    }

    /// With each part in place of itself. `change` keeps a part's shape.
    pub fn varied(&self, change: impl Fn(&Part) -> Part) -> Self {
        let parts =
            self.parts.iter().map(|part| part.as_deref().map(|part| Arc::new(change(part)))).collect();
        Self { parts, ..self.clone() }
    }

    pub fn owner(&self, node: u32) -> Option<u32> {
        self.owners.get(node as usize).map(|owner| owner.load(Relaxed)).filter(|&number| number != NONE)
    }

    /// Replaces the `stale` parts and grows the substations of `sources`. Returns false if that gives no sound
    /// layout, either because the network is not radial or because the edit reshaped parts that were not named.
    pub fn regrow(
        &mut self,
        store: &Store,
        stale: &BTreeSet<u32>,
        mut sources: BTreeSet<u32>,
        journal: &mut Journal,
    ) -> bool {
        self.owners.resize_with(store.graph.nodes.len(), || AtomicU32::new(NONE));
        let mut heads = BTreeMap::new();
        let mut former_outlets = Vec::new();
        for &number in stale {
            let part = self.part(number).clone();
            match part.head {
                Some(head) => drop(heads.insert(head.switch, (part.source, Some(head)))),
                None => drop(sources.insert(part.source)),
            }
            former_outlets.extend(part.outlets.iter().map(|outlet| outlet.switch));
            journal.push((number, self.replace(number, None)));
        }
        sources.retain(|&slot| store.rows.sources.get(slot).is_some());
        let seeds: Vec<_> = sources.iter().map(|&source| (source, None)).collect();
        let mut is_sound = self.grow_all(store, &seeds, journal);

        // A regrown substation has the last word on where its feeders start.
        let mut unclaimed: BTreeSet<u32> = former_outlets.into_iter().collect();
        heads.retain(|switch, _| !unclaimed.contains(switch));
        for source in sources {
            for &outlet in &self.part(self.substations[&source]).outlets {
                unclaimed.remove(&outlet.switch);
                match self.feeder_behind(outlet.switch).map(|number| self.part(number)) {
                    Some(kept) => is_sound &= kept.source == source && kept.head == Some(outlet),
                    None => is_sound &= heads.insert(outlet.switch, (source, Some(outlet))).is_none(),
                }
            }
        }
        is_sound &= unclaimed.iter().all(|switch| !self.feeders.contains_key(switch));
        is_sound &= self.grow_all(store, &heads.into_values().collect::<Vec<_>>(), journal);
        is_sound &= self.loads_reached == store.rows.loads.live();
        if is_sound {
            self.connect_ties(journal);
        }
        is_sound
    }

    /// Gives the parts that hold these rows their new failure data or demand. Returns what changed in each.
    pub fn patch(
        &mut self,
        store: &Store,
        rows: &[(Table, u32)],
        journal: &mut Journal,
    ) -> BTreeMap<u32, Patch> {
        let mut patches = BTreeMap::<u32, Patch>::new();
        for &(table, slot) in rows {
            if let Some((number, index)) = self.locate(store, table, slot) {
                let patch = patches.entry(number).or_default();
                if table == Table::Load { &mut patch.loads } else { &mut patch.components }.push(index);
            }
        }
        for (&number, patch) in &patches {
            let patched = Arc::new(self.part(number).patched(store, patch));
            journal.push((number, self.replace(number, Some(patched))));
        }
        patches
    }

    /// Works out every failure rate and sum of demand again.
    pub fn refresh(&mut self, store: &Store) {
        self.parts.iter_mut().flatten().for_each(|part| Arc::make_mut(part).refresh(store));
    }

    pub fn roll_back(&mut self, journal: Journal) {
        for (number, part) in journal.into_iter().rev() {
            self.replace(number, part);
        }
    }

    /// The number of the part that holds a component or load, and its index there.
    pub fn locate(&self, store: &Store, table: Table, slot: u32) -> Option<(u32, u32)> {
        let place = |number| Some((number, self.part(number).index_of(table, slot)?));
        self.parts_near(store, table, slot).find_map(place)
    }

    /// The parts that may hold a row.
    fn parts_near(&self, store: &Store, table: Table, slot: u32) -> impl Iterator<Item = u32> {
        let (branch, node) = match (table, store.rows.id(table, slot)) {
            (_, None) => (None, None),
            (Table::Branch, _) => (Some(slot), None),
            (Table::Switch, _) => (store.slot(Table::Branch, &store.rows.switches[slot].branch), None),
            (Table::Load, _) => (None, Some(store.graph.load_nodes[slot as usize])),
            (_, Some(id)) => (None, store.graph.nodes.find(id)),
        };
        let nodes = branch.into_iter().flat_map(|branch| store.graph.ends[branch as usize]).chain(node);
        // A feeder that is only a tie's own branch owns no node.
        let switches = branch.into_iter().flat_map(|branch| store.switches_on(branch));
        nodes
            .filter_map(|node| self.owner(node))
            .chain(switches.filter_map(|switch| self.feeder_behind(switch)))
    }

    fn grow_all(&mut self, store: &Store, seeds: &[(u32, Option<Outlet>)], journal: &mut Journal) -> bool {
        let free = (0..).filter(|&number| self.get(number).is_none());
        let numbered: Vec<_> = seeds.iter().zip(free).collect();
        let work = |&(&(source, head), number): &(&_, u32)| {
            (number, grow(store, &self.owners, number, source, head))
        };
        // Waking the pool costs more than the two or three feeders of a switching operation.
        let parts =
            if seeds.len() > 3 { threads::map(&numbered, work) } else { numbered.iter().map(work).collect() };
        let mut is_radial = true;
        for (number, (part, is_whole)) in parts {
            is_radial &= is_whole;
            journal.push((number, self.replace(number, Some(Arc::new(part)))));
        }
        is_radial
    }

    fn replace(&mut self, number: u32, part: Option<Arc<Part>>) -> Option<Arc<Part>> {
        let old = std::mem::replace(grown(&mut self.parts, number, None), part.clone());
        if old.as_ref().zip(part.as_ref()).is_some_and(|(old, new)| Arc::ptr_eq(&old.tree, &new.tree)) {
            return old;
        }
        for (part, owner) in [(&old, NONE), (&part, number)] {
            let Some(part) = part else { continue };
            part.nodes().for_each(|node| self.owners[node as usize].store(owner, Relaxed));
            let (numbers, key) = match part.head {
                Some(head) => (&mut self.feeders, head.switch),
                None => (&mut self.substations, part.source),
            };
            if owner == NONE {
                numbers.remove(&key);
                self.loads_reached -= part.loads.live();
            } else {
                numbers.insert(key, number);
                self.loads_reached += part.loads.live();
            }
        }
        old
    }

    /// The parts that may hold a tie's other end.
    pub fn parts_beyond(&self, tie: &Tie) -> impl Iterator<Item = u32> {
        let owner = self.owner(tie.far_node);
        // A feeder that is only the tie's own branch owns no node.
        let outlets = owner.into_iter().flat_map(|owner| &self.part(owner).outlets);
        let on_branch = outlets.filter(|outlet| outlet.branch == tie.branch);
        owner.into_iter().chain(on_branch.filter_map(|outlet| self.feeder_behind(outlet.switch)))
    }

    /// The number of the part at a tie's other end, and the tie's index there.
    pub fn other_end(&self, tie: &Tie) -> Option<(u32, usize)> {
        let is_it = |other: &Tie| other.branch == tie.branch && other.far_node != tie.far_node;
        self.parts_beyond(tie)
            .find_map(|number| Some((number, self.part(number).ties.iter().position(is_it)?)))
    }

    /// Finds the far end of each tie of the journal's parts and of their tie neighbours.
    fn connect_ties(&mut self, journal: &mut Journal) {
        let changed: BTreeSet<u32> = journal.iter().map(|entry| entry.0).collect();
        let old_parts = journal.iter().filter_map(|entry| entry.1.as_ref());
        let ties = old_parts
            .chain(changed.iter().filter_map(|&number| self.get(number)))
            .flat_map(|part| &part.ties);
        let mut reached = changed.clone();
        for tie in ties {
            reached.extend(self.parts_beyond(tie));
        }
        for number in reached {
            let Some(part) = self.get(number) else { continue };
            let far_ends = self.far_ends(part);
            if part.ties.iter().map(|tie| &tie.far).ne(&far_ends) {
                if !changed.contains(&number) {
                    journal.push((number, Some(part.clone())));
                }
                let part = Arc::make_mut(self.parts[number as usize].as_mut().expect("just read"));
                let tree = Arc::make_mut(&mut part.tree);
                tree.ties.iter_mut().zip(far_ends).for_each(|(tie, far)| tie.far = far);
                tree.by_hand.take();
            }
        }
    }

    fn far_ends(&self, part: &Part) -> Vec<FarEnd> {
        let source_of = |tie: &Tie| self.owner(tie.far_node).map(|number| self.part(number).source);
        let outside = |tie| match source_of(tie) {
            None => FarEnd::Dead,
            Some(source) if source == part.source => FarEnd::Zone(0),
            Some(_) => FarEnd::OtherSource,
        };
        let mut far_ends: Vec<FarEnd> = part.ties.iter().map(outside).collect();
        let mut first_ends = BTreeMap::new();
        for (index, tie) in part.ties.iter().enumerate() {
            if let Some(other) = first_ends.insert(tie.branch, index) {
                (far_ends[index], far_ends[other]) =
                    (FarEnd::Zone(part.ties[other].zone), FarEnd::Zone(tie.zone));
            }
        }
        far_ends
    }
}
