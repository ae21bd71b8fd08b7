//! Runs on a lattice, without polygon tests: a shape meets a cell exactly when the cell's centre
//! lies in the shape grown by the cell (their Minkowski sum), which scan lines cut into runs.

use super::recognise::Tiling;
use super::{Run, cheapest};
use crate::error::Result;
use crate::geometry::shape::{Place, Shape};
use crate::geometry::{Point, edges};
use crate::job::Job;
use glam::{DMat2, I64Vec2};
use multiversion::multiversion;

const STEEPEST: f64 = 1e100;

pub struct Lattice {
    origin: Point,
    scans: Vec<Scan>,
}

/// The lattice seen along one direction: x numbers the lines and y the cells on a line.
struct Scan {
    to_lines: DMat2,
    /// The tile, which is its own mirror image, and its reach across the lines.
    tile: Vec<Point>,
    tile_reach: f64,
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

/// A straight line that the grown shape lies above.
struct Limit {
    x: f64,
    y: f64,
    slope: f64,
}

#[derive(Default)]
pub struct Scratch {
    ring: Vec<Point>,
    /// Its floors, and its mirrored ceilings.
    limits: [Vec<Limit>; 2],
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
        if let Place::Plane(anchor) = shape.place {
            scan_shape(&self.scans[usize::from(direction)], &shape.ring, anchor - self.origin, scratch, runs);
        }
    }
}

/// The grown shape is bounded by the shape's edges and the tile's, each pushed out as far as the
/// other polygon reaches. Trying every edge on eight lines at once beats walking from edge to
/// edge, whose branches no processor can predict.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+avx512bw", "x86_64+avx2"))]
fn scan_shape(scan: &Scan, shape: &[Point], offset: Point, scratch: &mut Scratch, runs: &mut Vec<Run>) {
    let Scratch { ring, limits } = scratch;
    ring.clear();
    ring.extend(shape.iter().map(|&vertex| scan.to_lines * (vertex + offset)));
    let [left, right] = ring.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[left, right], vertex| {
        [lesser(left, vertex.x), greater(right, vertex.x)]
    });
    let first = ((left - scan.tile_reach).ceil() as i64).max(scan.first_line);
    let last = ((right + scan.tile_reach).floor() as i64).min(scan.first_line + scan.lines.len() as i64 - 1);
    if first > last {
        return;
    }
    // An edge as short as rounding has no reliable slope, and would cut through the whole shape.
    let shortest = 1e3 * f64::EPSILON * greater(ring[0].abs().max_element(), 1.0);
    limits.iter_mut().for_each(Vec::clear);
    for (own, other) in [(&ring[..], &scan.tile[..]), (&scan.tile, ring)] {
        let mut from = own[own.len() - 1];
        for &to in own {
            // Counter-clockwise, edges that go right are floors. Ceilings are mirrored to be floors too.
            let (is_ceiling, slope) = (to.x < from.x, (to.y - from.y) / (to.x - from.x));
            let sign = if is_ceiling { -1.0 } else { 1.0 };
            let push =
                other.iter().fold(f64::INFINITY, |least, vertex| lesser(least, sign * (vertex.y - slope * vertex.x)));
            // An edge along the lines limits nothing that `first` and `last` do not.
            if slope.abs() < STEEPEST && !to.abs_diff_eq(from, shortest) {
                limits[usize::from(is_ceiling)].push(Limit { x: from.x, y: sign * from.y + push, slope: sign * slope });
            }
            from = to;
        }
    }
    let lines = &scan.lines[(first - scan.first_line) as usize..=(last - scan.first_line) as usize];
    for (eight, start) in lines.chunks(8).zip((first..).step_by(8)) {
        let xs: [f64; 8] = std::array::from_fn(|lane| start as f64 + lane as f64);
        let mut heights = [[f64::NEG_INFINITY; 8]; 2];
        for (heights, limits) in heights.iter_mut().zip(&*limits) {
            let mut highest = *heights;
            for limit in limits {
                for lane in 0..8 {
                    highest[lane] = greater(highest[lane], limit.y + limit.slope * (xs[lane] - limit.x));
                }
            }
            *heights = highest;
        }
        for ((line, low), mirrored_high) in eight.iter().zip(heights[0]).zip(heights[1]) {
            let place = |height: f64| lesser(greater(height - line.first_place, 0.0), line.places) as u32 as usize;
            let run = [low.ceil(), (-mirrored_high).floor() + 1.0]
                .map(|height| scan.cells_before[line.table + place(height)]);
            if run[0] < run[1] {
                runs.push(run);
            }
        }
    }
}

/// Unlike `f64::min` and `max`, these are one instruction each.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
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
        let tile_reach = tile.iter().fold(0.0, |reach, corner| greater(reach, corner.x));
        let order = places.iter().map(|place| place.2).collect();
        Ok((Self { to_lines, tile, tile_reach, first_line, lines, cells_before }, order))
    }
}
