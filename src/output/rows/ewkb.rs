//! Geometries as EWKB, PostGIS's binary form.

use super::ToValue;
use super::value::Value;
use crate::geometry::grid::Cell;
use crate::geometry::{Point, coord};
use geo::{Geometry, LineString, MultiLineString, MultiPolygon};
use geozero::{CoordDimensions, ToGeo, ToWkb};

/// A geometry for a result.
pub struct Ewkb(pub Vec<u8>);

impl ToValue for Ewkb {
    const SQL: &'static str = "geometry";

    fn to_value(&self) -> Value<'_> {
        Value::Binary(&self.0)
    }
}

impl Ewkb {
    pub fn new(geometry: &Geometry, srid: i32) -> Self {
        let srid = (srid != 0).then_some(srid);
        Self(geometry.to_ewkb(CoordDimensions::xy(), srid).expect("writing to memory succeeds"))
    }

    /// `None` for a missing location.
    pub fn point(point: Point, srid: i32) -> Option<Self> {
        (!point.is_nan()).then(|| Self::new(&geo::Point::new(point.x, point.y).into(), srid))
    }

    /// A polygon where it has one part, unless `multipart`.
    pub fn polygons(outline: &MultiPolygon, srid: i32, multipart: bool) -> Self {
        match &outline.0[..] {
            [only] if !multipart => Self::new(&only.clone().into(), srid),
            _ => Self::new(&outline.clone().into(), srid),
        }
    }

    /// A line string where it has one part, unless `multipart`.
    pub fn lines(parts: &[[Point; 2]], srid: i32, multipart: bool) -> Self {
        let line = |ends: &[Point; 2]| LineString(ends.map(coord).to_vec());
        match parts {
            [only] if !multipart => Self::new(&line(only).into(), srid),
            _ => Self::new(&MultiLineString(parts.iter().map(line).collect()).into(), srid),
        }
    }

    /// Reads back what this type has written.
    pub fn to_geometry(&self) -> Geometry {
        geozero::wkb::Ewkb(&self.0).to_geo().expect("mapi wrote the geometry")
    }

    /// Returns the same shape as a type that can have several parts.
    pub fn to_multipart(&self, srid: i32) -> Self {
        let geometry = match self.to_geometry() {
            Geometry::Polygon(only) => MultiPolygon(vec![only]).into(),
            Geometry::LineString(only) => MultiLineString(vec![only]).into(),
            other => other,
        };
        Self::new(&geometry, srid)
    }

    pub fn cell(cell: &Cell, srid: i32) -> Self {
        Self::polygons(&cell.outline, srid, cell.multipart)
    }
}
