//! The squared difference of two individuals' allele frequencies, as a mean over the loci that both have.

use crate::data::genetics::comparison::{Comparer, Comparison, compare};
use crate::data::genetics::genotypes::Genotypes;
use crate::data::study::pair_values::PairValues;
use crate::runtime::error::Result;
use crate::runtime::job::Job;

/// The pairs of more individuals would take too long, so each is compared with only some others.
pub const MOST_COMPARED_IN_FULL: usize = 5000;

pub enum Squares {
    All(PairValues),
    OnDemand(Comparer),
}

fn mean(pair: Comparison) -> f64 {
    pair.squares / pair.loci
}

impl Squares {
    pub fn new(job: &Job, genotypes: &Genotypes, most_in_full: usize) -> Result<Self> {
        if genotypes.individuals.len() > most_in_full {
            return Comparer::new(job, genotypes).map(Self::OnDemand);
        }
        compare(job, genotypes, mean).map(Self::All)
    }

    pub fn has_all(&self) -> bool {
        matches!(self, Self::All(_))
    }

    /// It is NaN without a common locus.
    #[inline]
    pub fn get(&self, a: usize, b: usize) -> f64 {
        match self {
            Self::All(values) => values.get(a, b),
            Self::OnDemand(comparer) => mean(comparer.between(a, b)),
        }
    }
}
