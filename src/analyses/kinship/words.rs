//! Kinship against distance in words.

use super::Kinship;
use super::rows::ClassRow;
use crate::analyses::analysis::Run;
use crate::analyses::record::Words;
use crate::analyses::stored::Figures;
use crate::maths::permutation::USUAL_ALPHA;
use crate::methods::kinship::MOST_JACKKNIFE_BLOCKS;
use crate::output::report::Section;
use crate::output::report::numbers::{estimate, p_value, to_digits, with_commas};

const CAPTION: &str = "Mean kinship in each class of distance, with the line through all its pairs.";
const SP_NOTE: &str = "Sp is -slope / (1 - F1), and has no unit. At equilibrium in two dimensions, 1 / Sp estimates the \
                       neighbourhood size. If the points leave the line at long distances, end the breaks there.";

fn with_error(value: f64, error: f64) -> String {
    if error.is_nan() { estimate(value) } else { format!("{} \u{b1} {}", estimate(value), to_digits(error, 2)) }
}

/// The distances of the pairs that the slope is over.
fn reach(run: &Run<Kinship>) -> String {
    let classes = &run.summary.classes;
    let breaks = run.options.breaks.as_deref().unwrap_or_default();
    let nearest = breaks.first().or(classes.first().map(|class| &class.lag_min)).map_or(0.0, |&limit| limit);
    let farthest = breaks.last().or(classes.last().map(|class| &class.lag_max)).map_or(f64::NAN, |&limit| limit);
    if nearest == 0.0 {
        format!("up to {}", run.record.length(farthest))
    } else {
        format!("from {} to {}", run.record.length(nearest), run.record.length(farthest))
    }
}

pub fn headline(run: &Run<Kinship>) -> String {
    let decay = &run.summary.decay;
    let sp = to_digits(decay.sp, 2);
    match decay.p_value {
        p if p.is_nan() => format!("Kinship gives an Sp of {sp}"),
        p @ ..=USUAL_ALPHA => format!("Kinship falls with distance (Sp = {sp}, p = {})", p_value(p)),
        p => format!("Kinship does not clearly fall with distance (Sp = {sp}, p = {})", p_value(p)),
    }
}

pub fn words(run: &Run<Kinship>) -> Words {
    let Run { record, options, summary } = run;
    let decay = &summary.decay;
    let reach = reach(run);
    let test = record.seed.map(|seed| format!(" (p {}, seed {seed})", p_value(decay.p_value))).unwrap_or_default();
    let result = format!(
        "Sp is {}, from F1 {} and a slope of {} over {} pairs {reach} apart{test}.",
        with_error(decay.sp, decay.sp_se),
        estimate(decay.f1),
        estimate(decay.slope),
        with_commas(decay.n_pairs)
    );
    let mut methods = vec![format!(
        "We regressed the kinship (Loiselle et al. 1995) of {} on the logarithm of their distance, for pairs {reach} \
         apart, and computed Sp (Vekemans and Hardy 2004) from the slope and the first class.",
        record.genotypes_in_words()
    )];
    if summary.classes.iter().any(ClassRow::is_of_one_place) {
        methods.push("Pairs at the same place were left out of both.".into());
    }
    if !decay.slope_se.is_nan() {
        let has_blocks = record.genotypes.is_some_and(|counts| counts.loci > MOST_JACKKNIFE_BLOCKS);
        let units = if has_blocks { "blocks of consecutive loci" } else { "loci" };
        methods.push(format!("Standard errors are from a jackknife over {units}."));
    }
    if record.seed.is_some() {
        methods.push(format!(
            "The slope was tested by {} permutations of the places.",
            with_commas(options.n_permutations)
        ));
    }
    Words { brief: vec![result.clone()], result, methods }
}

fn classes_section(run: &Run<Kinship>) -> Section {
    let record = &run.record;
    let of_test: &[&str] = if record.seed.is_some() { &["By chance, from", "to", "p"] } else { &[] };
    let headings = [&["From", "To", "Pairs", "Kinship \u{b1} SE"], of_test].concat();
    let row = |class: &ClassRow| {
        let mut cells = vec![record.length(class.lag_min), record.length(class.lag_max), with_commas(class.n_pairs)];
        cells.push(with_error(class.kinship, class.kinship_se));
        if !class.p_value.is_nan() {
            cells.extend([estimate(class.env_lower), estimate(class.env_upper), p_value(class.p_value)]);
        }
        cells.resize(headings.len(), String::new());
        cells
    };
    let section = Section::new("Distance classes").with_table(headings.clone(), run.summary.classes.iter().map(row));
    if record.seed.is_some() {
        section.with_paragraph("Each p is two-sided, and not corrected for the number of classes.")
    } else {
        section
    }
}

pub fn sections(run: &Run<Kinship>, figures: &Figures) -> Vec<Section> {
    let decay = &run.summary.decay;
    let estimates = [
        ("F1, the kinship of the first class", decay.f1, decay.f1_se),
        ("Slope on ln distance", decay.slope, decay.slope_se),
        ("Sp", decay.sp, decay.sp_se),
    ];
    let rows = estimates.map(|(name, value, error)| vec![name.into(), with_error(value, error)]);
    vec![
        Section::new("Correlogram").with_figure(figures.captioned("kinship", CAPTION)),
        Section::new("Sp").with_table(["", "Estimate \u{b1} SE"], rows).with_paragraph(SP_NOTE),
        classes_section(run),
    ]
}
