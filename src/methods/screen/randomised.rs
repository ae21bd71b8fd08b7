//! The leading principal components of very many individuals, by randomised subspace iteration (Halko, Martinsson and
//! Tropp 2011, SIAM Rev. 53:217). Each step is one pass over the genotypes.

use crate::data::genetics::allele_counts::AlleleCounts;
use crate::data::genetics::genotypes::Genotypes;
use crate::data::genetics::packed::write_deviations;
use crate::maths::algebra::{Spectrum, scaled_columns, update};
use crate::maths::permutation::{batches, signs};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;
use std::f32::consts::SQRT_2;
use std::ops::Range;

/// The last axes of a subspace are found poorly, so it has more than are wanted.
const SPARE_AXES: usize = 6;
const STEPS: usize = 5;
/// The individuals are split into the same parts whatever the number of threads, so that sums are too.
const PARTS: usize = 8;
/// A batch of individuals has about so many features, which stay in the cache for both of its products.
const FEATURES_OF_A_BATCH: usize = 1 << 19;
const BATCH_SIZES: Range<usize> = 8..256;

/// A packed SNP has one feature, its dosage. A listed allele has √2 times its frequency, which for a SNP's two alleles
/// comes to the same. Each is less its mean, and 0 where it is missing.
struct Features<'a> {
    genotypes: &'a Genotypes,
    counts: AlleleCounts<'a>,
    means: Vec<f32>,
}

impl<'a> Features<'a> {
    fn new(job: &Job, genotypes: &'a Genotypes) -> Result<Self> {
        let counts = AlleleCounts::new(job, genotypes)?;
        let everyone: Vec<usize> = (0..genotypes.individuals.len()).collect();
        let means_at = |stretch: Range<usize>| {
            job.check()?;
            let sums = counts.sums(&everyone, stretch.clone(), |copies, ploidy| [copies / ploidy]).into_flattened();
            let mut means = Vec::new();
            for alleles in counts.within(stretch.clone()).map(|alleles| &sums[alleles]) {
                let frequency = |sum: &f64| (sum / alleles.iter().sum::<f64>().max(1.0)) as f32;
                match stretch.start < genotypes.packed_snps() {
                    true => means.push(2.0 * frequency(&alleles[1])),
                    false => means.extend(alleles.iter().map(|sum| SQRT_2 * frequency(sum))),
                }
            }
            Ok(means)
        };
        let stretches: Vec<Range<usize>> = counts.stretches(0..genotypes.loci).collect();
        let means = stretches.into_par_iter().map(means_at).collect::<Result<Vec<_>>>()?.concat();
        Ok(Self { genotypes, counts, means })
    }

    fn write(&self, individual: usize, features: &mut [f32]) {
        let own = &self.genotypes.individuals[individual];
        let snps = own.snps.count();
        let (of_snps, of_listed) = features.split_at_mut(snps);
        write_deviations(own.snps.planes(), &self.means[..snps], of_snps);
        let copies = self.counts.listed_copies(individual);
        for alleles in self.counts.within(snps..self.genotypes.loci) {
            let is_typed = copies[alleles.clone()].iter().any(|&copies| copies > 0);
            for allele in alleles {
                let deviation = SQRT_2 * f32::from(copies[allele]) / own.ploidy as f32 - self.means[snps + allele];
                of_listed[allele] = if is_typed { deviation } else { 0.0 };
            }
        }
    }

    fn batch_size(&self) -> usize {
        (FEATURES_OF_A_BATCH / self.means.len().max(1)).clamp(BATCH_SIZES.start, BATCH_SIZES.end)
    }

    /// Shows `visit` each batch of individuals, as features x individuals, with the state of the part that it is in.
    fn pass<T: Send>(
        &self,
        job: &Job,
        start: impl Fn() -> T + Sync,
        visit: impl Fn(&mut T, MatRef<f32>) + Sync,
    ) -> Result<Vec<T>> {
        let count = self.genotypes.individuals.len();
        let of_part = |part: Range<usize>| {
            let mut state = start();
            let mut features = Mat::<f32>::zeros(self.means.len(), self.batch_size());
            for batch in batches(part.len(), self.batch_size()) {
                batch
                    .clone()
                    .enumerate()
                    .for_each(|(at, rank)| self.write(part.start + rank, features.col_as_slice_mut(at)));
                visit(&mut state, features.subcols(0, batch.len()));
                job.advance(batch.len())?;
            }
            Ok(state)
        };
        Vec::from_iter(batches(count, count.div_ceil(PARTS))).into_par_iter().map(of_part).collect()
    }
}

/// Returns the basis's scores of each individual in a column.
fn scores_of(basis: &Mat<f32>, batch: MatRef<f32>) -> Mat<f32> {
    let mut scores = Mat::zeros(basis.ncols(), batch.ncols());
    matmul(&mut scores, Accum::Replace, basis.transpose(), batch, 1.0, Par::Seq);
    scores
}

/// The axes have a row for each individual. Also returns the total variance.
pub fn leading(job: &Job, genotypes: &Genotypes, wanted: usize) -> Result<(Spectrum, f64)> {
    let count = genotypes.individuals.len();
    let features = Features::new(job, genotypes)?;
    let size = features.means.len();
    let width = (wanted + SPARE_AXES).min(size);
    let singles = size * ((PARTS + 4) * width + PARTS.min(rayon::current_num_threads()) * features.batch_size());
    job.claim((singles * size_of::<f32>() + 4 * count * width * size_of::<f64>()) as f64, "the principal components")?;
    job.begin("finding principal components", (STEPS + 1) * count);

    let coins = signs(0, 0, size * width);
    let mut basis = Mat::from_fn(size, width, |row, column| coins[column * size + row]);
    for _ in 0..STEPS {
        let add = |sum: &mut Mat<f32>, batch: MatRef<f32>| {
            matmul(sum, Accum::Add, batch, scores_of(&basis, batch).transpose(), 1.0, Par::Seq);
        };
        let parts = features.pass(job, || Mat::zeros(size, width), add)?;
        basis = parts.into_iter().reduce(|sum, part| sum + part).expect("there are individuals").qr().compute_thin_Q();
    }

    let project = |rows: &mut Vec<(Vec<f32>, f32)>, batch: MatRef<f32>| {
        let scores = scores_of(&basis, batch);
        rows.extend(
            batch.col_iter().enumerate().map(|(at, own)| (scores.col_as_slice(at).to_vec(), own.squared_norm_l2())),
        );
    };
    let rows = features.pass(job, Vec::new, project)?.concat();
    // Gaps would draw an individual towards the middle, so its sums are scaled up to all loci.
    let scales: Vec<f64> =
        genotypes.individuals.par_iter().map(|one| one.loci() as f64 / one.typed_loci().max(1) as f64).collect();
    let total = rows.iter().zip(&scales).map(|((_, squares), scale)| scale * f64::from(*squares)).sum();
    let mut scores = Mat::from_fn(count, width, |at, axis| scales[at] * f64::from(rows[at].0[axis]));
    let means: Vec<f64> = scores.col_iter().map(|axis| axis.sum() / count as f64).collect();
    update(&mut scores, |_, axis, score| score - means[axis]);
    let Spectrum { values, axes: rotation } = Spectrum::of((scores.transpose() * &scores).as_ref())?;
    let lengths: Vec<f64> = values.iter().map(|value| value.sqrt().recip()).collect();
    Ok((Spectrum { axes: scores * scaled_columns(&rotation, &lengths), values }, total))
}
