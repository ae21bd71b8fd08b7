//! The numbers of a matrix whose rows have been placed.

use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::ambiguous;
use crate::formats::metric::{MetricFile, Triangle};
use crate::formats::number::{DecimalMark, is_dash, is_significance};
use crate::formats::table::Table;
use crate::job::Job;
use std::ops::RangeInclusive;

pub struct Body {
    pub lines: RangeInclusive<usize>,
    /// The columns of labels.
    pub skip: usize,
    pub mark: DecimalMark,
    pub triangle: Option<Triangle>,
}

impl Body {
    pub fn fill(mut self, job: &Job, table: &Table, file: &mut MetricFile) -> Result<()> {
        let count: usize = file.stretches.iter().map(|stretch| stretch.len as usize).sum();
        job.claim(8.0 * count as f64, "the matrix")?;
        file.values.reserve_exact(count);
        let (first_line, last_line) = (*self.lines.start(), *self.lines.end());
        let wanted = self.triangle.unwrap_or(Triangle::Both);
        let mut stretches = file.stretches.iter();
        table.for_each_until(
            first_line - 1,
            |row| row.line > last_line,
            |row| {
                let stretch = stretches.next().expect("each row was placed");
                let fields = row.iter().skip(self.skip).take(stretch.len as usize);
                // The first pass could not yet tell these fields from labels.
                let unseen = if row.line == first_line { usize::MAX } else { 1 };
                fields.clone().take(unseen).for_each(|field| self.mark.note(field));
                for (column, field) in (stretch.first_to..).zip(fields) {
                    let value =
                        if wanted.holds(stretch.from, column) { self.value(field, row.line)? } else { f64::NAN };
                    file.values.push(value);
                }
                Ok(())
            },
        )?;
        match self.triangle {
            None => drop_zero_triangle(job, file),
            Some(_) if file.pairs().next().is_none() => {
                return Kind::BadArgument.fail("that triangle of the matrix is empty", "Leave out triangle.");
            }
            Some(_) => {}
        }
        Ok(())
    }

    #[inline]
    fn value(&self, field: &str, line: usize) -> Result<f64> {
        self.mark.parse(field, line, "a value").or_else(|error| match field {
            _ if is_dash(field) => Ok(f64::NAN),
            _ if is_significance(field) && self.triangle.is_none() => Err(shows_tests(field, line)),
            _ => Err(error),
        })
    }
}

fn shows_tests(field: &str, line: usize) -> Error {
    ambiguous(
        line,
        format!("expected a value, found \"{}\": one triangle of the matrix may show tests", excerpt(field)),
        "Tell mapi_import which holds the values, with triangle => 'lower' or 'upper'.",
    )
}

/// PLINK's `square0` and many scripts fill the unused triangle with zeros, which would halve every value.
fn drop_zero_triangle(job: &Job, file: &mut MetricFile) {
    let size = file.ids.len();
    if size < 3
        || file.values.len() != size * size
        || file.stretches.iter().zip(0..).any(|(stretch, at)| stretch.from != at)
    {
        return;
    }
    let triangle = |upper: bool| {
        (0..size).flat_map(
            move |row| if upper { row * size + row + 1..(row + 1) * size } else { row * size..row * size + row },
        )
    };
    let is_zero = |upper: bool| triangle(upper).all(|at| file.values[at] == 0.0);
    let has_values = |upper: bool| triangle(upper).any(|at| file.values[at].abs() > 0.0);
    if let Some(upper) = [true, false].into_iter().find(|&upper| is_zero(upper) && has_values(!upper)) {
        job.notice(format!(
            "the {} triangle of the matrix is all zeros, so only the other was read",
            if upper { "upper" } else { "lower" }
        ));
        triangle(upper).for_each(|at| file.values[at] = f64::NAN);
    }
}
