//! What each individual's own genotypes show: its gaps, its heterozygosity and its inbreeding.

use super::loci::Locus;
use crate::data::genetics::genotypes::{Genotypes, Individual, MISSING};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::simd::{LANES, apply, vectorised};
use rayon::prelude::*;

/// An individual that lacks most loci usually had poor DNA, so the genotypes that it has are doubtful too.
const MOST_MISSING: f64 = 0.5;

#[derive(Clone, Copy)]
pub struct Profile {
    pub ploidy: usize,
    /// This is the share of the loci at which it is not typed.
    pub missing: f64,
    /// This is the chance that two of its gene copies differ; NaN for a haploid.
    pub heterozygosity: f64,
    /// This is 1 less the ratio of that to what the whole sample's frequencies give at its loci.
    pub inbreeding: f64,
}

impl Profile {
    /// Each locus has its diversity, and `of_snps` is the sum of those of the packed SNPs.
    fn of(individual: &Individual, diversities: &[f64], of_snps: f64) -> Self {
        let call_by_call = || {
            let snps = &individual.snps;
            let lacked: f64 = snps.gaps().map(|snp| diversities[snp]).sum();
            let listed = diversities.iter().enumerate().skip(snps.count());
            let calls = listed.filter_map(|(at, diversity)| Some((individual.call(at)?, diversity)));
            let heterozygous = if individual.ploidy > 1 { snps.heterozygotes() as f64 } else { f64::NAN };
            calls.fold(
                [snps.typed() as f64, heterozygous, of_snps - lacked],
                |[typed, observed, expected], (call, diversity)| {
                    [typed + 1.0, observed + heterozygosity(call), expected + diversity]
                },
            )
        };
        let [typed, observed, expected] =
            individual.diploid_calls().map_or_else(call_by_call, |calls| sums_of_diploid(calls, diversities));
        Self {
            ploidy: individual.ploidy,
            missing: 1.0 - typed / diversities.len() as f64,
            heterozygosity: observed / typed,
            inbreeding: 1.0 - observed / expected,
        }
    }

    pub fn is_poorly_typed(&self) -> bool {
        self.missing > MOST_MISSING
    }

    /// Returns the chance that two of its copies differ if the same one may be drawn twice.
    fn own_diversity(&self) -> f64 {
        if self.ploidy > 1 { self.heterozygosity * (1.0 - 1.0 / self.ploidy as f64) } else { 0.0 }
    }

    /// Returns the chance that a gene copy of each differs, which neither one's inbreeding changes.
    pub fn diversity_with(&self, other: &Self, squares: f64) -> f64 {
        (squares + self.own_diversity() + other.own_diversity()) / 2.0
    }
}

/// Counts the ways to draw one allele from each call that give the same allele twice.
#[inline]
pub fn matches(first: &[i16], second: &[i16]) -> usize {
    first.iter().map(|allele| second.iter().filter(|&other| other == allele).count()).sum()
}

/// Returns the share of a genotype's pairs of copies that differ, which is NaN for a haploid.
#[inline]
pub fn heterozygosity(call: &[i16]) -> f64 {
    match *call {
        [first, second] => f64::from(first != second),
        _ => (call.len().pow(2) - matches(call, call)) as f64 / (call.len() * (call.len() - 1)) as f64,
    }
}

/// Returns the number of typed loci, that of the heterozygous ones, and the sum of the typed ones' diversities.
#[apply(vectorised!)]
fn sums_of_diploid(calls: &[[i16; 2]], diversities: &[f64]) -> [f64; 3] {
    let (mut typed, mut heterozygous) = (0_usize, 0_usize);
    for &[first, second] in calls {
        let is_typed = first.min(second) != MISSING;
        typed += usize::from(is_typed);
        heterozygous += usize::from(is_typed & (first != second));
    }
    // Sums that do not wait for each other can be made side by side.
    let mut sums = [0.0; LANES];
    for (calls, diversities) in calls.chunks(LANES).zip(diversities.chunks(LANES)) {
        for ((sum, &[first, second]), &diversity) in sums.iter_mut().zip(calls).zip(diversities) {
            *sum += if first.min(second) == MISSING { 0.0 } else { diversity };
        }
    }
    [typed as f64, heterozygous as f64, sums.iter().sum()]
}

pub fn of_all(job: &Job, genotypes: &Genotypes, loci: &[Locus]) -> Result<Vec<Profile>> {
    job.afford((size_of::<f64>() * loci.len()) as f64, "the allele frequencies")?;
    let diversities: Vec<f64> = loci.iter().map(Locus::diversity).collect();
    let of_snps = diversities[..genotypes.packed_snps()].iter().sum();
    genotypes
        .individuals
        .par_iter()
        .map(|individual| job.check().map(|()| Profile::of(individual, &diversities, of_snps)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polyploid_is_heterozygous_in_part() {
        assert_eq!([&[1, 1][..], &[1, 2], &[1, 1, 1, 2], &[1, 2, 3]].map(heterozygosity), [0.0, 1.0, 0.5, 1.0]);
        assert!(heterozygosity(&[1]).is_nan());
    }
}
