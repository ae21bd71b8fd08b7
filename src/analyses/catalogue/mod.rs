//! All the analyses with their options, for `mapi_options`, and for the clients' help and forms, which need no server.

#[cfg(test)]
mod generated_files;

use super::about::About;
use super::load::{self, Foretold, SitesReading, StudyReading};
use super::look::{MapLook, OF_ONE_MAP, Outlines, PlotLook};
use super::options::{Declared, Options};
use super::report::ReportOptions;
use super::{ANALYSES, Entry};
use crate::files::import::companions;
use crate::output::results::ResultKind;
use crate::runtime::error::Result;
use serde::Serialize;

/// The options of an analysis, or of `load`, `draw` or `report`, with the name as it is spelled.
pub fn options_of(name: &str) -> Result<(&'static str, Vec<Declared>)> {
    let of_figures = || without_repeats(<(MapLook, PlotLook)>::declared());
    Ok(match name.trim().to_lowercase().as_str() {
        "load" => ("load", load::declared()),
        "draw" => ("draw", of_figures()),
        "report" => ("report", [of_figures(), ReportOptions::declared()].concat()),
        _ => Entry::named(name).map(|entry| (entry.about.name, (entry.options)()))?,
    })
}

fn without_repeats(mut options: Vec<Declared>) -> Vec<Declared> {
    let mut seen = foldhash::HashSet::default();
    options.retain(|option| seen.insert(option.name));
    options
}

#[derive(Serialize)]
pub struct Catalogue {
    companion_endings: [&'static str; 4],
    /// The options of reading a study, and of reading sites.
    study_reading: Vec<Declared>,
    sites_reading: Vec<Declared>,
    /// These options of an analysis are passed to its import too.
    foretold: Vec<&'static str>,
    map_look: Vec<Declared>,
    plot_look: Vec<Declared>,
    pub analyses: Vec<Listed>,
}

#[derive(Serialize)]
pub struct Listed {
    #[serde(flatten)]
    pub about: &'static About,
    pub options: Vec<Declared>,
    /// A client offers none of these options of its main figure, which has no use for them or is given them anyway.
    idle_look: Vec<&'static str>,
}

fn idle_look(about: &About) -> Vec<&'static str> {
    let has = |kinds: &[ResultKind]| about.tables.iter().any(|part| kinds.contains(&part.kind));
    let mut idle = vec!["unit", "sample_table", "world"];
    if !has(&[ResultKind::Tails, ResultKind::Barriers]) {
        idle.extend(names_of::<Outlines>());
    }
    if !has(&[ResultKind::Samples]) {
        idle.extend(["colour_by", "label_by"]);
    }
    if about.figures[0].has_panels {
        idle.extend(OF_ONE_MAP);
    }
    idle
}

fn names_of<O: Options>() -> Vec<&'static str> {
    O::declared().iter().map(|option| option.name).collect()
}

pub fn catalogue() -> Catalogue {
    let listed =
        |entry: &Entry| Listed { about: entry.about, options: (entry.options)(), idle_look: idle_look(entry.about) };
    Catalogue {
        companion_endings: companions::ENDINGS,
        study_reading: StudyReading::declared(),
        sites_reading: SitesReading::declared(),
        foretold: names_of::<Foretold>(),
        map_look: MapLook::declared(),
        plot_look: PlotLook::declared(),
        analyses: ANALYSES.iter().map(listed).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_option_has_one_name_and_a_sentence_of_help() {
        for Listed { about, options, .. } in catalogue().analyses {
            assert_eq!(without_repeats(options.clone()).len(), options.len(), "{}", about.name);
            assert!(options.iter().all(|option| option.description.ends_with('.')), "{}", about.name);
        }
    }
}
