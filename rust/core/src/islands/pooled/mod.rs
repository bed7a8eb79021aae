//! Adequacy of pooled islands (Conti et al. 2016, sections 2, 4 and 5; Atwa and El-Saadany 2009).
//!
//! The functions here work on plain arrays. A [`Study`](crate::Study) applies them to a network's islands.

mod arrays;
mod assess;
mod curve;
pub(crate) mod factor;
#[cfg(test)]
mod fixtures;
mod kronecker;
mod lanes;
pub(crate) mod markov;
mod method;
mod minimum;
pub(crate) mod paths;
pub(crate) mod pool;
pub(crate) mod recorded;
mod sampled;
mod snapshot;
mod thresholds;
mod two_state;

pub use arrays::{FittedChain, fit_chain, horizon_curve, kronecker_step, stationary_distribution};
pub use curve::HorizonCurve;
pub(crate) use method::AdequacyMethod;
