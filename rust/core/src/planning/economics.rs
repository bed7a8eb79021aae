//! What each number of new switches costs and saves.

use crate::Result;
use crate::check::{AMOUNT, checked};

/// The yearly money of each number of switches.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Economics {
    pub cost: Vec<f64>,
    pub saving: Vec<f64>,
    pub net_return: Vec<f64>,
    pub best_count: usize,
    /// The largest count whose return is above zero and whose last switch saves anything; 0 if there is none.
    pub last_paying_count: usize,
}

/// From an ENS curve, the yearly cost of a switch, and the cost of a kWh not supplied.
pub fn economics(curve_kwh: &[f64], switch_cost: f64, energy_cost: f64) -> Result<Economics> {
    checked(|check| {
        check.within("switch_cost", [switch_cost], AMOUNT);
        check.within("energy_cost", [energy_cost], AMOUNT);
    })?;
    let cost: Vec<f64> = (0..curve_kwh.len()).map(|count| count as f64 * switch_cost).collect();
    let saving: Vec<f64> = curve_kwh.iter().map(|ens_kwh| (curve_kwh[0] - ens_kwh) * energy_cost).collect();
    let net_return: Vec<f64> = saving.iter().zip(&cost).map(|(saving, cost)| saving - cost).collect();
    let best_count =
        (0..net_return.len()).reduce(|a, b| if net_return[b] > net_return[a] { b } else { a }).unwrap_or(0);
    let last_paying_count = (1..saving.len())
        .rfind(|&count| net_return[count] > 0.0 && saving[count] > saving[count - 1] * (1.0 + 1e-12))
        .unwrap_or(0);
    Ok(Economics { cost, saving, net_return, best_count, last_paying_count })
}
