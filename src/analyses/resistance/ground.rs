//! From the layers and the samples' places to the graph of the habitat.

use super::data::Input;
use super::options::{CellOptions, OfLayers};
use crate::analyses::host::Host;
use crate::analyses::inputs::layers;
use crate::analyses::inputs::outline::read_habitat;
use crate::data::layers::banks::move_off_lines;
use crate::data::layers::gridded::{Gridded, Reading, Values};
use crate::data::layers::plan::{Fineness, grid_for};
use crate::data::layers::shapes::{Feature, Field, Shapes, Window};
use crate::data::layers::{Content, Frame, Layer};
use crate::geometry::pixels::Pixels;
use crate::geometry::{Point, Space, count_places};
use crate::maths::statistics::minimum;
use crate::methods::resistance::conventions::Conventions;
use crate::methods::resistance::graph::Graph;
use crate::methods::resistance::habitat::{LEAST_SHARE, Limit, Settling};
use crate::methods::resistance::terms::Role;
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::job::Job;
use geo::MultiPolygon;

/// This is a share of the samples' extent. Little of the current between them strays farther.
const USUAL_MARGIN: f64 = 0.25;

pub struct Ground {
    pub graph: Graph,
    /// Those of conductance come first.
    pub layers: Vec<(Role, Gridded)>,
    /// These are a cell's width and height on the ground, in the grid's middle.
    pub cell_size: Point,
}

/// The grid is laid over the `points`, which may be more than the samples.
pub fn lay(
    host: &dyn Host,
    input: &Input,
    points: &[Point],
    (of_layers, of_terms): &OfLayers,
    options: &mut CellOptions,
) -> Result<Ground> {
    let Input { crs, samples, .. } = input;
    let wiring = options.wiring()?;
    let habitat = host.take_area("habitat", &mut options.habitat)?;
    let habitat = habitat.map(|stored| read_habitat(host, stored, crs, samples)).transpose()?;
    let tight = Frame::around(points, crs.space);
    if points.is_empty() || tight.length() == 0.0 {
        return Kind::BadData.fail("the samples all stand at one place", "Check the columns of the coordinates.");
    }
    let is_a_peers = wiring.conventions != Conventions::Ground;
    // A sample on the frame's very edge would be lost to rounding.
    let margin = options.margin.unwrap_or(USUAL_MARGIN * tight.length()).max(1e-4 * tight.length());
    let frame = Frame { takes_whole_rasters: is_a_peers && options.margin.is_none(), ..tight.grown(margin) };

    let mut tables = layers::open(host, "layers", of_layers.given())?;
    tables.extend(layers::open(host, "resistance", of_terms.resistance.as_slice())?);
    let on_conductance = tables.len();
    tables.extend(layers::open(host, "environment", of_terms.environment())?);
    let read = of_layers.read(&tables, &frame.for_reading(options.cell_size.unwrap_or(0.0)), crs)?;
    read[on_conductance..].iter().try_for_each(require_values_between_samples)?;
    for layer in read.iter().filter(|layer| is_a_peers && layer.is_warped_raster()) {
        host.job().warn(
            format!("the raster {} is resampled into the samples' reference system", excerpt(&layer.name)),
            "To repeat another program's results, give the samples in the raster's system.",
        );
    }

    let mut places: Vec<Point> = samples.iter().map(|sample| frame.unwrapped(sample.point)).collect();
    let sites = count_places(points.iter().map(|&point| frame.unwrapped(point)));
    let fineness = options
        .cell_size
        .map_or(if is_a_peers { Fineness::OfRasters(sites) } else { Fineness::ForSites(sites) }, Fineness::Size);
    let snap = options.snap;
    host.compute(|job| {
        let grid = grid_for(&read, &frame, fineness)?;
        let within = habitat.map(|outline| shares_within(job, outline, &grid, crs.space)).transpose()?;
        let on_grid = |(at, layer): (usize, &Layer)| {
            let gridded = if of_terms.resistance.is_some() {
                log_conductances(job, layer, &grid)
            } else {
                of_layers.gridded(job, layer, &grid)
            };
            Ok((if at < on_conductance { Role::Conductance } else { Role::Environment }, gridded?))
        };
        let layers: Vec<(Role, Gridded)> = read.iter().enumerate().map(on_grid).collect::<Result<_>>()?;
        let has_data = |cell: usize| {
            let of_layers = layers.iter().map(|(_, layer)| &layer.known);
            of_layers.chain(&within).all(|shares| shares[cell] >= LEAST_SHARE)
        };
        if !is_a_peers {
            move_off_lines(job, &read[..on_conductance], &grid, has_data, &mut places)?;
        }
        let settling = Settling { grid: &grid, space: crs.space, wiring, samples, places: &places, snap };
        let graph = link(job, &settling, &layers, within.as_deref())?;
        Ok(Ground { graph, layers, cell_size: grid.step * Frame { bounds: grid.bounds(), ..frame }.scale() })
    })
}

/// The test moves the environment beneath the samples, so values that were measured only at some places will not do.
fn require_values_between_samples(layer: &Layer) -> Result<()> {
    match &layer.content {
        Content::Shapes(shapes) if !matches!(shapes.field, Field::None) && !shapes.has_polygons() => Kind::WrongType
            .fail(
                format!("the environment {} has values only at its points or lines", excerpt(&layer.name)),
                "The test needs them over the whole area. Pass a raster or polygons.",
            ),
        _ => Ok(()),
    }
}

/// Returns the share of each cell that the polygons cover.
fn shares_within(job: &Job, outline: MultiPolygon, grid: &Pixels, space: Space) -> Result<Vec<f64>> {
    let window = Window { bounds: grid.bounds(), space, warp: None };
    let features = Vec::from_iter(Feature::within(job, &outline.into(), &window, 1.0)?);
    let layer = Layer { name: String::new(), content: Content::Shapes(Shapes { features, field: Field::None }) };
    let Values::Presence(shares) = Gridded::new(job, &layer, grid, Reading::Guessed)?.values else {
        unreachable!("it has no field")
    };
    Ok(shares)
}

/// `within` has the share of each cell that lies in the option habitat.
fn link(job: &Job, settling: &Settling, layers: &[(Role, Gridded)], within: Option<&[f64]>) -> Result<Graph> {
    let Settling { grid, space, wiring, .. } = *settling;
    let of_layers = layers.iter().map(|(_, layer)| Limit {
        beyond: format!("where the layer {} has no data", excerpt(&layer.name)),
        shares: &layer.known,
    });
    let limits: Vec<Limit> =
        of_layers.chain(within.map(|shares| Limit { beyond: "outside the habitat".into(), shares })).collect();
    let habitat = settling.settle(job, &limits)?;
    Graph::new(job, *grid, space, wiring, &habitat.cells, &habitat.sample_cells)
}

/// A cell has the mean of its pixels' resistances, which keeps a thin barrier.
fn log_conductances(job: &Job, layer: &Layer, grid: &Pixels) -> Result<Gridded> {
    let name = excerpt(&layer.name);
    let Content::Raster(raster) = &layer.content else {
        return Kind::WrongType.fail(
            format!("{name} is no raster of resistances"),
            "Pass a raster, or pass this among the layers with effects.",
        );
    };
    if minimum(raster.values.iter().copied()) <= 0.0 {
        return Kind::OutOfRange.fail(
            format!("the raster {name} has resistances of 0 or less"),
            "Give those cells a small positive one, or no data.",
        );
    }
    let mut gridded = Gridded::new(job, layer, grid, Reading::Continuous)?;
    if let Values::Numbers(values) = &mut gridded.values {
        values.iter_mut().for_each(|value| *value = -value.ln());
    }
    Ok(gridded)
}
