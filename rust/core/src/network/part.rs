//! The compiled tree, in parts that are evaluated and rebuilt on their own.
//!
//! Each breaker that hangs off a source's own zone heads a *feeder*; the rest of that source's tree is its
//! *substation*. A fault in a feeder stays there. A fault in the substation looks the same to all its feeders.

use super::table::NONE;
use super::{Method, Table};
use std::ops::Range;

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
    pub faults: Range<u32>,
    pub customers: f64,
    pub average_kw: f64,
    /// Of this zone and all below it.
    pub peak_below_kw: f64,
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fault {
    pub rate: f64,
    /// Patrol included.
    pub locate_h: f64,
    pub repair_h: f64,
    pub point: u32,
    pub slot: u32,
    pub table: Table,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand {
    pub slot: u32,
    pub point: u32,
    pub zone: u32,
    pub customers: f64,
    pub average_kw: f64,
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
}

impl IslandSite {
    pub fn is_pooled_standby(&self) -> bool {
        self.method != Method::Microgrid && matches!(self.start, Start::Standby { .. })
    }
}

/// Where a feeder leaves its substation: on `branch`, entered at its end `near`, from the breaker `switch` on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Outlet {
    pub switch: u32,
    pub branch: u32,
    pub near: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Part {
    pub source: u32,
    /// `None` in a substation.
    pub head: Option<Outlet>,
    pub outlets: Vec<Outlet>,
    pub points: Vec<Point>,
    pub zones: Vec<Zone>,
    /// By zone.
    pub faults: Vec<Fault>,
    pub loads: Vec<Demand>,
    pub generators: Vec<Plant>,
    pub batteries: Vec<Plant>,
    /// By zone.
    pub ties: Vec<Tie>,
    /// By zone.
    pub islands: Vec<IslandSite>,
    /// Slots of the profiles that its loads and generators follow.
    pub profiles: Vec<u32>,
    /// The longest outage that is momentary.
    pub momentary_h: f64,
}

impl Part {
    pub fn zone(&self, zone: u32) -> &Zone {
        &self.zones[zone as usize]
    }

    pub fn fault_range(&self, zone: u32) -> Range<usize> {
        let range = &self.zone(zone).faults;
        range.start as usize..range.end as usize
    }

    pub fn faults_in(&self, zone: u32) -> &[Fault] {
        &self.faults[self.fault_range(zone)]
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
