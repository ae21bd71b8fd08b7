//! Isolation by distance: its slope, its test and its figure.

use crate::analyses::decay::{self, DecayRow, Options};
use crate::analyses::inputs::Inputs;
use crate::data::study::srids::SridContext;
use crate::methods::decay::require_slope;
use crate::methods::decay::scatter::Scatter;
use crate::output::figures::decay::DecayPlot;
use crate::output::figures::page::Page;
use crate::pg::argument::{Regclass, Text, optional, required};
use crate::pg::call::{Request, Returns, Rows, serve};
use crate::pg::read::metric::read_with_samples;
use pgrx::{default, pg_extern};

#[pg_extern(volatile)]
fn mapi_distance_decay(
    request: Request,
    samples: Option<Regclass>,
    metric: Option<Regclass>,
    srid: default!(Option<i32>, NULL),
    min_distance: default!(Option<f64>, 0),
    max_distance: default!(Option<f64>, "'infinity'"),
    similarity: default!(Option<bool>, false),
    n_permutations: default!(Option<i32>, 1000),
    seed: default!(Option<i64>, NULL),
) -> Returns<Rows<DecayRow>> {
    serve(request, |call| {
        required!(call: samples, metric, min_distance, max_distance, similarity, n_permutations);
        let mut options = Options {
            min_distance,
            max_distance,
            similarity: Some(similarity),
            n_permutations,
            seed,
            ..Options::default()
        };

        let tested =
            decay::test(call, &Inputs::of_metric(&call.input(samples), &call.input(metric), srid), &mut options)?;

        call.collect([tested.row])
    })
}

#[pg_extern(stable)]
fn mapi_plot_decay(
    request: Request,
    samples: Option<Regclass>,
    metric: Option<Regclass>,
    srid: default!(Option<i32>, NULL),
    min_distance: default!(Option<f64>, 0),
    max_distance: default!(Option<f64>, "'infinity'"),
    value_label: default!(Option<Text>, "'value'"),
    title: default!(Option<Text>, NULL),
) -> Returns<String> {
    serve(request, |call| {
        required!(call: samples, metric, min_distance, max_distance, value_label);
        optional!(call: title);
        let range = Options { min_distance, max_distance, ..Options::default() }.range()?;

        let study = read_with_samples(call, &samples, &metric, SridContext::given(srid)?)?;

        call.compute(|job| {
            let scatter = Scatter::new(job, &study.ruler(), &study.values, &range, 1.0)?;
            require_slope(scatter.linear.slope, scatter.pairs)?;
            DecayPlot {
                scatter: &scatter,
                unit: study.crs.unit().map(String::from),
                value_label,
                page: Page::titled(title),
            }
            .to_svg(job)
        })
    })
}
