//! One independent Markov chain of an island, and how it is fitted to traces (Conti equations 5 to 7 and 11).

use super::pool::Trace;
use crate::network::stationary::normalized;
use crate::supply::equal_bins;

/// What a factor's state adds to the island.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Power {
    pub demand_kw: f64,
    pub supply_kw: f64,
    /// The level of the generator profiles, and the share of it that outages take away.
    pub trace_kw: f64,
    pub trace_out: f64,
}

impl Power {
    pub fn plus(self, other: Self) -> Self {
        Self {
            demand_kw: self.demand_kw + other.demand_kw,
            supply_kw: self.supply_kw + other.supply_kw,
            trace_kw: self.trace_kw + other.trace_kw,
            trace_out: self.trace_out + other.trace_out,
        }
    }

    pub fn available_kw(self) -> f64 {
        (self.supply_kw + self.trace_kw * (1.0 - self.trace_out)).max(0.0)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Factor {
    pub name: &'static str,
    pub power: Vec<Power>,
    pub stationary: Vec<f64>,
    /// For each state, the states that lead to it and the probability that they do.
    pub inflows: Vec<Vec<(u32, f64)>>,
}

impl Factor {
    /// Rows are rescaled to sum to 1.
    pub fn of_matrix(
        name: &'static str,
        power: Vec<Power>,
        stationary: Vec<f64>,
        transition: &[Vec<f64>],
    ) -> Self {
        let mut inflows = vec![Vec::new(); power.len()];
        for (from, row) in (0..).zip(transition) {
            let moves = inflows.iter_mut().zip(normalized(row)).filter(|(_, probability)| *probability > 0.0);
            moves.for_each(|(inflow, probability)| inflow.push((from, probability)));
        }
        Self { name, power, stationary, inflows }
    }

    /// Counts the transitions of a sequence whose last sample is followed by its first.
    pub fn counted(name: &'static str, sequence: &Sequence) -> Self {
        let (states, count) = (&sequence.states, sequence.power.len());
        let mut visits = vec![0.0; count];
        states.iter().for_each(|&state| visits[state as usize] += 1.0);
        let moves = states.iter().zip(states[1..].iter().chain(&states[..1]));
        let mut inflows: Vec<Vec<(u32, f64)>> = vec![Vec::new(); count];
        if count <= 256 {
            let mut counts = vec![0u32; count * count];
            moves.for_each(|(&from, &to)| counts[to as usize * count + from as usize] += 1);
            for (inflow, counts) in inflows.iter_mut().zip(counts.chunks(count)) {
                inflow.extend(
                    (0..).zip(counts).filter(|entry| *entry.1 > 0).map(|(from, &n)| (from, f64::from(n))),
                );
            }
        } else {
            let mut sorted: Vec<(u32, u32)> = moves.map(|(&from, &to)| (to, from)).collect();
            sorted.sort_unstable();
            sorted
                .chunk_by(|a, b| a == b)
                .for_each(|same| inflows[same[0].0 as usize].push((same[0].1, same.len() as f64)));
        }
        inflows.iter_mut().flatten().for_each(|(from, share)| *share /= visits[*from as usize]);
        Self { name, power: sequence.power.clone(), stationary: normalized(&visits), inflows }
    }

    pub fn len(&self) -> usize {
        self.power.len()
    }

    /// The probability that each state is followed by itself.
    pub fn staying(&self) -> Vec<f64> {
        let own = |(state, inflow): (u32, &Vec<(u32, f64)>)| {
            inflow.iter().find(|entry| entry.0 == state).map_or(0.0, |entry| entry.1)
        };
        (0..).zip(&self.inflows).map(own).collect()
    }

    pub fn matrix(&self) -> Vec<Vec<f64>> {
        let mut rows = vec![vec![0.0; self.len()]; self.len()];
        for (to, inflow) in self.inflows.iter().enumerate() {
            inflow.iter().for_each(|&(from, probability)| rows[from as usize][to] = probability);
        }
        rows
    }
}

/// A quantized trace. Only the states that occur are numbered.
#[derive(Clone)]
pub(crate) struct Sequence {
    pub states: Vec<u32>,
    pub power: Vec<Power>,
}

impl Sequence {
    fn of_cells(mut states: Vec<u32>, cell_count: usize, power_of: impl Fn(usize) -> Power) -> Self {
        let mut numbers = vec![0u32; cell_count];
        states.iter().for_each(|&cell| numbers[cell as usize] = 1);
        let mut power = Vec::new();
        for (cell, number) in numbers.iter_mut().enumerate().filter(|(_, number)| **number == 1) {
            *number = power.len() as u32;
            power.push(power_of(cell));
        }
        if power.len() < cell_count {
            states.iter_mut().for_each(|state| *state = numbers[*state as usize]);
        }
        Self { states, power }
    }

    /// Cuts a trace into equal bins, valued at their middles. A constant trace is one level.
    pub fn quantized(trace: &Trace, levels: usize, power_of: impl Fn(f64) -> Power) -> Self {
        let (low, high) = extremes(&trace.samples_kw);
        if trace.samples_kw.is_empty() || high - low <= 1e-12 * high {
            return Self { states: vec![0], power: vec![power_of(trace.at(0))] };
        }
        let bin = equal_bins(low, high, levels);
        let middle_kw =
            |cell: usize| trace.constant_kw + low + (cell as f64 + 0.5) * (high - low) / levels as f64;
        Self::of_cells(trace.samples_kw.iter().map(|&kw| bin(kw) as u32).collect(), levels, |cell| {
            power_of(middle_kw(cell))
        })
    }

    /// The pair of two sequences, sample by sample.
    pub fn joint(&self, other: &Self) -> Self {
        let width = other.power.len();
        let pairs = self.states.iter().cycle().zip(other.states.iter().cycle());
        let cells = pairs
            .take(self.states.len().max(other.states.len()))
            .map(|(a, b)| a * width as u32 + b)
            .collect();
        Self::of_cells(cells, self.power.len() * width, |cell| {
            self.power[cell / width].plus(other.power[cell % width])
        })
    }
}

fn extremes(values: &[f64]) -> (f64, f64) {
    // Independent lanes and plain comparisons let the compiler use vector instructions.
    let (mut low, mut high) = ([f64::INFINITY; 8], [f64::NEG_INFINITY; 8]);
    for chunk in values.chunks(8) {
        for ((low, high), &value) in low.iter_mut().zip(&mut high).zip(chunk) {
            *low = if value < *low { value } else { *low };
            *high = if value > *high { value } else { *high };
        }
    }
    (low.into_iter().fold(f64::INFINITY, f64::min), high.into_iter().fold(f64::NEG_INFINITY, f64::max))
}

/// The named sequences of an island's two traces: joint if `correlated`, else one each.
pub(crate) fn sequences(
    demand: &Trace,
    supply: &Trace,
    levels: usize,
    correlated: bool,
) -> Vec<(&'static str, Sequence)> {
    let load = Sequence::quantized(demand, levels, |demand_kw| Power { demand_kw, ..Power::default() });
    let generation = Sequence::quantized(supply, levels, |trace_kw| Power { trace_kw, ..Power::default() });
    if correlated && load.power.len() > 1 && generation.power.len() > 1 {
        vec![("load and generation", load.joint(&generation))]
    } else {
        vec![("load", load), ("generation", generation)]
    }
}
