//! The transfers of all moments together. Whoever is back stays back.

use super::blocks::{Blocks, Duty};
use super::loading::{Loading, Wired};
use super::moment::{Area, Moment, Transfers};
use super::search::{Search, Start};
use crate::network::{Limit, NONE};
use foldhash::HashMap;

/// Of the moments at which a plan could do better by doing less before, only the last few get a plan of their own.
const MOST_ALTERNATIVES: usize = 3;

/// What a plan does at one moment.
#[derive(Clone)]
pub(super) struct Stage {
    pub transfers: Transfers,
    /// Spots that stay dark, each with a limit that is in its way. In order.
    pub refused: Vec<(u32, Limit)>,
    fed_kw: f64,
    /// Whether it feeds all that it has to.
    is_sound: bool,
}

pub(super) struct Planner<'a> {
    pub wired: &'a Wired<'a>,
    pub moments: &'a [Moment],
    /// Of the peak.
    pub share: f64,
}

impl Planner<'_> {
    /// Each is the best at one moment, and does what it can before and after. Which of them is best in all depends on how
    /// long the repair takes. Mostly there is just one.
    pub fn schedules(&self) -> Vec<Vec<Stage>> {
        let first = self.onwards(Vec::new());
        let is_whole = first.len() == self.moments.len();
        let is_hampered = |&at: &usize| {
            first.get(at).is_none_or(|stage| !stage.refused.is_empty() && first[at - 1].fed_kw > 0.0)
        };
        let mut others = Vec::new();
        for at in (1..self.moments.len()).rev().filter(is_hampered).take(MOST_ALTERNATIVES) {
            let best = self.stage(at, None, &|_| Duty::Free);
            if !is_whole || best.fed_kw > first[at].fed_kw * (1.0 + 1e-9) {
                others.push(self.onwards(self.up_to(at, best)));
            }
        }
        [first].into_iter().chain(others).filter(|stages| stages.len() == self.moments.len()).collect()
    }

    /// With the later stages, up to one that cannot keep all fed: the loads that isolating brings back come first.
    fn onwards(&self, mut stages: Vec<Stage>) -> Vec<Stage> {
        for at in stages.len()..self.moments.len() {
            let before = stages.last().map(|stage| &stage.transfers);
            let was_fed = |spot: u32| before.is_some_and(|before| before[spot as usize] != NONE);
            let stage = self.stage(at, before, &|spot| if was_fed(spot) { Duty::Fed } else { Duty::Free });
            if !stage.is_sound {
                break;
            }
            stages.push(stage);
        }
        stages
    }

    /// A stage with those before it.
    fn up_to(&self, at: usize, last: Stage) -> Vec<Stage> {
        let mut stages = vec![last];
        for at in (0..at).rev() {
            let (dark, next) = (self.wired.region.below(self.moments[at + 1].top), &stages[stages.len() - 1]);
            let stays_dark = |spot: u32| dark.contains(&spot) && next.transfers[spot as usize] == NONE;
            stages.push(self.stage(at, None, &|spot| if stays_dark(spot) { Duty::Dark } else { Duty::Free }));
        }
        stages.reverse();
        stages
    }

    fn stage(&self, at: usize, before: Option<&Transfers>, duty: &dyn Fn(u32) -> Duty) -> Stage {
        let (region, moment) = (self.wired.region, &self.moments[at]);
        let mut stage =
            Stage { transfers: region.no_transfers(), refused: Vec::new(), fed_kw: 0.0, is_sound: true };
        for areas in self.rivals(moment) {
            let blocks = Blocks::new(region, &areas, moment.after_h, duty);
            let backups: Vec<u32> = areas.iter().flat_map(|area| area.backups.iter().copied()).collect();
            let start = |&backup: &u32| {
                let spot = region.backup(backup).spot;
                let root = blocks[blocks.block_of[spot as usize]].root;
                let was_fed = |&block: &u32| {
                    before.is_some_and(|before| {
                        blocks[block].spots.iter().any(|&own| before[own as usize] == backup)
                    })
                };
                Start { spot, fed_before: (root..blocks[root].end).filter(was_fed).collect() }
            };
            let ties: Vec<Start> = backups.iter().map(start).collect();
            let loading = Loading::new(self.wired, self.share, &[moment.top], &backups);
            let found = Search::new(region, &blocks, &ties, loading).run();
            let mut is_fed = vec![false; blocks.all.len()];
            for step in found.steps {
                is_fed[step.block as usize] = true;
                for &spot in &blocks[step.block].spots {
                    stage.transfers[spot as usize] = backups[step.tie as usize];
                    stage.fed_kw += region.spot(spot).average_kw;
                }
            }
            stage.is_sound &=
                blocks.all.iter().zip(&is_fed).all(|(block, &is_fed)| is_fed || !block.is_needed());
            for (block, limit) in found.refused {
                let dark = dark_around(&blocks, &is_fed, block);
                if dark.iter().any(|&block| blocks[block].worth > 0) {
                    let spots = dark.iter().flat_map(|&block| &blocks[block].spots);
                    stage.refused.extend(spots.map(|&spot| (spot, limit)));
                }
            }
        }
        stage.refused.sort_unstable();
        stage.refused.dedup();
        stage
    }

    /// The areas that have loads, in groups that draw on the same spare capacity.
    fn rivals<'m>(&self, moment: &'m Moment) -> Vec<Vec<&'m Area>> {
        let region = self.wired.region;
        let has_loads = |area: &&Area| region.below(area.top).any(|spot| region.spot(spot).has_loads);
        let areas: Vec<&Area> = moment.areas.iter().filter(has_loads).collect();
        // Each area points to an earlier one of its group, or to itself.
        let (mut leaders, mut first_users) = (Vec::from_iter(0..areas.len()), HashMap::default());
        let leader = |leaders: &[usize], mut index: usize| {
            while leaders[index] != index {
                index = leaders[index];
            }
            index
        };
        for (index, area) in areas.iter().enumerate() {
            for &backup in &area.backups {
                let other = *first_users.entry(self.wired.supply_of(backup)).or_insert(index);
                let [own, other] = [index, other].map(|index| leader(&leaders, index));
                leaders[own.max(other)] = own.min(other);
            }
        }
        let mut groups = vec![Vec::new(); areas.len()];
        areas.iter().enumerate().for_each(|(index, &area)| groups[leader(&leaders, index)].push(area));
        groups.retain(|group| !group.is_empty());
        groups
    }
}

/// The blocks that are not fed and hang together with this one; none if it is fed.
fn dark_around(blocks: &Blocks, is_fed: &[bool], block: u32) -> Vec<u32> {
    let (mut dark, mut pending) = (Vec::new(), vec![(block, NONE)]);
    while let Some((block, from)) = pending.pop() {
        if !is_fed[block as usize] {
            dark.push(block);
            pending.extend(blocks.neighbours(block).filter(|&next| next != from).map(|next| (next, block)));
        }
    }
    dark
}
