//! A .bed or VCF file that is too large to hold as it is, and passes through it in blocks of loci.

use super::upload::{self, Upload};
use crate::data::genetics::genotypes::Individual;
use crate::data::genetics::snp_sums::MOST_LOCI_IN_BLOCK;
use crate::data::genetics::snps::{Members, stride};
use crate::files::formats::genotypes::vcf::packing::{self, Sites};
use crate::files::formats::genotypes::{Recognition, plink, vcf};
use crate::files::formats::stream::{Consumer, Flow, whole_lines};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;
use std::ops::Range;

/// A block is held as it was read, with room to grow.
const COPIES_AS_READ: f64 = 2.0;
/// To compare individuals, it is also held by words of individuals, and then by individual.
const COPIES_TO_COMPARE: f64 = 6.0;
/// Each locus's counts, weight and place.
const BYTES_PER_LOCUS: f64 = 80.0;
const FEWEST_LOCI_IN_BLOCK: usize = 512;
/// With very many individuals, a larger block would only take memory.
const MOST_BYTES_IN_BLOCK: usize = 16 << 20;

#[derive(Clone, Copy)]
pub enum LargeFormat {
    Bed,
    Vcf(vcf::RecordShape),
}

pub struct LargeFile {
    pub format: LargeFormat,
    /// These individuals carry no alleles, which are never held.
    pub individuals: Vec<Individual>,
    /// As the first loci show them, until a pass has seen all.
    pub ploidies: Vec<usize>,
}

/// What is done with each block.
pub trait BlockUse: Send {
    fn compares_individuals(&self) -> bool;
    /// Refuses a file whose size shows that it has too many SNPs, before any is read.
    fn foresee(&self, _job: &Job, _least_snps: usize) -> Result<()> {
        Ok(())
    }
    fn snps(&mut self, job: &Job, packed: &[u8]) -> Result<()>;
    /// Every individual of the file, at loci that are not SNPs of haploids and diploids.
    fn others(&mut self, job: &Job, individuals: Vec<Individual>) -> Result<()>;
}

struct Pass<'a, U> {
    file: &'a LargeFile,
    blocks: &'a mut U,
    loci_in_block: usize,
    waiting: Sites,
    lines: usize,
    bytes: u64,
    loci: usize,
}

impl<U: BlockUse> Pass<'_, U> {
    fn block_bytes(&self) -> usize {
        self.loci_in_block * stride(self.file.individuals.len())
    }

    /// Whole blocks only, until the end.
    fn use_snps(&mut self, job: &Job, packed: &[u8], is_end: bool) -> Result<usize> {
        let used = if is_end { packed.len() } else { packed.len() - packed.len() % self.block_bytes() };
        packed[..used].chunks(self.block_bytes()).try_for_each(|block| self.blocks.snps(job, block))?;
        self.loci += used / stride(self.file.individuals.len());
        Ok(used)
    }

    fn use_others(&mut self, job: &Job) -> Result<()> {
        let ploidies = &self.file.ploidies;
        let sites = self.waiting.others.chunks_exact(ploidies.iter().sum());
        job.afford(4.0 * self.waiting.others.len() as f64, "a block of genotypes")?;
        self.loci += sites.len();
        let mut calls = Vec::with_capacity(ploidies.len());
        let mut start = 0;
        for ploidy in ploidies {
            calls.push(start..start + ploidy);
            start += ploidy;
        }
        let gather = |call: Range<usize>| {
            let alleles = sites.clone().flat_map(|site| &site[call.clone()]).copied().collect();
            Individual { ploidy: call.len(), alleles, ..Individual::new("", None) }
        };
        self.blocks.others(job, calls.into_par_iter().map(gather).collect())?;
        self.waiting.others.clear();
        Ok(())
    }

    fn take_bed(&mut self, job: &Job, bytes: &[u8], is_end: bool) -> Result<usize> {
        let packed = if self.bytes == 0 { plink::after_magic(bytes)? } else { bytes };
        let magic = bytes.len() - packed.len();
        let individuals = self.file.individuals.len();
        let whole = if is_end { packed.len() } else { packed.len() - packed.len() % stride(individuals) };
        if !plink::fits(&packed[..whole], individuals) {
            return Err(plink::misfit(individuals));
        }
        Ok(magic + self.use_snps(job, packed, is_end)?)
    }

    fn take_vcf(&mut self, job: &Job, layout: vcf::RecordShape, bytes: &[u8], is_end: bool) -> Result<usize> {
        let used = whole_lines(bytes, is_end);
        let lines = bytes[..used].strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes[..used]);
        self.lines += packing::pack(job, layout, &self.file.ploidies, lines, self.lines + 1, &mut self.waiting)?;
        let mut snps = std::mem::take(&mut self.waiting.snps);
        let done = self.use_snps(job, &snps, is_end)?;
        snps.drain(..done);
        self.waiting.snps = snps;
        if self.waiting.others.len() >= self.block_bytes() || (is_end && !self.waiting.others.is_empty()) {
            self.use_others(job)?;
        }
        Ok(used)
    }
}

impl<U: BlockUse> Consumer for Pass<'_, U> {
    fn take(&mut self, job: &Job, bytes: &[u8], is_end: bool) -> Result<(usize, Flow)> {
        let used = match self.file.format {
            LargeFormat::Bed => self.take_bed(job, bytes, is_end)?,
            LargeFormat::Vcf(layout) => self.take_vcf(job, layout, bytes, is_end)?,
        };
        self.bytes += used as u64;
        Ok((used, Flow::Continue))
    }

    fn portion(&self) -> usize {
        match self.file.format {
            LargeFormat::Bed => self.block_bytes() + plink::MAGIC.len(),
            LargeFormat::Vcf(_) => 0,
        }
    }

    fn start_next_file(&mut self) {
        (self.lines, self.bytes) = (0, 0);
    }
}

/// What a pass through the whole file found.
pub struct Seen {
    pub loci: usize,
    pub flaws: vcf::Flaws,
    ploidies: Vec<usize>,
    /// For each individual, whether no locus showed its ploidy.
    pub untyped: Vec<bool>,
}

impl LargeFile {
    pub fn recognition(&self) -> Recognition {
        match self.format {
            LargeFormat::Bed => Recognition::BED,
            LargeFormat::Vcf(_) => Recognition::VCF,
        }
    }

    /// Returns these individuals, with their ploidies.
    pub fn take(&self, members: &Members) -> Vec<Individual> {
        let of_position = |&at: &usize| Individual { ploidy: self.ploidies[at], ..self.individuals[at].clone() };
        members.positions.iter().map(of_position).collect()
    }

    pub fn pass(&self, upload: &impl Upload, phase: &'static str, blocks: &mut impl BlockUse) -> Result<Seen> {
        let job = upload.job();
        let copies = if blocks.compares_individuals() { COPIES_TO_COMPARE } else { COPIES_AS_READ };
        let bytes_per_locus = copies * stride(self.individuals.len().next_multiple_of(32)) as f64 + BYTES_PER_LOCUS;
        let affordable = ((job.memory_left() / 4.0 / bytes_per_locus) as usize)
            .min(MOST_BYTES_IN_BLOCK / stride(self.individuals.len()));
        let loci_in_block =
            (affordable - affordable % FEWEST_LOCI_IN_BLOCK).clamp(FEWEST_LOCI_IN_BLOCK, MOST_LOCI_IN_BLOCK);
        job.claim(loci_in_block as f64 * bytes_per_locus, "a block of genotypes")?;
        if let LargeFormat::Bed = self.format {
            blocks.foresee(job, upload::size_of_all(upload) as usize / stride(self.individuals.len()))?;
        }
        let mut pass =
            Pass { file: self, blocks, loci_in_block, waiting: Sites::default(), lines: 0, bytes: 0, loci: 0 };
        upload::stream(upload, phase, &mut pass).map_err(|error| error.within("in data"))?;
        job.release(loci_in_block as f64 * bytes_per_locus);
        let mut ploidies = self.ploidies.clone();
        for (ploidy, &shown) in ploidies.iter_mut().zip(&pass.waiting.ploidies) {
            if shown != 0 {
                *ploidy = shown;
            }
        }
        let is_untyped = |position: usize| pass.waiting.ploidies.get(position) == Some(&0);
        let untyped = (0..ploidies.len()).map(is_untyped).collect();
        Ok(Seen { loci: pass.loci, flaws: pass.waiting.flaws, ploidies, untyped })
    }

    /// Whether the pass was made with the right ploidies. If not, they are right now.
    pub fn confirms_ploidies(&mut self, seen: &Seen) -> bool {
        let were_right = self.ploidies == seen.ploidies;
        self.ploidies.clone_from(&seen.ploidies);
        were_right
    }
}
