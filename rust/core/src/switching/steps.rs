//! One fault's plan as an operator takes it: the switches to move, as few as give the same result.

use super::holds::holds;
use super::loading::{Loading, Wired};
use super::moment::{Moment, Transfers};
use super::region::Region;
use super::schedule::Planner;
use crate::network::{Hold, NONE, best_for};
use crate::restoration::sides::{Restoration, RestoredBy};
use std::collections::{BTreeMap, BTreeSet};

/// What follows once a fault is located, at the peak. Times count from then.
pub(crate) struct Course {
    /// The time, the slot of the switch, and whether it opens.
    pub moves: Vec<(f64, u32, bool)>,
    /// By the number of a part and a zone of it: how those are back that the fault darkens.
    pub restorations: BTreeMap<(u32, u32), Restoration>,
    /// The same for the source's other parts, if it clears the fault.
    pub elsewhere: Restoration,
    pub holds: Vec<Hold>,
}

/// Who feeds whom.
#[derive(Clone)]
struct State {
    top: u32,
    transfers: Transfers,
}

/// The spots whose switches are open, and the backups that are closed.
#[derive(Clone, Default)]
struct Positions {
    open: BTreeSet<u32>,
    closed: BTreeSet<u32>,
}

impl Course {
    /// Without `wired`, transfers follow the rule.
    pub fn of(region: &Region, wired: Option<&Wired>, fault: u32, repair_h: f64) -> Self {
        let clearer = region.home.zone(fault).guard;
        let moments = region.moments(fault, clearer);
        let (mut targets, mut held) =
            (Vec::from_iter(moments.iter().map(|own| region.by_rule(own))), Vec::new());
        if let Some(wired) = wired {
            let mut schedules = Planner { wired, moments: &moments, share: 1.0 }.schedules();
            let mut plans: Vec<_> =
                schedules.iter().map(|stages| holds(region, &moments, &targets, stages)).collect();
            let best = best_for(plans.iter().map(Vec::as_slice), repair_h);
            targets = schedules.swap_remove(best).into_iter().map(|stage| stage.transfers).collect();
            held = plans.swap_remove(best);
        }
        let dark = region.below(clearer).map(|spot| region.spot(spot));
        let restorations = dark.map(|own| ((own.number, own.zone), Restoration::NEVER)).collect();
        let mut course = Self { moves: Vec::new(), restorations, elsewhere: Restoration::NEVER, holds: held };
        let operator = Operator { region, wired };
        let mut state = State { top: clearer, transfers: region.no_transfers() };
        let mut positions = operator.positions(&state, &Positions::default());
        for (moment, transfers) in moments.iter().zip(targets).filter(|own| own.0.after_h < repair_h) {
            let choices = operator.choices(moment, &state, State { top: moment.top, transfers });
            let each = choices.into_iter().map(|state| (operator.positions(&state, &positions), state));
            let (next, next_state) = each
                .min_by_key(|own| operator.moves(&positions, &own.0).len())
                .expect("the target is a choice");
            let moves = operator.moves(&positions, &next);
            course.moves.extend(moves.into_iter().map(|(switch, opens)| (moment.after_h, switch, opens)));
            (positions, state) = (next, next_state);
            course.note(region, clearer, moment.after_h, &state);
        }
        course
    }

    fn note(&mut self, region: &Region, clearer: u32, after_h: f64, state: &State) {
        let isolation = Restoration { after_h, by: RestoredBy::Isolation(region.spot(state.top).switch) };
        if state.top != clearer {
            self.elsewhere = self.elsewhere.or_sooner(isolation);
        }
        for spot in region.below(clearer).filter(|&spot| state.feeds(region, spot)) {
            let now = match state.transfers[spot as usize] {
                NONE => isolation,
                backup => Restoration { after_h, by: RestoredBy::Transfer(region.backup(backup).tie.switch) },
            };
            let own = region.spot(spot);
            self.restorations.entry((own.number, own.zone)).and_modify(|known| *known = known.or_sooner(now));
        }
    }
}

impl State {
    fn feeds(&self, region: &Region, spot: u32) -> bool {
        self.transfers[spot as usize] != NONE || !region.below(self.top).contains(&spot)
    }
}

struct Operator<'a> {
    region: &'a Region<'a>,
    wired: Option<&'a Wired<'a>>,
}

impl Operator<'_> {
    /// The states that feed the same loads as the target. Some leave transfers, or the fault's isolation, as they are.
    fn choices(&self, moment: &Moment, now: &State, mut target: State) -> Vec<State> {
        let region = self.region;
        let loaded = |spots: std::ops::Range<u32>| spots.filter(|&spot| region.spot(spot).has_loads);
        let used: BTreeSet<u32> =
            loaded(region.below(0)).map(|spot| target.transfers[spot as usize]).collect();
        target.transfers.iter_mut().filter(|backup| !used.contains(backup)).for_each(|backup| *backup = NONE);
        let is_like = |state: &State, top: u32| {
            loaded(region.below(top)).all(|spot| state.feeds(region, spot) == target.feeds(region, spot))
        };
        let kept = |mut transfers: Transfers, tops: &mut dyn Iterator<Item = u32>| {
            tops.flat_map(|top| region.below(top))
                .for_each(|own| transfers[own as usize] = now.transfers[own as usize]);
            transfers
        };
        let mut unchanged = moment.areas.iter().map(|area| area.top).filter(|&top| is_like(now, top));
        let with_areas = kept(target.transfers.clone(), &mut unchanged);
        // What isolating could now feed from its own source.
        let mut aside = self.transferred_tops(now).filter(|&top| {
            !region.below(moment.top).contains(&top)
                && region.below(top).all(|spot| now.transfers[spot as usize] != NONE)
        });
        let with_all = kept(with_areas.clone(), &mut aside);
        let with_tops = |transfers: &Transfers| {
            [now.top, moment.top].map(|top| State { top, transfers: transfers.clone() })
        };
        let others = [&with_all, &with_areas, &target.transfers].into_iter().flat_map(with_tops);
        let mut choices: Vec<State> =
            others.filter(|state| is_like(state, 0) && self.is_sound(state)).collect();
        choices.push(target);
        choices
    }

    fn transferred_tops(&self, state: &State) -> impl Iterator<Item = u32> {
        let is_transferred = |spot: u32| state.transfers[spot as usize] != NONE;
        let spots = self.region.below(0).skip(1);
        spots.filter(move |&spot| is_transferred(spot) && !is_transferred(self.region.spot(spot).parent))
    }

    fn is_sound(&self, state: &State) -> bool {
        let region = self.region;
        let dark: Vec<u32> = self.transferred_tops(state).chain([state.top]).collect();
        let is_live = |backup: u32| {
            dark.iter().all(|&top| !region.below(top).contains(&region.backup(backup).far_spot))
        };
        let used: BTreeSet<u32> = state.transfers.iter().copied().filter(|&backup| backup != NONE).collect();
        used.into_iter().all(is_live)
            && self.wired.is_none_or(|wired| Loading::can_carry(wired, 1.0, &dark, &state.transfers))
    }

    /// A switch that is dark on both sides stays as it was.
    fn positions(&self, state: &State, before: &Positions) -> Positions {
        let region = self.region;
        let supply = |spot: u32| state.feeds(region, spot).then(|| state.transfers[spot as usize]);
        let is_open = |&spot: &u32| match [spot, region.spot(spot).parent].map(supply) {
            [None, None] => before.open.contains(&spot),
            [own, above] => own != above,
        };
        let closed = state.transfers.iter().copied().filter(|&backup| backup != NONE).collect();
        Positions { open: region.below(0).skip(1).filter(is_open).collect(), closed }
    }

    /// Each switch with whether it opens. Those that do come first, so that no loop is ever closed.
    fn moves(&self, from: &Positions, to: &Positions) -> Vec<(u32, bool)> {
        let (region, store) = (self.region, &self.region.network.store);
        let switch = |&spot: &u32| region.spot(spot).switch;
        let ties = |&backup: &u32| {
            store.switches_on(region.backup(backup).tie.branch).filter(|&slot| store.rows.switches[slot].open)
        };
        let opening = to
            .open
            .difference(&from.open)
            .map(switch)
            .chain(from.closed.difference(&to.closed).flat_map(ties));
        let closing = from
            .open
            .difference(&to.open)
            .map(switch)
            .chain(to.closed.difference(&from.closed).flat_map(ties));
        opening.map(|slot| (slot, true)).chain(closing.map(|slot| (slot, false))).collect()
    }
}
