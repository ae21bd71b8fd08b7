//! How two individuals differ, summed over the loci typed in both.

use super::biallelic::{self, Packed};
use super::bits::{self, Bits, Differences};
use super::genotypes::{Genotypes, Individual, MISSING};
use super::packed::{self, PackedSnps};
use crate::data::study::pair_values::PairValues;
use crate::maths::pairs::pair_count;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::simd::{apply, vectorised};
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
    #[inline]
    pub fn of_snps(Differences { typed, differing, opposite }: Differences) -> Self {
        Self {
            loci: typed as f64,
            squares: (differing + 3 * opposite) as f64 / 2.0,
            unshared: (differing + opposite) as f64 / 2.0,
        }
    }

    #[inline]
    fn add(&mut self, more: Self) {
        self.loci += more.loci;
        self.squares += more.squares;
        self.unshared += more.unshared;
    }
}

/// Sums over loci with any number of alleles, in whole numbers.
#[derive(Default)]
struct Mismatches {
    /// Typed in both.
    loci: u64,
    /// This is twice the sum of the squared differences of allele frequencies.
    twice_squares: u64,
    /// Alleles without a match.
    unmatched: u64,
}

/// It compares any two individuals, from its own copy of their genotypes in the form that is quickest.
pub enum Comparer {
    /// Haploids count as their homozygotes. A list that no locus belongs in is empty.
    Diploids {
        snps: Vec<PackedSnps>,
        biallelic: Vec<Vec<Bits>>,
        others: Vec<[Vec<i16>; 2]>,
    },
    Polyploids(Vec<Individual>),
}

fn has_polyploids(genotypes: &Genotypes) -> bool {
    genotypes.individuals.iter().any(|individual| individual.ploidy > 2)
}

impl Comparer {
    pub fn new(job: &Job, genotypes: &Genotypes) -> Result<Self> {
        let individuals = &genotypes.individuals;
        if has_polyploids(genotypes) {
            individuals.iter().try_for_each(|individual| individual.claim_memory(job))?;
            return Ok(Self::Polyploids(individuals.clone()));
        }
        let first_listed = genotypes.packed_snps();
        let Packed { bits, other_loci } = biallelic::pack(job, genotypes)?;
        job.claim(4.0 * (individuals.len() * other_loci.len()) as f64, "the multi-allelic loci")?;
        let other_loci: Vec<usize> = other_loci.iter().map(|locus| first_listed + locus).collect();
        let if_any = |loci: usize| if loci > 0 { &individuals[..] } else { &[] };
        Ok(Self::Diploids {
            snps: if_any(first_listed).iter().map(|individual| individual.snps.clone()).collect(),
            biallelic: if first_listed + other_loci.len() < genotypes.loci { bits } else { Vec::new() },
            others: if_any(other_loci.len()).par_iter().map(|individual| as_diploid(individual, &other_loci)).collect(),
        })
    }

    #[inline]
    pub fn between(&self, a: usize, b: usize) -> Comparison {
        let (snps, biallelic, others) = match self {
            Self::Polyploids(individuals) => return any_ploidy(&individuals[a], &individuals[b]),
            Self::Diploids { snps, biallelic, others } => (snps, biallelic, others),
        };
        let mut sum = Comparison::default();
        if !snps.is_empty() {
            sum.add(Comparison::of_snps(packed::count_differences(snps[a].planes(), snps[b].planes())));
        }
        if !biallelic.is_empty() {
            sum.add(Comparison::of_snps(bits::count_differences(&biallelic[a], &biallelic[b])));
        }
        if !others.is_empty() {
            let Mismatches { loci, twice_squares, unmatched } = count_mismatches(&others[a], &others[b]);
            sum.add(Comparison {
                loci: loci as f64,
                squares: twice_squares as f64 / 2.0,
                unshared: unmatched as f64 / 2.0,
            });
        }
        sum
    }
}

/// `value` of every pair; NaN for a pair without a common locus.
pub fn compare(job: &Job, genotypes: &Genotypes, value: impl Fn(Comparison) -> f64 + Sync) -> Result<PairValues> {
    let individuals = &genotypes.individuals;
    // This spares the copy of their genotypes.
    if has_polyploids(genotypes) {
        return fill(job, individuals.len(), |a, b| any_ploidy(&individuals[a], &individuals[b]), value);
    }
    let left_before = job.memory_left();
    let comparer = Comparer::new(job, genotypes)?;
    let working_memory = left_before - job.memory_left();
    let values = fill(job, individuals.len(), |a, b| comparer.between(a, b), value)?;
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
    // An individual's row holds its pairs with the earlier ones, so the row's length is its number.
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

/// At each locus, compares the genotype a/b with c/d.
#[apply(vectorised!)]
fn count_mismatches(first: &[Vec<i16>; 2], second: &[Vec<i16>; 2]) -> Mismatches {
    let mut loci = 0_u32;
    let mut twice_squares = 0_u32;
    let mut unmatched = 0_u32;
    for ((&a, &b), (&c, &d)) in first[0].iter().zip(&first[1]).zip(second[0].iter().zip(&second[1])) {
        let same = |x: i16, y: i16| u16::from(x == y);
        let straight = same(a, c) + same(b, d);
        let crossed = same(a, d) + same(b, c);
        let typed = u16::from((a != MISSING) & (c != MISSING));
        loci += u32::from(typed);
        twice_squares += u32::from(typed * (2 + same(a, b) + same(c, d) - straight - crossed));
        unmatched += u32::from(typed * (2 - straight.max(crossed)));
    }
    Mismatches { loci: loci.into(), twice_squares: twice_squares.into(), unmatched: unmatched.into() }
}

fn any_ploidy(a: &Individual, b: &Individual) -> Comparison {
    let mut loci = 0_u64;
    let mut squares = 0_u64;
    let mut unshared = 0_u64;
    for (first, second) in (0..a.loci()).filter_map(|locus| a.call(locus).zip(b.call(locus))) {
        loci += 1;
        let alleles = || first.iter().chain(second);
        for (at, allele) in alleles().enumerate() {
            let is_repeat = alleles().take(at).any(|earlier| earlier == allele);
            if is_repeat {
                continue;
            }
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
