//! Readers of files that arrive as bytes.

use crate::error::{Kind, Result, excerpt};
use crate::formats::genotypes::{self, Format, plink};
use crate::formats::{metric, samples};
use crate::genetics::genotypes::Individual;
use crate::geometry::Space;
use crate::pg::call::{Call, Reply};
use crate::pg::rows::push;
use crate::pg::value::Value;
use crate::pg::{export, postgis};
use crate::study::findings::Findings;
use crate::study::samples::check_extent;

export!(mapi_read_samples, mapi_read_metric, mapi_read_genotypes, mapi_read_plink, mapi_read_loci);

fn file<'a>(call: &'a Call, name: &str) -> Result<&'a [u8]> {
    let field = call.required(name)?;
    call.job.claim(field.unpacked_size() as f64, "the file")?;
    Ok(field.bytes().unwrap_or_default())
}

fn format(call: &Call) -> Result<Option<Format>> {
    call.optional_text("format").as_deref().map(Format::parse).transpose()
}

fn mapi_read_samples(call: &Call) -> Result<Reply> {
    let (bytes, ids, given) =
        (file(call, "file")?, call.optional_texts("ids")?, call.srid()?.map(postgis::crs).transpose()?);
    let prefer_degrees = given.as_ref().is_some_and(|crs| crs.space == Space::Sphere);
    let sheet = call.compute(|job| samples::read(job, bytes, ids.as_deref(), prefer_degrees))?;
    let by_header = given.is_none() && sheet.in_degrees;
    let crs = given.map_or_else(|| postgis::crs(if by_header { 4326 } else { 0 }), Ok)?;
    let located = || sheet.rows.iter().filter(|row| !row.point.is_nan());
    if let Some((row, remedy)) = located().find_map(|row| Some((row, crs.impossibility(row.point)?))) {
        let system =
            if by_header { "the lon/lat header, which means degrees".into() } else { format!("SRID {}", crs.srid) };
        let message = format!(
            "line {}: {} at ({}, {}) is out of range for {system}",
            row.line,
            excerpt(&row.id),
            row.point.x,
            row.point.y
        );
        return Kind::OutOfRange.fail(message, remedy);
    }
    let mut findings = Findings::default();
    check_extent(located().map(|row| row.point), &crs, &mut findings);
    findings.raise(&call.job)?;
    call.rows(|rows| {
        sheet.rows.iter().try_for_each(|row| {
            let id = Some(row.id.as_str()).filter(|id| !id.is_empty());
            push!(
                rows,
                id,
                row.point.x,
                row.point.y,
                row.error_radius,
                row.population.as_deref(),
                Value::point(row.point, crs.srid)
            )
        })
    })
}

fn mapi_read_metric(call: &Call) -> Result<Reply> {
    let (bytes, ids) = (file(call, "file")?, call.optional_texts("ids")?);
    let read = call.compute(|job| metric::read(job, bytes, ids.as_deref()))?;
    call.rows(|rows| {
        read.pairs().try_for_each(|(a, b, value)| push!(rows, read.ids[a].as_str(), read.ids[b].as_str(), value))
    })
}

fn mapi_read_genotypes(call: &Call) -> Result<Reply> {
    let (bytes, format) = (file(call, "file")?, format(call)?);
    reply(call, &call.compute(|job| genotypes::read(job, bytes, format))?.individuals)
}

fn mapi_read_plink(call: &Call) -> Result<Reply> {
    let (bed, fam) = (file(call, "bed")?, file(call, "fam")?);
    reply(call, &call.compute(|job| plink::read(job, bed, fam))?)
}

fn mapi_read_loci(call: &Call) -> Result<Reply> {
    let (bytes, format) = (file(call, "file")?, format(call)?);
    let loci = call.compute(|job| genotypes::read_loci(job, bytes, format))?;
    call.rows(|rows| loci.iter().zip(1..).try_for_each(|(name, number)| push!(rows, number, name.as_str())))
}

fn reply(call: &Call, individuals: &[Individual]) -> Result<Reply> {
    call.rows(|rows| {
        individuals.iter().try_for_each(|Individual { id, population, ploidy, alleles }| {
            push!(rows, id.as_str(), population.as_deref(), Value::Alleles { alleles, ploidy: *ploidy })
        })
    })
}
