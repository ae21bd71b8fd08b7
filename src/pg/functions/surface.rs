//! The MAPI map, and the shapes behind it.

use super::grids;
use crate::error::{Kind, Result};
use crate::geometry::grid::Cell;
use crate::geometry::shape::Shape;
use crate::permutation::Permutations;
use crate::pg::call::{Call, Reply};
use crate::pg::export;
use crate::pg::read::grid;
use crate::pg::read::location::SridContext;
use crate::pg::read::metric::read_study;
use crate::pg::read::samples::{self, SampleOptions};
use crate::pg::relation::Relation;
use crate::pg::rows::push;
use crate::pg::value::Value;
use crate::study::Study;
use crate::study::findings::Findings;
use crate::surface::detrend::Detrend;
use crate::surface::network::{Network, NetworkOptions};
use crate::surface::significance::{Correction, Test};
use crate::surface::{self, MappedCell};

export!(mapi_ellipses, mapi_run_on_grid, mapi_run_auto);

pub enum GridSource {
    Relation(Relation),
    Hexagons { halfwidth: Option<f64> },
}

/// A finished analysis.
pub struct Run {
    pub study: Study,
    pub pairs: usize,
    pub grid: Vec<Cell>,
    pub halfwidth: Option<f64>,
    pub seed: Option<i64>,
    pub cells: Vec<MappedCell>,
}

fn network_options(call: &Call) -> Result<NetworkOptions> {
    let options = NetworkOptions {
        eccentricity: call.number("eccentricity")?,
        error_radius: call.number("error_radius")?,
        min_distance: call.number("min_distance")?,
        max_distance: call.number("max_distance")?,
        segments: call.integer("segments")?,
        ignore_weights: call.flag("ignore_weights")?,
    };
    options.checked()
}

/// The study, its network, and how many pairs that has.
fn read_network(call: &Call, options: NetworkOptions, reading: SampleOptions) -> Result<(Study, Network, usize)> {
    let (relation, metric, mut findings) = (call.relation("samples")?, call.relation("metric")?, Findings::default());
    let samples = samples::read(call, &relation, reading, &mut findings)?;
    let study = read_study(call, &metric, samples, &mut findings)?;
    findings.raise(&call.job)?;
    let network = Network::new(&study, options);
    let pairs = call.compute(|job| network.require_pairs(job, &study))?;
    Ok((study, network, pairs))
}

fn mapi_ellipses(call: &Call) -> Result<Reply> {
    let reading = SampleOptions { srids: SridContext::of(call)?, ..Default::default() };
    let (study, network, pairs) = read_network(call, network_options(call)?, reading)?;
    let (count, mut shape, mut id) = (study.samples.len(), Shape::default(), 0_usize);
    call.rows(|rows| {
        for (a, b) in (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b))) {
            pgrx::check_for_interrupts!();
            let value = study.values.get(a, b);
            if !value.is_nan() && network.links(a, b) {
                id += 1;
                call.pace.report_if_due(|| format!("drawing shapes: {id} of {pairs}"));
                let weight = network.draw(a, b, &mut shape);
                let (ids, outline) = (
                    [a, b].map(|at| study.samples[at].id.as_str()),
                    Value::polygons(&shape.outline(), study.crs.srid, false),
                );
                push!(rows, id, ids[0], ids[1], value, network.shaper.ruler.distance(a, b), weight, outline)?;
            }
        }
        Ok(())
    })
}

fn mapi_run_on_grid(call: &Call) -> Result<Reply> {
    reply(call, &run(call, GridSource::Relation(call.relation("grid")?))?)
}

fn mapi_run_auto(call: &Call) -> Result<Reply> {
    reply(call, &run(call, GridSource::Hexagons { halfwidth: None })?)
}

fn reply(call: &Call, run: &Run) -> Result<Reply> {
    call.rows(|rows| run.cells.iter().try_for_each(|cell| rows.push(&run.row(cell))))
}

pub fn run(call: &Call, source: GridSource) -> Result<Run> {
    let options = network_options(call)?;
    let (count, keep_permutations) = (call.count("n_permutations", 0)?, call.flag("keep_permutations")?);
    let (correction, detrend) =
        (Correction::parse(&call.text("correction")?)?, Detrend::parse(&call.text("detrend")?)?);
    let strata = call.optional_text("strata");
    if count == 0 && (keep_permutations || strata.is_some() || correction == Correction::MaxT) {
        call.job.notice("keep_permutations, correction and strata have no effect while n_permutations is 0");
    }
    let (given, halfwidth) = match source {
        GridSource::Relation(relation) => (Some(grid::read(call, &relation)?), None),
        GridSource::Hexagons { halfwidth } => (None, halfwidth),
    };
    let srids = SridContext { argument: call.srid()?, partner: given.as_ref().map(|grid| ("the grid", grid.srid)) };
    let (mut study, network, pairs) =
        read_network(call, options, SampleOptions { srids, strata: strata.as_deref(), ids_optional: false })?;
    let (grid, halfwidth) = match given {
        Some(given) => (given.into_cells(call, &study.crs)?, None),
        None => grids::hexagons(call, &study.points(), study.crs.space, halfwidth, false)
            .map(|(grid, used)| (grid, Some(used)))?,
    };

    let seed = (count > 0).then(|| call.seed()).transpose()?;
    let test = seed.map(|seed| {
        let permutations = Permutations::stratified(study.samples.iter().map(|sample| &sample.stratum), count, seed);
        Test { permutations, correction, keep_permutations }
    });
    if test.as_ref().is_some_and(|test| !test.permutations.can_move_anything()) {
        return Kind::BadArgument.fail(
            "every sample has a stratum of its own, so none can be permuted",
            "Name in strata a column whose values samples share.",
        );
    }
    let cells = call.compute(|job| {
        detrend.apply(job, &network, &mut study.values)?;
        surface::map(job, &study, &network, &grid, test.as_ref())
    })?;
    Ok(Run { study, pairs, grid, halfwidth, seed, cells })
}

impl Run {
    /// The columns that `mapi_run_on_grid` returns.
    pub fn row<'a>(&self, mapped: &'a MappedCell) -> Vec<Value<'a>> {
        let (cell, observed, tested) = (&self.grid[mapped.cell], mapped.observed, mapped.significance.as_ref());
        let p_values =
            tested.map_or([f64::NAN; 4], |tested| [tested.share_below, tested.lower_p, tested.upper_p, tested.z_score]);
        let mut row = vec![cell.gid.into(), cell.centre.x.into(), cell.centre.y.into(), observed.pairs.into()];
        row.extend([observed.mean, observed.weight, observed.deviation].map(Value::from));
        row.push(mapped.weight_class.into());
        row.extend(p_values.map(Value::from));
        row.extend([
            tested.and_then(|tested| tested.permuted.as_deref()).into(),
            Value::cell(cell, self.study.crs.srid),
        ]);
        row
    }
}
