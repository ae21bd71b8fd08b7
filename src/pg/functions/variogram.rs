//! Variograms, their fit, their map and their plot.

use crate::error::{Kind, Result};
use crate::genetics::{clones, semivariance};
use crate::geometry::ruler::Ruler;
use crate::geometry::{Bounds, polygon};
use crate::permutation::Permutations;
use crate::pg::call::{Call, Reply};
use crate::pg::export;
use crate::pg::read::location::SridContext;
use crate::pg::read::pair_data::{self, PairData};
use crate::pg::read::samples::read_located;
use crate::pg::read::variogram as stored;
use crate::pg::rows::push;
use crate::pg::value::Value;
use crate::plot::variogram::{Curve, VariogramPlot};
use crate::variogram::classes::{self, Classes, Sector};
use crate::variogram::fit::{self, Class, Fit};
use crate::variogram::map::MapLayout;
use crate::variogram::{Design, Envelope};

export!(mapi_distance_classes, mapi_variogram, mapi_variogram_fit, mapi_variogram_map, mapi_plot_variogram);

fn mapi_distance_classes(call: &Call) -> Result<Reply> {
    let (lag, min_distance, max_distance) =
        (call.optional_number("lag"), call.number("min_distance")?, call.optional_number("max_distance"));
    let samples = read_located(call, SridContext::of(call)?, true)?;
    let ruler = Ruler::new(samples.crs.space, samples.points());
    Ok(Reply::Numbers(call.compute(|job| classes::breaks(job, &ruler, lag, min_distance, max_distance))?))
}

fn mapi_variogram(call: &Call) -> Result<Reply> {
    let breaks = call.optional_numbers("breaks");
    breaks.as_deref().map(classes::check_breaks).transpose()?;
    let sector = Sector::new(call.optional_number("direction"), call.number("tolerance")?)?;
    let (weight_clones, by_locus, min_pairs) =
        (call.flag("weight_clones")?, call.flag("by_locus")?, call.count("min_pairs", 1)? as u64);
    let (count, bounds, keep) = (
        call.count("n_permutations", 0)?,
        Envelope::checked_bounds(&call.numbers("bounds")?)?,
        call.flag("keep_permutations")?,
    );
    if sector.is_none() && call.number("tolerance")? != 22.5 {
        call.job.notice("tolerance has no effect without a direction");
    }
    let needs_genotypes = weight_clones.then_some("weight_clones").or(by_locus.then_some("by_locus"));
    let PairData { ruler, values, genotypes } = pair_data::read(call, needs_genotypes)?;
    let seed = (count > 0).then(|| call.seed()).transpose()?;
    let envelope = seed.map(|seed| Envelope::new(Permutations::new(ruler.locations(), count, seed), bounds, keep));

    let variograms = call.compute(|job| {
        let breaks = breaks.map_or_else(|| classes::breaks(job, &ruler, None, 0.0, None), Ok)?;
        let classes = Classes::new(job, &ruler, &breaks, sector)?;
        let clones =
            genotypes.as_ref().filter(|_| weight_clones).map(|genotypes| clones::group(job, genotypes)).transpose()?;
        let design = Design { classes: &classes, clones: clones.as_deref(), envelope: envelope.as_ref(), min_pairs };
        let mut variograms = vec![design.variogram(job, &values)?];
        values.release(job);
        for genotypes in genotypes.iter().filter(|_| by_locus) {
            for locus in 0..genotypes.loci {
                job.start_part("going through the loci", locus, genotypes.loci);
                let values = semivariance(job, &genotypes.at_locus(locus))?;
                variograms.push(design.variogram(job, &values)?);
                values.release(job);
            }
        }
        Ok(variograms)
    })?;
    if variograms[0].is_empty() {
        call.job.warn(
            format!("no class has {min_pairs} pairs or more"),
            "Check the breaks' unit, or widen the classes or the tolerance.",
        );
    }
    call.rows(|rows| {
        let mut lags = variograms
            .iter()
            .enumerate()
            .flat_map(|(locus, lags)| lags.iter().map(move |lag| ((locus > 0).then_some(locus), lag)));
        lags.try_for_each(|(locus, lag)| {
            let ((low, high), [lower, upper]) = (lag.limits, lag.envelope);
            push!(
                rows,
                locus,
                low,
                high,
                low.midpoint(high),
                lag.pairs,
                lag.gamma,
                lower,
                upper,
                lag.p_value,
                lag.permuted.as_deref()
            )
        })
    })
}

fn mapi_variogram_fit(call: &Call) -> Result<Reply> {
    let relation = call.relation("variogram")?;
    let mut series = stored::series(call, &relation)?;
    if series.iter().any(|series| series.is_total) {
        series.retain(|series| !series.name.starts_with("locus"));
    }
    let [only] = &series[..] else {
        return Kind::BadData.fail(
            format!("{} holds {} variograms", relation.label(), series.len()),
            "Fit one at a time: pass a view of one direction or locus.",
        );
    };
    let classes: Vec<Class> =
        only.dots.iter().map(|dot| Class { lag: dot.lag, gamma: dot.gamma, pairs: dot.pairs }).collect();
    let (max_distance, nugget) =
        (call.optional_number("max_distance").unwrap_or(f64::INFINITY), call.optional_number("nugget"));
    let Fit { model, gene_diversity, weighted_squares } =
        call.compute(|job| fit::fit(job, &classes, max_distance, nugget))?;
    let shape = [model.nugget, model.partial_sill, model.sill(), model.range, model.practical_range()];
    let genetics = [gene_diversity, model.neighbour_relatedness(), model.slope(), model.sp(), weighted_squares];
    call.rows(|rows| rows.push(&shape.into_iter().chain(genetics).map(Value::from).collect::<Vec<_>>()))
}

fn mapi_variogram_map(call: &Call) -> Result<Reply> {
    let (layout, min_pairs) =
        (MapLayout::new(&call.job, call.number("cutoff")?, call.number("width")?)?, call.count("min_pairs", 1)? as u64);
    let data = pair_data::read(call, None)?;
    let cells = call.compute(|job| layout.fill(job, &data.ruler, &data.values))?;
    call.rows(|rows| {
        cells.filter(|cell| cell.pairs >= min_pairs).try_for_each(|cell| {
            // Separations are not places, so the squares have no SRID.
            let square = polygon(Bounds::of([cell.centre]).grown(layout.width / 2.0).corners());
            push!(
                rows,
                cell.gid,
                cell.centre.x,
                cell.centre.y,
                cell.pairs,
                cell.gamma,
                Value::Geometry(square.into(), 0)
            )
        })
    })
}

fn mapi_plot_variogram(call: &Call) -> Result<Reply> {
    let mut series = stored::series(call, &call.relation("variogram")?)?;
    let models = call.optional_relation("fit")?.map(|fit| stored::models(call, &fit)).transpose()?.unwrap_or_default();
    let curve = |(name, model)| Curve { model, series: series.iter().position(|series| series.name == name) };
    let curves = models.into_iter().map(curve).collect();
    let total = if series.iter().any(|series| series.name.starts_with("locus")) {
        "all loci"
    } else if series.iter().any(|series| series.name.starts_with("series")) {
        "series 1"
    } else {
        "all"
    };
    series.iter_mut().filter(|series| series.is_total).for_each(|series| series.name = total.into());
    let plot = VariogramPlot { series, curves, title: call.optional_text("title") };
    Ok(Reply::Text(call.compute(|job| plot.to_svg(job))?))
}
