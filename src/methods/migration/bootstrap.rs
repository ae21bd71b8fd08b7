//! How much the map would change with other loci: a bootstrap over blocks of them (Künsch 1989, Ann. Stat. 17:1217).

use super::axes::Axes;
use super::frequencies::{Frequencies, Products, Scaling};
use super::graph::Graph;
use super::model::Model;
use super::{Surface, unstable};
use crate::maths::permutation::{batches, draws};
use crate::maths::statistics::Moments;
use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;
use faer::Col;
use rayon::prelude::*;

const USUAL_BLOCKS: usize = 100;
const FEWEST_BLOCKS: usize = 5;
/// A fit that stopped early would stay too near its start, which is the map itself.
const TOLERANCE: f64 = 1e-5;
const FITS_TO_A_THREAD: usize = 4;

pub struct Plan {
    pub count: usize,
    /// Loci that follow each other; `None` for `USUAL_BLOCKS` of them.
    pub block_size: Option<usize>,
    pub seed: i64,
}

impl Plan {
    pub fn block_size(&self, loci: usize) -> Result<usize> {
        let size = self.block_size.unwrap_or(loci.div_ceil(USUAL_BLOCKS));
        if loci.div_ceil(size) < FEWEST_BLOCKS {
            return Kind::BadArgument.fail(
                format!(
                    "{loci} loci in blocks of {size} are fewer than the {FEWEST_BLOCKS} blocks that a bootstrap needs"
                ),
                "Use a smaller block_size, or leave out n_bootstraps.",
            );
        }
        Ok(size)
    }
}

pub struct Bootstrap<'a> {
    pub graph: &'a Graph,
    pub frequencies: &'a Frequencies<'a>,
    pub model: &'a Model<'a>,
    pub lambda: f64,
    pub fitted: &'a Col<f64>,
}

impl Bootstrap<'_> {
    /// A whole genome is added up only once, if there is room for the products of each block.
    fn sums_of_blocks(&self, job: &Job, block_size: usize) -> Result<Option<Vec<Products>>> {
        let counts = self.frequencies.counts;
        let blocks: Vec<_> = batches(counts.loci(), block_size).collect();
        let bytes = blocks.len() as f64 * Axes::bytes(self.model.demes.count());
        if !counts.has_packed_snps() || bytes > job.memory_left() {
            return Ok(None);
        }
        job.claim(bytes, "the bootstrap")?;
        job.begin("adding up the blocks of loci", counts.loci());
        let sum_of = |block| self.frequencies.sum_over(job, block, Scaling::Standardised, |_| 1.0);
        blocks.into_par_iter().map(sum_of).collect::<Result<_>>().map(Some)
    }

    /// Returns the standard error of each node's value.
    pub fn standard_errors(&self, job: &Job, plan: &Plan) -> Result<Vec<f64>> {
        let loci = self.frequencies.counts.loci();
        let block_size = plan.block_size(loci)?;
        let threads = rayon::current_num_threads().min(plan.count);
        let of_data = self.frequencies.bytes_of_products() + Axes::bytes(self.model.demes.count());
        let of_maps = (FITS_TO_A_THREAD * self.graph.nodes() * size_of::<f64>()) as f64;
        job.claim(threads as f64 * (of_data + self.model.bytes_of_a_fit() + of_maps), "the bootstrap")?;
        let by_block = self.sums_of_blocks(job, block_size)?;

        let refit = |number: usize| {
            // The folds have the first stream.
            let times = draws(plan.seed, number + 1, loci.div_ceil(block_size));
            let products = match &by_block {
                Some(blocks) => {
                    let mut sum = Products::none(self.model.demes.count());
                    blocks.iter().zip(times).for_each(|(block, times)| sum.add(block, f64::from(times)));
                    sum.into_mean()
                }
                None => self
                    .frequencies
                    .products(job, Scaling::Standardised, |locus| f64::from(times[locus / block_size]))?,
            };
            let axes = Axes::of_products(products.between_demes).ok_or_else(unstable)?;
            let model = Model { axes: &axes, ..*self.model };
            let point = model.fit(job, self.lambda, self.fitted.clone(), TOLERANCE)?.point;
            Ok(Surface::new(self.graph, &model.parameters(&point).weights).at_nodes)
        };
        let mut moments = vec![Moments::default(); self.graph.nodes()];
        for numbers in batches(plan.count, FITS_TO_A_THREAD * threads) {
            job.start_part("resampling the loci", numbers.start, plan.count);
            for map in numbers.into_par_iter().with_max_len(1).map(refit).collect::<Result<Vec<_>>>()? {
                for (moments, value) in moments.iter_mut().zip(map) {
                    *moments = moments.merged(Moments::of([value].into_iter()));
                }
            }
        }
        job.end_parts();
        Ok(moments.into_iter().map(Moments::deviation).collect())
    }
}
