//! `mapi_tails`: significant cells dissolved into areas.

use crate::error::{Kind, Result};
use crate::geometry::Space;
use crate::pg::call::{Call, Reply};
use crate::pg::read::grid::{geometry, valid_polygons};
use crate::pg::read::location::ColumnSrid;
use crate::pg::relation::Selection;
use crate::pg::rows::{Rows, push};
use crate::pg::value::Value;
use crate::pg::{export, postgis};
use crate::surface::tails::{self, Tail, TailArea, Thresholds};
use geo::MultiPolygon;

export!(mapi_tails);

pub fn thresholds(call: &Call) -> Result<Thresholds> {
    Thresholds::new(call.number("min_q")?, call.number("alpha")?)
}

fn mapi_tails(call: &Call) -> Result<Reply> {
    let (thresholds, relation) = (thresholds(call)?, call.relation("result")?);
    let mut selection = Selection::default();
    let p_values = [selection.add(relation.require(&["utp"])?), selection.add(relation.require(&["ltp"])?)];
    let (class, outline) = (selection.add(relation.require(&["swq"])?), selection.add(relation.require_spatial()?));
    let (schema, mut srid) = (postgis::schema()?, ColumnSrid::default());
    let (mut cells, mut rows, mut tested) = ([Vec::new(), Vec::new()], 0, false);
    relation.scan(call, &selection, |row| {
        rows += 1;
        for ((slot, name), cells) in p_values.iter().zip(["utp", "ltp"]).zip(&mut cells) {
            let p_value = slot.of(row).number_in(name)?;
            tested |= !p_value.is_nan();
            if thresholds.admit(class.of(row).number_in("swq")?, p_value) {
                cells.push(valid_polygons(geometry(call, &relation, outline.of(row), &mut srid)?, &schema)?.map_err(
                    |fault| {
                        Kind::BadData.error(
                            format!("the cell in row {rows} of the result is invalid: {fault}"),
                            "Repair it with ST_MakeValid, or leave it out.",
                        )
                    },
                )?);
            }
        }
        Ok(())
    })?;
    if rows > 0 && !tested {
        return Kind::BadData
            .fail(format!("{} has no p-values", relation.label()), "Run the analysis with n_permutations => 1000.");
    }
    let areas = dissolve(call, &cells, postgis::crs(srid.0)?.space)?;
    call.rows(|rows| push_areas(rows, &areas, srid.0, false))
}

/// The areas of the upper tail's cells, then those of the lower tail's.
pub fn dissolve(call: &Call, cells: &[Vec<MultiPolygon>; 2], space: Space) -> Result<Vec<TailArea>> {
    let mut areas = Vec::new();
    for (tail, cells) in Tail::BOTH.into_iter().zip(cells).filter(|(_, cells)| !cells.is_empty()) {
        areas.extend(call.compute(|job| tails::areas(job, tail, cells, space))?);
    }
    Ok(areas)
}

pub fn push_areas(rows: &mut Rows, areas: &[TailArea], srid: i32, multipart: bool) -> Result<()> {
    let mut numbered = areas.iter().zip(1..);
    numbered.try_for_each(|(area, id)| {
        push!(rows, id, area.tail.name(), area.area, area.cells, Value::polygons(&area.outline, srid, multipart))
    })
}
