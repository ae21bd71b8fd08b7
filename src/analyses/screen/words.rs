//! A screening in words.

use super::Screen;
use super::summary::{Flagged, PopulationSummary, Relatives, Summary, Vicinity};
use super::tables::INDIVIDUALS;
use crate::analyses::analysis::Run;
use crate::analyses::record::Words;
use crate::analyses::screening::{BLOCKS_MAY_BE, METHOD};
use crate::analyses::stored::Figures;
use crate::files::formats::{EXAMPLES, listed};
use crate::methods::screen::components::MOST_FROM_PAIRS;
use crate::methods::screen::flags::Flag;
use crate::output::report::Section;
use crate::output::report::numbers::{counted, estimate, to_digits, with_commas};
use crate::output::results::legend_title;

const NOTHING_IS_LEFT_OUT: &str = "Nothing has been left out. Check these samples against your notes. The option \
                                   leave_out of any genetic analysis then runs it without them, and keeps the best \
                                   typed of each group of duplicates or relatives.";

/// Returns words such as "PC1 (12%)". `at` counts from 0.
pub fn component(at: usize, shares: &[f64]) -> String {
    format!("PC{} ({}%)", at + 1, to_digits(100.0 * shares.get(at).copied().unwrap_or(f64::NAN), 2))
}

fn may_be(flag: &str) -> &'static str {
    match Flag::ALL.into_iter().find(|known| known.name() == flag) {
        Some(Flag::Duplicate) => "one individual that was sampled twice, a clone, or a tube that was used twice",
        Some(Flag::Relative) => "a parent, an offspring or a full sibling of another sample",
        Some(Flag::Misplaced) => "a swapped label, a wrong coordinate, or a true migrant",
        Some(Flag::Outlier) => "another species or lineage, or a contaminated sample",
        Some(Flag::PoorlyTyped) => "poor DNA, so that the genotypes which it has are doubtful too",
        None => "",
    }
}

fn first_ids(flagged: &Flagged, most: usize) -> String {
    let more = (flagged.count > flagged.ids.len()).then_some("...");
    listed(flagged.ids.iter().map(String::as_str).chain(more), most)
}

/// Says which relatives these loci can show, since the lack of the others means nothing.
fn reach_of_loci(summary: &Summary) -> &'static str {
    match summary.least_relatedness {
        None => "Without heterozygotes, only duplicates can show, and no relatives.",
        Some(least) if least < 0.25 => "These loci show relatives of the first and the second degree.",
        Some(least) if least < 0.5 => "These loci show parents and full siblings, but few relatives beyond those.",
        Some(_) => "These loci are too few to show most relatives, even parents and full siblings.",
    }
}

/// Says how far relatives were sought, if not among all pairs.
fn reach_of_search(Run { record, summary, .. }: &Run<Screen>) -> Option<String> {
    let Vicinity { neighbours, reach } = summary.vicinity.as_ref()?;
    Some(format!(
        "Duplicates were sought among all samples, but relatives only among the {neighbours} nearest to each, which reach {} at the median.",
        record.length(*reach)
    ))
}

fn unchecked(summary: &Summary) -> Option<&'static str> {
    match (summary.checked_places, summary.checked_blocks) {
        (false, _) => Some("The samples are too few to look for misplaced ones, outliers or blocks of loci."),
        (true, false) => Some("The samples or the loci are too few to look for blocks of loci."),
        (true, true) => None,
    }
}

fn blocks_in_words(summary: &Summary) -> Option<String> {
    let loci: usize = summary.blocks.iter().sum();
    let blocks = counted(summary.blocks.len(), "block");
    (loci > 0).then(|| format!("{} of the loci vary together, in {blocks}.", with_commas(loci)))
}

fn kinds_of_flags(summary: &Summary) -> String {
    Vec::from_iter(summary.flagged.iter().map(|own| format!("{} {}", with_commas(own.count), own.flag))).join(", ")
}

pub fn headline(Run { summary, .. }: &Run<Screen>) -> String {
    let samples = counted(summary.counts.samples, "sample");
    let of_samples = match summary.counts.flagged_samples {
        0 => format!("The screening flags none of the {samples}"),
        count => {
            let (count, kinds) = (with_commas(count), kinds_of_flags(summary));
            format!("The screening flags {count} of the {samples} ({kinds}), which stay in the analyses")
        }
    };
    match summary.blocks.iter().sum() {
        0 => of_samples,
        loci => format!("{of_samples}, and finds {} that vary together", counted(loci, "locus")),
    }
}

pub fn words(run: &Run<Screen>) -> Words {
    let Run { record, options, summary } = run;
    let samples = counted(summary.counts.samples, "sample");
    let of_samples = match summary.counts.flagged_samples {
        0 => format!("The screening flags none of {samples}."),
        count => format!("The screening flags {} of {samples}: {}.", with_commas(count), kinds_of_flags(summary)),
    };
    let findings = [Some(of_samples), blocks_in_words(summary)].into_iter().flatten();
    let result = findings.collect::<Vec<_>>().join(" ");
    let lines = summary.flagged.iter().map(|own| format!("  {:13} {}", own.flag, first_ids(own, EXAMPLES)));
    let limits = [Some(reach_of_loci(summary)), unchecked(summary)]
        .into_iter()
        .flatten()
        .map(String::from)
        .chain(reach_of_search(run));

    let how_found = match summary.counts.samples > MOST_FROM_PAIRS {
        true => "by randomised subspace iteration (Halko et al. 2011)",
        false => "with each pair compared at the loci that both have",
    };
    let mut methods = vec![format!("We screened the genotypes of {}. {METHOD}", record.genotypes_in_words())];
    methods.extend(reach_of_search(run));
    methods.extend([
        format!("Principal components are those of the unscaled allele frequencies, {how_found}."),
        format!(
            "For each population we computed the observed heterozygosity, the gene diversity and Fis (Nei and Chesser \
             1983), and the allelic richness, rarefied to {} individuals.",
            options.min_samples
        ),
    ]);
    methods.extend(summary.fst.as_ref().map(|fst| {
        let source = if fst.is_hudsons { "Hudson et al. 1992" } else { "Weir and Cockerham 1984" };
        format!("We estimated Fst between each pair of populations ({source}).")
    }));
    Words { brief: [result.clone()].into_iter().chain(lines).chain(limits).collect(), result, methods }
}

fn or_unknown(number: Option<f64>) -> String {
    estimate(number.unwrap_or(f64::NAN))
}

fn only_the_first(section: Section, shown: usize, all: usize, table: &str) -> Section {
    if shown == all {
        return section;
    }
    section.with_paragraph(format!("These are {shown} of {}; the table {table} has them all.", with_commas(all)))
}

fn flagged_section(summary: &Summary) -> Section {
    let row = |own: &Flagged| {
        vec![own.flag.clone(), with_commas(own.count), first_ids(own, own.ids.len()), may_be(&own.flag).into()]
    };
    let mut section = Section::new("Flagged samples");
    section = if summary.flagged.is_empty() {
        section.with_paragraph("There are none.")
    } else {
        let rows = summary.flagged.iter().map(row);
        section.with_table(["Flag", "Samples", "Ids", "May be"], rows).with_paragraph(NOTHING_IS_LEFT_OUT)
    };
    section.paragraphs.extend(unchecked(summary).map(String::from));
    section
}

fn relatives_section(summary: &Summary) -> Section {
    let row = |pair: &Relatives| {
        let loci = format!("{} of {}", with_commas(pair.n_differing), with_commas(pair.n_loci));
        [pair.ids.to_vec(), vec![pair.relation.clone(), or_unknown(pair.kinship), loci]].concat()
    };
    let section = Section::new("Duplicates and relatives");
    let section = if summary.relatives.is_empty() {
        section.with_paragraph("No pair is more alike than chance allows.")
    } else {
        let headings = ["Sample", "Sample", "Likely relation", "Kinship", "Loci that differ"];
        section.with_table(headings, summary.relatives.iter().map(row))
    };
    only_the_first(section, summary.relatives.len(), summary.counts.related_pairs, "relatives")
        .with_paragraph(reach_of_loci(summary))
}

fn populations_section(summary: &Summary) -> Section {
    if summary.has_only_lone_individuals() {
        return Section::new("Populations").with_paragraph("Each individual is a population of its own.");
    }
    let nameless = if summary.counts.populations == 1 { "all samples" } else { "no population" };
    let row = |own: &PopulationSummary| {
        let name = own.population.as_deref().unwrap_or(nameless);
        // It is a difference of two numbers near 1, so a rounding error would show as 1e-16.
        let fis = own.fis.map(|fis| if fis.abs() < 1e-9 { 0.0 } else { fis });
        let statistics = [own.ho, own.he, fis, own.allelic_richness].map(or_unknown);
        [vec![name.into(), with_commas(own.n)], statistics.to_vec()].concat()
    };
    let headings = ["Population", "n", "Ho", "He", "Fis", "Allelic richness"];
    let section = Section::new("Populations").with_table(headings, summary.populations.iter().map(row));
    let mut section = only_the_first(section, summary.populations.len(), summary.counts.populations, "populations");
    section.paragraphs.extend(summary.fst.as_ref().map(|fst| {
        format!("Fst between two populations lies from {} to {}.", estimate(fst.lowest), estimate(fst.highest))
    }));
    section
}

pub fn sections(run: &Run<Screen>, figures: &Figures) -> Vec<Section> {
    let summary = &run.summary;
    let blocks = blocks_in_words(summary).map(|found| {
        let remedy = "The table loci has each one's block. The option thin_blocks of any genetic analysis keeps one locus of each.";
        Section::new("Blocks of loci").with_paragraph(format!("{found} {BLOCKS_MAY_BE} {remedy}"))
    });
    let figure = |heading: &str, name: &str, caption: String| {
        figures.captioned(name, caption).map(|figure| Section::new(heading).with_figure(Some(figure)))
    };
    let shown = legend_title(INDIVIDUALS.kind, figures.shown_column.as_deref().unwrap_or("pc1"), None);
    let are_marked = summary.counts.populations > 1 && !summary.has_only_lone_individuals();
    let marks = if are_marked { ", marked by their populations" } else { "" };
    let of_components = format!("The individuals on the first two principal components{marks}.");
    [
        Some(flagged_section(summary)),
        Some(reach_of_search(run).into_iter().fold(relatives_section(summary), Section::with_paragraph)),
        blocks,
        figure("Principal components", "components", of_components),
        figure("Map", "map", format!("Each individual's {shown}. Individuals at one place cover each other.")),
        Some(populations_section(summary)),
    ]
    .into_iter()
    .flatten()
    .collect()
}
