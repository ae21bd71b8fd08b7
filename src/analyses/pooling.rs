//! The option `pool`: when an analysis pools its samples into sites, and what it then says and writes of that.

use super::about::Part;
use super::options::options;
use super::record::PoolCounts;
use super::table::{Table, push};
use crate::data::study::pooling::Pools;
use crate::data::study::samples::Sample;
use crate::geometry::Space;
use crate::output::report::numbers::{counted, with_commas};
use crate::output::results::ResultKind;
use crate::output::rows::{ResultRow, row};
use crate::runtime::error::{Kind, Result, require};
use crate::runtime::job::Job;
use std::sync::OnceLock;

/// The test for barriers resolves no more than 150 sites would, and takes about a second for these.
pub const USUAL_SITES: usize = 250;
const MOST_SITES: i32 = 5000;
/// Fewer samples than this are never pooled for want of memory, so that their result does not depend on a setting.
pub const MANY_SAMPLES: usize = 5000;

pub const POOLS: Part = Part::plain("pools", "The sites of pooled samples", ResultKind::Pool)
    .with_sheet("pooled_samples")
    .yielding_to_users("the samples' sites");

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WhenPooled {
    /// The analysis lacks the option `pool`.
    Never,
    /// It has no limit of its own, so it pools on request, or when the data are too large for any other way.
    AsNeeded,
    /// It takes no more samples than these singly.
    Above(usize),
}

impl WhenPooled {
    pub fn most_singly(self) -> Option<usize> {
        if let Self::Above(samples) = self { Some(samples) } else { None }
    }
}

options! {
    pub struct PoolOption for "the data" {
        /// Pool nearby samples into this number of sites, which is far quicker for thousands of samples. By default,
        /// samples that are too many to be analysed singly are pooled into 250; 0 forbids that.
        pool: Option<i32>,
    }
}

impl PoolOption {
    pub fn checked(&self) -> Result<Option<usize>> {
        let check = |sites: i32| {
            require(
                sites == 0 || (2..=MOST_SITES).contains(&sites),
                "pool",
                sites,
                &format!("0, or from 2 to {MOST_SITES}"),
            )?;
            Ok(sites as usize)
        };
        self.pool.map(check).transpose()
    }
}

row! {
    struct MemberRow<'a> {
        ind: &'a str,
        site: &'a str,
    }
}

/// The pooling of one run.
pub struct Pooling {
    asked: Option<usize>,
    most_singly: Option<usize>,
    has_habitat: bool,
    done: OnceLock<Pooled>,
}

pub struct Pooled {
    pub pools: Pools,
    /// These are the ids of the samples, in ascending order.
    ids: Vec<String>,
    site_of_sample: Vec<usize>,
}

impl Pooling {
    /// There is none for an analysis that never pools.
    pub fn new(when: WhenPooled, asked: Option<usize>, has_habitat: bool) -> Option<Self> {
        let most_singly = when.most_singly();
        (when != WhenPooled::Never).then(|| Self { asked, most_singly, has_habitat, done: OnceLock::new() })
    }

    /// Returns the number of sites, if so many samples are to be pooled. `is_new_route` says that no release has
    /// analysed these data singly, so that many samples may be pooled unasked.
    pub fn sites_for(&self, samples: usize, is_new_route: bool) -> Option<usize> {
        let is_too_many =
            self.most_singly.is_some_and(|most| samples > most) || (is_new_route && samples > MANY_SAMPLES);
        self.asked.or(is_too_many.then_some(USUAL_SITES)).filter(|&sites| sites > 0 && samples > 0)
    }

    /// Returns the sites that `pool` would make of these samples, and neither keeps nor tells them.
    pub fn gather(&self, job: &Job, space: Space, samples: &[Sample], sites: usize) -> Result<Pools> {
        let mut pools = Pools::new(job, space, samples, sites)?;
        if pools.sites.len() < 2 {
            return Kind::BadData
                .fail("the samples are all at one place, so they make only one site", "Check their coordinates.");
        }
        if self.has_habitat {
            pools.move_to_members(space, samples);
        }
        Ok(pools)
    }

    /// Pools the samples, which are in order of id, and says so.
    pub fn pool(&self, job: &Job, space: Space, samples: &[Sample], sites: usize) -> Result<&Pools> {
        let pools = self.gather(job, space, samples, sites)?;
        let mut site_of_sample = vec![0; samples.len()];
        for (site, members) in pools.members.iter().enumerate() {
            members.iter().for_each(|&member| site_of_sample[member] = site);
        }
        let ids = samples.iter().map(|sample| sample.id.clone()).collect();
        let pooled = self.done.get_or_init(|| Pooled { pools, ids, site_of_sample });

        let counts = pooled.counts();
        let (samples, sites) = (counted(counts.samples, "sample"), counted(counts.sites, "site"));
        self.tell_if_unasked(job, counts.samples, counts.sites);
        job.adjusted(format!(
            "We pooled the {samples} into {sites} of {} each, by k-means on their places, and put each site at {}.",
            counts.sizes_in_words(),
            if self.has_habitat { "the sample nearest to its middle" } else { "the middle of its samples" }
        ));
        Ok(&pooled.pools)
    }

    pub fn tell_if_unasked(&self, job: &Job, samples: usize, sites: usize) {
        if self.asked.is_none() {
            let (samples, sites) = (counted(samples, "sample"), counted(sites, "site"));
            job.notice(format!("the {samples} are too many to be analysed singly, so they are pooled into {sites}"));
        }
    }

    /// `seconds` is about what the analysis will take on two cores without pooling.
    pub fn suggest(&self, job: &Job, samples: usize, seconds: f64) {
        const LONG: f64 = 30.0;
        if self.asked.is_none() && self.done.get().is_none() && seconds > LONG {
            let sites = USUAL_SITES.min(samples / 4);
            job.notice(format!(
                "{} samples may take over half a minute; pool => {sites}<sql> in mapi_run</sql> pools them into sites, which is far quicker",
                with_commas(samples)
            ));
        }
    }

    pub fn pooled(&self) -> Option<&Pooled> {
        self.done.get()
    }

    pub fn into_pooled(self) -> Option<Pooled> {
        self.done.into_inner()
    }
}

impl Pooled {
    pub fn ids(&self) -> &[String] {
        &self.ids
    }

    pub fn site_of(&self, id: &str) -> Option<&Sample> {
        let sample = self.ids.binary_search_by(|own| own.as_str().cmp(id)).ok()?;
        Some(&self.pools.sites[self.site_of_sample[sample]])
    }

    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.pools.members.iter().map(Vec::len)
    }

    /// Returns the number of samples at the site with this id.
    pub fn size_of(&self, site: &str) -> usize {
        self.pools
            .sites
            .binary_search_by(|own| own.id.as_str().cmp(site))
            .map_or(0, |site| self.pools.members[site].len())
    }

    pub fn counts(&self) -> PoolCounts {
        PoolCounts {
            samples: self.ids.len(),
            sites: self.pools.sites.len(),
            smallest: self.sizes().min().unwrap_or(0),
            largest: self.sizes().max().unwrap_or(0),
        }
    }

    pub fn into_table(self) -> Table {
        Table::new(&POOLS, MemberRow::COLUMNS, move |sink| {
            let mut members = self.ids.iter().zip(&self.site_of_sample);
            members.try_for_each(|(ind, &site)| push(sink, &MemberRow { ind, site: &self.pools.sites[site].id }))
        })
    }
}
