//! Makes the corners of neighbouring cells agree exactly.

use super::{Point, point};
use foldhash::HashMap;
use geo::Coord;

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
