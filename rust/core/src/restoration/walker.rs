//! Walks down from a fork and reports the zones where ties or islands improve on what lies above.

use super::classes::Clock;
use crate::network::table::NONE;
use crate::network::{FarEnd, IslandSite, Method, Part, Tie};

/// When, after locating, a tie can take over loads whose fork with the fault is `fork`.
///
/// A far end that forks from the fault at or below `fork` is back no sooner than the load itself, so it is no
/// help. One that forks higher waits for the quickest switch between the two forks.
pub(super) fn tie_ready_h(part: &Part, tie: &Tie, fork: u32) -> Option<f64> {
    let far = match tie.far {
        FarEnd::Dead => return None,
        FarEnd::OtherSource => return Some(tie.switch_h),
        FarEnd::Zone(far) => far,
    };
    let (mut zone, mut back_h) = (fork, None);
    while !part.is_at_or_below(far, zone) {
        if part.zone(zone).device.clears_faults() {
            return Some(tie.switch_h);
        }
        (zone, back_h) = (part.zone(zone).quicker, Some(part.zone(zone).switch_h));
    }
    back_h.map(|back_h| back_h.max(tie.switch_h))
}

pub(super) fn can_carry(part: &Part, tie: &Tie, zone: u32) -> bool {
    part.zone(zone).peak_below_kw <= tie.capacity_kw * (1.0 + 1e-12)
}

#[derive(Clone, Copy)]
pub(super) struct Stage {
    /// A tick; `None`, which sorts first, is seamless.
    pub start: Option<u32>,
    pub island: u32,
}

/// What a load can count on in the faults of one fork.
#[derive(Clone, Copy)]
pub(super) struct Outlook<'a> {
    /// The tick at which a tie restores it.
    pub cap: u32,
    /// From the fork down, so latest first.
    pub stages: &'a [Stage],
}

/// An improvement that holds for a zone and all below it.
pub(super) struct Change<'a> {
    pub zone: u32,
    pub before: Outlook<'a>,
    pub after: Outlook<'a>,
    pub adds_stage: bool,
}

pub(super) struct Walker<'a> {
    part: &'a Part,
    clock: &'a Clock,
    /// Each zone's own pooled island.
    own_stage: Vec<Option<Stage>>,
    /// The earliest island start, and a bound on the earliest transfer, in each subtree.
    soonest_start: Vec<Option<u32>>,
    soonest_transfer: Vec<u32>,
    /// For each zone: the earliest tick of the ties that can carry its subtree, and their largest capacity.
    tie_cover: Vec<(u32, f64)>,
    covered: Vec<u32>,
    /// The ticks and indices of the ties that `tie_cover` was made from; neighbouring forks mostly share them.
    covering: Vec<(u32, usize)>,
    stages: Vec<Stage>,
}

const UNCOVERED: (u32, f64) = (NONE, -1.0);

impl<'a> Walker<'a> {
    pub fn new(part: &'a Part, clock: &'a Clock, with_islands: bool) -> Self {
        let count = part.zones.len();
        let mut own_stage = vec![None; count];
        let is_swept = |site: &IslandSite| site.method != Method::Microgrid && !site.is_pooled_standby();
        for (island, site) in (0..).zip(&part.islands).filter(|(_, site)| with_islands && is_swept(site)) {
            own_stage[site.zone as usize] =
                Some(Stage { start: site.start.delay_h().map(|h| clock.tick(h)), island });
        }
        let mut soonest_start: Vec<_> =
            own_stage.iter().map(|stage| stage.map_or(Some(NONE), |s| s.start)).collect();
        let (mut soonest_tie, mut soonest_transfer) = (vec![NONE; count], vec![NONE; count]);
        for tie in part.ties.iter().filter(|tie| tie.far != FarEnd::Dead) {
            soonest_tie[tie.zone as usize] = soonest_tie[tie.zone as usize].min(clock.tick(tie.switch_h));
        }
        for (index, zone) in part.zones.iter().enumerate().skip(1).rev() {
            let parent = zone.parent as usize;
            soonest_transfer[index] =
                soonest_transfer[index].min(soonest_tie[index].max(clock.tick(zone.switch_h)));
            soonest_transfer[parent] = soonest_transfer[parent].min(soonest_transfer[index]);
            soonest_tie[parent] = soonest_tie[parent].min(soonest_tie[index]);
            soonest_start[parent] = soonest_start[parent].min(soonest_start[index]);
        }
        let (tie_cover, covered, covering, stages) =
            (vec![UNCOVERED; count], Vec::new(), Vec::new(), Vec::new());
        Self { part, clock, own_stage, soonest_start, soonest_transfer, tie_cover, covered, covering, stages }
    }

    /// Whether a zone's subtree holds any tie or island.
    pub fn has_relief(&self, zone: u32) -> bool {
        self.soonest_transfer[zone as usize] != NONE || self.soonest_start[zone as usize] != Some(NONE)
    }

    /// Reports the changes in the subtree of `top`, for the faults that fork off just above it.
    pub fn walk(&mut self, top: u32, mut report: impl FnMut(Change)) {
        let part = self.part;
        let first_tie = self.cover_ties(top);
        let mut cap = self.clock.never();
        // Subtrees that changed the outlook: where each ends, and the cap and stage count to go back to.
        let mut open: Vec<(u32, u32, usize)> = Vec::new();
        self.stages.clear();
        let mut zone = top;
        while zone < part.zone(top).end {
            while let Some((_, former_cap, stage_count)) = open.pop_if(|entry| entry.0 <= zone) {
                cap = former_cap;
                self.stages.truncate(stage_count);
            }
            let (index, end, stage_count) = (zone as usize, part.zone(zone).end, self.stages.len());
            let last_start = self.stages.last().map_or(Some(NONE), |stage| stage.start);
            let is_sooner = |start: Option<u32>, cap: u32| start < last_start && start < Some(cap);
            if self.soonest_transfer[index].max(first_tie) >= cap
                && !is_sooner(self.soonest_start[index], cap)
            {
                zone = end;
                continue;
            }
            let former_cap = cap;
            cap = cap
                .min(self.tie_cover[index].0.max(first_tie).max(self.clock.tick(part.zone(zone).switch_h)));
            if cap < former_cap {
                let stages =
                    &self.stages[self.stages.partition_point(|stage| stage.start >= Some(former_cap))..];
                let (before, after) = (Outlook { cap: former_cap, stages }, Outlook { cap, stages });
                report(Change { zone, before, after, adds_stage: false });
            }
            if let Some(stage) = self.own_stage[index].filter(|stage| is_sooner(stage.start, cap)) {
                // Later stages cancel out, unless a seamless or quick start makes them matter for interruptions.
                let is_slow = stage.start.is_some_and(|tick| !self.clock.can_be_quick(tick));
                let first = if is_slow { stage_count.saturating_sub(1) } else { 0 };
                self.stages.push(stage);
                let before = Outlook { cap, stages: &self.stages[first..stage_count] };
                report(Change {
                    zone,
                    before,
                    after: Outlook { cap, stages: &self.stages[first..] },
                    adds_stage: true,
                });
            }
            if cap < former_cap || self.stages.len() > stage_count {
                open.push((end, former_cap, stage_count));
            }
            zone += 1;
        }
    }

    /// Marks the zones that the ties below `top` can carry. Returns the earliest of their ticks, which
    /// overrules any older marks when there is no such tie.
    fn cover_ties(&mut self, top: u32) -> u32 {
        let (part, fork) = (self.part, self.part.zone(top).parent);
        let first_from = |zone: u32| part.ties.partition_point(|tie| tie.zone < zone);
        let mut usable: Vec<(u32, usize)> = (first_from(top)..first_from(part.zone(top).end))
            .filter_map(|index| Some((self.clock.tick(tie_ready_h(part, &part.ties[index], fork)?), index)))
            .collect();
        usable.sort_unstable();
        if !usable.is_empty() && usable != self.covering {
            self.covered.drain(..).for_each(|zone| self.tie_cover[zone as usize] = UNCOVERED);
            for &(tick, index) in &usable {
                let tie = &part.ties[index];
                for zone in part.way_up(tie.zone).take_while(|&zone| can_carry(part, tie, zone)) {
                    let cover = &mut self.tie_cover[zone as usize];
                    if cover.1 >= tie.capacity_kw {
                        break;
                    }
                    *cover = (cover.0.min(tick), tie.capacity_kw);
                    self.covered.push(zone);
                }
            }
            self.covering.clone_from(&usable);
        }
        usable.first().map_or(NONE, |first| first.0)
    }
}
