//! What all the islands of one part serve.

use super::connected::{ConnectedMicrogrid, MicrogridRun};
use super::pooled::HorizonCurve;
use super::pooled::pool::NestedIslands;
use super::pooled_curves::{PooledPlan, given_adequacy, pooled_curves, pooled_plans};
use super::{IslandCaches, Islanding};
use crate::network::{Circuit, IslandSite, Method};
use crate::restoration::{Adequacy, Cover, Figures};
use crate::{Control, Result, threads};

#[derive(Default)]
pub(crate) struct SolvedIsland {
    /// How often a year it forms.
    pub events: f64,
    pub adequacy: Adequacy,
    /// By the state of telecontrol.
    pub covers: [Cover; 2],
    /// Up to its horizon, unless it was simulated.
    pub curve: Option<HorizonCurve>,
    pub tail_share: f64,
    /// Of a microgrid: indices into `part.loads` in the file's order, and the chain's run unless it was simulated.
    pub loads: Vec<u32>,
    pub run: Option<MicrogridRun>,
    pub rests_on: Vec<&'static str>,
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
        let given = |site: &IslandSite| {
            let row = &store.rows.islands[site.row];
            let adequacy = given_adequacy(row, mode);
            SolvedIsland {
                adequacy,
                covers: [(); 2].map(|()| Cover::constant(adequacy, row.success)),
                ..SolvedIsland::default()
            }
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
        let plans = pooled_plans(circuit, mode)?;
        for (island, curve) in pooled_curves(circuit, &nested, &plans, caches, control)? {
            let plan = plans[island].expect("only planned islands get a curve");
            service.add_pooled(circuit, island, plan, &curve);
            service.islands[island].curve = Some(curve.first(plan.method.horizon_steps));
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
                let others: Vec<_> =
                    microgrid.groups[1..].iter().map(|group| run.exposure_to(&group.separations)).collect();
                let figures = microgrid.group_of_load.iter().enumerate().map(|(load, &group)| {
                    run.figures(
                        group.checked_sub(1).map_or(&run.solved.exposure, |other| &others[other]),
                        load,
                    )
                });
                service.add_microgrid(&microgrid, figures);
                service.islands[microgrid.island].run = Some(run);
            }
        }
        control.advance(given.len());
        Ok(service)
    }

    pub fn add_pooled(&mut self, circuit: Circuit, island: usize, plan: PooledPlan, curve: &HorizonCurve) {
        let (site, solved) = (&circuit.part.islands[island], &mut self.islands[island]);
        let success = circuit.store.rows.islands[site.row].success;
        (solved.adequacy, solved.tail_share) =
            (curve.first(plan.method.horizon_steps).adequacy(), plan.tail_share);
        solved.covers = if site.each_fault {
            let cover = Cover::by_age(&curve.poar, plan.method.step_h, success);
            [cover.clone(), cover]
        } else {
            [solved.adequacy, curve.first(plan.by_hand_steps).adequacy()]
                .map(|own| Cover::constant(own, success))
        };
    }

    /// `figures` are those of its consumers in the island's events.
    pub fn add_microgrid(&mut self, microgrid: &ConnectedMicrogrid, figures: impl Iterator<Item = Figures>) {
        let ConnectedMicrogrid { island, loads, groups, group_of_load, .. } = microgrid;
        (self.islands[*island].events, self.islands[*island].loads) = (groups[0].frozen.rate, loads.clone());
        self.islands[*island].rests_on = microgrid.rests_on();
        let plain = group_of_load.iter().map(|&group| groups[group].frozen.plain);
        self.islanded.extend(
            loads.iter().zip(plain).zip(figures).map(|((&load, plain), figures)| (load, plain, figures)),
        );
    }
}
