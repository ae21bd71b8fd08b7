//! Makes the corners of neighbouring cells agree exactly.

use super::{Bounds, Point, point};
use crate::statistics::extremes;
use foldhash::HashMap;
use geo::{Area, Coord, CoordsIter, MultiPolygon};

/// How far apart two corners of these cells may be and still be meant as one.
pub fn tolerance(cells: &[MultiPolygon]) -> f64 {
    let rounding = Bounds::of(cells.iter().flat_map(CoordsIter::coords_iter).map(point)).rounding();
    (1e-7 * extremes(cells.iter().map(|cell| cell.unsigned_area().sqrt())).0).max(32.0 * rounding)
}

/// Moves each point onto the first one seen within the tolerance. Unlike rounding to a lattice,
/// this never parts two close points and leaves lone ones where they are.
pub struct Snapper {
    tolerance: f64,
    seen: HashMap<(i64, i64), Vec<Coord>>,
}

impl Snapper {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance: tolerance.max(f64::MIN_POSITIVE), seen: HashMap::default() }
    }

    pub fn snap(&mut self, coord: Coord) -> Coord {
        let at = point(coord);
        let bucket = |p: Point| (p / (64.0 * self.tolerance)).round().as_i64vec2();
        let (low, high, own) = (bucket(at - self.tolerance), bucket(at + self.tolerance), bucket(at));
        let near = (low.x..=high.x)
            .flat_map(|x| (low.y..=high.y).map(move |y| (x, y)))
            .filter_map(|key| self.seen.get(&key))
            .flatten()
            .find(|&&other| point(other).abs_diff_eq(at, self.tolerance));
        near.copied().unwrap_or_else(|| {
            self.seen.entry((own.x, own.y)).or_default().push(coord);
            coord
        })
    }
}
