//! CEMI and CELID of IEEE 1366, as expectations, and the loads that make them.
//!
//! A load's interruptions are a Poisson process, and so are those of some length or more.

use crate::indices::assessment::Assessment;
use crate::indices::means::PartResult;
use crate::islands::Islanding;
use crate::network::{Id, Prices, SAME_TIME_H};
use crate::study::Study;
use crate::{Control, Result, threads};
use std::sync::Arc;

/// CEMI is given for one interruption up to this many.
const MOST_INTERRUPTIONS: usize = 12;

#[derive(Clone, Debug, serde::Serialize)]
pub struct WorstServed {
    pub id: Id,
    pub customers: u64,
    pub interruptions: f64,
    pub outage_h: f64,
    /// The chance of a year with 1, 2, ... interruptions or more; and with one of each length or more.
    pub cemi: Vec<f64>,
    pub celid: Vec<f64>,
}

#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Customers {
    /// Shares of the customers; `None` if there are none.
    pub cemi: Vec<Option<f64>>,
    pub celid: Vec<Option<f64>>,
    /// Among the loads with customers: those with the most interruptions, and with the most long ones.
    pub most_interrupted: Vec<WorstServed>,
    pub longest_interrupted: Vec<WorstServed>,
}

/// The chances of 1, 2, ... events or more at this rate.
fn at_least(rate: f64) -> [f64; MOST_INTERRUPTIONS] {
    let (mut exactly, mut chances) = ((-rate).exp(), [0.0; MOST_INTERRUPTIONS]);
    let mut fewer = exactly;
    for (count, chance) in (1..).zip(&mut chances) {
        exactly *= rate / f64::from(count);
        // The difference loses a small tail to rounding, and the series is then short.
        let terms = (count + 1..count + 30)
            .scan(exactly, |term, next| Some(std::mem::replace(term, *term * rate / f64::from(next))));
        *chance = if fewer < 0.999_999 {
            1.0 - fewer
        } else {
            terms.take_while(|&term| term > 1e-12 * exactly).fold(0.0, |sum, term| sum + term)
        };
        fewer += exactly;
    }
    chances
}

/// Loads of one zone that follow each other and fare alike.
struct Alike {
    indices: std::ops::Range<u32>,
    customers: f64,
    interruptions: f64,
    /// Of those of each length or more.
    long_rates: Vec<f64>,
}

/// `counted` has the rates of long interruptions as its costs.
fn alike(counted: &PartResult, lengths: u32) -> Vec<Alike> {
    let mut all: Vec<Alike> = Vec::new();
    for (index, load) in counted.part.loads.iter().filter(|(_, load)| load.customers > 0.0) {
        let interruptions = counted.load_with(index, load).interruptions;
        let long_rates = (0..lengths).map(|length| counted.cost_per_kw(index, load.zone, length));
        match all.last_mut() {
            Some(last)
                if last.interruptions == interruptions
                    && long_rates.clone().eq(last.long_rates.iter().copied()) =>
            {
                (last.indices.end, last.customers) = (index + 1, last.customers + load.customers)
            }
            _ => all.push(Alike {
                indices: index..index + 1,
                customers: load.customers,
                interruptions,
                long_rates: long_rates.collect(),
            }),
        }
    }
    all
}

fn once_or_more(rate: &f64) -> f64 {
    -(-rate).exp_m1()
}

/// `lengths_h` rise.
pub(super) fn customers(
    study: &Study,
    mode: Islanding,
    lengths_h: &[f64],
    most_loads: usize,
    control: &Control,
) -> Result<Customers> {
    let counting = Prices::counting_beyond(lengths_h.iter().map(|length_h| length_h - 2.0 * SAME_TIME_H));
    let Assessment { parts, rows, system, .. } =
        study.with_prices(&Arc::new(counting)).assess(mode, control)?;
    let by_part = threads::map(&parts, |result| {
        let (all, mut sums) =
            (alike(result, lengths_h.len() as u32), vec![0.0; MOST_INTERRUPTIONS + lengths_h.len()]);
        for own in &all {
            let chances =
                at_least(own.interruptions).into_iter().chain(own.long_rates.iter().map(once_or_more));
            sums.iter_mut().zip(chances).for_each(|(sum, chance)| *sum += own.customers * chance);
        }
        (all, sums)
    });
    let share = |at: usize| {
        (system.customers > 0)
            .then(|| by_part.iter().map(|own| own.1[at]).sum::<f64>() / system.customers as f64)
    };
    let worst = |order: &dyn Fn(&Alike) -> [f64; 2]| {
        let mut ranked: Vec<(&PartResult, &Alike)> = parts
            .iter()
            .zip(&by_part)
            .flat_map(|(result, own)| own.0.iter().map(|alike| (&**result, alike)))
            .collect();
        ranked.retain(|own| order(own.1)[0] > 0.0);
        // Rates that differ by rounding alone are equal.
        ranked.sort_by_cached_key(|own| std::cmp::Reverse(order(own.1).map(|rate| (rate as f32).to_bits())));
        let loads = ranked.into_iter().flat_map(|(result, alike)| {
            let loads =
                result.part.loads.range(alike.indices.clone()).filter(|(_, load)| load.customers > 0.0);
            loads.map(|(index, load)| WorstServed {
                id: rows.loads[load.slot].id.clone(),
                customers: load.customers as u64,
                interruptions: alike.interruptions,
                outage_h: result.load(index).outage_h,
                cemi: at_least(alike.interruptions).to_vec(),
                celid: alike.long_rates.iter().map(once_or_more).collect(),
            })
        });
        loads.take(most_loads).collect()
    };
    Ok(Customers {
        cemi: (0..MOST_INTERRUPTIONS).map(share).collect(),
        celid: (0..lengths_h.len()).map(|length| share(MOST_INTERRUPTIONS + length)).collect(),
        most_interrupted: worst(&|own| [own.interruptions, own.long_rates[0]]),
        longest_interrupted: worst(&|own| [own.long_rates[0], own.interruptions]),
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn small_tails_keep_their_digits() {
        let (rare, common) = (super::at_least(0.01), super::at_least(2.0));
        assert!((rare[5] / 1.377_036_056_343_064e-15 - 1.0).abs() < 1e-9, "{rare:?}");
        assert!((common[2] - (1.0 - 5.0 * (-2f64).exp())).abs() < 1e-15);
        assert_eq!((super::at_least(0.0)[0], super::at_least(1e15)[11]), (0.0, 1.0));
    }
}
