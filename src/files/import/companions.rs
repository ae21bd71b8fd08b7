//! What the name of a data file says, and which of the files beside it belong to it.

use crate::files::formats::data::DataKind;
use crate::files::formats::genotypes::Format;
use crate::runtime::error::{Kind, Result};
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

/// A client sends the files beside the data that have one of these endings, in place of the data's own or after it.
pub const ENDINGS: [&str; 4] = [".fam", ".ind", ".id", ".order"];

const OF_GENOTYPES: [&str; 11] =
    ["vcf", "bcf", "gen", "genepop", "str", "stru", "structure", "fa", "fas", "fasta", "fna"];
const OF_METRICS: [&str; 6] = ["mdist", "dist", "mibs", "diffs", "ibsmat", "phy"];

#[derive(Default)]
pub struct Implied<'a> {
    /// The file that names the individuals of a format that does not.
    pub fam: Option<&'a [u8]>,
    /// The name that this file should have had, if the data cannot be read without it.
    pub missing_fam: Option<String>,
    pub ids: Option<IdList>,
    pub kind: Option<DataKind>,
    pub format: Option<Format>,
}

#[derive(Debug, Default, PartialEq)]
pub struct IdList {
    pub ids: Vec<String>,
    /// They are empty unless the list is PLINK's.
    pub families: Vec<String>,
}

fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// The path without its last ending, and that ending in lower case. An ending for compression does not count.
fn split_ending(path: &str) -> (&str, String) {
    let unpacked = path.strip_suffix(".gz").or(path.strip_suffix(".bgz")).unwrap_or(path);
    match file_name(unpacked).rsplit_once('.') {
        Some((_, ending)) => (&unpacked[..unpacked.len() - ending.len() - 1], ending.to_lowercase()),
        None => (unpacked, String::new()),
    }
}

/// `beside` has the name and the bytes of each file that PLINK, EIGENSOFT or EEMS may have left there.
pub fn implied<'a>(data: &str, beside: impl Iterator<Item = (&'a str, &'a [u8])> + Clone) -> Implied<'a> {
    let (stem, ending) = split_ending(data);
    let find = |wanted: &str| {
        let called =
            |start: &str| beside.clone().find(|(name, _)| file_name(name) == format!("{}{wanted}", file_name(start)));
        called(data).or_else(|| called(stem))
    };
    let fam = match ending.as_str() {
        "bed" => find(".fam"),
        "geno" | "eigenstratgeno" => find(".ind"),
        _ => None,
    };
    let kinds = [(&OF_GENOTYPES[..], DataKind::Genotypes), (&OF_METRICS[..], DataKind::Metric)];
    Implied {
        missing_fam: (ending == "bed" && fam.is_none()).then(|| format!("{stem}.fam")),
        fam: fam.map(|(_, bytes)| bytes),
        ids: find(".id").or_else(|| find(".order")).map(|(name, bytes)| read_ids(name, bytes)),
        kind: kinds.into_iter().find(|(endings, _)| endings.contains(&ending.as_str())).map(|(_, kind)| kind),
        format: (ending == "sites").then_some(Format::Eems),
    }
}

/// Checks that no file of a genome is named twice, and that each .bed has the individuals of the first. Returns the
/// files beside the first, with those in other folders left out, since they may have the same names.
pub fn beside_first<'a>(files: &[String], beside: &[(&'a str, &'a [u8])]) -> Result<Vec<(&'a str, &'a [u8])>> {
    let in_folder_of = |file: &str| -> Vec<(&str, &[u8])> {
        let folder = |path: &str| path[..path.len() - file_name(path).len()].to_owned();
        beside.iter().copied().filter(|(name, _)| folder(name) == folder(file)).collect()
    };
    let individuals_of = |file: &str| {
        let Implied { fam, missing_fam, .. } = implied(file, in_folder_of(file).into_iter());
        let list = fam.map(|fam| read_ids(".fam", fam));
        missing_fam.map_or(Ok(list), |name| {
            Kind::BadFile.fail(format!("{name} is missing"), "Put each .bed file's own beside it.")
        })
    };
    let Some(first) = files.first() else { return Ok(beside.to_vec()) };
    let of_first = if files.len() > 1 { individuals_of(first)? } else { None };
    for (at, file) in files.iter().enumerate().skip(1) {
        if files[..at].contains(file) {
            return Kind::BadArgument.fail(format!("{file} is named twice"), "Name each file of the genome once.");
        }
        if individuals_of(file)? != of_first {
            return Kind::BadFile.fail(
                format!("{file} and {first} do not have the same format, or the same individuals in the same order"),
                "Write all of them from one data set, as by plink --chr 2 --make-bed.",
            );
        }
    }
    Ok(in_folder_of(first))
}

/// A file has one id a line. PLINK's lists have the family first.
pub fn read_ids(name: &str, bytes: &[u8]) -> IdList {
    let is_unicode = Encoding::for_bom(bytes).is_some() || str::from_utf8(bytes).is_ok();
    let (text, ..) = if is_unicode { UTF_8 } else { WINDOWS_1252 }.decode(bytes);
    let is_id = |line: &&str| !line.is_empty() && !line.starts_with("#FID") && !line.starts_with("#IID");
    let lines = || text.split(['\r', '\n']).map(str::trim).filter(is_id);
    let repeats_its_word =
        |line: &str| line.split_whitespace().all(|word| Some(word) == line.split_whitespace().next());
    let has_families = match split_ending(name).1.as_str() {
        "fam" | "id" => true,
        // bed2diffs writes EEMS's .order as PLINK would, but people write it too.
        "order" => lines().all(repeats_its_word),
        _ => false,
    };
    let word = |line: &str, at: usize| line.split_whitespace().nth(at).unwrap_or(line).to_owned();
    match has_families {
        true => IdList {
            ids: lines().map(|line| word(line, 1)).collect(),
            families: lines().map(|line| word(line, 0)).collect(),
        },
        false => IdList { ids: lines().map(String::from).collect(), families: Vec::new() },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_companion_follows_the_whole_name_or_replaces_its_ending() {
        let ids = |data, name| implied(data, [(name, &b"f a\nf b"[..])].into_iter()).ids.map(|list| list.ids);
        assert_eq!(ids("x.y/plink.mdist", "plink.mdist.id").unwrap(), ["a", "b"]);
        assert_eq!(ids("plink.mdist.gz", "x/plink.id").unwrap(), ["a", "b"]);
        assert_eq!(ids("plink.mdist", "other.id"), None);
    }

    #[test]
    fn a_list_of_eems_keeps_names_with_spaces() {
        assert_eq!(read_ids("a.order", b"a a\r\nb b\r\n").ids, ["a", "b"]);
        assert_eq!(read_ids("a.order", b"North pond\nb b\n").ids, ["North pond", "b b"]);
    }

    #[test]
    fn a_list_may_be_in_any_usual_encoding() {
        let saved: [&[u8]; 4] = [b"\xc3\xa9\n\nb", b"\xef\xbb\xbf\xc3\xa9\rb", b"\xe9\nb", b"\xff\xfe\xe9\0\n\0b\0"];
        assert!(saved.into_iter().all(|bytes| read_ids("ids.txt", bytes).ids == ["\u{e9}", "b"]));
    }
}
