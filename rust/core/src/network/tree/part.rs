//! The compiled tree, in parts that are evaluated and rebuilt on their own.
//!
//! Each breaker that hangs off a source's own zone heads a *feeder*; the rest of that source's tree is its
//! *substation side*. A fault in a feeder stays there. One on the substation side looks the same to all feeders.

use super::repair::Repair;
use crate::network::fields::rows::Method;
use crate::network::fields::tables::Table;
use crate::network::fields::value::Id;
use crate::network::store::containers::{NONE, Slots};
use crate::network::store::indexed::{Rows, Store};
use crate::threads;
use foldhash::HashMap;
use smallvec::SmallVec;
use std::collections::BTreeSet;
use std::hint::black_box;
use std::ops::{Deref, Range};
use std::sync::{Arc, OnceLock};

/// Times closer than this are equal, so that rounding never decides a comparison.
pub(crate) const SAME_TIME_H: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Device {
    Source,
    Breaker,
    Fuse,
    Remote,
    Manual,
}

impl Device {
    pub fn clears_faults(self) -> bool {
        matches!(self, Self::Source | Self::Breaker | Self::Fuse)
    }
}

/// What lies below one closed switch and above the next ones. Zone 0 is the source's; a feeder has it empty.
#[derive(Clone, Debug)]
pub(crate) struct Zone {
    pub parent: u32,
    /// Zones are in depth-first order: those below this one follow it, up to here.
    pub end: u32,
    pub switch: u32,
    pub device: Device,
    pub switch_h: f64,
    /// The nearest zone above whose device is quicker than this one's or clears faults.
    pub quicker: u32,
    /// The longest reclosing time of the slow-linked breakers from the source down to this zone.
    pub needless_trip_h: Option<f64>,
    /// Indices into the part's lists.
    pub components: Range<u32>,
    pub loads: Range<u32>,
    /// Index into `Part::islands` of the island that this zone's switch forms.
    pub island: u32,
    /// Likewise, of the nearest microgrid at or above this zone.
    pub microgrid: u32,
}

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

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Fault {
    pub rate: f64,
    /// Patrol included.
    pub locate_h: f64,
    pub repair: Repair,
}

impl Fault {
    /// With the mean repair.
    pub fn whole_h(self) -> f64 {
        self.locate_h + self.repair.nominal_h()
    }
}

/// A source, branch, node or closed switch. It is here even if it never fails, so that an edit can make it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Component {
    pub fault: Fault,
    /// Line length from the device that clears its faults to its near end.
    pub patrol_km: f64,
    pub table: Table,
    pub slot: u32,
    pub point: u32,
    pub zone: u32,
}

impl Component {
    /// With the failure data that its row has now.
    #[inline(always)]
    pub fn resolved(self, store: &Store) -> Self {
        let (failure, length_km) =
            store.rows.failing(self.table, self.slot).expect("components are of live rows");
        let length_km = length_km.unwrap_or(0.0);
        let data = store.failure(failure, length_km);
        let patrol_h = store.rows.settings.patrol_h_per_km() * (self.patrol_km + length_km / 2.0);
        let repair_cv = data.repair_cv.unwrap_or(store.rows.settings.repair_cv());
        let repair = Repair::new(data.repair_h.unwrap_or(0.0), data.repair_distribution, repair_cv);
        let fault = Fault { rate: data.rate, locate_h: data.locate_h + patrol_h, repair };
        Self { fault, ..self }
    }

    pub fn id<'a>(&self, rows: &'a Rows) -> &'a Id {
        rows.id(self.table, self.slot).expect("components are of live rows")
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Demand {
    pub slot: u32,
    pub point: u32,
    pub zone: u32,
    pub customers: f64,
    pub average_kw: f64,
    pub peak_kw: f64,
}

impl Demand {
    /// With the figures that its row has now.
    #[inline(always)]
    pub fn resolved(self, store: &Store) -> Self {
        let load = &store.rows.loads[self.slot];
        let (average_kw, peak_kw) = store.load_kw(load);
        Self { customers: load.customers as f64, average_kw, peak_kw, ..self }
    }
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

/// A generator or battery.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plant {
    pub slot: u32,
    pub point: u32,
    pub zone: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FarEnd {
    Dead,
    OtherSource,
    /// Zone 0 also stands for the other parts of the same source.
    Zone(u32),
}

/// One end of a tie.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tie {
    pub switch: u32,
    pub branch: u32,
    pub zone: u32,
    pub far_node: u32,
    pub far: FarEnd,
    pub switch_h: f64,
    pub capacity_kw: f64,
}

/// When an island starts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Start {
    /// At once, behind a breaker.
    Seamless,
    /// Behind a breaker, this long after the fault.
    Standby { startup_h: f64 },
    /// This long after the fault is located, since its switch has to be opened.
    Switched { delay_h: f64 },
}

impl Start {
    /// Counted from the fault.
    pub fn time_h(self, locate_h: f64) -> f64 {
        match self {
            Self::Seamless => 0.0,
            Self::Standby { startup_h } => startup_h,
            Self::Switched { delay_h } => locate_h + delay_h,
        }
    }

    pub fn delay_h(self) -> Option<f64> {
        if let Self::Switched { delay_h } = self { Some(delay_h) } else { None }
    }

    /// Whether it comes before the other for some locating time.
    pub fn can_precede(self, other: Self) -> bool {
        self.time_h(0.0) < other.time_h(0.0) - SAME_TIME_H
            || (self.delay_h().is_none() && other.delay_h().is_some())
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct IslandSite {
    pub zone: u32,
    pub row: u32,
    pub method: Method,
    pub start: Start,
    /// Whether a pooled island's adequacy follows the length of each stage.
    pub each_fault: bool,
}

impl IslandSite {
    pub fn is_computed_pool(&self) -> bool {
        !matches!(self.method, Method::Given | Method::Microgrid)
    }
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
    pub points: Vec<Point>,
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
    pub has_slow_links: bool,
    /// Each row's index among the part's components or loads, once an edit has asked.
    pub(super) indices: OnceLock<HashMap<(Table, u32), u32>>,
}

/// A feeder, or the substation side of a source. A copy with one row changed shares nearly all with it.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(super) tree: Arc<Tree>,
    /// By zone, as are the next two.
    pub components: Slots<Component>,
    pub loads: Slots<Demand>,
    pub demand: Arc<Vec<ZoneDemand>>,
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
        Self { demand: ZoneDemand::by_zone(&loads, &tree), tree, components: Slots::new(components), loads }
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
        };
        threads::join(self.tree.points.len(), components, loads);
    }

    /// With these of its components and loads as their rows stand now.
    pub(super) fn patched(&self, store: &Store, patch: &Patch) -> Self {
        let mut part = self.clone();
        for &index in &patch.components {
            part.components.set(index, Some(self.components[index].resolved(store)));
        }
        for &index in &patch.loads {
            part.loads.set(index, Some(self.loads[index].resolved(store)));
        }
        for zone in patch.loads.iter().map(|&index| self.loads[index].zone).collect::<BTreeSet<_>>() {
            Arc::make_mut(&mut part.demand)[zone as usize] = ZoneDemand::of(&part.loads, self.zone(zone));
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

    /// Those of these components that can fail, with their indices.
    pub fn failing(&self, indices: Range<u32>) -> impl Iterator<Item = (u32, &Component)> {
        self.components.range(indices).filter(|(_, component)| component.fault.rate > 0.0)
    }

    pub fn failing_in(&self, zone: u32) -> impl Iterator<Item = (u32, &Component)> {
        self.failing(self.zone(zone).components.clone())
    }

    pub fn all_failing(&self) -> impl Iterator<Item = (u32, &Component)> {
        self.failing(0..self.components.len())
    }

    /// Of a zone's faults: the sums of rate, and of rate times whole duration.
    pub fn rate_and_hours(&self, zone: u32) -> (f64, f64) {
        let faults = self.failing_in(zone).map(|(_, component)| component.fault);
        faults.fold((0.0, 0.0), |(rate, hours), f| (rate + f.rate, hours + f.rate * f.whole_h()))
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
