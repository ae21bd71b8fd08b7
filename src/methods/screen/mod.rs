//! The screening of genotypes, for the samples and loci that would mislead a map. docs/screen.md gives the method.
//!
//! Everything about pairs comes from their `squares`. Among very many individuals, those are computed only for each
//! one's `vicinity`, and for the pairs whose `fingerprints` match.

pub mod blocks;
pub mod components;
mod fingerprints;
pub mod flags;
pub mod leaving_out;
pub mod loci;
mod neighbours;
pub mod populations;
pub mod profiles;
mod randomised;
pub mod relatives;
pub mod squares;
mod strays;
pub mod vicinity;

use crate::data::genetics::genotypes::Genotypes;
use crate::geometry::ruler::Ruler;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use flags::{Flag, Flags};
use loci::Locus;
use neighbours::Neighbours;
use profiles::Profile;
use relatives::Relatives;
use squares::{MOST_COMPARED_IN_FULL, Squares};

pub struct Screen {
    pub loci: Vec<Locus>,
    pub profiles: Vec<Profile>,
    pub squares: Squares,
    pub relatives: Relatives,
    /// Each individual has its own.
    pub flags: Vec<Flags>,
    /// Each block lists its loci in ascending order. The largest comes first.
    pub blocks: Vec<Vec<usize>>,
    /// These tell whether the samples were enough to look for the misplaced and for outliers, and for blocks.
    pub checked_places: bool,
    pub checked_blocks: bool,
}

/// The ruler has the place of each individual.
pub fn screen(job: &Job, genotypes: &Genotypes, ruler: &Ruler) -> Result<Screen> {
    screen_comparing(job, genotypes, ruler, MOST_COMPARED_IN_FULL)
}

fn screen_comparing(job: &Job, genotypes: &Genotypes, ruler: &Ruler, most_in_full: usize) -> Result<Screen> {
    let loci = loci::summarise(job, genotypes)?;
    let profiles = profiles::of_all(job, genotypes, &loci)?;
    let squares = Squares::new(job, genotypes, most_in_full)?;
    let relatives = relatives::find(job, genotypes, &loci, &profiles, &squares, ruler)?;

    let mut flags = vec![Flags::default(); profiles.len()];
    for (flags, _) in flags.iter_mut().zip(&profiles).filter(|(_, profile)| profile.is_poorly_typed()) {
        flags.add(Flag::PoorlyTyped);
    }
    for pair in &relatives.pairs {
        if let Some(flag) = pair.flag() {
            pair.ends.iter().for_each(|&end| flags[end].add(flag));
        }
    }
    let (checked_places, blocks) = job.with_memory_returned(|| {
        let neighbours = Neighbours::new(job, ruler, &profiles, &squares, &relatives.pairs)?;
        let checked_places = strays::flag(job, &neighbours, &profiles, &mut flags)?;
        blocks::find(job, genotypes, &loci, &neighbours.nearest_pairs()).map(|blocks| (checked_places, blocks))
    })?;
    let (checked_blocks, blocks) = (blocks.is_some(), blocks.unwrap_or_default());
    Ok(Screen { loci, profiles, squares, relatives, flags, blocks, checked_places, checked_blocks })
}

impl Screen {
    pub fn flagged(&self, flag: Flag) -> impl Iterator<Item = usize> {
        (0..self.flags.len()).filter(move |&individual| self.flags[individual].has(flag))
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::data::genetics::genotypes::{Individual, MISSING};
    use crate::geometry::{Point, Space};
    use crate::maths::permutation::signs;

    pub const LOCI: usize = 1000;

    /// The individuals stand in rows of ten, and every allele frequency follows a cline along them or across.
    pub fn clines(count: usize) -> (Vec<Individual>, Vec<Point>) {
        let points: Vec<Point> = (0..count).map(|at| Point::new((at % 10) as f64, (at / 10) as f64)).collect();
        let individual = |(at, point): (usize, &Point)| {
            let allele = |(copy, coins): (usize, &[f32])| {
                let frequency = 0.2 + 0.6 * point[copy / 2 % 2] / 9.0;
                // The coins are the binary digits of a uniform number.
                let uniform = coins.iter().fold(0.5, |rest, &coin| (rest + f64::from(coin > 0.0)) / 2.0);
                1 + i16::from(uniform < frequency)
            };
            let alleles = signs(7, at, 2 * LOCI * 8).chunks(8).enumerate().map(allele).collect();
            Individual { ploidy: 2, alleles, ..Individual::new(&format!("{at:03}"), None) }
        };
        (points.iter().enumerate().map(individual).collect(), points)
    }

    pub fn screened(individuals: Vec<Individual>, points: Vec<Point>) -> Screen {
        let job = Job::default();
        screen(&job, &Genotypes::new(&job, individuals).unwrap(), &Ruler::new(Space::Plane, points)).unwrap()
    }

    #[test]
    fn an_even_population_has_nothing_to_flag() {
        let (individuals, points) = clines(100);
        let found = screened(individuals, points);
        assert!(found.flags.iter().all(|flags| flags.names().is_empty()));
        assert!(found.relatives.pairs.is_empty() && found.blocks.is_empty());
    }

    #[test]
    fn each_fault_gets_its_own_flag() {
        let (mut individuals, mut points) = clines(100);
        individuals[11].alleles = individuals[12].alleles.clone();
        for copy in (0..2 * LOCI).step_by(2) {
            individuals[45].alleles[copy] = individuals[46].alleles[copy];
        }
        points[0] = Point::new(8.5, 8.5);
        individuals[63].alleles[..3 * LOCI / 2].fill(3);
        individuals[77].alleles[..3 * LOCI / 2].fill(MISSING);

        let job = Job::default();
        let (genotypes, ruler) = (Genotypes::new(&job, individuals).unwrap(), Ruler::new(Space::Plane, points));
        for most_in_full in [100, 0] {
            let found = screen_comparing(&job, &genotypes, &ruler, most_in_full).unwrap();
            let flagged = Flag::ALL.map(|flag| found.flagged(flag).collect::<Vec<_>>());
            assert_eq!(flagged, [vec![11, 12], vec![45, 46], vec![0], vec![63], vec![77]]);
        }
    }

    #[test]
    fn among_very_many_a_far_duplicate_is_found_and_a_far_offspring_is_not() {
        let (mut individuals, _) = clines(100);
        individuals[95].alleles = individuals[5].alleles.clone();
        for copy in (0..2 * LOCI).step_by(2) {
            individuals[94].alleles[copy] = individuals[4].alleles[copy];
        }
        // These fill the vicinity of each, and are no relatives of anybody since they are hardly typed.
        let filler = |at: usize| Individual {
            ploidy: 2,
            alleles: [vec![1; 2], vec![MISSING; 2 * LOCI - 2]].concat(),
            ..Individual::new(&format!("x{at:03}"), None)
        };
        individuals.extend((0..vicinity::VICINITY).map(filler));
        let point = |at: usize| Point::new(if at < 100 { (at / 50 * 2) as f64 } else { 1.0 }, 0.0);
        let ruler = Ruler::new(Space::Plane, (0..individuals.len()).map(point).collect());
        let job = Job::default();
        let relatives =
            screen_comparing(&job, &Genotypes::new(&job, individuals).unwrap(), &ruler, 0).unwrap().relatives;
        assert_eq!(relatives.pairs.iter().map(|pair| pair.ends).collect::<Vec<_>>(), [[5, 95]]);
        assert_eq!(relatives.reach, Some(1.0));
    }

    #[test]
    fn the_loci_of_an_inversion_form_a_block() {
        let (mut individuals, points) = clines(100);
        for individual in &mut individuals {
            let arrangement = [individual.alleles[0], individual.alleles[1]];
            individual.alleles[200..300].copy_from_slice(&arrangement.repeat(50));
        }
        assert_eq!(screened(individuals, points).blocks, [[0].into_iter().chain(100..150).collect::<Vec<_>>()]);
    }
}
