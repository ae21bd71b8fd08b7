//! The first look at a .bed or VCF file: all of it if it is of ordinary size, else who is in it.

use super::large::{LargeFile, LargeFormat};
use super::upload::{self, Upload};
use super::{MOST_GENOTYPES_STORED, Options};
use crate::data::genetics::snps::stride;
use crate::files::formats::genotypes::vcf::{self, Collector};
use crate::files::formats::genotypes::{Format, GenotypeFile, Recognition, plink};
use crate::files::formats::stream::{self, Consumer, Flow, whole_lines};
use crate::files::formats::{bcf, decode};
use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;

/// What the distances of stored genotypes need for each genotype, and for each locus.
const BYTES_PER_GENOTYPE: f64 = 8.0;
const BYTES_PER_LOCUS: f64 = 400.0;

pub enum Surveyed {
    Ordinary(GenotypeFile),
    Large(LargeFile),
}

/// `None` for the formats that are read whole.
pub fn survey(upload: &impl Upload, options: &Options) -> Result<Option<Surveyed>> {
    let Options { fam, format, .. } = *options;
    if !upload.later_files().is_empty() {
        upload::all_files(upload).try_for_each(require_plain)?;
    }
    let start = stream::start(&upload::opening(upload)?);
    let room = Room {
        genotypes: options.most_genotypes_stored.unwrap_or(MOST_GENOTYPES_STORED),
        memory: upload.job().memory_left(),
    };
    if start.starts_with(plink::MAGIC) && format.is_none_or(|format| format == Format::Bed) {
        let Some(fam) = fam else {
            return Kind::NullArgument
                .fail("the file is PLINK's .bed, which does not name its individuals", "Pass its .fam file as fam.");
        };
        Format::Bed.require_open_codes(options.missing)?;
        return survey_bed(upload, fam, room).map(Some);
    }
    let is_vcf = vcf::recognises(String::from_utf8_lossy(&start).trim_start_matches('\u{feff}'));
    if ((is_plain(&start) && is_vcf) || start.starts_with(bcf::MAGIC))
        && fam.is_none()
        && format.is_none_or(|format| format == Format::Vcf)
    {
        Format::Vcf.require_open_codes(options.missing)?;
        return survey_vcf(upload, room).map(Some);
    }
    Ok(None)
}

/// Other encodings and line ends need the whole text.
fn is_plain(start: &[u8]) -> bool {
    !start.contains(&0)
        && start.split(|&byte| byte == b'\r').skip(1).all(|rest| rest.first().is_none_or(|&byte| byte == b'\n'))
}

/// Several files are never held whole, and one whose lines were not told apart would pass for a single remark.
fn require_plain(file: &impl Upload) -> Result<()> {
    let start = stream::start(&upload::opening(file)?);
    if start.starts_with(plink::MAGIC) || start.starts_with(bcf::MAGIC) || is_plain(&start) {
        return Ok(());
    }
    Kind::BadFile.fail(
        format!("{} is not UTF-8 text, or ends its lines as old Macs did", file.name().unwrap_or("a file")),
        "Save each VCF file of a genome as UTF-8, with the line ends of Unix or Windows.",
    )
}

/// This is the memory available to genotypes that are held whole.
#[derive(Clone, Copy)]
struct Room {
    genotypes: usize,
    memory: f64,
}

impl Room {
    fn holds(self, individuals: usize, loci: usize) -> bool {
        let bytes = loci as f64 * (BYTES_PER_GENOTYPE * individuals as f64 + BYTES_PER_LOCUS);
        individuals * loci <= self.genotypes && bytes <= self.memory / 2.0
    }
}

struct BedCollector {
    individuals: usize,
    room: Room,
    bytes: Vec<u8>,
    is_at_start_of_later_file: bool,
}

impl Consumer for BedCollector {
    fn take(&mut self, _: &Job, bytes: &[u8], is_end: bool) -> Result<(usize, Flow)> {
        let loci = if std::mem::take(&mut self.is_at_start_of_later_file) { plink::after_magic(bytes)? } else { bytes };
        self.bytes.extend_from_slice(loci);
        if is_end && !plink::fits(plink::after_magic(&self.bytes)?, self.individuals) {
            return Err(plink::misfit(self.individuals));
        }
        let loci = self.bytes.len().saturating_sub(plink::MAGIC.len()) / stride(self.individuals);
        Ok((bytes.len(), if self.room.holds(self.individuals, loci) { Flow::Continue } else { Flow::Stop }))
    }

    fn start_next_file(&mut self) {
        self.is_at_start_of_later_file = true;
    }
}

fn survey_bed(upload: &impl Upload, fam: &[u8], room: Room) -> Result<Surveyed> {
    let individuals = upload.compute(|job| plink::read_fam(job, fam)).map_err(|error| error.within("in fam"))?;
    let mut collector =
        BedCollector { individuals: individuals.len(), room, bytes: Vec::new(), is_at_start_of_later_file: false };
    if upload::stream(upload, "reading the file", &mut collector)? == Flow::Stop {
        let ploidies = vec![2; individuals.len()];
        return Ok(Surveyed::Large(LargeFile { format: LargeFormat::Bed, individuals, ploidies }));
    }
    let file = upload.compute(|job| plink::read(job, &collector.bytes, individuals)?.checked(job))?;
    Ok(Surveyed::Ordinary(GenotypeFile { recognition: Some(Recognition::BED), ..file }))
}

struct VcfCollector {
    collector: Collector,
    room: Room,
}

impl Consumer for VcfCollector {
    fn take(&mut self, job: &Job, bytes: &[u8], is_end: bool) -> Result<(usize, Flow)> {
        let mut lines = &bytes[..whole_lines(bytes, is_end)];
        let used = lines.len();
        // The ids may be in a legacy encoding. In the other lines, nothing beyond ASCII matters.
        while self.collector.layout.is_none() && !lines.is_empty() {
            let end = memchr::memchr(b'\n', lines).map_or(lines.len(), |newline| newline + 1);
            let (line, rest) = lines.split_at(end);
            lines = rest;
            let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
            let text =
                if line.starts_with(b"#CHROM") { decode::text(job, line)? } else { String::from_utf8_lossy(line) };
            self.collector.add(job, &text)?;
        }
        self.collector.add(job, String::from_utf8_lossy(lines).trim_start_matches('\u{feff}'))?;
        let GenotypeFile { individuals, loci, .. } = &self.collector.file;
        // Progress tells how much is to come, though not yet how well it is compressed.
        let forecast = loci.len() as f64 / (2.0 * job.progress().share_done).clamp(1e-6, 1.0);
        let is_large = !self.room.holds(individuals.len(), if is_end { loci.len() } else { forecast as usize });
        Ok((used, if is_large { Flow::Stop } else { Flow::Continue }))
    }

    fn start_next_file(&mut self) {
        self.collector.start_next_file();
    }
}

fn survey_vcf(upload: &impl Upload, room: Room) -> Result<Surveyed> {
    let mut consumer = VcfCollector { collector: Collector::default(), room };
    let flow = upload::stream(upload, "reading the file", &mut consumer)?;
    let (Flow::Stop, Some(layout)) = (flow, consumer.collector.layout) else {
        let file = consumer.collector.finish()?.checked(upload.job())?;
        return Ok(Surveyed::Ordinary(GenotypeFile { recognition: Some(Recognition::VCF), ..file }));
    };
    let mut individuals = consumer.collector.finish()?.individuals;
    let ploidies =
        individuals.iter().map(|individual| if individual.is_typed() { individual.ploidy } else { 2 }).collect();
    individuals.iter_mut().for_each(|individual| individual.alleles = Vec::new());
    let job = upload.job();
    job.release(room.memory - job.memory_left());
    individuals.iter().try_for_each(|individual| individual.claim_memory(job))?;
    Ok(Surveyed::Large(LargeFile { format: LargeFormat::Vcf(layout), individuals, ploidies }))
}
