//! Fits the effects of some of the terms, while the others are held.

use super::circuit::Circuit;
use super::graph::Graph;
use super::likelihood::wishart::Wishart;
use super::likelihood::{Likelihood, Profile};
use super::newton::{Limits, maximise};
use super::terms::{Role, Term};
use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use rayon::prelude::*;

/// The curvature is a difference of gradients over this many of an effect's units.
const NUDGE: f64 = 2e-5;
/// At this many of its units, a difference in environment counts for more than any resistance.
const DOMINANT_ENVIRONMENT: f64 = 100.0;

/// The samples' resistances, with their derivatives with respect to the free effects.
#[derive(Clone)]
pub struct Tangent {
    pub resistances: Mat<f64>,
    pub derivatives: Vec<Mat<f64>>,
}

pub struct Fit {
    /// There is one for every term.
    pub effects: Vec<f64>,
    /// These are the positions of the terms that were fitted.
    pub free: Vec<usize>,
    pub profile: Profile,
    pub tangent: Tangent,
    pub has_converged: bool,
}

pub struct Fitter<'a> {
    pub job: &'a Job,
    pub graph: &'a Graph,
    pub terms: &'a [Term],
    circuit: Circuit<'a>,
    /// These are the effects on conductance that the circuit stands solved for.
    solved_for: Option<Vec<f64>>,
    /// Most fits start from no effect at all, so the derivatives there are kept for every term.
    at_zero: Option<Tangent>,
}

impl<'a> Fitter<'a> {
    pub fn new(job: &'a Job, graph: &'a Graph, terms: &'a [Term]) -> Result<Self> {
        Ok(Self { job, graph, terms, circuit: Circuit::new(job, graph, terms.len())?, solved_for: None, at_zero: None })
    }

    pub fn log_conductances(&self, effects: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.graph.nodes()];
        for (term, &effect) in self.terms.iter().zip(effects).filter(|(term, _)| term.role == Role::Conductance) {
            sums.iter_mut().zip(&term.values).for_each(|(sum, value)| *sum += effect * value);
        }
        sums
    }

    fn solve(&mut self, effects: &[f64]) -> Result<()> {
        let on_conductance = |(term, &effect): (&Term, &f64)| if term.role == Role::Conductance { effect } else { 0.0 };
        let wanted = Some(self.terms.iter().zip(effects).map(on_conductance).collect());
        if self.solved_for != wanted {
            self.solved_for = None;
            let conductances = self.log_conductances(effects).into_par_iter().map(f64::exp).collect();
            self.circuit.solve(self.job, conductances)?;
            self.solved_for = wanted;
        }
        Ok(())
    }

    /// These leave out the differences in environment.
    pub fn resistances(&mut self, effects: &[f64]) -> Result<Mat<f64>> {
        self.solve(effects).map(|()| self.circuit.resistances())
    }

    pub fn tangent(&mut self, effects: &[f64], free: &[usize]) -> Result<Tangent> {
        if effects.iter().any(|&effect| effect != 0.0) {
            return self.new_tangent(effects, free);
        }
        let whole = match self.at_zero.take() {
            Some(whole) => whole,
            None => self.new_tangent(effects, &Vec::from_iter(0..self.terms.len()))?,
        };
        let Tangent { resistances, derivatives } = self.at_zero.insert(whole);
        Ok(Tangent {
            resistances: resistances.clone(),
            derivatives: free.iter().map(|&term| derivatives[term].clone()).collect(),
        })
    }

    fn new_tangent(&mut self, effects: &[f64], free: &[usize]) -> Result<Tangent> {
        let mut resistances = self.resistances(effects)?;
        for (term, &effect) in self.terms.iter().zip(effects).filter(|(term, _)| term.role == Role::Environment) {
            resistances += term.squared_differences(self.graph) * effect;
        }
        let free = free.iter().map(|&term| &self.terms[term]);
        let on_conductance: Vec<&[f64]> =
            free.clone().filter(|term| term.role == Role::Conductance).map(|term| &term.values[..]).collect();
        let mut of_circuit = self.circuit.derivatives(self.job, &on_conductance)?.into_iter();
        let derivative = |term: &Term| match term.role {
            Role::Conductance => of_circuit.next().expect("each has one"),
            Role::Environment => term.squared_differences(self.graph),
        };
        Ok(Tangent { resistances, derivatives: free.map(derivative).collect() })
    }

    fn read(&mut self, likelihood: &Likelihood, effects: &[f64], free: &[usize]) -> Result<(Profile, Tangent)> {
        let tangent = self.tangent(effects, free)?;
        Ok((likelihood.profile(&tangent.resistances, &tangent.derivatives)?, tangent))
    }

    /// The terms that are not `free` keep the effects that they start with.
    pub fn fit(&mut self, likelihood: &Likelihood, start: &[f64], free: Vec<usize>, tolerance: f64) -> Result<Fit> {
        let with = |point: &[f64]| {
            let mut effects = start.to_vec();
            free.iter().zip(point).for_each(|(&term, &effect)| effects[term] = effect);
            effects
        };
        let limits: Vec<Limits> = free.iter().map(|&term| self.terms[term].limits).collect();
        let mut point: Vec<f64> = free.iter().map(|&term| start[term]).collect();
        let mut first = self.read(likelihood, start, &free)?;
        // Without isolation by distance the likelihood is flat at no effect, however much the environment matters.
        let is_environmental = |at: &usize| self.terms[free[*at]].role == Role::Environment;
        let environmental: Vec<usize> = (0..free.len()).filter(is_environmental).collect();
        if first.0.nuisance.slope == 0.0 && !environmental.is_empty() {
            environmental.into_iter().for_each(|at| point[at] = DOMINANT_ENVIRONMENT * limits[at].unit);
            first = self.read(likelihood, &with(&point), &free)?;
        }
        let read = |point: &[f64]| match self.read(likelihood, &with(point), &free) {
            Err(error) if matches!(error.kind, Kind::OutOfRange | Kind::BadData) => Ok(None),
            reading => reading.map(Some),
        };
        let found = maximise(point, first, &limits, tolerance, read)?;
        let effects = with(&found.point);
        Ok(Fit { effects, free, profile: found.profile, tangent: found.beside, has_converged: found.has_converged })
    }

    /// Returns the usual standard errors of the free effects, which invert the likelihood's curvature. An effect at a
    /// limit has none.
    pub fn standard_errors(&mut self, likelihood: &Likelihood, fit: &Fit) -> Result<Vec<f64>> {
        let inner: Vec<usize> = (0..fit.free.len()).filter(|&at| !self.is_at_limit(fit, fit.free[at])).collect();
        let mut curvature = Mat::zeros(inner.len(), inner.len());
        for (k, &at) in inner.iter().enumerate() {
            let mut effects = fit.effects.clone();
            let nudge = NUDGE * self.terms[fit.free[at]].limits.unit;
            effects[fit.free[at]] += nudge;
            let fall = &fit.profile.gradient - self.read(likelihood, &effects, &fit.free)?.0.gradient;
            inner.iter().enumerate().for_each(|(l, &other)| curvature[(k, l)] = fall[other] / nudge);
        }
        let mut errors = vec![f64::NAN; fit.free.len()];
        if let Ok(solver) = ((&curvature + curvature.transpose()) * 0.5).llt(Side::Lower) {
            let covariance = solver.inverse();
            inner.iter().enumerate().for_each(|(k, &at)| errors[at] = covariance[(k, k)].sqrt());
        }
        Ok(errors)
    }

    pub fn is_at_limit(&self, fit: &Fit, term: usize) -> bool {
        let Limits { low, high, .. } = self.terms[term].limits;
        fit.effects[term] <= low || fit.effects[term] >= high
    }

    /// Returns the derivative of a Wishart likelihood with respect to each node's log conductance.
    pub fn scores(&mut self, likelihood: &Likelihood, fit: &Fit) -> Result<Vec<f64>> {
        self.solve(&fit.effects)?;
        self.solved_for = None;
        let slope = Wishart::new(likelihood, &fit.tangent.resistances)?.slope(fit.profile.nuisance);
        self.circuit.scores(self.job, &slope)
    }

    pub fn current(&mut self, effects: &[f64]) -> Result<Vec<f64>> {
        self.solve(effects)?;
        self.solved_for = None;
        self.circuit.current(self.job)
    }
}
