//! Maximises a likelihood over a few bounded effects, by Fisher's scoring.
//!
//! Where the model is wrong, Fisher's information is not the true curvature, and scoring converges slowly. So the
//! difference is learnt from the gradients, by symmetric updates of rank one (Dennis et al. 1981, ACM Trans. Math.
//! Softw. 7:348).

use super::likelihood::Profile;
use crate::runtime::error::Result;
use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

const MOST_STEPS: usize = 60;
const MOST_TRIALS: usize = 8;
/// A step that promises less log-likelihood than this is not worth taking, however long it is.
const LEAST_GAIN: f64 = 1e-7;
/// It keeps the equations solvable where an effect changes nothing.
const RIDGE: f64 = 1e-9;
/// An update whose denominator is below this share of its factors' lengths would be mostly rounding.
const LEAST_COSINE: f64 = 1e-3;
const ROUNDING: f64 = 1e-10;

/// Where one effect may lie.
#[derive(Clone, Copy)]
pub struct Limits {
    pub low: f64,
    pub high: f64,
    pub longest_step: f64,
    /// The tolerance is counted in changes of this size.
    pub unit: f64,
}

impl Limits {
    /// An effect that misses a limit only by rounding lies on it.
    fn within(self, effect: f64) -> f64 {
        let is_on = |limit: &f64| (effect - limit).abs() <= ROUNDING * self.unit;
        [self.low, self.high].into_iter().find(is_on).unwrap_or(effect.clamp(self.low, self.high))
    }
}

pub struct Maximum<T> {
    pub point: Vec<f64>,
    pub profile: Profile,
    /// This is what `read` gave beside the profile.
    pub beside: T,
    pub has_converged: bool,
}

/// `first` is the reading at `point`. `read` gives none at a point that cannot be computed.
pub fn maximise<T>(
    mut point: Vec<f64>,
    first: (Profile, T),
    limits: &[Limits],
    tolerance: f64,
    mut read: impl FnMut(&[f64]) -> Result<Option<(Profile, T)>>,
) -> Result<Maximum<T>> {
    let (mut here, mut beside) = first;
    let mut correction = Mat::zeros(point.len(), point.len());
    let mut has_converged = false;
    'climbing: for _ in 0..MOST_STEPS {
        let towards = |curvature: &Mat<f64>| step_from(&point, &here.gradient, curvature, limits);
        let mut step = match towards(&(&here.information + &correction)) {
            Some(step) => step,
            None => {
                correction.fill(0.0);
                towards(&here.information).unwrap_or_else(|| Col::zeros(point.len()))
            }
        };
        for trial in 0.. {
            let promised: f64 = here.gradient.transpose() * &step;
            let is_short = step.iter().zip(limits).all(|(change, limits)| change.abs() <= tolerance * limits.unit);
            if is_short || promised.is_nan() || promised < LEAST_GAIN || trial == MOST_TRIALS {
                has_converged = trial < MOST_TRIALS;
                break 'climbing;
            }
            let next: Vec<f64> = point
                .iter()
                .zip(step.iter())
                .zip(limits)
                .map(|((at, change), limits)| limits.within(at + change))
                .collect();
            let share = match read(&next)? {
                Some((there, beside_there)) if there.value > here.value => {
                    learn(&mut correction, &step, &here, &there);
                    (point, here, beside) = (next, there, beside_there);
                    break;
                }
                // This is the top of the parabola through what is known.
                Some((there, _)) if there.value.is_finite() => promised / (2.0 * (promised + here.value - there.value)),
                _ => 0.0,
            };
            step *= share.clamp(0.1, 0.5);
        }
    }
    Ok(Maximum { point, profile: here, beside, has_converged })
}

fn learn(correction: &mut Mat<f64>, step: &Col<f64>, here: &Profile, there: &Profile) {
    let curvature = (&here.information + &there.information) * 0.5 + &*correction;
    let unexplained = &here.gradient - &there.gradient - curvature * step;
    let product: f64 = unexplained.transpose() * step;
    if product.abs() > LEAST_COSINE * unexplained.norm_l2() * step.norm_l2() {
        *correction += &unexplained * unexplained.transpose() / product;
    }
}

/// Returns Newton's step within the limits, unless the curvature is not that of a maximum. An effect that meets a limit
/// on the way stays there, and the others go on.
fn step_from(point: &[f64], gradient: &Col<f64>, curvature: &Mat<f64>, limits: &[Limits]) -> Option<Col<f64>> {
    let end = |at: usize, towards: f64| {
        let Limits { low, high, longest_step, .. } = limits[at];
        if towards < 0.0 { (low - point[at]).max(-longest_step) } else { (high - point[at]).min(longest_step) }
    };
    let mut free: Vec<usize> = (0..point.len()).filter(|&at| end(at, gradient[at]) != 0.0).collect();
    let mut step = Col::<f64>::zeros(point.len());
    while !free.is_empty() {
        let largest = free.iter().map(|&at| curvature[(at, at)] * limits[at].unit.powi(2)).fold(0.0, f64::max);
        let ridge = |k: usize, l: usize| if k == l { RIDGE * largest / limits[free[k]].unit.powi(2) } else { 0.0 };
        let equations = Mat::from_fn(free.len(), free.len(), |k, l| curvature[(free[k], free[l])] + ridge(k, l));
        let slope = gradient - curvature * &step;
        let further = equations.llt(Side::Lower).ok()?.solve(Col::from_fn(free.len(), |k| slope[free[k]]));
        let reach = |k: usize| ((end(free[k], further[k]) - step[free[k]]) / further[k]).abs();
        let blocked = (0..free.len()).filter(|&k| reach(k) < 1.0).min_by(|&k, &l| reach(k).total_cmp(&reach(l)));
        let share = blocked.map_or(1.0, reach);
        free.iter().zip(further.iter()).for_each(|(&at, change)| step[at] += share * change);
        let Some(blocked) = blocked else { break };
        free.remove(blocked);
    }
    Some(step)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::resistance::likelihood::Nuisance;
    use faer::col;

    /// Its information is half of its true curvature, and has none of the correlation.
    fn climbed(high: f64) -> (Vec<f64>, usize) {
        let at = |point: &[f64]| {
            let (x, y) = (point[0] - 2.0, point[1] + 1.0);
            let nuisance = Nuisance { intercept: 0.0, slope: 1.0, variance: 1.0, correlation: 0.0 };
            let gradient = col![-2.0 * x - y, -2.0 * y - x];
            (Profile { value: -(x * x + x * y + y * y), nuisance, gradient, information: Mat::identity(2, 2) }, ())
        };
        let limits = [Limits { low: -9.0, high, longest_step: 1.0, unit: 1.0 }; 2];
        let mut readings = 0;
        let read = |point: &[f64]| {
            readings += 1;
            Ok(Some(at(point)))
        };
        let found = maximise(vec![0.0; 2], at(&[0.0; 2]), &limits, 1e-6, read).unwrap();
        assert!(found.has_converged);
        (found.point, readings)
    }

    #[test]
    fn a_wrong_information_is_corrected_in_a_few_steps() {
        let (point, readings) = climbed(9.0);
        assert!((point[0] - 2.0).abs() + (point[1] + 1.0).abs() < 1e-3 && readings < 9, "{point:?} {readings}");
    }

    #[test]
    fn the_others_make_up_for_an_effect_at_its_limit() {
        let (point, _) = climbed(1.0);
        assert!(point[0] == 1.0 && (point[1] + 0.5).abs() < 1e-3, "{point:?}");
    }
}
