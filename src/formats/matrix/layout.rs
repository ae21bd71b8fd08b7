//! Where a matrix starts, and whether its first row and column are ids or values.

use super::{Outline, genalex, is_value};
use crate::formats::number::{is_missing, is_numeric};
use crate::formats::table::{Row, all_distinct};
use crate::study::ids::match_headers;
use foldhash::HashSet;

/// The header or first row, below any titles.
pub fn top_row(head: &[Row]) -> Option<&Row> {
    let rows: Vec<&Row> = head.iter().filter(|row| !row.is_comment()).collect();
    // One faulty cell must not turn a row of values into a header.
    let is_mostly_numbers = |row: &Row| {
        2 * row.iter().skip(1).filter(|cell| !is_value(cell)).count() < row.filled().saturating_sub(1).max(1)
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

/// Whether the first rows show a matrix: labels that head both rows and columns, or a zero diagonal with symmetry.
pub fn is_evident(head: &[Row]) -> bool {
    const ROWS_EXAMINED: usize = 3;
    let Some(top) = top_row(head) else { return genalex::recognises(head) };
    let rows: Vec<&Row> = head.iter().filter(|row| row.line >= top.line && !row.is_comment()).collect();
    let names: HashSet<&str> = top.iter().collect();
    let heads_column = |row: &&&Row| !is_value(row.get(0)) && names.contains(row.get(0));
    let labels: HashSet<&str> =
        rows[1..].iter().filter(heads_column).filter(|row| !row.repeats(top)).map(|row| row.get(0)).collect();
    let is_labelled_twice = labels.len() >= 2;
    let mirrors = |above: usize, left: usize| {
        let Some(body) = rows.get(above..).filter(|body| body.len() >= ROWS_EXAMINED) else { return false };
        let cell = |row: usize, column: usize| body[row].get(left + column);
        let size = body.len().min(body[0].width().saturating_sub(left));
        let is_mirrored = |row: usize| (0..row).all(|column| cell(row, column) == cell(column, row));
        let varies = || (1..size).any(|row| cell(row, 0).parse() != Ok(0.0));
        size >= ROWS_EXAMINED && (0..size).all(|row| cell(row, row).parse() == Ok(0.0) && is_mirrored(row)) && varies()
    };
    is_labelled_twice || genalex::recognises(head) || (0..2).any(|above| (0..2).any(|left| mirrors(above, left)))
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

pub fn is_header(top: &Row, below: &[Outline], ids: Option<&[String]>) -> bool {
    if below.is_empty() {
        return false;
    }
    if top.iter().skip(1).any(|cell| !is_value(cell)) {
        return true;
    }
    let names = || top.iter().take(top.filled_width()).skip(usize::from(!is_whole(top.get(0))));
    // A symmetric matrix repeats its first row in its first column too, so counts have to decide.
    let fits_ids = ids.is_some_and(|ids| ids.len() == below.len() + 1);
    let labels: HashSet<&str> = below.iter().map(|row| row.first.as_str()).collect();
    let names_rows = labels.iter().all(|label| !is_whole(label) || names().any(|name| name == *label))
        || below.iter().all(|row| row.width == top.width());
    let mirrors_first_column = top.get(0) == "0"
        && top.filled_width() > 2
        && below.iter().all(|row| row.width == top.width())
        && top.iter().skip(1).zip(below).all(|(cell, row)| cell == row.first);
    !fits_ids
        && !mirrors_first_column
        && names().count() == below.len()
        && below.len() > 1
        && names_rows
        && (look_like_ids(names())
            || names().eq(below.iter().map(|row| row.first.as_str())) && !is_numeric(&below[0].first))
        && (is_whole(top.get(0)) || top.get(0).is_empty() || !is_missing(top.get(0)))
}

pub fn has_labels(rows: &[Outline], header: Option<&Row>, ids: Option<&[String]>) -> bool {
    let firsts = || rows.iter().map(|row| row.first.as_str());
    let texts = firsts().filter(|first| !is_value(first)).count();
    let widest = rows.iter().map(|row| row.filled_width).max().unwrap_or(0);
    if firsts().any(str::is_empty) && texts == 0 {
        return false;
    }
    // Numbers with fractions that start at zero are a column of the matrix, even of one that is too wide.
    let is_fraction = |first: &str| is_numeric(first) && !is_missing(first) && !is_whole(first);
    if texts == 0 && rows[0].first.parse() == Ok(0.0) && firsts().skip(1).any(is_fraction) {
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
