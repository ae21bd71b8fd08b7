//! A small globe that shows where on Earth a map lies.

use super::outlines::{Outlines, STEPS_PER_PIXEL};
use crate::geometry::sphere::{self, Frame};
use crate::geometry::{Bounds, Point, coord};
use crate::output::figures::svg::Svg;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use geo::indexed::IntervalTreeMultiPolygon;
use geo::{Contains, CoordsIter, MultiPolygon};

pub const DIAMETER: f64 = 96.0;
const RADIUS: f64 = DIAMETER / 2.0;
/// The land is made of squares of this many pixels, which are too small to be seen in print. Its own outlines would
/// come out inside out where they go round the far side of the globe.
const SQUARE: f64 = 0.2;
const INDEX_BYTES_PER_VERTEX: f64 = 200.0;
/// A map that is smaller on the globe than this many pixels is shown by a dot.
const DOT: f64 = 5.0;
const SEA: &str = "#fff";
const LAND: &str = "#c4c4c4";
const MARK: &str = "#d7191c";

pub struct Inset {
    /// It is a path, with the globe's middle at 0.
    land: String,
    /// These pixels are counted from there too.
    rim: Vec<Point>,
}

impl Inset {
    /// All are in longitude and latitude. The globe is seen from far above `middle`.
    pub fn new(job: &Job, world: &MultiPolygon, middle: Point, rim: &[Point]) -> Result<Self> {
        job.claim(INDEX_BYTES_PER_VERTEX * world.coords_count() as f64, "the land of the inset")?;
        let world = IntervalTreeMultiPolygon::new(world);
        let frame = Frame::north_up(sphere::unit(middle));
        let flip = Point::new(1.0, -1.0);
        let mut land = Outlines::default();
        let squares = (DIAMETER / SQUARE) as u32;
        for row in 0..squares {
            job.check()?;
            let is_land = |column: u32| {
                let at = ((Point::new(column.into(), row.into()) + 0.5) * SQUARE - RADIUS) * flip / RADIUS;
                let place = || sphere::lonlat(frame.global(at.extend((1.0 - at.length_squared()).sqrt())));
                at.length() < 1.0 && world.contains(&coord(place()))
            };
            let mut start = Point::new(0.0, row.into()) * SQUARE - RADIUS;
            for run in Vec::from_iter((0..squares).map(is_land)).chunk_by(|a, b| a == b) {
                let size = Point::new(run.len() as f64, 1.0) * SQUARE;
                if run[0] {
                    land.add_ring(&Bounds { min: start, max: start + size }.corners(), false);
                }
                start.x += size.x;
            }
        }
        // What lies on the far side is drawn on the horizon.
        let pixel = |&place: &Point| {
            let seen = frame.local(sphere::unit(place));
            RADIUS * flip * if seen.z < 0.0 { seen.truncate().normalize_or_zero() } else { seen.truncate() }
        };
        Ok(Self { land: land.path(), rim: rim.iter().map(pixel).collect() })
    }

    /// `corner` is the upper left of its square.
    pub(super) fn draw(&self, svg: &mut Svg, corner: Point) {
        let middle = corner + RADIUS;
        svg.raw(format!(r#"<g id="inset" transform="translate({:.1} {:.1})">"#, middle.x, middle.y));
        svg.circle(Point::ZERO, RADIUS, &format!(r#"fill="{SEA}""#));
        svg.raw(format!(
            r#"<path transform="scale({})" fill="{LAND}" stroke="{LAND}" d="{}"/>"#,
            STEPS_PER_PIXEL.recip(),
            self.land
        ));
        svg.circle(Point::ZERO, RADIUS, r##"fill="none" stroke="#666" stroke-width="0.7""##);
        if Bounds::of(self.rim.iter().copied()).size().max_element() > DOT {
            svg.polygon(&self.rim, &format!(r#"fill="none" stroke="{MARK}" stroke-width="1.4""#));
        } else {
            svg.circle(Point::ZERO, DOT / 2.0, &format!(r#"fill="{MARK}""#));
        }
        svg.raw("</g>");
    }
}
