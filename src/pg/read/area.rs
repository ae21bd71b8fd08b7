//! An area that an option gives as text: a geometry, the name of a table, or the bytes of a file of vertices.

use super::geometries::Geometries;
use crate::analyses::options::values::Area;
use crate::files::formats::document::SheetChoice;
use crate::files::formats::samples::{self, SheetOptions};
use crate::geometry::coord;
use crate::geometry::stored::StoredGeometry;
use crate::pg::call::Call;
use crate::pg::relation::{Relation, Selection};
use crate::runtime::error::{Kind, Result};
use geo::{Geometry, GeometryCollection};

/// A vertex takes about ten times as much memory as its shortest text.
const BYTES_PER_CHARACTER: f64 = 10.0;

pub fn read(call: &Call, role: &'static str, written: &str) -> Result<StoredGeometry> {
    let text = written.trim();
    if let Some(file) = text.strip_prefix("\\x").and_then(|digits| hex::decode(digits).ok()) {
        return read_vertices(call, role, &file);
    }
    if let Some(table) = Area::table_in(text) {
        return collect_rows(call, &Relation::open_named(role, table, None)?);
    }
    call.job.claim(BYTES_PER_CHARACTER * text.len() as f64, &format!("the {role}"))?;
    call.postgis.parse(text)?.map_err(|fault| {
        Kind::BadArgument.error(
            format!("{role} is no geometry: {fault}"),
            "Pass a polygon as WKT or GeoJSON, or the name of a table of polygons.",
        )
    })
}

/// The file has a vertex in each row, as a sheet of samples has a place. They are in the samples' coordinates.
fn read_vertices(call: &Call, role: &str, file: &[u8]) -> Result<StoredGeometry> {
    let read = |job: &_| samples::read(job, file, SheetChoice::default(), &SheetOptions::default());
    let sheet = call.compute(read).map_err(|error| error.within(&format!("in the {role}")))?.content;
    let vertices = sheet.rows.iter().filter(|row| !row.point.is_nan()).map(|row| geo::Point(coord(row.point)));
    Ok(StoredGeometry { srid: 0, geometry: Some(Geometry::MultiPoint(vertices.collect())) })
}

fn collect_rows(call: &Call, relation: &Relation) -> Result<StoredGeometry> {
    let mut selection = Selection::default();
    let mut geometries = Geometries::select(relation, &mut selection)?;
    let mut parts = Vec::new();
    relation.scan(call, &selection, |row| {
        parts.push(geometries.read(call, row)?.geometry);
        Ok(())
    })?;
    let parts: Option<Vec<Geometry>> = parts.into_iter().collect();
    let geometry = parts.map(|parts| Geometry::GeometryCollection(GeometryCollection(parts)));
    Ok(StoredGeometry { srid: geometries.srid, geometry })
}
