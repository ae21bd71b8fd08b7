//! `mapi_analyse`: the whole analysis, written as three layers.

use super::surface::{self, GridSource, Run};
use super::tails;
use crate::error::{Kind, Result};
use crate::pg::call::{Call, Reply};
use crate::pg::layer::{self, OutputTables};
use crate::pg::relation::Relation;
use crate::pg::rows::push;
use crate::pg::value::Value;
use crate::pg::{export, spi};
use crate::surface::MappedCell;
use crate::surface::tails::{Tail, TailArea, Thresholds};
use geo::MultiPolygon;
use pgrx::pg_sys;
use serde_json::{Map, Value as Json, json};

export!(mapi_analyse, mapi_make_layer);

const CELL_COLUMNS: &str = "gid integer PRIMARY KEY, x float8, y float8, nb_ell bigint, avg_value float8, sum_wgts float8, \
    w_stdev float8, swq integer, proba float8, ltp float8, utp float8, z_score float8, permuts float8[], geom {geometry}, tail text";
const TAIL_COLUMNS: &str = "id integer PRIMARY KEY, tail text, area float8, n_cells integer, geom {geometry}";
const POINT_COLUMNS: &str = "id integer PRIMARY KEY, ind text, x float8, y float8, err_rad float8, geom {geometry}";

fn mapi_make_layer(call: &Call) -> Result<Reply> {
    let (relation, value_column) = (call.relation("relation")?, call.optional_text("value_column"));
    spi::writing(|| layer::make_layer(&relation, value_column.as_deref()))?;
    Ok(Reply::Nothing)
}

fn mapi_analyse(call: &Call) -> Result<Reply> {
    let thresholds = tails::thresholds(call)?;
    let tables = OutputTables::new(&call.text("name")?, call.flag("overwrite")?)?;
    let run = surface::run(call, grid_source(call)?)?;
    let outlines = Tail::BOTH.map(|tail| {
        let members = run.cells.iter().filter(|cell| is_in(tail, cell, thresholds));
        members.map(|cell| run.grid[cell.cell].outline.clone()).collect::<Vec<MultiPolygon>>()
    });
    let areas = tails::dissolve(call, &outlines, run.study.crs.space)?;
    let summary = summary(call, &tables, &run, &areas)?.to_string();
    spi::writing(|| write(call, &tables, &run, thresholds, &areas, &summary))?;
    Ok(Reply::Text(summary))
}

fn grid_source(call: &Call) -> Result<GridSource> {
    let (halfwidth, beta, buffer) = (call.optional_number("halfwidth"), call.number("beta")?, call.number("buffer")?);
    let grid = call.optional_relation("grid")?;
    let conflict = match (&grid, halfwidth) {
        (Some(_), Some(_)) => "grid and halfwidth",
        (Some(_), None) if buffer != 0.0 => "grid and buffer",
        (Some(_), None) if beta != 0.25 => "grid and beta",
        (None, Some(_)) if beta != 0.25 => "halfwidth and beta",
        _ => return Ok(grid.map_or(GridSource::Hexagons { halfwidth }, GridSource::Relation)),
    };
    Kind::BadArgument.fail(
        format!("{conflict} cannot both be given"),
        "Pass a grid, or a halfwidth, or beta; buffer goes with the last two.",
    )
}

fn is_in(tail: Tail, cell: &MappedCell, thresholds: Thresholds) -> bool {
    let p_value =
        cell.significance.as_ref().map(|tested| if tail == Tail::Upper { tested.upper_p } else { tested.lower_p });
    p_value.is_some_and(|p_value| thresholds.admit(cell.weight_class.into(), p_value))
}

fn write(
    call: &Call,
    tables: &OutputTables,
    run: &Run,
    thresholds: Thresholds,
    areas: &[TailArea],
    summary: &str,
) -> Result<()> {
    let srid = run.study.crs.srid;
    let kind = |multipart: bool| if multipart { "MultiPolygon" } else { "Polygon" };
    let multipart = run.cells.iter().any(|cell| run.grid[cell.cell].multipart);
    tables.write("cells", CELL_COLUMNS, (kind(multipart), srid), summary, |rows| {
        run.cells.iter().try_for_each(|cell| {
            let mut row = run.row(cell);
            if multipart {
                row.pop();
                row.push(Value::polygons(&run.grid[cell.cell].outline, srid, true));
            }
            row.push(Tail::BOTH.into_iter().find(|&tail| is_in(tail, cell, thresholds)).map(Tail::name).into());
            rows.push(&row)
        })
    })?;
    let multipart = areas.iter().any(|area| area.outline.0.len() > 1);
    tables.write("tails", TAIL_COLUMNS, (kind(multipart), srid), summary, |rows| {
        tails::push_areas(rows, areas, srid, multipart)
    })?;
    let default_radius = call.number("error_radius")?;
    tables.write("points", POINT_COLUMNS, ("Point", srid), summary, |rows| {
        run.study.samples.iter().zip(1..).try_for_each(|(sample, id)| {
            let (at, radius) = (sample.point, sample.error_radius.unwrap_or(default_radius));
            push!(rows, id, sample.id.as_str(), at.x, at.y, radius, Value::point(at, srid))
        })
    })
}

fn summary(call: &Call, tables: &OutputTables, run: &Run, areas: &[TailArea]) -> Result<Json> {
    let mut parameters = Map::new();
    for (name, field) in call.arguments() {
        let value = match field.base_type {
            _ if field.is_null() => Json::Null,
            pg_sys::BOOLOID => field.is_true().into(),
            pg_sys::INT4OID | pg_sys::INT8OID => field.integer().into(),
            pg_sys::FLOAT8OID if field.number().is_some_and(f64::is_finite) => field.number().into(),
            pg_sys::REGCLASSOID => Relation::open("input", field.integer().unwrap_or(0) as u32)
                .and_then(|r| layer::display_name(&r.schema, &r.name))?
                .into(),
            _ => field.string().into(),
        };
        parameters.insert(name.into(), value);
    }
    let count = |tail: Tail| areas.iter().filter(|area| area.tail == tail).count();
    Ok(json!({
        "generator": layer::GENERATOR,
        "version": env!("CARGO_PKG_VERSION"),
        "parameters": parameters,
        "seed": run.seed,
        "srid": run.study.crs.srid,
        "halfwidth": run.halfwidth,
        "counts": {
            "samples": run.study.samples.len(),
            "pairs": run.pairs,
            "cells": run.cells.len(),
            "upper_tails": count(Tail::Upper),
            "lower_tails": count(Tail::Lower),
        },
        "tables": { "cells": tables.display_name("cells")?, "tails": tables.display_name("tails")?, "points": tables.display_name("points")? },
    }))
}
