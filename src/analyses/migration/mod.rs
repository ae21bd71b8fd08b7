//! A map of effective migration, as FEEMS fits it.

mod data;
mod graph;
mod summary;
mod tables;
mod words;

use super::about::{About, Figure, Package, Reads};
use super::analysis::{Analysis, Outcome, Run, Screening};
use super::host::Host;
use super::inputs::Inputs;
use super::inputs::metric::Distance;
use super::options::values::{Area, LayerName, TableName};
use super::options::{options, without_effect};
use super::pooling::{POOLS, WhenPooled};
use super::record::Words;
use super::screening;
use super::stored::{Canvas, Figures};
use crate::methods::migration::{self, Smoothing, bootstrap, cross_validation};
use crate::output::report::Section;
use crate::runtime::error::{Result, at_least, require};
use summary::Summary;
use tables::{CELLS, EDGES, MigrationMap, POINTS};

const USUAL_FOLDS: i32 = 10;
const USUAL_VARIANCE_LAMBDA: f64 = 1.0;
const MOST_LAMBDAS: usize = 1000;
/// These two give about the time on two cores, where a fit is one with its cross-validation.
const NODES_TIMES_DEMES_PER_SECOND: f64 = 2e5;
const BOOTSTRAPS_TO_A_FIT: usize = 50;

options! {
    pub struct GraphOptions for "the graph" {
        /// The polygons where the organism lives. The lattice or the grid is cut to them.
        habitat: Option<Area>,
        /// The side of the lattice's hexagons. By default it follows from the samples.
        halfwidth: Option<f64>,
        /// A layer of polygons, whose cells are the nodes in place of a lattice.
        grid: Option<LayerName>,
        /// The nodes of a graph of your own, with their ids and places.
        nodes: Option<TableName>,
        /// Its edges, with the columns node1 and node2.
        edges: Option<TableName>,
    }
}

options! {
    pub struct Options for "the fit" {
        /// How smooth the map is. By default it is chosen by cross-validation.
        lambda: Option<f64>,
        /// The values of lambda to choose among.
        lambdas: Option<Vec<f64>>,
        /// The number of folds of the cross-validation; 10 by default.
        folds: Option<i32>,
        /// How many independent SNPs the data are worth.
        loci: Option<f64>,
        /// Give each node its own variance, which takes up spots at single samples.
        node_variances: bool,
        /// How smooth those variances are; 1 by default.
        variance_lambda: Option<f64>,
        /// Resample the loci this often, for standard errors.
        n_bootstraps: i32 = 0,
        /// The number of loci that are resampled together. By default it is a hundredth of all.
        block_size: Option<i32>,
        /// A seed makes the folds and the bootstraps repeatable.
        seed: Option<i64>,
    }
    with { graph: GraphOptions, distance: Distance, }
}

/// Beyond these bounds, the likelihood or the penalty is lost in the rounding of the other.
fn moderate(name: &str, value: f64) -> Result<f64> {
    require((1e-9..=1e12).contains(&value), name, value, "from 1e-9 to 1e12")?;
    Ok(value)
}

impl Options {
    fn for_fit(&self, seed: i64) -> Result<migration::Options> {
        Ok(migration::Options {
            smoothing: self.smoothing(seed)?,
            loci: self.loci.map(|loci| moderate("loci", loci)).transpose()?,
            variance_lambda: self.smoothing_of_variances()?,
            bootstrap: self.bootstrap(seed)?,
        })
    }

    fn smoothing(&self, seed: i64) -> Result<Smoothing> {
        let count = self.lambdas.as_ref().map_or(1, Vec::len);
        require((1..=MOST_LAMBDAS).contains(&count), "lambdas", count, &format!("1 to {MOST_LAMBDAS} numbers"))?;
        if let Some(lambda) = self.lambda {
            if self.lambdas.is_some() {
                return without_effect("lambdas", "when lambda is given");
            }
            if self.folds.is_some() {
                return without_effect("folds", "when lambda is given");
            }
            return Ok(Smoothing::Lambda(moderate("lambda", lambda)?));
        }
        let mut lambdas = self.lambdas.clone();
        if let Some(lambdas) = &mut lambdas {
            for &lambda in lambdas.iter() {
                moderate("lambdas", lambda)?;
            }
            lambdas.sort_unstable_by(|a, b| b.total_cmp(a));
            lambdas.dedup();
        }
        let folds = at_least(2, "folds", self.folds.unwrap_or(USUAL_FOLDS))?;
        Ok(Smoothing::CrossValidated(cross_validation::Plan { lambdas, folds, seed }))
    }

    fn smoothing_of_variances(&self) -> Result<Option<f64>> {
        match (self.node_variances, self.variance_lambda) {
            (true, given) => moderate("variance_lambda", given.unwrap_or(USUAL_VARIANCE_LAMBDA)).map(Some),
            (false, Some(_)) => without_effect("variance_lambda", "without node_variances"),
            (false, None) => Ok(None),
        }
    }

    fn bootstrap(&self, seed: i64) -> Result<Option<bootstrap::Plan>> {
        let Self { n_bootstraps, block_size, .. } = *self;
        if n_bootstraps == 0 {
            return if block_size.is_some() { without_effect("block_size", "without n_bootstraps") } else { Ok(None) };
        }
        require(n_bootstraps >= 2, "n_bootstraps", n_bootstraps, "0, or at least 2")?;
        let block_size = block_size.map(|size| at_least(1, "block_size", size)).transpose()?;
        Ok(Some(bootstrap::Plan { count: n_bootstraps as usize, block_size, seed }))
    }
}

pub struct Migration;

impl Analysis for Migration {
    const ABOUT: &'static About = &About {
        name: "migration",
        generator: "mapi_migration",
        title: "Effective migration",
        purpose: "fit a map of gene flow, as FEEMS does",
        help: "Fits a map of gene flow, as FEEMS does (Marcus et al. 2021), to genotypes or to a squared distance for \
               each pair. Brown is where it is low and blue where it is high: at -1 it is a tenth of the map's \
               average. The map is an estimate, and no test: to claim a barrier, run the analysis barriers.",
        reads: Reads::GenotypesOrMetric,
        tables: &[CELLS, EDGES, POINTS, POOLS],
        figures: &[Figure::map("migration"), Figure::map_with_samples("std_error")],
        shown_columns: &["log10_migration", "std_error", "variance"],
        package: Some(Package::new("migration", Some("log10_migration"))),
    };
    const SCREENING: Screening = Screening::Always;
    const POOLS: WhenPooled = WhenPooled::AsNeeded;
    type Options = Options;
    type Summary = Summary;

    fn has_habitat(options: &Options) -> bool {
        options.graph.habitat.is_some()
    }

    fn run(host: &dyn Host, inputs: &Inputs, options: &mut Options) -> Result<Outcome<Summary>> {
        let seed = host.seed_or_random(options.seed);
        let fit = options.for_fit(seed)?;

        let source = options.graph.read(host, inputs.srids()?)?;
        // The data are dropped before the screening reads the genotypes again.
        let (map, crs, provenance, of_genotypes) = host.job().with_memory_returned(|| {
            let data::Input { crs, samples, data, provenance } =
                data::read(host, inputs, source.as_partner(), options)?;
            let pools = data::pool(host, inputs, &crs, &samples, &data)?;
            let places = pools.map_or(&samples, |pools| &pools.sites);
            let mut settled = source.settle(host, &crs, places, inputs.beneath_grid(places))?;
            if let Some(pools) = pools {
                settled.demes.replace_members(&pools.members);
            }
            let fits = 1 + fit.bootstrap.as_ref().map_or(0, |plan| plan.count) / BOOTSTRAPS_TO_A_FIT;
            let work = (fits * settled.graph.nodes() * settled.demes.count()) as f64;
            inputs.suggest_pooling(host.job(), samples.len(), work / NODES_TIMES_DEMES_PER_SECOND);

            let estimate =
                host.compute(|job| migration::estimate(job, &settled.graph, &settled.demes, &samples, &data, &fit))?;
            let map = MigrationMap { srid: crs.srid, samples: places.clone(), settled, estimate };
            Result::Ok((map, crs, provenance, matches!(data, migration::Data::Genotypes(_))))
        })?;
        screening::warn_of_flags(host, inputs)?;

        let is_random = map.estimate.curve.is_some() || fit.bootstrap.is_some();
        Ok(Outcome {
            summary: Summary::of(&map, fit.variance_lambda, of_genotypes),
            colour_scales: map.colour_scales(host.job())?,
            tables: map.into_tables(),
            figures: if fit.bootstrap.is_some() { vec!["migration", "std_error"] } else { vec!["migration"] },
            crs,
            seed: is_random.then_some(seed),
            provenance,
        })
    }

    fn words(run: &Run<Self>) -> Words {
        words::words(run)
    }

    fn headline(run: &Run<Self>) -> String {
        words::headline(run)
    }

    fn sections(run: &Run<Self>, figures: &Figures) -> Vec<Section> {
        words::sections(run, figures)
    }

    fn draw(canvas: &Canvas, figure: &str) -> Result<String> {
        let mut look = canvas.map_look()?;
        if figure == "std_error" {
            look.value_column.get_or_insert(figure.into());
        }
        canvas.map(&CELLS, Some(&POINTS), look)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lambdas_are_tried_from_the_smoothest_and_once_each() {
        let options = Options { lambdas: Some(vec![1.0, 10.0, 1.0]), ..Options::default() };
        let Ok(Smoothing::CrossValidated(plan)) = options.smoothing(1) else { panic!("it is cross-validated") };
        assert_eq!((plan.lambdas, plan.folds), (Some(vec![10.0, 1.0]), 10));
    }

    #[test]
    fn an_option_without_effect_is_refused() {
        let idle = [
            Options { lambda: Some(1.0), folds: Some(5), ..Options::default() },
            Options { variance_lambda: Some(1.0), ..Options::default() },
            Options { block_size: Some(5), ..Options::default() },
        ];
        assert!(idle.iter().all(|options| options.for_fit(1).is_err_and(|error| error.message.contains("no effect"))));
    }
}
