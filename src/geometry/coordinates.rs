//! Reference systems, and coordinates that cannot or probably do not belong to theirs.

use super::{Bounds, LARGEST_LENGTH, Point, Space};
use crate::error::{Kind, Result};

#[derive(Clone, Debug, PartialEq)]
pub struct Crs {
    pub srid: i32,
    pub space: Space,
    /// The PROJ definition, empty for SRID 0.
    pub definition: String,
}

impl Crs {
    pub const CARTESIAN: Self = Self { srid: 0, space: Space::Plane, definition: String::new() };

    /// The one non-zero SRID among named sources, or 0.
    pub fn common_srid(sources: &[(&str, i32)]) -> Result<i32> {
        let mut known = sources.iter().filter(|(_, srid)| *srid != 0);
        let Some(&(first, srid)) = known.next() else { return Ok(0) };
        match known.find(|(_, other)| *other != srid) {
            None => Ok(srid),
            Some((second, other)) => Kind::BadArgument.fail(
                format!("SRID {srid} of {first} differs from SRID {other} of {second}"),
                "Bring both into one system with ST_Transform, or correct a wrong label with ST_SetSRID.",
            ),
        }
    }

    fn parameter(&self, name: &str) -> Option<&str> {
        self.definition
            .split_whitespace()
            .find_map(|word| word.strip_prefix('+')?.strip_prefix(name)?.strip_prefix('='))
    }

    fn number(&self, name: &str) -> Option<f64> {
        self.parameter(name)?.parse().ok()
    }

    /// The name of the unit of length, if it is known.
    pub fn unit(&self) -> Option<&str> {
        if self.space == Space::Sphere { Some("m") } else { self.parameter("units") }
    }

    /// Why no place has these coordinates, as a remedy.
    pub fn impossibility(&self, location: Point) -> Option<&'static str> {
        let size = location.abs();
        match self.space {
            Space::Plane => (size.max_element() > LARGEST_LENGTH)
                .then_some("Correct the coordinates; they may be a code for missing."),
            Space::Sphere if size.x <= 360.0 && size.y <= 90.0 => None,
            Space::Sphere if size.x <= 90.0 && size.y <= 360.0 => {
                Some("Latitude lies between -90 and 90: longitude and latitude look swapped.")
            }
            Space::Sphere => {
                Some("These are not degrees. If they are projected coordinates, pass their srid (0 if it is unknown).")
            }
        }
    }

    /// Why these coordinates, although possible, look wrong for a projected system.
    pub fn doubt(&self, bounds: Bounds) -> Option<&'static str> {
        if self.space == Space::Sphere || self.srid == 0 {
            return None;
        }
        let size = bounds.min.abs().max(bounds.max.abs());
        if size.x <= 180.0 && size.y <= 90.0 {
            return Some("look like degrees");
        }
        let metres = self.number("to_meter").unwrap_or(if self.unit().is_some_and(|unit| unit.ends_with("ft")) {
            0.3048
        } else {
            1.0
        });
        let centre = bounds.centre() * metres;
        let false_origin = Point::new(self.number("x_0").unwrap_or(0.0), self.number("y_0").unwrap_or(0.0));
        let plausible = |p: Point| match self.parameter("proj") {
            Some("utm") => (p.x - 500e3).abs() < 1200e3 && (p.y - 5000e3).abs() < 6500e3,
            Some("tmerc") => (p.x - false_origin.x).abs() < 2000e3,
            Some("lcc" | "sterea" | "somerc") if false_origin != Point::ZERO => p.distance(false_origin) < 5000e3,
            _ => p.abs().max_element() < 50_000e3,
        };
        match (plausible(centre), plausible(Point::new(centre.y, centre.x))) {
            (true, _) => None,
            (false, true) => Some("look swapped"),
            (false, false) => Some("look out of range"),
        }
    }
}
