//! The samples relation.

use super::location::{Locations, check_distortion, number};
use crate::data::study::findings::Findings;
use crate::data::study::ids::{ID_COLUMNS, ROW_NAME_COLUMNS};
use crate::data::study::samples::{Sample, Samples, check_for_degrees};
use crate::data::study::srids::SridContext;
use crate::geometry::Bounds;
use crate::pg::call::Call;
use crate::pg::relation::{Column, Relation, Selection};
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::job::Job;

const BYTES_PER_SAMPLE: usize = 400;

/// The column of ids, or else the row names that R or pandas wrote.
fn find_id_column(relation: &Relation) -> Result<Option<&Column>> {
    relation.find(&[&ID_COLUMNS[..], &ROW_NAME_COLUMNS[..]].concat())
}

pub fn require_id_column(relation: &Relation) -> Result<&Column> {
    match find_id_column(relation)? {
        Some(column) => Ok(column),
        // Fails, and names only the columns that a user should add.
        None => relation.require(&ID_COLUMNS),
    }
}

/// Returns each row's id with its text in the column, which is empty for NULL.
pub fn read_texts(call: &Call, relation: &Relation, column: &str) -> Result<Vec<(String, String)>> {
    let mut selection = Selection::default();
    let id_slot = selection.add(find_id_column(relation)?);
    let slot = selection.add(relation.require(&[column])?);
    let mut rows = Vec::new();
    relation.scan(call, &selection, |row| {
        let (id, text) = (id_slot.of(row).id(), slot.of(row).id());
        call.job.claim((BYTES_PER_SAMPLE / 2 + id.len() + text.len()) as f64, "the samples")?;
        rows.push((id, text));
        Ok(())
    })?;
    Ok(rows)
}

/// Samples with their ids, and with the column `strata` if it is given.
pub fn read(
    call: &Call,
    relation: &Relation,
    srids: SridContext,
    strata: Option<&str>,
    findings: &mut Findings,
) -> Result<Samples> {
    let samples = read_rows(call, relation, Some(require_id_column(relation)?), srids, strata, findings)?;
    if let Some(column) = strata {
        warn_of_null_strata(&call.job, &samples, column);
    }
    Ok(samples)
}

/// For a job without pairs: the findings are raised, and rows are numbered if there are no ids.
pub fn read_places(call: &Call, relation: &Relation, srids: SridContext) -> Result<Samples> {
    let mut findings = Findings::default();
    let samples = read_rows(call, relation, find_id_column(relation)?, srids, None, &mut findings)?;
    findings.raise(&call.job)?;
    if samples.located.is_empty() {
        return Kind::BadData
            .fail(format!("{} has no sample with coordinates", relation.label()), "Fill in its locations.");
    }
    Ok(samples)
}

fn read_rows(
    call: &Call,
    relation: &Relation,
    id_column: Option<&Column>,
    srids: SridContext,
    strata: Option<&str>,
    findings: &mut Findings,
) -> Result<Samples> {
    let mut selection = if id_column.is_some() { Selection::in_any_order() } else { Selection::default() };
    let id_slot = selection.add(id_column);
    let mut locations = Locations::select(relation, &mut selection)?;
    let radius_slot = selection.add(relation.find(&["errRad", "err_rad", "error_radius"])?);
    let stratum_slot = selection.add(strata.map(|name| relation.require(&[name])).transpose()?);

    let mut rows = Vec::new();
    relation.scan(call, &selection, |row| {
        let id = if id_column.is_some() { id_slot.of(row).id() } else { format!("row {}", rows.len() + 1) };
        let stratum = stratum_slot.of(row).text().map(|label| label.trim().to_owned());
        let bytes = BYTES_PER_SAMPLE + 2 * id.len() + stratum.as_ref().map_or(0, String::len);
        call.job.claim(bytes as f64, "the samples")?;
        let point = locations.read(call, row, &id, findings)?;
        let radius = number(radius_slot.of(row), "error radius", &id, findings);
        rows.push(Sample { id, point, error_radius: (!radius.is_nan()).then_some(radius), stratum });
        Ok(())
    })?;
    let crs = locations.crs(call, srids)?;
    let samples = call.compute(|job| Samples::clean(job, rows, crs, findings))?;
    let points = samples.located.iter().map(|sample| sample.point);
    if samples.crs.srid == 0 && !srids.accepts_plane {
        check_for_degrees(points.clone(), findings);
    }
    check_distortion(call, &samples.crs, || Bounds::of(points), findings)?;
    Ok(samples)
}

fn warn_of_null_strata(job: &Job, samples: &Samples, column: &str) {
    let unlabelled: Vec<_> = samples.located.iter().filter(|sample| sample.stratum.is_none()).collect();
    if let Some(first) = unlabelled.first() {
        job.warn(
            format!(
                "samples whose {} is <sql>NULL<else>missing</sql> ({}), such as {}, form a stratum of their own",
                excerpt(column),
                unlabelled.len(),
                excerpt(&first.id)
            ),
            "Give them a value to permute them with others.",
        );
    }
}
