//! Figures as SVG.

use crate::error::Result;
use crate::geometry::coordinates::Crs;
use crate::pg::argument::{Regclass, Text, Texts, optional, required};
use crate::pg::call::{Request, Returns, serve};
use crate::pg::layer::generator::is_centred_on_zero;
use crate::pg::read::location::SridContext;
use crate::pg::read::marks::{self, Marks};
use crate::pg::read::samples::read_places;
use crate::pg::read::variogram::{self, Scope, StoredModel, StoredSeries};
use crate::pg::relation::{Column, Relation};
use crate::plot::map::{Map, bounds_of_marks};
use crate::plot::ramp::{Ramp, VALUE_COLUMNS};
use crate::plot::variogram::{Curve, Series, VariogramPlot};
use crate::statistics::extremes;
use crate::surface::tails::Tail;
use foldhash::HashMap;
use pgrx::{default, pg_extern};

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

        let column = find_value_column(&result, &value_column)?;
        let is_centred = is_centred_on_zero(&result, column);
        let Marks { srid, marks } = marks::read(call, &result, column)?;
        let mut tails = tails.map(|tails| marks::read_tails(call, &tails)).transpose()?.unwrap_or_default();
        tails.outlines.retain(|(tail, _)| if *tail == Tail::Upper { upper } else { lower });
        let srid = Crs::common_srid(&[("the result", srid), ("the tails", tails.srid)])?;
        let srids = SridContext { argument: None, partner: Some(("the result", srid)), accepts_plane: true };
        let samples = samples.map(|samples| read_places(call, &samples, srids)).transpose()?;
        let crs = call.postgis.crs(srid)?;
        let distortion = call.postgis.distortion(&crs, || bounds_of_marks(&marks))?;

        call.compute(|job| {
            let range = extremes(marks.iter().map(|(_, value)| *value));
            let map = Map {
                crs,
                distortion,
                marks,
                tails: tails.outlines,
                samples: samples.map_or(Vec::new(), |samples| samples.points()),
                ramp: Ramp::new(job, is_centred, range, palette.as_deref(), shades)?,
                column: column.name.clone(),
                title,
            };
            map.to_svg(job)
        })
    })
}

/// 'avg_value' stands for whichever column the kind of result is known by.
fn find_value_column<'a>(relation: &'a Relation, name: &str) -> Result<&'a Column> {
    let usual = if name == VALUE_COLUMNS[0] { relation.find(&VALUE_COLUMNS)? } else { None };
    usual.map_or_else(|| relation.require(&[name]), Ok)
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

        let series = variogram::series(call, &variogram)?;
        let models = fit.map(|fit| variogram::models(call, &fit)).transpose()?.unwrap_or_default();

        call.compute(|job| {
            let curves = curves_of(&series, models);
            VariogramPlot { series: with_named_total(series), curves, title }.to_svg(job)
        })
    })
}

/// Each model with the first series of its name.
fn curves_of(series: &[StoredSeries], models: Vec<StoredModel>) -> Vec<Curve> {
    let places: HashMap<&str, usize> =
        series.iter().enumerate().rev().map(|(place, stored)| (stored.series.name.as_str(), place)).collect();
    let to_curve =
        |stored: StoredModel| Curve { model: stored.model, series: places.get(&*stored.series_name).copied() };
    models.into_iter().map(to_curve).collect()
}

/// The total is named for what the other series are.
fn with_named_total(stored: Vec<StoredSeries>) -> Vec<Series> {
    let has = |scope| stored.iter().any(|one| one.scope == scope);
    let name = if has(Scope::Locus) {
        "all loci"
    } else if has(Scope::Repeat) {
        "series 1"
    } else {
        "all"
    };
    let named = |StoredSeries { scope, series }| match scope {
        Scope::Total => Series { name: name.into(), ..series },
        _ => series,
    };
    stored.into_iter().map(named).collect()
}
