//! The most demand that some ties can feed at one moment, and then the fewest ties that do so.
//!
//! Most areas go whole to one tie. Otherwise each tie in turn takes what it can, with each of them first once. Exchanges
//! of blocks improve the best of those, and then branch and bound tries all else, as far as the work allowed goes. It
//! takes a transfer that breaks a limit to break it with more load too.

use super::blocks::{Blocks, ONE_TIE};
use super::loading::{Loaded, Loading};
use super::region::Region;
use crate::network::{Limit, NONE};

/// Ties that get to be the first.
const MOST_STARTS: usize = 6;
/// Each way of improving ends after checking this many buses. It is no time, so that every machine finds the same plan.
const MOST_WORK: usize = 20_000;
/// Branch and bound mostly finishes among few blocks. Among more it gets only a short try, and its sets are bits.
const FEW_BLOCKS: u32 = 16;
const MOST_BLOCKS: u32 = u64::BITS;
/// A prime, which spreads the exchanges over the blocks in case they are cut short.
const STRIDE: usize = 7_919;

/// A tie takes a block: the one at its end, or one next to `from`.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub tie: u32,
    pub block: u32,
    from: u32,
}

#[derive(Clone, Default)]
pub(super) struct Found {
    worth: i64,
    pub steps: Vec<Step>,
    /// Blocks that a tie reaches but cannot take.
    pub refused: Vec<(u32, Limit)>,
}

/// A tie's spot, and the blocks that it fed at the moment before.
pub(super) struct Start {
    pub spot: u32,
    pub fed_before: Vec<u32>,
}

pub(super) struct Search<'a> {
    region: &'a Region<'a>,
    blocks: &'a Blocks,
    ties: &'a [Start],
    loading: Loading<'a>,
    /// By block.
    owners: Vec<u32>,
    taken: Vec<(Step, Loaded)>,
    worth: i64,
    /// Of the blocks that may be fed and are not.
    left: i64,
    /// A tie and a block that it is not to take.
    barred: (u32, u32),
}

/// Steps in depth-first order, each with the index after those that depend on it, and whether it leads to another tie.
type Order = Vec<(Step, usize, bool)>;

impl<'a> Search<'a> {
    pub fn new(region: &'a Region, blocks: &'a Blocks, ties: &'a [Start], loading: Loading<'a>) -> Self {
        let left = blocks.all.iter().filter(|block| block.may_be_fed).map(|block| block.worth).sum();
        let (owners, taken) = (vec![NONE; blocks.all.len()], Vec::with_capacity(blocks.all.len()));
        Self { region, blocks, ties, loading, owners, taken, worth: 0, left, barred: (NONE, NONE) }
    }

    pub fn run(mut self) -> Found {
        let ties = 0..self.ties.len() as u32;
        let mut best = Found { worth: i64::MIN, ..Found::default() };
        if self.ties.iter().any(|tie| !tie.fed_before.is_empty()) {
            for tie in ties.clone() {
                let fed = &self.ties[tie as usize].fed_before;
                self.take_if_carried(&self.order(tie, |block| fed.binary_search(&block).is_ok()));
            }
            if self.fill_up(0, &mut best) {
                return self.trimmed(best);
            }
        }
        for tie in ties.clone() {
            let (root, order) = (self.blocks[self.entry(tie).block].root, self.order(tie, |_| true));
            let area = &self.blocks.all[root as usize..self.blocks[root].end as usize];
            if order.len() == area.len() && area.iter().any(|block| block.worth > 0) {
                self.take_if_carried(&order);
            }
        }
        if self.left == 0 {
            return self.found(Vec::new());
        }
        let mut is_done = !self.taken.is_empty() && self.fill_up(0, &mut best);
        for first in ties.clone().take(MOST_STARTS) {
            if is_done {
                break;
            }
            for tie in (first..ties.end).chain(0..first).take(self.ties.len() - 1) {
                self.grow(tie, true, &mut Vec::new());
            }
            is_done = self.fill_up((first + ties.end - 1) % ties.end, &mut best);
        }
        let worth = best.worth;
        self.exchange(&mut best, self.loading.work + MOST_WORK);
        if self.blocks.len() <= MOST_BLOCKS {
            let work = if self.blocks.len() <= FEW_BLOCKS { MOST_WORK } else { MOST_WORK / 8 };
            self.branch(&mut ties.map(|tie| self.entry(tie)).collect(), &mut best, self.loading.work + work);
        }
        if best.worth > worth {
            // Neither has tried all that is next to their result, which is what names the limits.
            best.steps.iter().for_each(|&step| self.take(step));
            best.worth = i64::MIN;
            self.fill_up(0, &mut best);
        }
        self.trimmed(best)
    }

    fn entry(&self, tie: u32) -> Step {
        Step { tie, block: self.blocks.block_of[self.ties[tie as usize].spot as usize], from: NONE }
    }

    fn is_free(&self, block: u32) -> bool {
        self.owners[block as usize] == NONE && self.blocks[block].may_be_fed
    }

    /// What a step gains, and what of that is demand.
    fn worth_of(&self, Step { tie, block, from }: Step) -> (i64, i64) {
        let closes = from == NONE && self.ties[tie as usize].fed_before.is_empty();
        (self.blocks[block].worth - if closes { ONE_TIE } else { 0 }, self.blocks[block].worth)
    }

    fn take(&mut self, step @ Step { tie, block, from }: Step) {
        let (spots, (gain, demand)) = (&self.blocks[block].spots, self.worth_of(step));
        let entry = if from == NONE {
            (self.ties[tie as usize].spot, NONE)
        } else if from < block {
            (spots[0], self.region.spot(spots[0]).parent)
        } else {
            (self.region.spot(self.blocks[from].spots[0]).parent, self.blocks[from].spots[0])
        };
        self.taken.push((step, self.loading.mark(tie)));
        self.loading.take_all(tie, spots, entry);
        (self.owners[block as usize], self.worth, self.left) = (tie, self.worth + gain, self.left - demand);
    }

    /// Takes back all but the first steps.
    fn keep(&mut self, count: usize) {
        while self.taken.len() > count
            && let Some((step, mark)) = self.taken.pop()
        {
            let (gain, demand) = self.worth_of(step);
            self.loading.back_to(step.tie, mark);
            (self.owners[step.block as usize], self.worth, self.left) =
                (NONE, self.worth - gain, self.left + demand);
        }
    }

    /// Steps of one tie: all of them, or none.
    fn try_to_take(&mut self, order: &[(Step, usize, bool)]) -> Result<(), Limit> {
        let before = self.taken.len();
        order.iter().for_each(|own| self.take(own.0));
        let verdict = order.first().map_or(Ok(()), |own| self.loading.check(own.0.tie));
        verdict.inspect_err(|_| self.keep(before))
    }

    fn take_if_carried(&mut self, order: &Order) {
        self.try_to_take(order).unwrap_or_default();
    }

    /// All that a tie can reach through wanted blocks. What no other tie can reach comes first at each fork.
    fn order(&self, tie: u32, is_wanted: impl Fn(u32) -> bool) -> Order {
        let blocks = self.blocks;
        let root = blocks[self.entry(tie).block].root;
        let others =
            (0..self.ties.len() as u32).filter(|&other| other != tie).map(|other| self.entry(other).block);
        let others: Vec<u32> = others.filter(|&block| blocks[block].root == root).collect();
        let mut pending: Vec<(Step, bool, usize)> = Vec::new();
        let onwards = |pending: &mut Vec<_>, from: u32, came_from: u32, depth: usize| {
            let start = pending.len();
            for block in blocks.neighbours(from).filter(|&own| own != came_from && self.is_free(own)) {
                let leads_on = others.iter().any(|&other| blocks.is_beyond(other, from, block));
                pending.push((Step { tie, block, from }, leads_on, depth));
            }
            pending[start..].sort_by_key(|own: &(Step, bool, usize)| !own.1);
        };
        if self.is_free(self.entry(tie).block) {
            pending.push((self.entry(tie), true, 0));
        }
        for from in (root..blocks[root].end).filter(|&block| self.owners[block as usize] == tie) {
            onwards(&mut pending, from, NONE, 0);
        }
        let (mut order, mut way): (Order, Vec<usize>) =
            (Vec::with_capacity(blocks[root].end as usize - root as usize), Vec::new());
        while let Some((step, leads_on, depth)) = pending.pop() {
            if is_wanted(step.block) {
                let count = order.len();
                way.drain(depth..).for_each(|index| order[index].1 = count);
                way.push(count);
                order.push((step, usize::MAX, leads_on));
                onwards(&mut pending, step.block, step.from, depth + 1);
            }
        }
        order
    }

    /// A tie takes what it can. If it `leaves_room`, it stops at its first limit, and before the last fork on its way to
    /// other ties unless it feeds all that branches off there: they could not reach the rest.
    fn grow(&mut self, tie: u32, leaves_room: bool, refused: &mut Vec<(u32, Limit)>) {
        let (order, before) = (self.order(tie, |block| (tie, block) != self.barred), self.taken.len());
        let is_new = order.first().is_some_and(|own| own.0.from == NONE);
        let (mut done, mut stride) = (0, if is_new { order.len().div_ceil(2) } else { 1 });
        let mut too_far = None;
        while done < order.len() {
            let to = too_far.map_or((done + stride).min(order.len()), |(end, _)| usize::midpoint(done, end));
            match self.try_to_take(&order[done..to]) {
                Ok(()) => (done, stride) = (to, 2 * stride),
                Err(limit) => too_far = Some((to, limit)),
            }
            if let Some((_, limit)) = too_far.take_if(|own| own.0 == done + 1) {
                if leaves_room {
                    let fork = order[..=done].iter().rposition(|own| own.2).filter(|&fork| fork > 0);
                    return self.keep(before + fork.unwrap_or(done));
                }
                refused.push((order[done].0.block, limit));
                (done, stride) = (order[done].1, 1);
            }
        }
    }

    /// A part of a sound transfer needs a check of its own, since it may have lost a capacitor.
    fn is_carried(&mut self) -> bool {
        let mut closed = self.taken.iter().filter(|own| own.0.from == NONE);
        closed.all(|own| self.loading.check(own.0.tie).is_ok())
    }

    fn found(&self, refused: Vec<(u32, Limit)>) -> Found {
        Found { worth: self.worth, steps: self.taken.iter().map(|own| own.0).collect(), refused }
    }

    /// Lets every tie take what it still can, keeps the result if it is the best, and starts afresh. Returns whether all
    /// was fed.
    fn fill_up(&mut self, first: u32, best: &mut Found) -> bool {
        let mut refused = Vec::new();
        for tie in (first..self.ties.len() as u32).chain(0..first) {
            if self.left > 0 {
                self.grow(tie, false, &mut refused);
            }
        }
        let is_best = self.worth > best.worth && self.is_carried();
        if is_best {
            *best = self.found(refused);
        }
        let is_all = is_best && self.left == 0;
        self.keep(0);
        is_all
    }

    /// Takes one block from its tie, with all that it leads to, and lets the others and then that tie fill the room.
    /// It goes round the blocks for as long as that helps.
    fn exchange(&mut self, best: &mut Found, most_work: usize) {
        let (mut next, mut untried) = (0, best.steps.len());
        while untried > 0 && !best.refused.is_empty() && self.loading.work < most_work {
            (next, untried) = ((next + STRIDE) % best.steps.len(), untried - 1);
            let (worth, given_up) = (best.worth, best.steps[next]);
            for &step in &best.steps {
                if step.block != given_up.block
                    && (step.from == NONE || self.owners[step.from as usize] == step.tie)
                {
                    self.take(step);
                }
            }
            self.barred = (given_up.tie, given_up.block);
            self.fill_up((given_up.tie + 1) % self.ties.len() as u32, best);
            self.barred = (NONE, NONE);
            untried = if best.worth > worth { best.steps.len() } else { untried };
        }
    }

    /// Tries every way to go on with some of the `open` steps and those that they lead to.
    fn branch(&mut self, open: &mut Vec<Step>, best: &mut Found, most_work: usize) {
        if self.worth > best.worth {
            *best = self.found(Vec::new());
        }
        if self.loading.work > most_work || self.worth + self.within_reach(open) <= best.worth {
            return;
        }
        let Some(step) = open.pop() else { return };
        let (before, count) = (self.taken.len(), open.len());
        if self.is_free(step.block) && self.try_to_take(&[(step, 0, false)]).is_ok() {
            let onwards = self.blocks.neighbours(step.block).filter(|&block| self.is_free(block));
            open.extend(onwards.map(|block| Step { block, from: step.block, ..step }));
            self.branch(open, best, most_work);
            open.truncate(count);
            self.keep(before);
        }
        self.branch(open, best, most_work);
        open.push(step);
    }

    fn within_reach(&self, open: &[Step]) -> i64 {
        let (mut pending, mut seen, mut worth) =
            (open.iter().fold(0u64, |set, own| set | 1 << own.block), 0, 0);
        while pending != 0 {
            let block = pending.trailing_zeros();
            seen |= 1 << block;
            if self.is_free(block) {
                worth += self.blocks[block].worth;
                pending = self.blocks.neighbours(block).fold(pending, |set, other| set | 1 << other);
            }
            pending &= !seen;
        }
        worth
    }

    /// Without the blocks that lead to no load, unless the rest needs their charging.
    fn trimmed(mut self, mut found: Found) -> Found {
        let mut is_useful: Vec<bool> = self.blocks.all.iter().map(|block| block.worth > 0).collect();
        for step in found.steps.iter().rev().filter(|step| step.from != NONE) {
            is_useful[step.from as usize] |= is_useful[step.block as usize];
        }
        let useful: Vec<Step> =
            found.steps.iter().copied().filter(|step| is_useful[step.block as usize]).collect();
        if useful.len() < found.steps.len() {
            useful.iter().for_each(|&step| self.take(step));
            if self.is_carried() {
                found.steps = useful;
            }
        }
        found
    }
}
