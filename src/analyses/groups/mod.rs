//! The option `by`: one run for each group of the samples, whose tables and words become those of one result.

mod stacking;
pub mod words;

use super::Entry;
use super::about::Reads;
use super::held::Held;
use super::host::{Host, RowFilter};
use super::inputs::{Inputs, Siblings};
use super::json::recall;
use super::narrowing::read_samples;
use super::options::Given;
use super::pooling::Pooling;
use super::record::{Record, Words};
use super::run::{Finished, Shared, as_keys};
use super::subset::{in_natural_order, require_whole_populations};
use crate::data::study::samples::Sample;
use crate::methods::counts::Site;
use crate::output::figures::panels::MOST_PANELS;
use crate::runtime::error::{Kind, Result, excerpt};
use crate::runtime::trial::Trial;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::BTreeMap;

/// A client needs these keys of an analysis's own summary to save its files, and they are the same in all groups.
const OF_THE_GRID: [&str; 1] = ["raster_grid"];

#[derive(Deserialize, Serialize)]
pub struct Grouped {
    pub by: String,
    pub groups: Vec<GroupSummary>,
}

#[derive(Deserialize, Serialize)]
pub struct GroupSummary {
    pub name: String,
    pub n_samples: usize,
    /// It is that of a run of the group alone. There is none if that failed.
    pub summary: Option<Value>,
    pub failure: Option<String>,
}

impl Grouped {
    /// There is none for a result without groups.
    pub fn of(summary: &Value) -> Result<Option<Self>> {
        summary.get("groups").map(|_| recall(summary, "the result's summary")).transpose()
    }

    /// Returns the groups that have a result, each with its summary.
    pub fn finished(&self) -> impl Iterator<Item = (&GroupSummary, &Value)> {
        self.groups.iter().filter_map(|group| Some((group, group.summary.as_ref()?)))
    }

    pub fn label(&self, group: &GroupSummary) -> String {
        label(&self.by, &group.name)
    }
}

/// Returns words such as "year 2019".
fn label(column: &str, name: &str) -> String {
    format!("{} {}", excerpt(column), excerpt(name))
}

/// Returns those of the groups that have a result, and none for a result without groups.
pub fn names_of_groups(summary: &Value) -> Vec<String> {
    let grouped = Grouped::of(summary).ok().flatten();
    grouped.iter().flat_map(Grouped::finished).map(|(group, _)| group.name.clone()).collect()
}

/// `given` has all options, and `column` is that of `by`.
pub fn finish(host: &dyn Host, entry: &Entry, inputs: Inputs, given: &Given, column: &str) -> Result<Finished> {
    let shared = Shared::recall(given)?;
    let inputs = Inputs { srid: shared.common.srid.or(inputs.srid), ..inputs };
    let mut filters = shared.subset.choose(host, &inputs, entry.about.reads)?.filters;
    let rows = inputs.samples().filtered(&filters)?.texts(column)?;
    require_whole_populations(&inputs, &rows, column)?;
    let sizes = sizes_of_groups(host, &rows, column)?;
    filters.push(RowFilter { column: column.into(), kept: sizes.iter().map(|(name, _)| name.clone()).collect() });
    let siblings = siblings(host, entry, &inputs, &filters, &shared, sizes.len())?;
    // One seed for all groups lets the same call repeat them all.
    let mut given = given.clone();
    if given.get("seed").is_none_or(Value::is_null) {
        given.insert("seed".into(), host.random_seed().into());
    }

    let (mut groups, mut runs, mut first_error) = (Vec::new(), Vec::new(), None);
    for (name, n_samples) in sizes {
        let group = RowFilter { column: column.into(), kept: [name.clone()].into_iter().collect() };
        let inputs = Inputs { siblings: siblings.as_ref(), group: Some(&group), ..inputs };
        let label = label(column, &name);
        let outcome = Held::run(host, Some(label.clone()), &|| (entry.finish)(host, inputs, &given));
        let mut summary = GroupSummary { name: name.clone(), n_samples, summary: None, failure: None };
        match outcome {
            Ok(held) => {
                summary.summary = Some(held.summary());
                runs.push((name, held));
            }
            Err(error) => {
                summary.failure = Some(host.job().reworded(error.clone()).message);
                first_error.get_or_insert(error.clone().within(&label));
                host.job().warn(format!("{label} has no result: {}", error.message), error.hint);
            }
        }
        groups.push(summary);
    }
    match first_error {
        Some(error) if runs.is_empty() => Err(error),
        _ => Ok(combine(entry, Grouped { by: column.into(), groups }, runs)),
    }
}

/// `rows` are the samples' ids with their groups.
fn sizes_of_groups(host: &dyn Host, rows: &[(String, String)], column: &str) -> Result<Vec<(String, usize)>> {
    let mut sizes = BTreeMap::<&str, usize>::new();
    rows.iter().for_each(|(_, group)| *sizes.entry(group).or_default() += 1);
    let column = excerpt(column);
    if let Some(count) = sizes.remove("") {
        host.job().warn(format!("samples without a {column} are left out ({count})"), "Give them one to include them.");
    }
    if !(1..=MOST_PANELS).contains(&sizes.len()) {
        return Kind::BadArgument.fail(
            format!("the column {column} makes {} groups, but by takes from 1 to {MOST_PANELS}", sizes.len()),
            "Group the samples by another column, or choose some of the groups with where.",
        );
    }
    let mut sizes: Vec<_> = sizes.into_iter().map(|(name, size)| (name.to_owned(), size)).collect();
    sizes.sort_by(|(first, _), (second, _)| in_natural_order(first, second));
    Ok(sizes)
}

fn siblings(
    host: &dyn Host,
    entry: &Entry,
    inputs: &Inputs,
    filters: &[RowFilter],
    shared: &Shared,
    groups: usize,
) -> Result<Option<Siblings>> {
    if entry.about.reads == Reads::Sites {
        return Ok(sites_of_all(host, inputs, filters)?.map(|places| Siblings {
            samples: places.len(),
            places,
            groups,
        }));
    }
    let all = read_samples(&Inputs { samples: Some(&*inputs.samples().filtered(filters)?), ..*inputs })?;
    let samples = all.located.len();
    let pooling = Pooling::new(entry.pools, shared.pool.checked()?, false);
    let places = match pooling.as_ref().and_then(|pooling| Some((pooling, pooling.sites_for(samples, true)?))) {
        Some((pooling, sites)) => host.compute(|job| pooling.gather(job, all.crs.space, &all.located, sites))?.sites,
        None => all.located,
    };
    Ok((samples > 0).then_some(Siblings { places, samples, groups }))
}

/// Each group tells of its own faults, and groups may well repeat each other's sites, so nothing is said here. If a
/// fault keeps the sites from being read together, the groups that are free of it get meshes of their own.
fn sites_of_all(host: &dyn Host, inputs: &Inputs, filters: &[RowFilter]) -> Result<Option<Vec<Sample>>> {
    let (table, srids) = (inputs.samples().filtered(filters)?, inputs.srids()?);
    let all = Trial::of(host.job(), || table.sites(srids, None))?.outcome.ok();
    let as_sample =
        |site: &Site| Sample { id: site.gid.to_string(), point: site.point, error_radius: None, stratum: None };
    Ok(all.map(|all| all.sites.iter().map(as_sample).collect()))
}

fn combine(entry: &Entry, grouped: Grouped, runs: Vec<(String, Held)>) -> Finished {
    let records = || runs.iter().map(|(_, held)| &held.record);
    let has = |name: &str| records().any(|record| record.figures.iter().any(|own| own == name));
    let figures = entry.about.figures.iter().filter(|figure| !figure.has_panels && has(figure.name));
    let first = &runs[0].1;
    let record = Record {
        figures: figures.map(|figure| figure.name.into()).collect(),
        genotypes: None,
        pooled: None,
        adjustments: Vec::new(),
        ..first.record.clone()
    };
    let told: Vec<(&Record, Words)> = runs.iter().map(|(_, held)| (&held.record, held.words.clone())).collect();
    let words = words::words(&grouped, &told);
    let mut own = as_keys(&grouped);
    own.extend(first.own.clone().into_iter().filter(|(key, _)| OF_THE_GRID.contains(&key.as_str())));
    let tables = stacking::stack(runs.into_iter().map(|(name, held)| (name, held.tables)));
    Finished { record, own, headline: words.result.clone(), words, tables, colour_scales: Vec::new() }
}
