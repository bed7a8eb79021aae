//! The network as a tree for drawing: by node if it is small, else by zone, else by feeder.

use super::assessment::{Assessment, feeder_heads};
use super::limits::{BindingLimit, NamedLimit};
use super::means::PartResult;
use super::system::Totals;
use crate::network::{Compiled, Element, Id, IslandSite, Method, NONE, Store, Switch, SwitchKind, Table};
use std::collections::HashMap;

const LIMITS_MARKED: usize = 10;

#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Vertex {
    pub id: Id,
    /// Vertices are in depth-first order. A source has no parent.
    pub parent: Option<usize>,
    /// The branch and the closed switches, as (id, kind), on the way from the parent.
    pub branch: Option<Id>,
    pub switches: Vec<(Id, &'static str)>,
    /// The switch and method of the nearest island at or above it.
    pub island: Option<(Id, Method)>,
    pub x: Option<f64>,
    pub y: Option<f64>,
    pub loads: usize,
    pub customers: f64,
    pub average_kw: f64,
    /// Means over its customers; with none, what a customer there would get.
    pub interruptions: f64,
    pub outage_h: f64,
    pub generators: Vec<Id>,
    pub batteries: Vec<Id>,
    /// Of those that bind most often, the ones in it, on the way to it, or at its ties.
    pub limits: Vec<BindingLimit>,
    /// The positions of the marked branches that lie in it, or on the way to it.
    pub marks: Vec<usize>,
}

#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Outline {
    /// What a vertex stands for: `node`, `zone`, `feeder` or `source`.
    pub detail: &'static str,
    pub vertices: Vec<Vertex>,
    /// Each tie's switch, and the vertices it joins.
    pub ties: Vec<(Id, usize, usize)>,
}

fn kind_of(switch: &Switch) -> &'static str {
    match switch.kind {
        SwitchKind::Breaker if switch.recloses => "recloser",
        SwitchKind::Breaker => "breaker",
        SwitchKind::Fuse => "fuse",
        SwitchKind::Sectionalizer if switch.is_remote() => "remote sectionalizer",
        SwitchKind::Sectionalizer => "manual sectionalizer",
    }
}

struct Builder<'a> {
    store: &'a Store,
    outline: Outline,
    totals: Vec<Totals>,
    vertex_of_node: HashMap<u32, usize>,
}

/// At the finest detail that needs at most `most` vertices, or else one for each source.
pub(crate) fn outline(
    Compiled { store, layout }: &Compiled,
    assessment: &Assessment,
    (binding, marked): (Vec<BindingLimit>, &[String]),
    most: usize,
) -> Outline {
    let sources = store.rows.sources.live();
    let counts = [
        ("node", layout.parts().map(|part| part.nodes().count()).sum()),
        ("zone", sources + layout.parts().map(|part| part.zones.len() - 1).sum::<usize>()),
        (
            "feeder",
            sources
                + layout
                    .parts()
                    .map(|part| (1..).zip(&feeder_heads(part)[1..]).filter(|(z, head)| z == *head).count())
                    .sum::<usize>(),
        ),
    ];
    let detail = counts.into_iter().find(|count| count.1 <= most).map_or("source", |count| count.0);
    let mut builder = Builder {
        store,
        outline: Outline { detail, ..Outline::default() },
        totals: Vec::new(),
        vertex_of_node: HashMap::new(),
    };
    let mut parts = assessment.parts.clone();
    parts.sort_by_key(|result| result.part.source);
    parts.iter().for_each(|result| builder.add_part(result));
    for (vertex, totals) in builder.outline.vertices.iter_mut().zip(&builder.totals) {
        let indices = totals.indices(false);
        vertex.customers = totals.customers;
        (vertex.interruptions, vertex.outage_h) =
            indices.saifi.zip(indices.saidi_h).unwrap_or((vertex.interruptions, vertex.outage_h));
    }
    let mut ties: Vec<_> =
        layout.parts().flat_map(|part| &part.ties).map(|tie| (tie.switch, tie.branch)).collect();
    ties.sort_unstable();
    ties.dedup();
    for (switch, branch) in ties {
        let ends = store.graph.ends[branch as usize].map(|node| builder.vertex_of_node.get(&node));
        if let [Some(&one), Some(&other)] = ends
            && one != other
            && builder.outline.ties.len() < most
        {
            builder.outline.ties.push((store.rows.switches[switch].id.clone(), one, other));
        }
    }
    for binding in binding.into_iter().take(LIMITS_MARKED) {
        let NamedLimit { table, id, .. } = &binding.limit;
        builder.vertex_at(*table, id).into_iter().for_each(|vertex| vertex.limits.push(binding.clone()));
    }
    for (position, branch) in marked.iter().enumerate() {
        builder.vertex_at(Table::Branch, branch).into_iter().for_each(|vertex| vertex.marks.push(position));
    }
    builder.outline
}

impl Builder<'_> {
    /// Vertices come after their parents, so the later of a branch's two is the one that it feeds.
    fn vertex_at(&mut self, table: Table, id: &str) -> Option<&mut Vertex> {
        let store = self.store;
        let branch = match table {
            Table::Branch => Some(id),
            Table::Switch => store.slot(table, id).map(|slot| store.rows.switches[slot].branch.as_str()),
            _ => None,
        };
        let nodes = match branch.and_then(|branch| store.slot(Table::Branch, branch)) {
            Some(slot) => store.graph.ends[slot as usize].map(Some),
            None => [store.graph.nodes.find(id), None],
        };
        let at = *nodes.iter().flatten().filter_map(|node| self.vertex_of_node.get(node)).max()?;
        Some(&mut self.outline.vertices[at])
    }

    fn add_part(&mut self, result: &PartResult) {
        let (store, part, detail) = (self.store, &*result.part, self.outline.detail);
        let (rows, heads) = (&store.rows, feeder_heads(part));
        let mut islands: Vec<Option<&IslandSite>> = Vec::new();
        for (index, zone) in (0..).zip(&part.zones) {
            islands.push(part.island_at(index).or_else(|| *islands.get(zone.parent as usize)?));
        }
        // The vertex that each point lies in or, between nodes, hangs from.
        let mut vertex_of_point: Vec<usize> = Vec::with_capacity(part.points.len());
        for (index, point) in part.points.iter().enumerate() {
            let parent = match (point.element, part.head) {
                (Element::Substation, Some(head)) => {
                    Some(self.vertex_of_node[&store.graph.ends[head.branch as usize][head.near as usize]])
                }
                _ => vertex_of_point.get(point.parent as usize).copied(),
            };
            let id = match point.element {
                Element::Node(node) if detail == "node" || point.parent == NONE => {
                    Some(store.graph.nodes.name(node))
                }
                Element::Switch(slot)
                    if detail == "zone"
                        || (detail == "feeder" && heads[point.zone as usize] == point.zone) =>
                {
                    Some(&rows.switches[slot].id)
                }
                _ => None,
            };
            vertex_of_point
                .push(id.and(Some(self.totals.len())).or(parent).expect("a source makes a vertex"));
            if let Some(id) = id {
                let figures = result.zone(point.zone);
                let island = islands[point.zone as usize]
                    .map(|site| (part.zone_name(rows, site.zone).clone(), site.method));
                let mut vertex = Vertex {
                    id: id.clone(),
                    parent,
                    island,
                    interruptions: figures.interruptions,
                    outage_h: figures.outage_h,
                    ..Vertex::default()
                };
                self.describe_way(result, index, &mut vertex);
                self.outline.vertices.push(vertex);
                self.totals.push(Totals::default());
            }
            if let Element::Node(node) = point.element {
                self.vertex_of_node.insert(node, vertex_of_point[index]);
            }
        }
        for (index, demand) in part.loads.iter() {
            let at = vertex_of_point[demand.point as usize];
            self.totals[at].add_load(demand.customers, result.load(index));
            self.outline.vertices[at].loads += 1;
            self.outline.vertices[at].average_kw += demand.average_kw;
        }
        for unit in &part.generators {
            self.outline.vertices[vertex_of_point[unit.point as usize]]
                .generators
                .push(rows.generators[unit.slot].id.clone());
        }
        for unit in &part.batteries {
            self.outline.vertices[vertex_of_point[unit.point as usize]]
                .batteries
                .push(rows.batteries[unit.slot].id.clone());
        }
    }

    /// Fills in what lies between the point that makes a vertex and the vertex above.
    fn describe_way(&self, result: &PartResult, index: usize, vertex: &mut Vertex) {
        let (store, part) = (self.store, &result.part);
        let way =
            std::iter::successors(Some(&part.points[index]), |point| part.points.get(point.parent as usize));
        for (position, point) in
            way.enumerate().take(if self.outline.detail == "node" { usize::MAX } else { 1 })
        {
            match point.element {
                Element::Node(_) if position > 0 => break,
                Element::Node(node) => {
                    let row = store.graph.node_rows.of(node).next().map(|slot| &store.rows.nodes[slot]);
                    (vertex.x, vertex.y) = row.map_or((None, None), |row| (row.x, row.y));
                }
                Element::Branch(slot) => vertex.branch = Some(store.rows.branches[slot].id.clone()),
                Element::Switch(slot) => vertex
                    .switches
                    .insert(0, (store.rows.switches[slot].id.clone(), kind_of(&store.rows.switches[slot]))),
                Element::Substation => {
                    vertex.branch = vertex
                        .branch
                        .take()
                        .or(part.head.map(|head| store.rows.branches[head.branch].id.clone()))
                }
            }
        }
    }
}
