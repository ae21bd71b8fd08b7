//! MAPI's own null hypothesis permutes the samples over the locations.

use super::groups::Pair;
use super::inputs::Inputs;
use super::kernel::{NullValues, most_bytes_of_a_block};
use super::lanes::nearest_whole;
use super::scaled::Scaled;
use crate::data::study::pair_values::PairValues;
use crate::maths::permutation::Permutations;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::simd::{LANES, Lanes};
use crate::runtime::simd::{apply, vectorised, whole_row};
use prefetch_index::prefetch_index;
use rayon::prelude::*;
use std::ops::Range;

/// A scaled value of 1, rounded to 32 bits.
const ROUNDED_ONE: f64 = (1 << 30) as f64;
/// This stands for a missing value there.
const ROUNDED_NAN: i32 = i32::MIN;
/// A square matrix may take this share of the memory that is left.
const SHARE_FOR_SQUARE: f64 = 0.4;

/// In a square matrix, the values of one sample lie in one row, which halves the time to fetch them.
enum Matrix<'a> {
    Triangle(&'a PairValues),
    Square(Vec<f64>),
    RoundedSquare(Vec<i32>),
}

pub struct Shuffled<'a> {
    matrix: Matrix<'a>,
    samples: usize,
    permutations: &'a Permutations,
    scaled: &'a Scaled,
}

impl<'a> Shuffled<'a> {
    /// Uses a square matrix if there is room.
    pub(super) fn exact(job: &Job, inputs: &Inputs<'a>) -> Result<Self> {
        let square = square(job, inputs, |value| inputs.scaled.shrink(value))?;
        Ok(Self::new(inputs, square.map_or(Matrix::Triangle(inputs.values), Matrix::Square)))
    }

    /// With values of 32 bits. `None` if there is no room.
    pub(super) fn rounded(job: &Job, inputs: &Inputs<'a>) -> Result<Option<Self>> {
        let round = |value: f64| {
            if value.is_nan() { ROUNDED_NAN } else { nearest_whole(inputs.scaled.shrink(value) * ROUNDED_ONE) as i32 }
        };
        let square = square(job, inputs, round)?;
        Ok(square.map(|square| Self::new(inputs, Matrix::RoundedSquare(square))))
    }

    fn new(inputs: &Inputs<'a>, matrix: Matrix<'a>) -> Self {
        Self { matrix, samples: inputs.values.samples(), permutations: inputs.permutations, scaled: inputs.scaled }
    }
}

fn square<T: Clone + Default + Send>(
    job: &Job,
    &Inputs { tracer, values, .. }: &Inputs,
    convert: impl Fn(f64) -> T + Sync,
) -> Result<Option<Vec<T>>> {
    /// A column of the triangle is read for 16 rows at once, which share its cache lines.
    const ROWS_AT_ONCE: usize = 16;
    let samples = values.samples();
    let for_blocks = rayon::current_num_threads() as f64 * most_bytes_of_a_block(tracer);
    if (samples * samples * size_of::<T>()) as f64 > SHARE_FOR_SQUARE * (job.memory_left() - for_blocks) {
        return Ok(None);
    }
    let mut square = job.filled(T::default(), samples * samples, "the pairs")?;
    square.par_chunks_mut(ROWS_AT_ONCE * samples).enumerate().try_for_each(|(chunk, rows)| {
        for b in 0..samples {
            for (row, a) in rows.chunks_exact_mut(samples).zip(chunk * ROWS_AT_ONCE..).filter(|&(_, a)| a != b) {
                row[b] = convert(values.get(a, b));
            }
        }
        job.check()
    })?;
    Ok(Some(square))
}

/// The permutations in the lanes, and buffers for fetching their values.
pub struct PermutationLanes {
    /// For each location, the sample that each permutation puts there.
    sample_at: Vec<Lanes<u16>>,
    /// The same for the second location of each pair that is being fetched.
    seconds: Vec<Lanes<u16>>,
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
        matches!(self.matrix, Matrix::RoundedSquare(_))
    }

    fn bytes_of_lanes(&self) -> f64 {
        (self.samples * size_of::<Lanes<u16>>()) as f64
    }

    fn new_lanes(&self) -> PermutationLanes {
        PermutationLanes { sample_at: vec![Lanes([0; LANES]); self.samples], seconds: Vec::new(), rounded: Vec::new() }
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
        let PermutationLanes { sample_at, seconds, rounded } = lanes;
        let Some(&[first, _]) = pairs.first() else { return };
        let firsts = &sample_at[usize::from(first)];
        seconds.clear();
        seconds.extend(pairs.iter().map(|&[_, second]| sample_at[usize::from(second)]));
        match &self.matrix {
            Matrix::Square(square) => fetch_by_rows(square, self.samples, firsts, seconds, values),
            Matrix::RoundedSquare(square) => {
                rounded.resize(rounded.len().max(pairs.len()), Lanes([0; LANES]));
                fetch_by_rows(square, self.samples, firsts, seconds, rounded);
                widen(rounded, values);
            }
            Matrix::Triangle(triangle) => {
                for (values, seconds) in values.iter_mut().zip(seconds) {
                    let value = |lane: usize| triangle.get(firsts.0[lane].into(), seconds.0[lane].into());
                    values.0 = std::array::from_fn(|lane| self.scaled.shrink(value(lane)));
                }
            }
        }
    }
}

/// Lane by lane, since each has all its values in one row. The next lane's are prefetched meanwhile.
#[inline(never)]
fn fetch_by_rows<T: Copy>(
    square: &[T],
    samples: usize,
    firsts: &Lanes<u16>,
    seconds: &[Lanes<u16>],
    values: &mut [Lanes<T>],
) {
    let row_of = |lane: usize| &square[usize::from(firsts.0[lane]) * samples..][..samples];
    for lane in 0..LANES {
        let next_lane = (lane + 1).min(LANES - 1);
        let row = row_of(lane);
        let next_row = row_of(next_lane);
        for (values, seconds) in values.iter_mut().zip(seconds) {
            prefetch_index(next_row, seconds.0[next_lane].into());
            values.0[lane] = row[usize::from(seconds.0[lane])];
        }
    }
}

#[apply(vectorised!)]
fn widen(rounded: &[Lanes<i32>], values: &mut [Lanes<f64>]) {
    for (values, rounded) in values.iter_mut().map(whole_row).zip(rounded) {
        values.0 = rounded.0.map(|whole| if whole == ROUNDED_NAN { f64::NAN } else { f64::from(whole) / ROUNDED_ONE });
    }
}
