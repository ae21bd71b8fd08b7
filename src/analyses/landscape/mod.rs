//! The landscape model: a regression of a map on the covariates of its cells, with a spatial effect.

mod data;
pub mod fitted;
mod words;

use super::about::{About, Figure, Package, Part, Reads, Shape};
use super::analysis::{Analysis, Outcome, Run};
use super::colour_scale::{ColourScale, Column};
use super::host::Host;
use super::inputs::Inputs;
use super::inputs::covariates::CovariateOptions;
use super::inputs::ellipses::Ellipses;
use super::inputs::metric::Distance;
use super::options::options;
use super::record::Words;
use super::stored::{Canvas, Figures};
use super::table::Table;
use crate::output::figures::effects::{EffectsPlot, PlottedEffect};
use crate::output::report::Section;
use crate::output::results::ResultKind;
use crate::runtime::error::{Result, at_least};
use fitted::{CheckRow, FittedRow, TermRow, with_fit};
use serde::{Deserialize, Serialize};

const CELLS: Part = Part::layer("cells", "Fitted map", ResultKind::Fitted, Shape::Polygon);
const TERMS: Part = Part::plain("terms", "Effects", ResultKind::Other).with_sheet("terms");
const CHECK: Part = Part::plain("check", "Checks of the fit", ResultKind::Other).with_sheet("check");

const SHOWN: [Column<FittedRow>; 4] = [
    ("spatial_effect", |row| row.spatial_effect),
    ("residual", |row| row.residual),
    ("fitted", |row| row.fitted),
    ("observed", |row| row.observed),
];

options! {
    pub struct ModelOptions for "the model" {
        /// The column of the cells that holds the map. If they lack it, the samples' data are mapped on them first.
        response: String = data::MEAN_VALUE.into(),
        /// Cells up to this many steps apart are neighbours.
        rings: i32 = 2,
        /// The number of draws for the predictive checks.
        n_draws: i32 = 1000,
        /// A seed makes the checks repeatable.
        seed: Option<i64>,
        /// How uncertain the place of a sample is, unless it has a radius of its own.
        error_radius: f64 = 10.0,
    }
    with { distance: Distance, ellipses: Ellipses, }
}

pub type Options = (CovariateOptions, ModelOptions);

#[derive(Deserialize, Serialize)]
pub struct Summary {
    /// It is known if this run made the map.
    mapped: Option<data::Mapped>,
    terms: Vec<TermRow>,
    check: CheckRow,
}

pub struct Landscape;

impl Analysis for Landscape {
    const ABOUT: &'static About = &About {
        name: "landscape",
        generator: "mapi_landscape_model",
        title: "Landscape effects",
        purpose: "explore how a map follows the covariates of its cells",
        help: "Regresses a map on the covariates of its cells, allowing for neighbours being alike (Piry et al. 2016). \
               The cells hold the map already, or the samples' data are mapped on them. It is exploratory: use it to \
               rank hypotheses, and the analysis covariates to test them.",
        reads: Reads::MetricOrNothing,
        tables: &[CELLS, TERMS, CHECK],
        figures: &[Figure::map("map"), Figure::plot("effects")],
        shown_columns: &[SHOWN[0].0, SHOWN[1].0, SHOWN[2].0, SHOWN[3].0],
        package: Some(Package::new("landscape", None)),
    };
    type Options = Options;
    type Summary = Summary;

    fn run(host: &dyn Host, inputs: &Inputs, (covariates, options): &mut Options) -> Result<Outcome<Summary>> {
        let rings = at_least(1, "rings", options.rings)?;
        let n_draws = at_least(0, "n_draws", options.n_draws)?;
        let seed = host.seed_or_random(options.seed);

        let data::Map { mut cells, crs, provenance, mapped } = data::read(host, inputs, covariates, options)?;

        let (terms, fits, check) = host.compute(|job| {
            with_fit(job, &mut cells, crs.space, rings, |model| {
                let fits = model.fit.cells(job)?;
                let check = model.check(job, &fits, n_draws, seed)?;
                Ok((model.terms(job)?, fits, check))
            })
        })?;

        cells.number_distinctly();
        let multipart = cells.has_multipart_outline();
        let rows: Vec<FittedRow> = fitted::cell_rows(&cells, &fits, crs.srid).collect();
        Ok(Outcome {
            colour_scales: ColourScale::of_columns(host.job(), CELLS.kind, &rows, &SHOWN)?,
            tables: vec![
                Table::of_rows(&CELLS, rows).located(crs.srid, multipart),
                Table::of_rows(&TERMS, terms.clone()),
                Table::of_rows(&CHECK, [check]),
            ],
            summary: Summary { mapped, terms, check },
            figures: vec!["map", "effects"],
            crs,
            seed: (n_draws > 0).then_some(seed),
            provenance,
        })
    }

    fn words(run: &Run<Self>) -> Words {
        words::words(run)
    }

    fn sections(run: &Run<Self>, figures: &Figures) -> Vec<Section> {
        words::sections(run, figures)
    }

    fn draw(canvas: &Canvas, figure: &str) -> Result<String> {
        if figure == "map" {
            let mut look = canvas.map_look()?;
            look.value_column.get_or_insert(SHOWN[0].0.into());
            return canvas.map(&CELLS, None, look);
        }
        let look = canvas.plot_look()?;
        let page = look.captions.page()?;
        let plotted = |row: TermRow| PlottedEffect {
            value: row.mean * row.term_sd,
            interval: Some([row.q025, row.q975].map(|end| end * row.term_sd)),
            is_marked: row.excludes_zero(),
            note: String::new(),
            term: row.term,
        };
        let plot = EffectsPlot {
            effects: canvas.stored.rows(&TERMS)?.into_iter().filter(TermRow::is_covariate).map(plotted).collect(),
            value_label: look
                .value_label
                .unwrap_or("what the map gains with one standard deviation of the term".into()),
            page,
        };
        canvas.host.compute(|job| plot.to_svg(job))
    }
}
