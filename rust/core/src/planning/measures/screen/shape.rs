//! A part's points as passages, and the changes that measures would make to them.

use super::passage::{NEVER, Passage, TYPICAL_H};
use crate::indices::means::PartResult;
use crate::network::fields::options::MeasureKind;
use crate::network::{Compiled, EVERY_SWITCH, Element, FarEnd, NONE, Part, Point, Start, Table, Tie};
use crate::planning::measures::catalogue::{Catalogue, Site};
use crate::planning::request::{Objective, own_weights};
use crate::restoration::sides::fits;
use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};

/// A change at one point.
pub(super) struct Change {
    pub measures: SmallVec<[u32; 2]>,
    pub point: usize,
    /// `None` for another type of line.
    pub passage: Option<Passage>,
}

/// The part's shape, whatever the objective.
pub(super) struct Screen<'a> {
    pub catalogue: &'a Catalogue<'a>,
    pub network: &'a Compiled,
    pub part: &'a Part,
    pub times_h: Vec<f64>,
    /// By point: its passage, which is an open line's but for `tie` unless it is a switch, the end of its subtree,
    /// and the peak demand in that.
    pub passages: Vec<Passage>,
    ends: Vec<u32>,
    peak_below_kw: Vec<f64>,
    /// Of a new switch, if every switch has an island.
    new_unsheltered: f64,
}

impl<'a> Screen<'a> {
    pub fn new(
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
                ..Passage::OPEN_LINE
            };
            if matches!(point.element, Element::Switch(_)) { own } else { Passage::OPEN_LINE }
        };
        let mut passages: Vec<Passage> = part.points.iter().map(passage).collect();
        // Above such a point, a tie without limits or a far end in this part has been taken in.
        let mut is_covered = vec![false; passages.len()];
        let mut ties = Vec::from_iter(screen.live_ties());
        ties.sort_by(|a, b| a.0.switch_h.total_cmp(&b.0.switch_h));
        for (tie, far) in ties {
            screen.loop_head(tie.point, far).inspect(|&head| passages[head].heads_loop = true);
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

    fn points_up(&self, point: u32) -> impl Iterator<Item = usize> {
        let above =
            |&point: &u32| Some(self.part.points[point as usize].parent).filter(|&parent| parent != NONE);
        std::iter::successors(Some(point), above).map(|point| point as usize)
    }

    /// If a tie's other end is in this part: the first switch on the way to it that is not on the way there too.
    fn loop_head(&self, point: u32, far: u32) -> Option<usize> {
        let apart =
            self.points_up(point).take_while(|&at| far != NONE && !(at as u32..self.ends[at]).contains(&far));
        apart.filter(|&at| matches!(self.part.points[at].element, Element::Switch(_))).last()
    }

    /// The points from a tie up, whose loads it can take over.
    fn way_up(&self, point: u32, far: u32, capacity_kw: f64) -> impl Iterator<Item = usize> {
        let first = if far == NONE { 0 } else { self.loop_head(point, far).unwrap_or(point as usize) + 1 };
        self.points_up(point).take_while(move |&at| at >= first && fits(self.peak_below_kw[at], capacity_kw))
    }

    pub fn is_of_a_tie(&self, measure: u32) -> bool {
        match self.catalogue.measure(measure).site {
            Site::Switch(slot) => self.catalogue.network.store.rows.switches[slot].open,
            site => matches!(site, Site::Tie(_)),
        }
    }

    fn time_of(&self, measure: u32) -> usize {
        self.time(self.catalogue.switch(measure).time_h(&self.network.store.rows.settings))
    }

    pub fn changes(&self) -> Vec<Change> {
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
                                    ..Passage::OPEN_LINE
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
