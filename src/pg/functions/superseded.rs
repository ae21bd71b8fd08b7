//! The functions of release 0.1.0 that a twin with more arguments replaced. Each does what that does.

use crate::analyses::host::Input;
use crate::analyses::inputs::Inputs;
use crate::analyses::look::{Captions, MapLook, Outlines, PlotLook};
use crate::analyses::variogram::figure::{self, Labels};
use crate::analyses::variogram::{EnvelopeOptions, Options, USUAL_TOLERANCE, classes};
use crate::output::figures::map::marks::USUAL_SHADES;
use crate::output::figures::scheme::VALUE_COLUMNS;
use crate::output::rows::row;
use crate::pg::argument::{Numbers, Regclass, Text, Texts, optional, required};
use crate::pg::call::{Request, Returns, Rows, serve};
use crate::pg::map_figure::{self, MapRelations};
use pgrx::{default, pg_extern};

// These signatures cannot tell a default from the same value left out, and so take the one for the other.

#[pg_extern(stable)]
fn mapi_plot(
    request: Request,
    result: Option<Regclass>,
    tails: default!(Option<Regclass>, NULL),
    samples: default!(Option<Regclass>, NULL),
    value_column: default!(Option<Text>, "'avg_value'"),
    palette: default!(Option<Texts>, NULL),
    shades: default!(Option<i32>, 20),
    title: default!(Option<Text>, NULL),
    upper: default!(Option<bool>, true),
    lower: default!(Option<bool>, true),
) -> Returns<String> {
    serve(request, |call| {
        required!(call: result, value_column, shades, upper, lower);
        optional!(call: tails, samples, palette, title);

        let usual = if value_column == VALUE_COLUMNS[0] { result.find(&VALUE_COLUMNS)? } else { None };
        let column = usual.map_or_else(|| result.require(&[&value_column]), Ok)?.name.clone();
        let Outlines { upper_colour, lower_colour } = Outlines::default();
        let shown_if = |is_shown: bool, colour: String| if is_shown { colour } else { "none".into() };
        let look = MapLook {
            legend_title: Some(column.clone()),
            value_column: Some(column),
            palette,
            shades: (shades != USUAL_SHADES).then_some(shades),
            captions: Captions { title, ..Captions::default() },
            outlines: Outlines {
                upper_colour: shown_if(upper, upper_colour),
                lower_colour: shown_if(lower, lower_colour),
            },
            ..MapLook::default()
        };
        map_figure::draw(call, &MapRelations { result, tails, lines: None, samples }, look, None)
    })
}

row! {
    struct LagRow<'a> {
        locus: Option<i32>,
        lag_min: f64,
        lag_max: f64,
        lag_mid: f64,
        n_pairs: i64,
        gamma: f64,
        env_lower: f64,
        env_upper: f64,
        p_value: f64,
        permuts: Option<&'a [f64]>,
    }
}

#[pg_extern(volatile)]
fn mapi_variogram(
    request: Request,
    samples: Option<Regclass>,
    data: Option<Regclass>,
    breaks: default!(Option<Numbers>, NULL),
    direction: default!(Option<f64>, NULL),
    tolerance: default!(Option<f64>, 22.5),
    weight_clones: default!(Option<bool>, false),
    by_locus: default!(Option<bool>, false),
    min_pairs: default!(Option<i32>, 2),
    n_permutations: default!(Option<i32>, 0),
    bounds: default!(Option<Numbers>, "'{0.025,0.975}'"),
    seed: default!(Option<i64>, NULL),
    keep_permutations: default!(Option<bool>, false),
    srid: default!(Option<i32>, NULL),
) -> Returns<Rows<LagRow<'static>>> {
    serve(request, |call| {
        required!(call: samples, data, tolerance, weight_clones, by_locus, min_pairs);
        required!(call: n_permutations, bounds, keep_permutations);
        optional!(call: breaks);
        let tolerance = (tolerance != USUAL_TOLERANCE).then_some(tolerance);
        let envelope = EnvelopeOptions { n_permutations, seed, bounds, keep_permutations };
        let mut options = Options {
            breaks,
            direction,
            tolerance,
            by_locus,
            weight_clones,
            min_pairs,
            envelope,
            ..Options::default()
        };

        let pairs = options.read(call, &Inputs::new(&call.input(samples), &call.input(data), srid))?;
        let plan = options.plan(call, &pairs)?;
        let variograms = call.compute(|job| plan.carry_out(job, pairs.data))?;

        call.collect(classes::rows(&variograms[0], &[]).map(|row| LagRow {
            locus: row.locus,
            lag_min: row.lag_min,
            lag_max: row.lag_max,
            lag_mid: row.lag_mid,
            n_pairs: row.n_pairs,
            gamma: row.gamma,
            env_lower: row.env_lower,
            env_upper: row.env_upper,
            p_value: row.p_value,
            permuts: row.permuts,
        }))
    })
}

#[pg_extern(stable)]
fn mapi_plot_variogram(
    request: Request,
    variogram: Option<Regclass>,
    fit: default!(Option<Regclass>, NULL),
    title: default!(Option<Text>, NULL),
) -> Returns<String> {
    serve(request, |call| {
        required!(call: variogram);
        optional!(call: fit, title);

        let fit = fit.map(|fit| call.input(fit));
        let look = PlotLook { value_label: None, captions: Captions { title, ..Captions::default() } };
        figure::draw(
            call,
            &call.input(variogram),
            fit.as_ref().map(|fit| fit as &dyn Input),
            Labels::of_unknown_data(),
            &[],
            look,
        )
    })
}
