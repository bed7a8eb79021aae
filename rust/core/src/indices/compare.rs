//! The three modes side by side, as in Table 5 of Conti et al. (2016).

use super::system::Indices;

/// Shares of the index without islanding; `None` where that has no meaning.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Improvement {
    #[serde(rename = "static")]
    pub frozen: Option<f64>,
    pub full: Option<f64>,
    /// How far the improvement with frozen islands is above the full one, as a share of that.
    pub overestimate: Option<f64>,
}

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Comparison {
    pub off: Indices,
    #[serde(rename = "static")]
    pub frozen: Indices,
    pub full: Indices,
    pub saifi: Improvement,
    pub saidi_h: Improvement,
    pub ens_kwh: Improvement,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<Improvement>,
}

impl Comparison {
    pub(crate) fn of(off: Indices, frozen: Indices, full: Indices) -> Self {
        let improvement = |index: fn(&Indices) -> Option<f64>| {
            let gain = |with: &Indices| Some(1.0 - index(with)? / index(&off).filter(|&off| off > 0.0)?);
            let (frozen, full) = (gain(&frozen), gain(&full));
            Improvement {
                frozen,
                full,
                overestimate: frozen.zip(full.filter(|&full| full > 1e-12)).map(|(a, b)| a / b - 1.0),
            }
        };
        let (saifi, saidi_h, ens_kwh) =
            (improvement(|i| i.saifi), improvement(|i| i.saidi_h), improvement(|i| Some(i.ens_kwh)));
        let cost = full.cost.map(|_| improvement(|i| i.cost));
        Self { off, frozen, full, saifi, saidi_h, ens_kwh, cost }
    }
}
