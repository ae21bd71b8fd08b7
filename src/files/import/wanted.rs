//! What an import has to make of genotypes: their pairs' distances, the genotypes themselves, or both.

use crate::data::genetics::Method;
use crate::data::study::pair_values::MOST_SAMPLES;
use crate::maths::pairs::pair_count;
use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;

/// Individuals times loci. More are stored as a whole genome, with their SNPs packed.
pub const MOST_GENOTYPES_STORED: usize = 25_000_000;
/// Individuals without a place count towards the allele frequencies, unless the file is a panel of more than these.
/// Their pairs would not fit the default memory limit, so no release has counted them.
const LARGEST_WHOLE_SAMPLE: usize = 1 << 15;

/// Tells whether the individuals without a place are dropped before any work.
pub fn is_panel(individuals: usize, method: Option<Method>) -> bool {
    individuals > LARGEST_WHOLE_SAMPLE && !method.is_some_and(Method::is_between_populations)
}

/// It says which genotypes the analysis reads in place of their distances.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Takes {
    Distances,
    /// It takes distances in place of a whole genome.
    FewGenotypes,
    AnyGenotypes,
    /// It cannot take a metric or allele frequencies either.
    OnlyGenotypes,
}

/// These are the numbers of samples beyond which the analysis pools their genotypes, and so needs no pairs.
#[derive(Clone, Copy, Default)]
pub struct PoolsAbove {
    pub always: Option<usize>,
    pub if_pairs_do_not_fit: Option<usize>,
}

#[derive(Clone, Copy)]
pub struct Wanted {
    pub takes: Takes,
    pub pools_above: PoolsAbove,
    /// Whether a whole genome is stored beside its distances too, if there is room.
    pub keeps_genome: bool,
}

impl Default for Wanted {
    fn default() -> Self {
        Self { takes: Takes::Distances, pools_above: PoolsAbove::default(), keeps_genome: true }
    }
}

impl Wanted {
    /// `bytes_per_pair` is what the distances take while they are computed.
    pub fn needs_distances(self, job: &Job, samples: usize, is_genome: bool, bytes_per_pair: usize) -> bool {
        let takes_distances = self.takes == Takes::Distances || (self.takes == Takes::FewGenotypes && is_genome);
        let is_above = |limit: Option<usize>| limit.is_some_and(|limit| samples > limit);
        if !takes_distances || is_above(self.pools_above.always) {
            return false;
        }
        let fits = samples <= MOST_SAMPLES && (bytes_per_pair * pair_count(samples)) as f64 <= job.memory_left();
        if fits || !is_above(self.pools_above.if_pairs_do_not_fit) {
            return true;
        }
        job.notice(format!("the pairs of {samples} samples are too many to be written, so only their genotypes are"));
        false
    }

    pub fn require_frequencies_to_do(self) -> Result<()> {
        if self.takes == Takes::OnlyGenotypes {
            let message = "the data are allele frequencies, but this analysis needs the genotypes of individuals";
            return Kind::BadData
                .fail(message, "Pass called genotypes. Frequencies serve barriers, migration and decay.");
        }
        Ok(())
    }
}
