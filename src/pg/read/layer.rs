//! A layer of the landscape: a relation with the tiles of a raster, or with geometries.

use super::geometries::Geometries;
use crate::data::layers::raster::{Extent, Raster, USUAL_CODES};
use crate::data::layers::shapes::{Feature, Field, Shapes, Window};
use crate::data::layers::tile::Tile;
use crate::data::layers::warp::Warp;
use crate::data::layers::{Content, Frame, Layer};
use crate::geometry::coordinates::Crs;
use crate::geometry::{Bounds, Space};
use crate::output::report::numbers::as_given;
use crate::pg::call::Call;
use crate::pg::postgis::System;
use crate::pg::relation::{Column, Relation, Selection};
use crate::pg::sys::catalog;
use crate::runtime::error::{Error, Kind, Result, excerpt};
use pgrx::pg_sys::BYTEAOID;
use serde::Deserialize;
use std::collections::{BTreeMap, HashMap};

/// What a client knows of a file and a table cannot hold. It is the table's comment, as JSON.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Described {
    name: Option<String>,
    /// This is a raster's reference system, as WKT.
    system: Option<String>,
    /// These are the names of a raster's classes, by their values.
    classes: BTreeMap<i64, String>,
    /// The client has sent one pixel in this many along each side.
    stride: Option<f64>,
}

fn described(relation: &Relation) -> Described {
    serde_json::from_str(&catalog::relation_comment(relation.oid)).unwrap_or_default()
}

pub fn name_of(relation: &Relation) -> String {
    described(relation).name.filter(|name| !name.is_empty()).unwrap_or_else(|| relation.name.clone())
}

/// `crs` is that of the samples, and of the frame.
pub fn read(call: &Call, relation: &Relation, frame: &Frame, crs: &Crs, field: Option<&str>) -> Result<Layer> {
    let is_raster = |column: &&Column| {
        column.base_type_name.as_deref() == Some("raster") || (column.base_type == BYTEAOID && column.name == "rast")
    };
    let name = name_of(relation);
    let content = match (relation.columns().iter().find(is_raster), field) {
        (Some(_), Some(_)) => Kind::BadArgument.fail("it is a raster, which has no fields", "Leave it out of fields."),
        (Some(column), None) => read_raster(call, relation, column, frame, crs).map(Content::Raster),
        (None, _) if relation.spatial_column()?.is_none() => Err(relation.lacks("raster or geometry column")),
        (None, _) => read_shapes(call, relation, frame, crs, field).map(Content::Shapes),
    };
    let content = content.map_err(|error| error.within(&format!("the layer {}", excerpt(&name))))?;
    Ok(Layer { name, content })
}

fn misses(own: Option<Bounds>, frame: &Frame) -> Error {
    let in_words = |Bounds { min, max }: Bounds| {
        format!("x {} to {} and y {} to {}", as_given(min.x), as_given(max.x), as_given(min.y), as_given(max.y))
    };
    let own = own.map_or(String::new(), |bounds| format!(", and it has {}", in_words(bounds)));
    Kind::BadData.error(
        format!("it misses the samples: their study area has {}{own}", in_words(frame.bounds)),
        "Check that it shows beside them in a GIS, and that both have their reference systems; the samples' is srid.",
    )
}

fn warp_between(
    call: &Call,
    bounds: Bounds,
    systems: [System; 2],
    space: Space,
    longitude: Option<f64>,
) -> Result<Option<Warp>> {
    let images = call.postgis.transform_between(&Warp::probes(bounds), systems)?.ok_or_else(|| {
        Kind::OutOfRange.error(
            "the study area cannot be brought into its reference system",
            "Check both reference systems, or save the layer in that of the samples.",
        )
    })?;
    Ok(Warp::new(bounds, images, space, longitude))
}

fn for_each_tile(
    call: &Call,
    relation: &Relation,
    column: &Column,
    mut visit: impl FnMut(&Tile) -> Result<()>,
) -> Result<()> {
    let mut selection = Selection::default();
    let slot = selection.add_as(column, "bytea");
    relation.scan(call, &selection, |row| match slot.of(row).bytes().map(Tile::parse).transpose()?.flatten() {
        Some(tile) => visit(&tile),
        None => Ok(()),
    })
}

fn read_raster(call: &Call, relation: &Relation, column: &Column, frame: &Frame, crs: &Crs) -> Result<Raster> {
    let (mut extent, mut srid) = (None, 0);
    for_each_tile(call, relation, column, |tile| {
        srid = Crs::common_srid(&[("one tile", srid), ("another", tile.srid)])?;
        extent = Some(Extent::with(extent, tile));
        Ok(())
    })?;
    let extent = extent.ok_or_else(|| Kind::BadData.error("it has no pixels", "Pass a raster with one band."))?;
    let Described { system, classes, stride, .. } = described(relation);
    // Coordinates without a system, on either side, are taken as they are.
    let own = match &system {
        _ if crs.srid == 0 || srid == crs.srid => None,
        _ if srid != 0 => Some((System::Srid(srid), call.postgis.crs(srid)?.space)),
        Some(text) => Some((System::Text(text), Crs::new(0, String::new(), text)?.space)),
        None => None,
    };
    let space = own.map_or(crs.space, |(_, space)| space);
    let warp = own.map(|(own, _)| warp_between(call, frame.bounds, [System::Srid(crs.srid), own], space, None));
    let raster = Raster::empty(&call.job, extent, frame, warp.transpose()?.flatten(), space)?;
    let mut raster = raster.ok_or_else(|| misses(Some(extent.bounds), frame))?;
    for_each_tile(call, relation, column, |tile| raster.paste(&call.job, tile))?;
    if let Some(code) = raster.drop_undeclared_code() {
        call.job.notice(format!("in the layer {}, {code} is taken to mean no data", excerpt(&name_of(relation))));
    }
    let stride = (stride.unwrap_or(1.0) * raster.pixels.step.x / extent.pixel_size.x).round();
    if stride > 1.0 {
        call.job.warn(
            format!("of the large raster {}, one pixel in {stride} is read each way", excerpt(&name_of(relation))),
            "That loses what is thinner than so many pixels. Give roads and rivers as lines.",
        );
    }
    raster.class_names = classes;
    Ok(raster)
}

fn window_of(call: &Call, frame: &Frame, crs: &Crs, srid: i32) -> Result<Window> {
    let same = Window { bounds: frame.bounds, space: frame.space, warp: None };
    if srid == 0 || crs.srid == 0 || srid == crs.srid {
        return Ok(same);
    }
    let space = call.postgis.crs(srid)?.space;
    let [of_samples, own] = [crs.srid, srid].map(System::Srid);
    let Some(there) = warp_between(call, frame.bounds, [of_samples, own], space, None)? else { return Ok(same) };
    let warp = warp_between(call, there.image(), [own, of_samples], crs.space, Some(frame.bounds.centre().x))?;
    Ok(Window { bounds: there.image(), space, warp })
}

fn read_shapes(call: &Call, relation: &Relation, frame: &Frame, crs: &Crs, field: Option<&str>) -> Result<Shapes> {
    let mut selection = Selection::default();
    let mut geometries = Geometries::select(relation, &mut selection)?;
    let column = field.map(|name| relation.require(&[name])).transpose()?;
    let slot = selection.add(column);

    let mut window: Option<(i32, Window)> = None;
    let mut texts: HashMap<String, usize> = HashMap::new();
    let mut features = Vec::new();
    let mut without_value = 0;
    relation.scan(call, &selection, |row| {
        let stored = geometries.read_in_passing(call, row)?;
        let Some(geometry) = stored.geometry else {
            return Kind::WrongType.fail(
                "it has a curve or a surface",
                "<sql>Pass a view of ST_CurveToLine(geom)<else>Save it with straight segments</sql>.",
            );
        };
        let (_, window) = match &mut window {
            Some(known) if known.0 == geometries.srid => known,
            window => window.insert((geometries.srid, window_of(call, frame, crs, geometries.srid)?)),
        };
        let Some(mut feature) = Feature::within(&call.job, &geometry, window, 1.0)? else { return Ok(()) };
        feature.value = match column {
            None => 1.0,
            Some(column) if column.is_numeric() => slot.of(row).number_in(&column.name)?,
            Some(_) => Some(excerpt(&slot.of(row).id())).filter(|text| !text.is_empty()).map_or(f64::NAN, |text| {
                let next = texts.len();
                *texts.entry(text).or_insert(next) as f64
            }),
        };
        if feature.value.is_finite() && !USUAL_CODES.contains(&feature.value) {
            features.push(feature)
        } else {
            without_value += 1
        }
        Ok(())
    })?;
    if without_value > 0 {
        let text = format!(
            "features of the layer {} that have no value in its field are left out ({without_value})",
            excerpt(&name_of(relation))
        );
        call.job.warn(text, "Give them values to include them.");
    }
    if features.is_empty() {
        return Err(misses(None, frame));
    }
    let mut texts: Vec<(String, usize)> = texts.into_iter().collect();
    texts.sort_by_key(|&(_, position)| position);
    let field = match column {
        None => Field::None,
        Some(column) if column.is_numeric() => Field::Numbers,
        Some(_) => Field::Texts(texts.into_iter().map(|(text, _)| text).collect()),
    };
    Ok(Shapes { features, field })
}
