//! All the analyses with their options, for `mapi_options`, and for the clients' help and forms, which need no server.

#[cfg(test)]
mod generated_files;

use super::about::About;
use super::load::{self, Foretold, SitesReading, StudyReading};
use super::look::{MapLook, Outlines, PlotLook, SampleLook};
use super::options::{Declared, Options};
use super::report::FurtherMessages;
use super::{ANALYSES, Entry};
use crate::files::import::companions;
use crate::runtime::error::Result;
use serde::Serialize;

/// The options of an analysis, or of `load`, `draw` or `report`, with the name as it is spelled.
pub fn options_of(name: &str) -> Result<(&'static str, Vec<Declared>)> {
    let of_figures = || without_repeats(<(MapLook, PlotLook)>::declared());
    Ok(match name.trim().to_lowercase().as_str() {
        "load" => ("load", load::declared()),
        "draw" => ("draw", of_figures()),
        "report" => ("report", [of_figures(), FurtherMessages::declared()].concat()),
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
    /// Those of a map's options that only significant areas have a use for.
    outlines: Vec<&'static str>,
    /// These are those that only the samples' dots have a use for.
    sample_look: Vec<&'static str>,
    plot_look: Vec<Declared>,
    pub analyses: Vec<Listed>,
}

#[derive(Serialize)]
pub struct Listed {
    #[serde(flatten)]
    pub about: &'static About,
    pub options: Vec<Declared>,
}

fn names_of<O: Options>() -> Vec<&'static str> {
    O::declared().iter().map(|option| option.name).collect()
}

pub fn catalogue() -> Catalogue {
    Catalogue {
        companion_endings: companions::ENDINGS,
        study_reading: StudyReading::declared(),
        sites_reading: SitesReading::declared(),
        foretold: names_of::<Foretold>(),
        map_look: MapLook::declared(),
        outlines: names_of::<Outlines>(),
        sample_look: names_of::<SampleLook>(),
        plot_look: PlotLook::declared(),
        analyses: ANALYSES.iter().map(|entry| Listed { about: entry.about, options: (entry.options)() }).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_option_has_one_name_and_a_sentence_of_help() {
        for Listed { about, options } in catalogue().analyses {
            assert_eq!(without_repeats(options.clone()).len(), options.len(), "{}", about.name);
            assert!(options.iter().all(|option| option.description.ends_with('.')), "{}", about.name);
        }
    }
}
