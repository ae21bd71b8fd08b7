//! One reader for each kind of input relation.

pub mod genotypes;
pub mod grid;
pub mod location;
pub mod metric;
pub mod pair_data;
pub mod samples;
pub mod sites;
pub mod variogram;
