//! Which samples a matrix's rows and columns stand for.

use super::SHAPES;
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::malformed;
use crate::formats::table::{Row, are_positions};
use crate::study::ids::match_headers;
use foldhash::HashSet;

/// The header without the corner above the labels.
pub fn header_names<'a>(header: &'a Row, labels: Option<&[&str]>, widest: usize) -> Vec<&'a str> {
    let names: Vec<&str> = header.iter().take(header.filled_width()).collect();
    let has_corner =
        labels.is_some_and(|labels| names[0].is_empty() || (names.len() > labels.len() && names.len() > widest));
    names[usize::from(has_corner)..].to_vec()
}

/// The samples, those of the columns first, and each row's among them if the file says.
pub fn samples(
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
                    Kind::MissingIds.error(
                        "the matrix has no labels",
                        "Pass ids: the samples' ids in the order of the rows. mapi_import matches such rows by their order.",
                    )
                };
                return Ok((ids.map(<[String]>::to_vec).or(numbered).ok_or_else(missing)?, None));
            }
        },
    };
    let Some(ids) = ids else { return Ok((names, rows)) };
    let as_given = match_headers(&names.iter().map(String::as_str).collect::<Vec<_>>(), ids.iter().map(String::as_str));
    let as_given: Option<Vec<String>> = as_given.into_iter().map(|at| Some(ids[at?].clone())).collect();
    let conflict = || {
        Kind::NeedlessIds.error(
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

pub fn not_square(line: usize, rows: usize, columns: usize) -> Error {
    malformed(line, format!("expected a square or a triangle, found {rows} rows and {columns} columns"), SHAPES)
}
