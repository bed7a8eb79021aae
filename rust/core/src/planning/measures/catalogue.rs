//! Every measure that the options allow, and the edits that install and remove each.

use super::series::{Position, most_in_series, positions};
use crate::network::fields::options::{MeasureKind, MeasureOption, MeasureOptions};
use crate::network::{
    Branch, Compiled, Edit, Electrical, Element, Failure, Id, Row, Switch, SwitchKind, Table,
};
use crate::planning::request::{Places, new_switch};
use crate::{Error, Problem, Result, limits};
use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

/// Rising numbers of measures.
pub(super) type Plan = Vec<u32>;

pub(super) fn joined(plan: &[u32], more: &[u32]) -> Plan {
    let mut all = [plan, more].concat();
    all.sort();
    all
}

/// What a measure changes. A plan has at most one measure at each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Site {
    /// With the slots of rows.
    UpstreamEnd(u32),
    Line(u32),
    Switch(u32),
    /// With the number of the first option that offers a tie of its id.
    Tie(u32),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Measure {
    pub option: u32,
    pub site: Site,
    pub cost: f64,
}

pub(super) struct Catalogue<'a> {
    pub network: &'a Compiled,
    pub options: Vec<MeasureOption>,
    /// The cheapest first.
    pub measures: Vec<Measure>,
    /// The measures at each branch, at each switch, and at each node.
    by_place: [HashMap<Id, SmallVec<[u32; 6]>>; 3],
    most_in_series: Option<u64>,
    positions: Vec<Option<Position>>,
}

impl MeasureKind {
    pub(super) fn clears_faults(self) -> bool {
        matches!(self, Self::Fuse | Self::Recloser)
    }
}

impl<'a> Catalogue<'a> {
    pub fn new(network: &'a Compiled, given: MeasureOptions, places: &Places) -> Result<Self> {
        let MeasureOptions { mut options, most_in_series } = given;
        let (rows, mut measures, mut ties) = (&network.store.rows, Vec::new(), HashMap::<Id, u32>::default());
        let (live, free) = live_and_free(network);
        for (number, option) in (0..).zip(&mut options) {
            if option.kind == MeasureKind::Tie {
                option.id = Some(option.id.take().unwrap_or_else(|| tie_id(network, option)));
            }
            let allowed = option.allowed.as_ref().map(HashSet::<&Id>::from_iter);
            let forbidden = HashSet::<&Id>::from_iter(&option.forbidden);
            let is_allowed =
                |id: &Id| allowed.as_ref().is_none_or(|own| own.contains(id)) && !forbidden.contains(id);
            let is_open_to = |&slot: &u32| places.allows(slot) && is_allowed(&rows.branches[slot].id);
            let mut add = |site, length_km: f64| {
                measures.push(Measure {
                    option: number,
                    site,
                    cost: option.cost.unwrap_or(0.0) + option.cost_per_km() * length_km,
                })
            };
            match option.kind {
                MeasureKind::Tie => {
                    let first = *ties.entry(option.id.clone().unwrap_or_default()).or_insert(number);
                    add(Site::Tie(first), option.length_km.unwrap_or(0.0));
                }
                MeasureKind::Automate => {
                    for (slot, switch) in rows.switches.iter().filter(|own| is_allowed(&own.1.id)) {
                        let is_in_place = network
                            .store
                            .slot(Table::Branch, &switch.branch)
                            .is_some_and(|own| places.allows(own));
                        if is_in_place && switch.kind != SwitchKind::Fuse && !switch.is_remote() {
                            add(Site::Switch(slot), 0.0);
                        }
                    }
                }
                MeasureKind::Retype => {
                    for slot in live.iter().copied().filter(is_open_to) {
                        let (branch, is_named) =
                            (&rows.branches[slot], allowed.is_some() || option.from_type.is_some());
                        let has_size = branch.length_km() > 0.0 || (is_named && option.cost_per_km.is_none());
                        let old = &branch.failure.type_name;
                        if has_size
                            && *old != option.type_name
                            && (option.from_type.is_none() || *old == option.from_type)
                        {
                            add(Site::Line(slot), branch.length_km());
                        }
                    }
                }
                // A fuse or recloser may join a switch that is there, if its branch is named.
                kind => {
                    let branches = if kind.clears_faults() && allowed.is_some() { &live } else { &free };
                    branches
                        .iter()
                        .copied()
                        .filter(is_open_to)
                        .for_each(|slot| add(Site::UpstreamEnd(slot), 0.0))
                }
            }
            if measures.len() > limits::MEASURES {
                let message =
                    format!("they allow more than {} measures; name the allowed places", limits::MEASURES);
                return Err(Error::from(Problem::new("options", "", "", message)));
            }
        }
        let has_devices = options.iter().any(|option| option.kind.clears_faults());
        let positions = if has_devices { positions(network) } else { Vec::new() };
        measures.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let mut catalogue =
            Self { network, options, measures, by_place: Default::default(), most_in_series, positions };
        if most_in_series.is_some() {
            let possible = (0..).zip(&catalogue.measures).filter(|own| catalogue.admits(&[own.0]));
            catalogue.measures = possible.map(|own| *own.1).collect();
        }
        catalogue.by_place = catalogue.places();
        Ok(catalogue)
    }

    fn places(&self) -> [HashMap<Id, SmallVec<[u32; 6]>>; 3] {
        let mut by_place: [HashMap<Id, SmallVec<[u32; 6]>>; 3] = Default::default();
        for (number, measure) in (0..).zip(&self.measures) {
            let (option, own) = (self.option(number), [Some(self.name(number)), None]);
            let (table, ids) = match measure.site {
                Site::UpstreamEnd(_) | Site::Line(_) => (0, own),
                Site::Switch(_) => (1, own),
                Site::Tie(_) => (2, [option.from.as_ref(), option.to.as_ref()]),
            };
            ids.into_iter()
                .flatten()
                .for_each(|id| by_place[table].entry(id.clone()).or_default().push(number));
        }
        by_place
    }

    /// For the options that no measure came of.
    pub fn warnings(&self) -> Vec<String> {
        let used: HashSet<u32> = self.measures.iter().map(|measure| measure.option).collect();
        let warning = |(number, option): (u32, &MeasureOption)| {
            let need = match option.kind {
                MeasureKind::Automate => "a switch or tie without telecontrol",
                MeasureKind::Retype => "a live branch of another type that has a length",
                kind if kind.clears_faults() => {
                    "a branch with no switch at its upstream end, or one named in allowed, within most_in_series"
                }
                _ => "a branch with no switch at its upstream end",
            };
            format!("option {} ({}) has no place: it needs {need}", number + 1, option.kind.name())
        };
        (0..).zip(&self.options).filter(|own| !used.contains(&own.0)).map(warning).collect()
    }

    pub fn measure(&self, number: u32) -> &Measure {
        &self.measures[number as usize]
    }

    pub fn option(&self, number: u32) -> &MeasureOption {
        &self.options[self.measure(number).option as usize]
    }

    /// The id of its branch, or of the switch that it automates.
    pub fn name(&self, number: u32) -> &Id {
        let rows = &self.network.store.rows;
        match self.measure(number).site {
            Site::UpstreamEnd(slot) | Site::Line(slot) => &rows.branches[slot].id,
            Site::Switch(slot) => &rows.switches[slot].id,
            Site::Tie(_) => self.option(number).id.as_ref().expect("every tie has been named"),
        }
    }

    /// The measures at a point of a network with some plan, whose slots may differ from the catalogue's.
    pub fn at(&self, network: &Compiled, element: Element) -> &[u32] {
        let (table, id) = match element {
            Element::Branch(slot) => (0, &network.store.rows.branches[slot].id),
            Element::Switch(slot) => (1, &network.store.rows.switches[slot].id),
            Element::Node(node) => (2, network.store.graph.nodes.name(node)),
            Element::Substation => return &[],
        };
        self.by_place[table].get(id).map_or(&[], |numbers| numbers)
    }

    /// The nodes that a measure lies between.
    pub fn ends(&self, number: u32) -> [&Id; 2] {
        let (store, option) = (&self.network.store, self.option(number));
        let branch = match self.measure(number).site {
            Site::Tie(_) => {
                return [&option.from, &option.to].map(|end| end.as_ref().expect("a tie has been checked"));
            }
            Site::UpstreamEnd(slot) | Site::Line(slot) => slot,
            Site::Switch(slot) => {
                store.slot(Table::Branch, &store.rows.switches[slot].branch).expect("it is on a branch")
            }
        };
        [&store.rows.branches[branch].from, &store.rows.branches[branch].to]
    }

    /// The number of the part that it lies in without any plan; for a tie, one of them.
    pub fn home(&self, number: u32) -> Option<u32> {
        let Compiled { store, layout } = self.network;
        self.ends(number).into_iter().filter_map(|node| layout.owner(store.graph.nodes.find(node)?)).max()
    }

    pub fn cost(&self, plan: &[u32]) -> f64 {
        plan.iter().fold(0.0, |sum, &number| sum + self.measure(number).cost)
    }

    /// The most breakers and fuses on any way through a new one.
    pub fn in_series(&self, plan: &[u32]) -> u32 {
        let position = |&number: &u32| match self.measure(number).site {
            Site::UpstreamEnd(slot) if self.option(number).kind.clears_faults() => {
                self.positions[slot as usize].as_ref()
            }
            _ => None,
        };
        most_in_series(&plan.iter().filter_map(position).collect::<SmallVec<[_; 8]>>())
    }

    pub fn admits(&self, plan: &[u32]) -> bool {
        let mut sites: SmallVec<[Site; 8]> = plan.iter().map(|&number| self.measure(number).site).collect();
        sites.sort_unstable();
        sites.windows(2).all(|two| two[0] != two[1])
            && self.most_in_series.is_none_or(|most| u64::from(self.in_series(plan)) <= most)
    }

    /// The new or changed switch of a measure, but for its id and branch.
    pub fn switch(&self, number: u32) -> Switch {
        let MeasureOption { kind, switch_h, success, fuse_saving, capacity_kw, remote, .. } =
            *self.option(number);
        let new = Switch { switch_h, success, fuse_saving, capacity_kw, ..Switch::default() };
        match (kind, self.measure(number).site) {
            (_, Site::Switch(slot)) => {
                let (old, settings) =
                    (&self.network.store.rows.switches[slot], &self.network.store.rows.settings);
                // A time of its own is that by hand, unless it is quicker still.
                let quicker_h =
                    old.switch_h.filter(|&own_h| own_h < switch_h.unwrap_or(settings.remote_switch_h()));
                Switch { remote: Some(true), switch_h: quicker_h.or(switch_h), ..old.clone() }
            }
            (MeasureKind::Tie, _) => Switch { open: true, remote: Some(remote), ..new },
            (MeasureKind::Fuse, _) => Switch { kind: SwitchKind::Fuse, ..new },
            (MeasureKind::Recloser, _) => Switch { kind: SwitchKind::Breaker, recloses: true, ..new },
            _ => Switch { remote: Some(kind == MeasureKind::RemoteSectionalizer), ..new },
        }
    }

    /// A new type replaces the branch's own failure data too. Its impedance and its rating each stay, unless the type
    /// has one.
    fn retyped(&self, number: u32, old: &Branch) -> Branch {
        let store = &self.network.store;
        let plain = Branch { failure: self.failure(number), electrical: Default::default(), ..old.clone() };
        let [mut kept, new] = [old, &plain].map(|line| store.electrical(line).unwrap_or_default());
        if new.has_impedance() {
            let Electrical { rating_a, rating_kva, from_kv, to_kv, tap_pu, .. } = kept;
            kept = Electrical { rating_a, rating_kva, from_kv, to_kv, tap_pu, ..Electrical::default() };
        }
        if new.has_rating() {
            (kept.rating_a, kept.rating_kva) = (None, None);
        }
        Branch { electrical: kept.into(), ..plain }
    }

    pub fn failure(&self, number: u32) -> Failure {
        Failure { type_name: self.option(number).type_name.clone(), ..Failure::default() }
    }

    /// The rows that a measure adds or replaces.
    pub fn rows(&self, number: u32) -> SmallVec<[Row; 2]> {
        let (id, option) = (self.name(number), self.option(number));
        let switch = |id: Id, branch: Id| Row::Switch(Switch { id, branch, ..self.switch(number) });
        match self.measure(number).site {
            Site::UpstreamEnd(slot) => {
                [switch(new_switch(self.network, slot, false).id, id.clone())].into_iter().collect()
            }
            Site::Line(slot) => [Row::Branch(self.retyped(number, &self.network.store.rows.branches[slot]))]
                .into_iter()
                .collect(),
            Site::Switch(_) => [Row::Switch(self.switch(number))].into_iter().collect(),
            Site::Tie(_) => {
                let [from, to] = self.ends(number).map(Id::clone);
                let (length_km, failure) = (option.length_km, self.failure(number));
                let line = Branch { id: id.clone(), from, to, length_km, failure, ..Branch::default() };
                [Row::Branch(line), switch(id.clone(), id.clone())].into()
            }
        }
    }

    /// From the network with one plan to that with another.
    pub fn edits(&self, from: &[u32], to: &[u32]) -> Vec<Edit> {
        let store = &self.network.store;
        let only_in = |plan: &[u32], other: &[u32]| {
            Vec::from_iter(plan.iter().copied().filter(|number| other.binary_search(number).is_err()))
        };
        let undo = |row: Row| {
            let (table, id) = row.address();
            store.slot(table, id).map_or_else(
                || Edit::Remove(table, id.clone()),
                |slot| Edit::Put(store.rows.row(table, slot)),
            )
        };
        let removed =
            only_in(from, to).into_iter().flat_map(|number| self.rows(number).into_iter().rev()).map(undo);
        removed
            .chain(only_in(to, from).into_iter().flat_map(|number| self.rows(number)).map(Edit::Put))
            .collect()
    }
}

/// The slots of the live branches, and of those among them with no switch at their upstream end.
fn live_and_free(network: &Compiled) -> (Vec<u32>, Vec<u32>) {
    let (mut live, mut free) = (Vec::new(), Vec::new());
    for part in network.layout.parts() {
        for point in part.points.iter() {
            if let Element::Branch(slot) = point.element {
                live.push(slot);
                free.extend(
                    matches!(part.points[point.parent as usize].element, Element::Node(_)).then_some(slot),
                );
            }
        }
    }
    live.sort_unstable();
    free.sort_unstable();
    (live, free)
}

/// Options for one pair of nodes share it, and so exclude each other.
fn tie_id(network: &Compiled, option: &MeasureOption) -> Id {
    let mut ends = [&option.from, &option.to].map(|end| end.as_deref().unwrap_or_default());
    ends.sort_unstable();
    let mut id = Id::from(format!("tie-{}-{}", ends[0], ends[1]));
    while [Table::Branch, Table::Switch].iter().any(|&table| network.store.slot(table, &id).is_some()) {
        id.insert(0, '_');
    }
    id
}
