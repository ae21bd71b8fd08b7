//! A change of reference system within a box, interpolated between a lattice of points that PROJ has moved.

use super::nearest_turn;
use crate::geometry::{Bounds, Point, Space};

/// With this many steps along each side, the interpolation errs by about 10 m in a box of 1,000 km.
const STEPS: usize = 48;
/// Two systems are the same if no probe moves by more than this share of the box.
const ROUNDING: f64 = 1e-8;

pub struct Warp {
    bounds: Bounds,
    images: Vec<Point>,
}

impl Warp {
    pub fn probes(bounds: Bounds) -> Vec<Point> {
        let share = |at: usize| Point::new((at % (STEPS + 1)) as f64, (at / (STEPS + 1)) as f64) / STEPS as f64;
        (0..(STEPS + 1).pow(2)).map(|at| bounds.min + share(at) * bounds.size()).collect()
    }

    /// `images` are the probes in the other system, which has this `space`. Their longitudes are brought near to the
    /// given one, or else to that of the middle probe. There is no warp if nothing moves.
    pub fn new(bounds: Bounds, mut images: Vec<Point>, space: Space, longitude: Option<f64>) -> Option<Self> {
        let stays = |(probe, &image): (Point, &Point)| {
            nearest_turn(image, probe.x, space).distance(probe) <= ROUNDING * bounds.size().max_element()
        };
        if Self::probes(bounds).into_iter().zip(&images).all(stays) {
            return None;
        }
        let longitude = longitude.unwrap_or(images[images.len() / 2].x);
        images.iter_mut().for_each(|image| *image = nearest_turn(*image, longitude, space));
        Some(Self { bounds, images })
    }

    /// Returns a box in the other system that holds all of this one.
    pub fn image(&self) -> Bounds {
        Bounds::of(self.images.iter().copied())
    }

    #[inline]
    pub fn apply(&self, point: Point) -> Point {
        let position = (point - self.bounds.min) / self.bounds.size() * STEPS as f64;
        let [column, row] = [position.x, position.y].map(|steps| (steps as usize).min(STEPS - 1));
        let share = position - Point::new(column as f64, row as f64);
        let along = |row: usize| {
            self.images[row * (STEPS + 1) + column].lerp(self.images[row * (STEPS + 1) + column + 1], share.x)
        };
        along(row).lerp(along(row + 1), share.y)
    }

    /// Returns the lengths that steps of one unit along x and along y have in the other system, in the box's middle.
    pub fn stretch(&self) -> Point {
        let (middle, step) = (self.bounds.centre(), self.bounds.size() / STEPS as f64);
        let moved = |axis: Point| self.apply(middle + axis * step).distance(self.apply(middle));
        Point::new(moved(Point::X), moved(Point::Y)) / step
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BOX: Bounds = Bounds { min: Point::new(170.0, 0.0), max: Point::new(190.0, 10.0) };

    #[test]
    fn a_smooth_change_is_followed_between_the_probes() {
        let change = |point: Point| Point::new(point.x * point.y.to_radians().cos(), 2.0 * point.y);
        let warp = Warp::new(BOX, Warp::probes(BOX).into_iter().map(change).collect(), Space::Plane, None).unwrap();
        assert!(warp.apply(Point::new(171.23, 9.87)).distance(change(Point::new(171.23, 9.87))) < 1e-3);
    }

    #[test]
    fn longitudes_that_only_wrap_need_no_warp() {
        let wrapped = Warp::probes(BOX).into_iter().map(|probe| nearest_turn(probe, 0.0, Space::Sphere)).collect();
        assert!(Warp::new(BOX, wrapped, Space::Sphere, None).is_none());
    }
}
