//! Collects what is wrong with one row, or with the arguments of a call.

use crate::error::{Problem, Result, refuse_any};
use crate::limits;

/// The least and the greatest value that a number may have.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub struct Bounds(pub f64, pub f64);

pub(crate) const AMOUNT: Bounds = Bounds(0.0, limits::NUMBER);
pub(crate) const POSITIVE: Bounds = Bounds(1.0 / limits::NUMBER, limits::NUMBER);
pub(crate) const SIGNED: Bounds = Bounds(-limits::NUMBER, limits::NUMBER);
pub(crate) const SHARE: Bounds = Bounds(0.0, 1.0);

impl Bounds {
    /// What is wrong with a value, if anything.
    #[inline]
    pub(crate) fn complaint(self, value: f64) -> Option<String> {
        (!(self.0..=self.1).contains(&value)).then(|| self.rule_broken_by(value))
    }

    #[cold]
    fn rule_broken_by(self, bad: f64) -> String {
        let Self(low, high) = self;
        let rule = match bad {
            _ if !bad.is_finite() => "must be a finite number".into(),
            _ if bad > high => format!("must be at most {}", shown(high)),
            _ if low == 0.0 => "must be zero or more".into(),
            _ if low > 0.0 && low < 1.0 && bad <= 0.0 => "must be above 0".into(),
            _ => format!("must be at least {}", shown(low)),
        };
        format!("{rule}, not {}", shown(bad))
    }
}

pub(crate) fn shown(number: f64) -> String {
    let is_extreme = number.abs() > 1e9 || (number != 0.0 && number.abs() < 1e-6);
    if is_extreme { format!("{number:e}") } else { number.to_string() }
}

pub(crate) struct Checker<'a> {
    pub table: &'static str,
    pub id: &'a str,
    pub problems: &'a mut Vec<Problem>,
}

/// Checks the arguments of a call.
pub(crate) fn checked(check: impl FnOnce(&mut Checker)) -> Result<()> {
    let mut problems = Vec::new();
    check(&mut Checker { table: "", id: "", problems: &mut problems });
    refuse_any(problems)
}

impl Checker<'_> {
    pub fn fail(&mut self, field: &str, message: impl Into<String>) {
        self.problems.push(Problem::new(self.table, self.id, field, message));
    }

    /// Runs `work`, and gives the problems that it finds this row's address.
    #[inline]
    pub fn adopt(&mut self, work: impl FnOnce(&mut Vec<Problem>)) {
        let found_before = self.problems.len();
        work(self.problems);
        for problem in &mut self.problems[found_before..] {
            (problem.table, problem.id) = (self.table.into(), self.id.into());
        }
    }

    pub fn need(&mut self, holds: bool, field: &str, message: &str) {
        if !holds {
            self.fail(field, message);
        }
    }

    /// Reports the first of the values that is out of bounds.
    pub fn within(&mut self, field: &str, values: impl IntoIterator<Item = f64>, bounds: Bounds) {
        if let Some(complaint) = values.into_iter().find_map(|value| bounds.complaint(value)) {
            self.fail(field, complaint);
        }
    }

    pub fn count(&mut self, field: &str, count: usize, most: usize) {
        if !(1..=most).contains(&count) {
            self.fail(field, format!("has {count} values; it takes from 1 to {most}"));
        }
    }

    pub fn at_most_one(&mut self, given: &[(&str, bool)]) {
        if let Some((second, _)) = given.iter().filter(|(_, is_given)| *is_given).nth(1) {
            let names: Vec<&str> = given.iter().map(|(name, _)| *name).collect();
            self.fail(second, format!("give at most one of {}", names.join(", ")));
        }
    }
}

/// The known name that is most like `name`, if their likeness, from 0 to 1, is at least `least`.
pub fn close_match<'a>(name: &str, known: impl IntoIterator<Item = &'a str>, least: f64) -> Option<&'a str> {
    let name: Vec<char> = name.chars().take(100).flat_map(char::to_lowercase).collect();
    let scored =
        known.into_iter().map(|other| (rapidfuzz::fuzz::ratio(name.iter().copied(), other.chars()), other));
    let best = scored.max_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(b.1)))?;
    (best.0 >= least).then_some(best.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn likeness_is_the_share_of_both_names_that_they_have_in_common() {
        let found = |least| close_match("Old_loads", ["nodes", "loads"], least);
        assert_eq!((found(10.0 / 14.0 - 1e-9), found(10.0 / 14.0 + 1e-9)), (Some("loads"), None));
    }
}
