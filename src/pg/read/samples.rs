//! The samples relation.

use super::location::{Locations, SridContext, number};
use crate::error::{Kind, Result, excerpt};
use crate::pg::call::Call;
use crate::pg::relation::{Column, Relation, Selection};
use crate::study::findings::Findings;
use crate::study::ids::{ID_COLUMNS, ROW_NAME_COLUMNS};
use crate::study::samples::{Sample, Samples};

const BYTES_PER_SAMPLE: usize = 400;

#[derive(Clone, Copy, Default)]
pub struct SampleOptions<'a> {
    pub srids: SridContext,
    pub strata: Option<&'a str>,
    /// For a job that only needs the places: rows are numbered if there is no id column.
    pub ids_optional: bool,
}

/// The column of ids, or else the row names that R or pandas wrote.
pub fn id_column(relation: &Relation) -> Result<&Column> {
    relation.require(&ID_COLUMNS).or_else(|error| match error.kind {
        Kind::MissingColumn => relation.find(&ROW_NAME_COLUMNS)?.ok_or(error),
        _ => Err(error),
    })
}

pub fn read(call: &Call, relation: &Relation, options: SampleOptions, findings: &mut Findings) -> Result<Samples> {
    let mut selection = Selection::default();
    let id_column = match id_column(relation) {
        Err(error) if options.ids_optional && error.kind == Kind::MissingColumn => None,
        found => Some(found?),
    };
    let id = selection.add(id_column);
    let mut locations = Locations::select(relation, &mut selection)?;
    let radius = selection.add(relation.find(&["errRad", "err_rad", "error_radius"])?);
    let stratum = selection.add(options.strata.map(|name| relation.require(&[name])).transpose()?);

    let mut rows = Vec::new();
    relation.scan(call, &selection, |row| {
        let id = if id_column.is_some() { id.of(row).id() } else { format!("row {}", rows.len() + 1) };
        let stratum = Some(stratum.of(row)).filter(|field| !field.is_null()).map(|field| field.id());
        call.job
            .claim((BYTES_PER_SAMPLE + id.len() + stratum.as_ref().map_or(0, String::len)) as f64, "the samples")?;
        let point = locations.read(row, &id, findings)?;
        let error_radius =
            Some(number(radius.of(row), "error radius", &id, findings)).filter(|radius| !radius.is_nan());
        rows.push(Sample { id, point, error_radius, stratum });
        Ok(())
    })?;
    let crs = locations.crs(options.srids)?;
    let samples = call.compute(|_| Ok(Samples::clean(rows, crs, findings)))?;
    if let Some(column) = options.strata {
        let unlabelled: Vec<_> = samples.located.iter().filter(|sample| sample.stratum.is_none()).collect();
        if let Some(first) = unlabelled.first() {
            call.job.warn(
                format!(
                    "samples whose {} is NULL ({}), such as {}, form a stratum of their own",
                    excerpt(column),
                    unlabelled.len(),
                    excerpt(&first.id)
                ),
                "Give them a value to permute them with others.",
            );
        }
    }
    Ok(samples)
}

/// The `samples` argument for a job without pairs, its findings raised.
pub fn read_located(call: &Call, srids: SridContext, ids_optional: bool) -> Result<Samples> {
    let (relation, mut findings) = (call.relation("samples")?, Findings::default());
    let samples = read(call, &relation, SampleOptions { srids, strata: None, ids_optional }, &mut findings)?;
    findings.raise(&call.job)?;
    if samples.located.is_empty() {
        return Kind::BadData
            .fail(format!("{} has no sample with coordinates", relation.label()), "Fill in its locations.");
    }
    Ok(samples)
}
