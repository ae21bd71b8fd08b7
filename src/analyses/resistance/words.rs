//! The effects of the layers in words.

use super::Resistance;
use super::design::Sense;
use super::summary::{FitSummary, ModelRow, Summary, TermRow};
use crate::analyses::analysis::Run;
use crate::analyses::inputs::covariates::in_a_row;
use crate::analyses::record::Words;
use crate::analyses::stored::Figures;
use crate::methods::resistance::conventions::Conventions;
use crate::methods::resistance::inference::LEVEL;
use crate::methods::resistance::likelihood::Model;
use crate::output::report::Section;
use crate::output::report::numbers::{counted, estimate, p_value, to_digits, with_commas};

const EFFECTS: &str = "Each term's effect on log conductance, the others held, with its 95% interval. Genes flow more freely \
                       to the right. A filled dot has an adjusted p of 0.05 or less.";
const ON_TESTS: &str = "p is the share of the layer's shifted copies that fit as well as the layer does where it lies, and the \
                        adjusted p allows for the number of terms. A significant layer may stand for something that lies \
                        in the same places, such as low density or an old contact of lineages. Choose the layers before you \
                        see the maps.";
const ON_MODELS: &str = "The gain is in the log-likelihood of regions that a fit has not seen, over that of distance alone. \
                         Trust it more than the AIC, which takes the loci or the pairs for independent, and so often \
                         prefers a layer that does nothing.";
const CONDUCTANCE: &str = "How freely genes cross each cell: 0 is the map's average, \u{2212}1 a tenth of it, and 1 ten times. \
                           Dots are samples.";
const CURRENT: &str = "The current between all pairs of samples. Dark lines are corridors; it is also high around each sample, \
                       where its currents meet.";

/// The ends of a narrower interval could round to the same two digits.
const NARROW_INTERVAL: f64 = 0.25;

pub fn is_significant(row: &TermRow) -> bool {
    row.p_adjusted.is_some_and(|p| p <= LEVEL)
}

/// Says what the term at this position does, in a clause.
fn effect_in_words(summary: &Summary, at: usize) -> Option<String> {
    let (row, layer) = (&summary.terms[at], &summary.meanings[at].layer);
    let effect = row.estimate?;
    let is_precise = row.estimate_low.zip(row.estimate_high).is_some_and(|(low, high)| high - low < NARROW_INTERVAL);
    let times = |effect: f64| to_digits(effect.exp(), if is_precise { 3 } else { 2 });
    let has_square = summary.meanings.get(at + 1).is_some_and(|next| matches!(next.sense, Sense::Square));
    let (clause, shown): (String, &dyn Fn(f64) -> String) = match &summary.meanings[at].sense {
        Sense::Continuous { origin, step, .. } => {
            let place = match (has_square, *origin == 0.0) {
                (false, _) => "",
                (true, true) => ", at 0,",
                (true, false) => ", at its mean,",
            };
            (format!("{} more of {layer}{place} multiplies gene flow by {}", estimate(*step), times(effect)), &times)
        }
        Sense::Presence => {
            (format!("cells of {layer} carry {} times the gene flow of the others", times(effect)), &times)
        }
        Sense::Class { class, reference } => {
            (format!("in {layer}, {class} carries {} times the gene flow of {reference}", times(effect)), &times)
        }
        Sense::Square => return Some(format!("{}{}", curve_in_words(summary, at)?, in_brackets(None, row))),
        Sense::Environment { step } => (
            format!("a difference of {} in {layer} adds {} to genetic distance", estimate(*step), estimate(effect)),
            &estimate,
        ),
    };
    let interval = match (row.estimate_low.map(shown), row.estimate_high.map(shown)) {
        (Some(low), Some(high)) => Some(format!("{low} to {high}")),
        (Some(low), None) => Some(format!("at least {low}")),
        (None, Some(high)) => Some(format!("at most {high}")),
        (None, None) => row.p_value.map(|_| "no limits".into()),
    };
    Some(format!("{clause}{}", in_brackets(interval, row)))
}

fn in_brackets(interval: Option<String>, row: &TermRow) -> String {
    let parts: Vec<String> =
        interval.into_iter().chain(row.p_adjusted.map(|p| format!("adjusted p {}", p_value(p)))).collect();
    if parts.is_empty() { String::new() } else { format!(" ({})", parts.join("; ")) }
}

fn curve_in_words(summary: &Summary, square: usize) -> Option<String> {
    let Sense::Continuous { origin, step, range: [low, high] } = summary.meanings[square - 1].sense else {
        return None;
    };
    let (slope, bend) = (summary.terms[square - 1].estimate?, summary.terms[square].estimate?);
    let turn = origin - step * slope / (2.0 * bend);
    let layer = &summary.meanings[square].layer;
    Some(if (low..=high).contains(&turn) {
        format!("gene flow is {} where {layer} is {}", if bend < 0.0 { "highest" } else { "lowest" }, estimate(turn))
    } else {
        format!("the effect of {layer} {} as it rises", if turn < low { "grows" } else { "fades" })
    })
}

fn finding(Run { summary, options: (_, (options, _)), .. }: &Run<Resistance>) -> String {
    let clauses = |is_told: fn(&TermRow) -> bool| {
        let told = (0..summary.terms.len()).filter(|&at| is_told(&summary.terms[at]));
        Vec::from_iter(told.filter_map(|at| effect_in_words(summary, at))).join(", and ")
    };
    let Some(fit) = &summary.fit else {
        return format!(
            "Nothing was fitted: these are the resistances and the current between {}.",
            counted(summary.counts.samples, "sample")
        );
    };
    let tested = counted(summary.terms.len(), "term");
    let effects = match clauses(is_significant) {
        _ if fit.slope == 0.0 => {
            return "Genetic distance does not rise with resistance, so no effect can be estimated.".into();
        }
        _ if !options.test => format!("In the fit, which was not tested, {}.", clauses(|_| true)),
        significant if significant.is_empty() => {
            format!("Beyond isolation by distance, the test of {tested} finds no effect at the level {LEVEL}.")
        }
        significant => format!("Beyond isolation by distance, the test of {tested} finds that {significant}."),
    };
    let [plain, whole] = [&summary.models[0], &summary.models[summary.models.len() - 1]];
    let shares = format!(
        "The layers explain {:.0}% of the variance in genetic distance, and distance alone {:.0}%.",
        100.0 * whole.share_explained,
        100.0 * plain.share_explained
    );
    let prediction = whole
        .cv_folds_better
        .map(|better| format!(" They predict {better} of {} regions that were left out better.", fit.folds));
    format!("{effects} {shares}{}", prediction.unwrap_or_default())
}

pub fn headline(Run { summary, .. }: &Run<Resistance>) -> String {
    let significant = (0..summary.terms.len()).filter(|&at| is_significant(&summary.terms[at]));
    let clauses: Vec<String> = significant.filter_map(|at| effect_in_words(summary, at)).collect();
    if clauses.is_empty() {
        let layers = in_a_row(summary.meanings.iter().map(|meaning| meaning.layer.as_str()));
        return format!("The test of the landscape ({layers}) finds no significant effect on gene flow");
    }
    format!("In the landscape, {}", clauses.join(", and "))
}

pub fn words(run: &Run<Resistance>) -> Words {
    let summary = &run.summary;
    let counts = &summary.counts;
    let size = format!(
        "{} in {} of {} of {}.",
        counted(counts.samples, run.record.unit_of_sampling()),
        counts.sampled_cells,
        counted(counts.cells, "cell"),
        cell_in_words(run)
    );
    let result = finding(run);
    let lines =
        (0..summary.terms.len()).filter_map(|at| effect_in_words(summary, at)).map(|clause| format!("  {clause}"));
    Words { brief: [size, result.clone()].into_iter().chain(lines).collect(), result, methods: methods(run) }
}

fn cell_in_words(run: &Run<Resistance>) -> String {
    let [width, height] = run.summary.cell_size.map(|side| run.record.length(side));
    if width == height { width } else { format!("{width} by {height}") }
}

fn methods(run: &Run<Resistance>) -> Vec<String> {
    let Run { record, summary, options: ((_, of_terms), (_, of_cells)) } = run;
    let links = match Conventions::parse(&of_cells.conventions) {
        Ok(Conventions::Radish) => "the sum of the two cells' conductances",
        Ok(Conventions::Circuitscape) => "the mean of the two cells' conductances, and less along a diagonal",
        _ => "the mean of the two cells' resistances, allowing for their sizes on the ground",
    };
    let mut sentences = Vec::from_iter(record.metric_in_words());
    if summary.fit.as_ref().is_some_and(|fit| fit.of_genotypes) {
        let genotypes = record.genotypes_in_words();
        sentences.push(format!("From the genotypes of {genotypes}, we computed each pair's mean squared difference in standardised allele frequency, with missing genotypes replaced by the mean."));
    }
    sentences.push(format!(
        "We computed resistance distances (McRae 2006) on a grid of {} of {}, each linked to {} neighbours by {links}.",
        counted(summary.counts.cells, "cell"),
        cell_in_words(run),
        of_cells.neighbours
    ));
    let layers_of = |is_environment: bool| {
        let own =
            summary.meanings.iter().filter(|each| matches!(each.sense, Sense::Environment { .. }) == is_environment);
        in_a_row(own.map(|each| each.layer.as_str()))
    };
    let [on_conductance, of_environment] = [false, true].map(layers_of);
    if !on_conductance.is_empty() {
        let scaled = if of_terms.standardise { ", with continuous layers standardised" } else { "" };
        let curved = of_terms
            .curved
            .as_ref()
            .map(|names| format!(", and quadratic in {}", in_a_row(names.iter().map(String::as_str))));
        sentences
            .push(format!("Log conductance was linear in {on_conductance}{}{scaled}.", curved.unwrap_or_default()));
    }
    if !of_environment.is_empty() {
        sentences.push(format!(
            "The squared difference in {of_environment} between two samples was a term beside their resistance."
        ));
    }
    match &summary.fit {
        Some(fit) => sentences.extend(methods_of_fit(run, fit)),
        None => sentences.push(format!(
            "The {} were given.",
            if of_terms.effects.is_some() { "effects" } else { "cells' resistances" }
        )),
    }
    sentences
}

fn methods_of_fit(Run { options: (_, (options, _)), .. }: &Run<Resistance>, fit: &FitSummary) -> Vec<String> {
    let model = options.model().unwrap_or(Model::Wishart);
    let likelihood = match model {
        Model::Wishart => {
            format!("a generalised Wishart model (McCullagh 2009) of {} loci", with_commas(format!("{:.0}", fit.loci)))
        }
        Model::Mlpe => "the MLPE model (Clarke et al. 2002)".into(),
        Model::LeastSquares => "least squares".into(),
    };
    let mut sentences =
        vec![format!("The effects were fitted by maximum likelihood (Peterman and Pope 2021), under {likelihood}.")];
    if fit.added_constant > 0.0 && (options.test || model == Model::Wishart) {
        sentences.push(format!(
            "For the Wishart model, a constant of {} made the distances Euclidean.",
            to_digits(fit.added_constant, 2)
        ));
    }
    if options.test {
        sentences.push(
            "Each term was tested by comparing its Wishart score, given the other terms and the habitat's rim, with those of the cyclic \
             shifts of its mirrored map. Intervals invert that test, and p-values were adjusted by Holm's method. This test is part of the \
             software, not of the published method."
                .into(),
        );
    }
    if fit.folds > 0 {
        sentences
            .push(format!("Models were compared by leaving out each of {} regions of samples in turn.", fit.folds));
    }
    sentences
}

fn effects_section(summary: &Summary, figures: &Figures) -> Section {
    let number = |value: Option<f64>| value.map(estimate).unwrap_or_default();
    let row = |row: &TermRow| {
        let end = |value: Option<f64>| value.map_or("no limit".into(), estimate);
        let interval = row.p_value.map(|_| format!("{} to {}", end(row.estimate_low), end(row.estimate_high)));
        let unit = row.reference.as_ref().map_or(number(row.term_step), |reference| format!("against {reference}"));
        let [plain, adjusted] = [row.p_value, row.p_adjusted].map(|p| p.map(p_value).unwrap_or_default());
        vec![row.term.clone(), unit, number(row.estimate), interval.unwrap_or_default(), plain, adjusted]
    };
    let mut section = Section::new("Effects").with_figure(figures.captioned("effects", EFFECTS)).with_table(
        ["Term", "For a step of", "Estimate", "95% interval", "p", "Adjusted p"],
        summary.terms.iter().map(row),
    );
    let clauses: Vec<String> = (0..summary.terms.len()).filter_map(|at| effect_in_words(summary, at)).collect();
    section.paragraphs.extend((!clauses.is_empty()).then(|| format!("In words: {}.", clauses.join(", and "))));
    section.paragraphs.extend(summary.terms.iter().any(|row| row.p_value.is_some()).then(|| ON_TESTS.into()));
    section
}

fn models_section(summary: &Summary, fit: &FitSummary, figures: &Figures) -> Section {
    let row = |row: &ModelRow| {
        vec![
            row.model.clone(),
            row.cv_gain.map(estimate).unwrap_or_default(),
            row.cv_folds_better.map(|better| format!("{better} of {}", fit.folds)).unwrap_or_default(),
            format!("{:.0}%", 100.0 * row.share_explained),
            format!("{:.1}", row.log_likelihood),
            format!("{:.1}", row.aic),
        ]
    };
    let line = format!(
        "Each dot is a pair. The model expects {} plus {} times its resistance.",
        estimate(fit.intercept),
        estimate(fit.slope)
    );
    Section::new("Models")
        .with_figure(figures.captioned("fit", line))
        .with_table(
            ["Model", "Gain", "Regions better", "Explained", "Log-likelihood", "AIC"],
            summary.models.iter().map(row),
        )
        .with_paragraph(ON_MODELS)
}

pub fn sections(run: &Run<Resistance>, figures: &Figures) -> Vec<Section> {
    let summary = &run.summary;
    let shown = match figures.shown_column.as_deref() {
        None | Some("log10_conductance") => CONDUCTANCE.into(),
        Some(other) => format!("The cells' {other}."),
    };
    let mut map = Section::new("Conductance").with_figure(figures.captioned("conductance", shown));
    if summary.fit.is_some() && !summary.terms.iter().any(is_significant) {
        map = map.with_paragraph("No test supports this map: it only shows the layers, weighed by their best effects.");
    }
    let effects = (!summary.terms.is_empty()).then(|| effects_section(summary, figures));
    let current = Section::new("Current").with_figure(figures.captioned("current", CURRENT));
    let models = summary.fit.as_ref().map(|fit| models_section(summary, fit, figures));
    [effects, Some(map), Some(current), models].into_iter().flatten().collect()
}
