//! The cells of a map with their covariates.

use super::design::Covariate;
use geo::MultiPolygon;

/// The rows that have the response, if one is named, and every covariate.
pub struct CellsWithCovariates {
    pub srid: i32,
    /// The relation's own, if they were wanted and all are integers; otherwise the rows' numbers.
    pub gids: Vec<i32>,
    pub outlines: Vec<MultiPolygon>,
    pub response_name: String,
    pub responses: Vec<f64>,
    pub covariates: Vec<(String, Covariate)>,
}

/// The columns to read.
pub struct Wanted<'a> {
    pub response: Option<&'a str>,
    pub covariates: &'a [String],
    pub gids: bool,
}

impl CellsWithCovariates {
    /// Returns some of the cells, by their positions.
    pub fn select(&self, cells: &[usize]) -> Self {
        Self {
            srid: self.srid,
            gids: cells.iter().map(|&cell| self.gids[cell]).collect(),
            outlines: cells.iter().map(|&cell| self.outlines[cell].clone()).collect(),
            response_name: self.response_name.clone(),
            responses: cells.iter().filter_map(|&cell| self.responses.get(cell).copied()).collect(),
            covariates: self.covariates.iter().map(|(name, values)| (name.clone(), values.select(cells))).collect(),
        }
    }

    pub fn has_multipart_outline(&self) -> bool {
        self.outlines.iter().any(|outline| outline.0.len() > 1)
    }

    /// A layer needs a key, so cells whose gids repeat are numbered in their order instead.
    pub fn number_distinctly(&mut self) {
        if self.gids.iter().collect::<foldhash::HashSet<_>>().len() < self.gids.len() {
            self.gids = (1..).take(self.gids.len()).collect();
        }
    }
}
