//! The layers of a landscape: rasters, lines, polygons and points in any reference system, brought onto one grid.

pub mod banks;
pub mod columns;
pub mod cover;
pub mod gridded;
pub mod plan;
pub mod raster;
pub mod shapes;
pub mod tile;
pub mod warp;
pub mod zones;

use crate::geometry::{Bounds, Point, Space};
use raster::Raster;
use shapes::Shapes;

/// Nearer to a pole than this latitude, a grid in degrees has cells that are too narrow to be of use.
const HIGHEST_LATITUDE: f64 = 89.5;
/// No cell of a default grid with features on it is larger than this share of the frame.
const SHARE_OF_LARGEST_CELL: f64 = 0.03;

pub struct Layer {
    pub name: String,
    pub content: Content,
}

impl Layer {
    pub fn is_warped_raster(&self) -> bool {
        matches!(&self.content, Content::Raster(raster) if raster.warp.is_some())
    }
}

pub enum Content {
    Raster(Raster),
    Shapes(Shapes),
}

/// The part of the layers that an analysis needs, in the samples' coordinates. Its longitudes may pass 180.
#[derive(Clone, Copy)]
pub struct Frame {
    pub bounds: Bounds,
    pub space: Space,
    /// Whether rasters in the samples' own system are taken whole, however far they reach, if there are no features.
    pub takes_whole_rasters: bool,
}

impl Frame {
    /// It just holds the points. On the sphere it goes the shorter way round.
    pub fn around(points: &[Point], space: Space) -> Self {
        let mut bounds = Bounds::of(points.iter().copied());
        if space == Space::Sphere && bounds.size().x > 180.0 {
            let eastwards = Bounds::of(points.iter().map(|point| point.with_x(point.x.rem_euclid(360.0))));
            let westwards =
                Bounds::of(points.iter().map(|point| point.with_x((point.x + 180.0).rem_euclid(360.0) - 180.0)));
            bounds = if eastwards.size().x < westwards.size().x { eastwards } else { westwards };
        }
        Self { bounds, space, takes_whole_rasters: false }
    }

    /// Returns the lengths on the ground of one unit of x and one of y, in the frame's middle.
    pub fn scale(&self) -> Point {
        match self.space {
            Space::Plane => Point::ONE,
            Space::Sphere => {
                let latitude = self.bounds.centre().y.clamp(-HIGHEST_LATITUDE, HIGHEST_LATITUDE);
                Point::new(latitude.to_radians().cos(), 1.0) * crate::geometry::sphere::RADIUS.to_radians()
            }
        }
    }

    /// Returns the length of its longer side on the ground.
    pub fn length(&self) -> f64 {
        (self.bounds.size() * self.scale()).max_element()
    }

    /// `margin` is a length on the ground.
    pub fn grown(self, margin: f64) -> Self {
        let mut margin = margin / self.scale();
        if self.space == Space::Sphere {
            margin.x = margin.x.min((360.0 - self.bounds.size().x).max(0.0) / 2.0);
        }
        let mut bounds = Bounds { min: self.bounds.min - margin, max: self.bounds.max + margin };
        if self.space == Space::Sphere {
            bounds.min.y = bounds.min.y.max(self.bounds.min.y.min(-HIGHEST_LATITUDE));
            bounds.max.y = bounds.max.y.min(self.bounds.max.y.max(HIGHEST_LATITUDE));
        }
        Self { bounds, ..self }
    }

    /// The cells on a grid's edge reach beyond its frame, so the layers are read this much wider. `cell_size` is 0 if it
    /// is not known yet.
    pub fn for_reading(self, cell_size: f64) -> Self {
        self.grown(cell_size.max(SHARE_OF_LARGEST_CELL * self.length()))
    }

    /// Returns the point with the longitude that lies nearest to the frame's.
    pub fn unwrapped(&self, point: Point) -> Point {
        nearest_turn(point, self.bounds.centre().x, self.space)
    }
}

fn nearest_turn(point: Point, longitude: f64, space: Space) -> Point {
    match space {
        Space::Plane => point,
        Space::Sphere => point.with_x(point.x - 360.0 * ((point.x - longitude) / 360.0).round()),
    }
}

/// Returns what two boxes have in common, if that has an area.
fn overlap(first: Bounds, second: Bounds) -> Option<Bounds> {
    let common = Bounds { min: first.min.max(second.min), max: first.max.min(second.max) };
    (common.size().min_element() > 0.0).then_some(common)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frame_crosses_the_antimeridian_and_stops_short_of_the_pole() {
        let frame = Frame::around(&[Point::new(175.0, 80.0), Point::new(-170.0, 85.0)], Space::Sphere);
        assert_eq!(
            [frame.bounds.min.x, frame.bounds.max.x, frame.unwrapped(Point::new(-179.0, 0.0)).x],
            [175.0, 190.0, 181.0]
        );
        let wide = frame.grown(5e6).bounds;
        assert!(wide.max.y == HIGHEST_LATITUDE && (wide.size().x - 360.0).abs() < 1e-9);
    }
}
