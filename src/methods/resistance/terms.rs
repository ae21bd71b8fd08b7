//! The terms of the model, each with a value at every node.

use super::graph::Graph;
use super::newton::Limits;
use crate::maths::statistics::{Moments, extremes};
use faer::linalg::solvers::Solve;
use faer::{Col, ColRef, Mat, Side};

/// One term may make the best cell conduct e to this power times as much as the worst, which is nine million.
const WIDEST_CONTRAST: f64 = 16.0;
/// One step of the search changes that power by at most this.
const LONGEST_STEP: f64 = 3.0;
/// A difference in environment may count as much as this resistance, where that of a link is about 1.
const LARGEST_ENVIRONMENTAL_EFFECT: f64 = 1e4;
const RIDGE: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It adds to log conductance.
    Conductance,
    /// Its squared difference between two samples adds to their resistance.
    Environment,
}

pub struct Term {
    pub role: Role,
    /// Terms of one layer enter the compared models together.
    pub layer: usize,
    pub values: Vec<f64>,
    pub limits: Limits,
}

impl Term {
    pub fn new(role: Role, layer: usize, values: Vec<f64>) -> Self {
        let (low, high) = extremes(values.iter().copied());
        let span = high - low;
        let limits = match role {
            Role::Conductance if span > 0.0 => {
                let limit = WIDEST_CONTRAST / span;
                // A class's effect is counted as it is, and a continuous term's for about a standard deviation.
                let unit = Moments::of(values.iter().copied()).deviation().recip().min(span.recip().max(1.0));
                Limits { low: -limit, high: limit, longest_step: LONGEST_STEP / span, unit }
            }
            Role::Conductance => Limits { low: 0.0, high: 0.0, longest_step: 0.0, unit: 1.0 },
            Role::Environment => {
                let unit = Moments::of(values.iter().copied()).deviation().powi(-2);
                let high = LARGEST_ENVIRONMENTAL_EFFECT * unit;
                Limits { low: 0.0, high, longest_step: high, unit: unit / 10.0 }
            }
        };
        Self { role, layer, values, limits }
    }

    /// The habitat seldom ends just where the layers do, and this term takes up the difference.
    pub fn rim(graph: &Graph) -> Self {
        Self::new(
            Role::Conductance,
            usize::MAX,
            (0..graph.nodes()).map(|node| f64::from(graph.is_on_rim(node))).collect(),
        )
    }

    /// Samples x samples: the squared differences between their cells.
    pub fn squared_differences(&self, graph: &Graph) -> Mat<f64> {
        let at_samples: Vec<f64> = graph.sample_nodes().map(|node| self.values[node]).collect();
        Mat::from_fn(at_samples.len(), at_samples.len(), |a, b| (at_samples[a] - at_samples[b]).powi(2))
    }
}

/// Returns what least squares on a constant and the others leaves of some values.
pub fn residuals(values: &[f64], others: &[&[f64]]) -> Vec<f64> {
    let centred = |values: &[f64]| -> Col<f64> {
        let mean = ColRef::from_slice(values).sum() / values.len() as f64;
        values.iter().map(|value| value - mean).collect()
    };
    let mut left = centred(values);
    let units: Vec<Col<f64>> =
        others.iter().map(|other| centred(other)).map(|other| &other / other.norm_l2()).collect();
    let cosine = |k: usize, l: usize| if k == l { 1.0 + RIDGE } else { units[k].transpose() * &units[l] };
    if let Ok(solver) = Mat::from_fn(units.len(), units.len(), cosine).llt(Side::Lower) {
        let weights = solver.solve(Col::from_fn(units.len(), |k| units[k].transpose() * &left));
        units.iter().zip(weights.iter()).for_each(|(unit, weight)| left -= unit * *weight);
    }
    left.iter().copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn residuals_are_what_the_others_cannot_give() {
        let left = residuals(&[6.0, 6.0, 8.0, 12.0], &[&[0.0, 1.0, 2.0, 3.0]]);
        assert!(left.iter().zip([1.0, -1.0, -1.0, 1.0]).all(|(left, wanted)| (left - wanted).abs() < 1e-9));
        assert_eq!(residuals(&[1.0, 3.0], &[]), [-1.0, 1.0]);
    }
}
