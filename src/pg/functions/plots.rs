//! `mapi_plot`: any result with a geometry, as an SVG map.

use crate::error::{Kind, Result, choose};
use crate::geometry::coordinates::Crs;
use crate::geometry::{Point, point};
use crate::pg::call::{Call, Reply};
use crate::pg::read::grid::geometry;
use crate::pg::read::location::{ColumnSrid, SridContext};
use crate::pg::read::samples::read_located;
use crate::pg::relation::{Column, Relation, Selection};
use crate::pg::{export, postgis};
use crate::plot::map::{Map, Mark};
use crate::plot::ramp::{Ramp, VALUE_COLUMNS};
use crate::statistics::extremes;
use crate::surface::tails::Tail;
use geo::{CoordsIter, Geometry, MultiPolygon};

export!(mapi_plot);

fn mapi_plot(call: &Call) -> Result<Reply> {
    let (relation, mut srid) = (call.relation("result")?, ColumnSrid::default());
    let column = value_column(&relation, &call.text("value_column")?)?;
    let marks = read_marks(call, &relation, column, &mut srid)?;
    let shown = [call.flag("upper")?, call.flag("lower")?];
    let (mut tails, tails_srid) =
        call.optional_relation("tails")?.map(|tails| read_tails(call, &tails)).transpose()?.unwrap_or_default();
    tails.retain(|(tail, _)| shown[usize::from(*tail == Tail::Lower)]);
    let srid = Crs::common_srid(&[("the result", srid.0), ("the tails", tails_srid)])?;
    let srids = SridContext { argument: None, partner: Some(("the result", srid)) };
    let samples = call.optional("samples").map(|_| read_located(call, srids, true)).transpose()?;

    let range = extremes(marks.iter().map(|(_, value)| *value));
    let map = Map {
        crs: postgis::crs(srid)?,
        ramp: Ramp::new(&column.name, range, call.optional_texts("palette")?.as_deref(), call.integer("shades")?)?,
        samples: samples.map_or(Vec::new(), |samples| samples.points()),
        column: column.name.clone(),
        title: call.optional_text("title"),
        marks,
        tails,
    };
    Ok(Reply::Text(call.compute(|job| map.to_svg(job))?))
}

/// The default stands for whichever column the kind of result is known by.
fn value_column<'a>(relation: &'a Relation, name: &str) -> Result<&'a Column> {
    let usual = if name == VALUE_COLUMNS[0] { relation.find(&VALUE_COLUMNS)? } else { None };
    usual.map_or_else(|| relation.require(&[name]), Ok)
}

fn read_marks(call: &Call, relation: &Relation, column: &Column, srid: &mut ColumnSrid) -> Result<Vec<(Mark, f64)>> {
    let (mut selection, mut marks) = (Selection::default(), Vec::new());
    let (shape, value) = (selection.add(relation.require_spatial()?), selection.add(column));
    relation.scan(call, &selection, |row| {
        let value = Some(value.of(row).number_in(&column.name)?).filter(|value| value.is_finite()).unwrap_or(f64::NAN);
        match geometry(call, relation, shape.of(row), srid)? {
            Some(Geometry::Point(site)) => {
                marks.extend(Some(point(site.0)).filter(|at| at.is_finite()).map(|at| (Mark::Site(at), value)))
            }
            other => marks.extend(polygons(relation, other)?.map(|outline| (Mark::Area(outline), value))),
        }
        Ok(())
    })?;
    if marks.iter().all(|(_, value)| value.is_nan()) {
        let hint = "Pass a result with rows; p-values and z_score need n_permutations.";
        return Kind::BadData
            .fail(format!("{} has no row with a geometry and a value in {}", relation.label(), column.quoted()), hint);
    }
    Ok(marks)
}

fn read_tails(call: &Call, relation: &Relation) -> Result<(Vec<(Tail, MultiPolygon)>, i32)> {
    let (mut selection, mut tails, mut srid) = (Selection::default(), Vec::new(), ColumnSrid::default());
    let (shape, tail) = (selection.add(relation.require_spatial()?), selection.add(relation.require(&["tail"])?));
    relation.scan(call, &selection, |row| {
        if let Some(name) = tail.of(row).text() {
            let tail = choose("tail", &name, &Tail::BOTH.map(|tail| (tail.name(), tail)))?;
            tails.extend(
                polygons(relation, geometry(call, relation, shape.of(row), &mut srid)?)?.map(|outline| (tail, outline)),
            );
        }
        Ok(())
    })?;
    Ok((tails, srid.0))
}

/// None for a NULL or empty geometry.
fn polygons(relation: &Relation, geometry: Option<Geometry>) -> Result<Option<MultiPolygon>> {
    match geometry
        .and_then(postgis::as_polygons)
        .filter(|outline| outline.coords_iter().map(point).all(Point::is_finite))
    {
        Some(outline) => Ok(Some(outline).filter(|outline| !outline.0.is_empty())),
        None => Kind::WrongType.fail(
            format!("{} has a geometry that cannot be drawn", relation.label()),
            "Pass polygons or points with finite coordinates.",
        ),
    }
}
