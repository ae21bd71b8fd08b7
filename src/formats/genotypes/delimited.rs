//! A delimited table of genotypes: finds its header, ids and loci.

use super::calls::parse_call;
use super::columns::{Coding, ColumnReader};
use super::headers::may_be_loci;
use super::{GenotypeFile, population};
use crate::error::Result;
use crate::formats::number::{is_missing, is_numeric};
use crate::formats::table::{Row, Table, all_distinct, column_names};
use crate::formats::{self, malformed, plain_name, position_of};
use crate::genetics::genotypes::Individual;
use crate::job::Job;

pub fn read(job: &Job, table: &Table, coding: Coding) -> Result<GenotypeFile> {
    let head = table.head()?;
    let rows: Vec<&Row> = head.iter().filter(|row| !row.is_comment()).collect();
    let is_typed = |cell: &str| {
        !is_missing(cell) && parse_call(cell).is_some_and(|call| call.len() > 1 || is_numeric(cell) || cell.len() == 1)
    };
    let is_data = |row: &&&Row| {
        row.filled() > 1
            && 2 * row.iter().skip(1).filter(|cell| is_typed(cell)).count()
                >= row.iter().skip(1).filter(|cell| !is_missing(cell)).count().min(3)
    };
    let names_ids = |row: &&Row| {
        row.filled() > 1 && row.iter().take(3).any(|name| formats::ID_NAMES.contains(&plain_name(name).as_str()))
    };
    let above_data = || rows.iter().skip(1).position(|row| is_data(&row)).map(|above| rows[above]);
    let named = rows.iter().copied().take_while(|row| names_ids(row) || !is_data(&row)).filter(names_ids).last();
    let Some(header) = named
        .or_else(above_data)
        .filter(|header| !header.iter().skip(1).all(|cell| cell.contains('/') || is_missing(cell)))
    else {
        let hint = "Name the columns: the id, then the loci. The other formats are Genepop, STRUCTURE, GenAlEx, VCF and FASTA.";
        return Err(malformed(
            head.first().map_or(1, |row| row.line),
            "expected a header above rows of an id and genotypes",
            hint,
        ));
    };
    let below: Vec<Row> = head.iter().filter(|row| row.line > header.line).cloned().collect();
    let mut names = column_names(header, &below);
    // With two columns a locus, a header that is one short has lost its last blank, not its first.
    if names.len() > header.width() && header.width() > 2 && header.get(header.width() - 2).is_empty() {
        names.rotate_left(1);
    }
    let plain: Vec<String> = names.iter().map(|name| plain_name(name)).collect();
    let named_id = position_of(&plain, &formats::ID_NAMES);
    let may_be_locus = may_be_loci(&names.iter().map(String::as_str).collect::<Vec<_>>());
    // R and pandas put row numbers in front of a column of ids with any name.
    let numbers_rows = names[0].is_empty() && below.iter().all(|row| row.get(0).parse::<u32>().is_ok());
    let names_rows = may_be_locus.get(1) == Some(&true)
        && below.iter().any(|row| parse_call(row.get(1)).is_none())
        && all_distinct(below.iter().map(|row| row.get(1)));
    let id = named_id.unwrap_or(usize::from(numbers_rows && names_rows));
    if named_id.is_none() && below.iter().all(|row| row.get(0).contains('/') || is_missing(row.get(0))) {
        return Err(malformed(
            header.line,
            "expected a column of ids before the loci",
            "Add a first column called ind.",
        ));
    }
    let leading_blanks = names.iter().take_while(|name| name.is_empty()).count();
    let group = position_of(&plain, &formats::POPULATION_NAMES).or((leading_blanks > 1).then_some(1));
    let loci: Vec<usize> =
        (leading_blanks..names.len()).filter(|&column| column != id && may_be_locus[column]).collect();
    let mut reader = ColumnReader::new(job, loci.iter().map(|&column| names[column].clone()).collect());
    let least = names.len() - usize::from(below.iter().all(|row| row.width() < names.len()));
    table.for_each(header.line, |row| {
        if row.repeats(header) {
            return Ok(());
        }
        row.require_width(least, names.len())?;
        let individual = Individual::new(row.get(id), group.and_then(|column| population(row.get(column))));
        reader.add(row.line, individual, loci.iter().map(|&column| row.get(column)))
    })?;
    reader.finish(coding)
}
