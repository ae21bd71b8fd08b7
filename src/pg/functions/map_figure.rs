//! Any result with a geometry and a value, as a map.

use crate::analyses::look::{Captions, MapLook, Outlines};
use crate::analyses::options::values::LayerName;
use crate::pg::argument::{Numbers, Regclass, Text, Texts, optional, required};
use crate::pg::call::{Request, Returns, serve};
use crate::pg::map_figure::{self, MapRelations};
use crate::pg::read::overlay;
use crate::runtime::error::Result;
use pgrx::{default, pg_extern};

#[pg_extern(stable)]
fn mapi_draw_map(
    request: Request,
    result: Option<Regclass>,
    tails: default!(Option<Regclass>, NULL),
    samples: default!(Option<Regclass>, NULL),
    overlays: default!(Option<Texts>, NULL),
    value_column: default!(Option<Text>, NULL),
    title: default!(Option<Text>, NULL),
    legend_title: default!(Option<Text>, NULL),
    limits: default!(Option<Numbers>, NULL),
    palette: default!(Option<Texts>, NULL),
    shades: default!(Option<i32>, NULL),
    upper_colour: default!(Option<Text>, "'black'"),
    lower_colour: default!(Option<Text>, "'grey'"),
    contours: default!(Option<bool>, NULL),
    coordinates: default!(Option<bool>, true),
    unit: default!(Option<Text>, NULL),
) -> Returns<String> {
    serve(request, |call| {
        required!(call: result, upper_colour, lower_colour, coordinates);
        optional!(call: tails, samples, overlays, value_column, title, legend_title, limits, palette, unit);

        let open = |names: Vec<String>| {
            names.iter().map(|name| overlay::open(name).map(LayerName::from)).collect::<Result<_>>()
        };
        let look = MapLook {
            overlays: overlays.map(open).transpose()?,
            value_column,
            legend_title,
            limits,
            palette,
            shades,
            contours,
            coordinates,
            captions: Captions { title, unit, ..Captions::default() },
            outlines: Outlines { upper_colour, lower_colour },
            ..MapLook::default()
        };
        map_figure::draw(call, &MapRelations { result, tails, lines: None, samples }, look, None)
    })
}
