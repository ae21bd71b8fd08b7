//! How the chance departures from the trend are correlated in space.
//!
//! If loci vary with covariance S between samples, a distance summed over them errs as a Wishart matrix
//! does: along S's axes k and l, with a variance in proportion to the product of their eigenvalues. The
//! trend gives S but for a nugget on its diagonal, and that is estimated from those variances.

use super::squares::mirror;
use crate::maths::algebra::{Spectrum, centre, factorise, inner, scaled_columns, update};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularUpper};
use faer::linalg::matmul::triangular::matmul;
use faer::linalg::solvers::{Llt, Solve};
use faer::{Accum, Col, Mat, Par, unzip, zip};

/// Finer axes than these are taken as the samples' own noise, and are not mapped.
pub const MOST_AXES: usize = 150;
/// An axis with less than this share of the first one's variance is rounding, as between samples of one site.
const NEGLIGIBLE_VARIANCE: f64 = 1e-9;
/// The nugget is sought among the first axis's variance times e to these powers.
const LOWEST_LOG_NUGGET: f64 = -10.0;
const HIGHEST_LOG_NUGGET: f64 = 3.0;
const LOG_NUGGET_STEP: f64 = 0.05;
const IMPUTATION_STEPS: usize = 25;
/// Imputation ends early once the squared gradient has fallen to this share, which is rounding.
const NEGLIGIBLE_STEEPNESS: f64 = 1e-16;

pub struct Noise {
    /// Samples x axes: the patterns in which the samples vary together, from the broadest down.
    pub axes: Mat<f64>,
    /// What each axis has beyond the nugget.
    pub variances: Vec<f64>,
    pub nugget: f64,
    /// Solves for the effects of the samples.
    effects: Llt<f64>,
}

/// A symmetric matrix M as the axes U see it.
struct Projected {
    diagonal: Col<f64>,
    /// Samples x axes: M U.
    once: Mat<f64>,
    /// Axes x axes: U' M U.
    twice: Mat<f64>,
}

/// Far smaller than the matrix that it is made from.
pub struct Sketch {
    /// As in `Projected`, with each axis scaled by the root of its spatial share.
    once: Mat<f64>,
    twice: Mat<f64>,
    /// This is the diagonal of the weighted matrix.
    diagonal: Col<f64>,
    effects: Col<f64>,
}

impl Sketch {
    /// What the noise's metric adds to the plain product of two centred matrices.
    pub fn product_beyond_plain(&self, other: &Self) -> f64 {
        let of_weighing = inner(&self.twice, &other.twice) - 2.0 * inner(&self.once, &other.once);
        of_weighing - self.diagonal.transpose() * &other.effects
    }
}

impl Noise {
    /// `covariance` and `residuals` are centred.
    pub fn estimate(job: &Job, covariance: Mat<f64>, residuals: &Mat<f64>) -> Result<Self> {
        // One axis is the constant, and the next after the last sets the zero of the variances.
        let most = MOST_AXES.min(covariance.nrows() - 2);
        let Spectrum { values, axes } = Spectrum::leading(job, &covariance, most + 1)?;
        drop(covariance);
        let beyond = values[..most].iter().map(|value| value - values[most]);
        let variances: Vec<f64> = beyond.take_while(|&variance| variance > NEGLIGIBLE_VARIANCE * values[0]).collect();
        // An eigenvector's sign is arbitrary, and seeded results must not depend on it.
        let tilt = Col::from_fn(axes.nrows(), |sample| (sample as f64).sqrt());
        let signs: Vec<f64> = axes.col_iter().map(|axis| (tilt.transpose() * axis).signum()).collect();
        let axes = Mat::from_fn(axes.nrows(), variances.len(), |sample, k| axes[(sample, k)] * signs[k]);
        job.check()?;
        let nugget = likeliest_nugget(&axes, &variances, residuals);

        let shares: Vec<f64> = variances.iter().map(|variance| variance / (variance + nugget)).collect();
        let mut precision = scaled_columns(&axes, &shares) * axes.transpose();
        let mean = 1.0 / axes.nrows() as f64;
        update(&mut precision, |a, b, spatial| {
            let identity = if a == b { 1.0 } else { 0.0 };
            (identity - mean - spatial).powi(2)
        });
        job.check()?;
        Ok(Self { axes, variances, nugget, effects: factorise(precision)? })
    }

    /// The share of each axis's variance that is spatial.
    pub fn spatial_shares(&self) -> Vec<f64> {
        self.variances.iter().map(|variance| variance / (variance + self.nugget)).collect()
    }

    /// The shares that leave the residuals' entries uncorrelated.
    fn whitening_shares(&self) -> Vec<f64> {
        self.spatial_shares().iter().map(|share| 1.0 - (1.0 - share).sqrt()).collect()
    }

    /// The matrix is symmetric.
    fn centre_and_project(&self, matrix: &mut Mat<f64>) -> Projected {
        centre(matrix);
        let once = &*matrix * &self.axes;
        Projected { diagonal: matrix.diagonal().column_vector().to_owned(), twice: self.axes.transpose() * &once, once }
    }

    /// The X for which (I - U S U') M (I - U S U') = M - X U' - U X', where S has the shares on its diagonal.
    fn taken(&self, projected: &Projected, shares: &[f64]) -> Mat<f64> {
        let halved = Mat::from_fn(shares.len(), shares.len(), |k, l| shares[k] * projected.twice[(k, l)] / 2.0);
        scaled_columns(&(&projected.once - &self.axes * halved), shares)
    }

    /// Centres a symmetric matrix, and takes from its rows and columns the given share of each axis.
    fn damp(&self, job: &Job, matrix: &mut Mat<f64>, shares: &[f64]) -> Result<()> {
        let taken = self.taken(&self.centre_and_project(matrix), shares);
        job.check()?;
        for (left, right) in [(&taken, &self.axes), (&self.axes, &taken)] {
            let right = right.transpose();
            matmul(&mut *matrix, TriangularUpper, Accum::Add, left, Rectangular, right, Rectangular, -1.0, Par::Seq);
        }
        mirror(matrix);
        job.check()
    }

    /// Multiplies on both sides by the inverse of the covariance, in units of the nugget.
    fn weigh(&self, job: &Job, matrix: &mut Mat<f64>) -> Result<()> {
        self.damp(job, matrix, &self.spatial_shares())
    }

    /// The same with its square root, which leaves the residuals' entries uncorrelated.
    pub fn whiten(&self, job: &Job, matrix: &mut Mat<f64>) -> Result<()> {
        self.damp(job, matrix, &self.whitening_shares())
    }

    /// The diagonal that `weigh` would leave.
    fn weighed_diagonal(&self, projected: &Projected) -> Col<f64> {
        let taken = self.taken(projected, &self.spatial_shares());
        let mut diagonal = projected.diagonal.clone();
        for (taken, axis) in taken.col_iter().zip(self.axes.col_iter()) {
            zip!(&mut diagonal, taken, axis).for_each(|unzip!(entry, taken, axis)| *entry -= 2.0 * taken * axis);
        }
        diagonal
    }

    /// Takes off what each sample adds to all of its pairs, by generalised least squares.
    pub fn remove_effects(&self, job: &Job, matrix: &mut Mat<f64>) -> Result<()> {
        let projected = self.centre_and_project(matrix);
        self.subtract_effects(matrix, &projected);
        job.check()
    }

    /// From a centred matrix, in which a sample's effect is one entry of the diagonal. Returns the effects.
    fn subtract_effects(&self, matrix: &mut Mat<f64>, projected: &Projected) -> Col<f64> {
        let effects = self.effects.solve(self.weighed_diagonal(projected));
        for sample in 0..matrix.nrows() {
            matrix[(sample, sample)] -= effects[sample];
        }
        centre(matrix);
        effects
    }

    /// What it takes to multiply a symmetric matrix with others, after `remove_effects` and `weigh`.
    pub fn sketch(&self, mut matrix: Mat<f64>) -> Sketch {
        let projected = self.centre_and_project(&mut matrix);
        let diagonal = self.weighed_diagonal(&projected);
        let roots: Vec<f64> = self.spatial_shares().iter().map(|share| share.sqrt()).collect();
        Sketch {
            once: scaled_columns(&projected.once, &roots),
            twice: Mat::from_fn(roots.len(), roots.len(), |k, l| roots[k] * projected.twice[(k, l)] * roots[l]),
            effects: self.effects.solve(&diagonal),
            diagonal,
        }
    }

    /// Axes x axes: a symmetric matrix after `remove_effects` and `whiten`, without its entries within sites.
    pub fn pattern_between_sites(&self, job: &Job, mut matrix: Mat<f64>, sites: &[usize]) -> Result<Mat<f64>> {
        let mut projected = self.centre_and_project(&mut matrix);
        job.check()?;
        let effects = self.subtract_effects(&mut matrix, &projected);
        // The axes are centred, so the effects change the projection by this much.
        let of_effects = effects.as_diagonal() * &self.axes;
        let means: Vec<f64> = of_effects.col_iter().map(|column| column.sum() / sites.len() as f64).collect();
        update(&mut projected.once, |sample, k, entry| entry - of_effects[(sample, k)] + means[k]);
        projected.twice = self.axes.transpose() * &projected.once;

        let shares = self.whitening_shares();
        let taken = self.taken(&projected, &shares).transpose().to_owned();
        let axes = self.axes.transpose().to_owned();
        // Axes x samples: the axes times the whitened entries within sites.
        let mut within = Mat::<f64>::zeros(shares.len(), sites.len());
        for (a, site) in sites.iter().enumerate() {
            job.check()?;
            for b in (0..sites.len()).filter(|&b| sites[b] == *site) {
                let entry =
                    matrix[(b, a)] - taken.col(a).transpose() * axes.col(b) - axes.col(a).transpose() * taken.col(b);
                zip!(within.col_mut(a), axes.col(b)).for_each(|unzip!(sum, axis)| *sum += entry * axis);
            }
        }
        let mut pattern = within * &self.axes;
        update(&mut pattern, |k, l, within| (1.0 - shares[k]) * projected.twice[(k, l)] * (1.0 - shares[l]) - within);
        Ok(pattern)
    }

    /// Moves the residuals of pairs without a value towards what the others imply, by conjugate gradients.
    pub fn impute(&self, job: &Job, residuals: &mut Mat<f64>, is_missing: impl Fn(usize, usize) -> bool) -> Result<()> {
        let weighed_where_free = |matrix: &Mat<f64>| -> Result<Mat<f64>> {
            let mut weighed = matrix.clone();
            self.weigh(job, &mut weighed)?;
            update(&mut weighed, |a, b, entry| if a == b || is_missing(a, b) { entry } else { 0.0 });
            Ok(weighed)
        };
        let mut gradient = weighed_where_free(residuals)?;
        let mut direction = gradient.clone();
        let mut steepness = inner(&gradient, &gradient);
        let flat = NEGLIGIBLE_STEEPNESS * steepness;
        for _ in 0..IMPUTATION_STEPS {
            let change = weighed_where_free(&direction)?;
            let curvature = inner(&direction, &change);
            if steepness <= flat || curvature <= 0.0 {
                break;
            }
            let step = steepness / curvature;
            update(residuals, |a, b, entry| entry - step * direction[(a, b)]);
            update(&mut gradient, |a, b, entry| entry - step * change[(a, b)]);
            let before = steepness;
            steepness = inner(&gradient, &gradient);
            update(&mut direction, |a, b, entry| gradient[(a, b)] + steepness / before * entry);
        }
        Ok(())
    }
}

/// Chooses the nugget by the likelihood of the residuals between different axes. Those of an axis with itself went into
/// the trend.
fn likeliest_nugget(axes: &Mat<f64>, variances: &[f64], residuals: &Mat<f64>) -> f64 {
    let Some(&largest) = variances.first() else { return 1.0 };
    let along = residuals * axes;
    let mut squares = axes.transpose() * &along;
    update(&mut squares, |_, _, entry| entry * entry);
    // The axes that were not kept all have the nugget's variance, so their sums are enough.
    let with_others = Col::from_fn(variances.len(), |k| along.col(k).squared_norm_l2() - squares.col(k).sum());
    let dimensions = (axes.nrows() - 1) as f64;
    let others = dimensions - variances.len() as f64;
    let among_others = residuals.squared_norm_l2() - squares.sum() - 2.0 * with_others.sum();
    let between_others = among_others * (others - 1.0) / (others + 1.0);
    (0..variances.len()).for_each(|k| squares[(k, k)] = 0.0);

    let misfit = |nugget: f64| {
        let weights = Col::from_fn(variances.len(), |k| nugget / (variances[k] + nugget));
        let total = weights.transpose() * (&squares * &weights + &with_others * 2.0) + between_others;
        total.max(f64::MIN_POSITIVE).ln() - 2.0 * weights.iter().map(|weight| weight.ln()).sum::<f64>() / dimensions
    };
    let steps = ((HIGHEST_LOG_NUGGET - LOWEST_LOG_NUGGET) / LOG_NUGGET_STEP).round() as usize;
    let candidates = (0..=steps).map(|step| largest * (LOWEST_LOG_NUGGET + step as f64 * LOG_NUGGET_STEP).exp());
    let scored = candidates.map(|nugget| (misfit(nugget), nugget));
    let (_, likeliest) = scored.min_by(|(a, _), (b, _)| a.total_cmp(b)).expect("there are candidates");
    likeliest
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::maths::permutation::signs;

    const SAMPLES: usize = 30;

    fn symmetric(number: usize) -> Mat<f64> {
        let coins = signs(1, number, SAMPLES * SAMPLES);
        Mat::from_fn(SAMPLES, SAMPLES, |a, b| f64::from(coins[a.max(b) * SAMPLES + a.min(b)]) + (a + b) as f64 / 9.0)
    }

    fn centred(mut matrix: Mat<f64>) -> Mat<f64> {
        centre(&mut matrix);
        matrix
    }

    fn noise() -> Noise {
        let covariance = Mat::from_fn(SAMPLES, SAMPLES, |a, b| (-(a.abs_diff(b) as f64) / 5.0).exp());
        Noise::estimate(&Job::default(), centred(covariance), &centred(symmetric(0))).unwrap()
    }

    #[test]
    fn sketches_give_the_product_of_whole_matrices() {
        let job = Job::default();
        let noise = noise();
        let mut weighed = symmetric(1);
        noise.remove_effects(&job, &mut weighed).unwrap();
        noise.weigh(&job, &mut weighed).unwrap();
        let beyond = noise.sketch(symmetric(2)).product_beyond_plain(&noise.sketch(symmetric(1)));
        let plain = inner(&symmetric(2), &centred(symmetric(1)));
        assert!(beyond.abs() > 1.0 && (plain + beyond - inner(&symmetric(2), &weighed)).abs() < 1e-9);
    }

    #[test]
    fn the_pattern_between_sites_is_that_of_the_whole_matrix() {
        let job = Job::default();
        let noise = noise();
        let sites: Vec<usize> = (0..SAMPLES).map(|sample| sample * sample % 11).collect();
        let mut whitened = symmetric(1);
        noise.remove_effects(&job, &mut whitened).unwrap();
        noise.whiten(&job, &mut whitened).unwrap();
        update(&mut whitened, |a, b, entry| if sites[a] == sites[b] { 0.0 } else { entry });
        let pattern = noise.pattern_between_sites(&job, symmetric(1), &sites).unwrap();
        assert!((pattern - noise.axes.transpose() * whitened * &noise.axes).norm_max() < 1e-10);
    }
}
