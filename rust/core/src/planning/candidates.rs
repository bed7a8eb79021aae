//! The places for new switches, as a tree, and what a switch at each would save.

use super::Objective;
use crate::Study;
use crate::network::table::NONE;
use crate::network::{Element, Part};
use crate::restoration::Figures;
use smallvec::SmallVec;

impl Study {
    /// By point, the customers or average kW at and below it; a substation's include its feeders'.
    pub(super) fn weight_below(&self, part: &Part, objective: Objective) -> Vec<f64> {
        let weight = |load: &crate::network::Demand| {
            if objective == Objective::Ens { load.average_kw } else { load.customers }
        };
        let mut below = vec![0.0; part.points.len()];
        part.loads.iter().for_each(|load| below[load.point as usize] += weight(load));
        if !part.outlets.is_empty() {
            let point_of: std::collections::HashMap<_, _> =
                part.points.iter().enumerate().map(|(index, point)| (point.element, index)).collect();
            for feeder in self.layout.feeders_of(part).map(|number| self.layout.part(number)) {
                let head = feeder.head.expect("a feeder has a head");
                let near_node =
                    Element::Node(self.store.graph.ends[head.branch as usize][head.near as usize]);
                let at = point_of.get(&Element::Branch(head.branch)).unwrap_or_else(|| &point_of[&near_node]);
                below[*at] += feeder.loads.iter().map(weight).sum::<f64>();
            }
        }
        for (index, point) in part.points.iter().enumerate().skip(1).rev() {
            below[point.parent as usize] += below[index];
        }
        below
    }
}

/// A branch whose upstream end is free, or a device that clears faults and so starts afresh.
#[derive(Clone)]
pub(super) struct Candidate {
    /// `NONE` for a device.
    pub branch: u32,
    pub parent: u32,
    /// Numbers the feeder or substation that it lies in.
    pub part: u32,
    /// Candidates from the last device down to this candidate, itself included.
    pub depth: u32,
    /// Candidates in its subtree.
    pub size: u32,
    /// The one with the most candidates first.
    pub children: SmallVec<[u32; 4]>,
    /// The loads that a switch here shields from the faults below, and the last device does not.
    pub shielded: f64,
    /// The hours that its own faults save each shielded load. `None` if a sectionalizer above makes that vary.
    gain_h: Option<f64>,
    /// The loads that a switch here shields from the faults below, and one at the parent candidate does not.
    forks: Steps,
    /// Its own faults: rate, locating time, repair time, and the quickest switch between them and the candidate.
    faults: SmallVec<[[f64; 4]; 1]>,
}

/// On the way up from a candidate: loads that fork off, or a sectionalizer.
#[derive(Clone, Copy)]
enum Step {
    Loads(f64),
    Switch(f64),
}

type Steps = SmallVec<[Step; 1]>;

/// Sites in depth-first order; the first is a root above all sources.
pub(super) struct CandidateTree {
    pub candidates: Vec<Candidate>,
    new_switch_h: f64,
    momentary_h: f64,
}

impl CandidateTree {
    pub fn new(
        study: &Study,
        objective: Objective,
        new_switch_h: f64,
        is_allowed: impl Fn(u32) -> bool,
    ) -> Self {
        let candidate = |part, branch, parent, depth, forks| Candidate {
            branch,
            parent,
            part,
            depth,
            size: 0,
            children: SmallVec::new(),
            shielded: 0.0,
            gain_h: Some(0.0),
            forks,
            faults: SmallVec::new(),
        };
        let mut tree = Self {
            candidates: vec![candidate(NONE, NONE, NONE, 0, Steps::new())],
            new_switch_h,
            momentary_h: 0.0,
        };
        tree.candidates.reserve(study.store.rows.branches.live());
        for (part_number, part) in (0..).zip(study.parts()) {
            tree.momentary_h = part.momentary_h;
            let below = study.weight_below(part, objective);
            // For each point: its candidate, the candidate's own point, and the quickest switch in between.
            let mut homes: Vec<(u32, u32, f64)> = vec![(0, NONE, f64::INFINITY); part.points.len()];
            for (index, point) in part.points.iter().enumerate().skip(1) {
                let (parent, top, cap_h) = homes[point.parent as usize];
                let (zone, number) = (part.zone(point.zone), tree.candidates.len() as u32);
                let is_free = matches!(part.points[point.parent as usize].element, Element::Node(_));
                homes[index] = match point.element {
                    Element::Switch(_) if zone.device.clears_faults() => {
                        tree.candidates.push(candidate(part_number, NONE, parent, 0, Steps::new()));
                        (number, index as u32, f64::INFINITY)
                    }
                    Element::Switch(_) => (parent, top, cap_h.min(zone.switch_h)),
                    Element::Branch(branch) if is_free && is_allowed(branch) => {
                        let depth = tree.candidates[parent as usize].depth + 1;
                        tree.candidates.push(candidate(
                            part_number,
                            branch,
                            parent,
                            depth,
                            steps_up(part, &below, index as u32, top),
                        ));
                        (number, index as u32, f64::INFINITY)
                    }
                    _ => (parent, top, cap_h),
                };
            }
            for fault in &part.faults {
                let (home, _, cap_h) = homes[fault.point as usize];
                tree.candidates[home as usize].faults.push([
                    fault.rate,
                    fault.locate_h,
                    fault.repair_h,
                    cap_h,
                ]);
            }
        }
        (1..tree.candidates.len()).for_each(|index| tree.sum_up(index));
        for index in (0..tree.candidates.len()).rev() {
            let mut children = std::mem::take(&mut tree.candidates[index].children);
            children.sort_by_key(|&child| (std::cmp::Reverse(tree.candidates[child as usize].size), child));
            let candidate = &mut tree.candidates[index];
            (candidate.children, candidate.size) =
                (children, candidate.size + u32::from(candidate.branch != NONE));
            let (parent, size) = (candidate.parent as usize, candidate.size);
            if let Some(parent) = tree.candidates.get_mut(parent).filter(|_| size > 0) {
                parent.size += size;
                parent.children.push(index as u32);
            }
        }
        tree
    }

    fn sum_up(&mut self, index: usize) {
        let candidate = &self.candidates[index];
        if candidate.branch == NONE {
            return;
        }
        let parent = &self.candidates[candidate.parent as usize];
        let (mut shielded, mut is_uniform) = (parent.shielded, parent.gain_h.is_some());
        for step in &candidate.forks {
            match *step {
                Step::Loads(weight) => shielded += weight,
                Step::Switch(_) => is_uniform = false,
            }
        }
        let gains_h = candidate
            .faults
            .iter()
            .map(|&[rate, locate_h, repair_h, cap_h]| self.gain_h(rate, locate_h, repair_h.min(cap_h)));
        let gain_h = is_uniform.then(|| gains_h.fold(0.0, |sum, gain_h| sum + gain_h));
        (self.candidates[index].shielded, self.candidates[index].gain_h) = (shielded, gain_h);
    }

    /// The yearly hours that a new switch saves a load that would wait `wait_h` after a fault is located.
    fn gain_h(&self, rate: f64, locate_h: f64, wait_h: f64) -> f64 {
        let hours = |wait_h: f64| Figures::plain(rate, locate_h + wait_h, self.momentary_h).outage_h;
        (hours(wait_h) - hours(self.new_switch_h)).max(0.0)
    }

    /// What a candidate's own faults cost less if the nearest new switch above them is at each depth: none at depth
    /// 0, then the candidates on the way down to the candidate itself. `shielded` ends with those candidates' values.
    #[inline(always)]
    pub fn savings(&self, candidate: u32, shielded: &[f64], savings: &mut Vec<f64>) {
        let own = &self.candidates[candidate as usize];
        let depths = own.depth as usize + 1;
        savings.clear();
        savings.resize(depths, 0.0);
        if let Some(gain_h) = own.gain_h {
            for (saving, weight) in savings.iter_mut().zip(&shielded[shielded.len() - depths..]) {
                *saving = weight * gain_h;
            }
        } else {
            self.walk_up(own, |depth, saving| savings[depth as usize] += saving);
            (1..depths).for_each(|depth| savings[depth] += savings[depth - 1]);
        }
    }

    /// One of those savings: with the nearest new switch, or the last device, at `top`.
    pub fn saving_below(&self, candidate: u32, top: u32) -> f64 {
        let (own, top, mut sum) = (&self.candidates[candidate as usize], &self.candidates[top as usize], 0.0);
        match own.gain_h {
            Some(gain_h) => sum = top.shielded * gain_h,
            None => self.walk_up(own, |depth, saving| sum += if depth <= top.depth { saving } else { 0.0 }),
        }
        sum
    }

    /// Gives what a candidate's own faults save the loads that fork off at each depth.
    fn walk_up(&self, own: &Candidate, mut add: impl FnMut(u32, f64)) {
        for &[rate, locate_h, repair_h, cap_h] in &own.faults {
            let mut wait_h = repair_h.min(cap_h);
            let (mut at, mut gain_h) = (own, self.gain_h(rate, locate_h, wait_h));
            while at.depth > 0 && wait_h > self.new_switch_h {
                for step in &at.forks {
                    match *step {
                        Step::Loads(weight) => add(at.depth, weight * gain_h),
                        Step::Switch(switch_h) => {
                            wait_h = wait_h.min(switch_h);
                            gain_h = self.gain_h(rate, locate_h, wait_h);
                        }
                    }
                }
                at = &self.candidates[at.parent as usize];
            }
        }
    }
}

/// The steps from the point `from` up to the point `top`, or to the source.
fn steps_up(part: &Part, below: &[f64], from: u32, top: u32) -> Steps {
    let mut steps = Steps::new();
    let mut at = from;
    while at != top && at != 0 {
        let point = &part.points[at as usize];
        if let Element::Switch(_) = point.element {
            steps.push(Step::Switch(part.zone(point.zone).switch_h));
        }
        let forking = below[point.parent as usize] - below[at as usize];
        match steps.last_mut() {
            Some(Step::Loads(weight)) => *weight += forking,
            _ => steps.push(Step::Loads(forking)),
        }
        at = point.parent;
    }
    steps
}
