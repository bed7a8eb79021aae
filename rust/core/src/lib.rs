//! Reliability of radial power distribution networks, with switching, islanding and microgrids.
//!
//! The crate reads no files and prints nothing. Describe a [`Network`], compile it into a [`Study`], and ask
//! again after every edit:
//!
//! ```
//! use gridrel_core::{Branch, Control, Edit, Failure, Islanding, Load, Network, Row, Source, Study, Switch};
//!
//! let line = |id: &str, from: &str, to: &str| Branch {
//!     id: id.into(),
//!     from: from.into(),
//!     to: to.into(),
//!     failure: Failure { failure_rate: Some(0.1), repair_h: Some(4.0), ..Failure::default() },
//!     ..Branch::default()
//! };
//! let mut study = Study::new(Network {
//!     sources: vec![Source { node: "substation".into(), ..Source::default() }],
//!     branches: vec![line("main", "substation", "village"), line("spur", "village", "farm")],
//!     loads: vec![Load {
//!         id: "village".into(),
//!         node: "village".into(),
//!         customers: 100,
//!         average_kw: Some(200.0),
//!         ..Load::default()
//!     }],
//!     ..Network::default()
//! })?;
//! let control = Control::default();
//! assert_eq!(study.assess(Islanding::Full, &control)?.system.saidi_h, Some(0.8));
//!
//! // A manual sectionalizer isolates the spur after an hour.
//! let switch = Switch { id: "s1".into(), branch: "spur".into(), ..Switch::default() };
//! study.apply(vec![Edit::Put(Row::Switch(switch))])?;
//! assert_eq!(study.assess(Islanding::Full, &control)?.system.saidi_h, Some(0.5));
//! # Ok::<(), gridrel_core::Error>(())
//! ```

mod control;
mod error;
mod fingerprint;
mod islands;
pub mod limits;
mod network;
mod planning;
mod restoration;
#[doc(hidden)]
pub mod simd;
mod simulate;
mod study;
mod supply;
pub mod threads;
pub mod wind;

pub use control::Control;
pub use error::{Error, Problem, Result};
pub use islands::microgrid::TOLERANCE as MICROGRID_TOLERANCE;
#[doc(hidden)]
pub use islands::microgrid::kernel_rates;
pub use islands::pooled as adequacy;
pub use network::profile::{HIGHEST_PER_UNIT, Profile, ProfileUnit, fitted as fitted_profile};
pub use network::rows::*;
pub use network::{LINKS, Link, Row, Table};
pub use planning::*;
pub use restoration::{Adequacy, Figures};
pub use simulate::{Simulation, SimulationPlan};
pub use study::{
    Assessment, Cause, Comparison, Edit, Explanation, FaultShare, FeederResult, IMPLAUSIBLE_SAIDI_H,
    IMPLAUSIBLE_SAIFI, Improvement, Indices, IslandResult, IslandStudy, Islanding, LoadColumns,
    MicrogridResult, Notes, Outline, ScenarioMatrix, SlowBreaker, StageUse, Study, Survival, Vertex, WhatIf,
};
