//! The bridge to PostGIS: EWKB, reference systems, and the GEOS operations that we borrow.

use super::field::Field;
use super::spi;
use super::text::quote_identifier;
use super::value::Value;
use crate::error::{Kind, Result};
use crate::geometry::Space;
use crate::geometry::coordinates::Crs;
use geo::{Geometry, GeometryCollection, MultiPolygon, Polygon};
use geozero::wkb::Ewkb;
use geozero::{CoordDimensions, ToGeo, ToWkb};

pub fn to_ewkb(geometry: &Geometry, srid: i32) -> Vec<u8> {
    geometry.to_ewkb(CoordDimensions::xy(), Some(srid).filter(|&srid| srid != 0)).expect("writing to memory succeeds")
}

/// The SRID and the geometry in a field of EWKB. NULL and an empty point give an empty collection;
/// a curve or surface that has no flat equivalent gives `None`.
pub fn from_ewkb(field: Field) -> (i32, Option<Geometry>) {
    const HAS_SRID: u32 = 0x2000_0000;
    let empty = Some(Geometry::GeometryCollection(GeometryCollection::default()));
    let Some(bytes) = field.bytes() else { return (0, empty) };
    let word = |at: usize| {
        let word = bytes.get(at..).and_then(<[u8]>::first_chunk).copied().unwrap_or_default();
        if bytes.first() == Some(&0) { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) }
    };
    let srid = if word(1) & HAS_SRID == 0 { 0 } else { word(5) as i32 };
    match word(1) & 0xff {
        1 => (srid, Ewkb(bytes).to_geo().ok().or(empty)),
        2..=7 => (srid, Ewkb(bytes).to_geo().ok()),
        _ => (srid, None),
    }
}

pub fn as_polygons(geometry: Geometry) -> Option<MultiPolygon> {
    let mut parts = match geometry {
        Geometry::Polygon(polygon) => vec![polygon],
        Geometry::MultiPolygon(parts) => parts.0,
        Geometry::GeometryCollection(members) => {
            members.into_iter().map(as_polygons).collect::<Option<Vec<_>>>()?.into_iter().flatten().collect()
        }
        _ => return None,
    };
    parts.retain(|part| !part.exterior().0.is_empty());
    Some(MultiPolygon(parts))
}

/// PostGIS's schema, quoted: it may be off the search path.
pub fn schema() -> Result<String> {
    let sql = "SELECT n.nspname FROM pg_catalog.pg_extension e JOIN pg_catalog.pg_namespace n ON n.oid = e.extnamespace WHERE e.extname = 'postgis'";
    Ok(quote_identifier(&spi::one_text(sql, &[])?.expect("the extension requires PostGIS")))
}

pub fn crs(srid: i32) -> Result<Crs> {
    if srid == 0 {
        return Ok(Crs::CARTESIAN);
    }
    let sql = format!("SELECT proj4text, srtext FROM {}.spatial_ref_sys WHERE srid = $1", schema()?);
    let found = spi::collect(&sql, &[srid.into()], |row| Ok((row.get(0).string(), row.get(1).string())))?;
    let Some((definition, wkt)) = found.into_iter().next() else {
        return Kind::BadArgument.fail(
            format!("SRID {srid} is not in spatial_ref_sys"),
            "Use a known SRID, or 0 for plain Cartesian coordinates.",
        );
    };
    let geographic = ["+proj=longlat", "+proj=latlong"].iter().any(|name| definition.contains(name))
        || wkt.trim_start().starts_with("GEOG");
    if geographic && wkt.contains("UNIT[\"grad") {
        return Kind::BadArgument.fail(
            format!("SRID {srid} measures angles in grads"),
            "Convert to degrees with ST_Transform(geom, 4326).",
        );
    }
    Ok(Crs { srid, space: if geographic { Space::Sphere } else { Space::Plane }, definition })
}

/// GEOS's own buffer: the grid starts at its box, so no other would give R's cells.
pub fn buffer(geometry: Geometry, distance: f64) -> Result<Vec<Polygon>> {
    let schema = schema()?;
    let sql = format!(
        "SELECT {schema}.st_buffer($1::{schema}.geometry, $2, 'quad_segs=30'::pg_catalog.text)::pg_catalog.bytea"
    );
    let found = spi::collect(&sql, &[Value::Geometry(geometry, 0), distance.into()], |row| {
        Ok(from_ewkb(row.get(0)).1.and_then(as_polygons))
    })?;
    Ok(found.into_iter().flatten().flatten().collect())
}

/// Why the polygons are invalid, if they are.
pub fn invalidity(schema: &str, outline: &MultiPolygon) -> Result<Option<String>> {
    let sql = format!("SELECT ({schema}.st_isvaliddetail($1::{schema}.geometry, 0)).reason");
    spi::one_text(&sql, &[Value::polygons(outline, 0, false)])
}
