//! A microgrid's batteries as the one store that the chain and the simulation follow.
//!
//! Each battery takes a fixed share of every kW that is given, and of every kWh that is stored. The store ends
//! where the first battery does, in energy and in power, so a real dispatch can always do as much. Batteries that
//! differ only in size lose nothing by this. For unlike ones, several sets of shares are tried.

use crate::network::{Battery, Series, Store};

/// Durations that shares are made for, and batteries that are tried alone.
const MOST_DURATIONS: usize = 5;
const MOST_ALONE: usize = 3;
/// Batteries are alike if fixed shares can use this much of each of their sums.
const LIKE: f64 = 0.98;
const ROUNDING: f64 = 1e-9;

/// Energies are those that can be delivered: above the minimum, and after the losses of discharging.
#[derive(Clone, Debug)]
pub(crate) struct Storage {
    pub usable_kwh: f64,
    /// An event starts uniformly between these. If they follow a profile, they are its means.
    pub initial_kwh: (f64, f64),
    pub initial_by_step: Option<[Series; 2]>,
    pub charge_kw: f64,
    pub discharge_kw: f64,
    /// Energy stored per kW of surplus, and drawn per kW of deficit, in one step.
    pub stored_h: f64,
    pub drawn_h: f64,
}

impl Storage {
    /// Of the batteries that can give anything.
    pub fn each(store: &Store, rows: &[Battery]) -> Vec<Self> {
        let step_h = store.rows.settings.step_h();
        rows.iter().filter_map(|row| Self::of(row, store.series(&row.soc_profile), step_h)).collect()
    }

    fn of(battery: &Battery, soc: Option<&Series>, step_h: f64) -> Option<Self> {
        let deliverable_kwh = |share: f64| {
            (share.min(1.0) * battery.capacity_kwh - battery.min_kwh).max(0.0) * battery.discharge_efficiency
        };
        let storage = Self {
            usable_kwh: deliverable_kwh(1.0),
            initial_kwh: (deliverable_kwh(battery.initial_soc.0), deliverable_kwh(battery.initial_soc.1)),
            initial_by_step: None,
            charge_kw: battery.charge_kw,
            discharge_kw: battery.discharge_kw,
            stored_h: step_h * battery.charge_efficiency * battery.discharge_efficiency,
            drawn_h: step_h,
        };
        let by_step =
            soc.map(|soc| Series::from(soc.values.iter().copied().map(deliverable_kwh).collect::<Vec<_>>()));
        (storage.usable_kwh > 1e-9 && storage.discharge_kw > 0.0)
            .then(|| storage.starting_with(by_step.map(|kwh| [kwh.clone(), kwh])))
    }

    fn starting_with(self, initial_by_step: Option<[Series; 2]>) -> Self {
        let initial_kwh =
            initial_by_step.as_ref().map_or(self.initial_kwh, |[low, high]| (low.mean, high.mean));
        Self { initial_kwh, initial_by_step, ..self }
    }

    /// For an event that starts at a step of the period.
    pub fn initial_kwh_at(&self, step: usize) -> (f64, f64) {
        self.initial_by_step
            .as_ref()
            .map_or(self.initial_kwh, |[low, high]| (low.values[step], high.values[step]))
    }

    /// The batteries together, with shares in proportion to `weights`. `None` if those are all zero.
    fn sharing(batteries: &[Self], weights: &[f64]) -> Option<Self> {
        let total: f64 = weights.iter().sum();
        let shares =
            || batteries.iter().zip(weights).filter(|pair| *pair.1 > 0.0).map(|(b, w)| (b, w / total));
        let limit = |value: &dyn Fn(&Self) -> f64| {
            shares().map(|(battery, share)| value(battery) / share).fold(f64::INFINITY, f64::min)
        };
        let drawn_h = shares().next()?.0.drawn_h;
        let stored_h = 1.0 / shares().map(|(battery, share)| share / battery.stored_h).sum::<f64>();
        let period =
            shares().find_map(|(battery, _)| Some(battery.initial_by_step.as_ref()?[0].values.len()));
        let sum = |value: &dyn Fn(&Self) -> f64| batteries.iter().map(value).sum::<f64>();
        let ratings: [fn(&Self) -> f64; 2] = [|b| b.usable_kwh, |b| b.discharge_kw];
        // Profiles cross, which no fixed shares could follow. Batteries of like duration act as one.
        let are_alike = ratings.iter().all(|rating| limit(rating) >= LIKE * sum(rating));
        let initial = |value: &dyn Fn(&Self) -> f64| {
            if are_alike { sum(value).min(limit(&ratings[0])) } else { limit(value) }
        };
        let by_step = period.map(|period| {
            let at = |step: usize| {
                (initial(&|b| b.initial_kwh_at(step).0), initial(&|b| b.initial_kwh_at(step).1))
            };
            let (low, high): (Vec<f64>, Vec<f64>) = (0..period).map(at).unzip();
            [low.into(), high.into()]
        });
        let shared = Self {
            usable_kwh: limit(&|b| b.usable_kwh),
            initial_kwh: (limit(&|b| b.initial_kwh.0), limit(&|b| b.initial_kwh.1)),
            initial_by_step: None,
            charge_kw: limit(&|b| b.charge_kw * b.stored_h) / stored_h,
            discharge_kw: limit(&|b| b.discharge_kw),
            stored_h,
            drawn_h,
        };
        Some(shared.starting_with(by_step))
    }

    /// The stores that are worth trying: none if the batteries can give nothing, and one if they are alike.
    pub fn choices(mut batteries: Vec<Self>, peak_kw: f64) -> Vec<Self> {
        if batteries.len() < 2 {
            return batteries;
        }
        // Largest first, and whatever the order of the rows.
        batteries.sort_by_key(|battery| std::cmp::Reverse(battery.merits().map(f64::to_bits)));
        let mut weights: Vec<Vec<f64>> = Vec::new();
        let energies: [fn(&Self) -> f64; 2] =
            [|b| b.usable_kwh, |b| (b.initial_kwh.0 + b.initial_kwh.1) / 2.0];
        for energy_kwh in energies {
            // What each battery can give if all are to be empty after this long.
            let powers_kw = |hours: f64| -> Vec<f64> {
                batteries.iter().map(|b| b.discharge_kw.min(energy_kwh(b) / hours)).collect()
            };
            let mut durations_h: Vec<f64> =
                batteries.iter().map(|b| energy_kwh(b) / b.discharge_kw).filter(|&h| h > 0.0).collect();
            durations_h.sort_by(f64::total_cmp);
            durations_h.dedup();
            let Some(last) = durations_h.len().checked_sub(1) else { continue };
            let (mut enough_h, mut too_long_h) = (durations_h[0], durations_h[last]);
            for _ in 0..60 {
                let middle_h = (enough_h * too_long_h).sqrt();
                let carries_peak = powers_kw(middle_h).iter().sum::<f64>() >= peak_kw;
                *if carries_peak { &mut enough_h } else { &mut too_long_h } = middle_h;
            }
            let spread = (0..MOST_DURATIONS).map(|place| durations_h[place * last / (MOST_DURATIONS - 1)]);
            weights.extend(spread.chain([enough_h]).map(powers_kw));
        }
        let shared = weights.iter().filter_map(|weights| Self::sharing(&batteries, weights));
        let mut choices: Vec<Self> = Vec::new();
        for choice in shared.chain(batteries.iter().take(MOST_ALONE).cloned()) {
            if !choices.iter().any(|kept| kept.is_as_good_as(&choice)) {
                choices.retain(|kept| !choice.is_as_good_as(kept));
                choices.push(choice);
            }
        }
        choices
    }

    /// Whether fixed shares keep some of the batteries' summed energy or power from use.
    pub fn are_unlike(batteries: &[Self]) -> bool {
        let weights: Vec<f64> = batteries.iter().map(|battery| battery.usable_kwh).collect();
        Self::sharing(batteries, &weights).is_some_and(|shared| {
            let summed = |merit: usize| batteries.iter().map(|battery| battery.merits()[merit]).sum::<f64>();
            shared.merits().iter().enumerate().any(|(merit, &value)| value < LIKE * summed(merit))
        })
    }

    /// All that a store is the better for having more of. Each adds up over batteries that are alike.
    fn merits(&self) -> [f64; 5] {
        let (low_kwh, high_kwh) = self.initial_kwh;
        [self.usable_kwh, low_kwh, high_kwh, self.discharge_kw, self.charge_kw * self.stored_h]
    }

    fn is_as_good_as(&self, other: &Self) -> bool {
        self.merits().into_iter().zip(other.merits()).all(|(own, other)| own >= other * (1.0 - ROUNDING))
    }

    pub fn starts_alike(&self) -> bool {
        self.initial_kwh.0 == self.initial_kwh.1
    }

    /// The change of energy that a surplus (or, below zero, a deficit) asks for.
    #[inline]
    pub fn change_kwh(&self, surplus_kw: f64) -> f64 {
        if surplus_kw < 0.0 {
            surplus_kw * self.drawn_h
        } else {
            surplus_kw.min(self.charge_kw) * self.stored_h
        }
    }

    /// The least energy with which the battery covers a deficit.
    pub fn needed_kwh(&self, deficit_kw: f64) -> f64 {
        if deficit_kw > self.discharge_kw { f64::INFINITY } else { deficit_kw.max(0.0) * self.drawn_h }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus as Random;

    fn random_battery(random: &mut Random) -> Battery {
        Battery {
            id: "b".into(),
            node: "n".into(),
            capacity_kwh: random.random_range(100.0..900.0),
            min_kwh: random.random_range(0.0..20.0),
            charge_kw: random.random_range(10.0..300.0),
            discharge_kw: random.random_range(10.0..300.0),
            charge_efficiency: random.random_range(0.7..1.0),
            discharge_efficiency: random.random_range(0.7..1.0),
            initial_soc: (random.random_range(0.3..0.6), random.random_range(0.6..1.0)),
            soc_profile: None,
        }
    }

    #[test]
    fn batteries_that_differ_only_in_size_add_up() {
        for seed in 0..30 {
            let one = random_battery(&mut Random::seed_from_u64(seed));
            let times = |size: f64| Battery {
                capacity_kwh: size * one.capacity_kwh,
                min_kwh: size * one.min_kwh,
                charge_kw: size * one.charge_kw,
                discharge_kw: size * one.discharge_kw,
                ..one.clone()
            };
            let [one, other, sum] = [1.0, 2.5, 3.5].map(|size| Storage::of(&times(size), None, 0.5).unwrap());
            let both = [one, other];
            let [found] = &Storage::choices(both.to_vec(), 200.0)[..] else {
                panic!("seed {seed}: not one choice")
            };
            assert!(found.is_as_good_as(&sum) && sum.is_as_good_as(found) && !Storage::are_unlike(&both));
        }
    }

    /// Follows each real battery, in its own terms, while the store is driven at random within its limits.
    #[test]
    fn real_batteries_can_do_all_that_their_store_does() {
        for seed in 0..50 {
            let random = &mut Random::seed_from_u64(seed);
            let rows = [(); 3].map(|()| random_battery(random));
            let weights = [(); 3].map(|()| random.random_range(0.1..1.0));
            let store =
                Storage::sharing(&rows.each_ref().map(|row| Storage::of(row, None, 0.5).unwrap()), &weights)
                    .unwrap();
            let (mut store_kwh, mut own_kwh) =
                (store.initial_kwh.0, rows.each_ref().map(|row| row.initial_soc.0 * row.capacity_kwh));
            for _ in 0..100 {
                let surplus_kw = random.random_range(-store.discharge_kw..1.5 * store.charge_kw);
                let change_kwh = store.change_kwh(surplus_kw).clamp(-store_kwh, store.usable_kwh - store_kwh);
                store_kwh += change_kwh;
                let mut charging_kw = 0.0;
                for ((row, kwh), weight) in rows.iter().zip(&mut own_kwh).zip(weights) {
                    let own_change_kwh =
                        change_kwh * weight / weights.iter().sum::<f64>() / row.discharge_efficiency;
                    *kwh = (*kwh + own_change_kwh).min(row.capacity_kwh);
                    let (in_kw, out_kw) = (
                        own_change_kwh / row.charge_efficiency / 0.5,
                        -own_change_kwh * row.discharge_efficiency / 0.5,
                    );
                    assert!(
                        *kwh > row.min_kwh - 1e-9
                            && in_kw < row.charge_kw + 1e-9
                            && out_kw < row.discharge_kw + 1e-9,
                        "seed {seed}"
                    );
                    charging_kw += in_kw;
                }
                assert!(charging_kw < surplus_kw.max(0.0) + 1e-9, "seed {seed}");
            }
        }
    }
}
