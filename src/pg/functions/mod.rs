//! The SQL functions, by topic, as in `sql/`.

mod analyse;
mod check;
mod counts;
mod files;
mod genetics;
mod grids;
mod landscape;
mod plots;
mod surface;
mod tails;
mod variogram;
