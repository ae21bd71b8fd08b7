//! A term's map, reflected across two sides into one of twice the width and height. That wraps without a seam, so each of
//! its cyclic shifts is a landscape with the same patches as the true one, in other places.

use super::graph::Graph;
use crate::geometry::point_index::PointIndex;
use crate::geometry::{Bounds, Point, Space};
use crate::runtime::error::Result;
use crate::runtime::interrupt::interruptible;
use crate::runtime::job::Job;
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlanner};

/// A product holds three complex maps of the mirror's size at once, and returns two real ones.
const BYTES_PER_SHIFT: usize = 64;
/// A transposition moves squares of this many cells a side, which stay in the cache.
const TILE: usize = 32;

/// It covers the smallest rectangle that holds the habitat.
pub struct Mirror<'a> {
    graph: &'a Graph,
    first: [usize; 2],
    size: [usize; 2],
    /// Each cell has its own node, or else the nearest.
    nearest: Vec<u32>,
}

impl<'a> Mirror<'a> {
    pub fn new(job: &Job, graph: &'a Graph) -> Result<Self> {
        let position = |node: usize| graph.grid.corner(graph.cells[node] as usize);
        let bounds = Bounds::of((0..graph.nodes()).map(position));
        let [first, size] = [bounds.min, bounds.size() + 1.0].map(|point| [point.x as usize, point.y as usize]);
        job.claim((4 * size[0] * size[1] * BYTES_PER_SHIFT) as f64, "the shifted layers")?;
        let mut mirror = Self { graph, first, size, nearest: vec![u32::MAX; size[0] * size[1]] };
        for node in 0..graph.nodes() {
            let [column, row] = mirror.position(node);
            mirror.nearest[row * size[0] + column] = node as u32;
        }
        let mut rim: Vec<usize> = (0..graph.nodes()).filter(|&node| graph.is_on_rim(node)).collect();
        rim.sort_unstable_by_key(|&node| graph.cells[node]);
        let places: Vec<Point> = rim.iter().map(|&node| position(node) - bounds.min).collect();
        interruptible(job, |watch| {
            let index = PointIndex::new(watch, Space::Plane, &places);
            for (cell, node) in mirror.nearest.iter_mut().enumerate().filter(|(_, node)| **node == u32::MAX) {
                *node = rim[index.nearest(Point::new((cell % size[0]) as f64, (cell / size[0]) as f64))] as u32;
            }
        })?;
        Ok(mirror)
    }

    fn position(&self, node: usize) -> [usize; 2] {
        let (cell, columns) = (self.graph.cells[node] as usize, self.graph.grid.columns);
        [cell % columns - self.first[0], cell / columns - self.first[1]]
    }

    /// Returns the node whose value the mirror has at a position, which may lie beyond its sides.
    fn node_at(&self, position: [usize; 2]) -> usize {
        let [column, row] = [0, 1].map(|axis| {
            let wrapped = position[axis] % (2 * self.size[axis]);
            wrapped.min(2 * self.size[axis] - 1 - wrapped)
        });
        self.nearest[row * self.size[0] + column] as usize
    }

    /// Returns about so many shifts, evenly spread. The first is none at all.
    pub fn some_shifts(&self, about: usize) -> Vec<[usize; 2]> {
        let [columns, rows] = self.size.map(|side| 2 * side);
        let stride = ((columns * rows) as f64 / about as f64).sqrt().ceil() as usize;
        (0..rows)
            .step_by(stride)
            .flat_map(|row| (0..columns).step_by(stride).map(move |column| [column, row]))
            .collect()
    }

    /// Returns the node whose value a shift brings to this one.
    pub fn shifted(&self, node: usize, shift: [usize; 2]) -> usize {
        let [column, row] = self.position(node);
        self.node_at([column + shift[0], row + shift[1]])
    }

    /// For every shift of the values, returns the sum of their products with each of two maps. The first is no shift.
    pub fn products(&self, job: &Job, values: &[f64], maps: [&[f64]; 2]) -> Result<Vec<[f64; 2]>> {
        let [columns, rows] = self.size.map(|side| 2 * side);
        let of_cell = |cell: usize| Complex64::from(values[self.node_at([cell % columns, cell / columns])]);
        let mirrored = transformed(
            job,
            (0..columns * rows).into_par_iter().map(of_cell).collect(),
            columns,
            FftDirection::Forward,
        )?;
        // The two maps travel as the real and the imaginary part of one.
        let mut both = vec![Complex64::ZERO; columns * rows];
        for (node, (&real, &imaginary)) in maps[0].iter().zip(maps[1]).enumerate() {
            let [column, row] = self.position(node);
            both[row * columns + column] = Complex64::new(real, imaginary);
        }
        let mut both = transformed(job, both, columns, FftDirection::Inverse)?;
        both.iter_mut().zip(mirrored).for_each(|(own, other)| *own *= other / (columns * rows) as f64);
        Ok(transformed(job, both, rows, FftDirection::Inverse)?.into_iter().map(|sum| [sum.re, sum.im]).collect())
    }
}

/// Returns the Fourier transform of a map with rows of this length, transposed.
fn transformed(job: &Job, mut map: Vec<Complex64>, columns: usize, direction: FftDirection) -> Result<Vec<Complex64>> {
    let rows = map.len() / columns;
    let mut planner = FftPlanner::new();
    let (along_rows, along_columns) = (planner.plan_fft(columns, direction), planner.plan_fft(rows, direction));
    map.par_chunks_mut(TILE * columns).try_for_each(|band| job.check().map(|()| along_rows.process(band)))?;
    let mut turned = vec![Complex64::ZERO; map.len()];
    turned.par_chunks_mut(TILE * rows).enumerate().try_for_each(|(number, band)| {
        let width = band.len() / rows;
        for (row, entries) in map.chunks_exact(columns).enumerate() {
            entries[number * TILE..][..width]
                .iter()
                .enumerate()
                .for_each(|(column, entry)| band[column * rows + row] = *entry);
        }
        job.check().map(|()| along_columns.process(band))
    })?;
    Ok(turned)
}
