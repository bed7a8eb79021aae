//! What `solve` asks of a cache.

use super::Curves;
use super::sampler::Sampled;
use crate::Result;
use std::sync::Arc;

/// Finds the result of an earlier run, or makes it with the function that it is given.
pub(crate) trait Memo: Sync {
    fn chained(&self, levels: usize, steps: usize, run: &dyn Fn() -> Result<Curves>) -> Result<Arc<Curves>>;

    fn sampled(&self, key: u128, run: &dyn Fn() -> Result<Sampled>) -> Result<Arc<Sampled>>;
}
