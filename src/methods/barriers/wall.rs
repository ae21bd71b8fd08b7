//! A barrier as a line, and the terms by which the trend takes it in.

use super::fit::Fit;
use super::plane::Plane;
use super::polyline::{distance, subtended, subtended_by_stretches};
use super::tracing::{extended, trace};
use crate::data::study::pair_values::PairValues;
use crate::geometry::Point;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::{Col, ColRef};
use rayon::prelude::*;

pub const TERMS_OF_A_WALL: usize = 2;
/// The step is also tried as a cline, tanh(distance / width), with these widths in resolutions.
const CLINE_WIDTHS: [f64; 3] = [1.0, 2.0, 4.0];

pub struct Wall {
    /// It lies on the plane.
    pub(super) line: Vec<Point>,
    /// Each sample has its side, as a number that is positive on the left and jumps by 1 across the line.
    pub sides: Vec<f64>,
    /// Whether a cline fits better than a step.
    pub is_gradual: bool,
    /// These weights of the samples best show a locus that has the step.
    pub contrast: Vec<f64>,
    /// This share of that contrast's variance is the wall's, and the rest is isolation by distance.
    pub share_of_contrast: f64,
    /// Each sample has its entries in the shapes that refine the step. They are the cline if that fits better.
    /// Otherwise they are the steps of the line's stretches, since along a thin wall the two sides drift apart locally
    /// too.
    details: Vec<Vec<f64>>,
}

impl Wall {
    /// `core` has the centres of the area's higher half, from the highest down.
    pub(super) fn through(job: &Job, fit: &Fit, plane: &Plane, core: &[Point]) -> Result<Self> {
        let line = trace(job, fit, plane, core)?;
        let whole = extended(plane, &line);
        let sides: Vec<f64> = plane.points.iter().map(|&point| subtended(&whole, point)).collect();
        let cline = |width: f64| -> Vec<f64> {
            let damping = |&point: &Point| (distance(&whole, point) / (width * plane.resolution)).tanh();
            plane.points.iter().map(damping).zip(&sides).map(|(damping, side)| damping * side).collect()
        };
        let shapes: Vec<Vec<f64>> = [sides.clone()].into_iter().chain(CLINE_WIDTHS.map(cline)).collect();
        let fits: Vec<Step> = shapes.par_iter().map(|shape| Step::fit(job, fit, shape)).collect::<Result<_>>()?;

        // A line that passes outside all samples puts no step between any two, and fits only by its smooth flanks.
        let is_gradual = fits[1].gain > fits[0].gain || !plane.parts_samples(&whole);
        let details = if is_gradual {
            let best =
                (1..shapes.len()).max_by(|&a, &b| fits[a].gain.total_cmp(&fits[b].gain)).expect("there are clines");
            shapes[best].iter().map(|&entry| vec![entry]).collect()
        } else {
            plane.points.iter().map(|&point| subtended_by_stretches(&whole, point).collect()).collect()
        };
        // A weight w of the squared differences is a covariance of 2 w times the sides' products.
        let variance = 2.0 * fits[0].weight * (fit.whitener() * ColRef::from_slice(&sides)).squared_norm_l2();
        let share_of_contrast = variance / (variance + fit.nugget());
        Ok(Self { contrast: fit.contrast(&sides), line, sides, is_gradual, share_of_contrast, details })
    }

    pub(super) fn terms(&self, job: &Job) -> Result<[PairValues; TERMS_OF_A_WALL]> {
        let [mut step, mut detail] =
            [PairValues::missing(job, self.sides.len())?, PairValues::missing(job, self.sides.len())?];
        step.update(job, |a, b, _| (self.sides[a] - self.sides[b]).powi(2))?;
        detail
            .update(job, |a, b, _| self.details[a].iter().zip(&self.details[b]).map(|(x, y)| (x - y).powi(2)).sum())?;
        Ok([step, detail])
    }

    pub(super) fn patterns(&self, job: &Job, fit: &Fit) -> Result<Vec<Col<f64>>> {
        self.terms(job)?.into_par_iter().map(|term| fit.pattern_of_pairs(job, term)).collect()
    }
}

/// The squared differences of the samples along some shape, fitted beside the trend.
struct Step {
    weight: f64,
    /// This is the sum of squares that it explains.
    gain: f64,
}

impl Step {
    fn fit(job: &Job, fit: &Fit, shape: &[f64]) -> Result<Self> {
        let own = fit.less_trend(&fit.pattern_of(job, |a, b| (shape[a] - shape[b]).powi(2))?);
        let overlap = own.transpose() * &fit.residuals;
        let weight = (overlap / own.squared_norm_l2()).max(0.0);
        Ok(Self { weight, gain: weight * overlap })
    }
}
