//! The summary of a run, which has the rows of its terms and its models too.

use super::data::Distances;
use super::design::{Described, Design, Sense};
use super::ground::Ground;
use crate::maths::permutation::holm;
use crate::methods::resistance::likelihood::Nuisance;
use crate::methods::resistance::terms::Role;
use crate::methods::resistance::{Compared, Effect, Estimate, Layers};
use crate::output::rows::{integer, row};
use serde::{Deserialize, Serialize};

pub const DISTANCE_ALONE: &str = "distance alone";
const ALL_LAYERS: &str = "all layers";

row! {
    #[derive(Clone, Deserialize, Serialize)]
    pub struct TermRow {
        term: String,
        estimate: Option<f64>,
        estimate_low: Option<f64>,
        estimate_high: Option<f64>,
        p_value: Option<f64>,
        p_adjusted: Option<f64>,
        std_error: Option<f64>,
        term_step: Option<f64>,
        reference: Option<String>,
    }
}

row! {
    #[derive(Clone, Deserialize, Serialize)]
    pub struct ModelRow {
        model: String,
        n_parameters: i32,
        log_likelihood: f64,
        aic: f64,
        share_explained: f64,
        cv_gain: Option<f64>,
        cv_folds_better: Option<i32>,
    }
}

#[derive(Deserialize, Serialize)]
pub struct Summary {
    pub counts: Counts,
    /// These are a cell's width and height on the ground.
    pub cell_size: [f64; 2],
    /// A client writes the GeoTIFFs on this grid.
    pub raster_grid: RasterGrid,
    /// These say what each of the `terms` means.
    pub meanings: Vec<Described>,
    pub terms: Vec<TermRow>,
    pub models: Vec<ModelRow>,
    /// There is none where nothing was fitted.
    pub fit: Option<FitSummary>,
}

#[derive(Deserialize, Serialize)]
pub struct Counts {
    pub samples: usize,
    pub cells: usize,
    pub sampled_cells: usize,
}

#[derive(Deserialize, Serialize)]
pub struct RasterGrid {
    /// They are the west, south, east and north.
    bounds: [f64; 4],
    columns: usize,
    rows: usize,
}

#[derive(Deserialize, Serialize)]
pub struct FitSummary {
    pub of_genotypes: bool,
    pub loci: f64,
    pub added_constant: f64,
    pub converged: bool,
    pub folds: usize,
    /// A pair's expected value is the intercept plus the slope times its resistance.
    pub intercept: f64,
    pub slope: f64,
    pub error_variance: Option<f64>,
    pub error_correlation: Option<f64>,
}

fn known(number: f64) -> Option<f64> {
    number.is_finite().then_some(number)
}

impl FitSummary {
    pub fn new(distances: &Distances, estimate: &Estimate, of_genotypes: bool) -> Self {
        let Nuisance { intercept, slope, variance, correlation } = estimate.nuisance;
        Self {
            of_genotypes,
            loci: distances.wishart.loci,
            added_constant: distances.added_constant,
            converged: estimate.has_converged,
            folds: estimate.models[0].predictions.len(),
            intercept,
            slope,
            error_variance: known(variance),
            error_correlation: known(correlation),
        }
    }
}

impl Summary {
    pub fn new(
        ground: &Ground,
        design: Design,
        effects: &[Effect],
        models: &[Compared],
        fit: Option<FitSummary>,
    ) -> Self {
        let graph = &ground.graph;
        let bounds = graph.grid.bounds();
        let adjusted = holm(&Vec::from_iter(effects.iter().map(|effect| effect.verdict.p_value)));
        let terms = design.described.iter().zip(effects).zip(adjusted);
        Self {
            counts: Counts {
                samples: graph.terminal_of_sample.len(),
                cells: graph.nodes(),
                sampled_cells: graph.terminals(),
            },
            cell_size: ground.cell_size.to_array(),
            raster_grid: RasterGrid {
                bounds: [bounds.min.x, bounds.min.y, bounds.max.x, bounds.max.y],
                columns: graph.grid.columns,
                rows: graph.grid.rows,
            },
            terms: terms.map(|((described, effect), adjusted)| term_row(described, effect, adjusted)).collect(),
            meanings: design.described,
            models: models.iter().map(|model| model_row(ground, model, &models[0])).collect(),
            fit,
        }
    }
}

fn term_row(described: &Described, effect: &Effect, adjusted: f64) -> TermRow {
    let (term_step, reference) = match &described.sense {
        Sense::Continuous { step, .. } | Sense::Environment { step } => (Some(*step), None),
        Sense::Class { reference, .. } => (None, Some(reference.clone())),
        Sense::Square | Sense::Presence => (None, None),
    };
    TermRow {
        term: described.term.clone(),
        estimate: known(effect.estimate),
        estimate_low: known(effect.verdict.interval[0]),
        estimate_high: known(effect.verdict.interval[1]),
        p_value: known(effect.verdict.p_value),
        p_adjusted: known(adjusted),
        std_error: known(effect.std_error),
        term_step,
        reference,
    }
}

fn model_row(ground: &Ground, model: &Compared, plain: &Compared) -> ModelRow {
    let name_of = |layer: usize| match &ground.layers[layer] {
        (Role::Conductance, layer) => layer.name.clone(),
        (Role::Environment, layer) => format!("difference in {}", layer.name),
    };
    let gains: Vec<f64> = model.predictions.iter().zip(&plain.predictions).map(|(own, plain)| own - plain).collect();
    let is_validated = !gains.is_empty();
    ModelRow {
        model: match model.layers {
            Layers::None => DISTANCE_ALONE.into(),
            Layers::One(layer) => name_of(layer),
            Layers::All if ground.layers.len() == 1 => name_of(0),
            Layers::All => ALL_LAYERS.into(),
        },
        n_parameters: integer(model.parameters),
        log_likelihood: model.log_likelihood,
        aic: 2.0 * (model.parameters as f64 - model.log_likelihood),
        share_explained: model.share_explained,
        cv_gain: known(gains.iter().sum()).filter(|_| is_validated),
        cv_folds_better: is_validated.then(|| integer(gains.iter().filter(|&&gain| gain > 0.0).count())),
    }
}
