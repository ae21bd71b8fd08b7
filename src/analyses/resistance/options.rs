//! The options of the analysis, and which of them go together.

use crate::analyses::inputs::layers::LayerOptions;
use crate::analyses::inputs::metric::Distance;
use crate::analyses::options::values::{Area, SurfaceName};
use crate::analyses::options::{options, without_effect};
use crate::methods::resistance::conventions::Conventions;
use crate::methods::resistance::graph::Wiring;
use crate::methods::resistance::likelihood::Model;
use crate::runtime::error::{Kind, Result, require, require_non_negative, require_positive};

const USUAL_FOLDS: i32 = 5;
const MOST_FOLDS: i32 = 50;

options! {
    pub struct TermOptions for "the layers" {
        /// Layers whose difference between two sites is a term beside resistance, for isolation by environment.
        environment: Option<Vec<SurfaceName>>,
        /// The continuous layers that get a curved response, by a second term for their square.
        curved: Option<Vec<String>>,
        /// Count each continuous layer in standard deviations from its mean.
        standardise: bool = true,
        /// The effects on log conductance, one for each term in order. Nothing is then fitted, and no data are needed.
        effects: Option<Vec<f64>>,
        /// A raster of resistances, in place of layers. Nothing is then fitted, and no data are needed.
        resistance: Option<SurfaceName>,
    }
}

options! {
    pub struct FitOptions for "the fit" {
        /// The likelihood: wishart (the default), mlpe or least_squares. The tests always use the first.
        model: Option<String>,
        /// How many independent SNPs the data are worth. It scales the Wishart model's log-likelihood, and changes no
        /// estimate or test.
        loci: Option<f64>,
        /// The number of regions for the cross-validation; 5 by default. With 0, no layer is fitted alone either.
        folds: Option<i32>,
        /// Test the terms and give their intervals.
        test: bool = true,
    }
    with { distance: Distance, }
}

options! {
    pub struct CellOptions for "the grid" {
        /// The side of a cell, in metres for longitude and latitude. By default it suits the samples' density, and small
        /// rasters keep their pixels.
        cell_size: Option<f64>,
        /// How far the grid reaches beyond the samples. By default that is a quarter of their extent.
        margin: Option<f64>,
        /// The polygons where the organism lives. The grid is cut to them.
        habitat: Option<Area>,
        /// Move a sample that lies on no data to the nearest cell with data, if that is within this distance.
        snap: f64 = 0.0,
        /// The number of cells that each is linked to: 4 or 8.
        neighbours: i32 = 8,
        /// How cells are linked: ground, or as circuitscape or radish link them. Those two take whole rasters, pixel by
        /// pixel.
        conventions: String = "ground".into(),
    }
}

pub type OfLayers = (LayerOptions, TermOptions);
pub type Options = (OfLayers, (FitOptions, CellOptions));

impl TermOptions {
    pub fn fits_nothing(&self) -> bool {
        self.effects.is_some() || self.resistance.is_some()
    }

    pub fn environment(&self) -> &[SurfaceName] {
        self.environment.as_deref().unwrap_or_default()
    }

    pub fn curved(&self) -> &[String] {
        self.curved.as_deref().unwrap_or_default()
    }

    pub fn check(&self, layers: &LayerOptions, fit: &FitOptions) -> Result<()> {
        let refuse_any = |given: &[(&str, bool)], circumstance: &str| {
            given.iter().find(|(_, is_given)| *is_given).map_or(Ok(()), |(name, _)| without_effect(name, circumstance))
        };
        if self.resistance.is_some() {
            let Self { effects, curved, standardise, .. } = self;
            let of_layers = [
                ("layers", layers.layers.is_some()),
                ("effects", effects.is_some()),
                ("curved", curved.is_some()),
                ("standardise", !standardise),
            ];
            refuse_any(&of_layers, "beside a raster of resistances")?;
            layers.require_unused("beside a raster of resistances")?;
        } else if layers.given().is_empty() && self.environment().is_empty() {
            return Kind::NullArgument
                .fail("there is no layer", "Pass layers, such as a raster of height or a file of roads.");
        }
        let FitOptions { model, loci, folds, test, .. } = fit;
        let of_fit = [
            ("environment", self.environment.is_some()),
            ("method", fit.distance.method()?.is_some()),
            ("model", model.is_some()),
            ("loci", loci.is_some()),
            ("folds", folds.is_some()),
            ("test", !test),
        ];
        if self.fits_nothing() {
            refuse_any(&of_fit, "when nothing is fitted")?;
        }
        refuse_any(&[("loci", loci.is_some() && fit.model()? != Model::Wishart)], "outside the Wishart model")?;
        if let Some(effect) = self.effects.iter().flatten().find(|effect| !effect.is_finite()) {
            require(false, "effects", effect, "finite numbers")?;
        }
        loci.map_or(Ok(()), |loci| require((1.0..=1e9).contains(&loci), "loci", loci, "from 1 to 1e9"))?;
        fit.folds().map(drop)
    }
}

impl FitOptions {
    pub fn model(&self) -> Result<Model> {
        self.model.as_deref().map_or(Ok(Model::Wishart), Model::parse)
    }

    pub fn folds(&self) -> Result<usize> {
        let folds = self.folds.unwrap_or(USUAL_FOLDS);
        require(
            folds == 0 || (2..=MOST_FOLDS).contains(&folds),
            "folds",
            folds,
            &format!("0, or from 2 to {MOST_FOLDS}"),
        )?;
        Ok(folds as usize)
    }
}

impl CellOptions {
    /// It checks the other options too.
    pub fn wiring(&self) -> Result<Wiring> {
        require([4, 8].contains(&self.neighbours), "neighbours", self.neighbours, "4 or 8")?;
        self.cell_size.map(|size| require_positive("cell_size", size)).transpose()?;
        self.margin.map(|margin| require_non_negative("margin", margin)).transpose()?;
        require_non_negative("snap", self.snap)?;
        Ok(Wiring { conventions: Conventions::parse(&self.conventions)?, has_diagonals: self.neighbours == 8 })
    }
}
