//! The analyses that `mapi_run` offers. Each is a folder with its options, its run, its tables and its words, and
//! implements `analysis::Analysis`. The files beside them are what they share.

pub mod barriers;
pub mod counts;
pub mod covariates;
pub mod decay;
pub mod diversity;
pub mod kinship;
pub mod landscape;
pub mod map;
pub mod migration;
pub mod resistance;
pub mod screen;
pub mod study;
pub mod variogram;

pub mod about;
pub mod analysis;
pub mod caller;
pub mod catalogue;
pub mod colour_scale;
pub mod drawing;
pub mod groups;
pub mod held;
pub mod host;
pub mod inputs;
pub mod json;
pub mod load;
pub mod look;
pub mod mapped;
pub mod narrowing;
pub mod options;
pub mod pooling;
pub mod receipt;
pub mod record;
pub mod report;
pub mod run;
pub mod saving;
pub mod screening;
pub mod stored;
pub mod subset;
pub mod table;
pub mod whereabouts;

use crate::runtime::error::{Kind, Result, excerpt};
use about::About;
use analysis::{Analysis, Screening};
use host::Host;
use inputs::Inputs;
use options::{Declared, Given, Options, nearest};
use pooling::{PoolOption, WhenPooled};
use report::Explained;
use run::{Common, Finished, Shared};
use screening::Wishes;
use stored::{Canvas, Figures, StoredResult};
use subset::Subset;

/// A new analysis needs its line here, and nothing in any client.
pub static ANALYSES: [Entry; 13] = [
    Entry::of::<study::Study>(),
    Entry::of::<screen::Screen>(),
    Entry::of::<barriers::Barriers>(),
    Entry::of::<map::Map>(),
    Entry::of::<covariates::Covariates>(),
    Entry::of::<decay::Decay>(),
    Entry::of::<migration::Migration>(),
    Entry::of::<resistance::Resistance>(),
    Entry::of::<diversity::Diversity>(),
    Entry::of::<kinship::Kinship>(),
    Entry::of::<variogram::Variogram>(),
    Entry::of::<counts::Counts>(),
    Entry::of::<landscape::Landscape>(),
];

/// An analysis, for a caller that knows it only by its name.
pub struct Entry {
    pub about: &'static About,
    pub screening: Screening,
    pub pools: WhenPooled,
    pub options: fn() -> Vec<Declared>,
    check: fn(&Given) -> Result<()>,
    /// It passes over the options that are not its own, and over `by`.
    pub finish: fn(&dyn Host, Inputs, &Given) -> Result<Finished>,
    pub draw: fn(&Canvas, &str) -> Result<String>,
    pub explain: fn(&StoredResult, Option<&str>, &Figures) -> Result<Explained>,
}

impl Entry {
    const fn of<A: Analysis + 'static>() -> Self {
        Self {
            about: A::ABOUT,
            screening: A::SCREENING,
            pools: A::POOLS,
            options: declared::<A>,
            check: |given| A::Options::recall(given).map(drop),
            finish: |host, inputs, given| {
                run::finish::<A>(host, inputs, Shared::recall(given)?, A::Options::recall(given)?)
            },
            draw: A::draw,
            explain: report::explain::<A>,
        }
    }

    /// Refuses options that it does not have, or whose values are of another type. Returns those of the frame.
    pub fn check(&self, given: &Given) -> Result<Shared> {
        options::require_known(self.about.name, given, &(self.options)())?;
        (self.check)(given)?;
        Shared::recall(given)
    }

    pub fn named(name: &str) -> Result<&'static Self> {
        ANALYSES.iter().find(|entry| entry.about.name.eq_ignore_ascii_case(name.trim())).ok_or_else(|| {
            let names: Vec<&str> = ANALYSES.iter().map(|entry| entry.about.name).collect();
            Kind::BadArgument.error(
                format!("there is no analysis \"{}\"{}", excerpt(name), nearest(name, names.clone())),
                format!("Use one of {}.", names.join(", ")),
            )
        })
    }

    /// The analysis whose summaries name this function as their generator.
    pub fn of_generator(generator: &str) -> Option<&'static Self> {
        ANALYSES.iter().find(|entry| entry.about.generator == generator)
    }
}

/// Every analysis has these options.
pub type OfEvery = (Subset, Common);

fn declared<A: Analysis>() -> Vec<Declared> {
    match (A::SCREENING, A::POOLS) {
        (Screening::Never, _) => <(A::Options, OfEvery)>::declared(),
        (_, WhenPooled::Never) => <(A::Options, (Wishes, OfEvery))>::declared(),
        _ => <((A::Options, PoolOption), (Wishes, OfEvery))>::declared(),
    }
}
