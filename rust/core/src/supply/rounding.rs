//! Margins that keep rounding from deciding a result.

/// Supply within this share of demand meets it, so that rounding never decides.
pub(crate) const SAME_POWER: f64 = 1e-11;

/// The number of steps that a duration touches; at least one.
pub(crate) fn steps_in(duration_h: f64, step_h: f64) -> usize {
    ((duration_h / step_h - 1e-9).ceil() as usize).max(1)
}
