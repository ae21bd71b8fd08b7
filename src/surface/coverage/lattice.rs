//! Runs on a lattice, without polygon tests: a shape meets a cell exactly when the cell's centre
//! lies in the shape grown by the cell (their Minkowski sum), which scan lines cut into runs.

use super::recognise::Tiling;
use super::{Run, cheapest};
use crate::error::Result;
use crate::geometry::shape::{Place, Shape};
use crate::geometry::{Point, convex, edges};
use crate::job::Job;
use glam::{DMat2, I64Vec2};

pub struct Lattice {
    origin: Point,
    scans: Vec<Scan>,
}

/// The lattice seen along one direction: x numbers the lines and y the cells on a line.
struct Scan {
    to_lines: DMat2,
    /// The lower side of the mirrored tile, and its upper side after half a turn.
    tile_sides: [Vec<Point>; 2],
    first_line: i64,
    lines: Vec<Line>,
    /// For each place on each line and one past it, how many cells come before.
    cells_before: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct Line {
    first_place: f64,
    places: f64,
    table: usize,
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
        let first = ((ring[left].x + scan.tile_sides[0][0].x).ceil() as i64).max(scan.first_line);
        let last = ((ring[right].x - scan.tile_sides[1][0].x).floor() as i64)
            .min(scan.first_line + scan.lines.len() as i64 - 1);
        if first > last {
            return;
        }
        let count = (last - first + 1) as usize;
        for (which, from, to, sign, start) in [(0, left, right, 1.0, first), (1, right, left, -1.0, -last)] {
            side.clear();
            convex::extend_with_arc(side, ring, from, to, sign);
            lower_side_of_sum(side, &scan.tile_sides[which], start as f64, count, &mut heights[which]);
        }
        let lines = &scan.lines[(first - scan.first_line) as usize..][..count];
        for ((line, low), turned_high) in lines.iter().zip(&heights[0]).zip(heights[1].iter().rev()) {
            // Truncation stands in for floor and ceiling, which are calls on the x86-64 baseline.
            let start = line.places as u32 - (line.first_place + line.places - low).clamp(0.0, line.places) as u32;
            let end = (1.0 - turned_high - line.first_place).clamp(0.0, line.places) as u32;
            let run = [start, end].map(|place| scan.cells_before[line.table + place as usize]);
            if run[0] < run[1] {
                runs.push(run);
            }
        }
    }
}

/// The heights at x = `start`, `start + 1`, ... of the sum of two convex lower sides.
fn lower_side_of_sum(shape: &[Point], tile: &[Point], start: f64, count: usize, heights: &mut Vec<f64>) {
    heights.clear();
    let (mut i, mut j, mut x) = (0, 0, start);
    let mut from = shape[0] + tile[0];
    while heights.len() < count && i + j + 2 < shape.len() + tile.len() {
        let shape_is_flatter = || (shape[i + 1] - shape[i]).perp_dot(tile[j + 1] - tile[j]) >= 0.0;
        if j + 1 == tile.len() || (i + 1 < shape.len() && shape_is_flatter()) {
            i += 1;
        } else {
            j += 1;
        }
        let to = shape[i] + tile[j];
        if x <= to.x && from.x < to.x {
            let slope = (to.y - from.y) / (to.x - from.x);
            while x <= to.x && heights.len() < count {
                heights.push(from.y + (x - from.x) * slope);
                x += 1.0;
            }
        }
        from = to;
    }
    heights.resize(count, from.y);
}

impl Scan {
    fn new(job: &Job, tiling: &Tiling, step: I64Vec2) -> Result<(Self, Vec<u32>)> {
        // Any lattice step that spans unit area with `step` leads to the next line.
        let across = if step.y == 0 { I64Vec2::NEG_Y } else { I64Vec2::X };
        let to_lines = (tiling.basis * DMat2::from_cols(across.as_dvec2(), step.as_dvec2())).inverse();
        let places = tiling.positions.iter().zip(0..).map(|(&p, cell)| (p.perp_dot(step), across.perp_dot(p), cell));
        let mut places: Vec<(i64, i64, u32)> = places.collect();
        places.sort_unstable();
        job.check()?;

        let first_line = places[0].0;
        let mut lines = vec![Line::default(); (places[places.len() - 1].0 - first_line + 1) as usize];
        let (mut cells_before, mut passed) = (vec![0], 0);
        for on_line in places.chunk_by(|a, b| a.0 == b.0) {
            let ((line, first, _), (_, last, _)) = (on_line[0], on_line[on_line.len() - 1]);
            lines[(line - first_line) as usize] =
                Line { first_place: first as f64, places: (last - first + 1) as f64, table: cells_before.len() };
            let mut before = 0;
            for place in first..=last + 1 {
                before += on_line[before..].iter().take_while(|cell| cell.1 < place).count();
                cells_before.push((passed + before) as u32);
            }
            passed += on_line.len();
        }

        // Growing the tile by the tolerance turns a touch, which rounding could lose, into an overlap.
        let inradius = edges(&tiling.tile).map(|(a, b)| a.perp_dot(b) / a.distance(b)).fold(f64::INFINITY, f64::min);
        let growth = 1.0 + tiling.tolerance / inradius;
        let tile: Vec<Point> = tiling.tile.iter().map(|&corner| to_lines * (corner * -growth)).collect();
        let (left, right) = convex::leftmost_and_rightmost(&tile);
        let mut tile_sides = [Vec::new(), Vec::new()];
        convex::extend_with_arc(&mut tile_sides[0], &tile, left, right, 1.0);
        convex::extend_with_arc(&mut tile_sides[1], &tile, right, left, -1.0);
        let order = places.iter().map(|place| place.2).collect();
        Ok((Self { to_lines, tile_sides, first_line, lines, cells_before }, order))
    }
}
