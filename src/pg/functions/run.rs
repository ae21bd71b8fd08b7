//! Any analysis by its name: its options, its run, its figures and its report.

use crate::analyses::analysis::Analysis;
use crate::analyses::host::Input;
use crate::analyses::inputs::Inputs;
use crate::analyses::receipt::Receipt;
use crate::analyses::run::{self, Common, Shared};
use crate::analyses::stored::StoredResult;
use crate::analyses::{ANALYSES, Entry, catalogue, drawing, groups, report, saving};
use crate::output::rows::{Json, row};
use crate::pg::argument::{JsonOptions, Regclass, Text, optional, required};
use crate::pg::call::{Call, Request, Returns, Rows, serve, serve_with_options};
use crate::pg::layer::output::{OutputTables, Writer};
use crate::pg::layer::summaries::{FoundResult, find_result, summary_of};
use crate::pg::relation::Relation;
use crate::pg::sys::catalog::Lock;
use crate::pg::sys::text;
use crate::runtime::error::{Kind, Result, excerpt};
use pgrx::{default, pg_extern};
use std::ffi::CStr;
use std::rc::Rc;

#[pg_extern(volatile)]
fn mapi_run(
    request: Request,
    analysis: Option<Text>,
    samples: Option<Regclass>,
    data: Option<Regclass>,
    name: Option<Text>,
    options: default!(Option<JsonOptions>, "'{}'"),
) -> Returns<Json> {
    serve_with_options(request, |call| {
        required!(call: analysis, name);
        optional!(call: samples, data, options);
        let entry = Entry::named(&analysis)?;
        let options = options.unwrap_or_default();
        let shared = entry.check(&options)?;
        let tables = OutputTables::new(call, Writer::of_analysis(entry.about), &name, shared.common.overwrite)?;

        let [samples, data] = [samples, data].map(|relation| relation.map(|relation| call.input(relation)));
        let [samples, data] = [&samples, &data].map(|input| input.as_ref().map(|input| input as &dyn Input));
        // An import that was told that the coordinates are plain lengths spares each analysis the warning.
        let srid = samples.and_then(Receipt::of).and_then(|receipt| receipt.parameters.srid).filter(|&srid| srid == 0);
        let inputs = Inputs { samples, data, srid, ..Inputs::default() };

        let finished = match &shared.subset.by {
            Some(column) => groups::finish(call, entry, inputs, &options, column)?,
            None => (entry.finish)(call, inputs, &options)?,
        };
        let request = saving::Request { host: call, name: &name, destination: &tables, released_arguments: None };
        Ok(Json(text::with_plain_signs(&request.write(entry.about, finished)?.to_string())))
    })
}

/// A released function that writes the tables of an analysis.
pub struct Released {
    pub name: &'static CStr,
    pub arguments: &'static [&'static str],
}

/// This is the body of such a function.
pub fn run_released<A: Analysis>(
    call: &Call,
    function: &Released,
    inputs: Inputs,
    name: &str,
    overwrite: bool,
    options: A::Options,
) -> Result<Json> {
    let tables = OutputTables::new(call, Writer::of_released(function.name, A::ABOUT), name, overwrite)?;
    let shared = Shared { common: Common { srid: inputs.srid, unit: None, overwrite }, ..Shared::default() };
    let finished = run::finish::<A>(call, inputs, shared, options)?;
    let request =
        saving::Request { host: call, name, destination: &tables, released_arguments: Some(function.arguments) };
    Ok(Json(text::with_plain_signs(&request.write(A::ABOUT, finished)?.to_string())))
}

row! {
    struct OptionRow {
        analysis: &'static str,
        option: &'static str,
        r#type: &'static str,
        default_value: Option<Json>,
        description: String,
    }
}

#[pg_extern(stable)]
fn mapi_options(request: Request, analysis: default!(Option<Text>, NULL)) -> Returns<Rows<OptionRow>> {
    serve(request, |call| {
        optional!(call: analysis);
        let lists = match analysis {
            Some(name) => vec![catalogue::options_of(&name)?],
            None => ANALYSES.iter().map(|entry| (entry.about.name, (entry.options)())).collect(),
        };
        call.collect(lists.into_iter().flat_map(|(analysis, options)| {
            options.into_iter().map(move |option| OptionRow {
                analysis,
                option: option.name,
                r#type: option.type_name,
                default_value: (!option.default.is_null()).then(|| Json(option.default.to_string())),
                description: option.description,
            })
        }))
    })
}

// These two are volatile so that they see a result that was written earlier in the same statement.

#[pg_extern(volatile)]
fn mapi_draw(
    request: Request,
    name: Option<Text>,
    figure: default!(Option<Text>, NULL),
    options: default!(Option<JsonOptions>, "'{}'"),
) -> Returns<String> {
    serve_with_options(request, |call| {
        required!(call: name);
        optional!(call: figure, options);

        let (entry, stored) = open_result(call, name)?;

        drawing::draw(call, entry, &stored, figure.as_deref(), &options.unwrap_or_default())
    })
}

#[pg_extern(volatile)]
fn mapi_report(
    request: Request,
    name: Option<Text>,
    options: default!(Option<JsonOptions>, "'{}'"),
) -> Returns<String> {
    serve_with_options(request, |call| {
        required!(call: name);
        optional!(call: options);

        let (entry, stored) = open_result(call, name)?;

        let html = report::report(call, entry, &stored, &options.unwrap_or_default())?;
        Ok(text::with_substitutes(&html, |sign| format!("&#{};", u32::from(sign))))
    })
}

fn open_result<'a>(call: &'a Call, name: String) -> Result<(&'static Entry, StoredResult<'a>)> {
    let Some(FoundResult { entry, tables }) = find_result(&name) else {
        return Kind::BadArgument.fail(
            format!("there is no result called \"{}\"", excerpt(&name)),
            "Pass the name that the analysis was run with, without an ending such as _cells.",
        );
    };
    let mut stored = StoredResult { summary: summary_of(tables[0].1), name, ..StoredResult::default() };
    for (part, table) in tables {
        let relation = Relation::open_to_change("result", table, Lock::Read)?;
        stored.tables.push((part.name, Rc::new(call.input(relation))));
    }
    Ok((entry, stored))
}
