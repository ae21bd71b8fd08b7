//! MAPI: a map of pairwise values, and where it is significantly high or low.

pub mod coverage;
pub mod detrend;
mod groups;
mod kernel;
pub mod network;
mod observed;
mod rounds;
pub mod significance;
pub mod tails;
mod trace;

pub use observed::Observed;

use crate::error::Result;
use crate::geometry::grid::Cell;
use crate::job::Job;
use crate::statistics::sorted;
use crate::study::Study;
use coverage::Coverage;
use network::Network;
use significance::{Significance, Test};
use trace::Tracer;

/// The result for a cell that at least one shape meets.
#[derive(Clone, Debug, PartialEq)]
pub struct MappedCell {
    /// The cell's position in the grid.
    pub cell: usize,
    pub observed: Observed,
    /// The percentile class of its sum of weights, 1 to 100.
    pub weight_class: i32,
    pub significance: Option<Significance>,
}

pub fn map(job: &Job, study: &Study, network: &Network, grid: &[Cell], test: Option<&Test>) -> Result<Vec<MappedCell>> {
    if let Some(test) = test.filter(|test| test.keep_permutations) {
        test.permutations.claim_kept(job, grid.len())?;
    }
    let coverage = Coverage::new(job, grid, study.crs.space)?;
    let mut tracer = Tracer::new(job, network, &coverage)?;
    let observed = observed::observe(job, &mut tracer, &study.values, test.is_some())?;
    let met: Vec<(usize, Observed)> = observed.into_iter().enumerate().filter(|(_, cell)| cell.pairs > 0).collect();
    if met.is_empty() {
        job.warn(
            "no shape meets the grid, so the map is empty",
            "Check that the samples lie on the grid, in the same coordinates.",
        );
        return Ok(Vec::new());
    }
    let classes = weight_classes(&met);
    let tested = test.map(|test| significance::assess(job, &tracer, &study.values, &met, test)).transpose()?;
    let mut tested = tested.into_iter().flatten();
    let cells = met.into_iter().zip(classes);
    Ok(cells
        .map(|((cell, observed), weight_class)| MappedCell {
            cell,
            observed,
            weight_class,
            significance: tested.next(),
        })
        .collect())
}

fn weight_classes(cells: &[(usize, Observed)]) -> Vec<i32> {
    let weights = cells.iter().map(|(_, cell)| cell.weight);
    let ascending = sorted(weights.clone());
    // A weight passes a type-7 percentile exactly when it passes the value at or below it.
    let percentiles: Vec<f64> = (1..100).map(|k| ascending[(cells.len() - 1) * k / 100]).collect();
    weights.map(|weight| 1 + percentiles.partition_point(|&limit| limit < weight) as i32).collect()
}
