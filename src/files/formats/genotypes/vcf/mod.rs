//! VCF: only the GT field is read, so headers that stricter readers refuse do no harm.

pub mod packing;

use super::GenotypeFile;
use crate::data::genetics::genotypes::{Individual, MISSING, MOST_PLOIDY};
use crate::data::study::ids::trimmed;
use crate::files::formats::{malformed, numbered_lines};
use crate::runtime::error::{Error, Kind, Result, excerpt};
use crate::runtime::job::Job;
use foldhash::fast::FixedState;
use std::hash::BuildHasher;

const FIXED_COLUMNS: usize = 9;

pub fn recognises(text: &str) -> bool {
    let mut remarks = numbered_lines(text).take_while(|(_, line)| line.starts_with('#'));
    remarks.any(|(_, line)| line.starts_with("##fileformat") || line.starts_with("#CHROM"))
}

/// The sites that were read although something is amiss with them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flaws {
    without_calls: usize,
    beyond_alt: usize,
}

impl Flaws {
    pub fn add(&mut self, more: Self) {
        self.without_calls += more.without_calls;
        self.beyond_alt += more.beyond_alt;
    }

    pub fn raise(self, job: &Job, sites: usize) -> Result<()> {
        let remedy = "Call the genotypes first, for example with bcftools call -m. <sql>In mapi_import, </sql>format => 'dosage' reads imputed dosages from DS.";
        if self.without_calls == sites {
            return Kind::BadFile.fail("the VCF file has no GT field, so it holds no genotypes", remedy);
        }
        if self.without_calls > 0 {
            job.warn(format!("sites without a GT field, read as missing ({} of {sites})", self.without_calls), remedy);
        }
        if self.beyond_alt > 0 {
            job.warn(
                format!(
                    "sites with an allele that ALT does not list, read as it stands ({} of {sites})",
                    self.beyond_alt
                ),
                "Check the program that wrote the file: it may have cut ALT short.",
            );
        }
        Ok(())
    }
}

/// What the #CHROM line says of the lines below it.
#[derive(Clone, Copy)]
pub struct RecordShape {
    separator: char,
    samples: usize,
    /// This is a hash of the samples' ids, in their order.
    order: u64,
}

impl RecordShape {
    pub fn of_header(number: usize, header: &str) -> Result<Self> {
        let bare = Self { separator: if header.contains('\t') { '\t' } else { ' ' }, samples: 0, order: 0 };
        match bare.ids_in(header).count() {
            samples if samples > 0 && header.starts_with("#CHROM") => {
                Ok(Self { samples, order: bare.order_in(header), ..bare })
            }
            _ => Err(lacks_header(number)),
        }
    }

    pub fn ids_in(self, header: &str) -> impl Iterator<Item = &str> {
        self.fields(header).skip(FIXED_COLUMNS).map(trimmed)
    }

    /// Returns a site's FORMAT, and the field of each sample.
    pub fn keys_and_fields(self, number: usize, line: &str) -> Result<(&str, impl Iterator<Item = &str>)> {
        if self.fields(line).count() != FIXED_COLUMNS + self.samples {
            return Err(self.miscounted(number, line));
        }
        let mut fields = self.fields(line);
        Ok((fields.nth(FIXED_COLUMNS - 1).unwrap_or_default(), fields))
    }

    fn miscounted(self, number: usize, line: &str) -> Error {
        let fault = format!("expected {} fields, found {}", FIXED_COLUMNS + self.samples, self.fields(line).count());
        malformed(number, fault, "The line is cut short or damaged; write the file again.")
    }

    fn order_in(self, header: &str) -> u64 {
        // Ids may be in a legacy encoding, which is decoded only in the first header.
        let is_plain = |byte: &u8| byte.is_ascii_graphic();
        let ids = self.fields(header).skip(FIXED_COLUMNS).map(|id| id.bytes().filter(is_plain).collect::<Vec<_>>());
        FixedState::default().hash_one(ids.collect::<Vec<_>>())
    }

    /// Files that were joined repeat their header, which must then list the same samples in the same order.
    pub fn require_same_samples(self, number: usize, remark: &str) -> Result<()> {
        if !remark.starts_with("#CHROM") || self.order_in(remark) == self.order {
            return Ok(());
        }
        Err(malformed(
            number,
            "a second #CHROM header lists other samples, or lists them in another order",
            "Put the files' samples in one order with bcftools view -S, and join them with bcftools concat.",
        ))
    }

    fn fields(self, line: &str) -> impl Iterator<Item = &str> {
        line.split(self.separator).filter(move |field| !field.is_empty() || self.separator == '\t')
    }

    /// Hands each sample's alleles to `take`, and returns the site's name.
    fn read_site(
        self,
        number: usize,
        line: &str,
        flaws: &mut Flaws,
        mut take: impl FnMut(usize, &[i16]),
    ) -> Result<String> {
        let miscounted = || self.miscounted(number, line);
        let mut rest = self.fields(line);
        let fixed: Vec<&str> = rest.by_ref().take(FIXED_COLUMNS).collect();
        let [chromosome, position, id, _, alternatives, _, _, _, format] = fixed[..] else { return Err(miscounted()) };
        let gt_field = format.split(':').position(|key| key == "GT");
        let mut call = Vec::new();
        let mut largest = 0;
        for sample in 0..self.samples {
            let field = rest.next().ok_or_else(miscounted)?;
            let genotype = match gt_field {
                Some(0) => field,
                Some(at) => field.split(':').nth(at).unwrap_or("."),
                None => ".",
            };
            parse_call(genotype.as_bytes(), &mut call).ok_or_else(|| {
                malformed(
                    number,
                    format!("expected a genotype for sample {}, found \"{}\"", sample + 1, excerpt(field)),
                    format!("A genotype looks like 0/1, 1|1, 0 or ./., with at most {MOST_PLOIDY} alleles."),
                )
            })?;
            largest = call.iter().copied().fold(largest, i16::max);
            take(sample, &call);
        }
        if rest.next().is_some() {
            return Err(miscounted());
        }
        let listed = if alternatives == "." { 0 } else { alternatives.split(',').count() };
        if gt_field.is_none() {
            flaws.without_calls += 1;
        }
        if largest as usize > listed {
            flaws.beyond_alt += 1;
        }
        Ok(if id == "." { format!("{chromosome}:{position}") } else { id.into() })
    }
}

/// Gathers all genotypes of a file, which may come in pieces of whole lines.
#[derive(Default)]
pub struct Collector {
    pub file: GenotypeFile,
    pub layout: Option<RecordShape>,
    lines: usize,
}

impl Collector {
    pub fn add(&mut self, job: &Job, text: &str) -> Result<()> {
        let lines_before = self.lines;
        self.lines += memchr::memchr_iter(b'\n', text.as_bytes()).count();
        let mut lines = numbered_lines(text).map(|(number, line)| (lines_before + number, line));
        if self.layout.is_none() {
            let Some((number, header)) = lines.find(|(_, line)| !line.starts_with("##")) else { return Ok(()) };
            self.read_header(job, number, header)?;
        }
        let layout = self.layout.expect("the header has been read");
        lines.clone().try_for_each(|(number, line)| layout.require_same_samples(number, line))?;
        let sites = lines.filter(|(_, line)| !line.starts_with('#'));
        self.make_room(job, self.file.loci.len() + sites.clone().count())?;
        let mut widest = 2;
        for (number, line) in sites {
            job.advance(line.len())?;
            let GenotypeFile { individuals, flaws, .. } = &mut self.file;
            let mut ploidy = 0;
            let name = layout.read_site(number, line, flaws, |sample, call| {
                individuals[sample].push(call);
                ploidy = ploidy.max(individuals[sample].ploidy);
            })?;
            if ploidy > widest {
                let loci = individuals[0].alleles.capacity() / 2;
                job.claim(2.0 * (loci * layout.samples * (ploidy - widest)) as f64, "the genotypes")?;
                widest = ploidy;
            }
            self.file.add_locus(job, name)?;
        }
        Ok(())
    }

    /// The lines of a further file are numbered from its own start.
    pub fn start_next_file(&mut self) {
        self.lines = 0;
    }

    fn read_header(&mut self, job: &Job, number: usize, header: &str) -> Result<()> {
        let layout = RecordShape::of_header(number, header)?;
        layout.ids_in(header).try_for_each(|id| self.file.add(job, Individual::new(id, None)))?;
        self.layout = Some(layout);
        Ok(())
    }

    /// Reserves memory for diploids, with room to spare once it is clear that more pieces come.
    fn make_room(&mut self, job: &Job, sites: usize) -> Result<()> {
        let room = self.file.individuals[0].alleles.capacity();
        if room >= 2 * sites {
            return Ok(());
        }
        let wanted = (2 * sites).max(room + room / 2);
        job.claim(2.0 * (wanted - room) as f64 * self.file.individuals.len() as f64, "the genotypes")?;
        for individual in &mut self.file.individuals {
            individual.alleles.reserve_exact(wanted.saturating_sub(individual.alleles.len()));
        }
        Ok(())
    }

    pub fn finish(self) -> Result<GenotypeFile> {
        if self.layout.is_none() { Err(lacks_header(self.lines)) } else { Ok(self.file) }
    }
}

fn lacks_header(line: usize) -> Error {
    malformed(line, "expected the #CHROM header, with samples after FORMAT", "Pass a VCF file that has genotypes.")
}

pub fn read(job: &Job, text: &str) -> Result<GenotypeFile> {
    job.begin("reading the file", text.len());
    let mut collector = Collector::default();
    collector.add(job, text)?;
    collector.finish()
}

/// Reads up to the first colon.
#[inline]
fn parse_call(field: &[u8], call: &mut Vec<i16>) -> Option<()> {
    call.clear();
    let genotype = field.split(|&byte| byte == b':').next()?;
    // VCF 4.4 may put the first allele's phase in front of it.
    let genotype = genotype.strip_prefix(b"|").or(genotype.strip_prefix(b"/")).unwrap_or(genotype);
    for allele in genotype.split(|&byte| byte == b'/' || byte == b'|').take(MOST_PLOIDY + 1) {
        call.push(match allele {
            b"." => MISSING,
            [digit @ b'0'..=b'9'] => i16::from(digit - b'0'),
            _ => str::from_utf8(allele).ok()?.parse().ok().filter(|&allele| allele >= 0)?,
        });
    }
    (call.len() <= MOST_PLOIDY).then_some(())
}
