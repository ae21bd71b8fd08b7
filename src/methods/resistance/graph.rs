//! The habitat's cells as the nodes of a circuit.

use super::conventions::{Conventions, DIRECTIONS};
use super::dissection::{Front, NO_NODE};
use crate::geometry::Space;
use crate::geometry::pixels::Pixels;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;

/// A node has its cell, its neighbours, and their positions in its front.
const BYTES_PER_NODE: usize = 96;

#[derive(Clone, Copy)]
pub struct Wiring {
    pub conventions: Conventions,
    pub has_diagonals: bool,
}

impl Wiring {
    pub fn directions(self) -> &'static [[isize; 2]] {
        &DIRECTIONS[..if self.has_diagonals { 8 } else { 4 }]
    }
}

/// The nodes are numbered in their order of elimination. The last are the terminals, which are the cells with samples.
pub struct Graph {
    pub grid: Pixels,
    pub cells: Vec<u32>,
    /// A missing neighbour is given as the node itself.
    pub neighbours: Vec<[u32; 8]>,
    pub terminal_of_sample: Vec<usize>,
    pub(super) root: Front,
    wiring: Wiring,
    factors_by_row: Vec<[f64; 8]>,
}

/// The links of one node, in each direction. A missing one conducts 0.
pub struct Links {
    pub conductances: [f64; 8],
    /// These are their derivatives with respect to the node's own log conductance. Those with respect to the
    /// neighbour's make up the rest of each conductance.
    pub own_parts: [f64; 8],
}

impl Graph {
    /// The habitat is one connected piece, and holds the samples.
    pub fn new(
        job: &Job,
        grid: Pixels,
        space: Space,
        wiring: Wiring,
        habitat: &[bool],
        sample_cells: &[usize],
    ) -> Result<Self> {
        job.begin("linking the cells", 0);
        job.claim((BYTES_PER_NODE * grid.count()) as f64, "the links between the cells")?;
        let mut terminals = sample_cells.to_vec();
        terminals.sort_unstable();
        terminals.dedup();
        let mut is_inner = habitat.to_vec();
        terminals.iter().for_each(|&cell| is_inner[cell] = false);
        let (mut root, cells) = Front::of_grid(&grid, &is_inner, &terminals);
        job.check()?;

        let mut node_of_cell = vec![NO_NODE; grid.count()];
        cells.iter().zip(0..).for_each(|(&cell, node)| node_of_cell[cell as usize] = node);
        let around = |(node, &cell): (usize, &u32)| {
            let mut neighbours = [node as u32; 8];
            for (neighbour, &direction) in neighbours.iter_mut().zip(wiring.directions()) {
                let found = grid.beside(cell as usize, direction).map(|cell| node_of_cell[cell]);
                *neighbour = found.filter(|&node| node != NO_NODE).unwrap_or(*neighbour);
            }
            neighbours
        };
        let neighbours: Vec<[u32; 8]> = cells.par_iter().enumerate().map(around).collect();
        job.check()?;
        root.link(&neighbours);
        let factors = |row| wiring.conventions.factors(&grid, space, row, wiring.has_diagonals);
        Ok(Self {
            terminal_of_sample: sample_cells
                .iter()
                .map(|cell| terminals.partition_point(|other| other < cell))
                .collect(),
            factors_by_row: (0..grid.rows).map(factors).collect(),
            grid,
            cells,
            neighbours,
            root,
            wiring,
        })
    }

    pub fn nodes(&self) -> usize {
        self.cells.len()
    }

    pub fn terminals(&self) -> usize {
        self.root.pivots.len()
    }

    /// Returns the node of each sample.
    pub fn sample_nodes(&self) -> impl Iterator<Item = usize> {
        self.terminal_of_sample.iter().map(|terminal| self.root.pivots.start + terminal)
    }

    /// The rim has the cells that lack a neighbour.
    pub fn is_on_rim(&self, node: usize) -> bool {
        self.neighbours[node][..self.wiring.directions().len()].contains(&(node as u32))
    }

    /// Takes a value for each cell of the grid, and returns those of the nodes.
    pub fn at_nodes(&self, values: &[f64]) -> Vec<f64> {
        self.cells.iter().map(|&cell| values[cell as usize]).collect()
    }

    #[inline(always)]
    pub fn links(&self, conductances: &[f64], node: usize) -> Links {
        let factors = &self.factors_by_row[(self.cells[node] / self.grid.columns as u32) as usize];
        let neighbours = &self.neighbours[node];
        let own = conductances[node];
        let mut links = Links { conductances: [0.0; 8], own_parts: [0.0; 8] };
        let is_in_series = self.wiring.conventions == Conventions::Ground;
        for way in 0..8 {
            let factor = if neighbours[way] as usize == node { 0.0 } else { factors[way] };
            let other = conductances[neighbours[way] as usize];
            (links.conductances[way], links.own_parts[way]) = if is_in_series {
                let own_share = other / (own + other);
                (2.0 * factor * own * own_share, 2.0 * factor * own * own_share * own_share)
            } else {
                (factor * (own + other) / 2.0, factor * own / 2.0)
            };
        }
        links
    }
}
