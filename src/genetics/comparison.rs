//! How two individuals differ, summed over the loci typed in both.

use super::biallelic::{self, Packed};
use super::genotypes::{Genotypes, Individual, MISSING};
use crate::error::Result;
use crate::job::Job;
use crate::simd::{apply, vectorised};
use crate::study::pair_values::{PairValues, pair_count};
use rayon::prelude::*;

/// This many individuals stay in cache while all the earlier ones pass by.
pub const ROWS_PER_TASK: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
pub struct Comparison {
    pub loci: f64,
    /// The squared differences of allele frequencies within the two.
    pub squares: f64,
    /// The shares of alleles that they do not have in common.
    pub unshared: f64,
}

impl Comparison {
    /// From the loci typed in both, those where they differ, and those where they differ by two copies.
    #[inline]
    pub fn of_snps([typed, differing, opposite]: [u64; 3]) -> Self {
        Self {
            loci: typed as f64,
            squares: (differing + 3 * opposite) as f64 / 2.0,
            unshared: (differing + opposite) as f64 / 2.0,
        }
    }
}

/// `value` of every pair; NaN for a pair without a common locus.
pub fn compare(job: &Job, genotypes: &Genotypes, value: impl Fn(Comparison) -> f64 + Sync) -> Result<PairValues> {
    let individuals = &genotypes.individuals;
    if individuals.iter().any(|individual| individual.ploidy > 2) {
        return fill(job, individuals.len(), |a, b| any_ploidy(&individuals[a], &individuals[b]), value);
    }
    let left_before = job.memory_left();
    let Packed { bits, other_loci } = biallelic::pack(job, genotypes)?;
    job.claim(4.0 * (individuals.len() * other_loci.len()) as f64, "the multi-allelic loci")?;
    let working_memory = left_before - job.memory_left();
    let others: Vec<[Vec<i16>; 2]> =
        individuals.par_iter().map(|individual| as_diploid(individual, &other_loci)).collect();
    let has_biallelic = other_loci.len() < genotypes.loci;
    let compare_pair = |a: usize, b: usize| {
        let snps =
            Comparison::of_snps(if has_biallelic { biallelic::count_differences(&bits[a], &bits[b]) } else { [0; 3] });
        let [loci, half_squares, unmatched] =
            if other_loci.is_empty() { [0; 3] } else { count_mismatches(&others[a], &others[b]) };
        Comparison {
            loci: snps.loci + loci as f64,
            squares: snps.squares + half_squares as f64 / 2.0,
            unshared: snps.unshared + unmatched as f64 / 2.0,
        }
    };
    let values = fill(job, individuals.len(), compare_pair, value)?;
    job.release(working_memory);
    Ok(values)
}

fn fill(
    job: &Job,
    count: usize,
    compare_pair: impl Fn(usize, usize) -> Comparison + Sync,
    value: impl Fn(Comparison) -> f64 + Sync,
) -> Result<PairValues> {
    let mut values = PairValues::missing(job, count)?;
    job.begin("comparing genotypes", pair_count(count));
    values.rows_mut().par_chunks_mut(ROWS_PER_TASK).with_max_len(1).try_for_each(|rows| {
        for b in 0..rows[rows.len() - 1].len() {
            job.check()?;
            for row in rows.iter_mut().filter(|row| b < row.len()) {
                let comparison = compare_pair(row.len(), b);
                row[b] = if comparison.loci > 0.0 { value(comparison) } else { f64::NAN };
            }
        }
        job.advance(rows.iter().map(|row| row.len()).sum())
    })?;
    Ok(values)
}

/// The first and the second alleles at some loci; a haploid is its own homozygote.
fn as_diploid(individual: &Individual, loci: &[usize]) -> [Vec<i16>; 2] {
    [0, individual.ploidy - 1]
        .map(|which| loci.iter().map(|&locus| individual.call(locus).map_or(MISSING, |call| call[which])).collect())
}

/// The loci typed in both, twice their squared differences, and the alleles without a match.
#[apply(vectorised!)]
fn count_mismatches(first: &[Vec<i16>; 2], second: &[Vec<i16>; 2]) -> [u64; 3] {
    let (mut loci, mut half_squares, mut unmatched) = (0_u32, 0_u32, 0_u32);
    for ((&a, &b), (&c, &d)) in first[0].iter().zip(&first[1]).zip(second[0].iter().zip(&second[1])) {
        let same = |x: i16, y: i16| u16::from(x == y);
        let (straight, crossed) = (same(a, c) + same(b, d), same(a, d) + same(b, c));
        let typed = u16::from((a != MISSING) & (c != MISSING));
        loci += u32::from(typed);
        half_squares += u32::from(typed * (2 + same(a, b) + same(c, d) - straight - crossed));
        unmatched += u32::from(typed * (2 - straight.max(crossed)));
    }
    [loci, half_squares, unmatched].map(u64::from)
}

fn any_ploidy(a: &Individual, b: &Individual) -> Comparison {
    let (mut loci, mut squares, mut unshared) = (0_u64, 0_u64, 0_u64);
    for (first, second) in (0..a.loci()).filter_map(|locus| a.call(locus).zip(b.call(locus))) {
        loci += 1;
        let alleles = || first.iter().chain(second);
        for (_, allele) in
            alleles().enumerate().filter(|&(at, allele)| !alleles().take(at).any(|earlier| earlier == allele))
        {
            let copies = |call: &[i16]| call.iter().filter(|&other| other == allele).count();
            let gap = (copies(first) * b.ploidy).abs_diff(copies(second) * a.ploidy) as u64;
            squares += gap * gap;
            unshared += gap;
        }
    }
    let whole = (a.ploidy * b.ploidy) as f64;
    Comparison {
        loci: loci as f64,
        squares: squares as f64 / (whole * whole),
        unshared: unshared as f64 / (2.0 * whole),
    }
}
