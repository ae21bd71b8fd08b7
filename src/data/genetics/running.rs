//! Distances from loci that come in blocks, so that the genotypes need never be held whole.
//!
//! Every method is a function of sums over loci, to which each block adds its own.

use super::Method;
use super::comparison::compare;
use super::genotypes::{Genotypes, Individual};
use super::individuals::{self, Fraction};
use super::packed::PackedSnps;
use super::populations::PopulationSums;
use super::snp_sums::{self, MOST_LOCI_IN_BLOCK, PairSums, numerator};
use super::snps::{Members, Snps};
use crate::data::study::pair_values::PairValues;
use crate::maths::pairs::{pair_count, triangle_rows};
use crate::maths::permutation::batches;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;

/// The methods without a path for packed SNPs unpack about this many genotypes at a time.
const GENOTYPES_UNPACKED: usize = 2 << 20;
/// A block is held by words of individuals, at two bits, and by individual, at three.
const BYTES_PER_GENOTYPE_IN_BLOCK: f64 = 0.625;

enum Sums {
    Individuals(Vec<PairSums>),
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
            let pairs = pair_count(individuals.len());
            Sums::Individuals(job.filled(PairSums::default(), pairs, "the pairs of individuals")?)
        };
        Ok(Self { method, ids: individuals.iter().map(|individual| individual.id.clone()).collect(), sums, loci: 0 })
    }

    /// Adds up a whole genome.
    pub fn of_packed(job: &Job, genotypes: &Genotypes, method: Method) -> Result<Self> {
        let individuals = &genotypes.individuals;
        let mut running = Self::new(job, individuals, method)?;
        let members = Members::new(&vec![true; individuals.len()]);
        let ploidies: Vec<usize> = individuals.iter().map(|individual| individual.ploidy).collect();
        let snps = genotypes.packed_snps();
        job.afford(
            BYTES_PER_GENOTYPE_IN_BLOCK * (individuals.len() * snps.min(MOST_LOCI_IN_BLOCK)) as f64,
            "a block of genotypes",
        )?;
        job.begin("comparing genotypes", snps);
        for block in batches(snps, MOST_LOCI_IN_BLOCK) {
            running.add_snps(job, &Snps::of_individuals(individuals, block.clone(), &members), &ploidies)?;
            job.advance(block.len())?;
        }
        if snps < genotypes.loci {
            job.afford(
                individuals.iter().map(|one| size_of_val(&one.alleles[..]) as f64).sum(),
                "a block of genotypes",
            )?;
            let listed = individuals.iter().map(|one| one.with(PackedSnps::default(), one.alleles.clone())).collect();
            running.add(job, &Genotypes { individuals: listed, loci: genotypes.loci - snps }, &[])?;
        }
        Ok(running)
    }

    /// Takes loci with any number of alleles, at any ploidy. The `bystanders` count towards their frequencies.
    pub fn add(&mut self, job: &Job, block: &Genotypes, bystanders: &[Individual]) -> Result<()> {
        self.loci += block.loci;
        job.with_memory_returned(|| self.add_to_sums(job, block, bystanders))
    }

    fn add_to_sums(&mut self, job: &Job, block: &Genotypes, bystanders: &[Individual]) -> Result<()> {
        match &mut self.sums {
            Sums::Populations(sums) => sums.add(job, block)?,
            Sums::Individuals(sums) => {
                let Fraction { numerators, denominators } = fraction(job, block, bystanders, self.method)?;
                let terms = numerators.as_slice().par_iter().zip(denominators.as_slice());
                sums.par_iter_mut().zip(terms).for_each(|(pair, (numerator, denominator))| {
                    // A pair without a common locus in this block has no terms.
                    if !numerator.is_nan() {
                        pair.numerator += numerator;
                        pair.denominator += denominator;
                    }
                });
            }
        }
        job.check()
    }

    /// `ploidies` has one for each individual of the file.
    pub fn add_snps(&mut self, job: &Job, snps: &Snps, ploidies: &[usize]) -> Result<()> {
        let loci = snps.counts.len();
        if !unpacks_snps(self.method, ploidies)
            && let Sums::Individuals(sums) = &mut self.sums
        {
            self.loci += loci;
            return snp_sums::add(job, snps, self.method, &mut triangle_rows(sums, self.ids.len()));
        }
        let step = (GENOTYPES_UNPACKED / self.ids.len()).max(1);
        job.afford(4.0 * (step.min(loci) * self.ids.len()) as f64, "a block of genotypes")?;
        for first in (0..loci).step_by(step) {
            let part = first..loci.min(first + step);
            self.add(job, &Genotypes { loci: part.len(), individuals: snps.unpack(part, ploidies) }, &[])?;
        }
        Ok(())
    }

    /// Returns the two sums of a measure between individuals.
    pub fn into_fraction(self, job: &Job) -> Result<Fraction> {
        let Sums::Individuals(sums) = self.sums else { unreachable!("populations have sums of other kinds") };
        let part = |read: fn(PairSums) -> f64| -> Result<PairValues> {
            let mut values = PairValues::missing(job, self.ids.len())?;
            values.update(job, |a, b, _| read(sums[pair_count(a) + b]))?;
            Ok(values)
        };
        let fraction =
            Fraction { numerators: part(|pair| pair.numerator)?, denominators: part(|pair| pair.denominator)? };
        job.release(size_of_val(&sums[..]) as f64);
        Ok(fraction)
    }

    /// Whether the method needs some, and the loci so far have none.
    fn lacks_heterozygotes(&self) -> bool {
        let Sums::Individuals(sums) = &self.sums else { return false };
        self.method == Method::RoussetA && sums.iter().all(|pair| pair.denominator == 0.0)
    }

    /// As `genetics::distances` gives them, but with the individuals in the order given.
    pub fn finish(self, job: &Job) -> Result<(Vec<String>, PairValues)> {
        if self.lacks_heterozygotes() {
            return Err(individuals::lacks_heterozygotes());
        }
        let sums = match self.sums {
            Sums::Populations(sums) => return sums.finish(job),
            Sums::Individuals(sums) => sums,
        };
        let mut values = PairValues::missing(job, self.ids.len())?;
        values.update(job, |a, b, _| {
            let PairSums { numerator, denominator } = sums[pair_count(a) + b];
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

/// Tells whether the method counts the alleles of the members anew, so that it cannot have bystanders.
pub fn unpacks_snps(method: Method, ploidies: &[usize]) -> bool {
    // In the frequencies that kinship needs, a haploid does not count as its homozygote.
    method.is_between_populations() || (method == Method::Loiselle && ploidies.iter().any(|&ploidy| ploidy != 2))
}

fn fraction(job: &Job, block: &Genotypes, bystanders: &[Individual], method: Method) -> Result<Fraction> {
    match method {
        Method::RoussetA => individuals::rousset_fraction(job, block, bystanders),
        Method::Loiselle => individuals::loiselle_fraction(job, block, bystanders),
        _ => Ok(Fraction {
            numerators: compare(job, block, |pair| numerator(method, pair))?,
            denominators: compare(job, block, |pair| pair.loci)?,
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::super::distances;
    use super::super::packed::tests::{packed, random};
    use super::*;

    #[test]
    fn a_packed_genome_has_the_distances_of_its_listed_genotypes() {
        let job = Job::default();
        let mixed: Vec<usize> = (0..35).map(|at| 1 + at % 2).collect();
        for (name, method) in Method::NAMES {
            for ploidies in [&[2; 35], &mixed[..]].into_iter().take(if method == Method::RoussetA { 1 } else { 2 }) {
                let listed = random(ploidies, 600, 5);
                let [expected, found] =
                    [&listed, &packed(&listed, 600)].map(|own| distances(&job, own, method).unwrap().1);
                let is_close = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-10;
                assert!(found.as_slice().iter().zip(expected.as_slice()).all(is_close), "{name}");
            }
        }
    }
}
