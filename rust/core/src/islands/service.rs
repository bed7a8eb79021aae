//! What all the islands of one part serve.

use super::connected::{ConnectedMicrogrid, MicrogridRun};
use super::pooled::HorizonCurve;
use super::pooled::pool::NestedIslands;
use super::pooled_curves::{given_adequacy, pooled_curves};
use super::{IslandCaches, Islanding};
use crate::network::{Circuit, IslandSite, Method};
use crate::restoration::{Adequacy, Figures};
use crate::{Control, Result, threads};
use std::sync::Arc;

#[derive(Default)]
pub(crate) struct SolvedIsland {
    /// How often a year it forms.
    pub events: f64,
    pub adequacy: Adequacy,
    pub curve: Option<Arc<HorizonCurve>>,
    /// Of a microgrid: indices into `part.loads` in the file's order, and the chain's run unless it was simulated.
    pub loads: Vec<u32>,
    pub run: Option<MicrogridRun>,
}

/// By computation or by simulation.
pub(crate) struct Service {
    /// One for each of `part.islands`; none with islanding off.
    pub islands: Vec<SolvedIsland>,
    /// For each load of a microgrid: its index, and its figures in the island's events without and with it.
    pub islanded: Vec<(u32, Figures, Figures)>,
}

impl Service {
    /// With only the adequacy of the `given` islands filled in.
    pub fn given(Circuit { store, part, .. }: Circuit, mode: Islanding) -> Self {
        let given = |site: &IslandSite| SolvedIsland {
            adequacy: given_adequacy(&store.rows.islands[site.row], mode),
            ..SolvedIsland::default()
        };
        Self {
            islands: part.islands.iter().filter(|_| mode != Islanding::Off).map(given).collect(),
            islanded: Vec::new(),
        }
    }

    pub fn computed(
        circuit: Circuit,
        mode: Islanding,
        caches: &IslandCaches,
        control: &Control,
    ) -> Result<Self> {
        let mut service = Self::given(circuit, mode);
        let with_method = |method| {
            (0..service.islands.len())
                .filter(|&island| circuit.part.islands[island].method == method)
                .collect()
        };
        let [given, microgrids]: [Vec<usize>; 2] = [Method::Given, Method::Microgrid].map(with_method);
        if given.len() == service.islands.len() {
            control.advance(given.len());
            return Ok(service);
        }
        let nested = NestedIslands::new(circuit.store, circuit.part);
        for (island, curve) in pooled_curves(circuit, &nested, mode, caches, control)? {
            (service.islands[island].adequacy, service.islands[island].curve) =
                (curve.adequacy(), Some(curve));
        }
        let solve = |&island: &usize| {
            let microgrid =
                ConnectedMicrogrid::new(circuit, island, &nested.members[island], mode, caches, control)?;
            let run = microgrid.run(circuit, mode, caches, control)?;
            control.advance(1);
            Ok((microgrid, run))
        };
        for batch in microgrids.chunks(256) {
            for (microgrid, run) in threads::try_map(batch, solve)? {
                let exposures =
                    microgrid.group_of_load.iter().map(|&group| &microgrid.groups[group].exposure);
                let figures = exposures
                    .enumerate()
                    .map(|(load, exposure)| exposure.figures(&run.model, &run.curves, load));
                service.add_microgrid(&microgrid, figures);
                service.islands[microgrid.island].run = Some(run);
            }
        }
        control.advance(given.len());
        Ok(service)
    }

    /// `figures` are those of its consumers in the island's events.
    pub fn add_microgrid(&mut self, microgrid: &ConnectedMicrogrid, figures: impl Iterator<Item = Figures>) {
        let ConnectedMicrogrid { island, loads, groups, group_of_load, .. } = microgrid;
        (self.islands[*island].events, self.islands[*island].loads) =
            (groups[0].exposure.rate, loads.clone());
        let plain = group_of_load.iter().map(|&group| groups[group].exposure.plain);
        self.islanded.extend(
            loads.iter().zip(plain).zip(figures).map(|((&load, plain), figures)| (load, plain, figures)),
        );
    }
}
