//! The cells in which genes can move, and the cell of each sample.

use super::graph::Wiring;
use crate::data::study::samples::Sample;
use crate::geometry::pixels::Pixels;
use crate::geometry::{Point, Space};
use crate::runtime::error::{Kind, Result, excerpt, rounded};
use crate::runtime::job::Job;
use std::cell::OnceCell;

/// A cell is habitat if this share of it is, or any of it where a sample stands.
pub const LEAST_SHARE: f64 = 0.5;
const SAMPLES_NAMED: usize = 5;

/// Something that limits the habitat, such as a layer by its data.
pub struct Limit<'a> {
    /// It completes "samples that lie ...".
    pub beyond: String,
    /// This is the share of each cell that lies within it.
    pub shares: &'a [f64],
}

pub struct Habitat {
    /// It is one connected piece.
    pub cells: Vec<bool>,
    pub sample_cells: Vec<usize>,
}

pub struct Settling<'a> {
    pub grid: &'a Pixels,
    pub space: Space,
    pub wiring: Wiring,
    pub samples: &'a [Sample],
    /// These are their places, with the longitudes that the grid has.
    pub places: &'a [Point],
    /// A sample outside the habitat may be moved this far.
    pub snap: f64,
}

impl Settling<'_> {
    pub fn settle(&self, job: &Job, limits: &[Limit]) -> Result<Habitat> {
        let least = |cell: usize| limits.iter().map(|limit| limit.shares[cell]).fold(1.0, f64::min);
        let mut cells: Vec<bool> = (0..self.grid.count()).map(|cell| least(cell) >= LEAST_SHARE).collect();
        let own: Vec<Option<usize>> =
            self.places.iter().map(|&place| self.grid.cell_at(place).filter(|&cell| least(cell) > 0.0)).collect();
        own.iter().flatten().for_each(|&cell| cells[cell] = true);

        let shore = OnceCell::new();
        let mut sample_cells = Vec::new();
        let mut outside = Vec::new();
        for (sample, own) in own.into_iter().enumerate() {
            job.check()?;
            sample_cells.push(own.unwrap_or_else(|| {
                let (cell, gap) = self.nearest(shore.get_or_init(|| self.shore(&cells)), self.places[sample]);
                outside.push((sample, gap));
                cell
            }));
        }
        self.allow_moves(job, limits, &outside)?;
        self.keep_sampled_piece(job, &mut cells, &sample_cells)?;
        Ok(Habitat { cells, sample_cells })
    }

    /// Returns the habitat's cells that lack a neighbour.
    fn shore(&self, cells: &[bool]) -> Vec<usize> {
        let lacks = |cell: usize, way: [isize; 2]| self.grid.beside(cell, way).is_none_or(|other| !cells[other]);
        (0..cells.len())
            .filter(|&cell| cells[cell] && self.wiring.directions().iter().any(|&way| lacks(cell, way)))
            .collect()
    }

    /// Returns the nearest of some cells and the distance to it, which is infinite if there is none.
    fn nearest(&self, cells: &[usize], place: Point) -> (usize, f64) {
        let gap = |cell: usize| {
            let centre = self.grid.centre(cell);
            (
                cell,
                self.space.distance(place, place.clamp(centre - self.grid.step / 2.0, centre + self.grid.step / 2.0)),
            )
        };
        cells.iter().copied().map(gap).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY))
    }

    fn named(&self, samples: &[(usize, f64)]) -> String {
        let ids = samples.iter().take(SAMPLES_NAMED).map(|&(sample, _)| excerpt(&self.samples[sample].id));
        format!(
            "({}): {}{}",
            samples.len(),
            Vec::from_iter(ids).join(", "),
            if samples.len() > SAMPLES_NAMED { ", ..." } else { "" }
        )
    }

    fn allow_moves(&self, job: &Job, limits: &[Limit], outside: &[(usize, f64)]) -> Result<()> {
        let too_far: Vec<(usize, f64)> =
            outside.iter().copied().filter(|&(_, gap)| gap > self.snap || self.snap == 0.0).collect();
        let Some(&(first, _)) = too_far.first() else {
            if !outside.is_empty() {
                job.notice(format!("samples were moved to the nearest cell of the habitat {}", self.named(outside)));
                job.adjusted(format!(
                    "Samples outside the habitat were moved to its nearest cell (n = {}).",
                    outside.len()
                ));
            }
            return Ok(());
        };
        let limit = self
            .grid
            .cell_at(self.places[first])
            .and_then(|cell| limits.iter().find(|limit| limit.shares[cell] <= 0.0));
        let place = limit.map_or("beyond the edge of a raster", |limit| &limit.beyond);
        let farthest = too_far.iter().map(|&(_, gap)| gap).fold(0.0, f64::max);
        let hint = if farthest.is_finite() {
            let reach = rounded(1.06 * farthest, 2).max(1e-6);
            format!(
                "Check their coordinates and the layers, or leave them out. snap => {reach} moves them to the nearest cell with data."
            )
        } else {
            "No cell has data in all layers. Check their extents and reference systems.".into()
        };
        Kind::BadData.fail(format!("samples lie {place} {}", self.named(&too_far)), hint)
    }

    /// Marks the cells that are linked to the first, unless they are marked already.
    fn flood(&self, job: &Job, cells: &[bool], pieces: &mut [u32], first: usize, number: u32) -> Result<()> {
        let mut waiting = vec![first];
        while let Some(cell) = waiting.pop() {
            if cells[cell] && pieces[cell] == 0 {
                job.check()?;
                pieces[cell] = number;
                waiting.extend(
                    self.wiring
                        .directions()
                        .iter()
                        .filter_map(|&way| self.grid.beside(cell, way))
                        .filter(|&other| pieces[other] == 0),
                );
            }
        }
        Ok(())
    }

    fn keep_sampled_piece(&self, job: &Job, cells: &mut [bool], sample_cells: &[usize]) -> Result<()> {
        let mut pieces = vec![0; cells.len()];
        for (&cell, number) in sample_cells.iter().zip(1..) {
            self.flood(job, cells, &mut pieces, cell, number)?;
        }
        let size = |&piece: &u32| sample_cells.iter().filter(|&&cell| pieces[cell] == piece).count();
        let main = sample_cells.iter().rev().map(|&cell| pieces[cell]).max_by_key(size).expect("there are samples");
        let apart: Vec<(usize, f64)> = (0..sample_cells.len())
            .filter(|&sample| pieces[sample_cells[sample]] != main)
            .map(|sample| (sample, 0.0))
            .collect();
        if !apart.is_empty() {
            return Kind::BadData.fail(
                format!(
                    "the habitat is not connected: no path of cells with data leads from most samples to these {}",
                    self.named(&apart)
                ),
                "Give the gap between them data, such as a class for water, or analyse each part by itself.",
            );
        }
        let cut_off = cells.iter().zip(&pieces).filter(|&(&is_habitat, &piece)| is_habitat && piece != main).count();
        if cut_off > 0 {
            job.notice(format!("cells that no path links to the samples are left out ({cut_off})"));
        }
        cells.iter_mut().zip(pieces).for_each(|(is_habitat, piece)| *is_habitat = piece == main);
        Ok(())
    }
}
