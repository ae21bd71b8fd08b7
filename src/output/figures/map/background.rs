//! A raster beneath a map, in greys or as shaded relief.

use super::legend::Legend;
use super::view::View;
use crate::data::layers::Frame;
use crate::data::layers::raster::Raster;
use crate::geometry::Point;
use crate::maths::statistics::sorted;
use crate::output::figures::colour::Colour;
use crate::output::figures::scheme::Spread;
use crate::output::figures::svg::Svg;
use crate::output::report::numbers::estimate;
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::job::Job;
use base64::prelude::{BASE64_STANDARD, Engine};
use glam::DVec3;

/// The picture has at most this many dots to a pixel of the map, and to a pixel of the raster.
const DOTS_PER_PIXEL_OF_MAP: f64 = 1.5;
const DOTS_PER_PIXEL_OF_RASTER: f64 = 2.0;
/// A dot is held as a number, a slope and a grey, and then in the picture and its copies.
const BYTES_PER_DOT: f64 = 64.0;
/// These are the greys of the lowest and the highest values. A darker one would hide the cells' colours.
const LIGHTEST: f64 = 250.0;
const DARKEST: f64 = 90.0;
/// Relief is exaggerated until a tenth of the ground is steeper than this, so that any unit of height serves.
const STEEP: f64 = 0.6;
/// The light comes from the north-west, and from 45 degrees above the horizon.
const TOWARDS_LIGHT: DVec3 = DVec3::new(-0.5, -0.5, std::f64::consts::FRAC_1_SQRT_2);

pub struct Background {
    name: String,
    png: String,
    /// These are the values of the lightest and the darkest grey. Relief has none.
    ends: Option<[f64; 2]>,
}

impl Background {
    /// `frame` is the one that the raster was read for.
    pub fn new(job: &Job, name: &str, raster: &Raster, frame: &Frame, view: &View, is_relief: bool) -> Result<Self> {
        let finest = (raster.pixel_size() * frame.scale()).min_element() * view.scale / DOTS_PER_PIXEL_OF_RASTER;
        let size = (view.size() / finest.max(DOTS_PER_PIXEL_OF_MAP.recip())).ceil().max(Point::splat(2.0));
        let (columns, rows) = (size.x as usize, size.y as usize);
        job.claim(BYTES_PER_DOT * (columns * rows) as f64, "the background")?;
        let mut values = Vec::with_capacity(columns * rows);
        for row in 0..rows {
            job.check()?;
            let place = |column: usize| view.place_at((Point::new(column as f64, row as f64) + 0.5) / size);
            let value = |place: Point| match is_relief {
                true => raster.smooth_value_at(frame.unwrapped(place)),
                false => raster.value_at(frame.unwrapped(place)),
            };
            values.extend((0..columns).map(|column| place(column).map_or(f64::NAN, value)));
        }
        if values.iter().all(|value| value.is_nan()) {
            let message = format!("the background {} has no data on the map", excerpt(name));
            return Kind::BadArgument.fail(message, "Check that it shows beside the samples in a GIS.");
        }

        let (darkness, ends) = if is_relief {
            (shadows(&values, columns), None)
        } else {
            let Spread { low, high, .. } = Spread::of(job, values.clone(), None)?;
            let range = (high - low).max(f64::MIN_POSITIVE);
            (values.iter().map(|value| (value - low) / range).collect(), Some([low, high]))
        };
        Ok(Self { name: excerpt(name), png: BASE64_STANDARD.encode(as_png(&darkness, columns)), ends })
    }

    pub(super) fn draw(&self, view: &View, svg: &mut Svg) {
        let (Point { x, y }, Point { x: width, y: height }) = (view.corner, view.size());
        svg.raw(format!(
            "<image id=\"background\" x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" \
             preserveAspectRatio=\"none\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             xlink:href=\"data:image/png;base64,{}\"/>",
            self.png
        ));
    }

    pub(super) fn explain(&self, legend: &mut Legend) {
        let fill =
            |darkness: f64| format!(r##"fill="{}" stroke="#999" stroke-width="0.5""##, Colour([grey(darkness); 3]));
        match self.ends {
            Some([low, high]) => {
                legend.swatch(&format!("{} {}", self.name, estimate(high)), &fill(1.0));
                legend.swatch(&format!("{} {}", self.name, estimate(low)), &fill(0.0));
            }
            None => legend.swatch(&format!("relief of {}", self.name), &fill(0.5)),
        }
    }
}

fn grey(darkness: f64) -> u8 {
    (LIGHTEST + darkness.clamp(0.0, 1.0) * (DARKEST - LIGHTEST)) as u8
}

/// Returns how dark each dot is, from 0 where it faces the light to 1 where it gets none.
fn shadows(heights: &[f64], columns: usize) -> Vec<f64> {
    let rise = |dot: usize, before: Option<usize>, after: Option<usize>| {
        let known = |other: Option<usize>| heights.get(other?).copied().filter(|height| !height.is_nan());
        let [before, after] = [before, after].map(known);
        let steps = f64::from(before.is_some()) + f64::from(after.is_some());
        (after.unwrap_or(heights[dot]) - before.unwrap_or(heights[dot])) / steps.max(1.0)
    };
    let slope = |dot: usize| {
        let column = dot % columns;
        let eastwards = rise(dot, (column > 0).then(|| dot - 1), (column + 1 < columns).then_some(dot + 1));
        let southwards = rise(dot, dot.checked_sub(columns), Some(dot + columns));
        if heights[dot].is_nan() { Point::NAN } else { Point::new(eastwards, southwards) }
    };
    let slopes: Vec<Point> = (0..heights.len()).map(slope).collect();
    let steepness = sorted(slopes.iter().map(|slope| slope.length()).filter(|&steepness| steepness > 0.0));
    let exaggeration = steepness.get(steepness.len() * 9 / 10).map_or(1.0, |steep| STEEP / steep);
    slopes.iter().map(|slope| 1.0 - (*slope * -exaggeration).extend(1.0).normalize().dot(TOWARDS_LIGHT)).collect()
}

/// A dot without a value is transparent.
fn as_png(darkness: &[f64], columns: usize) -> Vec<u8> {
    let dot = |&darkness: &f64| if darkness.is_nan() { [u8::MAX, 0] } else { [grey(darkness), u8::MAX] };
    let dots: Vec<u8> = darkness.iter().flat_map(dot).collect();
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, columns as u32, (darkness.len() / columns) as u32);
    encoder.set_color(png::ColorType::GrayscaleAlpha);
    encoder.write_header().and_then(|mut writer| writer.write_image_data(&dots)).expect("writing to memory succeeds");
    file
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hill_is_lit_from_the_north_west_whatever_the_unit_of_its_height() {
        let shaded =
            |unit: f64| shadows(&[0.0, 1.0, 0.0, 1.0, 2.0, 1.0, 0.0, 1.0, f64::NAN].map(|height| height * unit), 3);
        let darkness = shaded(1.0);
        assert!(darkness[1] < darkness[4] && darkness[4] < darkness[7] && darkness[3] < darkness[5]);
        assert!(darkness[8].is_nan() && (shaded(1000.0)[7] - darkness[7]).abs() < 1e-12);
    }
}
