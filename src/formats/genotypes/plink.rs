//! PLINK's binary genotypes: a .bed file of two bits a genotype, its .fam and its .bim.

use super::GenotypeFile;
use crate::error::{Kind, Result};
use crate::formats::table::Row;
use crate::formats::{decode, malformed, numbered_lines};
use crate::genetics::genotypes::{Individual, MISSING};
use crate::job::Job;
use foldhash::HashSet;
use rayon::prelude::*;

/// The alleles are numbered as the .bim file lists them.
const GENOTYPES: [[i16; 2]; 4] = [[1, 1], [MISSING; 2], [1, 2], [2, 2]];
const INDIVIDUALS_PER_TASK: usize = 64;

pub fn read(job: &Job, bed: &[u8], fam: &[u8]) -> Result<Vec<Individual>> {
    let bed = decode::unpacked(job, bed)?;
    let Some(packed) = bed.strip_prefix(b"\x6c\x1b\x01") else {
        return Kind::BadFile.fail(
            "bed does not start like a variant-major PLINK .bed file",
            "Pass the .bed first and the .fam second; plink --make-bed converts older files.",
        );
    };
    let mut individuals = read_fam(job, &decode::text(job, fam)?)?;
    let (count, stride) = (individuals.len(), individuals.len().div_ceil(4));
    let has_stray_bits =
        count % 4 != 0 && packed.chunks_exact(stride).any(|variant| variant[stride - 1] >> (2 * (count % 4)) != 0);
    if packed.is_empty() || packed.len() % stride != 0 || has_stray_bits {
        return Kind::BadFile.fail(
            format!("the {} bytes of the .bed file do not fit the {count} individuals of the .fam file", bed.len()),
            "Pass the two files of one PLINK data set, both whole.",
        );
    }
    let loci = packed.len() / stride;
    job.claim(4.0 * loci as f64 * count as f64, "the genotypes")?;
    job.begin("reading the file", count);
    individuals.par_chunks_mut(INDIVIDUALS_PER_TASK).enumerate().try_for_each(|(task, individuals)| {
        individuals
            .iter_mut()
            .for_each(|individual| (individual.ploidy, individual.alleles) = (2, Vec::with_capacity(2 * loci)));
        for variants in packed.chunks(512 * stride) {
            job.check()?;
            for (at, individual) in (task * INDIVIDUALS_PER_TASK..).zip(individuals.iter_mut()) {
                let code = |variant: &[u8]| usize::from(variant[at / 4] >> (2 * (at % 4)) & 3);
                individual.alleles.extend(variants.chunks_exact(stride).flat_map(|variant| GENOTYPES[code(variant)]));
            }
        }
        job.advance(individuals.len())
    })?;
    Ok(individuals)
}

fn six_fields<'a>(number: usize, line: &'a str, kind: &str) -> Result<Vec<&'a str>> {
    let fields: Vec<&str> = line.split_whitespace().take(7).collect();
    if fields.len() == 6 {
        return Ok(fields);
    }
    Err(malformed(
        number,
        format!("expected the 6 fields of a {kind} file, found {}", line.split_whitespace().count()),
        format!("Pass the {kind} file as PLINK wrote it."),
    ))
}

/// The family is the population. It joins the id only where ids repeat across families.
fn read_fam(job: &Job, text: &str) -> Result<Vec<Individual>> {
    let mut file = GenotypeFile::default();
    for (number, line) in numbered_lines(text) {
        let fields = six_fields(number, line, ".fam")?;
        file.add(job, Individual::new(fields[1], Some(fields[0].into())))?;
    }
    if file.individuals.iter().map(|individual| &individual.id).collect::<HashSet<_>>().len() < file.individuals.len() {
        job.notice("individual ids repeat in the .fam file, so each id is family_individual");
        file.individuals
            .iter_mut()
            .for_each(|one| one.id = format!("{}_{}", one.population.as_deref().unwrap_or_default(), one.id));
    }
    Ok(file.individuals)
}

/// Family, id, no parents, sex, phenotype, and pairs of alleles.
pub fn recognises_ped(head: &[Row]) -> bool {
    let has_shape =
        |row: &Row| row.width() >= 8 && row.width().is_multiple_of(2) && ["0", "1", "2"].contains(&row.get(4));
    let founders = head.iter().filter(|row| row.get(2) == "0" && row.get(3) == "0").count();
    let ids: HashSet<_> = head.iter().map(|row| (row.get(0), row.get(1))).collect();
    head.iter().all(has_shape) && 2 * founders > head.len() && ids.len() == head.len()
}

pub fn recognises_bim(head: &[Row]) -> bool {
    let is_variant =
        |row: &Row| row.filled() == 6 && row.get(2).parse::<f64>().is_ok() && row.get(3).parse::<u64>().is_ok();
    let has_letters = head.iter().any(|row| row.get(4).starts_with(['A', 'C', 'G', 'T']));
    let has_positions = head.iter().any(|row| row.get(3).len() > 3 && row.get(1).parse::<i32>().is_err());
    head.iter().all(is_variant) && (has_letters || has_positions)
}

pub fn read_bim(job: &Job, text: &str) -> Result<GenotypeFile> {
    let mut file = GenotypeFile::default();
    numbered_lines(text)
        .try_for_each(|(number, line)| file.add_locus(job, six_fields(number, line, ".bim")?[1].into()))?;
    Ok(file)
}
