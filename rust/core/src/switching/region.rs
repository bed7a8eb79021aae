//! The zones that one part's faults can darken and that ties can reach, as one tree.

use crate::network::{Compiled, FarEnd, NONE, Part, Telecontrol, Tie};
use foldhash::HashMap;

/// A zone. The faults' own part comes first, so its zones keep their numbers; spot 0 is the source's zone.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    /// The number of its part.
    pub number: u32,
    pub zone: u32,
    pub parent: u32,
    pub end: u32,
    pub switch: u32,
    pub switch_h: f64,
    pub average_kw: f64,
    pub peak_kw: f64,
    pub has_loads: bool,
}

/// A tie, from the end that it may feed.
pub(super) struct Backup {
    pub tie: Tie,
    pub spot: u32,
    /// At each end: the number of the part, and the tie's index there.
    pub near: (u32, usize),
    pub far: (u32, usize),
    /// The spot whose supply the far end shares; `NONE` at another source.
    pub far_spot: u32,
    pub capacity_kw: f64,
}

pub(crate) struct Region<'a> {
    pub(super) network: &'a Compiled,
    pub(super) home: &'a Part,
    pub(super) spots: Vec<Spot>,
    /// By spot.
    pub(super) backups: Vec<Backup>,
}

/// For how long after locating a part's faults can keep the other parts of its source dark.
pub(crate) fn outage_h(part: &Part) -> f64 {
    match part.head {
        None => f64::INFINITY,
        Some(_) if part.reaches_source() => part.zone(1).by_hand_h,
        Some(_) => 0.0,
    }
}

impl<'a> Region<'a> {
    pub fn new(network: &'a Compiled, number: u32, telecontrol: Telecontrol) -> Self {
        let (layout, home) = (&network.layout, &**network.layout.part(number));
        let dark_h = outage_h(home);
        let mut numbers = vec![number];
        if dark_h > 0.0 {
            let others = layout.parts_at_source(home);
            numbers
                .extend(others.filter(|&own| own != number && layout.part(own).quickest_backup_h() < dark_h));
        }
        let mut region = Self { network, home, spots: Vec::new(), backups: Vec::new() };
        let mut shifts = HashMap::default();
        for &number in &numbers {
            let (part, shift) =
                (layout.part(number).under(telecontrol), region.spots.len().max(1) as u32 - 1);
            shifts.insert(number, shift);
            let spots = (0..).zip(&part.zones).zip(&*part.demand).map(|((zone, own), demand)| Spot {
                number,
                zone,
                parent: if own.parent == 0 || zone == 0 { own.parent } else { shift + own.parent },
                end: shift + own.end,
                switch: own.switch,
                switch_h: own.switch_h,
                average_kw: demand.average_kw,
                peak_kw: demand.peak_kw,
                has_loads: !own.loads.is_empty(),
            });
            let is_first = region.spots.is_empty();
            region.spots.extend(spots.skip(usize::from(!is_first)));
            for (index, &tie) in part.ties.iter().enumerate().filter(|(_, tie)| tie.zone > 0) {
                let Some(far) = layout.other_end(&tie) else { continue };
                let (spot, capacity_kw) = (shift + tie.zone, network.store.tie_capacity_kw(tie.branch));
                region.backups.push(Backup {
                    tie,
                    spot,
                    near: (number, index),
                    far,
                    far_spot: 0,
                    capacity_kw,
                });
            }
        }
        // The source's zone also stands for its parts that are left out.
        region.spots[0].has_loads |= layout
            .feeders_of(home)
            .any(|own| !shifts.contains_key(&own) && layout.part(own).loads.live() > 0);
        region.spots[0].end = region.spots.len() as u32;
        for Backup { tie, far: (number, index), far_spot, .. } in &mut region.backups {
            *far_spot = match (shifts.get(number), layout.part(*number).ties[*index].zone) {
                _ if tie.far == FarEnd::OtherSource => NONE,
                (Some(shift), zone @ 1..) => shift + zone,
                _ => 0,
            };
        }
        region
    }

    #[inline]
    pub(super) fn spot(&self, spot: u32) -> &Spot {
        &self.spots[spot as usize]
    }

    /// A spot and all below it.
    #[inline]
    pub(super) fn below(&self, top: u32) -> std::ops::Range<u32> {
        top..self.spot(top).end
    }

    /// The indices of the backups at or below a spot.
    pub(super) fn backups_below(&self, top: u32) -> std::ops::Range<u32> {
        let before = |spot: u32| self.backups.partition_point(|backup| backup.spot < spot) as u32;
        before(top)..before(self.spot(top).end)
    }

    pub(super) fn backup(&self, index: u32) -> &Backup {
        &self.backups[index as usize]
    }
}
