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
pub mod variogram;

pub mod about;
pub mod analysis;
pub mod caller;
pub mod catalogue;
pub mod colour_scale;
pub mod host;
pub mod inputs;
pub mod json;
pub mod load;
pub mod look;
pub mod mapped;
pub mod options;
pub mod pooling;
pub mod receipt;
pub mod record;
pub mod report;
pub mod run;
pub mod screening;
pub mod stored;
pub mod table;
pub mod whereabouts;

use crate::runtime::error::{Kind, Result, excerpt};
use about::About;
use analysis::{Analysis, Screening};
use host::Host;
use options::{Declared, Given, Options, nearest};
use pooling::{PoolOption, WhenPooled};
use run::{Common, Request, Shared};
use screening::Wishes;
use serde_json::Value;
use stored::StoredResult;

/// A new analysis needs its line here, and nothing in any client.
pub static ANALYSES: [Entry; 12] = [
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

/// An analysis whose options have been read, and that waits for its inputs.
pub struct Prepared {
    pub overwrite: bool,
    pub run: Box<dyn FnOnce(Request) -> Result<Value>>,
}

/// An analysis, for a caller that knows it only by its name.
pub struct Entry {
    pub about: &'static About,
    pub screening: Screening,
    pub pools: WhenPooled,
    pub options: fn() -> Vec<Declared>,
    pub prepare: fn(&Given) -> Result<Prepared>,
    pub draw: fn(&dyn Host, &StoredResult, Option<&str>, &Given) -> Result<String>,
    pub report: fn(&dyn Host, &StoredResult, &Given) -> Result<String>,
}

impl Entry {
    const fn of<A: Analysis + 'static>() -> Self {
        Self {
            about: A::ABOUT,
            screening: A::SCREENING,
            pools: A::POOLS,
            options: declared::<A>,
            prepare: prepare::<A>,
            draw: report::draw::<A>,
            report: report::report::<A>,
        }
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

fn declared<A: Analysis>() -> Vec<Declared> {
    match (A::SCREENING, A::POOLS) {
        (Screening::Never, _) => <(A::Options, Common)>::declared(),
        (_, WhenPooled::Never) => <(A::Options, (Wishes, Common))>::declared(),
        _ => <((A::Options, PoolOption), (Wishes, Common))>::declared(),
    }
}

fn prepare<A: Analysis + 'static>(given: &Given) -> Result<Prepared> {
    options::require_known(A::ABOUT.name, given, &declared::<A>())?;
    let (options, ((pool, wishes), common)) = <(A::Options, ((PoolOption, Wishes), Common))>::recall(given)?;
    let overwrite = common.overwrite;
    Ok(Prepared {
        overwrite,
        run: Box::new(move |request| run::run::<A>(request, Shared { common, wishes, pool }, options)),
    })
}
