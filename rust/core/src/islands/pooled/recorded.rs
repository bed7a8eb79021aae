//! The `recorded` method: the running minimum of the profiles' own samples, from every start.

use super::pool::Pool;
use super::snapshot::NEGLIGIBLE;
use super::{AdequacyMethod, HorizonCurve};
use crate::supply::{Scenarios, Shape};
use crate::{Control, Result};

/// Whether all members are constant or follow profiles, and at least one does follow one.
pub(crate) fn has_record(pool: &Pool) -> bool {
    let shapes = || pool.units.iter().map(|unit| &unit.shape);
    let varies = !(pool.demand.samples_kw.is_empty() && pool.supply.samples_kw.is_empty());
    pool.random_loads.is_empty()
        && shapes().all(|shape| matches!(shape, Shape::Firm | Shape::Profile(_)))
        && (varies || shapes().any(|shape| *shape != Shape::Firm))
}

pub(super) fn assess(pool: &Pool, method: &AdequacyMethod, control: &Control) -> Result<HorizonCurve> {
    let scenarios = Scenarios::of(&pool.units, 256, NEGLIGIBLE);
    let mut curve = HorizonCurve { error_bound: scenarios.dropped, ..HorizonCurve::default() };
    for case in &scenarios.cases {
        control.check()?;
        let units = scenarios.in_service(case);
        let firm_kw =
            pool.firm_kw + units.iter().filter(|unit| *unit.0 == Shape::Firm).map(|unit| unit.1).sum::<f64>();
        let supply = pool.supply.with(&units);
        let steps = 0..pool.demand.samples_kw.len().max(supply.samples_kw.len()).max(1);
        let shares =
            steps.clone().map(|step| method.served_share(pool.demand.at(step), firm_kw + supply.at(step)));
        let demands_kw = steps.map(|step| pool.demand.at(step)).filter(|&kw| kw > 0.0);
        let error_bound = (scenarios.lumped_kw / demands_kw.fold(f64::INFINITY, f64::min)).min(1.0);
        let poar = mean_minima(shares.collect(), method.steps);
        curve.add_weighted(&HorizonCurve { poar, error_bound, sampled_events: 0 }, case.probability);
    }
    Ok(curve)
}

/// For windows of 1 to `longest` values that wrap round: the mean of their minima. It takes linear time.
///
/// A value that is the least from `left` places back to `right` places on, itself included, is the minimum of a
/// number of windows that rises by one with their length, then stays level, and then falls. So only the four lengths
/// at which that bends need to be noted.
fn mean_minima(mut values: Vec<f64>, longest: usize) -> Vec<f64> {
    let (count, least) = (values.len(), values.iter().copied().fold(f64::INFINITY, f64::min));
    // Above the least value, a window that holds it counts for nothing; so with that last, none needs to wrap.
    let lowest = values.iter().position(|&value| value == least).unwrap_or(0);
    values.rotate_left(lowest + 1);
    let (mut bends, mut rising) = (vec![0.0; longest], Vec::<usize>::new());
    for (now, &value) in values.iter().enumerate() {
        while let Some(own) = rising.pop_if(|earlier| values[*earlier] >= value) {
            let (left, right) = (own + 1 - rising.last().map_or(0, |before| before + 1), now - own);
            for (length, sign) in [(0, 1.0), (left, -1.0), (right, -1.0), (left + right, 1.0)] {
                bends.get_mut(length).into_iter().for_each(|bend| *bend += sign * (values[own] - least));
            }
        }
        rising.push(now);
    }
    let (mut slope, mut sum, mut mean) = (0.0, 0.0, f64::INFINITY);
    let next_mean = |bend: f64| {
        slope += bend;
        sum += slope;
        mean = mean.min(least + (sum / count as f64).max(0.0));
        mean
    };
    bends.into_iter().map(next_mean).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::random::Dice;

    #[test]
    fn mean_minima_equal_those_of_every_window() {
        for seed in 0..200 {
            let mut dice = Dice::new(seed);
            let (count, longest) = (1 + dice.below(20), 1 + dice.below(30));
            let values: Vec<f64> = (0..count).map(|_| dice.pick(&[0.1, 0.25, 0.5, 0.8, 1.0, 1.0])).collect();
            for (length, found) in (1..).zip(mean_minima(values.clone(), longest)) {
                let least =
                    |start| values.iter().cycle().skip(start).take(length).copied().fold(1.0, f64::min);
                assert!(
                    (found - (0..count).map(least).sum::<f64>() / count as f64).abs() < 1e-13,
                    "seed {seed}"
                );
            }
        }
    }
}
