//! What a search for barriers records beside its map.

use super::reruns::Reruns;
use crate::analyses::mapped::{AreaSummary, MapSummary};
use crate::data::study::Study;
use crate::maths::permutation::Permutations;
use crate::methods::barriers::cautions::Caution;
use crate::methods::barriers::lines::Line;
use crate::methods::barriers::permeability::Permeability;
use crate::methods::barriers::{BarrierMap, NullMaps, SignificantArea};
use crate::methods::decay::{Decay, Scale};
use crate::output::rows::integer;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use serde::{Deserialize, Serialize};

#[derive(Deserialize, Serialize)]
pub struct Summary {
    #[serde(flatten)]
    pub map: MapSummary,
    /// A summary of release 0.2.0 lacks it.
    pub search: Option<SearchSummary>,
    /// It comes with the figure of the decay with distance.
    pub mantel: Option<Mantel>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub robustness: Option<Reruns>,
}

#[derive(Deserialize, Serialize)]
pub struct SearchSummary {
    /// This is the least p-value of any barrier among all pairs, significant or not.
    pub least_p: Option<f64>,
    /// The later looks, if there were any, took the pairs up to this length.
    pub short_distance: Option<f64>,
    pub direction: Option<DirectionSummary>,
    /// The shares that cross a line are those between places so far apart.
    pub spacing: f64,
    pub lines: Vec<LineSummary>,
}

/// Genes move `ratio` times as far along the bearing as across it.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct DirectionSummary {
    pub ratio: f64,
    pub bearing: f64,
}

/// It is a row of the table of lines.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct LineSummary {
    pub gid: i32,
    pub id: i32,
    pub p_value: f64,
    pub strength: Option<f64>,
    pub strength_low: Option<f64>,
    pub strength_high: Option<f64>,
    pub share_crossing: Option<f64>,
    pub share_low: Option<f64>,
    pub share_high: Option<f64>,
}

impl SearchSummary {
    pub fn of(found: &BarrierMap, spacing: f64) -> Self {
        let of_line = |(line, gid): (&Line, i32)| {
            let Permeability { strength, low, high } = line.permeability;
            let [strength, low, high] = [strength, low, high].map(|length| length.is_finite().then_some(length));
            // Where only the lower limit is known, the data allow a wall that nothing crosses.
            let share = |length: Option<f64>| low.map(|_| length.map_or(0.0, |length| spacing / (spacing + length)));
            LineSummary {
                gid,
                id: integer(line.area + 1),
                p_value: found.significant[line.area].p_value,
                strength,
                strength_low: low,
                strength_high: high,
                share_crossing: share(strength),
                share_low: share(high),
                share_high: share(low),
            }
        };
        Self {
            least_p: found.least_p,
            short_distance: found.short_distance,
            direction: found
                .stretch
                .map(|stretch| DirectionSummary { ratio: stretch.ratio, bearing: stretch.bearing() }),
            spacing,
            lines: found.lines.iter().zip(1..).map(of_line).collect(),
        }
    }
}

pub fn names_of(cautions: &[Caution]) -> Vec<String> {
    cautions.iter().map(|caution| caution.name().into()).collect()
}

pub fn of_areas(significant: &[SignificantArea], cautions: &[Vec<Caution>]) -> Vec<AreaSummary> {
    let of_area = |((found, cautions), id): ((&SignificantArea, &Vec<Caution>), i32)| AreaSummary {
        p_value: Some(found.p_value),
        extra_value: Some(found.strength.extra_value),
        extra_distance: Some(found.strength.extra_distance),
        found_by: Some(found.look.name().into()),
        cautions: Some(names_of(cautions)),
        ..AreaSummary::of(id, &found.outline)
    };
    significant.iter().zip(cautions).zip(1..).map(of_area).collect()
}

/// It is of the user's own values. The correlation is unknown if they are all the same.
#[derive(Deserialize, Serialize)]
pub struct Mantel {
    pub r: Option<f64>,
    pub slope: f64,
    pub p_value: Option<f64>,
}

impl Mantel {
    /// The test is of a rise with distance, or of a fall where the study holds the values negated.
    pub fn test(job: &Job, study: &Study, is_negated: bool, null_maps: NullMaps) -> Result<Self> {
        job.with_memory_returned(|| {
            let decay = Decay::new(job, &study.ruler(), &study.values, &(0.0..=f64::INFINITY), Scale::Linear)?;
            let sign = if is_negated { -1.0 } else { 1.0 };
            let r = Some(sign * decay.line.correlation()).filter(|r| r.is_finite());
            let permutations = Permutations::new(study.samples.len(), null_maps.count, null_maps.seed);
            let tally = (r.is_some() && null_maps.count > 0).then(|| decay.test(job, &permutations)).transpose()?;
            Ok(Self { r, slope: sign * decay.line.slope(), p_value: tally.map(|tally| tally.p_upper()) })
        })
    }
}
