//! What is known of each step, laid out so that a tile of events with neighbouring starts reads it in one piece.

use super::lanes::{Row, TILE};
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
    /// That events are followed for.
    pub steps: usize,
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
        Table(match self.certain {
            Some(start) => {
                let steps = (0..self.steps.min(self.period)).map(|age| (start + age) % self.period);
                steps.flat_map(|step| [value(step) as f32; TILE]).collect()
            }
            None => {
                (0..self.period).cycle().take(self.period + TILE).map(|step| value(step) as f32).collect()
            }
        })
    }

    /// Where in the tables a tile's events are at an age.
    #[inline(always)]
    pub fn moment(self, tile: usize, age: usize) -> Moment {
        Moment(if self.certain.is_some() {
            age % self.period * TILE
        } else {
            (tile * TILE + age) % self.period
        })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Moment(usize);

/// A value for each step of the period and a tile's worth of the next; or, from a certain start, a tile for each age.
pub(super) struct Table(Vec<f32>);

impl Table {
    #[inline(always)]
    pub fn at(&self, Moment(first): Moment) -> &Row {
        self.0[first..].first_chunk().expect("tables are padded")
    }
}
