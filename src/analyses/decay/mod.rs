//! Isolation by distance: the slope of the pairs' values on their distance, and Mantel's test.

pub mod scatter;
mod words;

use super::about::{About, Figure, Part, Reads};
use super::analysis::{Analysis, Outcome, Run};
use super::host::Host;
use super::inputs::metric::{Distance, Measured};
use super::inputs::{Inputs, pooled};
use super::options::options;
use super::pooling::{POOLS, WhenPooled};
use super::record::Words;
use super::stored::{Canvas, Figures};
use super::table::{Table, push};
use crate::data::study::Study;
use crate::maths::permutation::{Permutations, Sides, USUAL_ALPHA, warn_if_too_few};
use crate::methods::decay::scatter::Scatter;
use crate::methods::decay::{self, Scale, require_slope};
use crate::output::report::Section;
use crate::output::results::ResultKind;
use crate::output::rows::{ResultRow, row};
use crate::runtime::error::{Result, at_least, require, require_non_negative};
use crate::runtime::job::Job;
use scatter::ScatterSummary;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

const DECAY: Part = Part::plain("decay", "Slopes and Mantel tests", ResultKind::Other).with_sheet("decay");
const PAIRS: Part = Part::plain("pairs", "Distances of the pairs", ResultKind::Ellipses).with_sheet("distances");
/// Two cores take about so many pairs through one permutation of both tests.
const PAIRS_PER_SECOND: f64 = 3e8;

options! {
    pub struct Options for "the regression and its test" {
        /// Leave out pairs that are closer than this.
        min_distance: f64 = 0.0,
        /// Leave out pairs that are farther apart than this.
        max_distance: f64 = f64::INFINITY,
        /// High values mean that samples are alike, so the test is for a fall. Loiselle's kinship implies it.
        similarity: Option<bool>,
        /// The number of permutations of the samples; 0 gives the slopes without a test.
        n_permutations: i32 = 1000,
        /// A seed makes the test repeatable.
        seed: Option<i64>,
        /// Keep a table of all pairs, with their distances and their values.
        keep_pairs: bool,
    }
    with { distance: Distance, }
}

impl Options {
    pub fn range(&self) -> Result<RangeInclusive<f64>> {
        let Self { min_distance, max_distance, .. } = *self;
        require_non_negative("min_distance", min_distance)?;
        require(max_distance >= min_distance, "max_distance", max_distance, "at least min_distance")?;
        Ok(min_distance..=max_distance)
    }
}

row! {
    #[derive(Clone, Copy, Deserialize, Serialize)]
    pub struct DecayRow {
        n_pairs: i64,
        intercept: f64,
        slope: f64,
        mantel_r: f64,
        p_value: f64,
        log_intercept: f64,
        log_slope: f64,
        log_mantel_r: f64,
        log_p_value: f64,
    }
}

row! {
    struct PairRow<'a> {
        ind1: &'a str,
        ind2: &'a str,
        distance: f64,
        value: f64,
    }
}

fn pairs_table(study: Study) -> Table {
    Table::new(&PAIRS, PairRow::COLUMNS, move |sink| {
        let ruler = study.ruler();
        for (later, sample) in study.samples.iter().enumerate() {
            for (earlier, &value) in study.values.row(later).iter().enumerate().filter(|(_, value)| !value.is_nan()) {
                let distance = ruler.distance(earlier, later);
                push(sink, &PairRow { ind1: &study.samples[earlier].id, ind2: &sample.id, distance, value })?;
            }
        }
        Ok(())
    })
}

#[derive(Deserialize, Serialize)]
pub struct Summary {
    n_samples: usize,
    decay: DecayRow,
    scatter: ScatterSummary,
}

pub struct Tested {
    pub measured: Measured,
    pub row: DecayRow,
    seed: Option<i64>,
}

/// Settles `similarity`.
pub fn test(host: &dyn Host, inputs: &Inputs, options: &mut Options) -> Result<Tested> {
    let range = options.range()?;
    let count = at_least(0, "n_permutations", options.n_permutations)?;
    warn_if_too_few(host.job(), count, Sides::One, USUAL_ALPHA);

    let measured = pooled::read(host, inputs, &options.distance, inputs.srids()?)?.measured;
    let samples = measured.study.samples.len();
    inputs.suggest_pooling(host.job(), samples, (samples * samples) as f64 * count as f64 / PAIRS_PER_SECOND / 2.0);

    let is_similarity = *options.similarity.get_or_insert(measured.provenance.is_similarity());
    let seed = host.seed_or_random(options.seed);
    let permutations = Permutations::new(samples, count, seed);
    let row = host.compute(|job| regress(job, &measured.study, &range, &permutations, is_similarity))?;
    Ok(Tested { measured, row, seed: (count > 0).then_some(seed) })
}

fn regress(
    job: &Job,
    study: &Study,
    range: &RangeInclusive<f64>,
    permutations: &Permutations,
    is_similarity: bool,
) -> Result<DecayRow> {
    let ruler = study.ruler();
    let linear = decay::Decay::new(job, &ruler, &study.values, range, Scale::Linear)?;
    require_slope(linear.line.slope(), linear.line.x.count as u64)?;
    let log = decay::Decay::new(job, &ruler, &study.values, range, Scale::Log)?;
    let p_value = |decay: &decay::Decay| -> Result<f64> {
        if permutations.count == 0 || decay.line.correlation().is_nan() {
            return Ok(f64::NAN);
        }
        let tally = decay.test(job, permutations)?;
        Ok(if is_similarity { tally.p_lower() } else { tally.p_upper() })
    };
    Ok(DecayRow {
        n_pairs: linear.line.x.count as i64,
        intercept: linear.line.at(0.0),
        slope: linear.line.slope(),
        mantel_r: linear.line.correlation(),
        p_value: p_value(&linear)?,
        log_intercept: log.line.at(0.0),
        log_slope: log.line.slope(),
        log_mantel_r: log.line.correlation(),
        log_p_value: p_value(&log)?,
    })
}

pub struct Decay;

impl Analysis for Decay {
    const ABOUT: &'static About = &About {
        name: "decay",
        generator: "mapi_distance_decay",
        title: "Isolation by distance",
        purpose: "test whether samples differ more with distance, by Mantel's test",
        help: "Regresses the pairs' values on their distance and on its logarithm, and tests both correlations by \
               permuting the samples (Mantel 1967). Any spatial structure gives a correlation, a barrier too.",
        reads: Reads::Metric,
        tables: &[DECAY, PAIRS, scatter::DOTS, POOLS],
        figures: &[Figure::plot("decay")],
        shown_columns: &[],
        package: None,
    };
    const POOLS: WhenPooled = WhenPooled::AsNeeded;
    type Options = Options;
    type Summary = Summary;

    fn run(host: &dyn Host, inputs: &Inputs, options: &mut Options) -> Result<Outcome<Summary>> {
        let Tested { measured: Measured { study, provenance }, row, seed } = test(host, inputs, options)?;
        let range = options.range()?;
        let scatter = host.compute(|job| Scatter::new(job, &study.ruler(), &study.values, &range, 1.0))?;
        let summary = Summary { n_samples: study.samples.len(), decay: row, scatter: ScatterSummary::of(&scatter) };
        let crs = study.crs.clone();
        let mut tables = vec![Table::of_rows(&DECAY, [row]), scatter::table(scatter)];
        tables.extend(options.keep_pairs.then(|| pairs_table(study)));
        Ok(Outcome { summary, tables, figures: vec!["decay"], crs, seed, provenance, colour_scales: Vec::new() })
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

    fn draw(canvas: &Canvas, _figure: &str) -> Result<String> {
        scatter::draw(canvas)
    }
}
