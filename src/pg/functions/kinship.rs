//! Kinship against distance: Sp, the correlogram and its figure.

use crate::analyses::inputs::Inputs;
use crate::analyses::kinship::rows::{ClassRow, SpRow};
use crate::analyses::kinship::{Estimated, Options, estimate};
use crate::analyses::look::unit_of;
use crate::maths::permutation::Sides;
use crate::output::figures::kinship::KinshipPlot;
use crate::output::figures::page::Page;
use crate::pg::argument::{Numbers, Regclass, Text, optional, required};
use crate::pg::call::{Request, Returns, Rows, serve};
use pgrx::{default, pg_extern};

#[pg_extern(volatile)]
fn mapi_kinship_decay(
    request: Request,
    samples: Option<Regclass>,
    genotypes: Option<Regclass>,
    breaks: default!(Option<Numbers>, NULL),
    n_permutations: default!(Option<i32>, 1000),
    seed: default!(Option<i64>, NULL),
    srid: default!(Option<i32>, NULL),
) -> Returns<Rows<SpRow>> {
    serve(request, |call| {
        required!(call: samples, genotypes, n_permutations);
        optional!(call: breaks);
        let mut options = Options { breaks, n_permutations, seed, ..Options::default() };

        let estimated =
            estimate(call, &Inputs::new(&call.input(samples), &call.input(genotypes), srid), &mut options, Sides::One)?;

        call.collect([SpRow::of(&estimated.correlogram)])
    })
}

#[pg_extern(volatile)]
fn mapi_kinship_classes(
    request: Request,
    samples: Option<Regclass>,
    genotypes: Option<Regclass>,
    breaks: default!(Option<Numbers>, NULL),
    n_permutations: default!(Option<i32>, 1000),
    seed: default!(Option<i64>, NULL),
    srid: default!(Option<i32>, NULL),
    bounds: default!(Option<Numbers>, "'{0.025,0.975}'"),
) -> Returns<Rows<ClassRow>> {
    serve(request, |call| {
        required!(call: samples, genotypes, n_permutations, bounds);
        optional!(call: breaks);
        let mut options = Options { breaks, n_permutations, seed, bounds };

        let estimated =
            estimate(call, &Inputs::new(&call.input(samples), &call.input(genotypes), srid), &mut options, Sides::Two)?;

        call.collect(ClassRow::all_of(&estimated.correlogram))
    })
}

#[pg_extern(volatile)]
fn mapi_plot_kinship(
    request: Request,
    samples: Option<Regclass>,
    genotypes: Option<Regclass>,
    breaks: default!(Option<Numbers>, NULL),
    n_permutations: default!(Option<i32>, 1000),
    seed: default!(Option<i64>, NULL),
    srid: default!(Option<i32>, NULL),
    title: default!(Option<Text>, NULL),
    unit: default!(Option<Text>, NULL),
) -> Returns<String> {
    serve(request, |call| {
        required!(call: samples, genotypes, n_permutations);
        optional!(call: breaks, title, unit);
        let mut options = Options { breaks, n_permutations, seed, ..Options::default() };

        let Estimated { correlogram, crs, .. } =
            estimate(call, &Inputs::new(&call.input(samples), &call.input(genotypes), srid), &mut options, Sides::Two)?;

        let plot = KinshipPlot {
            correlogram: &correlogram,
            envelope_share: options.envelope_share(),
            value_label: None,
            page: Page::titled(title),
            unit: unit_of(&crs, unit)?,
        };
        call.compute(|job| plot.to_svg(job))
    })
}
