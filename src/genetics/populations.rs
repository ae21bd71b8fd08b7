//! Distances between populations.

use super::frequencies::{self, BYTES_PER_LOCUS, LOCI_AT_ONCE, LocusCounts};
use super::genotypes::{Genotypes, Individual};
use crate::error::{Kind, Result, excerpt};
use crate::job::Job;
use crate::study::pair_values::{PairValues, pair_count, pair_index};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// Weir and Cockerham's (1984) theta. A haploid counts as a homozygote, which gives their haploid estimator.
pub fn fst(job: &Job, genotypes: &Genotypes) -> Result<(Vec<String>, PairValues)> {
    genotypes.require_ploidy("fst", &[1, 2], "haploids and diploids")?;
    by_pair(job, genotypes, variance_components, |[between, total]| between / total)
}

/// Nei's (1972) standard distance.
pub fn nei(job: &Job, genotypes: &Genotypes) -> Result<(Vec<String>, PairValues)> {
    let identities = |x: &LocusCounts, y: &LocusCounts| [x.identity(y), x.identity(x), y.identity(y)];
    by_pair(job, genotypes, identities, |[both, x, y]| ((x * y).sqrt() / both).ln())
}

/// The component between two populations, and the sum of all three, each summed over alleles.
fn variance_components(x: &LocusCounts, y: &LocusCounts) -> [f64; 2] {
    let (n_x, n_y, total) = (x.individuals, y.individuals, x.individuals + y.individuals);
    if total <= 2.0 {
        return [0.0; 2];
    }
    let (mean_size, effective_size) = (total / 2.0, total - (n_x * n_x + n_y * n_y) / total);
    let (xx, xy, yy) = (x.identity(x), x.identity(y), y.identity(y));
    let diversity = 1.0 - (n_x * n_x * xx + 2.0 * n_x * n_y * xy + n_y * n_y * yy) / (total * total);
    let variance = n_x * n_y / total * (xx - 2.0 * xy + yy) / mean_size;
    // A heterozygote carries two alleles, and so counts twice in a sum over them.
    let heterozygosity = 2.0 * (x.heterozygotes + y.heterozygotes) / total;
    let within = diversity - variance / 2.0;
    let a = mean_size / effective_size * (variance - (within - heterozygosity / 4.0) / (mean_size - 1.0));
    let b = mean_size / (mean_size - 1.0) * (within - (2.0 * mean_size - 1.0) / (4.0 * mean_size) * heterozygosity);
    [a, a + b + heterozygosity / 2.0]
}

/// Sums `terms` over the loci typed in both populations; a `value` that is not finite is no value.
fn by_pair<const N: usize>(
    job: &Job,
    genotypes: &Genotypes,
    terms: impl Fn(&LocusCounts, &LocusCounts) -> [f64; N] + Sync,
    value: impl Fn([f64; N]) -> f64 + Sync,
) -> Result<(Vec<String>, PairValues)> {
    let (names, members): (Vec<String>, Vec<Vec<&Individual>>) = populations(job, genotypes)?.into_iter().unzip();
    let mut values = PairValues::missing(job, names.len())?;
    let mut sums = job.filled([0.0; N], pair_count(names.len()), "the pairs of populations")?;
    job.claim(BYTES_PER_LOCUS * (names.len() * LOCI_AT_ONCE.min(genotypes.loci)) as f64, "the allele frequencies")?;
    job.begin("comparing populations", genotypes.loci);
    for loci in frequencies::stretches(genotypes.loci) {
        let counts: Vec<_> =
            members.par_iter().map(|members| frequencies::count(members.iter().copied(), loci.clone())).collect();
        let mut rest = &mut sums[..];
        let rows: Vec<_> = (0..names.len()).filter_map(|len| rest.split_off_mut(..len)).collect();
        rows.into_par_iter().zip(&counts).try_for_each(|(row, later)| {
            for (sums, earlier) in row.iter_mut().zip(&counts) {
                for (x, y) in earlier.iter().zip(later).filter(|(x, y)| x.copies > 0.0 && y.copies > 0.0) {
                    sums.iter_mut().zip(terms(x, y)).for_each(|(sum, term)| *sum += term);
                }
            }
            job.check()
        })?;
        job.advance(loci.len())?;
    }
    let finite = |value: f64| if value.is_finite() { value } else { f64::NAN };
    values.update(job, |a, b, _| finite(value(sums[pair_index(a as u32, b as u32) as usize])))?;
    Ok((names, values))
}

fn populations<'a>(job: &Job, genotypes: &'a Genotypes) -> Result<BTreeMap<String, Vec<&'a Individual>>> {
    let mut populations = BTreeMap::<Option<&String>, Vec<&Individual>>::new();
    genotypes
        .individuals
        .iter()
        .for_each(|individual| populations.entry(individual.population.as_ref()).or_default().push(individual));
    let strays = populations.remove(&None).unwrap_or_default();
    if populations.len() < 2 {
        return Kind::BadData.fail(
            format!("distances between populations need at least two, and the genotypes have {}", populations.len()),
            "Give the relation a population column, for example by joining the samples.",
        );
    }
    if let Some(first) = strays.first() {
        job.warn(
            format!("individuals without a population, left out ({}), such as {}", strays.len(), excerpt(&first.id)),
            "Give them one to include them.",
        );
    }
    Ok(populations.into_iter().filter_map(|(name, members)| Some((name?.clone(), members))).collect())
}
