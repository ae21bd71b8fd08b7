//! A relation to draw on a map: any geometries in any reference system, with optional columns for their look.

use super::geometries::Geometries;
use crate::geometry::coordinates::Crs;
use crate::geometry::{Bounds, Point, point};
use crate::output::figures::colour::Colour;
use crate::output::figures::map::overlay::{LINE_COLOURS, Overlay, OverlayStyle, Window};
use crate::output::figures::map::view::{View, box_around};
use crate::pg::call::Call;
use crate::pg::relation::{Relation, Row, Selection, Slot};
use crate::pg::sys::catalog;
use crate::runtime::error::{Kind, Result, excerpt, require};
use geo::{CoordsIter, Geometry, MultiPolygon};

const USUAL_LINE_WIDTH: f64 = 1.0;
const WIDEST_LINE: f64 = 50.0;
const MOST_STYLES: usize = 256;
const VERTICES_IN_A_TRANSFORM: usize = 20_000;

pub fn open(name: &str) -> Result<Relation> {
    let Some(oid) = catalog::relation_called(name) else {
        return Kind::BadArgument.fail(
            format!("\"{}\" in overlays is no table or view", excerpt(name)),
            "List the names of tables or views that have a geometry column, as in '{coast,roads}'.",
        );
    };
    Relation::open("overlay", oid)
}

struct StyleColumns {
    line_colour: Slot,
    line_width: Slot,
    fill_colour: Slot,
    legend: Slot,
    usual_colour: Colour,
}

impl StyleColumns {
    fn select(relation: &Relation, selection: &mut Selection, usual_colour: Colour) -> Result<Self> {
        Ok(Self {
            line_colour: selection.add(relation.find(&["line_colour", "line_color"])?),
            line_width: selection.add(relation.find(&["line_width"])?),
            fill_colour: selection.add(relation.find(&["fill_colour", "fill_color"])?),
            legend: selection.add(relation.find(&["legend"])?),
            usual_colour,
        })
    }

    fn read(&self, row: &Row) -> Result<OverlayStyle> {
        let colour = |slot: Slot, column: &str, usual: Option<Colour>| {
            slot.of(row).text().map_or(Ok(usual), |name| Colour::parse_or_none(&name, column))
        };
        let given_width = self.line_width.of(row).number_in("line_width")?;
        let line_width = if given_width.is_nan() { USUAL_LINE_WIDTH } else { given_width };
        require((0.0..=WIDEST_LINE).contains(&line_width), "line_width", line_width, "from 0 to 50 pixels")?;
        Ok(OverlayStyle {
            line: colour(self.line_colour, "line_colour", Some(self.usual_colour))?,
            line_width,
            fill: colour(self.fill_colour, "fill_colour", None)?,
            legend: self.legend.of(row).text().as_deref().map(excerpt),
        })
    }
}

struct Feature {
    geometry: Geometry,
    label: Option<String>,
    /// Which of the overlays has its style.
    overlay: usize,
}

/// One overlay for each style in the relation, in the map's coordinates. `number` counts a map's relations.
pub fn read(call: &Call, relation: &Relation, number: usize, view: &View, map_crs: &Crs) -> Result<Vec<Overlay>> {
    let overlays = read_what_shows(call, relation, number, view, map_crs)?;
    if overlays.is_empty() {
        call.job.warn(format!("nothing of {} lies on the map", relation.label()), "Check its reference system.");
    }
    Ok(overlays)
}

pub fn read_what_shows(
    call: &Call,
    relation: &Relation,
    number: usize,
    view: &View,
    map_crs: &Crs,
) -> Result<Vec<Overlay>> {
    let mut selection = Selection::default();
    let mut geometries = Geometries::select(relation, &mut selection)?;
    let styles = StyleColumns::select(relation, &mut selection, LINE_COLOURS[number % LINE_COLOURS.len()])?;
    let label_slot = selection.add(relation.find(&["label"])?);

    let mut overlays: Vec<Overlay> = Vec::new();
    let mut features = Vec::new();
    relation.scan(call, &selection, |row| {
        let Some(geometry) = geometries.read(call, row)?.geometry else {
            return Kind::WrongType.fail(
                format!("{} has a curve or a surface, which cannot be drawn", relation.label()),
                "<sql>Pass a view of ST_CurveToLine(geom)<else>Save it with straight segments</sql>.",
            );
        };
        let style = styles.read(row)?;
        let overlay = overlay_with_style(relation, &mut overlays, style)?;
        features.push(Feature { geometry, label: label_slot.of(row).text().as_deref().map(excerpt), overlay });
        Ok(())
    })?;

    let layer = Unplaced { label: relation.label(), srid: geometries.srid, features, overlays };
    place(call, layer, view, map_crs)
}

/// Returns the polygons as an overlay in the map's coordinates, if any of them lies on the map.
pub fn of_polygons(
    call: &Call,
    label: &str,
    polygons: MultiPolygon,
    srid: i32,
    view: &View,
    map_crs: &Crs,
) -> Result<Option<Overlay>> {
    let style = OverlayStyle { line: None, line_width: 0.0, fill: Some(Colour::WHITE), legend: None };
    let features = vec![Feature { geometry: polygons.into(), label: None, overlay: 0 }];
    let layer = Unplaced { label: label.into(), srid, features, overlays: vec![Overlay::new(style)] };
    Ok(place(call, layer, view, map_crs)?.pop())
}

/// Its features are still in their own coordinates, and its overlays are empty.
struct Unplaced {
    label: String,
    srid: i32,
    features: Vec<Feature>,
    overlays: Vec<Overlay>,
}

fn place(call: &Call, layer: Unplaced, view: &View, map_crs: &Crs) -> Result<Vec<Overlay>> {
    let Unplaced { label, srid, features, mut overlays } = layer;
    // Coordinates without a system, on either side, are taken as they are.
    let is_foreign = srid != map_crs.srid && srid != 0 && map_crs.srid != 0;
    let own_crs = if is_foreign { call.postgis.crs(srid)? } else { map_crs.clone() };
    let probes = if is_foreign {
        call.postgis.transform(&view.probes(), map_crs.srid, own_crs.srid)?
    } else {
        Some(view.probes())
    };
    call.compute(|job| {
        let bounds = match probes {
            Some(probes) => box_around(&probes, own_crs.space),
            // A map of the world does not fit into a local projection, so all of a local layer is in view.
            None => {
                Bounds::of(features.iter().flat_map(|feature| feature.geometry.coords_iter().map(point))).grown(1.0)
            }
        };
        let window = Window { bounds, space: own_crs.space };
        for feature in features {
            overlays[feature.overlay].add(job, &feature.geometry, feature.label.as_deref(), window)?;
        }
        Ok(())
    })?;
    overlays.retain(|overlay| !overlay.is_empty());
    if is_foreign {
        transform(call, &label, &mut overlays, own_crs.srid, map_crs.srid)?;
    }
    Ok(overlays)
}

/// Its position; a new style gets a new overlay.
fn overlay_with_style(relation: &Relation, overlays: &mut Vec<Overlay>, style: OverlayStyle) -> Result<usize> {
    if let Some(at) = overlays.iter().position(|known| known.style == style) {
        return Ok(at);
    }
    if overlays.len() == MOST_STYLES {
        let message = format!("{} has more than {MOST_STYLES} different looks", relation.label());
        return Kind::Limit.fail(message, "Give its rows fewer colours, widths and legends.");
    }
    overlays.push(Overlay::new(style));
    Ok(overlays.len() - 1)
}

fn transform(call: &Call, label: &str, overlays: &mut [Overlay], from: i32, to: i32) -> Result<()> {
    let mut vertices: Vec<&mut Point> = overlays.iter_mut().flat_map(Overlay::vertices_mut).collect();
    for batch in vertices.chunks_mut(VERTICES_IN_A_TRANSFORM) {
        let points: Vec<Point> = batch.iter().map(|vertex| **vertex).collect();
        let Some(moved) = call.postgis.transform(&points, from, to)? else {
            return Kind::OutOfRange.fail(
                format!("{label} cannot be brought from SRID {from} into the map's SRID {to}"),
                "Cut it to the study area<sql> with ST_Intersection</sql>, and check its <sql>SRID<else>reference system</sql>.",
            );
        };
        for (vertex, place) in batch.iter_mut().zip(moved) {
            **vertex = place;
        }
    }
    Ok(())
}
