//! Gathers nearby points into a given number of clusters, by k-means.
//!
//! Equal numbers would make huge clusters where points are sparse, and equal areas would give a crowd only one. The
//! least sum of squares lies between the two.

use super::{Point, Space};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use glam::DVec3;
use rayon::prelude::*;

/// The clusters' borders hardly move after so many of Lloyd's steps.
const STEPS: usize = 10;
/// Those steps take an even selection of the points, with about 80 for each cluster.
const POINTS_PER_CLUSTER: usize = 80;
const POINTS_PER_TASK: usize = 1024;

struct Cluster {
    members: Vec<DVec3>,
    mean: DVec3,
    /// These are the sums of the squared deviations along each axis.
    squares: DVec3,
}

impl Cluster {
    fn new(members: Vec<DVec3>) -> Self {
        // Taken from a member, the mean of points that coincide is exact.
        let mean = members[0] + members.iter().map(|&point| point - members[0]).sum::<DVec3>() / members.len() as f64;
        Self { mean, squares: members.iter().map(|&point| (point - mean).powf(2.0)).sum(), members }
    }

    /// It is `None` if its members cannot be told apart.
    fn halves(&self) -> Option<[Self; 2]> {
        let axis = self.squares.max_position();
        let halves: (Vec<DVec3>, Vec<DVec3>) = self.members.iter().partition(|point| point[axis] < self.mean[axis]);
        (!halves.0.is_empty() && !halves.1.is_empty()).then(|| <[_; 2]>::from(halves).map(Self::new))
    }
}

/// Returns the members of each cluster, in ascending order. Points that coincide stay together, so there may be fewer
/// than `count` clusters. They do not depend on the points' order.
pub fn clusters(job: &Job, space: Space, points: &[Point], count: usize) -> Result<Vec<Vec<usize>>> {
    job.afford((4 * size_of::<DVec3>() * points.len()) as f64, "the sites")?;
    job.begin("gathering the samples into sites", 0);
    let positions: Vec<DVec3> = points.iter().map(|&point| space.position(point)).collect();
    let mut in_order = positions.clone();
    in_order.par_sort_unstable_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)).then(a.z.total_cmp(&b.z)));
    let step = points.len().div_ceil(POINTS_PER_CLUSTER * count);
    let selection: Vec<DVec3> = in_order.iter().copied().step_by(step).collect();

    let mut centres = by_halving(job, in_order, count)?;
    for _ in 0..STEPS {
        for (centre, members) in
            members_of(job, &centres, &selection)?.iter().enumerate().filter(|(_, own)| !own.is_empty())
        {
            centres[centre] = Cluster::new(members.iter().map(|&member| selection[member]).collect()).mean;
        }
    }
    let mut clusters = members_of(job, &centres, &positions)?;
    clusters.retain(|members| !members.is_empty());
    Ok(clusters)
}

/// Returns the means that are left when the cluster with the largest sum of squares is halved again and again.
fn by_halving(job: &Job, points: Vec<DVec3>, count: usize) -> Result<Vec<DVec3>> {
    let mut clusters = vec![Cluster::new(points)];
    while clusters.len() < count {
        job.check()?;
        let spread = |at: usize| clusters[at].squares.element_sum();
        let widest = (0..clusters.len()).max_by(|&a, &b| spread(a).total_cmp(&spread(b))).expect("there is a cluster");
        let Some(halves) = clusters[widest].halves() else { break };
        clusters.splice(widest..=widest, halves);
    }
    Ok(clusters.iter().map(|cluster| cluster.mean).collect())
}

/// Gives each centre the points that are nearest to it.
fn members_of(job: &Job, centres: &[DVec3], points: &[DVec3]) -> Result<Vec<Vec<usize>>> {
    let nearest_to = |point: &DVec3| {
        let squares = centres.iter().map(|centre| centre.distance_squared(*point)).enumerate();
        squares.fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best }).0
    };
    let of_some = |some: &[DVec3]| job.check().map(|()| some.iter().map(nearest_to).collect());
    let nearest: Vec<Vec<usize>> = points.par_chunks(POINTS_PER_TASK).map(of_some).collect::<Result<_>>()?;
    let mut members = vec![Vec::new(); centres.len()];
    nearest.into_iter().flatten().enumerate().for_each(|(point, centre)| members[centre].push(point));
    Ok(members)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sizes(space: Space, points: &[Point], count: usize) -> Vec<usize> {
        clusters(&Job::default(), space, points, count).unwrap().iter().map(Vec::len).collect()
    }

    #[test]
    fn an_even_lattice_gets_equal_clusters() {
        let points: Vec<Point> = (0..400).map(|at| Point::new((at % 20) as f64, (at / 20) as f64)).collect();
        assert_eq!(sizes(Space::Plane, &points, 16), [25; 16]);
    }

    #[test]
    fn points_that_coincide_stay_together() {
        let points = [0.1, 0.1, 0.1, 0.7, 0.7, 9.0].map(|x| Point::new(x, 0.3));
        assert_eq!(sizes(Space::Plane, &points, 5), [3, 2, 1]);
    }

    #[test]
    fn a_cluster_reaches_across_the_antimeridian() {
        let points = [179.9, -179.9, 170.0].map(|longitude| Point::new(longitude, 0.0));
        assert!(clusters(&Job::default(), Space::Sphere, &points, 2).unwrap().contains(&vec![0, 1]));
    }
}
