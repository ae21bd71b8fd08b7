//! What the comment of a table says about the call that wrote it, and finding a result by its name.

use super::names::{SplitName, split_name};
use crate::analyses::about::Part;
use crate::analyses::analysis::Analysis;
use crate::analyses::receipt::IMPORTERS;
use crate::analyses::study::Study;
use crate::analyses::{ANALYSES, Entry};
use crate::data::genetics::Method;
use crate::output::figures::scheme::Scheme;
use crate::output::results::ResultKind;
use crate::pg::relation::Relation;
use crate::pg::sys::catalog;
use crate::pg::sys::text::{self, quote_identifier};
use pgrx::pg_sys::{NAMEDATALEN, Oid};
use serde_json::Value;

/// It is null for a table that mapi did not write.
pub fn summary_of(table: Oid) -> Value {
    let summary: Value = serde_json::from_str(&catalog::relation_comment(table)).unwrap_or_default();
    let is_known = |generator: &str| IMPORTERS.contains(&generator) || Entry::of_generator(generator).is_some();
    if summary["generator"].as_str().is_some_and(is_known) { summary } else { Value::Null }
}

pub fn analysis_of(table: Oid) -> Option<&'static Entry> {
    Entry::of_generator(summary_of(table)["generator"].as_str()?)
}

/// The table of an analysis is what that declares. Any other, and one that was renamed, is known by its columns.
pub fn kind_of(relation: &Relation) -> ResultKind {
    let parts = analysis_of(relation.oid).map_or(&[][..], |entry| entry.about.tables);
    let is_named = |part: &&Part| relation.name.strip_suffix(part.name).is_some_and(|stem| stem.ends_with('_'));
    if let Some(part) = parts.iter().filter(is_named).max_by_key(|part| part.name.len()) {
        return part.kind;
    }
    match ResultKind::of_columns(&relation.headers()) {
        // Departures have the same columns as means.
        ResultKind::Means if parts.iter().any(|part| part.kind == ResultKind::Departures) => ResultKind::Departures,
        kind => kind,
    }
}

pub fn scheme_of(relation: &Relation, column: &str) -> Scheme {
    let is_of_study = analysis_of(relation.oid).is_some_and(|entry| entry.about.name == Study::ABOUT.name);
    if is_of_study { Scheme::in_study(kind_of(relation), column) } else { Scheme::of(kind_of(relation), column) }
}

/// The genetic distance that a metric holds or a map shows, if that is known.
pub fn method_of(relation: &Relation) -> Option<Method> {
    Method::parse(summary_of(relation.oid)["method"].as_str()?).ok()
}

pub fn is_pooled(relation: &Relation) -> bool {
    let summary = summary_of(relation.oid);
    let of_groups = summary["groups"].as_array().into_iter().flatten().map(|group| &group["summary"]);
    of_groups.chain([&summary]).any(|summary| summary["pooled"].is_object())
}

pub struct FoundResult {
    pub entry: &'static Entry,
    /// There is at least one.
    pub tables: Vec<(&'static Part, Oid)>,
}

/// A name without a schema is looked for on the search path, as a table's is.
pub fn find_result(name: &str) -> Option<FoundResult> {
    let SplitName { schema, table: stem } = split_name(name.trim());
    let fits = |name: &str| (1..NAMEDATALEN as usize).contains(&text::to_server(name).len());
    let on_path = |part: &Part| {
        let table = format!("{stem}_{}", part.name);
        let names: Vec<&String> = schema.iter().chain([&table]).collect();
        let quoted = || names.iter().map(|name| quote_identifier(name)).collect::<Vec<_>>().join(".");
        names.iter().all(|name| fits(name)).then(|| catalog::relation_called(&quoted()))?
    };
    let mut parts = ANALYSES.iter().flat_map(|entry| entry.about.tables);
    let schema = parts.find_map(|part| on_path(part).filter(|&table| analysis_of(table).is_some()));
    find_result_in(catalog::relation_schema(schema?), &stem)
}

pub fn find_result_in(schema: Oid, stem: &str) -> Option<FoundResult> {
    ANALYSES.iter().find_map(|entry| {
        let find = |part: &'static Part| {
            let table = catalog::find_relation(schema, &format!("{stem}_{}", part.name))?;
            (analysis_of(table)?.about.name == entry.about.name).then_some((part, table))
        };
        let tables: Vec<_> = entry.about.tables.iter().filter_map(find).collect();
        (!tables.is_empty()).then_some(FoundResult { entry, tables })
    })
}
