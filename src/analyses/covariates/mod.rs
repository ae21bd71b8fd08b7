//! Whether a map follows the covariates of its cells more than null maps do.

mod words;

use super::about::{About, Figure, Part, Reads};
use super::analysis::{Analysis, Outcome, Run};
use super::host::Host;
use super::inputs::covariates::CovariateOptions;
use super::inputs::distance_model::{DistanceModel, USUAL_NOISE_FLOOR, check_noise_floor};
use super::inputs::{Inputs, Provenance};
use super::options::options;
use super::pooling::{POOLS, WhenPooled};
use super::record::Words;
use super::stored::{Canvas, Figures};
use super::table::Table;
use crate::data::study::srids::Partner;
use crate::geometry::coordinates::Crs;
use crate::geometry::grid_rows::GridRows;
use crate::maths::permutation::{Sides, USUAL_ALPHA, warn_if_too_few};
use crate::methods::barriers::NullMaps;
use crate::methods::barriers::covariates::{self, Effect, Landscape, NullModel};
use crate::methods::barriers::departures::require_room;
use crate::methods::barriers::places::MOST_SAMPLES;
use crate::methods::decay::Direction;
use crate::output::figures::effects::{EffectsPlot, PlottedEffect};
use crate::output::report::Section;
use crate::output::report::numbers::p_value;
use crate::output::results::ResultKind;
use crate::output::rows::row;
use crate::runtime::error::{Kind, Result, at_least};
use serde::{Deserialize, Serialize};

const TERMS: Part = Part::plain("terms", "Effects", ResultKind::Other).with_sheet("terms");

options! {
    pub struct TestOptions for "the test" {
        /// What the null maps have: distance, for isolation by distance, or panmixia, for no structure at all.
        null_model: String = "distance".into(),
        /// The number of null maps.
        n_permutations: i32 = 1000,
        /// A seed makes the test repeatable.
        seed: Option<i64>,
        /// How far the fitted trend with distance may be wrong, from 0 to 1; 0.03 by default.
        noise_floor: Option<f64>,
    }
    with { model: DistanceModel, }
}

pub type Options = (CovariateOptions, TestOptions);

row! {
    #[derive(Clone, Deserialize, Serialize)]
    pub struct TermRow {
        term: String,
        estimate: f64,
        p_value: f64,
        p_adjusted: f64,
        term_sd: f64,
    }
}

#[derive(Deserialize, Serialize)]
pub struct Summary {
    counts: Counts,
    error_radius: f64,
    pub terms: Vec<TermRow>,
}

#[derive(Deserialize, Serialize)]
struct Counts {
    samples: usize,
    pairs: usize,
    cells: usize,
}

pub struct Tested {
    pub summary: Summary,
    crs: Crs,
    seed: i64,
    provenance: Provenance,
}

pub fn test(host: &dyn Host, inputs: &Inputs, (covariates, options): &mut Options) -> Result<Tested> {
    let null_model = NullModel::parse(&options.null_model)?;
    covariates.require_some()?;
    if null_model == NullModel::Panmixia && (options.model.habitat.is_some() || options.noise_floor.is_some()) {
        return Kind::BadArgument.fail(
            "habitat and noise_floor have no meaning under panmixia",
            "Leave them out, or use null_model => 'distance'.",
        );
    }
    let noise_floor = check_noise_floor(options.noise_floor.unwrap_or(USUAL_NOISE_FLOOR))?;
    let count = at_least(1, "n_permutations", options.n_permutations)?;
    let null_maps = NullMaps { count, seed: host.seed_or_random(options.seed) };
    warn_if_too_few(host.job(), count, Sides::One, USUAL_ALPHA);

    let cells = covariates.read(host, inputs, covariates.open(host)?.as_deref(), None, false)?;
    if cells.outlines.is_empty() {
        return Kind::BadData.fail("no cell has every covariate", "Fill in the missing values, or name other columns.");
    }
    let input = options.model.read(host, inputs, Some(Partner::grid(cells.srid)))?;
    let counts = Counts { samples: input.study.samples.len(), pairs: input.pairs, cells: cells.outlines.len() };
    input.suggest_pooling(host.job(), inputs, count);

    let effects = host.compute(|job| {
        if null_model == NullModel::Distance {
            // The null maps are not kept here, so the cells take little.
            require_room(job, &input.study.values, 0, count)?;
        }
        let grid = GridRows::numbered(cells.srid, cells.outlines).into_cells(job, &input.study.crs)?;
        let landscape = Landscape { grid: &grid, covariates: &cells.covariates };
        let departures = match null_model {
            NullModel::Distance => Some(input.departures(job, noise_floor)?),
            NullModel::Panmixia => None,
        };
        if null_model == NullModel::Panmixia && input.direction == Some(Direction::Rises) {
            job.warn(
                "the samples differ more with distance, which a test against panmixia mistakes for an effect",
                "Use null_model => 'distance'.",
            );
        }
        covariates::test(job, &input.study, &input.network, &landscape, departures.as_ref(), null_maps)
    })?;

    let row = |Effect { term, estimate, p_value, p_adjusted, term_deviation }| TermRow {
        term,
        estimate,
        p_value,
        p_adjusted,
        term_sd: term_deviation,
    };
    let summary = Summary { counts, error_radius: input.error_radius, terms: effects.into_iter().map(row).collect() };
    Ok(Tested { summary, crs: input.study.crs, seed: null_maps.seed, provenance: input.provenance })
}

pub struct Covariates;

impl Analysis for Covariates {
    const ABOUT: &'static About = &About {
        name: "covariates",
        generator: "mapi_covariate_test",
        title: "Covariates of the map",
        purpose: "test whether samples differ more where a covariate, such as a river, is high",
        help: "Regresses the map of barriers on the covariates of its cells, and tests each against null maps with \
               isolation by distance alone. Choose the covariates before you see the map, and test the plausible \
               causes together.",
        reads: Reads::Metric,
        tables: &[TERMS, POOLS],
        figures: &[Figure::plot("effects")],
        shown_columns: &[],
        package: None,
    };
    const POOLS: WhenPooled = WhenPooled::Above(MOST_SAMPLES);
    type Options = Options;
    type Summary = Summary;

    fn has_habitat((_, test): &Options) -> bool {
        test.model.habitat.is_some()
    }

    fn run(host: &dyn Host, inputs: &Inputs, options: &mut Options) -> Result<Outcome<Summary>> {
        let Tested { summary, crs, seed, provenance } = test(host, inputs, options)?;
        let tables = vec![Table::of_rows(&TERMS, summary.terms.clone())];
        Ok(Outcome {
            summary,
            tables,
            figures: vec!["effects"],
            crs,
            seed: Some(seed),
            provenance,
            colour_scales: Vec::new(),
        })
    }

    fn words(run: &Run<Self>) -> Words {
        words::words(run)
    }

    fn sections(run: &Run<Self>, figures: &Figures) -> Vec<Section> {
        words::sections(run, figures)
    }

    fn draw(canvas: &Canvas, _figure: &str) -> Result<String> {
        let look = canvas.plot_look()?;
        let page = look.captions.page()?;
        let plotted = |row: TermRow| PlottedEffect {
            value: row.estimate * row.term_sd,
            interval: None,
            is_marked: row.p_adjusted <= USUAL_ALPHA,
            note: format!("adjusted p = {}", p_value(row.p_adjusted)),
            term: row.term,
        };
        let plot = EffectsPlot {
            effects: canvas.stored.rows(&TERMS)?.into_iter().map(plotted).collect(),
            value_label: look
                .value_label
                .unwrap_or("what the map gains with one standard deviation of the term".into()),
            page,
        };
        canvas.host.compute(|job| plot.to_svg(job))
    }
}
