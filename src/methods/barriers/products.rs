//! The products of the trend's terms with each other and with the residuals, from which their weights are fitted.

use super::noise::{Noise, Sketch};
use super::squares::{for_each_term, overlap, square};
use crate::data::study::pair_values::PairValues;
use crate::maths::algebra::centre;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::{Col, Mat};
use rayon::prelude::*;

/// Each is a sum over pairs, and so half of that over a whole matrix.
pub struct Products {
    pub among_terms: Mat<f64>,
    pub with_residuals: Col<f64>,
}

impl Products {
    /// The plain product of one matrix with the other after `project`.
    pub fn after(
        job: &Job,
        terms: &[PairValues],
        residuals: &Mat<f64>,
        project: impl Fn(&mut Mat<f64>) + Sync,
    ) -> Result<Self> {
        Ok(Self {
            among_terms: among_terms_after(job, terms, &project)?,
            with_residuals: overlaps_after(job, terms, residuals.clone(), &project)?,
        })
    }

    /// By generalised least squares, beside an effect for each sample. `among_centred` has the terms' products
    /// after centring alone.
    pub fn under(
        job: &Job,
        noise: &Noise,
        terms: &[PairValues],
        among_centred: &Mat<f64>,
        residuals: &Mat<f64>,
    ) -> Result<Self> {
        let sketches = for_each_term(job, terms, |s| job.advance(1).map(|()| noise.sketch(square(&terms[s]))))?;
        let product = |plain: f64, a: &Sketch, b: &Sketch| plain + a.product_beyond_plain(b) / 2.0;
        let with_earlier = |s: usize| {
            job.check()?;
            Ok((0..=s).map(|t| product(among_centred[(s, t)], &sketches[s], &sketches[t])).collect())
        };
        let rows: Vec<Vec<f64>> = (0..terms.len()).into_par_iter().map(with_earlier).collect::<Result<_>>()?;

        let mut centred = residuals.clone();
        centre(&mut centred);
        let plain: Vec<f64> = terms.iter().map(|term| overlap(term, &centred)).collect();
        let of_residuals = noise.sketch(centred);
        job.advance(1)?;
        Ok(Self {
            among_terms: Mat::from_fn(terms.len(), terms.len(), |s, t| rows[s.max(t)][s.min(t)]),
            with_residuals: Col::from_fn(terms.len(), |s| product(plain[s], &sketches[s], &of_residuals)),
        })
    }
}

/// The `among_terms` of `Products::after`, alone.
pub fn among_terms_after(job: &Job, terms: &[PairValues], project: impl Fn(&mut Mat<f64>) + Sync) -> Result<Mat<f64>> {
    let with_earlier = |s: usize| overlaps_after(job, &terms[..=s], square(&terms[s]), &project);
    let rows = for_each_term(job, terms, with_earlier)?;
    Ok(Mat::from_fn(terms.len(), terms.len(), |s, t| rows[s.max(t)][s.min(t)]))
}

fn overlaps_after(
    job: &Job,
    terms: &[PairValues],
    mut matrix: Mat<f64>,
    project: impl Fn(&mut Mat<f64>),
) -> Result<Col<f64>> {
    project(&mut matrix);
    job.advance(1)?;
    Ok(terms.iter().map(|term| overlap(term, &matrix)).collect())
}
