//! The areas across which samples differ more than their distance explains.

mod cautions;
mod reruns;
mod summary;
mod tables;
mod words;

use super::about::{About, Figure, Package, Reads};
use super::analysis::{Analysis, Outcome, Run, Screening};
use super::decay::scatter;
use super::host::Host;
use super::inputs::Inputs;
use super::inputs::distance_model::{DistanceModel, USUAL_NOISE_FLOOR, check_noise_floor};
use super::inputs::grid::GridOptions;
use super::mapped::{self, FinishedMap};
use super::options::{options, without_effect};
use super::pooling::{POOLS, WhenPooled};
use super::record::Words;
use super::stored::{Canvas, Figures, StoredResult};
use crate::geometry::grid::Cell;
use crate::geometry::habitat::Habitat;
use crate::maths::permutation::{Sides, USUAL_ALPHA, warn_if_too_few};
use crate::methods::barriers::places::MOST_SAMPLES;
use crate::methods::barriers::{self, NullMaps, Survey, robustness};
use crate::methods::mapi::tails::Thresholds;
use crate::output::report::Section;
use crate::runtime::error::{Kind, Result, at_least, require};
use crate::runtime::job::Job;
use reruns::{RERUNS, Reruns};
use summary::{Mantel, SearchSummary, Summary};
pub use tables::LINES;
use tables::{CELLS, TAILS};

options! {
    pub struct Options for "the test" {
        /// The number of null maps; 0 gives a map without a test.
        n_permutations: i32 = 1000,
        /// A seed makes the test repeatable.
        seed: Option<i64>,
        /// The level of significance, for the whole map.
        alpha: f64 = USUAL_ALPHA,
        /// How far the fitted trend with distance may be wrong without making a barrier, from 0 to 1.
        noise_floor: f64 = USUAL_NOISE_FLOOR,
        /// Look once, at all pairs, and allow for no direction. This repeats the areas and p-values of release 0.2.0.
        single_look: bool,
        /// Rerun the test 16 times, with other settings and with sites left out, and map how often each barrier returns.
        robustness: bool,
    }
    with { model: DistanceModel, grid: GridOptions, decay: scatter::KeepDecay, }
}

pub fn require_test_for_reruns(robustness: bool, n_permutations: i32) -> Result<()> {
    if robustness && n_permutations == 0 { without_effect("robustness", "without a test") } else { Ok(()) }
}

pub struct Barriers;

impl Analysis for Barriers {
    const ABOUT: &'static About = &About {
        name: "barriers",
        generator: "mapi_barriers",
        title: "Barriers",
        purpose: "find where samples differ more than their distance explains",
        help: "Finds the areas across which samples differ more than their distance explains. On the map, blue is \
               where samples differ more. Black outlines are significant barriers, and grey ones corridors; their \
               table has each p-value, and cautions if the area may be something else. A yellow line shows where a \
               barrier runs. Give a habitat if a bay, a lake or a desert lies between the samples and is not the \
               question.",
        reads: Reads::Metric,
        tables: &[CELLS, TAILS, mapped::POINTS, LINES, RERUNS, scatter::DOTS, POOLS],
        figures: &[Figure::map("map"), Figure::map_with_samples(mapped::ROBUSTNESS), Figure::plot("decay")],
        shown_columns: mapped::SHOWN_COLUMNS,
        package: Some(Package::new("map", Some("avg_value"))),
    };
    const SCREENING: Screening = Screening::Always;
    const POOLS: WhenPooled = WhenPooled::Above(MOST_SAMPLES);
    type Options = Options;
    type Summary = Summary;

    fn has_habitat(options: &Options) -> bool {
        options.model.habitat.is_some()
    }

    fn run(host: &dyn Host, inputs: &Inputs, options: &mut Options) -> Result<Outcome<Summary>> {
        let alpha = options.alpha;
        let count = at_least(0, "n_permutations", options.n_permutations)?;
        let null_maps = NullMaps { count, seed: host.seed_or_random(options.seed) };
        let thresholds = Thresholds::new(0.0, alpha)?;
        require((0.0..1.0).contains(&alpha), "alpha", alpha, "at least 0 and below 1")?;
        let noise_floor = check_noise_floor(options.noise_floor)?;
        require_test_for_reruns(options.robustness, options.n_permutations)?;
        warn_if_too_few(host.job(), count, Sides::One, alpha);

        let grid = options.grid.read(host)?;
        let input = options.model.read(host, inputs, grid.as_partner())?;
        input.suggest_pooling(host.job(), inputs, count);
        let mut grid = grid.lay(host, &input.study.crs, &inputs.points_beneath_grid(&input.study.samples))?;

        let (single_look, has_reruns) = (options.single_look, options.robustness);
        let (found, places, robustness) = host.compute(|job| {
            let places = input.places(job)?;
            let habitat = input.habitat.as_ref();
            let is_users_grid = grid.halfwidth.is_none();
            if let Some(habitat) = habitat.filter(|_| !is_users_grid) {
                keep_in_habitat(job, &mut grid.cells, habitat)?;
            }
            let (study, network, grid) = (&input.study, &input.network, &grid.cells[..]);
            let survey =
                Survey { study, places: &places, habitat, network, grid, noise_floor, null_maps, alpha, single_look };
            let found = barriers::find(job, &survey)?;
            let robustness = has_reruns.then(|| robustness::assess(job, &survey, &found.significant)).transpose()?;
            Ok((found, places, robustness))
        })?;
        let (scatter, mantel) = host.compute(|job| {
            let scatter = options.decay.scatter(job, &input.study, input.is_negated)?;
            let mantel = scatter.as_ref().map(|_| Mantel::test(job, &input.study, input.is_negated, null_maps));
            Ok((scatter, mantel.transpose()?))
        })?;
        let cautions = cautions::check(host, inputs, &input.study, &found)?;
        let search = SearchSummary::of(&found, places.spacing_of_sites());
        let (site_radius, sites) = (places.site_radius, places.site_count);

        let map = FinishedMap {
            direction: input.own_direction(),
            study: input.study,
            provenance: input.provenance,
            pairs: input.pairs,
            grid,
            seed: (count > 0).then_some(null_maps.seed),
            cells: found.cells,
            scatter,
        };
        let mut of_map = map.summary(summary::of_areas(&found.significant, &cautions));
        of_map.error_radius = Some(input.error_radius);
        of_map.site_radius = Some(site_radius);
        of_map.counts.sites = Some(sites);
        let srid = map.study.crs.srid;
        let lines = tables::lines(found.lines, &search.lines, srid);
        let tails = tables::tails(found.significant, cautions, srid);
        let summary =
            Summary { map: of_map, search: Some(search), mantel, robustness: robustness.as_ref().map(Reruns::of) };
        let mapped: Vec<usize> = map.cells.iter().map(|cell| cell.cell).collect();
        let mut outcome = map.into_outcome(host.job(), summary, &CELLS, tails, thresholds, input.error_radius)?;
        outcome.tables.push(lines);
        if let Some((reruns, robustness)) = outcome.summary.robustness.as_ref().zip(robustness) {
            outcome.tables = reruns.add_to(outcome.tables, &robustness, &mapped, &outcome.summary.map.areas);
            outcome.figures.push(mapped::ROBUSTNESS);
        }
        Ok(outcome)
    }

    fn words(run: &Run<Self>) -> Words {
        words::words(run)
    }

    fn headline(run: &Run<Self>) -> String {
        words::headline(run)
    }

    fn sections(run: &Run<Self>, figures: &Figures) -> Vec<Section> {
        words::sections(run, figures)
    }

    fn draw(canvas: &Canvas, figure: &str) -> Result<String> {
        mapped::draw(canvas, figure, &CELLS, &TAILS, Some(&LINES))
    }

    fn complete(summary: &mut Summary, stored: &StoredResult) -> Result<()> {
        summary.map.complete(stored, &TAILS)
    }
}

fn keep_in_habitat(job: &Job, cells: &mut Vec<Cell>, habitat: &Habitat) -> Result<()> {
    // After a cancel, the remaining cells are passed over untested.
    cells.retain(|cell| job.is_cancelled() || habitat.meets(cell));
    if cells.is_empty() {
        return Kind::BadArgument
            .fail("the habitat is too narrow to hold a cell", "Widen it with <sql>ST_Buffer<else>a buffer</sql>.");
    }
    job.check()
}
