//! Genotypes, and the distances between individuals or populations.

pub mod allele_counts;
mod biallelic;
mod bits;
pub mod clones;
pub mod codes;
pub mod comparison;
pub mod frequencies;
pub mod genome;
pub mod genotypes;
pub mod groups;
pub mod individuals;
pub mod packed;
pub mod pools;
mod populations;
pub mod running;
pub mod snp_sums;
pub mod snps;

use crate::data::study::pair_values::PairValues;
use crate::runtime::error::{Kind, Result, choose, excerpt};
use crate::runtime::job::Job;
use genotypes::{Genotypes, Individual};
use individuals::Fraction;
use populations::PopulationSums;
use running::RunningDistances;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    RoussetA,
    SharedAlleles,
    Euclidean,
    Loiselle,
    Semivariance,
    Fst,
    Nei,
}

impl Method {
    const NAMES: [(&str, Self); 7] = [
        ("rousset_a", Self::RoussetA),
        ("shared_alleles", Self::SharedAlleles),
        ("euclidean", Self::Euclidean),
        ("loiselle", Self::Loiselle),
        ("semivariance", Self::Semivariance),
        ("fst", Self::Fst),
        ("nei", Self::Nei),
    ];

    pub fn parse(name: &str) -> Result<Self> {
        choose("method", name, &Self::NAMES)
    }

    pub fn name(self) -> &'static str {
        let (name, _) = Self::NAMES.iter().find(|(_, method)| *method == self).expect("every method has a name");
        name
    }

    /// Rousset's a divides by the heterozygosity of diploids, which inbred lines lack. `ploidies` are those of the
    /// individuals that have any genotype.
    pub fn usual(ploidies: &[usize], has_heterozygote: bool) -> Self {
        if has_heterozygote && ploidies.iter().all(|&ploidy| ploidy == 2) {
            Self::RoussetA
        } else {
            Self::SharedAlleles
        }
    }

    pub fn usual_for(job: &Job, individuals: &[Individual]) -> Result<Self> {
        let mut ploidies = Vec::new();
        let mut has_heterozygote = false;
        for individual in individuals.iter().filter(|individual| individual.is_typed()) {
            job.check()?;
            ploidies.push(individual.ploidy);
            has_heterozygote = has_heterozygote || individual.has_heterozygous_locus();
        }
        Ok(Self::usual(&ploidies, has_heterozygote))
    }

    /// Its name in a paper's methods, with its citation.
    pub fn in_full(self) -> &'static str {
        match self {
            Self::RoussetA => "Rousset's a (Rousset 2000)",
            Self::SharedAlleles => "one less the share of alleles in common",
            Self::Euclidean => "the Euclidean distance between allele frequencies",
            Self::Loiselle => "the kinship coefficient (Loiselle et al. 1995)",
            Self::Semivariance => "the semivariance of allele frequencies (Wagner et al. 2005)",
            Self::Fst => "Fst between populations (Weir and Cockerham 1984)",
            Self::Nei => "the standard genetic distance between populations (Nei 1972)",
        }
    }

    /// Its name on a legend or an axis.
    pub fn label(self) -> &'static str {
        match self {
            Self::RoussetA => "Rousset's a",
            Self::SharedAlleles => "allele-sharing distance",
            Self::Euclidean => "Euclidean distance",
            Self::Loiselle => "kinship",
            Self::Semivariance => "semivariance",
            Self::Fst => "Fst",
            Self::Nei => "Nei's D",
        }
    }

    /// Fails for the first individual, given by its id and ploidy, that the method cannot take.
    pub fn require_ploidies<'a>(self, mut individuals: impl Iterator<Item = (&'a str, usize)>) -> Result<()> {
        let (allowed, takes) = match self {
            Self::RoussetA => (2..=2, "diploids"),
            Self::Fst => (1..=2, "haploids and diploids"),
            _ => return Ok(()),
        };
        match individuals.find(|(_, ploidy)| !allowed.contains(ploidy)) {
            Some((id, ploidy)) => Kind::BadData.fail(
                format!("{} is for {takes} only, but {} has ploidy {ploidy}", self.name(), excerpt(id)),
                "Use a method that takes any ploidy, such as 'shared_alleles', 'semivariance' or 'nei'.",
            ),
            None => Ok(()),
        }
    }

    /// Whether it is high where samples are alike.
    pub fn is_similarity(self) -> bool {
        self == Self::Loiselle
    }

    /// Whether a pair's value is the same whoever else was typed. The others use the whole sample's frequencies.
    pub fn compares_only_the_pair(self) -> bool {
        matches!(self, Self::SharedAlleles | Self::Euclidean | Self::Semivariance)
    }

    /// Whether its mean over the pairs between two groups follows from the sums of each group's alleles.
    pub fn follows_from_sums(self) -> bool {
        matches!(self, Self::RoussetA | Self::Semivariance)
    }

    pub fn is_between_populations(self) -> bool {
        matches!(self, Self::Fst | Self::Nei)
    }
}

/// The names of the individuals or populations, in order, and their pairs' values.
pub fn distances(job: &Job, genotypes: &Genotypes, method: Method) -> Result<(Vec<String>, PairValues)> {
    distances_beside(job, genotypes, &[], method)
}

/// The `bystanders` are in no pair, but count towards the allele frequencies of listed genotypes.
pub fn distances_beside(
    job: &Job,
    genotypes: &Genotypes,
    bystanders: &[Individual],
    method: Method,
) -> Result<(Vec<String>, PairValues)> {
    let typed = genotypes.individuals.iter().chain(bystanders).filter(|individual| individual.is_typed());
    method.require_ploidies(typed.map(|individual| (individual.id.as_str(), individual.ploidy)))?;
    let values = match method {
        Method::RoussetA | Method::Loiselle if genotypes.packed_snps() > 0 => {
            return RunningDistances::of_packed(job, genotypes, method)?.finish(job);
        }
        Method::RoussetA => individuals::rousset_a(job, genotypes, bystanders)?,
        Method::SharedAlleles => comparison::compare(job, genotypes, |pair| pair.unshared / pair.loci)?,
        Method::Euclidean => {
            comparison::compare(job, genotypes, |pair| (pair.squares * genotypes.loci as f64 / pair.loci).sqrt())?
        }
        Method::Semivariance => semivariance(job, genotypes)?,
        Method::Loiselle => individuals::loiselle(job, genotypes, bystanders)?,
        Method::Fst | Method::Nei => {
            let mut sums = PopulationSums::new(job, &genotypes.individuals, method)?;
            sums.add(job, genotypes)?;
            return sums.finish(job);
        }
    };
    let ids = genotypes.individuals.iter().map(|individual| individual.id.clone()).collect();
    Ok((ids, values))
}

/// Returns the two sums over the loci of Loiselle's kinship.
pub fn kinship_fraction(job: &Job, genotypes: &Genotypes) -> Result<Fraction> {
    if genotypes.packed_snps() > 0 {
        return RunningDistances::of_packed(job, genotypes, Method::Loiselle)?.into_fraction(job);
    }
    individuals::loiselle_fraction(job, genotypes, &[])
}

/// Wagner et al. (2005, Genetics 169:1739).
pub fn semivariance(job: &Job, genotypes: &Genotypes) -> Result<PairValues> {
    comparison::compare(job, genotypes, |pair| pair.squares / 2.0 / pair.loci)
}
