//! A grid of equal rectangles, numbered by rows from the north-west as a raster's are.

use super::{Bounds, Point};
use geo::{Polygon, Rect};

/// An edge within this share of a cell of a line of the grid lies on it.
const ROUNDING: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pixels {
    pub north_west: Point,
    /// These are a cell's width and height, which are both positive.
    pub step: Point,
    pub columns: usize,
    pub rows: usize,
}

impl Pixels {
    /// Returns the least grid that covers the bounds with cells of this size, on lines that pass through `anchor`.
    pub fn covering(bounds: Bounds, anchor: Point, step: Point) -> Self {
        let first = ((bounds.min - anchor) / step + ROUNDING).floor();
        let last = ((bounds.max - anchor) / step - ROUNDING).ceil().max(first + 1.0);
        let north_west = anchor + Point::new(first.x, last.y) * step;
        Self { north_west, step, columns: (last.x - first.x) as usize, rows: (last.y - first.y) as usize }
    }

    pub fn count(&self) -> usize {
        self.columns.saturating_mul(self.rows)
    }

    pub fn size(&self) -> Point {
        Point::new(self.columns as f64, self.rows as f64)
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of([self.north_west, self.place(self.size())])
    }

    /// Returns the columns to the east and the rows to the south of the corner, with their fractions.
    pub fn position(&self, place: Point) -> Point {
        (place - self.north_west) / self.step * Point::new(1.0, -1.0)
    }

    pub fn place(&self, position: Point) -> Point {
        self.north_west + position * self.step * Point::new(1.0, -1.0)
    }

    /// Returns the position of a cell's north-western corner.
    pub fn corner(&self, cell: usize) -> Point {
        Point::new((cell % self.columns) as f64, (cell / self.columns) as f64)
    }

    pub fn centre(&self, cell: usize) -> Point {
        self.place(self.corner(cell) + 0.5)
    }

    /// The grid's own edges belong to it.
    #[inline]
    pub fn cell_at(&self, place: Point) -> Option<usize> {
        let position = self.position(place);
        let is_inside = position.min_element() >= -ROUNDING && (position - self.size()).max_element() <= ROUNDING;
        is_inside.then(|| {
            (position.y as usize).min(self.rows - 1) * self.columns + (position.x as usize).min(self.columns - 1)
        })
    }

    /// Returns the cell that lies so many columns and rows away.
    pub fn beside(&self, cell: usize, [east, south]: [isize; 2]) -> Option<usize> {
        let column = (cell % self.columns).checked_add_signed(east).filter(|&column| column < self.columns)?;
        let row = (cell / self.columns).checked_add_signed(south).filter(|&row| row < self.rows)?;
        Some(row * self.columns + column)
    }

    pub fn outline(&self, cell: usize) -> Polygon {
        let corner = self.corner(cell);
        let [first, last] = [corner, corner + 1.0].map(|position| self.place(position).to_array());
        Rect::new(first, last).to_polygon()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cover_keeps_to_its_anchor_and_takes_no_cell_for_rounding() {
        let bounds = Bounds { min: Point::new(0.35, 0.1 + 0.2), max: Point::new(0.7, 0.5) };
        let grid = Pixels::covering(bounds, Point::ZERO, Point::splat(0.1));
        assert_eq!((grid.columns, grid.rows), (4, 2));
        let cells = [Point::new(0.31, 0.49), bounds.max, bounds.min, Point::ONE].map(|place| grid.cell_at(place));
        assert_eq!(cells, [Some(0), Some(3), Some(4), None]);
        assert_eq!([grid.beside(3, [1, 0]), grid.beside(3, [-1, 1])], [None, Some(6)]);
    }
}
