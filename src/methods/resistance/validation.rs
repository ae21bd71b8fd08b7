//! Spatial cross-validation: how well a model that was fitted without a region predicts the samples there.

use super::fitter::{Fit, Tangent};
use super::graph::Graph;
use super::likelihood::{Likelihood, among};
use super::newton::{Limits, maximise};
use super::terms::{Role, Term};
use crate::geometry::{Bounds, Point, Space};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use faer::Mat;
use rayon::prelude::*;

/// A fold is fitted only if this many sampled cells stay.
const FEWEST_CELLS_KEPT: usize = 6;
/// The resistances are taken as linear in the effects, which holds within this share of the search's longest step.
const LINEAR_SHARE: f64 = 2.0 / 3.0;
const TOLERANCE: f64 = 3e-3;

/// Returns the samples that stay in each fold. There are none if the samples stand in too few cells.
pub fn folds(graph: &Graph, space: Space, count: usize) -> Vec<Vec<usize>> {
    let count = count.min(graph.terminals());
    if count < 2 || graph.terminals() - graph.terminals().div_ceil(count) < FEWEST_CELLS_KEPT {
        return Vec::new();
    }
    let latitude = graph.grid.bounds().centre().y;
    let scale = Point::new(if space == Space::Sphere { latitude.to_radians().cos() } else { 1.0 }, 1.0);
    let cells = &graph.cells[graph.nodes() - graph.terminals()..];
    let mut terminals: Vec<(usize, Point)> =
        cells.iter().map(|&cell| graph.grid.centre(cell as usize) * scale).enumerate().collect();
    let mut regions = Vec::new();
    split(&mut terminals, count, &mut regions);
    let kept = |region: Vec<usize>| {
        (0..graph.terminal_of_sample.len())
            .filter(|&sample| !region.contains(&graph.terminal_of_sample[sample]))
            .collect()
    };
    regions.into_iter().map(kept).collect()
}

/// Cuts across the longer side, so that the regions are compact and hold about as many cells each.
fn split(terminals: &mut [(usize, Point)], count: usize, regions: &mut Vec<Vec<usize>>) {
    if count == 1 {
        return regions.push(terminals.iter().map(|&(terminal, _)| terminal).collect());
    }
    let axis = Bounds::of(terminals.iter().map(|&(_, place)| place)).longer_axis();
    terminals.sort_by(|(_, a), (_, b)| a[axis].total_cmp(&b[axis]));
    let (first, second) = terminals.split_at_mut(terminals.len() * (count / 2) / count);
    split(first, count / 2, regions);
    split(second, count - count / 2, regions);
}

/// For each fold, returns the log-likelihood of what was left out, given what stayed and the model fitted to that.
pub fn predictions(
    job: &Job,
    likelihood: &Likelihood,
    terms: &[Term],
    fit: &Fit,
    folds: &[Vec<usize>],
) -> Result<Vec<f64>> {
    let limits_of = |&term: &usize| {
        let Term { role, limits, .. } = terms[term];
        let reach = if role == Role::Conductance { LINEAR_SHARE * limits.longest_step } else { f64::INFINITY };
        let effect = fit.effects[term];
        Limits { low: (limits.low - effect).max(-reach), high: (limits.high - effect).min(reach), ..limits }
    };
    let limits: Vec<Limits> = fit.free.iter().map(limits_of).collect();
    let moved = |tangent: &Tangent, changes: &[f64]| -> Mat<f64> {
        tangent
            .derivatives
            .iter()
            .zip(changes)
            .fold(tangent.resistances.clone(), |sum, (derivative, &change)| sum + derivative * change)
    };
    let of_fold = |kept: &Vec<usize>| {
        let seen = likelihood.among(kept);
        let derivatives = fit.tangent.derivatives.iter().map(|derivative| among(derivative, kept)).collect();
        let tangent = Tangent { resistances: among(&fit.tangent.resistances, kept), derivatives };
        let read = |changes: &[f64]| {
            job.check().and_then(|()| Ok((seen.profile(&moved(&tangent, changes), &tangent.derivatives)?, ())))
        };
        let start = vec![0.0; limits.len()];
        let first = read(&start)?;
        let found = maximise(start, first, &limits, TOLERANCE, |changes| read(changes).map(Some))?;
        Ok(likelihood.value(&moved(&fit.tangent, &found.point), found.profile.nuisance)? - found.profile.value)
    };
    folds.par_iter().map(of_fold).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regions_are_compact_and_alike_in_size() {
        let mut terminals: Vec<_> = (0..12).map(|at| (at, Point::new((at % 6) as f64, (at / 6) as f64))).collect();
        let mut regions = Vec::new();
        split(&mut terminals, 3, &mut regions);
        regions.iter_mut().for_each(|region| region.sort_unstable());
        assert_eq!(regions, [[0, 1, 6, 7], [2, 3, 8, 9], [4, 5, 10, 11]]);
    }
}
