//! From a large file, block by block, to its distances and its packed genome.

use super::Options;
use super::filters::{Filters, Tally};
use super::large::{BlockUse, LargeFile, Seen};
use super::measure::{Measured, Stored};
use super::upload::Upload;
use super::wanted::{MOST_GENOTYPES_STORED, is_panel};
use crate::data::genetics::Method;
use crate::data::genetics::codes::SnpCounts;
use crate::data::genetics::genome::Genome;
use crate::data::genetics::genotypes::{Genotypes, Individual};
use crate::data::genetics::running::{RunningDistances, unpacks_snps};
use crate::data::genetics::snps::{Members, Snps};
use crate::runtime::error::{Kind, Result};
use crate::runtime::job::Job;
use rayon::prelude::*;

/// A pair has two sums, and at the end its value too.
const BYTES_PER_PAIR: usize = 3 * size_of::<f64>();
/// A genome that is not needed leaves this share of the memory to the distances.
const SHARE_LEFT_FREE: f64 = 0.3;

struct TypedLoci {
    members: Members,
    counts: Vec<usize>,
}

impl BlockUse for TypedLoci {
    fn compares_individuals(&self) -> bool {
        true
    }

    fn snps(&mut self, _: &Job, packed: &[u8]) -> Result<()> {
        let bits = Snps::new(&self.members.count(packed), &self.members).by_individual();
        self.counts
            .par_iter_mut()
            .zip(bits)
            .for_each(|(count, bits)| *count += bits.iter().map(|bits| bits.count_typed()).sum::<usize>());
        Ok(())
    }

    fn others(&mut self, _: &Job, everyone: Vec<Individual>) -> Result<()> {
        let members = self.counts.iter_mut().zip(&self.members.positions);
        members.for_each(|(count, &position)| *count += everyone[position].typed_loci());
        Ok(())
    }
}

struct Reading<'a> {
    /// These count towards the filters and the allele frequencies.
    counted: Members,
    /// These, among them, are compared and stored.
    kept: Members,
    ploidies: &'a [usize],
    filters: Filters,
    tally: Tally,
    has_heterozygote: bool,
    running: Option<RunningDistances>,
    genome: Option<Genome>,
    /// Beside distances, the genome is given up if it would leave less memory than this.
    least_free: f64,
}

impl Reading<'_> {
    fn add_to_genome(&mut self, job: &Job, add: impl FnOnce(&mut Genome, &Members) -> Result<()>) -> Result<()> {
        let Some(genome) = &mut self.genome else { return Ok(()) };
        let outcome = add(genome, &self.kept);
        let is_too_large =
            outcome.as_ref().map_or_else(|error| error.kind == Kind::Limit, |()| job.memory_left() < self.least_free);
        if is_too_large && self.running.is_some() {
            job.release(genome.bytes());
            self.genome = None;
            return Ok(());
        }
        outcome
    }
}

impl BlockUse for Reading<'_> {
    fn compares_individuals(&self) -> bool {
        self.running.is_some()
    }

    fn foresee(&self, job: &Job, least_snps: usize) -> Result<()> {
        let must_keep_all = self.running.is_none() && self.filters.keep_all_loci();
        self.genome.iter().filter(|_| must_keep_all).try_for_each(|genome| genome.afford(job, least_snps))
    }

    fn snps(&mut self, job: &Job, packed: &[u8]) -> Result<()> {
        let individuals = self.counted.positions.len();
        let mut loci = self.counted.count(packed);
        loci.retain(|&(_, locus)| {
            self.filters.keeps_locus(locus.typed as usize, individuals, locus.minor_frequency(), &mut self.tally)
        });
        self.has_heterozygote |= loci.iter().any(|(_, locus)| locus.heterozygotes > 0);
        if let Some(running) = &mut self.running {
            running.add_snps(job, &Snps::new(&loci, &self.kept), self.ploidies)?;
        }
        let ploidies = self.ploidies;
        self.add_to_genome(job, |genome, kept| match kept.positions.iter().all(|&position| ploidies[position] <= 2) {
            true => genome.add_snps(job, loci.iter().map(|&(locus, _)| locus), kept),
            false => add_as_polyploids(job, genome, &loci, kept, ploidies),
        })
    }

    fn others(&mut self, job: &Job, mut everyone: Vec<Individual>) -> Result<()> {
        let take = |&position: &usize| std::mem::replace(&mut everyone[position], Individual::new("", None));
        let mut individuals: Vec<Individual> = self.counted.positions.iter().map(take).collect();
        let loci = self.filters.keep_loci(job, &mut individuals, &mut Vec::new(), &mut self.tally)?;
        if loci == 0 {
            return Ok(());
        }
        self.has_heterozygote = self.has_heterozygote || individuals.iter().any(Individual::has_heterozygous_locus);
        let mut is_kept =
            self.counted.positions.iter().map(|position| self.kept.positions.binary_search(position).is_ok());
        let bystanders: Vec<Individual> = individuals.extract_if(.., |_| is_kept.next() != Some(true)).collect();
        let block = Genotypes { individuals, loci };
        if let Some(running) = &mut self.running {
            running.add(job, &block, &bystanders)?;
        }
        self.add_to_genome(job, |genome, _| {
            genome.add_others(job, block.individuals.iter().map(|one| &one.alleles[..]))
        })
    }
}

/// A site may look like one of diploids, since the polyploids are missing there. Their genome lists every locus.
fn add_as_polyploids(
    job: &Job,
    genome: &mut Genome,
    loci: &[(&[u8], SnpCounts)],
    kept: &Members,
    ploidies: &[usize],
) -> Result<()> {
    let copies: usize = kept.positions.iter().map(|&position| ploidies[position] + 2).sum();
    job.afford((size_of::<i16>() * copies * loci.len()) as f64, "a block of genotypes")?;
    let at_own_ploidy = |(one, &position): (Individual, &usize)| -> Vec<i16> {
        let ploidy = ploidies[position];
        one.alleles
            .chunks(one.ploidy)
            .flat_map(|call| (0..ploidy).map(move |copy| call[copy * call.len() / ploidy]))
            .collect()
    };
    let unpacked = Snps::new(loci, kept).unpack(0..loci.len(), ploidies);
    let alleles: Vec<Vec<i16>> = unpacked.into_iter().zip(&kept.positions).map(at_own_ploidy).collect();
    genome.add_others(job, alleles.iter().map(Vec::as_slice))
}

/// Leaves the poorly typed out of those that are `counted`.
fn choose_individuals(
    file: &mut LargeFile,
    upload: &impl Upload,
    filters: Filters,
    counted: &mut [bool],
    tally: &mut Tally,
) -> Result<()> {
    loop {
        let members = Members::new(counted);
        let mut typed = TypedLoci { counts: vec![0; members.positions.len()], members };
        let seen = file.pass(upload, "counting missing genotypes", &mut typed)?;
        if file.confirms_ploidies(&seen) {
            let TypedLoci { members, counts } = typed;
            let stays = filters.choose_individuals(upload.job(), &file.take(&members), &counts, seen.loci, tally)?;
            members.positions.iter().zip(stays).for_each(|(&position, stays)| counted[position] = stays);
            return Ok(());
        }
    }
}

/// These are the parts that the individuals of a file play.
struct Cast<'a> {
    is_counted: Vec<bool>,
    /// It tells who is among the samples.
    is_placed: &'a [bool],
    is_panel: bool,
}

impl Cast<'_> {
    fn kept(&self, with_bystanders: bool) -> Members {
        let is_kept = |(&is_counted, &is_placed): (&bool, &bool)| is_counted && (is_placed || with_bystanders);
        Members::new(&Vec::from_iter(self.is_counted.iter().zip(self.is_placed).map(is_kept)))
    }
}

/// This is what one pass made of the file.
struct Read {
    seen: Seen,
    names: Vec<String>,
    tally: Tally,
    has_heterozygote: bool,
    running: Option<RunningDistances>,
    genome: Option<Genome>,
}

fn read(
    file: &LargeFile,
    upload: &impl Upload,
    cast: &Cast,
    method: Method,
    tally: Tally,
    options: &Options,
) -> Result<Read> {
    let Options { filters, wanted, .. } = *options;
    let job = upload.job();
    let least_free = SHARE_LEFT_FREE * job.memory_left();
    let kept = cast.kept(unpacks_snps(method, &file.ploidies));
    let individuals = file.take(&kept);
    individuals.iter().try_for_each(|individual| individual.claim_memory(job))?;
    let names = individuals.iter().map(|individual| individual.id.clone()).collect();
    let needs_distances = wanted.needs_distances(job, individuals.len(), true, BYTES_PER_PAIR);
    let running =
        needs_distances.then(|| upload.compute(|job| RunningDistances::new(job, &individuals, method))).transpose()?;
    let mut reading = Reading {
        counted: Members::new(&cast.is_counted),
        kept,
        ploidies: &file.ploidies,
        filters,
        tally,
        has_heterozygote: false,
        running,
        genome: (wanted.keeps_genome || !needs_distances || cast.is_panel).then(|| Genome::new(individuals)),
        least_free,
    };
    let seen =
        file.pass(upload, if needs_distances { "comparing genotypes" } else { "reading the file" }, &mut reading)?;
    upload.compute(|job| reading.add_to_genome(job, |genome, kept| genome.finish(job, kept)))?;
    let Reading { tally, has_heterozygote, running, genome, .. } = reading;
    Ok(Read { seen, names, tally, has_heterozygote, running, genome })
}

/// `is_placed` tells for each individual of the file whether it is among the samples.
pub fn measure(mut file: LargeFile, upload: &impl Upload, is_placed: &[bool], options: &Options) -> Result<Measured> {
    let job = upload.job();
    let is_panel = is_panel(is_placed.len(), options.method);
    let mut cast =
        Cast { is_counted: is_placed.iter().map(|&is_placed| is_placed || !is_panel).collect(), is_placed, is_panel };
    let mut tally = Tally::default();
    if options.filters.min_sample_call_rate.is_some() {
        choose_individuals(&mut file, upload, options.filters, &mut cast.is_counted, &mut tally)?;
    }
    let counted = Members::new(&cast.is_counted).positions;
    let method_for = |file: &LargeFile, has_heterozygote: bool| {
        let ploidies = Vec::from_iter(counted.iter().map(|&position| file.ploidies[position]));
        options.method.unwrap_or_else(|| Method::usual(&ploidies, has_heterozygote))
    };

    // The ploidies and the usual method are assumed, and the file is read again if a pass shows them to be wrong.
    let mut assumed = method_for(&file, true);
    let (method, Read { seen, mut names, tally, running, genome, .. }) = loop {
        let left_before = job.memory_left();
        let read = read(&file, upload, &cast, assumed, tally.clone(), options)?;
        let has_right_ploidies = file.confirms_ploidies(&read.seen);
        let method = method_for(&file, read.has_heterozygote || !has_right_ploidies);
        if has_right_ploidies && (method == assumed || read.running.is_none()) {
            break (method, read);
        }
        job.release(left_before - job.memory_left());
        assumed = method;
    };

    method.require_ploidies(counted.iter().map(|&at| (file.individuals[at].id.as_str(), file.ploidies[at])))?;
    seen.flaws.raise(job, seen.loci).map_err(|error| error.within("in data"))?;
    tally.report_loci(job)?;
    let mut values = None;
    if let Some(running) = running {
        let measured = upload.compute(|job| running.finish(job))?;
        (names, values) = (measured.0, Some(measured.1));
    }
    let typed = counted.iter().filter(|&&position| !seen.untyped[position]);
    Ok(Measured {
        method,
        names,
        values,
        ploidies: typed.map(|&position| file.ploidies[position]).collect(),
        individuals: counted.len(),
        tally,
        stored: genome.map(|genome| upload.compute(|job| to_store(job, genome, is_panel))).transpose()?,
    })
}

/// A few samples out of a panel are stored like those of any small file, if there is room.
fn to_store(job: &Job, genome: Genome, is_of_panel: bool) -> Result<Stored> {
    let bytes = (genome.genotypes() * size_of::<[i16; 2]>()) as f64;
    if !is_of_panel || genome.genotypes() > MOST_GENOTYPES_STORED || bytes > job.memory_left() / 2.0 {
        return Ok(Stored::Genome(genome));
    }
    job.claim(bytes, "the genotypes")?;
    let unpacked = genome.individuals().map(|individual| job.check().map(|()| individual.unpacked()));
    unpacked.collect::<Result<_>>().map(Stored::Genotypes)
}
