//! A grid in each state of the load, ready to give and to take transfers.

use super::equivalent::{Equivalent, equivalents, feed_below};
use super::grid::Grid;
use super::normal::Normal;
use super::radial::Radial;
use crate::network::Limit;
use std::sync::OnceLock;

/// With the equivalent of each section that has one.
type Solved = (Normal, Vec<Option<Equivalent>>);

pub(crate) struct Wiring {
    pub grid: Grid,
    /// By share of the peak, each once it is asked for.
    states: Vec<(f64, OnceLock<Solved>)>,
}

/// In one state of the load.
#[derive(Clone, Copy)]
pub(crate) struct Supply<'a> {
    pub grid: &'a Grid,
    normal: &'a Normal,
    equivalents: &'a [Option<Equivalent>],
}

impl Wiring {
    /// For these shares, and for the peak.
    pub fn new(grid: Grid, shares: impl Iterator<Item = f64>) -> Self {
        Self { grid, states: shares.chain([1.0]).map(|share| (share, OnceLock::new())).collect() }
    }

    pub fn at(&self, share: f64) -> Supply<'_> {
        let state =
            &self.states.iter().find(|state| state.0 == share).expect("the share is of a load state").1;
        let (normal, equivalents) = state.get_or_init(|| {
            let normal = Normal::new(&self.grid, share);
            let equivalents = equivalents(&self.grid, &normal);
            (normal, equivalents)
        });
        Supply { grid: &self.grid, normal, equivalents }
    }
}

impl<'a> Supply<'a> {
    /// The limits that the normal state breaks, each with its loading or voltage; `None` if it has no solution.
    pub fn broken(&self) -> Option<&'a [(Limit, f64)]> {
        self.normal.volts_kv.as_ref().map(|_| &self.normal.broken[..])
    }

    /// One for each wire.
    pub fn blank_buses(&self) -> Vec<u32> {
        vec![0; self.grid.wires.len()]
    }

    /// All but what lies below the `dark` sections, in full on the way to those and to the `tapped` ones. Both rise.
    pub fn live(&self, dark: &[u32], tapped: &[u32], buses: &mut [u32]) -> Radial {
        let Self { grid, normal, equivalents } = *self;
        let holds_any = |sections: &[u32], top: u32, end: u32| {
            sections.get(sections.partition_point(|&own| own < top)).is_some_and(|&own| own < end)
        };
        let is_involved = |top, end| holds_any(dark, top, end) || holds_any(tapped, top, end);
        let mut radial = normal.root(grid, grid.wires.len().min(256));
        feed_below((grid, normal, equivalents), 0, (dark, is_involved), &mut radial, buses);
        radial
    }

    /// Connects a section to a radial, from the far end of a wire that is at a bus of it already.
    #[inline]
    pub fn enter(&self, section: u32, (wire, bus): (u32, u32), radial: &mut Radial, buses: &mut [u32]) {
        self.normal.enter(self.grid, section, (wire, bus), radial, buses);
    }
}
