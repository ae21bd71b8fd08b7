//! The bridge to PostGIS, and the GEOS operations that we borrow from it.

mod ewkb;
mod systems;

use super::sql;
use super::sys::scope::{self, Changes};
use super::sys::text::SqlText;
use crate::analyses::host::Validated;
use crate::geometry::stored::StoredGeometry;
use crate::geometry::{convex, point, vertices};
use crate::output::rows::ewkb::Ewkb;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use geo::{CoordsIter, Geometry, MultiPolygon, Polygon};
use std::cell::OnceCell;
pub use systems::System;

/// GEOS's copy of a vertex with its index entries, and the copies on the way there.
const BYTES_PER_CHECKED_VERTEX: f64 = 160.0;

#[derive(Default)]
pub struct PostGis {
    schema: OnceCell<String>,
}

impl PostGis {
    /// Quoted for SQL. PostGIS may be off the search path.
    pub fn schema(&self) -> &str {
        self.schema.get_or_init(|| {
            let query = "SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'postgis'";
            let found = sql::latest_rows(query, |row| row.get(0).string());
            found.ok().and_then(|mut names| names.pop()).expect("the extension requires PostGIS")
        })
    }

    /// GEOS's own buffer: the grid starts at its box, so no other would give R's cells.
    pub fn buffer(&self, geometry: &Geometry, distance: f64) -> Vec<Polygon> {
        let schema = self.schema();
        let query = format!("SELECT {schema}.st_buffer($1::{schema}.geometry, $2, 'quad_segs=30'::text)::bytea");
        let buffered = sql::value::<Vec<u8>>(&query, &[Ewkb::new(geometry, 0).0.into(), distance.into()]);
        buffered.and_then(|bytes| StoredGeometry::parse(&bytes).into_polygons()).map_or(Vec::new(), |parts| parts.0)
    }

    /// Reads WKT, hexadecimal WKB or GeoJSON, or else returns what PostGIS finds wrong with it.
    pub fn parse(&self, text: &str) -> Result<std::result::Result<StoredGeometry, String>> {
        let schema = self.schema();
        // PostGIS takes GeoJSON without a crs for degrees, but writes none for a geometry without an SRID either.
        let query = match serde_json::from_str::<serde_json::Value>(text) {
            Ok(json) if json["crs"].is_object() => format!("SELECT {schema}.st_geomfromgeojson($1)::bytea"),
            Ok(json) if json.is_object() => {
                format!("SELECT {schema}.st_setsrid({schema}.st_geomfromgeojson($1), 0)::bytea")
            }
            _ => format!("SELECT $1::{schema}.geometry::bytea"),
        };
        let parse = || Ok(sql::value::<Vec<u8>>(&query, &[sql::text(text)]).unwrap_or_default());
        let parsed = scope::attempt(Changes::Keep, |_| true, parse)?;
        Ok(parsed.map(|bytes| StoredGeometry::parse(&bytes)).map_err(|refusal| refusal.message))
    }

    /// Repairs each polygon, and dissolves them all.
    pub fn merge(&self, job: &Job, polygons: &MultiPolygon) -> Result<Option<MultiPolygon>> {
        let vertices = polygons.coords_count();
        job.afford(BYTES_PER_CHECKED_VERTEX * vertices as f64, &format!("merging polygons of {vertices} vertices"))?;
        let schema = self.schema();
        let query = format!(
            "SELECT {schema}.st_collectionextract({schema}.st_union({schema}.st_makevalid(geom)), 3)::bytea
             FROM {schema}.st_dump($1::{schema}.geometry)"
        );
        let merged = sql::value::<Vec<u8>>(&query, &[Ewkb::new(&Geometry::from(polygons.clone()), 0).0.into()]);
        Ok(merged.and_then(|bytes| StoredGeometry::parse(&bytes).into_polygons()))
    }

    pub fn validate(&self, job: &Job, geometry: StoredGeometry) -> Result<Validated> {
        let Some(outline) = geometry.into_polygons() else { return Ok(Err("it is not a polygon".into())) };
        let is_plain_convex = |polygon: &Polygon| {
            polygon.interiors().is_empty()
                && convex::is_strictly_convex(&vertices(polygon.exterior()).collect::<Vec<_>>())
        };
        let fault = match &outline.0[..] {
            [] => Some("it is NULL or empty".into()),
            _ if !outline.coords_iter().all(|corner| point(corner).is_finite()) => {
                Some("a coordinate is infinite or NaN".into())
            }
            [only] if is_plain_convex(only) => None,
            _ => self.invalidity(job, &outline)?,
        };
        Ok(match fault {
            Some(fault) => Err(fault),
            None => Ok(outline),
        })
    }

    fn invalidity(&self, job: &Job, outline: &MultiPolygon) -> Result<Option<String>> {
        let vertices = outline.coords_count();
        job.afford(BYTES_PER_CHECKED_VERTEX * vertices as f64, &format!("checking a polygon of {vertices} vertices"))?;
        let schema = self.schema();
        let query = format!("SELECT ({schema}.st_isvaliddetail($1::{schema}.geometry, 0)).reason::text");
        Ok(sql::value::<SqlText>(&query, &[Ewkb::polygons(outline, 0, false).0.into()]).map(|reason| reason.0))
    }
}
