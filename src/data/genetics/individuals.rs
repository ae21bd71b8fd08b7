//! Measures between individuals that draw on the whole sample's allele frequencies.

use super::comparison::compare;
use super::frequencies::{LocusCounts, count_all};
use super::genotypes::{Genotypes, Individual};
use crate::data::study::pair_values::PairValues;
use crate::maths::pairs::pair_count;
use crate::runtime::error::{Error, Kind, Result};
use crate::runtime::job::Job;
use rayon::prelude::*;

/// A measure's two sums over loci; the first is NaN for a pair without a common locus.
pub struct Fraction {
    pub numerators: PairValues,
    pub denominators: PairValues,
}

impl Fraction {
    pub fn value(&self, a: usize, b: usize) -> f64 {
        ratio(self.numerators.get(a, b), self.denominators.get(a, b))
    }

    /// The value over the loci that are not those of `part`.
    pub fn value_without(&self, part: &Self, a: usize, b: usize) -> f64 {
        let of_part = part.numerators.get(a, b);
        if of_part.is_nan() {
            return self.value(a, b);
        }
        let denominator = remainder(self.denominators.get(a, b), part.denominators.get(a, b));
        ratio(self.numerators.get(a, b) - of_part, denominator)
    }
}

/// What is left of a sum of non-negative terms; 0 where that is only rounding.
fn remainder(total: f64, part: f64) -> f64 {
    const ROUNDING: f64 = 1e-12;
    if total - part > ROUNDING * total { total - part } else { 0.0 }
}

pub fn lacks_heterozygotes() -> Error {
    Kind::BadData.error(
        "rousset_a divides by the observed heterozygosity, which is 0",
        "Use 'shared_alleles' for haploid or fully inbred individuals.",
    )
}

/// Rousset (2000, J. Evol. Biol. 13:58).
pub fn rousset_a(job: &Job, genotypes: &Genotypes, bystanders: &[Individual]) -> Result<PairValues> {
    // A cancel ends the search too, and the next step reports it.
    if !genotypes
        .individuals
        .par_iter()
        .chain(bystanders)
        .any(|individual| job.is_cancelled() || individual.has_heterozygous_locus())
    {
        return Err(lacks_heterozygotes());
    }
    let Fraction { numerators: mut values, denominators: heterozygosity } =
        rousset_fraction(job, genotypes, bystanders)?;
    values.update(job, |a, b, squares| ratio(squares, 2.0 * heterozygosity.get(a, b)) - 0.5)?;
    Ok(values)
}

fn count_everyone(job: &Job, genotypes: &Genotypes, bystanders: &[Individual]) -> Result<Vec<LocusCounts>> {
    count_all(job, &Vec::from_iter(genotypes.individuals.iter().chain(bystanders)), 0..genotypes.loci)
}

/// The squared differences, and the observed heterozygosities.
pub fn rousset_fraction(job: &Job, genotypes: &Genotypes, bystanders: &[Individual]) -> Result<Fraction> {
    let counts = count_everyone(job, genotypes, bystanders)?;
    let forward: Vec<&Individual> = genotypes.individuals.iter().collect();
    let denominators =
        sum_over_common_loci(job, &forward, |locus, _| counts[locus].heterozygotes / counts[locus].individuals)?;
    Ok(Fraction { numerators: compare(job, genotypes, |pair| pair.squares)?, denominators })
}

/// Loiselle et al. (1995, Am. J. Bot. 82:1420), with the correction for sample size of SPAGeDi.
pub fn loiselle(job: &Job, genotypes: &Genotypes, bystanders: &[Individual]) -> Result<PairValues> {
    let Fraction { numerators: mut values, denominators: scale } = loiselle_fraction(job, genotypes, bystanders)?;
    values.update(job, |a, b, sum| ratio(sum, scale.get(a, b)))?;
    Ok(values)
}

/// With c the squared distance of an individual from the sample's frequencies p, the sum of
/// (p(i) - p)(p(j) - p) is (c(i) + c(j) - d) / 2, so the fast comparison serves here too.
pub fn loiselle_fraction(job: &Job, genotypes: &Genotypes, bystanders: &[Individual]) -> Result<Fraction> {
    let counts = count_everyone(job, genotypes, bystanders)?;
    let diversity: Vec<f64> = counts.iter().map(|locus| 1.0 - locus.identity(locus)).collect();
    let half_term = |locus: usize, call: &[i16]| {
        let correction = diversity[locus] / (counts[locus].copies - 1.0).max(1.0);
        (squared_departure(call, &counts[locus], diversity[locus]) + correction) / 2.0
    };
    let forward: Vec<&Individual> = genotypes.individuals.iter().collect();
    let backward: Vec<&Individual> = genotypes.individuals.iter().rev().collect();
    let mut values = compare(job, genotypes, |pair| -pair.squares / 2.0)?;
    let last = forward.len().saturating_sub(1);
    let of_later = sum_over_common_loci(job, &forward, half_term)?;
    values.update(job, |a, b, sum| sum + of_later.get(a, b))?;
    of_later.release(job);
    // In reverse order, the earlier individual of each pair is the later one.
    let of_earlier = sum_over_common_loci(job, &backward, half_term)?;
    values.update(job, |a, b, sum| sum + of_earlier.get(last - a, last - b))?;
    of_earlier.release(job);
    let denominators = sum_over_common_loci(job, &forward, |locus, _| diversity[locus])?;
    Ok(Fraction { numerators: values, denominators })
}

fn squared_departure(call: &[i16], sample: &LocusCounts, diversity: f64) -> f64 {
    let ploidy = call.len() as f64;
    let alike: usize = call.iter().map(|a| call.iter().filter(|&b| a == b).count()).sum();
    let own_identity = alike as f64 / (ploidy * ploidy);
    let frequencies: f64 = call.iter().map(|&allele| sample.frequency(allele)).sum();
    own_identity - 2.0 * frequencies / ploidy + (1.0 - diversity)
}

pub fn ratio(numerator: f64, denominator: f64) -> f64 {
    if denominator > 0.0 { numerator / denominator } else { f64::NAN }
}

/// For each pair, the sum of a non-negative `term(locus, call of the later individual)` over the loci
/// typed in both: the later one's total, less the loci that the other lacks, which are usually few.
fn sum_over_common_loci(
    job: &Job,
    individuals: &[&Individual],
    term: impl Fn(usize, &[i16]) -> f64 + Sync,
) -> Result<PairValues> {
    let left_before = job.memory_left();
    let list_gaps = |individual: &&Individual| {
        let gaps: Vec<u32> =
            (0..individual.loci() as u32).filter(|&locus| individual.call(locus as usize).is_none()).collect();
        job.claim(4.0 * gaps.capacity() as f64, "the missing genotypes")?;
        job.check()?;
        Ok(gaps)
    };
    let gaps: Vec<Vec<u32>> = individuals.par_iter().map(list_gaps).collect::<Result<_>>()?;
    let working_memory = left_before - job.memory_left();
    let mut sums = PairValues::missing(job, individuals.len())?;
    job.begin("weighing loci", pair_count(individuals.len()));
    sums.rows_mut().into_par_iter().zip(individuals).try_for_each(|(row, individual)| {
        let terms: Vec<f64> =
            (0..individual.loci()).map(|locus| individual.call(locus).map_or(0.0, |call| term(locus, call))).collect();
        let total: f64 = terms.iter().sum();
        for (sum, gaps) in row.iter_mut().zip(&gaps) {
            job.check()?;
            *sum = remainder(total, gaps.iter().map(|&locus| terms[locus as usize]).sum());
        }
        job.advance(row.len())
    })?;
    job.release(working_memory);
    Ok(sums)
}
