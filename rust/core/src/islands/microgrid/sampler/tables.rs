//! What is known of each step, laid out so that a tile of events with neighbouring starts reads it in one piece.

use super::lattice::{Lanes, TILE};
use crate::islands::microgrid::Microgrid;

/// What the chain has left: all ages from `head` on, and before that the events with a unit out, if `with_outages`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rest {
    pub head: usize,
    pub with_outages: bool,
}

/// The steps that events start at: all of the period in turn, or one for certain.
#[derive(Clone, Copy)]
pub(super) struct Starts {
    pub period: usize,
    pub certain: Option<usize>,
}

impl Starts {
    pub fn tiles(self) -> usize {
        if self.certain.is_some() { 1 } else { self.period.div_ceil(TILE) }
    }

    /// Of a lane, counted through all tiles.
    pub fn step(self, lane: usize) -> usize {
        self.certain.unwrap_or(lane % self.period)
    }

    /// The probability of each lane's start. The last tile wraps round, and so shares some starts.
    pub fn weights(self, microgrid: &Microgrid) -> Vec<f32> {
        let lanes = self.tiles() * TILE;
        let weight = |lane: usize| match (self.certain, self.step(lane)) {
            (Some(_), _) => 1.0 / TILE as f64,
            (None, step) => microgrid.start_weight(step) / (lanes - step).div_ceil(self.period) as f64,
        };
        (0..lanes).map(|lane| weight(lane) as f32).collect()
    }

    pub fn table(self, value: impl Fn(usize) -> f64) -> Table {
        let mut values: Vec<f32> = (0..self.period).map(|step| value(step) as f32).collect();
        (0..TILE).for_each(|step| values.push(values[step]));
        Table(values)
    }

    /// Where a tile's events are at an age.
    #[inline(always)]
    pub fn moment(self, tile: usize, age: usize) -> Moment {
        Moment { first: (self.step(tile * TILE) + age) % self.period, is_shared: self.certain.is_some() }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Moment {
    first: usize,
    is_shared: bool,
}

/// A value for each step of the period, and for a tile's worth of the next.
pub(super) struct Table(Vec<f32>);

impl Table {
    #[inline(always)]
    pub fn at(&self, Moment { first, is_shared }: Moment) -> Lanes {
        if is_shared {
            [self.0[first]; TILE]
        } else {
            *self.0[first..].first_chunk().expect("tables are padded")
        }
    }
}
