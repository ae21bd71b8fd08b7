//! Takes the kernel through all permutations. A round is one pass over the tiles, for as many as memory allows.

use super::kernel::{Block, NullValues};
use super::trace::Tracer;
use crate::maths::permutation::batches;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::simd::LANES;
use rayon::prelude::*;

/// When the tiles must be traced anew for each round, rounds grow to the larger of these sizes.
const ROUND_BYTES: f64 = 400e6;
const ROUND_BYTES_PER_PAIR: f64 = 32.0;
/// Tracing takes as long as about 100 permutations. So a round grows further to 1,024 of them, as far as that takes
/// no more than this share of the memory that is left.
const AMPLE_BLOCKS: usize = 1024 / LANES;
const SHARE_FOR_AMPLE_BLOCKS: f64 = 0.5;
/// The blocks may take this share of the memory that is left.
const SHARE_FOR_BLOCKS: f64 = 0.8;

pub struct Rounds<'a, N: NullValues> {
    tracer: &'a Tracer<'a>,
    nulls: &'a N,
    blocks: Vec<Block<'a, N>>,
}

impl<'a, N: NullValues> Rounds<'a, N> {
    pub fn new(job: &Job, tracer: &'a Tracer, nulls: &'a N) -> Result<Self> {
        let threads = rayon::current_num_threads();
        let bytes_each = Block::bytes(tracer, nulls);
        let needed = nulls.count().div_ceil(LANES);
        let mut count = threads;
        if !tracer.has_kept_tiles() {
            let ample = (bytes_each * (AMPLE_BLOCKS + 1) as f64).min(SHARE_FOR_AMPLE_BLOCKS * job.memory_left());
            let bytes = ROUND_BYTES.max(ROUND_BYTES_PER_PAIR * tracer.pairs() as f64).max(ample);
            let blocks_per_thread = ((bytes / bytes_each) as usize / threads).max(1);
            let rounds = needed.div_ceil(blocks_per_thread * threads);
            count = needed.div_ceil(rounds).next_multiple_of(threads);
        }
        let affordable = (SHARE_FOR_BLOCKS * job.memory_left() / bytes_each) as usize;
        let count = count.min(needed).min(affordable).max(1);
        job.claim(bytes_each * count as f64, "the permuted sums")?;
        let blocks = (0..count)
            .into_par_iter()
            .map(|_| job.check().map(|()| Block::new(tracer, nulls)))
            .collect::<Result<_>>()?;
        Ok(Self { tracer, nulls, blocks })
    }

    /// The steps that `for_each` reports as progress.
    pub fn work(&self) -> usize {
        let sweeps = self.nulls.scaled().layers.len() * self.nulls.count().div_ceil(LANES);
        self.tracer.work.saturating_mul(sweeps)
    }

    /// Shows `visit` the finished blocks of each round, in order of permutation, until it answers `false`.
    pub fn for_each_while(&mut self, job: &Job, mut visit: impl FnMut(&[Block<N>]) -> Result<bool>) -> Result<bool> {
        let mut batches = batches(self.nulls.count(), LANES).peekable();
        while batches.peek().is_some() {
            let round: Vec<_> = batches.by_ref().take(self.blocks.len()).collect();
            let blocks = &mut self.blocks[..round.len()];
            blocks.par_iter_mut().zip(round).try_for_each(|(block, numbers)| block.start(job, numbers))?;
            self.tracer
                .pass(job, |tiles| blocks.par_iter_mut().with_max_len(1).try_for_each(|block| block.add(job, tiles)))?;
            blocks.par_iter_mut().for_each(Block::flush);
            if !visit(blocks)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn for_each(&mut self, job: &Job, mut visit: impl FnMut(&[Block<N>]) -> Result<()>) -> Result<()> {
        self.for_each_while(job, |blocks| visit(blocks).map(|()| true))?;
        Ok(())
    }
}
