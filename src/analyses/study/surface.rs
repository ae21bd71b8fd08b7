//! The values of a map's cells, as the study compares and describes them.

use crate::analyses::held::HeldTable;
use crate::data::layers::Frame;
use crate::geometry::point_index::PointIndex;
use crate::geometry::{Point, Space};
use crate::runtime::error::Result;
use crate::runtime::interrupt::interruptible;
use crate::runtime::job::Job;

/// These name the ninths of a map, by rows from the south-west.
const REGIONS: [&str; 9] =
    ["south-west", "south", "south-east", "west", "middle", "east", "north-west", "north", "north-east"];
const NEIGHBOURS: usize = 6;
const INDEX_BYTES_PER_CELL: usize = 160;

pub struct Surface {
    space: Space,
    pub centres: Vec<Point>,
    /// NaN stands for a cell without a value.
    pub values: Vec<f64>,
}

impl Surface {
    pub fn new(cells: &HeldTable, column: &str, space: Space) -> Self {
        let centres = cells.numbers("x").into_iter().zip(cells.numbers("y")).map(Point::from).collect();
        Self { space, centres, values: cells.numbers(column) }
    }

    fn known(&self) -> impl Iterator<Item = usize> {
        (0..self.values.len()).filter(|&cell| !self.values[cell].is_nan())
    }

    pub fn lowest(&self) -> Option<usize> {
        self.known().min_by(|&a, &b| self.values[a].total_cmp(&self.values[b]))
    }

    pub fn highest(&self) -> Option<usize> {
        self.known().max_by(|&a, &b| self.values[a].total_cmp(&self.values[b]))
    }

    /// Returns the ninth of the map that the cell lies in, such as "north-west".
    pub fn region_of(&self, cell: usize) -> &'static str {
        let frame = Frame::around(&self.centres, self.space);
        let share = (frame.unwrapped(self.centres[cell]) - frame.bounds.min) / frame.bounds.size();
        let [column, row] =
            share.to_array().map(|share| if share.is_nan() { 1 } else { ((3.0 * share) as usize).min(2) });
        REGIONS[3 * row + column]
    }

    /// Returns the cell that is nearest to each place.
    pub fn nearest(&self, job: &Job, places: &[Point]) -> Result<Vec<usize>> {
        self.with_index(job, |index| places.iter().map(|&place| index.nearest(place)).collect())
    }

    /// Tells of each hexagon whether a path leads to it from `start` on which no value is above `limit`.
    pub fn joined_below(&self, job: &Job, start: usize, limit: f64) -> Result<Vec<bool>> {
        self.with_index(job, |index| {
            let mut is_joined = vec![false; self.centres.len()];
            let mut waiting = vec![start];
            is_joined[start] = true;
            while let Some(cell) = waiting.pop() {
                let others: Vec<_> = index.by_distance(self.centres[cell]).skip(1).take(NEIGHBOURS).collect();
                // At the map's edge, some of these belong to the second ring, whose squared distance is thrice as large.
                for &(other, _) in others.iter().filter(|(_, squared)| *squared < 2.0 * others[0].1) {
                    if self.values[other] <= limit && !std::mem::replace(&mut is_joined[other], true) {
                        waiting.push(other);
                    }
                }
            }
            is_joined
        })
    }

    fn with_index<T: Send>(&self, job: &Job, work: impl FnOnce(&PointIndex) -> T + Send) -> Result<T> {
        job.afford((INDEX_BYTES_PER_CELL * self.centres.len()) as f64, "comparing the maps")?;
        interruptible(job, |watch| work(&PointIndex::new(watch, self.space, &self.centres)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_region_is_named_across_the_antimeridian_too() {
        let centres = [[170.0, 0.0], [-170.0, 9.0], [180.0, 4.0]].map(Point::from).to_vec();
        let surface = Surface { space: Space::Sphere, centres, values: vec![1.0, 2.0, f64::NAN] };
        assert_eq!([0, 1, 2].map(|cell| surface.region_of(cell)), ["south-west", "north-east", "middle"]);
        assert_eq!([surface.lowest(), surface.highest()], [Some(0), Some(1)]);
    }

    #[test]
    fn a_trough_ends_at_the_first_higher_cell() {
        let centres = (0..6).map(|at| Point::new(at.into(), 0.0)).collect();
        let surface = Surface { space: Space::Plane, centres, values: vec![0.0, -1.0, -2.0, -1.0, 0.0, -1.0] };
        let is_joined = surface.joined_below(&Job::default(), 2, -0.5).unwrap();
        assert_eq!(is_joined, [false, true, true, true, false, false]);
    }
}
