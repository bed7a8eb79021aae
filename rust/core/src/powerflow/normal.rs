//! A grid at one share of its peak: the limits as its normal state leaves them, and its sections as buses.

use super::grid::Grid;
use super::radial::{Draw, Floor, Radial};
use super::series::Series;
use crate::network::{Limit, NONE};

/// A limit that the normal state breaks is moved this share beyond it, so that rounding does not break it further.
pub(super) const SLACK: f64 = 1e-6;

/// No limit, but a sign of wrong windings or taps.
const IMPLAUSIBLE_PU: f64 = 1.2;

pub(super) struct Normal {
    share: f64,
    /// By wire: the factor on its rating, and its least voltage.
    limits: Vec<(f64, f64)>,
    /// By wire; `None` if the normal state has no solution.
    pub volts_kv: Option<Vec<f64>>,
    /// The limits that it breaks, each with its loading or its voltage, per unit.
    pub broken: Vec<(Limit, f64)>,
}

impl Normal {
    pub fn new(grid: &Grid, share: f64) -> Self {
        let mut normal = Self::unsolved(grid, share);
        let (mut radial, buses) = normal.whole(grid);
        if !radial.solve() {
            return normal;
        }
        let volts_kv: Vec<f64> = buses.iter().map(|&bus| radial.volts(bus).norm_sqr().sqrt()).collect();
        for (index, (wire, (factor, least_kv))) in grid.wires.iter().zip(&mut normal.limits).enumerate() {
            if let Some(series) = wire.series.or((index == 0).then_some(grid.root))
                && let loading = radial.loading(buses[index])
                && loading * (1.0 + SLACK) > 1.0
            {
                *factor = if loading > 1.0 + 1e-9 { loading * (1.0 + SLACK) } else { 1.0 + SLACK };
                normal.broken.extend((loading > 1.0 + 1e-9).then_some((series.limit, loading)));
            }
            if volts_kv[index] < *least_kv
                || (wire.node != NONE && volts_kv[index] > IMPLAUSIBLE_PU * wire.nominal_kv)
            {
                normal.broken.push((Limit::Voltage(wire.node), volts_kv[index] / wire.nominal_kv));
            }
            *least_kv = least_kv.min(volts_kv[index] * (1.0 - SLACK));
        }
        Self { volts_kv: Some(volts_kv), ..normal }
    }

    /// With the limits as they are given.
    pub fn unsolved(grid: &Grid, share: f64) -> Self {
        let limits = grid.wires.iter().map(|wire| {
            (1.0, if wire.demand.is_some() { grid.min_voltage_pu * wire.nominal_kv } else { 0.0 })
        });
        Self { share, limits: limits.collect(), volts_kv: None, broken: Vec::new() }
    }

    /// With the bus of each wire.
    pub fn whole(&self, grid: &Grid) -> (Radial, Vec<u32>) {
        let (mut radial, mut buses) = (self.root(grid, grid.wires.len()), vec![NONE; grid.wires.len()]);
        (0..grid.sections.len() as u32).for_each(|section| self.feed(grid, section, &mut radial, &mut buses));
        (radial, buses)
    }

    pub fn root(&self, grid: &Grid, capacity: usize) -> Radial {
        Radial::new(self.rated(0, grid.root), grid.held_kv, grid.nominal_kv(0), capacity)
    }

    #[inline]
    fn rated(&self, wire: u32, series: Series) -> Series {
        Series { most_current: series.most_current.map(|most| most * self.limits[wire as usize].0), ..series }
    }

    /// Connects a section in the normal way: to the one above, which is connected already.
    pub fn feed(&self, grid: &Grid, section: u32, radial: &mut Radial, buses: &mut [u32]) {
        let [own, before] = grid.entrance(section);
        self.enter(grid, section, (own, buses.get(before as usize).copied().unwrap_or(0)), radial, buses);
    }

    /// Connects a section from the far end of one of its wires, which is at a bus already. `buses` are by wire.
    pub fn enter(
        &self,
        grid: &Grid,
        section: u32,
        entry: (u32, u32),
        radial: &mut Radial,
        buses: &mut [u32],
    ) {
        let (wires, (mut at, mut bus)) = (grid.sections[section as usize].wires.clone(), entry);
        buses[wires.start as usize..wires.end as usize].fill(NONE);
        buses[at as usize] = bus;
        while at != wires.start {
            let wire = &grid.wires[at as usize];
            if let Some(series) = wire.series {
                bus = radial.push(bus, self.rated(at, series).reversed(), grid.nominal_kv(wire.parent));
            }
            (buses[wire.parent as usize], at) = (bus, wire.parent);
        }
        for at in wires {
            let wire = &grid.wires[at as usize];
            if buses[at as usize] == NONE {
                let above = buses[wire.parent as usize];
                buses[at as usize] = wire
                    .series
                    .map_or(above, |series| radial.push(above, self.rated(at, series), wire.nominal_kv));
            }
            if wire.node != NONE {
                let power = wire.demand.unwrap_or_default() * self.share;
                let floor = Floor { kv: self.limits[at as usize].1, limit: Limit::Voltage(wire.node) };
                radial.add(buses[at as usize], Draw { power, shunt: wire.shunt, ..Draw::default() }, floor);
            }
        }
    }
}
