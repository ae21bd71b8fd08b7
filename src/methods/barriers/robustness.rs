//! How often each area returns when the search is rerun with other settings, and with some of the sites left out.

use super::places::{self, Places};
use super::search::Search;
use super::{SignificantArea, Survey};
use crate::data::study::Study;
use crate::data::study::findings::Findings;
use crate::data::study::samples::Samples;
use crate::maths::permutation::Permutations;
use crate::methods::mapi::coverage::Coverage;
use crate::methods::mapi::network::{Network, NetworkOptions};
use crate::methods::mapi::tails::Tail;
use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;

/// The sites are dealt into this many folds, and each fold is left out once.
const FOLDS: usize = 10;
/// An area returns if one of its kind shares this much of the smaller of the two.
const LEAST_OVERLAP: f64 = 0.25;

/// This is how one rerun differs from the run.
#[derive(Clone, Copy)]
pub enum Change {
    Eccentricity(f64),
    ErrorRadius(f64),
    NoiseFloor(f64),
    MaxDistance(f64),
    WithoutFold(usize),
}

pub struct Rerun {
    pub change: Change,
    pub samples: usize,
    /// There is none if too few sites or pairs were left for a test.
    pub outcome: Option<Outcome>,
}

pub struct Outcome {
    pub barriers: usize,
    /// These are positions among the run's significant areas.
    pub returned: Vec<usize>,
}

pub struct Robustness {
    pub reruns: Vec<Rerun>,
    /// Each sample has the position of the rerun that leaves it out.
    pub rerun_of_sample: Vec<usize>,
    /// Each cell of the grid has the number of reruns in which it lies in a barrier.
    pub in_barriers: Vec<usize>,
}

/// These lie on both sides of the usual values, or else on the stricter side.
fn other_settings(survey: &Survey) -> [Change; 6] {
    let NetworkOptions { error_radius, min_distance, max_distance, .. } = survey.network.options;
    let median_distance = survey.places.extent / 2.0;
    [
        Change::Eccentricity(0.95),
        Change::Eccentricity(0.99),
        Change::ErrorRadius(error_radius / 2.0),
        Change::ErrorRadius(error_radius * 2.0),
        Change::NoiseFloor((2.0 * survey.noise_floor).clamp(0.06, 1.0)),
        Change::MaxDistance(median_distance.min(max_distance / 2.0).max(min_distance)),
    ]
}

/// `significant` has the areas that the survey itself finds.
pub fn assess(job: &Job, survey: &Survey, significant: &[SignificantArea]) -> Result<Robustness> {
    let coverage = Coverage::new(job, survey.grid, survey.study.crs.space)?;
    let places = survey.places;
    let folds = FOLDS.min(places.site_count);
    let ranks = Permutations::new(places.site_count, 1, survey.null_maps.seed).nth(0);
    let fold_of_sample: Vec<usize> = places.sites.iter().map(|&site| ranks[site] as usize % folds).collect();
    let settings = other_settings(survey);
    let changes: Vec<Change> = settings.into_iter().chain((0..folds).map(Change::WithoutFold)).collect();

    let mut in_barriers = job.filled(0, survey.grid.len(), "the reruns")?;
    let mut reruns = Vec::new();
    for (at, &change) in changes.iter().enumerate() {
        job.start_part("rerunning the search", at, changes.len());
        let is_kept: Vec<bool> =
            fold_of_sample.iter().map(|&fold| !matches!(change, Change::WithoutFold(gone) if gone == fold)).collect();
        // A rerun would repeat the warnings of the run, or add some that are only its own.
        let hold = job.messages().hold();
        let found = job.with_memory_returned(|| rerun(job, survey, &coverage, change, &is_kept));
        job.messages().withdraw(hold);
        let outcome = match found {
            Ok(areas) => Some(compare(significant, &areas, &mut in_barriers)),
            Err(error) if error.kind == Kind::BadData => None,
            Err(error) => return Err(error),
        };
        reruns.push(Rerun { change, samples: is_kept.iter().filter(|&&is_kept| is_kept).count(), outcome });
    }
    job.end_parts();
    let rerun_of_sample = fold_of_sample.into_iter().map(|fold| settings.len() + fold).collect();
    Ok(Robustness { reruns, rerun_of_sample, in_barriers })
}

/// Returns each significant area's kind, and its cells' positions in the grid.
fn rerun(
    job: &Job,
    survey: &Survey,
    coverage: &Coverage,
    change: Change,
    is_kept: &[bool],
) -> Result<Vec<(Tail, Vec<usize>)>> {
    let (mut shapes, mut noise_floor) = (survey.network.options, survey.noise_floor);
    match change {
        Change::Eccentricity(eccentricity) => shapes.eccentricity = eccentricity,
        Change::ErrorRadius(radius) => shapes.error_radius = radius,
        Change::NoiseFloor(floor) => noise_floor = floor,
        Change::MaxDistance(distance) => shapes.max_distance = distance,
        Change::WithoutFold(_) => {}
    }
    let study = &of_some_samples(job, survey.study, is_kept)?;
    let network = &Network::new(study, shapes);
    network.require_pairs(job, study)?;
    let ruler = &network.shaper.ruler;
    let places = &Places::new(job, ruler, places::extent(job, ruler)?)?;
    let survey = Survey { study, places, network, noise_floor, ..*survey };
    let search = Search::run_allowing_for_direction(job, &survey, coverage)?;
    Ok(search.found.iter().map(|found| (found.area.tail, search.cells_of_grid(found))).collect())
}

fn of_some_samples(job: &Job, study: &Study, is_kept: &[bool]) -> Result<Study> {
    job.claim(size_of_val(study.values.as_slice()) as f64, "the pairs of a rerun")?;
    let mut values = study.values.clone();
    values.keep_samples(job, is_kept)?;
    let located = study.samples.iter().zip(is_kept).filter(|(_, is_kept)| **is_kept).map(|(sample, _)| sample.clone());
    let samples = Samples { crs: study.crs.clone(), located: located.collect(), left_out: Vec::new() };
    Study::new(job, samples, values, &mut Findings::default())
}

/// Also counts the rerun in the cells of its barriers.
fn compare(significant: &[SignificantArea], areas: &[(Tail, Vec<usize>)], in_barriers: &mut [usize]) -> Outcome {
    let barriers = || areas.iter().filter(|(tail, _)| *tail == Tail::Upper);
    for cell in foldhash::HashSet::from_iter(barriers().flat_map(|(_, cells)| cells)) {
        in_barriers[*cell] += 1;
    }
    let returns = |own: &SignificantArea| {
        let own_cells = foldhash::HashSet::from_iter(&own.cells);
        areas.iter().filter(|(tail, _)| *tail == own.outline.tail).any(|(_, cells)| {
            let shared = cells.iter().filter(|cell| own_cells.contains(cell)).count();
            shared as f64 >= LEAST_OVERLAP * cells.len().min(own.cells.len()) as f64
        })
    };
    let returned = (0..significant.len()).filter(|&at| returns(&significant[at])).collect();
    Outcome { barriers: barriers().count(), returned }
}
