//! The part of a summary that every analysis has.

use super::options::Given;
use super::receipt::{Contents, Receipt};
use crate::data::genetics::Method;
use crate::output::report::Section;
use crate::output::report::numbers::{self, counted, with_commas};
use crate::output::report::references::cited_in;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// A summary of release 0.2.0 lacks some of these keys.
#[derive(Clone, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct Record {
    pub analysis: String,
    pub generator: String,
    pub version: String,
    pub parameters: Given,
    /// It is known if anything was drawn at random.
    pub seed: Option<i64>,
    pub srid: i32,
    /// The unit of its lengths, if that is known.
    pub unit: Option<String>,
    /// The genetic distance that was analysed, if that is known.
    pub method: Option<String>,
    /// The size of the genotypes that the analysis read, or that its metric was computed from.
    pub genotypes: Option<GenotypeCounts>,
    /// It is there if the samples were pooled. The other counts of samples are then those of the sites.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pooled: Option<PoolCounts>,
    /// This sentence says which samples the option `where` chose.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subset: Option<String>,
    /// The receipt of the import that made its data.
    pub input: Value,
    /// The table of each part, with its schema.
    pub tables: Map<String, Value>,
    pub figures: Vec<String>,
    pub warnings: Vec<String>,
    pub notices: Vec<String>,
    /// These sentences say what the run averaged or left out.
    pub adjustments: Vec<String>,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct GenotypeCounts {
    pub individuals: usize,
    pub loci: usize,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct PoolCounts {
    pub samples: usize,
    pub sites: usize,
    /// These two are numbers of samples at one site.
    pub smallest: usize,
    pub largest: usize,
}

impl PoolCounts {
    pub fn sizes_in_words(self) -> String {
        let [smallest, largest] = [self.smallest, self.largest].map(with_commas);
        if smallest == largest { largest } else { format!("{smallest} to {largest}") }
    }

    pub fn in_words(self) -> String {
        let (samples, sites) = (counted(self.samples, "sample"), counted(self.sites, "site"));
        format!("The {samples} were pooled into {sites} of {} each.", self.sizes_in_words())
    }
}

/// What an analysis says of one run.
#[derive(Clone, Deserialize, Serialize)]
pub struct Words {
    /// The result, in a sentence or two.
    pub result: String,
    /// The lines that a client prints.
    pub brief: Vec<String>,
    /// The sentences for a paper's methods.
    pub methods: Vec<String>,
}

/// The same, as a summary has it.
#[derive(Serialize)]
pub struct Told {
    /// What the import read, in a sentence.
    pub read: Option<String>,
    /// What the pairs' values are called.
    pub quantity: &'static str,
    pub result: String,
    pub brief: String,
    pub methods: String,
    pub references: Vec<String>,
}

impl Record {
    pub fn receipt(&self) -> Option<Receipt> {
        Receipt::from_summary(&self.input)
    }

    pub fn method(&self) -> Option<Method> {
        Method::parse(self.method.as_deref()?).ok()
    }

    /// What the pairs' values are called.
    pub fn quantity(&self) -> &'static str {
        self.method().map_or("value", Method::label)
    }

    /// Returns what stands at each place of the analysis.
    pub fn unit_of_sampling(&self) -> &'static str {
        if self.pooled.is_some() { "site" } else { "sample" }
    }

    pub fn length(&self, length: f64) -> String {
        numbers::length(length, self.unit.as_deref())
    }

    /// Returns words such as "200 individuals at 20 loci".
    pub fn genotypes_in_words(&self) -> String {
        self.genotypes.map_or("the samples".into(), |GenotypeCounts { individuals, loci }| {
            format!("{} at {}", counted(individuals, "individual"), counted(loci, "locus"))
        })
    }

    /// The sentence for the methods, if the metric is a known genetic distance.
    pub fn metric_in_words(&self) -> Option<String> {
        let distance = self.method()?.in_full();
        if let Some(receipt) = self.receipt().filter(|receipt| receipt.kind == Contents::Frequencies) {
            let (samples, loci) = (counted(receipt.individuals, "sample"), counted(receipt.loci?, "locus"));
            return Some(format!(
                "From the allele frequencies of {samples} at {loci}, we computed for each pair {distance}."
            ));
        }
        Some(format!("From the genotypes of {}, we computed for each pair {distance}.", self.genotypes_in_words()))
    }

    /// An analysis of sites says itself what it read.
    fn receipt_of_samples(&self) -> Option<Receipt> {
        self.receipt().filter(|receipt| receipt.kind != Contents::Sites)
    }

    pub fn input_section(&self) -> Option<Section> {
        self.receipt_of_samples().map(|receipt| receipt.section())
    }

    /// Frames the methods with what was averaged or left out, and with the software.
    pub fn tell(&self, words: Words) -> Told {
        let receipt = self.receipt_of_samples();
        let seed = self.seed.map(|seed| format!(" and the seed {seed}")).unwrap_or_default();
        let software = format!("The analysis was run with the PostgreSQL extension mapi {}{seed}.", self.version);
        let filters = receipt.as_ref().and_then(Receipt::filters_in_words);
        let of_import = receipt.iter().flat_map(|receipt| receipt.adjustments.clone());
        let adjustments = distinct(of_import.chain(self.adjustments.clone()));
        let methods =
            [Vec::from_iter(self.subset.clone()), adjustments, Vec::from_iter(filters), words.methods, vec![software]]
                .concat()
                .join(" ")
                .replace(&format!(" {NEW_PARAGRAPH} "), NEW_PARAGRAPH);
        let pooled = self.pooled.map(PoolCounts::in_words);
        Told {
            read: receipt.map(|receipt| receipt.in_words()).or_else(|| self.receipt()?.whereabouts),
            quantity: self.quantity(),
            result: [Some(words.result), self.subset.clone(), pooled.clone()]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join(" "),
            brief: self.subset.clone().into_iter().chain(pooled).chain(words.brief).collect::<Vec<_>>().join("\n"),
            references: cited_in(&methods),
            methods,
        }
    }
}

/// Among the sentences of the methods, this begins another paragraph.
pub const NEW_PARAGRAPH: &str = "\n\n";

/// The import and the run often find the same thing, which is told once.
pub fn distinct(messages: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = foldhash::HashSet::default();
    messages.into_iter().filter(|message| seen.insert(message.clone())).collect()
}
