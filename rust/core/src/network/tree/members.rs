//! Which loads, generators and batteries belong to which island.

use super::part::Part;
use crate::network::fields::rows::Battery;
use crate::network::store::containers::NONE;
use crate::network::store::indexed::Rows;

/// What an island holds itself, leaving out the islands nested in it. Indices are into the part's lists.
#[derive(Clone, Default)]
pub(crate) struct Members {
    pub loads: Vec<u32>,
    pub generators: Vec<u32>,
    pub batteries: Vec<u32>,
    /// The nearest island above.
    pub parent: Option<u32>,
}

impl Members {
    /// In the file's order.
    pub fn battery_rows(&self, rows: &Rows, part: &Part) -> Vec<Battery> {
        let mut slots: Vec<u32> =
            self.batteries.iter().map(|&index| part.batteries[index as usize].slot).collect();
        slots.sort_unstable();
        slots.into_iter().map(|slot| rows.batteries[slot].clone()).collect()
    }
}

/// The members of each of `part.islands`.
pub(crate) fn members(part: &Part) -> Vec<Members> {
    let mut all = vec![Members::default(); part.islands.len()];
    if all.is_empty() {
        return all;
    }
    let mut nearest = vec![NONE; part.zones.len()];
    for (index, zone) in part.zones.iter().enumerate().skip(1) {
        let above = nearest[zone.parent as usize];
        nearest[index] = if zone.island == NONE { above } else { zone.island };
        if let Some(members) = all.get_mut(zone.island as usize) {
            members.parent = (above != NONE).then_some(above);
        }
    }
    let mut sort = |zones: &mut dyn Iterator<Item = u32>, list: fn(&mut Members) -> &mut Vec<u32>| {
        for (index, zone) in (0..).zip(zones) {
            if let Some(members) = all.get_mut(nearest[zone as usize] as usize) {
                list(members).push(index);
            }
        }
    };
    sort(&mut part.loads.values().map(|load| load.zone), |members| &mut members.loads);
    sort(&mut part.generators.iter().map(|unit| unit.zone), |members| &mut members.generators);
    sort(&mut part.batteries.iter().map(|unit| unit.zone), |members| &mut members.batteries);
    all
}
