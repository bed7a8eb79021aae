//! The figures of every zone's loads. It keeps the merged faults, so that an edit merges only a few again.

use super::classes::{Classes, Clock, Merged};
use super::isolation::{fault_sides_from_source, sweep};
use super::load_sides::is_swept;
use super::outside::Upstream;
use super::relief::Relief;
use crate::network::{Circuit, Component, Delay, Delays, IslandSite, Lanes, Method, NONE, Part, Telecontrol};
use crate::restoration::cover::Covers;
use crate::restoration::figures::Figures;
use crate::restoration::gauge::{Gauge, Reading, Unaided};
use crate::restoration::rule::Rule;
use crate::threads;
use std::sync::Arc;

/// Components are merged in blocks of this many, always the same ones, so that an edited study sums as a fresh one.
const BLOCK: u32 = 64;
const BLOCKS_A_TASK: usize = if cfg!(test) { 2 } else { 48 };

pub(crate) struct Sweep {
    /// These follow from the tree alone. The second is by the state of telecontrol.
    prepared: Arc<(Clock, [Option<Relief>; 2])>,
    /// Each class in each zone of each block, and where each block's classes end.
    merged: Vec<Merged>,
    block_ends: Vec<u32>,
}

impl Sweep {
    pub fn new(part: &Part) -> Self {
        let (mut times_h, mut reliefs) = (Vec::new(), [None, None]);
        for (telecontrol, _) in part.telecontrols() {
            let part = &part.under(telecontrol);
            times_h.extend(
                part.zones.iter().map(|zone| zone.switch_h).chain(part.ties.iter().map(|tie| tie.switch_h)),
            );
            times_h.extend(part.islands.iter().filter_map(|site| site.start.delay_h()));
            reliefs[telecontrol as usize] = Relief::of(part);
        }
        let clock = Clock::new(times_h.into_iter(), part);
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
        Self { prepared: Arc::new((clock, reliefs)), merged, block_ends }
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

    /// The figures by zone, and how often each of `part.islands` forms.
    pub fn figures(
        &self,
        circuit: Circuit,
        upstream: Option<&Upstream>,
        covers: &Covers,
    ) -> (Vec<Figures>, Vec<f64>) {
        let gauge = |telecontrol| covers.under(telecontrol);
        self.run((circuit.part, circuit.delays), upstream, gauge, |outside| outside.figures)
    }

    /// By zone, for a kW of each sector of a group, without islands.
    pub fn costs(&self, circuit: Circuit, upstream: Option<&Upstream>, group: usize) -> Vec<Lanes> {
        let gauge = |_| &circuit.part.prices.groups[group];
        self.run((circuit.part, circuit.delays), upstream, gauge, |outside| outside.costs(group)).0
    }

    fn run<G: Gauge>(
        &self,
        (part, delays): (&Part, &Delays),
        upstream: Option<&Upstream>,
        gauge: impl Fn(Telecontrol) -> G,
        reading_of: impl Fn(&Unaided) -> G::Reading,
    ) -> (Vec<G::Reading>, Vec<f64>) {
        let each = part.telecontrols().map(|(telecontrol, chance)| {
            let (part, state, gauge) = (&part.under(telecontrol), telecontrol as usize, gauge(telecontrol));
            let (from_outside, faults) = upstream.map_or_else(Default::default, |own| {
                (reading_of(&own.unaided[state]), &own.faults[state][..])
            });
            let (mut figures, mut events) =
                (sweep(part, &self.merged, from_outside, gauge), vec![0.0; gauge.covers().len()]);
            if let Some(relief) = &self.prepared.1[state] {
                relief.apply(part, (&self.merged, faults), gauge, &mut figures, &mut events);
            }
            if chance < 1.0 {
                figures.iter_mut().for_each(|figures| *figures = *figures * chance);
                events.iter_mut().for_each(|rate| *rate *= chance);
            }
            (figures, events)
        });
        let sum = each.reduce(|(mut figures, mut events), other| {
            figures.iter_mut().zip(other.0).for_each(|(sum, other)| *sum += other);
            events.iter_mut().zip(other.1).for_each(|(sum, other)| *sum += other);
            (figures, events)
        });
        let (mut figures, events) = sum.expect("telecontrol works or is down");
        // So far every transfer is as it would be without limits.
        delays.for_each(part, |Delay { fault, hold, .. }| {
            let change = gauge(Telecontrol::Works).waiting_longer(Rule::of(part), fault, hold);
            let held = &mut figures[hold.zones.start as usize..hold.zones.end as usize];
            held.iter_mut().for_each(|figures| *figures = figures.changed_by(change));
        });
        (figures, events)
    }

    /// What a feeder's faults do to the loads of other parts.
    pub fn leaked(&self, feeder: &Part) -> Unaided {
        let mut sum = Unaided::default();
        for (telecontrol, chance) in feeder.telecontrols() {
            let feeder = &feeder.under(telecontrol);
            let (sides, placed) =
                (fault_sides_from_source(feeder), self.merged.iter().filter_map(|own| own.placed(feeder)));
            for fault in placed.filter_map(|(zone, fault)| sides[zone as usize].beyond(fault)) {
                sum.add(&Rule::of(feeder).unswitched(fault.share(chance)), &feeder.prices);
            }
        }
        sum
    }
}

fn merge_block(part: &Part, block: u32, clock: &Clock, merged: &mut Vec<Merged>) {
    let indices = block * BLOCK..(block + 1) * BLOCK;
    merge_by_zone(part.failing(indices.clone()), false, clock, merged);
    merge_by_zone(part.flashing(indices), true, clock, merged);
}

#[inline(always)]
fn merge_by_zone<'a>(
    components: impl Iterator<Item = (u32, &'a Component)>,
    is_temporary: bool,
    clock: &Clock,
    merged: &mut Vec<Merged>,
) {
    let (mut classes, mut last) = (Classes::default(), NONE);
    let mut close = |classes: &mut Classes, zone| {
        merged.extend(classes.merged().map(|fault| Merged { zone, is_temporary, fault }));
    };
    for (_, own) in components {
        if own.zone != last && last != NONE {
            close(&mut classes, last);
        }
        last = own.zone;
        classes.add(if is_temporary { own.temporary(f64::INFINITY) } else { own.fault }, clock);
    }
    if last != NONE {
        close(&mut classes, last);
    }
}

/// Where the sweeps do not give the figures once islands count: below a pooled island that they leave out, or any if
/// plans hold loads back.
pub(crate) fn zones_left_to_the_rule(part: &Part, delays: &Delays) -> Vec<(u32, u32)> {
    zones_below_pools(part, delays, |site| !is_swept(site) || !delays.is_empty())
}

/// Outside microgrids. Each zone comes with the nearest one at or above it that has an island or a tie below it, or
/// where a plan may cut: islands change as much for the loads of that one as for its own.
pub(crate) fn zones_below_pools(
    part: &Part,
    delays: &Delays,
    counts: impl Fn(&IslandSite) -> bool,
) -> Vec<(u32, u32)> {
    let (mut zones, mut done) = (Vec::new(), 0);
    for site in part.islands.iter().filter(|site| counts(site)) {
        if site.zone < done || site.method == Method::Microgrid {
            continue;
        }
        let (first, top) = (zones.len(), site.zone);
        done = part.zone(top).end;
        for zone in top..done {
            let leads = part.zone(zone).island != NONE || part.has_tie_below(zone) || delays.splits_at(zone);
            let (_, leader) =
                if leads { (zone, zone) } else { zones[first + (part.zone(zone).parent - top) as usize] };
            zones.push((zone, leader));
        }
    }
    zones.retain(|&(zone, _)| part.zone(zone).microgrid == NONE);
    zones
}
