//! The load sides of all loads below one fork, as the few zones where they differ from those above.
//!
//! Going down from the fork, a load side only ever gets better: a quicker switch can hand over to a tie, or an
//! island starts sooner. Each such [`Gain`] holds for its zone and all below. On a line of three manual switches
//! and then a remote one, with a remote tie at the end, there are two: at the first switch, and at the last.

use crate::network::{FarEnd, IslandSite, Method, NONE, Part, SAME_TIME_H, Start};
use crate::restoration::sides::{
    IslandStart, LoadSide, Readiness, Restoration, RestoredBy, TieCase, can_carry,
};

/// A zone on the way from the source to a tie or a swept island. No other zone can gain anything.
pub(crate) struct Waypoint {
    pub zone: u32,
    /// Waypoints are in depth-first order, like zones, and the first is zone 0.
    pub parent: u32,
    pub end: u32,
    pub switch_h: f64,
    island: Option<IslandStart>,
    /// At or below it: the soonest start of an island, and a time before which no tie can take over.
    soonest_start_h: f64,
    soonest_transfer_h: f64,
}

pub(crate) struct Waypoints {
    pub all: Vec<Waypoint>,
    /// For each zone, the nearest waypoint at or above it.
    pub nearest: Vec<u32>,
}

/// A standby island's start does not move with locating, so it has no fixed place among the others. One that takes
/// each fault's own duration tells faults apart that the classes do not.
pub(super) fn is_swept(site: &IslandSite) -> bool {
    site.method != Method::Microgrid && !site.each_fault && !matches!(site.start, Start::Standby { .. })
}

/// Orders the starts of swept islands: a seamless one comes before even an instant switch.
fn delay_h(island: &IslandStart) -> f64 {
    island.start.delay_h().unwrap_or(-1.0)
}

impl Waypoints {
    pub fn of(part: &Part) -> Self {
        let live_ties = || part.ties.iter().filter(|tie| tie.far != FarEnd::Dead);
        let ends = live_ties()
            .map(|tie| tie.zone)
            .chain(part.islands.iter().filter(|site| is_swept(site)).map(|site| site.zone));
        let mut is_waypoint = vec![false; part.zones.len()];
        for end in ends.chain([0]) {
            part.way_up(end).find(|&zone| std::mem::replace(&mut is_waypoint[zone as usize], true));
        }
        let (mut all, mut nearest) = (Vec::new(), Vec::<u32>::with_capacity(part.zones.len()));
        for (index, zone) in (0..).zip(&part.zones) {
            let parent = nearest.get(zone.parent as usize).copied().unwrap_or(NONE);
            nearest.push(if is_waypoint[index as usize] { all.len() as u32 } else { parent });
            if is_waypoint[index as usize] {
                let site = part.island_at(index).filter(|site| is_swept(site));
                let island = site.map(|site| IslandStart { island: zone.island, start: site.start });
                let (end, soonest_start_h) =
                    (all.len() as u32 + 1, island.as_ref().map_or(f64::INFINITY, delay_h));
                let (switch_h, soonest_transfer_h) = (zone.switch_h, f64::INFINITY);
                all.push(Waypoint {
                    zone: index,
                    parent,
                    end,
                    switch_h,
                    island,
                    soonest_start_h,
                    soonest_transfer_h,
                });
            }
        }
        let mut soonest_tie_h = vec![f64::INFINITY; all.len()];
        for tie in live_ties() {
            let soonest_h = &mut soonest_tie_h[nearest[tie.zone as usize] as usize];
            *soonest_h = soonest_h.min(tie.switch_h);
        }
        for index in (1..all.len()).rev() {
            let (above, [own, ..]) = all.split_at_mut(index) else { continue };
            let parent = &mut above[own.parent as usize];
            own.soonest_transfer_h = own.soonest_transfer_h.min(soonest_tie_h[index].max(own.switch_h));
            parent.end = parent.end.max(own.end);
            parent.soonest_transfer_h = parent.soonest_transfer_h.min(own.soonest_transfer_h);
            parent.soonest_start_h = parent.soonest_start_h.min(own.soonest_start_h);
            soonest_tie_h[own.parent as usize] = soonest_tie_h[own.parent as usize].min(soonest_tie_h[index]);
        }
        Self { all, nearest }
    }

    /// The waypoint that a zone is, if it is one.
    pub fn at(&self, zone: u32) -> Option<u32> {
        Some(self.nearest[zone as usize]).filter(|&waypoint| self.all[waypoint as usize].zone == zone)
    }

    pub fn children(&self, waypoint: u32) -> impl Iterator<Item = u32> {
        let inside = move |child: &u32| *child < self.all[waypoint as usize].end;
        std::iter::successors(Some(waypoint + 1).filter(inside), move |&child| {
            Some(self.all[child as usize].end).filter(inside)
        })
    }

    /// Every time after locating that a load side can hold.
    pub fn times_h(&self, part: &Part) -> impl Iterator<Item = f64> {
        let starts = self.all.iter().filter_map(|waypoint| waypoint.island?.start.delay_h());
        self.all
            .iter()
            .map(|waypoint| waypoint.switch_h)
            .chain(starts)
            .chain(part.ties.iter().map(|tie| tie.switch_h))
    }
}

/// A better load side, for a zone and all below it.
pub(crate) struct Gain<'a> {
    pub waypoint: u32,
    /// Of the case of the ties that it holds in.
    pub chance: f64,
    pub before: LoadSide<'a>,
    pub after: LoadSide<'a>,
    /// The island that is new in `after`, unless the gain is a sooner transfer.
    pub island: Option<u32>,
}

/// The soonest time and the largest capacity among the ties that can carry a waypoint's subtree.
type Cover = (f64, f64);

const UNCOVERED: Cover = (f64::INFINITY, -1.0);

/// Each case of the ties keeps its own marks, but for those past this many.
const MOST_MARKS: usize = 8;

#[derive(Default)]
struct Marks {
    /// By waypoint, and those that have any.
    covers: Vec<Cover>,
    covered: Vec<u32>,
    /// The times and indices of the ties that they were made from; neighbouring forks mostly share them.
    covering: Vec<(f64, usize)>,
}

pub(crate) struct LoadSides<'a> {
    part: &'a Part,
    waypoints: &'a Waypoints,
    with_islands: bool,
    /// By zone; empty if no tie has a limit.
    peak_below_kw: Vec<f64>,
    marks: [Marks; MOST_MARKS],
    /// The ties below the fork in hand with their indices, and when each is ready in the case in hand.
    below: Vec<(Readiness, usize)>,
    usable: Vec<(f64, usize)>,
    /// The islands on the way down that can be stages; each starts before the one before it.
    islands: Vec<IslandStart>,
    /// Subtrees with a gain: where each ends, and the transfer time and count of islands to go back to.
    entered: Vec<(u32, f64, usize)>,
}

impl<'a> LoadSides<'a> {
    pub fn new(part: &'a Part, waypoints: &'a Waypoints, with_islands: bool) -> Self {
        let has_limits = part.ties.iter().any(|tie| tie.capacity_kw.is_finite());
        let peak_below_kw = if has_limits { part.peak_below_kw() } else { Vec::new() };
        let (marks, below, usable, islands, entered) = Default::default();
        Self { part, waypoints, with_islands, peak_below_kw, marks, below, usable, islands, entered }
    }

    /// Reports the gains at and below the waypoint `top`, for the faults that fork off just above it.
    pub fn gains(&mut self, top: u32, mut report: impl FnMut(Gain)) {
        self.find_ties_below(top);
        for (number, case) in
            TieCase::all(self.part, self.below.iter().map(|tie| tie.0)).into_iter().enumerate()
        {
            self.gains_in(top, case, number.min(MOST_MARKS - 1), &mut report);
        }
    }

    /// The same in one case of the ties, which has this `number` among those that are asked for in turn.
    pub fn gains_with(&mut self, top: u32, luck: Option<f64>, number: usize, mut report: impl FnMut(Gain)) {
        self.find_ties_below(top);
        self.gains_in(
            top,
            TieCase { chance: 1.0, luck, lateness: 1.0 },
            number.min(MOST_MARKS - 1),
            &mut report,
        );
    }

    fn find_ties_below(&mut self, top: u32) {
        let (part, zone) = (self.part, self.waypoints.all[top as usize].zone);
        let first_from = |zone: u32| part.ties.partition_point(|tie| tie.zone < zone);
        let ready =
            |index: usize| Some((Readiness::of(part, &part.ties[index], part.zone(zone).parent)?, index));
        self.below.clear();
        self.below.extend((first_from(zone)..first_from(part.zone(zone).end)).filter_map(ready));
    }

    fn gains_in(&mut self, top: u32, case: TieCase, marks: usize, report: &mut impl FnMut(Gain)) {
        let (all, first_tie_h, chance) =
            (&self.waypoints.all, self.cover_with_ties(case, marks), case.chance);
        let covered_h = |at: u32| self.marks[marks].covers.get(at as usize).unwrap_or(&UNCOVERED).0;
        let (mut at, mut transfer_h) = (top, f64::INFINITY);
        self.islands.clear();
        self.entered.clear();
        while at < all[top as usize].end {
            while let Some((_, former_h, count)) = self.entered.pop_if(|entry| entry.0 <= at) {
                transfer_h = former_h;
                self.islands.truncate(count);
            }
            let (waypoint, count, former_h) = (&all[at as usize], self.islands.len(), transfer_h);
            let last_start_h = self.islands.last().map_or(f64::INFINITY, delay_h);
            let is_sooner = |start_h: f64, transfer_h: f64| {
                self.with_islands && start_h < last_start_h.min(transfer_h) - SAME_TIME_H
            };
            if waypoint.soonest_transfer_h.max(first_tie_h) >= transfer_h
                && !is_sooner(waypoint.soonest_start_h, transfer_h)
            {
                at = waypoint.end;
                continue;
            }
            transfer_h = transfer_h.min(covered_h(at).max(first_tie_h).max(waypoint.switch_h));
            if transfer_h < former_h {
                let (before, after) =
                    (load_side(former_h, &self.islands), load_side(transfer_h, &self.islands));
                report(Gain { waypoint: at, chance, before, after, island: None });
            }
            if let Some(island) = waypoint.island.filter(|island| is_sooner(delay_h(island), transfer_h)) {
                // An island that is too slow to spare an interruption only shortens the wait for the next one.
                let first =
                    if delay_h(&island) > self.part.momentary_h { count.saturating_sub(1) } else { 0 };
                self.islands.push(island);
                let (before, after) = (
                    load_side(transfer_h, &self.islands[first..count]),
                    load_side(transfer_h, &self.islands[first..]),
                );
                report(Gain { waypoint: at, chance, before, after, island: Some(island.island) });
            }
            if transfer_h < former_h || self.islands.len() > count {
                self.entered.push((waypoint.end, former_h, count));
            }
            at += 1;
        }
    }

    /// Marks the waypoints that the ties below the fork can carry. Returns when the first of those ties is ready,
    /// which overrules any older marks when there is none.
    fn cover_with_ties(&mut self, case: TieCase, marks: usize) -> f64 {
        let (part, Waypoints { all, nearest }) = (self.part, self.waypoints);
        let Marks { covers, covered, covering } = &mut self.marks[marks];
        self.usable.clear();
        self.usable.extend(self.below.iter().filter_map(|&(tie, index)| Some((tie.time_h(case)?, index))));
        self.usable.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        if !self.usable.is_empty() && self.usable != *covering {
            covers.resize(all.len(), UNCOVERED);
            covered.drain(..).for_each(|waypoint| covers[waypoint as usize] = UNCOVERED);
            for &(ready_h, index) in &self.usable {
                let (tie, mut at) = (&part.ties[index], nearest[part.ties[index].zone as usize]);
                // A tie that is no sooner and no larger than one before it adds nothing from there up.
                while let Some(waypoint) = all.get(at as usize)
                    && covers[at as usize].1 < tie.capacity_kw
                    && self
                        .peak_below_kw
                        .get(waypoint.zone as usize)
                        .is_none_or(|&peak_kw| can_carry(tie, peak_kw))
                {
                    covers[at as usize] = (covers[at as usize].0.min(ready_h), tie.capacity_kw);
                    covered.push(at);
                    at = waypoint.parent;
                }
            }
            covering.clone_from(&self.usable);
        }
        self.usable.first().map_or(f64::INFINITY, |first| first.0)
    }
}

/// The sums do not ask which tie it is.
fn load_side(transfer_h: f64, islands: &[IslandStart]) -> LoadSide<'_> {
    LoadSide {
        transfer: Restoration { after_h: transfer_h, by: RestoredBy::Transfer(NONE) },
        islands,
        ..LoadSide::EMPTY
    }
}
