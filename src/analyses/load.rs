//! The options of an import, which brings users' files into the tables that an analysis takes.

use super::about::{Part, Reads, Shape};
use super::analysis::Screening;
use super::options::values::{FileBytes, TableName};
use super::options::{Declared, Given, Options, options};
use super::pooling::{MANY_SAMPLES, PoolOption, WhenPooled};
use super::screening::Wishes;
use super::subset::Subset;
use super::{ANALYSES, Entry};
use crate::data::genetics::Method;
use crate::files::formats::data::DataKind;
use crate::files::formats::genotypes::Format;
use crate::files::formats::metric_file::Triangle;
use crate::files::formats::missing::MissingCodes;
use crate::files::import;
use crate::files::import::companions::{self, Implied};
use crate::files::import::filters::Filters;
use crate::files::import::wanted::{PoolsAbove, Takes, Wanted};
use crate::output::results::ResultKind;
use crate::runtime::error::{Kind, Result};

/// It has a key and a typed geometry, but no index or style, since it is an input.
const fn located(name: &'static str, title: &'static str, kind: ResultKind) -> Part {
    Part { is_layer: false, ..Part::layer(name, title, kind, Shape::Point) }
}

pub const SAMPLES: Part = located("samples", "Samples", ResultKind::Samples);
pub const METRIC: Part = Part::plain("metric", "Pairs", ResultKind::Metric);
pub const GENOTYPES: Part = Part::plain("genotypes", "Genotypes", ResultKind::Genotypes);
pub const GENOME: Part =
    Part::plain("genome", "Whole genome", ResultKind::Genotypes).yielding_to_users("the genotypes");
pub const OF_A_STUDY: [&Part; 4] = [&SAMPLES, &METRIC, &GENOTYPES, &GENOME];
pub const SITES: Part = located("sites", "Sites", ResultKind::Sites);

options! {
    /// A client fills these in by itself, so they are no flags.
    pub struct Upload for "the upload" {
        /// The analysis that the files are for. Distances that it does not read are then not computed. For counts,
        /// the samples are a sheet of sites, and there are no data.
        analysis: Option<String>,
        /// The name of the samples' file, for messages and reports.
        samples_file: Option<String>,
        /// The name of the data's file. Its ending may say what it holds, and which of the companions belong to it.
        data_file: Option<String>,
        /// The names of a genome's several files, in place of data_file. The column file of data_parts numbers them from
        /// 1, and the companions have their whole paths.
        data_files: Option<Vec<String>>,
        /// A table with the data's file in parts, in place of data: the columns are part and bytes.
        data_parts: Option<TableName>,
        /// The small files beside the data's, such as a .fam, each under its name.
        companions: Option<Vec<(String, FileBytes)>>,
        /// A file of ids under its name, in place of ids: one a line, or a .fam.
        ids_file: Option<Vec<(String, FileBytes)>>,
        /// Replace the tables of an earlier import with this name.
        overwrite: bool,
    }
    with { foretold: Foretold, }
}

options! {
    /// These options of an analysis decide what an import makes for it, so a client tells the import of them too.
    pub struct Foretold for "the upload" {
        /// The analysis's option of this name. A whole genome is then stored for migration, and not its distances.
        n_bootstraps: i32 = 0,
    }
    with { pool: PoolOption, wishes: Wishes, subset: Subset, }
}

options! {
    pub struct Sheet for "reading the files" {
        /// The EPSG code of the coordinates, such as 32631 for UTM zone 31N; 0 for plain x and y.
        srid: Option<i32>,
        /// The sheet of a workbook. For one in each file, put a comma between the two.
        sheet: Option<String>,
        /// The column of x or the longitude, by name or number.
        x_column: Option<String>,
        /// The column of y or the latitude.
        y_column: Option<String>,
        /// The column of the values: in a table of pairs, or of the counts at sites.
        value_column: Option<String>,
    }
}

options! {
    pub struct StudyReading for "reading the files" {
        /// The samples' ids in order, for files that have none.
        ids: Option<Vec<String>>,
        /// The .fam of a .bed, or the .ind of a .geno, if it does not lie beside that.
        fam: Option<FileBytes>,
        /// What the data are: metric or genotypes. By default that is detected.
        kind: Option<String>,
        /// The format of the genotypes or allele frequencies. By default it is detected.
        format: Option<String>,
        /// The distance to compute from genotypes: rousset_a (the default for diploids), shared_alleles (for others),
        /// euclidean, semivariance, loiselle, or between populations fst or nei.
        method: Option<String>,
        /// The samples' column of ids, by name or number; none matches the rows by their order.
        id_column: Option<String>,
        /// The column that names the sites or populations.
        site_column: Option<String>,
        /// For a matrix with two statistics, the half to use: lower or upper; both averages them. For one column of values, the
        /// half that they fill row by row.
        triangle: Option<String>,
        /// The codes for a missing value in the data, such as -9. They replace those that would be guessed, so 0 is an
        /// allele unless it is among them.
        missing: Option<Vec<String>>,
        /// Leave out loci that are typed in a smaller share of the individuals.
        min_call_rate: Option<f64>,
        /// Leave out individuals that are typed at a smaller share of the loci.
        min_sample_call_rate: Option<f64>,
        /// Leave out loci with a lower minor allele frequency.
        min_maf: Option<f64>,
    }
    with { sheet: Sheet, }
}

options! {
    pub struct SitesReading for "reading the files" {
        /// The column of the sampling effort, such as trap nights, if it is not called effort.
        effort_column: Option<String>,
        /// A second column of counts to compare with, in place of the effort.
        against: Option<String>,
    }
    with { sheet: Sheet, }
}

pub enum Reading {
    Study(Box<StudyReading>),
    Sites(SitesReading),
}

/// The options for a study, and then those that only sites have.
pub fn declared() -> Vec<Declared> {
    let mut all = <(StudyReading, Upload)>::declared();
    let for_study: Vec<&str> = all.iter().map(|option| option.name).collect();
    all.extend(SitesReading::declared().into_iter().filter(|option| !for_study.contains(&option.name)));
    all
}

impl Upload {
    pub fn entry(&self) -> Result<Option<&'static Entry>> {
        self.analysis.as_deref().map(Entry::named).transpose()
    }

    /// Returns what is to be made of genotypes, for the analysis that they are for or else for any.
    fn wanted(&self, method: Option<Method>) -> Result<Wanted> {
        let Foretold { n_bootstraps, pool, wishes, subset } = &self.foretold;
        let entry = self.entry()?;
        let reads = entry.map(|entry| entry.about.reads);
        let takes = match (reads, method) {
            (Some(Reads::GenotypesOrMetric), None) if *n_bootstraps == 0 => Takes::FewGenotypes,
            (Some(Reads::GenotypesOrMetric | Reads::GenotypesMetricOrNothing | Reads::Everything), None) => {
                Takes::AnyGenotypes
            }
            // Release 0.2.0 takes the name of kinship's own coefficient.
            (Some(Reads::Genotypes), None | Some(Method::Loiselle)) => Takes::OnlyGenotypes,
            (Some(Reads::Genotypes), Some(_)) => {
                return Kind::BadArgument
                    .fail("this analysis is computed from the genotypes, and not by a method", "Leave out method.");
            }
            _ => Takes::Distances,
        };
        // Migration takes a named distance for each pair of samples, even when it pools them.
        let has_sums =
            method.is_none_or(|method| method.follows_from_sums() && reads != Some(Reads::GenotypesOrMetric));
        let pools = entry.map_or(WhenPooled::AsNeeded, |entry| entry.pools);
        let pools_above = match pool.checked()? {
            _ if pools == WhenPooled::Never || !has_sums => PoolsAbove::default(),
            Some(0) => PoolsAbove::default(),
            Some(_) => PoolsAbove { always: Some(0), if_pairs_do_not_fit: None },
            None => PoolsAbove { always: pools.most_singly(), if_pairs_do_not_fit: Some(MANY_SAMPLES) },
        };
        let keeps_genome = entry.is_none_or(|entry| entry.screening == Screening::Always)
            || wishes.first_given().is_some()
            || subset.is_given();
        Ok(Wanted { takes, pools_above, keeps_genome })
    }
}

pub fn parse(given: &Given) -> Result<(Upload, Reading)> {
    // A message lists the options of the reading alone, since a client fills in the others.
    let of_upload: Vec<&str> = Upload::declared().iter().map(|option| option.name).collect();
    let (for_upload, for_reading): (Given, Given) =
        given.clone().into_iter().partition(|(name, _)| of_upload.contains(&name.as_str()));
    let upload = Upload::recall(&for_upload)?;
    let reading = match upload.entry()?.map(|entry| entry.about.reads) {
        Some(Reads::Sites) => Reading::Sites(SitesReading::parse("the reading of sites", &for_reading)?),
        _ => Reading::Study(Box::new(StudyReading::parse("the reading of samples and data", &for_reading)?)),
    };
    Ok((upload, reading))
}

impl StudyReading {
    /// Fills in what the data's name and its companions imply, where nothing was given. If the ids come from a list of
    /// PLINK's, it returns their families.
    pub fn complete(&mut self, upload: &mut Upload) -> Result<Vec<String>> {
        let listed = match (upload.ids_file.as_deref(), &self.ids) {
            (None, _) => None,
            (Some([(name, FileBytes(bytes))]), None) => Some(companions::read_ids(name, bytes)),
            _ => return Kind::BadArgument.fail("the ids are given more than once", "Pass ids, or one file of them."),
        };
        let all = upload.companions.iter().flatten().map(|(name, FileBytes(bytes))| (name.as_str(), bytes.as_slice()));
        let files = upload.data_files.as_deref().unwrap_or_default();
        if !files.is_empty() && (upload.data_file.is_some() || upload.data_parts.is_none() || self.fam.is_some()) {
            return Kind::BadArgument.fail(
                "several files of data go with data_parts, and with neither data_file nor fam",
                "Put each .bed file's .fam beside it, and leave out fam.",
            );
        }
        let beside = companions::beside_first(files, &Vec::from_iter(all))?;
        let Implied { fam, ids, kind, format, missing_fam } = companions::implied(
            files.first().or(upload.data_file.as_ref()).map_or("", String::as_str),
            beside.into_iter(),
        );
        self.fam = self.fam.take().or(fam.map(|bytes| FileBytes(bytes.to_vec())));
        let list = listed.or(ids).filter(|_| self.ids.is_none());
        let (ids, families) = list.map(|list| (list.ids, list.families)).unzip();
        self.ids = self.ids.take().or(ids);
        if let Some(name) = missing_fam.filter(|_| self.fam.is_none()) {
            return Kind::BadFile.fail(format!("{name} is missing"), "Put it beside the .bed file, or pass fam.");
        }
        if self.kind.as_deref().map(DataKind::parse).transpose()? != Some(DataKind::Metric) {
            self.format = self.format.take().or(format.map(|format| format.name().into()));
        }
        if self.kind.is_none() && self.format.is_none() && self.method.is_none() {
            self.kind = kind.map(|kind| kind.name().into());
        }
        Ok(families.unwrap_or_default())
    }

    pub fn for_import(&self, upload: &Upload, is_one_file: bool) -> Result<import::Options<'_>> {
        let method = self.method.as_deref().map(Method::parse).transpose()?;
        let wanted = upload.wanted(method)?;
        let Self { min_call_rate, min_sample_call_rate, min_maf, .. } = *self;
        Ok(import::Options {
            fam: self.fam.as_ref().map(|FileBytes(bytes)| bytes.as_slice()),
            kind: self.kind.as_deref().map(DataKind::parse).transpose()?,
            format: self.format.as_deref().map(Format::parse).transpose()?,
            method,
            ids: self.ids.as_deref(),
            families: None,
            sheet: self.sheet.sheet.as_deref(),
            id_column: self.id_column.as_deref(),
            x_column: self.sheet.x_column.as_deref(),
            y_column: self.sheet.y_column.as_deref(),
            site_column: self.site_column.as_deref(),
            value_column: self.sheet.value_column.as_deref(),
            triangle: self.triangle.as_deref().map(Triangle::parse).transpose()?,
            missing: MissingCodes(self.missing.as_deref()),
            filters: Filters { min_call_rate, min_sample_call_rate, min_maf }.checked()?,
            wanted,
            is_one_file,
            most_genotypes_stored: None,
        })
    }

    /// Refuses the options that only data have a use for.
    pub fn require_no_data(&self) -> Result<()> {
        let of_samples = ["srid", "sheet", "x_column", "y_column", "id_column"];
        let given =
            self.recorded().into_iter().find(|(name, value)| !value.is_null() && !of_samples.contains(&name.as_str()));
        given.map_or(Ok(()), |(name, _)| super::options::without_effect(&name, "without data"))
    }

    /// The receipt's `parameters`. It leaves out the ids, which may be very many.
    pub fn parameters(&self) -> Given {
        let mut parameters = self.recorded();
        parameters.shift_remove("ids");
        parameters
    }
}

/// For each analysis of a study, the part that it should be given as its data. `stored` is that of the genotypes.
pub fn data_for_each_analysis(stored: Option<&Part>, has_metric: bool, has_method: bool) -> Given {
    let genotypes = stored.map(|part| part.name);
    let metric = has_metric.then_some(METRIC.name);
    let part = |reads: Reads| match reads {
        Reads::Sites => None,
        Reads::Genotypes => genotypes.or(metric),
        Reads::GenotypesMetricOrNothing | Reads::Everything if !has_method => genotypes.or(metric),
        // Release 0.2.0 gives these the distances of a whole genome.
        Reads::GenotypesOrMetric if !has_method && genotypes == Some(GENOTYPES.name) => genotypes,
        _ => metric.or(genotypes),
    };
    ANALYSES.iter().filter_map(|entry| Some((entry.about.name.into(), part(entry.about.reads)?.into()))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::{Value, json};

    fn completed(given: Value) -> Result<StudyReading> {
        let (mut upload, Reading::Study(mut reading)) = parse(given.as_object().unwrap())? else {
            panic!("it is a study")
        };
        reading.complete(&mut upload).map(|_| *reading)
    }

    #[test]
    fn what_is_given_wins_over_what_a_name_implies() {
        let read = |given| completed(given).map(|reading| (reading.kind, reading.format)).unwrap();
        assert_eq!(read(json!({ "data_file": "a.VCF.gz" })), (Some("genotypes".into()), None));
        assert_eq!(read(json!({ "data_file": "a.dist", "method": "nei" })), (None, None));
        assert_eq!(read(json!({ "data_file": "a.sites" })), (None, Some("eems".into())));
        assert_eq!(read(json!({ "data_file": "a.sites", "kind": "metric" })), (Some("metric".into()), None));
    }

    #[test]
    fn a_bed_needs_its_fam() {
        assert_eq!(completed(json!({ "data_file": "x/a.bed" })).err().unwrap().message, "x/a.fam is missing");
        let beside = completed(json!({ "data_file": "x/a.bed", "companions": { "a.fam": "\\x41" } }));
        assert_eq!(beside.unwrap().fam.unwrap().0, b"A");
    }

    #[test]
    fn a_named_method_replaces_the_genotypes_only_where_a_metric_will_do() {
        let parts = data_for_each_analysis(Some(&GENOTYPES), true, true);
        assert_eq!(["barriers", "migration", "kinship"].map(|name| &parts[name]), ["metric", "metric", "genotypes"]);
        assert_eq!(data_for_each_analysis(Some(&GENOTYPES), true, false)["migration"], "genotypes");
        let parts = data_for_each_analysis(Some(&GENOME), true, false);
        assert_eq!(["migration", "resistance"].map(|name| &parts[name]), ["metric", "genome"]);
    }
}
