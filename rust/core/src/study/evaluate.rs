//! Evaluates one part: its islands, then its zones.

use super::assessment::{IslandOutcome, PartResult, Totals};
use super::{ConnectedMicrogrid, Islanding, Study};
use crate::islands::pooled::pool::NestedIslands;
use crate::network::table::NONE;
use crate::network::{Method, Part};
use crate::restoration::relief::relieve;
use crate::restoration::sweep::sweep;
use crate::restoration::trace::{threats, zones_below_standby};
use crate::restoration::{Adequacy, Figures};
use crate::{Control, Result, threads};
use std::sync::Arc;

/// What a part's islands do, by computation or by simulation.
#[derive(Default)]
pub(crate) struct Inputs {
    /// One for each of `part.islands`; none with islanding off.
    pub islands: Vec<IslandOutcome>,
    /// For each load of a microgrid: its index, and its figures in the island's events without and with it.
    pub islanded: Vec<(u32, Figures, Figures)>,
}

impl Inputs {
    /// With the adequacy of the `given` islands filled in.
    pub fn given(study: &Study, part: &Part, mode: Islanding) -> Self {
        let outcome = |site: &crate::network::IslandSite| {
            let row = &study.store.rows.islands[site.row];
            let poa = row.poa.unwrap_or(0.0);
            let full = Adequacy { poa, poar: row.poar.unwrap_or(poa), poad: row.poad.unwrap_or(poa) };
            IslandOutcome {
                adequacy: if mode == Islanding::Full { full } else { Adequacy::frozen(poa) },
                ..IslandOutcome::default()
            }
        };
        Self {
            islands: part.islands.iter().filter(|_| mode != Islanding::Off).map(outcome).collect(),
            islanded: Vec::new(),
        }
    }

    /// `figures` are those of the site's consumers in the island's events.
    pub fn add_microgrid(&mut self, site: &ConnectedMicrogrid, figures: impl Iterator<Item = Figures>) {
        let outcome = &mut self.islands[site.island];
        (outcome.events, outcome.loads) = (site.groups[0].exposure.rate, site.loads.clone());
        let plain = site.group_of_load.iter().map(|&group| site.groups[group].exposure.plain);
        self.islanded.extend(
            site.loads.iter().zip(plain).zip(figures).map(|((&load, plain), figures)| (load, plain, figures)),
        );
    }
}

impl Study {
    pub(super) fn evaluate(&self, number: u32, mode: Islanding, control: &Control) -> Result<PartResult> {
        control.check()?;
        let part = self.layout.part(number);
        let mut inputs = Inputs::given(self, part, mode);
        if !inputs.islands.is_empty() && part.islands.iter().any(|site| site.method != Method::Given) {
            let nested = NestedIslands::new(&self.store, part);
            for (island, curve) in self.pooled_curves(part, &nested, mode, control)? {
                (inputs.islands[island].adequacy, inputs.islands[island].curve) =
                    (curve.adequacy(), Some(curve));
            }
            let microgrids: Vec<usize> =
                (0..part.islands.len()).filter(|&i| part.islands[i].method == Method::Microgrid).collect();
            let solve = |&island: &usize| {
                let site =
                    ConnectedMicrogrid::new(self, part, island, &nested.members[island], mode, control)?;
                let run = self.run_microgrid(part, &site, mode, control)?;
                control.advance(1);
                Ok((site, run))
            };
            for batch in microgrids.chunks(256) {
                for (site, run) in threads::try_map(batch, solve)? {
                    let exposures = site.group_of_load.iter().map(|&group| &site.groups[group].exposure);
                    inputs.add_microgrid(
                        &site,
                        exposures
                            .enumerate()
                            .map(|(consumer, e)| e.figures(&run.model, &run.curves, consumer)),
                    );
                    inputs.islands[site.island].run = Some(run);
                }
            }
        }
        control.advance(
            part.islands
                .iter()
                .take(inputs.islands.len())
                .filter(|site| site.method == Method::Given)
                .count(),
        );
        Ok(finish(self, part, inputs))
    }
}

/// Replaces the figures of the zones below standby islands, and the events of the islands there.
fn trace_below_standby(
    part: &Part,
    substation: &Part,
    adequacy: &[Adequacy],
    figures: &mut [Figures],
    events: &mut [f64],
) {
    let traced = |&zone: &u32| {
        let (island, mut sum, mut rate) = (part.zone(zone).island, Figures::default(), 0.0);
        threats(part, substation, zone, |threat| {
            for fault in threat.part.faults_in(threat.zone) {
                sum += threat.staged(fault, adequacy);
                if island != NONE && threat.stages(fault).first().is_some_and(|first| first.island == island)
                {
                    rate += fault.rate;
                }
            }
        });
        (zone, sum, rate)
    };
    for (zone, sum, rate) in zones_below_standby(part).iter().map(traced) {
        figures[zone as usize] = sum;
        events.get_mut(part.zone(zone).island as usize).into_iter().for_each(|events| *events = rate);
    }
}

/// The network pass, given what the islands do.
pub(crate) fn finish(study: &Study, part: &Arc<Part>, inputs: Inputs) -> PartResult {
    let upstream = study.upstream(part);
    let Inputs { mut islands, mut islanded } = inputs;
    let has = |is_microgrid: bool| {
        part.islands.iter().take(islands.len()).any(|site| (site.method == Method::Microgrid) == is_microgrid)
    };
    let adequacy: Vec<Adequacy> = islands.iter().map(|island| island.adequacy).collect();
    let (has_pooled, has_microgrid) = (has(false), has(true));
    let mut zones = sweep(part, upstream);
    // A microgrid's loads use no pooled island.
    let unpooled = (has_pooled && has_microgrid).then(|| {
        let mut unpooled = zones.clone();
        relieve(part, upstream, &[], &mut unpooled);
        unpooled
    });
    let mut events = relieve(part, upstream, if has_pooled { &adequacy } else { &[] }, &mut zones);
    if has_pooled {
        trace_below_standby(part, study.substation(part), &adequacy, &mut zones, &mut events);
    }
    islands.iter_mut().zip(events).for_each(|(island, events)| island.events += events);

    let mut totals = Totals::default();
    for (index, zone) in part.zones.iter().enumerate() {
        if !has_microgrid || zone.microgrid == NONE {
            totals.add_load(zone.customers, zones[index].with_demand(zone.average_kw));
        } else if let Some(unpooled) = &unpooled {
            zones[index] = unpooled[index];
        }
    }
    islanded.sort_unstable_by_key(|entry| entry.0);
    let own_figures = islanded.into_iter().map(|(index, plain, with_island)| {
        let demand = &part.loads[index as usize];
        let figures =
            zones[demand.zone as usize].changed_by(plain * -1.0).with_demand(demand.average_kw) + with_island;
        totals.add_load(demand.customers, figures);
        (index, figures)
    });
    let own_figures = own_figures.collect();
    PartResult { part: part.clone(), zones, own_figures, islands, totals }
}
