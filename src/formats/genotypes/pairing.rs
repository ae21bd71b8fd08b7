//! Columns of single alleles whose names do not say whether they are haploid loci or come in twos.
//!
//! The two columns of a locus have the same alleles and the same gaps, and neighbours from two loci
//! seldom do. So for diploids, every other two neighbouring columns are alike.

use super::GenotypeFile;
use crate::error::Result;
use crate::formats::listed;
use crate::genetics::genotypes::{Individual, MISSING};
use crate::job::Job;
use foldhash::HashMap;
use std::ops::Range;

/// More columns than this add nothing to the evidence.
const COLUMNS_EXAMINED: usize = 2000;
/// Of the supposed loci, so many have to look like one; a rare locus fails by chance.
const LEAST_WITHIN: f64 = 0.85;
/// Of the neighbours from two supposed loci, at most so many may.
const MOST_BETWEEN: f64 = 0.5;
/// SNPs often have the frequencies of their neighbours, but many of them show a small excess too.
const MANY_LOCI: usize = 50;
const MOST_BETWEEN_MANY: f64 = 0.75;

#[derive(Clone, Copy)]
struct Likeness {
    ranges_overlap: bool,
    is_one_locus: bool,
}

fn likeness(individuals: &[Individual], column: usize) -> Likeness {
    let mut copies = HashMap::<i16, [usize; 2]>::default();
    let mut typed = 0;
    let mut half_missing = 0;
    let mut is_sorted = true;
    for individual in individuals {
        match [individual.alleles[column], individual.alleles[column + 1]] {
            [MISSING, MISSING] => {}
            [MISSING, _] | [_, MISSING] => half_missing += 1,
            [first, second] => {
                typed += 1;
                is_sorted &= first <= second;
                copies.entry(first).or_default()[0] += 1;
                copies.entry(second).or_default()[1] += 1;
            }
        }
    }
    let alleles_of = |side: usize| copies.iter().filter(move |(_, counts)| counts[side] > 0).map(|(&allele, _)| allele);
    let ranges_overlap = alleles_of(0).max() >= alleles_of(1).min() && alleles_of(1).max() >= alleles_of(0).min();
    let shares_allele = copies.values().any(|counts| counts[0] > 0 && counts[1] > 0);
    // Two loci whose ranges merely touch are in order too.
    let shared_copies: usize = copies.values().filter(|counts| counts[0] > 0 && counts[1] > 0).flatten().sum();
    let is_in_order = is_sorted && 3 * shared_copies >= 2 * typed;
    let gaps_agree = 20 * half_missing <= individuals.len();
    // Pearson's chi-square for one distribution in both columns, against its mean plus three deviations.
    let chi_square: f64 = copies.values().map(|&[a, b]| (a as f64 - b as f64).powi(2) / (a + b) as f64).sum();
    let freedom = copies.len().saturating_sub(1) as f64;
    let is_one_distribution = chi_square <= freedom + 3.0 * (2.0 * freedom).sqrt();
    let is_one_locus = typed == 0 || (shares_allele && gaps_agree && (is_in_order || is_one_distribution));
    Likeness { ranges_overlap, is_one_locus }
}

/// The columns that form pairs, if the data show that they do. Others may stand before and after them.
fn paired_columns(job: &Job, individuals: &[Individual]) -> Result<Option<Range<usize>>> {
    let columns = individuals.first().map_or(0, Individual::loci);
    let examined = 0..columns.saturating_sub(1).min(COLUMNS_EXAMINED);
    let neighbours: Vec<Likeness> =
        examined.map(|column| job.check().map(|()| likeness(individuals, column))).collect::<Result<_>>()?;
    let from = |parity: usize| {
        let is_locus = |&column: &usize| neighbours[column].is_one_locus || neighbours[column].ranges_overlap;
        let first = (parity..neighbours.len()).step_by(2).find(is_locus)?;
        let last = (parity..neighbours.len()).step_by(2).rfind(is_locus)?;
        let share = |start: usize| {
            let alike = || (start..=last).step_by(2).map(|column| neighbours[column].is_one_locus);
            alike().filter(|&is_alike| is_alike).count() as f64 / alike().count() as f64
        };
        let loci = (last - first) / 2 + 1;
        let most_between = if loci >= MANY_LOCI { MOST_BETWEEN_MANY } else { MOST_BETWEEN };
        let alternates = loci >= 2 && share(first) >= LEAST_WITHIN && share(first + 1) <= most_between;
        let end = if columns > COLUMNS_EXAMINED { columns - (columns - first) % 2 } else { last + 2 };
        let holds_most_columns = 4 * (end - first) >= 3 * columns;
        (alternates && holds_most_columns).then_some(first..end)
    };
    Ok(from(0).or_else(|| from(1)))
}

/// Makes diploids of a file that was read as haploid, if its columns come in twos.
pub fn pair_up(job: &Job, file: &mut GenotypeFile) -> Result<()> {
    let is_haploid = file.individuals.iter().all(|individual| individual.ploidy == 1);
    // Bands that are present or absent have no second allele.
    let has_zero = file.individuals.iter().any(|individual| individual.alleles.contains(&0));
    if !is_haploid || has_zero || file.loci.len() < 2 {
        return Ok(());
    }
    let Some(columns) = paired_columns(job, &file.individuals)? else {
        if file.loci.len().is_multiple_of(2) {
            job.notice("each column was read as a haploid locus; if two make one locus, pass format => 'two_columns'");
        }
        return Ok(());
    };
    job.notice("neighbouring columns share their alleles, so two were read as one diploid locus; format => 'one_column' says otherwise");
    let others = file.loci[..columns.start].iter().chain(&file.loci[columns.end..]).map(String::as_str);
    if columns.len() < file.loci.len() {
        job.notice(format!("columns that are in no pair were left out: {}", listed(others, 10)));
    }
    file.loci = file.loci[columns.clone()].iter().step_by(2).cloned().collect();
    for individual in &mut file.individuals {
        individual.alleles.truncate(columns.end);
        individual.alleles.drain(..columns.start);
        individual.ploidy = 2;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand_chacha::ChaCha8Rng;
    use rand_chacha::rand_core::{RngCore, SeedableRng};

    /// Loci of six alleles each, whose ranges often overlap.
    fn study(seed: u64, individuals: usize, loci: usize, ploidy: usize) -> Vec<Individual> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut below = |limit: u32| (random.next_u32() % limit) as i16;
        let smallest: Vec<i16> = (0..loci).map(|_| 100 + 2 * below(20)).collect();
        let mut one = |_| {
            let alleles =
                smallest.iter().flat_map(|&size| vec![size; ploidy]).map(|size| size + 2 * below(6)).collect();
            Individual { alleles, ..Individual::new("", None) }
        };
        (0..individuals).map(&mut one).collect()
    }

    fn times_paired(loci: usize, ploidy: usize) -> usize {
        let is_paired =
            |&seed: &u64| paired_columns(&Job::default(), &study(seed, 40, loci, ploidy)).unwrap().is_some();
        (0..200).filter(is_paired).count()
    }

    #[test]
    fn diploids_are_paired_and_haploids_are_not() {
        assert!(times_paired(8, 2) >= 196, "{}", times_paired(8, 2));
        assert!(times_paired(8, 1) <= 2, "{}", times_paired(8, 1));
    }

    #[test]
    fn a_column_before_the_loci_is_passed_over() {
        let mut individuals = study(1, 40, 5, 2);
        individuals.iter_mut().zip(1..).for_each(|(individual, plot)| individual.alleles.insert(0, plot));
        assert_eq!(paired_columns(&Job::default(), &individuals).unwrap(), Some(1..11));
    }
}
