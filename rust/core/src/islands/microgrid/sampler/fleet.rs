//! The output of the units that can fail or that follow something random, for a tile of events.

use super::lanes::{Fetches, Lanes, Lookup, Row, TILE};
use super::lattice::Points;
use super::tables::{Moment, Starts, Table};
use crate::islands::microgrid::Microgrid;
use crate::islands::microgrid::model::Endurance;
use crate::normal;
use crate::supply::{Outdoors, Shape};

/// Lasting weather is tabulated between normal scores this far either side of 0.
const WIDEST_SCORE: f32 = 5.0;

/// A `levels` or `chain` model.
pub(super) struct Walk {
    kw: Vec<f32>,
    /// Running sums of probability: in the long run, and then after each state of a chain.
    rows: Vec<Vec<f32>>,
}

impl Walk {
    pub fn of(shape: &Shape) -> Option<Self> {
        let (kw, occupancy) = shape.occupancy()?;
        let running = |row: &Vec<f64>| {
            let (whole, mut sum) = (row.iter().sum::<f64>(), 0.0);
            let add = |probability: &f64| {
                sum += probability;
                (sum / whole) as f32
            };
            row.iter().map(add).collect()
        };
        let rows = [&occupancy].into_iter().chain(shape.transition()).map(running).collect();
        Some(Self { kw: kw.iter().map(|&kw| kw as f32).collect(), rows })
    }

    /// `rows` says which row each event is to draw from; at first, row 0.
    #[inline(always)]
    pub fn next_kw(&self, rows: &mut [u16; TILE], points: &mut Points, lanes: &mut Lanes) {
        points.uniform(lanes);
        for (lane, row) in lanes.iter_mut().zip(rows) {
            let state = self.rows[*row as usize].partition_point(|sum| sum < lane);
            (*lane, *row) = (self.kw[state], if self.rows.len() > 1 { state as u16 + 1 } else { 0 });
        }
    }
}

/// What gives the output for each unit of size.
enum Source {
    Firm,
    Profile(Table),
    /// By the place of the weather in its distribution.
    Outdoors(Outdoors, Lookup),
    Model(Walk),
}

/// A unit that can be out. Each event draws its luck, from 0 to 1, and the unit runs while that is above the chance
/// of having failed by then.
#[derive(Clone, Copy)]
struct Mortal {
    size: f32,
    out_at_start: f64,
    endurance: Endurance,
    /// Of failing within a typical event, of failing later, and of outlasting the longest.
    fates: [Fate; 3],
}

/// A range of luck. A rare one gets more than its share of the draws, and a weight that makes up for that.
#[derive(Clone, Copy)]
struct Fate {
    first_draw: f32,
    first_luck: f32,
    weight: f32,
}

impl Fate {
    /// From the chances of failing within a typical event and within the longest.
    fn all(early: f64, ever: f64, extra: f64) -> [Self; 3] {
        let early_draws = if early > 0.0 { (early + extra).min(0.5).max(early) } else { 0.0 };
        let late_share =
            if ever > early { ((ever - early) / (1.0 - early)).max((0.2 * extra).min(0.5)) } else { 0.0 };
        let draws = [0.0, early_draws, early_draws + late_share * (1.0 - early_draws), 1.0];
        let lucks = [0.0, early, ever, 1.0];
        std::array::from_fn(|at| Self {
            first_draw: draws[at] as f32,
            first_luck: lucks[at] as f32,
            weight: ((lucks[at + 1] - lucks[at]) / (draws[at + 1] - draws[at]).max(f64::MIN_POSITIVE)) as f32,
        })
    }
}

/// Units that move together.
struct Group {
    source: Source,
    sure_size: f32,
    /// Indices into `Fleet::mortals`.
    mortals: Vec<usize>,
}

pub(super) struct Fleet {
    groups: Vec<Group>,
    mortals: Vec<Mortal>,
    /// Of sun and wind, if any unit follows them: the correlation from step to step.
    kept: [Option<f32>; 2],
    daylight: Table,
}

/// What a tile's events carry from step to step.
pub(super) struct FleetState {
    luck: Vec<Lanes>,
    /// By unit: the chance that it is still running.
    lasted: Vec<f64>,
    scores: [Lanes; 2],
    rows: Vec<[u16; TILE]>,
    /// Room for one step.
    places: [Lanes; 2],
    per_size: Lanes,
    fetches: Fetches,
}

/// Whether a unit's output is known beforehand, and so is no part of the fleet.
pub(super) fn is_known(microgrid: &Microgrid, unit: usize) -> bool {
    matches!(microgrid.units[unit].shape, Shape::Firm | Shape::Profile(_)) && !microgrid.can_fail(unit)
}

impl Fleet {
    /// Units are made to fail `extra_failures` times more in each event of `typical_steps`, between them.
    pub fn new(microgrid: &Microgrid, starts: Starts, typical_steps: usize, extra_failures: f64) -> Self {
        let (weather, units) = (&microgrid.weather, &microgrid.units);
        let risk = |unit: usize, steps: usize| {
            let running = microgrid.endurances[unit].running_chance.powi(steps as i32);
            1.0 - (1.0 - units[unit].outage.probability()) * running
        };
        let extra = extra_failures
            / (0..units.len()).filter(|&unit| risk(unit, typical_steps) > 0.0).count().max(1) as f64;
        let source = |shape: &Shape| match (shape, Outdoors::of(shape)) {
            (Shape::Profile(series), _) => Source::Profile(starts.table(|step| series.values[step])),
            (_, Some(kind)) => {
                let (quantiles, lasts) = (kind.quantiles(weather), kind.persistence(weather) > 0.0);
                let score = |place: f64| f64::from(WIDEST_SCORE) * (2.0 * place - 1.0);
                let value =
                    |place: f64| quantiles.at(if lasts { normal::above(-score(place)) } else { place });
                Source::Outdoors(kind, Lookup::of(|place| shape.outdoors(value(place), weather)))
            }
            _ => Walk::of(shape).map_or(Source::Firm, Source::Model),
        };
        let (mut groups, mut shapes, mut mortals) = (Vec::new(), Vec::<&Shape>::new(), Vec::new());
        for (index, unit) in units.iter().enumerate().filter(|(index, _)| !is_known(microgrid, *index)) {
            let known = shapes.iter().position(|shape| shape.is_shared() && **shape == unit.shape);
            let at = known.unwrap_or_else(|| {
                groups.push(Group { source: source(&unit.shape), sure_size: 0.0, mortals: Vec::new() });
                shapes.push(&unit.shape);
                shapes.len() - 1
            });
            if !microgrid.can_fail(index) {
                groups[at].sure_size += unit.size as f32;
                continue;
            }
            groups[at].mortals.push(mortals.len());
            mortals.push(Mortal {
                size: unit.size as f32,
                out_at_start: unit.outage.probability(),
                endurance: microgrid.endurances[index],
                fates: Fate::all(risk(index, typical_steps), risk(index, starts.steps), extra),
            });
        }
        let kept = Outdoors::BOTH.map(|kind| {
            let is_followed = shapes.iter().any(|shape| Outdoors::of(shape) == Some(kind));
            is_followed.then(|| kind.persistence(weather).powf(microgrid.step_h) as f32)
        });
        Self { groups, mortals, kept, daylight: starts.table(|step| microgrid.is_daylight(step).into()) }
    }

    pub fn state(&self) -> FleetState {
        let count = self.mortals.len();
        let (luck, lasted, rows) =
            (vec![Lanes::ZEROS; count], vec![0.0; count], vec![[0; TILE]; self.groups.len()]);
        let (scores, places, per_size) = ([Lanes::ZEROS; 2], [Lanes::ZEROS; 2], Lanes::ZEROS);
        FleetState { luck, lasted, scores, rows, places, per_size, fetches: Fetches::EMPTY }
    }

    /// Starts new events, and corrects their `weights`. Gives 1 for those with a unit out from the start, else 0.
    #[inline(always)]
    pub fn start(&self, state: &mut FleetState, points: &mut Points, weights: &mut Lanes) -> Lanes {
        let mut has_outage = Lanes::ZEROS;
        for ((unit, luck), lasted) in self.mortals.iter().zip(&mut state.luck).zip(&mut state.lasted) {
            let ([early, late, never], out) = (unit.fates, unit.out_at_start as f32);
            points.unfolded(luck);
            for lane in 0..TILE {
                let drawn = luck[lane];
                let pick = |early: f32, later: f32, last: f32| {
                    let later = if drawn < never.first_draw { later } else { last };
                    if drawn < late.first_draw { early } else { later }
                };
                let weight = pick(early.weight, late.weight, never.weight);
                let past = drawn - pick(0.0, late.first_draw, never.first_draw);
                luck[lane] = pick(0.0, late.first_luck, never.first_luck) + past * weight;
                weights[lane] *= weight;
                has_outage[lane] = if luck[lane] < out { 1.0 } else { has_outage[lane] };
            }
            *lasted = 1.0 - unit.out_at_start;
        }
        state.rows.fill([0; TILE]);
        has_outage
    }

    /// Where sun and wind stand in their distributions in the next step.
    #[inline(always)]
    fn draw_weather(&self, state: &mut FleetState, points: &mut Points, is_first: bool) {
        for ((kept, scores), places) in self.kept.iter().zip(&mut state.scores).zip(&mut state.places) {
            match *kept {
                None => {}
                Some(0.0) => points.uniform(places),
                Some(kept) => {
                    let kept = if is_first { 0.0 } else { kept };
                    let fresh = (1.0 - kept * kept).sqrt();
                    points.normal(places, &mut state.fetches);
                    for lane in 0..TILE {
                        scores[lane] = kept * scores[lane] + fresh * places[lane];
                        places[lane] = (scores[lane] * (0.5 / WIDEST_SCORE) + 0.5).clamp(1e-6, 1.0 - 1e-6);
                    }
                }
            }
        }
    }

    #[inline(always)]
    pub fn output_kw(
        &self,
        state: &mut FleetState,
        points: &mut Points,
        (age, now): (usize, Moment),
        output_kw: &mut Lanes,
    ) {
        self.draw_weather(state, points, age == 0);
        let FleetState { luck, lasted, rows, places, per_size, fetches, .. } = state;
        *output_kw = Lanes::ZEROS;
        for (group, rows) in self.groups.iter().zip(rows) {
            let per_size: &Row = match &group.source {
                Source::Firm => &Lanes::ONES,
                Source::Profile(table) => table.at(now),
                Source::Outdoors(kind, lookup) => {
                    lookup.at(&places[*kind as usize], per_size, fetches);
                    if *kind == Outdoors::Sun {
                        per_size
                            .iter_mut()
                            .zip(self.daylight.at(now))
                            .for_each(|(own, daylight)| *own *= daylight);
                    }
                    per_size
                }
                Source::Model(walk) => {
                    walk.next_kw(rows, points, per_size);
                    per_size
                }
            };
            if let size @ f32::MIN_POSITIVE.. = group.sure_size {
                (0..TILE).for_each(|lane| output_kw[lane] += size * per_size[lane]);
            }
            for &index in &group.mortals {
                let (Mortal { size, endurance, .. }, luck) = (self.mortals[index], &luck[index]);
                lasted[index] *= endurance.running_chance;
                let failed = if age < endurance.fuel_steps { (1.0 - lasted[index]) as f32 } else { 2.0 };
                for lane in 0..TILE {
                    let running_kw = size * per_size[lane];
                    output_kw[lane] += if luck[lane] >= failed { running_kw } else { 0.0 };
                }
            }
        }
    }
}
