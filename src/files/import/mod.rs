//! From two files to samples and a metric: reads both, matches them, and measures genotypes.

pub mod columns;
pub mod companions;
pub mod filters;
mod gaps;
mod large;
mod links;
mod matching;
mod measure;
pub mod placing;
mod pools;
mod receipt;
mod roster;
mod sheet_keys;
mod source;
mod streamed;
mod survey;
pub mod upload;
pub mod wanted;

use crate::data::genetics::Method;
use crate::data::genetics::genotypes::Individual;
use crate::data::study::findings::{Finding, Findings};
use crate::data::study::ids::pair_name;
use crate::data::study::metric::MetricBuilder;
use crate::data::study::pair_values::PairValues;
use crate::data::study::samples::{Sample, Samples};
use crate::files::formats::data::{Data, DataKind, IdSource};
use crate::files::formats::document::{Reading, SheetChoice};
use crate::files::formats::genotypes::Format;
use crate::files::formats::metric_file::{MetricFile, Triangle};
use crate::files::formats::missing::MissingCodes;
use crate::files::formats::roles::plain_name;
use crate::files::formats::samples::{self, MOST_OTHER_COLUMNS, SampleFile, SheetOptions};
use crate::geometry::coordinates::Crs;
use crate::geometry::{Point, Space};
use crate::maths::pairs::pair_count;
use crate::runtime::error::{Error, Kind, Result, excerpt};
use crate::runtime::job::Job;
use columns::OtherColumn;
use filters::Filters;
use foldhash::HashMap;
use matching::{By, MatchOptions, Matching};
use measure::Measured;
pub use measure::Stored;
use placing::{PlacedSample, Populations};
use receipt::Receipt;
use roster::Roster;
use source::Source;
use upload::Upload;
pub use wanted::MOST_GENOTYPES_STORED;
use wanted::Wanted;

/// As `id_column`, it says that the sheet's rows follow the data's.
const NO_ID_COLUMN: &str = "none";

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    pub fam: Option<&'a [u8]>,
    pub kind: Option<DataKind>,
    pub format: Option<Format>,
    pub method: Option<Method>,
    pub ids: Option<&'a [String]>,
    /// PLINK's lists of ids have the family of each too.
    pub families: Option<&'a [String]>,
    pub sheet: Option<&'a str>,
    pub id_column: Option<&'a str>,
    pub x_column: Option<&'a str>,
    pub y_column: Option<&'a str>,
    pub site_column: Option<&'a str>,
    pub value_column: Option<&'a str>,
    pub triangle: Option<Triangle>,
    pub missing: MissingCodes<'a>,
    pub filters: Filters,
    pub wanted: Wanted,
    /// Whether the samples and the data are the same bytes.
    pub is_one_file: bool,
    /// In place of `MOST_GENOTYPES_STORED`, so that small files can try the way of large ones.
    pub most_genotypes_stored: Option<usize>,
}

impl<'a> Options<'a> {
    fn ignores_ids(&self) -> bool {
        self.id_column.is_some_and(|name| name.trim().eq_ignore_ascii_case(NO_ID_COLUMN))
    }

    fn sheet_choice(&self) -> SheetChoice<'a> {
        SheetChoice { wanted: self.sheet, is_shared: self.is_one_file, taken: None }
    }
}

pub struct Imported {
    pub sheet: SampleFile,
    pub samples: Vec<PlacedSample>,
    pub points: Vec<Point>,
    pub others: Vec<OtherColumn>,
    /// They are in the order of the samples, and absent if only the genotypes are wanted.
    pub values: Option<PairValues>,
    pub stored: Option<Stored>,
    /// What the file calls the loci that are stored.
    pub locus_names: Vec<String>,
    pub receipt: serde_json::Value,
}

/// The first step, after which the caller can settle the reference system.
pub fn read_sheet(
    job: &Job,
    file: &[u8],
    options: &Options,
    srid_is_in_degrees: Option<bool>,
) -> Result<Reading<SampleFile>> {
    source::kind_by_arguments(options)?;
    let Options { id_column, x_column, y_column, .. } = *options;
    let id_column = if options.ignores_ids() { None } else { id_column };
    let sheet_options = SheetOptions {
        srid_is_in_degrees,
        id_column,
        x_column,
        y_column,
        keeps_other_columns: true,
        ends_in_count: false,
    };
    let read = || {
        let reading = samples::read(job, file, options.sheet_choice(), &sheet_options)?;
        if x_column.is_none() {
            reading.content.refuse_fractions_as_ids()?;
        }
        Ok(reading)
    };
    read().map_err(|error: Error| error.within("in samples"))
}

pub fn run(upload: &impl Upload, samples: Reading<SampleFile>, space: Space, options: &Options) -> Result<Imported> {
    let Reading { content: mut sheet, sheet: sheet_name } = samples;
    let taken = if options.is_one_file { sheet_name.as_deref() } else { None };
    let choice = SheetChoice { taken, ..options.sheet_choice() };
    let data = source::read(upload, options, choice, &sheet).map_err(|error| error.within("in data"))?;
    choice.require_used([sheet_name.as_deref(), data.sheet.as_deref()])?;
    let mut receipt = Receipt::new(&sheet, sheet_name.as_deref());
    receipt.json["sheets"]["data"] = serde_json::json!(data.sheet);
    let is_one_table = options.is_one_file && data.sheet == sheet_name;

    let mut source = data.content;
    let (mut placed, matching) = upload.compute(|job| {
        let roster = roster(job, &mut source, &mut sheet, options, &mut receipt)?;
        let populations = populations(&sheet, &roster, options.site_column)?;
        let match_options = MatchOptions {
            is_one_table,
            ignores_ids: options.ignores_ids(),
            has_id_column: options.id_column.is_some() && !options.ignores_ids(),
            site_column: options.site_column,
            prefers_sites: options.method.is_some_and(Method::is_between_populations),
        };
        let matching = matching::find(job, &sheet, &roster, match_options)?;
        let mut of_metric = Vec::new();
        let individuals = match &mut source {
            Source::Whole(Data::Metric { .. } | Data::Frequencies(_)) => {
                of_metric.extend(roster.ids.iter().map(|id| Individual::new(id, None)));
                &mut of_metric
            }
            Source::Whole(Data::Genotypes(file)) => &mut file.individuals,
            Source::Large(file) => &mut file.individuals,
        };
        let (placed, left_out) = placing::place(job, &sheet, &matching, populations, individuals)?;
        receipt.matching(&matching, &left_out);
        Ok((placed, matching))
    })?;

    let mut loci_in_sheet = Vec::new();
    let mut locus_names = Vec::new();
    let (values, stored) = match source {
        Source::Whole(Data::Metric { file, .. }) => {
            (Some(upload.compute(|job| values_of_metric(job, &file, &matching, &placed))?), None)
        }
        Source::Whole(Data::Frequencies(mut file)) => upload.compute(|job| {
            options.wanted.require_frequencies_to_do()?;
            loci_in_sheet = if is_one_table { file.loci.clone() } else { Vec::new() };
            let measured = pools::measure(job, &mut file, options.method, options.filters)?;
            receipt.pools(&file, &measured);
            Ok((Some(values_of_metric(job, &measured.metric, &matching, &placed)?), None))
        })?,
        Source::Whole(Data::Genotypes(file)) => {
            loci_in_sheet = if is_one_table { file.columns.loci } else { Vec::new() };
            locus_names = file.loci;
            let measured = upload.compute(|job| {
                let ids = placed.iter().map(|sample| sample.id.as_str()).collect();
                measure::measure(job, file.individuals, &mut locus_names, &ids, options)
            })?;
            upload.compute(|job| values_of_genotypes(job, measured, &mut placed, &mut receipt))?
        }
        Source::Large(file) => {
            let is_placed: Vec<bool> = matching.place_of.iter().map(Option::is_some).collect();
            let measured = streamed::measure(file, upload, &is_placed, options)?;
            upload.compute(|job| values_of_genotypes(job, measured, &mut placed, &mut receipt))?
        }
    };

    upload.compute(|job| {
        let points: Vec<Point> = placed.iter().map(|sample| sample.point(&sheet, space)).collect();
        let others = columns::others(job, &sheet, &placed, &loci_in_sheet)?;
        if sheet.has_more_columns && !is_one_table {
            job.warn(
                format!("only {MOST_OTHER_COLUMNS} other columns of the samples were kept"),
                "Move those that you need to the left.",
            );
        }
        let unlocated = check_result(job, &placed, &points, values.as_ref())?;
        let pairs = values.as_ref().map_or(pair_count(placed.len()), PairValues::count_present);
        receipt.result(placed.len(), pairs, &unlocated);
        gaps::warn(job, &receipt, stored.as_ref())?;
        Ok(Imported { sheet, samples: placed, points, others, values, stored, locus_names, receipt: receipt.json })
    })
}

/// Gives `ids` to whichever file has none, and lists whom the data hold.
fn roster(
    job: &Job,
    source: &mut Source,
    sheet: &mut SampleFile,
    options: &Options,
    receipt: &mut Receipt,
) -> Result<Roster> {
    let mut data_took_ids = false;
    let mut roster = match source {
        Source::Whole(Data::Metric { file, ids_from }) => {
            receipt.metric(file);
            data_took_ids = *ids_from == IdSource::Argument;
            Roster::of_metric(&file.ids, *ids_from == IdSource::RowNumbers)
        }
        Source::Whole(Data::Genotypes(file)) => {
            receipt.genotypes(file);
            if file.is_numbered
                && let Some(ids) = options.ids
            {
                file.set_ids(ids).map_err(|error| error.within("in data"))?;
                data_took_ids = true;
            }
            Roster::of_file(file, options.site_column)
        }
        Source::Whole(Data::Frequencies(file)) => {
            let count = file.pools.frequencies.len();
            let given = options.ids.filter(|ids| file.ids.is_empty() && ids.len() == count);
            data_took_ids = given.is_some();
            let is_numbered = file.ids.is_empty() && !data_took_ids;
            if file.ids.is_empty() {
                file.ids = given.map_or_else(|| (1..=count).map(|row| row.to_string()).collect(), <[_]>::to_vec);
            }
            Roster::of_metric(&file.ids, is_numbered)
        }
        Source::Large(file) => {
            receipt.recognition(file.recognition());
            Roster::of_individuals(&file.individuals, options.site_column)
        }
    };
    let known_names = sheet.known_names(job)?;
    roster.rejoin_families(job, &known_names, options.families);
    if options.site_column.is_none() {
        roster.add_known_starts(&known_names);
    }
    sheet.drop_numbering_header(roster.ids.len());
    let is_for_sheet = |ids: &[String]| {
        let has_them_already = data_took_ids && sheet.has_all_ids(ids);
        let fits = ids.len() == sheet.rows.len() || !data_took_ids;
        fits && !has_them_already && !sheet.has_own_ids() && !sheet.lists_sites()
    };
    match options.ids {
        Some(ids) if is_for_sheet(ids) => sheet.set_ids(ids).map_err(|error| error.within("in samples"))?,
        Some(_) if !data_took_ids => job.notice("ids was not used, since both files have ids of their own"),
        _ => {}
    }
    Ok(roster)
}

/// Where `site_column` is: in the sheet, or else in the data.
fn populations<'a>(sheet: &'a SampleFile, roster: &'a Roster, wanted: Option<&str>) -> Result<Populations<'a>> {
    let Some(wanted) = wanted else { return Ok(Populations::AsCalled) };
    let in_data = roster.groups.iter().find(|group| plain_name(&group.name) == plain_name(wanted));
    if let Some(group) = in_data
        && sheet.roles.named(wanted).is_none()
    {
        return Ok(Populations::InData(&group.values));
    }
    let column = sheet.roles.require_named("site_column", wanted)?;
    match sheet.other(column) {
        Some(other) => Ok(Populations::InSheet(&other.values)),
        None => Kind::BadArgument.fail(
            format!("site_column \"{}\" has another use", excerpt(wanted)),
            "Name the column of the sites' names.",
        ),
    }
}

/// One value for each pair of the samples, by the rules for any metric.
fn values_of_metric(job: &Job, file: &MetricFile, matching: &Matching, placed: &[PlacedSample]) -> Result<PairValues> {
    let as_sample =
        |sample: &PlacedSample| Sample { id: sample.id.clone(), point: Point::NAN, error_radius: None, stratum: None };
    let samples =
        Samples { crs: Crs::CARTESIAN, located: placed.iter().map(as_sample).collect(), left_out: Vec::new() };
    let mut sample_of = vec![None; matching.place_of.len()];
    let rows_placed = (0..sample_of.len()).filter(|&row| matching.place_of[row].is_some());
    for (sample, row) in (0_u32..).zip(rows_placed) {
        sample_of[row] = Some(sample);
    }
    let mut findings = Findings::default();
    let mut builder = MetricBuilder::new(job, &samples)?;
    for (a, b, value) in file.pairs() {
        job.check()?;
        if let (Some(a), Some(b)) = (sample_of[a], sample_of[b]) {
            builder.add_located(a, b, value, &mut findings)?;
        }
    }
    let values = builder.finish(&mut findings)?;
    if matching.by == By::Site && placed.iter().any(|sample| sample.rows.len() > 1) {
        job.notice("each population stands at the middle of its samples");
        job.adjusted("We placed each population at the middle of its samples.");
    }
    findings.raise(job)?;
    Ok(values)
}

/// Keeps the individuals or populations that are both measured and placed, in the order of the values.
fn values_of_genotypes(
    job: &Job,
    measured: Measured,
    placed: &mut Vec<PlacedSample>,
    receipt: &mut Receipt,
) -> Result<(Option<PairValues>, Option<Stored>)> {
    receipt.measured(&measured);
    let Measured { method, names, mut values, tally, stored, individuals, .. } = measured;
    let filtered: foldhash::HashSet<&String> = tally.individuals_left_out.iter().collect();
    placed.retain(|sample| !filtered.contains(&sample.id));
    let mut candidates = std::mem::take(placed);
    if method.is_between_populations() {
        candidates = placing::populations(candidates);
    }
    let mut by_name: HashMap<String, PlacedSample> =
        candidates.into_iter().map(|sample| (sample.id.clone(), sample)).collect();
    let is_placed: Vec<bool> = names.iter().map(|name| by_name.contains_key(name)).collect();
    placed.extend(names.iter().filter_map(|name| by_name.remove(name)));
    if let Some(values) = &mut values {
        values.keep_samples(job, &is_placed)?;
        warn_of_undefined_distances(job, placed, values)?;
    }
    if stored.is_none() {
        job.notice(format!(
            "the genotypes of {individuals} individuals at {} loci are not stored, only their distances",
            tally.loci_kept
        ));
    }
    Ok((values, stored))
}

fn warn_of_undefined_distances(job: &Job, placed: &[PlacedSample], values: &PairValues) -> Result<()> {
    let mut findings = Findings::default();
    for (a, sample) in placed.iter().enumerate() {
        job.check()?;
        for (other, _) in placed.iter().zip(values.row(a)).filter(|(_, value)| value.is_nan()) {
            findings.add(Finding::UndefinedDistances, || pair_name(&other.id, &sample.id));
        }
    }
    findings.raise(job)
}

/// Fails unless some pair can be mapped, and returns the samples without coordinates.
fn check_result(
    job: &Job,
    samples: &[PlacedSample],
    points: &[Point],
    values: Option<&PairValues>,
) -> Result<Vec<String>> {
    let is_located = |sample: usize| !points[sample].is_nan();
    let unlocated: Vec<String> =
        (0..samples.len()).filter(|&sample| !is_located(sample)).map(|sample| samples[sample].id.clone()).collect();
    let mut findings = Findings::default();
    unlocated.iter().for_each(|id| findings.add(Finding::SamplesWithoutCoordinates, || excerpt(id)));
    findings.raise(job)?;
    let has_value = |a: usize, b: usize| values.is_none_or(|values| !values.get(a, b).is_nan());
    let has_pair = |a: usize| is_located(a) && (0..a).any(|b| is_located(b) && has_value(a, b));
    if (0..samples.len()).any(has_pair) {
        return Ok(unlocated);
    }
    Kind::BadData.fail(
        format!(
            "no usable pair: of the {} samples that are in both files, no two have a value and coordinates",
            samples.len()
        ),
        "Check the warnings above, and that the two files belong together.",
    )
}
