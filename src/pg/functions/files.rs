//! Readers of files that arrive as bytes.

use crate::analyses::load::Sheet;
use crate::data::genetics::genotypes::{Individual, MISSING};
use crate::data::study::findings::Findings;
use crate::data::study::samples::check_extent;
use crate::data::study::srids::checked_srid;
use crate::files::formats::document::SheetChoice;
use crate::files::formats::genotypes::plink::Bed;
use crate::files::formats::genotypes::{self, Format};
use crate::files::formats::samples::{self, SampleFile, SheetOptions};
use crate::files::formats::{counts, metric};
use crate::geometry::Space;
use crate::geometry::coordinates::{Crs, WGS84};
use crate::output::rows::ewkb::Ewkb;
use crate::output::rows::value::Value;
use crate::output::rows::{ToValue, integer, row};
use crate::pg::argument::{File, Text, Texts, optional, required};
use crate::pg::call::{Call, Request, Returns, Rows, serve};
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::job::Job;
use pgrx::{default, pg_extern};

row! {
    struct SampleRow<'a> {
        ind: Option<&'a str>,
        x: f64,
        y: f64,
        err_rad: f64,
        population: Option<&'a str>,
        geom: Option<Ewkb>,
    }
}

#[pg_extern(stable)]
fn mapi_read_samples(
    request: Request,
    file: Option<File>,
    srid: default!(Option<i32>, NULL),
    ids: default!(Option<Texts>, NULL),
) -> Returns<Rows<SampleRow<'static>>> {
    serve(request, |call| {
        required!(call: file);
        optional!(call: ids);
        let given_crs = given_system(call, srid)?;

        let options =
            SheetOptions { srid_is_in_degrees: given_crs.as_ref().map(is_in_degrees), ..SheetOptions::default() };
        let sheet = call.compute(|job| {
            let mut sheet = samples::read(job, file, SheetChoice::default(), &options)?.content;
            match &ids {
                Some(ids) => sheet.set_ids(ids)?,
                None => sheet.require_ids(job)?,
            }
            Ok(sheet)
        })?;
        let crs = system_of(call, &sheet, given_crs)?;

        call.collect(sheet.rows.iter().map(|row| SampleRow {
            ind: (!row.id.is_empty()).then_some(&row.id),
            x: row.point.x,
            y: row.point.y,
            err_rad: row.error_radius,
            population: row.population.as_deref(),
            geom: Ewkb::point(row.point, crs.srid),
        }))
    })
}

pub fn given_system(call: &Call, srid: Option<i32>) -> Result<Option<Crs>> {
    checked_srid(srid)?.map(|srid| call.postgis.crs_on_any_body(srid)).transpose()
}

pub fn is_in_degrees(crs: &Crs) -> bool {
    crs.space == Space::Sphere
}

/// The system that was given, or else the one that the sheet shows; the coordinates have to fit it.
pub fn system_of(call: &Call, sheet: &SampleFile, given: Option<Crs>) -> Result<Crs> {
    if given.is_none() && sheet.in_degrees {
        let crs = call.postgis.crs(WGS84)?;
        check_coordinates(&call.job, sheet, &crs, "the lon/lat header, which means degrees")?;
        return Ok(crs);
    }
    let crs = given.unwrap_or(Crs::CARTESIAN);
    check_coordinates(&call.job, sheet, &crs, &format!("SRID {}", crs.srid))?;
    Ok(crs)
}

fn check_coordinates(job: &Job, sheet: &SampleFile, crs: &Crs, system_name: &str) -> Result<()> {
    let located = || sheet.rows.iter().filter(|row| !row.point.is_nan());
    for row in located() {
        if let Some(remedy) = crs.impossibility(row.point) {
            let place = format!("{} at ({}, {})", excerpt(&row.id), row.point.x, row.point.y);
            let message = format!("line {}: {place} is out of range for {system_name}", row.line);
            return Kind::OutOfRange.fail(message, remedy);
        }
    }
    let mut findings = Findings::default();
    check_extent(located().map(|row| row.point), crs, &mut findings);
    findings.raise(job)
}

row! {
    pub struct CountRow {
        gid: i32,
        x: f64,
        y: f64,
        count: f64,
        effort: f64,
        geom: Option<Ewkb>,
    }
}

#[pg_extern(stable)]
fn mapi_read_counts(
    request: Request,
    file: Option<File>,
    srid: default!(Option<i32>, NULL),
    sheet: default!(Option<Text>, NULL),
    x_column: default!(Option<Text>, NULL),
    y_column: default!(Option<Text>, NULL),
    value_column: default!(Option<Text>, NULL),
) -> Returns<Rows<CountRow>> {
    serve(request, |call| {
        required!(call: file);
        optional!(call: sheet, x_column, y_column, value_column);

        let (counts, crs) = read_counts(call, file, &Sheet { srid, sheet, x_column, y_column, value_column })?;

        call.collect(count_rows(&counts, crs.srid))
    })
}

pub fn read_counts(call: &Call, file: &[u8], sheet: &Sheet) -> Result<(counts::CountFile, Crs)> {
    let given_crs = given_system(call, sheet.srid)?;
    let choice = SheetChoice { wanted: sheet.sheet.as_deref(), ..SheetChoice::default() };
    let options = SheetOptions {
        srid_is_in_degrees: given_crs.as_ref().map(is_in_degrees),
        x_column: sheet.x_column.as_deref(),
        y_column: sheet.y_column.as_deref(),
        ..SheetOptions::default()
    };
    let counts = call.compute(|job| counts::read(job, file, choice, options, sheet.value_column.as_deref()))?;
    let crs = system_of(call, &counts.sheet, given_crs)?;
    Ok((counts, crs))
}

pub fn count_rows(file: &counts::CountFile, srid: i32) -> impl Iterator<Item = CountRow> {
    file.sheet.rows.iter().enumerate().map(move |(at, row)| CountRow {
        gid: integer(at + 1),
        x: row.point.x,
        y: row.point.y,
        count: file.counts[at],
        effort: file.efforts.as_ref().map_or(1.0, |efforts| efforts[at]),
        geom: Ewkb::point(row.point, srid),
    })
}

row! {
    /// One pair of a metric.
    pub struct PairRow<'a> {
        ind1: &'a str,
        ind2: &'a str,
        value: f64,
    }
}

#[pg_extern(stable)]
fn mapi_read_metric(
    request: Request,
    file: Option<File>,
    ids: default!(Option<Texts>, NULL),
) -> Returns<Rows<PairRow<'static>>> {
    serve(request, |call| {
        required!(call: file);
        optional!(call: ids);

        let metric = call.compute(|job| metric::read(job, file, ids.as_deref()))?;

        call.collect(metric.pairs().map(|(a, b, value)| PairRow { ind1: &metric.ids[a], ind2: &metric.ids[b], value }))
    })
}

/// An individual's alleles as loci x ploidy.
pub struct Alleles<'a>(pub &'a Individual);

impl ToValue for Alleles<'_> {
    const SQL: &'static str = "smallint[]";

    fn to_value(&self) -> Value<'_> {
        Value::Shorts { elements: &self.0.alleles, columns: self.0.ploidy, null: MISSING }
    }
}

row! {
    pub struct GenotypeRow<'a> {
        ind: &'a str,
        population: Option<&'a str>,
        alleles: Alleles<'a>,
    }
}

pub fn genotype_row(individual: &Individual) -> GenotypeRow<'_> {
    GenotypeRow { ind: &individual.id, population: individual.population.as_deref(), alleles: Alleles(individual) }
}

#[pg_extern(stable)]
fn mapi_read_genotypes(
    request: Request,
    file: Option<File>,
    format: default!(Option<Text>, NULL),
) -> Returns<Rows<GenotypeRow<'static>>> {
    serve(request, |call| {
        required!(call: file);
        optional!(call: format);
        let format = format.as_deref().map(Format::parse).transpose()?;

        let genotypes = call.compute(|job| genotypes::read(job, file, format))?;

        call.collect(genotypes.individuals.iter().map(genotype_row))
    })
}

#[pg_extern(stable)]
fn mapi_read_plink(request: Request, bed: Option<File>, fam: Option<File>) -> Returns<Rows<GenotypeRow<'static>>> {
    serve(request, |call| {
        required!(call: bed, fam);

        let mut bed = call.compute(|job| Bed::open(job, bed, fam))?;

        // Unpacked, the genotypes take sixteen times the file, so only a few are held at a time.
        call.rows(|rows| {
            while let Some(individuals) = call.compute(|job| bed.next_individuals(job))? {
                for individual in &individuals {
                    rows.push(genotype_row(individual))?;
                }
            }
            Ok(())
        })
    })
}

row! {
    struct LocusRow<'a> {
        locus: i32,
        name: &'a str,
    }
}

#[pg_extern(stable)]
fn mapi_read_loci(
    request: Request,
    file: Option<File>,
    format: default!(Option<Text>, NULL),
) -> Returns<Rows<LocusRow<'static>>> {
    serve(request, |call| {
        required!(call: file);
        optional!(call: format);
        let format = format.as_deref().map(Format::parse).transpose()?;

        let names = call.compute(|job| genotypes::read_loci(job, file, format))?;

        call.collect(names.iter().enumerate().map(|(at, name)| LocusRow { locus: integer(at + 1), name }))
    })
}
