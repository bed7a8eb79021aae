//! A `markov` island in lasting weather. Sun and wind would each multiply its states by dozens, so its paths are
//! sampled, with a fixed seed. Its first step needs no sampling.

use super::paths::{PathSums, Paths};
use super::pool::Pool;
use super::{AdequacyMethod, HorizonCurve};
use crate::supply::draw::Random;
use crate::{Control, Result, threads};
use rand::SeedableRng;

const REPLICATES: usize = 16;
const FIRST_ROUND: u64 = 1024;

/// `first` is the curve for one step. PoAR at the horizon gets three standard errors within the accuracy.
pub(super) fn assess(
    pool: &Pool,
    method: &AdequacyMethod,
    first: HorizonCurve,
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
        let curve = |sums: &[PathSums]| PathSums::curve(sums, done, Some(first.poar[0]));
        let (mean, last) = (curve(&sums), method.horizon_steps - 1);
        let squares: f64 = sums.chunks(1).map(|own| (curve(own).poar[last] - mean.poar[last]).powi(2)).sum();
        let error = 3.0 * (squares / (REPLICATES * (REPLICATES - 1)) as f64).sqrt();
        if error <= method.accuracy {
            let sampled_events = done * REPLICATES as u64;
            return Ok(HorizonCurve { error_bound: first.error_bound + error, sampled_events, ..mean });
        }
    }
}
