//! The arithmetic of Atwa and El-Saadany's wind forecast (2009, section II). The caller brings the optimizer.

use crate::check::checked;
use crate::{Result, normal};

/// The twelve classes of the paper's Table I.
pub const CLASS_EDGES_M_S: [f64; 13] =
    [0.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0, 14.0, 25.0];

/// The share of the speeds in each class. Gaps (NaN) and speeds above the last class are left out.
pub fn class_shares(speeds_m_s: &[f64]) -> Vec<f64> {
    let mut counts = vec![0.0; 12];
    for speed in speeds_m_s.iter().filter(|speed| (0.0..=CLASS_EDGES_M_S[12]).contains(speed)) {
        counts[CLASS_EDGES_M_S[1..12].partition_point(|edge| edge <= speed)] += 1.0;
    }
    let total = counts.iter().sum::<f64>().max(1.0);
    counts.into_iter().map(|count| count / total).collect()
}

/// The squared error of the grey predictors of one month (equations 8 to 11), and its gradient.
///
/// `history` is by year, then class. `unknowns` holds each class's forecast, then each class's `a`. Equations 10
/// and 12 make a class's yearly values a geometric series with ratio `exp(-a)`, so the forecast can stand in for
/// `b`; equation 13 and the ban on negative hours are then linear.
pub fn grey_error(history: &[Vec<f64>], unknowns: &[f64]) -> Result<(f64, Vec<f64>)> {
    let classes = unknowns.len() / 2;
    checked(|check| {
        check.need(
            history.iter().all(|year| year.len() == classes),
            "history",
            "needs one value for each class",
        )
    })?;
    let (mut error, mut gradient) = (0.0, vec![0.0; unknowns.len()]);
    for class in 0..classes {
        let (forecast, decay) = (unknowns[class], unknowns[classes + class]);
        // The accumulated series starts at the first year's own value, which so drops out.
        let (mut residual, mut by_forecast, mut by_decay) = (0.0, 0.0, 0.0);
        for (year, observed) in history.iter().enumerate().skip(1) {
            let years_back = (history.len() - year) as f64;
            let growth = (decay * years_back).exp();
            residual += forecast * growth - observed[class];
            by_forecast += growth;
            by_decay += forecast * growth * years_back;
            error += residual * residual;
            gradient[class] += 2.0 * residual * by_forecast;
            gradient[classes + class] += 2.0 * residual * by_decay;
        }
    }
    Ok((error, gradient))
}

/// The share of each class under a Weibull distribution fitted by maximum likelihood. Calm hours, which a
/// Weibull distribution cannot give, keep their observed share.
pub fn weibull_class_shares(speeds_m_s: &[f64]) -> Vec<f64> {
    let logs: Vec<f64> = speeds_m_s
        .iter()
        .filter(|speed| **speed > 0.0 && speed.is_finite())
        .map(|speed| speed.ln())
        .collect();
    if logs.is_empty() {
        return class_shares(speeds_m_s);
    }
    let count = logs.len() as f64;
    let mean_log = logs.iter().sum::<f64>() / count;
    let moments = |shape: f64| {
        logs.iter()
            .map(|log| (log - mean_log, (shape * (log - mean_log)).exp()))
            .fold((0.0, 0.0), |sum, (log, power)| (sum.0 + power, sum.1 + power * log))
    };
    let (mut low, mut high) = (0.1, 50.0);
    for _ in 0..50 {
        let shape = 0.5 * (low + high);
        let (sum, weighted) = moments(shape);
        *if weighted / sum > 1.0 / shape { &mut high } else { &mut low } = shape;
    }
    let scale_m_s = mean_log.exp() * (moments(low).0 / count).powf(1.0 / low);
    let faster = |speed_m_s: f64| count * (-(speed_m_s / scale_m_s).powf(low)).exp();
    let mut counts: Vec<f64> =
        CLASS_EDGES_M_S.windows(2).map(|edges| faster(edges[0]) - faster(edges[1])).collect();
    counts[0] += speeds_m_s.iter().filter(|&&speed| speed == 0.0).count() as f64;
    crate::network::stationary::normalized(&counts)
}

/// The correlation of the normal scores of hours that follow each other, from 0 to 0.99. `hours` rise, and may have
/// gaps. Equal speeds share their mean rank.
pub fn persistence(hours: &[i64], speeds_m_s: &[f64]) -> f64 {
    let count = hours.len().min(speeds_m_s.len());
    let (mut order, mut scores, mut slower) = (Vec::from_iter(0..count), vec![0.0; count], 0);
    order.sort_by(|&a, &b| speeds_m_s[a].total_cmp(&speeds_m_s[b]));
    for equal in order.chunk_by(|&a, &b| speeds_m_s[a] == speeds_m_s[b]) {
        let score = normal::score((slower as f64 + 0.5 * equal.len() as f64) / count as f64);
        equal.iter().for_each(|&index| scores[index] = score);
        slower += equal.len();
    }
    let pairs = || {
        (1..count)
            .filter(|&index| hours[index] - 1 == hours[index - 1])
            .map(|index| (scores[index - 1], scores[index]))
    };
    let mean = |of: &dyn Fn((f64, f64)) -> f64| pairs().map(of).sum::<f64>() / pairs().count() as f64;
    let (before, after) = (mean(&|pair| pair.0), mean(&|pair| pair.1));
    let spread = mean(&|pair| (pair.0 - before).powi(2)) * mean(&|pair| (pair.1 - after).powi(2));
    let correlation = mean(&|pair| (pair.0 - before) * (pair.1 - after)) / spread.sqrt();
    if correlation > 0.0 { correlation.min(0.99) } else { 0.0 }
}

/// The summed absolute error of forecast hours, as a share of the actual hours.
pub fn absolute_error(forecast_h: &[f64], actual_h: &[f64]) -> f64 {
    forecast_h.iter().zip(actual_h).map(|(forecast, actual)| (forecast - actual).abs()).sum::<f64>()
        / actual_h.iter().sum::<f64>()
}
