//! A sheet of sites with a count at each.

use super::document::{self, SheetChoice};
use super::number::{is_missing, is_numeric};
use super::roles::{COLUMNS_LISTED, Role};
use super::samples::{self, SampleFile, SheetOptions};
use super::{Attribute, listed};
use crate::error::{Kind, Result, excerpt};
use crate::job::Job;

pub struct CountFile {
    pub sheet: SampleFile,
    /// One for each row of the sheet; NaN where it is missing.
    pub counts: Vec<f64>,
    pub efforts: Option<Vec<f64>>,
}

pub fn read(
    job: &Job,
    file: &[u8],
    choice: SheetChoice,
    options: SheetOptions,
    value_column: Option<&str>,
) -> Result<CountFile> {
    let options = SheetOptions { keeps_other_columns: true, ends_in_count: true, ..options };
    let reading = document::read(job, file, choice, "counts", |page| {
        let sheet = samples::read_page(job, page, &options)?;
        let counts = numbers(job, &sheet, count_column(job, &sheet, value_column)?, "the count")?;
        let efforts = sheet.roles.find(Role::Effort).and_then(|column| other(&sheet, column));
        let efforts = efforts.map(|column| numbers(job, &sheet, column, "the effort")).transpose()?;
        Ok(CountFile { sheet, counts, efforts })
    })?;
    choice.require_used([reading.sheet.as_deref()])?;
    Ok(reading.content)
}

fn other(sheet: &SampleFile, column: usize) -> Option<&Attribute> {
    sheet.others.iter().find(|(position, _)| *position == column).map(|(_, attribute)| attribute)
}

/// The one that is asked for, or is called count, or else the only one with numbers and no other use.
fn count_column<'a>(job: &Job, sheet: &'a SampleFile, wanted: Option<&str>) -> Result<&'a Attribute> {
    let named = match wanted {
        Some(wanted) => Some(sheet.roles.require_named("value_column", wanted)?),
        None => sheet.roles.find(Role::Count),
    };
    if let Some(column) = named {
        return other(sheet, column).ok_or_else(|| {
            Kind::BadArgument.error("value_column names a coordinate", "Name the column of the counts.")
        });
    }
    let holds_numbers =
        |values: &[String]| values.iter().all(|cell| is_numeric(cell)) && !values.iter().all(|cell| is_missing(cell));
    let is_row_number =
        |column: usize, values: &[String]| column == 0 && super::are_positions(values.iter().map(String::as_str));
    let is_candidate = |(column, other): &&(usize, Attribute)| {
        sheet.roles.role(*column).is_none() && holds_numbers(&other.values) && !is_row_number(*column, &other.values)
    };
    let candidates: Vec<&Attribute> = sheet.others.iter().filter(is_candidate).map(|(_, other)| other).collect();
    match candidates[..] {
        [] => Kind::BadFile.fail(
            format!("no column holds counts; the columns are {}", sheet.roles.listed()),
            "Add a column called count, or name one in value_column.",
        ),
        [only] => {
            if sheet.has_header {
                job.notice(format!("no column is called count, so \"{}\" gives the counts", excerpt(&only.name)));
            }
            Ok(only)
        }
        [first, ..] => Kind::AmbiguousFile.fail(
            format!(
                "several columns may hold the counts: {}",
                listed(candidates.iter().map(|other| other.name.as_str()), COLUMNS_LISTED)
            ),
            format!("Say which, as in value_column => '{}'.", excerpt(&first.name)),
        ),
    }
}

fn numbers(job: &Job, sheet: &SampleFile, column: &Attribute, what: &str) -> Result<Vec<f64>> {
    let mark = sheet.mark.after(&column.values);
    let parse = |(cell, row): (&String, &samples::SampleRow)| job.check().and(mark.parse(cell, row.line, what));
    column.values.iter().zip(&sheet.rows).map(parse).collect()
}
