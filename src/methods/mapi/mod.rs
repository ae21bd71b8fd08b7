//! MAPI: a map of pairwise values, and where it is significantly high or low (Piry et al. 2016, Methods Ecol.
//! Evol. 7:1463).

pub mod correction;
pub mod coverage;
pub mod detrend;
mod groups;
mod inputs;
pub mod kernel;
pub mod lanes;
mod max_t;
mod narrow;
mod near_ties;
pub mod network;
mod observed;
mod record;
mod rounding;
mod rounds;
pub mod scaled;
mod shuffled;
pub mod significance;
pub mod tails;
mod tile;
mod trace;

pub use groups::Pair;
pub use observed::Observed;

use crate::data::study::Study;
use crate::data::study::pair_values::PairValues;
use crate::geometry::grid::Cell;
use crate::maths::permutation::Permutations;
use crate::maths::statistics::sorted;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::simd::LANES;
use coverage::Coverage;
use inputs::Inputs;
use kernel::NullValues;
use network::Network;
use observed::Observer;
use rounds::Rounds;
use scaled::Scaled;
use shuffled::Shuffled;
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
    if let Some(test) = test
        && test.keep_permutations
    {
        test.permutations.claim_kept(job, grid.len())?;
    }
    let coverage = Coverage::new(job, grid, study.crs.space)?;
    let surface = Surface::new(job, network, &coverage, &study.values, test.is_some())?;
    let mut cells = surface.cells();
    if let Some(test) = test
        && !cells.is_empty()
    {
        let tested = significance::assess(job, &surface.tracer, &study.values, &surface.met, test)?;
        for (cell, significance) in cells.iter_mut().zip(tested) {
            cell.significance = Some(significance);
        }
    }
    Ok(cells)
}

/// The map of some values, and the means to map others in the same way.
pub struct Surface<'a> {
    tracer: Tracer<'a>,
    met: Vec<MetCell>,
}

/// A cell that a shape with a value meets.
#[derive(Clone, Copy)]
struct MetCell {
    /// Its position in the grid.
    cell: usize,
    observed: Observed,
}

impl<'a> Surface<'a> {
    pub fn new(
        job: &Job,
        network: &'a Network,
        coverage: &'a Coverage,
        values: &PairValues,
        will_map_others: bool,
    ) -> Result<Self> {
        let surface = Self::possibly_empty(job, network, coverage, values, will_map_others)?;
        if surface.met.is_empty() {
            job.warn(
                "no shape meets the grid, so the map is empty",
                "Check that the samples lie on the grid, in the same coordinates.",
            );
        }
        Ok(surface)
    }

    pub fn possibly_empty(
        job: &Job,
        network: &'a Network,
        coverage: &'a Coverage,
        values: &PairValues,
        will_map_others: bool,
    ) -> Result<Self> {
        let mut tracer = Tracer::new(job, network, coverage)?;
        let mut observer = Observer::new(job, &tracer, values)?;
        tracer.first_pass(job, will_map_others, |tiles| observer.add(job, tiles))?;
        let observed = observer.finish(job)?;
        let all = observed.into_iter().enumerate().map(|(cell, observed)| MetCell { cell, observed });
        Ok(Self { tracer, met: all.filter(|cell| cell.observed.pairs > 0).collect() })
    }

    /// Untested.
    pub fn cells(&self) -> Vec<MappedCell> {
        if self.met.is_empty() {
            return Vec::new();
        }
        let untested = |(&MetCell { cell, observed }, weight_class)| MappedCell {
            cell,
            observed,
            weight_class,
            significance: None,
        };
        self.met.iter().zip(weight_classes(&self.met)).map(untested).collect()
    }

    /// The means of `cells` for other values of the same pairs.
    pub fn means_of(&self, job: &Job, values: &PairValues) -> Result<Vec<f64>> {
        let mut observer = Observer::new(job, &self.tracer, values)?;
        self.tracer.pass(job, |tiles| observer.add(job, tiles))?;
        let observed = observer.finish(job)?;
        Ok(self.met.iter().map(|met| observed[met.cell].mean).collect())
    }

    /// As `map_each`, for the values with their samples permuted.
    pub fn map_each_permutation(
        &self,
        job: &Job,
        values: &PairValues,
        permutations: &Permutations,
        visit: impl FnMut(&[f64]) + Send,
    ) -> Result<()> {
        let scaled = Scaled::new(job, values, &self.tracer.groups);
        let inputs = Inputs { tracer: &self.tracer, values, scaled: &scaled, permutations };
        self.map_each(job, &Shuffled::exact(&inputs), visit)
    }

    /// Shows `visit` the map of each set of null values in turn, as the means of `cells`.
    pub fn map_each(&self, job: &Job, nulls: &impl NullValues, mut visit: impl FnMut(&[f64]) + Send) -> Result<()> {
        let mut means = job.filled(0.0, LANES * self.met.len(), "the permuted maps")?;
        let mut rounds = Rounds::new(job, &self.tracer, nulls)?;
        job.begin("permuting", rounds.work());
        rounds.for_each(job, |blocks| {
            for block in blocks {
                for (at, met) in self.met.iter().enumerate() {
                    for (lane, mean) in block.means(met.cell, met.observed.weight).into_iter().enumerate() {
                        means[lane * self.met.len() + at] = mean;
                    }
                }
                for map in means.chunks(self.met.len().max(1)).take(block.numbers.len()) {
                    job.check()?;
                    visit(map);
                }
            }
            Ok(())
        })
    }
}

fn weight_classes(cells: &[MetCell]) -> Vec<i32> {
    let weights = cells.iter().map(|cell| cell.observed.weight);
    let ascending = sorted(weights.clone());
    // A weight passes a type-7 percentile exactly when it passes the value at or below it.
    let percentiles: Vec<f64> = (1..100).map(|k| ascending[(cells.len() - 1) * k / 100]).collect();
    weights.map(|weight| 1 + percentiles.partition_point(|&limit| limit < weight) as i32).collect()
}
