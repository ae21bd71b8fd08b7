//! Variograms, their fit and their map.

use crate::error::{Kind, Result};
use crate::genetics::{clones, semivariance};
use crate::geometry::ruler::Ruler;
use crate::geometry::{Bounds, polygon};
use crate::job::Job;
use crate::permutation::{Permutations, USUAL_ALPHA, warn_if_too_few};
use crate::pg::argument::{Numbers, Regclass, at_least, optional, required};
use crate::pg::call::{Request, Returns, Rows, seed_or_random, serve};
use crate::pg::postgis::Ewkb;
use crate::pg::read::location::SridContext;
use crate::pg::read::pair_data::{self, PairData};
use crate::pg::read::samples::read_places;
use crate::pg::read::variogram::{self as stored, Scope, StoredSeries};
use crate::pg::relation::Relation;
use crate::pg::row::{integer, row};
use crate::variogram::classes::{self, Classes, Sector};
use crate::variogram::fit::{self, Class, Fit};
use crate::variogram::map::MapLayout;
use crate::variogram::{Design, Envelope, Lag};
use pgrx::{default, pg_extern};

/// A call cannot tell it from the same value left out.
const DEFAULT_TOLERANCE: f64 = 22.5;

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

fn lag_row(locus: Option<i32>, lag: &Lag) -> LagRow<'_> {
    let (lag_min, lag_max) = lag.limits;
    let [env_lower, env_upper] = lag.envelope;
    LagRow {
        locus,
        lag_min,
        lag_max,
        lag_mid: lag_min.midpoint(lag_max),
        n_pairs: lag.pairs as i64,
        gamma: lag.gamma,
        env_lower,
        env_upper,
        p_value: lag.p_value,
        permuts: lag.permuted.as_deref(),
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
        breaks.as_deref().map(classes::check_breaks).transpose()?;
        let sector = Sector::new(direction, tolerance)?;
        let min_pairs = at_least(1, "min_pairs", min_pairs)? as u64;
        let n_permutations = at_least(0, "n_permutations", n_permutations)?;
        warn_if_too_few(&call.job, n_permutations, 2, USUAL_ALPHA);
        let bounds = Envelope::checked_bounds(&bounds)?;
        if sector.is_none() && tolerance != DEFAULT_TOLERANCE {
            call.job.notice("tolerance has no effect without a direction");
        }

        let needs_genotypes = weight_clones.then_some("weight_clones").or(by_locus.then_some("by_locus"));
        let data = pair_data::read(call, &samples, &data, srid, needs_genotypes)?;

        let envelope = (n_permutations > 0).then(|| {
            let permutations = Permutations::new(data.ruler.locations(), n_permutations, seed_or_random(seed));
            Envelope::new(permutations, bounds, keep_permutations)
        });
        let plan = Plan { breaks, sector, weight_clones, by_locus, min_pairs, envelope };
        let Variograms { all_loci, each_locus } = call.compute(|job| plan.carry_out(job, data))?;

        let totals = all_loci.iter().map(|lag| lag_row(None, lag));
        let numbered = each_locus.iter().zip(1..);
        call.collect(
            totals.chain(numbered.flat_map(|(lags, locus)| lags.iter().map(move |lag| lag_row(Some(locus), lag)))),
        )
    })
}

struct Plan {
    breaks: Option<Vec<f64>>,
    sector: Option<Sector>,
    weight_clones: bool,
    by_locus: bool,
    min_pairs: u64,
    envelope: Option<Envelope>,
}

struct Variograms {
    all_loci: Vec<Lag>,
    each_locus: Vec<Vec<Lag>>,
}

impl Plan {
    fn carry_out(self, job: &Job, PairData { ruler, values, genotypes }: PairData) -> Result<Variograms> {
        let Self { breaks, sector, weight_clones, by_locus, min_pairs, envelope } = self;
        let breaks = breaks.map_or_else(|| classes::breaks(job, &ruler, None, 0.0, None), Ok)?;
        let classes = Classes::new(job, &ruler, &breaks, sector)?;
        let clones = match &genotypes {
            Some(genotypes) if weight_clones => Some(clones::group(job, genotypes)?),
            _ => None,
        };
        let design = Design { classes: &classes, clones: clones.as_deref(), envelope: envelope.as_ref(), min_pairs };

        let all_loci = design.variogram(job, &values)?;
        values.release(job);
        if all_loci.is_empty() {
            job.warn(
                format!("no class has {min_pairs} pairs or more"),
                "Check the breaks' unit, or widen the classes or the tolerance.",
            );
        }
        let mut each_locus = Vec::new();
        if by_locus && let Some(genotypes) = &genotypes {
            for locus in 0..genotypes.loci {
                job.start_part("going through the loci", locus, genotypes.loci);
                let values = semivariance(job, &genotypes.at_locus(locus))?;
                each_locus.push(design.variogram(job, &values)?);
                values.release(job);
            }
        }
        Ok(Variograms { all_loci, each_locus })
    }
}

row! {
    struct FitRow {
        nugget: f64,
        partial_sill: f64,
        sill: f64,
        range: f64,
        practical_range: f64,
        gene_diversity: f64,
        r#fn: f64,
        bf: f64,
        sp: f64,
        wss: f64,
    }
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

        let Fit { model, gene_diversity, weighted_squares } =
            call.compute(|job| fit::fit(job, &classes, max_distance, nugget))?;

        call.collect([FitRow {
            nugget: model.nugget,
            partial_sill: model.partial_sill,
            sill: model.sill(),
            range: model.range,
            practical_range: model.practical_range(),
            gene_diversity,
            r#fn: model.neighbour_relatedness(),
            bf: model.slope(),
            sp: model.sp(),
            wss: weighted_squares,
        }])
    })
}

/// Those of the only series, or of the total where the others are its loci.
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

row! {
    struct SeparationRow {
        gid: i32,
        dx: f64,
        dy: f64,
        n_pairs: i64,
        gamma: f64,
        geom: Ewkb,
    }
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
) -> Returns<Rows<SeparationRow>> {
    serve(request, |call| {
        required!(call: samples, data, cutoff, width, min_pairs);
        let layout = MapLayout::new(&call.job, cutoff, width)?;
        let min_pairs = at_least(1, "min_pairs", min_pairs)? as u64;

        let data = pair_data::read(call, &samples, &data, srid, None)?;

        let cells = call.compute(|job| layout.fill(job, &data.ruler, &data.values))?;

        call.collect(cells.filter(|cell| cell.pairs >= min_pairs).map(|cell| {
            let square = polygon(Bounds::of([cell.centre]).grown(layout.width / 2.0).corners());
            SeparationRow {
                gid: integer(cell.gid),
                dx: cell.centre.x,
                dy: cell.centre.y,
                n_pairs: cell.pairs as i64,
                gamma: cell.gamma,
                // Separations are not places, so the squares have no SRID.
                geom: Ewkb::new(&square.into(), 0),
            }
        }))
    })
}
