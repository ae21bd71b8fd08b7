//! How well some resistances explain the genetic distances, with the nuisance parameters at their best. Terms in 2π are
//! dropped.

mod regression;
mod search;
pub mod wishart;

use crate::runtime::error::{Result, choose};
use faer::{Col, Mat};
use regression::Regression;
use wishart::Wishart;

/// A direction of a nuisance parameter that the earlier ones give but for this share adds nothing.
const LEAST_OWN_SHARE: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    Wishart,
    Mlpe,
    LeastSquares,
}

impl Model {
    pub fn parse(name: &str) -> Result<Self> {
        choose(
            "model",
            name,
            &[("wishart", Self::Wishart), ("mlpe", Self::Mlpe), ("least_squares", Self::LeastSquares)],
        )
    }

    pub fn nuisance_parameters(self) -> usize {
        match self {
            Self::Wishart => 2,
            Self::Mlpe => 4,
            Self::LeastSquares => 3,
        }
    }
}

/// Every model expects a pair's value to be `intercept + slope x resistance`.
#[derive(Clone, Copy, Debug)]
pub struct Nuisance {
    pub intercept: f64,
    /// It is 0 where the values do not rise with resistance.
    pub slope: f64,
    /// The regressions' errors have this variance, and this correlation between two pairs that share a sample.
    pub variance: f64,
    pub correlation: f64,
}

pub struct Likelihood {
    pub model: Model,
    /// Samples x samples, with 0 on the diagonal.
    pub distances: Mat<f64>,
    /// The Wishart model takes the distances for means over this many loci.
    pub loci: f64,
}

/// The likelihood at one point, with its derivatives with respect to some effects.
pub struct Profile {
    pub value: f64,
    pub nuisance: Nuisance,
    pub gradient: Col<f64>,
    /// This is Fisher's, less what the nuisance parameters take up.
    pub information: Mat<f64>,
}

/// A model's vectors in the coordinates where its errors are independent with variance 1.
struct Whitened {
    residuals: Col<f64>,
    effects: Vec<Col<f64>>,
    nuisance: Vec<Col<f64>>,
}

impl Likelihood {
    pub fn among(&self, samples: &[usize]) -> Self {
        Self { distances: among(&self.distances, samples), ..*self }
    }

    /// `derivatives` are those of the resistances.
    pub fn profile(&self, resistances: &Mat<f64>, derivatives: &[Mat<f64>]) -> Result<Profile> {
        let (value, nuisance, whitened) = if self.model == Model::Wishart {
            let wishart = Wishart::new(self, resistances)?;
            let nuisance = wishart.best_nuisance();
            (wishart.value(nuisance), nuisance, wishart.whitened(nuisance, derivatives))
        } else {
            let regression = Regression::new(&self.distances, resistances);
            let nuisance = regression.best_nuisance(self.model == Model::Mlpe);
            (regression.value(nuisance), nuisance, regression.whitened(nuisance, derivatives))
        };
        let Whitened { residuals, mut effects, nuisance: directions } = whitened;
        let gradient = Col::from_fn(effects.len(), |effect| effects[effect].transpose() * &residuals);
        let mut basis: Vec<Col<f64>> = Vec::new();
        for mut direction in directions {
            let length = direction.norm_l2();
            basis.iter().for_each(|unit| remove(&mut direction, unit));
            if direction.norm_l2() > LEAST_OWN_SHARE * length {
                basis.push(&direction / direction.norm_l2());
            }
        }
        effects.iter_mut().for_each(|effect| basis.iter().for_each(|unit| remove(effect, unit)));
        let information = Mat::from_fn(effects.len(), effects.len(), |k, l| effects[k].transpose() * &effects[l]);
        Ok(Profile { value, nuisance, gradient, information })
    }

    /// Returns the log-likelihood where the nuisance parameters are given too.
    pub fn value(&self, resistances: &Mat<f64>, nuisance: Nuisance) -> Result<f64> {
        Ok(match self.model {
            Model::Wishart => Wishart::new(self, resistances)?.value(nuisance),
            _ => Regression::new(&self.distances, resistances).value(nuisance),
        })
    }
}

fn remove(vector: &mut Col<f64>, unit: &Col<f64>) {
    let share: f64 = unit.transpose() * &*vector;
    *vector -= unit * share;
}

pub fn among(matrix: &Mat<f64>, samples: &[usize]) -> Mat<f64> {
    Mat::from_fn(samples.len(), samples.len(), |a, b| matrix[(samples[a], samples[b])])
}
