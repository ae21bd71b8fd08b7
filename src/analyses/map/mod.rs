//! The published MAPI map, and its test against samples placed at random.

mod words;

use super::about::{About, Figure, Package, Part, Reads};
use super::analysis::{Analysis, Outcome, Run};
use super::decay::scatter;
use super::host::Host;
use super::inputs::Inputs;
use super::inputs::ellipses::Ellipses;
use super::inputs::grid::GridOptions;
use super::inputs::metric::{self, Distance, Measured};
use super::mapped::{self, AreaSummary, FinishedMap, MapSummary};
use super::options::options;
use super::record::Words;
use super::stored::{Canvas, Figures, StoredResult};
use super::table::Table;
use crate::data::study::Study;
use crate::maths::permutation::{Permutations, Sides, USUAL_ALPHA, warn_if_too_few};
use crate::maths::statistics::extremes;
use crate::methods::decay::{Direction, plain_direction};
use crate::methods::mapi;
use crate::methods::mapi::correction::Correction;
use crate::methods::mapi::detrend::Detrend;
use crate::methods::mapi::network::Network;
use crate::methods::mapi::significance::Test;
use crate::methods::mapi::tails::{Tail, TailArea, TailCells, Thresholds};
use crate::output::report::Section;
use crate::output::results::ResultKind;
use crate::output::rows::ewkb::Ewkb;
use crate::output::rows::{integer, row};
use crate::runtime::error::{Kind, Result, at_least};
use crate::runtime::job::Job;

const CELLS: Part = mapped::cells_part(ResultKind::Means);
const TAILS: Part = mapped::tails_part(ResultKind::Tails);

options! {
    pub struct Options for "the map and its test" {
        /// The number of permutations of the samples; 0 gives a map without a test.
        n_permutations: i32 = 1000,
        /// A seed makes the test repeatable.
        seed: Option<i64>,
        /// The level of significance.
        alpha: f64 = USUAL_ALPHA,
        /// How p-values allow for the number of cells: by (as published), or max_t, which holds the error rate of the
        /// whole map under panmixia.
        correction: String = "by".into(),
        /// Map the residuals of a regression on distance: none, linear or log.
        detrend: String = "none".into(),
        /// Permute within this column of the samples, such as population or year.
        strata: Option<String>,
        /// Leave the cells up to this percentile of weight out of the significant areas.
        min_q: f64 = 0.0,
        /// How uncertain the place of a sample is, unless it has a radius of its own.
        error_radius: f64 = 10.0,
        /// Keep each cell's permuted means, in the column permuts.
        keep_permutations: bool,
    }
    with { distance: Distance, grid: GridOptions, ellipses: Ellipses, decay: scatter::KeepDecay, }
}

row! {
    pub struct TailRow {
        id: i32,
        tail: &'static str,
        area: f64,
        n_cells: i32,
        geom: Ewkb,
    }
}

pub fn tail_rows(areas: Vec<TailArea>, srid: i32, all_multipart: bool) -> impl Iterator<Item = TailRow> {
    areas.into_iter().zip(1..).map(move |(area, id)| TailRow {
        id,
        tail: area.tail.name(),
        area: area.area,
        n_cells: integer(area.members.len()),
        geom: Ewkb::polygons(&area.outline, srid, all_multipart),
    })
}

pub struct Map;

impl Analysis for Map {
    const ABOUT: &'static About = &About {
        name: "map",
        generator: "mapi_analyse",
        title: "MAPI map",
        purpose: "map the pairs' values, with the published test of MAPI",
        help: "Maps the mean value of the pairs of samples that pass each cell (Piry et al. 2016), and outlines where \
               it is higher or lower than if the samples were placed at random. Isolation by distance alone gives such \
               areas: to claim a barrier, run the analysis barriers.",
        reads: Reads::Metric,
        tables: &[CELLS, TAILS, mapped::POINTS, scatter::DOTS],
        figures: &[Figure::map("map"), Figure::plot("decay")],
        shown_columns: mapped::SHOWN_COLUMNS,
        package: Some(Package::new("map", Some("avg_value"))),
    };
    type Options = Options;
    type Summary = MapSummary;

    fn run(host: &dyn Host, inputs: &Inputs, options: &mut Options) -> Result<Outcome<MapSummary>> {
        let thresholds = Thresholds::new(options.min_q, options.alpha)?;
        let map = make_map(host, inputs, options, true)?;
        if let Some(direction) = map.direction {
            advise_on_trend(host.job(), direction);
        }
        let (areas, summaries) = host.compute(|job| significant_areas(job, &map, thresholds))?;

        let summary = map.summary(summaries);
        let srid = map.study.crs.srid;
        let multipart = areas.iter().any(TailArea::is_multipart);
        let tails = Table::of_rows(&TAILS, tail_rows(areas, srid, multipart)).located(srid, multipart);
        map.into_outcome(host.job(), summary, &CELLS, tails, thresholds, options.error_radius)
    }

    fn words(run: &Run<Self>) -> Words {
        words::words(run)
    }

    fn sections(run: &Run<Self>, figures: &Figures) -> Vec<Section> {
        words::sections(run, figures)
    }

    fn draw(canvas: &Canvas, figure: &str) -> Result<String> {
        mapped::draw(canvas, figure, &CELLS, &TAILS, None)
    }

    fn complete(summary: &mut MapSummary, stored: &StoredResult) -> Result<()> {
        summary.complete(stored, &TAILS)
    }
}

/// The cells with their tests, before any area is outlined.
pub fn make_map(host: &dyn Host, inputs: &Inputs, options: &Options, looks_for_trend: bool) -> Result<FinishedMap> {
    let n_permutations = at_least(0, "n_permutations", options.n_permutations)?;
    let correction = Correction::parse(&options.correction)?;
    let detrend = Detrend::parse(&options.detrend)?;
    let Options { keep_permutations, alpha, .. } = *options;
    let strata = options.strata.as_deref();
    let shapes = options.ellipses.with_radius(options.error_radius).checked()?;
    if n_permutations == 0 && (keep_permutations || strata.is_some() || correction == Correction::MaxT) {
        host.job().notice("keep_permutations, correction and strata have no effect while n_permutations is 0");
    }
    warn_if_too_few(host.job(), n_permutations, Sides::One, alpha);

    let grid = options.grid.read(host)?;
    let srids = inputs.srids()?.beside(grid.as_partner());
    let Measured { mut study, provenance } = metric::read(host, inputs, &options.distance, srids, strata)?;
    let network = Network::new(&study, shapes);
    let pairs = host.compute(|job| network.require_pairs(job, &study))?;
    let grid = grid.lay(host, &study.crs, &inputs.points_beneath_grid(&study.samples))?;

    let seed = (n_permutations > 0).then(|| host.seed_or_random(options.seed));
    let permutations = seed.map(|seed| permutations_within_strata(&study, n_permutations, seed)).transpose()?;
    let test = permutations.map(|permutations| Test { permutations, correction, keep_permutations });
    host.compute(|job| {
        let direction = (looks_for_trend && seed.is_some())
            .then(|| plain_direction(&network.shaper.ruler, &study.values))
            .flatten();
        let scatter = options.decay.scatter(job, &study, false)?;
        detrend.apply(job, &network, &mut study.values)?;
        let cells = mapi::map(job, &study, &network, &grid.cells, test.as_ref())?;
        Ok(FinishedMap { study, provenance, pairs, grid, seed, cells, direction, scatter })
    })
}

fn permutations_within_strata(study: &Study, count: usize, seed: i64) -> Result<Permutations> {
    let permutations = Permutations::stratified(study.samples.iter().map(|sample| &sample.stratum), count, seed);
    if permutations.can_move_anything() {
        return Ok(permutations);
    }
    Kind::BadArgument.fail(
        "every sample has a stratum of its own, so none can be permuted",
        "Name in strata a column whose values samples share.",
    )
}

fn significant_areas(
    job: &Job,
    map: &FinishedMap,
    thresholds: Thresholds,
) -> Result<(Vec<TailArea>, Vec<AreaSummary>)> {
    let areas = TailCells::of_map(job, &map.cells, &map.grid.cells, thresholds)?.areas(job, map.study.crs.space)?;
    let [upper, lower] = Tail::BOTH.map(|tail| thresholds.p_values_in(tail, &map.cells));
    let summarise = |(area, id): (&TailArea, i32)| {
        let p_values = if area.tail == Tail::Upper { &upper } else { &lower };
        let (least, most) = extremes(area.members.iter().map(|&member| p_values[member]));
        AreaSummary { least_p: Some(least), most_p: Some(most), ..AreaSummary::of(id, area) }
    };
    let summaries = areas.iter().zip(1..).map(summarise).collect();
    Ok((areas, summaries))
}

fn advise_on_trend(job: &Job, direction: Direction) {
    let function = match direction {
        Direction::Rises => "mapi_barriers",
        Direction::Falls => "mapi_barriers with similarity => true",
    };
    job.notice(format!(
        "the metric {} with distance, and that alone can make significant areas here; to test for a barrier, use {function}",
        direction.name()
    ));
}
