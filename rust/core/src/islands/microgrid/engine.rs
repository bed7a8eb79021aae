//! What `run` asks of each of the three ways to follow events.

use crate::supply::Spread;
use std::ops::Range;

/// The widest vector's lanes.
pub(super) const LANE_GROUP: usize = 16;

/// One step, as every event in flight meets it.
pub(super) struct Conditions<'a> {
    /// For each state, what the random output and the battery have to supply.
    pub needs_kw: &'a [f64],
    pub output: &'a Spread,
    /// The ages of the events in flight; that of 0 only if one starts.
    pub ages: Range<usize>,
    /// The range of energy of the event that starts now, if one does.
    pub starting_kwh: Option<(f64, f64)>,
    /// Later states are enough, in any weather, for as long as these events last.
    pub states_at_risk: usize,
}

pub(super) trait Engine {
    /// Makes all events a step older. For each state `j` and age, writes to `pushed[j * lanes + age]` the
    /// probability that the event's floor was at most `j`, and that `j` is not enough now. `tails` holds, in the
    /// same layout, the probability that the same event was above state `j` in the step before.
    fn advance(&mut self, step: &Conditions, tails: &[f64], pushed: &mut [f64]);
}
