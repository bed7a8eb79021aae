//! Says why a network is not a forest with one source per tree. Runs only after compiling has failed.

use crate::error::Problem;
use crate::network::fields::rows::Branch;
use crate::network::store::containers::NONE;
use crate::network::store::indexed::Store;
use std::collections::{HashMap, VecDeque};

const LOOPS_NAMED: usize = 1000;
const BRANCHES_NAMED: usize = 200;

/// A breadth-first forest over the closed branches.
struct Forest<'a> {
    store: &'a Store,
    /// For each node: the branch end through which it was reached, its depth, and its tree's first node.
    reached: Vec<Option<(u32, u32, u32)>>,
    /// The branches that join two nodes of the forest.
    closing: Vec<u32>,
}

impl Forest<'_> {
    fn spread(&mut self, roots: impl Iterator<Item = u32>) {
        let (store, graph) = (self.store, &self.store.graph);
        let mut queue = VecDeque::new();
        for root in roots {
            if self.reached[root as usize].replace((NONE, 0, root)).is_none() {
                queue.push_back(root);
            }
        }
        while let Some(node) = queue.pop_front() {
            let (entry, depth, root) = self.reached[node as usize].expect("queued nodes are reached");
            for end in graph.branch_ends.of(node).filter(|&end| end != entry) {
                let (branch, other) = (end / 2, graph.ends[end as usize / 2][1 - end as usize % 2]);
                if other == node || store.switches_on(branch).any(|slot| store.rows.switches[slot].open) {
                    continue;
                }
                match self.reached[other as usize] {
                    None => {
                        self.reached[other as usize] = Some((end ^ 1, depth + 1, root));
                        queue.push_back(other);
                    }
                    Some(_) if end % 2 == 0 => self.closing.push(branch),
                    Some(_) => {}
                }
            }
        }
    }

    /// For each tree without a source, by its first node: the likeliest branch to have cut it off, with its rank.
    fn causes_of_no_supply(&self, supplied: &[bool]) -> HashMap<u32, (u8, String)> {
        let (store, graph) = (self.store, &self.store.graph);
        let mut causes: HashMap<u32, (u8, String)> = HashMap::new();
        for (slot, Branch { id, .. }) in store.rows.branches.iter() {
            let open =
                store.switches_on(slot).map(|slot| &store.rows.switches[slot]).find(|switch| switch.open);
            let [from, to] = graph.ends[slot as usize];
            for (node, other) in
                [(from, to), (to, from)].into_iter().filter(|ends| !supplied[ends.0 as usize])
            {
                let Some((.., root)) = self.reached[node as usize] else { continue };
                let is_loose =
                    graph.branch_ends.of(node).count() == 1 && graph.attached(node).next().is_none();
                // Branches are mostly written from the supply side, so a `from` that is no `to` is the top.
                let is_top = graph.branch_ends.of(node).all(|end| end % 2 == 0);
                let rank = match open {
                    Some(_) => 4 + u8::from(supplied[other as usize]),
                    None => 2 * u8::from(is_top) + u8::from(is_loose),
                };
                if causes.get(&root).is_none_or(|known| known.0 < rank) {
                    let name = graph.nodes.name(node);
                    let cause = match open {
                        Some(switch) => format!("switch '{}' on branch '{id}' is open", switch.id),
                        None => format!(
                            "the way to it ends with branch '{id}' at node '{name}'; is that misspelt?"
                        ),
                    };
                    causes.insert(root, (rank, cause));
                }
            }
        }
        causes
    }

    fn describe(&self, closing: u32) -> Problem {
        let graph = &self.store.graph;
        let at = |node: u32| self.reached[node as usize].expect("both ends are reached");
        let mut ends = graph.ends[closing as usize];
        let roots = ends.map(|node| graph.nodes.name(at(node).2));
        let mut sides = [Vec::new(), Vec::new()];
        while ends[0] != ends[1] && ends.iter().any(|&node| at(node).1 > 0) {
            let side = usize::from(at(ends[1]).1 > at(ends[0]).1);
            let entry = at(ends[side]).0;
            sides[side].push(entry / 2);
            ends[side] = graph.ends[entry as usize / 2][1 - entry as usize % 2];
        }
        let way = sides[0].iter().rev().chain([&closing]).chain(&sides[1]);
        let names =
            way.take(BRANCHES_NAMED).map(|&branch| format!("'{}'", self.store.rows.branches[branch].id));
        let mut list = names.collect::<Vec<_>>().join(", ");
        if let Some(more) = (sides[0].len() + sides[1].len()).checked_sub(BRANCHES_NAMED) {
            list += &format!(" and {} more", more + 1);
        }
        let what = match roots {
            [a, b] if a == b => "a closed loop runs".into(),
            [a, b] => format!("sources '{a}' and '{b}' are joined"),
        };
        let message = format!("{what} through branches {list}; open a switch on one of them");
        Problem::new("branches", &self.store.rows.branches[closing].id, "", message)
    }
}

pub(crate) fn topology_problems(store: &Store) -> Vec<Problem> {
    let graph = &store.graph;
    let mut forest = Forest { store, reached: vec![None; graph.nodes.len()], closing: Vec::new() };
    forest.spread(store.rows.sources.values().filter_map(|source| graph.nodes.find(&source.node)));
    let mut problems: Vec<Problem> =
        forest.closing.iter().take(LOOPS_NAMED).map(|&b| forest.describe(b)).collect();
    if let Some(more @ 1..) = forest.closing.len().checked_sub(LOOPS_NAMED) {
        problems.push(Problem::new("branches", "", "", format!("{more} more closed loops")));
    }
    let supplied: Vec<bool> = forest.reached.iter().map(Option::is_some).collect();
    let is_cut_off = |node: u32| graph.is_real(node) && !supplied[node as usize];
    let loads = || store.rows.loads.iter().map(|(slot, load)| (load, graph.load_nodes[slot as usize]));
    let cut_off: Vec<_> =
        loads().filter(|(_, node)| store.rows.sources.live() > 0 && is_cut_off(*node)).collect();
    if cut_off.is_empty() {
        return problems;
    }
    cut_off.iter().for_each(|&(_, node)| forest.spread([node].into_iter()));
    let causes = forest.causes_of_no_supply(&supplied);
    for (load, node) in cut_off {
        let cause = forest.reached[node as usize].and_then(|(.., root)| causes.get(&root));
        let cause = cause.map_or(String::new(), |(_, cause)| format!(": {cause}"));
        let message = format!("no source reaches node '{}'{cause}", load.node);
        problems.push(Problem::new("loads", &load.id, "node", message));
    }
    problems
}
