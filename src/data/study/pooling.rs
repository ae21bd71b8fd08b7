//! Samples pooled into sites, so that the cost of an analysis grows with the samples and not with their pairs.

use super::pair_values::PairValues;
use super::samples::Sample;
use crate::geometry::clusters::clusters;
use crate::geometry::{Point, Space};
use crate::maths::statistics::Moments;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;

pub struct Pools {
    /// Each stands at the middle of its members. They are in order of id.
    pub sites: Vec<Sample>,
    /// Each site has its members' positions among the samples.
    pub members: Vec<Vec<usize>>,
}

impl Pools {
    pub fn new(job: &Job, space: Space, samples: &[Sample], count: usize) -> Result<Self> {
        let points: Vec<Point> = samples.iter().map(|sample| sample.point).collect();
        let members = clusters(job, space, &points, count)?;
        let digits = members.len().to_string().len();
        let site = |(members, number): (&Vec<usize>, usize)| {
            let radii: Vec<f64> = members.iter().filter_map(|&member| samples[member].error_radius).collect();
            Sample {
                id: format!("site{number:0digits$}"),
                point: space.middle(&Vec::from_iter(members.iter().map(|&member| points[member]))),
                error_radius: (2 * radii.len() >= members.len()).then(|| Moments::of(radii.iter().copied()).mean),
                stratum: None,
            }
        };
        Ok(Self { sites: members.iter().zip(1..).map(site).collect(), members })
    }

    /// The middle of a site may lie in a bay, so this moves each to the member that is nearest to it.
    pub fn move_to_members(&mut self, space: Space, samples: &[Sample]) {
        for (site, members) in self.sites.iter_mut().zip(&self.members) {
            let away = |point: &Point| space.distance(site.point, *point);
            let places = members.iter().map(|&member| samples[member].point);
            site.point = places.min_by(|a, b| away(a).total_cmp(&away(b))).expect("a site has members");
        }
    }
}

/// These are the means of the pairs' values. Each is NaN where no pair has one.
pub struct SiteMeans {
    pub between: PairValues,
    /// Each site has that of its own members' pairs.
    pub within: Vec<f64>,
}

impl SiteMeans {
    pub fn of_pairs(job: &Job, values: &PairValues, members: &[Vec<usize>]) -> Result<Self> {
        let mean = |first: &[usize], second: &[usize]| {
            // After a cancel, the remaining pairs are passed over.
            let rows = first.iter().take_while(|_| !job.is_cancelled());
            let pairs = rows.flat_map(|&a| second.iter().filter(move |&&b| b != a).map(move |&b| values.get(a, b)));
            let (sum, count) = pairs
                .filter(|value| !value.is_nan())
                .fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
            sum / count
        };
        let mut between = PairValues::missing(job, members.len())?;
        between.update(job, |a, b, _| mean(&members[a], &members[b]))?;
        let within = members.par_iter().map(|own| mean(own, own)).collect();
        job.check().map(|()| Self { between, within })
    }
}

/// Turns the mean squared distances between the members of sites into those between the sites' means, with the same
/// sampling noise for each. Otherwise a small site would seem far from all others. `within` is that of `SiteMeans`.
pub fn even_out_noise(job: &Job, between: &mut PairValues, within: &[f64], sizes: &[usize]) -> Result<()> {
    let known = || within.iter().zip(sizes).filter(|(within, _)| !within.is_nan());
    if known().next().is_none() {
        return Ok(());
    }
    let usual = known().map(|(within, &size)| within * size as f64).sum::<f64>()
        / known().map(|(_, &size)| size as f64).sum::<f64>();
    let noise = usual * Moments::of(sizes.iter().map(|&size| (size as f64).recip())).mean;
    let own = |site: usize| if within[site].is_nan() { usual } else { within[site] };
    between.update(job, |a, b, mean| mean - own(a).midpoint(own(b)) + noise)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sites_that_differ_only_by_sampling_are_equally_far_apart_whatever_their_sizes() {
        let job = Job::default();
        let mut values = PairValues::missing(&job, 7).unwrap();
        values.update(&job, |a, _, missing| if a == 6 { missing } else { 12.0 }).unwrap();
        let members = [vec![0], vec![1, 2], vec![3, 4, 5, 6]];
        let SiteMeans { mut between, within } = SiteMeans::of_pairs(&job, &values, &members).unwrap();
        assert_eq!(between.as_slice(), [12.0; 3]);
        even_out_noise(&job, &mut between, &within, &[1, 2, 4]).unwrap();
        assert!(between.as_slice().iter().all(|value| (value - 7.0).abs() < 1e-12));
    }
}
