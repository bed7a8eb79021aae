//! Dispatches a tile of events step by step, each with its own continuous charge.

use super::fleet::{Fleet, FleetState, Walk, is_known};
use super::lanes::{Lanes, Row, TILE, dot, total};
use super::lattice::Points;
use super::tables::{Moment, Rest, Starts, Table};
use crate::islands::microgrid::Microgrid;
use crate::islands::microgrid::curves::Curves;
use crate::supply::Shape;
use pulp::Simd;

/// Demand is met within this share, so that single precision never decides a tie.
const SAME_POWER: f64 = 2e-6;

enum Demand {
    Known(Table),
    /// With what each state needs for each kW of it, and the kW that each counts for in ENS.
    Drawn(Walk, Vec<f32>, f64),
}

pub(super) struct Dispatcher<'a> {
    microgrid: &'a Microgrid,
    pub starts: Starts,
    rest: Rest,
    fleet: Fleet,
    /// By state: what the known demand needs beyond the known output.
    needs_kw: Vec<Table>,
    demands: Vec<Demand>,
    initial_kwh: [Table; 2],
    /// Its usable energy, the powers of charge and discharge, and what a kW stores and draws.
    storage: [f32; 5],
    interrupted_shares: Vec<f64>,
    /// Of each lane's start, through all tiles.
    pub start_weights: Vec<f32>,
    pub calendar_cells: Vec<usize>,
}

/// Weighted sums over events, and the sum of the weights at each age.
pub(super) struct Tally {
    pub curves: Curves,
    pub weights: Vec<f64>,
}

struct Events {
    output_kw: Lanes,
    floors: Lanes,
    energy_kwh: Lanes,
}

pub(super) struct Scratch {
    fleet: FleetState,
    /// By state, with the demand that is drawn; empty if none is.
    needs_kw: Vec<Lanes>,
    /// By state from 1 on: the weight of each event that is in it or a later one.
    beyond: Vec<Lanes>,
    /// By consumer, if its demand is drawn.
    drawn: Vec<([u16; TILE], Lanes)>,
    /// By bin of ages: the weighted share of customers interrupted.
    pub by_start: Vec<Lanes>,
}

impl<'a> Dispatcher<'a> {
    pub fn new(microgrid: &'a Microgrid, starts: Starts, rest: Rest, typical_steps: usize) -> Self {
        let (states, consumers) = (microgrid.blackout(), &microgrid.consumers);
        let known = microgrid.units.iter().enumerate().filter(|(index, _)| is_known(microgrid, *index));
        let known: Vec<(&Shape, f64)> = known.map(|(_, unit)| (&unit.shape, unit.size)).collect();
        let mut needs_kw = vec![0.0; microgrid.period * states];
        for (step, needs_kw) in needs_kw.chunks_exact_mut(states).enumerate() {
            microgrid.needs_kw(step, needs_kw);
            let known_kw = Microgrid::known_kw(&known, step);
            needs_kw.iter_mut().for_each(|need_kw| *need_kw = *need_kw * (1.0 - SAME_POWER) - known_kw);
        }
        let demands = consumers.iter().map(|load| match load.model.as_ref().and_then(Walk::of) {
            Some(walk) => {
                let need = |state| (1.0 - load.cut_in(state)) * microgrid.demand_factor * (1.0 - SAME_POWER);
                Demand::Drawn(walk, (0..states).map(|state| need(state) as f32).collect(), load.ens_scale())
            }
            None => Demand::Known(starts.table(|step| load.demand_kw(step))),
        });
        let initial_kwh =
            |step| microgrid.storage.as_ref().map_or((0.0, 0.0), |own| own.initial_kwh_at(step));
        Self {
            microgrid,
            starts,
            rest,
            fleet: Fleet::new(microgrid, starts, typical_steps, if rest.with_outages { 1.2 } else { 0.35 }),
            needs_kw: (0..states).map(|state| starts.table(|step| needs_kw[step * states + state])).collect(),
            demands: demands.collect(),
            initial_kwh: [starts.table(|step| initial_kwh(step).0), starts.table(|step| initial_kwh(step).1)],
            storage: microgrid.storage.as_ref().map_or([0.0, 0.0, 0.0, 1.0, 1.0], |own| {
                [own.usable_kwh, own.charge_kw, own.discharge_kw, own.stored_h, own.drawn_h]
                    .map(|value| value as f32)
            }),
            interrupted_shares: microgrid.interrupted_shares(),
            start_weights: starts.weights(microgrid),
            calendar_cells: (0..starts.tiles() * TILE)
                .map(|lane| microgrid.calendar_cell(starts.step(lane)))
                .collect(),
        }
    }

    pub fn scratch(&self, bins: usize) -> Scratch {
        let rows = |count: usize| vec![Lanes::ZEROS; count];
        let (states, drawn) =
            (self.microgrid.blackout(), vec![([0; TILE], Lanes::ZEROS); self.demands.len()]);
        Scratch {
            fleet: self.fleet.state(),
            needs_kw: rows(if self.demands.iter().any(|own| matches!(own, Demand::Drawn(..))) {
                states
            } else {
                0
            }),
            beyond: rows(states),
            drawn,
            by_start: rows(bins),
        }
    }

    /// Adds the first `steps` steps of the events that start in a tile.
    #[inline(always)]
    pub fn follow<S: Simd>(
        &self,
        simd: S,
        (tile, mut points): (usize, Points),
        steps: usize,
        scratch: &mut Scratch,
        tally: &mut Tally,
    ) {
        let mut weights = Lanes(*self.start_weights[tile * TILE..].first_chunk().expect("one for each lane"));
        let mut head_weights = self.fleet.start(&mut scratch.fleet, &mut points, &mut weights);
        (0..TILE).for_each(|lane| head_weights[lane] *= weights[lane]);
        let mut events = Events { output_kw: Lanes::ZEROS, floors: Lanes::ZEROS, energy_kwh: Lanes::ZEROS };
        let [low_kwh, high_kwh] =
            self.initial_kwh.each_ref().map(|table| table.at(self.starts.moment(tile, 0)));
        points.uniform(&mut events.energy_kwh);
        for (lane, energy_kwh) in events.energy_kwh.iter_mut().enumerate() {
            *energy_kwh = low_kwh[lane] + *energy_kwh * (high_kwh[lane] - low_kwh[lane]);
        }
        scratch.drawn.iter_mut().for_each(|(rows, _)| *rows = [0; TILE]);
        let (weight, head_weight, mut bin) = (total(simd, &weights), total(simd, &head_weights), 0);
        for age in 0..steps {
            let (now, is_head) = (self.starts.moment(tile, age), age < self.rest.head);
            self.fleet.output_kw(&mut scratch.fleet, &mut points, (age, now), &mut events.output_kw);
            self.draw_demand(now, &mut points, scratch);
            self.dispatch(now, &mut events, if is_head { &head_weights } else { &weights }, scratch);
            bin += usize::from(age == tally.curves.bin_ends[bin]);
            if !is_head || self.rest.with_outages {
                tally.weights[age] += if is_head { head_weight } else { weight };
                self.record(simd, (age, now), bin, scratch, &mut tally.curves);
            }
        }
    }

    #[inline(always)]
    fn draw_demand(&self, now: Moment, points: &mut Points, scratch: &mut Scratch) {
        scratch
            .needs_kw
            .iter_mut()
            .zip(&self.needs_kw)
            .for_each(|(needs_kw, table)| needs_kw.0 = *table.at(now));
        for (demand, (rows, drawn_kw)) in self.demands.iter().zip(&mut scratch.drawn) {
            let Demand::Drawn(walk, factors, _) = demand else { continue };
            walk.next_kw(rows, points, drawn_kw);
            for (needs_kw, factor) in scratch.needs_kw.iter_mut().zip(factors) {
                (0..TILE).for_each(|lane| needs_kw[lane] += factor * drawn_kw[lane]);
            }
        }
    }

    /// Steps 2 to 4 of the model. It fills `beyond`.
    #[inline(always)]
    fn dispatch(&self, now: Moment, events: &mut Events, weights: &Lanes, scratch: &mut Scratch) {
        let ([usable_kwh, charge_kw, discharge_kw, stored_h, drawn_h], is_floor) =
            (self.storage, &self.microgrid.is_floor);
        let (Events { output_kw, floors, energy_kwh }, drawn_kw) = (events, &scratch.needs_kw);
        let needs_kw =
            |state: usize| drawn_kw.get(state).map_or_else(|| self.needs_kw[state].at(now), |own| &own.0);
        let (least, per_h) = (|a: f32, b: f32| if a < b { a } else { b }, 1.0 / drawn_h);
        let mut met_kw = Lanes::ZEROS;
        // Needs fall from state to state, so the last that an event has not been pushed past is its own.
        for (state, beyond) in scratch.beyond.iter_mut().enumerate().rev() {
            let (need_kw, own) = (needs_kw(state), state as f32);
            let next_floor = if *is_floor.get(state + 1).unwrap_or(&true) { own + 1.0 } else { 0.0 };
            for lane in 0..TILE {
                let (floor, need_kw, weight) = (floors[lane], need_kw[lane], weights[lane]);
                let available_kw = output_kw[lane] + least(discharge_kw, energy_kwh[lane] * per_h);
                let is_beyond = (available_kw < need_kw) | (floor > own);
                met_kw[lane] = if is_beyond { met_kw[lane] } else { need_kw };
                floors[lane] = if is_beyond & (next_floor > floor) { next_floor } else { floor };
                beyond[lane] = if is_beyond { weight } else { 0.0 };
            }
        }
        for lane in 0..TILE {
            let surplus_kw = least(output_kw[lane] - met_kw[lane], charge_kw);
            let changed_kwh =
                energy_kwh[lane] + surplus_kw * if surplus_kw < 0.0 { drawn_h } else { stored_h };
            energy_kwh[lane] = least(if changed_kwh > 0.0 { changed_kwh } else { 0.0 }, usable_kwh);
        }
    }

    #[inline(always)]
    fn record<S: Simd>(
        &self,
        simd: S,
        (age, now): (usize, Moment),
        bin: usize,
        scratch: &mut Scratch,
        curves: &mut Curves,
    ) {
        let (steps, by_start) = (curves.steps, &mut scratch.by_start[bin]);
        for (state, (beyond, &share)) in scratch.beyond.iter().zip(&self.interrupted_shares).enumerate() {
            let sum = total(simd, beyond);
            if sum == 0.0 && state == 0 {
                return;
            }
            curves.tails[state * steps + age] += sum;
            if share > 0.0 {
                (0..TILE).for_each(|lane| by_start[lane] += share as f32 * beyond[lane]);
            }
        }
        for (index, (load, demand)) in self.microgrid.consumers.iter().zip(&self.demands).enumerate() {
            let (demand_kw, scale): (&Row, f64) = match demand {
                Demand::Known(table) => (table.at(now), 1.0),
                Demand::Drawn(_, _, scale) => (&scratch.drawn[index].1, *scale),
            };
            for &(state, share) in &load.cuts {
                curves.unserved_kw[index * steps + age] +=
                    scale * share * dot(simd, &scratch.beyond[state - 1], demand_kw);
            }
        }
    }
}
