//! The screening within another analysis: it leaves out what the user asks it to, and warns of the rest.

mod screened;

use super::host::Host;
use super::inputs::Inputs;
use super::inputs::genotypes::needs_genotypes;
use super::narrowing::{Selection, Source, read_samples, run_narrowed};
use super::options::{Options, options};
use super::receipt::Receipt;
use crate::methods::screen::Screen;
use crate::methods::screen::flags::Flags;
use crate::methods::screen::leaving_out::reasons_to_leave_out;
use crate::runtime::error::{Error, Kind, Result};
use crate::runtime::job::Job;
use screened::Extent;
pub use screened::{BLOCKS_MAY_BE, METHOD, Screened};

options! {
    pub struct Wishes for "the screening" {
        /// Leave out the samples that the screening flags so: duplicate, relative, misplaced, outlier, poorly_typed, or
        /// all. One of each group of duplicates or relatives stays.
        leave_out: Option<Vec<String>>,
        /// Keep one locus of each large block of loci that vary together, such as those of an inversion.
        thin_blocks: bool,
    }
}

impl Wishes {
    pub fn first_given(&self) -> Option<&'static str> {
        let leaves_out = self.leave_out.as_ref().is_some_and(|flags| !flags.is_empty());
        leaves_out.then_some("leave_out").or(self.thin_blocks.then_some("thin_blocks"))
    }

    /// Calls `run` with the inputs less what is to be left out. With `warns`, it then warns of what is flagged and
    /// stays.
    pub fn around<O: Options, T>(
        &self,
        host: &dyn Host,
        inputs: &Inputs,
        options: &mut O,
        warns: bool,
        run: impl FnOnce(&Inputs, &mut O) -> Result<T>,
    ) -> Result<T> {
        let Some(option) = self.first_given() else { return run(inputs, options) };
        let unwanted = Flags::parse("leave_out", self.leave_out.as_deref().unwrap_or_default())?;
        if inputs.samples.is_none() || inputs.data.is_none() {
            return Kind::BadArgument
                .fail(format!("{option} needs samples and their genotypes"), "Pass them, or leave it out.");
        }
        let samples = read_samples(inputs)?;
        let source = Source::find(host, inputs, &samples)?.ok_or_else(|| needs_genotypes(option, inputs.data()))?;
        let job = host.job();
        let selection = job.with_memory_returned(|| {
            let Some(screened) = Screened::new(host, source.table(), &samples, Extent::Everyone)? else {
                return Ok(Selection::default());
            };
            let Screen { flags, profiles, relatives, .. } = &screened.screen;
            let reasons = reasons_to_leave_out(unwanted, flags, profiles, &relatives.pairs);
            if warns {
                screened.warn(job, &reasons, self.thin_blocks);
            }
            Result::Ok(screened.select(job, &reasons, self.thin_blocks))
        })?;

        run_narrowed(host, &Inputs { were_screened: true, ..*inputs }, Some(&source), &selection, options, run)
    }
}

/// If the genotypes are at hand, it warns of what the screening flags and returns what `work` makes of it. The analysis
/// has its result by now, which a screening that is too large must not cost it.
pub fn examine<T: Send>(
    host: &dyn Host,
    inputs: &Inputs,
    work: impl FnOnce(&Job, &Screened) -> Result<T> + Send,
) -> Result<Option<T>> {
    let has_receipt = Receipt::of(inputs.data()).is_some_and(|receipt| receipt.table_of_genotypes().is_some());
    if inputs.is_surely_metric && !has_receipt {
        return Ok(None);
    }
    let job = host.job();
    let outcome = job.with_memory_returned(|| {
        let samples = read_samples(inputs)?;
        let Some(source) = Source::find(host, inputs, &samples)? else { return Ok(None) };
        let Some(screened) = Screened::new(host, source.table(), &samples, Extent::Glance(inputs.pooled()))? else {
            return Ok(None);
        };
        if !inputs.were_screened {
            screened.warn(job, &vec![None; screened.sample_ids.len()], false);
        }
        host.compute(|job| work(job, &screened)).map(Some)
    });
    match outcome {
        Err(Error { kind: Kind::Limit | Kind::OutOfMemory | Kind::BadData, message, .. }) => {
            job.notice(format!("the samples were not screened: {message}"));
            Ok(None)
        }
        other => other,
    }
}

/// It only warns, as `examine` does.
pub fn warn_of_flags(host: &dyn Host, inputs: &Inputs) -> Result<()> {
    if inputs.were_screened { Ok(()) } else { examine(host, inputs, |_, _| Ok(())).map(drop) }
}
