//! The backward-forward sweep, on a tree of buses that grows and shrinks like a stack.
//!
//! A search for a plan adds load, asks whether the limits hold, and takes it off again. Each answer starts from the
//! voltages of the one before, and ends as soon as further sweeps could not change it.

use super::series::Series;
use crate::network::{Limit, NONE};
use num_complex::Complex64;

/// The relative change of every voltage in a sweep that counts as none.
const SETTLED: f64 = 1e-10;
const MOST_SWEEPS: usize = 300;
/// Below this share of its nominal value, a voltage has collapsed.
const COLLAPSED_PU: f64 = 0.3;
/// Above this one, the sweeps converge so fast that what is left is less than `ERROR_PER_CHANGE` times the last change.
const HEALTHY_PU: f64 = 0.8;
const ERROR_PER_CHANGE: f64 = 3.0;
/// Up to this change, that estimate is trusted.
const SMALL_CHANGE: f64 = 0.05;

/// What a bus takes: the admittance `shunt + w (power + w losses)`, where `w` is one over its voltage squared.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Draw {
    pub shunt: Complex64,
    /// The conjugate of a constant power.
    pub power: Complex64,
    pub losses: Complex64,
}

impl std::ops::AddAssign for Draw {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        (self.shunt, self.power) = (self.shunt + other.shunt, self.power + other.power);
        self.losses += other.losses;
    }
}

/// The least voltage at a bus, and the limit that it stands for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Floor {
    pub kv: f64,
    pub limit: Limit,
}

impl Floor {
    pub const NONE: Self = Self { kv: 0.0, limit: Limit::Voltage(NONE) };
}

#[derive(Clone, Copy)]
struct Bus {
    parent: u32,
    /// From the parent. The root has only its rating.
    series: Series,
    /// With the shunts of the series that end here.
    draw: Draw,
    floor: Floor,
    /// One over the square of the nominal voltage.
    per_unit: f64,
    /// Most currents are far below their ratings, which these show without working out those at the ends.
    most_current: f64,
    most_charging: f64,
}

impl Bus {
    #[inline]
    fn new(parent: u32, series: Series, nominal_kv: f64) -> Self {
        Self {
            parent,
            series,
            draw: Draw { shunt: series.half_shunt, ..Draw::default() },
            floor: Floor::NONE,
            per_unit: nominal_kv.powi(-2),
            most_current: (series.most_current[0] / series.ratio).min(series.most_current[1]),
            most_charging: series.half_shunt.l1_norm() * 2.0 * nominal_kv,
        }
    }
}

/// A state to go back to.
#[derive(Clone, Copy)]
pub(crate) struct Mark(usize, usize);

pub(crate) struct Radial {
    buses: Vec<Bus>,
    volts: Vec<Complex64>,
    /// Through each bus's impedance.
    currents: Vec<Complex64>,
    /// What buses held before they were changed, back to the first mark.
    journal: Vec<(u32, Draw, Floor)>,
    /// Buses from here on came after the last mark, so their changes need no record.
    marked: u32,
}

/// Of one sweep, as the greatest and least squares.
struct Swept {
    change: f64,
    lowest_pu: f64,
}

impl Radial {
    /// Bus 0 holds its voltage. `capacity` is in buses.
    pub fn new(rating: Series, held_kv: f64, nominal_kv: f64, capacity: usize) -> Self {
        let [mut volts, mut currents] = [(); 2].map(|()| Vec::with_capacity(capacity));
        let mut buses = Vec::with_capacity(capacity);
        buses.push(Bus::new(0, rating, nominal_kv));
        volts.push(held_kv.into());
        currents.push(Complex64::ZERO);
        Self { buses, volts, currents, journal: Vec::new(), marked: 0 }
    }

    pub fn len(&self) -> usize {
        self.buses.len()
    }

    /// Returns the new bus.
    #[inline]
    pub fn push(&mut self, parent: u32, series: Series, nominal_kv: f64) -> u32 {
        let shunt = series.half_shunt * (series.ratio * series.ratio);
        self.add(parent, Draw { shunt, ..Draw::default() }, Floor::NONE);
        self.buses.push(Bus::new(parent, series, nominal_kv));
        self.volts.push(self.volts[parent as usize] * series.ratio);
        self.currents.push(Complex64::ZERO);
        self.buses.len() as u32 - 1
    }

    #[inline]
    pub fn add(&mut self, bus: u32, draw: Draw, floor: Floor) {
        let own = &mut self.buses[bus as usize];
        if bus < self.marked {
            self.journal.push((bus, own.draw, own.floor));
        }
        own.draw += draw;
        if floor.kv > own.floor.kv {
            own.floor = floor;
        }
    }

    pub fn mark(&mut self) -> Mark {
        self.marked = self.buses.len() as u32;
        Mark(self.buses.len(), self.journal.len())
    }

    pub fn back_to(&mut self, Mark(buses, changes): Mark) {
        for (bus, draw, floor) in self.journal.drain(changes..).rev() {
            (self.buses[bus as usize].draw, self.buses[bus as usize].floor) = (draw, floor);
        }
        self.buses.truncate(buses);
        self.volts.truncate(buses);
        self.currents.truncate(buses);
        self.marked = buses as u32;
    }

    pub fn hold_at(&mut self, held_kv: f64) {
        let factor = held_kv / self.volts[0].re;
        self.volts.iter_mut().for_each(|volts| *volts *= factor);
    }

    pub fn volts(&self, bus: u32) -> Complex64 {
        self.volts[bus as usize]
    }

    /// The conjugate of the power that the root gives.
    pub fn supplied(&self) -> Complex64 {
        self.currents[0] * self.volts[0].re
    }

    pub fn lowest_pu(&self) -> f64 {
        let each = self.buses.iter().zip(&self.volts).map(|(bus, volts)| volts.norm_sqr() * bus.per_unit);
        each.fold(f64::INFINITY, f64::min).sqrt()
    }

    /// Into the series that feeds a bus, and out of it.
    #[inline]
    pub fn end_currents(&self, bus: u32) -> [Complex64; 2] {
        let (Bus { parent, series, .. }, current) = (&self.buses[bus as usize], self.currents[bus as usize]);
        let charging = series.half_shunt * self.volts[*parent as usize] * series.ratio;
        [(current + charging) * series.ratio, current - series.half_shunt * self.volts[bus as usize]]
    }

    /// The current in that series, as a share of its rating.
    pub fn loading(&self, bus: u32) -> f64 {
        self.loading_squared(bus).sqrt()
    }

    #[inline]
    fn loading_squared(&self, bus: u32) -> f64 {
        let ([near, far], most) = (self.end_currents(bus), self.buses[bus as usize].series.most_current);
        (near.norm_sqr() / (most[0] * most[0])).max(far.norm_sqr() / (most[1] * most[1]))
    }

    /// The power lost in that series.
    pub fn losses(&self, bus: u32) -> Complex64 {
        let ([near, far], parent) = (self.end_currents(bus), self.buses[bus as usize].parent);
        self.volts(parent) * near.conj() - self.volts(bus) * far.conj()
    }

    fn sweep(&mut self) -> Swept {
        let (buses, count) = (&self.buses[..], self.buses.len());
        let (volts, currents) = (&mut self.volts[..count], &mut self.currents[..count]);
        for ((bus, volts), current) in buses.iter().zip(&*volts).zip(&mut *currents) {
            let (Draw { shunt, power, losses }, w) = (bus.draw, volts.norm_sqr().recip());
            *current = (shunt + (power + losses * w) * w) * volts;
        }
        for (index, bus) in buses.iter().enumerate().skip(1).rev() {
            let current = currents[index] * bus.series.ratio;
            currents[bus.parent as usize] += current;
        }
        let mut swept = Swept { change: 0.0, lowest_pu: f64::INFINITY };
        for (index, bus) in buses.iter().enumerate().skip(1) {
            let new = volts[bus.parent as usize] * bus.series.ratio - bus.series.impedance * currents[index];
            let change = (new - std::mem::replace(&mut volts[index], new)).norm_sqr() * bus.per_unit;
            let level = new.norm_sqr() * bus.per_unit;
            // Plain comparisons are quicker than `max` and `min`. What is not a number reaches the root's current.
            swept.change = if change > swept.change { change } else { swept.change };
            swept.lowest_pu = if level < swept.lowest_pu { level } else { swept.lowest_pu };
        }
        swept
    }

    /// Sweeps until `is_enough`, given the last change and the lowest voltage. Returns false if that never is so.
    fn sweep_until(&mut self, mut is_enough: impl FnMut(&Self, f64, f64) -> bool) -> bool {
        let mut before = f64::INFINITY;
        for sweeps in 0..MOST_SWEEPS {
            let Swept { change, lowest_pu } = self.sweep();
            let is_sound = (change + self.currents[0].norm_sqr()).is_finite();
            if !is_sound || lowest_pu < COLLAPSED_PU * COLLAPSED_PU || (sweeps > 8 && change > before) {
                break;
            }
            if is_enough(self, change.sqrt(), lowest_pu.sqrt()) {
                return true;
            }
            before = change;
        }
        // What comes next needs a sound start.
        for (index, bus) in self.buses.iter().enumerate().skip(1) {
            self.volts[index] = self.volts[bus.parent as usize] * bus.series.ratio;
        }
        false
    }

    /// Returns whether it has a solution.
    pub fn solve(&mut self) -> bool {
        self.sweep_until(|_, change, _| change < SETTLED)
    }

    /// Of the limits of which more than `least` is used: the largest such share, and its limit.
    fn tightest(&self, least: f64) -> Option<(f64, Limit)> {
        let (mut most, mut tightest) = (least * least, None);
        for (index, ((bus, volts), current)) in
            (0..).zip(self.buses.iter().zip(&self.volts).zip(&self.currents))
        {
            let (floor, level) = (bus.floor.kv * bus.floor.kv, volts.norm_sqr());
            if floor > most * level {
                (most, tightest) = (floor / level, Some(bus.floor.limit));
            }
            let harmless = (least * bus.most_current - bus.most_charging).max(0.0);
            if current.norm_sqr() >= harmless * harmless && self.loading_squared(index) > most {
                (most, tightest) = (self.loading_squared(index), Some(bus.series.limit));
            }
        }
        tightest.map(|limit| (most.sqrt(), limit))
    }

    /// `Err` has the limit that is most broken, or nothing if there is no solution.
    pub fn check(&mut self) -> Result<(), Option<Limit>> {
        let mut verdict = Err(None);
        self.sweep_until(|radial, change, lowest_pu| {
            if change > SMALL_CHANGE {
                return false;
            }
            let error = ERROR_PER_CHANGE * change;
            match radial.tightest(1.0 - error) {
                Some((used, limit)) if used > 1.0 + SETTLED + error => verdict = Err(Some(limit)),
                None if lowest_pu > HEALTHY_PU => verdict = Ok(()),
                _ if change < SETTLED => verdict = Ok(()),
                _ => {}
            }
            verdict != Err(None)
        });
        verdict.map_err(|limit| limit.filter(|&limit| limit != Floor::NONE.limit))
    }
}
