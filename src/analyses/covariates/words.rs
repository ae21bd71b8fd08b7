//! The test of covariates in words.

use super::{Covariates, TermRow};
use crate::analyses::analysis::Run;
use crate::analyses::inputs::covariates::terms_in_words;
use crate::analyses::inputs::distance_model::USUAL_NOISE_FLOOR;
use crate::analyses::record::Words;
use crate::analyses::stored::Figures;
use crate::maths::permutation::USUAL_ALPHA;
use crate::methods::barriers::covariates::NullModel;
use crate::output::report::Section;
use crate::output::report::numbers::{as_given, counted, estimate, p_value, with_commas};

const CAPTION: &str = "What a cell gains with one standard deviation of each term, the others held. Samples differ more \
                       to the right. A filled dot has an adjusted p of 0.05 or less.";
const NOTE: &str = "The estimate is what a cell gains with one unit of the term. p is two-sided, and the adjusted p \
                    allows for the number of terms. A real barrier overlaps any covariate a little by chance, so test \
                    the plausible causes together, and choose them before you see the map.";

fn is_against_distance(run: &Run<Covariates>) -> bool {
    NullModel::parse(&run.options.1.null_model).is_ok_and(|model| model == NullModel::Distance)
}

fn finding(run: &Run<Covariates>) -> String {
    let (_, options) = &run.options;
    let terms = &run.summary.terms;
    let against =
        if is_against_distance(run) { "Beyond isolation by distance" } else { "Against samples placed at random" };
    if 1.0 / (f64::from(options.n_permutations) + 1.0) > USUAL_ALPHA {
        return format!("The test had too few null maps to find anything at the level {USUAL_ALPHA}.");
    }
    let told = |row: &TermRow| {
        let way = if row.estimate > 0.0 { "more" } else { "less" };
        format!("{way} with {} (adjusted p {})", row.term, p_value(row.p_adjusted))
    };
    let significant: Vec<String> = terms.iter().filter(|row| row.p_adjusted <= USUAL_ALPHA).map(told).collect();
    let tested = counted(terms.len(), "term");
    if significant.is_empty() {
        format!("{against}, the test of {tested} finds no effect at the level {USUAL_ALPHA}.")
    } else {
        format!("{against}, the test of {tested} finds that samples differ {}.", significant.join(", and "))
    }
}

pub fn words(run: &Run<Covariates>) -> Words {
    let Run { record, options: (_, options), summary } = run;
    let counts = &summary.counts;
    let mut methods = Vec::from_iter(record.metric_in_words());
    methods.push(format!(
        "We mapped {} of {} by MAPI (Piry et al. 2016) on a grid of {}, with ellipses of eccentricity {} and an \
         error radius of {} for samples without their own, and regressed the map on {}.",
        counted(counts.pairs, "pair"),
        counted(counts.samples, record.unit_of_sampling()),
        counted(counts.cells, "cell"),
        as_given(options.model.ellipses.eccentricity),
        record.length(summary.error_radius),
        terms_in_words(summary.terms.iter().map(|row| row.term.as_str()))
    ));
    methods.extend(options.model.ellipses.in_words(record));
    let null_maps = if is_against_distance(run) {
        let habitat = options.model.habitat_in_words();
        methods.push(format!("The map shows the residuals of a fitted model of isolation by distance{habitat}."));
        let noise_floor = as_given(options.noise_floor.unwrap_or(USUAL_NOISE_FLOOR));
        format!("a wild bootstrap of the residuals with a noise floor of {noise_floor}")
    } else {
        "permuting the samples among their locations".into()
    };
    methods.push(format!(
        "Each coefficient was tested against those of {} null maps, made by {null_maps}, and adjusted by the largest \
         standardised coefficient of each. This test is part of the software, not of the published method.",
        with_commas(options.n_permutations)
    ));

    let result = finding(run);
    let line = |row: &TermRow| {
        format!(
            "  {:24} {:>10}  p {}, adjusted {}",
            row.term,
            estimate(row.estimate),
            p_value(row.p_value),
            p_value(row.p_adjusted)
        )
    };
    let seed = record.seed.map(|seed| format!("Estimates for one unit of each term, seed {seed}:"));
    let brief = [result.clone()].into_iter().chain(seed).chain(summary.terms.iter().map(line)).collect();
    Words { result, brief, methods }
}

pub fn sections(run: &Run<Covariates>, figures: &Figures) -> Vec<Section> {
    let row = |row: &TermRow| {
        vec![
            row.term.clone(),
            estimate(row.estimate),
            estimate(row.term_sd),
            p_value(row.p_value),
            p_value(row.p_adjusted),
        ]
    };
    let section = Section::new("Effects")
        .with_figure(figures.captioned("effects", CAPTION))
        .with_table(["Term", "Estimate", "SD of the term", "p", "Adjusted p"], run.summary.terms.iter().map(row));
    vec![section.with_paragraph(NOTE)]
}
