//! Figures of results, as SVG.

pub mod agreement;
mod axes;
pub mod colour;
pub mod components;
pub mod decay;
pub mod effects;
pub mod kinship;
pub mod map;
pub mod page;
pub mod palette;
pub mod panels;
pub mod ramp;
pub mod scheme;
pub(super) mod svg;
mod symbols;
pub(super) mod ticks;
pub mod variogram;
pub mod variogram_series;
