//! Located samples and the values of their pairs, checked and cleaned.

pub mod findings;
pub mod ids;
pub mod metric;
pub mod pair_values;
pub mod pooling;
pub mod samples;
pub mod srids;

use crate::geometry::ruler::Ruler;
use crate::geometry::{Point, coordinates::Crs};
use crate::runtime::error::{Result, excerpt};
use crate::runtime::job::Job;
use findings::{Finding, Findings};
use pair_values::PairValues;
use samples::{Sample, Samples};

/// Samples in order of id, each in at least one pair with a value.
pub struct Study {
    pub crs: Crs,
    pub samples: Vec<Sample>,
    pub values: PairValues,
}

impl Study {
    /// Leaves out the samples that have no pair.
    pub fn new(job: &Job, samples: Samples, mut values: PairValues, findings: &mut Findings) -> Result<Self> {
        let mut paired = vec![false; samples.located.len()];
        for a in 0..paired.len() {
            job.check()?;
            for (b, _) in values.row(a).iter().enumerate().filter(|(_, value)| !value.is_nan()) {
                paired[a] = true;
                paired[b] = true;
            }
        }
        values.keep_samples(job, &paired)?;
        let mut kept = Vec::new();
        for (sample, paired) in samples.located.into_iter().zip(paired) {
            if paired {
                kept.push(sample);
            } else {
                findings.add(Finding::SamplesWithoutPairs, || excerpt(&sample.id));
            }
        }
        if kept.is_empty() {
            findings.add_unnamed(Finding::NoUsablePair);
        }
        Ok(Self { crs: samples.crs, samples: kept, values })
    }

    pub fn points(&self) -> Vec<Point> {
        self.samples.iter().map(|sample| sample.point).collect()
    }

    pub fn ruler(&self) -> Ruler {
        Ruler::new(self.crs.space, self.points())
    }

    pub fn pair_name(&self, a: usize, b: usize) -> String {
        ids::pair_name(&self.samples[a.min(b)].id, &self.samples[a.max(b)].id)
    }
}
