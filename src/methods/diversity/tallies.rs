//! What some individuals have at a stretch of loci.

use crate::data::genetics::allele_counts::AlleleCounts;
use std::ops::Range;

/// At a stretch of loci, some individuals have the copies of each allele, and then the three lists of `by_locus`.
pub struct Tallies(Vec<i32>);

impl Tallies {
    pub fn most_bytes(counts: &AlleleCounts) -> usize {
        let alleles = counts.most_alleles_of_a_stretch().min(counts.alleles(0..counts.loci()).len());
        (alleles + 3 * alleles.min(counts.loci())) * size_of::<i32>()
    }

    pub fn empty_like(&self) -> Self {
        Self(vec![0; self.0.len()])
    }

    pub fn new(counts: &AlleleCounts, members: &[usize], stretch: Range<usize>) -> Self {
        let sums = counts.sums(members, stretch.clone(), |copies, ploidy| {
            [copies, copies / ploidy, if ploidy == 1.0 { copies } else { 0.0 }, f64::from(copies == ploidy)]
        });
        let mut tallies = Vec::with_capacity(sums.len() + 3 * stretch.len());
        tallies.extend(sums.iter().map(|&[copies, ..]| copies as i32));
        tallies.resize(sums.len() + 3 * stretch.len(), 0);
        for (locus, alleles) in counts.within(stretch.clone()).enumerate() {
            // The frequencies of polyploids add up to whole numbers only but for rounding.
            let total = |kind: usize| (sums[alleles.clone()].iter().map(|sums| sums[kind]).sum::<f64>() + 0.5) as i32;
            let [typed, haploids, homozygotes] = [1, 2, 3].map(total);
            for (list, count) in [typed, haploids, typed - homozygotes].into_iter().enumerate() {
                tallies[sums.len() + list * stretch.len() + locus] = count;
            }
        }
        Self(tallies)
    }

    /// It starts with the copies of each allele.
    pub fn copies(&self) -> &[i32] {
        &self.0
    }

    /// Returns how many individuals are typed at each locus, how many of them are haploid, and how many heterozygous.
    pub fn by_locus(&self, loci: usize) -> [&[i32]; 3] {
        [3, 2, 1].map(|lists_left| &self.0[self.0.len() - lists_left * loci..][..loci])
    }

    pub fn add(&mut self, more: &Self, sign: i32) {
        self.0.iter_mut().zip(&more.0).for_each(|(sum, more)| *sum += if sign > 0 { *more } else { -more });
    }
}
