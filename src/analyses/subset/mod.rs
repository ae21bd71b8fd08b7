//! The options `where` and `by`, and running an analysis on the samples that they choose.

mod condition;

use super::about::Reads;
use super::host::{Host, RowFilter};
use super::inputs::Inputs;
use super::narrowing::{Selection, Source, read_samples, run_narrowed};
use super::options::{Options, options};
use super::receipt::Receipt;
use crate::output::report::numbers::{counted, with_commas};
use crate::runtime::error::{Kind, Result, excerpt};
pub use condition::in_natural_order;
use condition::{Condition, split_spellings};
use foldhash::HashSet;

options! {
    pub struct Subset for "the samples" {
        /// Analyse only the samples that meet these conditions on their columns, such as year=2019,2020 or mass>30.
        r#where: Option<Vec<String>>,
        /// Analyse each group of this column by itself, such as each year. Their maps share a grid and a colour scale.
        by: Option<String>,
    }
}

/// These are the rows of the samples' table that the option `where` keeps.
#[derive(Default)]
pub struct Choice {
    pub filters: Vec<RowFilter>,
    /// This sentence says which they are, unless they are all.
    pub in_words: Option<String>,
}

impl Subset {
    pub fn is_given(&self) -> bool {
        self.by.is_some() || self.r#where.as_ref().is_some_and(|entries| !entries.is_empty())
    }

    pub fn choose(&self, host: &dyn Host, inputs: &Inputs, reads: Reads) -> Result<Choice> {
        let conditions = Condition::parse_all(self.r#where.as_deref().unwrap_or_default())?;
        let samples = match inputs.samples {
            None if self.is_given() => {
                return Kind::BadArgument.fail("where and by choose among samples", "Pass those, or leave them out.");
            }
            Some(samples) if !conditions.is_empty() => samples,
            _ => return Ok(Choice::default()),
        };
        host.job().with_memory_returned(|| {
            let (mut filters, mut clauses, mut all) = (Vec::new(), Vec::new(), 0);
            for condition in &conditions {
                let rows = samples.texts(&condition.column)?;
                require_whole_populations(inputs, &rows, &condition.column)?;
                let (filter, clause) = host.compute(|job| {
                    let present = rows.iter().map(|(_, text)| &**text).collect();
                    let (filter, clause) = condition.settle(&present)?;
                    if let Some([kept, other]) = split_spellings(&filter, &present).map(|both| both.map(excerpt)) {
                        let message =
                            format!("where keeps the {} \"{kept}\", but not \"{other}\"", excerpt(&filter.column));
                        job.warn(message, "If they are the same, name both, or correct the sheet.");
                    }
                    Ok((filter, clause))
                })?;
                filters.push(filter);
                clauses.push(clause);
                all = rows.len();
            }
            let (noun, clauses) = (if reads == Reads::Sites { "site" } else { "sample" }, clauses.join(" and "));
            let kept = samples.filtered(&filters)?.texts(&conditions[0].column)?.len();
            if kept == 0 {
                return Kind::BadArgument.fail(format!("there is no {noun} {clauses}"), "Loosen the conditions.");
            }
            let in_words = format!("The analysis is of the {} of {} {clauses}.", with_commas(kept), counted(all, noun));
            Ok(Choice { filters, in_words: Some(in_words) })
        })
    }
}

/// A population has no value in a column where its members differ, and by then its genotypes have been added up.
pub fn require_whole_populations(inputs: &Inputs, rows: &[(String, String)], column: &str) -> Result<()> {
    match rows.iter().find(|(_, value)| value.is_empty()).filter(|_| inputs.are_populations()) {
        Some((id, _)) => Kind::BadArgument.fail(
            format!("the distances are between populations, and {} has no one {}", excerpt(id), excerpt(column)),
            "Make each of its values a population of its own in the sheet, or leave out method.",
        ),
        None => Ok(()),
    }
}

impl Choice {
    /// Calls `run` with the chosen samples, or with those of them that are in the inputs' group.
    pub fn around<O: Options, T>(
        &self,
        host: &dyn Host,
        inputs: &Inputs,
        options: &mut O,
        run: impl FnOnce(&Inputs, &mut O) -> Result<T>,
    ) -> Result<T> {
        let filters: Vec<RowFilter> = self.filters.iter().chain(inputs.group).cloned().collect();
        let Some(RowFilter { column, .. }) = filters.first() else { return run(inputs, options) };
        let all = inputs.samples();
        let chosen = all.filtered(&filters)?;
        let inputs = Inputs { samples: Some(&*chosen), group: None, ..*inputs };
        if inputs.data.is_none() {
            return run(&inputs, options);
        }

        let kept: HashSet<String> = chosen.texts(column)?.into_iter().map(|(id, _)| id).collect();
        let all_samples: Vec<String> = all.texts(column)?.into_iter().map(|(id, _)| id).collect();
        let left_out = all_samples.iter().filter(|&id| !kept.contains(id)).cloned().collect();
        let selection = Selection { left_out, all_samples, kept_loci: None };
        let mut samples = read_samples(&inputs)?;
        samples.left_out.extend(selection.left_out.iter().cloned());
        samples.left_out.sort_unstable();
        // The distance between two populations does not depend on the others.
        let method = Receipt::of(inputs.data()).and_then(|receipt| receipt.method());
        let is_needed = |source: &Source| {
            matches!(source, Source::Data(_)) || !method.is_some_and(|method| method.is_between_populations())
        };
        let source = Source::find(host, &inputs, &samples)?.filter(is_needed);
        run_narrowed(host, &inputs, source.as_ref(), &selection, options, run)
    }
}
