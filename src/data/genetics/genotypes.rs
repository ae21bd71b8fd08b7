//! Individuals and their alleles.

use super::packed::PackedSnps;
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::interrupt;
use crate::runtime::job::Job;
use rayon::prelude::*;

pub const MISSING: i16 = i16::MIN;
pub const MOST_PLOIDY: usize = 12;

/// The least ploidy that is a multiple of both; 0 stands for one that is not known.
pub fn common_ploidy(known: usize, seen: usize) -> usize {
    (1..=seen).map(|times| times * known.max(1)).find(|ploidy| ploidy.is_multiple_of(seen)).unwrap_or(known)
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Individual {
    pub id: String,
    pub population: Option<String>,
    pub ploidy: usize,
    /// A whole genome has its SNPs here, and they are its first loci. The ploidy is then 1 or 2.
    pub snps: PackedSnps,
    /// This lists `ploidy` alleles for each further locus.
    pub alleles: Vec<i16>,
}

impl Individual {
    pub fn new(id: &str, population: Option<String>) -> Self {
        Self { id: id.into(), population, ploidy: 1, snps: PackedSnps::default(), alleles: Vec::new() }
    }

    pub fn loci(&self) -> usize {
        self.snps.count() + self.alleles.len() / self.ploidy
    }

    /// The alleles at a locus, unless any is missing.
    #[inline]
    pub fn call(&self, locus: usize) -> Option<&[i16]> {
        let Some(listed) = locus.checked_sub(self.snps.count()) else { return self.snps.call(locus, self.ploidy) };
        let call = &self.alleles[listed * self.ploidy..][..self.ploidy];
        if call.contains(&MISSING) { None } else { Some(call) }
    }

    /// Returns the calls of a diploid, the missing ones too, if all are listed.
    pub fn diploid_calls(&self) -> Option<&[[i16; 2]]> {
        (self.ploidy == 2 && self.snps.count() == 0).then(|| self.alleles.as_chunks().0)
    }

    /// Adds a locus. Where ploidy varies between loci, alleles are repeated up to a common one,
    /// which keeps their frequencies: a haploid call of a diploid becomes a homozygote.
    #[inline]
    pub fn push(&mut self, call: &[i16]) {
        if call.len() == self.ploidy {
            return self.alleles.extend_from_slice(call);
        }
        // A missing call says nothing of ploidy: "./." also stands in for haploids, and "." for diploids.
        let is_blank = |alleles: &[i16]| alleles.iter().rev().all(|&allele| allele == MISSING);
        if is_blank(call) && !self.alleles.is_empty() {
            return self.alleles.extend(std::iter::repeat_n(MISSING, self.ploidy));
        }
        let common = common_ploidy(self.ploidy, call.len());
        if is_blank(&self.alleles) {
            self.alleles.resize(self.loci() * call.len(), MISSING);
            self.ploidy = call.len();
        } else if common > self.ploidy {
            self.alleles =
                self.alleles.iter().flat_map(|&allele| std::iter::repeat_n(allele, common / self.ploidy)).collect();
            self.ploidy = common;
        }
        self.alleles.extend(call.iter().flat_map(|&allele| std::iter::repeat_n(allele, self.ploidy / call.len())));
    }

    /// Files of mixed ploidy pad the lower ones with missing alleles, which would make every call incomplete.
    pub fn drop_unused_copies(&mut self) {
        if self.ploidy <= 2 {
            return;
        }
        let copies_in = |call: &[i16]| call.iter().rposition(|&allele| allele != MISSING).map_or(0, |last| last + 1);
        let used = self.alleles.chunks(self.ploidy).map(copies_in).max().unwrap_or(0);
        if (1..self.ploidy).contains(&used) {
            self.alleles = self.alleles.chunks(self.ploidy).flat_map(|call| &call[..used]).copied().collect();
            self.ploidy = used;
        }
    }

    pub fn is_typed(&self) -> bool {
        let has_snp = self.snps.planes().iter().any(|planes| planes.bits().count_typed() > 0);
        has_snp || self.alleles.iter().any(|&allele| allele != MISSING)
    }

    pub fn has_heterozygous_locus(&self) -> bool {
        let mut listed = (self.snps.count()..self.loci()).filter_map(|locus| self.call(locus));
        (self.ploidy > 1 && self.snps.heterozygotes() > 0) || listed.any(|call| call.first() != call.last())
    }

    pub fn typed_loci(&self) -> usize {
        self.snps.typed() + (self.snps.count()..self.loci()).filter(|&locus| self.call(locus).is_some()).count()
    }

    /// Returns it with only these loci, which are in ascending order.
    pub fn at_loci(&self, loci: &[usize]) -> Self {
        let (packed, listed) = loci.split_at(loci.partition_point(|&locus| locus < self.snps.count()));
        let mut alleles = Vec::with_capacity(listed.len() * self.ploidy);
        for locus in listed {
            alleles.extend_from_slice(&self.alleles[(locus - self.snps.count()) * self.ploidy..][..self.ploidy]);
        }
        self.with(self.snps.select(packed), alleles)
    }

    /// Returns it with its SNPs listed like the other loci.
    pub fn unpacked(&self) -> Self {
        let calls = (0..self.snps.count()).flat_map(|snp| self.call(snp).unwrap_or(&[MISSING; 2][..self.ploidy]));
        self.with(PackedSnps::default(), calls.chain(&self.alleles).copied().collect())
    }

    /// Returns the same individual with other genotypes.
    pub fn with(&self, snps: PackedSnps, alleles: Vec<i16>) -> Self {
        Self { ploidy: self.ploidy, snps, alleles, ..Self::new(&self.id, self.population.clone()) }
    }

    pub fn claim_memory(&self, job: &Job) -> Result<()> {
        const BYTES_PER_INDIVIDUAL: usize = 200;
        let texts = self.id.len() + self.population.as_ref().map_or(0, String::len);
        let calls = size_of_val(self.snps.planes()) + 2 * self.alleles.capacity();
        job.claim((BYTES_PER_INDIVIDUAL + texts + calls) as f64, "the genotypes")
    }
}

/// Individuals in order of id, all with the same loci.
pub struct Genotypes {
    pub individuals: Vec<Individual>,
    pub loci: usize,
}

impl Genotypes {
    /// An individual without any allele counts as missing at every locus.
    pub fn new(job: &Job, mut individuals: Vec<Individual>) -> Result<Self> {
        interrupt::sort_by(job, &mut individuals, |a, b| a.id.cmp(&b.id))?;
        let Some(first) = individuals.iter().find(|individual| individual.loci() > 0) else {
            return Kind::BadData.fail(
                "there are no genotypes",
                "Pass a relation with one row for each individual, and at least one locus.",
            );
        };
        let loci = first.loci();
        if let Some(other) = individuals.iter().find(|individual| ![0, loci].contains(&individual.loci())) {
            return Kind::BadData.fail(
                format!("{} has {loci} loci, but {} has {}", excerpt(&first.id), excerpt(&other.id), other.loci()),
                "Give every individual the same loci in the same order, with <sql>NULL<else>NA</sql> for missing alleles.",
            );
        }
        if let Some(other) = individuals.iter().find(|individual| individual.snps.count() != first.snps.count()) {
            return Kind::BadData.fail(
                format!("{} and {} differ in their number of packed SNPs", excerpt(&first.id), excerpt(&other.id)),
                "Take all individuals from one import.",
            );
        }
        for individual in individuals.iter_mut().filter(|individual| individual.loci() == 0) {
            individual.alleles = job.filled(MISSING, loci, "the genotypes")?;
            individual.ploidy = 1;
        }
        Ok(Self { individuals, loci })
    }

    /// Returns how many of the first loci are packed, which is 0 unless this is a whole genome.
    pub fn packed_snps(&self) -> usize {
        self.individuals.first().map_or(0, |individual| individual.snps.count())
    }

    pub fn require_distinct_ids(&self) -> Result<()> {
        if self.individuals[0].id.is_empty() {
            return Kind::BadData.fail("an individual has no id", "Give each individual an id of its own.");
        }
        match self.individuals.windows(2).find(|pair| pair[0].id == pair[1].id) {
            Some(twins) => Kind::Duplicate.fail(
                format!("duplicate individual id {}", excerpt(&twins[0].id)),
                "Give each individual one row and an id of its own.",
            ),
            None => Ok(()),
        }
    }

    /// The same individuals at some of the loci, which are in ascending order.
    pub fn at_loci(&self, job: &Job, loci: &[usize]) -> Result<Self> {
        let narrow = |one: &Individual| {
            let narrowed = one.at_loci(loci);
            narrowed.claim_memory(job)?;
            job.check()?;
            Ok(narrowed)
        };
        Ok(Self { individuals: self.individuals.par_iter().map(narrow).collect::<Result<_>>()?, loci: loci.len() })
    }
}
