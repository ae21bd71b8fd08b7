//! What the names of a table's columns say about its loci.

use crate::formats::{self, plain_name};
use foldhash::HashMap;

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

/// The two columns of each locus, if most columns are in such a pair.
pub fn pairs(names: &[&str]) -> Option<Vec<[usize; 2]>> {
    let positions: HashMap<&str, usize> = names.iter().copied().zip(0..).collect();
    let sibling = |name: &str, own: char, other: char| {
        positions.get(format!("{}{other}", name.strip_suffix(own)?).as_str()).copied()
    };
    let (mut pairs, mut taken) = (Vec::new(), vec![false; names.len()]);
    for (first, name) in names.iter().enumerate() {
        let candidates = [sibling(name, '1', '2'), sibling(name, 'a', 'b'), sibling(name, 'A', 'B'), Some(first + 1)];
        let fits = |&second: &usize| taken.get(second) == Some(&false) && locus_of_pair(name, names[second]).is_some();
        // Names that count on to 3 number the SNPs of a contig.
        if let Some(second) =
            candidates.into_iter().flatten().find(fits).filter(|_| !taken[first] && sibling(name, '1', '3').is_none())
        {
            (taken[first], taken[second]) = (true, true);
            pairs.push([first, second]);
        }
    }
    (4 * pairs.len() > names.len()).then_some(pairs)
}
