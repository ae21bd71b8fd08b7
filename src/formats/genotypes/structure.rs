//! STRUCTURE: an id, optional columns such as the population, then the alleles in one row or two.
//!
//! The file does not say which layout it has, so that is worked out from its shape.

use super::{GenotypeFile, allele_at, population};
use crate::error::{Kind, Result, excerpt};
use crate::formats::table::{Row, Table};
use crate::formats::{ID_NAMES, POPULATION_NAMES, malformed, plain_name};
use crate::genetics::genotypes::{Individual, MISSING};
use crate::job::Job;

/// Population, flag, location, phenotype and the like; fastStructure has five.
const MOST_EXTRA_COLUMNS: usize = 6;
const EXTRA_NAMES: [&str; 7] = ["flag", "popflag", "popdata", "loc", "location", "locdata", "phenotype"];

fn is_integer(text: &str) -> bool {
    text.parse::<i32>().is_ok()
}

/// The row of marker names, if any, and the rows of data: they are the widest, and end in alleles.
/// Empty fields are only there to line columns up.
fn split_head(head: &[Row]) -> (Option<&Row>, Vec<Row>) {
    let rows: Vec<&Row> = head.iter().filter(|row| !row.is_comment()).collect();
    let is_data = |at: usize| {
        let (row, is_shorter) = (rows[at], |later: &&Row| later.filled() > rows[at].filled());
        let ends_in_allele = allele_at(row.line, row.get(row.filled_width() - 1)).is_ok();
        // The distances between markers start with -1.
        let is_marker_row = at < 2 && (rows[at..].iter().take(3 - at).any(is_shorter) || row.get(0) == "-1");
        ends_in_allele && row.filled() > 1 && !row.get(0).is_empty() && !is_marker_row
    };
    let (above, data) = rows.split_at((0..rows.len()).find(|&at| is_data(at)).unwrap_or(rows.len()));
    let has_words = |row: &&&Row| !row.iter().all(|name| name.parse::<f64>().is_ok());
    (above.iter().rfind(has_words).or(above.first()).copied(), data.iter().map(|row| row.without_gaps()).collect())
}

/// Most rows pair up in a file with two for each individual, even one that lost a row.
fn has_row_pairs(rows: &[Row]) -> bool {
    let repeats = rows.windows(2).filter(|pair| pair[0].get(0) == pair[1].get(0)).count();
    rows.len() >= 2
        && rows[0].get(0) == rows[1].get(0)
        && rows.get(2).is_none_or(|third| third.get(0) != rows[0].get(0))
        && 3 * repeats >= rows.len()
}

pub fn recognises(head: &[Row]) -> bool {
    let (header, rows) = split_head(head);
    let Some(first) = rows.first() else { return false };
    let all_integers = first.iter().skip(2).all(is_integer);
    let names_every_column = header.is_some_and(|header| header.width() + 1 >= first.width());
    all_integers && (has_row_pairs(&rows) || !names_every_column)
}

pub fn read(job: &Job, table: &Table, has_population: Option<bool>) -> Result<GenotypeFile> {
    let head = table.head()?;
    let (header, rows) = split_head(&head);
    let Some(first) = rows.first() else {
        return Err(malformed(
            head.last().map_or(1, |row| row.line),
            "expected rows of an id and whole numbers",
            "Check that this is a STRUCTURE file.",
        ));
    };
    let (two_rows, width) = (has_row_pairs(&rows), first.filled_width());
    let is_label = |name: &&str| {
        [&ID_NAMES[..], &POPULATION_NAMES, &EXTRA_NAMES].iter().any(|known| known.contains(&plain_name(name).as_str()))
    };
    let mut names: Vec<&str> = header
        .map_or(Vec::new(), |header| header.iter().filter(|name| !name.is_empty()).skip_while(is_label).collect());
    names.dedup();
    let (extra, per_locus) = match header {
        Some(header) => named_layout(names.len(), width, two_rows, header.line)?,
        None => unnamed_layout(job, table, &rows, two_rows, has_population)?,
    };
    if has_population.is_some_and(|said| said != (extra > 0)) {
        return Kind::BadArgument.fail(
            format!("the marker names leave {extra} columns between the id and the alleles, against what format says"),
            "Use format => 'structure'.",
        );
    }

    let mut file = GenotypeFile::default();
    for locus in 0..(width - 1 - extra) / per_locus {
        file.add_locus(job, names.get(locus).map_or_else(|| format!("locus{}", locus + 1), |&name| name.into()))?;
    }
    let mut waiting: Option<(Row, Vec<i16>)> = None;
    table.for_each(first.line - 1, |row| {
        let row = &row.without_gaps();
        row.require_width(width, width)?;
        let alleles: Vec<i16> =
            (1 + extra..width).map(|column| allele_at(row.line, row.get(column))).collect::<Result<_>>()?;
        let mut individual = Individual::new(row.get(0), population(if extra > 0 { row.get(1) } else { "" }));
        match waiting.take() {
            None if two_rows => {
                waiting = Some((row.clone(), alleles));
                return Ok(());
            }
            None => alleles.chunks(per_locus).for_each(|genotype| individual.push(genotype)),
            Some((above, _)) if above.get(0) != row.get(0) => return Err(lacks_second_row(&above, row.line)),
            Some((_, firsts)) => {
                firsts.into_iter().zip(alleles).for_each(|(first, second)| individual.push(&[first, second]))
            }
        }
        file.add(job, individual)
    })?;
    if let Some((last, _)) = waiting {
        return Err(lacks_second_row(&last, last.line));
    }
    settle_zeros(job, &mut file.individuals)?;
    Ok(file)
}

/// 0 means missing, but for SNPs coded from 0: there it is common, and often beside another allele.
fn settle_zeros(job: &Job, individuals: &mut [Individual]) -> Result<()> {
    let (mut alleles, mut zeros, mut lone_zeros, mut largest) = (0, 0, 0, 0);
    for individual in individuals.iter() {
        job.check()?;
        for call in individual.alleles.chunks(individual.ploidy) {
            let own = call.iter().filter(|&&allele| allele == 0).count();
            (alleles, zeros, lone_zeros) =
                (alleles + call.len(), zeros + own, lone_zeros + usize::from(own == 1 && call.len() > 1));
            largest = call.iter().copied().fold(largest, i16::max);
        }
    }
    if largest <= 3 && 10 * zeros > alleles && 20 * lone_zeros > zeros && lone_zeros > 1 {
        job.notice(
            "0 is common in heterozygotes of this STRUCTURE file, so it was read as an allele and only -9 as missing",
        );
    } else {
        individuals
            .iter_mut()
            .flat_map(|one| &mut one.alleles)
            .filter(|allele| **allele == 0)
            .for_each(|zero| *zero = MISSING);
    }
    Ok(())
}

fn lacks_second_row(first: &Row, line: usize) -> crate::error::Error {
    malformed(
        line,
        format!("expected the second row of \"{}\"", excerpt(first.get(0))),
        "Give every individual two rows, or every one a single row.",
    )
}

/// The number of extra columns, and of columns for each locus.
fn named_layout(loci: usize, width: usize, two_rows: bool, line: usize) -> Result<(usize, usize)> {
    let layouts = if two_rows { &[1][..] } else { &[2, 1] }.iter();
    let fitting = layouts.filter_map(|&per_locus| Some(((width - 1).checked_sub(loci * per_locus)?, per_locus)));
    fitting.into_iter().find(|&(extra, _)| extra <= MOST_EXTRA_COLUMNS && loci > 0).ok_or_else(|| {
        malformed(
            line,
            format!("expected names for the loci in rows of {width} fields, found {loci}"),
            "Name each locus once, in the first row.",
        )
    })
}

fn unnamed_layout(
    job: &Job,
    table: &Table,
    rows: &[Row],
    two_rows: bool,
    has_population: Option<bool>,
) -> Result<(usize, usize)> {
    let width = rows[0].filled_width();
    let candidates = MOST_EXTRA_COLUMNS.min(width.saturating_sub(2));
    // An extra column is text or a small number, and is the same in an individual's two rows.
    let (mut like_label, mut like_flag) = (vec![true; candidates], vec![true; candidates]);
    let (mut above, mut number) = (Vec::new(), 0);
    table.for_each(rows[0].line - 1, |row| {
        let row = row.without_gaps();
        for column in 0..candidates {
            let text = row.get(1 + column);
            like_label[column] &=
                (!two_rows || number % 2 == 0 || above[column] == text) && (column == 0 || text != "-9");
            like_flag[column] &= matches!(text, "0" | "1");
        }
        (above, number) = (row.iter().skip(1).take(candidates).map(String::from).collect(), number + 1);
        Ok(())
    })?;
    let is_text = rows.iter().any(|row| !is_integer(row.get(1)));
    let extra = match (has_population, two_rows) {
        (Some(false), _) => 0,
        (_, true) => {
            let looks_like_size = rows.iter().all(|row| row.get(1).parse::<i32>().is_ok_and(|code| code >= 80));
            let first = has_population.is_some() || is_text || (like_label.first() == Some(&true) && !looks_like_size);
            let is_filler = |column: usize| {
                like_label[column] && (like_flag[column] || rows.iter().any(|row| !is_integer(row.get(1 + column))))
            };
            if first { 1 + (1..candidates).take_while(|&column| is_filler(column)).count() } else { 0 }
        }
        (_, false) if width.is_multiple_of(2) => 1,
        (_, false) => {
            2 * usize::from(
                has_population.is_some()
                    || is_text
                    || (like_flag.get(1) == Some(&true)
                        && rows.iter().any(|row| row.iter().skip(3).any(|code| code.len() > 1))),
            )
        }
    };
    let per_locus = if two_rows { 1 } else { 2 };
    if width <= 1 + extra || !(width - 1 - extra).is_multiple_of(per_locus) {
        return Err(malformed(
            rows[0].line,
            format!("expected two alleles for each locus, found {}", width.saturating_sub(1 + extra)),
            "Add a first row with the names of the loci.",
        ));
    }
    if has_population.is_none() && !is_text {
        job.notice(format!(
            "the STRUCTURE file names no loci, so its second column was read as {}; format => '{}' says otherwise",
            if extra > 0 { "the population" } else { "an allele" },
            if extra > 0 { "structure_no_pop" } else { "structure_pop" }
        ));
    }
    Ok((extra, per_locus))
}
