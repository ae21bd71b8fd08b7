//! The diversity of each population, and Fst between them.

use super::Screen;
use super::profiles::{Profile, matches};
use crate::data::genetics::frequencies::{self, BYTES_PER_LOCUS, LOCI_AT_ONCE, LocusCounts, stretches};
use crate::data::genetics::genotypes::{Genotypes, Individual};
use crate::data::genetics::{self, Method};
use crate::data::study::pair_values::PairValues;
use crate::maths::rarefaction::Rarefaction;
use crate::maths::statistics::Moments;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// The time for Fst grows with the square of the populations.
const MOST_COMPARED: usize = 1000;
/// Hudson's Fst takes an even selection of a larger population.
const MOST_MEMBERS_COMPARED: usize = 300;

/// Its statistics are means over the loci, and NaN where its members are too few.
pub struct Population {
    /// The individuals without a population have a row of their own.
    pub name: Option<String>,
    pub members: Vec<usize>,
    pub observed_heterozygosity: f64,
    /// This is the chance that gene copies of two members differ: Hs of Nei and Chesser (1983, Ann. Hum. Genet.
    /// 47:253).
    pub expected_heterozygosity: f64,
    pub fis: f64,
    pub allelic_richness: f64,
}

/// Richness is rarefied to the gene copies of `min_samples` individuals.
pub fn describe(job: &Job, genotypes: &Genotypes, profiles: &[Profile], min_samples: usize) -> Result<Vec<Population>> {
    let mut groups = BTreeMap::<&Option<String>, Vec<usize>>::new();
    for (at, individual) in genotypes.individuals.iter().enumerate() {
        groups.entry(&individual.population).or_default().push(at);
    }
    let least_ploidy = genotypes.individuals.iter().map(|individual| individual.ploidy).min().unwrap_or(1);
    job.claim(BYTES_PER_LOCUS * (rayon::current_num_threads() * LOCI_AT_ONCE) as f64, "the allele frequencies")?;
    job.begin("describing populations", groups.len());
    let of_group = |(name, members): (&Option<String>, Vec<usize>)| {
        let individuals: Vec<&Individual> = members.iter().map(|&member| &genotypes.individuals[member]).collect();
        let sums = match members[..] {
            // PLINK's files often give each individual a family of its own, and one individual shows nothing more.
            [only] => Sums { observed: Mean { sum: profiles[only].heterozygosity, count: 1.0 }, ..Sums::default() },
            _ => Sums::of(job, &individuals, genotypes.loci, min_samples, min_samples * least_ploidy)?,
        };
        job.advance(1)?;
        Ok(Population {
            name: name.clone(),
            members,
            observed_heterozygosity: sums.observed.mean(),
            expected_heterozygosity: sums.expected.mean(),
            fis: 1.0 - sums.observed_beside_expected / sums.expected_beside_observed,
            allelic_richness: sums.richness.mean(),
        })
    };
    groups.into_par_iter().map(of_group).collect()
}

#[derive(Default)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        if !value.is_nan() {
            self.sum += value;
            self.count += 1.0;
        }
    }

    fn mean(&self) -> f64 {
        self.sum / self.count
    }
}

#[derive(Default)]
struct Sums {
    observed: Mean,
    expected: Mean,
    richness: Mean,
    /// These two are over the loci that have both.
    observed_beside_expected: f64,
    expected_beside_observed: f64,
}

impl Sums {
    fn of(job: &Job, individuals: &[&Individual], loci: usize, min_samples: usize, drawn: usize) -> Result<Self> {
        let mut sums = Self::default();
        let mut rarefaction = Rarefaction::new(drawn);
        for stretch in stretches(loci) {
            job.check()?;
            let counted = frequencies::count(individuals.iter().copied(), stretch.clone());
            for (counts, [draws, alike]) in counted.iter().zip(draws_within(individuals, stretch, &counted)) {
                let all_alike: f64 = counts.copies_of_alleles().map(|copies| copies * copies).sum();
                let observed = 1.0 - (alike - counts.copies) / (draws - counts.copies);
                let expected = 1.0 - (all_alike - alike) / (counts.copies.powi(2) - draws);
                sums.observed.add(observed);
                sums.expected.add(expected);
                if !(observed + expected).is_nan() {
                    sums.observed_beside_expected += observed;
                    sums.expected_beside_observed += expected;
                }
                if counts.individuals >= min_samples as f64 {
                    let copies = counts.copies_of_alleles().map(|copies| copies as usize);
                    sums.richness.add(rarefaction.richness(copies, counts.copies as usize));
                }
            }
        }
        Ok(sums)
    }
}

/// Each locus gets the ways to draw twice from one individual, and those of them that give one allele.
fn draws_within(individuals: &[&Individual], loci: Range<usize>, counted: &[LocusCounts]) -> Vec<[f64; 2]> {
    if individuals.iter().all(|individual| individual.ploidy == 2) {
        return counted
            .iter()
            .map(|of| [4.0 * of.individuals, 4.0 * of.individuals - 2.0 * of.heterozygotes])
            .collect();
    }
    let mut within = vec![[0.0; 2]; loci.len()];
    for individual in individuals {
        for ([draws, alike], locus) in within.iter_mut().zip(loci.clone()) {
            let call = individual.call(locus).unwrap_or_default();
            *draws += call.len().pow(2) as f64;
            *alike += matches(call, call) as f64;
        }
    }
    within
}

pub struct Differentiation {
    /// These are the populations with two members or more, in order.
    pub names: Vec<String>,
    pub fst: PairValues,
    /// Weir and Cockerham's estimator is for haploids and diploids. Polyploids get Hudson's.
    pub is_hudsons: bool,
}

pub fn differentiate(
    job: &Job,
    mut genotypes: Genotypes,
    screen: &Screen,
    populations: &[Population],
) -> Result<Option<Differentiation>> {
    let compared: Vec<&Population> =
        populations.iter().filter(|population| population.name.is_some() && population.members.len() > 1).collect();
    let names: Vec<String> = compared.iter().filter_map(|population| population.name.clone()).collect();
    if names.len() < 2 {
        return Ok(None);
    }
    if names.len() > MOST_COMPARED {
        job.notice(format!("Fst is not computed, since the {} populations are more than {MOST_COMPARED}", names.len()));
        return Ok(None);
    }
    let is_hudsons = genotypes.individuals.iter().any(|individual| individual.ploidy > 2);
    let fst = if is_hudsons {
        hudsons(job, screen, &compared)?
    } else {
        let is_compared = |name: &String| names.binary_search(name).is_ok();
        genotypes.individuals.retain(|individual| individual.population.as_ref().is_some_and(is_compared));
        genetics::distances(job, &genotypes, Method::Fst)?.1
    };
    Ok(Some(Differentiation { names, fst, is_hudsons }))
}

/// One less the diversity within two populations over that between them (Hudson, Slatkin and Maddison 1992, Genetics
/// 132:583).
fn hudsons(job: &Job, screen: &Screen, populations: &[&Population]) -> Result<PairValues> {
    let diversity = |first: &Population, second: &Population| {
        let [first, second] =
            [first, second].map(|own| own.members.iter().step_by(own.members.len().div_ceil(MOST_MEMBERS_COMPARED)));
        // After a cancel, the remaining pairs are passed over.
        let pairs = first.take_while(|_| !job.is_cancelled()).flat_map(|&a| second.clone().map(move |&b| (a, b)));
        let of_pair =
            |(a, b): (usize, usize)| screen.profiles[a].diversity_with(&screen.profiles[b], screen.squares.get(a, b));
        Moments::of(pairs.filter(|(a, b)| a != b).map(of_pair).filter(|value| !value.is_nan())).mean
    };
    let within: Vec<f64> = populations.iter().map(|population| diversity(population, population)).collect();
    let mut fst = PairValues::missing(job, populations.len())?;
    fst.update(job, |a, b, missing| match diversity(populations[a], populations[b]) {
        0.0 => missing,
        between => 1.0 - within[a].midpoint(within[b]) / between,
    })?;
    Ok(fst)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_heterozygotes_have_more_heterozygosity_than_their_alleles_explain() {
        let job = Job::default();
        let individual = |id| Individual { ploidy: 2, alleles: vec![1, 2], ..Individual::new(id, None) };
        let genotypes = Genotypes::new(&job, ["a", "b"].map(individual).into()).unwrap();
        let [all] = &describe(&job, &genotypes, &[], 2).unwrap()[..] else { panic!("there is one population") };
        assert_eq!(
            [all.observed_heterozygosity, all.expected_heterozygosity, all.fis, all.allelic_richness],
            [1.0, 0.5, -1.0, 2.0]
        );
    }
}
