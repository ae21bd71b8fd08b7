//! The screening within another analysis: it leaves out what the user asks it to, and warns of the rest.

mod narrowed;
mod screened;

use super::host::{Host, Input};
use super::inputs::Inputs;
use super::inputs::genotypes::needs_genotypes;
use super::options::{Options, options};
use super::receipt::Receipt;
use crate::data::study::findings::Findings;
use crate::data::study::samples::Samples;
use crate::data::study::srids::SridContext;
use crate::methods::screen::Screen;
use crate::methods::screen::flags::Flags;
use crate::methods::screen::leaving_out::reasons_to_leave_out;
use crate::runtime::error::{Error, Kind, Result};
use crate::runtime::job::Job;
use narrowed::{Narrowed, Selection};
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

/// The genotypes that an analysis was given, or those that an import computed its metric from.
enum Source<'a> {
    Data(&'a dyn Input),
    Imported(Box<dyn Input + 'a>),
}

impl<'a> Source<'a> {
    fn find(host: &'a dyn Host, inputs: &Inputs<'a>, samples: &Samples) -> Result<Option<Self>> {
        let data = inputs.data();
        if !inputs.is_surely_metric && !data.is_metric(samples)? {
            return Ok(Some(Self::Data(data)));
        }
        let receipt = Receipt::of(data);
        let Some(name) = receipt.as_ref().and_then(Receipt::table_of_genotypes) else { return Ok(None) };
        // A later import may have taken the name.
        let receipt_of = |table: &dyn Input| {
            let mut receipt = table.summary();
            receipt.as_object_mut().map(|keys| keys.remove("tables"));
            receipt
        };
        let found = host.find_readable("genotypes", name)?;
        Ok(found.filter(|table| receipt_of(&**table) == receipt_of(data)).map(Self::Imported))
    }

    fn table(&self) -> &dyn Input {
        match self {
            Self::Data(table) => *table,
            Self::Imported(table) => &**table,
        }
    }
}

/// The analysis itself raises what there is to say of the samples.
fn read_samples(inputs: &Inputs) -> Result<Samples> {
    let srids = SridContext { accepts_plane: true, ..inputs.srids()? };
    inputs.samples().samples(srids, None, &mut Findings::default())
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

        if let (Source::Imported(_), Some(method)) = (&source, Receipt::of(inputs.data()).and_then(|own| own.method))
            && options.recorded().get("method").is_some_and(serde_json::Value::is_null)
        {
            options.set("method", &method.into())?;
        }
        let [samples, data] =
            [inputs.samples(), source.table()].map(|table| Narrowed { host, table, selection: &selection });
        run(
            &Inputs { were_screened: true, pooling: inputs.pooling, ..Inputs::new(&samples, &data, inputs.srid) },
            options,
        )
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
