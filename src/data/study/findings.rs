//! What is wrong or notable in the input, gathered so that it can be raised or only listed.

use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;
use std::collections::BTreeMap;

/// Anything larger counts as infinite, so that squares and sums stay finite.
pub const LARGEST_NUMBER: f64 = 1e100;
const EXAMPLES: usize = 5;
/// Millions of rows may repeat one example.
const MOST_SEARCHED_FOR_EXAMPLES: u64 = 100_000;
pub const SAME_IDS: &str = "Ids must be the same text in both relations; check letter case and leading zeros.";

/// Findings are listed in the order of reporting: a cause comes before what it leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Finding {
    DuplicateIds,
    UnreadableNumbers,
    InfiniteNumbers,
    NotPoints,
    ImpossibleCoordinates,
    NegativeErrorRadius,
    NegativeCounts,
    NegativeWeights,
    ConflictingPairs,
    SuspiciousCoordinates,
    DegreesAsPlane,
    DistortedLengths,
    SamplesWithoutId,
    SamplesWithoutCoordinates,
    SitesWithoutCount,
    SamplesWithoutGenotypes,
    GenotypesWithoutSamples,
    UnknownIds,
    MissingValues,
    PairsWithoutWeight,
    UndefinedDistances,
    SamplesWithoutPairs,
    LargeErrorRadius,
    AntipodalPairs,
    AsymmetricPairs,
    CoincidentSamples,
    NoUsablePair,
    CoincidentWithoutRadius,
    CollinearSamples,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error(Kind),
    Warning,
    Notice,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Error(_) => "error",
            Self::Warning => "warning",
            Self::Notice => "notice",
        }
    }
}

pub struct Description {
    pub name: &'static str,
    pub severity: Severity,
    text: &'static str,
    hint: &'static str,
}

impl Finding {
    pub fn describe(self) -> Description {
        use Severity::{Error, Notice, Warning};
        let (name, severity, text, hint) = match self {
            Self::DuplicateIds => (
                "duplicate_ids",
                Error(Kind::Duplicate),
                "duplicate sample ids",
                "Give each sample one row and an id of its own.",
            ),
            Self::UnreadableNumbers => (
                "unreadable_numbers",
                Error(Kind::BadNumber),
                "texts that are not numbers",
                "Write numbers with a decimal point and no unit, and missing ones as <sql>NULL or </sql>NA.",
            ),
            Self::InfiniteNumbers => (
                "infinite_numbers",
                Error(Kind::OutOfRange),
                "infinite or absurdly large numbers",
                "Replace them with a finite number, or with <sql>NULL<else>NA</sql> to leave them out.",
            ),
            Self::NotPoints => (
                "not_points",
                Error(Kind::WrongType),
                "locations that are not points",
                "Reduce each geometry to a point, for example <sql>with ST_Centroid<else>its centroid</sql>.",
            ),
            Self::ImpossibleCoordinates => {
                ("impossible_coordinates", Error(Kind::OutOfRange), "coordinates out of range for their SRID", "")
            }
            Self::NegativeErrorRadius => (
                "negative_error_radius",
                Error(Kind::OutOfRange),
                "negative error radii",
                "Use a radius of at least 0, or <sql>NULL for the error_radius argument<else>none</sql>.",
            ),
            Self::ConflictingPairs => (
                "conflicting_pairs",
                Error(Kind::Duplicate),
                "duplicate pairs with different values",
                "Keep one value for each ordered pair, for example with avg() and GROUP BY ind1, ind2.",
            ),
            Self::SuspiciousCoordinates => (
                "suspicious_coordinates",
                Warning,
                "coordinates that do not fit their SRID",
                "Check the order of x and y, and the SRID; longitude and latitude are SRID 4326.",
            ),
            Self::DegreesAsPlane => (
                "degrees_as_plane",
                Warning,
                "coordinates without an SRID that look like degrees (SRID 4326), but are used as a plane",
                "If x is the longitude and y the latitude, pass srid => 4326. If they are lengths, srid => 0 says so.",
            ),
            Self::LargeErrorRadius => (
                "large_error_radius",
                Warning,
                "an error radius that is larger than the gaps between the samples, which flattens the map",
                "Set error_radius to how far a location may be off, in the coordinates' unit (metres for degrees).",
            ),
            Self::DistortedLengths => (
                "distorted_lengths",
                Warning,
                "a projection that distorts distances and areas",
                "<sql>Use ST_Transform to bring<else>Bring</sql> the data into longitude and latitude (4326), or into the local UTM zone.",
            ),
            Self::SamplesWithoutId => {
                ("samples_without_id", Warning, "samples without an id, left out", "Give them an id to include them.")
            }
            Self::SamplesWithoutCoordinates => (
                "samples_without_coordinates",
                Warning,
                "samples without coordinates, left out",
                "Give them coordinates to include them.",
            ),
            Self::NegativeCounts => (
                "negative_counts",
                Error(Kind::OutOfRange),
                "negative counts or efforts",
                "Use numbers of at least 0, and <sql>NULL<else>NA</sql> for a site that was not counted.",
            ),
            Self::NegativeWeights => (
                "negative_weights",
                Error(Kind::OutOfRange),
                "pairs with a negative weight",
                "Use weights of at least 0.",
            ),
            Self::PairsWithoutWeight => (
                "pairs_without_weight",
                Warning,
                "pairs without a weight, which count for nothing",
                "Give them a weight to include them, or 0 to leave them out on purpose.",
            ),
            Self::CoincidentSamples => ("coincident_samples", Notice, "samples that share their place", ""),
            Self::SitesWithoutCount => (
                "sites_without_count",
                Warning,
                "sites with a missing count or effort, left out",
                "Write 0 where nothing was found.",
            ),
            Self::SamplesWithoutGenotypes => {
                ("samples_without_genotypes", Warning, "samples without genotypes, left out", SAME_IDS)
            }
            Self::GenotypesWithoutSamples => {
                ("genotypes_without_samples", Warning, "genotypes with an unknown id, left out", SAME_IDS)
            }
            Self::UnknownIds => ("unknown_ids", Warning, "pairs with an unknown id, left out", SAME_IDS),
            Self::MissingValues => (
                "missing_values",
                Warning,
                "pairs with a missing<sql> (NULL or NaN)</sql> value, left out",
                "Give them a value to include them.",
            ),
            Self::UndefinedDistances => (
                "undefined_distances",
                Warning,
                "pairs without a finite distance, left out",
                "They have no informative locus typed in both or, for 'nei', no allele in common.",
            ),
            Self::SamplesWithoutPairs => {
                ("samples_without_pairs", Warning, "samples without any pair, left out", SAME_IDS)
            }
            Self::AntipodalPairs => (
                "antipodal_pairs",
                Warning,
                "pairs whose shape would fill a hemisphere (nearly antipodal, or with a vast error radius), left out",
                "Set max_distance to leave out long pairs on purpose.",
            ),
            Self::AsymmetricPairs => {
                ("asymmetric_pairs", Notice, "pairs whose two directions differ, replaced by their mean", "")
            }
            Self::NoUsablePair => (
                "no_usable_pair",
                Error(Kind::BadData),
                "no usable pair: none has a value and two located samples",
                "Check that the ids match those of the samples<sql>; mapi_check_data lists what was left out</sql>.",
            ),
            Self::CoincidentWithoutRadius => (
                "coincident_samples_without_radius",
                Error(Kind::BadData),
                "pairs of coincident samples with zero error radius, whose shape has no area",
                "Give them a positive error radius, or leave them out with a min_distance above 0.",
            ),
            Self::CollinearSamples => (
                "collinear_samples",
                Error(Kind::BadData),
                "the samples lie on one line",
                "Build the grid with a halfwidth and a positive buffer.",
            ),
        };
        Description { name, severity, text, hint }
    }

    /// Returns what the methods say was done about it, after "We".
    fn adjustment(self) -> Option<&'static str> {
        Some(match self {
            Self::SamplesWithoutId => "left out the samples without an id",
            Self::SamplesWithoutCoordinates => "left out the samples without coordinates",
            Self::SitesWithoutCount => "left out the sites without a count or an effort",
            Self::SamplesWithoutGenotypes => "left out the samples without genotypes",
            Self::SamplesWithoutPairs => "left out the samples without a value for any pair",
            Self::UnknownIds => "left out the pairs of samples that had no place",
            Self::MissingValues => "left out the pairs without a value",
            Self::UndefinedDistances => "left out the pairs whose genotypes gave no distance",
            Self::AntipodalPairs => "left out the pairs on opposite sides of the globe",
            Self::AsymmetricPairs => "averaged the two directions of the pairs in which they differed",
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Occurrences {
    pub count: u64,
    pub examples: Vec<String>,
    hint: Option<&'static str>,
}

impl Occurrences {
    /// The count and the examples, to follow the finding's text.
    fn listed(&self) -> String {
        if self.examples.is_empty() {
            return String::new();
        }
        let has_more = self.examples.len() == EXAMPLES && self.count > EXAMPLES as u64;
        format!(" ({}): {}{}", self.count, self.examples.join(", "), if has_more { ", ..." } else { "" })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Findings(BTreeMap<Finding, Occurrences>);

impl Findings {
    pub fn add(&mut self, finding: Finding, example: impl FnOnce() -> String) {
        let found = self.0.entry(finding).or_default();
        found.count += 1;
        if found.examples.len() < EXAMPLES && found.count < MOST_SEARCHED_FOR_EXAMPLES {
            let example = example();
            if !found.examples.contains(&example) {
                found.examples.push(example);
            }
        }
    }

    pub fn add_unnamed(&mut self, finding: Finding) {
        self.0.entry(finding).or_default().count += 1;
    }

    pub fn add_with_hint(&mut self, finding: Finding, hint: &'static str, example: impl FnOnce() -> String) {
        self.add(finding, example);
        self.0.entry(finding).or_default().hint.get_or_insert(hint);
    }

    pub fn merge(&mut self, other: Self) {
        for (finding, more) in other.0 {
            let found = self.0.entry(finding).or_default();
            found.count += more.count;
            found.examples.extend(more.examples);
            found.examples.truncate(EXAMPLES);
            found.hint = found.hint.or(more.hint);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Description, &Occurrences)> {
        self.0.iter().map(|(finding, found)| (finding.describe(), found))
    }

    /// Passes on the warnings and notices up to the first error, and fails with that.
    pub fn raise(self, job: &Job) -> Result<()> {
        self.raise_with_prefix(job, "")
    }

    /// The same, where the messages must say which argument they are about.
    pub fn raise_about(self, job: &Job, argument: &str) -> Result<()> {
        self.raise_with_prefix(job, &format!("{argument}: "))
    }

    fn raise_with_prefix(self, job: &Job, prefix: &str) -> Result<()> {
        for (finding, found) in &self.0 {
            let description = finding.describe();
            let text = format!("{prefix}{}{}", description.text, found.listed());
            let hint = found.hint.unwrap_or(description.hint);
            match description.severity {
                Severity::Error(kind) => return kind.fail(text, hint),
                Severity::Warning => job.warn(text, hint),
                Severity::Notice => job.notice(text),
            }
            if let Some(done) = finding.adjustment() {
                job.adjusted(format!("We {done} (n = {}).", found.count));
            }
        }
        Ok(())
    }
}
