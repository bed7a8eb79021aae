//! The best use of a budget, on the whole model.
//!
//! The `catalogue` lists every measure that the options allow, and a plan is a set of those. `trials` assesses plans,
//! and keeps the `frontier` of those that no cheaper one beats. Plans are first `enumerate`d, from the cheapest up.
//! If they are too many, a `search` goes on, guided by the gains that the `screen` estimates.
//!
//! The budget only says when to stop. A larger one sees all the plans that a smaller one does, and so is never worse.

mod catalogue;
mod enumerate;
mod frontier;
mod ideal;
mod investment;
mod option_checks;
mod prospects;
mod screen;
mod search;
mod series;
#[cfg(test)]
mod tests;
mod trials;

pub(super) use investment::best_sectionalizers;
pub use investment::{Investment, InvestmentRequest, invest};
pub use option_checks::read_options;
