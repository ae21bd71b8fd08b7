//! The values of pairs as symmetric matrices.

use crate::data::study::pair_values::PairValues;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::{Mat, RowRef};
use rayon::prelude::*;

/// The symmetric matrix with 0 on its diagonal.
pub fn square(values: &PairValues) -> Mat<f64> {
    let mut matrix = Mat::zeros(values.samples(), values.samples());
    add_to(&mut matrix, values, 1.0);
    matrix
}

pub fn add_to(matrix: &mut Mat<f64>, values: &PairValues, weight: f64) {
    for a in 0..values.samples() {
        for (entry, value) in matrix.col_as_slice_mut(a).iter_mut().zip(values.row(a)) {
            *entry += weight * value;
        }
    }
    mirror(matrix);
}

/// Copies the upper triangle into the lower, in bands that stay in cache.
pub fn mirror(matrix: &mut Mat<f64>) {
    const BAND: usize = 32;
    let size = matrix.nrows();
    for first in (0..size).step_by(BAND) {
        for b in 0..size.min(first + BAND) {
            for a in first.max(b + 1)..size.min(first + BAND) {
                matrix[(a, b)] = matrix[(b, a)];
            }
        }
    }
}

/// Returns what `work` makes of each term's position, for which it takes one square matrix. The caller has claimed the
/// memory for one, and more are worked on side by side as far as there is room.
pub fn for_each_term<T: Send>(
    job: &Job,
    terms: &[PairValues],
    work: impl Fn(usize) -> Result<T> + Sync + Send,
) -> Result<Vec<T>> {
    let bytes = terms.first().map_or(0, |term| term.samples().pow(2) * size_of::<f64>()) as f64;
    let further = ((job.memory_left() / bytes) as usize).min(rayon::current_num_threads() - 1);
    job.claim(further as f64 * bytes, "the terms of the trend")?;
    let least_share = if further + 1 < rayon::current_num_threads() { terms.len().div_ceil(further + 1) } else { 1 };
    let outcomes = (0..terms.len()).into_par_iter().with_min_len(least_share.max(1)).map(work).collect();
    job.release(further as f64 * bytes);
    outcomes
}

/// The sum over pairs of a term times a symmetric matrix.
pub fn overlap(term: &PairValues, matrix: &Mat<f64>) -> f64 {
    let of_row = |a: usize| RowRef::from_slice(term.row(a)) * matrix.col(a).subrows(0, a);
    (0..term.samples()).map(of_row).sum()
}
