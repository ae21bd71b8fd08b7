//! The sheet's other columns, with the names and types that they get in a table.

use super::placing::PlacedSample;
use crate::files::formats::number::{DecimalMark, is_missing, is_numeric};
use crate::files::formats::samples::SampleFile;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use foldhash::HashSet;

/// The table's own columns, those that would be read as one of them, and PostgreSQL's.
const TAKEN: [&str; 14] = [
    "ind",
    "x",
    "y",
    "err_rad",
    "population",
    "geom",
    "errrad",
    "error_radius",
    "tableoid",
    "xmin",
    "cmin",
    "xmax",
    "cmax",
    "ctid",
];
/// In bytes of UTF-8, with room for a suffix within PostgreSQL's 63.
const LONGEST_NAME: usize = 58;

/// One for each sample.
pub enum Values {
    Integers(Vec<Option<i32>>),
    /// NaN where one is missing.
    Numbers(Vec<f64>),
    Texts(Vec<Option<String>>),
}

pub struct OtherColumn {
    pub name: String,
    pub values: Values,
}

/// In lower case, so that SQL needs no quotes for a plain one.
fn free_name(header: &str, taken: &mut HashSet<String>) -> String {
    let lower = header.to_lowercase().replace(char::is_control, " ");
    let stem = lower[..lower.floor_char_boundary(LONGEST_NAME)].trim();
    let mut name = stem.to_owned();
    let mut number = 1;
    while !taken.insert(name.clone()) {
        number += 1;
        name = format!("{stem}_{number}");
    }
    name
}

/// Numbers, unless that would lose something: the zeros of 007, a star, or the last digits of a barcode.
fn typed(cells: Vec<Option<&str>>, mark: DecimalMark) -> Values {
    const EXACT_DIGITS: usize = 15;
    let is_plain_number = |cell: &str| {
        let digits = cell.trim_start_matches(['-', '+']);
        let is_padded = digits.len() > 1 && digits.starts_with('0') && digits.as_bytes()[1].is_ascii_digit();
        let is_long_code = digits.len() > EXACT_DIGITS && digits.bytes().all(|byte| byte.is_ascii_digit());
        // 12E3 is a well of a plate, and 1.2E+04 a number.
        let is_code = digits.contains(['e', 'E']) && !digits.contains(['-', '+', '.', ',']);
        is_numeric(cell) && cell.ends_with(|c: char| c.is_ascii_digit()) && !is_padded && !is_long_code && !is_code
    };
    let number = |cell: &Option<&str>| match cell.filter(|cell| !is_missing(cell)) {
        None => Some(f64::NAN),
        Some(cell) => mark.parse(cell, 0, "").ok().filter(|_| is_plain_number(cell)),
    };
    let numbers: Vec<f64> = cells.iter().map(number).collect::<Option<_>>().unwrap_or_default();
    let present = || numbers.iter().copied().filter(|number| !number.is_nan());
    if present().next().is_none() {
        Values::Texts(cells.into_iter().map(|cell| cell.filter(|cell| !is_blank(cell)).map(String::from)).collect())
    } else if present().all(|number| f64::from(number as i32) == number) {
        Values::Integers(numbers.into_iter().map(|number| (!number.is_nan()).then_some(number as i32)).collect())
    } else {
        Values::Numbers(numbers)
    }
}

fn is_blank(cell: &str) -> bool {
    cell.is_empty() || cell == "NA"
}

/// `loci` names the columns of a file that is both the samples and the data.
pub fn others(job: &Job, sheet: &SampleFile, samples: &[PlacedSample], loci: &[String]) -> Result<Vec<OtherColumn>> {
    let loci: HashSet<&String> = loci.iter().collect();
    let mut taken = TAKEN.into_iter().map(String::from).collect();
    let mut columns = Vec::new();
    for other in sheet.others.iter().filter(|other| !loci.contains(&other.name)) {
        job.check()?;
        let cells: Vec<Option<&str>> =
            samples.iter().map(|sample| sample.common(|row| other.values[row].as_str())).collect();
        job.claim(cells.iter().map(|cell| 48.0 + cell.map_or(0, str::len) as f64).sum(), "the samples")?;
        let repeats = |own: fn(&PlacedSample) -> Option<&str>| {
            samples
                .iter()
                .zip(&cells)
                .all(|(sample, cell)| cell.is_none_or(|cell| is_blank(cell) || Some(cell) == own(sample)))
        };
        let is_there_already = match other.name.to_lowercase().as_str() {
            "ind" => repeats(|sample| Some(&sample.id)),
            "population" => repeats(|sample| sample.population.as_deref()),
            _ => false,
        };
        if !is_there_already {
            columns.push(OtherColumn {
                name: free_name(&other.name, &mut taken),
                values: typed(cells, sheet.mark.after(&other.values)),
            });
        }
    }
    Ok(columns)
}

/// Returns the columns of a sheet whose rows stay as they are, but for those that the table has under `own_names`.
pub fn of_rows<'a>(
    job: &Job,
    sheet: &SampleFile,
    own_names: impl Iterator<Item = &'a str>,
) -> Result<Vec<OtherColumn>> {
    let own_names: Vec<&str> = own_names.collect();
    let mut taken = TAKEN.into_iter().filter(|&name| name != "population").map(String::from).collect();
    let mut columns = Vec::new();
    for other in sheet.others.iter().filter(|other| !own_names.contains(&other.name.trim().to_lowercase().as_str())) {
        job.check()?;
        job.claim(other.values.iter().map(|cell| 48.0 + cell.len() as f64).sum(), "the sites")?;
        let cells = other.values.iter().map(|cell| Some(cell.as_str())).collect();
        let values = typed(cells, sheet.mark.after(&other.values));
        columns.push(OtherColumn { name: free_name(&other.name, &mut taken), values });
    }
    Ok(columns)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kind(cells: &str) -> &'static str {
        match typed(cells.split(' ').map(Some).collect(), DecimalMark::default()) {
            Values::Integers(_) => "integer",
            Values::Numbers(_) => "number",
            Values::Texts(_) => "text",
        }
    }

    #[test]
    fn a_column_is_numeric_only_if_nothing_is_lost() {
        assert_eq!(["2019 NA -3", "0.5 1e-3 7", "3000000000"].map(kind), ["integer", "number", "number"]);
        assert_eq!(["007 12", "12E3", "9009131840051234567", "5* 6", "inf", "NA"].map(kind), ["text"; 6]);
    }

    #[test]
    fn names_do_not_collide() {
        let mut taken = TAKEN.into_iter().map(String::from).collect();
        assert_eq!(
            ["Year", "YEAR", "X", "xmin"].map(|header| free_name(header, &mut taken)),
            ["year", "year_2", "x_2", "xmin_2"]
        );
    }
}
