//! The mean of a layer within each of some polygons.

use super::Frame;
use super::cover::Areas;
use crate::geometry::pixels::Pixels;
use crate::geometry::{Bounds, vertices};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use geo::MultiPolygon;

/// A share of a cell below this is rounding.
const ROUNDING: f64 = 1e-9;

/// It lists the cells that a polygon covers, each with the share of it that is covered and has data.
pub struct Zone(Vec<(usize, f64)>);

impl Zone {
    /// `known` has the share of each cell that has data. There is no zone unless half of the polygon has.
    pub fn new(job: &Job, grid: &Pixels, frame: &Frame, known: &[f64], outline: &MultiPolygon) -> Result<Option<Self>> {
        job.check()?;
        let mut cells = Vec::new();
        let mut whole = 0.0;
        for polygon in outline {
            let middle = Bounds::of(vertices(polygon.exterior())).centre();
            let turn = frame.unwrapped(middle) - middle;
            let own = Pixels::covering(
                Bounds::of(vertices(polygon.exterior()).map(|vertex| vertex + turn)),
                grid.north_west,
                grid.step,
            );
            let mut areas = Areas::new(own);
            for (ring, weight) in
                [(polygon.exterior(), 1.0)].into_iter().chain(polygon.interiors().iter().map(|hole| (hole, -1.0)))
            {
                areas.add(vertices(ring).map(|vertex| own.position(vertex + turn)).collect(), weight);
            }
            for (cell, share) in areas.into_sums().into_iter().enumerate().filter(|&(_, share)| share > ROUNDING) {
                whole += share;
                cells.extend(
                    grid.cell_at(own.centre(cell))
                        .filter(|&cell| known[cell] > 0.0)
                        .map(|cell| (cell, share * known[cell])),
                );
            }
        }
        job.claim(size_of_val(&cells[..]) as f64, "the covariates")?;
        let with_data: f64 = cells.iter().map(|(_, weight)| weight).sum();
        Ok((with_data > 0.0 && 2.0 * with_data >= whole).then_some(Self(cells)))
    }

    pub fn mean(&self, values: &[f64]) -> f64 {
        // Counting from one of the values makes the mean of a constant exact.
        let first = values[self.0[0].0];
        let sum: f64 = self.0.iter().map(|&(cell, weight)| weight * (values[cell] - first)).sum();
        first + sum / self.0.iter().map(|(_, weight)| weight).sum::<f64>()
    }
}
