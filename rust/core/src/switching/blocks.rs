//! Dark areas, cut at the switches that can move and are worth moving.

use super::moment::Area;
use super::region::Region;
use crate::network::NONE;
use smallvec::SmallVec;

/// Worth is counted in whole numbers, so that equal sums are equal. All the demand of the areas together is this much.
const ALL_DEMAND: f64 = (1u64 << 40) as f64;
/// Loads without demand are worth restoring too, and more than a tie is worth sparing.
const ANY_LOAD: i64 = 1 << 14;
pub(super) const ONE_TIE: i64 = 1 << 8;
/// Of a block that has to be fed: more than all else.
const NEEDED: i64 = 1 << 42;

/// What other moments of a plan ask of a spot with loads.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Duty {
    Free,
    Fed,
    Dark,
}

/// Spots that are fed together or not at all.
pub(super) struct Block {
    /// Rising.
    pub spots: SmallVec<[u32; 4]>,
    pub worth: i64,
    pub may_be_fed: bool,
    pub parent: u32,
    pub children: SmallVec<[u32; 2]>,
    /// Blocks are in depth-first order: those below this one follow it, up to here.
    pub end: u32,
    /// The top one of its area.
    pub root: u32,
}

pub(super) struct Blocks {
    pub all: Vec<Block>,
    /// By spot.
    pub block_of: Vec<u32>,
}

impl std::ops::Index<u32> for Blocks {
    type Output = Block;

    fn index(&self, block: u32) -> &Block {
        &self.all[block as usize]
    }
}

impl Blocks {
    pub fn new(region: &Region, areas: &[&Area], after_h: f64, duty: &dyn Fn(u32) -> Duty) -> Self {
        let spots = || areas.iter().flat_map(|area| region.below(area.top));
        let all_kw = spots().map(|spot| region.spot(spot).average_kw).sum::<f64>().max(f64::MIN_POSITIVE);
        let mut blocks = Self { all: Vec::new(), block_of: vec![NONE; region.spots.len()] };
        for area in areas {
            let (root, are_cuts) = (blocks.all.len() as u32, cuts(region, area, after_h));
            for (spot, is_cut) in region.below(area.top).zip(are_cuts) {
                let own = region.spot(spot);
                let (above, next) = (blocks.block_of[own.parent as usize], blocks.all.len() as u32);
                if is_cut {
                    let (spots, children) = Default::default();
                    let end = next + 1;
                    blocks.all.push(Block {
                        spots,
                        worth: 0,
                        may_be_fed: true,
                        parent: above,
                        children,
                        end,
                        root,
                    });
                    blocks
                        .all
                        .get_mut(above as usize)
                        .into_iter()
                        .for_each(|above| above.children.push(next));
                }
                blocks.block_of[spot as usize] = if is_cut { next } else { above };
                let block = &mut blocks.all[blocks.block_of[spot as usize] as usize];
                block.spots.push(spot);
                if own.has_loads {
                    block.worth += ANY_LOAD + (own.average_kw / all_kw * ALL_DEMAND) as i64;
                    block.worth |= if duty(spot) == Duty::Fed { NEEDED } else { 0 };
                    block.may_be_fed &= duty(spot) != Duty::Dark;
                }
            }
        }
        for index in (0..blocks.all.len()).rev() {
            let Block { parent, end, .. } = blocks.all[index];
            blocks.all.get_mut(parent as usize).into_iter().for_each(|above| above.end = above.end.max(end));
        }
        blocks
    }

    pub fn len(&self) -> u32 {
        self.all.len() as u32
    }

    pub fn neighbours(&self, block: u32) -> impl Iterator<Item = u32> {
        let Block { parent, children, .. } = &self[block];
        children.iter().copied().chain([*parent]).filter(|&other| other != NONE)
    }

    /// Whether a block lies on the way out of `from` through its neighbour `next`.
    pub fn is_beyond(&self, block: u32, from: u32, next: u32) -> bool {
        let is_below = |top: u32| (top..self[top].end).contains(&block);
        if next > from { is_below(next) } else { is_below(self[from].root) && !is_below(from) }
    }
}

impl Block {
    pub fn is_needed(&self) -> bool {
        self.worth >= NEEDED
    }
}

/// For each spot of an area, whether a block starts there. One need not where no load lies below, or where only a
/// stretch of bare line lies between this switch and the next.
fn cuts(region: &Region, area: &Area, after_h: f64) -> Vec<bool> {
    /// Of a spot, down to the next switches that can move: whether it has loads or ties, and how many ways lead on to loads.
    #[derive(Clone, Copy, Default)]
    struct Reach {
        has_loads: bool,
        has_tie: bool,
        ways_on: u32,
    }
    let (spots, at) = (region.below(area.top), |spot: u32| (spot - area.top) as usize);
    let (mut reaches, mut cuts) = (vec![Reach::default(); spots.len()], vec![true; spots.len()]);
    area.backups.iter().for_each(|&backup| reaches[at(region.backup(backup).spot)].has_tie = true);
    for spot in spots.skip(1).rev() {
        let (own, mut reach) = (region.spot(spot), reaches[at(spot)]);
        reach.has_loads |= own.has_loads;
        let is_bare = !reach.has_loads && (reach.ways_on == 0 || (reach.ways_on == 1 && !reach.has_tie));
        cuts[at(spot)] = own.switch_h <= after_h && !is_bare;
        let above = &mut reaches[at(own.parent)];
        if cuts[at(spot)] {
            above.ways_on += 1;
        } else {
            above.has_loads |= reach.has_loads;
            (above.has_tie, above.ways_on) = (above.has_tie | reach.has_tie, above.ways_on + reach.ways_on);
        }
    }
    cuts
}
