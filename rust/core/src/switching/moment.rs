//! The times at which more can be done about a fault, and what the plain rule does then.

use super::region::Region;
use crate::network::NONE;
use crate::restoration::sides::can_carry;

/// Dark zones behind a switch that parts them from the fault, with the backups that can feed them.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Area {
    pub top: u32,
    pub backups: Vec<u32>,
    /// How many of its switches can move.
    movable: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Moment {
    /// From locating the fault.
    pub after_h: f64,
    /// The spot whose switch parts the fault from its source. All that is not below it has its normal supply.
    pub top: u32,
    pub areas: Vec<Area>,
}

/// By spot: the backup that feeds it, or `NONE`.
pub(super) type Transfers = Vec<u32>;

impl Region<'_> {
    /// For a fault in one spot that the device of another has cleared.
    pub(super) fn moments(&self, fault: u32, clearer: u32) -> Vec<Moment> {
        let backups = self.backups_below(clearer).map(|index| self.backup(index).tie.switch_h);
        let mut times_h: Vec<f64> =
            self.below(clearer).skip(1).map(|spot| self.spot(spot).switch_h).collect();
        times_h.extend(backups);
        times_h.dedup();
        times_h.sort_by(f64::total_cmp);
        times_h.dedup();
        let mut moments: Vec<Moment> = Vec::new();
        for after_h in times_h {
            let mut top = fault;
            while top != clearer && self.spot(top).switch_h > after_h {
                top = self.spot(top).parent;
            }
            let areas = self.areas(top, after_h);
            let before = moments.last().map_or((clearer, &[][..]), |last| (last.top, &last.areas));
            if before != (top, &areas) {
                moments.push(Moment { after_h, top, areas });
            }
        }
        moments
    }

    fn areas(&self, top: u32, after_h: f64) -> Vec<Area> {
        let (dark, mut areas) = (self.below(top), Vec::new());
        let can_move = |spot: &u32| self.spot(*spot).switch_h <= after_h;
        let is_ready = |&index: &u32| {
            let backup = self.backup(index);
            backup.tie.switch_h <= after_h && !dark.contains(&backup.far_spot)
        };
        let mut from = top + 1;
        while let Some(top) = (from..dark.end).find(can_move) {
            let backups: Vec<u32> = self.backups_below(top).filter(is_ready).collect();
            if !backups.is_empty() {
                areas.push(Area { top, backups, movable: self.below(top).filter(can_move).count() });
            }
            from = self.spot(top).end;
        }
        areas
    }

    pub(super) fn no_transfers(&self) -> Transfers {
        vec![NONE; self.spots.len()]
    }

    /// All that lies below a switch goes to the first tie that can carry it, as the rule has it.
    pub(super) fn by_rule(&self, moment: &Moment) -> Transfers {
        let mut transfers = self.no_transfers();
        for area in &moment.areas {
            let mut top = area.top;
            while top < self.spot(area.top).end {
                let (below, can_move) = (self.below(top), self.spot(top).switch_h <= moment.after_h);
                let carries = |&&index: &&u32| {
                    let backup = self.backup(index);
                    let peak_kw = || below.clone().map(|spot| self.spot(spot).peak_kw).sum();
                    below.contains(&backup.spot)
                        && (backup.tie.capacity_kw.is_infinite() || can_carry(&backup.tie, peak_kw()))
                };
                match area.backups.iter().filter(|_| can_move).find(carries) {
                    Some(&index) => {
                        transfers[below.start as usize..below.end as usize].fill(index);
                        top = below.end;
                    }
                    None => top += 1,
                }
            }
        }
        transfers
    }
}
