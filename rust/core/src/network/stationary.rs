//! The stationary distribution of a given chain (Conti et al. 2016, equation 12).

pub(crate) fn normalized(weights: &[f64]) -> Vec<f64> {
    let sum: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / sum).collect()
}

/// The states that can be reached from `start` in any number of steps, along `is_edge`.
fn reachable(count: usize, start: usize, is_edge: impl Fn(usize, usize) -> bool) -> Vec<bool> {
    let mut seen = vec![false; count];
    let mut pending = vec![start];
    seen[start] = true;
    while let Some(from) = pending.pop() {
        for (to, seen) in seen.iter_mut().enumerate() {
            if !*seen && is_edge(from, to) {
                *seen = true;
                pending.push(to);
            }
        }
    }
    seen
}

/// The one closed class of states, if there is just one.
fn closed_class(transition: &[Vec<f64>]) -> Option<Vec<usize>> {
    let count = transition.len();
    // The last state to start a backward search of its own lies in a closed class.
    let (mut leads_to_earlier, mut last) = (vec![false; count], 0);
    for state in 0..count {
        if !leads_to_earlier[state] {
            last = state;
            let found =
                reachable(count, state, |to, from| !leads_to_earlier[from] && transition[from][to] > 0.0);
            leads_to_earlier.iter_mut().zip(found).for_each(|(old, new)| *old |= new);
        }
    }
    let all_lead_there =
        reachable(count, last, |to, from| transition[from][to] > 0.0).iter().all(|&leads| leads);
    let class = reachable(count, last, |from, to| transition[from][to] > 0.0);
    all_lead_there.then(|| (0..count).filter(|&state| class[state]).collect())
}

/// `None` if the matrix is malformed or has several closed classes. Rows are rescaled to sum to 1.
///
/// Uses the elimination of Grassmann, Taksar and Heyman, which never subtracts and so stays accurate for
/// very unequal probabilities.
pub(crate) fn stationary(transition: &[Vec<f64>]) -> Option<Vec<f64>> {
    let count = transition.len();
    if !(1..=crate::limits::CHAIN_STATES).contains(&count) || transition.iter().any(|row| row.len() != count)
    {
        return None;
    }
    let class = closed_class(transition)?;
    let within =
        |&from: &usize| normalized(&class.iter().map(|&to| transition[from][to]).collect::<Vec<_>>());
    let mut matrix: Vec<Vec<f64>> = class.iter().map(within).collect();
    for last in (1..class.len()).rev() {
        let (rest, tail) = matrix.split_at_mut(last);
        let leaving = &tail[0][..last];
        let leaving_sum = leaving.iter().sum::<f64>().max(1e-150);
        for row in rest {
            row[last] /= leaving_sum;
            let through = row[last];
            row.iter_mut().zip(leaving).for_each(|(entry, onward)| *entry += through * onward);
        }
    }
    let mut weights = vec![1.0];
    for state in 1..class.len() {
        weights.push(weights.iter().zip(&matrix).map(|(weight, row)| weight * row[state]).sum());
        weights = normalized(&weights);
    }
    let mut all = vec![0.0; count];
    class.iter().zip(weights).for_each(|(&state, weight)| all[state] = weight);
    Some(all)
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus as Random;

    /// Steps a chain that stays put half of the time, which settles even if the given one is periodic.
    fn settled(matrix: &[Vec<f64>], start: usize) -> Vec<f64> {
        let step = |now: Vec<f64>, _| {
            (0..now.len())
                .map(|to| 0.5 * (now[to] + now.iter().zip(matrix).map(|(p, row)| p * row[to]).sum::<f64>()))
                .collect()
        };
        (0..1500).fold((0..matrix.len()).map(|state| f64::from(state == start)).collect(), step)
    }

    #[test]
    fn it_is_where_the_chain_settles_if_that_is_one_place() {
        let mut refused = 0;
        for seed in 0..60 {
            let (random, count) = (&mut Random::seed_from_u64(seed), 1 + seed as usize % 5);
            let row = |_| {
                let mut weights = vec![0.0; count];
                for _ in 0..random.random_range(1..=2) {
                    weights[random.random_range(0..count)] += random.random_range(0.5..1.0);
                }
                normalized(&weights)
            };
            let matrix: Vec<Vec<f64>> = (0..count).map(row).collect();
            let ends: Vec<Vec<f64>> = (0..count).map(|start| settled(&matrix, start)).collect();
            let all_end_at =
                |at: &[f64]| ends.iter().all(|end| end.iter().zip(at).all(|(a, b)| (a - b).abs() < 1e-9));
            let found = stationary(&matrix);
            refused += usize::from(found.is_none());
            assert!(found.map_or(!all_end_at(&ends[0]), |found| all_end_at(&found)), "{matrix:?}");
        }
        assert!((1..30).contains(&refused));
    }

    #[test]
    fn a_very_rare_state_keeps_its_digits() {
        let found = stationary(&[vec![1.0, 1e-30], vec![0.5, 0.5]]).unwrap();
        assert!((found[1] / 2e-30 - 1.0).abs() < 1e-14);
    }
}
