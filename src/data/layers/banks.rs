//! Samples beside a road or a river. A line claims whole cells, and a sample in one of them would be cut off from both
//! banks, which makes a strong barrier fit badly. So it counts in the nearest cell on its own side.

use super::cover::touch;
use super::{Content, Layer};
use crate::geometry::pixels::Pixels;
use crate::geometry::{Bounds, Point, coord};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use geo::{Intersects, Line};

/// A sample moves by at most this many columns and rows.
const REACH: isize = 2;
/// Its way starts this share of its length away from it, so that a sample right on a line may go to either side.
const HEAD_START: f64 = 1e-6;

/// Moves the places that share a cell with a line. `is_habitat` tells the cells that may take one.
pub fn move_off_lines(
    job: &Job,
    layers: &[Layer],
    grid: &Pixels,
    is_habitat: impl Fn(usize) -> bool,
    places: &mut [Point],
) -> Result<()> {
    let shapes = layers
        .iter()
        .filter_map(|layer| if let Content::Shapes(shapes) = &layer.content { Some(shapes) } else { None });
    let segments = shapes
        .flat_map(|shapes| &shapes.features)
        .flat_map(|feature| &feature.segments)
        .filter(|[from, to]| from != to);
    let mut is_touched = vec![false; grid.count()];
    for ends in segments.clone() {
        job.check()?;
        touch(grid, ends.map(|end| grid.position(end)), |cell| is_touched[cell] = true);
    }
    let (mut moved, mut stuck) = (0, 0);
    for place in places {
        job.check()?;
        let Some(cell) = grid.cell_at(*place).filter(|&cell| is_touched[cell] && is_habitat(cell)) else { continue };
        let reach = grid.step * (REACH + 1) as f64;
        let around = Bounds { min: *place - reach, max: *place + reach };
        let near: Vec<Line> = segments
            .clone()
            .filter(|&&ends| Bounds::of(ends).meets(around))
            .map(|&[from, to]| Line::new(coord(from), coord(to)))
            .collect();
        let is_on_own_side = |centre: &Point| {
            let way = Line::new(coord(place.lerp(*centre, HEAD_START)), coord(*centre));
            !near.iter().any(|segment| segment.intersects(&way))
        };
        let cells = (-REACH..=REACH)
            .flat_map(|south| (-REACH..=REACH).filter_map(move |east| grid.beside(cell, [east, south])));
        let free = cells.filter(|&cell| !is_touched[cell] && is_habitat(cell)).map(|cell| grid.centre(cell));
        if let Some(centre) =
            free.filter(is_on_own_side).min_by(|a, b| a.distance(*place).total_cmp(&b.distance(*place)))
        {
            *place = centre;
            moved += 1;
        } else {
            stuck += 1;
        }
    }
    if moved > 0 {
        job.adjusted(format!(
            "Samples in a cell that a line touches were counted in the nearest cell on their side of it (n = {moved})."
        ));
    }
    if stuck > 0 {
        job.warn(
            format!("samples that stay in a cell of a line, with no free cell on their side of it ({stuck})"),
            "They weaken the line's effect. Pass a smaller cell_size, or only the larger roads or rivers.",
        );
    }
    Ok(())
}
