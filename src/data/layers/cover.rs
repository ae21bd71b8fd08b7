//! Which cells a line touches, and how much of each a polygon covers. Both are exact, so nothing is too thin to count.
//! Points are positions on the grid, in columns and rows.

use crate::geometry::pixels::Pixels;
use crate::geometry::{Bounds, Point, convex, edges};

/// Returns the part of a segment that lies within a box.
pub fn clipped_segment(from: Point, to: Point, bounds: Bounds) -> Option<[Point; 2]> {
    let (mut first, mut last) = (0.0_f64, 1.0_f64);
    for axis in 0..2 {
        let [enters, leaves] = [bounds.min, bounds.max].map(|side| (side[axis] - from[axis]) / (to[axis] - from[axis]));
        if from[axis] != to[axis] {
            (first, last) = (first.max(enters.min(leaves)), last.min(enters.max(leaves)));
        } else if from[axis] < bounds.min[axis] || from[axis] > bounds.max[axis] {
            return None;
        }
    }
    (first <= last).then(|| [first, last].map(|share| (from + (to - from) * share).clamp(bounds.min, bounds.max)))
}

/// A ring that is not convex may then run twice along a side of the box, which changes no area.
pub fn clipped_ring(ring: Vec<Point>, bounds: Bounds) -> Vec<Point> {
    let own = Bounds::of(ring.iter().copied());
    if !own.meets(bounds) {
        return Vec::new();
    }
    (0..2).fold(ring, |ring, axis| {
        let ring = if own.min[axis] < bounds.min[axis] {
            convex::clip(&ring, |point| point[axis] - bounds.min[axis])
        } else {
            ring
        };
        if own.max[axis] > bounds.max[axis] {
            convex::clip(&ring, |point| bounds.max[axis] - point[axis])
        } else {
            ring
        }
    })
}

/// Visits each cell on the way, with the piece of the segment in it. Each cell shares a side with the one before, even
/// through a corner, so no diagonal link slips between them.
fn walk(grid: &Pixels, from: Point, to: Point, mut visit: impl FnMut(Point, [Point; 2])) {
    let [mut cell, last] = [from, to].map(|end| end.floor().clamp(Point::ZERO, grid.size() - 1.0));
    let mut start = from;
    while cell != last {
        let leaves = |axis: usize| match last[axis] - cell[axis] {
            0.0 => f64::INFINITY,
            ahead => (cell[axis] + f64::from(ahead > 0.0) - from[axis]) / (to[axis] - from[axis]),
        };
        let axis = usize::from(leaves(1) < leaves(0));
        let end = from.lerp(to, leaves(axis));
        visit(cell, [start, end]);
        cell[axis] += (last[axis] - cell[axis]).signum();
        start = end;
    }
    visit(last, [start, to]);
}

fn whole(grid: &Pixels) -> Bounds {
    Bounds { min: Point::ZERO, max: grid.size() }
}

/// A point is a segment without length.
pub fn touch(grid: &Pixels, [from, to]: [Point; 2], mut visit: impl FnMut(usize)) {
    if let Some([from, to]) = clipped_segment(from, to, whole(grid)) {
        walk(grid, from, to, |cell, _| visit(cell.y as usize * grid.columns + cell.x as usize));
    }
}

/// The areas of rings within each cell, each ring with a weight. A side adds its height to all cells east of it, so
/// only the changes along a row are stored.
pub struct Areas {
    grid: Pixels,
    changes: Vec<f64>,
}

impl Areas {
    pub fn new(grid: Pixels) -> Self {
        Self { grid, changes: vec![0.0; (grid.columns + 1) * grid.rows] }
    }

    /// The ring may run either way round. A hole has a negative weight.
    pub fn add(&mut self, ring: Vec<Point>, weight: f64) {
        let ring = clipped_ring(ring, whole(&self.grid));
        let weight = -weight * convex::signed_area(&ring).signum();
        for (from, to) in edges(&ring) {
            walk(&self.grid, from, to, |cell, [start, end]| {
                let (height, west) = (weight * (end.y - start.y), start.x.midpoint(end.x) - cell.x);
                let at = cell.y as usize * (self.grid.columns + 1) + cell.x as usize;
                self.changes[at] += height * (1.0 - west);
                self.changes[at + 1] += height * west;
            });
        }
    }

    pub fn into_sums(self) -> Vec<f64> {
        let rows = self.changes.chunks_exact(self.grid.columns + 1);
        let running = |sum: &mut f64, change: &f64| {
            *sum += change;
            Some(*sum)
        };
        rows.flat_map(|row| row[..self.grid.columns].iter().scan(0.0, running)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const GRID: Pixels = Pixels { north_west: Point::ZERO, step: Point::ONE, columns: 6, rows: 4 };

    /// Half of the coordinates are whole, and so lie on the grid's lines.
    fn place() -> impl Strategy<Value = Point> {
        let coordinate = || prop_oneof![-2.0..8.0, (-2..8).prop_map(f64::from)];
        (coordinate(), coordinate()).prop_map(Point::from)
    }

    proptest! {
        #[test]
        fn each_cell_has_the_area_of_the_triangle_clipped_to_it(triangle in [place(), place(), place()]) {
            let mut areas = Areas::new(GRID);
            areas.add(triangle.to_vec(), 1.0);
            for (cell, area) in areas.into_sums().into_iter().enumerate() {
                let inside = clipped_ring(triangle.to_vec(), Bounds { min: GRID.corner(cell), max: GRID.corner(cell) + 1.0 });
                prop_assert!((area - convex::signed_area(&inside).abs()).abs() < 1e-9);
            }
        }

        #[test]
        fn a_line_touches_the_cells_that_it_passes_in_a_chain_of_shared_sides(ends in [place(), place()]) {
            let mut cells = Vec::new();
            touch(&GRID, ends, |cell| cells.push(cell));
            prop_assert!(cells.windows(2).all(|two| GRID.corner(two[0]).distance(GRID.corner(two[1])) == 1.0));
            for cell in 0..GRID.count() {
                let meets = |margin: f64| {
                    let bounds = Bounds { min: GRID.corner(cell), max: GRID.corner(cell) + 1.0 }.grown(margin);
                    clipped_segment(ends[0], ends[1], bounds).is_some()
                };
                let is_right = if cells.contains(&cell) { meets(1e-6) } else { !meets(-1e-6) };
                prop_assert!(is_right);
            }
        }
    }
}
