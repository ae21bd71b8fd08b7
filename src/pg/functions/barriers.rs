//! The tests that allow for isolation by distance.

use super::run::{Released, run_released};
use crate::analyses::analysis::Analysis;
use crate::analyses::barriers::{self, Barriers};
use crate::analyses::covariates::{self, Covariates, TestOptions};
use crate::analyses::decay::scatter::KeepDecay;
use crate::analyses::inputs::Inputs;
use crate::analyses::inputs::covariates::CovariateOptions;
use crate::analyses::inputs::distance_model::DistanceModel;
use crate::analyses::inputs::ellipses::Ellipses;
use crate::analyses::inputs::grid::GridOptions;
use crate::analyses::options::values::Area;
use crate::analyses::pooling::Pooling;
use crate::output::rows::{Json, row};
use crate::pg::argument::{Geometry, Regclass, Text, Texts, optional, required};
use crate::pg::call::{Request, Returns, Rows, serve};
use pgrx::{default, pg_extern};

const MAPI_BARRIERS: Released = Released {
    name: c"mapi_barriers",
    arguments: &[
        "samples",
        "metric",
        "name",
        "grid",
        "halfwidth",
        "srid",
        "beta",
        "buffer",
        "habitat",
        "eccentricity",
        "error_radius",
        "min_distance",
        "max_distance",
        "segments",
        "ignore_weights",
        "similarity",
        "n_permutations",
        "seed",
        "alpha",
        "overwrite",
        "noise_floor",
    ],
};

#[pg_extern(volatile)]
fn mapi_barriers(
    request: Request,
    samples: Option<Regclass>,
    metric: Option<Regclass>,
    name: Option<Text>,
    grid: default!(Option<Regclass>, NULL),
    halfwidth: default!(Option<f64>, NULL),
    srid: default!(Option<i32>, NULL),
    beta: default!(Option<f64>, 0.25),
    buffer: default!(Option<f64>, 0),
    habitat: default!(Option<Geometry>, NULL),
    eccentricity: default!(Option<f64>, 0.975),
    error_radius: default!(Option<f64>, NULL),
    min_distance: default!(Option<f64>, 0),
    max_distance: default!(Option<f64>, "'infinity'"),
    segments: default!(Option<i32>, 8),
    ignore_weights: default!(Option<bool>, false),
    similarity: default!(Option<bool>, false),
    n_permutations: default!(Option<i32>, 1000),
    seed: default!(Option<i64>, NULL),
    alpha: default!(Option<f64>, 0.05),
    overwrite: default!(Option<bool>, false),
    noise_floor: default!(Option<f64>, 0.03),
) -> Returns<Json> {
    serve(request, |call| {
        required!(call: samples, metric, name, beta, buffer, similarity, n_permutations, alpha, overwrite, noise_floor);
        required!(call: eccentricity, min_distance, max_distance, segments, ignore_weights);
        optional!(call: grid, habitat);
        let ellipses = Ellipses { eccentricity, min_distance, max_distance, segments, ignore_weights };
        let model = DistanceModel {
            habitat: habitat.map(Area::Read),
            similarity: Some(similarity),
            error_radius,
            ellipses,
            ..DistanceModel::default()
        };
        let grid = GridOptions { grid: grid.map(Into::into), halfwidth, beta, buffer };
        let decay = KeepDecay { keep_decay: false };
        let options = barriers::Options {
            n_permutations,
            seed,
            alpha,
            noise_floor,
            single_look: false,
            robustness: false,
            model,
            grid,
            decay,
        };

        let [samples, metric] = [samples, metric].map(|relation| call.input(relation));
        let inputs = Inputs::of_metric(&samples, &metric, srid);
        run_released::<Barriers>(call, &MAPI_BARRIERS, inputs, &name, overwrite, options)
    })
}

row! {
    struct EffectRow<'a> {
        term: &'a str,
        estimate: f64,
        p_value: f64,
        p_adjusted: f64,
    }
}

#[pg_extern(volatile)]
fn mapi_covariate_test(
    request: Request,
    samples: Option<Regclass>,
    metric: Option<Regclass>,
    cells: Option<Regclass>,
    covariates: Option<Texts>,
    null_model: default!(Option<Text>, "'distance'"),
    eccentricity: default!(Option<f64>, 0.975),
    error_radius: default!(Option<f64>, NULL),
    min_distance: default!(Option<f64>, 0),
    max_distance: default!(Option<f64>, "'infinity'"),
    segments: default!(Option<i32>, 8),
    ignore_weights: default!(Option<bool>, false),
    n_permutations: default!(Option<i32>, 1000),
    seed: default!(Option<i64>, NULL),
    similarity: default!(Option<bool>, false),
    habitat: default!(Option<Geometry>, NULL),
    noise_floor: default!(Option<f64>, NULL),
) -> Returns<Rows<EffectRow<'static>>> {
    serve(request, |call| {
        required!(call: samples, metric, cells, covariates, null_model, n_permutations, similarity);
        required!(call: eccentricity, min_distance, max_distance, segments, ignore_weights);
        optional!(call: habitat);
        let ellipses = Ellipses { eccentricity, min_distance, max_distance, segments, ignore_weights };
        let model = DistanceModel {
            habitat: habitat.map(Area::Read),
            similarity: Some(similarity),
            error_radius,
            ellipses,
            ..DistanceModel::default()
        };
        let mut options = (
            CovariateOptions::of_columns(cells.into(), covariates),
            TestOptions { null_model, n_permutations, seed, noise_floor, model },
        );

        let [samples, metric] = [samples, metric].map(|relation| call.input(relation));
        let pooling = Pooling::new(Covariates::POOLS, None, Covariates::has_habitat(&options));
        let inputs = Inputs { pooling: pooling.as_ref(), ..Inputs::of_metric(&samples, &metric, None) };
        let tested = covariates::test(call, &inputs, &mut options)?;

        call.collect(tested.summary.terms.iter().map(|row| EffectRow {
            term: &row.term,
            estimate: row.estimate,
            p_value: row.p_value,
            p_adjusted: row.p_adjusted,
        }))
    })
}
