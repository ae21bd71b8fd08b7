//! The grid relation.

use super::geometries::{Geometries, valid_cell};
use crate::error::{Kind, Result, excerpt};
use crate::geometry::coordinates::Crs;
use crate::geometry::grid::Cell;
use crate::geometry::{Point, point};
use crate::interrupt;
use crate::job::Job;
use crate::pg::call::Call;
use crate::pg::field::Field;
use crate::pg::relation::{Relation, Selection};
use crate::pg::row::integer;
use geo::{CoordsIter, Geometry, MultiPolygon};
use rayon::prelude::*;

/// A grid before its reference system is settled.
pub struct GridRows {
    pub srid: i32,
    rows: Vec<StoredCell>,
}

struct StoredCell {
    gid: i32,
    outline: MultiPolygon,
    multipart: bool,
}

pub fn read(call: &Call, relation: &Relation) -> Result<GridRows> {
    let gid_column = relation.find(&["gid"])?;
    let mut selection = Selection::default();
    let mut outlines = Geometries::select(relation, &mut selection)?;
    let gid_slot = selection.add(gid_column);

    let mut rows = Vec::new();
    relation.scan(call, &selection, |row| {
        let gid = if gid_column.is_some() {
            whole_id(gid_slot.of(row), "gid", "the grid", "cells")?
        } else {
            integer(rows.len() + 1)
        };
        let stored = outlines.read(call, row)?;
        let multipart = matches!(stored.geometry, Some(Geometry::MultiPolygon(_)));
        let outline = valid_cell(call, stored, || format!("grid cell {gid}"))?;
        rows.push(StoredCell { gid, outline, multipart });
        Ok(())
    })?;
    if rows.is_empty() {
        return Kind::BadData.fail(format!("{} has no cell", relation.label()), "Build one with mapi_grid_auto.");
    }
    if !rows.is_sorted_by_key(|row| row.gid) {
        call.compute(|job| interrupt::sort_by(job, &mut rows, |a, b| a.gid.cmp(&b.gid)))?;
    }
    if let Some(twins) = rows.windows(2).find(|rows| rows[0].gid == rows[1].gid) {
        return Kind::Duplicate.fail(
            format!("duplicate gid {} in the grid", twins[0].gid),
            "Number the cells with row_number(), or drop the column.",
        );
    }
    Ok(GridRows { srid: outlines.srid, rows })
}

/// The number in a `column` of `whole`, whose rows are `parts`.
pub fn whole_id(field: Field, column: &str, whole: &str, parts: &str) -> Result<i32> {
    let number = field.number_in(column)?;
    if f64::from(number as i32) == number {
        return Ok(number as i32);
    }
    let shown = excerpt(&field.text().unwrap_or("NULL".into()));
    Kind::BadData.fail(
        format!("{column} {shown} of {whole} is not an integer"),
        format!("Number the {parts}, or drop the column."),
    )
}

impl GridRows {
    /// Valid outlines, numbered in their order.
    pub fn numbered(srid: i32, outlines: Vec<MultiPolygon>) -> Self {
        let rows = outlines.into_iter().zip(1..).map(|(outline, gid)| StoredCell { gid, outline, multipart: false });
        Self { srid, rows: rows.collect() }
    }

    pub fn into_cells(self, job: &Job, crs: &Crs) -> Result<Vec<Cell>> {
        let to_cell = |StoredCell { gid, outline, multipart }| {
            job.check()?;
            let impossible = |corner: Point| crs.impossibility(corner).map(|remedy| (corner, remedy));
            if let Some((corner, remedy)) = outline.coords_iter().map(point).find_map(impossible) {
                let message = format!("grid cell {gid} has a corner at {corner}, out of range for SRID {}", crs.srid);
                return Kind::OutOfRange.fail(message, remedy);
            }
            Ok(Cell { multipart, ..Cell::around(gid, outline, crs.space) })
        };
        self.rows.into_par_iter().map(to_cell).collect()
    }
}
