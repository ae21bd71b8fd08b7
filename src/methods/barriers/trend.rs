//! What distance alone explains: a positive mix of the terms, and an effect for each sample.

use super::noise::Noise;
use super::products::{Products, among_terms_after};
use super::squares::{add_to, for_each_term, mirror, square};
use crate::data::study::pair_values::PairValues;
use crate::maths::algebra::{centre, factorise, non_negative_weights, update};
use crate::maths::statistics::extremes;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::linalg::solvers::{Llt, Solve};
use faer::{Col, ColRef, Mat};

/// The noise is estimated from the trend, and the trend again with the noise, twice over.
pub const REFITS: usize = 2;
/// A term that sample effects can mimic but for this share of its size is left out.
const SMALLEST_OWN_SHARE: f64 = 1e-3;
/// Residuals below this share of the values' size are rounding, and the ridge of the fit.
const NEGLIGIBLE_RESIDUALS: f64 = 1e-5;
/// Values whose range is below this share of their size are all the same but for rounding.
const NEGLIGIBLE_RANGE: f64 = 1e-12;
/// The covariance always gets some smooth structure, well below what the noise would let one detect,
/// so that there are axes to map along even without any trend.
const LEAST_STRUCTURE: f64 = 0.3;

pub struct Trend {
    /// What a value of 1 in the residuals stands for.
    pub unit: f64,
    /// Centred, without the samples' effects, and imputed for pairs without a value.
    pub residuals: Mat<f64>,
    pub noise: Noise,
    /// Those that could be told from the samples' effects.
    pub terms: Vec<PairValues>,
    pub weights: Vec<f64>,
}

impl Trend {
    /// `None` if the trend leaves nothing.
    pub fn fit(job: &Job, values: &PairValues, terms: Vec<PairValues>) -> Result<Option<Self>> {
        let smooth = terms.last().cloned().expect("there are terms");
        let plain = PlainEffects::new(values)?;
        let terms = plain.distinct_terms(job, terms)?;

        let (low, high) = extremes(values.as_slice().iter().copied());
        let unit = high - low;
        if unit <= NEGLIGIBLE_RANGE * high.abs() {
            return Ok(None);
        }
        let mut residuals = square(values);
        update(&mut residuals, |_, _, value| (value - low) / unit);
        plain.remove(&mut residuals);
        let mut weights = vec![0.0; terms.len()];
        let products = Products::after(job, &terms, &residuals, |matrix| plain.remove(matrix))?;
        refit(job, &terms, &mut weights, &mut residuals, &products)?;
        plain.remove(&mut residuals);
        drop(plain);
        if residuals.norm_max() < NEGLIGIBLE_RESIDUALS {
            return Ok(None);
        }

        let among_centred = among_terms_after(job, &terms, centre)?;
        let has_missing = values.count_present() < values.as_slice().len();
        let mut refit_with_noise = || -> Result<Noise> {
            let samples = values.samples() as f64;
            let mut covariance = covariance_of(&smooth);
            covariance *= LEAST_STRUCTURE * residuals.norm_l2() / samples.sqrt() / covariance.norm_l2();
            for (term, weight) in terms.iter().zip(&weights) {
                add_to(&mut covariance, term, -weight);
            }
            centre(&mut covariance);
            let noise = Noise::estimate(job, covariance, &residuals)?;
            if has_missing {
                noise.impute(job, &mut residuals, |a, b| values.get(a, b).is_nan())?;
            }
            let products = Products::under(job, &noise, &terms, &among_centred, &residuals)?;
            refit(job, &terms, &mut weights, &mut residuals, &products)?;
            noise.remove_effects(job, &mut residuals)?;
            Ok(noise)
        };
        for _ in 1..REFITS {
            refit_with_noise()?;
        }
        let noise = refit_with_noise()?;
        Ok(Some(Self { unit, residuals, noise, terms, weights }))
    }
}

fn covariance_of(variogram: &PairValues) -> Mat<f64> {
    let mut covariance = Mat::zeros(variogram.samples(), variogram.samples());
    add_to(&mut covariance, variogram, -1.0);
    centre(&mut covariance);
    covariance
}

/// Fits the weights anew and updates the residuals.
fn refit(
    job: &Job,
    terms: &[PairValues],
    weights: &mut [f64],
    residuals: &mut Mat<f64>,
    products: &Products,
) -> Result<()> {
    let with_values = &products.with_residuals + &products.among_terms * ColRef::from_slice(weights);
    let fitted = non_negative_weights(&products.among_terms, &with_values.iter().copied().collect::<Vec<_>>())?;
    for ((term, weight), fitted) in terms.iter().zip(weights).zip(fitted) {
        if *weight != fitted {
            add_to(residuals, term, *weight - fitted);
            job.check()?;
        }
        *weight = fitted;
    }
    Ok(())
}

/// The samples' effects by ordinary least squares, over the pairs that have a value.
struct PlainEffects<'a> {
    values: &'a PairValues,
    solver: Llt<f64>,
}

impl<'a> PlainEffects<'a> {
    fn new(values: &'a PairValues) -> Result<Self> {
        let mut links = square(values);
        update(&mut links, |a, b, value| if a == b || value.is_nan() { 0.0 } else { 1.0 });
        for sample in 0..values.samples() {
            links[(sample, sample)] = links.col(sample).sum();
        }
        Ok(Self { values, solver: factorise(links)? })
    }

    /// Leaves 0 on the diagonal and for pairs without a value.
    fn remove(&self, matrix: &mut Mat<f64>) {
        let has_value = |a: usize, b: usize| a < b && !self.values.row(b)[a].is_nan();
        update(matrix, |a, b, entry| if has_value(a, b) { entry } else { 0.0 });
        mirror(matrix);
        let effects = self.solver.solve(Col::from_fn(matrix.nrows(), |sample| matrix.col(sample).sum()));
        update(matrix, |a, b, entry| if has_value(a, b) { entry - effects[a] - effects[b] } else { 0.0 });
        mirror(matrix);
    }

    fn distinct_terms(&self, job: &Job, terms: Vec<PairValues>) -> Result<Vec<PairValues>> {
        let is_distinct = for_each_term(job, &terms, |s| {
            job.check()?;
            let whole = covariance_of(&terms[s]).norm_l2();
            let mut own = square(&terms[s]);
            self.remove(&mut own);
            Ok(own.norm_l2() > SMALLEST_OWN_SHARE * whole)
        })?;
        Ok(terms.into_iter().zip(is_distinct).filter_map(|(term, is_distinct)| is_distinct.then_some(term)).collect())
    }
}
