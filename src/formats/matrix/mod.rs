//! Square and triangular matrices, with or without labels and diagonal.

mod labels;
mod layout;

use super::malformed;
use super::metric::{MetricFile, Stretch};
use super::number::{DecimalMark, is_missing};
use super::table::Table;
use crate::error::Result;
use crate::job::Job;
use labels::{header_names, samples};
use layout::{has_labels, is_header, top_row};

/// What the first pass notes about a row.
struct Outline {
    line: usize,
    first: String,
    width: usize,
    filled_width: usize,
    ends_in_zero: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Rectangle,
    Lower,
    /// Rows that start at the diagonal, with nothing to hold the places before it.
    Upper,
}

/// `labelled` says that every row is known to start with its id.
pub fn read(job: &Job, table: &Table, ids: Option<&[String]>, labelled: bool) -> Result<MetricFile> {
    let head = table.head()?;
    let Some(top) = (if labelled { head.iter().find(|row| !row.is_comment()) } else { top_row(&head) }) else {
        return Err(malformed(
            head.first().map_or(1, |row| row.line),
            "expected a matrix of numbers, or the columns ind1, ind2 and value",
            SHAPES,
        ));
    };
    let (mut rows, mut mark) = (Vec::new(), table.decimal_mark());
    table.for_each(top.line - 1, |row| {
        job.claim((100 + row.get(0).len()) as f64, "the file's rows")?;
        if row.line > top.line {
            row.iter().skip(1).for_each(|field| mark.note(field));
        }
        let filled_width = row.filled_width();
        let ends_in_zero = row.get(filled_width - 1).parse() == Ok(0.0);
        rows.push(Outline {
            line: row.line,
            first: row.get(0).to_owned(),
            width: row.width(),
            filled_width,
            ends_in_zero,
        });
        Ok(())
    })?;
    let has_header = !labelled && is_header(top, &rows[1..], ids);
    let rows = &rows[usize::from(has_header)..];
    let labelled = labelled || has_labels(rows, has_header.then_some(top), ids);
    let skip = usize::from(labelled);
    let (form, widths) = form(rows, skip)?;
    let labels = labelled.then(|| rows.iter().map(|row| row.first.as_str()).collect::<Vec<_>>());
    let header = has_header.then(|| header_names(top, labels.as_deref(), widths.iter().copied().max().unwrap_or(0)));
    let (names, row_samples) = samples(header.as_deref(), labels.as_deref(), ids, top.line)?;
    let columns = if labelled { header.map_or(names.len(), |header| header.len()) } else { names.len() };
    let placed = place_rows(job, rows, (form, &widths, skip), columns, row_samples)?;
    fill(job, table, rows, skip, mark, MetricFile { ids: names, stretches: placed, values: Vec::new() })
}

const SHAPES: &str = "A metric is a long table, or a square or triangular matrix with one row for each sample.";

/// The form, and each row's number of values.
fn form(rows: &[Outline], skip: usize) -> Result<(Form, Vec<usize>)> {
    // For a file that fits no form, the first row that departs from the form that most rows fit.
    let (mut fewest_misfits, mut misfit) = (usize::MAX, (0, 0));
    for (form, step) in [(Form::Rectangle, 0), (Form::Lower, 1), (Form::Upper, -1)] {
        for width in [|row: &Outline| row.filled_width, |row: &Outline| row.width] {
            let wanted = |at: usize| width(&rows[0]) as i64 + step * at as i64;
            let misfits: Vec<usize> = (0..rows.len()).filter(|&at| width(&rows[at]) as i64 != wanted(at)).collect();
            // Blank cells are missing values, so a rectangle's rows only have to be equally long.
            let is_padded = step != 0 && rows.len() > 1 && rows.iter().all(|row| row.width == rows[0].width);
            match misfits.first() {
                None if !is_padded => return Ok((form, rows.iter().map(|row| width(row) - skip).collect())),
                Some(&first) if misfits.len() < fewest_misfits => {
                    (fewest_misfits, misfit) = (misfits.len(), (first, wanted(first)))
                }
                _ => {}
            }
        }
    }
    let (row, expected) = (&rows[misfit.0], misfit.1);
    let fault = format!("expected {} values, found {}", expected - skip as i64, row.filled_width - skip);
    Err(malformed(row.line, fault, "Write NA for a missing value, so that the rows form a square or a triangle."))
}

/// Which sample each row belongs to, and at which column its values start.
fn place_rows(
    job: &Job,
    rows: &[Outline],
    (form, widths, skip): (Form, &[usize], usize),
    columns: usize,
    samples: Option<Vec<u32>>,
) -> Result<Vec<Stretch>> {
    let filled = |at: usize| rows[at].filled_width - skip;
    let (widest, most_filled) =
        (widths.iter().copied().max().unwrap_or(0), (0..rows.len()).map(filled).max().unwrap_or(0));
    let is_lower = form != Form::Upper && (0..rows.len()).all(|at| filled(at) <= at + 1);
    // Without a diagonal, one row of a triangle is blank and so was never seen.
    let lacks_row = samples.is_none() && rows.len() + 1 == columns;
    let is_padded_upper = form == Form::Rectangle && skip == 0 && rows.iter().skip(1).all(|row| is_missing(&row.first));
    let is_triangle = is_lower || form == Form::Upper || is_padded_upper;
    let has_diagonal = is_lower && rows.len() > 2 && rows.iter().all(|row| row.ends_in_zero);
    let rows_fit = samples.is_some() || rows.len() == columns || (lacks_row && is_triangle && !has_diagonal);
    if !rows_fit || most_filled > columns || widest + usize::from(is_triangle) < columns {
        let fault =
            format!("the matrix has {} rows and {most_filled} columns, which does not fit {columns} ids", rows.len());
        return Err(malformed(
            rows[0].line,
            fault,
            "Give a square or triangular matrix, with one id for each sample in its labels or in ids.",
        ));
    }
    if skip == 0 && form != Form::Rectangle && widest == columns && is_lower && !has_diagonal && columns > 2 {
        job.notice("the last value of each row was taken for the diagonal, although it is not 0");
    }
    let stretch = |(at, &width): (usize, &usize)| Stretch {
        from: samples.as_ref().map_or((at + usize::from(lacks_row && is_lower)) as u32, |samples| samples[at]),
        first_to: if form == Form::Upper || (lacks_row && !is_lower) {
            columns.saturating_sub(width) as u32
        } else {
            0
        },
        len: width.min(columns) as u32,
    };
    Ok(widths.iter().enumerate().map(stretch).collect())
}

fn fill(
    job: &Job,
    table: &Table,
    rows: &[Outline],
    skip: usize,
    mut mark: DecimalMark,
    mut file: MetricFile,
) -> Result<MetricFile> {
    let count: usize = file.stretches.iter().map(|stretch| stretch.len as usize).sum();
    job.claim(8.0 * count as f64, "the matrix")?;
    file.values.reserve_exact(count);
    let mut stretches = file.stretches.iter();
    table.for_each(rows[0].line - 1, |row| {
        let fields = row.iter().skip(skip).take(stretches.next().map_or(0, |stretch| stretch.len as usize));
        fields.clone().take(if row.line == rows[0].line { usize::MAX } else { 1 }).for_each(|field| mark.note(field));
        fields
            .into_iter()
            .try_for_each(|field| mark.parse(field, row.line, "a value").map(|value| file.values.push(value)))
    })?;
    drop_zero_triangle(job, &mut file);
    Ok(file)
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
