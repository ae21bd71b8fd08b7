//! Running an analysis: from its options to its tables and its summary.

use super::about::{About, Package, Reads};
use super::analysis::{Analysis, Outcome, Run, Screening};
use super::colour_scale::ColourScale;
use super::host::Host;
use super::inputs::Inputs;
use super::look::unit_of;
use super::options::{Options, options};
use super::pooling::{PoolOption, Pooled, Pooling, WhenPooled};
use super::receipt::Receipt;
use super::record::{Record, Told};
use super::screening::Wishes;
use super::table::{Destination, Table};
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
    pub wishes: Wishes,
    pub pool: PoolOption,
}

pub struct Request<'a> {
    pub host: &'a dyn Host,
    pub inputs: Inputs<'a>,
    pub name: &'a str,
    pub destination: &'a dyn Destination,
    /// It is given if the caller is a released function, whose summary keeps its shape. Its `parameters` are just these
    /// arguments, so a program can pass them back. It has no words, since some of their signs, such as the square of
    /// km, could not reach a program that has always called it in an encoding without those.
    pub released_arguments: Option<&'static [&'static str]>,
}

/// How a client saves the result's tables.
#[derive(Serialize)]
struct Files {
    /// The part that each CSV file holds, by the file's name.
    sheets: serde_json::Map<String, Value>,
    /// The parts that the GeoPackage holds.
    layers: Vec<&'static str>,
    package: &'static Option<Package>,
}

#[derive(Serialize)]
struct ForClients {
    #[serde(flatten)]
    told: Told,
    files: Files,
    shown_columns: &'static [&'static str],
    colour_scales: Vec<ColourScale>,
}

#[derive(Serialize)]
struct WholeSummary<'a, S> {
    #[serde(flatten)]
    record: &'a Record,
    #[serde(flatten)]
    own: &'a S,
    #[serde(flatten)]
    for_clients: Option<ForClients>,
}

/// Writes the tables, and returns the summary.
pub fn run<A: Analysis>(
    request: Request,
    Shared { mut common, wishes, pool }: Shared,
    mut options: A::Options,
) -> Result<Value> {
    let Request { host, mut inputs, name, destination, released_arguments } = request;
    require_inputs(A::ABOUT, &inputs)?;
    let input = inputs.data.or(inputs.samples).map(|table| table.summary());
    let input = input.filter(|summary| Receipt::from_summary(summary).is_some()).unwrap_or_default();
    inputs.srid = common.srid.or(inputs.srid);
    common.srid = inputs.srid;
    let pooling = Pooling::new(A::POOLS, pool.checked()?, A::has_habitat(&options));

    let Outcome { summary, mut tables, figures, crs, seed, provenance, colour_scales } = wishes.around(
        host,
        &Inputs { pooling: pooling.as_ref(), ..inputs },
        &mut options,
        A::SCREENING == Screening::Always,
        |inputs, options| A::run(host, inputs, options),
    )?;

    let pooled = pooling.and_then(Pooling::into_pooled);
    let pool_counts = pooled.as_ref().map(Pooled::counts);
    tables.extend(pooled.map(Pooled::into_table));
    for Table { part, .. } in tables.extract_if(.., |table| !destination.takes(table.part)) {
        if let Some(contents) = part.yields_to_users {
            let name = destination.name_of(part);
            host.job().notice(format!("{name} is a table of your own, so {contents} are not written"));
        }
    }

    let mut parameters = inputs.recorded(A::ABOUT.reads);
    parameters.insert("name".into(), name.into());
    common.record(&mut parameters);
    options.record(&mut parameters);
    if A::SCREENING != Screening::Never {
        wishes.record(&mut parameters);
    }
    if A::POOLS != WhenPooled::Never {
        pool.record(&mut parameters);
    }
    parameters.retain(|name, _| released_arguments.is_none_or(|arguments| arguments.contains(&name.as_str())));
    let record = Record {
        analysis: A::ABOUT.name.into(),
        generator: A::ABOUT.generator.into(),
        version: env!("CARGO_PKG_VERSION").into(),
        parameters,
        seed,
        srid: crs.srid,
        unit: unit_of(&crs, common.unit)?,
        method: provenance.method.map(|method| method.name().into()),
        genotypes: provenance.genotypes,
        pooled: pool_counts,
        input,
        tables: tables.iter().map(|table| (table.part.name.into(), destination.name_of(table.part).into())).collect(),
        figures: figures.into_iter().map(String::from).collect(),
        adjustments: host.job().messages().adjustments(),
        ..Record::default()
    };
    let run = Run::<A> { record, options, summary };
    let for_clients = released_arguments.is_none().then(|| ForClients {
        told: run.record.tell(A::words(&run)),
        files: files_of(A::ABOUT, &tables),
        shown_columns: A::ABOUT.shown_columns,
        colour_scales,
    });
    let whole = WholeSummary { record: &run.record, own: &run.summary, for_clients };
    let mut summary = serde_json::to_value(whole).expect("a summary has only texts as keys");
    host.job().messages().record(&mut summary);
    destination.replace(tables, &summary)?;
    // Writing may have had more to say.
    host.job().messages().record(&mut summary);
    Ok(summary)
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

fn files_of(about: &'static About, tables: &[Table]) -> Files {
    let parts = || tables.iter().map(|table| table.part);
    Files {
        sheets: parts().filter_map(|part| Some((part.sheet?.into(), part.name.into()))).collect(),
        layers: parts().filter(|part| part.is_layer).map(|part| part.name).collect(),
        package: &about.package,
    }
}
