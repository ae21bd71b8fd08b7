//! Writing a finished run's tables and summary, and telling a client which files to make of them.

use super::about::{About, Package, Part};
use super::colour_scale::ColourScale;
use super::groups::names_of_groups;
use super::host::Host;
use super::options::Given;
use super::record::Told;
use super::run::{Finished, as_keys};
use super::table::{Destination, Table};
use crate::runtime::error::Result;
use serde::Serialize;
use serde_json::Value;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const LONGEST_ENDING: usize = 30;

pub struct Request<'a> {
    pub host: &'a dyn Host,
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
    sheets: Given,
    /// The parts that the GeoPackage holds.
    layers: Vec<&'static str>,
    package: &'static Option<Package>,
    package_layers: Vec<PackageLayer>,
}

/// It has the rows of a part, or those of one group among them.
#[derive(Serialize)]
pub struct PackageLayer {
    pub name: String,
    pub part: &'static str,
    pub group: Option<String>,
}

#[derive(Serialize)]
struct ForClients {
    #[serde(flatten)]
    told: Told,
    files: Files,
    shown_columns: &'static [&'static str],
    colour_scales: Vec<ColourScale>,
}

impl Request<'_> {
    /// Writes the tables, and returns the summary.
    pub fn write(&self, about: &'static About, finished: Finished) -> Result<Value> {
        let Self { host, name, destination, released_arguments } = *self;
        let Finished { mut record, own, words, mut tables, colour_scales, .. } = finished;
        for Table { part, .. } in tables.extract_if(.., |table| !destination.takes(table.part)) {
            if let Some(contents) = part.yields_to_users {
                let name = destination.name_of(part);
                host.job().notice(format!("{name} is a table of your own, so {contents} are not written"));
            }
        }
        record.parameters.insert("name".into(), name.into());
        record.parameters.retain(|name, _| released_arguments.is_none_or(|known| known.contains(&name.as_str())));
        let parts: Vec<&Part> = tables.iter().map(|table| table.part).collect();
        record.tables = parts.iter().map(|part| (part.name.into(), destination.name_of(part).into())).collect();

        let mut keys = as_keys(&record);
        keys.extend(own);
        let mut summary = Value::Object(keys);
        if released_arguments.is_none() {
            let files = Files {
                sheets: parts.iter().filter_map(|part| Some((part.sheet?.into(), part.name.into()))).collect(),
                layers: parts.iter().filter(|part| part.is_layer).map(|part| part.name).collect(),
                package: &about.package,
                package_layers: package_layers(&parts, &names_of_groups(&summary)),
            };
            let told = record.tell(words);
            let for_clients = ForClients { told, files, shown_columns: about.shown_columns, colour_scales };
            as_keys(&for_clients).into_iter().for_each(|(key, value)| summary[key] = value);
        }
        host.job().messages().record(&mut summary);
        destination.replace(tables, &summary)?;
        // Writing may have had more to say.
        host.job().messages().record(&mut summary);
        Ok(summary)
    }
}

/// The groups' cells cover each other, so each group has layers of its own.
pub fn package_layers(parts: &[&'static Part], groups: &[String]) -> Vec<PackageLayer> {
    let layers = || parts.iter().filter(|part| part.is_layer).map(|part| part.name);
    if groups.is_empty() {
        return layers().map(|part| PackageLayer { name: part.into(), part, group: None }).collect();
    }
    let of_group = |(group, ending): (&String, String)| {
        let group = group.clone();
        layers().map(move |part| PackageLayer { name: format!("{part}_{ending}"), part, group: Some(group.clone()) })
    };
    groups.iter().zip(endings_for(groups)).flat_map(of_group).collect()
}

/// They become part of the names of layers and files, so they have only small letters, digits and underscores.
fn endings_for(groups: &[String]) -> Vec<String> {
    let plain = |letter: char| if letter.is_ascii_alphanumeric() { letter.to_ascii_lowercase() } else { '_' };
    let mut endings: Vec<String> = Vec::new();
    for (group, number) in groups.iter().zip(1..) {
        let mut ending: String =
            group.nfd().filter(|&sign| !is_combining_mark(sign)).take(LONGEST_ENDING).map(plain).collect();
        while endings.contains(&ending) {
            ending += &format!("_{number}");
        }
        endings.push(ending);
    }
    endings
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_endings_of_groups_are_plain_and_differ() {
        assert_eq!(endings_for(&["../A b", "\u{e9}", "\u{e8}"].map(String::from)), ["___a_b", "e", "e_3"]);
    }
}
