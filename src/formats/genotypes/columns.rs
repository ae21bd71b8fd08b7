//! Genotypes with one or two columns for each locus, from a delimited file or from a relation.

use super::calls::{self, Call};
use super::{GenotypeFile, headers};
use crate::error::{Error, Kind, Result, excerpt};
use crate::formats::malformed;
use crate::genetics::genotypes::{Individual, MISSING};
use crate::job::Job;
use foldhash::HashMap;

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

/// What the cells of one column hold.
#[derive(Clone, Copy, Default)]
struct Contents {
    single: usize,
    multiple: usize,
    unreadable: usize,
    /// A bit for each allele from 0 to 9, and one for any larger.
    alleles: u16,
}

impl Contents {
    const LARGE: u16 = 1 << 10;

    /// 0, 1 and 2, with 9 for missing.
    fn could_be_dosage(self) -> bool {
        self.multiple == 0 && self.alleles & !0b10_0000_0111 == 0
    }
}

/// Gathers the cells first, since what "0" or "0102" means depends on all of them.
pub struct ColumnReader<'a> {
    job: &'a Job,
    names: Vec<String>,
    /// The distinct cells, which are few.
    texts: Vec<String>,
    uses: Vec<usize>,
    numbers: HashMap<String, u32>,
    rows: Vec<(usize, Individual, Vec<u32>)>,
}

impl<'a> ColumnReader<'a> {
    pub fn new(job: &'a Job, names: Vec<String>) -> Self {
        Self { job, names, texts: Vec::new(), uses: Vec::new(), numbers: HashMap::default(), rows: Vec::new() }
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
                self.uses.push(0);
            }
            let number = self.numbers[text];
            self.uses[number as usize] += 1;
            row.push(number);
        }
        self.rows.push((line, individual, row));
        Ok(())
    }

    pub fn finish(self, coding: Coding) -> Result<GenotypeFile> {
        let mut calls = calls::parse_all(&self.texts, &self.uses);
        let contents = self.contents(&calls)?;
        let loci = self.loci(&contents, coding)?;
        let used: Vec<Contents> = loci.iter().flatten().map(|&column| contents[column]).collect();
        if coding == Coding::Detect && self.may_count_alleles(&loci, &used, &calls) {
            return Kind::BadData.fail(
                "the genotypes are 0, 1 or 2, which may count alleles or name them",
                "For a file, pass format => 'dosage' (copies of one allele), 'haploid' (0 is an allele), or 'one_column' or 'two_columns' (0 is missing). In a table, write 0/0, 0/1 and 1/1.",
            );
        }
        let zero_is_allele =
            coding == Coding::Haploid || (coding != Coding::OneColumn && self.counts_from_zero(&used, &calls));
        calls.iter_mut().for_each(|call| *call = call.take().and_then(|call| recode(call, coding, zero_is_allele)));

        let mut file = GenotypeFile::default();
        for locus in &loci {
            let (first, last) = (&self.names[locus[0]], &self.names[locus[locus.len() - 1]]);
            file.add_locus(self.job, headers::locus_of_pair(first, last).unwrap_or(first).into())?;
        }
        for (line, mut individual, cells) in self.rows {
            let call = |column: usize| {
                let cell = cells[column] as usize;
                calls[cell].as_deref().ok_or_else(|| unreadable(line, &self.names[column], &self.texts[cell]))
            };
            for locus in &loci {
                match locus[..] {
                    [first, second] => individual.push(&[call(first)?[0], call(second)?[0]]),
                    _ => individual.push(call(locus[0])?),
                }
            }
            file.add(self.job, individual)?;
        }
        Ok(file)
    }

    fn contents(&self, calls: &[Call]) -> Result<Vec<Contents>> {
        let mut contents = vec![Contents::default(); self.names.len()];
        for (.., cells) in &self.rows {
            self.job.check()?;
            for (column, &cell) in contents.iter_mut().zip(cells) {
                let call = calls[cell as usize].as_deref();
                match call {
                    None => column.unreadable += 1,
                    Some([MISSING]) => {}
                    Some([_]) => column.single += 1,
                    Some(_) => column.multiple += 1,
                }
                call.into_iter()
                    .flatten()
                    .filter(|&&allele| allele >= 0)
                    .for_each(|&allele| column.alleles |= 1 << allele.min(10));
            }
        }
        Ok(contents)
    }

    /// The one or two columns of each locus. Columns unlike the others are left out with a notice.
    fn loci(&self, contents: &[Contents], coding: Coding) -> Result<Vec<Vec<usize>>> {
        let has_diploids = contents.iter().any(|column| column.multiple > column.single + column.unreadable);
        let is_locus = |&column: &usize| match contents[column] {
            Contents { multiple: 1.., .. } => true,
            Contents { single: 0, unreadable: 0, .. } => !self.names[column].is_empty(),
            Contents { single, unreadable, .. } => !has_diploids && single >= unreadable,
        };
        let columns: Vec<usize> = (0..contents.len()).filter(is_locus).collect();
        if columns.is_empty() {
            return Kind::BadData
                .fail("no column holds genotypes", "Write each genotype as 153/155, or as 153 for a haploid.");
        }
        let all_single = columns.iter().all(|&column| contents[column].multiple == 0);
        let named_pairs =
            headers::pairs(&columns.iter().map(|&column| self.names[column].as_str()).collect::<Vec<_>>());
        let loci: Vec<Vec<usize>> = match (coding, named_pairs.filter(|_| all_single)) {
            (Coding::Detect | Coding::TwoColumns, Some(pairs)) => {
                pairs.into_iter().map(|pair| pair.map(|at| columns[at]).to_vec()).collect()
            }
            (Coding::TwoColumns, None) if all_single && columns.len().is_multiple_of(2) => {
                columns.chunks(2).map(Vec::from).collect()
            }
            (Coding::TwoColumns, None) => {
                let message = format!("the {} columns of alleles do not form pairs of single alleles", columns.len());
                return Kind::BadFile.fail(message, "Remove the columns that are not loci, or leave out format.");
            }
            _ => columns.chunks(1).map(Vec::from).collect(),
        };
        let mut kept = loci.concat();
        kept.sort_unstable();
        let others =
            (0..contents.len()).filter(|column| kept.binary_search(column).is_err() && !self.names[*column].is_empty());
        let others: Vec<String> = others.take(10).map(|column| excerpt(&self.names[column])).collect();
        if !others.is_empty() {
            self.job.notice(format!(
                "columns that do not hold genotypes like the others were left out: {}",
                others.join(", ")
            ));
        }
        Ok(loci)
    }

    /// Paired columns of 1 and 2 are alleles as long as their zeros, being missing genotypes, come in twos.
    fn may_count_alleles(&self, loci: &[Vec<usize>], used: &[Contents], calls: &[Call]) -> bool {
        let small = || used.iter().filter(|column| column.could_be_dosage());
        let is_zero = |cell: u32| calls[cell as usize].as_deref() == Some(&[0]);
        let has_lone_zero = |cells: &[u32]| {
            loci.iter().any(|locus| locus.iter().filter(|&&column| is_zero(cells[column])).count() == 1)
        };
        2 * small().count() > used.len()
            && small().fold(0, |all, column| all | column.alleles) & 0b101 == 0b101
            && self.rows.iter().any(|row| has_lone_zero(&row.2))
    }

    /// Whether 0 is an allele, as in 0/1 genotypes and in bands that are present or absent.
    fn counts_from_zero(&self, used: &[Contents], calls: &[Call]) -> bool {
        let alleles = used.iter().fold(0, |all, column| all | column.alleles);
        let has_heterozygote = calls.iter().flatten().any(|call| call.contains(&0) && call.contains(&1));
        let is_padded = self.texts.iter().any(|text| text.starts_with("00"));
        if alleles == 0b11 && self.numbers.contains_key("-1") {
            self.job.notice("-1 was read as missing, and 0 and 1 as alleles; if they count copies, add 1 and use format => 'dosage'");
        }
        alleles <= 0b11 || (has_heterozygote && alleles < Contents::LARGE && !is_padded)
    }
}

fn recode(call: Vec<i16>, coding: Coding, zero_is_allele: bool) -> Call {
    match (coding, &call[..]) {
        (Coding::Dosage, &[copies @ 0..=2]) => Some(vec![i16::from(copies == 2), i16::from(copies >= 1)]),
        (Coding::Dosage, [MISSING | 9]) => Some(vec![MISSING; 2]),
        (Coding::Dosage, _) | (Coding::Haploid, [_, _, ..]) => None,
        _ => {
            Some(call.into_iter().map(|allele| if allele == 0 && !zero_is_allele { MISSING } else { allele }).collect())
        }
    }
}

fn unreadable(line: usize, column: &str, text: &str) -> Error {
    let fault = format!("expected a genotype in column \"{}\", found \"{}\"", excerpt(column), excerpt(text));
    let hint = "Write genotypes as 153/155, A/G or 153, with whole numbers up to 32767, and missing ones as NA.";
    if line == 0 { Kind::BadData.error(fault, hint) } else { malformed(line, fault, hint) }
}
