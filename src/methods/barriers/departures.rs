//! The pairs' departures from the trend, smoothed, and what it takes to make null data like them.

use super::fit::Fit;
use super::noise::{MOST_AXES, Noise};
use super::patterns::{Split, flattened, less_strongest_split, less_trend, orthonormal};
use super::places::Places;
use super::plane::Plane;
use super::squares::{for_each_term, square};
use super::terms::{TERM_COUNT, terms};
use super::trend::{REFITS, Trend};
use super::wall::{TERMS_OF_A_WALL, Wall};
use crate::data::study::pair_values::PairValues;
use crate::geometry::habitat::Habitat;
use crate::maths::algebra::{scaled_columns, update};
use crate::maths::pairs::pair_count;
use crate::runtime::error::{Error, Result};
use crate::runtime::job::Job;
use crate::runtime::simd::LANES;
use faer::{Col, Mat};

/// The fit holds so many square matrices at once, with that of one term, and more while it imputes missing pairs.
const SQUARES: usize = 4;
const SQUARES_TO_IMPUTE: usize = 2;

pub struct Model<'a> {
    pub plane: &'a Plane,
    pub habitat: Option<&'a Habitat>,
    /// These barriers are fitted with the trend.
    pub walls: &'a [Wall],
    /// How far the trend's shape may be wrong, as a share of the spatial structure.
    pub noise_floor: f64,
}

pub struct Departures {
    /// NaN for pairs without a value, and within a site.
    pub observed: PairValues,
    /// The same, had the strongest split of the samples into two sides been part of the trend.
    pub without_split: PairValues,
    /// What a value of 1 in the matrices below stands for.
    pub(super) unit: f64,
    pub(super) sites: Vec<usize>,
    pub(super) site_count: usize,
    /// The whitened residuals between sites, from which null data are made.
    pub(super) whitened: Mat<f32>,
    /// Axes x axes: those residuals along the axes.
    pub(super) pattern: Mat<f32>,
    /// Samples x axes, of unit length.
    pub(super) axes: Mat<f32>,
    /// The noise that the floor adds between two axes is the product of these.
    pub(super) floors: Vec<f32>,
    /// Orthonormal columns that span the trend's terms, each as axes x axes.
    pub(super) trend: Mat<f32>,
    /// Axes x samples: the axes, scaled to turn whitened residuals into smooth departures.
    pub(super) loadings: Mat<f32>,
}

impl Departures {
    pub fn new(job: &Job, values: &PairValues, places: &Places, model: &Model) -> Result<Self> {
        let (departures, fit) = Self::with_fit(job, values, places, model)?;
        if fit.is_none() {
            warn_of_flat_map(job);
        }
        Ok(departures)
    }

    /// There is no fit if the trend leaves nothing. The caller claims the memory of one that it keeps.
    pub(super) fn with_fit(
        job: &Job,
        values: &PairValues,
        places: &Places,
        model: &Model,
    ) -> Result<(Self, Option<Fit>)> {
        let samples = places.samples();
        let term_count = TERM_COUNT + TERMS_OF_A_WALL * model.walls.len();
        let working = bytes_to_fit(values, term_count);
        let purpose = format!("the trend of {samples} samples");
        job.afford(working + ((term_count + 2) * pair_count(samples) * size_of::<f64>()) as f64, &purpose)?;
        job.claim(working, &purpose)?;
        job.begin("measuring the habitat", 0);
        let before_terms = job.memory_left();
        let mut all_terms = Vec::new();
        for wall in model.walls {
            all_terms.extend(wall.terms(job)?);
        }
        all_terms.extend(terms(job, places, model.plane, model.habitat)?);
        let bytes_of_terms = before_terms - job.memory_left();

        job.begin("fitting the trend with distance", (REFITS + 3) * (term_count + 1));
        let trend = Trend::fit(job, values, all_terms)?.filter(|trend| !trend.noise.variances.is_empty());
        let mut departures = Self::none(job, values, places)?;
        let fit = trend.map(|trend| departures.take_from(job, trend, places, model.noise_floor)).transpose()?;
        job.release(working + bytes_of_terms);
        job.claim((samples * samples * size_of::<f32>()) as f64, &purpose)?;
        Ok((departures, fit))
    }

    pub(super) fn bytes(&self) -> f64 {
        (size_of_val(self.observed.as_slice()) * 2 + self.sites.len().pow(2) * size_of::<f32>()) as f64
    }

    fn none(job: &Job, values: &PairValues, places: &Places) -> Result<Self> {
        let samples = places.samples();
        let zeros = || -> Result<PairValues> {
            let is_mapped = |a: usize, b: usize| !places.share_site(a, b) && !values.get(a, b).is_nan();
            let mut zeros = PairValues::missing(job, samples)?;
            zeros.update(job, |a, b, missing| if is_mapped(a, b) { 0.0 } else { missing })?;
            Ok(zeros)
        };
        Ok(Self {
            observed: zeros()?,
            without_split: zeros()?,
            unit: 1.0,
            sites: places.sites.clone(),
            site_count: places.site_count,
            whitened: Mat::zeros(samples, samples),
            pattern: Mat::zeros(0, 0),
            axes: Mat::zeros(samples, 0),
            floors: Vec::new(),
            trend: Mat::zeros(0, 0),
            loadings: Mat::zeros(0, samples),
        })
    }

    fn take_from(&mut self, job: &Job, trend: Trend, places: &Places, noise_floor: f64) -> Result<Fit> {
        let Trend { unit, residuals: mut whitened, noise, terms, weights } = trend;
        noise.whiten(job, &mut whitened)?;
        // A site's own drift, or its families, say nothing of what lies between sites.
        let between_sites = |a: usize, b: usize, entry: f64| if places.share_site(a, b) { 0.0 } else { entry };
        update(&mut whitened, between_sites);

        let along_axes = |s: usize| {
            let pattern = noise.pattern_between_sites(job, square(&terms[s]), &places.sites)?;
            job.advance(1)?;
            Ok(flattened(&pattern))
        };
        let mut explained = Col::<f64>::zeros(noise.variances.len().pow(2));
        let trend = {
            let patterns = for_each_term(job, &terms, along_axes)?;
            patterns.iter().zip(weights).for_each(|(pattern, weight)| explained += pattern * weight);
            orthonormal(&patterns, noise.variances.len())?
        };
        drop(terms);

        let loadings = loadings(&noise);
        let pattern = noise.axes.transpose() * (&whitened * &noise.axes);
        let departures_of = |pattern: &Mat<f64>, pairs: &mut PairValues| {
            let smooth = &loadings * pattern * loadings.transpose();
            pairs.update(job, |a, b, zero| zero + unit * (smooth[(b, a)] - (smooth[(a, a)] + smooth[(b, b)]) / 2.0))
        };
        departures_of(&less_trend(&pattern, &trend), &mut self.observed)?;
        let without_split = less_strongest_split(job, &pattern, &trend, |sides| within_sites(&noise, places, sides))?;
        departures_of(&without_split, &mut self.without_split)?;

        // Left whole, a barrier would be taken for noise of its own size, and could hide behind it.
        let split = Split::strongest(&pattern)?;
        let sides = &noise.axes * split.sides;
        update(&mut whitened, |a, b, entry| between_sites(a, b, entry + split.lead * sides[a] * sides[b]));

        let floor_of = |share: &f64| (noise_floor * noise.nugget * share).sqrt() as f32;
        self.unit = unit;
        self.whitened = in_single_precision(&whitened);
        self.pattern = in_single_precision(&(noise.axes.transpose() * (&whitened * &noise.axes)));
        self.axes = in_single_precision(&noise.axes);
        self.floors = noise.spatial_shares().iter().map(floor_of).collect();
        self.trend = in_single_precision(&trend);
        self.loadings = in_single_precision(&loadings).transpose().to_owned();
        Ok(Fit::new(noise, places, explained + flattened(&pattern), trend))
    }
}

pub(super) fn warn_of_flat_map(job: &Job) {
    job.warn(
        "distance and the samples' own effects explain every value, so the map is flat",
        "Check that the metric was measured, and that each sample is in several pairs.",
    );
}

/// Returns the memory that the fit needs beyond the terms themselves.
fn bytes_to_fit(values: &PairValues, terms: usize) -> f64 {
    let samples = values.samples();
    let axes = MOST_AXES.min(samples);
    let squares = SQUARES + if values.count_present() < pair_count(samples) { SQUARES_TO_IMPUTE } else { 0 };
    // Each term has a sketch or a pattern, and each thread some of that size to work with.
    let sketches = terms + 1 + 6 * rayon::current_num_threads().min(TERM_COUNT);
    ((squares * samples * samples + sketches * axes * (samples + axes)) * size_of::<f64>()) as f64
}

/// Refuses a test before its work if the fit, or the null maps of so many cells, would not fit the memory.
pub fn require_room(job: &Job, values: &PairValues, cells: usize, null_maps: usize) -> Result<()> {
    let samples = values.samples();
    let of_pairs = |bytes: usize| (bytes * pair_count(samples)) as f64;
    let to_fit = bytes_to_fit(values, TERM_COUNT) + of_pairs((TERM_COUNT + 2) * size_of::<f64>());
    // While one block of null data is mapped, the departures and the noise take five numbers for each pair.
    let of_null_data = of_pairs(LANES * size_of::<f32>() + 5 * size_of::<f64>());
    let to_test = of_null_data + cells as f64 * null_maps as f64 * size_of::<f32>() as f64;
    let remedy =
        "Pool the samples, as by pool => 250<sql> in mapi_run</sql>, or have a superuser raise mapi.max_memory.";
    job.afford(to_fit, &format!("the trend of {samples} samples"))
        .map_err(|error| Error { hint: remedy.into(), ..error })?;
    if null_maps > 0 { job.afford(to_test, &format!("{null_maps} permuted maps")) } else { Ok(()) }
}

/// Axes x axes: what the pairs within sites add to the split that has these sides.
fn within_sites(noise: &Noise, places: &Places, sides: &Col<f64>) -> Mat<f64> {
    let side_of_sample = &noise.axes * sides;
    let mut sums = Mat::<f64>::zeros(places.site_count, sides.nrows());
    for (sample, &site) in places.sites.iter().enumerate() {
        let mut sum = sums.row_mut(site);
        sum += noise.axes.row(sample) * side_of_sample[sample];
    }
    sums.transpose() * &sums
}

/// Undoing the whitening would scale an axis by the root of its whole variance. The root of its spatial
/// variance alone leaves out most of what single samples add. The broadest axis keeps its size.
fn loadings(noise: &Noise) -> Mat<f64> {
    let broadest_share = noise.spatial_shares()[0];
    let factor = |variance: &f64| (variance / noise.nugget / broadest_share).sqrt();
    scaled_columns(&noise.axes, &noise.variances.iter().map(factor).collect::<Vec<_>>())
}

fn in_single_precision(matrix: &Mat<f64>) -> Mat<f32> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |row, column| matrix[(row, column)] as f32)
}
