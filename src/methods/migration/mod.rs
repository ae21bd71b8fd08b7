//! Effective migration surfaces: the FEEMS estimator of Marcus, Ha, Barber and Novembre (2021, eLife 10:e61927).
//!
//! Each edge of a graph has a weight, and two demes are expected to differ by the electrical resistance between them.

mod axes;
pub mod bootstrap;
pub mod cross_validation;
pub mod demes;
mod distances;
mod factors;
pub mod frequencies;
pub mod graph;
pub mod lattice;
mod lbfgs;
mod likelihood;
mod model;
mod observations;
pub mod own_graph;
mod pattern;
mod shore;
mod uniform;

use crate::data::study::samples::Sample;
use crate::maths::pairs::pair_count;
use crate::maths::statistics::Line;
use crate::runtime::error::{Error, Kind, Result};
use crate::runtime::job::Job;
use axes::Axes;
use bootstrap::Bootstrap;
use cross_validation::{Curve, cross_validate};
use demes::Demes;
use faer::Col;
use graph::Graph;
use likelihood::Likelihood;
use model::Model;
use observations::Observations;
pub use observations::{Data, Loci};
use pattern::Pattern;
pub use uniform::Uniform;

/// It leaves the log weights within 0.002 of FEEMS's, run to machine precision.
const TOLERANCE: f64 = 1e-10;

pub enum Smoothing {
    Lambda(f64),
    CrossValidated(cross_validation::Plan),
}

pub struct Options {
    pub smoothing: Smoothing,
    /// This replaces the number of loci that the data have.
    pub loci: Option<f64>,
    /// How smooth the nodes' variances are, if each has its own.
    pub variance_lambda: Option<f64>,
    pub bootstrap: Option<bootstrap::Plan>,
}

/// The decimal logarithms of the weights. Both lists have a mean of 0.
pub struct Surface {
    pub at_edges: Vec<f64>,
    pub at_nodes: Vec<f64>,
}

impl Surface {
    fn new(graph: &Graph, weights: &[f64]) -> Self {
        let centred = |values: Vec<f64>| -> Vec<f64> {
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            values.into_iter().map(|value| value - mean).collect()
        };
        let at_edges = centred(weights.iter().map(|weight| weight.log10()).collect());
        Self { at_nodes: centred(graph.means_at_nodes(&at_edges)), at_edges }
    }
}

/// How well a set of weights agrees with the demes' distances.
pub struct Agreement {
    /// Twice the negative log-likelihood, without constants.
    pub deviance: f64,
    pub r_squared: f64,
}

pub struct Estimate {
    pub weights: Vec<f64>,
    pub surface: Surface,
    /// These hold a value for each node. Either is empty unless it was asked for.
    pub variances: Vec<f64>,
    pub standard_errors: Vec<f64>,
    pub lambda: f64,
    pub curve: Option<Curve>,
    pub loci: Loci,
    pub added_constant: f64,
    /// The deviance and the penalty.
    pub objective: f64,
    pub iterations: usize,
    pub has_converged: bool,
    pub agreement: Agreement,
    pub uniform: Uniform,
    pub uniform_agreement: Agreement,
}

fn unstable() -> Error {
    Kind::BadData.error(
        "migration cannot be fitted to these data",
        "Look for a code for missing among the values, and for samples that are copies of each other.",
    )
}

/// `data` has the `samples` in their order.
pub fn estimate(
    job: &Job,
    graph: &Graph,
    demes: &Demes,
    samples: &[Sample],
    data: &Data,
    options: &Options,
) -> Result<Estimate> {
    let pattern = Pattern::new(job, graph.nodes(), &graph.edges)?;
    let observations = Observations::new(job, demes, samples, data, options)?;

    job.begin("fitting uniform migration", 0);
    job.claim(Likelihood::bytes(&pattern), "the fits")?;
    let mut likelihood = Likelihood::new(&pattern, demes);
    let uniform = Uniform::fit(job, &mut likelihood, graph.edges.len(), demes, &observations.axes)?;
    if !uniform.has_structure {
        job.warn(
            "the samples differ no more with distance, so there is no migration to map",
            "Check that the ids match the right places. If they do, gene flow is too high for these loci to show it.",
        );
    }
    let model = Model {
        edges: &graph.edges,
        pattern: &pattern,
        demes,
        axes: &observations.axes,
        loci: observations.loci.effective,
        uniform,
        variance_lambda: options.variance_lambda,
        is_seen: &vec![true; demes.count()],
    };

    let (lambda, curve) = match &options.smoothing {
        Smoothing::Lambda(lambda) => (*lambda, None),
        Smoothing::CrossValidated(plan) => {
            let curve = job.with_memory_returned(|| cross_validate(job, &model, observations.plain_axes(), plan))?;
            curve.warn_if_at_edge(job);
            (curve.best().lambda, Some(curve))
        }
    };
    job.begin("fitting the migration rates", 0);
    job.claim(model.bytes_of_a_fit(), "the fits")?;
    let minimum = model.fit(job, lambda, model.uniform_point(), TOLERANCE)?;
    if !minimum.has_converged {
        job.warn(
            format!("the fit has not converged after {} iterations", minimum.iterations),
            "Use a larger lambda, which is easier to fit, or larger cells.",
        );
    }

    let mut standard_errors = Vec::new();
    if let Some(plan) = &options.bootstrap
        && let Some(frequencies) = observations.frequencies(demes)
    {
        let bootstrap = Bootstrap { graph, frequencies: &frequencies, model: &model, lambda, fitted: &minimum.point };
        standard_errors = job.with_memory_returned(|| bootstrap.standard_errors(job, plan))?;
    }
    let [agreement, uniform_agreement] =
        agreements(job, &model, &mut likelihood, [&minimum.point, &model.uniform_point()])?;
    let weights = model.parameters(&minimum.point).weights;
    Ok(Estimate {
        surface: Surface::new(graph, &weights),
        weights,
        variances: model.variances(&minimum.point),
        standard_errors,
        lambda,
        curve,
        loci: observations.loci,
        added_constant: observations.added_constant,
        objective: minimum.value,
        iterations: minimum.iterations,
        has_converged: minimum.has_converged,
        agreement,
        uniform,
        uniform_agreement,
    })
}

/// What the model expects at one point.
struct Prediction {
    deviance: f64,
    /// The fitted distances are in the order of `PairValues`.
    distances: Vec<f64>,
    /// This line relates the fitted distances to the observed ones.
    line: Line,
}

/// At two points together, because the observed distances are slow to compute.
fn agreements(job: &Job, model: &Model, likelihood: &mut Likelihood, points: [&Col<f64>; 2]) -> Result<[Agreement; 2]> {
    // Two triangles of distances fit in the square that the axes may take.
    job.afford(Axes::bytes(model.demes.count()), "the fitted distances")?;
    let mut predict = |point: &Col<f64>| -> Result<Prediction> {
        let parameters = model.parameters(point);
        let found = likelihood.evaluate(job, model.axes, &parameters)?.ok_or_else(unstable)?;
        Ok(Prediction {
            deviance: model.loci * (found.misfit + found.log_determinant),
            distances: likelihood.expected_distances(job, &parameters)?.ok_or_else(unstable)?,
            line: Line::default(),
        })
    };
    let [first, second] = points;
    let mut predictions = [predict(first)?, predict(second)?];
    for a in 0..model.demes.count() {
        job.check()?;
        let observed: Vec<f64> = (0..a).map(|b| model.axes.squared_distance(a, b)).collect();
        for Prediction { distances, line, .. } in &mut predictions {
            let expected = &distances[pair_count(a)..][..a];
            *line = line.merged(Line::through(observed.iter().copied().zip(expected.iter().copied())));
        }
    }
    let agreement = |Prediction { deviance, line, .. }| Agreement { deviance, r_squared: line.correlation().powi(2) };
    Ok(predictions.map(agreement))
}
