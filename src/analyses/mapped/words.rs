//! The words that a plain map and a map of barriers share.

use super::{AreaSummary, MapSummary};
use crate::analyses::decay::scatter;
use crate::analyses::inputs::ellipses::Ellipses;
use crate::analyses::record::Record;
use crate::analyses::stored::Figures;
use crate::methods::mapi::tails::Tail;
use crate::output::report::Section;
use crate::output::report::numbers::{self, as_given, counted, length_to_digits, with_commas};

pub const NOT_TESTED: &str = "The values were mapped, and no test was run.";
pub const AREA_HEADINGS: [&str; 4] = ["Area", "Kind", "Cells", "Size"];

fn area_line(area: &AreaSummary, unit: Option<&str>) -> String {
    let cells = if area.n_cells == 1 { "cell " } else { "cells" };
    let size = numbers::area(area.area, unit);
    let mut line = format!("  {:2}  {}  {:5} {cells}  area {size}", area.id, area.tail.name(), area.n_cells);
    if let Some(p_value) = area.p_value {
        line += &format!("  p {}", numbers::p_value(p_value));
    }
    if let Some(distance) = area.extra_distance.filter(|distance| !distance.is_nan()) {
        let effect = if distance >= 0.0 { "is worth" } else { "saves" };
        line += &format!("  crossing it {effect} {}", length_to_digits(distance.abs(), unit, 2));
    }
    if let Some(cautions) = area.cautions.as_ref().filter(|cautions| !cautions.is_empty()) {
        line += &format!("  cautions: {}", cautions.join(", "));
    }
    line
}

/// `meaning` says what the two tails are.
pub fn brief(record: &Record, summary: &MapSummary, meaning: &str) -> Vec<String> {
    let counts = &summary.counts;
    let method = record.method.as_ref().map(|method| format!(" of {method}")).unwrap_or_default();
    let mut lines = vec![format!(
        "{} {}s, {} pairs{method}, {} cells.",
        counts.samples,
        record.unit_of_sampling(),
        counts.pairs,
        counts.cells
    )];
    lines.push(match record.seed {
        None => "No test was run.".into(),
        Some(seed) if summary.areas.is_empty() => format!("No significant area, seed {seed}."),
        Some(seed) => format!("Significant areas ({meaning}), seed {seed}:"),
    });
    lines.extend(summary.areas.iter().map(|area| area_line(area, record.unit.as_deref())));
    lines
}

/// The first sentences of the methods.
pub fn methods(record: &Record, summary: &MapSummary, ellipses: &Ellipses, error_radius: f64) -> Vec<String> {
    let counts = &summary.counts;
    let cells = match summary.halfwidth {
        Some(halfwidth) => format!("hexagons of half-width {}", record.length(halfwidth)),
        None => "cells".into(),
    };
    let mapped = format!(
        "We mapped {} of {} by MAPI (Piry et al. 2016), on {} {cells}, with ellipses of eccentricity {} and an \
         error radius of {} for samples without their own.",
        counted(counts.pairs, "pair"),
        counted(counts.samples, record.unit_of_sampling()),
        with_commas(counts.cells),
        as_given(ellipses.eccentricity),
        record.length(error_radius)
    );
    record.metric_in_words().into_iter().chain([mapped]).chain(ellipses.in_words(record)).collect()
}

/// The cells under `AREA_HEADINGS`. `kinds` are the words for an upper and for a lower area.
pub fn area_cells(record: &Record, area: &AreaSummary, kinds: [&str; 2]) -> Vec<String> {
    let kind = if area.tail == Tail::Upper { kinds[0] } else { kinds[1] };
    vec![area.id.to_string(), kind.into(), area.n_cells.to_string(), numbers::area(area.area, record.unit.as_deref())]
}

/// `means` is the caption of the usual column, `of_test` has the sections of the test, and `decay` is a sentence for
/// the figure of that name.
pub fn sections(
    record: &Record,
    figures: &Figures,
    means: String,
    of_test: Vec<Section>,
    decay: Option<String>,
) -> Vec<Section> {
    let shown = match figures.shown_column.as_deref() {
        None | Some("avg_value") => means,
        Some(column) => format!("The map shows the column {column}."),
    };
    let marks = if record.seed.is_some() { "Outlines are significant areas, and dots" } else { "Dots" };
    let caption = format!("{shown} {marks} are {}s.", record.unit_of_sampling());
    let map = Section::new("Map").with_figure(figures.captioned("map", caption));
    let decay =
        scatter::section(record, figures).map(|section| decay.into_iter().fold(section, Section::with_paragraph));
    let of_test = of_test.into_iter().filter(|_| record.seed.is_some());
    [map].into_iter().chain(of_test).chain(decay).collect()
}
