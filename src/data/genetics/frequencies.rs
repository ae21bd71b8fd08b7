//! Allele counts of a group of individuals, locus by locus.

use super::bits;
use super::codes::SnpCounts;
use super::genotypes::{Genotypes, Individual, MISSING};
use super::packed;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::simd::{apply, vectorised};
use rayon::prelude::*;
use std::ops::Range;

/// Loci are counted this many at a time, so that their tallies stay in cache, and packed SNPs lie in the same planes.
pub const LOCI_AT_ONCE: usize = bits::LOCI;
pub const BYTES_PER_LOCUS: f64 = 160.0;
/// For fewer individuals, setting up the tallies of SNPs takes longer than it saves.
const FEWEST_COUNTED_AS_SNPS: usize = 4;

#[derive(Clone, Debug, Default)]
pub struct LocusCounts {
    pub individuals: f64,
    pub heterozygotes: f64,
    pub copies: f64,
    /// In ascending order, once all are counted.
    alleles: Vec<Seen>,
}

#[derive(Clone, Debug)]
struct Seen {
    allele: i16,
    copies: f64,
}

impl LocusCounts {
    pub fn frequency(&self, allele: i16) -> f64 {
        self.alleles.iter().find(|seen| seen.allele == allele).map_or(0.0, |seen| seen.copies / self.copies)
    }

    pub fn frequencies(&self) -> impl Iterator<Item = (i16, f64)> {
        self.alleles.iter().map(|seen| (seen.allele, seen.copies / self.copies))
    }

    pub fn copies_of_alleles(&self) -> impl Iterator<Item = f64> {
        self.alleles.iter().map(|seen| seen.copies)
    }

    pub fn allele_count(&self) -> usize {
        self.alleles.len()
    }

    /// How many of its alleles are smaller.
    pub fn rank_of(&self, allele: i16) -> usize {
        self.alleles.partition_point(|seen| seen.allele < allele)
    }

    /// The chance that an allele drawn from each is the same.
    pub fn identity(&self, other: &Self) -> f64 {
        self.alleles.iter().map(|seen| seen.copies / self.copies * other.frequency(seen.allele)).sum()
    }

    fn add(&mut self, call: &[i16]) {
        self.individuals += 1.0;
        self.heterozygotes += f64::from(call.iter().any(|&allele| allele != call[0]));
        self.copies += call.len() as f64;
        for &allele in call {
            match self.alleles.iter_mut().find(|seen| seen.allele == allele) {
                Some(seen) => seen.copies += 1.0,
                None => self.alleles.push(Seen { allele, copies: 1.0 }),
            }
        }
    }
}

/// The loci are one of the `stretches`, or a part of one.
pub fn count<'a>(members: impl Iterator<Item = &'a Individual>, loci: Range<usize>) -> Vec<LocusCounts> {
    let members: Vec<&Individual> = members.collect();
    if members.first().is_some_and(|member| member.snps.count() > loci.start) {
        return count_packed(&members, loci);
    }
    let snps = (members.len() >= FEWEST_COUNTED_AS_SNPS).then(|| SnpTallies::of(&members, loci.clone())).flatten();
    snps.map_or_else(|| count_call_by_call(&members, loci), SnpTallies::into_counts)
}

fn count_packed(members: &[&Individual], loci: Range<usize>) -> Vec<LocusCounts> {
    let end_of_snps = loci.end.min(members[0].snps.count());
    let [haploids, diploids] = [1, 2].map(|ploidy| {
        let alike = members.iter().filter(|member| member.ploidy == ploidy);
        packed::count(alike.map(|member| &member.snps), loci.start..end_of_snps)
    });
    let of_snp = |(haploids, diploids): (SnpCounts, SnpCounts)| {
        let copies = f64::from(haploids.typed + 2 * diploids.typed);
        let second = f64::from(haploids.second_homozygotes + diploids.heterozygotes + 2 * diploids.second_homozygotes);
        let both = [Seen { allele: 1, copies: copies - second }, Seen { allele: 2, copies: second }];
        LocusCounts {
            individuals: f64::from(haploids.typed + diploids.typed),
            heterozygotes: f64::from(diploids.heterozygotes),
            copies,
            alleles: both.into_iter().filter(|seen| seen.copies > 0.0).collect(),
        }
    };
    haploids.into_iter().zip(diploids).map(of_snp).chain(count_call_by_call(members, end_of_snps..loci.end)).collect()
}

fn count_call_by_call(members: &[&Individual], loci: Range<usize>) -> Vec<LocusCounts> {
    let mut counts = vec![LocusCounts::default(); loci.len()];
    for individual in members {
        for (counts, locus) in counts.iter_mut().zip(loci.clone()) {
            if let Some(call) = individual.call(locus) {
                counts.add(call);
            }
        }
    }
    for locus in &mut counts {
        locus.alleles.sort_unstable_by_key(|seen| seen.allele);
    }
    counts
}

/// The counts of diploids at loci with two alleles at most, which can be made for many loci at once.
struct SnpTallies {
    lows: Vec<i16>,
    highs: Vec<i16>,
    typed: Vec<u32>,
    heterozygotes: Vec<u32>,
    low_copies: Vec<u32>,
}

impl SnpTallies {
    /// It is `None` for any other genotypes.
    fn of(members: &[&Individual], loci: Range<usize>) -> Option<Self> {
        let zeros = vec![0; loci.len()];
        let mut tallies = Self {
            lows: vec![i16::MAX; loci.len()],
            highs: vec![MISSING; loci.len()],
            typed: zeros.clone(),
            heterozygotes: zeros.clone(),
            low_copies: zeros,
        };
        for member in members {
            widen(&member.diploid_calls()?[loci.clone()], &mut tallies.lows, &mut tallies.highs);
        }
        for member in members {
            let Self { lows, highs, typed, heterozygotes, low_copies } = &mut tallies;
            let has_third_allele =
                tally(&member.diploid_calls()?[loci.clone()], lows, highs, typed, heterozygotes, low_copies);
            if has_third_allele {
                return None;
            }
        }
        Some(tallies)
    }

    fn into_counts(self) -> Vec<LocusCounts> {
        let of_locus = |at: usize| {
            let [individuals, heterozygotes, low] =
                [&self.typed, &self.heterozygotes, &self.low_copies].map(|of| f64::from(of[at]));
            let copies = 2.0 * individuals;
            let both =
                [Seen { allele: self.lows[at], copies: low }, Seen { allele: self.highs[at], copies: copies - low }];
            LocusCounts {
                individuals,
                heterozygotes,
                copies,
                alleles: both.into_iter().filter(|seen| seen.copies > 0.0).collect(),
            }
        };
        (0..self.typed.len()).map(of_locus).collect()
    }
}

/// Widens each locus's range of alleles. `MISSING` is below every allele.
#[apply(vectorised!)]
fn widen(calls: &[[i16; 2]], lows: &mut [i16], highs: &mut [i16]) {
    for ((&[first, second], low), high) in calls.iter().zip(lows).zip(highs) {
        let lower = first.min(second);
        *low = (*low).min(if lower == MISSING { i16::MAX } else { lower });
        *high = (*high).max(first.max(second));
    }
}

/// Tells whether any call has an allele between the lowest and the highest.
#[apply(vectorised!)]
fn tally(
    calls: &[[i16; 2]],
    lows: &[i16],
    highs: &[i16],
    typed: &mut [u32],
    heterozygotes: &mut [u32],
    low_copies: &mut [u32],
) -> bool {
    let mut has_other = false;
    let counts = typed.iter_mut().zip(heterozygotes).zip(low_copies);
    for (((&[first, second], &low), &high), ((typed, heterozygotes), low_copies)) in
        calls.iter().zip(lows).zip(highs).zip(counts)
    {
        let is_typed = first.min(second) != MISSING;
        *typed += u32::from(is_typed);
        *heterozygotes += u32::from(is_typed & (first != second));
        *low_copies += u32::from(is_typed & (first == low)) + u32::from(is_typed & (second == low));
        has_other |= is_typed & (((first != low) & (first != high)) | ((second != low) & (second != high)));
    }
    has_other
}

pub fn stretches(loci: usize) -> impl Iterator<Item = Range<usize>> {
    stretches_within(0..loci)
}

/// Splits the loci at each multiple of `LOCI_AT_ONCE`.
pub fn stretches_within(loci: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let firsts = (loci.start - loci.start % LOCI_AT_ONCE..loci.end).step_by(LOCI_AT_ONCE);
    let stretches = firsts.map(move |first| first.max(loci.start)..loci.end.min(first + LOCI_AT_ONCE));
    stretches.filter(|stretch| !stretch.is_empty())
}

pub fn count_all(job: &Job, individuals: &[&Individual], loci: Range<usize>) -> Result<Vec<LocusCounts>> {
    job.claim(BYTES_PER_LOCUS * loci.len() as f64, "the allele frequencies")?;
    let stretches: Vec<_> = stretches_within(loci).collect();
    let counted = stretches.into_par_iter().map(|loci| job.check().map(|()| count(individuals.iter().copied(), loci)));
    Ok(counted.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// Returns what `describe` makes of each locus's counts, which for a whole genome would be too large to keep.
pub fn describe_all<T: Clone + Default + Send>(
    job: &Job,
    genotypes: &Genotypes,
    describe: impl Fn(&LocusCounts) -> T + Sync,
) -> Result<Vec<T>> {
    let mut described = job.filled(T::default(), genotypes.loci, "the allele frequencies")?;
    described.par_chunks_mut(LOCI_AT_ONCE).enumerate().try_for_each(|(stretch, described)| {
        let first = stretch * LOCI_AT_ONCE;
        let counts = count(genotypes.individuals.iter(), first..first + described.len());
        described.iter_mut().zip(&counts).for_each(|(own, counts)| *own = describe(counts));
        job.check()
    })?;
    Ok(described)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn snps_are_counted_as_call_by_call(
            calls in prop::collection::vec(prop::collection::vec(0..4_usize, 6), 4..7),
            third in 0..3_i16,
        ) {
            let individual = |codes: &Vec<usize>| {
                let alleles = codes.iter().map(|&code| [MISSING, 0, 2, third][code]).collect();
                Individual { ploidy: 2, alleles, ..Individual::new("", None) }
            };
            let individuals: Vec<Individual> = calls.iter().map(individual).collect();
            let slowly = count_call_by_call(&Vec::from_iter(&individuals), 1..3);
            prop_assert_eq!(format!("{:?}", count(individuals.iter(), 1..3)), format!("{slowly:?}"));
        }
    }
}
