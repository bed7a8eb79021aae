//! What a reader of the results should know: warnings, slow links, and the defaults that were used.

use super::Study;
use crate::Problem;
use crate::network::*;

#[derive(Clone, Debug)]
pub struct SlowBreaker {
    pub switch: Id,
    pub link: Option<&'static str>,
    pub delay_ms: f64,
    pub caveat: Option<&'static str>,
}

#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// Input that is valid but probably not what was meant.
    pub warnings: Vec<Problem>,
    /// Breakers that miss the delay budget.
    pub slow_breakers: Vec<SlowBreaker>,
    /// The settings that matter to this network, with their values.
    pub settings_used: Vec<(&'static str, f64)>,
}

impl Study {
    pub fn notes(&self) -> Notes {
        let (rows, settings) = (&self.store.rows, &self.store.rows.settings);
        let slow = |switch: &Switch| {
            let link = switch.link.as_ref().and_then(|name| links::find(name));
            SlowBreaker {
                switch: switch.id.clone(),
                link: link.map(|l| l.name),
                delay_ms: switch.delay_ms(),
                caveat: link.map(|l| l.caveat),
            }
        };
        let timed_by_default = |is_remote: bool| {
            rows.switches.values().any(|s| s.switch_h.is_none() && s.is_remote() == is_remote)
        };
        let settings_used = [
            ("manual_switch_h", settings.manual_switch_h, timed_by_default(false)),
            ("remote_switch_h", settings.remote_switch_h, timed_by_default(true)),
            ("momentary_min", settings.momentary_min, true),
            (
                "patrol_h_per_km",
                settings.patrol_h_per_km,
                rows.branches.values().any(|branch| branch.length_km.is_some()),
            ),
            (
                "max_link_delay_ms",
                settings.max_link_delay_ms,
                rows.switches.values().any(|switch| switch.delay_ms() > 0.0),
            ),
            (
                "step_h",
                settings.step_h,
                rows.islands
                    .values()
                    .any(|island| matches!(island.method, Method::Markov | Method::Microgrid)),
            ),
        ];
        Notes {
            warnings: self.slips(),
            slow_breakers: rows
                .switches
                .values()
                .filter(|switch| switch.is_slow(settings))
                .map(slow)
                .collect(),
            settings_used: settings_used
                .into_iter()
                .filter(|setting| setting.2)
                .map(|setting| (setting.0, setting.1))
                .collect(),
        }
    }
}
