//! Merges the polygons of one colour into a few outlines, which keeps large maps light and seamless.

use crate::geometry::{Point, convex, edges};
use foldhash::HashMap;
use std::fmt::Write;

/// Paths are in whole numbers of this fraction of a pixel.
pub const STEPS_PER_PIXEL: f64 = 10.0;

type Corner = (i32, i32);

/// Directed edges; the two sides of a shared edge cancel.
#[derive(Default)]
pub struct Outlines {
    edges: HashMap<(Corner, Corner), u32>,
}

impl Outlines {
    pub fn add_ring(&mut self, pixels: &[Point], is_hole: bool) {
        let reverse = (convex::signed_area(pixels) < 0.0) != is_hole;
        // The odd offset keeps a lattice's corners off the boundaries of rounding.
        let corner = |at: Point| (at * STEPS_PER_PIXEL + 0.4871).floor().as_ivec2().into();
        for (a, b) in edges(pixels).map(|(a, b)| if reverse { (corner(b), corner(a)) } else { (corner(a), corner(b)) })
        {
            match self.edges.get_mut(&(b, a)) {
                Some(count @ 1..) => *count -= 1,
                _ if a == b => {}
                _ => *self.edges.entry((a, b)).or_default() += 1,
            }
        }
    }

    /// The `d` of a path, empty if there is nothing to draw.
    pub fn path(self) -> String {
        let mut edges: Vec<(Corner, Corner)> =
            self.edges.into_iter().flat_map(|(edge, count)| std::iter::repeat_n(edge, count as usize)).collect();
        edges.sort_unstable();
        let mut used = vec![false; edges.len()];
        // At the first edge that leaves a corner: how many of those are used. They are taken in order.
        let mut taken = vec![0; edges.len()];
        let mut take_from = |corner: Corner| {
            let first = edges.partition_point(|edge| edge.0 < corner);
            let next = first + *taken.get(first)?;
            edges.get(next).filter(|edge| edge.0 == corner)?;
            taken[first] += 1;
            Some(next)
        };
        let mut path = String::new();
        for first in 0..edges.len() {
            if used[first] {
                continue;
            }
            let _ = write!(path, "M{} {}l", edges[first].0.0, edges[first].0.1);
            let mut next = take_from(edges[first].0);
            while let Some(edge) = next {
                let (from, to) = edges[edge];
                used[edge] = true;
                for step in [i64::from(to.0) - i64::from(from.0), i64::from(to.1) - i64::from(from.1)] {
                    let _ = write!(path, "{}{step}", if step < 0 || path.ends_with('l') { "" } else { " " });
                }
                next = take_from(to);
            }
            path.push('z');
        }
        path
    }
}
