//! How bad a year can be. Faults arrive as independent Poisson processes, so a year's loss is a compound Poisson sum.
//!
//! `tally` goes through every way in which a fault can go, and sums how often each `severity` of loss occurs.
//! `compound` turns that into a year's distribution. `customers` has the indices of the worst-served.

mod compound;
mod customers;
mod severity;
mod tally;
#[cfg(test)]
mod tests;
mod year;

pub use customers::WorstServed;
pub use year::{Risk, RiskRequest, Spread, Spreads, risk};
