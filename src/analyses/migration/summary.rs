//! The summary of a fit of migration.

use super::graph::SettledGraph;
use super::tables::MigrationMap;
use crate::methods::migration::cross_validation::Curve;
use serde::{Deserialize, Serialize};

#[derive(Deserialize, Serialize)]
pub struct Summary {
    pub halfwidth: Option<f64>,
    pub lambda: f64,
    pub variance_lambda: Option<f64>,
    /// How many independent SNPs the data were taken to be worth.
    pub loci: f64,
    /// A summary of release 0.2.0 lacks it.
    #[serde(default)]
    pub of_genotypes: bool,
    pub added_constant: f64,
    pub cross_validation: Option<CrossValidation>,
    pub fit: Fit,
    pub uniform: Uniform,
    pub counts: Counts,
}

impl Summary {
    /// Tells whether cross-validation found the map to predict no better than even migration does.
    pub fn is_no_better_than_even(&self) -> bool {
        self.cross_validation.as_ref().is_some_and(|done| done.error >= done.uniform_error)
    }
}

#[derive(Deserialize, Serialize)]
pub struct CrossValidation {
    pub folds: usize,
    pub curve: Vec<Score>,
    pub error: f64,
    pub uniform_error: f64,
}

#[derive(Deserialize, Serialize)]
pub struct Score {
    pub lambda: f64,
    pub error: f64,
}

#[derive(Deserialize, Serialize)]
pub struct Fit {
    converged: bool,
    iterations: usize,
    objective: f64,
    pub r_squared: f64,
    log_likelihood_gain: f64,
}

/// The fit with one rate of migration everywhere.
#[derive(Deserialize, Serialize)]
pub struct Uniform {
    weight: f64,
    variance: f64,
    objective: f64,
    pub r_squared: f64,
}

#[derive(Deserialize, Serialize)]
pub struct Counts {
    pub samples: usize,
    pub nodes: usize,
    pub sampled_nodes: usize,
    edges: usize,
    pub invariant_loci: Option<usize>,
}

impl CrossValidation {
    fn of(curve: &Curve) -> Self {
        let scores = curve.scores.iter().map(|score| Score { lambda: score.lambda, error: score.error }).collect();
        Self { folds: curve.folds, curve: scores, error: curve.best().error, uniform_error: curve.uniform_error }
    }
}

impl Summary {
    pub fn of(map: &MigrationMap, variance_lambda: Option<f64>, of_genotypes: bool) -> Self {
        let SettledGraph { graph, demes, halfwidth } = &map.settled;
        let estimate = &map.estimate;
        Self {
            halfwidth: *halfwidth,
            lambda: estimate.lambda,
            variance_lambda,
            loci: estimate.loci.effective,
            of_genotypes,
            added_constant: estimate.added_constant,
            cross_validation: estimate.curve.as_ref().map(CrossValidation::of),
            fit: Fit {
                converged: estimate.has_converged,
                iterations: estimate.iterations,
                objective: estimate.objective,
                r_squared: estimate.agreement.r_squared,
                log_likelihood_gain: (estimate.uniform_agreement.deviance - estimate.agreement.deviance) / 2.0,
            },
            uniform: Uniform {
                weight: estimate.uniform.weight,
                variance: estimate.uniform.variance,
                objective: estimate.uniform_agreement.deviance,
                r_squared: estimate.uniform_agreement.r_squared,
            },
            counts: Counts {
                samples: demes.members.iter().map(Vec::len).sum(),
                nodes: graph.nodes(),
                sampled_nodes: demes.count(),
                edges: graph.edges.len(),
                invariant_loci: estimate.loci.invariant,
            },
        }
    }
}
