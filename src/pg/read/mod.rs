//! One reader for each kind of input relation.

pub mod area;
pub mod cells;
pub mod genotypes;
pub mod geometries;
pub mod graph;
pub mod grid;
pub mod layer;
pub mod location;
pub mod marks;
pub mod metric;
pub mod overlay;
pub mod plain_rows;
pub mod samples;
pub mod sites;
pub mod upload;
pub mod variogram;
