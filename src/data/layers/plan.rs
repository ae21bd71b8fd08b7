//! Chooses the one grid that all layers are brought onto.

use super::raster::Raster;
use super::{Content, Frame, Layer, overlap};
use crate::geometry::pixels::Pixels;
use crate::runtime::error::{Kind, Result};

/// A default grid has this many cells for each site, so that about ten lie between two neighbours.
const CELLS_PER_SITE: f64 = 100.0;
/// It stays within these bounds, since the time of a fit grows with the cells times the square of the sites.
const USUAL_CELLS: [f64; 2] = [10_000.0, 20_000.0];
/// A raster with no more pixels than this keeps them.
const MOST_PIXELS_KEPT: f64 = 40_000.0;
/// The largest matrices of such a grid take about a second, in which the call cannot be cancelled.
const MOST_CELLS: f64 = 4e6;
/// The positions in those matrices have 16 bits.
const MOST_CELLS_ALONG: f64 = 16_000.0;
/// A size within this share of a whole number of pixels is taken to mean that.
const NEAR_ENOUGH: f64 = 0.01;

#[derive(Clone, Copy)]
pub enum Fineness {
    /// It suits this many sites.
    ForSites(usize),
    /// It is that of the finest raster, or else it suits this many sites.
    OfRasters(usize),
    /// This is a cell's side, as a length on the ground.
    Size(f64),
    /// It is the nearest to such a side that keeps to a raster's pixels.
    About(f64),
}

pub fn grid_for(layers: &[Layer], frame: &Frame, fineness: Fineness) -> Result<Pixels> {
    let rasters = || {
        layers.iter().filter_map(|layer| if let Content::Raster(raster) = &layer.content { Some(raster) } else { None })
    };
    let unwarped = || rasters().filter(|raster| raster.warp.is_none());
    let area_of = |raster: &&Raster| raster.pixel_size().element_product();
    let finest = |rasters: &mut dyn Iterator<Item = &Raster>| rasters.map(|raster| area_of(&raster)).reduce(f64::min);
    let base = unwarped().min_by(|a, b| area_of(a).total_cmp(&area_of(b)));

    let are_all_rasters = rasters().count() == layers.len();
    let start =
        base.filter(|_| frame.takes_whole_rasters && are_all_rasters).map_or(frame.bounds, |base| base.pixels.bounds());
    let bounds = unwarped().try_fold(start, |bounds, raster| overlap(bounds, raster.pixels.bounds()));
    let bounds = bounds.ok_or_else(|| {
        Kind::BadData.error("the rasters have no ground in common", "Check their extents and reference systems.")
    })?;
    let area = bounds.size().element_product();
    let scale = frame.scale();

    let finest_area = finest(&mut rasters()).filter(|_| are_all_rasters);
    let cell_area = match (fineness, finest_area) {
        (Fineness::Size(side) | Fineness::About(side), _) => side * side / scale.element_product(),
        (Fineness::OfRasters(_), _) if base.is_some() => finest(&mut unwarped()).expect("there is one"),
        (_, Some(pixel)) if area / pixel <= MOST_PIXELS_KEPT => pixel,
        (Fineness::ForSites(sites) | Fineness::OfRasters(sites), _) => {
            area / (CELLS_PER_SITE * sites as f64).clamp(USUAL_CELLS[0], USUAL_CELLS[1])
        }
    };
    let square = (cell_area * scale.element_product()).sqrt() / scale;
    let (anchor, step) = base.map_or((bounds.min, square), |base| {
        let ratio = (cell_area / area_of(&base)).sqrt();
        let whole = if ratio >= 1.0 { ratio.round() } else { ratio.recip().round().recip() };
        let is_exact = matches!(fineness, Fineness::Size(_)) && (whole / ratio - 1.0).abs() > NEAR_ENOUGH;
        (base.pixels.north_west, base.pixels.step * if is_exact { ratio } else { whole })
    });
    let counts = (bounds.size() / step).ceil();
    if !(counts.element_product() <= MOST_CELLS && counts.max_element() <= MOST_CELLS_ALONG) {
        return Kind::Limit.fail(
            format!("a grid of {:.0} by {:.0} cells has too many: the most are {MOST_CELLS}, and {MOST_CELLS_ALONG} along a side", counts.x, counts.y),
            "Pass a larger cell_size, or a smaller margin.",
        );
    }
    Ok(Pixels::covering(bounds, anchor, step))
}
