//! What a block of packed SNPs adds to each pair's numerator and denominator.
//!
//! A sum over the loci typed in both is that over all loci, less that over their gaps, which are few.

use super::Method;
use super::bits::{Bits, count_differences};
use super::codes::SnpCounts;
use super::comparison::{Comparison, ROWS_PER_TASK};
use super::snps::{Snps, gaps};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;

/// Weights are summed as whole numbers of this unit, so that a sum over no locus is exactly 0.
const UNIT: f64 = 1.0 / (1_u64 << 44) as f64;
/// A block's sums then fit in 64 bits, and the block in a core's cache.
pub const MOST_LOCI_IN_BLOCK: usize = 1 << 14;
const ROWS_AT_ONCE: usize = 64;

#[derive(Clone, Copy, Default)]
pub struct PairSums {
    pub numerator: f64,
    pub denominator: f64,
}

/// For each individual, its pairs with the earlier ones. So a row's length is its individual's number.
type Rows<'a, 'b> = &'a mut [&'b mut [PairSums]];

pub fn numerator(method: Method, pair: Comparison) -> f64 {
    match method {
        Method::SharedAlleles => pair.unshared,
        Method::Loiselle => -pair.squares / 2.0,
        _ => pair.squares,
    }
}

fn in_units(weight: f64) -> u64 {
    (weight / UNIT).round() as u64
}

fn heterozygosity(locus: SnpCounts) -> f64 {
    f64::from(locus.heterozygotes) / f64::from(locus.typed.max(1))
}

fn diversity(locus: SnpCounts) -> f64 {
    2.0 * locus.frequency() * (1.0 - locus.frequency())
}

pub fn add(job: &Job, snps: &Snps, method: Method, rows: Rows) -> Result<()> {
    let bits = snps.by_individual();
    let counts_loci = !matches!(method, Method::RoussetA | Method::Loiselle);
    rows.par_chunks_mut(ROWS_PER_TASK).with_max_len(1).try_for_each(|rows| {
        for b in 0..rows[rows.len() - 1].len() {
            job.check()?;
            for row in rows.iter_mut().filter(|row| b < row.len()) {
                let pair = Comparison::of_snps(count_differences(&bits[row.len()], &bits[b]));
                row[b].numerator += numerator(method, pair);
                row[b].denominator += if counts_loci { pair.loci } else { 0.0 };
            }
        }
        Ok(())
    })?;
    match method {
        Method::RoussetA => add_denominators(job, snps, &bits, heterozygosity, rows),
        Method::Loiselle => {
            add_departures(job, snps, &bits, rows)?;
            add_denominators(job, snps, &bits, diversity, rows)
        }
        _ => Ok(()),
    }
}

/// The weight of all loci, less what each of the two lacks, plus what both lack.
fn add_denominators(
    job: &Job,
    snps: &Snps,
    bits: &[Vec<Bits>],
    weight: fn(SnpCounts) -> f64,
    rows: Rows,
) -> Result<()> {
    let weights: Vec<u64> = snps.counts.iter().map(|&locus| in_units(weight(locus))).collect();
    let all: u64 = weights.iter().sum();
    let lacking = |bits: &Vec<Bits>| gaps(bits, weights.len()).into_iter().map(|locus| weights[locus]).sum();
    let lacked: Vec<u64> = bits.par_iter().map(lacking).collect();
    rows.par_iter_mut().enumerate().with_max_len(ROWS_PER_TASK).try_for_each(|(a, row)| {
        let common = snps.weigh_common_gaps(a, &bits[a], &weights);
        for (b, sums) in row.iter_mut().enumerate() {
            sums.denominator += (all + common[snps.members.positions[b]] - lacked[a] - lacked[b]) as f64 * UNIT;
        }
        job.check()
    })
}

/// Each individual's share of Loiselle's numerator, as in `individuals::loiselle_fraction`.
fn add_departures(job: &Job, snps: &Snps, bits: &[Vec<Bits>], rows: Rows) -> Result<()> {
    let half_terms = |&locus: &SnpCounts| {
        let correction = diversity(locus) / (2.0 * f64::from(locus.typed) - 1.0).max(1.0);
        [0.0, 0.5, 1.0].map(|own: f64| in_units((own - locus.frequency()).powi(2) + correction / 2.0))
    };
    let weights: Vec<[u64; 3]> = snps.counts.iter().map(half_terms).collect();
    let totals = snps.weigh_genotypes(&(0..weights.len()).collect::<Vec<_>>(), &weights);
    for first in (0..bits.len()).step_by(ROWS_AT_ONCE) {
        let some = &bits[first..bits.len().min(first + ROWS_AT_ONCE)];
        let in_gaps_of =
            |bits: &Vec<Bits>| job.check().map(|()| snps.weigh_genotypes(&gaps(bits, weights.len()), &weights));
        let lost: Vec<Vec<u64>> = some.par_iter().map(in_gaps_of).collect::<Result<_>>()?;
        for (a, lost) in (first..).zip(lost) {
            for (b, &position) in snps.members.positions.iter().enumerate().filter(|&(b, _)| b != a) {
                rows[a.max(b)][a.min(b)].numerator += (totals[position] - lost[position]) as f64 * UNIT;
            }
        }
    }
    Ok(())
}
