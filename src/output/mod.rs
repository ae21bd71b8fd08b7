//! What users look at: figures, reports, styles for QGIS, and rows with the names of their columns.

pub mod figures;
pub mod project;
pub mod report;
pub mod results;
pub mod rows;
pub mod styles;
