//! The cells of a grid with their covariates.

use super::Inputs;
use super::grid::GridOptions;
use super::layers::{self, LayerOptions};
use crate::analyses::host::{Host, Input};
use crate::analyses::options::options;
use crate::analyses::options::values::LayerName;
use crate::data::layers::Frame;
use crate::data::layers::gridded::Gridded;
use crate::data::layers::plan::{Fineness, grid_for};
use crate::data::layers::zones::Zone;
use crate::data::study::findings::Findings;
use crate::data::study::srids::SridContext;
use crate::geometry::coordinates::Crs;
use crate::geometry::{Point, point};
use crate::methods::landscape::cells::{CellsWithCovariates, Wanted};
use crate::methods::landscape::design::Covariate;
use crate::runtime::error::{Kind, Result, require};
use geo::CoordsIter;

/// The layers are first laid on a grid that has this many pixels for each cell, within these bounds.
const PIXELS_PER_CELL: f64 = 64.0;
const PIXELS: [f64; 2] = [40_000.0, 1e6];

options! {
    pub struct CovariateOptions for "the covariates" {
        /// A layer of polygons with a column for each covariate. With layers, it is by default a grid of hexagons.
        cells: Option<LayerName>,
        /// The names of those columns. A column of text has a term for each level but the first.
        covariates: Option<Vec<String>>,
    }
    with { layers: LayerOptions, }
}

impl CovariateOptions {
    pub fn of_columns(cells: LayerName, covariates: Vec<String>) -> Self {
        Self { cells: Some(cells), covariates: Some(covariates), layers: LayerOptions::default() }
    }

    fn has_layers(&self) -> bool {
        !self.layers.given().is_empty()
    }

    pub fn names(&self) -> Result<&[String]> {
        if self.has_layers() {
            return Ok(self.covariates.as_deref().unwrap_or_default());
        }
        self.layers.require_unused("without layers")?;
        self.covariates.as_deref().ok_or_else(|| {
            Kind::NullArgument.error(
                "the option covariates is missing",
                "Pass layers, or covariates with the names of the cells' columns.",
            )
        })
    }

    pub fn require_some(&self) -> Result<()> {
        require(
            !self.names()?.is_empty() || self.has_layers(),
            "covariates",
            "none",
            "the names of one or more columns",
        )
    }

    /// There is no table if the layers are to be laid on hexagons.
    pub fn open<'a>(&self, host: &'a dyn Host) -> Result<Option<Box<dyn Input + 'a>>> {
        match &self.cells {
            Some(cells) => host.table("cells", cells).map(Some),
            None if self.has_layers() && self.covariates.is_none() => Ok(None),
            None => Kind::NullArgument
                .fail("the option cells is missing", "Pass cells, a layer of polygons with the covariates."),
        }
    }

    /// Returns the cells with their own columns and the layers' means. Without a table, they are hexagons over the samples.
    pub fn read(
        &self,
        host: &dyn Host,
        inputs: &Inputs,
        table: Option<&dyn Input>,
        response: Option<&str>,
        gids: bool,
    ) -> Result<CellsWithCovariates> {
        let cells = match table {
            Some(table) => table.cells(Wanted { response, covariates: self.names()?, gids })?,
            None => hexagons(host, inputs)?,
        };
        if self.has_layers() && !cells.outlines.is_empty() { self.with_layers(host, inputs, cells) } else { Ok(cells) }
    }

    fn with_layers(&self, host: &dyn Host, inputs: &Inputs, cells: CellsWithCovariates) -> Result<CellsWithCovariates> {
        let crs =
            host.crs(Crs::common_srid(&[("the cells", cells.srid), ("the srid argument", inputs.srid.unwrap_or(0))])?)?;
        let corners: Vec<Point> = cells.outlines.iter().flat_map(CoordsIter::exterior_coords_iter).map(point).collect();
        let frame = Frame::around(&corners, crs.space);
        let read =
            self.layers.read(&layers::open(host, "layers", self.layers.given())?, &frame.for_reading(0.0), &crs)?;
        let pixels = (PIXELS_PER_CELL * cells.outlines.len() as f64).clamp(PIXELS[0], PIXELS[1]);
        let side = ((frame.bounds.size() * frame.scale()).element_product() / pixels).sqrt();
        host.compute(|job| {
            let grid = grid_for(&read, &frame, Fineness::About(side))?;
            let gridded: Vec<Gridded> =
                read.iter().map(|layer| self.layers.gridded(job, layer, &grid)).collect::<Result<_>>()?;
            let known: Vec<f64> = (0..grid.count())
                .map(|cell| gridded.iter().map(|layer| layer.known[cell]).fold(1.0, f64::min))
                .collect();
            let zones: Vec<Option<Zone>> = cells
                .outlines
                .iter()
                .map(|outline| Zone::new(job, &grid, &frame, &known, outline))
                .collect::<Result<_>>()?;
            let kept: Vec<usize> = (0..zones.len()).filter(|&cell| zones[cell].is_some()).collect();
            if kept.is_empty() {
                return Kind::BadData
                    .fail("no cell has data in all layers", "Check their extents and reference systems.");
            }
            if kept.len() < zones.len() {
                job.notice(format!("cells where a layer has no data are left out ({})", zones.len() - kept.len()));
            }
            let mut cells = cells.select(&kept);
            for layer in &gridded {
                let means = |values: &[f64]| Ok(zones.iter().flatten().map(|zone| zone.mean(values)).collect());
                let columns = layer.columns(job, self.layers.reference_of(&layer.name), means)?;
                cells
                    .covariates
                    .extend(columns.into_iter().map(|column| (column.term, Covariate::Numbers(column.values))));
            }
            Ok(cells)
        })
    }
}

fn hexagons(host: &dyn Host, inputs: &Inputs) -> Result<CellsWithCovariates> {
    let (Some(samples), Some(_)) = (inputs.samples, inputs.data) else {
        return Kind::NullArgument
            .fail("there is no map to explain", "Pass the samples and their data, or cells that hold a map.");
    };
    // The analysis itself raises what there is to say of the samples.
    let samples =
        samples.samples(SridContext { accepts_plane: true, ..inputs.srids()? }, None, &mut Findings::default())?;
    let mut points = inputs.points_beneath_grid(&samples.located);
    if let Some((pooling, sites)) = inputs.pooling_of(samples.located.len(), false) {
        let pools = host.compute(|job| pooling.gather(job, samples.crs.space, &samples.located, sites))?;
        points = inputs.points_beneath_grid(&pools.sites);
    }
    let grid = GridOptions::default().read(host)?.lay(host, &samples.crs, &points)?;
    let (gids, outlines) = grid.cells.into_iter().map(|cell| (cell.gid, cell.outline)).unzip();
    Ok(CellsWithCovariates {
        srid: samples.crs.srid,
        gids,
        outlines,
        response_name: String::new(),
        responses: Vec::new(),
        covariates: Vec::new(),
    })
}

/// Names the covariates of these terms, as in "forest, river and soil". A class's terms are called as in soil=clay.
pub fn terms_in_words<'a>(terms: impl IntoIterator<Item = &'a str>) -> String {
    in_a_row(terms.into_iter().map(|term| term.split_once('=').map_or(term, |(name, _)| name)))
}

/// A name that follows itself is told once.
pub fn in_a_row<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names: Vec<&str> = names.into_iter().collect();
    names.dedup();
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}
