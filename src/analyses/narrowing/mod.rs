//! Running an analysis on some of its samples and loci, as the screening and the option `where` do.

mod narrowed;

use super::host::{Host, Input};
use super::inputs::Inputs;
use super::options::Options;
use super::receipt::Receipt;
use crate::data::study::findings::Findings;
use crate::data::study::samples::Samples;
use crate::data::study::srids::SridContext;
use crate::runtime::error::Result;
use narrowed::Narrowed;
pub use narrowed::Selection;

/// The genotypes that an analysis was given, or those that an import computed its metric from.
pub enum Source<'a> {
    Data(&'a dyn Input),
    Imported(Box<dyn Input + 'a>),
}

impl<'a> Source<'a> {
    pub fn find(host: &'a dyn Host, inputs: &Inputs<'a>, samples: &Samples) -> Result<Option<Self>> {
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

    pub fn table(&self) -> &dyn Input {
        match self {
            Self::Data(table) => *table,
            Self::Imported(table) => &**table,
        }
    }
}

/// The analysis itself raises what there is to say of the samples.
pub fn read_samples(inputs: &Inputs) -> Result<Samples> {
    let srids = SridContext { accepts_plane: true, ..inputs.srids()? };
    inputs.samples().samples(srids, None, &mut Findings::default())
}

/// Calls `run` with the inputs less what the selection leaves out. If there is a `source`, the distances are computed
/// from it anew, since they may depend on the allele frequencies of all samples.
pub fn run_narrowed<O: Options, T>(
    host: &dyn Host,
    inputs: &Inputs,
    source: Option<&Source>,
    selection: &Selection,
    options: &mut O,
    run: impl FnOnce(&Inputs, &mut O) -> Result<T>,
) -> Result<T> {
    let samples = Narrowed { host, table: inputs.samples(), selection };
    let Some(source) = source else { return run(&Inputs { samples: Some(&samples), ..*inputs }, options) };
    if let (Source::Imported(_), Some(method)) = (source, Receipt::of(inputs.data()).and_then(|own| own.method))
        && options.recorded().get("method").is_some_and(serde_json::Value::is_null)
    {
        options.set("method", &method.into())?;
    }
    let data = Narrowed { host, table: source.table(), selection };
    run(&Inputs { samples: Some(&samples), data: Some(&data), is_surely_metric: false, ..*inputs }, options)
}
