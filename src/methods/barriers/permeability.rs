//! How strong a wall is, whatever its shape or place.
//!
//! Its strength is the width of open habitat that holds genes back as much, the B of Barton and Bengtsson (1986,
//! Heredity 57:357). The values are fitted with the resistance of a habitat that has the wall in it, at a series of
//! strengths.

use super::Survey;
use super::fit::{Fit, less, side_by_side};
use super::lattice::ThinWall;
use super::patterns::orthonormal;
use super::plane::Plane;
use super::polyline::length;
use super::resistance::Ground;
use super::terms::EXPONENTIAL_RANGES;
use super::tracing::extended;
use super::wall::Wall;
use crate::geometry::Bounds;
use crate::maths::statistics::maximum;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::{Col, Mat};
use rayon::prelude::*;

/// Seven strengths are tried, from an eighth of the resolution up, each three times the last.
const WEAKEST: f64 = 0.125;
const FACTOR: f64 = 3.0;
const TRIED: usize = 7;
/// The resistances are interpolated at this many steps from one to the next.
const STEPS_BETWEEN: usize = 64;
/// The shortest three of the trend's variograms take up what happens below the lattice's scale.
const LOCAL_TERMS: usize = 3;
/// A variogram that has levelled off before the shortest pair leaves only rounding, below this share of the others.
const NEGLIGIBLE_TERM: f64 = 1e-9;
/// This is the 95% point of chi-square with one degree of freedom.
const CHI_SQUARE: f64 = 3.84;
/// The habitat's true edges and the line's true course are not known. Their error is taken to be this factor at most.
const ERROR_OF_SHAPE: f64 = 1.25;

/// All three are lengths. The strength and its upper limit are NaN where the data allow a wall that nothing crosses.
#[derive(Clone, Copy)]
pub struct Permeability {
    pub strength: f64,
    pub low: f64,
    pub high: f64,
}

impl Permeability {
    pub const UNKNOWN: Self = Self { strength: f64::NAN, low: f64::NAN, high: f64::NAN };
}

pub(super) fn measure(
    job: &Job,
    survey: &Survey,
    fit: &Fit,
    plane: &Plane,
    walls: &[Wall],
) -> Result<Vec<Permeability>> {
    job.begin("measuring the barriers", TRIED * walls.len());
    let patterns = 2 * (LOCAL_TERMS + TRIED + 2 * walls.len()) * fit.values.nrows();
    job.claim((patterns * size_of::<f64>()) as f64, "the strengths of the barriers")?;
    let ground = Ground::new(job, plane, survey.places.extent, survey.habitat)?;
    let diagonal = Bounds::of(plane.points.iter().copied()).size().length();
    let local_term = |&range: &f64| {
        fit.pattern_of(job, |a, b| 1.0 - (-plane.points[a].distance(plane.points[b]) / (range * diagonal)).exp())
    };
    let mut local: Vec<_> = EXPONENTIAL_RANGES[..LOCAL_TERMS].par_iter().map(local_term).collect::<Result<_>>()?;
    let least = NEGLIGIBLE_TERM * maximum(local.iter().map(|term| term.norm_l2()));
    local.retain(|term| term.norm_l2() > least);
    // A wall's patterns serve only to measure the other walls.
    let patterns_of = |wall: &Wall| if walls.len() > 1 { wall.patterns(job, fit) } else { Ok(Vec::new()) };
    let of_walls: Vec<_> = walls.iter().map(patterns_of).collect::<Result<_>>()?;

    let of_wall = |(number, wall): (usize, &Wall)| {
        let others = [&of_walls[..number], &of_walls[number + 1..]].concat().concat();
        let nuisance = orthonormal(&[local.clone(), others].concat(), fit.axes())?;
        let line = extended(plane, &wall.line);
        let weakest = WEAKEST * plane.resolution;
        let model_at = |power: usize| {
            let thin = ThinWall { line: &line, strength: weakest * FACTOR.powi(power as i32) };
            let own = less(&fit.pattern_of_pairs(job, ground.resistances(job, thin)?)?, &nuisance);
            job.advance(1).map(|()| &own / own.norm_l2())
        };
        let models: Vec<Col<f64>> = (0..TRIED).into_par_iter().map(model_at).collect::<Result<_>>()?;
        let misfits = misfits(&side_by_side(&models), &less(&fit.values, &nuisance));
        // A stretch keeps areas, so it narrows a strip as much as it lengthens it.
        let on_ground: Vec<_> = wall.line.iter().map(|&point| plane.unstretched(point)).collect();
        Ok(from_profile(&misfits, fit.entries, weakest * length(&wall.line) / length(&on_ground)))
    };
    walls.iter().enumerate().map(of_wall).collect()
}

/// Returns the sum of squares that the model leaves at each step of the strength. Between the strengths that were
/// tried, the model is the cubic through the nearest four.
fn misfits(models: &Mat<f64>, values: &Col<f64>) -> Vec<f64> {
    let products = models.transpose() * models;
    let overlaps = models.transpose() * values;
    let total = values.squared_norm_l2();
    let misfit = |step: usize| {
        let power = step as f64 / STEPS_BETWEEN as f64;
        let first = (step / STEPS_BETWEEN).saturating_sub(1).min(TRIED - 4);
        let lagrange = |own: usize| -> f64 {
            let others = (first..first + 4).filter(|&other| other != own);
            others.map(|other| (power - other as f64) / (own as f64 - other as f64)).product()
        };
        let mix = Col::from_fn(TRIED, |own| if (first..first + 4).contains(&own) { lagrange(own) } else { 0.0 });
        total - (mix.transpose() * &overlaps).max(0.0).powi(2) / (mix.transpose() * (&products * &mix))
    };
    (0..=(TRIED - 1) * STEPS_BETWEEN).map(misfit).collect()
}

fn from_profile(misfits: &[f64], entries: f64, weakest: f64) -> Permeability {
    let last = misfits.len() - 1;
    let best = (0..=last).min_by(|&a, &b| misfits[a].total_cmp(&misfits[b])).expect("there are steps");
    let fits = |step: &usize| misfits[*step] <= misfits[best].abs() * (1.0 + CHI_SQUARE / entries);
    let (Some(low), Some(high)) = ((0..=last).find(fits), (0..=last).rfind(fits)) else { return Permeability::UNKNOWN };
    if (low, high) == (0, last) {
        return Permeability::UNKNOWN;
    }
    let log_step = FACTOR.ln() / STEPS_BETWEEN as f64;
    let strength = weakest * (best as f64 * log_step).exp();
    let factor_to = |limit: usize| (limit.abs_diff(best) as f64 * log_step).hypot(ERROR_OF_SHAPE.ln()).exp();
    Permeability {
        strength: if best == last { f64::NAN } else { strength },
        low: if low == 0 { 0.0 } else { strength / factor_to(low) },
        high: if high == last { f64::NAN } else { strength * factor_to(high) },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn profile(misfit: fn(f64) -> f64) -> Permeability {
        let misfits: Vec<f64> =
            (0..=6 * STEPS_BETWEEN).map(|step| misfit(step as f64 / STEPS_BETWEEN as f64)).collect();
        from_profile(&misfits, 384.0, 1.0)
    }

    #[test]
    fn the_interval_holds_the_strengths_that_fit_nearly_as_well() {
        let Permeability { strength, low, high } = profile(|power| 100.0 + (power - 2.0).powi(2));
        let factor = FACTOR.ln().hypot(ERROR_OF_SHAPE.ln()).exp();
        assert!(
            [strength / 9.0, low * factor / 9.0, high / factor / 9.0].iter().all(|ratio| (ratio - 1.0).abs() < 0.02)
        );
    }

    #[test]
    fn a_closed_wall_has_only_a_lower_limit_and_a_flat_profile_none() {
        let closed = profile(|power| 100.0 + 50.0 * (-power).exp());
        assert!(closed.strength.is_nan() && closed.high.is_nan() && closed.low > 9.0);
        assert!(profile(|_| 100.0).low.is_nan());
    }
}
