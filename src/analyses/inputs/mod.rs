//! From an analysis's tables and options to the plain data that a method takes.

pub mod covariates;
pub mod distance_model;
pub mod ellipses;
pub mod genotypes;
pub mod grid;
pub mod hexagons;
pub mod layers;
pub mod metric;
pub mod outline;
pub mod pooled;
pub mod squared;

use super::about::Reads;
use super::host::{Host, Input, RowFilter};
use super::options::Given;
use super::pooling::{Pooled, Pooling};
use super::receipt::Receipt;
use super::record::GenotypeCounts;
use crate::data::genetics::Method;
use crate::data::study::pooling::Pools;
use crate::data::study::samples::Sample;
use crate::data::study::srids::SridContext;
use crate::geometry::{Point, Space};
use crate::runtime::error::Result;
use crate::runtime::job::Job;

#[derive(Clone, Copy, Default)]
pub struct Inputs<'a> {
    pub samples: Option<&'a dyn Input>,
    pub data: Option<&'a dyn Input>,
    pub srid: Option<i32>,
    /// The released functions that call their data `metric` take no genotypes, and so need not guess.
    pub is_surely_metric: bool,
    /// Whether they are what a screening left, which has then given its warnings.
    pub were_screened: bool,
    /// There is none where the samples are never pooled.
    pub pooling: Option<&'a Pooling>,
    /// This is the unit of plain coordinates, if the user named one.
    pub unit: Option<&'a str>,
    /// It is there if the samples are one group of several.
    pub siblings: Option<&'a Siblings>,
    /// Of the samples' table, only the rows that this keeps are the run's. They are those of its group.
    pub group: Option<&'a RowFilter>,
}

/// These are the samples of all groups, which share one grid.
pub struct Siblings {
    /// They are sites if the samples are so many as to be pooled.
    pub places: Vec<Sample>,
    pub samples: usize,
    pub groups: usize,
}

/// Where the values of an analysis came from, as far as that is known.
#[derive(Clone, Copy, Default)]
pub struct Provenance {
    pub method: Option<Method>,
    pub genotypes: Option<GenotypeCounts>,
}

impl<'a> Inputs<'a> {
    pub fn new(samples: &'a dyn Input, data: &'a dyn Input, srid: Option<i32>) -> Self {
        Self { samples: Some(samples), data: Some(data), srid, ..Self::default() }
    }

    pub fn of_metric(samples: &'a dyn Input, metric: &'a dyn Input, srid: Option<i32>) -> Self {
        Self { is_surely_metric: true, ..Self::new(samples, metric, srid) }
    }

    pub fn of_sites(sites: &'a dyn Input, srid: Option<i32>) -> Self {
        Self { samples: Some(sites), srid, ..Self::default() }
    }

    pub fn samples(&self) -> &'a dyn Input {
        self.samples.expect("an analysis is not run without the samples that it reads")
    }

    /// An import makes the samples populations if it computes a distance between those, such as Fst.
    pub fn are_populations(&self) -> bool {
        let method = self.samples.and_then(Receipt::of).and_then(|receipt| receipt.method());
        method.is_some_and(Method::is_between_populations)
    }

    pub fn data(&self) -> &'a dyn Input {
        self.data.expect("an analysis is not run without the data that it reads")
    }

    /// Returns the pooling and its number of sites, if so many samples are to be pooled. `is_new_route` is that of
    /// `Pooling::sites_for`.
    pub fn pooling_of(&self, samples: usize, is_new_route: bool) -> Option<(&'a Pooling, usize)> {
        let pooling = self.pooling?;
        Some((pooling, pooling.sites_for(samples, is_new_route)?))
    }

    /// Pools the samples if they are to be pooled.
    pub fn pool(
        &self,
        host: &dyn Host,
        space: Space,
        samples: &[Sample],
        is_new_route: bool,
    ) -> Result<Option<&'a Pools>> {
        let pool =
            |(pooling, sites): (&'a Pooling, usize)| host.compute(|job| pooling.pool(job, space, samples, sites));
        self.pooling_of(samples.len(), is_new_route).map(pool).transpose()
    }

    /// Returns the places that a grid is laid over, which are the analysis's `own` unless it shares the grid.
    pub fn beneath_grid<'b>(&self, own: &'b [Sample]) -> &'b [Sample]
    where
        'a: 'b,
    {
        self.siblings.map_or(own, |siblings| &siblings.places)
    }

    pub fn points_beneath_grid(&self, own: &[Sample]) -> Vec<Point> {
        self.beneath_grid(own).iter().map(|sample| sample.point).collect()
    }

    /// It is there once the analysis has pooled its samples.
    pub fn pooled(&self) -> Option<&'a Pooled> {
        self.pooling?.pooled()
    }

    /// `seconds` is about what the analysis of so many samples will take on two cores.
    pub fn suggest_pooling(&self, job: &Job, samples: usize, seconds: f64) {
        if let Some(pooling) = self.pooling {
            pooling.suggest(job, samples, seconds);
        }
    }

    pub fn srids(&self) -> Result<SridContext> {
        SridContext::given(self.srid)
    }

    /// The tables' names, as a summary's `parameters` has them.
    pub fn recorded(&self, reads: Reads) -> Given {
        let name = |table: Option<&dyn Input>| table.map(|table| table.name()).into();
        let mut parameters =
            Given::from_iter([("samples".into(), name(self.samples)), ("data".into(), name(self.data))]);
        // The released summaries of maps and barriers have the data under this key.
        if reads == Reads::Metric {
            parameters.insert("metric".into(), name(self.data));
        }
        parameters
    }
}
