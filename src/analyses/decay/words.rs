//! Isolation by distance in words.

use super::{Decay, DecayRow, scatter};
use crate::analyses::analysis::Run;
use crate::analyses::record::Words;
use crate::analyses::stored::Figures;
use crate::maths::permutation::USUAL_ALPHA;
use crate::output::report::Section;
use crate::output::report::numbers::{counted, estimate, p_value, with_commas};

const NOTE: &str = "Theory expects a straight line on distance along a river or a coast, and on its logarithm in two \
                    dimensions. Any spatial structure gives a correlation, a barrier too, so the test does not show \
                    that distance is the cause.";

pub fn headline(Run { record, options, summary }: &Run<Decay>) -> String {
    let DecayRow { mantel_r, p_value: p, .. } = summary.decay;
    let samples = if record.pooled.is_some() { "Sites" } else { "Samples" };
    let change = if options.similarity == Some(true) { "are less alike" } else { "differ more" };
    match p {
        _ if mantel_r.is_nan() => "The values of all pairs are the same".into(),
        _ if p.is_nan() => format!("The correlation of the pairs' values with their distance is {mantel_r:.2}"),
        ..=USUAL_ALPHA => {
            format!("{samples} {change} the farther apart they are (Mantel's r = {mantel_r:.2}, p = {})", p_value(p))
        }
        _ => format!("There is no clear isolation by distance (Mantel's r = {mantel_r:.2}, p = {})", p_value(p)),
    }
}

pub fn words(run: &Run<Decay>) -> Words {
    let Run { record, options, summary } = run;
    let decay = &summary.decay;
    let pairs = counted(decay.n_pairs as usize, "pair");
    let tested = |p: f64| if p.is_nan() { String::new() } else { format!(" (p {})", p_value(p)) };
    let result = format!(
        "Over {pairs}, the correlation between {} and geographic distance is {}{}; with ln distance it is {}{}.",
        record.quantity(),
        estimate(decay.mantel_r),
        tested(decay.p_value),
        estimate(decay.log_mantel_r),
        tested(decay.log_p_value)
    );
    let seed = record.seed.map(|seed| format!("; seed {seed}")).unwrap_or_default();
    let per = record.unit.as_deref().unwrap_or("unit");
    let slopes = format!(
        "The slope is {} per {per}, and {} on ln distance{seed}.",
        estimate(decay.slope),
        estimate(decay.log_slope)
    );

    let range = match (options.min_distance > 0.0, options.max_distance.is_finite()) {
        (false, false) => String::new(),
        (true, false) => format!(" at least {} apart", record.length(options.min_distance)),
        (false, true) => format!(" up to {} apart", record.length(options.max_distance)),
        (true, true) => {
            format!(" from {} to {} apart", record.length(options.min_distance), record.length(options.max_distance))
        }
    };
    let mut methods = Vec::from_iter(record.metric_in_words());
    methods.push(format!(
        "We regressed the values of {pairs}{range}, among {}, on their distance and on its natural logarithm.",
        counted(summary.n_samples, record.unit_of_sampling())
    ));
    if record.seed.is_some() {
        let side = if options.similarity == Some(true) { "fall" } else { "rise" };
        methods.push(format!(
            "Each correlation was tested, for a {side} with distance, by {} permutations of the {}s (Mantel 1967).",
            with_commas(options.n_permutations),
            record.unit_of_sampling()
        ));
    }
    Words { brief: vec![result.clone(), slopes], result, methods }
}

pub fn sections(run: &Run<Decay>, figures: &Figures) -> Vec<Section> {
    let decay = &run.summary.decay;
    let row = |name: String, [intercept, slope, r, p]: [f64; 4]| {
        vec![name, estimate(intercept), estimate(slope), estimate(r), p_value(p)]
    };
    let unit = run.record.unit.as_deref().unwrap_or("units");
    let rows = [
        row(format!("Distance ({unit})"), [decay.intercept, decay.slope, decay.mantel_r, decay.p_value]),
        row("ln distance".into(), [decay.log_intercept, decay.log_slope, decay.log_mantel_r, decay.log_p_value]),
    ];
    let slopes = Section::new("Regressions").with_table(["On", "Intercept", "Slope", "Mantel's r", "p"], rows);
    scatter::section(&run.record, figures).into_iter().chain([slopes.with_paragraph(NOTE)]).collect()
}
