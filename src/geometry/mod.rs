//! Points, shapes and grids, in the plane and on the sphere.

pub mod adaptive;
pub mod adjacency;
pub mod clusters;
pub mod coincidence;
pub mod convex;
pub mod coordinates;
mod crossings;
pub mod dissolve;
pub mod distortion;
pub mod enclosure;
pub mod gazetteer;
pub mod grid;
pub mod grid_rows;
pub mod habitat;
pub mod hexagons;
pub mod lonlat;
pub mod pixels;
pub mod point_index;
pub mod regions;
pub mod ruler;
pub mod shape;
pub mod snap;
pub mod sphere;
pub mod stored;
pub mod study_area;

use crate::runtime::error::Result;
use crate::runtime::job::Job;
use geo::{Coord, LineString, MultiPolygon, Polygon};
use glam::{DVec2, DVec3};
use std::borrow::Cow;
use std::f64::consts::TAU;

/// Coordinates and lengths up to this keep every area and weight finite.
pub const LARGEST_LENGTH: f64 = 1e30;

/// x and y, or longitude and latitude in degrees.
pub type Point = DVec2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    Plane,
    Sphere,
}

impl Space {
    /// In three dimensions; on the sphere, a unit vector.
    pub fn position(self, point: Point) -> DVec3 {
        match self {
            Self::Plane => point.extend(0.0),
            Self::Sphere => sphere::unit(point),
        }
    }

    /// In the units of the coordinates, or in metres along a great circle.
    pub fn distance(self, from: Point, to: Point) -> f64 {
        match self {
            Self::Plane => from.distance(to),
            Self::Sphere => sphere::RADIUS * sphere::angle(sphere::unit(from), sphere::unit(to)),
        }
    }

    /// The mean of the points, which is exact if they coincide, and NaN if there are none.
    pub fn middle(self, points: &[Point]) -> Point {
        let Some(&first) = points.first() else { return Point::NAN };
        match self {
            _ if points.iter().all(|&point| point == first) => first,
            Self::Plane => points.iter().sum::<Point>() / points.len() as f64,
            Self::Sphere => sphere::lonlat(sphere::centre(points.iter().copied().map(sphere::unit))),
        }
    }

    /// About that `share` of the way between two points that are near each other.
    pub fn between(self, from: Point, to: Point, share: f64) -> Point {
        match self {
            Self::Plane => from.lerp(to, share),
            Self::Sphere => sphere::lonlat(sphere::unit(from).lerp(sphere::unit(to), share)),
        }
    }

    /// What may be added to x without moving a point: longitudes are written from -180 or from 0.
    pub fn turns(self) -> &'static [f64] {
        match self {
            Self::Plane => &[0.0],
            Self::Sphere => &[0.0, 360.0, -360.0],
        }
    }

    pub fn area(self, polygon: &Polygon) -> f64 {
        match self {
            Self::Plane => geo::Area::unsigned_area(polygon),
            Self::Sphere => {
                lonlat::area(polygon.exterior()) - polygon.interiors().iter().map(lonlat::area).sum::<f64>()
            }
        }
    }

    /// The cells in a form whose shared edges have the same coordinates, but for those on the antimeridian.
    pub fn flattened<'a>(self, job: &Job, cells: &'a [MultiPolygon]) -> Result<Cow<'a, [MultiPolygon]>> {
        match self {
            Self::Plane => Ok(Cow::Borrowed(cells)),
            Self::Sphere => cells.iter().map(|cell| job.check().map(|()| lonlat::normalised(cell))).collect(),
        }
    }
}

pub fn point(coord: Coord) -> Point {
    Point::new(coord.x, coord.y)
}

pub fn coord(point: Point) -> Coord {
    Coord { x: point.x, y: point.y }
}

/// Counts the points that differ in any digit.
pub fn count_places(points: impl IntoIterator<Item = Point>) -> usize {
    foldhash::HashSet::from_iter(points.into_iter().map(|point| point.to_array().map(f64::to_bits))).len()
}

/// The vertices of a closed ring, without the repeated first one.
pub fn vertices(ring: &LineString) -> impl DoubleEndedIterator<Item = Point> + Clone {
    ring.0.iter().take(ring.0.len().saturating_sub(1)).copied().map(point)
}

/// The outer rings and the holes.
pub fn rings(outline: &MultiPolygon) -> impl Iterator<Item = &LineString> + Clone {
    outline.0.iter().flat_map(rings_of_part)
}

/// The outer ring, then the holes.
pub fn rings_of_part(part: &Polygon) -> impl Iterator<Item = &LineString> + Clone {
    std::iter::once(part.exterior()).chain(part.interiors())
}

/// Returns `count` unit vectors at equal angles, counter-clockwise from the east.
pub fn directions(count: u32) -> impl Iterator<Item = Point> + Clone {
    (0..count).map(move |step| Point::from_angle(TAU * f64::from(step) / f64::from(count)))
}

pub fn polygon(vertices: impl IntoIterator<Item = Point>) -> Polygon {
    Polygon::new(closed_ring(vertices), Vec::new())
}

/// It takes no more memory than its vertices need.
fn closed_ring(vertices: impl IntoIterator<Item = Point>) -> LineString {
    let mut ring: Vec<Coord> = vertices.into_iter().map(coord).collect();
    ring.reserve_exact(1);
    let mut ring = LineString(ring);
    ring.close();
    ring.0.shrink_to_fit();
    ring
}

/// Each vertex of a ring with the next one.
pub fn edges<T: Copy>(ring: &[T]) -> impl Iterator<Item = (T, T)> + Clone {
    ring.iter().copied().zip(ring.iter().skip(1).chain(ring.first()).copied())
}

/// An axis-aligned box.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub min: Point,
    pub max: Point,
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Point>) -> Self {
        let empty = Self { min: Point::INFINITY, max: Point::NEG_INFINITY };
        points.into_iter().fold(empty, |bounds, p| Self { min: bounds.min.min(p), max: bounds.max.max(p) })
    }

    pub fn size(self) -> Point {
        self.max - self.min
    }

    pub fn centre(self) -> Point {
        (self.min + self.max) / 2.0
    }

    pub fn grown(self, margin: f64) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    pub fn meets(self, other: Self) -> bool {
        self.min.cmple(other.max).all() && other.min.cmple(self.max).all()
    }

    pub fn corners(self) -> [Point; 4] {
        [self.min, Point::new(self.max.x, self.min.y), self.max, Point::new(self.min.x, self.max.y)]
    }

    /// 0 for x and 1 for y, as a `Point` is indexed.
    pub fn longer_axis(self) -> usize {
        if self.size().y > self.size().x { 1 } else { 0 }
    }

    /// How far rounding may have moved a point in this box.
    pub fn rounding(self) -> f64 {
        4.0 * f64::EPSILON * self.min.abs().max(self.max.abs()).max_element()
    }
}
