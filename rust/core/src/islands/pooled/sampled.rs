//! An island whose states are too many, by sampling its paths with a fixed seed. Lasting sun and wind would each multiply
//! those of a `markov` island by dozens, and every profile that can fail doubles the cases of a `recorded` one.

use super::paths::{PathSums, Paths};
use super::pool::Pool;
use super::{AdequacyMethod, HorizonCurve};
use crate::supply::draw::Random;
use crate::{Control, Result, threads};
use rand::SeedableRng;

const REPLICATES: usize = 16;
const FIRST_ROUND: u64 = 1024;

/// `first` is the curve for one step, if that is known. Up to the horizon, three standard errors are within the accuracy.
pub(super) fn assess(
    pool: &Pool,
    method: &AdequacyMethod,
    first: Option<HorizonCurve>,
    control: &Control,
) -> Result<HorizonCurve> {
    let (paths, replicates) = (Paths::new(pool, *method), Vec::from_iter(0..REPLICATES));
    let (mut sums, mut done) = (vec![PathSums::default(); REPLICATES], 0);
    loop {
        let batch = done.max(FIRST_ROUND);
        sums = threads::try_map(&replicates, |&replicate| {
            let random = &mut Random::seed_from_u64(done + replicate as u64);
            paths.add_events(sums[replicate].clone(), batch, random, &control.quiet())
        })?;
        done += batch;
        let curve =
            |sums: &[PathSums]| PathSums::curve(sums, done, first.as_ref().map(|first| first.poar[0]));
        let (mean, each) = (curve(&sums), sums.chunks(1).map(curve).collect::<Vec<_>>());
        let squares_at =
            |step: usize| each.iter().map(|own| (own.poar[step] - mean.poar[step]).powi(2)).sum::<f64>();
        let squares = squares_at(0).max(squares_at(method.horizon_steps - 1));
        let error = 3.0 * (squares / (REPLICATES * (REPLICATES - 1)) as f64).sqrt();
        if error <= method.accuracy {
            let sampled_events = done * REPLICATES as u64;
            return Ok(HorizonCurve {
                error_bound: first.map_or(0.0, |first| first.error_bound) + error,
                sampled_events,
                ..mean
            });
        }
    }
}
