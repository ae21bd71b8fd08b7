//! A map of effective migration in words.

use super::Migration;
use super::summary::{CrossValidation, Score, Summary};
use crate::analyses::analysis::Run;
use crate::analyses::record::Words;
use crate::analyses::stored::Figures;
use crate::output::report::Section;
use crate::output::report::numbers::{as_given, counted, to_digits, with_commas};

const CAUTION: &str = "The map is an estimate, and no test: a claim of a barrier needs the test for barriers. Low density looks \
                       like low migration, and a spot at a single sample is more likely a migrant, an inbred or a \
                       poorly typed individual than a place.";
const VALIDATION_NOTE: &str = "A larger lambda gives a smoother map. The error is that of predicting the nodes that a \
                               fit has not seen; most of it is the samples' own noise, so even a strong barrier lowers \
                               it little.";

fn caption(column: &str) -> String {
    match column {
        "log10_migration" => {
            "Effective migration: 0 is the map's average, \u{2212}1 a tenth of it, and 1 ten times.".into()
        }
        "std_error" => {
            "How much the map varies when the loci are resampled. That leaves out the doubt where no sample \
                        is near."
                .into()
        }
        "variance" => "How much a sample varies around its node.".into(),
        other => format!("The cells' {other}."),
    }
}

fn findings(summary: &Summary) -> Vec<String> {
    let [fitted, uniform] = [summary.fit.r_squared, summary.uniform.r_squared].map(|share| 100.0 * share.max(0.0));
    let agreement = format!(
        "The map explains {fitted:.0}% of the variance in genetic distance, and uniform migration {uniform:.0}%."
    );
    let prediction = summary.cross_validation.as_ref().map(|validation| {
        let verdict = if validation.error < validation.uniform_error { "better" } else { "no better" };
        format!("It predicts nodes that were left out {verdict} than uniform migration does.")
    });
    [agreement].into_iter().chain(prediction).collect()
}

pub fn headline(Run { summary, .. }: &Run<Migration>) -> String {
    let [fitted, uniform] = [summary.fit.r_squared, summary.uniform.r_squared].map(|share| 100.0 * share.max(0.0));
    if summary.is_no_better_than_even() {
        return "A map of uneven gene flow predicts the samples no better than even gene flow does".into();
    }
    format!(
        "A map of uneven gene flow explains {fitted:.0}% of the variance in genetic distance, against {uniform:.0}% for \
         even gene flow"
    )
}

pub fn words(run: &Run<Migration>) -> Words {
    let Run { record, summary, .. } = run;
    let counts = &summary.counts;
    let chosen = match (&summary.cross_validation, record.seed) {
        (Some(_), Some(seed)) => format!(", by cross-validation with the seed {seed}"),
        _ => String::new(),
    };
    let lambda = as_given(summary.lambda);
    let size = format!(
        "{} samples at {} of {} nodes; lambda {lambda}{chosen}.",
        counts.samples, counts.sampled_nodes, counts.nodes
    );
    let findings = findings(summary);
    Words { result: findings.join(" "), brief: [vec![size], findings].concat(), methods: methods(run) }
}

fn methods(run: &Run<Migration>) -> Vec<String> {
    let Run { record, options, summary } = run;
    let counts = &summary.counts;
    let mut sentences = Vec::from_iter(record.metric_in_words());
    if let Some((genotypes, invariant)) = record.genotypes.zip(counts.invariant_loci) {
        let loci = counted(genotypes.loci.saturating_sub(invariant), "variable locus");
        sentences.push(format!("We used {loci}, with missing genotypes replaced by the mean."));
    }
    if summary.added_constant > 0.0 {
        sentences.push(format!("A constant of {} made the distances Euclidean.", to_digits(summary.added_constant, 2)));
    }
    // The centres of neighbouring hexagons lie √3 times a side apart.
    let graph = summary.halfwidth.map_or("a graph".into(), |halfwidth| {
        format!("a triangular lattice with a spacing of {}", record.length(3_f64.sqrt() * halfwidth))
    });
    sentences.push(format!(
        "We estimated effective migration by the method of FEEMS (Marcus et al. 2021), on {graph} that has {} nodes, of \
         which {} hold the {} samples.",
        with_commas(counts.nodes),
        with_commas(counts.sampled_nodes),
        with_commas(counts.samples)
    ));
    let chosen =
        summary.cross_validation.as_ref().map(|done| format!(", chosen by {}-fold cross-validation", done.folds));
    sentences.push(format!("The smoothing parameter was {}{}.", as_given(summary.lambda), chosen.unwrap_or_default()));
    if let Some(lambda) = summary.variance_lambda {
        sentences.push(format!("Each node had its own variance, with a smoothing parameter of {}.", as_given(lambda)));
    }
    if options.n_bootstraps > 0 {
        let count = with_commas(options.n_bootstraps);
        sentences.push(format!("Standard errors are from {count} bootstraps over blocks of loci."));
    }
    sentences
}

fn validation_section(validation: &CrossValidation, chosen: f64) -> Section {
    let row = |score: &Score| {
        vec![
            as_given(score.lambda) + if score.lambda == chosen { " (chosen)" } else { "" },
            to_digits(score.error, 5),
            format!("{:+.2}%", 100.0 * (score.error / validation.uniform_error - 1.0)),
        ]
    };
    Section::new("Cross-validation")
        .with_table(["lambda", "Error", "Against uniform"], validation.curve.iter().map(row))
        .with_paragraph(VALIDATION_NOTE)
}

pub fn sections(run: &Run<Migration>, figures: &Figures) -> Vec<Section> {
    let shown = caption(figures.shown_column.as_deref().unwrap_or("log10_migration"));
    let map = Section::new("Map")
        .with_figure(figures.captioned("migration", format!("{shown} Dots are {}s.", run.record.unit_of_sampling())));
    let errors = figures.captioned("std_error", caption("std_error"));
    let errors = errors.map(|figure| Section::new("Standard errors").with_figure(Some(figure)));
    let validation = run.summary.cross_validation.as_ref().map(|done| validation_section(done, run.summary.lambda));
    [Some(map.with_paragraph(CAUTION)), errors, validation].into_iter().flatten().collect()
}
