//! The sites of a large VCF file, straight into two bits a genotype where they have two alleles.

use super::{FIXED_COLUMNS, Flaws, RecordShape};
use crate::data::genetics::codes::Code;
use crate::data::genetics::genotypes::{MISSING, common_ploidy};
use crate::data::genetics::snps::stride;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use crate::runtime::simd::{apply, vectorised};
use rayon::prelude::*;

/// A thread's share of the text is at least this long.
const BYTES_PER_TASK: usize = 256 << 10;

/// Some sites, in no order.
#[derive(Default)]
pub struct Sites {
    /// The SNPs are packed as in a .bed file.
    pub snps: Vec<u8>,
    /// For each of the other sites, every individual's alleles at the ploidy that was assumed.
    pub others: Vec<i16>,
    pub flaws: Flaws,
    /// What each individual's calls have shown; 0 if none was made.
    pub ploidies: Vec<usize>,
}

impl Sites {
    pub fn add(&mut self, more: &Self) {
        self.snps.extend_from_slice(&more.snps);
        self.others.extend_from_slice(&more.others);
        self.flaws.add(more.flaws);
        self.ploidies.resize(more.ploidies.len().max(self.ploidies.len()), 0);
        self.ploidies.iter_mut().zip(&more.ploidies).for_each(|(known, &seen)| *known = common_ploidy(*known, seen));
    }
}

/// Reads whole lines, of which the first has the number `first_line`. Returns how many there were.
pub fn pack(
    job: &Job,
    layout: RecordShape,
    assumed: &[usize],
    text: &[u8],
    first_line: usize,
    sites: &mut Sites,
) -> Result<usize> {
    let mut tasks = Vec::new();
    let mut line = first_line;
    let mut rest = text;
    while !rest.is_empty() {
        let from = BYTES_PER_TASK.min(rest.len());
        let end = memchr::memchr(b'\n', &rest[from..]).map_or(rest.len(), |newline| from + newline + 1);
        let (task, later) = rest.split_at(end);
        tasks.push((line, task));
        line += memchr::memchr_iter(b'\n', task).count();
        rest = later;
    }
    let packed: Vec<Result<Sites>> =
        tasks.into_par_iter().map(|(line, task)| Packer::new(layout, assumed).run(job, line, task)).collect();
    // In order, so that the first fault of the file is the one reported.
    for more in packed {
        sites.add(&more?);
    }
    Ok(line - first_line)
}

struct Packer<'a> {
    layout: RecordShape,
    assumed: &'a [usize],
    sites: Sites,
    /// One site's, a byte each, with padding to whole bytes of four.
    codes: Vec<u8>,
    has_diploid_call: Vec<u8>,
}

impl<'a> Packer<'a> {
    fn new(layout: RecordShape, assumed: &'a [usize]) -> Self {
        let sites = Sites { ploidies: vec![0; layout.samples], ..Sites::default() };
        Self {
            layout,
            assumed,
            sites,
            codes: vec![0; 4 * stride(layout.samples)],
            has_diploid_call: vec![0; layout.samples],
        }
    }

    fn run(mut self, job: &Job, first_line: usize, text: &[u8]) -> Result<Sites> {
        let mut start = 0;
        for (number, end) in (first_line..).zip(memchr::memchr_iter(b'\n', text).chain([text.len()])) {
            job.check()?;
            let line = text[start.min(end)..end].trim_ascii();
            start = end + 1;
            if line.is_empty() || line.starts_with(b"#") {
                self.layout.require_same_samples(number, &String::from_utf8_lossy(line))?;
                continue;
            }
            if self.read_usual_site(line).is_some() {
                self.has_diploid_call
                    .iter_mut()
                    .zip(&self.codes)
                    .for_each(|(has, &code)| *has |= u8::from(code != Code::Missing as u8));
                self.push_codes();
            } else {
                self.read_any_site(number, &String::from_utf8_lossy(line))?;
            }
        }
        for (ploidy, _) in self.sites.ploidies.iter_mut().zip(self.has_diploid_call).filter(|(_, has)| *has != 0) {
            *ploidy = common_ploidy(*ploidy, 2);
        }
        Ok(self.sites)
    }

    fn push_codes(&mut self) {
        let (fours, _) = self.codes.as_chunks::<4>();
        let packed = fours.iter().map(|[a, b, c, d]| a | b << 2 | c << 4 | d << 6);
        self.sites.snps.extend(packed);
    }

    /// A site with tabs, GT first, and diploid calls of alleles 0 and 1; `None` for any other.
    fn read_usual_site(&mut self, line: &[u8]) -> Option<()> {
        const ALT_COLUMN: usize = 4;
        let mut starts = memchr::memchr_iter(b'\t', line).map(|tab| tab + 1);
        let has_no_alternative = line[starts.nth(ALT_COLUMN - 1)?..].starts_with(b".\t");
        let format = &line[starts.nth(FIXED_COLUMNS - ALT_COLUMN - 2)?..];
        let fields = &line[starts.next()?..];
        let codes = &mut self.codes[..self.layout.samples];
        if format.starts_with(b"GT\t") && fields.len() + 1 == 4 * codes.len() {
            read_bare_calls(fields, codes)?;
        } else if format.starts_with(b"GT:") || format.starts_with(b"GT\t") {
            read_annotated_calls(fields, codes)?;
        } else {
            return None;
        }
        (!has_no_alternative || codes.iter().all(|&code| code <= Code::Missing as u8)).then_some(())
    }

    fn read_any_site(&mut self, number: usize, line: &str) -> Result<()> {
        let Self { layout, assumed, sites, codes, .. } = self;
        let start = sites.others.len();
        layout.read_site(number, line, &mut sites.flaws, |sample, call| {
            let ploidy = assumed[sample];
            if call.iter().any(|&allele| allele != MISSING) {
                sites.ploidies[sample] = common_ploidy(sites.ploidies[sample], call.len());
            }
            // If the call does not fit, the assumption is wrong, and the file will be read again.
            let call = if ploidy.is_multiple_of(call.len()) { call } else { &[MISSING] };
            sites.others.extend(call.iter().flat_map(|&allele| std::iter::repeat_n(allele, ploidy / call.len())));
        })?;
        let alleles = &sites.others[start..];
        let typed = || alleles.iter().copied().filter(|&allele| allele != MISSING);
        let smallest = typed().min();
        let largest = typed().max();
        let has_two_alleles = typed().all(|allele| Some(allele) == smallest || Some(allele) == largest);
        if !has_two_alleles || assumed.iter().any(|&ploidy| ploidy > 2) {
            return Ok(());
        }
        let mut rest = alleles;
        for (code, &ploidy) in codes.iter_mut().zip(*assumed) {
            let call = rest.split_off(..ploidy).expect("each individual has its alleles");
            let copies = [call[0], call[ploidy - 1]].into_iter().filter(|&allele| Some(allele) == largest).count();
            *code = if call.contains(&MISSING) { Code::Missing } else { Code::of_copies(copies) } as u8;
        }
        sites.others.truncate(start);
        self.push_codes();
        Ok(())
    }
}

/// What no genotype is coded as.
const UNUSUAL: u8 = 4;

/// Without branches, so that a loop over it is vectorised.
#[inline(always)]
fn code_of([first, separator, second]: [u8; 3]) -> u8 {
    let is_binary = |allele: u8| allele | 1 == b'1';
    let is_typed = is_binary(first) & is_binary(second);
    let is_blank = (first == b'.') & (second == b'.');
    let is_usual = ((separator == b'/') | (separator == b'|')) & (is_typed | is_blank);
    let of_typed = ((first | second) & 1) << 1 | (first & second & 1);
    let code = if is_typed { of_typed } else { Code::Missing as u8 };
    if is_usual { code } else { UNUSUAL }
}

#[apply(vectorised!)]
fn read_bare_calls(fields: &[u8], codes: &mut [u8]) -> Option<()> {
    let (calls, last) = fields.as_chunks::<4>();
    let mut all = 0;
    for (code, &[first, separator, second, end]) in codes.iter_mut().zip(calls) {
        *code = if end == b'\t' { code_of([first, separator, second]) } else { UNUSUAL };
        all |= *code;
    }
    codes[calls.len()] = code_of(last.try_into().ok()?);
    ((all | codes[calls.len()]) < UNUSUAL).then_some(())
}

fn read_annotated_calls(fields: &[u8], codes: &mut [u8]) -> Option<()> {
    let mut ends = memchr::memchr_iter(b'\t', fields).chain([fields.len()]);
    let mut start = 0;
    for code in codes {
        let end = ends.next()?;
        *code = match fields[start..end] {
            [b'.'] | [b'.', b':', ..] => Code::Missing as u8,
            [first, separator, second] | [first, separator, second, b':', ..] => code_of([first, separator, second]),
            _ => UNUSUAL,
        };
        if *code == UNUSUAL {
            return None;
        }
        start = end + 1;
    }
    ends.next().is_none().then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn calls_get_the_codes_of_a_bed_file() {
        let expected =
            [Code::NoCopy, Code::OneCopy, Code::OneCopy, Code::TwoCopies, Code::Missing].map(|code| code as u8);
        assert_eq!([b"0/0", b"0|1", b"1/0", b"1/1", b"./."].map(|call| code_of(*call)), expected);
        assert_eq!([b"0/2", b"./1", b"0:1", b"10/"].map(|call| code_of(*call)), [UNUSUAL; 4]);
    }
}
