//! Warnings of much missing data, which makes distances noisy, and may show that a code was misread.

use super::measure::Stored;
use super::receipt::Receipt;
use crate::files::formats::share::Share;
use crate::files::formats::{EXAMPLES, listed};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use rayon::prelude::*;

/// With a quarter of the genotypes missing, a pair has only about half of the loci in common.
const MUCH_MISSING: f64 = 0.25;
/// Among fewer genotypes or pairs, a few gaps make a large share.
const FEWEST_VALUES: f64 = 100.0;
/// An individual that lacks most loci usually had poor DNA, so the genotypes that it has are doubtful too.
const LOCI_OF_POOR_SAMPLE: Share = Share::of(1, 2);
const FEWEST_LOCI: usize = 8;

pub fn warn(job: &Job, receipt: &Receipt, stored: Option<&Stored>) -> Result<()> {
    let number = |key: &str| receipt.json[key].as_f64();
    let (individuals, share) = (number("individuals").unwrap_or(0.0), number("share_missing").unwrap_or(0.0));
    let values = individuals * number("loci").unwrap_or((individuals - 1.0) / 2.0);
    if share > MUCH_MISSING && values >= FEWEST_VALUES {
        let percent = 100.0 * share;
        match number("loci") {
            Some(_) => job.warn(
                format!("{percent:.0}% of the genotypes are missing"),
                "Distances are then noisy. min_call_rate => 0.8 leaves out the worst loci. If the file has fewer gaps, check its code for a missing allele.",
            ),
            None => job.warn(
                format!("{percent:.0}% of the pairs have no value"),
                "A map shows only the others. Check that the file lists them all.",
            ),
        }
    }
    let poor = match stored {
        Some(Stored::Genotypes(individuals)) => {
            poorly_typed(job, individuals.par_iter().map(|one| (one.id.as_str(), one.typed_loci(), one.loci())))?
        }
        Some(Stored::Genome(genome)) => poorly_typed(job, genome.typed_loci())?,
        None => Vec::new(),
    };
    if !poor.is_empty() {
        job.warn(
            format!(
                "individuals that lack most of the loci ({}): {}",
                poor.len(),
                listed(poor.iter().copied(), EXAMPLES)
            ),
            "Their distances are unreliable; min_sample_call_rate => 0.5 leaves them out.",
        );
    }
    Ok(())
}

/// Each individual comes as its id, its number of typed loci, and that of all loci.
fn poorly_typed<'a>(job: &Job, all: impl ParallelIterator<Item = (&'a str, usize, usize)>) -> Result<Vec<&'a str>> {
    let is_poor =
        |typed: usize, loci: usize| loci >= FEWEST_LOCI && LOCI_OF_POOR_SAMPLE.is_exceeded(loci - typed, loci);
    all.filter_map(|(id, typed, loci)| job.check().map(|()| is_poor(typed, loci).then_some(id)).transpose()).collect()
}
