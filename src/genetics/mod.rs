//! Genotypes, and the distances between individuals or populations.

mod biallelic;
pub mod clones;
pub mod comparison;
mod frequencies;
pub mod genotypes;
mod individuals;
mod populations;

use crate::error::{Result, choose};
use crate::job::Job;
use crate::study::pair_values::PairValues;
use genotypes::Genotypes;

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
    pub fn parse(name: &str) -> Result<Self> {
        let options = [
            ("rousset_a", Self::RoussetA),
            ("shared_alleles", Self::SharedAlleles),
            ("euclidean", Self::Euclidean),
            ("loiselle", Self::Loiselle),
            ("semivariance", Self::Semivariance),
            ("fst", Self::Fst),
            ("nei", Self::Nei),
        ];
        choose("method", name, &options)
    }

    pub fn is_between_populations(self) -> bool {
        matches!(self, Self::Fst | Self::Nei)
    }
}

/// The names of the individuals or populations, in order, and their pairs' values.
pub fn distances(job: &Job, genotypes: &Genotypes, method: Method) -> Result<(Vec<String>, PairValues)> {
    let ids = || genotypes.individuals.iter().map(|individual| individual.id.clone()).collect();
    Ok(match method {
        Method::RoussetA => (ids(), individuals::rousset_a(job, genotypes)?),
        Method::SharedAlleles => (ids(), comparison::compare(job, genotypes, |pair| pair.unshared / pair.loci)?),
        Method::Euclidean => (
            ids(),
            comparison::compare(job, genotypes, |pair| (pair.squares * genotypes.loci as f64 / pair.loci).sqrt())?,
        ),
        Method::Semivariance => (ids(), semivariance(job, genotypes)?),
        Method::Loiselle => (ids(), individuals::loiselle(job, genotypes)?),
        Method::Fst => populations::fst(job, genotypes)?,
        Method::Nei => populations::nei(job, genotypes)?,
    })
}

pub fn semivariance(job: &Job, genotypes: &Genotypes) -> Result<PairValues> {
    comparison::compare(job, genotypes, |pair| pair.squares / 2.0 / pair.loci)
}
