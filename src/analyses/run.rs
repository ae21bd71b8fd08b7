//! Running an analysis: from its options to its tables and its summary, which are not yet written.

use super::about::{About, Reads};
use super::analysis::{Analysis, Outcome, Run, Screening};
use super::colour_scale::ColourScale;
use super::host::Host;
use super::inputs::Inputs;
use super::look::unit_of;
use super::options::{Given, Options, options};
use super::pooling::{PoolOption, Pooled, Pooling, WhenPooled};
use super::receipt::Receipt;
use super::record::{Record, Words};
use super::screening::Wishes;
use super::subset::Subset;
use super::table::Table;
use crate::runtime::error::{Kind, Result};
use serde::Serialize;
use serde_json::Value;

options! {
    /// The options that every analysis has.
    pub struct Common for "the run" {
        /// The EPSG code of coordinates that have none, such as 32631 for UTM zone 31N; 0 for plain x and y.
        srid: Option<i32>,
        /// The unit of coordinates that have no reference system, such as m or km.
        unit: Option<String>,
        /// Replace the tables of an earlier run with this name.
        overwrite: bool,
    }
}

/// These are the options that the frame of a run applies. An analysis without some of them has their defaults.
#[derive(Default)]
pub struct Shared {
    pub common: Common,
    pub subset: Subset,
    pub wishes: Wishes,
    pub pool: PoolOption,
}

impl Shared {
    pub fn recall(given: &Given) -> Result<Self> {
        let ((common, subset), (wishes, pool)) = Options::recall(given)?;
        Ok(Self { common, subset, wishes, pool })
    }
}

pub struct Finished {
    pub record: Record,
    /// These are the keys of the analysis's own summary.
    pub own: Given,
    pub words: Words,
    pub headline: String,
    pub tables: Vec<Table>,
    pub colour_scales: Vec<ColourScale>,
}

pub fn as_keys(summary: &impl Serialize) -> Given {
    match serde_json::to_value(summary) {
        Ok(Value::Object(keys)) => keys,
        _ => unreachable!("a summary is a struct, and has only texts as keys"),
    }
}

pub fn finish<A: Analysis>(
    host: &dyn Host,
    inputs: Inputs,
    shared: Shared,
    mut options: A::Options,
) -> Result<Finished> {
    let Shared { mut common, subset, wishes, pool } = shared;
    require_inputs(A::ABOUT, &inputs)?;
    let input = inputs.data.or(inputs.samples).map(|table| table.summary());
    let input = input.filter(|summary| Receipt::from_summary(summary).is_some()).unwrap_or_default();
    common.srid = common.srid.or(inputs.srid);
    let unit = common.unit.as_deref().or(inputs.unit);
    let pooling = Pooling::new(A::POOLS, pool.checked()?, A::has_habitat(&options));
    let inputs = Inputs { srid: common.srid, unit, pooling: pooling.as_ref(), ..inputs };

    let choice = subset.choose(host, &inputs, A::ABOUT.reads)?;
    let warns = A::SCREENING == Screening::Always;
    let Outcome { summary, mut tables, figures, crs, seed, provenance, colour_scales } =
        choice.around(host, &inputs, &mut options, |inputs, options| {
            wishes.around(host, inputs, options, warns, |inputs, options| A::run(host, inputs, options))
        })?;

    let mut parameters = inputs.recorded(A::ABOUT.reads);
    common.record(&mut parameters);
    options.record(&mut parameters);
    subset.record(&mut parameters);
    if A::SCREENING != Screening::Never {
        wishes.record(&mut parameters);
    }
    if A::POOLS != WhenPooled::Never {
        pool.record(&mut parameters);
    }
    let unit = unit_of(&crs, unit.map(String::from))?;
    let pooled = pooling.and_then(Pooling::into_pooled);
    let record = Record {
        analysis: A::ABOUT.name.into(),
        generator: A::ABOUT.generator.into(),
        version: env!("CARGO_PKG_VERSION").into(),
        parameters,
        seed,
        srid: crs.srid,
        unit,
        method: provenance.method.map(|method| method.name().into()),
        genotypes: provenance.genotypes,
        pooled: pooled.as_ref().map(Pooled::counts).or_else(|| A::pooled(&summary)),
        subset: choice.in_words,
        input,
        figures: figures.into_iter().map(String::from).collect(),
        adjustments: host.job().messages().adjustments(),
        ..Record::default()
    };
    tables.extend(pooled.map(Pooled::into_table));
    let run = Run::<A> { record, options, summary };
    let (words, headline) = (A::words(&run), A::headline(&run));
    Ok(Finished { own: as_keys(&run.summary), record: run.record, words, headline, tables, colour_scales })
}

fn require_inputs(about: &About, inputs: &Inputs) -> Result<()> {
    let name = about.name;
    match (about.reads, inputs.samples, inputs.data) {
        (Reads::MetricOrNothing, ..)
        | (Reads::Sites, Some(_), None)
        | (Reads::GenotypesMetricOrNothing, Some(_), _) => Ok(()),
        (Reads::Sites, _, Some(_)) => Kind::BadArgument
            .fail(format!("{name} takes no data"), "Pass the sites with their counts as samples, and NULL as data."),
        (_, None, _) => Kind::NullArgument.fail("samples must not be NULL", "Pass the table of their places."),
        (_, _, None) => Kind::NullArgument
            .fail(format!("data must not be NULL for {name}"), "Pass the genotypes, or a value for each pair."),
        _ => Ok(()),
    }
}
