//! Grids over the samples.

use crate::error::{Kind, Result, require};
use crate::geometry::adaptive::adaptive_grid;
use crate::geometry::grid::Cell;
use crate::geometry::hexagons::hexagonal_grid;
use crate::geometry::study_area::StudyArea;
use crate::geometry::{LARGEST_LENGTH, Point, Space, coord, polygon, vertices};
use crate::pg::call::{Call, Reply};
use crate::pg::read::location::SridContext;
use crate::pg::read::samples::read_located;
use crate::pg::rows::push;
use crate::pg::value::Value;
use crate::pg::{export, postgis};
use crate::study::samples::Samples;
use geo::{Geometry, LineString};

export!(mapi_estimate_halfwidth, mapi_grid_hexagonal, mapi_grid_auto, mapi_grid_adaptive);

fn samples(call: &Call) -> Result<Samples> {
    read_located(call, SridContext::of(call)?, true)
}

fn mapi_estimate_halfwidth(call: &Call) -> Result<Reply> {
    let samples = samples(call)?;
    let hull = StudyArea::hull(&samples.points(), samples.crs.space);
    Ok(Reply::Number(hull.halfwidth(samples.located.len(), call.number("beta")?)?))
}

fn mapi_grid_hexagonal(call: &Call) -> Result<Reply> {
    let (halfwidth, shift, samples) = (call.number("halfwidth")?, call.flag("shift")?, samples(call)?);
    let (cells, _) = hexagons(call, &samples.points(), samples.crs.space, Some(halfwidth), shift)?;
    reply(call, &cells, samples.crs.srid)
}

fn mapi_grid_auto(call: &Call) -> Result<Reply> {
    let samples = samples(call)?;
    let (cells, _) = hexagons(call, &samples.points(), samples.crs.space, None, false)?;
    reply(call, &cells, samples.crs.srid)
}

fn mapi_grid_adaptive(call: &Call) -> Result<Reply> {
    let (size_ratio, beta, samples) = (call.number("size_ratio")?, call.number("beta")?, samples(call)?);
    let points = samples.points();
    let area = buffered(call, StudyArea::hull(&points, samples.crs.space))?;
    let cells = call.compute(|job| adaptive_grid(job, &area, &points, size_ratio, beta))?;
    reply(call, &cells, samples.crs.srid)
}

/// The grid and its half-width, which comes from `beta` unless it is given.
pub fn hexagons(
    call: &Call,
    points: &[Point],
    space: Space,
    halfwidth: Option<f64>,
    shift: bool,
) -> Result<(Vec<Cell>, f64)> {
    let hull = StudyArea::hull(points, space);
    let halfwidth = halfwidth.map_or_else(|| hull.halfwidth(points.len(), call.number("beta")?), Ok)?;
    let area = buffered(call, hull)?;
    Ok((call.compute(|job| hexagonal_grid(job, &area, halfwidth, shift))?, halfwidth))
}

fn buffered(call: &Call, hull: StudyArea) -> Result<StudyArea> {
    let buffer = call.number("buffer")?;
    require(buffer.abs() <= LARGEST_LENGTH, "buffer", buffer, "a finite number")?;
    if buffer <= 0.0 {
        hull.require_area()?;
    }
    if buffer == 0.0 {
        return Ok(hull);
    }
    let geometry: Geometry = match hull.ring[..] {
        [only] => geo::Point(coord(only)).into(),
        _ if hull.is_flat() => LineString(hull.ring.iter().copied().map(coord).collect()).into(),
        _ => polygon(hull.ring.iter().copied()).into(),
    };
    let parts = postgis::buffer(geometry, buffer)?;
    let area = StudyArea::around(hull.sheet, parts.iter().flat_map(|part| vertices(part.exterior())));
    if area.is_flat() {
        return Kind::BadArgument
            .fail(format!("a buffer of {buffer} leaves nothing of the study area"), "Use a larger buffer.");
    }
    Ok(area)
}

fn reply(call: &Call, cells: &[Cell], srid: i32) -> Result<Reply> {
    call.rows(|rows| {
        cells.iter().try_for_each(|cell| push!(rows, cell.gid, cell.centre.x, cell.centre.y, Value::cell(cell, srid)))
    })
}
