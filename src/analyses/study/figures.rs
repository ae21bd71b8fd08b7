//! The figures of a study: those of its analyses, and an overview that has the main ones as its panels.

use super::parts::{self, BARRIERS, FIGURES, OVERVIEW, TABLES};
use super::summary::Summary;
use crate::analyses::Entry;
use crate::analyses::about::Figure;
use crate::analyses::drawing::as_panels;
use crate::analyses::json::recall;
use crate::analyses::look::OF_ONE_MAP;
use crate::analyses::options::values::OptionValue;
use crate::analyses::options::{Given, without_effect};
use crate::analyses::stored::{Canvas, Drawn, Figures, StoredResult};
use crate::output::figures::palette;
use crate::runtime::error::{Kind, Result};

/// The overview has the first of these that the study has, each with its words in the caption.
const PANELS: [(&str, &str); 5] = [
    ("barriers", "How much more the samples differ than their distance explains; outlines are significant"),
    ("migration", "Effective migration, in log10 of the map's average"),
    ("diversity", "Expected heterozygosity"),
    ("conductance", "The conductance that the layers give, in log10 of the map's average"),
    ("decay", "The pairs' values against their distance"),
];
const MOST_PANELS: usize = 4;

fn named(name: &str) -> &'static Figure {
    FIGURES.iter().find(|figure| figure.name == name).expect("the study has such a figure")
}

/// `available` names the study's figures.
pub fn panels_of(available: &[impl AsRef<str>]) -> Vec<(&'static str, &'static str)> {
    let is_available = |(name, _): &(&str, &str)| available.iter().any(|own| own.as_ref() == *name);
    PANELS.into_iter().filter(is_available).take(MOST_PANELS).collect()
}

pub fn caption_of_overview(available: &[String]) -> String {
    let panels =
        panels_of(available).into_iter().zip('a'..).map(|((_, words), letter)| format!("({letter}) {words}. "));
    panels.collect::<String>()
        + "On the maps of gene flow, one colour means less of it throughout; by default that is brown."
}

/// Returns an analysis's figures under the names by which it asks for them.
pub fn under_own_names(figures: &Figures, analysis: &str) -> Figures {
    let renamed = parts::figures_of(analysis).filter_map(|(figure, own)| {
        let drawn = figures.drawn.iter().find(|drawn| drawn.name == figure.name)?;
        Some(Drawn { name: own, file: drawn.file, svg: drawn.svg.clone() })
    });
    Figures { drawn: renamed.collect(), shown_column: None }
}

pub fn draw(canvas: &Canvas, figure: &str) -> Result<String> {
    if figure != OVERVIEW {
        return draw_of_member(canvas, named(figure), canvas.options.clone());
    }
    if let Some(option) =
        OF_ONE_MAP.iter().find(|&&option| canvas.options.get(option).is_some_and(|own| !own.is_null()))
    {
        return without_effect(option, "on the overview of a study");
    }
    let panels = panels_of(&canvas.stored.record()?.figures);
    let figures: Vec<&Figure> = panels.into_iter().map(|(name, _)| named(name)).collect();
    // In one frame, a place lies at the same spot in every panel.
    let cells_of = |figure: &&Figure| parts::holding(figure.origin.filter(|_| figure.is_map)?.analysis, "cells");
    let maps: Vec<_> =
        figures.iter().filter_map(cells_of).map(|part| canvas.stored.table(part)).collect::<Result<_>>()?;
    let frame = (maps.len() > 1).then(|| canvas.host.frame_of_maps(&maps)).transpose()?;
    let canvas = &Canvas { frame, ..*canvas };
    as_panels(canvas.host, &figures, canvas.options, |at, mut options| {
        options.retain(|name, _| name == "contours" || figures[at].takes(name));
        draw_of_member(canvas, figures[at], options).map(Some)
    })
}

fn draw_of_member(canvas: &Canvas, figure: &Figure, mut options: Given) -> Result<String> {
    let origin = figure.origin.expect("every figure but the overview is that of an analysis");
    let study = canvas.stored;
    let summary: Summary = recall(&study.summary, "the result's summary")?;
    let Some(summary) = summary.done(origin.analysis).and_then(|member| member.summary.clone()) else {
        return Kind::BadData.fail(format!("the study has no result of {}", origin.analysis), "Run it again.");
    };
    let own_table = |(name, table): &(&str, _)| {
        let own =
            TABLES.iter().find(|part| part.name == *name)?.origin.filter(|own| own.analysis == origin.analysis)?;
        Some((own.name, Clone::clone(table)))
    };
    let tables = study.tables.iter().filter_map(own_table).collect();
    let stored = StoredResult { name: study.name.clone(), summary, tables, group: study.group.clone() };

    // A study's palette runs from less gene flow to more, and the map of barriers is high where there is less.
    let names = options.get("palette").and_then(Vec::<String>::from_json);
    if let Some(names) = names.filter(|_| (origin.analysis, origin.name) == (BARRIERS.name, BARRIERS.figures[0].name)) {
        options.insert("palette".into(), palette::turned_round(names).into());
    }
    let canvas = Canvas { stored: &stored, figure: figure.name, options: &options, ..*canvas };
    (Entry::named(origin.analysis)?.draw)(&canvas, origin.name)
}
