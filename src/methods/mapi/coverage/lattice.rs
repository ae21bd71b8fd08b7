//! Runs on a lattice, without polygon tests: a shape meets a cell exactly when the cell's centre
//! lies in the shape grown by the cell (their Minkowski sum), which scan lines cut into runs.

use super::recognise::Tiling;
use super::{Run, cheapest};
use crate::geometry::shape::{Place, Shape};
use crate::geometry::{Point, convex, edges};
use crate::methods::mapi::rounding::nearest_whole;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::simd::{apply, vectorised};
use glam::{DMat2, I64Vec2};

pub struct Lattice {
    origin: Point,
    scans: Vec<Scan>,
}

/// The lattice seen along one direction: x numbers the lines and y the cells on a line.
struct Scan {
    to_lines: DMat2,
    /// The lower side of the mirrored cell, and its upper side after half a turn.
    cell_sides: [Vec<Point>; 2],
    first_line: i64,
    lines: Vec<ScanLine>,
    /// For each place on each line and one past it, how many cells come before.
    cells_before: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct ScanLine {
    first_place: f64,
    places: f64,
    /// The line's places start at this position in `cells_before`.
    table: usize,
}

/// A cell, as one scan sees it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ScannedCell {
    line: i64,
    place: i64,
    number: u32,
}

#[derive(Default)]
pub struct Scratch {
    ring: Vec<Point>,
    side: Vec<Point>,
    heights: [Vec<f64>; 2],
}

impl Lattice {
    pub fn new(job: &Job, tiling: &Tiling) -> Result<(Self, Vec<Vec<u32>>)> {
        let scans: Vec<_> =
            tiling.directions.iter().map(|&step| Scan::new(job, tiling, step)).collect::<Result<_>>()?;
        let (scans, orders) = scans.into_iter().unzip();
        Ok((Self { origin: tiling.origin, scans }, orders))
    }

    /// The direction whose lines an ellipse along `axis` crosses least often.
    pub fn direction(&self, axis: Point, half_width: f64) -> u8 {
        let minor_squared = half_width * half_width * axis.length_squared();
        cheapest(self.scans.iter().map(|scan| {
            let across = scan.to_lines.row(0);
            minor_squared * across.length_squared() + across.dot(axis).powi(2) / 4.0
        }))
    }

    pub fn runs(&self, shape: &Shape, direction: u8, scratch: &mut Scratch, runs: &mut Vec<Run>) {
        let Place::Plane(anchor) = shape.place else { return };
        let scan = &self.scans[usize::from(direction)];
        let Scratch { ring, side, heights } = scratch;
        let offset = anchor - self.origin;
        ring.clear();
        ring.extend(shape.ring.iter().map(|&vertex| scan.to_lines * (vertex + offset)));
        let (left, right) = convex::leftmost_and_rightmost(ring);
        let [lower_side, turned_upper_side] = &scan.cell_sides;
        let last_line = scan.first_line + scan.lines.len() as i64 - 1;
        let first = ((ring[left].x + lower_side[0].x).ceil() as i64).max(scan.first_line);
        let last = ((ring[right].x - turned_upper_side[0].x).floor() as i64).min(last_line);
        if first > last {
            return;
        }
        let count = (last - first + 1) as usize;
        // The upper side is the lower side after half a turn.
        for (which, from, to, sign, start) in [(0, left, right, 1.0, first), (1, right, left, -1.0, -last)] {
            side.clear();
            convex::extend_with_arc(side, ring, from, to, sign);
            lower_side_of_sum(side, &scan.cell_sides[which], start as f64, count, &mut heights[which]);
        }
        let lines = &scan.lines[(first - scan.first_line) as usize..][..count];
        let [lows, turned_highs] = heights;
        cut_lines(lines, &mut lows[..count], &mut turned_highs[..count]);
        // Each run is written, and kept only if it has a cell, which spares the processor a guess.
        let mut kept = runs.len();
        runs.resize(kept + count, Run { start: 0, end: 0 });
        for ((line, &start), &end) in lines.iter().zip(&*lows).zip(turned_highs[..count].iter().rev()) {
            let [start, end] = [start, end].map(|place| scan.cells_before[line.table + nearest_whole(place) as usize]);
            runs[kept] = Run { start, end };
            kept += usize::from(start < end);
        }
        runs.truncate(kept);
    }
}

/// Turns the heights of the two sides into the first place of each line that lies between them, and the one past the
/// last. Those of the upper side are in reverse order.
#[apply(vectorised!)]
fn cut_lines(lines: &[ScanLine], lows: &mut [f64], turned_highs: &mut [f64]) {
    for ((line, low), turned_high) in lines.iter().zip(lows).zip(turned_highs.iter_mut().rev()) {
        let whole_within = |place: f64| place.max(0.0).min(line.places).floor();
        *low = line.places - whole_within(line.first_place + line.places - *low);
        *turned_high = whole_within(1.0 - *turned_high - line.first_place);
    }
}

/// Makes the first `count` heights those at x = `start`, `start + 1`, ... of the sum of two convex lower sides.
#[apply(vectorised!)]
fn lower_side_of_sum(shape: &[Point], cell: &[Point], start: f64, count: usize, heights: &mut Vec<f64>) {
    /// Few edges span more lines. Each edge writes so many heights at once, and the next overwrites those beyond it.
    const AT_ONCE: usize = 8;
    heights.resize(heights.len().max(count + AT_ONCE), 0.0);
    let mut i = 0;
    let mut j = 0;
    let mut done = 0;
    let mut from = shape[0] + cell[0];
    while done < count && i + j + 2 < shape.len() + cell.len() {
        let shape_is_flatter = || (shape[i + 1] - shape[i]).perp_dot(cell[j + 1] - cell[j]) >= 0.0;
        if j + 1 == cell.len() || (i + 1 < shape.len() && shape_is_flatter()) {
            i += 1;
        } else {
            j += 1;
        }
        let to = shape[i] + cell[j];
        if from.x < to.x {
            let slope = (to.y - from.y) / (to.x - from.x);
            let reached = (nearest_whole((to.x.floor() - start + 1.0).max(0.0).min(count as f64)) as usize).max(done);
            loop {
                let x = start + f64::from(done as u32);
                for (step, height) in heights[done..done + AT_ONCE].iter_mut().enumerate() {
                    *height = from.y + (x + step as f64 - from.x) * slope;
                }
                done = reached.min(done + AT_ONCE);
                if done == reached {
                    break;
                }
            }
        }
        from = to;
    }
    heights[done..count].fill(from.y);
}

impl Scan {
    fn new(job: &Job, tiling: &Tiling, step: I64Vec2) -> Result<(Self, Vec<u32>)> {
        // Any lattice step that spans unit area with `step` leads to the next line.
        let across = if step.y == 0 { I64Vec2::NEG_Y } else { I64Vec2::X };
        let to_lines = (tiling.basis * DMat2::from_cols(across.as_dvec2(), step.as_dvec2())).inverse();
        let scanned = |(&position, number): (&I64Vec2, u32)| ScannedCell {
            line: position.perp_dot(step),
            place: across.perp_dot(position),
            number,
        };
        let mut cells: Vec<ScannedCell> = tiling.positions.iter().zip(0..).map(scanned).collect();
        cells.sort_unstable();
        job.check()?;

        let first_line = cells[0].line;
        let last_line = cells[cells.len() - 1].line;
        let mut lines = vec![ScanLine::default(); (last_line - first_line + 1) as usize];
        let mut cells_before = vec![0];
        let mut passed = 0;
        for on_line in cells.chunk_by(|a, b| a.line == b.line) {
            let line = on_line[0].line;
            let first = on_line[0].place;
            let last = on_line[on_line.len() - 1].place;
            lines[(line - first_line) as usize] =
                ScanLine { first_place: first as f64, places: (last - first + 1) as f64, table: cells_before.len() };
            let mut before = 0;
            for place in first..=last + 1 {
                before += on_line[before..].iter().take_while(|cell| cell.place < place).count();
                cells_before.push((passed + before) as u32);
            }
            passed += on_line.len();
        }

        // Growing the cell by the tolerance turns a touch, which rounding could lose, into an overlap.
        let inradius = edges(&tiling.corners).map(|(a, b)| a.perp_dot(b) / a.distance(b)).fold(f64::INFINITY, f64::min);
        let growth = 1.0 + tiling.tolerance / inradius;
        let mirrored: Vec<Point> = tiling.corners.iter().map(|&corner| to_lines * (corner * -growth)).collect();
        let (left, right) = convex::leftmost_and_rightmost(&mirrored);
        let mut lower_side = Vec::new();
        let mut turned_upper_side = Vec::new();
        convex::extend_with_arc(&mut lower_side, &mirrored, left, right, 1.0);
        convex::extend_with_arc(&mut turned_upper_side, &mirrored, right, left, -1.0);
        let cell_sides = [lower_side, turned_upper_side];
        let order = cells.iter().map(|cell| cell.number).collect();
        Ok((Self { to_lines, cell_sides, first_line, lines, cells_before }, order))
    }
}
