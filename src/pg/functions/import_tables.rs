//! The tables of an import, and its receipt.

use super::files::{
    Alleles, CountRow, GenotypeRow, PairRow, count_rows, genotype_row, given_system, is_in_degrees, read_counts,
    system_of,
};
use crate::analyses::about::Part;
use crate::analyses::counts::OTHER_COUNT;
use crate::analyses::load::{
    GENOME, GENOTYPES, METRIC, SAMPLES, SITES, SitesReading, StudyReading, Upload, data_for_each_analysis,
};
use crate::analyses::receipt::Receipt;
use crate::analyses::table::Destination;
use crate::analyses::whereabouts::Located;
use crate::data::study::findings::Findings;
use crate::data::study::samples::check_for_degrees;
use crate::files::formats::document::Reading;
use crate::files::formats::samples::SampleFile;
use crate::files::import::columns::{self, OtherColumn, Values};
use crate::files::import::{self, Imported, Options, Stored};
use crate::geometry::coordinates::{Crs, WGS84};
use crate::geometry::{Bounds, Point, Space};
use crate::output::rows::ewkb::Ewkb;
use crate::output::rows::value::Value;
use crate::output::rows::{Bytes, ColumnType, ResultRow, ToValue, integer, row};
use crate::pg::call::Call;
use crate::pg::layer::output::{NewTable, OutputTables};
use crate::pg::read::upload::DataFile;
use crate::pg::sys::text;
use crate::runtime::error::Result;
use serde_json::{Value as JsonValue, json};

/// The receipt names this many loci, for the figure of their variograms.
const MOST_LOCI_NAMED: usize = 100;

pub struct Import<'a> {
    pub samples: &'a [u8],
    pub data: DataFile<'a>,
    pub options: Options<'a>,
    pub srid: Option<i32>,
}

impl Import<'_> {
    /// Completes the receipt, which has the call's parameters, and returns it.
    pub fn write(self, call: &Call, tables: &OutputTables, mut receipt: JsonValue) -> Result<JsonValue> {
        let Self { samples, data, options, srid } = self;
        let (sheet, crs) = read_sheet(call, samples, &options, srid)?;
        let mut imported = import::run(&data, sheet, crs.space, &options)?;

        for (key, value) in imported.receipt.take().as_object().into_iter().flatten() {
            receipt[key] = value.clone();
        }
        let placed = imported.samples.iter().map(|sample| sample.id.as_str()).zip(imported.points.iter().copied());
        receipt["whereabouts"] = whereabouts(call, &imported.sheet, &crs, srid, placed)?.into();
        receipt["locus_names"] = imported.locus_names.iter().take(MOST_LOCI_NAMED).cloned().collect();
        let stored =
            imported.stored.as_ref().map(|stored| if let Stored::Genome(_) = stored { &GENOME } else { &GENOTYPES });
        let metric = imported.values.as_ref().map(|_| &METRIC);
        receipt["data_for"] = data_for_each_analysis(stored, metric.is_some(), options.method.is_some()).into();
        receipt["data_for_bootstrap"] = stored.filter(|_| options.method.is_none()).map(|part| part.name).into();
        // The example has a table of sites too, which it writes itself.
        let is_written = |part: &&Part| {
            [Some(&SAMPLES), Some(&SITES), metric, stored].iter().flatten().any(|own| own.name == part.name)
        };
        finish(call, tables, tables.parts().filter(is_written), crs.srid, &mut receipt);

        let comment = receipt.to_string();
        write_samples(tables, &imported, crs.srid, &comment)?;
        write_metric(call, tables, &imported, &comment)?;
        write_genotypes(tables, &imported, &comment)?;
        write_genome(call, tables, &imported, &comment)?;
        call.job.messages().record(&mut receipt);
        Ok(receipt)
    }
}

/// `srid` is the one that the user gave.
fn read_sheet(call: &Call, file: &[u8], options: &Options, srid: Option<i32>) -> Result<(Reading<SampleFile>, Crs)> {
    let given_crs = given_system(call, srid)?;
    let srid_is_in_degrees = given_crs.as_ref().map(is_in_degrees);
    let sheet = call.compute(|job| import::read_sheet(job, file, options, srid_is_in_degrees))?;
    let crs = system_of(call, &sheet.content, given_crs).map_err(|error| error.within("in samples"))?;
    if crs.srid == 0 && srid.is_none() {
        let mut findings = Findings::default();
        let points = sheet.content.rows.iter().map(|row| row.point);
        check_for_degrees(points.filter(|point| !point.is_nan()), &mut findings);
        findings.raise(&call.job)?;
    }
    Ok((sheet, crs))
}

/// Writes samples that have no data, and returns the completed receipt. A sheet without ids has its rows numbered.
pub fn write_places(
    call: &Call,
    tables: &OutputTables,
    file: &[u8],
    reading: &StudyReading,
    mut receipt: JsonValue,
) -> Result<JsonValue> {
    let (Reading { content: sheet, .. }, crs) =
        read_sheet(call, file, &reading.for_import(&Upload::default(), false)?, reading.sheet.srid)?;
    let ids: Vec<String> = sheet
        .rows
        .iter()
        .zip(1..)
        .map(|(row, number): (_, usize)| if sheet.id.is_some() { row.id.clone() } else { number.to_string() })
        .collect();
    let placed = ids.iter().map(String::as_str).zip(sheet.rows.iter().map(|row| row.point));
    receipt["whereabouts"] = whereabouts(call, &sheet, &crs, reading.sheet.srid, placed.clone())?.into();
    receipt["kind"] = "sites".into();
    receipt["counts"] = json!({ "samples": ids.len() });
    finish(call, tables, [&SAMPLES].into_iter(), crs.srid, &mut receipt);
    let comment = receipt.to_string();
    let row = |(ind, point): (_, Point)| SampleRow {
        ind,
        x: point.x,
        y: point.y,
        err_rad: None,
        population: None,
        geom: Ewkb::point(point, crs.srid),
    };
    let table = NewTable { srid: crs.srid, ..NewTable::new(&SAMPLES, SampleRow::COLUMNS, &comment) };
    tables.write(table, |store| placed.map(row).try_for_each(|row| store.push(row.values().as_ref())))?;
    [&METRIC, &GENOTYPES, &GENOME].into_iter().try_for_each(|part| tables.remove(part))?;
    Ok(receipt)
}

/// `srid` is the one that the user gave.
fn whereabouts<'a>(
    call: &Call,
    sheet: &'a SampleFile,
    crs: &'a Crs,
    srid: Option<i32>,
    placed: impl Iterator<Item = (&'a str, Point)>,
) -> Result<Option<String>> {
    let (ids, points): (Vec<&str>, Vec<Point>) = placed.filter(|(_, point)| point.is_finite()).unzip();
    let degrees = match crs.space {
        Space::Sphere => Some(points.clone()),
        // Coordinates that do not fit their system have a warning of their own.
        Space::Plane if crs.srid == 0 || crs.doubt(Bounds::of(points.iter().copied())).is_some() => None,
        Space::Plane => call.postgis.transform(&points, crs.srid, WGS84)?,
    };
    let located = Located { sheet, crs, are_lengths: srid == Some(0), ids, points, degrees };
    call.compute(|job| located.survey(job))
}

/// Adds what every receipt has.
fn finish<'a>(
    call: &Call,
    tables: &OutputTables,
    written: impl Iterator<Item = &'a Part>,
    srid: i32,
    receipt: &mut JsonValue,
) {
    receipt["generator"] = tables.generator().into();
    receipt["version"] = env!("CARGO_PKG_VERSION").into();
    receipt["srid"] = srid.into();
    for part in written {
        receipt["tables"][part.name] = tables.name_of(part).into();
    }
    receipt["read"] = Receipt::from_summary(receipt).map(|receipt| receipt.in_words()).into();
    call.job.messages().record(receipt);
}

/// Writes a sheet of counts as the table of sites, and returns the completed receipt.
pub fn write_sites(
    call: &Call,
    tables: &OutputTables,
    file: &[u8],
    reading: &SitesReading,
    mut receipt: JsonValue,
) -> Result<JsonValue> {
    let further = [("effort_column", reading.effort_column.as_deref()), ("against", reading.against.as_deref())];
    let (mut counts, crs) = read_counts(call, file, &reading.sheet)?;
    let [efforts, others] =
        further.map(|(option, column)| column.map(|column| counts.numbers_in(&call.job, option, column)).transpose());
    counts.efforts = efforts?.or(counts.efforts);

    let lines: Vec<String> = counts.sheet.rows.iter().map(|row| format!("line {}", row.line)).collect();
    let placed = lines.iter().map(String::as_str).zip(counts.sheet.rows.iter().map(|row| row.point));
    receipt["whereabouts"] = whereabouts(call, &counts.sheet, &crs, reading.sheet.srid, placed)?.into();
    receipt["kind"] = "sites".into();
    receipt["counts"] = json!({ "samples": counts.counts.len() });
    finish(call, tables, tables.parts(), crs.srid, &mut receipt);
    // The sheet's other columns follow the geometry, for the options where and by.
    let other_counts =
        others?.map(|numbers| OtherColumn { name: OTHER_COUNT.into(), values: Values::Numbers(numbers) });
    let own_names = CountRow::COLUMNS.iter().map(|column| column.name).chain([OTHER_COUNT]);
    let further = call.compute(|job| columns::of_rows(job, &counts.sheet, own_names))?;
    let (before, geometry) = CountRow::COLUMNS.split_at(CountRow::COLUMNS.len() - 1);
    let columns: Vec<ColumnType> = before
        .iter()
        .copied()
        .chain(other_counts.iter().map(column_type))
        .chain(geometry.iter().copied())
        .chain(further.iter().map(column_type))
        .collect();
    let comment = text::with_plain_signs(&receipt.to_string());
    tables.write(NewTable { srid: crs.srid, ..NewTable::new(&SITES, &columns, &comment) }, |store| {
        count_rows(&counts, crs.srid).enumerate().try_for_each(|(at, row)| {
            let mut values = row.values().as_ref().to_vec();
            values.splice(before.len()..before.len(), other_counts.iter().map(|other| value_at(&other.values, at)));
            values.extend(further.iter().map(|other| value_at(&other.values, at)));
            store.push(&values)
        })
    })?;
    Ok(receipt)
}

row! {
    /// The sheet's other columns follow.
    struct SampleRow<'a> {
        ind: &'a str,
        x: f64,
        y: f64,
        err_rad: Option<f64>,
        population: Option<&'a str>,
        geom: Option<Ewkb>,
    }
}

fn column_type(column: &OtherColumn) -> ColumnType<'_> {
    let sql = match column.values {
        Values::Integers(_) => i32::SQL,
        Values::Numbers(_) => f64::SQL,
        Values::Texts(_) => String::SQL,
    };
    ColumnType { name: &column.name, sql }
}

fn value_at(values: &Values, sample: usize) -> Value<'_> {
    match values {
        Values::Integers(all) => all[sample].to_value(),
        Values::Numbers(all) => all[sample].to_value(),
        Values::Texts(all) => all[sample].to_value(),
    }
}

fn write_samples(tables: &OutputTables, imported: &Imported, srid: i32, comment: &str) -> Result<()> {
    let Imported { sheet, samples, points, others, .. } = imported;
    let columns: Vec<ColumnType> = SampleRow::COLUMNS.iter().copied().chain(others.iter().map(column_type)).collect();
    let table = NewTable { srid, ..NewTable::new(&SAMPLES, &columns, comment) };
    let mut in_sheets_order: Vec<usize> = (0..samples.len()).collect();
    in_sheets_order.sort_by_key(|&at| samples[at].rows[0]);
    tables.write(table, |store| {
        for at in in_sheets_order {
            let sample = &samples[at];
            let point = points[at];
            let row = SampleRow {
                ind: &sample.id,
                x: point.x,
                y: point.y,
                err_rad: sample.common(|row| sheet.rows[row].error_radius),
                population: sample.population.as_deref(),
                geom: Ewkb::point(point, srid),
            };
            let own = row.values();
            let values: Vec<Value> =
                own.as_ref().iter().copied().chain(others.iter().map(|other| value_at(&other.values, at))).collect();
            store.push(&values)?;
        }
        Ok(())
    })
}

fn write_metric(call: &Call, tables: &OutputTables, imported: &Imported, comment: &str) -> Result<()> {
    let Imported { samples, values: Some(values), .. } = imported else { return tables.remove(&METRIC) };
    let table = NewTable::new(&METRIC, PairRow::COLUMNS, comment);
    tables.write(table, |store| {
        for (later, sample) in samples.iter().enumerate() {
            call.pace.report_if_due(|| format!("writing pairs: {later} of {} samples so far", samples.len()));
            for (earlier, &value) in samples.iter().zip(values.row(later)).filter(|(_, value)| !value.is_nan()) {
                store.push(PairRow { ind1: &earlier.id, ind2: &sample.id, value }.values().as_ref())?;
            }
        }
        Ok(())
    })
}

/// The genotypes of an earlier import would not belong to the new metric, so they go if there are no new ones.
fn write_genotypes(tables: &OutputTables, imported: &Imported, comment: &str) -> Result<()> {
    let Some(Stored::Genotypes(genotypes)) = &imported.stored else { return tables.remove(&GENOTYPES) };
    let table = NewTable::new(&GENOTYPES, GenotypeRow::COLUMNS, comment);
    tables.write(table, |store| {
        genotypes.iter().try_for_each(|individual| store.push(genotype_row(individual).values().as_ref()))
    })
}

row! {
    struct GenomeRow<'a> {
        ind: &'a str,
        population: Option<&'a str>,
        ploidy: i32,
        n_snps: i32,
        snps: Bytes<'a>,
        alleles: Option<Alleles<'a>>,
    }
}

fn write_genome(call: &Call, tables: &OutputTables, imported: &Imported, comment: &str) -> Result<()> {
    let Some(Stored::Genome(genome)) = &imported.stored else { return tables.remove(&GENOME) };
    let table = NewTable { uncompressed: &["snps", "alleles"], ..NewTable::new(&GENOME, GenomeRow::COLUMNS, comment) };
    tables.write(table, |store| {
        genome.individuals().enumerate().try_for_each(|(at, individual)| {
            call.pace.report_if_due(|| format!("storing the genotypes: {at} individuals so far"));
            let row = GenomeRow {
                ind: &individual.id,
                population: individual.population.as_deref(),
                ploidy: integer(individual.ploidy),
                n_snps: integer(individual.snps.count()),
                snps: Bytes(&individual.snps.to_bytes()),
                alleles: (!individual.alleles.is_empty()).then_some(Alleles(&individual)),
            };
            store.push(row.values().as_ref())
        })
    })
}
