//! A weather station's record as what a site's units meet: irradiance on the panels, and wind at the hub.

use crate::{Error, Result};
use std::f64::consts::{PI, TAU};

const SOLAR_CONSTANT_W_M2: f64 = 1361.0;
/// The cosine of 85 degrees: a lower sun brightens the sky around it no more than that.
const LOWEST_SUN: f64 = 0.087;
const STEEPEST_DEFAULT_DEG: f64 = 35.0;
pub const ALBEDO: f64 = 0.2;

/// Means over even intervals from a midnight on, in W/m2.
#[derive(serde::Deserialize)]
pub struct SunRecord {
    pub global_w_m2: Vec<f64>,
    pub direct_w_m2: Vec<f64>,
    pub diffuse_w_m2: Vec<f64>,
    /// From 0 on 1 January.
    pub first_day: f64,
    pub interval_h: f64,
}

#[derive(serde::Serialize)]
pub struct OnPanels {
    pub irradiance_w_m2: Vec<f64>,
    pub latitude_deg: f64,
    pub tilt_deg: f64,
    pub azimuth_deg: f64,
}

type Vector = [f64; 3];

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

impl SunRecord {
    /// How far the year has gone in the middle of an interval, in radians.
    fn season(&self, index: usize) -> f64 {
        TAU * (self.first_day + (index as f64 + 0.5) * self.interval_h / 24.0 - 0.5) / 365.0
    }

    /// Towards the sun, along the earth's axis, the meridian of the record's clock, and east of that. Declination and
    /// the equation of time are Spencer's (1971).
    fn sun(&self, index: usize) -> Vector {
        let series = |terms: &[(f64, f64)]| {
            let angles = (0..).map(|multiple| f64::from(multiple) * self.season(index));
            terms.iter().zip(angles).map(|((a, b), angle)| a * angle.cos() + b * angle.sin()).sum::<f64>()
        };
        let declination =
            series(&[(0.006918, 0.0), (-0.399912, 0.070257), (-0.006758, 0.000907), (-0.002697, 0.00148)]);
        let ahead = series(&[(0.0000075, 0.0), (0.001868, -0.032077), (-0.014615, -0.040849)]);
        let hour_angle = TAU * (index as f64 + 0.5) * self.interval_h / 24.0 - PI + ahead;
        [declination.sin(), declination.cos() * hour_angle.cos(), -declination.cos() * hour_angle.sin()]
    }

    /// Straight up, by least squares on `global - diffuse = direct * cos(zenith)`. Files differ in their clocks, and
    /// many do not say where they are from, but this tells both.
    fn zenith(&self) -> Option<Vector> {
        let (mut rows, mut moments) = ([[0.0; 3]; 3], [0.0; 3]);
        for (index, &direct) in self.direct_w_m2.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
            let (beam, level) = (
                self.sun(index).map(|along| along * direct),
                self.global_w_m2[index] - self.diffuse_w_m2[index],
            );
            for axis in 0..3 {
                moments[axis] += beam[axis] * level;
                rows[axis].iter_mut().zip(beam).for_each(|(sum, other)| *sum += beam[axis] * other);
            }
        }
        let inverse = [0, 1, 2].map(|axis| cross(rows[(axis + 1) % 3], rows[(axis + 2) % 3]));
        let up = inverse.map(|row| dot(row, moments) / dot(rows[0], inverse[0]));
        let length = dot(up, up).sqrt();
        (0.85..1.15).contains(&length).then(|| up.map(|along| along / length))
    }

    /// By Hay and Davies (1980). The panels face the equator at the latitude's tilt, up to a limit, unless told.
    pub fn on_panels(&self, tilt_deg: Option<f64>, azimuth_deg: Option<f64>) -> Result<OnPanels> {
        let count = self.global_w_m2.len();
        let is_whole = self.direct_w_m2.len() == count && self.diffuse_w_m2.len() == count;
        let Some(up) = is_whole.then(|| self.zenith()).flatten() else {
            let message = "its global, direct and diffuse irradiance do not tell where the sun stands";
            return Err(Error::argument("file", message));
        };
        let (latitude_deg, meridian) = (up[0].asin().to_degrees(), up[2].atan2(up[1]));
        let tilt_deg = tilt_deg.unwrap_or(latitude_deg.abs().round().min(STEEPEST_DEFAULT_DEG));
        let azimuth_deg = azimuth_deg.unwrap_or(if latitude_deg < 0.0 { 0.0 } else { 180.0 });
        let east = [0.0, -meridian.sin(), meridian.cos()];
        let (north, (slope, flatness)) = (cross(up, east), tilt_deg.to_radians().sin_cos());
        let (eastwards, northwards) = azimuth_deg.to_radians().sin_cos();
        let facing = [0, 1, 2]
            .map(|axis| flatness * up[axis] + slope * (eastwards * east[axis] + northwards * north[axis]));
        let irradiance = |index: usize| {
            let (sun, direct, diffuse) = (self.sun(index), self.direct_w_m2[index], self.diffuse_w_m2[index]);
            let incidence = dot(sun, facing).max(0.0);
            let around_sun =
                (direct / (SOLAR_CONSTANT_W_M2 * (1.0 + 0.033 * self.season(index).cos()))).min(1.0);
            let sky = around_sun * incidence / dot(sun, up).max(LOWEST_SUN)
                + (1.0 - around_sun) * (1.0 + flatness) / 2.0;
            direct * incidence + diffuse * sky + self.global_w_m2[index] * ALBEDO * (1.0 - flatness) / 2.0
        };
        Ok(OnPanels {
            irradiance_w_m2: (0..count).map(irradiance).collect(),
            latitude_deg,
            tilt_deg,
            azimuth_deg,
        })
    }
}

/// By the power law.
pub fn at_hub(speeds_m_s: &[f64], measured_height_m: f64, hub_height_m: f64, shear: f64) -> Vec<f64> {
    let gain = (hub_height_m / measured_height_m).powf(shear);
    speeds_m_s.iter().map(|speed_m_s| speed_m_s * gain).collect()
}
