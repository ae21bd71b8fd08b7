//! Isolation by resistance: which layers of the landscape hold genes back, and where the genes flow.

mod data;
mod design;
mod ground;
mod options;
mod solving;
mod summary;
mod tables;
mod words;

use super::about::{About, Figure, Package, Reads};
use super::analysis::{Analysis, Outcome, Run, Screening};
use super::host::Host;
use super::inputs::Inputs;
use super::pooling::{POOLS, WhenPooled};
use super::record::Words;
use super::screening;
use super::stored::{Canvas, Figures};
use super::table::Table;
use crate::geometry::Point;
use crate::methods::resistance::{Estimate, Plan};
use crate::output::figures::agreement::AgreementPlot;
use crate::output::figures::effects::{EffectsPlot, PlottedEffect};
use crate::output::report::Section;
use crate::output::report::numbers::p_value;
use crate::runtime::error::Result;
use design::{Design, Sense};
use options::Options;
use solving::{fit, solve};
use summary::Summary;
use tables::{CELLS, DOTS, DotRow, MODELS, PAIRS, POINTS, Surface, TERMS};

pub struct Resistance;

impl Analysis for Resistance {
    const ABOUT: &'static About = &About {
        name: "resistance",
        generator: "mapi_resistance",
        title: "Landscape resistance",
        purpose: "measure which layers of the landscape hold genes back",
        help: "Fits how freely genes cross each cell to layers such as height, land cover or roads, and tests each \
               against shifted copies of itself. On the map, brown holds genes back and blue lets them through. With \
               given effects or a raster of resistances it fits nothing, needs no data, and gives each pair's \
               resistance and the current, as Circuitscape does.",
        reads: Reads::GenotypesMetricOrNothing,
        tables: &[CELLS, POINTS, TERMS, MODELS, PAIRS, DOTS, POOLS],
        figures: &[
            Figure::map("conductance"),
            Figure::map_with_samples("current"),
            Figure::plot("effects"),
            Figure::plot("fit"),
        ],
        shown_columns: &["log10_conductance", "conductance", "current"],
        package: Some(Package { more_rasters: &["current"], ..Package::new("resistance", Some("conductance")) }),
    };
    const SCREENING: Screening = Screening::Always;
    const POOLS: WhenPooled = WhenPooled::Above(data::MOST_SAMPLES);
    type Options = Options;
    type Summary = Summary;

    fn has_habitat((_, (_, cells)): &Options) -> bool {
        cells.habitat.is_some()
    }

    fn run(
        host: &dyn Host,
        inputs: &Inputs,
        (of_layers, (of_fit, of_cells)): &mut Options,
    ) -> Result<Outcome<Summary>> {
        of_layers.1.check(&of_layers.0, of_fit)?;
        let conventions = of_cells.wiring()?.conventions;
        let input = if of_layers.1.fits_nothing() {
            data::read_places(host, inputs)?
        } else {
            data::read(host, inputs, of_fit, conventions)?
        };
        if !of_layers.1.environment().is_empty() {
            data::require_one_scale(&input, of_fit.model()?)?;
        }
        let ground = ground::lay(host, &input, &inputs.points_beneath_grid(&input.samples), of_layers, of_cells)?;

        let (summary, flow, values) = host.compute(|job| match input.distances {
            None => solve(job, &ground, of_layers).map(|(summary, flow)| (summary, flow, None)),
            Some(distances) => {
                let for_tests = of_fit.test.then_some(&distances.wishart);
                let plan =
                    Plan { likelihood: &distances.fitted, for_tests, folds: of_fit.folds()?, space: input.crs.space };
                let of_genotypes = input.provenance.method.is_none() && input.provenance.genotypes.is_some();
                let (summary, Estimate { flow, fitted, .. }) =
                    fit(job, &ground, Design::new(job, &ground, of_layers)?, &distances, &plan, of_genotypes)?;
                Ok((summary, flow, Some([distances.fitted.distances, fitted])))
            }
        })?;
        if summary.fit.is_some() {
            screening::warn_of_flags(host, inputs)?;
        }

        let surface = Surface { crs: input.crs.clone(), samples: input.samples, graph: ground.graph, flow, values };
        let colour_scales = surface.colour_scales(host.job())?;
        let mut tables = surface.into_tables();
        tables.extend((!summary.terms.is_empty()).then(|| Table::of_rows(&TERMS, summary.terms.clone())));
        tables.extend(summary.fit.is_some().then(|| Table::of_rows(&MODELS, summary.models.clone())));
        let figures = [
            ("conductance", true),
            ("current", true),
            ("effects", !plotted(&summary).is_empty()),
            ("fit", summary.fit.is_some()),
        ];
        let figures = figures.into_iter().filter_map(|(name, is_drawn)| is_drawn.then_some(name)).collect();
        Ok(Outcome {
            summary,
            tables,
            figures,
            crs: input.crs,
            seed: None,
            provenance: input.provenance,
            colour_scales,
        })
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
        if let "conductance" | "current" = figure {
            let mut look = canvas.map_look()?;
            look.value_column.get_or_insert(if figure == "current" { figure } else { "log10_conductance" }.into());
            return canvas.map(&CELLS, Some(&POINTS), look);
        }
        let look = canvas.plot_look()?;
        let (page, label) = (look.captions.page()?, look.value_label);
        if figure == "effects" {
            let effects = plotted(&Run::<Self>::recall(canvas.stored)?.summary);
            let plot = EffectsPlot { effects, value_label: label.unwrap_or("effect on log conductance".into()), page };
            return canvas.host.compute(|job| plot.to_svg(job));
        }
        let dots = canvas
            .stored
            .rows(&DOTS)?
            .into_iter()
            .map(|DotRow { observed, fitted }| Point::new(fitted, observed))
            .collect();
        let plot = AgreementPlot { dots, quantity: label.unwrap_or("genetic distance".into()), page };
        canvas.host.compute(|job| plot.to_svg(job))
    }
}

/// An environmental term is in other units, and so is not among them.
fn plotted(summary: &Summary) -> Vec<PlottedEffect> {
    let on_conductance = summary
        .terms
        .iter()
        .zip(&summary.meanings)
        .filter(|(_, meaning)| !matches!(meaning.sense, Sense::Environment { .. }));
    let effect = |(row, _): (&summary::TermRow, _)| {
        Some(PlottedEffect {
            term: row.term.clone(),
            value: row.estimate?,
            interval: row
                .p_value
                .map(|_| [row.estimate_low.unwrap_or(f64::NEG_INFINITY), row.estimate_high.unwrap_or(f64::INFINITY)]),
            is_marked: words::is_significant(row),
            note: row.p_adjusted.map(|p| format!("adjusted p = {}", p_value(p))).unwrap_or_default(),
        })
    };
    on_conductance.filter_map(effect).collect()
}
