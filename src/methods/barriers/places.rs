//! The scale of a study, and which of its samples stand together.

use crate::geometry::ruler::Ruler;
use crate::maths::statistics::quantile_unsorted;
use crate::runtime::error::{Kind, Result, rounded};
use crate::runtime::job::Job;
use std::collections::HashMap;

/// A factorisation of this size takes about a second, and cannot be cancelled.
pub const MOST_SAMPLES: usize = 5000;
/// The study's extent is measured on an even selection of at most 1,000 samples.
const MOST_SAMPLES_MEASURED: usize = 1000;
/// Fewer sites have too few patterns of signs to give a p-value of 0.05.
const FEWEST_SITES: usize = 6;
/// With fewer, the trend can follow almost any barrier.
const ADVISABLE_SITES: usize = 15;
/// Both are shares of the even spacing.
const SITE_RADIUS: f64 = 0.3;
const ERROR_RADIUS: f64 = 0.1;

pub struct Places<'a> {
    pub ruler: &'a Ruler,
    pub extent: f64,
    /// Samples this near the sample at the centre of a site belong to it.
    pub site_radius: f64,
    /// For each sample, its site, numbered from 0 in order of first sample.
    pub sites: Vec<usize>,
    pub site_count: usize,
}

impl<'a> Places<'a> {
    pub fn new(job: &Job, ruler: &'a Ruler, extent: f64) -> Result<Self> {
        let samples = ruler.locations();
        if samples > MOST_SAMPLES {
            return Kind::Limit.fail(
                format!("{samples} samples are more than the {MOST_SAMPLES} that the model of distance takes"),
                "Pool them, as by pool => 250<sql> in mapi_run</sql>, or analyse a subset.",
            );
        }
        let site_radius = SITE_RADIUS * even_spacing(extent, samples);
        let sites = sites(job, ruler, site_radius)?;
        let site_count = sites.iter().max().map_or(0, |last| last + 1);
        let rounded_radius = rounded(site_radius, 3);
        let what_a_site_is = format!("A site has a radius of {rounded_radius}; analyse distant regions one at a time.");
        if site_count < FEWEST_SITES {
            return Kind::BadData.fail(
                format!("the samples stand at {site_count} sites, too few to tell a barrier from distance"),
                format!(
                    "It takes {FEWEST_SITES}, and better {ADVISABLE_SITES}; mapi_analyse maps any. {what_a_site_is}"
                ),
            );
        }
        if site_count < ADVISABLE_SITES {
            job.warn(
                format!("the samples stand at only {site_count} sites, so a barrier can easily pass for distance"),
                format!("Do not read the lack of a barrier as evidence that there is none. {what_a_site_is}"),
            );
        }
        Ok(Self { ruler, extent, site_radius, sites, site_count })
    }

    pub fn samples(&self) -> usize {
        self.sites.len()
    }

    pub fn spacing_of_sites(&self) -> f64 {
        even_spacing(self.extent, self.site_count)
    }

    pub fn share_site(&self, a: usize, b: usize) -> bool {
        self.sites[a] == self.sites[b]
    }
}

/// The most crowded samples become the centres of sites, and each sample joins the nearest centre. So the
/// grouping does not depend on the samples' order.
fn sites(job: &Job, ruler: &Ruler, radius: f64) -> Result<Vec<usize>> {
    let samples = 0..ruler.locations();
    let are_near = |a: usize, b: usize| ruler.distance(a, b) <= radius;
    let crowd_at = |a: usize| job.check().map(|()| samples.clone().filter(|&b| are_near(a, b)).count());
    let crowds: Vec<usize> = samples.clone().map(crowd_at).collect::<Result<_>>()?;
    let mut candidates: Vec<usize> = samples.clone().collect();
    candidates.sort_by(|&a, &b| {
        let first = ruler.points[a];
        let second = ruler.points[b];
        crowds[b].cmp(&crowds[a]).then(first.x.total_cmp(&second.x)).then(first.y.total_cmp(&second.y))
    });
    let mut centres: Vec<usize> = Vec::new();
    for candidate in candidates {
        job.check()?;
        if !centres.iter().any(|&centre| are_near(centre, candidate)) {
            centres.push(candidate);
        }
    }

    let mut number_of_centre = HashMap::new();
    let mut sites = Vec::new();
    for sample in samples {
        job.check()?;
        let nearest = centres.iter().min_by(|&&a, &&b| ruler.distance(a, sample).total_cmp(&ruler.distance(b, sample)));
        let next_number = number_of_centre.len();
        sites.push(*number_of_centre.entry(nearest).or_insert(next_number));
    }
    Ok(sites)
}

pub fn default_error_radius(extent: f64, samples: usize) -> f64 {
    ERROR_RADIUS * even_spacing(extent, samples)
}

/// How far apart the samples would stand if they were spread evenly.
fn even_spacing(extent: f64, samples: usize) -> f64 {
    extent / (samples as f64).sqrt()
}

/// Twice the median distance between samples, which is about the side of a square that they fill.
pub fn extent(job: &Job, ruler: &Ruler) -> Result<f64> {
    let step = ruler.locations().div_ceil(MOST_SAMPLES_MEASURED);
    let mut distances = Vec::new();
    for a in (0..ruler.locations()).step_by(step) {
        job.check()?;
        // The selection might all stand at one place, so every sample is also measured against the first.
        let others = (step..a).step_by(step).map(|b| ruler.distance(a, b));
        let to_first = (a..ruler.locations().min(a + step)).map(|b| ruler.distance(0, b));
        distances.extend(others.chain(to_first).filter(|&distance| distance > 0.0));
    }
    if distances.is_empty() {
        return Kind::BadData.fail("the samples all stand at one place", "Check the columns of the coordinates.");
    }
    Ok(2.0 * quantile_unsorted(&mut distances, 0.5))
}
