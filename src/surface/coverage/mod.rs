//! Which cells a shape meets, as runs of cells that follow each other in a fixed order.
//!
//! There is one order for each of a few directions. Lined up along its long axis, a shape covers
//! about as many runs as it is cells wide.

mod charts;
mod lattice;
mod outline;
mod recognise;
mod strips;

use crate::error::Result;
use crate::geometry::grid::Cell;
use crate::geometry::shape::{Shape, Shaper};
use crate::geometry::{Point, Space};
use crate::job::Job;
use charts::Charts;
use lattice::Lattice;

/// The first position of a run in its order, and the position past its end.
pub type Run = [u32; 2];

enum Index {
    Lattice(Lattice),
    Charts(Charts),
}

pub struct Coverage {
    index: Index,
    /// For each direction, the cell at each position.
    orders: Vec<Vec<u32>>,
}

/// Some cells, as they come in the order of one direction.
pub struct CellsInOrder {
    pub positions: Vec<u32>,
    /// Which of the cells each one is.
    pub numbers: Vec<usize>,
}

/// Buffers that one thread reuses from shape to shape.
#[derive(Default)]
pub struct Scratch {
    lattice: lattice::Scratch,
    outline: outline::Outline,
    ring: Vec<Point>,
}

impl Coverage {
    pub fn new(job: &Job, cells: &[Cell], space: Space) -> Result<Self> {
        job.begin("indexing the grid", 0);
        let tiling = if space == Space::Plane { recognise::tiling(job, cells)? } else { None };
        if let Some((lattice, orders)) = tiling.map(|tiling| Lattice::new(job, &tiling)).transpose()? {
            return Ok(Self { index: Index::Lattice(lattice), orders });
        }
        let (charts, orders) = Charts::new(job, cells, space)?;
        Ok(Self { index: Index::Charts(charts), orders })
    }

    pub fn is_lattice(&self) -> bool {
        matches!(self.index, Index::Lattice(_))
    }

    pub fn cells(&self) -> usize {
        self.orders[0].len()
    }

    pub fn order(&self, direction: u8) -> &[u32] {
        &self.orders[usize::from(direction)]
    }

    /// Where some cells lie in the order of each direction. A cell may be given more than once.
    pub fn cells_in_orders(&self, job: &Job, cells: &[usize]) -> Result<Vec<CellsInOrder>> {
        let in_order = |order: &Vec<u32>| {
            let mut position_of = vec![0; order.len()];
            order.iter().zip(0..).for_each(|(&cell, position)| position_of[cell as usize] = position);
            let mut numbers: Vec<usize> = (0..cells.len()).collect();
            numbers.sort_unstable_by_key(|&number| position_of[cells[number]]);
            CellsInOrder { positions: numbers.iter().map(|&number| position_of[cells[number]]).collect(), numbers }
        };
        self.orders.iter().map(|order| job.check().map(|()| in_order(order))).collect()
    }

    /// The direction in which the pair's shape should have the fewest runs.
    pub fn direction(&self, shaper: &Shaper, a: usize, b: usize) -> u8 {
        let (from, to) = (shaper.ruler.points[a], shaper.ruler.points[b]);
        match &self.index {
            Index::Lattice(lattice) => lattice.direction(to - from, shaper.half_width()),
            Index::Charts(charts) => charts.direction(from, to),
        }
    }

    /// Appends the runs of cells that the shape meets, touching included.
    pub fn runs(&self, shape: &Shape, direction: u8, scratch: &mut Scratch, runs: &mut Vec<Run>) {
        match &self.index {
            Index::Lattice(lattice) => lattice.runs(shape, direction, &mut scratch.lattice, runs),
            Index::Charts(charts) => charts.runs(shape, direction, &mut scratch.ring, &mut scratch.outline, runs),
        }
    }
}

/// The position of the smallest cost.
fn cheapest(costs: impl Iterator<Item = f64>) -> u8 {
    costs.zip(0..).fold((f64::INFINITY, 0), |best, next| if next.0 < best.0 { next } else { best }).1
}
