//! The mean distance of the pairs between two groups, from the sums of each group's alleles.
//!
//! Let p be a group's mean allele frequencies at a locus, and q the mean of its members' own squared frequencies. Two
//! members of different groups then differ by q + q' - 2 p·p' on average. Unlike the distance between p and p', that
//! does not grow as the groups get smaller.

use super::Method;
use super::allele_counts::AlleleCounts;
use super::genotypes::Genotypes;
use super::individuals::{lacks_heterozygotes, ratio};
use crate::data::study::pair_values::PairValues;
use crate::data::study::pooling::SiteMeans;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use rayon::prelude::*;
use std::ops::Range;

/// This is what one group has at a stretch of loci. All of it is 0 at a locus that no member has.
struct Means {
    /// There is one for each allele.
    frequencies: Vec<f64>,
    /// These have an entry for each locus.
    identities: Vec<f64>,
    typed: Vec<f64>,
}

impl Means {
    fn new(counts: &AlleleCounts, members: &[usize], stretch: Range<usize>) -> Self {
        let sums = counts.sums(members, stretch.clone(), |copies, ploidy| [copies / ploidy, (copies / ploidy).powi(2)]);
        let mut means = Self { frequencies: Vec::with_capacity(sums.len()), identities: Vec::new(), typed: Vec::new() };
        for alleles in counts.within(stretch).map(|alleles| &sums[alleles]) {
            let typed = alleles.iter().map(|[frequencies, _]| frequencies).sum::<f64>().round();
            means.frequencies.extend(alleles.iter().map(|[frequencies, _]| frequencies / typed.max(1.0)));
            means.identities.push(alleles.iter().map(|[_, squares]| squares).sum::<f64>() / typed.max(1.0));
            means.typed.push(typed);
        }
        means
    }
}

/// These are sums over the loci.
struct Sums {
    /// Added to its transpose, this gives the squared differences.
    half_squares: Mat<f64>,
    denominators: Mat<f64>,
    /// Each group has the same two sums for the pairs of its own members.
    within: Vec<[f64; 2]>,
}

impl Sums {
    fn add(&mut self, counts: &AlleleCounts, stretch: Range<usize>, groups: &[Means], method: Method) {
        let weight_of = |locus: usize| {
            if method != Method::RoussetA {
                return 1.0;
            }
            // A heterozygote's squared frequencies add up to a half.
            let heterozygotes: f64 =
                groups.iter().map(|own| 2.0 * own.typed[locus] * (1.0 - own.identities[locus])).sum();
            heterozygotes / groups.iter().map(|own| own.typed[locus]).sum::<f64>().max(1.0)
        };
        let weights: Vec<f64> = (0..stretch.len()).map(weight_of).collect();
        let by_locus = |entry: &dyn Fn(usize, &Means) -> f64| {
            Mat::from_fn(stretch.len(), groups.len(), |locus, group| entry(locus, &groups[group]))
        };
        let is_typed = by_locus(&|locus, own| own.typed[locus].min(1.0));
        let identities = by_locus(&|locus, own| own.identities[locus]);
        let weighted = by_locus(&|locus, own| weights[locus] * own.typed[locus].min(1.0));
        let frequencies =
            Mat::from_fn(groups[0].frequencies.len(), groups.len(), |allele, group| groups[group].frequencies[allele]);
        let add_product = |sum: &mut Mat<f64>, left: &Mat<f64>, right: &Mat<f64>, factor: f64| {
            matmul(sum, Accum::Add, left.transpose(), right, factor, Par::Seq);
        };
        rayon::join(
            || add_product(&mut self.half_squares, &frequencies, &frequencies, -1.0),
            || add_product(&mut self.denominators, &weighted, &is_typed, 1.0),
        );
        add_product(&mut self.half_squares, &identities, &is_typed, 1.0);

        self.within.par_iter_mut().zip(groups).for_each(|([squares, denominator], own)| {
            for (locus, alleles) in
                counts.within(stretch.clone()).enumerate().filter(|&(locus, _)| own.typed[locus] > 1.0)
            {
                let of_mean: f64 = own.frequencies[alleles].iter().map(|frequency| frequency * frequency).sum();
                *squares += 2.0 * (own.identities[locus] - of_mean) * own.typed[locus] / (own.typed[locus] - 1.0);
                *denominator += weights[locus];
            }
        });
    }
}

/// The method is one that `follows_from_sums`. Each group lists its members' positions among the individuals.
pub fn mean_distances(job: &Job, genotypes: &Genotypes, groups: &[Vec<usize>], method: Method) -> Result<SiteMeans> {
    method
        .require_ploidies(genotypes.individuals.iter().map(|individual| (individual.id.as_str(), individual.ploidy)))?;
    let mut between = PairValues::missing(job, groups.len())?;
    let sums = job.with_memory_returned(|| add_up(job, genotypes, groups, method))?;
    if method == Method::RoussetA && sums.denominators.norm_max() == 0.0 {
        return Err(lacks_heterozygotes());
    }
    let value = |squares: f64, denominator: f64| {
        ratio(squares, 2.0 * denominator) - if method == Method::RoussetA { 0.5 } else { 0.0 }
    };
    between.update(job, |a, b, _| {
        value(sums.half_squares[(a, b)] + sums.half_squares[(b, a)], sums.denominators[(a, b)])
    })?;
    Ok(SiteMeans {
        between,
        within: sums.within.iter().map(|&[squares, denominator]| value(squares, denominator)).collect(),
    })
}

fn add_up(job: &Job, genotypes: &Genotypes, groups: &[Vec<usize>], method: Method) -> Result<Sums> {
    /// A stretch is held as means and as matrices, which have up to seven numbers for each allele.
    const NUMBERS_PER_ALLELE: usize = 7;
    let counts = AlleleCounts::new(job, genotypes)?;
    let count = groups.len();
    let numbers = count * (2 * count + NUMBERS_PER_ALLELE * counts.most_alleles_of_a_stretch());
    job.claim((numbers * size_of::<f64>()) as f64, &format!("the alleles of {count} sites"))?;
    let mut sums = Sums {
        half_squares: Mat::zeros(count, count),
        denominators: Mat::zeros(count, count),
        within: vec![[0.0; 2]; count],
    };
    job.begin("pooling the genotypes", counts.loci());
    for stretch in counts.stretches(0..counts.loci()) {
        let means_of = |members: &Vec<usize>| job.check().map(|()| Means::new(&counts, members, stretch.clone()));
        sums.add(&counts, stretch.clone(), &groups.par_iter().map(means_of).collect::<Result<Vec<_>>>()?, method);
        job.advance(stretch.len())?;
    }
    Ok(sums)
}

#[cfg(test)]
mod tests {
    use super::super::distances;
    use super::super::genotypes::MISSING;
    use super::super::packed::tests::{packed, random};
    use super::*;

    #[test]
    fn sums_of_alleles_give_the_means_over_all_pairs() {
        let job = Job::default();
        let groups = [vec![0], vec![1, 2], (3..12).collect()];
        for (method, ploidies) in
            [(Method::RoussetA, [2; 12]), (Method::Semivariance, [1, 2, 4, 3, 2, 2, 1, 1, 2, 2, 4, 2])]
        {
            let mut genotypes = random(&ploidies, 600, 40);
            let alleles = genotypes.individuals.iter_mut().flat_map(|individual| &mut individual.alleles);
            alleles.filter(|allele| **allele == MISSING).for_each(|allele| *allele = 1);
            let expected = SiteMeans::of_pairs(&job, &distances(&job, &genotypes, method).unwrap().1, &groups).unwrap();
            if method == Method::RoussetA {
                genotypes = packed(&genotypes, 600);
            }
            let found = mean_distances(&job, &genotypes, &groups, method).unwrap();
            let numbers = |pooled: &SiteMeans| [pooled.between.as_slice(), &pooled.within[1..]].concat();
            assert!(
                numbers(&found)
                    .iter()
                    .zip(numbers(&expected))
                    .all(|(found, expected)| (found - expected).abs() < 1e-12)
            );
            assert!(found.within[0].is_nan());
        }
    }

    #[test]
    fn groups_of_one_have_the_distances_of_their_members_despite_gaps() {
        let job = Job::default();
        let genotypes = random(&[2; 6], 100, 10);
        let alone: Vec<Vec<usize>> = (0..6).map(|member| vec![member]).collect();
        let found = mean_distances(&job, &genotypes, &alone, Method::RoussetA).unwrap().between;
        let (_, expected) = distances(&job, &genotypes, Method::RoussetA).unwrap();
        assert!(
            found.as_slice().iter().zip(expected.as_slice()).all(|(found, expected)| (found - expected).abs() < 1e-12)
        );
    }
}
