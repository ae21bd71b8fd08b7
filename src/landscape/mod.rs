//! Regression of a map on covariates, with an intrinsic conditional autoregression between cells.
//!
//! Given the ratio of the two precisions, everything else integrates in closed form and each effect
//! has a Student distribution. That leaves one dimension for numerical integration.

mod conditional;
pub mod design;
pub mod neighbours;
mod quadrature;

use crate::error::Result;
use crate::job::Job;
use conditional::Model;
use design::Design;
use neighbours::Graph;
use statrs::distribution::{ContinuousCDF, StudentsT};

/// The posterior of one term, on the scale of the response.
#[derive(Clone, Debug)]
pub struct Effect {
    pub term: String,
    pub mean: f64,
    pub deviation: f64,
    pub interval: [f64; 2],
    pub chance_positive: f64,
}

pub fn fit(job: &Job, design: &Design, graph: &Graph) -> Result<Vec<Effect>> {
    let model = Model::new(job, design, graph)?;
    let components = quadrature::posterior(job, model.at_once, |log_ratio| model.given(job, log_ratio))?;
    let freedom = model.degrees_of_freedom();
    let student = StudentsT::new(0.0, 1.0, freedom).expect("the degrees of freedom are positive");
    let summarise = |(at, term): (usize, &String)| {
        job.check()?;
        let parts = || components.iter().map(|(weight, effects)| (weight, effects[at].0, effects[at].1));
        let mean: f64 = parts().map(|(weight, centre, _)| weight * centre).sum();
        let variance: f64 = parts()
            .map(|(weight, centre, scale)| {
                weight * ((centre - mean).powi(2) + scale * scale * freedom / (freedom - 2.0))
            })
            .sum();
        let below = |value: f64| {
            parts().map(|(weight, centre, scale)| weight * student.cdf((value - centre) / scale)).sum::<f64>()
        };
        // By Chebyshev's inequality, both quantiles lie within seven deviations.
        let quantile = |share: f64| {
            let (mut value, mut step) = (mean, 4.0 * variance.sqrt());
            for _ in 0..36 {
                value += if below(value) < share { step } else { -step };
                step /= 2.0;
            }
            value
        };
        let chance_positive = (1.0 - below(0.0)).clamp(0.0, 1.0);
        Ok(Effect {
            term: term.clone(),
            mean,
            deviation: variance.sqrt(),
            interval: [0.025, 0.975].map(quantile),
            chance_positive,
        })
    };
    design.terms.iter().enumerate().map(summarise).collect()
}
