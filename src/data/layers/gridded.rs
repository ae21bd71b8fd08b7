//! A layer on the common grid. A cell gets the mean of a continuous layer, and its share of each class, so a river that is
//! thinner than a cell still counts. A line or a point claims all of each cell that it touches.

use super::cover::{Areas, touch};
use super::raster::Raster;
use super::shapes::{Feature, Field, Shapes};
use super::{Content, Layer};
use crate::geometry::Point;
use crate::geometry::pixels::Pixels;
use crate::maths::statistics::sorted;
use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;
use rayon::prelude::*;

/// Whole numbers with at most this many values are taken for classes.
const MOST_CLASSES_GUESSED: usize = 20;
const MOST_CLASSES: usize = 50;
/// Where a raster's pixels do not tile a cell, it is probed this many times as finely, so that no pixel is missed.
const OVERSAMPLING: f64 = 1.5;
/// This many take about a second. Only a raster that covers a small part of the grid would need more.
const MOST_PROBES: f64 = 1e8;
/// A share of a cell below this is rounding.
const ROUNDING: f64 = 1e-9;
/// The land that no feature of a layer of classes covers is a class of this name.
const UNCOVERED: &str = "none";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Guessed,
    Classes,
    Continuous,
}

pub enum Values {
    Numbers(Vec<f64>),
    /// It has each cell's share of what is present, as of a raster of 0 and 1, or of features without a field.
    Presence(Vec<f64>),
    /// Each class has its name and each cell's share of it.
    Classes(Vec<(String, Vec<f64>)>),
}

impl Values {
    /// Classes of one name are one class, as where an attribute table calls several codes forest.
    fn of_classes(classes: impl IntoIterator<Item = (String, Vec<f64>)>) -> Self {
        let mut joined: Vec<(String, Vec<f64>)> = Vec::new();
        for (name, shares) in classes {
            match joined.iter_mut().find(|(known, _)| *known == name) {
                Some((_, sums)) => sums.iter_mut().zip(shares).for_each(|(sum, share)| *sum += share),
                None => joined.push((name, shares)),
            }
        }
        Self::Classes(joined)
    }
}

pub struct Gridded {
    pub name: String,
    pub values: Values,
    /// This is the share of each cell that has data. The values are of that part.
    pub known: Vec<f64>,
}

/// Returns the classes' values in ascending order, unless the layer is continuous.
fn classes_among(values: impl Iterator<Item = f64>, reading: Reading) -> Result<Option<Vec<f64>>> {
    let mut found: Vec<f64> = Vec::new();
    let mut last = f64::NAN;
    for value in values.filter(|value| !value.is_nan()).take_while(|_| reading != Reading::Continuous) {
        if value != std::mem::replace(&mut last, value) && !found.contains(&value) {
            found.push(value);
            if reading == Reading::Guessed && (value.fract() != 0.0 || found.len() > MOST_CLASSES_GUESSED) {
                return Ok(None);
            }
            if found.len() > MOST_CLASSES {
                return Kind::Limit.fail(
                    format!("it has more than {MOST_CLASSES} classes"),
                    "Join them into a few, which is all that genes can tell apart.",
                );
            }
        }
    }
    Ok((reading != Reading::Continuous).then(|| sorted(found)))
}

fn claim(job: &Job, grid: &Pixels, maps: usize) -> Result<()> {
    job.claim(((maps + 2) * grid.count() * size_of::<f64>()) as f64, "the layers on their grid")
}

impl Gridded {
    pub fn new(job: &Job, layer: &Layer, grid: &Pixels, reading: Reading) -> Result<Self> {
        let (values, known) = match &layer.content {
            Content::Raster(raster) => of_raster(job, raster, grid, reading)?,
            Content::Shapes(shapes) => of_shapes(job, shapes, grid, reading)?,
        };
        Ok(Self { name: layer.name.clone(), values, known })
    }
}

fn of_raster(job: &Job, raster: &Raster, grid: &Pixels, reading: Reading) -> Result<(Values, Vec<f64>)> {
    let reading =
        if reading == Reading::Guessed && !raster.class_names.is_empty() { Reading::Classes } else { reading };
    let codes = classes_among(raster.values.iter().copied(), reading)?;
    let ratio = grid.step / raster.pixel_size();
    let offset = raster.pixels.position(grid.north_west);
    let is_whole = |point: Point| (point - point.round()).abs().max_element() < 1e-3;
    let tiles_cells = raster.warp.is_none() && is_whole(ratio) && is_whole(offset);
    let probes = if tiles_cells { ratio.round() } else { (ratio * OVERSAMPLING).ceil() };
    let probes = probes.min(Point::splat((MOST_PROBES / grid.count() as f64).sqrt().ceil())).max(Point::ONE);
    // Each cell has the count of its probes with data, and then their sum or the count of each class.
    let width = 1 + codes.as_ref().map_or(1, Vec::len);
    claim(job, grid, width)?;
    job.afford((width * grid.count() * size_of::<f64>()) as f64, "the layers on their grid")?;
    let mut sums = vec![0.0; width * grid.count()];
    sums.par_chunks_mut(width).enumerate().try_for_each(|(cell, sums)| {
        let corner = grid.corner(cell);
        for row in 0..probes.y as usize {
            job.check()?;
            let values = (0..probes.x as usize).map(|column| {
                raster.value_at(grid.place(corner + (Point::new(column as f64, row as f64) + 0.5) / probes))
            });
            for value in values.filter(|value| !value.is_nan()) {
                sums[0] += 1.0;
                match &codes {
                    Some(codes) => sums[1 + codes.partition_point(|&code| code < value)] += 1.0,
                    None => sums[1] += value,
                }
            }
        }
        Ok(())
    })?;
    let mean = |at: usize| sums.chunks_exact(width).map(|sums| sums[1 + at] / sums[0]).collect();
    let name_of = |code: f64| {
        raster.class_names.get(&(code as i64)).filter(|_| code.fract() == 0.0).cloned().unwrap_or(code.to_string())
    };
    let values = match &codes {
        None => Values::Numbers(mean(0)),
        Some(codes) if codes[..] == [0.0, 1.0] && reading == Reading::Guessed => Values::Presence(mean(1)),
        Some(codes) => Values::of_classes(codes.iter().enumerate().map(|(at, &code)| (name_of(code), mean(at)))),
    };
    Ok((values, sums.chunks_exact(width).map(|sums| sums[0] / probes.element_product()).collect()))
}

/// Returns for each cell the sum of the polygons' weights times their shares of it.
fn areas<'a>(
    job: &Job,
    grid: &Pixels,
    features: impl Iterator<Item = &'a Feature>,
    weight: impl Fn(&Feature) -> f64,
) -> Result<Vec<f64>> {
    let mut areas = Areas::new(*grid);
    for feature in features {
        for (ring, sign) in &feature.rings {
            job.check()?;
            areas.add(ring.iter().map(|&vertex| grid.position(vertex)).collect(), sign * weight(feature));
        }
    }
    Ok(areas.into_sums())
}

fn for_each_touched<'a>(
    job: &Job,
    grid: &Pixels,
    features: impl Iterator<Item = &'a Feature>,
    mut visit: impl FnMut(usize, &Feature),
) -> Result<()> {
    for feature in features {
        for ends in &feature.segments {
            job.check()?;
            touch(grid, ends.map(|end| grid.position(end)), |cell| visit(cell, feature));
        }
    }
    Ok(())
}

fn shares<'a>(job: &Job, grid: &Pixels, features: impl Iterator<Item = &'a Feature> + Clone) -> Result<Vec<f64>> {
    let mut shares = areas(job, grid, features.clone(), |_| 1.0)?;
    shares.iter_mut().for_each(|share| {
        *share = if *share < ROUNDING {
            0.0
        } else if *share > 1.0 - ROUNDING {
            1.0
        } else {
            *share
        }
    });
    for_each_touched(job, grid, features, |cell, _| shares[cell] = 1.0).map(|()| shares)
}

fn of_shapes(job: &Job, shapes: &Shapes, grid: &Pixels, reading: Reading) -> Result<(Values, Vec<f64>)> {
    let Shapes { features, field } = shapes;
    let everywhere = || vec![1.0; grid.count()];
    let codes = match field {
        Field::None if reading == Reading::Classes => {
            return Kind::BadArgument
                .fail("no field is named for its classes", "Name that field in fields, as layer.field.");
        }
        Field::None => {
            claim(job, grid, 1)?;
            let shares = shares(job, grid, features.iter())?;
            return Ok((
                if reading == Reading::Continuous { Values::Numbers(shares) } else { Values::Presence(shares) },
                everywhere(),
            ));
        }
        Field::Texts(_) if reading == Reading::Continuous => {
            return Kind::BadArgument.fail(
                "its field is text, and so cannot be continuous",
                "Name a field of numbers, or leave the layer out of continuous.",
            );
        }
        Field::Texts(_) => classes_among(features.iter().map(|feature| feature.value), Reading::Classes)?,
        Field::Numbers => classes_among(features.iter().map(|feature| feature.value), reading)?,
    };
    claim(job, grid, codes.as_ref().map_or(2, |codes| codes.len() + 1))?;
    let Some(codes) = codes else { return numbers_of(job, grid, shapes) };
    let class_of = |&code: &f64| {
        let name = if let Field::Texts(texts) = field { texts[code as usize].clone() } else { code.to_string() };
        Ok((name, shares(job, grid, features.iter().filter(|feature| feature.value == code))?))
    };
    let mut classes: Vec<(String, Vec<f64>)> = codes.par_iter().map(class_of).collect::<Result<_>>()?;
    if matches!(field, Field::Texts(_)) {
        classes.sort_by(|(a, _), (b, _)| a.cmp(b));
    }
    let rest = |cell: usize| 1.0 - classes.iter().map(|(_, shares)| shares[cell]).sum::<f64>();
    let uncovered = (0..grid.count()).map(rest).map(|rest| if rest < 1e3 * ROUNDING { 0.0 } else { rest }).collect();
    classes.push((UNCOVERED.into(), uncovered));
    Ok((Values::of_classes(classes), everywhere()))
}

/// Polygons have no data beyond themselves. Lines and points give a cell the largest of their values, and the others 0.
fn numbers_of(job: &Job, grid: &Pixels, shapes: &Shapes) -> Result<(Values, Vec<f64>)> {
    let (features, has_polygons) = (&shapes.features, shapes.has_polygons());
    let covered = areas(job, grid, features.iter(), |_| 1.0)?;
    let mut means = areas(job, grid, features.iter(), |feature| feature.value)?;
    let mut largest = vec![f64::NAN; grid.count()];
    for_each_touched(job, grid, features.iter(), |cell, feature| largest[cell] = largest[cell].max(feature.value))?;
    let mut known = vec![1.0; grid.count()];
    for (cell, mean) in means.iter_mut().enumerate() {
        (*mean, known[cell]) = match covered[cell] {
            _ if !largest[cell].is_nan() => (largest[cell], 1.0),
            _ if !has_polygons => (0.0, 1.0),
            share if share < 1e3 * ROUNDING => (f64::NAN, 0.0),
            share => (*mean / share, share.min(1.0)),
        };
    }
    Ok((Values::Numbers(means), known))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_whole_numbers_are_classes_unless_the_user_says_otherwise() {
        let classes = |values: &[f64], reading| classes_among(values.iter().copied(), reading).unwrap();
        assert_eq!(classes(&[3.0, f64::NAN, 1.0, 3.0], Reading::Guessed), Some(vec![1.0, 3.0]));
        assert_eq!([classes(&[1.0, 2.5], Reading::Guessed), classes(&[1.0, 2.0], Reading::Continuous)], [None, None]);
        let many = Vec::from_iter((0..21).map(f64::from));
        assert_eq!([classes(&many, Reading::Guessed), classes(&many, Reading::Classes)], [None, Some(many.clone())]);
    }
}
