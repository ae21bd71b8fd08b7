//! How many copies the individuals have of each allele, and sums of that over groups of them.

use super::bits::LOCI;
use super::codes::Code;
use super::frequencies::{BYTES_PER_LOCUS, LocusCounts, count_all, stretches_within};
use super::genotypes::{Genotypes, Individual};
use super::packed::{self, copies_by_code};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;
use std::ops::Range;

/// A stretch of listed loci has about 256 alleles.
const ALLELES_AT_ONCE: usize = 256;
/// For fewer individuals, counting their bits side by side takes longer than looking up each genotype.
const FEWEST_COUNTED_IN_BITS: usize = 4;

/// A packed SNP has two alleles here, even if only one was seen. A listed locus has those that were seen.
pub struct AlleleCounts<'a> {
    individuals: &'a [Individual],
    snps: usize,
    /// This is where each listed locus's alleles start among those of all listed loci, and where the last one's end.
    starts: Vec<usize>,
    /// Each individual has its copies of those alleles; all are 0 at a locus that was not typed.
    copies: Vec<Vec<u8>>,
}

impl<'a> AlleleCounts<'a> {
    pub fn new(job: &Job, genotypes: &'a Genotypes) -> Result<Self> {
        let Genotypes { individuals, loci } = genotypes;
        let snps = genotypes.packed_snps();
        let listed = count_all(job, &Vec::from_iter(individuals), snps..*loci)?;
        let mut starts = vec![0];
        let mut alleles = 0;
        for locus in &listed {
            alleles += locus.allele_count();
            starts.push(alleles);
        }
        job.claim(alleles as f64 * individuals.len() as f64, "the counts of alleles")?;
        let count = |individual: &Individual| job.check().map(|()| count_copies(individual, &listed, &starts));
        let copies = individuals.par_iter().map(count).collect::<Result<_>>()?;
        job.release((BYTES_PER_LOCUS - size_of::<usize>() as f64) * listed.len() as f64);
        Ok(Self { individuals, snps, starts, copies })
    }

    pub fn loci(&self) -> usize {
        self.snps + self.starts.len() - 1
    }

    pub fn has_packed_snps(&self) -> bool {
        self.snps > 0
    }

    /// Returns the positions of these loci's alleles among those of all loci.
    #[inline]
    pub fn alleles(&self, loci: Range<usize>) -> Range<usize> {
        let start = |locus: usize| 2 * locus.min(self.snps) + self.starts[locus.saturating_sub(self.snps)];
        start(loci.start)..start(loci.end)
    }

    /// Returns, for each locus of a stretch, the positions of its alleles among those of the stretch.
    pub fn within(&self, stretch: Range<usize>) -> impl Iterator<Item = Range<usize>> + Clone {
        stretch
            .clone()
            .map(move |locus| self.alleles(stretch.start..locus).len()..self.alleles(stretch.start..locus + 1).len())
    }

    /// Returns an individual's copies of the listed loci's alleles.
    pub fn listed_copies(&self, individual: usize) -> &[u8] {
        &self.copies[individual]
    }

    /// Splits the loci into ranges that `sums` takes.
    pub fn stretches(&self, loci: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let mut first = loci.start.max(self.snps);
        let listed = std::iter::from_fn(move || {
            let enough = self.starts[first - self.snps] + ALLELES_AT_ONCE;
            let end = (self.snps + self.starts.partition_point(|&start| start < enough)).min(loci.end);
            (first < end).then(|| std::mem::replace(&mut first, end)..end)
        });
        stretches_within(loci.start..loci.end.min(self.snps)).chain(listed)
    }

    pub fn most_alleles_of_a_stretch(&self) -> usize {
        let of_one_locus = self.starts.windows(2).map(|ends| ends[1] - ends[0]).max().unwrap_or(0);
        (ALLELES_AT_ONCE + of_one_locus).max(2 * self.snps.min(LOCI))
    }

    /// For each allele of a stretch, sums `terms(copies, ploidy)` over the members. For no copy, they have to be 0.
    pub fn sums<const N: usize>(
        &self,
        members: &[usize],
        stretch: Range<usize>,
        terms: impl Fn(f64, f64) -> [f64; N],
    ) -> Vec<[f64; N]> {
        let alleles = self.alleles(stretch.clone());
        let mut sums = vec![[0.0; N]; alleles.len()];
        if stretch.start < self.snps {
            self.add_snps(members, stretch, terms, sums.as_chunks_mut().0);
            return sums;
        }
        for &member in members {
            let ploidy = self.individuals[member].ploidy as f64;
            for (sums, &copies) in sums.iter_mut().zip(&self.copies[member][alleles.start - 2 * self.snps..]) {
                add(sums, terms(f64::from(copies), ploidy), 1.0);
            }
        }
        sums
    }

    fn add_snps<const N: usize>(
        &self,
        members: &[usize],
        snps: Range<usize>,
        terms: impl Fn(f64, f64) -> [f64; N],
        sums: &mut [[[f64; N]; 2]],
    ) {
        for ploidy in [1, 2] {
            let by_code = copies_by_code(ploidy).map(|both| both.map(|copies| terms(f64::from(copies), ploidy as f64)));
            let add_code = |sums: &mut [[f64; N]; 2], code: usize, times: f64| {
                sums.iter_mut().zip(by_code[code]).for_each(|(sums, terms)| add(sums, terms, times));
            };
            let alike = members.iter().map(|&member| &self.individuals[member]).filter(|one| one.ploidy == ploidy);
            if alike.clone().nth(FEWEST_COUNTED_IN_BITS - 1).is_none() {
                for planes in alike.map(|one| &one.snps.planes()[snps.start / LOCI]) {
                    sums.iter_mut()
                        .zip(snps.start % LOCI..)
                        .for_each(|(sums, at)| add_code(sums, planes.code(at), 1.0));
                }
                continue;
            }
            for (sums, counts) in sums.iter_mut().zip(packed::count(alike.map(|one| &one.snps), snps.clone())) {
                add_code(
                    sums,
                    Code::NoCopy as usize,
                    f64::from(counts.typed - counts.heterozygotes - counts.second_homozygotes),
                );
                add_code(sums, Code::OneCopy as usize, f64::from(counts.heterozygotes));
                add_code(sums, Code::TwoCopies as usize, f64::from(counts.second_homozygotes));
            }
        }
    }
}

#[inline(always)]
fn add<const N: usize>(sums: &mut [f64; N], terms: [f64; N], times: f64) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += times * term);
}

fn count_copies(individual: &Individual, listed: &[LocusCounts], starts: &[usize]) -> Vec<u8> {
    let mut copies = vec![0; starts[listed.len()]];
    for ((locus, start), at) in listed.iter().zip(starts).zip(individual.snps.count()..) {
        for &allele in individual.call(at).unwrap_or_default() {
            copies[start + locus.rank_of(allele)] += 1;
        }
    }
    copies
}

#[cfg(test)]
mod tests {
    use super::super::packed::tests::{packed, random};
    use super::*;

    #[test]
    fn packed_snps_have_the_sums_of_listed_ones() {
        let job = Job::default();
        let listed = random(&Vec::from_iter((0..60).map(|at| 1 + usize::from(at % 3 > 0))), 600, 300);
        for members in [vec![0, 1], (5..40).collect()] {
            let sums = |genotypes: &Genotypes| -> Vec<[f64; 2]> {
                let counts = AlleleCounts::new(&job, genotypes).unwrap();
                let of_stretch =
                    |stretch| counts.sums(&members, stretch, |copies, ploidy| [copies / ploidy, copies * copies]);
                counts.stretches(7..890).flat_map(of_stretch).collect()
            };
            assert_eq!(sums(&packed(&listed, 600)), sums(&listed));
        }
    }
}
