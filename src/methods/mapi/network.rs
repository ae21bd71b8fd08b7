//! Which pairs of locations have a shape, and what each weighs.

use crate::data::study::Study;
use crate::data::study::findings::{Finding, Findings};
use crate::geometry::shape::{Shape, Shaper};
use crate::geometry::{LARGEST_LENGTH, count_places};
use crate::maths::pairs::pair_count;
use crate::maths::statistics::quantile_unsorted;
use crate::runtime::error::{Kind, Result, require, require_non_negative, rounded};
use crate::runtime::job::Job;
use rayon::prelude::*;

const MOST_SEGMENTS: i32 = 1000;
/// Lengths below this count as zero, which keeps every weight and sum finite.
const SMALLEST_LENGTH: f64 = 1e-30;

#[derive(Clone, Copy, Debug)]
pub struct NetworkOptions {
    pub eccentricity: f64,
    pub error_radius: f64,
    pub min_distance: f64,
    pub max_distance: f64,
    pub segments: i32,
    pub ignore_weights: bool,
}

impl Default for NetworkOptions {
    fn default() -> Self {
        Self {
            eccentricity: 0.975,
            error_radius: 10.0,
            min_distance: 0.0,
            max_distance: f64::INFINITY,
            segments: 8,
            ignore_weights: false,
        }
    }
}

impl NetworkOptions {
    pub fn checked(self) -> Result<Self> {
        let Self { eccentricity, segments, max_distance, .. } = self;
        require((1e-6..1.0).contains(&eccentricity), "eccentricity", eccentricity, "at least 0.000001 and below 1")?;
        require_non_negative("error_radius", self.error_radius)?;
        require(self.error_radius <= LARGEST_LENGTH, "error_radius", self.error_radius, "at most 1e30")?;
        require_non_negative("min_distance", self.min_distance)?;
        require(max_distance >= self.min_distance, "max_distance", max_distance, "at least min_distance")?;
        require((1..=MOST_SEGMENTS).contains(&segments), "segments", segments, &format!("from 1 to {MOST_SEGMENTS}"))?;
        Ok(self)
    }
}

pub struct Network {
    pub shaper: Shaper,
    pub options: NetworkOptions,
    radii: Vec<f64>,
}

impl Network {
    pub fn new(study: &Study, options: NetworkOptions) -> Self {
        let radii: Vec<f64> =
            study.samples.iter().map(|sample| sample.error_radius.unwrap_or(options.error_radius)).collect();
        let shaper = Shaper::new(study.ruler(), radii.clone(), options.eccentricity, options.segments as usize);
        Self { shaper, options, radii }
    }

    /// Returns the network without its pairs that are longer than this.
    pub fn up_to(&self, longest: f64) -> Self {
        let options = NetworkOptions { max_distance: self.options.max_distance.min(longest), ..self.options };
        Self { shaper: self.shaper.clone(), options, radii: self.radii.clone() }
    }

    /// Adds the faults of pairs to `findings`, and counts the pairs that can be mapped.
    pub fn check(&self, job: &Job, study: &Study, findings: &mut Findings) -> Result<usize> {
        self.check_radii(study, findings);
        job.begin("checking pairs", pair_count(study.samples.len()));
        let check_row = |a: usize| {
            let mut found = Findings::default();
            let mut usable = 0;
            for (b, value) in study.values.row(a).iter().enumerate() {
                let distance = self.shaper.ruler.distance(a, b);
                if !self.in_range(distance) {
                    continue;
                }
                if distance.max(self.radii[a]).max(self.radii[b]) < SMALLEST_LENGTH {
                    found.add(Finding::CoincidentWithoutRadius, || study.pair_name(a, b));
                } else if value.is_nan() {
                    continue;
                } else if self.shaper.can_draw(a, b, distance) {
                    usable += 1;
                } else {
                    found.add(Finding::AntipodalPairs, || study.pair_name(a, b));
                }
            }
            job.advance(a)?;
            Ok((found, usable))
        };
        let rows: Vec<(Findings, usize)> =
            (0..study.samples.len()).into_par_iter().map(check_row).collect::<Result<_>>()?;
        let mut all_usable = 0;
        for (found, usable) in rows {
            findings.merge(found);
            all_usable += usable;
        }
        Ok(all_usable)
    }

    /// Beyond the distance between neighbours, the radius blurs what the sampling could resolve.
    fn check_radii(&self, study: &Study, findings: &mut Findings) {
        let ruler = &self.shaper.ruler;
        let samples = 0..study.samples.len();
        let farthest_from =
            |a: usize| samples.clone().max_by(|&b, &c| ruler.distance(a, b).total_cmp(&ruler.distance(a, c)));
        let Some(one_end) = farthest_from(0) else { return };
        let length = farthest_from(one_end).map_or(0.0, |other_end| ruler.distance(one_end, other_end));
        let places = count_places(study.samples.iter().map(|sample| sample.point));
        // As many places would lie this far apart if they filled a square whose diagonal is the study's length.
        let square_spacing = length / (2.0 * places as f64).sqrt();
        let radius = quantile_unsorted(&mut self.radii.clone(), 0.5);
        if square_spacing > 0.0 && radius > square_spacing {
            findings
                .add(Finding::LargeErrorRadius, || format!("{radius} against about {}", rounded(square_spacing, 2)));
        }
    }

    /// Raises the faults of pairs, and counts those that can be mapped.
    pub fn require_pairs(&self, job: &Job, study: &Study) -> Result<usize> {
        let mut findings = Findings::default();
        let usable = self.check(job, study, &mut findings)?;
        findings.raise(job)?;
        if usable > 0 {
            return Ok(usable);
        }
        let NetworkOptions { min_distance, max_distance, .. } = self.options;
        if min_distance == 0.0 && max_distance.is_infinite() {
            return Kind::BadData.fail(
                "no usable pair: every shape would fill a hemisphere",
                "Use a smaller error_radius, or a larger eccentricity.",
            );
        }
        Kind::BadData.fail(
            format!("no usable pair: none with a shape lies between min_distance {min_distance} and max_distance {max_distance}"),
            "Widen the range; distances are in the units of the coordinates, or metres for longitude and latitude.",
        )
    }

    fn in_range(&self, distance: f64) -> bool {
        (self.options.min_distance..=self.options.max_distance).contains(&distance)
    }

    /// Whether these two locations have a shape, whatever samples stand there.
    pub fn links(&self, a: usize, b: usize) -> bool {
        let distance = self.shaper.ruler.distance(a, b);
        self.in_range(distance) && self.shaper.can_draw(a, b, distance)
    }

    pub fn has_weights(&self) -> bool {
        !self.options.ignore_weights
    }

    pub fn weight(&self, a: usize, b: usize, scratch: &mut Shape) -> f64 {
        if self.options.ignore_weights { 1.0 } else { self.shaper.area(a, b, scratch).recip() }
    }

    /// Draws the pair in `shape` and returns its weight.
    pub fn draw(&self, a: usize, b: usize, shape: &mut Shape) -> f64 {
        self.shaper.draw(a, b, shape);
        if self.options.ignore_weights { 1.0 } else { self.shaper.area_of_drawn(a, b, shape).recip() }
    }
}
