//! The tables and figures of a study, which are those of its analyses under names that tell them apart.

use crate::analyses::about::{About, Figure, Origin, Part};
use crate::analyses::analysis::Analysis;
use crate::analyses::barriers::Barriers;
use crate::analyses::decay::Decay;
use crate::analyses::diversity::Diversity;
use crate::analyses::kinship::Kinship;
use crate::analyses::migration::Migration;
use crate::analyses::resistance::Resistance;
use crate::analyses::screen::Screen;
use crate::output::results::ResultKind;

pub const SCREEN: &About = Screen::ABOUT;
pub const DECAY: &About = Decay::ABOUT;
pub const BARRIERS: &About = Barriers::ABOUT;
pub const MIGRATION: &About = Migration::ABOUT;
pub const DIVERSITY: &About = Diversity::ABOUT;
pub const KINSHIP: &About = Kinship::ABOUT;
pub const RESISTANCE: &About = Resistance::ABOUT;
/// They are run and reported in this order.
pub const MEMBERS: [&About; 7] = [SCREEN, DECAY, KINSHIP, BARRIERS, MIGRATION, DIVERSITY, RESISTANCE];

pub const FINDINGS: Part = Part::plain("findings", "Findings", ResultKind::Other).with_sheet("findings");

/// Returns the analysis's table `own` as the study's table `name`. One that has no such table does not compile.
const fn part(about: &About, own: &'static str, name: &'static str, title: &'static str) -> Part {
    let mut at = 0;
    while !about.tables[at].name.eq_ignore_ascii_case(own) {
        at += 1;
    }
    let part = about.tables[at];
    let sheet = if part.sheet.is_some() { Some(name) } else { None };
    Part { name, title, sheet, yields_to_users: None, origin: Some(Origin { analysis: about.name, name: own }), ..part }
}

/// One layer of the samples is enough, so the others only serve their figures.
const fn points(about: &About, name: &'static str) -> Part {
    Part { is_layer: false, ..part(about, "points", name, "Samples") }
}

pub const TABLES: [Part; 27] = [
    FINDINGS,
    part(BARRIERS, "cells", "barrier_cells", "Difference beyond distance"),
    part(BARRIERS, "tails", "barrier_areas", "Barriers and corridors"),
    part(BARRIERS, "lines", "barrier_lines", "Lines of barriers"),
    part(BARRIERS, "reruns", "barrier_reruns", "Reruns of the test for barriers"),
    part(BARRIERS, "points", "points", "Samples"),
    part(BARRIERS, "pools", "pools", "The sites of pooled samples"),
    part(MIGRATION, "cells", "migration_cells", "Effective migration"),
    points(MIGRATION, "migration_points"),
    part(DIVERSITY, "cells", "diversity_cells", "Genetic diversity"),
    points(DIVERSITY, "diversity_points"),
    part(RESISTANCE, "cells", "resistance_cells", "Conductance of the landscape"),
    points(RESISTANCE, "resistance_points"),
    part(RESISTANCE, "terms", "resistance_terms", "Effects of the layers"),
    part(RESISTANCE, "models", "resistance_models", "Models of the landscape"),
    part(RESISTANCE, "pairs", "resistance_pairs", "Resistances of the pairs"),
    part(RESISTANCE, "dots", "resistance_dots", "The dots of the figure of the fit"),
    part(SCREEN, "individuals", "individuals", "Screened individuals"),
    part(SCREEN, "relatives", "relatives", "Duplicates and relatives"),
    part(SCREEN, "populations", "populations", "Populations"),
    part(SCREEN, "fst", "fst", "Fst between populations"),
    part(SCREEN, "loci", "loci", "Loci"),
    part(DECAY, "decay", "decay", "Slopes and Mantel tests"),
    part(DECAY, "pairs", "distances", "Distances of the pairs"),
    part(DECAY, "dots", "decay_dots", "The dots of the figure of decay"),
    part(KINSHIP, "sp", "sp", "Sp"),
    part(KINSHIP, "kinship", "kinship", "Kinship by distance"),
];

const fn from(about: &About, own: &'static str, figure: Figure) -> Figure {
    Figure { origin: Some(Origin { analysis: about.name, name: own }), ..figure }
}

/// These maps run from less gene flow to more, and so share the overview's palette.
const fn of_gene_flow(name: &'static str) -> Figure {
    let shares = &["colour_by", "label_by", "sample_table", "palette", "shades", "upper_colour", "lower_colour"];
    Figure { shares, ..Figure::map(name) }
}

pub const OVERVIEW: &str = "overview";
pub const FIGURES: [Figure; 13] = [
    Figure { has_panels: true, ..Figure::map(OVERVIEW) },
    from(BARRIERS, "map", of_gene_flow("barriers")),
    from(BARRIERS, "robustness", Figure::map_with_samples("robustness")),
    from(MIGRATION, "migration", of_gene_flow("migration")),
    from(DIVERSITY, "diversity", Figure::map_with_samples("diversity")),
    from(RESISTANCE, "conductance", of_gene_flow("conductance")),
    from(RESISTANCE, "current", Figure::map_with_samples("current")),
    from(RESISTANCE, "effects", Figure::plot("effects")),
    from(RESISTANCE, "fit", Figure::plot("fit")),
    from(DECAY, "decay", Figure::plot("decay")),
    from(KINSHIP, "kinship", Figure::plot("kinship")),
    from(SCREEN, "components", Figure::plot("components")),
    from(SCREEN, "map", Figure::map("component_map")),
];

/// Returns the study's table that holds this one of an analysis, if it keeps that.
pub fn holding(analysis: &str, own: &str) -> Option<&'static Part> {
    TABLES.iter().find(|part| part.origin.is_some_and(|origin| (origin.analysis, origin.name) == (analysis, own)))
}

/// Returns the study's figures of an analysis, each with the name that it has there.
pub fn figures_of(analysis: &str) -> impl Iterator<Item = (&'static Figure, &'static str)> {
    let with_own =
        move |figure: &'static Figure| Some((figure, figure.origin.filter(|own| own.analysis == analysis)?.name));
    FIGURES.iter().filter_map(with_own)
}
