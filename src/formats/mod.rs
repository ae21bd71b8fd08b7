//! Users' files, as they are really saved.

pub mod decode;
mod delimiter;
pub mod genotypes;
mod matrix;
pub mod metric;
pub mod number;
mod phylip;
pub mod samples;
mod table;

use crate::error::{Error, Kind};
use std::fmt::Display;

/// A fault of the file at a line, numbered from 1.
fn malformed(line: usize, fault: impl Display, hint: impl Into<String>) -> Error {
    Kind::BadFile.error(format!("line {line}: {fault}"), hint)
}

/// The lines that are not blank, trimmed, with their numbers.
fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
}

/// A column's name without case, punctuation or a unit in brackets: "Err_Rad (m)" is "errrad".
pub fn plain_name(header: &str) -> String {
    let name = header.split(['(', '[']).next().unwrap_or_default();
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The position of the first of `names` that occurs among plain names.
fn position_of(headers: &[String], names: &[&str]) -> Option<usize> {
    names.iter().find_map(|name| headers.iter().position(|header| header == name))
}

const ID_NAMES: [&str; 16] = [
    "ind",
    "id",
    "sample",
    "name",
    "individual",
    "indiv",
    "sampleid",
    "samplename",
    "indid",
    "individualid",
    "iid",
    "ids",
    "samples",
    "label",
    "isolate",
    "specimen",
];
const POPULATION_NAMES: [&str; 7] = ["population", "pop", "popid", "populationid", "popname", "populations", "deme"];
const X_NAMES: [&str; 8] = ["x", "easting", "xcoord", "coordx", "utmx", "xutm", "utme", "east"];
const Y_NAMES: [&str; 8] = ["y", "northing", "ycoord", "coordy", "utmy", "yutm", "utmn", "north"];
const LONGITUDE_NAMES: [&str; 5] = ["lon", "longitude", "long", "lng", "decimallongitude"];
const LATITUDE_NAMES: [&str; 3] = ["lat", "latitude", "decimallatitude"];
const RADIUS_NAMES: [&str; 2] = ["errrad", "errorradius"];
