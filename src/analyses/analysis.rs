//! The one shape of an analysis: it takes located samples, data and typed options, runs once, and yields tables and a
//! typed summary. Its words and figures are made from those, then or later.

use super::about::About;
use super::colour_scale::ColourScale;
use super::host::Host;
use super::inputs::{Inputs, Provenance};
use super::json::recall;
use super::options::Options;
use super::pooling::WhenPooled;
use super::record::{PoolCounts, Record, Words};
use super::stored::{Canvas, Figures, StoredResult};
use super::table::Table;
use crate::geometry::coordinates::Crs;
use crate::output::report::Section;
use crate::runtime::error::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub trait Analysis: Sized {
    const ABOUT: &'static About;
    const SCREENING: Screening = Screening::OnRequest;
    const POOLS: WhenPooled = WhenPooled::Never;
    type Options: Options;
    /// Its keys stand beside those of the `Record`.
    type Summary: Serialize + DeserializeOwned;

    /// Pooled samples have to stay inside a habitat.
    fn has_habitat(_options: &Self::Options) -> bool {
        false
    }

    /// Where it chooses the value of an option, it may write that into `options`, which the summary records.
    fn run(host: &dyn Host, inputs: &Inputs, options: &mut Self::Options) -> Result<Outcome<Self::Summary>>;

    fn words(run: &Run<Self>) -> Words;

    /// Returns the result in one plain sentence without its full stop, for the opening of a study.
    fn headline(run: &Run<Self>) -> String {
        Self::words(run).result.trim_end_matches('.').into()
    }

    /// An analysis that leaves the pooling to others says here what they made.
    fn pooled(_summary: &Self::Summary) -> Option<PoolCounts> {
        None
    }

    /// The sections of the report that come before what was read and the methods.
    fn sections(run: &Run<Self>, figures: &Figures) -> Vec<Section>;

    /// Draws one of the figures that `ABOUT` lists, as SVG.
    fn draw(canvas: &Canvas, figure: &str) -> Result<String>;

    /// Fills in, from the stored rows, what the summary of an earlier release lacks.
    fn complete(_summary: &mut Self::Summary, _stored: &StoredResult) -> Result<()> {
        Ok(())
    }
}

/// When an analysis has its genotypes screened.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Screening {
    /// It reads no genotypes.
    Never,
    /// It does when an option leaves out what is flagged.
    OnRequest,
    /// It also warns of what is flagged whenever the genotypes are at hand, by calling `screening::examine` once it has
    /// its result.
    Always,
}

pub struct Outcome<S> {
    pub summary: S,
    pub tables: Vec<Table>,
    /// The figures that these tables can give.
    pub figures: Vec<&'static str>,
    pub crs: Crs,
    /// It is `None` if nothing was drawn at random.
    pub seed: Option<i64>,
    pub provenance: Provenance,
    /// There is one for each of the shown columns that has values.
    pub colour_scales: Vec<ColourScale>,
}

/// A finished run: what it was asked, and what it found.
pub struct Run<A: Analysis> {
    pub record: Record,
    pub options: A::Options,
    pub summary: A::Summary,
}

impl<A: Analysis> Run<A> {
    pub fn recall(stored: &StoredResult) -> Result<Self> {
        let record = stored.record()?;
        let mut summary = recall(&stored.summary, "the result's summary")?;
        A::complete(&mut summary, stored)?;
        Ok(Self { options: A::Options::recall(&record.parameters)?, record, summary })
    }
}
