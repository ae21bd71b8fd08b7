//! Genotypes with one or two columns for each locus, from a delimited file or from a relation.

use super::{GenotypeFile, base_code};
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::number::is_missing;
use crate::formats::{self, malformed, plain_name};
use crate::genetics::genotypes::{Individual, MISSING};
use crate::job::Job;
use foldhash::HashMap;

const MOST_ALLELES: usize = 8;
const OTHER_NAMES: [&str; 24] = [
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
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    Detect,
    OneColumn,
    TwoColumns,
    /// 0, 1 or 2 copies of one allele of a diploid.
    Dosage,
    /// One allele in each cell, 0 included.
    Haploid,
}

/// Whether a column with this name holds something other than a locus.
pub fn is_metadata(header: &str) -> bool {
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
    let name = plain_name(header);
    lists.iter().any(|names| names.contains(&name.as_str()))
}

/// Gathers the cells first, since what "0" or "0102" means depends on all of them.
pub struct ColumnReader<'a> {
    job: &'a Job,
    names: Vec<String>,
    /// The distinct cells, which are few.
    texts: Vec<String>,
    numbers: HashMap<String, u32>,
    rows: Vec<(usize, Individual, Vec<u32>)>,
}

impl<'a> ColumnReader<'a> {
    pub fn new(job: &'a Job, names: Vec<String>) -> Self {
        Self { job, names, texts: Vec::new(), numbers: HashMap::default(), rows: Vec::new() }
    }

    /// `line` is 0 for a row of a relation.
    pub fn add<T: AsRef<str>>(
        &mut self,
        line: usize,
        individual: Individual,
        cells: impl Iterator<Item = T>,
    ) -> Result<()> {
        self.job.claim((200 + 4 * self.names.len()) as f64, "the genotypes")?;
        let mut row = Vec::with_capacity(self.names.len());
        for cell in cells {
            let text = cell.as_ref().trim();
            if !self.numbers.contains_key(text) {
                self.job.claim((200 + 2 * text.len()) as f64, "the genotypes")?;
                self.numbers.insert(text.into(), self.texts.len() as u32);
                self.texts.push(text.into());
            }
            row.push(self.numbers[text]);
        }
        self.rows.push((line, individual, row));
        Ok(())
    }

    pub fn finish(self, coding: Coding) -> Result<GenotypeFile> {
        let mut calls: Vec<Option<Vec<i16>>> = self.texts.iter().map(|text| parse_call(text)).collect();
        let columns = self.locus_columns(&calls)?;
        let mut is_used = vec![false; self.texts.len()];
        for (.., cells) in &self.rows {
            self.job.check()?;
            columns.iter().for_each(|&column| is_used[cells[column] as usize] = true);
        }
        let names: Vec<&str> = columns.iter().map(|&column| self.names[column].as_str()).collect();
        let all_single =
            calls.iter().zip(&is_used).all(|(call, &used)| !used || call.as_ref().is_none_or(|call| call.len() == 1));
        let paired = match coding {
            Coding::TwoColumns if names.len() % 2 == 1 || !all_single => {
                return Kind::BadFile.fail(
                    format!("the {} columns of alleles do not form pairs of single alleles", names.len()),
                    "Remove the columns that are not loci, or leave out format.",
                );
            }
            Coding::TwoColumns => true,
            Coding::Detect => all_single && are_paired(&names),
            _ => false,
        };
        self.interpret(&mut calls, &is_used, coding, paired)?;

        let (mut file, per_locus) = (GenotypeFile::default(), 1 + usize::from(paired));
        for locus in names.chunks(per_locus) {
            file.add_locus(
                self.job,
                if paired { locus_of_pair(locus[0], locus[1]).unwrap_or(locus[0]) } else { locus[0] }.into(),
            )?;
        }
        for (line, mut individual, cells) in self.rows {
            let call = |column: usize| {
                let cell = cells[column] as usize;
                calls[cell].as_deref().ok_or_else(|| unreadable(line, &self.names[column], &self.texts[cell]))
            };
            for locus in columns.chunks(per_locus) {
                match *locus {
                    [first, second] => individual.push(&[call(first)?[0], call(second)?[0]]),
                    _ => individual.push(call(locus[0])?),
                }
            }
            file.add(self.job, individual)?;
        }
        Ok(file)
    }

    /// Leaves out, with a notice, columns that hold no genotype or only plain numbers among `153/155`s.
    fn locus_columns(&self, calls: &[Option<Vec<i16>>]) -> Result<Vec<usize>> {
        #[derive(Clone, Copy, Default)]
        struct Seen {
            single: usize,
            multiple: usize,
            unreadable: usize,
        }
        let mut seen = vec![Seen::default(); self.names.len()];
        for (.., cells) in &self.rows {
            self.job.check()?;
            for (seen, &cell) in seen.iter_mut().zip(cells) {
                match calls[cell as usize].as_deref() {
                    None => seen.unreadable += 1,
                    Some([MISSING]) => {}
                    Some([_]) => seen.single += 1,
                    Some(_) => seen.multiple += 1,
                }
            }
        }
        let has_diploids = seen.iter().any(|seen| seen.multiple > seen.single + seen.unreadable);
        let is_locus = |&column: &usize| match seen[column] {
            Seen { multiple: 1.., .. } => true,
            Seen { single: 0, unreadable: 0, .. } => !self.names[column].is_empty(),
            Seen { single, unreadable, .. } => !has_diploids && single >= unreadable,
        };
        let (loci, others): (Vec<usize>, Vec<usize>) = (0..seen.len()).partition(is_locus);
        let others: Vec<String> = others
            .iter()
            .map(|&column| excerpt(&self.names[column]))
            .filter(|name| !name.is_empty())
            .take(10)
            .collect();
        if loci.is_empty() {
            return Kind::BadData
                .fail("no column holds genotypes", "Write each genotype as 153/155, or as 153 for a haploid.");
        }
        if !others.is_empty() {
            self.job.notice(format!(
                "columns that do not hold genotypes like the others were left out: {}",
                others.join(", ")
            ));
        }
        Ok(loci)
    }

    /// Settles what zeros and runs of digits mean.
    fn interpret(&self, calls: &mut [Option<Vec<i16>>], is_used: &[bool], coding: Coding, paired: bool) -> Result<()> {
        let used = || calls.iter().zip(is_used).filter(|(_, used)| **used).filter_map(|(call, _)| call.as_deref());
        let largest = used().flatten().copied().max().unwrap_or(MISSING);
        let has_zero = used().flatten().any(|&allele| allele == 0);
        let all_single = used().all(|call| call.len() == 1);
        if coding == Coding::Detect && all_single && !paired && has_zero && largest == 2 {
            return Kind::BadData.fail(
                "the genotypes are all 0, 1 or 2, which may count alleles or name them",
                "For a file, pass format => 'dosage' (copies of one allele), 'haploid' (0 is an allele) or 'one_column' (0 is missing). In a table, write 0/0, 0/1 and 1/1.",
            );
        }
        let is_heterozygous_for_zero = used().any(|call| call.contains(&0) && call.contains(&1));
        let zero_is_allele = coding == Coding::Haploid
            || (coding != Coding::OneColumn
                && (largest <= 1 || (is_heterozygous_for_zero && largest < 10 && !self.has_padded_zero())));
        for call in calls {
            *call = match (coding, call.take()) {
                (Coding::Dosage, Some(call)) => match call[..] {
                    [copies @ 0..=2] => Some(vec![i16::from(copies == 2), i16::from(copies >= 1)]),
                    [MISSING | 9] => Some(vec![MISSING; 2]),
                    _ => None,
                },
                (Coding::Haploid, call) => call.filter(|call| call.len() == 1),
                (_, call) => call.map(|call| {
                    call.into_iter()
                        .map(|allele| if allele == 0 && !zero_is_allele { MISSING } else { allele })
                        .collect()
                }),
            };
        }
        Ok(())
    }

    fn has_padded_zero(&self) -> bool {
        self.texts.iter().any(|text| text.starts_with("00"))
    }
}

fn unreadable(line: usize, column: &str, text: &str) -> Error {
    let fault = format!("expected a genotype in column \"{}\", found \"{}\"", excerpt(column), excerpt(text));
    let hint = "Write genotypes as 153/155, A/G or 153, with whole numbers up to 32767, and missing ones as NA.";
    if line == 0 { Kind::BadData.error(fault, hint) } else { malformed(line, fault, hint) }
}

fn parse_allele(text: &str) -> Option<i16> {
    match text.strip_suffix(".0").unwrap_or(text).parse::<i16>() {
        Ok(-9 | -1) => Some(MISSING),
        Ok(code) => (code >= 0).then_some(code),
        Err(_) if is_missing(text) => Some(MISSING),
        Err(_) => base_code(text.as_bytes()),
    }
}

/// "153/155", "153155", "0102", "AG" or "153".
pub(super) fn parse_call(text: &str) -> Option<Vec<i16>> {
    let is_digits = text.bytes().all(|byte| byte.is_ascii_digit());
    let parts: Vec<&str> = match text.len() {
        _ if is_missing(text) => vec![text],
        5 | 6 if is_digits => vec![&text[..text.len() - 3], &text[text.len() - 3..]],
        4 if is_digits && text.starts_with('0') => vec![&text[..2], &text[2..]],
        2 if text.is_ascii() && !text.contains(|c: char| c.is_ascii_digit()) => vec![&text[..1], &text[1..]],
        _ if text.contains(['/', '|', ':', '_', ' ']) => {
            text.split(['/', '|', ':', '_', ' ']).filter(|part| !part.is_empty()).collect()
        }
        _ if text.contains('-') && !text.starts_with('-') => text.split('-').collect(),
        _ => vec![text],
    };
    parts
        .iter()
        .map(|part| parse_allele(part))
        .collect::<Option<Vec<_>>>()
        .filter(|call| (1..=MOST_ALLELES).contains(&call.len()))
}

/// The locus that two neighbouring columns stand for, if their names say that they are a pair.
fn locus_of_pair<'a>(first: &'a str, second: &str) -> Option<&'a str> {
    let is_filler = second.is_empty() || second.starts_with("Unnamed: ") || (second.starts_with("X.") || second == "X");
    let repeats = second.strip_prefix(first).is_some_and(|rest| ["", ".1", "_1", "_2", ".2", "b"].contains(&rest));
    if is_filler || repeats {
        return Some(first).filter(|name| !name.is_empty());
    }
    let endings = [("1", "2"), ("a", "b"), ("A", "B")];
    let (stem, is_digit) = endings.iter().find_map(|(a, b)| {
        Some((first.strip_suffix(a).filter(|&stem| second.strip_suffix(b) == Some(stem))?, *a == "1"))
    })?;
    let stem = ["_allele", ".allele", "_a", ".a", "_A", ".A"]
        .iter()
        .find_map(|word| stem.strip_suffix(word).map(|bare| &stem[..=bare.len()]))
        .unwrap_or(stem);
    let bare = stem.trim_end_matches(['_', '.', '-', ' ']);
    (!bare.is_empty() && (!is_digit || bare.len() < stem.len())).then_some(bare)
}

fn are_paired(names: &[&str]) -> bool {
    names.len().is_multiple_of(2) && names.chunks(2).all(|pair| locus_of_pair(pair[0], pair[1]).is_some())
}
