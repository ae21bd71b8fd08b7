//! The screening of an analysis's own samples, and what it says of them.

use crate::analyses::host::{Host, Input};
use crate::analyses::inputs::genotypes::respelled;
use crate::analyses::narrowing::Selection;
use crate::analyses::pooling::Pooled;
use crate::data::genetics::genotypes::{Genotypes, Individual};
use crate::data::study::ids::as_seen;
use crate::data::study::samples::Samples;
use crate::files::formats::{EXAMPLES, listed};
use crate::geometry::ruler::Ruler;
use crate::maths::permutation::Permutations;
use crate::methods::screen::flags::{Flag, Flags};
use crate::methods::screen::squares::MOST_COMPARED_IN_FULL;
use crate::methods::screen::{self, Screen, blocks};
use crate::output::report::numbers::{counted, with_commas};
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use foldhash::HashSet;

pub const METHOD: &str = "Duplicates and relatives were found by the kinship of KING (Manichaikul et al. 2010), and \
                          misplaced samples, outliers and blocks of correlated loci by comparing each sample with its \
                          nearest neighbours.";
pub const BLOCKS_MAY_BE: &str =
    "An inversion, a sex chromosome or a mix of lineages does that, and can make a barrier where genes flow freely.";

/// An analysis that only warns screens this many of more than `MOST_COMPARED_IN_FULL` samples.
const GLANCED_AT: usize = 2000;

#[derive(Clone, Copy)]
pub enum Extent<'a> {
    Everyone,
    /// Of very many samples it takes a selection, which still shows blocks of loci and regional faults. If they were
    /// pooled, their ids are known, and the others' genotypes need not be read.
    Glance(Option<&'a Pooled>),
}

/// Returns a random few of very many samples, and says so.
fn glanced_at<T>(job: &Job, mut all: Vec<T>) -> Vec<T> {
    let count = all.len();
    if count > MOST_COMPARED_IN_FULL {
        let mut ranks = Permutations::new(count, 1, 0).nth(0).into_iter();
        all.retain(|_| ranks.next().is_some_and(|rank| (rank as usize) < GLANCED_AT));
        let [some, all] = [GLANCED_AT, count].map(with_commas);
        job.notice(format!("a random {some} of the {all} samples were screened; the analysis screen takes them all"));
    }
    all
}

fn read_genotypes(host: &dyn Host, table: &dyn Input, extent: Extent) -> Result<Genotypes> {
    let Extent::Glance(Some(pooled)) = extent else { return table.genotypes() };
    let ids = host.compute(|job| Ok(glanced_at(job, pooled.ids().iter().collect())))?;
    let ids: HashSet<_> = ids.into_iter().map(|id| as_seen(id)).collect();
    table.genotypes_of(&|one| {
        [Some(&one.id), one.population.as_ref()].into_iter().flatten().any(|id| ids.contains(&as_seen(id)))
    })
}

pub struct Screened {
    pub screen: Screen,
    pub genotypes: Genotypes,
    /// Each individual has the id of the sample that it stands at, which is itself or its population.
    pub sample_ids: Vec<String>,
}

impl Screened {
    /// An individual stands at its own place, or at that of its population.
    pub fn new(host: &dyn Host, table: &dyn Input, samples: &Samples, extent: Extent) -> Result<Option<Self>> {
        let genotypes = read_genotypes(host, table, extent)?;
        host.compute(|job| {
            let Genotypes { individuals: all, loci } = respelled(job, genotypes, samples)?;
            let find = |id: &String| samples.located.binary_search_by(|sample| sample.id.cmp(id)).ok();
            let with_sample = |individual: Individual| {
                let at = find(&individual.id).or_else(|| find(individual.population.as_ref()?))?;
                Some((individual, &samples.located[at]))
            };
            let mut placed: Vec<_> = all.into_iter().filter(Individual::is_typed).filter_map(with_sample).collect();
            if let Extent::Glance(_) = extent {
                placed = glanced_at(job, placed);
            }
            let points = placed.iter().map(|(_, sample)| sample.point).collect();
            let sample_ids = placed.iter().map(|(_, sample)| sample.id.clone()).collect();
            let individuals: Vec<Individual> = placed.into_iter().map(|(individual, _)| individual).collect();
            if individuals.len() < 2 {
                return Ok(None);
            }
            let genotypes = Genotypes { individuals, loci };
            let screen = screen::screen(job, &genotypes, &Ruler::new(samples.crs.space, points))?;
            Ok(Some(Self { screen, genotypes, sample_ids }))
        })
    }

    fn named(&self, individuals: &[usize]) -> String {
        format!(
            "({}): {}",
            individuals.len(),
            listed(individuals.iter().map(|&at| self.genotypes.individuals[at].id.as_str()), EXAMPLES)
        )
    }

    /// Warns of what stays although it is flagged. A group of which only one member stays needs no word.
    pub fn warn(&self, job: &Job, reasons: &[Option<Flag>], has_thinned: bool) {
        let stays = |at: &usize| reasons[*at].is_none();
        let mut has_partner = vec![Flags::default(); reasons.len()];
        for pair in self.screen.relatives.pairs.iter().filter(|pair| pair.ends.iter().all(stays)) {
            if let Some(flag) = pair.flag() {
                pair.ends.iter().for_each(|&end| has_partner[end].add(flag));
            }
        }
        for flag in Flag::ALL {
            let matters = |&at: &usize| !flag.is_of_groups() || has_partner[at].has(flag);
            let flagged: Vec<usize> = self.screen.flagged(flag).filter(stays).filter(matters).collect();
            if !flagged.is_empty() {
                let effect = if flag.is_of_groups() { "keeps one of each group" } else { "leaves them out" };
                job.warn(
                    format!("samples that {} {}", flag.in_words(), self.named(&flagged)),
                    format!(
                        "They can make or hide a barrier. The analysis screen says more, and leave_out => '{}' {effect}<sql>, in mapi_run</sql>.",
                        flag.name().replace(' ', "_")
                    ),
                );
            }
        }
        let in_blocks: usize = self.screen.blocks.iter().map(Vec::len).sum();
        if in_blocks > 0 && !has_thinned {
            job.warn(
                format!("{in_blocks} of the {} loci vary together, even between neighbours", self.screen.loci.len()),
                format!("{BLOCKS_MAY_BE} See whether the map holds with thin_blocks => true<sql>, in mapi_run</sql>."),
            );
        }
    }

    /// Says what goes, and returns what stays.
    pub fn select(&self, job: &Job, reasons: &[Option<Flag>], thins_blocks: bool) -> Selection {
        job.adjusted(format!("We screened the genotypes first. {METHOD}"));
        for flag in Flag::ALL {
            let gone: Vec<usize> = (0..reasons.len()).filter(|&at| reasons[at] == Some(flag)).collect();
            if !gone.is_empty() {
                let rest = if flag.is_of_groups() { ", but for the best typed of each group" } else { "" };
                job.notice(format!("samples that {} were left out{rest} {}", flag.in_words(), self.named(&gone)));
                job.adjusted(format!("We left out the samples that {}{rest} (n = {}).", flag.in_words(), gone.len()));
            }
        }
        let Screen { loci, blocks, .. } = &self.screen;
        let kept_loci = (thins_blocks && !blocks.is_empty()).then(|| blocks::thinned(loci, blocks));
        if let Some(kept) = &kept_loci {
            let (gone, blocks) = (with_commas(loci.len() - kept.len()), counted(blocks.len(), "block"));
            job.notice(format!("{gone} loci were left out, so that one stands for each of {blocks}"));
            job.adjusted(format!("We thinned {blocks} of correlated loci to one locus each, which left out {gone}."));
        }
        let gone = self.genotypes.individuals.iter().zip(reasons).filter(|(_, reason)| reason.is_some());
        let selection = Selection {
            left_out: gone.map(|(individual, _)| individual.id.clone()).collect(),
            kept_loci,
            ..Selection::default()
        };
        if selection.left_out.is_empty() && selection.kept_loci.is_none() {
            job.notice("the screening found nothing to leave out");
        }
        selection
    }
}
