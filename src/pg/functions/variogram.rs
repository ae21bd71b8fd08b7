//! Variograms, their classes of distance, their models, their map and their figure.

use crate::analyses::host::Input;
use crate::analyses::inputs::Inputs;
use crate::analyses::inputs::genotypes::stored_locus_names;
use crate::analyses::look::{Captions, PlotLook, unit_of};
use crate::analyses::receipt::Receipt;
use crate::analyses::variogram::classes::{self as rows, ClassRow};
use crate::analyses::variogram::figure::{self, Labels};
use crate::analyses::variogram::model::FitRow;
use crate::analyses::variogram::squares::SquareRow;
use crate::analyses::variogram::{EnvelopeOptions, Options, read_pairs};
use crate::data::study::srids::SridContext;
use crate::geometry::ruler::Ruler;
use crate::methods::variogram::classes;
use crate::methods::variogram::fit::{self, Class};
use crate::methods::variogram::map::SquareGrid;
use crate::output::figures::variogram_series::{Scope, StoredSeries};
use crate::pg::argument::{Numbers, Regclass, Text, Texts, optional, required};
use crate::pg::call::{Request, Returns, Rows, serve};
use crate::pg::read::samples::read_places;
use crate::pg::read::variogram as stored;
use crate::pg::relation::Relation;
use crate::runtime::error::{Kind, Result, at_least};
use pgrx::{default, pg_extern};

#[pg_extern(stable)]
fn mapi_distance_classes(
    request: Request,
    samples: Option<Regclass>,
    lag: default!(Option<f64>, NULL),
    min_distance: default!(Option<f64>, 0),
    max_distance: default!(Option<f64>, NULL),
    srid: default!(Option<i32>, NULL),
) -> Returns<Vec<f64>> {
    serve(request, |call| {
        required!(call: samples, min_distance);

        let samples = read_places(call, &samples, SridContext::given(srid)?)?;

        call.compute(|job| {
            let ruler = Ruler::new(samples.crs.space, samples.points());
            classes::breaks(job, &ruler, lag, min_distance, max_distance)
        })
    })
}

#[pg_extern(volatile)]
fn mapi_semivariogram(
    request: Request,
    samples: Option<Regclass>,
    data: Option<Regclass>,
    breaks: default!(Option<Numbers>, NULL),
    direction: default!(Option<f64>, NULL),
    tolerance: default!(Option<f64>, NULL),
    weight_clones: default!(Option<bool>, false),
    by_locus: default!(Option<bool>, false),
    min_pairs: default!(Option<i32>, 2),
    n_permutations: default!(Option<i32>, 0),
    bounds: default!(Option<Numbers>, "'{0.025,0.975}'"),
    seed: default!(Option<i64>, NULL),
    keep_permutations: default!(Option<bool>, false),
    srid: default!(Option<i32>, NULL),
    weights: default!(Option<Regclass>, NULL),
    locus_names: default!(Option<Texts>, NULL),
) -> Returns<Rows<ClassRow<'static>>> {
    serve(request, |call| {
        required!(call: samples, data, weight_clones, by_locus, min_pairs, n_permutations, bounds, keep_permutations);
        optional!(call: breaks, weights, locus_names);
        let envelope = EnvelopeOptions { n_permutations, seed, bounds, keep_permutations };
        let mut options = Options {
            breaks,
            direction,
            tolerance,
            by_locus,
            weight_clones,
            min_pairs,
            envelope,
            locus_names,
            weights: weights.map(Into::into),
            ..Options::default()
        };

        let [samples, data] = [samples, data].map(|relation| call.input(relation));
        let inputs = Inputs::new(&samples, &data, srid);
        let pairs = options.read(call, &inputs)?;
        let names = pairs.locus_names(call, &inputs, by_locus, options.locus_names.take())?;
        let plan = options.plan(call, &pairs)?;
        let variograms = call.compute(|job| plan.carry_out(job, pairs.data))?;

        call.collect(rows::rows(&variograms[0], &names))
    })
}

#[pg_extern(stable)]
fn mapi_variogram_fit(
    request: Request,
    variogram: Option<Regclass>,
    max_distance: default!(Option<f64>, NULL),
    nugget: default!(Option<f64>, NULL),
) -> Returns<Rows<FitRow>> {
    serve(request, |call| {
        required!(call: variogram);
        let max_distance = max_distance.unwrap_or(f64::INFINITY);

        let classes = classes_to_fit(&variogram, stored::series(call, &variogram, &[])?)?;

        call.collect([FitRow::of(call.compute(|job| fit::fit(job, &classes, max_distance, nugget))?)])
    })
}

/// Returns the classes of the only series, or of the total where the others are its loci.
fn classes_to_fit(relation: &Relation, mut series: Vec<StoredSeries>) -> Result<Vec<Class>> {
    if series.iter().any(|one| one.scope == Scope::Total) {
        series.retain(|one| one.scope != Scope::Locus);
    }
    let [only] = &series[..] else {
        return Kind::BadData.fail(
            format!("{} holds {} variograms", relation.label(), series.len()),
            "Fit one at a time: pass a view of one direction or locus.",
        );
    };
    Ok(only.series.dots.iter().map(|dot| Class { lag: dot.lag, gamma: dot.gamma, pairs: dot.pairs }).collect())
}

#[pg_extern(stable)]
fn mapi_variogram_map(
    request: Request,
    samples: Option<Regclass>,
    data: Option<Regclass>,
    cutoff: Option<f64>,
    width: Option<f64>,
    min_pairs: default!(Option<i32>, 1),
    srid: default!(Option<i32>, NULL),
) -> Returns<Rows<SquareRow>> {
    serve(request, |call| {
        required!(call: samples, data, cutoff, width, min_pairs);
        let grid = SquareGrid::new(&call.job, cutoff, width)?;
        let min_pairs = at_least(1, "min_pairs", min_pairs)? as u64;

        let data =
            read_pairs(call, &Inputs::new(&call.input(samples), &call.input(data), srid), None, None, None)?.data;

        let cells = call.compute(|job| grid.fill(job, &data.ruler, &data.values))?;

        call.collect(cells.filter(|cell| cell.pairs >= min_pairs).map(|cell| SquareRow::of(&cell, width)))
    })
}

#[pg_extern(stable)]
fn mapi_draw_variogram(
    request: Request,
    variogram: Option<Regclass>,
    fit: default!(Option<Regclass>, NULL),
    samples: default!(Option<Regclass>, NULL),
    data: default!(Option<Regclass>, NULL),
    title: default!(Option<Text>, NULL),
    value_label: default!(Option<Text>, NULL),
    unit: default!(Option<Text>, NULL),
    locus_names: default!(Option<Texts>, NULL),
) -> Returns<String> {
    serve(request, |call| {
        required!(call: variogram);
        optional!(call: fit, samples, data, title, value_label, unit, locus_names);

        let srids = SridContext { accepts_plane: true, ..SridContext::default() };
        let samples = samples.map(|samples| read_places(call, &samples, srids)).transpose()?;
        let (labels, stored_names) = match (&samples, data.map(|data| call.input(data))) {
            (Some(samples), Some(data)) if data.is_metric(samples)? => {
                (Labels::of(false, Receipt::of(&data).and_then(|receipt| receipt.method())), Vec::new())
            }
            (Some(_), Some(data)) => (Labels::of(true, None), stored_locus_names(&data)?),
            (_, None) => (Labels::of_unknown_data(), Vec::new()),
            (None, Some(_)) => {
                return Kind::BadArgument
                    .fail("data was given without samples", "Pass both, as for the variogram itself.");
            }
        };
        let unit = match &samples {
            Some(samples) => unit_of(&samples.crs, unit)?,
            None => unit,
        };

        let fit = fit.map(|fit| call.input(fit));
        let look = PlotLook { value_label, captions: Captions { title, unit, ..Captions::default() } };
        let fit = fit.as_ref().map(|fit| fit as &dyn Input);
        figure::draw(call, &call.input(variogram), fit, labels, &locus_names.unwrap_or(stored_names), look)
    })
}
