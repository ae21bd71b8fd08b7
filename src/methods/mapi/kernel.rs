//! The weighted sums of every cell under a block of permutations.
//!
//! Tile by tile, the pairs' values are fetched, made into terms, and gathered into steps. The prefix
//! sums of the steps then give every cell.

use super::groups::{Group, Pair};
use super::lanes::{add_prefix_sums, gather_narrow, gather_wide, narrow_terms, wide_terms};
use super::scaled::{Layer, REMAINDER_UNIT, Scaled};
use super::tile::{NARROW_TERM, Tile};
use super::trace::Tracer;
use crate::runtime::error::Result;
use crate::runtime::huge_pages::with_huge_pages;
use crate::runtime::job::Job;
use crate::runtime::simd::{LANES, Lanes};
use std::ops::Range;

/// The values of 64 pairs are fetched at once, which fit the first-level cache.
const FETCHED_AT_ONCE: usize = 64;

/// Numbered sets of pair values that the observed ones are compared with.
pub trait NullValues: Sync {
    /// What is held of the sets that are in the lanes.
    type Sets: Send + Sync;

    fn count(&self) -> usize;
    fn scaled(&self) -> &Scaled;
    /// Whether terms may have 32 bits, which leaves each mean in doubt by 2^-24 of `largest`, or twice that if some are
    /// missing. There must then be no `Layer::Remainders`.
    fn allows_narrow_terms(&self) -> bool;
    fn bytes_of_lanes(&self) -> f64;
    fn new_lanes(&self) -> Self::Sets;
    /// Puts one set in each lane. Spare lanes may hold any, and are never read.
    fn fill(&self, job: &Job, numbers: Range<usize>, lanes: &mut Self::Sets) -> Result<()>;
    /// A bound on the size of the scaled values in the lanes, at most 1.
    fn largest(&self, lanes: &Self::Sets) -> f64;
    /// Fills `values` with the scaled ones of the first `pairs`, and NaN where there is none. The other pairs come next.
    fn fetch(&self, lanes: &mut Self::Sets, pairs: &[Pair], values: &mut [Lanes<f64>]);
}

fn zeros<T: Copy + Default>(rows: usize) -> Vec<Lanes<T>> {
    let mut zeros = with_huge_pages(rows);
    zeros.resize(rows, Lanes([T::default(); LANES]));
    zeros
}

/// With steps for all three layers, and both kinds of sums and of terms.
pub(super) fn most_bytes_of_a_block(tracer: &Tracer) -> f64 {
    ((5 * tracer.coverage.cells() + 3 * tracer.most_pairs_in_a_tile) * size_of::<Lanes<i64>>()) as f64
}

/// A block holds up to `LANES` permutations and their sums.
pub(super) struct Block<'a, N: NullValues> {
    pub numbers: Range<usize>,
    tracer: &'a Tracer<'a>,
    terms: Terms<'a, N>,
    /// For each layer, the steps by position in the current group's order.
    steps: Vec<Vec<Lanes<i64>>>,
    current_group: Option<usize>,
    sums: Vec<Lanes<f64>>,
    weights: Vec<Lanes<f64>>,
}

impl<'a, N: NullValues> Block<'a, N> {
    pub fn bytes(tracer: &Tracer, nulls: &N) -> f64 {
        let scaled = nulls.scaled();
        // The sums, and the weights if some values are missing.
        let totals = if scaled.has_missing() { 2 } else { 1 };
        let kinds_of_terms = if nulls.allows_narrow_terms() { 2 } else { 1 };
        let of_cells = (scaled.layers.len() + totals) * (tracer.coverage.cells() + 1);
        let of_pairs = tracer.most_pairs_in_a_tile * kinds_of_terms * scaled.layers.len();
        ((of_cells + of_pairs + FETCHED_AT_ONCE) * size_of::<Lanes<i64>>()) as f64 + nulls.bytes_of_lanes()
    }

    pub fn new(tracer: &'a Tracer, nulls: &'a N) -> Self {
        let scaled = nulls.scaled();
        let cells = tracer.coverage.cells();
        Self {
            numbers: 0..0,
            tracer,
            terms: Terms::new(nulls, tracer.most_pairs_in_a_tile),
            steps: scaled.layers.iter().map(|_| zeros(cells + 1)).collect(),
            current_group: None,
            sums: zeros(cells),
            weights: zeros(if scaled.has_missing() { cells } else { 0 }),
        }
    }

    pub fn start(&mut self, job: &Job, numbers: Range<usize>) -> Result<()> {
        self.numbers = numbers.clone();
        self.sums.fill(Lanes([0.0; LANES]));
        self.weights.fill(Lanes([0.0; LANES]));
        self.terms.nulls.fill(job, numbers, &mut self.terms.lanes)
    }

    pub fn add(&mut self, job: &Job, batch: &[Tile]) -> Result<()> {
        for tiles in batch.chunk_by(|a, b| a.group == b.group) {
            let group = tiles[0].group;
            if self.current_group != Some(group) {
                self.flush();
            }
            self.current_group = Some(group);
            for tile in tiles {
                self.terms.add_to_steps(tile, &self.tracer.groups[group], &mut self.steps);
                job.advance(tile.work() * self.steps.len())?;
            }
        }
        Ok(())
    }

    /// Moves the current group's steps into the sums.
    pub fn flush(&mut self) {
        let Some(group) = self.current_group.take() else { return };
        let group = &self.tracer.groups[group];
        for (layer, steps) in self.terms.nulls.scaled().layers.iter().zip(&mut self.steps) {
            let (totals, unit) = match layer {
                Layer::Values => (&mut self.sums, group.unit()),
                Layer::Remainders => (&mut self.sums, group.unit() * REMAINDER_UNIT),
                Layer::Weights => (&mut self.weights, group.unit()),
            };
            add_prefix_sums(steps, self.tracer.coverage.order(group.direction), unit.recip(), totals);
        }
    }

    /// The cell's mean in each lane; NaN where no pair with a value meets it.
    #[inline(always)]
    pub fn means(&self, cell: usize, observed_weight: f64) -> [f64; LANES] {
        let scaled = self.terms.nulls.scaled();
        let weights = self.weights.get(cell).map_or([observed_weight; LANES], |weights| weights.0);
        std::array::from_fn(|lane| scaled.restore(self.sums[cell].0[lane] / weights[lane]))
    }
}

/// The terms of one tile at a time, and where they come from.
struct Terms<'a, N: NullValues> {
    nulls: &'a N,
    lanes: N::Sets,
    values: Vec<Lanes<f64>>,
    /// Each layer has its own.
    wide: Vec<Vec<Lanes<i64>>>,
    narrow: Vec<Vec<Lanes<i32>>>,
}

impl<'a, N: NullValues> Terms<'a, N> {
    fn new(nulls: &'a N, most_pairs: usize) -> Self {
        let layers = &nulls.scaled().layers;
        Self {
            nulls,
            lanes: nulls.new_lanes(),
            values: zeros(FETCHED_AT_ONCE),
            wide: layers.iter().map(|_| zeros(most_pairs)).collect(),
            narrow: layers.iter().map(|_| zeros(if nulls.allows_narrow_terms() { most_pairs } else { 0 })).collect(),
        }
    }

    /// The values are fetched once for all layers, each of which has its `steps`.
    fn add_to_steps(&mut self, tile: &Tile, group: &Group, steps: &mut [Vec<Lanes<i64>>]) {
        let unit = group.unit();
        let is_narrow = self.nulls.allows_narrow_terms() && tile.is_narrow;
        // One unit of a narrow term is worth `factor` wide units.
        let factor = (tile.lightest * unit * self.nulls.largest(&self.lanes) / NARROW_TERM).floor() + 1.0;
        for first in (0..tile.pairs.len()).step_by(FETCHED_AT_ONCE) {
            let pairs = &tile.pairs[first..];
            let values = &mut self.values[..pairs.len().min(FETCHED_AT_ONCE)];
            self.nulls.fetch(&mut self.lanes, pairs, values);
            let weights = &tile.weights[first..];
            for (at, &layer) in self.nulls.scaled().layers.iter().enumerate() {
                if is_narrow {
                    narrow_terms(values, weights, unit / factor, layer, first as u32, &mut self.narrow[at][first..]);
                } else {
                    wide_terms(values, weights, unit, layer, &mut self.wide[at][first..]);
                }
            }
        }
        for (at, steps) in steps.iter_mut().enumerate() {
            if is_narrow {
                gather_narrow(tile, &self.narrow[at], factor as i32, steps);
            } else {
                gather_wide(tile, &self.wide[at], steps);
            }
        }
    }
}
