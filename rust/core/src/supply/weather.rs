//! The output that is drawn anew at each step: sun, wind and `levels` (Lauzon 2023, section 4.2.2).

use super::outdoors::speed_distribution;
use super::{Shape, Spread};
use crate::network::{Solar, Weather, Wind};

/// The outputs at the two ends of a range, in kW, and its probability.
type Piece = (f64, f64, f64);

fn sun_pieces(units: &[(&Shape, f64)], solar: &Solar, count: usize) -> Vec<Piece> {
    let output_kw = |share| units.iter().map(|(shape, size)| size * shape.in_sun(share, solar)).sum::<f64>();
    let edges: Vec<(f64, f64)> = solar.edges(count).map(|(share, below)| (output_kw(share), below)).collect();
    edges.windows(2).map(|pair| (pair[0].0, pair[1].0, (pair[1].1 - pair[0].1).max(0.0))).collect()
}

fn wind_pieces(units: &[(&Shape, f64)], wind: &Wind, count: usize) -> Vec<Piece> {
    let output_kw =
        |speed_m_s: f64| units.iter().map(|(shape, size)| size * shape.in_wind(speed_m_s)).sum::<f64>();
    let mut speeds = vec![0.0];
    for (shape, _) in units {
        if let Shape::Wind(curve) = shape {
            let span_m_s = curve.rated_m_s - curve.cut_in_m_s;
            let steps = (count / units.len()).max(32);
            speeds.extend((0..steps).map(|step| curve.cut_in_m_s + span_m_s * step as f64 / steps as f64));
            speeds.extend([curve.rated_m_s, curve.cut_out_m_s]);
        }
    }
    speeds.extend(wind.edges_m_s.iter().flatten());
    speeds.sort_by(f64::total_cmp);
    speeds.dedup();
    let slower_than = speed_distribution(wind);
    let below: Vec<f64> = speeds.iter().map(|&speed| slower_than(speed)).collect();
    let mut pieces = vec![(0.0, 0.0, (1.0 - below[below.len() - 1]).max(0.0))];
    for (speed, below) in speeds.windows(2).zip(below.windows(2)) {
        // Output drops just above cut-out, and must be exactly level from rated speed on.
        let is_level = output_kw(0.5 * (speed[0] + speed[1])) == output_kw(speed[1]);
        let from_kw = output_kw(if is_level { speed[1] } else { speed[0].next_up() });
        pieces.push((from_kw, output_kw(speed[1]), below[1] - below[0]));
    }
    pieces
}

/// The summed output of the random shapes among `units`, by night and by day, in about `cells` cells.
pub(crate) fn random_output(units: &[(&Shape, f64)], weather: &Weather, cells: usize) -> [Spread; 2] {
    let select = |keep: fn(&Shape) -> bool| -> Vec<(&Shape, f64)> {
        units.iter().copied().filter(|&(shape, size)| size > 0.0 && keep(shape)).collect()
    };
    let (in_sun, in_wind) = (select(|s| matches!(s, Shape::Sun(_))), select(|s| matches!(s, Shape::Wind(_))));
    let sun = weather
        .solar
        .as_ref()
        .filter(|_| !in_sun.is_empty())
        .map(|solar| sun_pieces(&in_sun, solar, cells / 4));
    let wind = weather
        .wind
        .as_ref()
        .filter(|_| !in_wind.is_empty())
        .map(|wind| wind_pieces(&in_wind, wind, cells / 4));
    let levels: Vec<_> = select(|s| matches!(s, Shape::Levels(_)))
        .iter()
        .filter_map(|(s, size)| s.distribution(*size))
        .collect();

    let highest = |pieces: &Vec<Piece>| pieces.iter().map(|piece| piece.0.max(piece.1)).fold(0.0, f64::max);
    let levels_kw: f64 = levels.iter().filter_map(|levels| levels.atoms.last()).map(|atom| atom.0).sum();
    let cell_kw = (sun.iter().chain(&wind).map(highest).sum::<f64>() + levels_kw).max(1e-9) / cells as f64;
    let night = wind.unwrap_or_else(|| vec![(0.0, 0.0, 1.0)]);
    let night = levels
        .into_iter()
        .fold(Spread::of_pieces(&night, cell_kw), |sum, levels| sum.plus(&Spread::of_atoms(levels, cell_kw)));
    let day = sun.map_or_else(|| night.clone(), |pieces| night.plus(&Spread::of_pieces(&pieces, cell_kw)));
    [night, day]
}
