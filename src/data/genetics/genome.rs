//! A genome on its way from a file, which has it by locus, to a table, which has it by individual.

use super::bits::LOCI;
use super::genotypes::Individual;
use super::packed::{PackedSnps, Planes};
use super::snps::Members;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;

pub struct Genome {
    /// They have the loci that are no SNPs.
    individuals: Vec<Individual>,
    /// Each stripe has the planes of some SNPs, for one individual after another.
    stripes: Vec<Vec<Planes>>,
    snps: usize,
    /// These SNPs do not fill their planes yet.
    waiting: Vec<Vec<u8>>,
    /// This is what it has claimed of the job's memory.
    bytes: f64,
}

impl Genome {
    pub fn new(individuals: Vec<Individual>) -> Self {
        Self { individuals, stripes: Vec::new(), snps: 0, waiting: Vec::new(), bytes: 0.0 }
    }

    pub fn bytes(&self) -> f64 {
        self.bytes
    }

    pub fn genotypes(&self) -> usize {
        self.individuals.iter().map(|individual| self.snps + individual.loci()).sum()
    }

    /// Fails if so many SNPs will not fit.
    pub fn afford(&self, job: &Job, snps: usize) -> Result<()> {
        let individuals = self.individuals.len();
        job.afford(self.bytes_of(snps) as f64, &format!("the genotypes of {individuals} individuals at {snps} SNPs"))
    }

    fn bytes_of(&self, snps: usize) -> usize {
        self.individuals.len() * snps.div_ceil(LOCI) * size_of::<Planes>()
    }

    fn claim(&mut self, job: &Job, bytes: usize) -> Result<()> {
        job.claim(bytes as f64, "the genotypes")?;
        self.bytes += bytes as f64;
        Ok(())
    }

    /// Takes loci as a .bed file has them. The members are its individuals.
    pub fn add_snps<'a>(&mut self, job: &Job, loci: impl Iterator<Item = &'a [u8]>, members: &Members) -> Result<()> {
        let waiting = std::mem::take(&mut self.waiting);
        let mut all: Vec<&[u8]> = waiting.iter().map(Vec::as_slice).collect();
        loci.for_each(|locus| all.push(locus));
        let (whole, rest) = all.split_at(all.len() - all.len() % LOCI);
        self.waiting = rest.iter().map(|locus| locus.to_vec()).collect();
        self.add_stripe(job, whole, members)
    }

    /// Has to follow the last SNPs.
    pub fn finish(&mut self, job: &Job, members: &Members) -> Result<()> {
        let waiting = std::mem::take(&mut self.waiting);
        self.add_stripe(job, &Vec::from_iter(waiting.iter().map(Vec::as_slice)), members)
    }

    fn add_stripe(&mut self, job: &Job, loci: &[&[u8]], members: &Members) -> Result<()> {
        if !loci.is_empty() {
            self.claim(job, self.bytes_of(loci.len()))?;
            self.stripes.push(members.planes(loci));
            self.snps += loci.len();
        }
        Ok(())
    }

    /// Takes the alleles of each of its individuals at further loci.
    pub fn add_others<'a>(&mut self, job: &Job, alleles: impl Iterator<Item = &'a [i16]>) -> Result<()> {
        for (at, more) in alleles.enumerate() {
            let own = &self.individuals[at].alleles;
            if own.len() + more.len() > own.capacity() {
                let (len, growth) = (own.capacity() - own.len(), more.len().max(own.capacity() / 4));
                self.claim(job, growth * size_of::<i16>())?;
                self.individuals[at].alleles.reserve_exact(len + growth);
            }
            self.individuals[at].alleles.extend_from_slice(more);
        }
        Ok(())
    }

    fn planes_of(&self, individual: usize) -> impl Iterator<Item = &Planes> {
        self.stripes.iter().flat_map(move |stripe| {
            let each = stripe.len() / self.individuals.len();
            &stripe[individual * each..][..each]
        })
    }

    /// Returns each individual's id, with the numbers of its typed loci and of all.
    pub fn typed_loci(&self) -> impl IndexedParallelIterator<Item = (&str, usize, usize)> {
        self.individuals.par_iter().enumerate().map(|(at, individual)| {
            let snps: usize = self.planes_of(at).map(|planes| planes.bits().count_typed()).sum();
            (individual.id.as_str(), snps + individual.typed_loci(), self.snps + individual.loci())
        })
    }

    /// Each is put together only when it is asked for, so that the genome is not held twice.
    pub fn individuals(&self) -> impl Iterator<Item = Individual> {
        self.individuals.iter().enumerate().map(|(at, individual)| {
            let mut planes = Vec::with_capacity(self.snps.div_ceil(LOCI));
            planes.extend(self.planes_of(at));
            individual.with(PackedSnps::new(planes, self.snps), individual.alleles.clone())
        })
    }
}
