//! Isolation by resistance (McRae 2006, Evolution 60:1551): which layers of the landscape hold genes back.
//!
//! The habitat's cells are a `graph` of conductors, whose log conductance is a sum of `terms`. The `circuit` gives the
//! resistance between each two samples, and a `likelihood` says how well that explains their genetic distances. The
//! `fitter` finds the terms' effects, `inference` tests them, and `validation` compares the layers.
//! docs/resistance.md gives the method and its error rates.

mod circuit;
pub mod conventions;
mod dissection;
mod elimination;
mod fitter;
pub mod graph;
pub mod habitat;
pub mod inference;
pub mod likelihood;
mod mirror;
mod newton;
pub mod terms;
mod validation;

use crate::geometry::Space;
use crate::maths::statistics::Line;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::Mat;
use fitter::{Fit, Fitter};
use graph::Graph;
use inference::Verdict;
use likelihood::{Likelihood, Nuisance};
use terms::{Role, Term};

/// A fit ends when its next step would change no effect by this many of its units.
const TOLERANCE: f64 = 2e-5;
/// A fit holds about this many matrices of the samples for each term, and as many again in each thread that validates.
const SQUARES_PER_TERM: usize = 6;
const SQUARES_BESIDE_TERMS: usize = 12;

pub struct Plan<'a> {
    pub likelihood: &'a Likelihood,
    /// The terms are tested under this Wishart likelihood, if there is one.
    pub for_tests: Option<&'a Likelihood>,
    /// With none, each layer is not fitted alone either.
    pub folds: usize,
    pub space: Space,
}

/// The effect of an environmental term is in the units of the distances.
pub struct Effect {
    pub estimate: f64,
    pub std_error: f64,
    pub verdict: Verdict,
    /// Whether the search ended at the largest effect that it tries.
    pub is_at_limit: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layers {
    None,
    One(usize),
    All,
}

pub struct Compared {
    pub layers: Layers,
    pub parameters: usize,
    pub log_likelihood: f64,
    pub share_explained: f64,
    /// Each fold has the log-likelihood of what it left out.
    pub predictions: Vec<f64>,
}

/// The circuit for some effects.
pub struct Flow {
    /// These two have a value for each node.
    pub log_conductances: Vec<f64>,
    pub current: Vec<f64>,
    pub resistances: Mat<f64>,
}

pub struct Estimate {
    pub effects: Vec<Effect>,
    /// The first is distance alone, and the last has every term.
    pub models: Vec<Compared>,
    pub nuisance: Nuisance,
    /// Samples x samples: these are the distances that the model expects.
    pub fitted: Mat<f64>,
    pub flow: Flow,
    pub has_converged: bool,
}

fn claim_squares(job: &Job, graph: &Graph, terms: usize) -> Result<()> {
    let samples = graph.terminal_of_sample.len();
    let squares = (SQUARES_PER_TERM * terms + SQUARES_BESIDE_TERMS) * (1 + rayon::current_num_threads().min(4));
    job.claim((squares * samples * samples * size_of::<f64>()) as f64, &format!("the pairs of {samples} samples"))
}

fn flow_of(fitter: &mut Fitter, effects: &[f64]) -> Result<Flow> {
    let resistances = fitter.resistances(effects)?;
    Ok(Flow { log_conductances: fitter.log_conductances(effects), resistances, current: fitter.current(effects)? })
}

/// Fits nothing.
pub fn given(job: &Job, graph: &Graph, terms: &[Term], effects: &[f64]) -> Result<Flow> {
    claim_squares(job, graph, 0)?;
    job.begin("solving the circuit", graph.nodes());
    flow_of(&mut Fitter::new(job, graph, terms)?, effects)
}

pub fn estimate(job: &Job, graph: &Graph, mut terms: Vec<Term>, plan: &Plan) -> Result<Estimate> {
    let count = terms.len();
    let layers = terms.last().map_or(0, |term| term.layer + 1);
    terms.extend(plan.for_tests.map(|_| Term::rim(graph)));
    claim_squares(job, graph, terms.len())?;
    let mut fitter = Fitter::new(job, graph, &terms)?;
    let singles = (0..layers).filter(|_| plan.folds > 0 && layers > 1).map(Layers::One);
    let lesser: Vec<Layers> = [Layers::None].into_iter().chain(singles).collect();
    let mut fits_begun = 0..;
    let fits = lesser.len() + 1 + plan.for_tests.map_or(0, |_| count + 1);
    let mut report = || job.start_part("fitting the layers", fits_begun.next().expect("it has no end"), fits);

    let folds = validation::folds(graph, plan.space, plan.folds);
    let mut fit_and_compare = |fitter: &mut Fitter, layers: Layers| {
        report();
        let is_in = |&term: &usize| layers == Layers::All || layers == Layers::One(terms[term].layer);
        let fit =
            fitter.fit(plan.likelihood, &vec![0.0; terms.len()], (0..count).filter(is_in).collect(), TOLERANCE)?;
        let compared = Compared {
            layers,
            parameters: fit.free.len() + plan.likelihood.model.nuisance_parameters(),
            log_likelihood: fit.profile.value,
            share_explained: share_explained(&plan.likelihood.distances, &fit),
            predictions: validation::predictions(job, plan.likelihood, &terms, &fit, &folds)?,
        };
        Result::Ok((fit, compared))
    };
    let mut models: Vec<Compared> =
        lesser.iter().map(|&layers| Ok(fit_and_compare(&mut fitter, layers)?.1)).collect::<Result<_>>()?;
    let (fit, compared) = fit_and_compare(&mut fitter, Layers::All)?;
    models.push(compared);
    let flow = flow_of(&mut fitter, &fit.effects)?;
    let errors = fitter.standard_errors(plan.likelihood, &fit)?;

    let nuisance = fit.profile.nuisance;
    let verdicts = match plan.for_tests {
        Some(wishart) if nuisance.slope > 0.0 => inference::judge(&mut fitter, wishart, &fit.effects, report)?,
        _ => vec![Verdict::NONE; count],
    };
    job.end_parts();
    let effect_of = |term: usize| {
        let factor = match terms[term].role {
            _ if nuisance.slope == 0.0 => f64::NAN,
            Role::Conductance => 1.0,
            Role::Environment => nuisance.slope,
        };
        let estimate = factor * fit.effects[term];
        // At its limit an environmental term still has its estimate, and it is the slope of resistance that vanishes.
        let is_at_limit =
            terms[term].role == Role::Conductance && fit.effects[term] != 0.0 && fitter.is_at_limit(&fit, term);
        Effect { estimate, std_error: factor * errors[term], verdict: verdicts[term].including(estimate), is_at_limit }
    };
    let resistances = &fit.tangent.resistances;
    let fitted = Mat::from_fn(resistances.nrows(), resistances.ncols(), |a, b| {
        nuisance.intercept + nuisance.slope * resistances[(a, b)]
    });
    Ok(Estimate {
        effects: (0..count).map(effect_of).collect(),
        models,
        nuisance,
        fitted,
        flow,
        has_converged: fit.has_converged,
    })
}

/// Returns the squared correlation of the pairs' distances with their fitted values.
fn share_explained(distances: &Mat<f64>, fit: &Fit) -> f64 {
    let pairs = (0..distances.nrows()).flat_map(|a| (0..a).map(move |b| (b, a)));
    let correlation = Line::through(pairs.map(|pair| (fit.tangent.resistances[pair], distances[pair]))).correlation();
    if fit.profile.nuisance.slope > 0.0 { correlation.max(0.0).powi(2) } else { 0.0 }
}
