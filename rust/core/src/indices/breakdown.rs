//! How much of the indices comes from temporary faults, and from devices that fail.

use super::system::Indices;

/// What one cause adds to the system's indices.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Contribution {
    pub saifi: f64,
    pub saidi_h: f64,
    pub maifi: f64,
    pub ens_kwh: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
}

/// Each is what it adds to those before it, so the three sum to the indices.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Breakdown {
    /// With devices, telecontrol and transfers that always work.
    pub permanent: Contribution,
    pub failed_devices: Contribution,
    pub temporary: Contribution,
}

impl Contribution {
    pub(crate) fn between(before: Indices, after: Indices) -> Self {
        let gap = |index: fn(Indices) -> Option<f64>| {
            let [before, after] = [before, after].map(|own| index(own).unwrap_or(0.0));
            if (after - before).abs() > 1e-12 * after { after - before } else { 0.0 }
        };
        Self {
            saifi: gap(|own| own.saifi),
            saidi_h: gap(|own| own.saidi_h),
            maifi: gap(|own| own.maifi),
            ens_kwh: gap(|own| Some(own.ens_kwh)),
            cost: after.cost.map(|_| gap(|own| own.cost)),
        }
    }
}

impl Breakdown {
    pub(crate) fn of(sure: Indices, permanent: Indices, whole: Indices) -> Self {
        let added = Contribution::between;
        let (failed_devices, temporary) = (added(sure, permanent), added(permanent, whole));
        Self { permanent: added(Indices::default(), sure), failed_devices, temporary }
    }
}
