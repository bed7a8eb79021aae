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
