//! Null data: like the observed departures in size and spatial correlation, but without a barrier.
//!
//! Whitened, the residuals of different pairs are uncorrelated. Giving each site a random sign, and each
//! pair the product of its two, is then a wild bootstrap (Wu 1986, Ann. Stat. 14:1261). Unlike a
//! permutation it leaves every residual's size in its place, so relatives, which live close together, and
//! samples with few loci raise the null maps' noise where they raise the observed one's.

use super::NullMaps;
use super::departures::Departures;
use super::patterns::less_trend;
use crate::maths::pairs::{pair_count, pair_index};
use crate::maths::permutation::{batches, signs};
use crate::maths::statistics::maximum;
use crate::methods::mapi::Pair;
use crate::methods::mapi::kernel::NullValues;
use crate::methods::mapi::scaled::Scaled;
use crate::runtime::error::Result;
use crate::runtime::huge_pages::with_huge_pages;
use crate::runtime::job::Job;
use crate::runtime::simd::{LANES, Lanes};
use crate::runtime::simd::{apply, vectorised, whole_row};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use prefetch_index::prefetch_index;
use std::f32::consts::SQRT_2;
use std::ops::Range;

/// The pairs of 24 samples are worked out in one product of matrices.
const SAMPLES_AT_ONCE: usize = 24;
const SAMPLES_BETWEEN_CHECKS: usize = 512;

impl Departures {
    pub fn nulls(&self, null_maps: NullMaps) -> Flipped<'_> {
        let longest = maximum(self.loadings.col_iter().map(|of_sample| f64::from(of_sample.squared_norm_l2())));
        let largest_floor = 2.0 * self.floors.iter().map(|floor| floor * floor).sum::<f32>();
        let bound = 2.0 * longest * f64::from(self.whitened.norm_l2() + largest_floor);
        Flipped { departures: self, null_maps, scaled: Scaled::around_zero(bound * self.unit) }
    }

    /// Axes x axes: the whitened residuals under one set of signs, with the floor and without the trend.
    fn flipped_pattern(&self, seed: i64, number: usize) -> Mat<f32> {
        let (samples, axes) = self.axes.shape();
        let signs = signs(seed, number, self.site_count + pair_count(axes + 1));
        let (site_signs, floor_signs) = signs.split_at(self.site_count);
        // Only the pairs between the two signs change, and they are half of all.
        let (plus, minus): (Vec<usize>, Vec<usize>) =
            (0..samples).partition(|&sample| site_signs[self.sites[sample]] > 0.0);
        let between = rows_of(&self.whitened, &plus, minus.iter().copied());
        let flipped =
            rows_of(&self.axes, &plus, 0..axes).transpose() * (between * rows_of(&self.axes, &minus, 0..axes));
        let entry = |k: usize, l: usize| {
            // As in any symmetric noise, the diagonal has twice the variance.
            let floor = self.floors[k] * self.floors[l] * if k == l { SQRT_2 } else { 1.0 };
            let residual = self.pattern[(k, l)] - 2.0 * (flipped[(k, l)] + flipped[(l, k)]);
            residual + floor * floor_signs[pair_count(k.max(l) + 1) + k.min(l)]
        };
        less_trend(&Mat::from_fn(axes, axes, entry), &self.trend)
    }
}

/// Some rows of some columns.
fn rows_of(matrix: &Mat<f32>, rows: &[usize], columns: impl ExactSizeIterator<Item = usize>) -> Mat<f32> {
    let mut part = Mat::zeros(rows.len(), columns.len());
    for (at, column) in columns.enumerate() {
        let entries = matrix.col_as_slice(column);
        part.col_as_slice_mut(at).iter_mut().zip(rows).for_each(|(entry, &row)| *entry = entries[row]);
    }
    part
}

/// The null data in the lanes.
pub struct FlippedLanes {
    /// In the order of `PairValues`, and 0 for a pair that is not mapped.
    departures: Vec<Lanes<f32>>,
    largest: f32,
}

pub struct Flipped<'a> {
    departures: &'a Departures,
    null_maps: NullMaps,
    scaled: Scaled,
}

impl Flipped<'_> {
    /// Each lane's pattern times each sample's column of `loadings`: by sample, then lane, then axis.
    fn patterns_times_loadings(&self, job: &Job, numbers: Range<usize>) -> Result<Vec<f32>> {
        let loadings = &self.departures.loadings;
        let (axes, samples) = loadings.shape();
        let mut patterns = Mat::<f32>::zeros(axes * LANES, axes);
        for (lane, number) in numbers.enumerate() {
            job.check()?;
            patterns
                .subrows_mut(lane * axes, axes)
                .copy_from(self.departures.flipped_pattern(self.null_maps.seed, number));
        }
        let mut entries = vec![0.0; axes * LANES * samples];
        let mut by_sample = MatMut::from_column_major_slice_mut(&mut entries, axes * LANES, samples);
        for some in batches(samples, SAMPLES_BETWEEN_CHECKS) {
            job.check()?;
            let product = by_sample.as_mut().subcols_mut(some.start, some.len());
            matmul(product, Accum::Replace, &patterns, loadings.subcols(some.start, some.len()), 1.0, Par::Seq);
        }
        Ok(entries)
    }
}

impl NullValues for Flipped<'_> {
    type Sets = FlippedLanes;

    fn count(&self) -> usize {
        self.null_maps.count
    }

    fn scaled(&self) -> &Scaled {
        &self.scaled
    }

    fn allows_narrow_terms(&self) -> bool {
        true
    }

    fn bytes_of_lanes(&self) -> f64 {
        let (samples, axes) = self.departures.axes.shape();
        let in_lanes = pair_count(samples) + samples * (axes + SAMPLES_AT_ONCE + 1) + axes * axes;
        let of_one_pattern = samples * samples / 2;
        ((in_lanes * LANES + of_one_pattern) * size_of::<f32>()) as f64
    }

    fn new_lanes(&self) -> Self::Sets {
        FlippedLanes { departures: with_huge_pages(pair_count(self.departures.sites.len())), largest: 0.0 }
    }

    fn fill(&self, job: &Job, numbers: Range<usize>, lanes: &mut Self::Sets) -> Result<()> {
        let observed = &self.departures.observed;
        let loadings = &self.departures.loadings;
        let (axes, samples) = loadings.shape();
        let entries = self.patterns_times_loadings(job, numbers)?;
        // A column for each lane of each sample, so that one product gives the lanes side by side.
        let halves = MatRef::from_column_major_slice(&entries, axes, LANES * samples);
        let own_of =
            |a: usize| std::array::from_fn(|lane| halves.col(a * LANES + lane).transpose() * loadings.col(a) / 2.0);
        let own: Vec<[f32; LANES]> = (0..samples).map(own_of).collect();

        lanes.largest = 0.0;
        job.lengthen(&mut lanes.departures, pair_count(samples), Lanes([0.0; LANES]))?;
        let mut products = Mat::<f32>::zeros(SAMPLES_AT_ONCE * LANES, samples);
        for earlier in batches(samples, SAMPLES_AT_ONCE) {
            job.check()?;
            let later = earlier.start + 1..samples;
            let product = products.submatrix_mut(0, 0, earlier.len() * LANES, later.len());
            let of_earlier = halves.subcols(earlier.start * LANES, earlier.len() * LANES).transpose();
            matmul(product, Accum::Replace, of_earlier, loadings.subcols(later.start, later.len()), 1.0, Par::Seq);
            for (column, a) in later.enumerate() {
                let partners = earlier.start..earlier.end.min(a);
                let largest = write_departures(
                    &observed.row(a)[partners.clone()],
                    products.col_as_slice(column).as_chunks().0,
                    &own[a],
                    &own[partners.clone()],
                    &mut lanes.departures[pair_count(a)..][partners],
                );
                lanes.largest = lanes.largest.max(largest);
            }
        }
        Ok(())
    }

    fn largest(&self, lanes: &FlippedLanes) -> f64 {
        self.scaled.shrink(f64::from(lanes.largest) * self.departures.unit)
    }

    fn fetch(&self, lanes: &mut FlippedLanes, pairs: &[Pair], values: &mut [Lanes<f64>]) {
        fetch_scaled(&lanes.departures, pairs, self.scaled.shrink(self.departures.unit), values);
    }
}

/// Those of a sample with some partners, less what each has of its own. Returns the largest size among them.
#[apply(vectorised!)]
fn write_departures(
    observed: &[f64],
    smooth: &[[f32; LANES]],
    own: &[f32; LANES],
    of_partners: &[[f32; LANES]],
    departures: &mut [Lanes<f32>],
) -> f32 {
    // The bits of a float without its sign sort as its size does.
    let mut largest = [0_u32; LANES];
    let departures = departures.iter_mut().map(whole_row);
    for (((value, smooth), of_partner), departures) in observed.iter().zip(smooth).zip(of_partners).zip(departures) {
        if !value.is_nan() {
            departures.0 = std::array::from_fn(|lane| smooth[lane] - own[lane] - of_partner[lane]);
            largest = std::array::from_fn(|lane| largest[lane].max(departures.0[lane].abs().to_bits()));
        }
    }
    f32::from_bits(largest.into_iter().fold(0, u32::max))
}

#[apply(vectorised!)]
fn fetch_scaled(departures: &[Lanes<f32>], pairs: &[Pair], scale: f64, values: &mut [Lanes<f64>]) {
    let of_pair = |&[a, b]: &Pair| &departures[pair_index(a.into(), b.into()) as usize].0;
    for lanes in pairs[..values.len()].iter().map(of_pair) {
        prefetch_index(lanes, 0);
        prefetch_index(lanes, LANES - 1);
    }
    for (values, lanes) in values.iter_mut().zip(pairs.iter().map(of_pair)) {
        values.0 = std::array::from_fn(|lane| f64::from(lanes[lane]) * scale);
    }
}
