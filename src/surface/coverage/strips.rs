//! Runs on cells of any shape, lined up in strips about one cell wide.

use super::Run;
use super::outline::Outline;
use crate::geometry::{Point, convex, coord, point};
use crate::statistics::{extremes, quantile, sorted};
use geo::{InteriorPoint, MultiPolygon};
use std::ops::Range;

/// The cells of one plane.
#[derive(Default)]
pub struct FlatCells {
    cells: Vec<FlatCell>,
    boundaries: Vec<Point>,
}

#[derive(Clone)]
struct FlatCell {
    number: u32,
    /// A point of the cell, and the distance from it to the farthest vertex.
    anchor: Point,
    radius: f64,
    boundary: Range<u32>,
}

impl FlatCells {
    pub fn push(&mut self, number: u32, outline: &MultiPolygon) {
        let start = self.boundaries.len();
        let rings = outline.0.iter().flat_map(|part| std::iter::once(part.exterior()).chain(part.interiors()));
        for ring in rings.clone() {
            self.boundaries.extend((self.boundaries.len() > start).then_some(Point::NAN));
            self.boundaries.extend(ring.0.iter().copied().map(point));
        }
        let boundary = &self.boundaries[start..];
        let mean = boundary[1..].iter().sum::<Point>() / (boundary.len() - 1) as f64;
        let holds_mean = rings.count() == 1
            && (convex::is_strictly_convex(&boundary[1..]) || geo::Contains::contains(outline, &coord(mean)));
        let anchor =
            if holds_mean { mean } else { outline.interior_point().map_or(boundary[0], |inside| point(inside.0)) };
        let radius = extremes(boundary.iter().map(|vertex| vertex.distance(anchor))).1;
        self.cells.push(FlatCell { number, anchor, radius, boundary: start as u32..self.boundaries.len() as u32 });
    }

    pub fn vertices(&self) -> impl Iterator<Item = Point> {
        self.boundaries.iter().copied().filter(|vertex| !vertex.is_nan())
    }

    #[inline]
    fn boundary(&self, cell: &FlatCell) -> &[Point] {
        &self.boundaries[cell.boundary.start as usize..cell.boundary.end as usize]
    }
}

struct Strip {
    positions: Range<usize>,
    /// The extent across of the anchors, and of the whole cells.
    anchors_across: (f64, f64),
    cells_across: (f64, f64),
    /// How far along a cell reaches from its anchor.
    reach: f64,
}

/// Strips of cells of like size, in order across. One large cell would widen a strip of small ones.
struct SizeClass {
    strips: Vec<Strip>,
    largest_radius: f64,
}

pub struct Strips {
    pub axis: Point,
    first_position: u32,
    cells: Vec<FlatCell>,
    along: Vec<f64>,
    classes: Vec<SizeClass>,
}

impl Strips {
    /// Lines the cells up along `axis`, and appends their numbers to `order`.
    pub fn new(flat: &FlatCells, axis: Point, order: &mut Vec<u32>) -> Self {
        let typical = quantile(&sorted(flat.cells.iter().map(|cell| cell.radius)), 0.5).max(f64::MIN_POSITIVE);
        let key = |cell: &FlatCell| {
            let class = ((cell.radius / typical).log2() / 2.0).round().max(-20.0);
            let width = 1.4 * typical * 4f64.powi(class as i32);
            (class as i32, (axis.perp_dot(cell.anchor) / width).floor() as i64)
        };
        let mut keyed: Vec<_> = flat.cells.iter().map(|cell| (key(cell), axis.dot(cell.anchor), cell)).collect();
        keyed.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));

        let mut passed = 0;
        let mut strip = |members: &[((i32, i64), f64, &FlatCell)]| {
            let vertices =
                members.iter().flat_map(|&(_, along, cell)| flat.boundary(cell).iter().map(move |&v| (v, along)));
            passed += members.len();
            Strip {
                positions: passed - members.len()..passed,
                anchors_across: extremes(members.iter().map(|member| axis.perp_dot(member.2.anchor))),
                cells_across: extremes(vertices.clone().map(|(vertex, _)| axis.perp_dot(vertex))),
                reach: extremes(vertices.map(|(vertex, along)| (axis.dot(vertex) - along).abs())).1,
            }
        };
        let classes = keyed.chunk_by(|a, b| a.0.0 == b.0.0).map(|members| SizeClass {
            strips: members.chunk_by(|a, b| a.0 == b.0).map(&mut strip).collect(),
            largest_radius: extremes(members.iter().map(|member| member.2.radius)).1,
        });
        let classes = classes.collect();
        let first_position = order.len() as u32;
        order.extend(keyed.iter().map(|member| member.2.number));
        let (along, cells) = keyed.into_iter().map(|(_, along, cell)| (along, cell.clone())).unzip();
        Self { axis, first_position, cells, along, classes }
    }

    pub fn runs(&self, flat: &FlatCells, outline: &Outline, runs: &mut Vec<Run>) {
        let (low, high) = outline.across;
        for class in &self.classes {
            let first = class.strips.partition_point(|strip| strip.anchors_across.1 + class.largest_radius < low);
            let near =
                class.strips[first..].iter().take_while(|strip| strip.anchors_across.0 - class.largest_radius <= high);
            for strip in near.filter(|strip| strip.cells_across.0 <= high && strip.cells_across.1 >= low) {
                self.runs_in_strip(strip, flat, outline, runs);
            }
        }
    }

    fn runs_in_strip(&self, strip: &Strip, flat: &FlatCells, outline: &Outline, runs: &mut Vec<Run>) {
        let between = |positions: Range<usize>, (from, to): (f64, f64)| {
            let along = &self.along[positions.clone()];
            let start = along.partition_point(|&at| at < from);
            positions.start + start..positions.start + along.partition_point(|&at| at <= to).max(start)
        };
        let (from, to) = outline.widest_span(strip.cells_across);
        let reach = strip.reach * 1.001;
        let possible = between(strip.positions.clone(), (from - reach, to + reach));
        let certain = between(possible.clone(), outline.narrowest_span(strip.anchors_across));

        let mut open: Option<usize> = None;
        let mut mark = |position: usize, met: bool| match open {
            None if met => open = Some(position),
            Some(start) if !met => {
                runs.push([start, position].map(|position| self.first_position + position as u32));
                open = None;
            }
            _ => {}
        };
        let test = |position: usize| {
            let cell = &self.cells[position];
            outline.meets(cell.anchor, cell.radius, flat.boundary(cell))
        };
        (possible.start..certain.start).for_each(|position| mark(position, test(position)));
        if !certain.is_empty() {
            mark(certain.start, true);
        }
        (certain.end..possible.end).for_each(|position| mark(position, test(position)));
        mark(possible.end, false);
    }
}
