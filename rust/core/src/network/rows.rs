//! The input, as tables of rows. Fields are those of the feeder file; `None` stands for the default.

use super::Profile;

/// Text that is kept inline when short.
pub type Id = compact_str::CompactString;

#[derive(Clone, Debug, Default)]
pub struct Network {
    pub settings: Settings,
    pub weather: Weather,
    pub types: Vec<FailureType>,
    pub profiles: Vec<Profile>,
    pub sources: Vec<Source>,
    pub branches: Vec<Branch>,
    pub nodes: Vec<Node>,
    pub switches: Vec<Switch>,
    pub loads: Vec<Load>,
    pub generators: Vec<Generator>,
    pub batteries: Vec<Battery>,
    pub islands: Vec<Island>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub manual_switch_h: f64,
    pub remote_switch_h: f64,
    pub momentary_min: f64,
    pub patrol_h_per_km: f64,
    pub max_link_delay_ms: f64,
    pub step_h: f64,
    /// A profile that weights the steps at which microgrids island.
    pub fault_weights: Option<Id>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            manual_switch_h: 1.0,
            remote_switch_h: 0.1,
            momentary_min: 5.0,
            patrol_h_per_km: 0.0,
            max_link_delay_ms: 100.0,
            step_h: 1.0,
            fault_weights: None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Failure {
    pub type_name: Option<Id>,
    pub failure_rate: Option<f64>,
    pub failure_rate_per_km: Option<f64>,
    pub repair_h: Option<f64>,
    pub locate_h: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct FailureType {
    pub name: Id,
    pub failure: Failure,
}

#[derive(Clone, Debug, Default)]
pub struct Source {
    pub node: Id,
    pub failure: Failure,
}

#[derive(Clone, Debug, Default)]
pub struct Branch {
    pub id: Id,
    pub from: Id,
    pub to: Id,
    pub length_km: Option<f64>,
    pub failure: Failure,
}

#[derive(Clone, Debug, Default)]
pub struct Node {
    pub id: Id,
    pub x: Option<f64>,
    pub y: Option<f64>,
    pub failure: Failure,
}

/// Several switches at one end of a branch stand in this order, seen from the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum SwitchKind {
    Breaker,
    Fuse,
    #[default]
    Sectionalizer,
}

#[derive(Clone, Debug, Default)]
pub struct Switch {
    pub id: Id,
    pub branch: Id,
    pub kind: SwitchKind,
    pub at: Option<Id>,
    pub remote: Option<bool>,
    pub switch_h: Option<f64>,
    pub open: bool,
    pub capacity_kw: Option<f64>,
    pub link_delay_ms: Option<f64>,
    pub link: Option<Id>,
    pub failure: Failure,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Levels {
    pub kw: Vec<f64>,
    pub probability: Vec<f64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chain {
    pub kw: Vec<f64>,
    pub transition: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, Default)]
pub struct Load {
    pub id: Id,
    pub node: Id,
    pub customers: u64,
    pub average_kw: Option<f64>,
    pub peak_kw: Option<f64>,
    pub profile: Option<Id>,
    pub levels: Option<Box<Levels>>,
    pub chain: Option<Box<Chain>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum GeneratorKind {
    #[default]
    Dispatchable,
    Pv,
    Wind,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Panel {
    pub count: u64,
    pub v_mpp: f64,
    pub i_mpp: f64,
    pub noct_c: f64,
    pub noct_ambient_c: f64,
    pub i_sc_pct_per_c: f64,
    pub v_oc_pct_per_c: f64,
}

/// The value is the exponent of the wind speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CurveShape {
    Linear = 1,
    Quadratic = 2,
    Cubic = 3,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Curve {
    pub cut_in_m_s: f64,
    pub rated_m_s: f64,
    pub cut_out_m_s: f64,
    pub shape: CurveShape,
}

#[derive(Clone, Debug, Default)]
pub struct Generator {
    pub id: Id,
    pub node: Id,
    pub kind: GeneratorKind,
    pub rated_kw: Option<f64>,
    pub forced_outage_rate: Option<f64>,
    pub mttf_h: Option<f64>,
    pub mttr_h: Option<f64>,
    pub profile: Option<Id>,
    pub levels: Option<Box<Levels>>,
    pub chain: Option<Box<Chain>>,
    pub panel: Option<Panel>,
    pub curve: Option<Curve>,
}

#[derive(Clone, Debug)]
pub struct Battery {
    pub id: Id,
    pub node: Id,
    pub capacity_kwh: f64,
    pub min_kwh: f64,
    pub charge_kw: f64,
    pub discharge_kw: f64,
    pub charge_efficiency: f64,
    pub discharge_efficiency: f64,
    pub initial_soc: (f64, f64),
}

#[derive(Clone, Debug, Default)]
pub struct Action {
    pub load: Id,
    pub curtail: Option<f64>,
    pub shed: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    #[default]
    Given,
    Static,
    Markov,
    Microgrid,
}

impl Method {
    pub fn name(self) -> &'static str {
        ["given", "static", "markov", "microgrid"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Criterion {
    #[default]
    Share,
    AllOrNothing,
}

/// As an island's `switch`: every closed breaker and sectionalizer with no row of its own, outside microgrids.
pub const EVERY_SWITCH: &str = "*";

#[derive(Clone, Debug, Default)]
pub struct Island {
    pub switch: Id,
    pub method: Method,
    pub startup_h: f64,
    pub losses: f64,
    pub poa: Option<f64>,
    pub poar: Option<f64>,
    pub poad: Option<f64>,
    pub criterion: Option<Criterion>,
    pub levels: Option<u64>,
    pub correlated: Option<bool>,
    pub horizon_h: Option<f64>,
    pub shedding: Vec<Action>,
    pub battery_levels: Option<u64>,
    pub seamless: Option<bool>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Weather {
    pub solar: Option<Solar>,
    pub wind: Option<Wind>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Solar {
    pub alpha: f64,
    pub beta: f64,
    pub sunrise_h: f64,
    pub sunset_h: f64,
    pub max_irradiance_w_m2: f64,
    pub ambient_c: f64,
}

/// A Weibull distribution (`shape`, `scale_m_s`) or a histogram (`edges_m_s`, `hours`).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wind {
    pub shape: Option<f64>,
    pub scale_m_s: Option<f64>,
    pub edges_m_s: Option<Vec<f64>>,
    pub hours: Option<Vec<f64>>,
}
