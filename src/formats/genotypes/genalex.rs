//! GenAlEx: a row of counts, a row of titles, a header, then id, population and alleles.

use super::{GenotypeFile, allele_at, population};
use crate::error::Result;
use crate::formats::malformed;
use crate::formats::table::{Row, Table};
use crate::genetics::genotypes::{Individual, MISSING};
use crate::job::Job;

/// The numbers of loci and of individuals.
fn counts(row: &Row) -> Option<(usize, usize)> {
    let count =
        |column: usize| row.get(column).parse::<u32>().ok().filter(|&count| count > 0).map(|count| count as usize);
    count(2).and(count(0).zip(count(1)))
}

fn header(head: &[Row]) -> Option<&Row> {
    let names_loci =
        |row: &&Row| !row.get(2).is_empty() && (row.get(2).parse::<i32>().is_err() || row.line == head[0].line + 2);
    head.iter().take(3).skip(1).filter(|row| !row.get(0).is_empty() || !row.get(1).is_empty()).rfind(names_loci)
}

/// The rows from that of the counts on, below any notes of the user's own.
fn below_notes(head: &[Row]) -> &[Row] {
    &head[head.iter().take_while(|row| row.filled() < 3).count()..]
}

pub fn recognises(head: &[Row]) -> bool {
    let head = below_notes(head);
    head.first().and_then(counts).is_some()
        && header(head).is_some_and(|header| {
            header.iter().take(3).all(|name| name.parse::<i32>().is_err()) || header.get(3).is_empty()
        })
}

pub fn read(job: &Job, table: &Table) -> Result<GenotypeFile> {
    let all = table.head()?;
    let head = below_notes(&all);
    let Some(((loci, individuals), header)) = head.first().and_then(counts).zip(header(head)) else {
        let fault = "expected the numbers of loci, samples and populations, then a title row and a header";
        return Err(malformed(head.first().map_or(1, |row| row.line), fault, "Check that this is a GenAlEx sheet."));
    };
    // Coordinates and other extras come after a blank column.
    let data = head.iter().filter(|row| row.line > header.line);
    let is_used = |column: usize| !header.get(column).is_empty() || data.clone().any(|row| !row.get(column).is_empty());
    let columns = (2..).take_while(|&column| is_used(column)).count();
    let is_second_allele = header.get(3).is_empty() && columns > 1;
    let ploidy = if is_second_allele {
        (3..2 + columns).take_while(|&column| header.get(column).is_empty()).count() + 1
    } else if columns >= 2 * loci && columns != loci + 2 {
        2
    } else {
        1
    };
    let is_named_locus =
        |column: usize| !header.get(column).is_empty() && header.get(column + 1).is_empty() && is_used(column + 1);
    if columns < loci * ploidy || (is_second_allele && is_named_locus(2 + loci * ploidy)) {
        return Err(malformed(
            header.line,
            format!("expected the {loci} loci that the first row announces, found {}", columns / ploidy),
            "Correct the count in the first cell.",
        ));
    }

    let alleles = 2..2 + loci * ploidy;
    let mut is_binary = ploidy == 1;
    table.for_each(header.line, |row| {
        is_binary = is_binary && alleles.clone().all(|column| matches!(row.get(column), "0" | "1" | "-1" | ""));
        Ok(())
    })?;
    // In binary data 0 is an absent band, not a missing one.
    let without_zero = |allele: i16| if allele == 0 && !is_binary { MISSING } else { allele };
    let mut file = GenotypeFile::default();
    alleles.clone().step_by(ploidy).try_for_each(|column| file.add_locus(job, header.get(column).into()))?;
    let mut last_line = header.line;
    table.for_each(header.line, |row| {
        row.require_width(alleles.end, row.width().max(alleles.end))?;
        let codes: Vec<i16> = alleles
            .clone()
            .map(|column| allele_at(row.line, row.get(column)).map(without_zero))
            .collect::<Result<_>>()?;
        last_line = row.line;
        file.add(job, Individual { ploidy, alleles: codes, ..Individual::new(row.get(0), population(row.get(1))) })
    })?;
    if file.individuals.len() != individuals {
        let fault = format!(
            "expected the {individuals} samples that the first row announces, found {}",
            file.individuals.len()
        );
        return Err(malformed(
            last_line,
            fault,
            "Correct the count in the second cell, or restore the rows that are missing.",
        ));
    }
    Ok(file)
}
