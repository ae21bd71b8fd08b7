//! The inner loops, each over many permutations at once: one in each SIMD lane.
//!
//! Terms are whole numbers, so their sums are exact, and the same on every processor.

use super::rounding::{ROUNDER, nearest_whole, to_float};
use super::scaled::{Layer, REMAINDER_UNIT};
use super::tile::Tile;
use crate::runtime::simd::{LANES, Lanes, apply, vectorised, whole_row};
use prefetch_index::prefetch_index;

/// Its multiples, less their whole part, spread evenly from 0 to 1.
const GOLDEN_STEP: u32 = 0x9e37_79b9;

/// Each value times its pair's weight and the `unit`, and 0 for NaN.
#[apply(vectorised!)]
pub(super) fn wide_terms(values: &[Lanes<f64>], weights: &[f64], unit: f64, layer: Layer, terms: &mut [Lanes<i64>]) {
    for ((terms, values), weight) in terms.iter_mut().map(whole_row).zip(values).zip(weights) {
        let weight = weight * unit;
        for (term, &value) in terms.0.iter_mut().zip(&values.0) {
            let exact = value * weight;
            let amount = match layer {
                Layer::Values => exact,
                Layer::Remainders => (exact - ((exact + ROUNDER) - ROUNDER)) * REMAINDER_UNIT,
                Layer::Weights => weight,
            };
            *term = if value.is_nan() { 0 } else { nearest_whole(amount) };
        }
    }
}

/// The same in 32 bits, which have no remainders. Each term errs by less than 1.
#[apply(vectorised!)]
pub(super) fn narrow_terms(
    values: &[Lanes<f64>],
    weights: &[f64],
    unit: f64,
    layer: Layer,
    first: u32,
    terms: &mut [Lanes<i32>],
) {
    for (((terms, values), weight), member) in terms.iter_mut().map(whole_row).zip(values).zip(weights).zip(first..) {
        let weight = weight * unit;
        // Without dither, pairs of one weight and one value would all be rounded the same way.
        let dither = f64::from(member.wrapping_mul(GOLDEN_STEP) as i32) / 2f64.powi(32);
        for (term, &value) in terms.0.iter_mut().zip(&values.0) {
            let exact = if layer == Layer::Weights { weight } else { value * weight };
            *term = if value.is_nan() { 0 } else { nearest_whole(exact + dither) as i32 };
        }
    }
}

#[inline(always)]
fn prefetch(steps: &Lanes<i64>) {
    const IN_A_CACHE_LINE: usize = 8;
    (0..LANES / IN_A_CACHE_LINE).for_each(|line| prefetch_index(steps.0.as_slice(), line * IN_A_CACHE_LINE));
}

/// Multiplies the tile's sparse matrix by its terms, and adds that to the steps.
#[apply(vectorised!)]
pub(super) fn gather_wide(tile: &Tile, terms: &[Lanes<i64>], steps: &mut [Lanes<i64>]) {
    for (row, later) in tile.rows().zip(tile.positions_ahead()) {
        prefetch(&steps[later]);
        let mut sums = [0_i64; LANES];
        for &member in row.starting {
            let terms = &terms[usize::from(member)].0;
            sums = std::array::from_fn(|lane| sums[lane].wrapping_add(terms[lane]));
        }
        for &member in row.ending {
            let terms = &terms[usize::from(member)].0;
            sums = std::array::from_fn(|lane| sums[lane].wrapping_sub(terms[lane]));
        }
        for (step, sum) in steps[row.position].0.iter_mut().zip(sums) {
            *step = step.wrapping_add(sum);
        }
    }
}

/// The same for terms that count in multiples of `factor`.
#[apply(vectorised!)]
pub(super) fn gather_narrow(tile: &Tile, terms: &[Lanes<i32>], factor: i32, steps: &mut [Lanes<i64>]) {
    for (row, later) in tile.rows().zip(tile.positions_ahead()) {
        prefetch(&steps[later]);
        let mut sums = [0_i32; LANES];
        for &member in row.starting {
            let terms = &terms[usize::from(member)].0;
            sums = std::array::from_fn(|lane| sums[lane] + terms[lane]);
        }
        for &member in row.ending {
            let terms = &terms[usize::from(member)].0;
            sums = std::array::from_fn(|lane| sums[lane] - terms[lane]);
        }
        for (step, sum) in steps[row.position].0.iter_mut().zip(whole_row(&Lanes(sums)).0) {
            *step = step.wrapping_add(i64::from(sum) * i64::from(factor));
        }
    }
}

/// Adds the prefix sums of the steps, times `scale`, to the cells in `order`, and clears the steps.
#[apply(vectorised!)]
pub(super) fn add_prefix_sums(steps: &mut [Lanes<i64>], order: &[u32], scale: f64, totals: &mut [Lanes<f64>]) {
    let mut running = [0_i64; LANES];
    for (step, &cell) in steps.iter_mut().zip(order) {
        let totals = &mut totals[cell as usize].0;
        for lane in 0..LANES {
            running[lane] = running[lane].wrapping_add(step.0[lane]);
            totals[lane] += to_float(running[lane]) * scale;
        }
        *step = Lanes([0; LANES]);
    }
    steps[order.len()] = Lanes([0; LANES]);
}
