//! Estimates what each measure in a part would gain, all in two passes over its points.
//!
//! A measure at a point changes only the pairs of a fault and a load that lie on opposite sides of it. Going up, each
//! point gets the faults and the loads below it; going down, those outside. Both are kept by switching time: the loads
//! by how soon they can be back, the faults by what they then cost. The estimate is exact for switches with ties to
//! other feeders, and rough for islands, limits, patrolling and failed telecontrol. It only says what to try.

use super::catalogue::{Catalogue, Site};
use crate::indices::means::PartResult;
use crate::network::fields::options::MeasureKind;
use crate::network::{
    Compiled, Component, Demand, Device, EVERY_SWITCH, Element, FarEnd, Fault, LANES, NONE, Part, Point,
    Repair, Start, Table, Tie,
};
use crate::planning::request::{Objective, own_weights};
use crate::restoration::gauge::Gauge;
use crate::restoration::rule::Rule;
use crate::restoration::sides::fits;
use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};

/// Switching times that it tells apart; the last is never.
const TIMES: usize = 6;
const NEVER: usize = TIMES - 1;
/// Taken as the length of an outage where an estimate needs one.
const TYPICAL_H: f64 = 3.0;

type ByTime = [f64; TIMES];

/// One measure, or a few that pay only together.
#[derive(Clone, Debug)]
pub(super) struct Addition {
    pub measures: SmallVec<[u32; 2]>,
    pub gain: f64,
}

/// What a switch does to the faults and the loads below it.
#[derive(Clone, Copy, PartialEq)]
struct Passage {
    time: usize,
    /// The share of the faults that get past it, and of the loads' loss that its island leaves.
    passes: f64,
    unsheltered: f64,
    /// When a tie below it can take them over.
    tie: usize,
}

impl Passage {
    const OPEN_LINE: Self = Self { time: NEVER, passes: 1.0, unsheltered: 1.0, tie: NEVER };

    fn faults_up(self, faults: ByTime) -> ByTime {
        std::array::from_fn(|at| self.passes * faults[at.min(self.time)])
    }

    fn faults_down(self, faults: ByTime) -> ByTime {
        std::array::from_fn(|at| self.unsheltered * faults[at.min(self.time.max(self.tie))])
    }

    fn loads_up(self, loads: ByTime) -> ByTime {
        sooner(loads, self.time.max(self.tie), self.unsheltered)
    }

    fn loads_down(self, loads: ByTime) -> ByTime {
        sooner(loads, self.time, self.passes)
    }
}

fn sooner(loads: ByTime, time: usize, factor: f64) -> ByTime {
    let mut moved = [0.0; TIMES];
    (0..TIMES).for_each(|at| moved[at.min(time)] += factor * loads[at]);
    moved
}

fn dot(one: ByTime, other: ByTime) -> f64 {
    (0..TIMES).map(|at| one[at] * other[at]).sum()
}

fn add(sum: &mut ByTime, terms: ByTime, factor: f64) {
    (0..TIMES).for_each(|at| sum[at] += factor * terms[at]);
}

/// A change at one point.
struct Change {
    measures: SmallVec<[u32; 2]>,
    point: usize,
    /// `None` for another type of line.
    passage: Option<Passage>,
}

/// The part's shape, whatever the objective.
struct Screen<'a> {
    catalogue: &'a Catalogue<'a>,
    network: &'a Compiled,
    part: &'a Part,
    times_h: Vec<f64>,
    /// By point: its passage, which is an open line's but for `tie` unless it is a switch, the end of its subtree,
    /// and the peak demand in that.
    passages: Vec<Passage>,
    ends: Vec<u32>,
    peak_below_kw: Vec<f64>,
    /// Of a new switch, if every switch has an island.
    new_unsheltered: f64,
}

/// Each addition that may gain anything, once. `source_weight` is that of all the loads of the part's source.
pub(super) fn screen(
    catalogue: &Catalogue,
    network: &Compiled,
    result: &PartResult,
    objective: Objective,
    source_weight: impl Fn(Option<u32>) -> f64,
) -> Vec<Addition> {
    let screen = Screen::new(catalogue, network, result, objective);
    let changes = screen.changes();
    let mut gains = vec![0.0; changes.len()];
    let sectors: Vec<Option<u32>> = match objective {
        Objective::Cost => (0..network.store.rows.sectors.live() as u32).map(Some).collect(),
        _ => vec![None],
    };
    for sector in sectors {
        let weights = own_weights(network, screen.part, |load| weight_of(load, objective, sector));
        if weights.iter().any(|&weight| weight > 0.0) || screen.part.reaches_source() {
            let outside = if screen.part.head.is_some() && screen.part.reaches_source() {
                source_weight(sector)
            } else {
                0.0
            };
            let sums = Sums::new(&screen, (objective, sector), &weights, outside);
            gains.iter_mut().zip(&changes).for_each(|(gain, change)| *gain += sums.gain(change));
        }
    }
    let each =
        changes.into_iter().zip(gains).map(|(change, gain)| Addition { measures: change.measures, gain });
    let (mut all, mut ties): (Vec<_>, Vec<_>) = each.partition(|own| !screen.is_of_a_tie(own.measures[0]));
    // A tie is tried with each switch above it, and is worth as much at its other end.
    ties.sort_by(|a, b| a.measures.cmp(&b.measures).then(b.gain.total_cmp(&a.gain)));
    ties.dedup_by(|next, kept| next.measures == kept.measures);
    all.extend(
        ties.into_iter()
            .map(|own| Addition { gain: own.gain * if own.measures.len() == 1 { 2.0 } else { 1.0 }, ..own }),
    );
    all
}

pub(super) fn weight_of(load: &Demand, objective: Objective, sector: Option<u32>) -> f64 {
    if sector.is_none_or(|sector| sector == load.sector) { objective.weight(load) } else { 0.0 }
}

impl<'a> Screen<'a> {
    fn new(
        catalogue: &'a Catalogue,
        network: &'a Compiled,
        result: &'a PartResult,
        objective: Objective,
    ) -> Self {
        let (part, settings) = (&*result.part, &network.store.rows.settings);
        let offered_h = catalogue.options.iter().filter_map(|option| option.switch_h);
        let own_h =
            part.zones[1..].iter().map(|zone| zone.switch_h).chain(part.ties.iter().map(|tie| tie.switch_h));
        let mut times_h: Vec<f64> =
            own_h.chain(offered_h).chain([settings.manual_switch_h(), settings.remote_switch_h()]).collect();
        times_h.sort_unstable_by(f64::total_cmp);
        times_h.dedup();
        if times_h.len() > NEVER {
            times_h = (0..NEVER).map(|at| times_h[at * (times_h.len() - 1) / (NEVER - 1)]).collect();
        }
        let mut peak_below_kw = own_weights(network, part, |load| load.peak_kw);
        let mut ends: Vec<u32> = (1..=part.points.len() as u32).collect();
        for (index, point) in part.points.iter().enumerate().skip(1).rev() {
            let parent = point.parent as usize;
            (ends[parent], peak_below_kw[parent]) =
                (ends[parent].max(ends[index]), peak_below_kw[parent] + peak_below_kw[index]);
        }
        // An island that has to wait for its switch spares no interruption, and only the later hours.
        let unsheltered = |start: Start, served: f64| match (start, objective) {
            (Start::Seamless, _) => 1.0 - served,
            (_, Objective::Saifi) => 1.0,
            _ => 1.0 - 0.6 * served,
        };
        let served = |island: usize| {
            let Some(own) = result.islands.get(island) else { return 0.0 };
            let dark_h = own
                .run
                .as_ref()
                .filter(|_| !own.loads.is_empty())
                .map(|run| run.supply_cover(0).over(TYPICAL_H).1);
            1.0 - dark_h.unwrap_or(own.covers[0].over(TYPICAL_H).1) / TYPICAL_H
        };
        let has_every = network.store.slot(Table::Island, EVERY_SWITCH).is_some();
        let usual = (0..result.islands.len()).map(served).sum::<f64>() / result.islands.len().max(1) as f64;
        let new_unsheltered =
            if has_every { unsheltered(Start::Switched { delay_h: 0.0 }, usual) } else { 1.0 };
        let mut screen = Self {
            catalogue,
            network,
            part,
            times_h,
            passages: Vec::new(),
            ends,
            peak_below_kw,
            new_unsheltered,
        };
        let passage = |point: &Point| {
            let zone = part.zone(point.zone);
            let unsheltered = part
                .island_at(point.zone)
                .map_or(1.0, |site| unsheltered(site.start, served(zone.island as usize)));
            let own = Passage {
                time: screen.time(zone.switch_h),
                passes: 1.0 - zone.success,
                unsheltered,
                tie: NEVER,
            };
            if matches!(point.element, Element::Switch(_)) { own } else { Passage::OPEN_LINE }
        };
        let mut passages: Vec<Passage> = part.points.iter().map(passage).collect();
        // Above such a point, a tie without limits or a far end in this part has been taken in.
        let mut is_covered = vec![false; passages.len()];
        let mut ties = Vec::from_iter(screen.live_ties());
        ties.sort_by(|a, b| a.0.switch_h.total_cmp(&b.0.switch_h));
        for (tie, far) in ties {
            for point in screen.way_up(tie.point, far, tie.capacity_kw) {
                passages[point].tie = passages[point].tie.min(screen.time(tie.switch_h));
                if is_covered[point] {
                    break;
                }
                is_covered[point] = far == NONE && tie.capacity_kw.is_infinite();
            }
        }
        screen.passages = passages;
        screen
    }

    /// The nearest one.
    fn time(&self, time_h: f64) -> usize {
        let gap_h = |at: &usize| (self.times_h[*at] - time_h).abs();
        (0..self.times_h.len()).min_by(|a, b| gap_h(a).total_cmp(&gap_h(b))).unwrap_or(NEVER)
    }

    /// Each with the point of its other end, if that is in this part.
    fn live_ties(&self) -> impl Iterator<Item = (&'a Tie, u32)> + use<'a> {
        let mut ends: HashMap<u32, SmallVec<[u32; 2]>> = HashMap::default();
        self.part.ties.iter().for_each(|tie| ends.entry(tie.branch).or_default().push(tie.point));
        let far = move |tie: &Tie| match ends[&tie.branch][..] {
            [one, other] => one + other - tie.point,
            _ => NONE,
        };
        self.part.ties.iter().filter(|tie| tie.far != FarEnd::Dead).map(move |tie| (tie, far(tie)))
    }

    /// The points from a tie up, whose loads it can take over.
    fn way_up(&self, point: u32, far: u32, capacity_kw: f64) -> impl Iterator<Item = usize> {
        let above =
            |&point: &u32| Some(self.part.points[point as usize].parent).filter(|&parent| parent != NONE);
        std::iter::successors(Some(point), above).map(|point| point as usize).take_while(move |&point| {
            fits(self.peak_below_kw[point], capacity_kw) && !(point as u32..self.ends[point]).contains(&far)
        })
    }

    fn is_of_a_tie(&self, measure: u32) -> bool {
        match self.catalogue.measure(measure).site {
            Site::Switch(slot) => self.catalogue.network.store.rows.switches[slot].open,
            site => matches!(site, Site::Tie(_)),
        }
    }

    fn time_of(&self, measure: u32) -> usize {
        self.time(self.catalogue.switch(measure).time_h(&self.network.store.rows.settings))
    }

    fn changes(&self) -> Vec<Change> {
        let (catalogue, mut changes) = (self.catalogue, Vec::new());
        // By point, where its own changes start; by option, the passage of its new device; and by new tie, its ends.
        let (mut starts, mut devices) = (Vec::new(), vec![None; catalogue.options.len()]);
        let mut new_ties = std::collections::BTreeMap::<u32, SmallVec<[u32; 2]>>::new();
        for (point, own) in self.part.points.iter().enumerate() {
            starts.push(changes.len());
            for &measure in catalogue.at(self.network, own.element) {
                let (now, option) = (self.passages[point], catalogue.option(measure));
                let passage =
                    match catalogue.measure(measure).site {
                        Site::Line(_) => None,
                        Site::Switch(_) => Some(Passage { time: self.time_of(measure), ..now }),
                        Site::Tie(_) => {
                            new_ties.entry(measure).or_default().push(point as u32);
                            continue;
                        }
                        Site::UpstreamEnd(_) => {
                            let device = devices[catalogue.measure(measure).option as usize]
                                .get_or_insert_with(|| Passage {
                                    time: self.time_of(measure),
                                    passes: if option.kind.clears_faults() {
                                        1.0 - option.success.unwrap_or(1.0)
                                    } else {
                                        1.0
                                    },
                                    unsheltered: if option.kind == MeasureKind::Fuse {
                                        1.0
                                    } else {
                                        self.new_unsheltered
                                    },
                                    tie: NEVER,
                                });
                            Some(Passage { tie: now.tie, ..*device })
                        }
                    };
                changes.push(Change { measures: smallvec![measure], point, passage });
            }
        }
        starts.push(changes.len());
        let mut ties: Vec<(SmallVec<[u32; 2]>, u32, u32, f64)> = Vec::new();
        for (measure, ends) in new_ties {
            let capacity_kw = catalogue.option(measure).capacity_kw.unwrap_or(f64::INFINITY);
            let far = |end: usize| if ends.len() == 2 { ends[1 - end] } else { NONE };
            ties.extend((0..ends.len()).map(|end| (smallvec![measure], ends[end], far(end), capacity_kw)));
        }
        for (tie, far) in self.live_ties() {
            // A branch that is open at both ends needs both switches automated.
            let store = &self.network.store;
            let open = store
                .switches_on(tie.branch)
                .filter(|&slot| store.rows.switches[slot].open && !store.rows.switches[slot].is_remote());
            let offers: SmallVec<[&[u32]; 2]> =
                open.map(|slot| catalogue.at(self.network, Element::Switch(slot))).collect();
            for choice in 0..offers.iter().map(|own| own.len()).min().unwrap_or(0) {
                ties.push((offers.iter().map(|own| own[choice]).collect(), tie.point, far, tie.capacity_kw));
            }
        }
        let most_points = (4 * self.part.points.len() / ties.len().max(1)).max(60);
        for (measures, from, far, capacity_kw) in ties {
            let tie = measures.iter().map(|&measure| self.time_of(measure)).max().unwrap_or(NEVER);
            changes.push(Change {
                measures: measures.clone(),
                point: from as usize,
                passage: Some(self.passages[from as usize]),
            });
            for point in self.way_up(from, far, capacity_kw).take(most_points) {
                let helps = |own: &Passage| own.time.max(tie) < own.time.max(own.tie);
                let as_it_is = Some(self.passages[point]).filter(helps).map(|own| (measures.clone(), own));
                let with_more = changes[starts[point]..starts[point + 1]].iter().filter_map(|own| {
                    Some(([&measures[..], &own.measures].concat().into(), own.passage.filter(helps)?))
                });
                let new: Vec<_> = as_it_is.into_iter().chain(with_more).collect();
                changes.extend(new.into_iter().map(|(measures, own)| Change {
                    measures,
                    point,
                    passage: Some(Passage { tie, ..own }),
                }));
            }
        }
        changes
    }
}

/// What lies below a point, and outside that.
#[derive(Clone, Copy, Default)]
struct Sides {
    faults: ByTime,
    loads: ByTime,
    outer_faults: ByTime,
    outer_loads: ByTime,
    /// Of the faults below that no device below clears: the rates of both kinds, and the weight of all loads below.
    rate: f64,
    temporary_rate: f64,
    weight: f64,
}

/// For one kind of weight.
struct Sums<'a> {
    screen: &'a Screen<'a>,
    gauge: (Objective, Option<u32>),
    sides: Vec<Sides>,
    /// By point of a branch its component, and by zone the weight below it.
    lines: Vec<Option<&'a Component>>,
    zone_weights: Vec<f64>,
}

impl<'a> Sums<'a> {
    fn new(screen: &'a Screen, gauge: (Objective, Option<u32>), weights: &[f64], source_weight: f64) -> Self {
        let (part, passages) = (screen.part, &screen.passages);
        let (lines, zone_weights) = (vec![None; weights.len()], vec![0.0; part.zones.len()]);
        let mut sums = Self { screen, gauge, sides: Vec::new(), lines, zone_weights };
        let mut sides = vec![Sides::default(); weights.len()];
        for component in part.components.values() {
            let own = &mut sides[component.point as usize];
            add(&mut own.faults, sums.by_time(component.fault), 1.0);
            (own.rate, own.temporary_rate) =
                (own.rate + component.fault.rate, own.temporary_rate + component.temporary_rate);
            sums.lines[component.point as usize] = Some(component);
        }
        for (index, point) in part.points.iter().enumerate().rev() {
            sides[index].loads[NEVER] += weights[index];
            sides[index].weight += weights[index];
            let (own, passage) = (sides[index], passages[index]);
            sums.zone_weights[point.zone as usize] = own.weight;
            if let Some(above) = sides.get_mut(point.parent as usize) {
                add(&mut above.faults, passage.faults_up(own.faults), 1.0);
                add(&mut above.loads, passage.loads_up(own.loads), 1.0);
                let rises = f64::from(passage.passes == 1.0);
                (above.rate, above.temporary_rate) =
                    (above.rate + rises * own.rate, above.temporary_rate + rises * own.temporary_rate);
                above.weight += own.weight;
            }
        }
        sides[0].outer_loads[NEVER] = (source_weight - sides[0].weight).max(0.0);
        // A tie to the same source is no help when that fails.
        if part.head.is_some() && part.ties.iter().all(|tie| tie.far != FarEnd::Zone(0)) {
            let substation = screen.network.layout.part(screen.network.layout.substation_of(part));
            substation
                .failing_in(0)
                .for_each(|(_, own)| add(&mut sides[0].outer_faults, sums.by_time(own.fault), 1.0));
        }
        for (index, point) in part.points.iter().enumerate().skip(1) {
            let (above, passage) = (sides[point.parent as usize], passages[point.parent as usize]);
            let own = &mut sides[index];
            (own.outer_faults, own.outer_loads) =
                (passage.faults_down(above.outer_faults), passage.loads_down(above.outer_loads));
            add(&mut own.outer_faults, above.faults, 1.0);
            add(&mut own.outer_faults, passages[index].faults_up(own.faults), -1.0);
            add(&mut own.outer_loads, above.loads, 1.0);
            add(&mut own.outer_loads, passages[index].loads_up(own.loads), -1.0);
        }
        Self { sides, ..sums }
    }

    /// Of a load with a weight of one.
    fn loss(&self, fault: Fault) -> f64 {
        let (rule, prices) = (Rule::of(self.screen.part), &self.screen.part.prices);
        match self.gauge {
            (_, Some(sector)) => {
                (&prices.groups[sector as usize / LANES]).unaided(rule, fault).0[sector as usize % LANES]
            }
            (Objective::Saifi, _) => rule.unaided(fault).interruptions,
            _ => rule.unaided(fault).outage_h,
        }
    }

    fn lasting(&self, length_h: f64) -> f64 {
        self.loss(Fault { rate: 1.0, locate_h: 0.0, repair: Repair::fixed(length_h) })
    }

    fn by_time(&self, fault: Fault) -> ByTime {
        let mut losses = [if fault.rate > 0.0 { self.loss(fault) } else { 0.0 }; TIMES];
        for (loss, &time_h) in losses.iter_mut().zip(&self.screen.times_h).filter(|_| fault.rate > 0.0) {
            *loss = self.loss(fault.cut_short(time_h));
        }
        losses
    }

    fn gain(&self, &Change { ref measures, point, passage }: &Change) -> f64 {
        let (screen, own, measure) = (self.screen, &self.sides[point], measures[measures.len() - 1]);
        let across = |passage: Passage| {
            dot(own.outer_loads, passage.faults_up(own.faults))
                + dot(own.outer_faults, passage.loads_up(own.loads))
        };
        match (passage, self.lines[point]) {
            (Some(new), Some(line)) if screen.catalogue.option(measure).kind.clears_faults() => {
                across(screen.passages[point]) - across(new) + self.gain_by_clearing(measure, line, new)
            }
            (Some(new), _) => across(screen.passages[point]) - across(new),
            (None, Some(old)) => {
                let store = &screen.network.store;
                let new = old.with_failure(
                    store,
                    &screen.catalogue.failure(measure),
                    store.rows.branches[old.slot].length_km(),
                );
                let (mut saved, mut loads) = (self.by_time(old.fault), own.loads);
                add(&mut saved, self.by_time(new.fault), -1.0);
                add(&mut loads, own.outer_loads, 1.0);
                dot(saved, loads) + (old.temporary_rate - new.temporary_rate) * self.temporary_loss(old)
            }
            (None, None) => 0.0,
        }
    }

    /// Of one temporary fault, as it is.
    fn temporary_loss(&self, line: &Component) -> f64 {
        let part = self.screen.part;
        match part.zone(line.zone) {
            zone if zone.blinks != NONE => self.zone_weights[zone.blinks as usize] * self.lasting(0.0),
            zone => {
                self.zone_weights[zone.guard as usize]
                    * self.lasting(line.fault.locate_h + part.zone(zone.guard).switch_h)
            }
        }
    }

    /// What a new fuse or recloser saves in patrolling, and in temporary faults.
    fn gain_by_clearing(&self, measure: u32, line: &Component, new: Passage) -> f64 {
        let (Screen { catalogue, network, part, times_h, .. }, own) =
            (self.screen, &self.sides[line.point as usize]);
        let spared_h = network.store.rows.settings.patrol_h_per_km() * line.patrol_km;
        let patrol =
            if spared_h > 0.0 { self.lasting(TYPICAL_H + spared_h) - self.lasting(TYPICAL_H) } else { 0.0 };
        if own.temporary_rate == 0.0 {
            return own.rate * own.weight * patrol;
        }
        let (zone, breaker) = (part.zone(line.zone), part.zone(part.zone(line.zone).guard));
        let is_saved = zone.is_saved()
            || (breaker.device == Device::Breaker && network.store.rows.switches[breaker.switch].fuse_saving);
        let after = match catalogue.option(measure).kind {
            MeasureKind::Recloser => own.weight * self.lasting(0.0),
            _ if is_saved => self.temporary_loss(line),
            _ => own.weight * self.lasting((line.fault.locate_h - spared_h).max(0.0) + times_h[new.time]),
        };
        own.rate * own.weight * patrol + own.temporary_rate * (self.temporary_loss(line) - after)
    }
}
