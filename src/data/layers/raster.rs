//! The part of a raster that an analysis needs, put together from its tiles.

use super::tile::Tile;
use super::warp::Warp;
use super::{Frame, overlap};
use crate::geometry::pixels::Pixels;
use crate::geometry::{Bounds, Point, Space};
use crate::maths::statistics::minimum;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use std::collections::BTreeMap;

/// Of more pixels, only every so many is taken. That leaves hundreds for each cell of a usual grid.
const MOST_PIXELS: f64 = 16e6;
/// Files often have one of these for no data without saying so.
pub const USUAL_CODES: [f64; 3] = [-9999.0, -32768.0, -99999.0];
/// The largest and smallest numbers of single precision are such codes too.
const LARGEST_VALUE: f64 = 1e30;

pub struct Raster {
    /// They lie in the raster's own system.
    pub pixels: Pixels,
    /// NaN is no data.
    pub values: Vec<f64>,
    /// It leads from the samples' system to the raster's, if those differ.
    pub warp: Option<Warp>,
    /// These are the names of the classes, by their values, if the file has any.
    pub class_names: BTreeMap<i64, String>,
    space: Space,
}

/// Where a raster's tiles lie, and how fine the finest is.
#[derive(Clone, Copy)]
pub struct Extent {
    pub bounds: Bounds,
    pub pixel_size: Point,
}

impl Extent {
    pub fn with(earlier: Option<Self>, tile: &Tile) -> Self {
        let own = Self { bounds: tile.bounds(), pixel_size: tile.pixel_size() };
        earlier.map_or(own, |earlier| Self {
            bounds: Bounds::of([earlier.bounds.corners(), own.bounds.corners()].concat()),
            pixel_size: earlier.pixel_size.min(own.pixel_size),
        })
    }
}

impl Raster {
    /// It has no data until the tiles are pasted. There is none if they miss the frame. `space` is the raster's own.
    pub fn empty(job: &Job, extent: Extent, frame: &Frame, warp: Option<Warp>, space: Space) -> Result<Option<Self>> {
        let window = warp.as_ref().map_or(frame.bounds, Warp::image);
        let turned =
            |turn: f64| Bounds { min: extent.bounds.min + Point::X * turn, max: extent.bounds.max + Point::X * turn };
        let met: Vec<(Bounds, Bounds)> =
            space.turns().iter().filter_map(|&turn| Some((turned(turn), overlap(turned(turn), window)?))).collect();
        let Some(&(whole, _)) = met.first() else { return Ok(None) };
        let takes_whole = frame.takes_whole_rasters && warp.is_none();
        let wanted = if takes_whole { whole } else { Bounds::of(met.iter().flat_map(|(_, common)| common.corners())) };
        let count = wanted.size() / extent.pixel_size;
        let stride =
            (count.element_product() / MOST_PIXELS).sqrt().max(count.max_element() / MOST_PIXELS).ceil().max(1.0);
        let pixels = Pixels::covering(wanted, Point::new(whole.min.x, whole.max.y), extent.pixel_size * stride);
        let values = job.filled(f64::NAN, pixels.count(), "the pixels of a raster")?;
        Ok(Some(Self { pixels, values, warp, class_names: BTreeMap::new(), space }))
    }

    pub fn paste(&mut self, job: &Job, tile: &Tile) -> Result<()> {
        for turn in self.space.turns().iter().map(|&turn| Point::X * turn) {
            let covered = Bounds::of(tile.bounds().corners().map(|corner| self.pixels.position(corner + turn)));
            let [first, last] =
                [covered.min.floor(), covered.max.ceil()].map(|end| end.clamp(Point::ZERO, self.pixels.size()));
            // The middle of a coarsened pixel may lie on a line between the tile's, where rounding would choose.
            let middle = 0.5 - 1e-3;
            for row in first.y as usize..last.y as usize {
                job.check()?;
                for column in first.x as usize..last.x as usize {
                    let value = tile.value_at(self.pixels.place(Point::new(column as f64, row as f64) + middle) - turn);
                    if value.abs() < LARGEST_VALUE {
                        self.values[row * self.pixels.columns + column] = value;
                    }
                }
            }
        }
        Ok(())
    }

    /// Returns the code for no data that it has taken out, if the lowest value is a usual one.
    pub fn drop_undeclared_code(&mut self) -> Option<f64> {
        let lowest = Some(minimum(self.values.iter().copied())).filter(|lowest| USUAL_CODES.contains(lowest))?;
        self.values.iter_mut().filter(|value| **value == lowest).for_each(|value| *value = f64::NAN);
        Some(lowest)
    }

    /// Returns the size of a pixel in the samples' coordinates.
    pub fn pixel_size(&self) -> Point {
        self.warp.as_ref().map_or(self.pixels.step, |warp| self.pixels.step / warp.stretch())
    }

    /// `place` is in the samples' coordinates.
    #[inline]
    pub fn value_at(&self, place: Point) -> f64 {
        let own = self.warp.as_ref().map_or(place, |warp| warp.apply(place));
        self.pixels.cell_at(own).map_or(f64::NAN, |pixel| self.values[pixel])
    }

    /// This is the bilinear mean of those of the four nearest pixels that have data, wherever `value_at` has a value.
    pub fn smooth_value_at(&self, place: Point) -> f64 {
        let own = self.warp.as_ref().map_or(place, |warp| warp.apply(place));
        let Some(pixel) = self.pixels.cell_at(own).filter(|&pixel| !self.values[pixel].is_nan()) else {
            return f64::NAN;
        };
        let offset = self.pixels.position(own) - self.pixels.corner(pixel) - 0.5;
        let [east, south] = offset.signum().to_array().map(|sign| sign as isize);
        let (mut sum, mut weights) = (0.0, 0.0);
        for step in [[0, 0], [east, 0], [0, south], [east, south]] {
            let weight = (1.0 - (offset - Point::new(step[0] as f64, step[1] as f64)).abs()).element_product();
            let value = self.pixels.beside(pixel, step).map_or(f64::NAN, |other| self.values[other]);
            if !value.is_nan() {
                sum += weight * value;
                weights += weight;
            }
        }
        sum / weights
    }
}
