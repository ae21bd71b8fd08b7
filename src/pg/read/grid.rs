//! The grid relation, and the polygon column of any other.

use super::location::ColumnSrid;
use crate::error::{Kind, Result};
use crate::geometry::coordinates::Crs;
use crate::geometry::grid::{BYTES_PER_CELL, Cell};
use crate::geometry::{Point, convex, point, vertices};
use crate::pg::call::Call;
use crate::pg::field::Field;
use crate::pg::postgis;
use crate::pg::relation::{Relation, Selection};
use geo::{CoordsIter, Geometry, MultiPolygon};
use rayon::prelude::*;

const BYTES_PER_VERTEX: f64 = 48.0;

/// A grid before its reference system is settled.
pub struct GridRows {
    pub srid: i32,
    cells: Vec<(i32, MultiPolygon, bool)>,
}

/// The geometry in a field, counted against the memory limit, with its SRID noted.
pub fn geometry(call: &Call, relation: &Relation, field: Field, srid: &mut ColumnSrid) -> Result<Option<Geometry>> {
    let vertices = field.bytes().map_or(0, <[u8]>::len) as f64 / 16.0;
    call.job.claim(
        BYTES_PER_CELL + BYTES_PER_VERTEX * (vertices - 8.0).max(0.0),
        &format!("the geometries of the {}", relation.role),
    )?;
    let (own, geometry) = postgis::from_ewkb(field);
    srid.note(own, relation)?;
    Ok(geometry)
}

/// The geometry as valid polygons, or else what is wrong with it.
pub fn valid_polygons(geometry: Option<Geometry>, schema: &str) -> Result<std::result::Result<MultiPolygon, String>> {
    let Some(outline) = geometry.and_then(postgis::as_polygons) else { return Ok(Err("it is not a polygon".into())) };
    let fault = match &outline.0[..] {
        [] => Some("it is NULL or empty".into()),
        _ if !outline.coords_iter().all(|corner| point(corner).is_finite()) => {
            Some("a coordinate is infinite or NaN".into())
        }
        [only]
            if only.interiors().is_empty()
                && convex::is_strictly_convex(&vertices(only.exterior()).collect::<Vec<_>>()) =>
        {
            None
        }
        _ => postgis::invalidity(schema, &outline)?,
    };
    Ok(fault.map_or(Ok(outline), Err))
}

pub fn read(call: &Call, relation: &Relation) -> Result<GridRows> {
    let mut selection = Selection::default();
    let outline = selection.add(relation.require_spatial()?);
    let gid_column = relation.find(&["gid"])?;
    let gid = selection.add(gid_column);
    let (schema, mut srid, mut cells) = (postgis::schema()?, ColumnSrid::default(), Vec::new());
    relation.scan(call, &selection, |row| {
        let number = if gid_column.is_some() { gid.of(row).number_in("gid")? } else { cells.len() as f64 + 1.0 };
        if f64::from(number as i32) != number {
            let shown = gid.of(row).text().unwrap_or("NULL".into());
            return Kind::BadData
                .fail(format!("gid {shown} of the grid is not an integer"), "Number the cells, or drop the column.");
        }
        let geometry = geometry(call, relation, outline.of(row), &mut srid)?;
        let multipart = matches!(geometry, Some(Geometry::MultiPolygon(_)));
        let outline = valid_polygons(geometry, &schema)?.map_err(|fault| {
            Kind::BadData.error(
                format!("grid cell {number} is invalid: {fault}"),
                "Repair it with ST_CollectionExtract(ST_MakeValid(geom), 3), or leave it out.",
            )
        })?;
        cells.push((number as i32, outline, multipart));
        Ok(())
    })?;
    cells.sort_by_key(|cell| cell.0);
    if let Some(twins) = cells.windows(2).find(|cells| cells[0].0 == cells[1].0) {
        return Kind::Duplicate.fail(
            format!("duplicate gid {} in the grid", twins[0].0),
            "Number the cells with row_number(), or drop the column.",
        );
    }
    if cells.is_empty() {
        return Kind::BadData.fail(format!("{} has no cell", relation.label()), "Build one with mapi_grid_auto.");
    }
    Ok(GridRows { srid: srid.0, cells })
}

impl GridRows {
    pub fn into_cells(self, call: &Call, crs: &Crs) -> Result<Vec<Cell>> {
        call.compute(|job| {
            let to_cell = |(gid, outline, multipart): (i32, MultiPolygon, bool)| {
                job.check()?;
                let impossible = |corner: Point| crs.impossibility(corner).map(|remedy| (corner, remedy));
                if let Some((corner, remedy)) = outline.coords_iter().map(point).find_map(impossible) {
                    return Kind::OutOfRange.fail(
                        format!("grid cell {gid} has a corner at {corner}, out of range for SRID {}", crs.srid),
                        remedy,
                    );
                }
                Ok(Cell { multipart, ..Cell::around(gid, outline, crs.space) })
            };
            self.cells.into_par_iter().map(to_cell).collect()
        })
    }
}
