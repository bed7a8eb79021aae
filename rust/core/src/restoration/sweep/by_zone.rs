//! The figures of every zone's loads. It keeps the merged faults, so that an edit merges only a few again.

use super::classes::{Classes, Clock};
use super::isolation::{Upstream, sweep};
use super::load_sides::is_swept;
use super::relief::Relief;
use crate::network::{Fault, Method, NONE, Part};
use crate::restoration::cover::Cover;
use crate::restoration::figures::Figures;
use crate::threads;
use std::sync::Arc;

/// Components are merged in blocks of this many, always the same ones, so that an edited study sums as a fresh one.
const BLOCK: u32 = 64;
const BLOCKS_A_TASK: usize = if cfg!(test) { 2 } else { 48 };

pub(crate) struct Sweep {
    /// These follow from the tree alone.
    prepared: Arc<(Clock, Option<Relief>)>,
    /// A fault for each class in each zone of each block, with its zone; and where each block's faults end.
    merged: Vec<(u32, Fault)>,
    block_ends: Vec<u32>,
}

impl Sweep {
    pub fn new(part: &Part) -> Self {
        let times_h =
            part.zones.iter().map(|zone| zone.switch_h).chain(part.ties.iter().map(|tie| tie.switch_h));
        let clock = Clock::new(
            times_h.chain(part.islands.iter().filter_map(|site| site.start.delay_h())),
            part.momentary_h,
        );
        let blocks: Vec<u32> = (0..part.components.len().div_ceil(BLOCK)).collect();
        let merge = |blocks: &&[u32]| {
            let mut merged = Vec::with_capacity(blocks.len() * 16);
            let end_of = |&block: &u32| {
                merge_block(part, block, &clock, &mut merged);
                merged.len() as u32
            };
            (blocks.iter().map(end_of).collect::<Vec<_>>(), merged)
        };
        let mut tasks = threads::map(&blocks.chunks(BLOCKS_A_TASK).collect::<Vec<_>>(), merge).into_iter();
        let (mut block_ends, mut merged) = tasks.next().unwrap_or_default();
        for (ends, faults) in tasks {
            block_ends.extend(ends.iter().map(|end| end + merged.len() as u32));
            merged.extend(faults);
        }
        Self { prepared: Arc::new((clock, Relief::of(part))), merged, block_ends }
    }

    /// For the same part after one of its components has changed.
    pub fn patched(&self, part: &Part, component: u32) -> Self {
        let block = (component / BLOCK) as usize;
        let (start, end) = (self.block_ends[..block].last().copied().unwrap_or(0), self.block_ends[block]);
        let mut merged = Vec::with_capacity(self.merged.len() + 1);
        merged.extend_from_slice(&self.merged[..start as usize]);
        merge_block(part, block as u32, &self.prepared.0, &mut merged);
        let (new_end, mut block_ends) = (merged.len() as u32, self.block_ends.clone());
        merged.extend_from_slice(&self.merged[end as usize..]);
        block_ends[block..].iter_mut().for_each(|later| *later = *later - end + new_end);
        Self { prepared: self.prepared.clone(), merged, block_ends }
    }

    /// The figures by zone, and how often each island forms. `covers` has an entry for each of `part.islands`,
    /// or none to ignore them all.
    pub fn run(
        &self,
        part: &Part,
        upstream: Option<&Upstream>,
        covers: &[Cover],
    ) -> (Vec<Figures>, Vec<f64>) {
        let (mut figures, mut events) = (sweep(part, &self.merged, upstream), vec![0.0; covers.len()]);
        if let Some(relief) = &self.prepared.1 {
            relief.apply(part, (&self.merged, upstream), covers, &mut figures, &mut events);
        }
        (figures, events)
    }
}

fn merge_block(part: &Part, block: u32, clock: &Clock, merged: &mut Vec<(u32, Fault)>) {
    let (mut classes, mut components) =
        (Classes::default(), part.failing(block * BLOCK..(block + 1) * BLOCK).peekable());
    while let Some((_, component)) = components.next() {
        classes.add(component.fault, clock);
        if components.peek().is_none_or(|(_, next)| next.zone != component.zone) {
            merged.extend(classes.merged().map(|fault| (component.zone, fault)));
        }
    }
}

/// Where the sweeps do not apply once islands count: below a pooled island that they leave out, outside microgrids.
/// Each zone comes with the nearest one at or above it that has an island, or a tie below it: islands change as much
/// for the loads of that one as for its own.
pub(crate) fn zones_left_to_the_rule(part: &Part) -> Vec<(u32, u32)> {
    let (mut zones, mut done) = (Vec::new(), 0);
    for site in part.islands.iter().filter(|site| !is_swept(site)) {
        if site.zone < done || site.method == Method::Microgrid {
            continue;
        }
        let (first, top) = (zones.len(), site.zone);
        done = part.zone(top).end;
        for zone in top..done {
            let leads = part.zone(zone).island != NONE || part.has_tie_below(zone);
            let (_, leader) =
                if leads { (zone, zone) } else { zones[first + (part.zone(zone).parent - top) as usize] };
            zones.push((zone, leader));
        }
    }
    zones.retain(|&(zone, _)| part.zone(zone).microgrid == NONE);
    zones
}
