//! The union of cells, without slivers between neighbours.

use super::snap::{Snapper, tolerance};
use super::{Bounds, coord, polygon, vertices};
use crate::error::Result;
use crate::job::Job;
use geo::orient::{Direction, Orient};
use geo::{Area, Euclidean, Length, MultiPolygon, Polygon};
use i_overlay::core::{fill_rule::FillRule, overlay_rule::OverlayRule};
use i_overlay::float::overlay::{FloatOverlay, OverlayOptions};

/// One overlay can be neither interrupted nor bounded in memory, and overlapping cells cross each
/// other quadratically often. So few are merged at a time, and then few of the results.
const CELLS_AT_ONCE: usize = 48;
const RESULTS_AT_ONCE: usize = 6;

type Ring = Vec<[f64; 2]>;

/// Valid polygons; cells that only touch at a corner stay apart.
pub fn dissolve(job: &Job, cells: &[MultiPolygon]) -> Result<Vec<Polygon>> {
    let tolerance = tolerance(cells);
    let (mut snapper, mut parts) = (Snapper::new(tolerance), Vec::new());
    for part in cells.iter().flatten().map(|part| part.orient(Direction::Default)) {
        job.check()?;
        let rings = std::iter::once(part.exterior()).chain(part.interiors());
        let snapped = rings.map(|ring| vertices(ring).map(|corner| snapper.snap(coord(corner)).into()).collect());
        parts.push(snapped.collect::<Vec<Ring>>());
    }
    let merged = union(job, &mut parts, &mut snapper)?;

    let has_width = |ring: &Polygon| ring.unsigned_area() > tolerance * Euclidean.length(ring.exterior());
    let piece = |rings: Vec<Ring>| {
        let mut rings = rings.into_iter().map(|ring| polygon(ring.into_iter().map(Into::into)));
        let outer = rings.next().filter(has_width)?.into_inner().0;
        Some(Polygon::new(outer, rings.filter(has_width).map(|hole| hole.into_inner().0).collect()))
    };
    Ok(merged.into_iter().filter_map(piece).collect())
}

fn union(job: &Job, parts: &mut [Vec<Ring>], snapper: &mut Snapper) -> Result<Vec<Vec<Ring>>> {
    let mut groups = Vec::new();
    if parts.len() > CELLS_AT_ONCE {
        let size = Bounds::of(parts.iter().map(|part| part[0][0].into())).size();
        let axis = usize::from(size.y > size.x);
        parts.sort_by(|a, b| a[0][0][axis].total_cmp(&b[0][0][axis]));
        for group in parts.chunks_mut(parts.len().div_ceil(RESULTS_AT_ONCE).max(CELLS_AT_ONCE)) {
            groups.extend(union(job, group, snapper)?);
        }
    }
    job.check()?;
    let mut options = OverlayOptions::<f64, i64>::ogc();
    // On the sphere, vertices along a parallel are what keeps an edge on it.
    (options.preserve_input_collinear, options.preserve_output_collinear, options.clean_result) = (true, true, false);
    let subject = if groups.is_empty() { &*parts } else { &groups };
    let mut overlay = FloatOverlay::<[f64; 2], i64>::from_subj_custom(subject, options, Default::default());
    let mut merged = overlay.overlay(OverlayRule::Subject, FillRule::NonZero);
    // The overlay works in whole numbers; this gives the corners their own digits back.
    merged.iter_mut().flatten().flatten().for_each(|corner| *corner = snapper.snap((*corner).into()).into());
    Ok(merged)
}
