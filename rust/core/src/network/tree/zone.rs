//! A zone with the device at its top, and the ties and islands that hang on zones.

use crate::network::fields::rows::Method;
use crate::network::store::containers::NONE;
use std::ops::Range;

/// Times closer than this are equal, so that rounding never decides a comparison.
pub(crate) const SAME_TIME_H: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Device {
    Source,
    Breaker,
    Fuse,
    Sectionalizer,
}

impl Device {
    pub fn clears_faults(self) -> bool {
        self != Self::Sectionalizer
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
    /// The same when telecontrol is down.
    pub by_hand_h: f64,
    /// The chance that its device clears a fault that reaches it; 0 for a sectionalizer.
    pub success: f64,
    pub is_remote: bool,
    pub has_slow_link: bool,
    /// The nearest zone above whose device is quicker than this one's or clears faults.
    pub quicker: u32,
    /// The longest reclosing time of the slow-linked breakers from the source down to this zone.
    pub needless_trip_h: Option<f64>,
    /// The zone of the nearest breaker or fuse at or above it, or else of the source.
    pub guard: u32,
    /// The zone below which its temporary faults are a blink. `NONE` if its guard stays open instead.
    pub blinks: u32,
    /// Indices into the part's lists.
    pub components: Range<u32>,
    pub loads: Range<u32>,
    /// Index into `Part::islands` of the island that this zone's switch forms.
    pub island: u32,
    /// Likewise, of the nearest microgrid at or above this zone.
    pub microgrid: u32,
}

impl Zone {
    /// Whether its guard is a fuse that a recloser saves.
    pub fn is_saved(&self) -> bool {
        self.blinks != NONE && self.blinks != self.guard
    }

    /// The chance that a breaker at its top clears a fault, and so tells those above to stay closed.
    pub fn signals(&self) -> f64 {
        if self.device == Device::Breaker { self.success } else { 0.0 }
    }

    /// Works out what follows from its own switching time and those of the zones before it.
    pub(super) fn link(&mut self, before: &[Self]) {
        let trip_above_h = before[self.parent as usize].needless_trip_h;
        let own_trip_h = self.has_slow_link.then(|| self.switch_h.max(trip_above_h.unwrap_or(0.0)));
        (self.needless_trip_h, self.quicker) = (own_trip_h.or(trip_above_h), self.parent);
        while let other = &before[self.quicker as usize]
            && !(self.device.clears_faults() || other.device.clears_faults())
            && other.switch_h >= self.switch_h
        {
            self.quicker = other.quicker;
        }
    }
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
    /// The last point before it.
    pub point: u32,
    /// Whether its branch is live from this end.
    pub feeds_branch: bool,
    pub far_node: u32,
    pub far: FarEnd,
    pub switch_h: f64,
    pub by_hand_h: f64,
    /// As the rule takes it: unlimited unless transfers are `simple`.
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
