//! From a map's coordinates to pixels. Degrees go through an equal-area projection.

use super::clip;
use super::mark::Mark;
use super::outlines::Outlines;
use crate::geometry::sphere::RADIUS;
use crate::geometry::study_area::Sheet;
use crate::geometry::{Bounds, Point, Space, rings_of_part, vertices};
use crate::runtime::error::{Kind, Result};
use geo::MultiPolygon;

pub const MARGIN: f64 = 24.0;
const LARGEST_MAP: Point = Point::new(720.0, 640.0);
/// This margin holds the labels of the northings and their title.
const LEFT_OF_FRAME: f64 = 92.0;
/// Latitudes need no title, and a frame without coordinates needs no labels either.
const LEFT_OF_DEGREES: f64 = 64.0;
const LEFT_OF_BARE_FRAME: f64 = 30.0;
/// The room around cells and around sites, as a share of the map's longer side.
const AROUND_CELLS: f64 = 0.03;
const AROUND_SITES: f64 = 0.06;
/// A transect's frame is at least this share as wide as it is long.
const NARROWEST: f64 = 0.2;
const PROBES_ALONG_A_SIDE: u32 = 24;

#[derive(Clone, Copy)]
pub struct View {
    sheet: Sheet,
    /// The bounds are in the coordinates of the sheet.
    pub bounds: Bounds,
    /// Pixels for a unit of the sheet.
    pub scale: f64,
    /// The frame's upper left.
    pub corner: Point,
}

impl View {
    /// It has its largest size, and is not yet placed on a page.
    pub fn around(marks: &[Mark], samples: impl Iterator<Item = Point>, space: Space) -> Result<Self> {
        let corners: Vec<Point> = samples.chain(marks.iter().flat_map(Mark::corners)).collect();
        let sheet = Sheet::around(&corners, space);
        let content = Bounds::of(corners.iter().map(|&corner| sheet.project(corner)));
        let longer_side = content.size().max_element();
        let share = if marks.iter().any(Mark::is_site) { AROUND_SITES } else { AROUND_CELLS };
        let content = content.grown(if longer_side > 0.0 { share * longer_side } else { 1.0 });
        let half = content.size().max(Point::splat(NARROWEST * longer_side)) / 2.0;
        let bounds = Bounds { min: content.centre() - half, max: content.centre() + half };
        let view = Self { sheet, bounds, scale: (LARGEST_MAP / bounds.size()).min_element(), corner: Point::ZERO };
        if !(view.size().is_finite() && view.size().min_element() > 0.0) {
            return Kind::OutOfRange.fail(
                "the map's extent is too large, or too small beside its coordinates, to be drawn",
                "Check the coordinates; shift or rescale them.",
            );
        }
        Ok(view)
    }

    /// Returns it with this width in pixels, and with its frame's upper side at `top`.
    pub(super) fn placed(&self, width: f64, top: f64, has_coordinates: bool) -> Self {
        let left = match self.sheet {
            _ if !has_coordinates => LEFT_OF_BARE_FRAME,
            Sheet::Plane => LEFT_OF_FRAME,
            Sheet::EqualArea(_) => LEFT_OF_DEGREES,
        };
        Self { scale: self.scale * (width / self.size().x), corner: Point::new(left, top), ..*self }
    }

    /// Returns the place at these shares of the frame's width and height from its upper left, if that is on Earth.
    pub fn place_at(&self, share: Point) -> Option<Point> {
        let at = self.bounds.min + Point::new(share.x, 1.0 - share.y) * self.bounds.size();
        let is_on_earth = matches!(self.sheet, Sheet::Plane) || at.length() < 2.0 * RADIUS;
        is_on_earth.then(|| self.sheet.unproject(at))
    }

    /// Returns the middle of the frame, and then places all round it.
    pub fn middle_and_rim(&self) -> Vec<Point> {
        let unit_square = Bounds { min: Point::ZERO, max: Point::ONE }.corners();
        let rim =
            clip::densified(&[&unit_square[..], &unit_square[..1]].concat(), 1.0 / f64::from(PROBES_ALONG_A_SIDE));
        [Point::splat(0.5)].into_iter().chain(rim).filter_map(|share| self.place_at(share)).collect()
    }

    pub fn pixel(&self, location: Point) -> Point {
        let at = self.sheet.project(location);
        self.corner + Point::new(at.x - self.bounds.min.x, self.bounds.max.y - at.y) * self.scale
    }

    pub fn size(&self) -> Point {
        self.bounds.size() * self.scale
    }

    /// Returns the frame in pixels.
    pub fn frame(&self) -> Bounds {
        Bounds { min: self.corner, max: self.corner + self.size() }
    }

    /// The distance in pixels between `count` points that were spread evenly over the map.
    pub fn spacing(&self, count: usize) -> f64 {
        (self.size().element_product() / count as f64).sqrt()
    }

    /// Places all over the frame, in the map's coordinates. The first is in the middle.
    pub fn probes(&self) -> Vec<Point> {
        let mut probes = vec![self.sheet.unproject(self.bounds.centre())];
        for row in 0..=PROBES_ALONG_A_SIDE {
            for column in 0..=PROBES_ALONG_A_SIDE {
                let share = Point::new(column.into(), row.into()) / f64::from(PROBES_ALONG_A_SIDE);
                probes.extend(self.place_at(share));
            }
        }
        probes
    }

    /// Whether it reaches near the far side of the globe, which the projection draws as a circle around all else.
    pub fn shows_whole_globe(&self) -> bool {
        let is_far = |corner: &Point| corner.length() > 1.9 * RADIUS;
        matches!(self.sheet, Sheet::EqualArea(_)) && self.bounds.corners().iter().any(is_far)
    }

    /// The pixels of a line in the map's coordinates, where it is within the frame.
    pub(super) fn visible_stretches(&self, line: &[Point]) -> Vec<Vec<Point>> {
        let pixels: Vec<Point> = line.iter().map(|&place| self.pixel(place)).collect();
        // Near the far side of the globe, neighbouring places lie on opposite sides of the map.
        let longest_step = if self.shows_whole_globe() { self.size().max_element() / 8.0 } else { f64::INFINITY };
        let unbroken = pixels.chunk_by(|from, to| from.distance(*to) <= longest_step);
        unbroken.flat_map(|run| clip::line(run, self.frame())).collect()
    }

    pub(super) fn add_outline(&self, outline: &MultiPolygon, outlines: &mut Outlines) {
        for part in &outline.0 {
            for (number, ring) in rings_of_part(part).enumerate() {
                outlines.add_ring(&vertices(ring).map(|corner| self.pixel(corner)).collect::<Vec<_>>(), number > 0);
            }
        }
    }
}

/// A box that holds the probes of a view, and what lies between them. In degrees, it is centred
/// near the first probe, so it may reach beyond the antimeridian.
pub fn box_around(probes: &[Point], space: Space) -> Bounds {
    const BETWEEN_PROBES: f64 = 0.1;
    /// Probes span more longitudes than this only around a pole.
    const AROUND_A_POLE: f64 = 240.0;
    let widened = |bounds: Bounds| {
        let margin = BETWEEN_PROBES * bounds.size();
        Bounds { min: bounds.min - margin, max: bounds.max + margin }
    };
    if space == Space::Plane {
        return widened(Bounds::of(probes.iter().copied()));
    }
    let west = probes[0].x - 180.0;
    let found = Bounds::of(probes.iter().map(|probe| probe.with_x(west + (probe.x - west).rem_euclid(360.0))));
    let mut bounds = widened(found);
    if found.size().x > AROUND_A_POLE {
        bounds.min.x = west;
        bounds.max.x = west + 360.0;
    }
    Bounds { min: bounds.min.max(Point::new(west, -90.0)), max: bounds.max.min(Point::new(west + 360.0, 90.0)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn degrees_around(places: [[f64; 2]; 3]) -> Bounds {
        let view = View::around(&[], places.into_iter().map(Point::from), Space::Sphere).unwrap();
        box_around(&view.probes(), Space::Sphere)
    }

    #[test]
    fn a_box_across_the_antimeridian_stays_narrow() {
        let found = degrees_around([[178.0, -17.0], [-179.0, -16.0], [179.0, -18.0]]);
        assert!(found.min.x < 178.0 && found.max.x > 181.0 && found.size().x < 5.0, "{found:?}");
    }

    #[test]
    fn a_box_around_a_pole_has_every_longitude() {
        let found = degrees_around([[0.0, 75.0], [120.0, 75.0], [-120.0, 70.0]]);
        assert!((found.size().x - 360.0).abs() < 1e-9 && found.max.y == 90.0, "{found:?}");
    }
}
