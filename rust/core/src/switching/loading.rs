//! The grids at the far ends of ties, with what has been handed to them so far.

use super::moment::Transfers;
use super::region::Region;
use crate::network::{Limit, NONE};
use crate::powerflow::{Mark, Radial, Series, Supply, Wiring};
use crate::restoration::sides::fits;
use foldhash::HashMap;
use std::ops::RangeInclusive;

/// The nominal voltages at the ends of a tie may differ by no more than this factor.
const LIKE_VOLTAGES: RangeInclusive<f64> = 0.8..=1.25;

/// A backup's place in the grids.
struct Feed {
    /// Of its far end.
    wiring: u32,
    section: u32,
    wire: u32,
    /// Its branch if that is live from neither end, and the nominal voltage behind it.
    link: Option<(Series, f64)>,
    near_wire: u32,
    is_mismatched: bool,
}

/// A region's place in the grids.
pub(crate) struct Wired<'a> {
    pub(super) region: &'a Region<'a>,
    wirings: Vec<&'a Wiring>,
    /// By spot: its wiring and its section there.
    sections: Vec<(u32, u32)>,
    feeds: Vec<Feed>,
}

impl<'a> Wired<'a> {
    /// `wiring_of` takes the number of a part.
    pub fn new(region: &'a Region, wiring_of: impl Fn(u32) -> &'a Wiring) -> Self {
        let (store, layout) = (&region.network.store, &region.network.layout);
        let (mut wirings, mut by_address, mut by_part) = (Vec::new(), HashMap::default(), HashMap::default());
        let mut find = |number: u32| {
            *by_part.entry(number).or_insert_with(|| {
                let wiring = wiring_of(number);
                let index = *by_address.entry(std::ptr::from_ref(wiring)).or_insert_with(|| {
                    wirings.push(wiring);
                    wirings.len() as u32 - 1
                });
                (index, &wiring.grid, layout.part(number))
            })
        };
        let sections = region.spots.iter().map(|spot| {
            let (wiring, grid, part) = find(spot.number);
            (wiring, grid.section_of(part, spot.zone))
        });
        let sections = sections.collect();
        let feeds = region.backups.iter().map(|backup| {
            let ((wiring, grid, part), (_, near_grid, near_part)) = (find(backup.far.0), find(backup.near.0));
            let (tie, far) = (&backup.tie, &part.ties[backup.far.1]);
            let (wire, near_wire) =
                (grid.wire_at(part, backup.far.1), near_grid.wire_at(near_part, backup.near.1));
            let far_end = usize::from(store.graph.ends[tie.branch as usize][0] != tie.far_node);
            let link = Series::of(store, tie.branch, far_end, grid.nominal_kv(wire))
                .filter(|_| !tie.feeds_branch && !far.feeds_branch);
            let offered_kv = link.map_or(grid.nominal_kv(wire), |link| link.1);
            let is_mismatched = !LIKE_VOLTAGES.contains(&(offered_kv / near_grid.nominal_kv(near_wire)));
            Feed { wiring, section: grid.section_of(part, far.zone), wire, link, near_wire, is_mismatched }
        });
        let feeds = feeds.collect();
        Self { region, wirings, sections, feeds }
    }

    /// The same for backups that share spare capacity.
    pub(super) fn supply_of(&self, backup: u32) -> u32 {
        self.feeds[backup as usize].wiring
    }
}

/// A tie in use.
#[derive(Clone, Copy)]
struct Tap {
    backup: u32,
    /// Indices into the grids: of its own end, and of the far one.
    near: usize,
    far: usize,
    carried_kw: f64,
}

/// Its ties go by their position among those that it was made for.
pub(super) struct Loading<'a> {
    wired: &'a Wired<'a>,
    share: f64,
    /// With the bus of each wire.
    grids: Vec<(Supply<'a>, Vec<u32>)>,
    /// Of each that feeds a tie and has a solution.
    radials: Vec<Option<Radial>>,
    taps: Vec<Tap>,
    /// Buses swept or checked so far.
    pub work: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Loaded(Option<Mark>, f64);

impl<'a> Loading<'a> {
    /// Nothing below the `dark` spots has its normal supply.
    pub fn new(wired: &'a Wired, share: f64, dark: &[u32], backups: &[u32]) -> Self {
        let ends = |backup: u32| {
            [wired.sections[wired.region.backup(backup).spot as usize].0, wired.supply_of(backup)]
        };
        let mut used: Vec<u32> = backups.iter().flat_map(|&backup| ends(backup)).collect();
        used.sort_unstable();
        used.dedup();
        let supplies = used.iter().map(|&wiring| wired.wirings[wiring as usize].at(share));
        let mut grids: Vec<_> = supplies.map(|supply| (supply, supply.blank_buses())).collect();
        let taps = backups.iter().map(|&backup| {
            let [near, far] = ends(backup).map(|wiring| used.partition_point(|&own| own < wiring));
            Tap { backup, near, far, carried_kw: 0.0 }
        });
        let taps: Vec<Tap> = taps.collect();
        let mut tapped = vec![Vec::new(); used.len()];
        taps.iter().for_each(|tap| tapped[tap.far].push(wired.feeds[tap.backup as usize].section));
        let live = grids.iter_mut().zip(&used).zip(tapped).map(|(((supply, buses), &wiring), mut tapped)| {
            let dark = dark.iter().map(|&spot| wired.sections[spot as usize]).filter(|own| own.0 == wiring);
            let mut dark: Vec<u32> = dark.map(|own| own.1).collect();
            tapped.sort_unstable();
            dark.sort_unstable();
            (!tapped.is_empty() && supply.broken().is_some()).then(|| supply.live(&dark, &tapped, buses))
        });
        let radials = live.collect();
        Self { wired, share, grids, radials, taps, work: 0 }
    }

    /// Gives a tie a spot: the one at its end, or one next to `from`, which it has already.
    #[inline]
    pub fn take(&mut self, tie: u32, spot: u32, from: u32) {
        let (tap, wired) = (&mut self.taps[tie as usize], self.wired);
        tap.carried_kw += wired.region.spot(spot).peak_kw * self.share;
        let Some(radial) = &mut self.radials[tap.far] else { return };
        let (section, grid) = (wired.sections[spot as usize].1, self.grids[tap.near].0.grid);
        let entry = if from == NONE {
            let feed = &wired.feeds[tap.backup as usize];
            let bus = self.grids[tap.far].1[feed.wire as usize];
            (
                feed.near_wire,
                feed.link.map_or(bus, |(series, nominal_kv)| radial.push(bus, series, nominal_kv)),
            )
        } else {
            let [lower, upper] = grid.entrance(wired.sections[spot.max(from) as usize].1);
            let (wire, live) = if spot > from { (lower, upper) } else { (upper, lower) };
            (wire, self.grids[tap.near].1[live as usize])
        };
        let (supply, buses) = &mut self.grids[tap.near];
        supply.enter(section, entry, radial, buses);
    }

    /// Gives a tie some rising spots that hang together, from one of them as in `take`.
    pub fn take_all(&mut self, tie: u32, spots: &[u32], (entry, mut from): (u32, u32)) {
        let (region, mut spot) = (self.wired.region, entry);
        self.take(tie, spot, from);
        while spot != spots[0] {
            (spot, from) = (region.spot(spot).parent, spot);
            self.take(tie, spot, from);
        }
        for &spot in spots.iter().filter(|&&spot| !region.below(spot).contains(&entry)) {
            self.take(tie, spot, region.spot(spot).parent);
        }
    }

    pub fn mark(&mut self, tie: u32) -> Loaded {
        let tap = self.taps[tie as usize];
        Loaded(self.radials[tap.far].as_mut().map(Radial::mark), tap.carried_kw)
    }

    pub fn back_to(&mut self, tie: u32, Loaded(mark, carried_kw): Loaded) {
        let tap = &mut self.taps[tie as usize];
        tap.carried_kw = carried_kw;
        if let Some((radial, mark)) = self.radials[tap.far].as_mut().zip(mark) {
            radial.back_to(mark);
        }
    }

    /// Of the tie itself, and of the grid that feeds it.
    pub fn check(&mut self, tie: u32) -> Result<(), Limit> {
        let tap = self.taps[tie as usize];
        let backup = self.wired.region.backup(tap.backup);
        let switch = backup.tie.switch;
        self.work += 1;
        if self.wired.feeds[tap.backup as usize].is_mismatched {
            return Err(Limit::Mismatch(switch));
        }
        if !fits(tap.carried_kw, backup.capacity_kw) {
            return Err(Limit::TieCapacity(switch));
        }
        let radial = self.radials[tap.far].as_mut().ok_or(Limit::Collapse(switch))?;
        self.work += radial.len();
        radial.check().map_err(|limit| limit.unwrap_or(Limit::Collapse(switch)))
    }

    /// With whole transfers made.
    fn with(wired: &'a Wired, share: f64, dark: &[u32], transfers: &Transfers) -> Self {
        let mut spots: Vec<(u32, u32)> =
            transfers.iter().copied().zip(0..).filter(|own| own.0 != NONE).collect();
        spots.sort_unstable();
        let each = || spots.chunk_by(|a, b| a.0 == b.0);
        let mut loading = Self::new(wired, share, dark, &each().map(|own| own[0].0).collect::<Vec<_>>());
        for (tie, own) in (0..).zip(each()) {
            let spots: Vec<u32> = own.iter().map(|own| own.1).collect();
            loading.take_all(tie, &spots, (wired.region.backup(own[0].0).spot, NONE));
        }
        loading
    }

    pub fn can_carry(wired: &'a Wired, share: f64, dark: &[u32], transfers: &Transfers) -> bool {
        let mut loading = Self::with(wired, share, dark, transfers);
        (0..loading.taps.len() as u32).all(|tie| loading.check(tie).is_ok())
    }
}

/// For benchmarks: every way to open a switch and to feed what lies below it by a tie, each solved in full at the peak.
/// Gives the slots of the two, and the lowest voltage, per unit, if there is a solution.
pub(crate) fn exchanges(wired: &Wired) -> Vec<(u32, u32, Option<f64>)> {
    let (region, mut all) = (wired.region, Vec::new());
    for top in 1..region.spots.len() as u32 {
        let below = region.below(top);
        for index in region.backups_below(top).filter(|&own| !below.contains(&region.backup(own).far_spot)) {
            let (mut loading, backup) = (Loading::new(wired, 1.0, &[top], &[index]), region.backup(index));
            loading.take_all(0, &below.clone().collect::<Vec<_>>(), (backup.spot, NONE));
            let radial = loading.radials[loading.taps[0].far].as_mut();
            let lowest_pu = radial.and_then(|radial| radial.solve().then(|| radial.lowest_pu()));
            all.push((region.spot(top).switch, backup.tie.switch, lowest_pu));
        }
    }
    all
}
