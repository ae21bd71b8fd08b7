//! Reference systems, and coordinates that cannot or probably do not belong to theirs.

use super::sphere::RADIUS;
use super::{Bounds, LARGEST_LENGTH, Point, Space};
use crate::maths::statistics::extremes;
use crate::runtime::error::{Kind, Result};

pub const WGS84: i32 = 4326;
/// Larger SRIDs are not EPSG's.
pub const LAST_EPSG_CODE: i32 = 32767;
const UTM_FALSE_EASTING: f64 = 500e3;
const METRES_PER_FOOT: f64 = 0.3048;

/// The Earth's ellipsoids and spheres all lie within this share of its mean radius.
const SPREAD_OF_EARTH_RADII: f64 = 0.01;

#[derive(Clone, Debug, PartialEq)]
pub struct Crs {
    pub srid: i32,
    pub space: Space,
    /// The PROJ definition, empty for SRID 0.
    pub definition: String,
    /// This is the ellipsoid's equatorial radius in metres, if the system states it.
    pub semi_major_axis: Option<f64>,
}

impl Crs {
    pub const CARTESIAN: Self = Self { srid: 0, space: Space::Plane, definition: String::new(), semi_major_axis: None };

    /// Reads a row of `spatial_ref_sys`.
    pub fn new(srid: i32, definition: String, wkt: &str) -> Result<Self> {
        let is_geographic = ["+proj=longlat", "+proj=latlong"].iter().any(|name| definition.contains(name))
            || wkt.trim_start().starts_with("GEOG");
        if is_geographic && wkt.contains("UNIT[\"grad") {
            return Kind::BadArgument.fail(
                format!("SRID {srid} measures angles in grads"),
                "Convert to degrees<sql> with ST_Transform(geom, 4326)</sql>.",
            );
        }
        let space = if is_geographic { Space::Sphere } else { Space::Plane };
        let crs = Self { srid, space, definition, semi_major_axis: None };
        Ok(Self { semi_major_axis: crs.number("a").or(crs.number("R")).or(semi_major_axis_in(wkt)), ..crs })
    }

    /// Degrees become metres by the Earth's radius.
    pub fn require_earth(&self) -> Result<()> {
        match self.semi_major_axis {
            Some(radius) if self.space == Space::Sphere && (radius / RADIUS - 1.0).abs() > SPREAD_OF_EARTH_RADII => {
                Kind::BadArgument.fail(
                    format!("SRID {} is on a body of radius {:.0} km, not on the Earth", self.srid, radius / 1000.0),
                    "Project the coordinates<sql> with ST_Transform</sql>, or for the Earth use SRID 4326.",
                )
            }
            _ => Ok(()),
        }
    }

    pub fn is_projected(&self) -> bool {
        self.space == Space::Plane && self.srid != 0
    }

    /// Whether the box lies where a UTM zone or a usual national grid is true to about a percent.
    /// This spares most calls the milliseconds that measuring the distortion takes.
    pub fn is_surely_true_within(&self, bounds: Bounds) -> bool {
        const METRES_FROM_MERIDIAN: f64 = 900e3;
        const METRES_FROM_PARALLEL: f64 = 700e3;
        const DEGREES_BETWEEN_PARALLELS: f64 = 6.0;
        let reach = |origin: Point| {
            let [min, max] = [bounds.min, bounds.max].map(|corner| corner * self.metres_per_unit() - origin);
            min.abs().max(max.abs())
        };
        match self.parameter("proj") {
            Some("utm") => reach(Point::splat(UTM_FALSE_EASTING)).x < METRES_FROM_MERIDIAN,
            Some("tmerc") => reach(self.false_origin()).x < METRES_FROM_MERIDIAN,
            Some("lcc") => {
                let (south, north) = extremes(["lat_0", "lat_1", "lat_2"].iter().filter_map(|name| self.number(name)));
                north - south <= DEGREES_BETWEEN_PARALLELS
                    && reach(self.false_origin()).max_element() < METRES_FROM_PARALLEL
            }
            _ => false,
        }
    }

    fn false_origin(&self) -> Point {
        Point::new(self.number("x_0").unwrap_or(0.0), self.number("y_0").unwrap_or(0.0))
    }

    /// A conic projection is used around its standard parallel. Its origin may lie far from that: Belgium's is the pole.
    fn middle_of_use(&self) -> Point {
        let degrees_north =
            self.number("lat_1").zip(self.number("lat_0")).map_or(0.0, |(parallel, origin)| parallel - origin);
        self.false_origin() + Point::Y * RADIUS * degrees_north.to_radians()
    }

    pub fn metres_per_unit(&self) -> f64 {
        match (self.number("to_meter"), self.unit()) {
            (Some(metres), _) => metres,
            (None, Some("km")) => 1000.0,
            (None, Some(unit)) if unit.ends_with("ft") => METRES_PER_FOOT,
            (None, _) => 1.0,
        }
    }

    /// The one non-zero SRID among named sources, or 0.
    pub fn common_srid(sources: &[(&str, i32)]) -> Result<i32> {
        let mut known = sources.iter().filter(|(_, srid)| *srid != 0);
        let Some(&(first, srid)) = known.next() else { return Ok(0) };
        match known.find(|(_, other)| *other != srid) {
            None => Ok(srid),
            Some((second, other)) => Kind::BadArgument.fail(
                format!("SRID {srid} of {first} differs from SRID {other} of {second}"),
                "Bring both into one system<sql> with ST_Transform</sql>, or correct a wrong label<sql> with ST_SetSRID</sql>.",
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
            Space::Sphere => Some(
                "These are not degrees. If they are projected coordinates, pass srid with their EPSG code (0 if it is unknown).",
            ),
        }
    }

    /// Why these coordinates, although possible, look wrong for a projected system.
    pub fn doubt(&self, bounds: Bounds) -> Option<&'static str> {
        if !self.is_projected() {
            return None;
        }
        let size = bounds.min.abs().max(bounds.max.abs());
        if size.x <= 180.0 && size.y <= 90.0 {
            return Some("look like degrees");
        }
        let centre = bounds.centre() * self.metres_per_unit();
        let false_origin = self.false_origin();
        // In metres, and far beyond where each kind of projection is used, so that only blunders are doubted.
        let plausible = |p: Point| match self.parameter("proj") {
            Some("utm") => (p.x - UTM_FALSE_EASTING).abs() < 1200e3 && (p.y - 5000e3).abs() < 6500e3,
            Some("tmerc") => (p.x - false_origin.x).abs() < 2000e3,
            Some("lcc" | "sterea" | "somerc") if false_origin != Point::ZERO => {
                p.distance(self.middle_of_use()) < 5000e3
            }
            _ => p.abs().max_element() < 50_000e3,
        };
        match (plausible(centre), plausible(Point::new(centre.y, centre.x))) {
            (true, _) => None,
            (false, true) => Some("look swapped"),
            (false, false) => Some("look out of range"),
        }
    }
}

/// Whether x and y are in the range of longitude and latitude, in either order.
pub fn could_be_degrees(bounds: Bounds) -> bool {
    let size = bounds.min.abs().max(bounds.max.abs());
    size.min_element() <= 90.0 && size.max_element() <= 360.0
}

/// A plot in metres or a simulation has small coordinates too, but they start at its corner or
/// its middle, or count the rows of a lattice.
pub fn look_like_degrees(points: impl Iterator<Item = Point> + Clone) -> bool {
    /// As a share of the study's size, how far its first sample may stand from the corner.
    const MARGIN: f64 = 0.25;
    /// Studies of several continents lie around the origin too.
    const LARGEST_CENTRED_PLOT: f64 = 110.0;
    let bounds = Bounds::of(points.clone());
    let size = bounds.size().max_element();
    let starts_at_origin = bounds.min.min_element() >= -0.01 * size && bounds.min.max_element() <= MARGIN * size;
    let is_centred = bounds.centre().abs().max_element() <= MARGIN * size / 2.0 && size <= LARGEST_CENTRED_PLOT;
    let is_lattice = points.into_iter().all(|point| point == point.round());
    could_be_degrees(bounds) && !starts_at_origin && !is_centred && !is_lattice
}

/// The number after the name in `SPHEROID["name",6378137,...]`, or in WKT 2's `ELLIPSOID`.
fn semi_major_axis_in(wkt: &str) -> Option<f64> {
    let (_, ellipsoid) = wkt.split_once("SPHEROID[\"").or_else(|| wkt.split_once("ELLIPSOID[\""))?;
    let (_name, numbers) = ellipsoid.split_once("\",")?;
    let axis: f64 = numbers.split([',', ']']).next()?.trim().parse().ok()?;
    // A few old ellipsoids of the Earth are given in feet.
    let from_feet = axis * METRES_PER_FOOT;
    let is_in_feet = (from_feet / RADIUS - 1.0).abs() <= SPREAD_OF_EARTH_RADII;
    Some(if is_in_feet { from_feet } else { axis })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(corners: [[f64; 2]; 2]) -> bool {
        look_like_degrees(corners.into_iter().map(Point::from))
    }

    #[test]
    fn regions_of_the_earth_look_like_degrees() {
        assert!(verdict([[-118.2, 50.9], [-74.4, 64.5]]));
        assert!(verdict([[14.2, -28.9], [35.7, 1.8]]));
        assert!(verdict([[-170.5, -50.0], [175.0, 70.0]]));
        assert!(verdict([[-33.8, 151.2], [-27.4, 153.0]]), "with the latitude first");
    }

    #[test]
    fn plots_lattices_and_projections_do_not() {
        assert!(!verdict([[0.4, 1.2], [49.5, 48.7]]));
        assert!(!verdict([[-4.8, -4.9], [4.9, 4.7]]));
        assert!(!verdict([[20.0, 30.0], [25.0, 35.0]]));
        assert!(!verdict([[501200.5, 6100300.2], [509100.9, 6108200.6]]));
    }
}
