//! Genetic diversity in a moving window (Bishop, Chambers and Wang 2023, Methods Ecol. Evol. 14:1175).

mod sums;
mod tallies;

use crate::data::genetics::allele_counts::AlleleCounts;
use crate::data::genetics::genotypes::Genotypes;
use crate::geometry::point_index::PointIndex;
use crate::geometry::study_area::StudyArea;
use crate::geometry::{Point, Space};
use crate::maths::rarefaction::{MOST_CHANCES, Rarefaction};
use crate::runtime::error::{Result, rounded};
use crate::runtime::interrupt::interruptible;
use crate::runtime::job::Job;
use rayon::prelude::*;
use std::f64::consts::PI;
use std::ops::Range;
use sums::{Baselines, SnpTable, Statistics, Sums};
use tallies::Tallies;

/// A window follows so many cells, which mostly lie side by side, so that few samples enter or leave it at each.
const CELLS_IN_A_ROW: usize = 256;
const TASKS_PER_THREAD: usize = 4;
const INDEX_BYTES_PER_PLACE: usize = 160;
/// A window has values if it has this many loci, or else more than half of all.
pub const ENOUGH_LOCI: usize = 20;

/// These are means over all loci, as estimated from those that are typed in enough of the window's samples.
#[derive(Clone, Copy)]
pub struct Diversity {
    pub expected_heterozygosity: f64,
    /// `None` among haploids.
    pub observed_heterozygosity: Option<f64>,
    pub allelic_richness: f64,
}

#[derive(Clone, Copy, Default)]
pub struct WindowSummary {
    pub samples: usize,
    /// So many loci are typed in enough of them.
    pub loci: usize,
    /// It is `None` where those loci are too few.
    pub diversity: Option<Diversity>,
}

pub struct Windows<'a> {
    pub space: Space,
    pub centres: &'a [Point],
    pub radius: f64,
    pub min_samples: usize,
}

/// Returns the radius of a circle that holds twice `min_samples`, at the samples' mean density.
pub fn usual_radius(hull: &StudyArea, samples: usize, min_samples: usize) -> f64 {
    rounded((2.0 * min_samples as f64 * hull.area_to_cover() / (PI * samples as f64)).sqrt(), 2)
}

/// Some individuals that count as standing at one point: a single sample, or a pooled site.
pub struct Place {
    pub point: Point,
    pub members: Vec<usize>,
}

impl Windows<'_> {
    /// Each individual is typed at some locus, and is a member of one of the places.
    pub fn summarise(&self, job: &Job, genotypes: &Genotypes, places: &[Place]) -> Result<Vec<WindowSummary>> {
        let counts = AlleleCounts::new(job, genotypes)?;
        let least_ploidy = genotypes.individuals.iter().map(|individual| individual.ploidy).min().unwrap_or(1);
        let threads = rayon::current_num_threads();
        let of_tallies = (places.len() + threads) * Tallies::most_bytes(&counts);
        let of_chances = threads * 2 * MOST_CHANCES * size_of::<f64>() + SnpTable::BYTES;
        job.claim((of_tallies + of_chances + INDEX_BYTES_PER_PLACE * places.len()) as f64, "the windows")?;

        job.begin("placing the windows", self.centres.len());
        let mut paths = interruptible(job, |watch| {
            let index = PointIndex::new(watch, self.space, &Vec::from_iter(places.iter().map(|place| place.point)));
            let along = |centres: &[Point]| self.path(job, &index, places, centres);
            self.centres.par_chunks(CELLS_IN_A_ROW).map(along).collect::<Result<Vec<Path>>>()
        })??;

        job.begin("moving the window", counts.loci() * paths.iter().map(|path| path.steps.len()).sum::<usize>());
        let paths_per_task = paths.len().div_ceil(TASKS_PER_THREAD * threads).max(1);
        let drawn = self.min_samples * least_ploidy;
        let new_rarefaction = || Rarefaction::new(drawn);
        let table = counts.has_packed_snps().then(|| SnpTable::new(&mut new_rarefaction()));
        let mut of_all_loci = Statistics::default();
        for stretch in counts.stretches(0..counts.loci()) {
            let tally = |place: &Place| job.check().map(|()| Tallies::new(&counts, &place.members, stretch.clone()));
            let tallies: Vec<Tallies> = places.par_iter().map(tally).collect::<Result<_>>()?;
            let table = table.as_ref().filter(|_| stretch.start < genotypes.packed_snps());
            let alleles: Vec<Range<usize>> = counts.within(stretch).collect();
            let mut everyone = tallies[0].empty_like();
            tallies.iter().for_each(|place| everyone.add(place, 1));
            let baselines = Baselines::new(&everyone, &alleles, self.min_samples, drawn);
            baselines.add_to(&mut of_all_loci);
            let stretch = Stretch { places: &tallies, alleles: &alleles, baselines: &baselines, table };
            paths.par_chunks_mut(paths_per_task).try_for_each(|paths| {
                let mut rarefaction = new_rarefaction();
                paths.iter_mut().try_for_each(|path| path.follow(job, stretch, self.min_samples, &mut rarefaction))
            })?;
        }
        Ok(paths.iter().flat_map(|path| path.summaries(&of_all_loci)).collect())
    }

    fn path(&self, job: &Job, index: &PointIndex, places: &[Place], centres: &[Point]) -> Result<Path> {
        let mut path = Path { cells: Vec::new(), steps: Vec::new() };
        let mut before = Vec::new();
        for &centre in centres {
            job.advance(1)?;
            let within = index.within(centre, self.radius);
            let samples = within.iter().map(|&place| places[place].members.len()).sum();
            if samples >= self.min_samples && within != before {
                let only_in = |own: &[usize], other: &[usize]| -> Vec<usize> {
                    own.iter().copied().filter(|place| other.binary_search(place).is_err()).collect()
                };
                let (leaving, entering) = (only_in(&before, &within), only_in(&within, &before));
                let bytes = size_of::<Step>() + size_of::<usize>() * (leaving.capacity() + entering.capacity());
                job.claim(bytes as f64, "the windows")?;
                path.steps.push(Step { leaving, entering, samples, sums: Sums::default() });
                before = within;
            }
            path.cells.push((samples, (samples >= self.min_samples).then(|| path.steps.len() - 1)));
        }
        Ok(path)
    }
}

/// This is the way of one window along some cells.
struct Path {
    /// Each has its number of samples, and the step that brings them into the window if they are enough.
    cells: Vec<(usize, Option<usize>)>,
    steps: Vec<Step>,
}

struct Step {
    leaving: Vec<usize>,
    entering: Vec<usize>,
    /// The window has so many after the step.
    samples: usize,
    sums: Sums,
}

/// This is all that the windows need of one stretch of loci.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    places: &'a [Tallies],
    /// Each locus has its alleles' positions in the tallies.
    alleles: &'a [Range<usize>],
    baselines: &'a Baselines,
    /// It is there if the loci are packed SNPs.
    table: Option<&'a SnpTable>,
}

impl Path {
    /// Adds the stretch to the sums of each step.
    fn follow(&mut self, job: &Job, stretch: Stretch, min_samples: usize, rarefaction: &mut Rarefaction) -> Result<()> {
        let Stretch { places, alleles, baselines, table } = stretch;
        let mut window = places[0].empty_like();
        for Step { leaving, entering, samples, sums } in &mut self.steps {
            for (changed, sign) in [(leaving, -1), (entering, 1)] {
                changed.iter().for_each(|&place| window.add(&places[place], sign));
            }
            match table.filter(|table| table.takes(*samples)) {
                Some(table) => sums.add_snps(&window, baselines, min_samples, table),
                None => sums.add(&window, alleles, baselines, min_samples, rarefaction),
            }
            job.advance(alleles.len())?;
        }
        Ok(())
    }

    fn summaries(&self, of_all_loci: &Statistics) -> impl Iterator<Item = WindowSummary> {
        self.cells.iter().map(move |&(samples, step)| {
            let sums = step.map(|step| &self.steps[step].sums);
            let diversity = sums.and_then(|sums| sums.diversity(of_all_loci));
            WindowSummary { samples, loci: sums.map_or(0, Sums::loci), diversity }
        })
    }
}
