//! The generalised Wishart likelihood of squared distances (McCullagh 2009, Stat. Sin. 19:631).
//!
//! Among contrasts of the samples, the distances imply a covariance T, and the resistances one of K. The model has
//! V = τ K + σ I, and the log-likelihood is -(loci / 2) (tr V⁻¹T + ln det V). So the slope is τ and the intercept 2σ.
//! K is 0 between the samples of one cell, so only a matrix of the cells is diagonalised.

use super::search::least_at;
use super::{Likelihood, Nuisance, Whitened, among};
use crate::maths::algebra::{Spectrum, scaled_columns, update};
use crate::runtime::error::Result;
use faer::{Col, Mat};

/// The ratio σ / τ is sought between the mean variance of K's axes times e to minus and plus this power.
const REACH: i32 = 16;
/// This share of the mean variance keeps V invertible where a constant has made T just singular.
const LEAST_VARIANCE: f64 = 1e-3;

pub struct Wishart {
    /// Samples x axes: they are K's eigenvectors between the cells.
    axes: Mat<f64>,
    variances: Vec<f64>,
    /// It is T along the axes.
    observed: Mat<f64>,
    /// These are the number of contrasts within cells, and T's trace over them.
    within: [f64; 2],
    loci: f64,
}

/// Returns the eigenvalues and vectors of the covariance that squared distances imply, without the constant vector.
/// `roots` are the square roots of how many samples each row stands for.
fn spectrum_of(distances: &Mat<f64>, roots: &Col<f64>) -> Result<Spectrum> {
    let size = distances.nrows();
    let constant = roots / roots.norm_l2();
    let mut covariance = Mat::from_fn(size, size, |a, b| -roots[a] * distances[(a, b)] * roots[b] / 2.0);
    let means = &covariance * &constant;
    // The constant becomes the first axis, since it could otherwise mix with another that has no variance.
    let lifted = constant.transpose() * &means + (2.0 * covariance.norm_l2()).max(f64::MIN_POSITIVE);
    update(&mut covariance, |a, b, entry| {
        entry - constant[a] * means[b] - means[a] * constant[b] + lifted * constant[a] * constant[b]
    });
    let Spectrum { values, axes } = Spectrum::of(covariance.as_ref())?;
    Ok(Spectrum { values: values[1..].to_vec(), axes: axes.subcols(1, size - 1).to_owned() })
}

/// Returns the first sample of each cell, and the position of each sample's cell among those.
fn cells_of(resistances: &Mat<f64>) -> (Vec<usize>, Vec<usize>) {
    let mut firsts: Vec<usize> = Vec::new();
    let cell_of = |sample: usize| {
        firsts.iter().position(|&first| resistances[(first, sample)] == 0.0).unwrap_or_else(|| {
            firsts.push(sample);
            firsts.len() - 1
        })
    };
    let cells = (0..resistances.nrows()).map(cell_of).collect();
    (firsts, cells)
}

/// Returns the least constant that, added to every pair, makes the values squared Euclidean distances (Lingoes 1971,
/// Psychometrika 36:195). Without it the likelihood could rise without end.
pub fn constant_to_add(distances: &Mat<f64>) -> Result<f64> {
    let values = spectrum_of(distances, &Col::ones(distances.nrows()))?.values;
    let usual = values.iter().map(|value| value.abs()).sum::<f64>() / values.len() as f64;
    let least = values[values.len() - 1];
    Ok(if least < -LEAST_VARIANCE * usual { 2.0 * (LEAST_VARIANCE * usual - least) } else { 0.0 })
}

impl Wishart {
    pub fn new(likelihood: &Likelihood, resistances: &Mat<f64>) -> Result<Self> {
        let (firsts, cells) = cells_of(resistances);
        let mut sizes = vec![0.0_f64; firsts.len()];
        cells.iter().for_each(|&cell| sizes[cell] += 1.0);
        let roots: Col<f64> = sizes.iter().map(|size| size.sqrt()).collect();
        let Spectrum { values, axes } = spectrum_of(&among(resistances, &firsts), &roots)?;
        let axes =
            Mat::from_fn(cells.len(), values.len(), |sample, axis| axes[(cells[sample], axis)] / roots[cells[sample]]);
        let distances = &likelihood.distances;
        let observed = axes.transpose() * (distances * &axes) * -0.5;
        let in_own_cell = |a: usize| {
            (0..a).filter(|&b| cells[b] == cells[a]).map(|b| distances[(b, a)]).sum::<f64>() / sizes[cells[a]]
        };
        let within = [(cells.len() - firsts.len()) as f64, (0..cells.len()).map(in_own_cell).sum()];
        Ok(Self {
            variances: values.iter().map(|value| value.max(0.0)).collect(),
            axes,
            observed,
            within,
            loci: likelihood.loci,
        })
    }

    /// Yields the variance in K, the number of contrasts and T's trace for each axis, and then for all within cells.
    fn parts(&self) -> impl Iterator<Item = [f64; 3]> + Clone {
        let of_axes =
            self.variances.iter().enumerate().map(|(axis, &variance)| [variance, 1.0, self.observed[(axis, axis)]]);
        of_axes.chain([[0.0, self.within[0], self.within[1]]])
    }

    pub fn best_nuisance(&self) -> Nuisance {
        let contrasts = self.variances.len() as f64 + self.within[0];
        let usual = self.variances.iter().sum::<f64>() / contrasts;
        let scale_at = |ratio: f64| self.parts().map(|[own, _, seen]| seen / (own + ratio)).sum::<f64>() / contrasts;
        let misfit = |power: f64| {
            let ratio = usual * power.exp();
            let scale = scale_at(ratio);
            let slope =
                self.parts().map(|[own, count, seen]| (count - seen / scale / (own + ratio)) / (own + ratio)).sum();
            (
                contrasts * scale.ln() + self.parts().map(|[own, count, _]| count * (own + ratio).ln()).sum::<f64>(),
                slope,
            )
        };
        let power = least_at(REACH, misfit);
        let ratio = usual * power.exp();
        let scale = scale_at(ratio);
        let slope = if power > f64::from(REACH - 1) { 0.0 } else { scale };
        Nuisance { intercept: 2.0 * scale * ratio, slope, variance: f64::NAN, correlation: f64::NAN }
    }

    fn expected(&self, nuisance: Nuisance) -> impl Iterator<Item = f64> {
        self.variances.iter().map(move |variance| nuisance.slope * variance + nuisance.intercept / 2.0)
    }

    pub fn value(&self, nuisance: Nuisance) -> f64 {
        let of_part = |[own, count, seen]: [f64; 3]| {
            let expected = nuisance.slope * own + nuisance.intercept / 2.0;
            seen / expected + count * expected.ln()
        };
        -self.loci / 2.0 * self.parts().map(of_part).sum::<f64>()
    }

    /// Returns the matrix of samples x axes that whitens a vector, and the whitened T less the identity.
    pub fn whitening(&self, nuisance: Nuisance) -> (Mat<f64>, Mat<f64>) {
        let scales: Vec<f64> = self.expected(nuisance).map(|expected| expected.sqrt().recip()).collect();
        let excess = |k: usize, l: usize| scales[k] * self.observed[(k, l)] * scales[l] - f64::from(k == l);
        (scaled_columns(&self.axes, &scales), Mat::from_fn(scales.len(), scales.len(), excess))
    }

    /// Samples x samples: the derivative of the log-likelihood with respect to K.
    pub fn slope(&self, nuisance: Nuisance) -> Mat<f64> {
        let (whitener, excess) = self.whitening(nuisance);
        &whitener * excess * whitener.transpose() * (self.loci * nuisance.slope / 2.0)
    }

    pub(super) fn whitened(&self, nuisance: Nuisance, derivatives: &[Mat<f64>]) -> Whitened {
        let (whitener, excess) = self.whitening(nuisance);
        let count = self.variances.len();
        let weight = (self.loci / 2.0).sqrt();
        // The last entry stands for all contrasts within cells, which tell only of σ.
        let flattened = |matrix: &Mat<f64>, factor: f64| {
            let entries = (0..count).flat_map(|column| matrix.col_as_slice(column));
            entries.map(|entry| factor * weight * entry).chain([0.0]).collect()
        };
        let on_diagonal = |of_variance: fn(f64) -> f64| {
            let mut flat = Col::zeros(count * count + 1);
            self.expected(nuisance)
                .enumerate()
                .for_each(|(axis, expected)| flat[axis * (count + 1)] = of_variance(expected));
            flat[count * count] = self.within[0].sqrt() * of_variance(nuisance.intercept / 2.0);
            flat
        };
        let effect = |derivative| flattened(&(whitener.transpose() * (derivative * &whitener)), -nuisance.slope / 2.0);
        Whitened {
            residuals: flattened(&excess, 1.0),
            effects: derivatives.iter().map(effect).collect(),
            nuisance: vec![on_diagonal(|_| 1.0), on_diagonal(f64::recip)],
        }
    }
}
