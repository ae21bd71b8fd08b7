//! What a column's colours should say, and which of its values they should span.

use super::colour::Colour;
use crate::maths::statistics::extremes;
use crate::output::results::ResultKind;
use crate::runtime::error::Result;
use crate::runtime::job::Job;

/// The column that a result is best shown by, of those that it has.
pub const VALUE_COLUMNS: [&str; 12] = [
    "avg_value",
    "gamma",
    "difference",
    "index",
    "value",
    "density",
    "log10_migration",
    "log10_conductance",
    "expected_heterozygosity",
    "association",
    "residual",
    "pc1",
];
/// A SADIE index beyond this marks a patch or a gap (Perry et al. 1999, Ecol. Lett. 2:106).
pub const CLUSTER_THRESHOLD: f64 = 1.5;
/// The share of the values at each end that lie beyond the bulk.
const OUTSIDE_THE_BULK: f64 = 0.02;
/// Among fewer values than this, none can be told to be an outlier.
const FEWEST_TRIMMED: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// Light to dark, for a quantity with one side.
    Amount,
    /// Dark to light.
    PValue,
    /// Brown to blue, turning at what chance gives.
    Mean,
    /// Brown to blue, turning at zero.
    Departure,
    /// The same for the logarithm of migration, whose size has a meaning.
    Migration,
    /// Blue to brown, turning at zero, so that brown means less gene flow as it does on a map of migration.
    Hindrance,
    /// Purple to green, turning at zero, for a sign that says nothing of gene flow.
    Component,
    /// Light to dark, from 0 to 1.
    Share,
    /// White to brown, from 0 to 1.
    ShareOfHindrance,
    /// Blue to red, turning at zero, as is the custom for counts.
    Excess,
    /// The same for SADIE's index, which has thresholds.
    Cluster,
}

impl Scheme {
    pub fn of(kind: ResultKind, column: &str) -> Self {
        match (kind, column.to_lowercase().as_str()) {
            (ResultKind::Departures, "avg_value") | (_, "z_score") => Self::Departure,
            (ResultKind::Fitted, "spatial_effect" | "residual") => Self::Departure,
            (ResultKind::Fitted, "observed" | "fitted") => Self::Mean,
            (ResultKind::Associations | ResultKind::Clusters, "index1" | "index2") => Self::Cluster,
            (ResultKind::Associations | ResultKind::Clusters, "association") => Self::Excess,
            (ResultKind::Individuals, name) if name == "inbreeding" || name.starts_with("pc") => Self::Departure,
            (ResultKind::Departures, "robustness") => Self::Share,
            (_, "avg_value" | "proba") => Self::Mean,
            (_, "log10_migration" | "log10_conductance") => Self::Migration,
            (_, "difference") => Self::Excess,
            (ResultKind::Clusters, "index") => Self::Cluster,
            (_, "index") => Self::Excess,
            (_, "ltp" | "utp" | "p_value") => Self::PValue,
            _ => Self::Amount,
        }
    }

    /// In a study, brown means less gene flow on every map, and nothing else.
    pub fn in_study(kind: ResultKind, column: &str) -> Self {
        match (kind, Self::of(kind, column)) {
            (ResultKind::Departures, Self::Departure) => Self::Hindrance,
            (_, Self::Departure) => Self::Component,
            (_, Self::Share) => Self::ShareOfHindrance,
            (_, scheme) => scheme,
        }
    }

    pub fn turns_at_zero(self) -> bool {
        matches!(
            self,
            Self::Hindrance | Self::Component | Self::Departure | Self::Migration | Self::Excess | Self::Cluster
        )
    }
}

/// A spread tells where the finite values lie. Without any, all is zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spread {
    pub min: f64,
    pub max: f64,
    /// The ends of the bulk.
    pub low: f64,
    pub high: f64,
    /// What chance gives, if the values were tested, and else their median.
    pub middle: f64,
}

impl Spread {
    /// `share_below_chance` is the share of the cells that are lower than in the typical null map.
    pub fn of(job: &Job, mut values: Vec<f64>, share_below_chance: Option<f64>) -> Result<Self> {
        values.retain(|value| value.is_finite());
        let Some(last) = values.len().checked_sub(1) else { return Ok(Self::default()) };
        let (min, max) = extremes(values.iter().copied());
        let count = values.len() as f64;
        let trimmed = if values.len() < FEWEST_TRIMMED { 0 } else { (OUTSIDE_THE_BULK * count).ceil() as usize };
        let below_middle = share_below_chance.unwrap_or(0.5) * count;
        let mut ranked = |rank: usize| -> Result<f64> {
            job.check()?;
            let (_, value, _) = values.select_nth_unstable_by(rank.min(last), f64::total_cmp);
            Ok(*value)
        };
        let highest_below = ranked((below_middle.round() as usize).saturating_sub(1))?;
        let lowest_above = ranked(below_middle as usize)?;
        let middle = highest_below.midpoint(lowest_above);
        let low = ranked(trimmed)?;
        let high = ranked(last - trimmed)?;
        // Where nearly all are equal, the few others are what there is to see.
        Ok(if low < high {
            Self { min, max, low, high, middle }
        } else {
            Self { min, max, low: min, high: max, middle }
        })
    }
}

/// One of the four classes of SADIE's red-blue plot.
pub struct ClusterClass {
    pub name: &'static str,
    pub fill: Colour,
    pub stroke: Colour,
}

const RED: Colour = Colour::hex(0xb2182b);
const BLUE: Colour = Colour::hex(0x2166ac);

/// The classes run from low to high.
pub const CLUSTER_CLASSES: [ClusterClass; 4] = [
    ClusterClass { name: "gap: below \u{2212}1.5", fill: BLUE, stroke: BLUE },
    ClusterClass { name: "\u{2212}1.5 to 0", fill: Colour::hex(0xe4eff6), stroke: BLUE },
    ClusterClass { name: "0 to 1.5", fill: Colour::hex(0xfee9dd), stroke: RED },
    ClusterClass { name: "patch: above 1.5", fill: RED, stroke: RED },
];

impl ClusterClass {
    pub fn of(index: f64) -> &'static Self {
        let [gap, low, high, patch] = &CLUSTER_CLASSES;
        if index > CLUSTER_THRESHOLD {
            patch
        } else if index >= 0.0 {
            high
        } else if index >= -CLUSTER_THRESHOLD {
            low
        } else {
            gap
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spread(values: impl IntoIterator<Item = f64>, share_below_chance: Option<f64>) -> Spread {
        Spread::of(&Job::default(), values.into_iter().collect(), share_below_chance).unwrap()
    }

    #[test]
    fn the_bulk_leaves_out_outliers_and_what_is_missing() {
        let found = spread((1..100).map(f64::from).chain([1e6, f64::NAN, f64::INFINITY]), None);
        assert_eq!([found.min, found.low, found.middle, found.high, found.max], [1.0, 3.0, 50.5, 98.0, 1e6]);
    }

    #[test]
    fn the_middle_parts_the_cells_below_chance_from_those_above() {
        let middle = |share| spread((1..=10).map(f64::from), Some(share)).middle;
        assert_eq!([middle(0.0), middle(0.8), middle(1.0)], [1.0, 8.5, 10.0]);
    }

    #[test]
    fn a_flat_bulk_gives_way_to_the_extremes() {
        assert_eq!(spread([0.0; 99].into_iter().chain([5.0]), None).high, 5.0);
    }
}
