//! Impacts against the sweeps' means, and costs against the rule. The Python tests hold the spread to simulated years.

use super::tally::{Severities, indexed};
use super::year::{ByPart, tally};
use crate::indices::system::Totals;
use crate::network::random::{Dice, assert_close};
use crate::network::{Network, of_sector};
use crate::restoration::walk::LoadWalk;
use crate::{Control, Islanding, RankBy, Result, Study};

fn priced_network(seed: u64, most_branches: usize) -> Network {
    let mut dice = Dice::with_protection(seed);
    let network = if seed.is_multiple_of(4) {
        dice.checked_network(24)
    } else {
        dice.network(most_branches, 0.6, true)
    };
    dice.priced(network)
}

#[test]
fn swept_costs_are_those_of_the_walk_and_sum_by_fault_too() -> Result<()> {
    let control = &Control::default();
    for seed in 0..900 {
        let study = Study::new(priced_network(seed, 30))?;
        let mode = if seed % 5 == 0 { Islanding::Off } else { Islanding::Full };
        let (assessment, mut total) = (study.assess(mode, control)?, 0.0);
        for number in study.compiled.layout.numbers() {
            let (circuit, result) = (study.circuit(number, control)?, study.result(number, mode, control)?);
            let (walk, covers, prices) = (LoadWalk::of(circuit), result.covers(), &circuit.part.prices);
            for (index, load) in circuit.part.loads.iter() {
                let mut sums = prices.zeros();
                walk.outcomes(load.zone, |met| {
                    for (sum, curves) in sums.iter_mut().zip(&prices.groups) {
                        *sum += met.outcome.costs(covers.under(met.at.telecontrol.0), curves);
                    }
                });
                let expected = load.average_kw * of_sector(&sums, load.sector);
                assert!((result.load(index).cost - expected).abs() <= 1e-7 * (1.0 + expected), "seed {seed}");
                total += result.load(index).cost;
            }
        }
        assert_close(assessment.system.cost.expect("it has sectors"), total, seed);
        let by_fault: f64 =
            assessment.faults(usize::MAX, RankBy::Cost).iter().filter_map(|own| own.cost).sum();
        assert!((by_fault - total).abs() <= 1e-7 * (1.0 + total), "seed {seed}: {by_fault} for {total}");
    }
    Ok(())
}

fn worst_gap(severities: &Severities, totals: &Totals) -> f64 {
    let gap = |(at, expected): (usize, f64)| {
        let mean: f64 = severities.0[at].losses().iter().map(|(loss, rate)| loss * rate).sum();
        (mean - expected).abs() / (1e-3 + expected)
    };
    indexed(totals.sums).into_iter().enumerate().map(gap).fold(0.0, f64::max)
}

/// Islands' costs bend inside the pieces of a random repair, and many leaks are merged for the feeders.
#[test]
fn severities_have_the_means_of_the_system_and_of_each_feeder() -> Result<()> {
    let control = &Control::default();
    for (seeds, most_branches, mode, tolerances) in [
        (0..900, 24, Islanding::Off, [1e-6; 2]),
        (0..900, 24, Islanding::Full, [3e-3; 2]),
        (0..60, 400, Islanding::Off, [1e-6, 5e-3]),
    ] {
        for seed in seeds {
            let assessment = Study::new(priced_network(seed, most_branches))?.assess(mode, control)?;
            let mut feeders = ByPart::new();
            let system =
                worst_gap(&tally(&assessment, control, &mut feeders, worst_gap)?, &assessment.totals());
            let by_feeder = feeders.values().flatten().map(|own| own.1).fold(0.0, f64::max);
            assert!(
                system < tolerances[0] && by_feeder < tolerances[1],
                "seed {seed}, {mode:?}: {system}, {by_feeder}"
            );
        }
    }
    Ok(())
}
