//! Drawing the figures of a stored result: one alone, several as panels, or one with a panel for each group.

use super::Entry;
use super::about::Figure;
use super::groups::Grouped;
use super::host::{Group, Host};
use super::look::{Captions, MapLook, PlotLook};
use super::options::{Declared, Given, Options, nearest, require_known};
use super::stored::{Canvas, StoredResult};
use crate::output::figures::panels::{MOST_PANELS, Panels};
use crate::runtime::error::{Kind, Result, excerpt, require};
use std::rc::Rc;

/// The figure of all panels takes these options, and none of its panels does.
const OF_THE_PAGE: [&str; 3] = ["title", "letter", "width"];
/// One panel's inset serves them all.
const OF_THE_FIRST_MAP: [&str; 2] = ["inset", "world"];

/// The figures that the run left rows for. A summary of release 0.2.0 lists none, and has only its map.
pub fn figures_of(entry: &Entry, stored: &StoredResult) -> Vec<&'static Figure> {
    let all = entry.about.figures;
    match stored.summary["figures"].as_array() {
        Some(listed) => all.iter().filter(|figure| listed.iter().any(|name| name == figure.name)).collect(),
        None => vec![&all[0]],
    }
}

/// It is the analysis's first, unless that is made of panels that this result has not got.
pub fn main_figure(entry: &Entry, stored: &StoredResult) -> &'static Figure {
    let first = &entry.about.figures[0];
    figures_of(entry, stored).first().copied().filter(|_| first.has_panels).unwrap_or(first)
}

fn find(entry: &Entry, stored: &StoredResult, wanted: &str) -> Result<&'static Figure> {
    let available = figures_of(entry, stored);
    if let Some(figure) = available.iter().find(|figure| figure.name.eq_ignore_ascii_case(wanted)) {
        return Ok(figure);
    }
    let names: Vec<&str> = available.iter().map(|figure| figure.name).collect();
    let hint = match names[..] {
        [] => "It has none; its warnings say why.".into(),
        _ => format!("It has {}{}.", names.join(", "), nearest(wanted, names.iter().copied())),
    };
    Kind::BadArgument.fail(format!("this result of {} has no figure \"{}\"", entry.about.name, excerpt(wanted)), hint)
}

/// Without a name, it draws the main figure. Several names with commas between them become panels.
pub fn draw(
    host: &dyn Host,
    entry: &Entry,
    stored: &StoredResult,
    name: Option<&str>,
    options: &Given,
) -> Result<String> {
    let names = name.unwrap_or(main_figure(entry, stored).name).split(',');
    let figures: Vec<&Figure> = names.map(|name| find(entry, stored, name.trim())).collect::<Result<_>>()?;
    if let [only] = figures[..] {
        return draw_one(host, entry, stored, only, options);
    }
    require(figures.len() <= MOST_PANELS, "figure", figures.len(), &format!("at most {MOST_PANELS} names"))?;
    if Grouped::of(&stored.summary)?.is_some() || figures.iter().any(|figure| figure.has_panels) {
        return Kind::BadArgument.fail("a figure that has panels cannot be a panel itself", "Draw it alone.");
    }
    as_panels(host, &figures, options, |at, own| draw_one(host, entry, stored, figures[at], &own).map(Some))
}

pub fn draw_one(
    host: &dyn Host,
    entry: &Entry,
    stored: &StoredResult,
    figure: &Figure,
    options: &Given,
) -> Result<String> {
    let name = figure.name;
    let Some(grouped) = Grouped::of(&stored.summary)? else {
        return (entry.draw)(&Canvas { host, stored, figure: name, options, frame: None }, name);
    };
    let has_it =
        |summary: &serde_json::Value| summary["figures"].as_array().is_some_and(|own| own.contains(&name.into()));
    let groups: Vec<_> = grouped.finished().filter(|(_, summary)| has_it(summary)).collect();
    let scale = Rc::default();
    as_panels(host, &vec![figure; groups.len()], options, |at, mut options| {
        let (group, summary) = groups[at];
        let stored = stored.of_group(Group { name: group.name.clone(), scale: Rc::clone(&scale) }, summary)?;
        options.insert("title".into(), grouped.label(group).into());
        match (entry.draw)(&Canvas { host, stored: &stored, figure: name, options: &options, frame: None }, name) {
            Err(error) if error.kind == Kind::BadData => {
                host.job()
                    .warn(format!("{} has no panel in the figure {name}: {error}", grouped.label(group)), error.hint);
                Ok(None)
            }
            other => other.map(Some),
        }
    })
}

fn look_of(figure: &Figure) -> Vec<Declared> {
    if figure.is_map { MapLook::declared() } else { PlotLook::declared() }
}

/// `draw` is given a figure's position and those of the options that it takes. It may leave its panel out.
pub fn as_panels(
    host: &dyn Host,
    figures: &[&Figure],
    options: &Given,
    mut draw: impl FnMut(usize, Given) -> Result<Option<String>>,
) -> Result<String> {
    let mut known: Vec<Declared> = figures.iter().flat_map(|figure| look_of(figure)).collect();
    known.sort_by_key(|option| option.name);
    known.dedup_by_key(|option| option.name);
    known.retain(|option| option.name != "letter");
    require_known("a figure with panels", options, &known)?;
    let page = Captions::recall(options)?.page()?;
    let panels = Panels::new(&page, figures.len());
    let first_map = figures.iter().position(|figure| figure.is_map);

    let mut drawn = Vec::new();
    for (at, figure) in figures.iter().enumerate() {
        let own = look_of(figure);
        let mut options = options.clone();
        options.retain(|name, _| {
            let name = name.as_str();
            let is_anothers =
                OF_THE_PAGE.contains(&name) || (OF_THE_FIRST_MAP.contains(&name) && Some(at) != first_map);
            !is_anothers && own.iter().any(|option| option.name == name)
        });
        options.insert("width".into(), panels.width_of_each().into());
        drawn.extend(host.job().with_memory_returned(|| draw(at, options))?);
    }
    if drawn.is_empty() {
        return Kind::BadData.fail("no panel has anything to show", "The warnings say why.");
    }
    host.compute(|job| panels.to_svg(job, &drawn))
}
