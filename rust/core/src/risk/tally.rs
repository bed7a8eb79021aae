//! Sums the severities of all faults, for the system and for each feeder.

use super::severity::Severity;
use crate::indices::impacts::{ELSEWHERE, Entry, Impacts};
use crate::indices::means::PartResult;
use crate::network::{Fault, Part, Repair, first_after_h};
use crate::restoration::Figures;
use crate::restoration::rule::Rule;
use crate::{Control, Result};
use std::collections::BTreeMap;

/// The steps in which a random repair is taken, in standard deviations of its normal score: for a fault that makes
/// all of a feeder's mean, and at most. The errors of many faults cancel, so a small one may take long steps.
const FINEST_STEP: f64 = 0.08;
const COARSEST_STEP: f64 = 1.5;
/// What is left of a loss after an island has spared nearly all of it is rounding.
const ROUNDING: f64 = 1e-12;

/// Customers' interruptions and hours, energy, and cost.
pub(super) fn indexed(figures: Figures) -> [f64; 4] {
    [figures.interruptions, figures.outage_h, figures.ens_kwh, figures.cost]
}

#[derive(Clone, Default)]
pub(super) struct Severities(pub [Severity; 4]);

impl Severities {
    pub fn add_all(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(sum, own)| sum.add_all(own));
    }
}

/// Takes faults into severities.
struct Tally<'a> {
    part: &'a Part,
    /// Moves each fault's steps against those of the one before.
    phase: f64,
}

impl Tally<'_> {
    /// `fault` has a fixed repair.
    #[inline]
    fn loss(&self, impact: &[Entry], fault: Fault) -> [f64; 4] {
        let (mut sum, mut largest) = ([0.0; 4], [0.0f64; 4]);
        for entry in impact {
            let loss =
                indexed(entry.loss(Rule::of(self.part), Fault { rate: 1.0, ..fault }, &self.part.prices));
            (sum, largest) = (
                std::array::from_fn(|at| sum[at] + loss[at]),
                std::array::from_fn(|at| largest[at].max(loss[at])),
            );
        }
        std::array::from_fn(|at| if sum[at] > ROUNDING * largest[at] { sum[at] } else { 0.0 })
    }

    /// `means` are those of the loads that the severities are for.
    fn add(&mut self, severities: &mut Severities, means: [f64; 4], fault: Fault, impact: &[Entry]) {
        let fault = fault.cut_short(impact.iter().map(Entry::longest_h).fold(0.0, f64::max));
        let with_repair = |repair_h| self.loss(impact, Fault { repair: Repair::fixed(repair_h), ..fault });
        let nominal = with_repair(fault.repair.nominal_h());
        if fault.repair.is_fixed() {
            return (0..4).for_each(|at| severities.0[at].add(fault.rate, nominal[at], 0.0));
        }
        let share = (1..4).map(|at| fault.rate * nominal[at] / means[at]).fold(0.0, f64::max).min(1.0);
        let (rule, step) = (Rule::of(self.part), (FINEST_STEP / share.sqrt()).min(COARSEST_STEP));
        let next_cut_h = |time_h: f64| {
            let knots_h = self.part.prices.knots_h.iter().map(|knot_h| knot_h - fault.locate_h);
            let bends_h = impact.iter().map(|entry| entry.next_cut_h(rule, fault, time_h));
            let steps_h = [
                fault.repair.step_after_h(time_h, step, self.phase),
                rule.longest_momentary_repair_h(fault.locate_h),
            ];
            first_after_h(time_h, knots_h.chain(bends_h).chain(steps_h))
        };
        fault.repair.spread_pieces(next_cut_h, |piece| {
            let mean = with_repair(piece.mean_h);
            // The loss is linear in a piece, so any second point inside it gives the slope.
            let other = if piece.sd_h > 0.0 { with_repair(piece.inside_h) } else { mean };
            let stretch = if piece.sd_h > 0.0 { piece.sd_h / (piece.inside_h - piece.mean_h) } else { 0.0 };
            (0..4).for_each(|at| {
                severities.0[at].add(
                    fault.rate * piece.chance,
                    mean[at],
                    ((other[at] - mean[at]) * stretch).abs(),
                )
            });
        });
        self.phase = (self.phase + 0.618_033_988_749_895).fract();
    }
}

/// What one part's faults do to the system, and what all faults do to each of its feeders, by the zone of its head.
pub(super) fn severities(
    (impacts, at): (&Impacts, usize),
    result: &PartResult,
    means: &BTreeMap<u32, [f64; 4]>,
    control: &Control,
) -> Result<(Severities, BTreeMap<u32, Severities>)> {
    let (mut tally, mut system) = (Tally { part: &result.part, phase: 0.0 }, Severities::default());
    // Faults that stay in one feeder count for it and for the system alike.
    let (mut inside, mut feeders) = <(BTreeMap<u32, Severities>, BTreeMap<u32, Severities>)>::default();
    let mut by_feeder = |tally: &mut Tally, fault: Fault, impact: &[Entry]| {
        for own in impact.chunk_by(|a, b| a.feeder == b.feeder) {
            if let Some(&means) = means.get(&own[0].feeder) {
                tally.add(feeders.entry(own[0].feeder).or_default(), means, fault, own);
            }
        }
    };
    let counts = |fault: Fault| fault.rate > 0.0 && control.check().is_ok();
    impacts.of_faults_in(at, &mut |_, fault, impact| match impact {
        [first, .., last] | [first @ last] if counts(fault) => {
            if first.feeder == last.feeder && first.feeder != ELSEWHERE {
                tally.add(inside.entry(first.feeder).or_default(), means[&first.feeder], fault, impact);
            } else {
                tally.add(&mut system, means[&ELSEWHERE], fault, impact);
                by_feeder(
                    &mut tally,
                    fault,
                    &impact[..impact.partition_point(|own| own.feeder != ELSEWHERE)],
                );
            }
        }
        _ => {}
    });
    impacts.on_loads_of(at, &mut |_, fault, impact| {
        if counts(fault) {
            by_feeder(&mut tally, fault, impact);
        }
    });
    control.check()?;
    for (feeder, own) in inside {
        system.add_all(&own);
        feeders.entry(feeder).or_default().add_all(&own);
    }
    Ok((system, feeders))
}
