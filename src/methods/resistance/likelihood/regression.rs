//! The regression of genetic distance on resistance, where two pairs that share a sample have the correlation ρ (MLPE;
//! Clarke et al. 2002, J. Agric. Biol. Environ. Stat. 7:361). Least squares has ρ = 0.
//!
//! The errors' correlation matrix has three eigenvalues: 1 + (2n - 4) ρ for the mean, 1 + (n - 4) ρ for the samples'
//! effects, and 1 - 2ρ for the rest. So each matrix is split into those three parts once.

use super::search::least_at;
use super::{Nuisance, Whitened};
use crate::maths::pairs::pair_count;
use faer::{Col, Mat};

/// The logit of 2ρ is sought between minus and plus this.
const REACH: i32 = 20;

/// The last two parts have an entry for each pair.
struct Parts {
    mean: f64,
    of_samples: Col<f64>,
    rest: Col<f64>,
}

impl Parts {
    fn of(matrix: &Mat<f64>) -> Self {
        let size = matrix.nrows();
        let mean = matrix.sum() / (size * (size - 1)) as f64;
        let effects: Vec<f64> =
            matrix.col_iter().map(|column| (column.sum() - (size - 1) as f64 * mean) / (size - 2) as f64).collect();
        let of_pairs =
            |entry: &dyn Fn(usize, usize) -> f64| (0..size).flat_map(|a| (0..a).map(move |b| entry(a, b))).collect();
        Self {
            mean,
            of_samples: of_pairs(&|a, b| effects[a] + effects[b]),
            rest: of_pairs(&|a, b| matrix[(b, a)] - mean - effects[a] - effects[b]),
        }
    }

    fn products(&self, other: &Self) -> [f64; 2] {
        [self.of_samples.transpose() * &other.of_samples, self.rest.transpose() * &other.rest]
    }
}

pub struct Regression {
    samples: f64,
    pairs: f64,
    distances: Parts,
    resistances: Parts,
    /// These are the products of the distances with themselves, with the resistances, and of those with themselves.
    products: [[f64; 2]; 3],
}

impl Regression {
    pub fn new(distances: &Mat<f64>, resistances: &Mat<f64>) -> Self {
        let samples = distances.nrows();
        let (distances, resistances) = (Parts::of(distances), Parts::of(resistances));
        let products =
            [distances.products(&distances), distances.products(&resistances), resistances.products(&resistances)];
        Self { samples: samples as f64, pairs: pair_count(samples) as f64, distances, resistances, products }
    }

    /// Returns each eigenvalue with how often it occurs and its derivative with respect to ρ.
    fn eigenvalues(&self, correlation: f64) -> [[f64; 3]; 3] {
        let samples = self.samples;
        let kinds = [(1.0, 2.0 * samples - 4.0), (samples - 1.0, samples - 4.0), (self.pairs - samples, -2.0)];
        kinds.map(|(count, rate)| [1.0 + rate * correlation, count, rate])
    }

    /// Returns the sums of the squared residuals in the three parts.
    fn squares(&self, intercept: f64, slope: f64) -> [f64; 3] {
        let [own, both, of_resistances] = self.products;
        let of_part = |part: usize| {
            (own[part] - 2.0 * slope * both[part] + slope * slope * of_resistances[part]).max(f64::EPSILON * own[part])
        };
        [self.pairs * (self.distances.mean - intercept - slope * self.resistances.mean).powi(2), of_part(0), of_part(1)]
    }

    fn given(&self, correlation: f64) -> Nuisance {
        let [_, [first, ..], [second, ..]] = self.eigenvalues(correlation);
        let [_, both, of_resistances] = self.products.map(|[of_samples, rest]| of_samples / first + rest / second);
        let slope = (both / of_resistances).max(0.0);
        let intercept = self.distances.mean - slope * self.resistances.mean;
        let [_, of_samples, rest] = self.squares(intercept, slope);
        Nuisance { intercept, slope, variance: (of_samples / first + rest / second) / self.pairs, correlation }
    }

    pub fn best_nuisance(&self, is_correlated: bool) -> Nuisance {
        let at = |logit: f64| self.given(0.5 / (1.0 + (-logit).exp()));
        let misfit = |logit: f64| {
            let nuisance = at(logit);
            let parts = self
                .eigenvalues(nuisance.correlation)
                .into_iter()
                .zip(self.squares(nuisance.intercept, nuisance.slope));
            let slope = parts
                .map(|([value, count, rate], squares)| rate / value * (count - squares / value / nuisance.variance));
            (-self.value(nuisance), slope.sum())
        };
        if is_correlated { at(least_at(REACH, misfit)) } else { self.given(0.0) }
    }

    pub fn value(&self, Nuisance { intercept, slope, variance, correlation }: Nuisance) -> f64 {
        let parts = self.eigenvalues(correlation).into_iter().zip(self.squares(intercept, slope));
        -parts
            .map(|([value, count, _], squares)| count * (value * variance).ln() + squares / (value * variance))
            .sum::<f64>()
            / 2.0
    }

    pub(super) fn whitened(&self, nuisance: Nuisance, derivatives: &[Mat<f64>]) -> Whitened {
        let [_, first, second] =
            self.eigenvalues(nuisance.correlation).map(|[value, ..]| (value * nuisance.variance).sqrt());
        let whiten = |parts: &Parts| &parts.of_samples / first + &parts.rest / second;
        let resistances = whiten(&self.resistances);
        Whitened {
            residuals: whiten(&self.distances) - &resistances * nuisance.slope,
            effects: derivatives.iter().map(|derivative| whiten(&Parts::of(derivative)) * nuisance.slope).collect(),
            nuisance: vec![resistances],
        }
    }
}
