//! Square and triangular matrices, with or without labels and diagonal.

use super::malformed;
use super::metric::{MetricFile, Stretch};
use super::number::{DecimalMark, is_missing, is_numeric};
use super::table::{Row, Table, all_distinct, are_positions};
use crate::error::{Error, Kind, Result, excerpt};
use crate::job::Job;
use crate::study::ids::match_headers;
use foldhash::HashSet;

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
    let Some(top) = (if labelled { head.first() } else { top_row(&head) }) else {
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

/// The header or first row, below any titles.
fn top_row(head: &[Row]) -> Option<&Row> {
    let rows: Vec<&Row> = head.iter().filter(|row| !row.is_comment()).collect();
    // One faulty cell must not turn a row of values into a header.
    let is_mostly_numbers = |row: &Row| {
        2 * row.iter().skip(1).filter(|cell| !is_numeric(cell)).count() < row.filled().saturating_sub(1).max(1)
    };
    let has_values = |row: &Row| is_mostly_numbers(row) && (row.filled() > 1 || row.iter().all(is_numeric));
    let first = (0..rows.len())
        .find(|&at| has_values(rows[at]) && rows.get(at + 1).is_none_or(|next| is_mostly_numbers(next)))?;
    // A lower triangle without diagonal starts with a label alone; a title is told from it by its spaces.
    let opens_triangle = first > 0
        && rows[first - 1].filled_width() == 1
        && rows[first].filled_width() == 2
        && !is_numeric(rows[first].get(0));
    let first = first
        - usize::from(
            opens_triangle
                && !rows[first].get(1).is_empty()
                && rows.get(first + 1).is_none_or(|next| next.filled_width() == 3)
                && !has_zero_diagonal(&rows[first..]),
        );
    let widest = rows[first..].iter().map(|row| row.filled_width()).max().unwrap_or(0);
    let above =
        first.checked_sub(1).map(|at| rows[at]).filter(|row| row.filled() > 1 && row.filled_width() + 1 >= widest);
    let is_constant = rows[first..].iter().all(|row| row.width() == rows[first].width());
    Some(above.filter(|row| !is_constant || row.filled_width() <= rows[first].width()).unwrap_or(rows[first]))
}

fn has_zero_diagonal(rows: &[&Row]) -> bool {
    rows.iter().all(|row| row.get(row.filled_width() - 1).parse() == Ok(0.0))
}

fn is_whole(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether numbers could be ids: all whole, and all different.
fn look_like_ids<'a>(texts: impl Iterator<Item = &'a str> + Clone) -> bool {
    texts.clone().all(is_whole) && all_distinct(texts)
}

fn is_header(top: &Row, below: &[Outline], ids: Option<&[String]>) -> bool {
    if below.is_empty() {
        return false;
    }
    if top.iter().skip(1).any(|cell| !is_numeric(cell)) {
        return true;
    }
    let names = || top.iter().take(top.filled_width()).skip(usize::from(!is_whole(top.get(0))));
    // A symmetric matrix repeats its first row in its first column too, so counts have to decide.
    let fits_ids = ids.is_some_and(|ids| ids.len() == below.len() + 1);
    let labels: HashSet<&str> = below.iter().map(|row| row.first.as_str()).collect();
    let names_rows = labels.iter().all(|label| !is_whole(label) || names().any(|name| name == *label))
        || below.iter().all(|row| row.width == top.width());
    !fits_ids
        && names().count() == below.len()
        && below.len() > 1
        && names_rows
        && (look_like_ids(names())
            || names().eq(below.iter().map(|row| row.first.as_str())) && !is_numeric(&below[0].first))
        && (is_whole(top.get(0)) || top.get(0).is_empty() || !is_missing(top.get(0)))
}

fn has_labels(rows: &[Outline], header: Option<&Row>, ids: Option<&[String]>) -> bool {
    let firsts = || rows.iter().map(|row| row.first.as_str());
    let texts = firsts().filter(|first| !is_numeric(first)).count();
    let widest = rows.iter().map(|row| row.filled_width).max().unwrap_or(0);
    if firsts().any(str::is_empty) && texts == 0 {
        return false;
    }
    if 2 * texts > rows.len() || (widest > rows.len() && !firsts().all(is_missing)) {
        return true;
    }
    match header {
        Some(header) => {
            let names: Vec<&str> = header.iter().collect();
            let is_square =
                rows.iter().all(|row| row.filled_width == rows.len()) && header.filled_width() == rows.len();
            header.get(0).is_empty()
                || (!is_square && match_headers(&names, firsts()).iter().flatten().count() + 1 >= rows.len().max(3))
        }
        None => {
            let is_square = rows.iter().all(|row| row.filled_width == rows.len());
            ids.is_none() && !is_square && look_like_ids(firsts()) && !rows.iter().all(|row| row.ends_in_zero)
        }
    }
}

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

/// The header without the corner above the labels.
fn header_names<'a>(header: &'a Row, labels: Option<&[&str]>, widest: usize) -> Vec<&'a str> {
    let names: Vec<&str> = header.iter().take(header.filled_width()).collect();
    let has_corner =
        labels.is_some_and(|labels| names[0].is_empty() || (names.len() > labels.len() && names.len() > widest));
    names[usize::from(has_corner)..].to_vec()
}

/// The samples, those of the columns first, and each row's among them if the file says.
fn samples(
    header: Option<&[&str]>,
    labels: Option<&[&str]>,
    ids: Option<&[String]>,
    line: usize,
) -> Result<(Vec<String>, Option<Vec<u32>>)> {
    for names in header.into_iter().chain(labels) {
        let mut seen = HashSet::default();
        if let Some(name) = names.iter().find(|&&name| name.is_empty() || !seen.insert(name)) {
            let fault = if name.is_empty() {
                "a row or column has no id".to_owned()
            } else {
                format!("the id \"{}\" occurs twice", excerpt(name))
            };
            return Err(malformed(line, fault, "Give each row and each column of the matrix an id of its own."));
        }
    }
    let is_real = |names: &&[&str]| !are_positions(names.iter().copied());
    let own = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect::<Vec<_>>();
    let (names, rows) = match (header, labels) {
        (Some(header), Some(labels)) if (is_real(&header) && is_real(&labels)) || are_reordered(header, labels) => {
            matched(header, labels, line).map(|(names, rows)| (names, Some(rows)))?
        }
        (Some(header), Some(labels)) if header.len() != labels.len() => {
            return Err(not_square(line, labels.len(), header.len()));
        }
        _ => match labels.filter(is_real).or(header.filter(is_real)) {
            Some(names) => (own(names), None),
            None => {
                let numbered = labels.or(header).map(own);
                let missing = || {
                    Kind::BadFile
                        .error("the matrix has no labels", "Pass ids: the samples' ids in the order of the rows.")
                };
                return Ok((ids.map(<[String]>::to_vec).or(numbered).ok_or_else(missing)?, None));
            }
        },
    };
    let Some(ids) = ids else { return Ok((names, rows)) };
    let as_given = match_headers(&names.iter().map(String::as_str).collect::<Vec<_>>(), ids.iter().map(String::as_str));
    let as_given: Option<Vec<String>> = as_given.into_iter().map(|at| Some(ids[at?].clone())).collect();
    let conflict = || {
        Kind::BadArgument.error(
            format!("ids was given, but the matrix has other labels, such as \"{}\"", excerpt(&names[0])),
            "Leave out ids.",
        )
    };
    Ok((as_given.ok_or_else(conflict)?, rows))
}

fn are_reordered(header: &[&str], labels: &[&str]) -> bool {
    header != labels && header.iter().collect::<HashSet<_>>() == labels.iter().collect()
}

/// Columns take their rows' spelling. R prints a `dist` without its first row and its last column.
fn matched(header: &[&str], labels: &[&str], line: usize) -> Result<(Vec<String>, Vec<u32>)> {
    let matches = match_headers(header, labels.iter().copied());
    let mut names: Vec<String> =
        matches.iter().zip(header).map(|(label, &name)| label.map_or(name, |at| labels[at]).to_owned()).collect();
    let mut rows = vec![None; labels.len()];
    matches
        .iter()
        .zip(0..)
        .filter_map(|(label, column)| Some(((*label)?, column)))
        .for_each(|(label, column)| rows[label] = Some(column));
    let is_inner = |at: usize, len: usize| at > 0 && at + 1 < len;
    let stray_column = (0..header.len()).find(|&at| matches[at].is_none() && is_inner(at, header.len()));
    let stray_row = (0..labels.len()).find(|&at| rows[at].is_none() && is_inner(at, labels.len()));
    if let Some(stray) = stray_column.map(|at| header[at]).or(stray_row.map(|at| labels[at])) {
        return Err(malformed(
            line,
            format!("\"{}\" is not both a row and a column of the matrix", excerpt(stray)),
            "Label the rows and the columns with the same ids.",
        ));
    }
    let mut sample_of = |(row, &label): (Option<u32>, &&str)| {
        row.unwrap_or_else(|| {
            names.push(label.to_owned());
            names.len() as u32 - 1
        })
    };
    let rows = rows.into_iter().zip(labels).map(&mut sample_of).collect();
    Ok((names, rows))
}

fn not_square(line: usize, rows: usize, columns: usize) -> Error {
    malformed(line, format!("expected a square or a triangle, found {rows} rows and {columns} columns"), SHAPES)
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
