//! The test and the interval of each term, by mirror shifts.
//!
//! Drift and all that the model leaves out make some regions look more or less permeable than they are, however many loci
//! there are. So a term is judged by whether it fits those regions better where it lies than where it could have lain.

use super::fitter::{Fit, Fitter};
use super::likelihood::Likelihood;
use super::likelihood::wishart::Wishart;
use super::mirror::Mirror;
use super::terms::{Role, residuals};
use crate::maths::statistics::{quantile, sorted};
use crate::runtime::error::Result;
use faer::Mat;

pub const LEVEL: f64 = 0.05;
/// These fits give only score maps, which need less precision than the estimates do.
const TOLERANCE: f64 = 3e-3;
/// The two effects between which the scores are interpolated lie at least this many units apart.
const SHORTEST_SECANT: f64 = 0.03;
/// Sums that agree in this share of their size are equal but for the rounding of the Fourier transform.
const ROUNDING: f64 = 1e-9;
const HALVINGS: usize = 12;
/// An interval is found among an even selection of at most this many shifts.
const MOST_SHIFTS_SEARCHED: usize = 50_000;
/// Each shift of an environmental term costs a product with a matrix of the samples, so only about this many are tried.
const SHIFTS_OF_ENVIRONMENT: usize = 4000;
/// The test of an environmental term has one side, so its interval leaves only this much beyond its upper limit.
const UPPER_TAIL: f64 = 0.01;

/// A limit is NaN where the data set none.
#[derive(Clone, Copy)]
pub struct Verdict {
    pub p_value: f64,
    pub interval: [f64; 2],
}

impl Verdict {
    pub const NONE: Self = Self { p_value: f64::NAN, interval: [f64::NAN; 2] };
}

/// The last of the fitter's terms is the rim, which has no verdict. `start` has effects near the best ones.
pub fn judge(
    fitter: &mut Fitter,
    wishart: &Likelihood,
    start: &[f64],
    mut report: impl FnMut(),
) -> Result<Vec<Verdict>> {
    let (job, terms) = (fitter.job, fitter.terms);
    let rim = terms.len() - 1;
    let mirror = Mirror::new(job, fitter.graph)?;
    report();
    let whole = fitter.fit(wishart, start, Vec::from_iter(0..=rim), TOLERANCE)?;
    if whole.profile.nuisance.slope == 0.0 {
        return Ok(vec![Verdict::NONE; rim]);
    }
    let whole_scores = fitter.scores(wishart, &whole)?;
    let of_term = |tested: usize| {
        report();
        let term = &terms[tested];
        let holding = |fitter: &mut Fitter, effect: f64| {
            let mut start = whole.effects.clone();
            start[tested] = effect;
            fitter.fit(wishart, &start, (0..=rim).filter(|&other| other != tested).collect(), TOLERANCE)
        };
        let without = holding(fitter, 0.0)?;
        if term.role == Role::Environment {
            return of_environment(fitter, wishart, &without, &mirror, &term.values);
        }
        let null_scores = fitter.scores(wishart, &without)?;
        let shortest = SHORTEST_SECANT * term.limits.unit;
        let is_far_enough = whole.effects[tested].abs() >= shortest;
        let effect = if is_far_enough { whole.effects[tested] } else { shortest };
        let other_scores = if is_far_enough {
            None
        } else {
            Some(holding(fitter, effect).and_then(|fit| fitter.scores(wishart, &fit))?)
        };
        let others = (0..rim).filter(|&other| other != tested && terms[other].role == Role::Conductance);
        let own = residuals(&term.values, &Vec::from_iter(others.map(|other| &terms[other].values[..])));
        let sums = mirror.products(job, &own, [&null_scores, other_scores.as_ref().unwrap_or(&whole_scores)])?;
        Ok(from_sums(&sums, effect, term.limits.high))
    };
    (0..rim).map(of_term).collect()
}

/// Each shift has its score where the effect is held at 0, and where it is `effect`. The interval has the effects that
/// the test would not reject, with the scores taken as linear in the effect.
fn from_sums(sums: &[[f64; 2]], effect: f64, limit: f64) -> Verdict {
    let p_at = |tried: f64, stride: usize| {
        let score = |&[at_zero, at_effect]: &[f64; 2]| (at_zero + (at_effect - at_zero) * tried / effect).abs();
        let observed = score(&sums[0]) * (1.0 - ROUNDING);
        sums.iter().step_by(stride).filter(|sum| score(sum) >= observed).count() as f64
            / sums.len().div_ceil(stride) as f64
    };
    let p_value = p_at(0.0, 1);
    let fall = (sums[0][0] - sums[0][1]) / effect;
    if fall.is_nan() || fall <= 0.0 {
        return Verdict { p_value, ..Verdict::NONE };
    }
    // A stride that shares no factor with the even length of a row reaches many of the columns.
    let stride = sums.len().div_ceil(MOST_SHIFTS_SEARCHED) | 1;
    let best = (sums[0][0] / fall).clamp(-limit, limit);
    let end_towards = |sign: f64| {
        let is_kept = |distance: f64| p_at(best + sign * distance, stride) > LEVEL;
        let (mut near, mut far) = (0.0, limit / 256.0);
        while is_kept(far) {
            if sign * best + far > limit {
                return f64::NAN;
            }
            (near, far) = (far, 2.0 * far);
        }
        for _ in 0..HALVINGS {
            let middle = near.midpoint(far);
            if is_kept(middle) { near = middle } else { far = middle }
        }
        best + sign * far
    };
    let verdict = Verdict { p_value, interval: [-1.0, 1.0].map(end_towards) };
    if p_value > LEVEL { verdict.including(0.0) } else { verdict }
}

/// The statistic is the variance of the samples along the term, over what the model without it expects. The interval is
/// in the units of the distances.
fn of_environment(
    fitter: &Fitter,
    wishart: &Likelihood,
    without: &Fit,
    mirror: &Mirror,
    values: &[f64],
) -> Result<Verdict> {
    let (whitener, excess) = Wishart::new(wishart, &without.tangent.resistances)?.whitening(without.profile.nuisance);
    let nodes: Vec<usize> = fitter.graph.sample_nodes().collect();
    // Each shift has its ratio, and the squared length of its whitened values.
    let mut tried: Vec<[f64; 2]> = Vec::new();
    for shifts in mirror.some_shifts(SHIFTS_OF_ENVIRONMENT).chunks(256) {
        fitter.job.check()?;
        let shifted = Mat::from_fn(nodes.len(), shifts.len(), |sample, at| {
            values[mirror.shifted(nodes[sample], shifts[at])] - values[mirror.shifted(nodes[0], shifts[at])]
        });
        let whitened = whitener.transpose() * shifted;
        let explained = &excess * &whitened;
        let of_shifts = whitened
            .col_iter()
            .zip(explained.col_iter())
            .map(|(own, explained)| (own.transpose() * explained, own.squared_norm_l2()));
        // A shift that gives all samples one value can explain nothing.
        tried
            .extend(of_shifts.map(|(excess, length)| [if length > 0.0 { 1.0 + excess / length } else { 1.0 }, length]));
    }
    let [observed, length] = tried[0];
    let ratios = sorted(tried.iter().map(|[ratio, _]| *ratio));
    let p_value =
        ratios.iter().filter(|&&ratio| ratio >= observed * (1.0 - ROUNDING)).count() as f64 / ratios.len() as f64;
    let effect_at = |share: f64| ((observed / quantile(&ratios, share) - 1.0) / length).max(0.0);
    Ok(Verdict { p_value, interval: [1.0 - LEVEL, UPPER_TAIL].map(effect_at) })
}

impl Verdict {
    /// An end that the data do not set stays open.
    pub fn including(self, effect: f64) -> Self {
        let [low, high] = self.interval;
        Self { interval: [if effect < low { effect } else { low }, if effect > high { effect } else { high }], ..self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_has_the_effects_whose_scores_are_among_the_shifts() {
        // The true place's score falls from 300 at no effect to 0 at 3, and the shifts' are even between -100 and 100.
        let shifts = (1..1000).map(|at| [f64::from(at) / 5.0 - 100.0; 2]);
        let Verdict { p_value, interval } =
            from_sums(&Vec::from_iter([[300.0, 200.0]].into_iter().chain(shifts)), 1.0, 16.0);
        assert_eq!(p_value, 0.001);
        assert!((interval[0] - 2.05).abs() < 0.01 && (interval[1] - 3.95).abs() < 0.01, "{interval:?}");
    }

    #[test]
    fn a_term_that_its_shifts_resemble_has_no_limits() {
        let verdict = from_sums(&[[300.0, 200.0], [301.0, 190.0], [5.0, 5.0]], 1.0, 16.0);
        assert!(verdict.p_value > 0.5 && verdict.interval.iter().all(|end| end.is_nan()));
    }
}
