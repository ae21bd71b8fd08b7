//! A map of genetic diversity in words.

use super::{CELLS, Counts, Diversity, Range, STATISTICS};
use crate::analyses::analysis::Run;
use crate::analyses::record::Words;
use crate::analyses::stored::Figures;
use crate::methods::diversity::ENOUGH_LOCI;
use crate::output::report::Section;
use crate::output::report::numbers::{estimate, to_digits, with_commas};
use crate::output::results::legend_title;

const CAUTION: &str = "Neighbouring cells share their samples, so they are no independent evidence. A window that \
                       spans a barrier mixes two populations, which raises its expected heterozygosity and richness.";

fn range_row(range: &Range) -> [String; 3] {
    [legend_title(CELLS.kind, &range.column, None), estimate(range.lowest), estimate(range.highest)]
}

pub fn headline(run: &Run<Diversity>) -> String {
    match run.summary.ranges.first() {
        Some(Range { lowest, highest, .. }) => match [lowest, highest].map(|value| to_digits(*value, 2)) {
            [low, high] if low == high => format!("Expected heterozygosity is {low} wherever it is mapped"),
            [low, high] => format!("Expected heterozygosity ranges from {low} to {high}"),
        },
        None => "No place has enough samples for a map of diversity".into(),
    }
}

pub fn words(run: &Run<Diversity>) -> Words {
    let Run { record, summary, .. } = run;
    let radius = record.length(summary.radius);
    let least = summary.min_samples;
    let Counts { cells, sampled_cells, mapped_cells, cells_lacking_loci, .. } = summary.counts;
    let [sampled, all] = [sampled_cells, cells].map(with_commas);
    let mut result = format!("{sampled} of {all} cells have {least} or more samples within {radius}.");
    if mapped_cells < sampled_cells {
        let lacking = with_commas(sampled_cells - mapped_cells);
        result += &format!(" In {lacking} of those, the samples are typed at too few loci for a value.");
    }
    let ranges = summary.ranges.iter().map(range_row).map(|[name, low, high]| format!("  {name:24} {low} to {high}"));
    let mut methods = vec![
        format!(
            "We mapped the diversity of {} in a moving window (Bishop et al. 2023) with a radius of {radius}.",
            record.genotypes_in_words()
        ),
        format!(
            "Over the loci that were typed in at least {least} of a window's samples, we averaged the observed and the \
             unbiased expected heterozygosity, and the allelic richness, rarefied exactly to the gene copies of that \
             many samples."
        ),
    ];
    if cells_lacking_loci > 0 {
        methods.push(format!(
            "Where a window lacked loci, each mean was scaled by how variable all loci were among all samples, over \
             how variable its own loci were. It needed {ENOUGH_LOCI} loci, or more than half of all."
        ));
    }
    Words { brief: [result.clone()].into_iter().chain(ranges).collect(), result, methods }
}

pub fn sections(run: &Run<Diversity>, figures: &Figures) -> Vec<Section> {
    let shown = legend_title(CELLS.kind, figures.shown_column.as_deref().unwrap_or(STATISTICS[0].0), None);
    let caption = format!(
        "The {shown} around each cell. Grey cells have too few samples or loci, and dots are {}s.",
        run.record.unit_of_sampling()
    );
    let map = figures.captioned("diversity", caption);
    let map = map.map(|figure| Section::new("Map").with_figure(Some(figure)).with_paragraph(CAUTION));
    let rows = run.summary.ranges.iter().map(|range| range_row(range).to_vec());
    map.into_iter().chain([Section::new("Ranges").with_table(["Statistic", "Lowest", "Highest"], rows)]).collect()
}
