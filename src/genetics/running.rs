//! Distances from loci that come in blocks, so that the genotypes need never be held whole.
//!
//! Every method is a function of sums over loci, to which each block adds its own.

use super::Method;
use super::biallelic::count_differences;
use super::comparison::{Comparison, ROWS_PER_TASK, compare};
use super::genotypes::{Genotypes, Individual};
use super::individuals::{self, Fraction};
use super::populations::PopulationSums;
use super::snps::{Snps, gaps};
use crate::error::Result;
use crate::job::Job;
use crate::study::pair_values::{PairValues, pair_count, triangle_rows};
use rayon::prelude::*;

/// Heterozygosities are summed as whole numbers of this unit, so that a sum over no locus is exactly 0.
const WEIGHT_UNIT: f64 = 1.0 / (1_u64 << 44) as f64;
/// Their sum over a block then fits in 64 bits.
pub const MOST_LOCI_IN_BLOCK: usize = 1 << 14;
/// The methods without a path for packed SNPs unpack about this many genotypes at a time.
const GENOTYPES_UNPACKED: usize = 2 << 20;

enum Sums {
    /// Each pair's numerator and denominator.
    Individuals(Vec<[f64; 2]>),
    Populations(PopulationSums),
}

pub struct RunningDistances {
    method: Method,
    ids: Vec<String>,
    sums: Sums,
    loci: usize,
}

impl RunningDistances {
    /// Every block has these individuals, in this order.
    pub fn new(job: &Job, individuals: &[Individual], method: Method) -> Result<Self> {
        let sums = if method.is_between_populations() {
            Sums::Populations(PopulationSums::new(job, individuals, method)?)
        } else {
            PairValues::require_room(job, individuals.len())?;
            Sums::Individuals(job.filled([0.0; 2], pair_count(individuals.len()), "the pairs of individuals")?)
        };
        Ok(Self { method, ids: individuals.iter().map(|individual| individual.id.clone()).collect(), sums, loci: 0 })
    }

    /// Loci with any number of alleles, at any ploidy.
    pub fn add(&mut self, job: &Job, block: &Genotypes) -> Result<()> {
        let left_before = job.memory_left();
        self.loci += block.loci;
        match &mut self.sums {
            Sums::Populations(sums) => sums.add(job, block)?,
            Sums::Individuals(sums) => {
                let Fraction { numerators, denominators } = fraction(job, block, self.method)?;
                let terms = numerators.as_slice().par_iter().zip(denominators.as_slice());
                // A pair without a common locus in this block has no terms.
                sums.par_iter_mut().zip(terms).filter(|(_, (numerator, _))| !numerator.is_nan()).for_each(
                    |(sums, (numerator, denominator))| {
                        sums[0] += numerator;
                        sums[1] += denominator;
                    },
                );
            }
        }
        job.release(left_before - job.memory_left());
        job.check()
    }

    /// `ploidies` has one for each individual of the file.
    pub fn add_snps(&mut self, job: &Job, snps: &Snps, ploidies: &[usize]) -> Result<()> {
        let loci = snps.counts.len();
        if let (Sums::Individuals(sums), false) = (&mut self.sums, self.method == Method::Loiselle) {
            self.loci += loci;
            return add_packed(job, snps, self.method, triangle_rows(sums, self.ids.len()));
        }
        let step = (GENOTYPES_UNPACKED / self.ids.len()).max(1);
        job.afford(4.0 * (step.min(loci) * self.ids.len()) as f64, "a block of genotypes")?;
        for first in (0..loci).step_by(step) {
            let part = first..loci.min(first + step);
            self.add(job, &Genotypes { loci: part.len(), individuals: snps.unpack(part, ploidies) })?;
        }
        Ok(())
    }

    /// As `genetics::distances` gives them, but with the individuals in the order given.
    pub fn finish(self, job: &Job) -> Result<(Vec<String>, PairValues)> {
        let sums = match self.sums {
            Sums::Populations(sums) => return sums.finish(job),
            Sums::Individuals(sums) => sums,
        };
        if self.method == Method::RoussetA && sums.iter().all(|[_, heterozygosity]| *heterozygosity == 0.0) {
            return Err(individuals::lacks_heterozygotes());
        }
        let mut values = PairValues::missing(job, self.ids.len())?;
        values.update(job, |a, b, _| {
            let [numerator, denominator] = sums[pair_count(a) + b];
            let ratio = individuals::ratio(numerator, denominator);
            match self.method {
                Method::RoussetA => ratio / 2.0 - 0.5,
                Method::Euclidean => (ratio * self.loci as f64).sqrt(),
                Method::Semivariance => ratio / 2.0,
                _ => ratio,
            }
        })?;
        Ok((self.ids, values))
    }
}

fn numerator(method: Method, pair: Comparison) -> f64 {
    if method == Method::SharedAlleles { pair.unshared } else { pair.squares }
}

fn fraction(job: &Job, block: &Genotypes, method: Method) -> Result<Fraction> {
    match method {
        Method::RoussetA => individuals::rousset_fraction(job, block),
        Method::Loiselle => individuals::loiselle_fraction(job, block),
        _ => Ok(Fraction {
            numerators: compare(job, block, |pair| numerator(method, pair))?,
            denominators: compare(job, block, |pair| pair.loci)?,
        }),
    }
}

fn add_packed(job: &Job, snps: &Snps, method: Method, mut rows: Vec<&mut [[f64; 2]]>) -> Result<()> {
    let bits = snps.by_individual();
    let counts_loci = method != Method::RoussetA;
    rows.par_chunks_mut(ROWS_PER_TASK).with_max_len(1).try_for_each(|rows| {
        for b in 0..rows[rows.len() - 1].len() {
            job.check()?;
            for row in rows.iter_mut().filter(|row| b < row.len()) {
                let pair = Comparison::of_snps(count_differences(&bits[row.len()], &bits[b]));
                row[b][0] += numerator(method, pair);
                row[b][1] += if counts_loci { pair.loci } else { 0.0 };
            }
        }
        Ok(())
    })?;
    if counts_loci {
        return Ok(());
    }
    // The heterozygosity of the loci typed in both is that of all, less what each lacks, plus what both lack.
    let heterozygosity = |typed: u32, heterozygotes: u32| f64::from(heterozygotes) / f64::from(typed.max(1));
    let weights: Vec<u64> = snps
        .counts
        .iter()
        .map(|locus| (heterozygosity(locus.typed, locus.heterozygotes) / WEIGHT_UNIT).round() as u64)
        .collect();
    let all: u64 = weights.iter().sum();
    let positions = &snps.members.positions;
    let lacking = |member: usize| gaps(&bits[member], weights.len()).into_iter().map(|locus| weights[locus]).sum();
    let lacked: Vec<u64> = (0..bits.len()).into_par_iter().map(lacking).collect();
    rows.into_par_iter().enumerate().with_max_len(ROWS_PER_TASK).try_for_each(|(a, row)| {
        let common = snps.weigh_common_gaps(a, &bits[a], &weights);
        for (b, sums) in row.iter_mut().enumerate() {
            sums[1] += (all + common[positions[b]] - lacked[a] - lacked[b]) as f64 * WEIGHT_UNIT;
        }
        job.check()
    })
}
