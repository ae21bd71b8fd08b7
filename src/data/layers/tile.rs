//! One tile of a raster, in the well-known binary form that PostGIS writes.

use crate::geometry::{Bounds, Point};
use crate::runtime::error::{Kind, Result};

const HEADER: usize = 61;
const IS_OUTSIDE_DATABASE: u8 = 0x80;
const HAS_NO_DATA_VALUE: u8 = 0x40;
const TYPE: u8 = 0x0f;

pub struct Tile<'a> {
    pub srid: i32,
    origin: Point,
    /// Its y is negative where the first row is the northernmost.
    step: Point,
    columns: usize,
    rows: usize,
    numbers: Numbers<'a>,
    no_data: Option<f64>,
}

/// The first is the value for no data, and the pixels follow by rows.
struct Numbers<'a> {
    bytes: &'a [u8],
    kind: u8,
    is_little_endian: bool,
}

impl Numbers<'_> {
    fn width(kind: u8) -> Option<usize> {
        [Some(1), Some(1), Some(1), Some(1), Some(1), Some(2), Some(2), Some(4), Some(4), None, Some(4), Some(8)]
            .get(kind as usize)
            .copied()?
    }

    #[inline]
    fn little_endian<const WIDTH: usize>(&self, at: usize) -> [u8; WIDTH] {
        let mut bytes = self.bytes.as_chunks::<WIDTH>().0[at];
        if !self.is_little_endian {
            bytes.reverse();
        }
        bytes
    }

    #[inline]
    fn get(&self, at: usize) -> f64 {
        match self.kind {
            3 => i8::from_le_bytes(self.little_endian(at)).into(),
            5 => i16::from_le_bytes(self.little_endian(at)).into(),
            6 => u16::from_le_bytes(self.little_endian(at)).into(),
            7 => i32::from_le_bytes(self.little_endian(at)).into(),
            8 => u32::from_le_bytes(self.little_endian(at)).into(),
            10 => f32::from_le_bytes(self.little_endian(at)).into(),
            11 => f64::from_le_bytes(self.little_endian(at)),
            _ => self.bytes[at].into(),
        }
    }
}

impl<'a> Tile<'a> {
    /// An empty raster is none.
    pub fn parse(bytes: &'a [u8]) -> Result<Option<Self>> {
        let damaged = || {
            Kind::BadFile.error(
                "a tile is no raster in well-known binary",
                "Pass a column of the type raster, or ST_AsBinary of one.",
            )
        };
        let header =
            bytes.get(..HEADER).filter(|header| header[0] <= 1 && header[1..3] == [0, 0]).ok_or_else(damaged)?;
        let is_little_endian = header[0] == 1;
        let field = |start: usize, kind: u8| Numbers { bytes: &header[start..], kind, is_little_endian }.get(0);
        let [step_x, step_y, x, y, skew_x, skew_y] = [5, 13, 21, 29, 37, 45].map(|start| field(start, 11));
        let [bands, columns, rows] = [3, 57, 59].map(|start| field(start, 6) as usize);
        if bands * columns * rows == 0 {
            return Ok(None);
        }
        if bands > 1 {
            return Kind::BadArgument
                .fail(format!("it has {bands} bands"), "Pass a view of the one that is meant, by ST_Band.");
        }
        if skew_x != 0.0 || skew_y != 0.0 {
            return Kind::BadArgument
                .fail("its grid is rotated", "Turn it to the north with <sql>ST_Resample<else>gdalwarp</sql>.");
        }
        let flags = *bytes.get(HEADER).ok_or_else(damaged)?;
        if flags & IS_OUTSIDE_DATABASE != 0 {
            return Kind::BadArgument
                .fail("its pixels lie outside the database", "Pass a view of ST_AsBinary(rast, true) AS rast.");
        }
        let numbers = Numbers { bytes: &bytes[HEADER + 1..], kind: flags & TYPE, is_little_endian };
        let (origin, step) = (Point::new(x, y), Point::new(step_x, step_y));
        let is_whole =
            Numbers::width(numbers.kind).is_some_and(|width| numbers.bytes.len() == width * (1 + columns * rows));
        let far_corner = origin + step * Point::new(columns as f64, rows as f64);
        if !is_whole || !far_corner.is_finite() || far_corner.cmpeq(origin).any() {
            return Err(damaged());
        }
        let no_data = (flags & HAS_NO_DATA_VALUE != 0).then(|| numbers.get(0));
        Ok(Some(Self { srid: (field(53, 7) as i32).max(0), origin, step, columns, rows, numbers, no_data }))
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of([self.origin, self.origin + self.step * Point::new(self.columns as f64, self.rows as f64)])
    }

    pub fn pixel_size(&self) -> Point {
        self.step.abs()
    }

    /// It is NaN where the tile has no data, and beyond it.
    #[inline]
    pub fn value_at(&self, place: Point) -> f64 {
        let position = (place - self.origin) / self.step;
        let (column, row) = (position.x as usize, position.y as usize);
        if position.min_element() < 0.0 || column >= self.columns || row >= self.rows {
            return f64::NAN;
        }
        let value = self.numbers.get(1 + row * self.columns + column);
        if Some(value) == self.no_data { f64::NAN } else { value }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    /// It is big-endian, with two by two pixels of 16 bits, and -1 for no data.
    fn example() -> Vec<u8> {
        let placing = [10.0_f64, -10.0, 100.0, 500.0, 0.0, 0.0].map(f64::to_be_bytes).concat();
        let pixels = [-1_i16, 7, -1, -300, 9].map(i16::to_be_bytes).concat();
        [&[0, 0, 0, 0, 1][..], &placing, &4326_i32.to_be_bytes(), &[0, 2, 0, 2, 0x45], &pixels].concat()
    }

    #[test]
    fn pixels_are_found_by_their_places() {
        let bytes = example();
        let tile = Tile::parse(&bytes).unwrap().unwrap();
        let values =
            [[105.0, 495.0], [115.0, 495.0], [105.0, 485.0], [99.0, 485.0]].map(|place| tile.value_at(place.into()));
        assert!(
            values[0] == 7.0 && values[1].is_nan() && values[2] == -300.0 && values[3].is_nan() && tile.srid == 4326
        );
    }

    proptest! {
        #[test]
        fn a_damaged_tile_is_refused_or_read_within_its_bytes(at in 0..72_usize, byte: u8, cut in 0..3_usize) {
            let mut bytes = example();
            bytes[at] = byte;
            bytes.truncate(72 - cut);
            if let Ok(Some(tile)) = Tile::parse(&bytes) {
                prop_assert!(cut == 0 && tile.bounds().size().min_element() > 0.0);
                tile.value_at(tile.bounds().centre());
            }
        }
    }
}
