//! Convex polygons as counter-clockwise rings without a repeated vertex.
//!
//! These run once per pair of samples, so they reuse their buffers and skip exact predicates.

use super::{Point, edges};
use std::ops::{Add, Mul, Sub};

pub fn signed_area(ring: &[Point]) -> f64 {
    let Some(&first) = ring.first() else { return 0.0 };
    edges(ring).map(|(a, b)| (a - first).perp_dot(b - first)).sum::<f64>() / 2.0
}

/// Whether the ring turns one way at every vertex and goes round once, so is a valid polygon.
pub fn is_strictly_convex(ring: &[Point]) -> bool {
    let sides: Vec<Point> = edges(ring).map(|(a, b)| b - a).collect();
    let orientation = signed_area(ring).signum();
    let upward = |side: Point| (side.y, side.x) > (0.0, 0.0);
    edges(&sides).all(|(a, b)| a.perp_dot(b) * orientation > 0.0)
        && edges(&sides).filter(|&(a, b)| upward(a) != upward(b)).count() == 2
}

fn precedes(a: Point, b: Point) -> bool {
    a.x < b.x || (a.x == b.x && a.y < b.y)
}

/// The positions of the first and the last vertex in order of x, then y.
pub fn leftmost_and_rightmost(ring: &[Point]) -> (usize, usize) {
    let mut left = 0;
    let mut right = 0;
    for (at, &vertex) in ring.iter().enumerate() {
        if precedes(vertex, ring[left]) {
            left = at;
        }
        if precedes(ring[right], vertex) {
            right = at;
        }
    }
    (left, right)
}

/// Appends the ring's vertices from `first` round to `last`, both included, times `sign`.
pub fn extend_with_arc(chain: &mut Vec<Point>, ring: &[Point], first: usize, last: usize, sign: f64) {
    let (head, tail) = if first <= last { (&ring[first..=last], &[][..]) } else { (&ring[first..], &ring[..=last]) };
    chain.extend(head.iter().chain(tail).map(|&vertex| vertex * sign));
}

/// The hull of convex rings by the monotone chain (Andrew 1979, Inf. Process. Lett. 9:216). It takes linear time,
/// since their lower sides are already sorted.
#[derive(Default)]
pub struct HullOfRings {
    sorted: Vec<Point>,
    side: Vec<Point>,
    merged: Vec<Point>,
}

impl HullOfRings {
    pub fn build(&mut self, rings: &[&[Point]], hull: &mut Vec<Point>) {
        hull.clear();
        // The upper side is the lower side after half a turn.
        for sign in [1.0, -1.0] {
            self.sorted.clear();
            for ring in rings.iter().filter(|ring| !ring.is_empty()) {
                let (left, right) = leftmost_and_rightmost(ring);
                let (first, last) = if sign > 0.0 { (left, right) } else { (right, left) };
                self.side.clear();
                extend_with_arc(&mut self.side, ring, first, last, sign);
                self.merge_side();
            }
            let start = hull.len();
            for vertex in self.sorted.iter().map(|&vertex| vertex * sign) {
                while let [.., a, b] = hull[start..]
                    && (b - a).perp_dot(vertex - a) <= 0.0
                {
                    hull.pop();
                }
                hull.push(vertex);
            }
            hull.pop();
        }
    }

    fn merge_side(&mut self) {
        self.merged.clear();
        let mut rest = &self.side[..];
        for &vertex in &self.sorted {
            let before = rest.iter().take_while(|&&other| precedes(other, vertex)).count();
            self.merged.extend_from_slice(&rest[..before]);
            self.merged.push(vertex);
            rest = &rest[before..];
        }
        self.merged.extend_from_slice(rest);
        std::mem::swap(&mut self.sorted, &mut self.merged);
    }
}

/// The part of a convex ring where the linear function `height` is not negative
/// (Sutherland and Hodgman 1974, Commun. ACM 17:32).
pub fn clip<V>(ring: &[V], height: impl Fn(V) -> f64) -> Vec<V>
where
    V: Copy + Add<Output = V> + Sub<Output = V> + Mul<f64, Output = V>,
{
    let mut kept = Vec::with_capacity(ring.len() + 1);
    for (a, b) in edges(ring) {
        let from = height(a);
        let to = height(b);
        if from >= 0.0 {
            kept.push(a);
        }
        if (from < 0.0 && to > 0.0) || (from > 0.0 && to < 0.0) {
            kept.push(a + (b - a) * (from / (from - to)));
        }
    }
    kept
}

/// Returns the distance from a counter-clockwise ring, which is 0 inside it.
pub fn distance(ring: &[Point], point: Point) -> f64 {
    if signed_area(ring) > 0.0 && edges(ring).all(|(a, b)| (b - a).perp_dot(point - a) >= 0.0) {
        return 0.0;
    }
    edges(ring).map(|(a, b)| distance_to_segment(a, b, point)).fold(f64::INFINITY, f64::min)
}

pub fn distance_to_segment(from: Point, to: Point, point: Point) -> f64 {
    let along = (point - from).dot(to - from) / from.distance_squared(to);
    point.distance(from.lerp(to, along.clamp(0.0, 1.0)))
}
