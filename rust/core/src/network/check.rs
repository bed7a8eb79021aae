//! Checks of single rows and of the names that they refer to.

use super::*;
use crate::{Problem, limits};

/// Collects the problems of one row.
pub(crate) struct Checker<'a> {
    pub table: &'static str,
    pub id: &'a str,
    pub problems: &'a mut Vec<Problem>,
}

/// Checks the arguments of a call.
pub(crate) fn checked(check: impl FnOnce(&mut Checker)) -> crate::Result<()> {
    let mut problems = Vec::new();
    check(&mut Checker { table: "", id: "", problems: &mut problems });
    crate::error::refuse_any(problems)
}

impl Checker<'_> {
    pub fn fail(&mut self, field: &str, message: impl Into<String>) {
        self.problems.push(Problem::new(self.table, self.id, field, message));
    }

    pub fn need(&mut self, holds: bool, field: &str, message: &str) {
        if !holds {
            self.fail(field, message);
        }
    }

    /// Reports the first of the values that is outside `low..=high`.
    #[inline]
    pub fn within(&mut self, field: &str, values: impl IntoIterator<Item = f64>, low: f64, high: f64) {
        if let Some(bad) = values.into_iter().find(|value| !(low..=high).contains(value)) {
            self.out_of_range(field, bad, low, high);
        }
    }

    #[cold]
    fn out_of_range(&mut self, field: &str, bad: f64, low: f64, high: f64) {
        let show = |x: f64| {
            if x.abs() > 1e9 || (x != 0.0 && x.abs() < 1e-6) { format!("{x:e}") } else { x.to_string() }
        };
        let rule = match bad {
            _ if !bad.is_finite() => "must be a finite number".into(),
            _ if bad > high => format!("must be at most {}", show(high)),
            _ if low == 0.0 => "must not be negative".into(),
            _ if low > 0.0 && low < 1.0 && bad <= 0.0 => "must be above 0".into(),
            _ => format!("must be at least {}", show(low)),
        };
        self.fail(field, format!("{rule}, not {}", show(bad)));
    }

    pub fn amount(&mut self, field: &str, values: impl IntoIterator<Item = f64>) {
        self.within(field, values, 0.0, limits::NUMBER);
    }

    pub fn positive(&mut self, field: &str, values: impl IntoIterator<Item = f64>) {
        self.within(field, values, 1.0 / limits::NUMBER, limits::NUMBER);
    }

    pub fn signed(&mut self, field: &str, values: impl IntoIterator<Item = f64>) {
        self.within(field, values, -limits::NUMBER, limits::NUMBER);
    }

    pub fn share(&mut self, field: &str, values: impl IntoIterator<Item = f64>) {
        self.within(field, values, 0.0, 1.0);
    }

    pub fn count(&mut self, field: &str, count: usize, most: usize) {
        if !(1..=most).contains(&count) {
            self.fail(field, format!("has {count} values; it takes from 1 to {most}"));
        }
    }

    fn at_most_one(&mut self, given: &[(&str, bool)]) {
        if let Some((second, _)) = given.iter().filter(|(_, is_given)| *is_given).nth(1) {
            let names: Vec<&str> = given.iter().map(|(name, _)| *name).collect();
            self.fail(second, format!("give at most one of {}", names.join(", ")));
        }
    }
}

impl Store {
    pub fn check_all(&self, problems: &mut Vec<Problem>) {
        self.check_settings(problems);
        models::check_weather(&self.rows.weather, problems);
        for &table in Table::ALL {
            (0..self.rows.slot_count(table)).for_each(|slot| self.check_row(table, slot, problems));
        }
    }

    pub fn check_settings(&self, problems: &mut Vec<Problem>) {
        let settings = &self.rows.settings;
        if self.rows.sources.live() == 0 {
            problems.push(Problem::new("sources", "", "", "a network needs at least one source"));
        }
        let mut check = Checker { table: "settings", id: "", problems };
        check.amount("manual_switch_h", [settings.manual_switch_h]);
        check.amount("remote_switch_h", [settings.remote_switch_h]);
        check.amount("momentary_min", [settings.momentary_min]);
        check.amount("patrol_h_per_km", [settings.patrol_h_per_km]);
        check.amount("max_link_delay_ms", [settings.max_link_delay_ms]);
        check.within("step_h", [settings.step_h], limits::SHORTEST_STEP_H, limits::NUMBER);
        self.check_name(&mut check, "fault_weights", Table::Profile, settings.fault_weights.as_ref());
        let weights = self.series(&settings.fault_weights);
        check.need(
            weights.is_none_or(|series| series.mean > 0.0),
            "fault_weights",
            "the weights are all zero",
        );
    }

    /// Checks the row in a slot, if there is one.
    pub fn check_row(&self, table: Table, slot: u32, problems: &mut Vec<Problem>) {
        let rows = &self.rows;
        let Some(id) = rows.id(table, slot) else { return };
        let check = &mut Checker { table: table.name(), id, problems };
        if id.is_empty() {
            check.fail("id", format!("row {} has an empty id", slot + 1));
        }
        match table {
            Table::FailureType => {
                let failure = &rows.types[slot].failure;
                check.need(failure.type_name.is_none(), "type", "a type cannot refer to another type");
                check_failure_numbers(check, failure);
            }
            Table::Profile => self.check_profile(check, &rows.profiles[slot]),
            Table::Source => {
                self.check_failure(check, &rows.sources[slot].failure, 0.0);
                let used = |node| self.graph.branch_ends.any(node) || self.graph.loads.any(node);
                check.need(
                    self.graph.nodes.find(id).is_some_and(used),
                    "node",
                    "no branch ends at this node",
                );
            }
            Table::Branch => {
                let branch = &rows.branches[slot];
                check.amount("length_km", branch.length_km);
                check.need(!branch.from.is_empty(), "from", "is empty");
                check.need(!branch.to.is_empty(), "to", "is empty");
                check.need(
                    branch.from != branch.to,
                    "to",
                    "the branch is a loop: both ends are the same node",
                );
                self.check_failure(check, &branch.failure, branch.length_km.unwrap_or(0.0));
            }
            Table::Node => {
                let node = &rows.nodes[slot];
                check.signed("x", node.x);
                check.signed("y", node.y);
                self.check_node(check, "id", id);
                self.check_failure(check, &node.failure, 0.0);
            }
            Table::Switch => self.check_switch(check, &rows.switches[slot]),
            Table::Load => self.check_load(check, slot),
            Table::Generator => self.check_generator(check, &rows.generators[slot]),
            Table::Battery => {
                self.check_node(check, "node", &rows.batteries[slot].node);
                models::check_battery(check, &rows.batteries[slot]);
            }
            Table::Island => {
                let island = &rows.islands[slot];
                if id == EVERY_SWITCH {
                    check.need(
                        island.method != Method::Microgrid,
                        "method",
                        "a microgrid needs a named switch",
                    );
                } else {
                    self.check_name(check, "switch", Table::Switch, Some(id));
                }
                models::check_island(check, island);
                island
                    .shedding
                    .iter()
                    .for_each(|a| self.check_name(check, "shedding", Table::Load, Some(&a.load)));
            }
        }
    }

    fn check_name(&self, check: &mut Checker, field: &str, table: Table, name: Option<&Id>) {
        if let Some(name) = name.filter(|name| self.slot(table, name).is_none()) {
            check.fail(field, format!("unknown id '{name}': it is not in {}", table.name()));
        }
    }

    fn check_node(&self, check: &mut Checker, field: &str, name: &str) {
        if !self.graph.nodes.find(name).is_some_and(|node| self.graph.is_real(node)) {
            check.fail(field, format!("unknown node '{name}': no branch ends there"));
        }
    }

    fn check_failure(&self, check: &mut Checker, failure: &Failure, length_km: f64) {
        check_failure_numbers(check, failure);
        self.check_name(check, "type", Table::FailureType, failure.type_name.as_ref());
        let data = self.failure(failure, length_km);
        if data.rate > 0.0 && data.repair_h.is_none() {
            check.fail("repair_h", "is needed, because the row can fail");
        }
    }

    fn check_profile(&self, check: &mut Checker, profile: &Profile) {
        let steps = profile.series.values.len();
        profile.check(check, self.rows.settings.step_h);
        if let Some(first) = self.rows.profiles.values().next().filter(|p| p.series.values.len() != steps) {
            let (name, expected) = (&first.name, first.series.values.len());
            let counts = format!("{steps} values here, {expected} in '{name}'");
            let hint = "if their steps differ, give each its own step_h";
            check.fail("values", format!("profiles must have one length: {counts}; {hint}"));
        }
    }

    fn check_switch(&self, check: &mut Checker, switch: &Switch) {
        check.amount("switch_h", switch.switch_h);
        check.amount("capacity_kw", switch.capacity_kw);
        check.amount("link_delay_ms", switch.link_delay_ms);
        self.check_failure(check, &switch.failure, 0.0);
        self.check_name(check, "branch", Table::Branch, Some(&switch.branch));
        if let Some(name) = switch.link.as_ref().filter(|name| links::find(name).is_none()) {
            let known = LINKS.map(|link| link.name).join(", ");
            check.fail("link", format!("unknown technology '{name}'; use one of {known}"));
        }
        if let (Some(at), Some(slot)) = (&switch.at, self.slot(Table::Branch, &switch.branch)) {
            let Branch { id, from, to, .. } = &self.rows.branches[slot];
            if at != from && at != to {
                check.fail(
                    "at",
                    format!("'{at}' is not an end of branch '{id}', which joins '{from}' and '{to}'"),
                );
            }
        }
    }

    fn check_load(&self, check: &mut Checker, slot: u32) {
        let load = &self.rows.loads[slot];
        if !self.graph.is_real(self.graph.load_nodes[slot as usize]) {
            self.check_node(check, "node", &load.node);
        }
        check.amount("customers", [load.customers as f64]);
        check.amount("average_kw", load.average_kw);
        check.amount("peak_kw", load.peak_kw);
        let given = [
            ("profile", load.profile.is_some()),
            ("levels", load.levels.is_some()),
            ("chain", load.chain.is_some()),
        ];
        if given.iter().all(|(_, is_given)| !is_given) {
            return check.need(
                load.average_kw.is_some(),
                "average_kw",
                "is needed without a profile, levels or chain",
            );
        }
        check.at_most_one(&given);
        self.check_name(check, "profile", Table::Profile, load.profile.as_ref());
        models::check_power_model(check, load.levels.as_deref(), load.chain.as_deref());
        let is_flat_zero =
            self.series(&load.profile).is_some_and(|series| series.mean < 1.0 / limits::NUMBER);
        if is_flat_zero && load.average_kw.is_some_and(|kw| kw > 0.0) {
            check.fail("profile", "is zero throughout, so it cannot be scaled to average_kw");
        }
    }

    fn check_generator(&self, check: &mut Checker, unit: &Generator) {
        self.check_node(check, "node", &unit.node);
        self.check_name(check, "profile", Table::Profile, unit.profile.as_ref());
        check.at_most_one(&[
            ("profile", unit.profile.is_some()),
            ("levels", unit.levels.is_some()),
            ("chain", unit.chain.is_some()),
            ("panel", unit.panel.is_some()),
            ("curve", unit.curve.is_some()),
        ]);
        models::check_generator(check, unit);
    }
}

fn check_failure_numbers(check: &mut Checker, failure: &Failure) {
    check.amount("failure_rate", failure.failure_rate);
    check.amount("failure_rate_per_km", failure.failure_rate_per_km);
    check.amount("repair_h", failure.repair_h);
    check.amount("locate_h", failure.locate_h);
}
