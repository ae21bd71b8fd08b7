//! Genotypes, joined to the samples.

use super::{Inputs, Provenance};
use crate::analyses::host::{Host, Input};
use crate::analyses::receipt::{Contents, Receipt};
use crate::analyses::record::GenotypeCounts;
use crate::data::genetics::genotypes::Genotypes;
use crate::data::study::findings::{Finding, Findings, SAME_IDS};
use crate::data::study::ids::{SAME_TO_THE_EYE, match_under};
use crate::data::study::samples::{Sample, Samples};
use crate::data::study::srids::SridContext;
use crate::geometry::Point;
use crate::geometry::coordinates::Crs;
use crate::runtime::error::{Error, Kind, Result, excerpt};
use crate::runtime::interrupt::interruptible;
use crate::runtime::job::Job;

/// The samples and the genotypes number the individuals alike, in order of id.
pub struct Genotyped {
    pub crs: Crs,
    pub samples: Vec<Sample>,
    pub genotypes: Genotypes,
}

impl Genotyped {
    /// Reads the data of an analysis that only genotypes can serve. `why` completes "The data are a metric, ...".
    pub fn require(host: &dyn Host, inputs: &Inputs, srids: SridContext, why: &str, hint: &str) -> Result<Self> {
        let mut findings = Findings::default();
        let samples = inputs.samples().samples(srids, None, &mut findings)?;
        let data = inputs.data();
        if data.is_metric(&samples)? {
            let hint = if lacks_its_genotypes(data) { THIN_THE_LOCI } else { hint };
            return Kind::BadArgument.fail(format!("{} is a metric, {why}", data.label()), hint);
        }
        Self::read_typed(host, data, &samples, findings)
    }

    pub fn read(host: &dyn Host, data: &dyn Input, samples: &Samples, findings: &mut Findings) -> Result<Self> {
        let genotypes = data.genotypes()?;
        host.compute(|job| {
            let mut genotypes = respelled(job, genotypes, samples)?;
            genotypes.require_distinct_ids()?;
            let located = keep_located(job, &mut genotypes, samples, findings)?;
            Ok(Self { crs: samples.crs.clone(), samples: located, genotypes })
        })
    }

    /// Leaves out the individuals that were typed at no locus, and raises the findings.
    pub fn read_typed(host: &dyn Host, data: &dyn Input, samples: &Samples, mut findings: Findings) -> Result<Self> {
        let Self { crs, samples, genotypes } = Self::read(host, data, samples, &mut findings)?;
        let mut typed =
            Self { crs, samples: Vec::new(), genotypes: Genotypes { individuals: Vec::new(), ..genotypes } };
        host.compute(|job| {
            for (sample, individual) in samples.into_iter().zip(genotypes.individuals) {
                job.check()?;
                if (0..individual.loci()).any(|locus| individual.call(locus).is_some()) {
                    typed.samples.push(sample);
                    typed.genotypes.individuals.push(individual);
                } else {
                    findings.add(Finding::SamplesWithoutGenotypes, || excerpt(&sample.id));
                }
            }
            findings.raise(job)
        })?;
        if typed.samples.is_empty() {
            return Kind::BadData.fail("no sample has both a place and a genotype", SAME_IDS);
        }
        Ok(typed)
    }

    pub fn points(&self) -> Vec<Point> {
        self.samples.iter().map(|sample| sample.point).collect()
    }

    pub fn provenance(&self) -> Provenance {
        let counts = GenotypeCounts { individuals: self.samples.len(), loci: self.genotypes.loci };
        Provenance { method: None, genotypes: Some(counts) }
    }
}

const THIN_THE_LOCI: &str = "It needs the genotypes themselves. Name no method when reading the genotypes, and thin the \
                             loci if they are too many to be stored.";

/// Tells whether an import computed the metric from genotypes that it did not store.
fn lacks_its_genotypes(metric: &dyn Input) -> bool {
    Receipt::of(metric)
        .is_some_and(|receipt| receipt.kind == Contents::Genotypes && receipt.table_of_genotypes().is_none())
}

/// Returns the error for an `option` that a metric cannot serve.
pub fn needs_genotypes(option: &str, data: &dyn Input) -> Error {
    let is_of_genotypes = Receipt::of(data).is_some_and(|receipt| receipt.kind == Contents::Genotypes);
    let hint = match (is_of_genotypes, lacks_its_genotypes(data)) {
        (true, true) => THIN_THE_LOCI,
        (true, false) => "Leave out method<sql>, and pass the table of the genotypes</sql>.",
        (false, _) => "Pass the genotypes as data, or leave it out.",
    };
    let what =
        if is_of_genotypes { "the data are their distances".into() } else { format!("{} is a metric", data.label()) };
    Kind::BadArgument.error(format!("{option} needs genotypes, but {what}"), hint)
}

/// The names that an import stored with the genotypes, or that their columns have. There may be none.
pub fn stored_locus_names(genotypes: &dyn Input) -> Result<Vec<String>> {
    Receipt::of(genotypes).map_or_else(|| genotypes.locus_columns(), |receipt| Ok(receipt.locus_names))
}

/// Gives each individual the id of the sample whose id looks the same.
pub fn respelled(job: &Job, genotypes: Genotypes, samples: &Samples) -> Result<Genotypes> {
    let mut individuals = genotypes.individuals;
    let own: Vec<&str> = individuals.iter().map(|individual| individual.id.as_str()).collect();
    let known = samples.located.iter().map(|sample| sample.id.as_str());
    let matches = interruptible(job, |watch| match_under(&SAME_TO_THE_EYE, &own, known.inspect(|_| watch.poll())))?;
    for (individual, found) in individuals.iter_mut().zip(matches) {
        if let Some(sample) = found {
            individual.id.clone_from(&samples.located[sample].id);
        }
    }
    Genotypes::new(job, individuals)
}

/// Leaves out the individuals without a location, and returns the samples of the others.
fn keep_located(
    job: &Job,
    genotypes: &mut Genotypes,
    samples: &Samples,
    findings: &mut Findings,
) -> Result<Vec<Sample>> {
    for sample in &samples.located {
        job.check()?;
        if genotypes.individuals.binary_search_by(|individual| individual.id.cmp(&sample.id)).is_err() {
            findings.add(Finding::SamplesWithoutGenotypes, || excerpt(&sample.id));
        }
    }
    let mut kept = Vec::new();
    for individual in std::mem::take(&mut genotypes.individuals) {
        job.check()?;
        if let Ok(at) = samples.located.binary_search_by(|sample| sample.id.cmp(&individual.id)) {
            kept.push(samples.located[at].clone());
            genotypes.individuals.push(individual);
        } else if samples.left_out.binary_search(&individual.id).is_err() {
            findings.add(Finding::GenotypesWithoutSamples, || excerpt(&individual.id));
        }
    }
    Ok(kept)
}
