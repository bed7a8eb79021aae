//! The ways in which forced outages, held for a whole event, leave a set of units.

use super::{Shape, Unit, equal_bins};

#[derive(Clone)]
pub(crate) struct Scenario {
    pub probability: f64,
    /// The size in service of each of the shapes.
    sizes: Vec<f64>,
}

pub(crate) struct Scenarios {
    shapes: Vec<Shape>,
    pub cases: Vec<Scenario>,
    /// The probability of the cases left out as negligible. The others are rescaled to sum to 1.
    pub dropped: f64,
    /// The mean capacity by which merging unequal cases has moved an event.
    pub lumped_kw: f64,
}

impl Scenarios {
    /// Merges equal cases, drops at most `negligible` probability, and lumps what is left into `most` cases.
    pub fn of(units: &[Unit], most: usize, negligible: f64) -> Self {
        let mut shapes: Vec<Shape> = Vec::new();
        let mut column_of = |unit: &Unit| {
            let known = shapes.iter().position(|shape| shape.is_shared() && *shape == unit.shape);
            known.unwrap_or_else(|| {
                shapes.push(unit.shape.clone());
                shapes.len() - 1
            })
        };
        let columns: Vec<usize> = units.iter().map(&mut column_of).collect();
        let cases = vec![Scenario { probability: 1.0, sizes: vec![0.0; shapes.len()] }];
        let mut all = Self { shapes, cases, dropped: 0.0, lumped_kw: 0.0 };
        for (unit, column) in units.iter().zip(columns) {
            let out = unit.outage.probability();
            let failed: Vec<Scenario> = all.cases.iter().filter(|_| out > 0.0).cloned().collect();
            for case in &mut all.cases {
                case.probability *= 1.0 - out;
                case.sizes[column] += unit.size;
            }
            if out > 0.0 {
                all.cases.extend(
                    failed.into_iter().map(|case| Scenario { probability: case.probability * out, ..case }),
                );
                all.merge_equal();
                all.drop_rarest(0.5 * negligible / units.len() as f64);
                all.lump(4 * most);
            }
        }
        all.drop_rarest(negligible - all.dropped);
        all.lump(most);
        let kept: f64 = all.cases.iter().map(|case| case.probability).sum();
        all.cases.iter_mut().for_each(|case| case.probability /= kept);
        all
    }

    pub fn in_service(&self, case: &Scenario) -> Vec<(&Shape, f64)> {
        self.shapes.iter().zip(case.sizes.iter().copied()).collect()
    }

    fn merge_equal(&mut self) {
        // Sums of the same sizes in another order differ in their last bits.
        let key = |case: &Scenario| {
            case.sizes.iter().map(|size| (size.to_bits() + (1 << 11)) >> 12).collect::<Vec<_>>()
        };
        self.cases.sort_by_cached_key(key);
        self.cases.dedup_by(|next, kept| {
            let is_same = key(next) == key(kept);
            kept.probability += if is_same { next.probability } else { 0.0 };
            is_same
        });
    }

    fn drop_rarest(&mut self, mut allowance: f64) {
        self.cases.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        while let Some(case) = self.cases.pop_if(|case| case.probability <= allowance) {
            allowance -= case.probability;
            self.dropped += case.probability;
        }
    }

    /// Replaces cases of like total capacity by their mean.
    fn lump(&mut self, most: usize) {
        if self.cases.len() <= most {
            return;
        }
        let peaks_kw: Vec<f64> = self.shapes.iter().map(Shape::peak_kw).collect();
        let total_kw =
            |case: &Scenario| case.sizes.iter().zip(&peaks_kw).map(|(size, kw)| size * kw).sum::<f64>();
        let mut cases: Vec<(f64, Scenario)> =
            self.cases.drain(..).map(|case| (total_kw(&case), case)).collect();
        cases.sort_by(|a, b| a.0.total_cmp(&b.0));
        let bin = equal_bins(cases[0].0, cases[cases.len() - 1].0, most);
        for group in cases.chunk_by(|a, b| bin(a.0) == bin(b.0)) {
            let probability: f64 = group.iter().map(|(_, case)| case.probability).sum();
            let mean = |value: &dyn Fn(&Scenario) -> f64| -> f64 {
                group.iter().map(|(_, case)| case.probability / probability * value(case)).sum()
            };
            let sizes: Vec<f64> =
                (0..peaks_kw.len()).map(|column| mean(&|case| case.sizes[column])).collect();
            let moved_kw = |case: &Scenario| {
                (0..sizes.len()).map(|c| (case.sizes[c] - sizes[c]).abs() * peaks_kw[c]).sum()
            };
            self.lumped_kw += probability * mean(&moved_kw);
            self.cases.push(Scenario { probability, sizes });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::supply::Outage;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus as Random;

    /// Firm and solar ones in three sizes, so that some cases coincide.
    fn random_units(count: u64, random: &mut Random) -> Vec<Unit> {
        let unit = |_| Unit {
            shape: if random.random() { Shape::Firm } else { Shape::Sun(None) },
            size: [10.1, 20.2, 33.3][random.random_range(0..3)],
            outage: Outage::Held([0.0, 0.01, 0.3][random.random_range(0..3)]),
        };
        (0..count).map(unit).collect()
    }

    /// The expected shortfall against a demand with the sun at 40%: of the scenarios, and of every combination.
    fn shortfalls_kw(units: &[Unit], scenarios: &Scenarios, demand_kw: f64) -> (f64, f64) {
        let output_kw = |(shape, size): (&Shape, f64)| if *shape == Shape::Firm { size } else { 0.4 * size };
        let of_case = |case: &Scenario| {
            case.probability
                * (demand_kw - scenarios.in_service(case).into_iter().map(output_kw).sum::<f64>()).max(0.0)
        };
        let of_combination = |outs: usize| {
            let (mut probability, mut short_kw) = (1.0, demand_kw);
            for (bit, unit) in units.iter().enumerate() {
                let is_out = outs >> bit & 1 == 1;
                probability *=
                    if is_out { unit.outage.probability() } else { 1.0 - unit.outage.probability() };
                short_kw -= if is_out { 0.0 } else { output_kw((&unit.shape, unit.size)) };
            }
            probability * short_kw.max(0.0)
        };
        (scenarios.cases.iter().map(of_case).sum(), (0..1 << units.len()).map(of_combination).sum())
    }

    #[test]
    fn scenarios_equal_all_combinations_within_what_they_report() {
        for seed in 0..40 {
            let units = random_units(1 + seed % 8, &mut Random::seed_from_u64(seed));
            for (most, negligible) in [(256, 0.0), (256, 1e-3), (3, 0.0)] {
                let scenarios = Scenarios::of(&units, most, negligible);
                assert!(scenarios.cases.len() <= most && scenarios.dropped <= negligible);
                assert!(most == 3 || scenarios.lumped_kw == 0.0);
                for demand_kw in [20.0, 60.0, 110.0, 300.0] {
                    let (found, expected) = shortfalls_kw(&units, &scenarios, demand_kw);
                    let allowed = scenarios.lumped_kw + scenarios.dropped * demand_kw + 1e-11;
                    assert!((found - expected).abs() <= allowed, "seed {seed}, {most} cases");
                }
            }
        }
    }

    #[test]
    fn equal_units_give_one_case_for_each_count() {
        let unit = Unit { shape: Shape::Firm, size: 0.1, outage: Outage::Held(0.4) };
        assert_eq!(Scenarios::of(&vec![unit; 12], 256, 0.0).cases.len(), 13);
    }
}
