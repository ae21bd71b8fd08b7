//! Reading the relations of a map, and drawing it.

mod samples;
mod setting;

use super::call::Call;
use super::layer::summaries::{kind_of, method_of, scheme_of};
use super::read::marks::{self, StoredTails};
use super::read::overlay;
use super::relation::{Column, Relation};
use crate::analyses::host::Group;
use crate::analyses::look::{MapLook, unit_of};
use crate::analyses::options::values::LayerName;
use crate::geometry::Bounds;
use crate::geometry::coordinates::Crs;
use crate::output::figures::colour::Colour;
use crate::output::figures::map::mark::Mark;
use crate::output::figures::map::marks::{Colouring, Marks, RampChoice};
use crate::output::figures::map::overlay::Overlay;
use crate::output::figures::map::tails::{TailNames, Tails};
use crate::output::figures::map::view::View;
use crate::output::figures::map::{Frame, Map};
use crate::output::figures::ramp::Limits;
use crate::output::figures::scheme::{Spread, VALUE_COLUMNS};
use crate::output::results::{self, ResultKind};
use crate::runtime::error::Result;

pub struct MapRelations {
    pub result: Relation,
    pub tails: Option<Relation>,
    pub lines: Option<Relation>,
    pub samples: Option<Relation>,
}

impl MapRelations {
    fn shown_column(&self, look: &MapLook) -> Result<&Column> {
        match &look.value_column {
            Some(name) => self.result.require(&[name]),
            None => self.result.require(&VALUE_COLUMNS),
        }
    }
}

pub fn draw(call: &Call, relations: &MapRelations, look: MapLook, frame: Option<View>) -> Result<String> {
    draw_on(call, relations, look, None, frame)
}

/// The results have to share one reference system.
pub fn frame_of_all(call: &Call, results: &[Relation]) -> Result<View> {
    call.job.with_memory_returned(|| {
        let (mut all, mut srid) = (Vec::new(), 0);
        for result in results {
            let stored = marks::read(call, result, result.require(&VALUE_COLUMNS)?)?;
            all.extend(stored.marks);
            srid = stored.srid;
        }
        let space = call.postgis.crs(srid)?.space;
        call.compute(move |_| View::around(&all, std::iter::empty(), space))
    })
}

/// Draws one group's rows, in the frame and with the colours that suit those of all groups.
pub fn draw_group(call: &Call, all: &MapRelations, look: MapLook, group: &Group) -> Result<String> {
    if group.scale.get().is_none() {
        let scale = call.job.with_memory_returned(|| {
            let stored = marks::read(call, &all.result, all.shown_column(&look)?)?;
            let space = call.postgis.crs(stored.srid)?.space;
            let view = call.compute(|_| View::around(&stored.marks, std::iter::empty(), space))?;
            Result::Ok((stored.spread, view))
        })?;
        group.scale.get_or_init(|| scale);
    }
    let own = |relation: &Relation| relation.with_filters(&[group.filter()]);
    let [tails, lines, samples] = [&all.tails, &all.lines, &all.samples].map(|all| all.as_ref().map(own).transpose());
    let relations = MapRelations { result: own(&all.result)?, tails: tails?, lines: lines?, samples: samples? };
    let (spread, frame) = group.scale.get().copied().unzip();
    draw_on(call, &relations, look, spread, frame)
}

/// Without a `spread` and a `frame`, the colours and the view suit these rows alone.
fn draw_on(
    call: &Call,
    relations: &MapRelations,
    look: MapLook,
    spread: Option<Spread>,
    frame: Option<View>,
) -> Result<String> {
    let result = &relations.result;
    let column = relations.shown_column(&look)?;
    let open = |layer: &LayerName| Relation::open_named("overlay", &layer.name, layer.oid);
    let layers: Vec<Relation> = look.overlays.iter().flatten().map(open).collect::<Result<_>>()?;
    let limits = look.limits.as_deref().map(Limits::parse).transpose()?;
    let ramp = RampChoice { limits, palette: look.palette, shades: look.shades };
    let upper_colour = Colour::parse_or_none(&look.outlines.upper_colour, "upper_colour")?;
    let lower_colour = Colour::parse_or_none(&look.outlines.lower_colour, "lower_colour")?;
    let page = look.captions.page()?;
    let opacity = setting::opacity(&look.setting)?;

    let kind = kind_of(result);
    let stored = marks::read(call, result, column)?;
    let spread = spread.unwrap_or(stored.spread);
    let scheme = scheme_of(result, &column.name);
    let colouring = call.compute(|job| ramp.colouring(job, scheme, &stored.marks, spread))?;
    let tails = match &relations.tails {
        Some(relation) => marks::read_tails(call, relation)?,
        None => StoredTails::default(),
    };
    let srid = Crs::common_srid(&[("the result", stored.srid), ("the tails", tails.srid)])?;
    let samples = samples::read(call, relations.samples.as_ref(), kind, srid, &look.samples)?;
    let crs = call.postgis.crs(srid)?;
    let marks = stored.marks;
    let distortion = call.postgis.distortion(&crs, || Bounds::of(marks.iter().flat_map(Mark::corners)))?;

    let places = samples.spots.iter().map(|spot| spot.at);
    let view = frame.map_or_else(|| call.compute(|_| View::around(&marks, places, crs.space)), Ok)?;
    let background = setting::background(call, &look.setting, &view, &crs)?;
    let clip = setting::clip(call, &look.setting, &view, &crs)?;
    let inset = setting::inset(call, &look.setting, &view, &crs)?;
    let mut overlays = Vec::new();
    for (number, relation) in layers.iter().enumerate() {
        overlays.extend(overlay::read(call, relation, number, &view, &crs)?);
    }
    // Barriers that are not outlined get no lines either.
    if let Some(relation) = relations.lines.as_ref().filter(|_| upper_colour.is_some()) {
        let lines = overlay::read_what_shows(call, relation, 0, &view, &crs)?;
        overlays.extend(lines.into_iter().map(Overlay::into_barrier_lines));
    }
    let is_of_counts = kind == ResultKind::Densities || matches!(colouring, Colouring::Clusters { .. });
    let names = TailNames::of(relations.tails.as_ref().map_or(kind, kind_of));
    let map = Map {
        view,
        shares_view: frame.is_some(),
        frame: Frame {
            unit: unit_of(&crs, look.captions.unit)?,
            crs,
            distortion,
            shows_separations: kind == ResultKind::Separations,
            has_coordinates: look.coordinates,
        },
        marks: Marks { marks, colouring, has_contours: look.contours.unwrap_or(is_of_counts), opacity },
        background,
        clip,
        inset,
        overlays,
        tails: Tails { areas: tails.areas, names, upper_colour, lower_colour },
        samples,
        page,
        legend_title: look.legend_title.unwrap_or_else(|| results::legend_title(kind, &column.name, method_of(result))),
    };
    // Freeing a million cells takes long enough to belong on a worker too.
    call.compute(move |job| map.to_svg(job))
}
