//! Energies that have a probability of their own, followed exactly beside the grid of levels.
//!
//! A battery that starts at one charge, or is full at dusk, holds one exact energy through the night. Split
//! between levels, that energy would fall on both sides of a threshold, however fine the grid.

use super::Storage;
use super::engine::Conditions;
use super::level_grid::LevelGrid;
use crate::supply::Spread;

/// Atoms kept for each event where the output has a continuous part. Each costs a pass over the levels.
const MOST_BESIDE_CONTINUOUS: usize = 8;
/// Lighter ones go onto the grid.
const LIGHTEST: f64 = 1e-5;

#[derive(Clone, Copy)]
struct Atom {
    /// The floor's state.
    floor: usize,
    energy_kwh: f64,
    probability: f64,
}

pub(super) struct Atoms<'a> {
    is_floor: &'a [bool],
    storage: &'a Storage,
    top: usize,
    by_age: Vec<Vec<Atom>>,
}

impl<'a> Atoms<'a> {
    pub fn new(is_floor: &'a [bool], storage: &'a Storage, levels: usize, lanes: usize) -> Self {
        Self { is_floor, storage, top: levels - 1, by_age: vec![Vec::new(); lanes] }
    }

    /// Before a step without a continuous part: takes full batteries off the grid, for floors among `states`.
    pub fn take_full(&mut self, step: &Conditions, states: usize, grid: &mut LevelGrid) {
        for age in step.ages.start.max(1) - 1..step.ages.end - 1 {
            for floor in (0..states).filter(|&state| self.is_floor[state]) {
                let probability = f64::from(std::mem::take(grid.at(age, floor, self.top)));
                if probability > 0.0 {
                    self.by_age[age].push(Atom { floor, energy_kwh: self.storage.usable_kwh, probability });
                }
            }
        }
    }

    /// As `Engine::advance` for the first `states`, adding to `pushed` and to the grid, which has had its step.
    pub fn advance(&mut self, step: &Conditions, states: usize, grid: &mut LevelGrid, pushed: &mut [f64]) {
        let lanes = self.by_age.len();
        self.by_age.rotate_right(1);
        self.by_age[0].clear();
        if let Some((energy_kwh, _)) = step.starting_kwh.filter(|_| self.storage.starts_alike()) {
            self.by_age[0].push(Atom { floor: 0, energy_kwh, probability: 1.0 });
        }
        let mut next = Vec::new();
        for age in step.ages.clone() {
            for &atom in &self.by_age[age] {
                let available_kw = (atom.energy_kwh / self.storage.drawn_h).min(self.storage.discharge_kw);
                let (mut floor, mut high_kw) = (atom.floor, f64::INFINITY);
                for state in atom.floor..states {
                    floor = if self.is_floor[state] { state } else { floor };
                    let (need_kw, atom) = (step.needs_kw[state], Atom { floor, ..atom });
                    let low_kw = need_kw - available_kw;
                    let landing = Landing { atom, age, need_kw, low_kw, high_kw };
                    self.land(&landing, step.output, &mut next, grid);
                    pushed[state * lanes + age] += atom.probability * step.output.below(low_kw).0;
                    high_kw = low_kw;
                }
            }
            self.thin(&mut next, age, step.output.is_discrete(), grid);
            std::mem::swap(&mut self.by_age[age], &mut next);
            next.clear();
        }
    }

    fn land(&self, landing: &Landing, output: &Spread, next: &mut Vec<Atom>, grid: &mut LevelGrid) {
        let (&Landing { atom, need_kw, low_kw, high_kw, .. }, storage) = (landing, self.storage);
        let mut keep = |output_kw: f64, probability: f64| {
            let energy_kwh =
                (atom.energy_kwh + storage.change_kwh(output_kw - need_kw)).clamp(0.0, storage.usable_kwh);
            next.push(Atom { energy_kwh, probability: atom.probability * probability, ..atom });
        };
        output.atoms_within(low_kw, high_kw).iter().for_each(|&(kw, probability)| keep(kw, probability));
        if output.is_discrete() {
            return;
        }
        // All outputs past the charge limit or the capacity end at one energy.
        let saturating_kw =
            need_kw + storage.charge_kw.min((storage.usable_kwh - atom.energy_kwh) / storage.stored_h);
        if saturating_kw < high_kw {
            keep(
                saturating_kw,
                output.continuous_below(high_kw).0 - output.continuous_below(saturating_kw).0,
            );
        }
        self.smear(landing, output, (low_kw, need_kw.min(high_kw)), storage.drawn_h, grid);
        self.smear(landing, output, (need_kw, saturating_kw.min(high_kw)), storage.stored_h, grid);
    }

    /// Puts the continuous outputs of a range, in which the energy is linear, onto the grid with their mean.
    fn smear(
        &self,
        landing: &Landing,
        output: &Spread,
        range_kw: (f64, f64),
        slope_h: f64,
        grid: &mut LevelGrid,
    ) {
        let Landing { atom, age, need_kw, .. } = *landing;
        let (low_kw, high_kw) = (range_kw.0.max(output.min_kw), range_kw.1.min(output.max_kw));
        if low_kw >= high_kw {
            return;
        }
        let levels_per_kw = self.in_levels(slope_h);
        let empty_kw = need_kw - atom.energy_kwh / slope_h;
        let cell_of = |kw: f64| (((kw - empty_kw) * levels_per_kw) as usize).min(self.top - 1);
        let (last, mut before) = (cell_of(high_kw), output.continuous_below(low_kw));
        for cell in cell_of(low_kw)..=last {
            let end_kw = if cell == last { high_kw } else { empty_kw + (cell + 1) as f64 / levels_per_kw };
            let after = output.continuous_below(end_kw);
            let (probability, moment) = ((after.0 - before.0).max(0.0), after.1 - before.1);
            let upper = (moment - empty_kw * probability) * levels_per_kw - cell as f64 * probability;
            let upper = upper.clamp(0.0, probability);
            *grid.at(age, atom.floor, cell) += (atom.probability * (probability - upper)) as f32;
            *grid.at(age, atom.floor, cell + 1) += (atom.probability * upper) as f32;
            before = after;
        }
    }

    /// Merges equal atoms, and splits the light and the surplus ones between their levels.
    fn thin(&self, atoms: &mut Vec<Atom>, age: usize, is_discrete: bool, grid: &mut LevelGrid) {
        let (usable_kwh, most) =
            (self.storage.usable_kwh, if is_discrete { 32 + self.top / 8 } else { MOST_BESIDE_CONTINUOUS });
        atoms.sort_by(|a, b| a.floor.cmp(&b.floor).then(a.energy_kwh.total_cmp(&b.energy_kwh)));
        atoms.dedup_by(|next, kept| {
            let is_same = next.floor == kept.floor && next.energy_kwh - kept.energy_kwh <= 1e-13 * usable_kwh;
            kept.probability += if is_same { next.probability } else { 0.0 };
            is_same
        });
        atoms.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        let mut kept = 0;
        atoms.retain(|atom| {
            // The top level holds a full battery exactly.
            let is_kept =
                kept < most && atom.probability >= LIGHTEST && atom.energy_kwh < usable_kwh * (1.0 - 1e-13);
            if is_kept {
                kept += 1;
            } else {
                let position = self.in_levels(atom.energy_kwh);
                let cell = (position as usize).min(self.top - 1);
                let upper = (position - cell as f64).min(1.0) * atom.probability;
                *grid.at(age, atom.floor, cell) += (atom.probability - upper) as f32;
                *grid.at(age, atom.floor, cell + 1) += upper as f32;
            }
            is_kept
        });
    }

    fn in_levels(&self, energy_kwh: f64) -> f64 {
        energy_kwh / self.storage.usable_kwh * self.top as f64
    }
}

/// The outputs from `low_kw` to below `high_kw`, which take an atom to a state that needs `need_kw`.
struct Landing {
    atom: Atom,
    age: usize,
    need_kw: f64,
    low_kw: f64,
    high_kw: f64,
}
