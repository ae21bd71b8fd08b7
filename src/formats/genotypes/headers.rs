//! What the names of a table's columns say about its loci.

use crate::formats::{self, plain_name};

const OTHER_NAMES: [&str; 27] = [
    "geom",
    "geometry",
    "wkt",
    "gid",
    "fid",
    "index",
    "rownames",
    "unnamed0",
    "site",
    "locality",
    "location",
    "region",
    "country",
    "species",
    "host",
    "sex",
    "age",
    "year",
    "date",
    "group",
    "elevation",
    "altitude",
    "notes",
    "comment",
    "pat",
    "mat",
    "phenotype",
];

/// For each column, whether its name leaves room for it to be a locus.
pub fn may_be_loci(headers: &[&str]) -> Vec<bool> {
    let lists = [
        &formats::ID_NAMES[..],
        &formats::POPULATION_NAMES,
        &formats::X_NAMES,
        &formats::Y_NAMES,
        &formats::LONGITUDE_NAMES,
        &formats::LATITUDE_NAMES,
        &formats::RADIUS_NAMES,
        &OTHER_NAMES,
    ];
    let names: Vec<String> = headers.iter().map(|header| plain_name(header)).collect();
    // Without a Y, an X after the first column is R's name for a blank header.
    let is_blank = |column: usize| headers[column] == "X" && column > 0 && !names.iter().any(|name| name == "y");
    (0..names.len())
        .map(|column| is_blank(column) || !lists.iter().any(|known| known.contains(&names[column].as_str())))
        .collect()
}

/// The locus that two neighbouring columns stand for, if their names say that they are a pair.
pub fn locus_of_pair<'a>(first: &'a str, second: &str) -> Option<&'a str> {
    let is_filler = |name: &str| {
        ["", "X"].contains(&name) || ["Unnamed: ", "X.", "..."].iter().any(|start| name.starts_with(start))
    };
    let repeats = second.strip_prefix(first).is_some_and(|rest| ["", ".1", "_1", "_2", ".2", "b"].contains(&rest));
    if is_filler(second) || repeats {
        return Some(first).filter(|name| !is_filler(name));
    }
    let stem_before = |(a, b): (&str, &str)| first.strip_suffix(a).filter(|&stem| second.strip_suffix(b) == Some(stem));
    if let Some(stem) = stem_before(("a", "b")).or(stem_before(("A", "B"))) {
        return Some(stem.trim_end_matches(['_', '.', '-', ' '])).filter(|name| !name.is_empty());
    }
    // L1 and L2 are two loci, so digits only pair after a separator.
    let stem = stem_before(("1", "2"))?;
    let stem = ["allele", "a", "A"].iter().find_map(|word| stem.strip_suffix(word)).unwrap_or(stem);
    stem.strip_suffix(['_', '.', '-', ' ']).filter(|name| !name.is_empty())
}

/// The first column of each pair, if most columns are in one.
pub fn pairs(names: &[&str]) -> Option<Vec<usize>> {
    let (mut firsts, mut at) = (Vec::new(), 0);
    while at + 1 < names.len() {
        let counts_on =
            names[at + 1].strip_suffix('2').is_some_and(|stem| names.get(at + 2) == Some(&format!("{stem}3").as_str()));
        let is_pair = locus_of_pair(names[at], names[at + 1]).is_some() && !counts_on;
        firsts.extend(is_pair.then_some(at));
        at += 1 + usize::from(is_pair);
    }
    (4 * firsts.len() > names.len()).then_some(firsts)
}
