//! Duplicates and close relatives, by the kinship of KING (Manichaikul et al. 2010, Bioinformatics 26:2867).
//!
//! It compares how much two individuals differ with how heterozygous they are, so that neighbours in a structured
//! population do not pass for relatives. It is extended here to any number of alleles and any ploidy above 1.

use super::flags::Flag;
use super::loci::Locus;
use super::profiles::{Profile, heterozygosity, matches};
use super::squares::Squares;
use super::{fingerprints, vicinity};
use crate::data::genetics::comparison::Comparison;
use crate::data::genetics::genotypes::{Genotypes, Individual};
use crate::data::genetics::packed::{self, PackedSnps};
use crate::geometry::ruler::Ruler;
use crate::maths::pairs::pair_count;
use crate::maths::statistics::{Moments, quantile_unsorted};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;

/// This is the chance that any pair of unrelated individuals is listed.
const FALSE_ALARMS: f64 = 0.05;
/// Relatedness is 1, 1/2 and 1/4 for duplicates and the first two degrees. Each class ends at the geometric mean.
const LEAST_OF_DUPLICATES: f64 = std::f64::consts::FRAC_1_SQRT_2;
const LEAST_OF_FIRST_DEGREE: f64 = LEAST_OF_DUPLICATES / 2.0;
const LEAST_OF_SECOND_DEGREE: f64 = LEAST_OF_DUPLICATES / 4.0;
/// The degrees lie 1/4 apart, and are told apart if that is four standard errors.
const MOST_ERROR_OF_DEGREE: f64 = 0.0625;
/// Errors of typing make replicates differ at one locus, and at up to this share of those where strangers do.
const TYPING_ERRORS: f64 = 0.02;
/// Siblings are told from a parent and its offspring only if they should share no allele at this many loci.
const FEWEST_UNSHARED: f64 = 10.0;
/// A parent and its offspring share no allele only by an error, which is taken to be at most a third as common.
const UNSHARED_BY_ERROR: f64 = 1.0 / 3.0;
/// Pairs are chosen for a closer look by their heterozygosity over all loci, which is a little off where some are missing.
const SLACK_OF_RELATEDNESS: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Duplicate,
    ParentAndOffspring,
    FullSiblings,
    FirstDegree,
    SecondDegree,
    /// The loci are too few to tell the degree.
    Related,
}

impl Relation {
    pub fn name(self) -> &'static str {
        match self {
            Self::Duplicate => "duplicate",
            Self::ParentAndOffspring => "parent and offspring",
            Self::FullSiblings => "full siblings",
            Self::FirstDegree => "first degree",
            Self::SecondDegree => "second degree",
            Self::Related => "related",
        }
    }
}

pub struct RelatedPair {
    /// The earlier individual comes first.
    pub ends: [usize; 2],
    /// It is NaN if either has no heterozygous locus.
    pub kinship: f64,
    pub relation: Relation,
    pub loci: usize,
    pub differing_loci: usize,
    is_close: bool,
}

impl RelatedPair {
    /// Relatives beyond the first degree are listed, but not flagged.
    pub fn flag(&self) -> Option<Flag> {
        match self.relation {
            Relation::Duplicate => Some(Flag::Duplicate),
            _ => self.is_close.then_some(Flag::Relative),
        }
    }
}

pub struct Relatives {
    pub pairs: Vec<RelatedPair>,
    /// This is the least relatedness that is listed between fully typed individuals; NaN without heterozygotes.
    pub least_relatedness: f64,
    /// If relatives were sought only in each individual's vicinity, this is the median distance that those reach.
    pub reach: Option<f64>,
}

/// These are sums over the loci that two individuals both have.
#[derive(Default)]
struct Sums {
    loci: usize,
    differing: usize,
    unshared: f64,
    squares: f64,
    heterozygous: [f64; 2],
    /// The rest are what the whole sample's frequencies give for unrelated individuals.
    diversity: f64,
    variance: f64,
    expected_differing: f64,
    expected_unshared: f64,
}

impl Sums {
    /// Adds what unrelated individuals have at a locus, so many times.
    fn expect(&mut self, locus: &Locus, inbreeding: f64, times: f64) {
        self.diversity += times * locus.diversity();
        self.variance += times * locus.variance_of_identity();
        self.expected_differing += times * (1.0 - locus.chance_of_match(inbreeding));
        self.expected_unshared += times * locus.chance_of_no_shared_allele();
    }
}

/// Returns the kinship of an outbred individual with itself, as a mean of the two.
fn kinship_with_self(ploidies: [usize; 2]) -> f64 {
    ploidies.iter().map(|&ploidy| 0.5 / ploidy as f64).sum()
}

/// Returns the standard error of the relatedness of unrelated individuals, at unlinked loci.
fn standard_error(ploidies: [usize; 2], variance: f64, diversity: f64) -> f64 {
    let within: f64 = ploidies.iter().map(|&ploidy| 1.0 / pair_count(ploidy) as f64).sum();
    let between = 4.0 / (ploidies[0] * ploidies[1]) as f64;
    (variance * (within + between)).sqrt() / (2.0 * diversity * kinship_with_self(ploidies))
}

struct Search<'a> {
    individuals: &'a [Individual],
    loci: &'a [Locus],
    /// This is the mean of the individuals' inbreeding, from 0 to 1. It makes a match by chance likelier.
    inbreeding: f64,
    /// One pair may be listed falsely with the chance e to this power.
    log_chance: f64,
    /// This has what is expected at all packed SNPs.
    of_all_snps: Sums,
}

impl<'a> Search<'a> {
    fn new(genotypes: &'a Genotypes, loci: &'a [Locus], inbreeding: f64, log_chance: f64) -> Self {
        let mut of_all_snps = Sums::default();
        loci[..genotypes.packed_snps()].iter().for_each(|locus| of_all_snps.expect(locus, inbreeding, 1.0));
        Self { individuals: &genotypes.individuals, loci, inbreeding, log_chance, of_all_snps }
    }

    /// By Chernoff's bound, so many standard errors are passed with at most that chance.
    fn errors_needed(&self) -> f64 {
        (-2.0 * self.log_chance).sqrt()
    }

    /// Lists in order the pairs of neighbours that deserve a look, and those that may be duplicates. Also returns how
    /// far the vicinities reach.
    fn some_pairs(
        &self,
        job: &Job,
        ruler: &Ruler,
        deserves_look: impl Fn(&[usize; 2]) -> bool + Sync,
    ) -> Result<(Vec<[usize; 2]>, f64)> {
        let in_vicinities = vicinity::visit_each(job, ruler, |a, others| {
            let mut farthest = a;
            let pairs = others.inspect(|&b| farthest = b).map(|b| [a.min(b), a.max(b)]);
            let pairs: Vec<[usize; 2]> = pairs.filter(&deserves_look).collect();
            job.claim((2 * size_of::<[usize; 2]>() * pairs.capacity()) as f64, "the pairs of relatives")?;
            Ok((pairs, ruler.distance(a, farthest)))
        })?;
        let (near, mut reaches): (Vec<Vec<[usize; 2]>>, Vec<f64>) = in_vicinities.into_iter().unzip();
        let mut pairs = fingerprints::matching_pairs(job, self.individuals, self.loci, self.inbreeding)?;
        pairs.extend(near.into_iter().flatten());
        pairs.par_sort_unstable();
        pairs.dedup();
        Ok((pairs, quantile_unsorted(&mut reaches, 0.5)))
    }

    /// Lists those from the locus `from` on.
    fn common_loci(&self, ends: [usize; 2], from: usize) -> impl Iterator<Item = (&Locus, &[i16], &[i16])> {
        let [first, second] = ends.map(|end| &self.individuals[end]);
        self.loci
            .iter()
            .enumerate()
            .skip(from)
            .filter_map(move |(at, locus)| Some((locus, first.call(at)?, second.call(at)?)))
    }

    /// The packed SNPs of two diploids are counted in bits. What is expected of them is that of all, less their gaps.
    fn sums_of_snps(&self, [first, second]: [&PackedSnps; 2]) -> Sums {
        let differences = packed::count_differences(first.planes(), second.planes());
        let mut sums = Sums {
            loci: differences.typed as usize,
            differing: differences.differing as usize,
            unshared: differences.opposite as f64,
            squares: Comparison::of_snps(differences).squares,
            heterozygous: [first, second].map(|snps| snps.heterozygotes() as f64),
            ..self.of_all_snps
        };
        for (own, other, partner) in [(first, second, 1), (second, first, 0)] {
            for snp in own.gaps() {
                let call = other.call(snp, 2);
                // A gap that both have comes up twice.
                sums.expect(&self.loci[snp], self.inbreeding, if call.is_some() { -1.0 } else { -0.5 });
                sums.heterozygous[partner] -= call.map_or(0.0, heterozygosity);
            }
        }
        sums
    }

    fn sums(&self, ends: [usize; 2]) -> Sums {
        let both = ends.map(|end| &self.individuals[end]);
        let snps = if both.iter().all(|one| one.ploidy == 2) { both[0].snps.count() } else { 0 };
        let mut sums = if snps > 0 { self.sums_of_snps(both.map(|one| &one.snps)) } else { Sums::default() };
        for (locus, first, second) in self.common_loci(ends, snps) {
            let (m, n) = (first.len(), second.len());
            let shared = matches(first, second);
            let gap = matches(first, first) * n * n + matches(second, second) * m * m - 2 * shared * m * n;
            sums.loci += 1;
            sums.differing += usize::from(gap > 0);
            sums.unshared += f64::from(shared == 0);
            sums.squares += gap as f64 / (m * m * n * n) as f64;
            sums.heterozygous[0] += heterozygosity(first);
            sums.heterozygous[1] += heterozygosity(second);
            sums.expect(locus, self.inbreeding, 1.0);
        }
        sums
    }

    /// Tells whether they differ only by errors of typing, and unrelated individuals would hardly be so alike.
    fn are_nearly_identical(&self, ends: [usize; 2], sums: &Sums) -> bool {
        let differing = sums.differing as f64;
        if differing > 1.0 + TYPING_ERRORS * sums.expected_differing || differing >= sums.expected_differing {
            return false;
        }
        // This is Chernoff's bound on the chance of so few differences. For none, it is the exact chance.
        let tilt = differing / sums.expected_differing;
        let chances = self.common_loci(ends, 0).map(|(locus, ..)| locus.chance_of_match(self.inbreeding));
        let log_of_product: f64 = chances.map(|chance| (chance + (1.0 - chance) * tilt).ln()).sum();
        log_of_product - tilt.powf(differing).ln() <= self.log_chance
    }

    fn examine(&self, ends: [usize; 2]) -> Option<RelatedPair> {
        let sums = self.sums(ends);
        let ploidies = ends.map(|end| self.individuals[end].ploidy);
        let [first, second] = sums.heterozygous;
        let heterozygous = if first > 0.0 && second > 0.0 { first.min(second) } else { f64::NAN };
        let kinship = kinship_with_self(ploidies) - sums.squares / (2.0 * heterozygous);
        let relatedness = kinship / kinship_with_self(ploidies);
        // A pair from a population that has lost diversity has fewer loci that can tell.
        let diversity_kept = (heterozygous / sums.diversity).min(1.0);
        let error = standard_error(ploidies, sums.variance, sums.diversity) / diversity_kept.sqrt();
        let margin = self.errors_needed() * error;

        let is_beyond_siblings = relatedness >= LEAST_OF_DUPLICATES.max(0.5 + margin);
        let is_close = relatedness >= LEAST_OF_FIRST_DEGREE;
        let unshared_by_siblings = diversity_kept * sums.expected_unshared / 4.0;
        let relation = if is_beyond_siblings || self.are_nearly_identical(ends, &sums) {
            Relation::Duplicate
        } else if relatedness.is_nan() || relatedness < LEAST_OF_SECOND_DEGREE.max(margin) {
            return None;
        } else if error > MOST_ERROR_OF_DEGREE {
            Relation::Related
        } else if !is_close {
            Relation::SecondDegree
        } else if ploidies != [2, 2] || unshared_by_siblings < FEWEST_UNSHARED {
            Relation::FirstDegree
        } else if sums.unshared < UNSHARED_BY_ERROR * unshared_by_siblings {
            Relation::ParentAndOffspring
        } else {
            Relation::FullSiblings
        };
        Some(RelatedPair { ends, kinship, relation, loci: sums.loci, differing_loci: sums.differing, is_close })
    }
}

pub fn find(
    job: &Job,
    genotypes: &Genotypes,
    loci: &[Locus],
    profiles: &[Profile],
    squares: &Squares,
    ruler: &Ruler,
) -> Result<Relatives> {
    let inbreeding = Moments::of(profiles.iter().map(|own| if own.inbreeding.is_nan() { 1.0 } else { own.inbreeding }));
    let log_chance = (FALSE_ALARMS / pair_count(profiles.len()).max(1) as f64).ln();
    let search = Search::new(genotypes, loci, inbreeding.mean.clamp(0.0, 1.0), log_chance);
    let total = |term: fn(&Locus) -> f64| loci.iter().filter(|locus| locus.alleles > 0).map(term).sum::<f64>();
    let (variance, diversity) = (total(Locus::variance_of_identity), total(Locus::diversity));
    let margin = |ploidies| search.errors_needed() * standard_error(ploidies, variance, diversity);

    let deserves_look = |&[a, b]: &[usize; 2]| {
        let (first, second) = (&profiles[a], &profiles[b]);
        let ploidies = [first.ploidy, second.ploidy];
        let heterozygosity = first.heterozygosity.min(second.heterozygosity);
        let squares = squares.get(a, b);
        let relatedness = 1.0 - squares / (2.0 * heterozygosity * kinship_with_self(ploidies));
        // A locus that differs adds at most 2 to the squares, and half of the usual number of loci may be in common.
        let common_loci = loci.len() as f64 * (1.0 - first.missing) * (1.0 - second.missing) / 2.0;
        relatedness
            >= LEAST_OF_SECOND_DEGREE.max(0.75 * margin(ploidies)).min(LEAST_OF_DUPLICATES) - SLACK_OF_RELATEDNESS
            || squares <= 2.0 * (1.0 / common_loci + TYPING_ERRORS)
    };
    let among = |candidates: &mut dyn Iterator<Item = [usize; 2]>| {
        let mut found = Vec::new();
        for ends in candidates.filter(deserves_look) {
            job.check()?;
            found.extend(search.examine(ends));
        }
        job.claim((2 * size_of::<RelatedPair>() * found.capacity()) as f64, "the pairs of relatives")?;
        job.advance(1).map(|()| found)
    };
    job.begin("looking for relatives", profiles.len());
    let (pairs, reach): (Vec<Vec<RelatedPair>>, _) = if squares.has_all() {
        let with_later = |a: usize| among(&mut (a + 1..profiles.len()).map(|b| [a, b]));
        ((0..profiles.len()).into_par_iter().map(with_later).collect::<Result<_>>()?, None)
    } else {
        let (candidates, reach) = search.some_pairs(job, ruler, deserves_look)?;
        let of_one = |pairs: &[[usize; 2]]| among(&mut pairs.iter().copied());
        (candidates.par_chunk_by(|a, b| a[0] == b[0]).map(of_one).collect::<Result<_>>()?, Some(reach))
    };

    let outbred = profiles.iter().filter(|own| own.heterozygosity > 0.0).map(|own| own.ploidy).min();
    let least_relatedness = outbred.map_or(f64::NAN, |ploidy| LEAST_OF_SECOND_DEGREE.max(margin([ploidy; 2])));
    Ok(Relatives { pairs: pairs.into_iter().flatten().collect(), least_relatedness, reach })
}

#[cfg(test)]
mod tests {
    use super::super::tests::{LOCI, clines, screened};
    use super::*;

    #[test]
    fn a_parent_shares_an_allele_at_every_locus_and_a_sibling_does_not() {
        let (mut individuals, points) = clines(30);
        let parents = [24, 25].map(|parent| individuals[parent].alleles.clone());
        for (child, period) in [(26, 1), (27, 4)] {
            let inherited = |copy: usize| {
                let (locus, parent) = (copy / 2, copy % 2);
                parents[parent][2 * locus + ((locus / 2 % period) >> parent & 1)]
            };
            individuals[child].alleles = (0..2 * LOCI).map(inherited).collect();
        }
        let pairs = screened(individuals, points).relatives.pairs;
        let ends: Vec<[usize; 2]> = pairs.iter().map(|pair| pair.ends).collect();
        assert_eq!(ends, [[24, 26], [24, 27], [25, 26], [25, 27], [26, 27]]);
        assert!(pairs[..4].iter().all(|pair| pair.relation == Relation::ParentAndOffspring));
        assert_eq!(pairs[4].relation, Relation::FullSiblings);
    }

    #[test]
    fn packed_snps_have_the_sums_of_listed_ones() {
        let job = Job::default();
        let listed = packed::tests::random(&[2; 8], 600, 20);
        let loci = super::super::loci::summarise(&job, &listed).unwrap();
        let numbers = |genotypes: &Genotypes| {
            let sums = Search::new(genotypes, &loci, 0.1, -9.0).sums([2, 5]);
            let counted = [sums.loci as f64, sums.differing as f64, sums.unshared, sums.squares];
            [
                &counted[..],
                &sums.heterozygous,
                &[sums.diversity, sums.variance, sums.expected_differing, sums.expected_unshared],
            ]
            .concat()
        };
        assert!(
            numbers(&listed)
                .iter()
                .zip(numbers(&packed::tests::packed(&listed, 600)))
                .all(|(a, b)| (a - b).abs() < 1e-9)
        );
    }

    #[test]
    fn a_match_at_a_few_snps_is_no_duplicate() {
        let found = |loci: usize| {
            let (mut individuals, points) = clines(30);
            individuals.iter_mut().for_each(|individual| individual.alleles.truncate(2 * loci));
            individuals[1].alleles = individuals[0].alleles.clone();
            screened(individuals, points).flagged(Flag::Duplicate).count()
        };
        assert_eq!([found(5), found(40)], [0, 2]);
    }
}
