//! Faults and loads by switching time, and how a switch changes them.

/// Switching times that it tells apart; the last is never.
pub(super) const TIMES: usize = 6;
pub(super) const NEVER: usize = TIMES - 1;
/// Taken as the length of an outage where an estimate needs one.
pub(super) const TYPICAL_H: f64 = 3.0;

pub(super) type ByTime = [f64; TIMES];

/// What a switch does to the faults and the loads below it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Passage {
    pub time: usize,
    /// The share of the faults that get past it, and of the loads' loss that its island leaves.
    pub passes: f64,
    pub unsheltered: f64,
    /// When a tie below it can take them over.
    pub tie: usize,
    /// Of the first switch in a loop, whose tie is dead in the faults above it.
    pub heads_loop: bool,
}

impl Passage {
    pub const OPEN_LINE: Self =
        Self { time: NEVER, passes: 1.0, unsheltered: 1.0, tie: NEVER, heads_loop: false };

    pub fn faults_up(self, faults: ByTime) -> ByTime {
        std::array::from_fn(|at| self.passes * faults[at.min(self.time)])
    }

    pub fn faults_down(self, faults: ByTime) -> ByTime {
        let faults = if self.heads_loop && self.tie == NEVER { [faults[NEVER]; TIMES] } else { faults };
        std::array::from_fn(|at| self.unsheltered * faults[at.min(self.time.max(self.tie))])
    }

    pub fn loads_up(self, loads: ByTime) -> ByTime {
        let all_waiting = || std::array::from_fn(|at| if at == NEVER { loads.iter().sum() } else { 0.0 });
        let loads = if self.heads_loop && self.tie == NEVER { all_waiting() } else { loads };
        sooner(loads, self.time.max(self.tie), self.unsheltered)
    }

    pub fn loads_down(self, loads: ByTime) -> ByTime {
        sooner(loads, self.time, self.passes)
    }
}

fn sooner(loads: ByTime, time: usize, factor: f64) -> ByTime {
    let mut moved = [0.0; TIMES];
    (0..TIMES).for_each(|at| moved[at.min(time)] += factor * loads[at]);
    moved
}

pub(super) fn dot(one: ByTime, other: ByTime) -> f64 {
    (0..TIMES).map(|at| one[at] * other[at]).sum()
}

pub(super) fn add(sum: &mut ByTime, terms: ByTime, factor: f64) {
    (0..TIMES).for_each(|at| sum[at] += factor * terms[at]);
}
