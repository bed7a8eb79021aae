//! Counts the breakers and fuses in series through new ones.

use crate::network::{Compiled, Element, NONE};
use foldhash::HashMap;
use std::ops::Range;

/// The upstream end of a branch.
#[derive(Clone)]
pub(super) struct Position {
    part: u32,
    /// Its point, and those below it.
    points: Range<u32>,
    /// The number of its substation side, and the point of that which its feeder hangs from.
    tapping: (u32, u32),
    /// The most devices that there are on any way through it.
    devices: u32,
}

impl Position {
    fn is_at_or_above(&self, other: &Self) -> bool {
        let places = [(other.part, other.points.start), other.tapping];
        places.iter().any(|(part, point)| *part == self.part && self.points.contains(point))
    }
}

/// The most devices on any way through one of these, with a new device at each.
pub(super) fn most_in_series(new: &[&Position]) -> u32 {
    let through =
        |own: &&Position| own.devices + new.iter().filter(|other| other.is_at_or_above(own)).count() as u32;
    new.iter().map(through).max().unwrap_or(0)
}

/// By the slot of each live branch.
pub(super) fn positions(Compiled { store, layout }: &Compiled) -> Vec<Option<Position>> {
    let mut all = vec![None; store.rows.branches.len() as usize];
    // `above` are the devices before the part, and `below` by point those of the feeders that hang there.
    let mut add_part = |number: u32, tapping, above: u32, mut below: Vec<u32>| {
        let part = layout.part(number);
        let is_device = |index: usize| {
            let point = part.points[index];
            u32::from(
                matches!(point.element, Element::Switch(_)) && part.zone(point.zone).device.clears_faults(),
            )
        };
        let (mut ends, mut before): (Vec<u32>, _) = ((1..=part.points.len() as u32).collect(), vec![above]);
        for (index, point) in part.points.iter().enumerate().skip(1).rev() {
            let parent = point.parent as usize;
            (ends[parent], below[parent]) =
                (ends[parent].max(ends[index]), below[parent].max(below[index] + is_device(index)));
        }
        for (index, point) in part.points.iter().enumerate().skip(1) {
            before.push(before[point.parent as usize] + is_device(index));
            if let Element::Branch(slot) = point.element {
                let (points, devices) = (index as u32..ends[index], before[index] + below[index]);
                all[slot as usize] = Some(Position { part: number, points, tapping, devices });
            }
        }
        below[0]
    };
    for number in layout.numbers().filter(|&number| layout.part(number).head.is_none()) {
        let substation = layout.part(number);
        let point_of: HashMap<_, _> =
            substation.points.iter().map(|point| point.element).zip(0u32..).collect();
        let mut below = vec![0; substation.points.len()];
        for feeder in layout.feeders_of(substation) {
            let part = layout.part(feeder);
            let at = point_of[&part.tapping(store, |element| point_of.contains_key(element))];
            // A feeder hangs from the source's own zone, so no device comes before it.
            let devices = add_part(feeder, (number, at), 0, vec![0; part.points.len()]);
            below[at as usize] = below[at as usize].max(devices);
        }
        add_part(number, (NONE, NONE), 0, below);
    }
    all
}
