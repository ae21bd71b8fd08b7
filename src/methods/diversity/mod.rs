//! Genetic diversity in a moving window (Bishop, Chambers and Wang 2023, Methods Ecol. Evol. 14:1175).

mod sums;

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
use sums::{SnpTable, Sums, Tallies};

/// A window follows so many cells, which mostly lie side by side, so that few samples enter or leave it at each.
const CELLS_IN_A_ROW: usize = 256;
const TASKS_PER_THREAD: usize = 4;
const INDEX_BYTES_PER_PLACE: usize = 160;

/// Means over the loci that are typed in enough of the window's samples.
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
    /// `None` where the samples are too few at half of the loci.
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
        let new_rarefaction = || Rarefaction::new(self.min_samples * least_ploidy);
        let table = counts.has_packed_snps().then(|| SnpTable::new(&mut new_rarefaction()));
        let mut typed_loci = 0;
        for stretch in counts.stretches(0..counts.loci()) {
            let tally = |place: &Place| job.check().map(|()| Tallies::new(&counts, &place.members, stretch.clone()));
            let tallies: Vec<Tallies> = places.par_iter().map(tally).collect::<Result<_>>()?;
            let table = table.as_ref().filter(|_| stretch.start < genotypes.packed_snps());
            let alleles: Vec<Range<usize>> = counts.within(stretch).collect();
            let is_typed = |&locus: &usize| tallies.iter().any(|own| own.by_locus(alleles.len())[0][locus] > 0);
            typed_loci += (0..alleles.len()).filter(is_typed).count();
            paths.par_chunks_mut(paths_per_task).try_for_each(|paths| {
                let mut rarefaction = new_rarefaction();
                paths.iter_mut().try_for_each(|path| {
                    path.follow(job, &tallies, &alleles, self.min_samples, table, &mut rarefaction)
                })
            })?;
        }
        Ok(paths.iter().flat_map(|path| path.summaries(typed_loci)).collect())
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

impl Path {
    /// Adds one stretch of loci to the sums of each step. Each locus has its alleles' positions in the tallies.
    /// There is a table if the loci are packed SNPs.
    fn follow(
        &mut self,
        job: &Job,
        places: &[Tallies],
        alleles: &[Range<usize>],
        min_samples: usize,
        table: Option<&SnpTable>,
        rarefaction: &mut Rarefaction,
    ) -> Result<()> {
        let mut window = places[0].empty_like();
        for Step { leaving, entering, samples, sums } in &mut self.steps {
            for (changed, sign) in [(leaving, -1), (entering, 1)] {
                changed.iter().for_each(|&place| window.add(&places[place], sign));
            }
            match table.filter(|table| table.takes(*samples)) {
                Some(table) => sums.add_snps(&window, alleles.len(), min_samples, table),
                None => sums.add(&window, alleles, min_samples, rarefaction),
            }
            job.advance(alleles.len())?;
        }
        Ok(())
    }

    /// `typed_loci` counts the loci that any sample has.
    fn summaries(&self, typed_loci: usize) -> impl Iterator<Item = WindowSummary> {
        self.cells.iter().map(move |&(samples, step)| WindowSummary {
            samples,
            diversity: step.and_then(|step| self.steps[step].sums.means(typed_loci)),
        })
    }
}
