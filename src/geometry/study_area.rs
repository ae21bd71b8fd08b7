//! The study area: the samples' convex hull, in a plane where areas are true.

use super::grid::Cell;
use super::sphere::{self, Frame, RADIUS};
use super::{Bounds, Point, Space, convex, coord, lonlat, point, polygon, vertices};
use crate::error::{Kind, Result, require_positive};
use geo::{ConvexHull, MultiPoint};

/// The area of a hexagon of side 1, rounded as in the published method.
const HEXAGON_AREA: f64 = 2.598;

/// A plane to lay grids in: the coordinates themselves, or an equal-area projection in metres.
#[derive(Clone, Copy, Debug)]
pub enum Sheet {
    Plane,
    EqualArea(Frame),
}

impl Sheet {
    pub fn around(points: &[Point], space: Space) -> Self {
        match space {
            Space::Plane => Self::Plane,
            Space::Sphere => Self::EqualArea(Frame::north_up(sphere::centre(points.iter().copied().map(sphere::unit)))),
        }
    }

    pub fn project(&self, location: Point) -> Point {
        match self {
            Self::Plane => location,
            Self::EqualArea(frame) => frame.equal_area(sphere::unit(location)),
        }
    }

    pub fn unproject(&self, point: Point) -> Point {
        match self {
            Self::Plane => point,
            Self::EqualArea(frame) => sphere::lonlat(frame.from_equal_area(point)),
        }
    }

    /// The cell for a convex ring on this sheet; none at the far side of the globe, where cells tear.
    pub fn cell(&self, gid: i32, centre: Point, ring: &[Point]) -> Option<Cell> {
        let Self::EqualArea(frame) = self else {
            return Some(Cell::new(gid, centre, polygon(ring.iter().copied())));
        };
        ring.iter().all(|corner| corner.length() < 1.98 * RADIUS).then(|| {
            let corners: Vec<_> = ring.iter().map(|&corner| frame.from_equal_area(corner)).collect();
            Cell::new(gid, self.unproject(centre), lonlat::outline(&corners))
        })
    }
}

#[derive(Clone, Debug)]
pub struct StudyArea {
    pub sheet: Sheet,
    /// Convex and counter-clockwise; one or two vertices if the samples span no area.
    pub ring: Vec<Point>,
}

impl StudyArea {
    pub fn hull(points: &[Point], space: Space) -> Self {
        let sheet = Sheet::around(points, space);
        let mut corners: Vec<Point> = points.iter().map(|&p| sheet.project(p)).collect();
        if let Sheet::EqualArea(frame) = sheet {
            let units = points.iter().copied().map(sphere::unit);
            if units.clone().all(|unit| unit.dot(frame.z) > 0.01) {
                let hull = hull_ring(units.map(|unit| frame.gnomonic(unit)));
                let hull: Vec<_> = hull.into_iter().map(|p| frame.from_gnomonic(p)).collect();
                // Great circles bend on the sheet; a flat hull must stay flat.
                let step = if is_flat(&hull.iter().map(|&v| frame.gnomonic(v)).collect::<Vec<_>>(), 1.0) {
                    f64::INFINITY
                } else {
                    0.01
                };
                let edge = sphere::densify(&hull, |a, b| sphere::angle(a, b) / step);
                corners = edge.into_iter().map(|v| frame.equal_area(v)).collect();
            }
        }
        Self { sheet, ring: hull_ring(corners) }
    }

    pub fn area(&self) -> f64 {
        convex::signed_area(&self.ring)
    }

    /// Whether the samples lie on one line, but for rounding.
    pub fn is_flat(&self) -> bool {
        is_flat(&self.ring, if matches!(self.sheet, Sheet::Plane) { 0.0 } else { RADIUS })
    }

    pub fn require_area(&self) -> Result<()> {
        if !self.is_flat() {
            return Ok(());
        }
        Kind::BadData.fail(
            "the samples lie on one line, so their hull has no area",
            "For a transect, build the grid with mapi_grid_hexagonal, a halfwidth and a positive buffer.",
        )
    }

    /// The side of hexagons of which there are `samples / beta^2` in the hull.
    pub fn halfwidth(&self, samples: usize, beta: f64) -> Result<f64> {
        require_positive("beta", beta)?;
        self.require_area()?;
        Ok(beta * (self.area() / samples as f64).sqrt() / HEXAGON_AREA.sqrt())
    }
}

/// `magnitude` is the size of the numbers that the ring was computed from, if not its own.
fn is_flat(ring: &[Point], magnitude: f64) -> bool {
    let bounds = Bounds::of(ring.iter().copied());
    let rounding = bounds.rounding().max(4.0 * f64::EPSILON * magnitude);
    ring.len() < 3 || convex::signed_area(ring) <= 4.0 * rounding * bounds.size().length()
}

pub fn hull_ring(points: impl IntoIterator<Item = Point>) -> Vec<Point> {
    let points: MultiPoint = points.into_iter().map(coord).collect();
    let mut ring: Vec<Point> = vertices(points.convex_hull().exterior()).collect();
    ring.dedup();
    if ring.is_empty() {
        ring.extend(points.0.first().map(|only| point(only.0)));
    }
    ring
}
