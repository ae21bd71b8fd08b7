//! MAPI's own null hypothesis permutes the samples over the locations.

use super::groups::Pair;
use super::inputs::Inputs;
use super::kernel::{NullValues, most_bytes_of_a_block};
use super::rounding::nearest_whole;
use super::scaled::Scaled;
use crate::maths::pairs::pair_index;
use crate::maths::permutation::Permutations;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::simd::{LANES, Lanes, apply, vectorised, whole_row};
use prefetch_index::prefetch_index;
use rayon::prelude::*;
use std::ops::Range;

/// A scaled value of 1, rounded to 32 bits.
const ROUNDED_ONE: f64 = (1 << 30) as f64;
/// This stands for a missing value there.
const ROUNDED_NAN: i32 = i32::MIN;
/// The rounded values may take this share of the memory that is left.
const SHARE_FOR_ROUNDED: f64 = 0.4;
/// Nearly every value waits for main memory, so those of 6 pairs ahead are asked for while one pair's are read.
const PAIRS_AHEAD: usize = 6;

/// Either has the pairs in the order of `pair_index`.
enum Values<'a> {
    Exact(&'a [f64]),
    Rounded(Vec<i32>),
}

pub struct Shuffled<'a> {
    values: Values<'a>,
    samples: usize,
    permutations: &'a Permutations,
    scaled: &'a Scaled,
}

impl<'a> Shuffled<'a> {
    pub(super) fn exact(inputs: &Inputs<'a>) -> Self {
        Self::new(inputs, Values::Exact(inputs.values.as_slice()))
    }

    /// With values of 32 bits. `None` if there is no room.
    pub(super) fn rounded(job: &Job, inputs: &Inputs<'a>) -> Result<Option<Self>> {
        const ROUNDED_AT_ONCE: usize = 1 << 16;
        let Inputs { tracer, values, scaled, .. } = *inputs;
        let exact = values.as_slice();
        let for_blocks = rayon::current_num_threads() as f64 * most_bytes_of_a_block(tracer);
        if (exact.len() * size_of::<i32>()) as f64 > SHARE_FOR_ROUNDED * (job.memory_left() - for_blocks) {
            return Ok(None);
        }
        let mut rounded = job.filled(ROUNDED_NAN, exact.len(), "the pairs")?;
        rounded.par_chunks_mut(ROUNDED_AT_ONCE).zip(exact.par_chunks(ROUNDED_AT_ONCE)).try_for_each(
            |(rounded, exact)| {
                for (rounded, &value) in rounded.iter_mut().zip(exact).filter(|(_, value)| !value.is_nan()) {
                    *rounded = nearest_whole(scaled.shrink(value) * ROUNDED_ONE) as i32;
                }
                job.check()
            },
        )?;
        Ok(Some(Self::new(inputs, Values::Rounded(rounded))))
    }

    fn new(inputs: &Inputs<'a>, values: Values<'a>) -> Self {
        Self { values, samples: inputs.values.samples(), permutations: inputs.permutations, scaled: inputs.scaled }
    }
}

/// The permutations in the lanes, and buffers for fetching their values.
pub struct PermutationLanes {
    /// For each location, the sample that each permutation puts there.
    sample_at: Vec<Lanes<u16>>,
    /// For each pair that is being fetched, where each permutation has its value.
    indices: Vec<Lanes<u32>>,
    rounded: Vec<Lanes<i32>>,
}

impl NullValues for Shuffled<'_> {
    type Sets = PermutationLanes;

    fn count(&self) -> usize {
        self.permutations.count
    }

    fn scaled(&self) -> &Scaled {
        self.scaled
    }

    fn allows_narrow_terms(&self) -> bool {
        matches!(self.values, Values::Rounded(_))
    }

    fn bytes_of_lanes(&self) -> f64 {
        (self.samples * size_of::<Lanes<u16>>()) as f64
    }

    fn new_lanes(&self) -> PermutationLanes {
        PermutationLanes { sample_at: vec![Lanes([0; LANES]); self.samples], indices: Vec::new(), rounded: Vec::new() }
    }

    fn fill(&self, _: &Job, numbers: Range<usize>, lanes: &mut PermutationLanes) -> Result<()> {
        for lane in 0..LANES {
            let permutation = self.permutations.nth((numbers.start + lane).min(numbers.end - 1));
            for (samples, sample) in lanes.sample_at.iter_mut().zip(permutation) {
                samples.0[lane] = sample as u16;
            }
        }
        Ok(())
    }

    fn largest(&self, _: &PermutationLanes) -> f64 {
        1.0
    }

    fn fetch(&self, lanes: &mut PermutationLanes, pairs: &[Pair], values: &mut [Lanes<f64>]) {
        let PermutationLanes { sample_at, indices, rounded } = lanes;
        let pairs = &pairs[..pairs.len().min(values.len() + PAIRS_AHEAD)];
        indices.resize(pairs.len(), Lanes([0; LANES]));
        find_indices(sample_at, pairs, indices);
        match &self.values {
            Values::Exact(exact) => {
                fetch_ahead(exact, indices, values);
                shrink(self.scaled, values);
            }
            Values::Rounded(all) => {
                rounded.resize(values.len(), Lanes([0; LANES]));
                fetch_ahead(all, indices, rounded);
                widen(rounded, values);
            }
        }
    }
}

#[apply(vectorised!)]
fn find_indices(sample_at: &[Lanes<u16>], pairs: &[Pair], indices: &mut [Lanes<u32>]) {
    for (indices, &[first, second]) in indices.iter_mut().map(whole_row).zip(pairs) {
        let firsts = sample_at[usize::from(first)].0;
        let seconds = sample_at[usize::from(second)].0;
        for lane in 0..LANES {
            indices.0[lane] = pair_index(firsts[lane].into(), seconds[lane].into());
        }
    }
}

/// The indices may go on beyond the values, for those that the next call will want.
#[inline(never)]
fn fetch_ahead<T: Copy>(all: &[T], indices: &[Lanes<u32>], values: &mut [Lanes<T>]) {
    for (at, values) in values.iter_mut().enumerate() {
        let own = &indices[at].0;
        let later = &indices[(at + PAIRS_AHEAD).min(indices.len() - 1)].0;
        for lane in 0..LANES {
            prefetch_index(all, later[lane] as usize);
            values.0[lane] = all[own[lane] as usize];
        }
    }
}

#[apply(vectorised!)]
fn shrink(scaled: &Scaled, values: &mut [Lanes<f64>]) {
    for values in values.iter_mut().map(whole_row) {
        values.0.iter_mut().for_each(|value| *value = scaled.shrink(*value));
    }
}

#[apply(vectorised!)]
fn widen(rounded: &[Lanes<i32>], values: &mut [Lanes<f64>]) {
    for (values, rounded) in values.iter_mut().map(whole_row).zip(rounded) {
        for (value, whole) in values.0.iter_mut().zip(rounded.0) {
            *value = if whole == ROUNDED_NAN { f64::NAN } else { f64::from(whole) / ROUNDED_ONE };
        }
    }
}
