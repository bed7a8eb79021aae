//! The compiled tree, in parts that are evaluated and rebuilt on their own.
//!
//! Each breaker that hangs off a source's own zone heads a *feeder*; the rest of that source's tree is its
//! *substation side*. A fault in a feeder stays there, unless its head breaker fails. One that reaches the source's
//! zone looks the same to all other parts.

use super::component::{Component, Demand, Fault};
use super::zone::{FarEnd, IslandSite, SAME_TIME_H, Tie, Zone};
use crate::network::fields::rows::Transfers;
use crate::network::fields::tables::Table;
use crate::network::fields::value::Id;
use crate::network::store::containers::{NONE, Slots};
use crate::network::store::indexed::{Rows, Store};
use crate::network::store::prices::{LANES, Lanes, Prices};
use crate::threads;
use foldhash::HashMap;
use smallvec::SmallVec;
use std::collections::BTreeSet;
use std::hint::black_box;
use std::ops::{Deref, Range};
use std::sync::{Arc, OnceLock};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Element {
    /// Stands for the substation, as a feeder's first point.
    Substation,
    Node(u32),
    Branch(u32),
    Switch(u32),
}

/// A node, branch or closed switch, in depth-first order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub parent: u32,
    pub zone: u32,
    pub element: Element,
}

/// The sums over one zone's loads.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ZoneDemand {
    pub customers: f64,
    pub average_kw: f64,
    pub peak_kw: f64,
}

impl ZoneDemand {
    fn by_zone(loads: &Slots<Demand>, tree: &Tree) -> Arc<Vec<Self>> {
        Arc::new(tree.zones.iter().map(|zone| Self::of(loads, zone)).collect())
    }

    fn of(loads: &Slots<Demand>, zone: &Zone) -> Self {
        loads.range(zone.loads.clone()).fold(Self::default(), |sum, (_, load)| Self {
            customers: sum.customers + load.customers,
            average_kw: sum.average_kw + load.average_kw,
            peak_kw: sum.peak_kw + load.peak_kw,
        })
    }
}

/// By group of sectors, then by zone.
type PricedKw = Vec<Vec<Lanes>>;

fn priced_kw(loads: &Slots<Demand>, tree: &Tree) -> Arc<PricedKw> {
    let mut all = vec![vec![Lanes::default(); tree.zones.len()]; tree.prices.groups.len()];
    add_priced_kw(&mut all, loads, 0..if tree.prices.is_empty() { 0 } else { loads.len() });
    Arc::new(all)
}

fn add_priced_kw(all: &mut PricedKw, loads: &Slots<Demand>, indices: Range<u32>) {
    for (_, &Demand { zone, sector, average_kw, .. }) in loads.range(indices) {
        if let Some(group) = all.get_mut(sector as usize / LANES) {
            group[zone as usize].0[sector as usize % LANES] += average_kw;
        }
    }
}

/// A generator or battery.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plant {
    pub slot: u32,
    pub point: u32,
    pub zone: u32,
}

/// Where a feeder leaves its substation: on `branch`, entered at its end `near`, from the breaker `switch` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Outlet {
    pub switch: u32,
    pub branch: u32,
    pub near: u32,
}

/// All of a part that failure data and demand leave alone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tree {
    pub source: u32,
    /// `None` in a substation.
    pub head: Option<Outlet>,
    pub outlets: Vec<Outlet>,
    /// Those of their breakers that can fail.
    pub unsure_heads: Vec<u32>,
    pub points: Arc<Vec<Point>>,
    pub zones: Vec<Zone>,
    pub generators: Vec<Plant>,
    pub batteries: Vec<Plant>,
    /// By zone.
    pub ties: Vec<Tie>,
    /// By zone.
    pub islands: Vec<IslandSite>,
    /// Slots of the profiles that its loads, generators and batteries follow.
    pub profiles: Vec<u32>,
    /// The longest outage that is momentary.
    pub momentary_h: f64,
    pub remote_success: f64,
    pub transfer_success: f64,
    pub transfers: Transfers,
    pub prices: Arc<Prices>,
    pub has_slow_links: bool,
    pub has_saved_fuses: bool,
    /// The same tree when telecontrol is down, once that is asked for.
    pub(super) by_hand: OnceLock<Arc<Tree>>,
    /// Each row's index among the part's components or loads, once an edit has asked.
    pub(super) indices: Arc<OnceLock<HashMap<(Table, u32), u32>>>,
}

/// A feeder, or the substation side of a source. A copy with one row changed shares nearly all with it.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(super) tree: Arc<Tree>,
    /// By zone, as are the next two.
    pub components: Slots<Component>,
    pub loads: Slots<Demand>,
    pub demand: Arc<Vec<ZoneDemand>>,
    /// The average demand of each sector.
    pub priced_kw: Arc<PricedKw>,
    /// How many of its components have temporary faults.
    pub(super) temporaries: usize,
}

/// Indices of the components and loads of one part whose rows have changed.
#[derive(Default)]
pub(crate) struct Patch {
    pub components: SmallVec<[u32; 2]>,
    pub loads: SmallVec<[u32; 2]>,
}

impl Deref for Part {
    type Target = Tree;

    fn deref(&self) -> &Tree {
        &self.tree
    }
}

impl Part {
    pub(super) fn new(tree: Arc<Tree>, components: Vec<Component>, loads: Vec<Demand>) -> Self {
        let loads = Slots::new(loads);
        let temporaries = components.iter().filter(|component| component.temporary_rate > 0.0).count();
        let (demand, components) = (ZoneDemand::by_zone(&loads, &tree), Slots::new(components));
        Self { demand, priced_kw: priced_kw(&loads, &tree), tree, components, loads, temporaries }
    }

    /// Takes all its components and loads as their rows stand now.
    pub(super) fn refresh(&mut self, store: &Store) {
        let components = || {
            self.components.change_all(&|stretch| {
                // Touching the rows first lets the waits for memory overlap.
                let rows = stretch
                    .iter()
                    .filter_map(|component| store.rows.failing(component.table, component.slot));
                black_box(
                    rows.filter(|(data, length_km)| {
                        data.type_name.is_some() ^ data.failure_rate.is_some() ^ length_km.is_some()
                    })
                    .count(),
                );
                stretch.iter_mut().for_each(|component| *component = component.resolved(store));
            })
        };
        let loads = || {
            self.loads
                .change_all(&|stretch| stretch.iter_mut().for_each(|load| *load = load.resolved(store)));
            self.demand = ZoneDemand::by_zone(&self.loads, &self.tree);
            self.priced_kw = priced_kw(&self.loads, &self.tree);
        };
        threads::join(self.tree.points.len(), components, loads);
    }

    /// With these of its components and loads as their rows stand now.
    pub(super) fn patched(&self, store: &Store, patch: &Patch) -> Self {
        let mut part = self.clone();
        for &index in &patch.components {
            let new = self.components[index].resolved(store);
            let old = part.components.set(index, Some(new));
            part.temporaries += usize::from(new.temporary_rate > 0.0);
            part.temporaries -= usize::from(old.is_some_and(|old| old.temporary_rate > 0.0));
        }
        for &index in &patch.loads {
            part.loads.set(index, Some(self.loads[index].resolved(store)));
        }
        for zone in patch.loads.iter().map(|&index| self.loads[index].zone).collect::<BTreeSet<_>>() {
            Arc::make_mut(&mut part.demand)[zone as usize] = ZoneDemand::of(&part.loads, self.zone(zone));
            let priced_kw = Arc::make_mut(&mut part.priced_kw);
            priced_kw.iter_mut().for_each(|group| group[zone as usize] = Lanes::default());
            add_priced_kw(priced_kw, &part.loads, self.zone(zone).loads.clone());
        }
        part
    }

    pub fn index_of(&self, table: Table, slot: u32) -> Option<u32> {
        let indices = self.indices.get_or_init(|| {
            let components =
                self.components.iter().map(|(index, component)| ((component.table, component.slot), index));
            components
                .chain(self.loads.iter().map(|(index, load)| ((Table::Load, load.slot), index)))
                .collect()
        });
        indices.get(&(table, slot)).copied()
    }

    /// Those of these components that have permanent faults, with their indices.
    pub fn failing(&self, indices: Range<u32>) -> impl Iterator<Item = (u32, &Component)> {
        self.components.range(indices).filter(|(_, component)| component.fault.rate > 0.0)
    }

    pub fn failing_in(&self, zone: u32) -> impl Iterator<Item = (u32, &Component)> {
        self.failing(self.zone(zone).components.clone())
    }

    pub fn all_failing(&self) -> impl Iterator<Item = (u32, &Component)> {
        self.failing(0..self.components.len())
    }

    pub fn has_temporary_faults(&self) -> bool {
        self.temporaries > 0
    }

    /// Those of these components that have temporary faults.
    pub fn flashing(&self, indices: Range<u32>) -> impl Iterator<Item = (u32, &Component)> {
        let indices = if self.has_temporary_faults() { indices } else { 0..0 };
        self.components.range(indices).filter(|(_, component)| component.temporary_rate > 0.0)
    }

    /// Of the temporary faults that blink all the loads of its source.
    pub fn source_blink_rate(&self) -> f64 {
        let blinking =
            self.flashing(0..self.components.len()).filter(|(_, own)| self.zone(own.zone).blinks == 0);
        blinking.fold(0.0, |sum, (_, own)| sum + own.temporary_rate)
    }

    /// The temporary faults that leave this zone's device open, by component. Each counts as a permanent fault here.
    pub fn left_open(&self, guard: u32) -> impl Iterator<Item = (u32, Fault)> {
        let top = self.zone(guard);
        let stays_open = self.has_temporary_faults() && top.guard == guard && top.blinks == NONE;
        let next = move |&zone: &u32| {
            let mut next = zone + 1;
            while next < top.end && self.zone(next).guard != guard {
                next = self.zone(next).end;
            }
            (next < top.end).then_some(next)
        };
        std::iter::successors(stays_open.then_some(guard), next)
            .flat_map(|zone| self.flashing(self.zone(zone).components.clone()))
            .map(|(index, component)| (index, component.temporary(top.switch_h)))
    }

    /// All the faults that count in a zone, by component.
    pub fn faults_at(&self, zone: u32) -> impl Iterator<Item = (u32, Fault)> {
        self.failing_in(zone).map(|(index, component)| (index, component.fault)).chain(self.left_open(zone))
    }

    /// Of those: the sums of rate, and of rate times whole duration.
    pub fn rate_and_hours(&self, zone: u32) -> (f64, f64) {
        self.faults_at(zone)
            .fold((0.0, 0.0), |(rate, hours), (_, f)| (rate + f.rate, hours + f.rate * f.whole_h()))
    }

    pub fn peak_below_kw(&self) -> Vec<f64> {
        self.summed_below(|zone| self.demand[zone].peak_kw)
    }

    /// For each zone, a value summed over it and all below it.
    pub fn summed_below(&self, own: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut below: Vec<f64> = (0..self.zones.len()).map(own).collect();
        for (index, zone) in self.zones.iter().enumerate().skip(1).rev() {
            below[zone.parent as usize] += below[index];
        }
        below
    }
}

impl Tree {
    /// A zone is named by its switch, or by its source's node.
    pub fn zone_name<'a>(&self, rows: &'a Rows, zone: u32) -> &'a Id {
        if zone == 0 { &rows.sources[self.source].node } else { &rows.switches[self.zone(zone).switch].id }
    }

    pub fn zone(&self, zone: u32) -> &Zone {
        &self.zones[zone as usize]
    }

    /// Once locating takes longer than this, more of it only adds its hours, and their costs.
    pub fn linear_after_h(&self) -> f64 {
        self.momentary_h.max(SAME_TIME_H).max(self.prices.knots_h.last().copied().unwrap_or(0.0))
    }

    /// Whether its faults can take the supply of its source's other parts.
    pub fn reaches_source(&self) -> bool {
        self.head.is_none() || self.zone(1).success < 1.0
    }

    /// What a feeder hangs from: its head's branch if its substation side `has` that, else the node before it.
    pub fn tapping(&self, store: &Store, has: impl Fn(&Element) -> bool) -> Element {
        let head = self.head.expect("a feeder has a head");
        let near_node = Element::Node(store.graph.ends[head.branch as usize][head.near as usize]);
        Some(Element::Branch(head.branch)).filter(has).unwrap_or(near_node)
    }

    /// Whether its transfers follow switching plans.
    pub fn is_planned(&self) -> bool {
        self.transfers == Transfers::Checked && !self.ties.is_empty()
    }

    /// The soonest that any of its ties to other sources can close, in either state of telecontrol.
    pub fn quickest_backup_h(&self) -> f64 {
        let backups = self.ties.iter().filter(|tie| tie.far == FarEnd::OtherSource);
        backups.map(|tie| tie.switch_h).fold(f64::INFINITY, f64::min)
    }

    pub fn has_unsure_devices(&self) -> bool {
        self.zones.iter().any(|zone| zone.device.clears_faults() && zone.success < 1.0)
    }

    /// Tells the parts of one source apart.
    pub fn head_switch(&self) -> Option<u32> {
        self.head.map(|head| head.switch)
    }

    pub fn children(&self, zone: u32) -> impl Iterator<Item = u32> {
        let end = self.zone(zone).end;
        let inside = move |child: &u32| *child < end;
        std::iter::successors(Some(zone + 1).filter(inside), move |&child| {
            Some(self.zone(child).end).filter(inside)
        })
    }

    /// The zone and those above it, upwards.
    pub fn way_up(&self, zone: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(zone), |&zone| {
            Some(self.zone(zone).parent).filter(|&parent| parent != NONE)
        })
    }

    pub fn is_at_or_below(&self, zone: u32, top: u32) -> bool {
        (top..self.zone(top).end).contains(&zone)
    }

    pub fn has_tie_below(&self, zone: u32) -> bool {
        let first = self.ties.partition_point(|tie| tie.zone < zone);
        self.ties.get(first).is_some_and(|tie| self.is_at_or_below(tie.zone, zone))
    }

    pub fn island_at(&self, zone: u32) -> Option<&IslandSite> {
        self.islands.get(self.zone(zone).island as usize)
    }

    pub fn nodes(&self) -> impl Iterator<Item = u32> {
        self.points.iter().filter_map(|point| match point.element {
            Element::Node(node) => Some(node),
            _ => None,
        })
    }
}
