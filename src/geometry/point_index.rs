//! Finds points by their distance from a place.

use super::sphere::RADIUS;
use super::{Point, Space};
use crate::runtime::interrupt::{Watch, Watched};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use std::f64::consts::FRAC_PI_2;

/// It polls, and so has to stay inside `interruptible`.
pub struct PointIndex<'a> {
    space: Space,
    tree: RTree<Watched<'a, GeomWithData<[f64; 3], usize>>>,
}

impl<'a> PointIndex<'a> {
    pub fn new(watch: Watch<'a>, space: Space, points: &[Point]) -> Self {
        let numbered =
            points.iter().enumerate().map(|(at, &point)| GeomWithData::new(space.position(point).to_array(), at));
        Self { space, tree: watch.tree(numbered) }
    }

    /// From the nearest on, each with the square of the straight line between the two `Space::position`s.
    pub fn by_distance(&self, place: Point) -> impl Iterator<Item = (usize, f64)> {
        let found = self.tree.nearest_neighbor_iter_with_distance_2(self.space.position(place).to_array());
        found.map(|(point, squared)| (point.data, squared))
    }

    /// Lists all points, so that those which follow each other mostly lie near each other.
    pub fn in_order(&self) -> Vec<usize> {
        self.tree.iter().map(|point| point.data).collect()
    }

    /// The first, if several are equally near. There must be a point.
    pub fn nearest(&self, place: Point) -> usize {
        let mut found = self.by_distance(place);
        let (first, least) = found.next().expect("there is a point");
        found.take_while(|&(_, squared)| squared == least).fold(first, |lowest, (point, _)| lowest.min(point))
    }

    /// Returns the points' indices in ascending order. On the sphere `radius` is in metres along the ground.
    pub fn within(&self, place: Point, radius: f64) -> Vec<usize> {
        let reach = match self.space {
            Space::Plane => radius,
            Space::Sphere => 2.0 * (radius / RADIUS / 2.0).min(FRAC_PI_2).sin(),
        };
        let found = self.tree.locate_within_distance(self.space.position(place).to_array(), reach * reach);
        let mut points: Vec<usize> = found.map(|point| point.data).collect();
        points.sort_unstable();
        points
    }
}
