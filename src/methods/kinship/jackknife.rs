//! Standard errors from leaving out each locus in turn (Sokal and Rohlf 1995, Biometry), or each block of loci.

use super::classed_pairs::{ClassedPairs, PlaceKinships};
use super::sums::Summary;
use crate::data::genetics::frequencies::describe_all;
use crate::data::genetics::genotypes::Genotypes;
use crate::data::genetics::individuals::Fraction;
use crate::data::genetics::kinship_fraction;
use crate::maths::statistics::Moments;
use crate::runtime::error::Result;
use crate::runtime::job::Job;

/// More loci are left out in blocks of consecutive ones, which is quicker and also allows for their linkage.
pub const MOST_BLOCKS: usize = 100;

/// What the data give without each block.
pub struct Replicates(Vec<Summary>);

impl Replicates {
    /// `all` holds the sums over all loci. `kinships` is overwritten.
    pub fn new(
        job: &Job,
        genotypes: &Genotypes,
        all: &Fraction,
        classed_pairs: &ClassedPairs,
        kinships: &mut PlaceKinships,
    ) -> Result<Self> {
        let varies = describe_all(job, genotypes, |locus| locus.allele_count() > 1)?;
        job.claim((size_of::<usize>() * genotypes.loci) as f64, "the jackknife")?;
        let variable: Vec<usize> = (0..genotypes.loci).filter(|&locus| varies[locus]).collect();
        if variable.len() < 2 {
            return Ok(Self(Vec::new()));
        }
        let blocks = variable.len().min(MOST_BLOCKS);
        let mut summaries = Vec::new();
        for block in 0..blocks {
            job.start_part("leaving out loci", block, blocks);
            let loci = &variable[block * variable.len() / blocks..(block + 1) * variable.len() / blocks];
            let summary = job.with_memory_returned(|| {
                let left_out = kinship_fraction(job, &genotypes.at_loci(job, loci)?)?;
                kinships.fill(job, |a, b| all.value_without(&left_out, a, b))?;
                classed_pairs.summarise_as_found(job, kinships)
            })?;
            job.claim(summary.bytes(), "the jackknife")?;
            summaries.push(summary);
        }
        job.end_parts();
        Ok(Self(summaries))
    }

    pub fn standard_error(&self, statistic: impl Fn(&Summary) -> f64) -> f64 {
        let Moments { count, squares, .. } = Moments::of(self.0.iter().map(&statistic));
        if count < 2.0 { f64::NAN } else { (squares * (count - 1.0) / count).sqrt() }
    }
}
