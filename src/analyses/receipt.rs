//! The receipt of an import, as the analyses read it from its tables, and in words.

use super::host::Input;
use super::json::recall;
use crate::data::genetics::Method;
use crate::output::report::Section;
use crate::output::report::numbers::{counted, estimate};
use serde::Deserialize;
use serde_json::{Map, Value};

/// The summaries of these functions are receipts.
pub const IMPORTERS: [&str; 2] = ["mapi_import", "mapi_example"];

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Receipt {
    pub kind: Contents,
    pub format: String,
    pub method: Option<String>,
    pub individuals: usize,
    pub loci: Option<usize>,
    pub locus_names: Vec<String>,
    pub parameters: Parameters,
    pub warnings: Vec<String>,
    pub notices: Vec<String>,
    pub adjustments: Vec<String>,
    /// The names of the files, if the import was told them.
    pub samples: Option<String>,
    pub data: Option<String>,
    /// This says where on Earth the samples lie, and over what extent.
    pub whereabouts: Option<String>,
    /// The tables that the import wrote, by their parts' names.
    pub tables: Map<String, Value>,
    ploidy: Value,
    share_missing: f64,
    matched_by: String,
    srid: i32,
    columns: Map<String, Value>,
    counts: Counts,
    left_out: Map<String, Value>,
    filtered: Option<Map<String, Value>>,
}

#[derive(Clone, Copy, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum Contents {
    #[default]
    Metric,
    Genotypes,
    Frequencies,
    Sites,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Parameters {
    pub srid: Option<i32>,
    pub against: Option<String>,
    method: Option<String>,
    min_sample_call_rate: Option<f64>,
    min_call_rate: Option<f64>,
    min_maf: Option<f64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Counts {
    samples: usize,
    pairs: usize,
}

/// The keys of `left_out` and `filtered`, with what a report calls them.
const LEFT_OUT: [(&str, &str); 7] = [
    ("without_data", "Left out, without data"),
    ("without_sample", "Left out, not among the samples"),
    ("without_coordinates", "Left out, without coordinates"),
    ("pairs_without_value", "Pairs without a value"),
    ("individuals_by_call_rate", "Individuals typed too rarely"),
    ("loci_by_call_rate", "Loci typed too rarely"),
    ("loci_by_maf", "Loci with too rare a minor allele"),
];

pub fn system_in_words(srid: i32) -> String {
    if srid == 0 { "plain x and y, without a reference system".into() } else { format!("SRID {srid}") }
}

impl Receipt {
    /// `None` if the summary is not that of an import.
    pub fn from_summary(summary: &Value) -> Option<Self> {
        IMPORTERS.contains(&summary["generator"].as_str()?).then(|| recall(summary, "the receipt").ok())?
    }

    pub fn of(table: &dyn Input) -> Option<Self> {
        Self::from_summary(&table.summary())
    }

    /// The distance that the import computed for its metric.
    pub fn method(&self) -> Option<Method> {
        Method::parse(self.method.as_deref()?).ok()
    }

    /// Returns the name of the table of genotypes that the import wrote, be they few or a whole genome.
    pub fn table_of_genotypes(&self) -> Option<&str> {
        self.tables.get("genotypes").or(self.tables.get("genome"))?.as_str()
    }

    /// An import for an analysis that pools writes no pairs, so a method that was named to it is still to be used.
    pub fn method_left_to_analysis(&self) -> Option<Method> {
        let is_left = self.parameters.method.is_some() && !self.tables.contains_key("metric");
        self.method().filter(|method| is_left && method.follows_from_sums())
    }

    fn contents(&self) -> String {
        let Self { format, individuals, ploidy, .. } = self;
        match self.loci {
            None => format!("a metric ({format}) of {individuals} samples"),
            Some(loci) if self.kind == Contents::Frequencies => format!(
                "allele frequencies ({format}): {individuals} samples, {loci} loci, {:.1}% missing",
                100.0 * self.share_missing
            ),
            Some(loci) => format!(
                "genotypes ({format}): {individuals} individuals, {loci} loci, ploidy {ploidy}, {:.1}% missing",
                100.0 * self.share_missing
            ),
        }
    }

    /// Says what was read, and on a second line where the samples lie.
    pub fn in_words(&self) -> String {
        let read = match self.kind {
            Contents::Sites => format!("Read {}.", counted(self.counts.samples, "site")),
            _ => format!("Read {}; matched by {}.", self.contents(), self.matched_by),
        };
        [read].into_iter().chain(self.whereabouts.clone()).collect::<Vec<_>>().join("\n")
    }

    /// The sentence for the methods, if any filter was applied.
    pub fn filters_in_words(&self) -> Option<String> {
        let percent = |share: Option<f64>| share.filter(|&share| share > 0.0).map(|share| estimate(100.0 * share));
        let Parameters { min_sample_call_rate, min_call_rate, min_maf, .. } = self.parameters;
        let applied = [
            percent(min_sample_call_rate).map(|least| format!("individuals typed at less than {least}% of the loci")),
            percent(min_call_rate).map(|least| format!("loci typed in less than {least}% of the individuals")),
            percent(min_maf).map(|least| format!("loci with a minor allele frequency below {least}%")),
        ];
        let applied: Vec<String> = applied.into_iter().flatten().collect();
        (!applied.is_empty()).then(|| format!("We left out {}.", applied.join(", and ")))
    }

    pub fn section(&self) -> Section {
        let named = |(role, name): (&String, &Value)| Some(format!("{}: {}", role.replace('_', " "), name.as_str()?));
        let columns: Vec<String> = self.columns.iter().filter_map(named).collect();
        let kept = format!("{}, {}", counted(self.counts.samples, "sample"), counted(self.counts.pairs, "pair"));
        let facts = [
            ("Samples", self.samples.clone().unwrap_or_default()),
            ("Data", self.data.clone().unwrap_or_default()),
            ("Read as", self.contents()),
            ("Columns", columns.join("; ")),
            ("Coordinates", system_in_words(self.srid)),
            ("Where", self.whereabouts.clone().unwrap_or_default()),
            ("Matched by", self.matched_by.clone()),
            ("Kept", kept),
        ];
        let tally = |key: &str| self.left_out.get(key).or_else(|| self.filtered.as_ref()?.get(key));
        let left_out = LEFT_OUT.map(|(key, title)| (title, tally(key).map(tally_in_words).unwrap_or_default()));
        let facts = facts.into_iter().chain(left_out).filter(|(_, text)| !text.is_empty());
        Section { facts: facts.map(|(title, text)| (title.into(), text)).collect(), ..Section::new("What was read") }
    }
}

/// A tally is a number, or a number with its first ids. The words for none are empty.
fn tally_in_words(tally: &Value) -> String {
    let count = tally.as_u64().or(tally["count"].as_u64()).unwrap_or(0);
    let ids: Vec<&str> = tally["ids"].as_array().into_iter().flatten().filter_map(Value::as_str).collect();
    match (count, ids.len() as u64) {
        (0, _) => String::new(),
        (_, 0) => count.to_string(),
        (_, listed) => format!("{count}: {}{}", ids.join(", "), if count > listed { ", ..." } else { "" }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn only_an_import_has_a_receipt() {
        assert!(Receipt::from_summary(&json!({ "generator": "mapi_barriers" })).is_none());
        assert!(Receipt::from_summary(&Value::Null).is_none());
    }

    #[test]
    fn the_report_names_what_was_left_out_and_nothing_else() {
        let receipt = Receipt::from_summary(&json!({
            "generator": "mapi_import",
            "parameters": { "min_maf": 0.05, "min_call_rate": 0 },
            "left_out": { "without_data": { "count": 3, "ids": ["a", "b"] }, "pairs_without_value": 0 },
            "filtered": { "loci_by_maf": 7 },
        }));
        let receipt = receipt.unwrap();
        assert_eq!(receipt.filters_in_words().unwrap(), "We left out loci with a minor allele frequency below 5%.");
        let facts = receipt.section().facts;
        let last: Vec<&str> = facts[facts.len() - 3..].iter().map(|(_, text)| text.as_str()).collect();
        assert_eq!(last, ["0 samples, 0 pairs", "3: a, b, ...", "7"]);
    }
}
