//! Square and triangular matrices, with or without labels and diagonal.

pub mod genalex;
mod labels;
mod layout;
mod values;

use super::malformed;
use super::metric::{MetricFile, MetricOptions, Stretch};
use super::number::{is_dash, is_missing, is_numeric, is_significance};
use super::table::{Row, Table};
use crate::error::Result;
use crate::job::Job;
use labels::{header_names, not_square, samples};
pub use layout::is_evident;
use layout::{has_labels, is_header, top_row};

/// What the first pass notes about a row.
struct Outline {
    line: usize,
    first: String,
    width: usize,
    filled_width: usize,
    ends_in_zero: bool,
    ends_in_missing: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Rectangle,
    Lower,
    /// Rows that start at the diagonal, with nothing to hold the places before it.
    Upper,
}

/// What may stand among a matrix's values.
fn is_value(cell: &str) -> bool {
    is_numeric(cell) || is_significance(cell) || is_dash(cell)
}

/// A sentence below the matrix, as papers have.
fn is_footnote(row: &Row) -> bool {
    const FEWEST_WORDS: usize = 5;
    let first = row.get(0);
    let is_sentence = first.split_whitespace().nth(FEWEST_WORDS - 1).is_some() || first.contains(['=', '<']);
    let explains_stars = first.starts_with(['*', '†']) && row.iter().any(|cell| cell.contains(['P', 'p']));
    (row.filled() == 1 && is_sentence) || explains_stars
}

/// What stands above a second matrix: Genepop's "Geographic distances:", or the names of the `top` row again.
fn is_heading(row: &Row, top: &Row) -> bool {
    let has_no_values = || row.iter().all(|cell| cell.is_empty() || !is_value(cell));
    let repeats_names = || row.filled() > 2 && row.iter().skip(1).eq(top.iter().skip(1));
    (row.get(row.filled_width() - 1).ends_with(':') || repeats_names()) && has_no_values()
}

/// `labelled` says that every row is known to start with its id.
pub fn read(job: &Job, table: &Table, options: MetricOptions, labelled: bool) -> Result<MetricFile> {
    let ids = options.ids;
    let head = table.head()?;
    let Some(top) = (if labelled { head.iter().find(|row| !row.is_comment()) } else { top_row(&head) }) else {
        return Err(malformed(
            head.first().map_or(1, |row| row.line),
            "expected a matrix of numbers, or the columns ind1, ind2 and value",
            SHAPES,
        ));
    };
    let (mut rows, mut mark) = (Vec::new(), table.decimal_mark());
    let is_below = |row: &Row| {
        if row.line <= top.line + 1 {
            return false;
        }
        let starts_another = is_heading(row, top);
        if starts_another {
            let message = format!("only the first matrix was read; line {} starts something else", row.line);
            job.warn(message, "If that is the one that you want, save it alone.");
        }
        starts_another || is_footnote(row) || row.is_end()
    };
    table.for_each_until(top.line - 1, is_below, |row| {
        job.claim((100 + row.get(0).len()) as f64, "the file's rows")?;
        if row.line > top.line && mark.could_learn_from(row.joined()) {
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
            ends_in_missing: is_missing(row.get(filled_width - 1)),
        });
        Ok(())
    })?;
    let has_header = !labelled && is_header(top, &rows[1..], ids);
    let rows = &rows[usize::from(has_header)..];
    let labelled = labelled || has_labels(rows, has_header.then_some(top), ids);
    let skip = usize::from(labelled);
    let (form, widths) = form(rows, skip)?;
    // A triangle without its diagonal may be padded to a rectangle, and lack the blank row.
    let is_padded =
        rows.iter().any(|row| row.filled_width != widths[0] || is_missing(&row.first) || row.ends_in_missing);
    if !has_header && !labelled && form == Form::Rectangle && widths[0] != rows.len() && !is_padded && rows.len() > 1 {
        return Err(not_square(top.line, rows.len(), widths[0]));
    }
    let labels = labelled.then(|| rows.iter().map(|row| row.first.as_str()).collect::<Vec<_>>());
    let header = has_header.then(|| header_names(top, labels.as_deref(), widths.iter().copied().max().unwrap_or(0)));
    let (names, row_samples) = samples(header.as_deref(), labels.as_deref(), ids, top.line)?;
    let columns = if labelled { header.map_or(names.len(), |header| header.len()) } else { names.len() };
    let placed = place_rows(job, rows, (form, &widths, skip), columns, row_samples)?;
    let mut file = MetricFile { ids: names, stretches: placed, ..MetricFile::default() };
    let body = values::Body { lines: rows[0].line..=rows[rows.len() - 1].line, skip, mark, triangle: options.triangle };
    body.fill(job, table, &mut file)?;
    Ok(file)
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
        let fault = format!(
            "the matrix has {} rows and {most_filled} columns, which does not fit the {columns} ids of the samples",
            rows.len()
        );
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

#[cfg(test)]
mod tests {
    use crate::formats::metric;
    use crate::job::Job;

    #[test]
    fn the_matrix_ends_at_a_footnote_a_heading_or_end() {
        for (below, warnings) in [
            ("END", 0),
            ("a b c\n0 9 9", 1),
            ("* P<0.05", 0),
            ("Geographic distances:\n5\n7 9", 1),
            ("\"* is a P below 0.05\"", 0),
        ] {
            let job = Job::default();
            let text = format!("a b c\n0 1 2\n1 0 3\n2 3 0\n{below}\n");
            assert_eq!(metric::read(&job, text.as_bytes(), None).unwrap().pairs().count(), 6);
            assert_eq!(job.messages().warnings().len(), warnings);
        }
    }

    #[test]
    fn a_row_too_many_does_not_make_a_header_of_the_first() {
        let ids = ["a", "b", "c"].map(String::from);
        let read = metric::read(&Job::default(), b"0 1 2\n1 0 4\n2 4 0\n3 5 6\n", Some(&ids));
        assert!(read.is_err_and(|error| error.message.contains("4 rows and 3 columns")));
    }
}
