//! The samples, and the genetic distances that resistance is fitted to.

use super::options::FitOptions;
use crate::analyses::host::Host;
use crate::analyses::inputs::genotypes::Genotyped;
use crate::analyses::inputs::metric::Measured;
use crate::analyses::inputs::pooled::{self, MaybePooled, Sites};
use crate::analyses::inputs::squared::{as_squared, make_squared_distances};
use crate::analyses::inputs::{Inputs, Provenance};
use crate::data::genetics::Method;
use crate::data::study::Study;
use crate::data::study::findings::Findings;
use crate::data::study::pooling::even_out_noise;
use crate::data::study::samples::{Sample, Samples};
use crate::geometry::coordinates::Crs;
use crate::maths::algebra::update;
use crate::maths::pairs::pair_count;
use crate::maths::statistics::Moments;
use crate::methods::migration::frequencies::between_individuals;
use crate::methods::resistance::conventions::Conventions;
use crate::methods::resistance::likelihood::wishart::constant_to_add;
use crate::methods::resistance::likelihood::{Likelihood, Model};
use crate::runtime::error::{Kind, Result, rounded};
use crate::runtime::job::Job;
use faer::Mat;

/// Their matrix is diagonalised at every step, which takes about a second at this size and cannot be cancelled.
pub const MOST_SAMPLES: usize = 1500;
/// That makes the time grow with the cube of the samples. Two cores take about this long for 1,000.
const SECONDS_FOR_1000: f64 = 12.0;
const GUESSED_LOCI: f64 = 1000.0;

pub struct Input {
    pub crs: Crs,
    pub samples: Vec<Sample>,
    /// There are none where nothing is fitted.
    pub distances: Option<Distances>,
    pub provenance: Provenance,
}

pub struct Distances {
    /// The chosen model is fitted to these.
    pub fitted: Likelihood,
    /// These are the same as squared distances, for the tests.
    pub wishart: Likelihood,
    pub added_constant: f64,
}

fn require_few(samples: usize) -> Result<()> {
    if samples <= MOST_SAMPLES {
        return Ok(());
    }
    Kind::Limit.fail(
        format!("{samples} samples are more than the {MOST_SAMPLES} that resistance takes"),
        "Pool them, as by pool => 250, or analyse a subset.",
    )
}

fn require_few_to_fit(job: &Job, inputs: &Inputs, samples: usize) -> Result<()> {
    require_few(samples)?;
    inputs.suggest_pooling(job, samples, SECONDS_FOR_1000 * (samples as f64 / 1000.0).powi(3));
    Ok(())
}

/// Without data, the samples are all that have a place.
pub fn read_places(host: &dyn Host, inputs: &Inputs) -> Result<Input> {
    let mut findings = Findings::default();
    let Samples { crs, mut located, .. } = inputs.samples().samples(inputs.srids()?, None, &mut findings)?;
    findings.raise(host.job())?;
    if let Some(pools) = inputs.pool(host, crs.space, &located, false)? {
        located = pools.sites.clone();
    }
    require_few(located.len())?;
    if inputs.data.is_some() {
        host.job().notice("nothing is fitted, so the data are not used");
    }
    Ok(Input { crs, samples: located, distances: None, provenance: Provenance::default() })
}

pub fn read(host: &dyn Host, inputs: &Inputs, options: &FitOptions, conventions: Conventions) -> Result<Input> {
    let Some(table) = inputs.data else {
        return Kind::NullArgument.fail(
            "there are no data to fit the layers to",
            "Pass genotypes or a value for each pair, or give effects or resistance.",
        );
    };
    let method = pooled::named_method(inputs, &options.distance)?;
    let model = options.model()?;
    let mut findings = Findings::default();
    let samples = inputs.samples().samples(inputs.srids()?, None, &mut findings)?;
    let is_metric = table.is_metric(&samples)?;
    let values = match is_metric || method.is_some() {
        true => Values::Measured(pooled::join(host, inputs, is_metric, samples, method, findings)?),
        // The genotypes are dropped before the screening reads them again.
        false => host
            .job()
            .with_memory_returned(|| compare(host, inputs, Genotyped::read_typed(host, table, &samples, findings)?))?,
    };
    match values {
        Values::OfFrequencies { singly, squared, loci } => {
            let loci = options.loci.unwrap_or(loci);
            let distances = Distances::new(host.job(), model, [squared.clone(), squared], loci, 0.0)?;
            Ok(Input { distances: Some(distances), ..singly })
        }
        Values::Measured(measured) => from_measured(host, inputs, measured, options, conventions),
    }
}

enum Values {
    /// Single samples are compared by their allele frequencies, unless a method is named.
    OfFrequencies {
        singly: Input,
        squared: Mat<f64>,
        loci: f64,
    },
    Measured(MaybePooled),
}

fn compare(host: &dyn Host, inputs: &Inputs, typed: Genotyped) -> Result<Values> {
    if let Some((pooling, sites)) = inputs.pooling_of(typed.samples.len(), false) {
        return host.compute(|job| pooled::from_sums(job, typed, None, pooling, sites)).map(Values::Measured);
    }
    require_few_to_fit(host.job(), inputs, typed.samples.len())?;
    let (squared, loci) = host.compute(|job| between_individuals(job, &typed.genotypes))?;
    let singly = Input { provenance: typed.provenance(), crs: typed.crs, samples: typed.samples, distances: None };
    Ok(Values::OfFrequencies { singly, squared, loci })
}

fn from_measured(
    host: &dyn Host,
    inputs: &Inputs,
    MaybePooled { measured: Measured { mut study, provenance }, sites }: MaybePooled,
    options: &FitOptions,
    conventions: Conventions,
) -> Result<Input> {
    let model = options.model()?;
    require_few_to_fit(host.job(), inputs, study.samples.len())?;
    let counted = provenance.genotypes.map(|counts| counts.loci as f64).filter(|&loci| loci >= 1.0);
    if model == Model::Wishart && options.loci.or(counted).is_none() {
        host.job().notice(format!(
            "the metric is taken to be of {GUESSED_LOCI} loci, which scales the log-likelihood and no test"
        ));
    }
    let distances = host.compute(|job| {
        let given = as_matrix(&study)?;
        make_squared_distances(job, &mut study, provenance.method)?;
        if let Some(Sites { within, sizes }) = &sites {
            let within: Vec<f64> = within.iter().map(|&value| as_squared(provenance.method, value)).collect();
            even_out_noise(job, &mut study.values, &within, sizes)?;
            job.adjusted("For the Wishart model and the tests, we took from each squared distance the mean of those within its two sites, and added the sampling noise of an average site.");
        }
        let mut squared = as_matrix(&study)?;
        let constant = if conventions == Conventions::Radish { 0.0 } else { constant_to_add(&squared)? };
        update(&mut squared, |a, b, value| if a == b { 0.0 } else { (value + constant).max(0.0) });
        Distances::new(job, model, [given, squared], options.loci.or(counted).unwrap_or(GUESSED_LOCI), constant)
    })?;
    if distances.added_constant > 0.0 && model == Model::Wishart {
        host.job().notice(format!(
            "the values are not squared Euclidean distances, so {} is added to each",
            rounded(distances.added_constant, 2)
        ));
    }
    Ok(Input { crs: study.crs, samples: study.samples, distances: Some(distances), provenance })
}

/// An environmental term is estimated on the model's distances, and gets its interval from the squared ones.
pub fn require_one_scale(input: &Input, model: Model) -> Result<()> {
    if model == Model::Wishart || input.provenance.method != Some(Method::Euclidean) {
        return Ok(());
    }
    Kind::BadArgument.fail(
        "this model takes Euclidean distances as they are, but the test of environment squares them",
        "Use the model wishart, or another method.",
    )
}

fn as_matrix(study: &Study) -> Result<Mat<f64>> {
    let size = study.samples.len();
    let missing = (0..size).flat_map(|a| (0..a).map(move |b| (a, b))).find(|&(a, b)| study.values.get(a, b).is_nan());
    if let Some((a, b)) = missing {
        let count = pair_count(size) - study.values.count_present();
        return Kind::BadData.fail(
            format!("the metric lacks {count} of its {} pairs, such as {}", pair_count(size), study.pair_name(a, b)),
            "The models compare all samples. Give every pair a value, or leave out the samples that lack some.",
        );
    }
    Ok(Mat::from_fn(size, size, |a, b| if a == b { 0.0 } else { study.values.get(a, b) }))
}

impl Distances {
    fn new(job: &Job, model: Model, [given, squared]: [Mat<f64>; 2], loci: f64, added_constant: f64) -> Result<Self> {
        let size = given.nrows();
        job.claim((2 * size * size * size_of::<f64>()) as f64, "the distances")?;
        if !Moments::of((0..size).flat_map(|a| given.col_as_slice(a)[..a].iter().copied())).varies() {
            return Kind::BadData
                .fail("all pairs of samples differ alike", "Pass loci that vary, or distances that differ.");
        }
        let distances = if model == Model::Wishart { squared.clone() } else { given };
        let wishart = Likelihood { model: Model::Wishart, distances: squared, loci };
        Ok(Self { fitted: Likelihood { model, distances, loci }, wishart, added_constant })
    }
}
