//! The places for new switches, as a tree, and what a switch at each would save.

use super::request::{AllocationRequest, Places, new_switch_h, weight_below};
use crate::network::{Compiled, Element, Fault, NONE, Part};
use crate::restoration::rule::Rule;
use crate::restoration::sides::FaultSide;
use crate::{Error, Result, limits};
use smallvec::SmallVec;

/// A branch whose upstream end is free, or a device that clears faults and so starts afresh.
#[derive(Clone)]
pub(super) struct Candidate {
    /// `NONE` for a device.
    pub branch: u32,
    pub parent: u32,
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
    forks: Way,
    /// Its own faults, cut short by the switches between them and it.
    faults: SmallVec<[Fault; 1]>,
}

/// On the way up from a candidate: loads that fork off, or a sectionalizer.
#[derive(Clone, Copy)]
enum Passed {
    Loads(f64),
    Switch(f64),
}

type Way = SmallVec<[Passed; 1]>;

/// Sites in depth-first order; the first is a root above all sources.
pub(super) struct CandidateTree {
    pub candidates: Vec<Candidate>,
    new_switch_h: f64,
    rule: Rule,
}

impl CandidateTree {
    pub fn new(network: &Compiled, request: &AllocationRequest) -> Result<Self> {
        if request.switches > limits::NEW_SWITCHES {
            return Err(Error::argument("switches", format!("must be at most {}", limits::NEW_SWITCHES)));
        }
        let places = Places::new(network, request.allowed.as_deref(), &request.forbidden)?;
        let candidate = |branch, parent, depth, forks| Candidate {
            branch,
            parent,
            depth,
            size: 0,
            children: SmallVec::new(),
            shielded: 0.0,
            gain_h: Some(0.0),
            forks,
            faults: SmallVec::new(),
        };
        let mut tree = Self {
            candidates: vec![candidate(NONE, NONE, 0, Way::new())],
            new_switch_h: new_switch_h(network, request),
            rule: Rule { momentary_h: 0.0 },
        };
        tree.candidates.reserve(network.store.rows.branches.live());
        for part in network.layout.parts() {
            tree.rule = Rule::of(part);
            let below = weight_below(network, part, request.objective);
            // For each point: its candidate, the candidate's own point, and the switches in between.
            let mut homes: Vec<(u32, u32, FaultSide)> = vec![(0, NONE, FaultSide::EMPTY); part.points.len()];
            for (index, point) in part.points.iter().enumerate().skip(1) {
                let (parent, top, fault_side) = homes[point.parent as usize];
                let (zone, number) = (part.zone(point.zone), tree.candidates.len() as u32);
                let is_free = matches!(part.points[point.parent as usize].element, Element::Node(_));
                homes[index] = match point.element {
                    Element::Switch(_) if zone.device.clears_faults() => {
                        tree.candidates.push(candidate(NONE, parent, 0, Way::new()));
                        (number, index as u32, FaultSide::EMPTY)
                    }
                    Element::Switch(_) => (parent, top, fault_side.through(zone)),
                    Element::Branch(branch) if is_free && places.allows(branch) => {
                        let depth = tree.candidates[parent as usize].depth + 1;
                        tree.candidates.push(candidate(
                            branch,
                            parent,
                            depth,
                            way_up(part, &below, index as u32, top),
                        ));
                        (number, index as u32, FaultSide::EMPTY)
                    }
                    _ => (parent, top, fault_side),
                };
            }
            for (_, component) in part.all_failing() {
                let (home, _, fault_side) = homes[component.point as usize];
                tree.candidates[home as usize].faults.extend(fault_side.beyond(component.fault));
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
        Ok(tree)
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
                Passed::Loads(weight) => shielded += weight,
                Passed::Switch(_) => is_uniform = false,
            }
        }
        let gains_h = candidate.faults.iter().map(|&fault| self.gain_h(fault));
        let gain_h = is_uniform.then(|| gains_h.fold(0.0, |sum, gain_h| sum + gain_h));
        (self.candidates[index].shielded, self.candidates[index].gain_h) = (shielded, gain_h);
    }

    /// The yearly hours that a new switch saves a load which it isolates from a fault.
    fn gain_h(&self, fault: Fault) -> f64 {
        (self.rule.unaided(fault) - self.rule.unaided(fault.cut_short(self.new_switch_h))).outage_h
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
        for &(mut fault) in &own.faults {
            let (mut at, mut gain_h) = (own, self.gain_h(fault));
            while at.depth > 0 && fault.repair.longest_h > self.new_switch_h {
                for step in &at.forks {
                    match *step {
                        Passed::Loads(weight) => add(at.depth, weight * gain_h),
                        Passed::Switch(switch_h) => {
                            fault = fault.cut_short(switch_h);
                            gain_h = self.gain_h(fault);
                        }
                    }
                }
                at = &self.candidates[at.parent as usize];
            }
        }
    }
}

/// The way from the point `from` up to the point `top`, or to the source.
fn way_up(part: &Part, below: &[f64], from: u32, top: u32) -> Way {
    let mut steps = Way::new();
    let mut at = from;
    while at != top && at != 0 {
        let point = &part.points[at as usize];
        if let Element::Switch(_) = point.element {
            steps.push(Passed::Switch(part.zone(point.zone).switch_h));
        }
        let forking = below[point.parent as usize] - below[at as usize];
        match steps.last_mut() {
            Some(Passed::Loads(weight)) => *weight += forking,
            _ => steps.push(Passed::Loads(forking)),
        }
        at = point.parent;
    }
    steps
}
