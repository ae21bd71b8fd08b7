//! From genotypes to the products of the demes' allele frequencies.
//!
//! A deme has y copies of an allele in a diploid, and μ is half the demes' mean y. A locus of heterozygosity H is
//! worth f independent SNPs (Satterthwaite 1946, Biometrics Bull. 2:110), and each allele counts as y √(f / H).
//! For a SNP f is 1, and that is the y / √(μ (1 − μ)) of Marcus et al. (2021). Scaling each allele of a
//! microsatellite by its own μ would make an island of every carrier of a rare one.

use super::demes::Demes;
use crate::data::genetics::allele_counts::AlleleCounts;
use crate::data::genetics::genotypes::Genotypes;
use crate::maths::permutation::batches;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::matmul::triangular::matmul;
use faer::{Accum, ColRef, Mat, MatRef, Par, unzip, zip};
use rayon::prelude::*;
use std::ops::Range;

/// The threads share a whole genome in parts of this many loci.
const LOCI_PER_PART: usize = 1 << 14;
/// Marcus et al. left out SNPs with a rarer allele.
pub const RARE: f64 = 0.05;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scaling {
    /// Frequencies are standardised so that all loci drift alike.
    Standardised,
    Plain,
}

pub struct Products {
    /// The lower triangle, of frequencies less their mean, as a sum over the loci or a mean over `effective_loci`.
    pub between_demes: Mat<f64>,
    /// How many independent SNPs the loci are worth.
    pub effective_loci: f64,
    /// Loci at which all alleles but one are `RARE` together.
    pub nearly_fixed: usize,
    /// This counts the loci that have two alleles or more.
    pub variable: usize,
}

impl Products {
    pub fn none(demes: usize) -> Self {
        Self { between_demes: Mat::zeros(demes, demes), effective_loci: 0.0, nearly_fixed: 0, variable: 0 }
    }

    /// Both have to be sums over their loci.
    pub fn add(&mut self, more: &Self, times: f64) {
        zip!(&mut self.between_demes, &more.between_demes).for_each(|unzip!(sum, more)| *sum += times * more);
        self.effective_loci += times * more.effective_loci;
        self.nearly_fixed += more.nearly_fixed;
        self.variable += more.variable;
    }

    pub fn into_mean(mut self) -> Self {
        self.between_demes /= self.effective_loci.max(1.0);
        self
    }
}

pub struct Frequencies<'a> {
    pub counts: &'a AlleleCounts<'a>,
    pub demes: &'a Demes,
}

impl Frequencies<'_> {
    pub fn bytes_of_products(&self) -> f64 {
        let demes = self.demes.count();
        let parts_at_once = if self.counts.loci() > LOCI_PER_PART && self.counts.has_packed_snps() {
            rayon::current_num_threads() + 1
        } else {
            1
        };
        (parts_at_once * demes * (demes + 3 * self.counts.most_alleles_of_a_stretch()) * size_of::<f64>()) as f64
    }

    /// Returns the mean of the demes' products, with each locus taken `times(locus)` times.
    pub fn products(&self, job: &Job, scaling: Scaling, times: impl Fn(usize) -> f64 + Sync) -> Result<Products> {
        let loci = self.counts.loci();
        if loci <= LOCI_PER_PART || !self.counts.has_packed_snps() {
            return self.sum_over(job, 0..loci, scaling, times).map(Products::into_mean);
        }
        let mut products = Products::none(self.demes.count());
        for parts in Vec::from_iter(batches(loci, LOCI_PER_PART)).chunks(rayon::current_num_threads()) {
            let sums = parts.par_iter().map(|part| self.sum_over(job, part.clone(), scaling, &times));
            sums.collect::<Result<Vec<_>>>()?.iter().for_each(|sum| products.add(sum, 1.0));
        }
        Ok(products.into_mean())
    }

    pub fn sum_over(
        &self,
        job: &Job,
        loci: Range<usize>,
        scaling: Scaling,
        times: impl Fn(usize) -> f64,
    ) -> Result<Products> {
        let demes = self.demes.count();
        let mut products = Products::none(demes);
        let mut columns = Vec::new();
        for stretch in self.counts.stretches(loci) {
            job.advance(stretch.len())?;
            if !stretch.clone().any(|locus| times(locus) > 0.0) {
                continue;
            }
            let sums = self.sums_by_deme(stretch.clone());
            let is_seen = |&allele: &usize| sums.col_as_slice(allele).iter().any(|&sum| sum > 0.0);
            let is_used = |(locus, alleles): &(usize, Range<usize>)| {
                times(*locus) > 0.0 && alleles.clone().filter(is_seen).count() > 1
            };
            columns.clear();
            for (locus, alleles) in stretch.clone().zip(self.counts.within(stretch)).filter(is_used) {
                products.variable += 1;
                let start = columns.len();
                let frequencies = self.add_deviations(sums.subcols(alleles.start, alleles.len()), &mut columns);
                let spread = Spread::of(&frequencies);
                products.effective_loci += times(locus) * spread.worth;
                if frequencies.iter().any(|&frequency| frequency > 1.0 - RARE) {
                    products.nearly_fixed += 1;
                }

                let mut weight = if scaling == Scaling::Plain { 0.5 } else { spread.worth / spread.heterozygosity };
                // The second allele of two only mirrors the first.
                if alleles.len() == 2 {
                    columns.truncate(start + demes);
                    weight *= 2.0;
                }
                let scale = (times(locus) * weight).sqrt();
                columns[start..].iter_mut().for_each(|deviation| *deviation *= scale);
            }
            let columns = MatRef::from_column_major_slice(&columns, demes, columns.len() / demes);
            add_products(&mut products.between_demes, columns);
        }
        Ok(products)
    }

    /// Demes x alleles: the copies that the members have, as if they were diploid.
    fn sums_by_deme(&self, loci: Range<usize>) -> Mat<f64> {
        let mut sums = Mat::<f64>::zeros(self.demes.count(), self.counts.alleles(loci.clone()).len());
        for (row, members) in sums.row_iter_mut().zip(&self.demes.members) {
            let own = self.counts.sums(members, loci.clone(), |copies, ploidy| [2.0 / ploidy * copies]);
            row.iter_mut().zip(own).for_each(|(entry, [sum])| *entry = sum);
        }
        sums
    }

    /// Appends y − 2μ for each allele of a locus, and returns their μ. A missing genotype counts as the mean of all.
    fn add_deviations(&self, sums: MatRef<f64>, columns: &mut Vec<f64>) -> Vec<f64> {
        let mut typed = vec![0.0; sums.nrows()];
        for of_allele in sums.col_iter() {
            typed.iter_mut().zip(of_allele.iter()).for_each(|(typed, sum)| *typed += sum / 2.0);
        }
        let all_typed = sums.sum() / 2.0;
        let add_allele = |of_allele: ColRef<f64>| {
            let overall = of_allele.sum() / all_typed;
            let start = columns.len();
            let of_demes = of_allele.iter().zip(&typed).zip(&self.demes.members);
            columns.extend(of_demes.map(|((sum, typed), members)| (sum - typed * overall) / members.len() as f64));
            let excess = columns[start..].iter().sum::<f64>() / typed.len() as f64;
            columns[start..].iter_mut().for_each(|deviation| *deviation -= excess);
            (overall + excess) / 2.0
        };
        sums.col_iter().map(add_allele).collect()
    }
}

/// Returns the individuals' mean squared differences in standardised frequency, and how many SNPs those are worth.
pub fn between_individuals(job: &Job, genotypes: &Genotypes) -> Result<(Mat<f64>, f64)> {
    let size = genotypes.individuals.len();
    let counts = AlleleCounts::new(job, genotypes)?;
    let frequencies = Frequencies { counts: &counts, demes: &Demes::new((0..size).collect()) };
    job.afford(frequencies.bytes_of_products(), "the allele frequencies")?;
    job.begin("comparing the individuals", counts.loci());
    let Products { between_demes: products, effective_loci, .. } =
        frequencies.products(job, Scaling::Standardised, |_| 1.0)?;
    let squared = |a: usize, b: usize| products[(a, a)] + products[(b, b)] - 2.0 * products[(a.max(b), a.min(b))];
    Ok((Mat::from_fn(size, size, squared), effective_loci))
}

/// Adds the product of each two rows to the lower triangle of `sum`.
fn add_products(sum: &mut Mat<f64>, rows: MatRef<f64>) {
    matmul(sum, TriangularLower, Accum::Add, rows, Rectangular, rows.transpose(), Rectangular, 1.0, Par::Seq);
}

/// This summarises the covariance of one gene copy's alleles, diag(μ) − μ μ'.
struct Spread {
    /// Its trace.
    heterozygosity: f64,
    /// The square of that, over the sum of its entries' squares.
    worth: f64,
}

impl Spread {
    fn of(frequencies: &[f64]) -> Self {
        let sum_of = |power: i32| frequencies.iter().map(|frequency| frequency.powi(power)).sum::<f64>();
        let heterozygosity = 1.0 - sum_of(2);
        let squares = sum_of(2) - 2.0 * sum_of(3) + sum_of(2).powi(2);
        Self { heterozygosity, worth: if frequencies.len() == 2 { 1.0 } else { heterozygosity.powi(2) / squares } }
    }
}
