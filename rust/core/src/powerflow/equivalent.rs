//! What lies behind a breaker, as one load with a least voltage. It stands in for the feeders that a plan leaves alone.

use super::grid::Grid;
use super::normal::{Normal, SLACK};
use super::radial::{Draw, Floor, Radial};
use super::series::Series;
use crate::network::{Limit, NONE};
use num_complex::Complex64;

/// Halvings in the search for the least voltage, which ends on the safe side.
const HALVINGS: usize = 20;

pub(super) type Equivalent = (Draw, Floor);

/// Connects a section and all below it. Those that are `dark` are left out; one that has an equivalent gives way to it
/// unless it `is_involved`.
pub(super) fn feed_below(
    (grid, normal, equivalents): (&Grid, &Normal, &[Option<Equivalent>]),
    top: u32,
    (dark, is_involved): (&[u32], impl Fn(u32, u32) -> bool),
    radial: &mut Radial,
    buses: &mut [u32],
) {
    let (mut section, last) = (top + 1, grid.sections[top as usize].end);
    normal.enter(grid, top, (grid.entrance(top)[0], 0), radial, buses);
    while section < last {
        let end = grid.sections[section as usize].end;
        match equivalents[section as usize] {
            _ if dark.binary_search(&section).is_ok() => section = end,
            Some((draw, floor)) if !is_involved(section, end) => {
                radial.add(buses[grid.entrance(section)[1] as usize], draw, floor);
                section = end;
            }
            _ => {
                normal.feed(grid, section, radial, buses);
                section += 1;
            }
        }
    }
}

/// By section.
pub(super) fn equivalents(grid: &Grid, normal: &Normal) -> Vec<Option<Equivalent>> {
    let (mut all, mut buses) = (vec![None; grid.sections.len()], vec![NONE; grid.wires.len()]);
    let Some(volts_kv) = &normal.volts_kv else { return all };
    for (index, section) in grid.sections.iter().enumerate().rev() {
        // Every plan involves a breaker that has the whole grid behind it.
        if section.is_outlet && (section.end as usize - index) < grid.sections.len() - 1 {
            let wire = section.wires.start;
            let (normal_kv, unrated) = (volts_kv[wire as usize], Series::ideal(Limit::BranchRating(NONE)));
            let mut radial = Radial::new(unrated, normal_kv, grid.nominal_kv(wire), 16);
            feed_below((grid, normal, &all), index as u32, (&[], |_, _| false), &mut radial, &mut buses);
            all[index] = equivalent(&mut radial, normal_kv);
        }
    }
    all
}

fn equivalent(radial: &mut Radial, normal_kv: f64) -> Option<Equivalent> {
    let (mut floor, mut too_low_kv) =
        (Floor { kv: normal_kv * (1.0 - 0.1 * SLACK), ..Floor::NONE }, 0.3 * normal_kv);
    for _ in 0..HALVINGS {
        let middle_kv = 0.5 * (floor.kv + too_low_kv);
        radial.hold_at(middle_kv);
        match radial.check() {
            Ok(()) => floor.kv = middle_kv,
            Err(limit) => (too_low_kv, floor.limit) = (middle_kv, limit.unwrap_or(Floor::NONE.limit)),
        }
    }
    // The fit is exact at the normal voltage, and at two more over the range that plans mostly use.
    let span = (floor.kv / normal_kv - 1.0).max(-0.1);
    let span = if span > -0.02 { 0.04 } else { span };
    let mut fitted = [(0.0, Complex64::ZERO); 3];
    for (point, step) in fitted.iter_mut().zip([0.0, 0.5, 1.0]) {
        let held_kv = normal_kv * (1.0 + step * span);
        radial.hold_at(held_kv);
        let w = held_kv.powi(-2);
        *point = radial.solve().then(|| (w, radial.supplied() * w))?;
    }
    // Newton's divided differences.
    let [(w0, y0), (w1, y1), (w2, y2)] = fitted;
    let slope = (y1 - y0) / (w1 - w0);
    let losses = ((y2 - y1) / (w2 - w1) - slope) / (w2 - w0);
    let power = slope - losses * (w0 + w1);
    Some((Draw { shunt: y0 - (power + losses * w0) * w0, power, losses }, floor))
}
