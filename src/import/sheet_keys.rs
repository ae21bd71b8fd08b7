//! The columns of a sheet under which the data might know its rows.

use super::links::Keys;
use crate::error::Result;
use crate::formats::roles::Role;
use crate::formats::samples::SampleFile;
use crate::job::Job;

/// Of the sheet's columns, so many are tried as keys.
const COLUMNS_TRIED: usize = 30;
const BYTES_PER_KEY: f64 = 80.0;

/// One of the sheet's columns as a key.
pub struct SheetKeys<'a> {
    pub keys: Keys<'a>,
    pub is_id: bool,
    pub names_sites: bool,
    /// Whether the rows that share a value share their place too.
    pub has_one_place_each: bool,
}

pub fn sheet_keys<'a>(job: &Job, sheet: &'a SampleFile, site_column: Option<&str>) -> Result<Vec<SheetKeys<'a>>> {
    let site = site_column.and_then(|wanted| sheet.roles.named(wanted));
    let mut columns: Vec<_> = sheet
        .others
        .iter()
        .take(COLUMNS_TRIED)
        .chain(sheet.others.iter().skip(COLUMNS_TRIED).filter(|(column, _)| [site, sheet.id].contains(&Some(*column))))
        .collect();
    columns.sort_by_key(|(column, _)| Some(*column) != sheet.id);
    let describe = |keys: Keys<'a>, column: Option<usize>| {
        let place = |&row: &usize| sheet.rows[row].point.to_array().map(f64::to_bits);
        let has_one_place_each = keys.rows.iter().all(|rows| rows.iter().all(|row| place(row) == place(&rows[0])));
        let has_site_name =
            matches!(column.and_then(|column| sheet.roles.role(column)), Some(Role::Site | Role::Population));
        let names_sites = if site.is_some() { column == site } else { has_site_name };
        SheetKeys { keys, is_id: column == sheet.id, names_sites, has_one_place_each }
    };
    let given = sheet.has_given_ids.then(|| SheetKeys {
        is_id: true,
        ..describe(Keys::of("ids", sheet.rows.iter().map(|row| row.id.as_str())), None)
    });
    let own = columns.into_iter().map(|(column, other)| {
        job.check()?;
        job.claim(BYTES_PER_KEY * other.values.len() as f64, "matching the files")?;
        let keys = describe(Keys::of(&other.name, other.values.iter().map(String::as_str)), Some(*column));
        Ok(SheetKeys { is_id: keys.is_id && !sheet.has_given_ids, ..keys })
    });
    given.into_iter().map(Ok).chain(own).collect()
}
