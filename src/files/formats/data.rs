//! The second file of an import: whether it is a metric, genotypes or allele frequencies.

use super::document::Page;
use super::frequencies::{self, Evidence, FrequencyFile};
use super::genotypes::{self, GenotypeFile, GenotypeOptions};
use super::metric;
use super::metric_file::{Form, MetricFile, MetricOptions};
use crate::runtime::error::{Error, Kind, Result, choose};
use crate::runtime::job::Job;
use crate::runtime::trial::Trial;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataKind {
    Metric,
    Genotypes,
}

impl DataKind {
    pub fn parse(name: &str) -> Result<Self> {
        choose("kind", name, &[Self::Metric, Self::Genotypes].map(|kind| (kind.name(), kind)))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Metric => "metric",
            Self::Genotypes => "genotypes",
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct DataOptions<'a> {
    pub kind: Option<DataKind>,
    pub metric: MetricOptions<'a>,
    pub genotypes: GenotypeOptions<'a>,
    /// A matrix without labels or ids is taken to have a row for each of this number of samples.
    pub samples: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IdSource {
    File,
    Argument,
    RowNumbers,
}

pub enum Data {
    Metric { file: MetricFile, ids_from: IdSource },
    Genotypes(GenotypeFile),
    Frequencies(FrequencyFile),
}

pub fn read_page(job: &Job, page: Page, options: DataOptions) -> Result<Data> {
    let as_metric = || read_metric(job, page, options);
    let as_genotypes = || read_genetic(job, page, options);
    match options.kind {
        Some(DataKind::Metric) => return as_metric(),
        Some(DataKind::Genotypes) => return as_genotypes(),
        None if genotypes::recognise::declares_itself(job, page)? => return as_genotypes(),
        None if metric::is_evident(job, page)? => return as_metric(),
        // Coordinates and loci are numbers, and may form a square.
        None if page.holds_samples => return as_genotypes(),
        None => {}
    }
    let metric = Trial::of(job, as_metric)?;
    let genotypes = Trial::of(job, as_genotypes)?;
    match (&metric.outcome, &genotypes.outcome) {
        (Ok(Data::Metric { file, .. }), Ok(_)) if !is_plainly_a_metric(file) => Kind::AmbiguousFile
            .fail("the file may be a metric or genotypes", "Say which, with kind => 'metric' or kind => 'genotypes'."),
        (Ok(_), _) => {
            genotypes.discard(job);
            metric.accept(job)
        }
        (Err(doubt), Ok(_)) if metric.fits() => Err(Error {
            hint: format!("{} If the file holds genotypes, pass kind => 'genotypes'.", doubt.hint),
            ..doubt.clone()
        }),
        (_, Ok(_)) => genotypes.accept(job),
        _ if genotypes.fits() || genotypes.error_kind() == Some(Kind::ForeignFile) => genotypes.accept(job),
        _ if metric.fits() => metric.accept(job),
        (Err(as_metric), Err(as_genotypes)) => Kind::BadFile.fail(
            format!(
                "the file is neither a metric nor genotypes. As a metric, {as_metric}. As genotypes, {as_genotypes}"
            ),
            format!(
                "The samples come first, then the data. For a metric: {} For genotypes: {}",
                as_metric.hint, as_genotypes.hint
            ),
        ),
    }
}

/// Reads genotypes, or else allele frequencies. A few imputed dosages show only once the genotypes have failed.
fn read_genetic(job: &Job, page: Page, options: DataOptions) -> Result<Data> {
    let as_frequencies = |evidence| frequencies::read_page(job, page, options.genotypes, options.samples, evidence);
    if let Some(file) = as_frequencies(Evidence::Plain)? {
        return Ok(Data::Frequencies(file));
    }
    let genotypes = Trial::of(job, || genotypes::read_page(job, page, options.genotypes))?;
    if matches!(genotypes.error_kind(), Some(Kind::BadFile | Kind::AmbiguousData)) {
        let frequencies = Trial::of(job, || as_frequencies(Evidence::AnyFraction))?;
        if matches!(frequencies.outcome, Ok(Some(_)))
            && let Some(file) = frequencies.accept(job)?
        {
            return Ok(Data::Frequencies(file));
        }
    }
    genotypes.accept(job).map(Data::Genotypes)
}

/// Genotypes have no fractions, and do not name each sample several times in two columns.
fn is_plainly_a_metric(file: &MetricFile) -> bool {
    let is_long = matches!(file.form, Form::Long { .. });
    let has_fractions = file.pairs().any(|(.., value)| value.fract() != 0.0);
    let is_triangle =
        file.pairs().all(|(row, column, _)| column < row) || file.pairs().all(|(row, column, _)| column > row);
    let repeats_samples = || file.pairs().count() >= file.ids.len();
    has_fractions || (is_long && repeats_samples()) || (!is_long && is_triangle)
}

/// With the ids given, if it has no labels; else with its own; else with the numbers of the samples' rows.
fn read_metric(job: &Job, page: Page, options: DataOptions) -> Result<Data> {
    let with = |ids: Option<&[String]>| {
        Trial::of(job, || metric::read_page(job, page, MetricOptions { ids, ..options.metric }))
    };
    let mut trial = with(options.metric.ids)?;
    let mut ids_from = if options.metric.ids.is_some() { IdSource::Argument } else { IdSource::File };
    if trial.error_kind() == Some(Kind::NeedlessIds) {
        trial = with(None)?;
        ids_from = IdSource::File;
    }
    if trial.error_kind() == Some(Kind::MissingIds) {
        job.claim(64.0 * options.samples as f64, "the samples")?;
        let row_numbers: Vec<String> = (1..=options.samples).map(|row| row.to_string()).collect();
        trial = with(Some(&row_numbers))?;
        ids_from = IdSource::RowNumbers;
    }
    let mut file = trial.accept(job)?;
    metric::settle(job, &mut file, options.metric)?;
    Ok(Data::Metric { file, ids_from })
}
