//! A matrix of distances has zeros on its diagonal and two equal halves. One that was sorted by hand has neither.

use crate::files::formats::metric_file::{Form, MetricFile};
use crate::maths::statistics::{maximum, quantile_unsorted};
use crate::runtime::error::Result;
use crate::runtime::job::Job;

/// Values that differ by less than this share of their size differ only in how they were rounded.
const ROUNDING: f64 = 1e-5;
/// The typical value is the median of an even selection of about this many.
const VALUES_EXAMINED: usize = 10_000;
/// The halves are compared in squares of this side, whose rows stay in the processor's cache.
const BLOCK: usize = 64;

fn typical_value(file: &MetricFile) -> Option<f64> {
    let selection = file.values.iter().step_by(file.values.len() / VALUES_EXAMINED + 1);
    let mut values: Vec<f64> = selection.copied().filter(|value| value.is_finite()).collect();
    (!values.is_empty()).then(|| quantile_unsorted(&mut values, 0.5))
}

/// Tells whether the diagonal is amiss, and warns if so.
pub fn check_diagonal(job: &Job, file: &MetricFile) -> bool {
    let Some(typical) = typical_value(file) else { return false };
    let diagonal = &file.diagonal;
    let non_zero = diagonal.iter().filter(|value| value.abs() > ROUNDING * typical.abs()).count();
    if non_zero == 0 {
        return false;
    }
    if non_zero == diagonal.len() && diagonal.iter().all(|&value| value > typical) {
        job.notice(
            "the matrix is high on its diagonal, which was not used; if high values mean alike, an analysis needs \
             similarity => true",
        );
        return false;
    }
    job.warn(
        format!("the matrix has {non_zero} non-zero cells on its diagonal, of {}, which were not used", diagonal.len()),
        "A sample's distance to itself is 0. Check that the rows and the columns are in the same order, under the right labels.",
    );
    true
}

/// Warns of the pairs whose two cells differ.
pub fn check_halves(job: &Job, file: &MetricFile) -> Result<()> {
    let size = file.ids.len();
    let is_square = file.stretches.len() == size && file.stretches.iter().all(|row| row.len as usize == size);
    if matches!(file.form, Form::Long { .. }) || !is_square {
        return Ok(());
    }
    let mut rows = vec![&[][..]; size];
    for (stretch, values) in file.stretches.iter().zip(file.values.chunks(size)) {
        rows[stretch.from as usize] = values;
    }
    let differ = |a: f64, b: f64| (a - b).abs() > ROUNDING * maximum([a.abs(), b.abs()]);
    let mut unequal = 0;
    for first in (0..size).step_by(BLOCK) {
        job.check()?;
        for (b, row) in rows.iter().enumerate().take(first + BLOCK) {
            unequal += (first.max(b + 1)..size.min(first + BLOCK)).filter(|&a| differ(rows[a][b], row[a])).count();
        }
    }
    if unequal > 0 {
        job.warn(
            format!("the matrix has {unequal} unequal pairs, whose cells above and below the diagonal differ"),
            "A distance is the same both ways, so check the order of the rows. triangle => 'both' averages two directions of a flow, and 'lower' or 'upper' reads one half.",
        );
    }
    Ok(())
}
