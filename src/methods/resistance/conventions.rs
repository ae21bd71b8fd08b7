//! How the conductances of two cells make that of the link between them.

use crate::geometry::Space;
use crate::geometry::pixels::Pixels;
use crate::runtime::error::{Result, choose};
use std::f64::consts::SQRT_2;

/// These are the columns to the east and the rows to the south of a cell's neighbours. The first four share a side.
pub const DIRECTIONS: [[isize; 2]; 8] = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1], [-1, 1], [1, -1]];
/// These directions meet each link from one of its ends. The one after each is its opposite.
pub const FORWARD: [usize; 4] = [0, 2, 4, 6];
/// At a pole a cell has no width, which would make its links infinite.
const LEAST_COSINE: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conventions {
    /// A link has the mean resistance of its cells, so one line of cells can close the way. Cells have their true shape.
    Ground,
    /// It has their mean conductance, and a diagonal that over the root of 2. Cells count as squares.
    Circuitscape,
    /// It has the sum of their conductances, and so has a diagonal.
    Radish,
}

impl Conventions {
    pub fn parse(name: &str) -> Result<Self> {
        choose(
            "conventions",
            name,
            &[("ground", Self::Ground), ("circuitscape", Self::Circuitscape), ("radish", Self::Radish)],
        )
    }

    /// Returns the conductance of the links from a row in each direction, where all cells conduct 1.
    pub fn factors(self, grid: &Pixels, space: Space, row: usize, has_diagonals: bool) -> [f64; 8] {
        DIRECTIONS.map(|[east, south]| {
            let is_diagonal = east != 0 && south != 0;
            match self {
                _ if is_diagonal && !has_diagonals => 0.0,
                Self::Radish => 2.0,
                Self::Circuitscape if is_diagonal => SQRT_2.recip(),
                Self::Circuitscape => 1.0,
                Self::Ground => {
                    let rows_down = row as f64 + 0.5 + south as f64 / 2.0;
                    let latitude = grid.north_west.y - rows_down * grid.step.y;
                    let shrinking =
                        if space == Space::Sphere { latitude.to_radians().cos().max(LEAST_COSINE) } else { 1.0 };
                    let width = grid.step.x * shrinking / grid.step.y;
                    // The diagonals carry part of the flow along each axis, and the sides carry the rest. That makes
                    // rectangles conduct alike in all directions, and gives squares Circuitscape's weights.
                    let diagonal = if has_diagonals { width.min(width.recip()) / SQRT_2 } else { 0.0 };
                    let sheet = if has_diagonals { 1.0 + SQRT_2 } else { 1.0 };
                    match (east, south) {
                        (_, 0) => sheet / width - 2.0 * diagonal,
                        (0, _) => sheet * width - 2.0 * diagonal,
                        _ => diagonal,
                    }
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Point;

    #[test]
    fn squares_have_circuitscapes_factors_and_a_degree_at_sixty_is_half_as_wide() {
        let grid = Pixels { north_west: Point::new(0.0, 60.0005), step: Point::splat(0.001), columns: 3, rows: 3 };
        let factors = |conventions: Conventions, space| conventions.factors(&grid, space, 0, true);
        let peer = factors(Conventions::Circuitscape, Space::Sphere);
        assert!(
            factors(Conventions::Ground, Space::Plane).iter().zip(peer).all(|(own, peer)| (own - peer).abs() < 1e-12)
        );
        let [east, _, south, _, diagonal, ..] = factors(Conventions::Ground, Space::Sphere);
        assert!(((east + 2.0 * diagonal) / (south + 2.0 * diagonal) - 4.0).abs() < 1e-3);
    }
}
