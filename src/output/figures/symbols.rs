//! Symbols that tell groups of samples apart, by their colours and their shapes.

use super::colour::Colour;
use super::svg::{INK, Svg};
use crate::geometry::{Point, directions};

/// These stay distinct under colour blindness (Okabe and Ito 2008, Color Universal Design).
const COLOURS: [u32; 8] = [0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7, 0x56b4e9, 0xd55e00, 0xf0e442, 0x000000];
/// When the colours are used up, the next shape begins. These are their numbers of corners.
const SHAPES: [u32; 5] = [16, 3, 4, 5, 6];
/// Further groups have the same symbols again.
pub const DISTINCT_SYMBOLS: usize = COLOURS.len() * SHAPES.len();

#[derive(Clone, Copy)]
pub struct Symbol {
    corners: u32,
    fill: Colour,
}

impl Symbol {
    /// `group` counts from 0.
    pub fn of_group(group: usize) -> Self {
        Self {
            corners: SHAPES[group / COLOURS.len() % SHAPES.len()],
            fill: Colour::hex(COLOURS[group % COLOURS.len()]),
        }
    }

    pub fn round(fill: Colour) -> Self {
        Self { corners: SHAPES[0], fill }
    }

    pub fn draw(self, svg: &mut Svg, middle: Point) {
        let Self { corners, fill } = self;
        // Shapes with fewer corners need a larger radius for the same area.
        let radius = 3.4 + 6.0 / f64::from(corners);
        let outline: Vec<Point> = directions(corners).map(|towards| middle - radius * towards.perp()).collect();
        svg.polygon(&outline, &format!(r#"fill="{fill}" fill-opacity="0.8" stroke="{INK}" stroke-width="0.5""#));
    }
}
