//! PLINK's binary genotypes: a .bed file of two bits a genotype, its .fam and its .bim.

use super::GenotypeFile;
use crate::data::genetics::genotypes::{Individual, MISSING};
use crate::data::genetics::snps::stride;
use crate::files::formats::table::Row;
use crate::files::formats::{decode, malformed, numbered_lines};
use crate::runtime::error::{Error, Kind, Result};
use crate::runtime::job::Job;
use foldhash::HashSet;
use rayon::prelude::*;
use std::borrow::Cow;

pub const MAGIC: &[u8] = b"\x6c\x1b\x01";
/// The alleles are numbered as the .bim file lists them.
const GENOTYPES: [[i16; 2]; 4] = [[1, 1], [MISSING; 2], [1, 2], [2, 2]];
const BYTES_PER_GENOTYPE: usize = size_of::<[i16; 2]>();
/// Each batch of individuals takes a pass through the whole file, so it should not be small.
const BYTES_PER_BATCH: f64 = 64e6;
/// A block of 512 variants stays in cache while one individual after another is picked from it.
const VARIANTS_AT_ONCE: usize = 512;

/// A .bed file that is unpacked a few individuals at a time.
pub struct Bed<'a> {
    file: Cow<'a, [u8]>,
    /// Those still to come, without their alleles.
    waiting: std::vec::IntoIter<Individual>,
    count: usize,
    batch: usize,
}

impl<'a> Bed<'a> {
    pub fn open(job: &Job, bed: &'a [u8], fam: &[u8]) -> Result<Self> {
        let file = decode::unpacked(job, bed)?;
        let Some(packed) = file.strip_prefix(MAGIC) else {
            return Kind::BadFile.fail(
                "bed does not start like a variant-major PLINK .bed file",
                "Pass the .bed first and the .fam second; plink --make-bed converts older files.",
            );
        };
        let individuals = read_fam(job, fam)?;
        let count = individuals.len();
        if packed.is_empty() || !fits(packed, count) {
            return Err(misfit(count));
        }
        let bytes_each = (BYTES_PER_GENOTYPE * packed.len() / stride(count)) as f64;
        let batch = ((BYTES_PER_BATCH.min(job.memory_left() / 2.0) / bytes_each) as usize).clamp(1, count);
        // With one individual's copies on the way out.
        job.claim((batch + 2) as f64 * bytes_each, "the genotypes")?;
        Ok(Self { file, waiting: individuals.into_iter(), count, batch })
    }

    /// `None` after the last.
    pub fn next_individuals(&mut self, job: &Job) -> Result<Option<Vec<Individual>>> {
        let first = self.count - self.waiting.len();
        job.start_part("reading the file", first, self.count);
        let mut individuals: Vec<Individual> = self.waiting.by_ref().take(self.batch).collect();
        if individuals.is_empty() {
            return Ok(None);
        }
        self.unpack_in_parallel(job, first, &mut individuals)?;
        Ok(Some(individuals))
    }

    fn unpack_in_parallel(&self, job: &Job, first: usize, individuals: &mut [Individual]) -> Result<()> {
        let per_task = individuals.len().div_ceil(rayon::current_num_threads());
        let tasks = individuals.par_chunks_mut(per_task).enumerate();
        tasks.try_for_each(|(task, individuals)| self.unpack(job, first + task * per_task, individuals))
    }

    fn loci(&self) -> usize {
        (self.file.len() - MAGIC.len()) / stride(self.count)
    }

    /// `first` is the position in the .fam file of the first of these individuals.
    fn unpack(&self, job: &Job, first: usize, individuals: &mut [Individual]) -> Result<()> {
        let packed = &self.file[MAGIC.len()..];
        let stride = stride(self.count);
        for individual in individuals.iter_mut() {
            individual.ploidy = 2;
            individual.alleles = Vec::with_capacity(2 * packed.len() / stride);
        }
        for variants in packed.chunks(VARIANTS_AT_ONCE * stride) {
            job.check()?;
            for (at, individual) in (first..).zip(individuals.iter_mut()) {
                let code = |variant: &[u8]| usize::from(variant[at / 4] >> (2 * (at % 4)) & 3);
                individual.alleles.extend(variants.chunks_exact(stride).flat_map(|variant| GENOTYPES[code(variant)]));
            }
        }
        Ok(())
    }
}

/// All genotypes of a .bed file that is small enough to hold unpacked.
pub fn read(job: &Job, bed: &[u8], individuals: Vec<Individual>) -> Result<GenotypeFile> {
    let count = individuals.len();
    let packed = &bed[MAGIC.len()..];
    if packed.is_empty() || !fits(packed, count) {
        return Err(misfit(count));
    }
    let whole = Bed { file: Cow::Borrowed(bed), waiting: Vec::new().into_iter(), count, batch: count };
    let mut file = GenotypeFile { individuals, ..GenotypeFile::default() };
    job.claim((BYTES_PER_GENOTYPE * whole.loci() * count) as f64, "the genotypes")?;
    whole.unpack_in_parallel(job, 0, &mut file.individuals)?;
    file.number_loci(job, whole.loci())?;
    Ok(file)
}

/// The fields of a line of a .fam or .bim file, if there are as many as one of the `widths`.
fn fields<'a>(number: usize, line: &'a str, kind: &str, widths: &[usize]) -> Result<Vec<&'a str>> {
    let fields: Vec<&str> = line.split_whitespace().take(7).collect();
    if widths.contains(&fields.len()) {
        return Ok(fields);
    }
    Err(malformed(
        number,
        format!("expected the {} fields of a {kind} file, found {}", widths[0], line.split_whitespace().count()),
        format!("Pass the {kind} file as PLINK wrote it."),
    ))
}

/// The individuals, without alleles. The family is the population.
pub fn read_fam(job: &Job, fam: &[u8]) -> Result<Vec<Individual>> {
    let mut file = GenotypeFile::default();
    for (number, line) in numbered_lines(&decode::text(job, fam)?) {
        let fields = fields(number, line, ".fam", &[6])?;
        file.add(job, Individual::new(fields[1], Some(fields[0].into())))?;
    }
    join_families_if_needed(job, &mut file.individuals);
    Ok(file.individuals)
}

/// The family joins the id only where ids repeat across families.
pub fn join_families_if_needed(job: &Job, individuals: &mut [Individual]) {
    if individuals.iter().map(|individual| &individual.id).collect::<HashSet<_>>().len() < individuals.len() {
        job.notice("individual ids repeat across families, so each id is family_individual");
        for one in individuals {
            one.id = format!("{}_{}", one.population.as_deref().unwrap_or_default(), one.id);
        }
    }
}

/// Tells whether whole variants could be those of this number of individuals. PLINK fills the rest of a variant's last
/// byte with zeros, and convertf with heterozygotes, but the genotypes of further individuals would vary.
pub fn fits(packed: &[u8], individuals: usize) -> bool {
    const PADDINGS: [u8; 4] = [0x00, 0x55, 0xaa, 0xff];
    let stride = stride(individuals);
    let unused_from = 2 * (individuals % 4);
    let is_padded_with =
        |padding: u8| packed.chunks_exact(stride).all(|variant| (variant[stride - 1] ^ padding) >> unused_from == 0);
    packed.len().is_multiple_of(stride) && (unused_from == 0 || PADDINGS.into_iter().any(is_padded_with))
}

/// Returns what follows the first bytes of a .bed file.
pub fn after_magic(file: &[u8]) -> Result<&[u8]> {
    file.strip_prefix(MAGIC).ok_or_else(|| {
        Kind::BadFile.error(
            "it does not start like a variant-major PLINK .bed file",
            "Pass all files of a genome in one format.",
        )
    })
}

pub fn misfit(individuals: usize) -> Error {
    Kind::BadFile.error(
        format!("the .bed file does not fit the {individuals} individuals of the .fam file"),
        "Pass the two files of one PLINK data set, both whole.",
    )
}

/// Chromosome, name, centimorgans, position and two alleles. PLINK lets the centimorgans be left out.
pub fn recognises_bim(head: &[Row]) -> bool {
    let starts_with_base = |allele: &str| allele.starts_with(['A', 'C', 'G', 'T']);
    let has_six_columns =
        |row: &Row| row.filled() == 6 && row.get(2).parse::<f64>().is_ok() && row.get(3).parse::<u64>().is_ok();
    if head.iter().all(has_six_columns) {
        let has_letters = head.iter().any(|row| starts_with_base(row.get(4)));
        let has_positions = head.iter().any(|row| row.get(3).len() > 3 && row.get(1).parse::<i32>().is_err());
        return has_letters || has_positions;
    }
    // With alleles as numbers, five columns could as well be a table of genotypes.
    let has_five_columns = |row: &Row| row.filled() == 5 && row.get(2).parse::<u64>().is_ok();
    head.iter().all(has_five_columns)
        && head.iter().any(|row| starts_with_base(row.get(3)) && starts_with_base(row.get(4)))
}

pub fn read_bim(job: &Job, text: &str) -> Result<GenotypeFile> {
    let mut file = GenotypeFile::default();
    let mut widths = vec![6, 5];
    for (number, line) in numbered_lines(text) {
        let fields = fields(number, line, ".bim", &widths)?;
        // A later line of another width is damaged.
        widths.retain(|&width| width == fields.len());
        file.add_locus(job, fields[1].into())?;
    }
    Ok(file)
}
