//! The map that the landscape model explains: one that the cells hold, or one that is made on them.

use super::ModelOptions;
use crate::analyses::host::Host;
use crate::analyses::inputs::covariates::CovariateOptions;
use crate::analyses::inputs::metric::{self, Measured};
use crate::analyses::inputs::{Inputs, Provenance};
use crate::analyses::options::{Options, without_effect};
use crate::data::study::srids::Partner;
use crate::geometry::coordinates::Crs;
use crate::geometry::grid_rows::GridRows;
use crate::methods::landscape::cells::CellsWithCovariates;
use crate::methods::mapi;
use crate::methods::mapi::network::Network;
use crate::runtime::error::{Kind, Result};
use serde::{Deserialize, Serialize};

/// The column of a MAPI map's means.
pub const MEAN_VALUE: &str = "avg_value";

pub struct Map {
    pub cells: CellsWithCovariates,
    pub crs: Crs,
    pub provenance: Provenance,
    pub mapped: Option<Mapped>,
}

#[derive(Deserialize, Serialize)]
pub struct Mapped {
    pub samples: usize,
    pub pairs: usize,
}

/// Without data, `samples` may be the cells.
pub fn read(host: &dyn Host, inputs: &Inputs, covariates: &CovariateOptions, options: &ModelOptions) -> Result<Map> {
    covariates.names()?;
    let opened;
    let table = match (inputs.samples, inputs.data, &covariates.cells) {
        (Some(cells), None, None) => Some(cells),
        _ => {
            opened = covariates.open(host)?;
            opened.as_deref()
        }
    };
    let has_study = inputs.samples.is_some() && inputs.data.is_some();
    let Some(table) = table else {
        if options.response != MEAN_VALUE {
            return without_effect("response", "without cells");
        }
        return make_map(host, inputs, covariates.read(host, inputs, None, None, true)?, options);
    };
    if has_study && options.response == MEAN_VALUE && !table.has_column(MEAN_VALUE)? {
        return make_map(host, inputs, covariates.read(host, inputs, Some(table), None, true)?, options);
    }

    if covariates.cells.is_some() && options.response == MEAN_VALUE && !table.has_column(MEAN_VALUE)? {
        return Kind::MissingColumn.fail(
            format!("there is no map to explain: {} has no column {MEAN_VALUE}, and no data were given", table.label()),
            "Pass response with the name of the map's column, or give the samples and their data, which are then mapped.",
        );
    }
    let cells = covariates.read(host, inputs, Some(table), Some(&options.response), true)?;
    let usual = ModelOptions::default();
    let shapes_a_map = options.error_radius != usual.error_radius
        || options.distance.method.is_some()
        || options.ellipses.recorded() != usual.ellipses.recorded();
    if inputs.data.is_some() || shapes_a_map {
        let response = &cells.response_name;
        host.job()
            .notice(format!("the cells hold the map in {response}, so no data are mapped, and no ellipses drawn"));
    }
    let srid = Crs::common_srid(&[(&table.label(), cells.srid), ("the srid argument", inputs.srid.unwrap_or(0))])?;
    Ok(Map { cells, crs: host.crs(srid)?, provenance: Provenance::default(), mapped: None })
}

/// Keeps the cells that an ellipse meets.
fn make_map(host: &dyn Host, inputs: &Inputs, cells: CellsWithCovariates, options: &ModelOptions) -> Result<Map> {
    let shapes = options.ellipses.with_radius(options.error_radius).checked()?;
    if cells.outlines.is_empty() {
        return Kind::BadData.fail("no cell has every covariate", "Fill in the missing values, or name other columns.");
    }
    let srids = inputs.srids()?.beside(Some(Partner::grid(cells.srid)));
    let Measured { study, provenance } = metric::read(host, inputs, &options.distance, srids, None)?;
    host.compute(|job| {
        let network = Network::new(&study, shapes);
        let pairs = network.require_pairs(job, &study)?;
        let grid = GridRows::numbered(cells.srid, cells.outlines.clone()).into_cells(job, &study.crs)?;
        let means = mapi::map(job, &study, &network, &grid, None)?;
        let covered: Vec<usize> = means.iter().map(|cell| cell.cell).collect();
        let cells = CellsWithCovariates {
            response_name: MEAN_VALUE.into(),
            responses: means.iter().map(|cell| cell.observed.mean).collect(),
            ..cells.select(&covered)
        };
        Ok(Map { cells, mapped: Some(Mapped { samples: study.samples.len(), pairs }), crs: study.crs, provenance })
    })
}
