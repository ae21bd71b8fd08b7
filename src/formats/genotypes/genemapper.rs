//! GeneMapper's table of genotypes, and others like it: a row for each sample and marker.

use super::GenotypeFile;
use super::alleles::{allele_at, zero_as_missing};
use super::table::calls::parse_call;
use crate::error::Result;
use crate::formats::number::is_missing;
use crate::formats::roles::{Role, Roles, plain_name};
use crate::formats::table::{Row, Table, column_names};
use crate::formats::{listed, malformed};
use crate::genetics::genotypes::{Individual, MISSING, MOST_PLOIDY};
use crate::job::Job;
use crate::study::ids::as_seen;
use foldhash::HashMap;
use std::collections::BTreeSet;

const MOST_COLUMNS: usize = 200;
/// The peak is outside every bin.
const OFF_LADDER: &str = "OL";

struct Layout<'a> {
    header: &'a Row,
    id: usize,
    marker: usize,
    population: Option<usize>,
    /// One column holds whole genotypes.
    alleles: Vec<usize>,
}

fn layout(head: &[Row]) -> Option<Layout<'_>> {
    let under = |at: usize| {
        let header = Some(&head[at]).filter(|row| row.width() <= MOST_COLUMNS)?;
        let roles = Roles::of(column_names(header, &head[at + 1..]));
        let position = |wanted: &str| roles.headers.iter().position(|name| plain_name(name) == wanted);
        let marker = ["marker", "locus", "markername"].into_iter().find_map(position)?;
        let id = position("samplename").or(roles.find(Role::Id)).or(position("samplefile"))?;
        let numbered: Vec<usize> = (1..=MOST_PLOIDY).map_while(|number| position(&format!("allele{number}"))).collect();
        let alleles = if numbered.is_empty() { vec![position("genotype")?] } else { numbered };
        Some(Layout { header, id, marker, population: roles.find(Role::Population), alleles })
    };
    (0..head.len()).find_map(under)
}

pub fn recognises(head: &[Row]) -> bool {
    layout(head).is_some()
}

/// The distinct peaks of a row; none if it failed.
fn peaks(row: &Row, layout: &Layout) -> Result<Vec<i16>> {
    let mut peaks = Vec::new();
    for cell in layout.alleles.iter().map(|&column| row.get(column)).filter(|cell| !cell.is_empty()) {
        match parse_call(cell).filter(|_| layout.alleles.len() == 1) {
            Some(call) => peaks.extend(call),
            None if cell == OFF_LADDER => peaks.push(MISSING),
            None => peaks.push(allele_at(row.line, cell)?),
        }
    }
    // R pads the unused columns with NA, which a "?" for an uncalled peak must not pass for.
    let has_uncalled = is_missing(row.get(layout.alleles[0]))
        || layout.alleles.iter().any(|&column| ["?", OFF_LADDER].contains(&row.get(column)));
    peaks.retain(|&peak| zero_as_missing(peak) != MISSING);
    Ok(if has_uncalled { Vec::new() } else { peaks })
}

fn number_of(known: &mut HashMap<String, usize>, name: String) -> usize {
    let next = known.len();
    *known.entry(name).or_insert(next)
}

pub fn read(job: &Job, table: &Table) -> Result<GenotypeFile> {
    let head = table.head()?;
    let Some(layout) = layout(&head) else {
        let fault = "expected a header with Sample Name, Marker and Allele 1";
        return Err(malformed(
            head.first().map_or(1, |row| row.line),
            fault,
            "Export GeneMapper's table of genotypes with these columns.",
        ));
    };
    let mut file = GenotypeFile::default();
    let mut samples = HashMap::default();
    let mut markers = HashMap::default();
    let mut calls = HashMap::<(usize, usize), Vec<i16>>::default();
    let mut disputed = BTreeSet::new();
    table.for_each(layout.header.line, |row| {
        if row.repeats(layout.header) || (is_missing(row.get(layout.id)) && is_missing(row.get(layout.marker))) {
            return Ok(());
        }
        row.require_width(layout.id.max(layout.marker) + 1, usize::MAX)?;
        job.claim(150.0, "the genotypes")?;
        let (id, name) = (row.get(layout.id), row.get(layout.marker));
        let place = (
            number_of(&mut samples, as_seen(id).into()),
            number_of(&mut markers, as_seen(name).trim_end_matches('.').to_lowercase()),
        );
        if place.0 == file.individuals.len() {
            file.add(
                job,
                Individual::new(id, layout.population.and_then(|column| super::population(row.get(column)))),
            )?;
        }
        if place.1 == file.loci.len() {
            file.add_locus(job, name.into())?;
        }
        let call = peaks(row, &layout)?;
        let earlier = calls.entry(place).or_default();
        let is_within = |a: &[i16], b: &[i16]| a.iter().all(|allele| b.contains(allele));
        if earlier.is_empty() {
            *earlier = call;
        } else if !call.is_empty() && !(is_within(earlier, &call) && is_within(&call, earlier)) {
            disputed.insert(place);
        }
        Ok(())
    })?;
    calls.retain(|place, _| !disputed.contains(place));
    report_disputed(job, &file, &disputed);
    fill(job, &mut file, &calls)?;
    Ok(file)
}

fn report_disputed(job: &Job, file: &GenotypeFile, disputed: &BTreeSet<(usize, usize)>) {
    const EXAMPLES: usize = 5;
    if disputed.is_empty() {
        return;
    }
    let describe =
        |&(sample, locus): &(usize, usize)| format!("{} at {}", file.individuals[sample].id, file.loci[locus]);
    let examples: Vec<String> = disputed.iter().take(EXAMPLES + 1).map(describe).collect();
    job.warn(
        format!(
            "genotypes on which two runs disagree, read as missing ({}): {}",
            disputed.len(),
            listed(examples.iter().map(String::as_str), EXAMPLES)
        ),
        "Keep one row for each sample and marker.",
    );
}

fn fill(job: &Job, file: &mut GenotypeFile, calls: &HashMap<(usize, usize), Vec<i16>>) -> Result<()> {
    let most_peaks = calls.values().map(Vec::len).max().unwrap_or(0).max(1);
    // The least ploidy in which one, two, ... peaks can each have equal shares.
    let Some(ploidy) = (1..=MOST_PLOIDY * MOST_PLOIDY)
        .find(|ploidy| calls.values().all(|call| ploidy.is_multiple_of(call.len().max(1))))
    else {
        return Err(malformed(
            1,
            format!("a marker has {most_peaks} alleles"),
            "Code each allele as present or absent, in a column of its own.",
        ));
    };
    if most_peaks > 2 {
        job.warn(
            format!("genotypes have up to {most_peaks} alleles, and the file does not show their copies, so each got an equal share"),
            "For diploids, remove the extra peaks.",
        );
    }
    job.claim(2.0 * (ploidy * file.loci.len()) as f64 * file.individuals.len() as f64, "the genotypes")?;
    for (sample, individual) in file.individuals.iter_mut().enumerate() {
        job.check()?;
        individual.ploidy = ploidy;
        individual.alleles.reserve_exact(ploidy * file.loci.len());
        for locus in 0..file.loci.len() {
            let call =
                calls.get(&(sample, locus)).filter(|call| !call.is_empty()).map_or(&[MISSING][..], Vec::as_slice);
            individual.alleles.extend(call.iter().flat_map(|&allele| std::iter::repeat_n(allele, ploidy / call.len())));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::formats::genotypes::tests::digest;

    const HEADER: &str = "Sample File,Sample Name,Marker,Allele 1,Allele 2,Size 1,Height 1\n";

    #[test]
    fn one_peak_is_a_homozygote_and_an_uncalled_one_no_genotype() {
        let rows = "f,a,m1,120,124,119.8,900\nf,b,m1,122,,121.7,800\nf,b,m2,201,?,200.9,70\nf,a,m1,,,,\n";
        assert_eq!(digest(&format!("{HEADER}{rows}")), "genemapper: a 120/124 ./.; b 122/122 ./.");
    }

    #[test]
    fn runs_that_disagree_leave_no_genotype() {
        let rows = "f,a,m1,120,124,,\ng,a,m1,120,,,\nf,a,m2,7,8,,\ng,a,m2,8,7,,\n";
        assert_eq!(digest(&format!("{HEADER}{rows}")), "genemapper: a ./. 7/8");
    }
}
