//! Barriers in words.

use super::Barriers;
use super::cautions::{Explanation, areas_named, explain};
use super::summary::{DirectionSummary, LineSummary, Mantel, SearchSummary};
use crate::analyses::analysis::Run;
use crate::analyses::mapped::AreaSummary;
use crate::analyses::mapped::words::{self as shared, AREA_HEADINGS, NOT_TESTED};
use crate::analyses::record::{Record, Words};
use crate::analyses::stored::Figures;
use crate::methods::barriers::Look;
use crate::methods::barriers::cautions::Caution;
use crate::output::report::Section;
use crate::output::report::numbers::{as_given, counted, length_to_digits, p_value, to_digits, with_commas};

const COLUMNS: &str = "p is the chance of an area this large and this strong, anywhere on the map, if there were no \
                       barrier; it needs no further correction. The next two columns say how much more the pairs that \
                       cross the area differ than others at the same distance, and what distance adds as much. An \
                       outline shows about where a barrier lies, and is much wider than it.";
const LATER_LOOKS: &str = "The colours are those of all pairs, so an area that a later look found need not stand out.";
const LIMITS: &str = "Lower gene flow makes a barrier, and so can uneven density or a gap in the habitat. With a few \
                      microsatellites only a nearly closed barrier is found, so the lack of one says little.";
const COMPASS: [&str; 4] = ["north to south", "north-east to south-west", "east to west", "north-west to south-east"];

pub fn headline(run: &Run<Barriers>) -> String {
    let Run { record, options, summary } = run;
    if record.seed.is_none() || 1.0 / (f64::from(options.n_permutations) + 1.0) > options.alpha {
        return "The test for barriers had too few null maps to find any".into();
    }
    let counts = &summary.map.counts;
    let corridors = (counts.lower_tails > 0).then(|| format!(" and {}", counted(counts.lower_tails, "corridor")));
    let barriers = if counts.upper_tails == 0 { "no barrier".into() } else { counted(counts.upper_tails, "barrier") };
    let mut headline =
        format!("Beyond what distance explains, the test finds {barriers}{}", corridors.unwrap_or_default());
    if let Some(first) = summary.map.areas.first().filter(|_| counts.upper_tails > 0) {
        let sides =
            if counts.upper_tails + counts.lower_tails > 1 { "the two sides of area 1" } else { "its two sides" };
        let worth = first.extra_distance.filter(|&distance| distance > 0.0 && distance.is_finite());
        let p = p_value(first.p_value.unwrap_or(f64::NAN));
        headline += &match worth.map(|distance| length_to_digits(distance, record.unit.as_deref(), 2)) {
            Some(worth) => {
                format!("; samples on {sides} differ as if they were roughly {worth} farther apart (p = {p})")
            }
            None => format!(" (p = {p})"),
        };
        if let Some(reruns) = &summary.robustness {
            headline += &format!(", and it returns in {} of {} reruns", reruns.count_with(first.id), reruns.count());
        }
    }
    let doubted = ids_where(run, |cautions| !cautions.is_empty());
    if !doubted.is_empty() {
        headline += &format!(", but the checks say that {} may be something else", areas_named(&doubted));
    }
    headline
}

pub fn words(run: &Run<Barriers>) -> Words {
    let Run { record, summary, .. } = run;
    let meaning = "beyond isolation by distance; upper: a barrier, lower: a corridor";
    let mut brief = shared::brief(record, &summary.map, meaning);
    if let Some(search) = &summary.search {
        let of_line = |line: &LineSummary| {
            let strength = strength_in_words(record, line)?;
            Some(format!("The line of area {} holds genes back as much as this much habitat: {strength}.", line.id))
        };
        brief.extend(search.lines.iter().filter_map(of_line));
        brief.extend(least_p_in_words(run).into_iter().chain(search.direction.map(direction_in_words)));
    }
    brief.extend(summary.robustness.iter().flat_map(|reruns| reruns.brief(&summary.map.areas)));
    Words { result: result(run), brief, methods: methods(run) }
}

fn result(run: &Run<Barriers>) -> String {
    let Run { record, options, summary } = run;
    let level = as_given(options.alpha);
    if record.seed.is_none() {
        return NOT_TESTED.into();
    }
    if 1.0 / (f64::from(options.n_permutations) + 1.0) > options.alpha {
        return format!("The test had too few null maps to find anything at the level {level}.");
    }
    let counts = &summary.map.counts;
    let found = format!(
        "Beyond isolation by distance, the test finds {} and {} at the level {level}.",
        counted(counts.upper_tails, "barrier"),
        counted(counts.lower_tails, "corridor")
    );
    let doubted = ids_where(run, |cautions| !cautions.is_empty());
    let doubt =
        (!doubted.is_empty()).then(|| format!("The checks say that {} may be something else.", areas_named(&doubted)));
    let direction = summary.search.as_ref().and_then(|search| search.direction).map(direction_in_words);
    Vec::from_iter([Some(found), least_p_in_words(run), doubt, direction].into_iter().flatten()).join(" ")
}

fn ids_where(run: &Run<Barriers>, holds: impl Fn(&[String]) -> bool) -> Vec<i32> {
    let areas = run.summary.map.areas.iter();
    areas.filter(|area| area.cautions.as_deref().is_some_and(&holds)).map(|area| area.id).collect()
}

fn least_p_in_words(run: &Run<Barriers>) -> Option<String> {
    let least_p = run.summary.search.as_ref()?.least_p.filter(|_| run.summary.map.counts.upper_tails == 0)?;
    Some(format!("The least p of any barrier is {}.", p_value(least_p)))
}

fn direction_in_words(DirectionSummary { ratio, bearing }: DirectionSummary) -> String {
    format!(
        "Genes move {ratio:.1} times as far from {} (bearing {bearing:.0} degrees) as across that, and the test \
         allows for it.",
        COMPASS[(bearing / 45.0).round() as usize % COMPASS.len()]
    )
}

fn strength_in_words(record: &Record, line: &LineSummary) -> Option<String> {
    let length = |length: f64| length_to_digits(length, record.unit.as_deref(), 2);
    let low = length(line.strength_low?);
    Some(match (line.strength, line.strength_high) {
        (Some(strength), Some(high)) => format!("{} ({low} to {})", length(strength), length(high)),
        _ => format!("{low} or more"),
    })
}

fn methods(run: &Run<Barriers>) -> Vec<String> {
    let Run { record, options, summary } = run;
    let error_radius = summary.map.error_radius.unwrap_or(f64::NAN);
    let mut methods = shared::methods(record, &summary.map, &options.model.ellipses, error_radius);
    let habitat = options.model.habitat_in_words();
    methods.push(format!("The map shows the residuals of a fitted model of isolation by distance{habitat}."));
    if record.seed.is_none() {
        return methods;
    }
    methods.push(format!(
        "Each connected area of cells with |z| above 2 was tested by its mass against the most massive areas of {} \
         null maps, made by a wild bootstrap of the residuals with a noise floor of {}, at the level {}.",
        with_commas(options.n_permutations),
        as_given(options.noise_floor),
        as_given(options.alpha)
    ));
    methods.extend(summary.search.iter().flat_map(|search| methods_of_search(record, search)));
    methods.extend(summary.robustness.iter().map(|reruns| reruns.method(record)));
    methods.push("This test is part of the software, not of the published method.".into());
    if summary.mantel.as_ref().is_some_and(|mantel| mantel.p_value.is_some()) {
        methods.push("Isolation by distance was tested by as many permutations of the samples (Mantel 1967).".into());
    }
    methods
}

fn methods_of_search(record: &Record, search: &SearchSummary) -> Vec<String> {
    let later_looks = search.short_distance.map(|longest| {
        format!(
            "The test for barriers was repeated on the pairs up to {} long, and again whenever a barrier had been \
             added to the model; the p-values of these further tests were multiplied by 4.",
            length_to_digits(longest, record.unit.as_deref(), 3)
        )
    });
    let direction = search.direction.map(|DirectionSummary { ratio, bearing }| {
        format!(
            "Distances were stretched by a ratio of {ratio:.2} across the bearing of {bearing:.0} degrees, which \
             fitted plainly better."
        )
    });
    let lines = (!search.lines.is_empty()).then(|| {
        "Each barrier was traced as the line across which the samples differ most, and its strength was fitted as the \
         width of uniform habitat that has the same resistance."
            .into()
    });
    [later_looks, direction, lines].into_iter().flatten().collect()
}

pub fn sections(run: &Run<Barriers>, figures: &Figures) -> Vec<Section> {
    let Run { record, summary, .. } = run;
    let means = format!(
        "How much more the samples differ than their distance explains ({}), smoothed over pairs.",
        record.quantity()
    );
    let lines =
        summary.search.as_ref().filter(|search| !search.lines.is_empty()).map(|search| lines_section(record, search));
    let reruns = summary.robustness.iter().flat_map(|reruns| reruns.sections(record, &summary.map.areas, figures));
    let of_test =
        [Some(areas_section(run)), lines, cautions_section(run)].into_iter().flatten().chain(reruns).collect();
    shared::sections(
        record,
        figures,
        means,
        of_test,
        summary.mantel.as_ref().map(|mantel| mantel_in_words(record, mantel)),
    )
}

fn areas_section(run: &Run<Barriers>) -> Section {
    let Run { record, summary, .. } = run;
    let section = Section::new("Significant areas");
    let areas = &summary.map.areas;
    if areas.is_empty() {
        let least_p = least_p_in_words(run).map(|sentence| format!(" {sentence}")).unwrap_or_default();
        return section.with_paragraph(format!("There are none.{least_p}")).with_paragraph(LIMITS);
    }
    let row = |area: &AreaSummary| {
        let [p, extra, worth] = [area.p_value, area.extra_value, area.extra_distance].map(|n| n.unwrap_or(f64::NAN));
        let tested = [p_value(p), to_digits(extra, 2), length_to_digits(worth, record.unit.as_deref(), 2)];
        let cautions =
            area.cautions.as_ref().map(|names| if names.is_empty() { "none".into() } else { names.join(", ") });
        let searched = area.found_by.clone().into_iter().chain(cautions).collect();
        [shared::area_cells(record, area, ["barrier", "corridor"]), tested.to_vec(), searched].concat()
    };
    let extra = format!("Extra {}", record.quantity());
    let of_search = summary.search.iter().flat_map(|_| ["Found by", "Cautions"]);
    let headings = AREA_HEADINGS.into_iter().chain(["p", &extra, "Worth in distance"]).chain(of_search);
    let first_look = Look::AllPairs.name();
    let has_later = areas.iter().any(|area| area.found_by.as_deref().is_some_and(|look| look != first_look));
    let columns = if has_later { format!("{COLUMNS} {LATER_LOOKS}") } else { COLUMNS.into() };
    section.with_table(headings, areas.iter().map(row)).with_paragraph(columns).with_paragraph(LIMITS)
}

fn lines_section(record: &Record, search: &SearchSummary) -> Section {
    let row = |line: &LineSummary| {
        let shares =
            [line.share_crossing, line.share_low, line.share_high].map(|share| Some(to_digits(100.0 * share?, 2)));
        let share = match shares {
            [Some(share), Some(low), Some(high)] => format!("{share}% ({low} to {high})"),
            _ => "unknown".into(),
        };
        vec![line.id.to_string(), strength_in_words(record, line).unwrap_or("unknown".into()), share]
    };
    let meaning = format!(
        "A yellow line on the map is where the samples on two sides differ most, and is no surer than the gaps between them. \
         Its strength is the width of open habitat that holds genes back as much. The share is the gene flow between \
         two places {} apart with the line between them, against that without it. Both assume a thin barrier at \
         equilibrium, and have 95% intervals. The stretches of one line share its strength.",
        length_to_digits(search.spacing, record.unit.as_deref(), 2)
    );
    Section::new("Lines")
        .with_table(["Area", "Strength", "Share that crosses"], search.lines.iter().map(row))
        .with_paragraph(meaning)
}

fn cautions_section(run: &Run<Barriers>) -> Option<Section> {
    let paragraph = |caution: Caution| {
        let ids = ids_where(run, |names| names.iter().any(|name| name == caution.name()));
        let Explanation { sign, may_be, next } = explain(caution);
        (!ids.is_empty()).then(|| format!("For {} ({}): {sign}. {may_be} {next}", areas_named(&ids), caution.name()))
    };
    let paragraphs: Vec<String> = Caution::ALL.into_iter().filter_map(paragraph).collect();
    let section = Section::new("What else the areas may be");
    (!paragraphs.is_empty()).then(|| paragraphs.into_iter().fold(section, Section::with_paragraph))
}

fn mantel_in_words(record: &Record, mantel: &Mantel) -> String {
    let Some(r) = mantel.r else { return "The values are all the same.".into() };
    let test = mantel.p_value.map(|p| format!(" (p = {})", p_value(p))).unwrap_or_default();
    let (unit, per) = match record.unit.as_deref() {
        Some("m") => ("km", 1000.0),
        other => (other.unwrap_or("unit of distance"), 1.0),
    };
    format!("Mantel's r is {r:.2}{test}, and the slope is {} per {unit}.", to_digits(mantel.slope * per, 2))
}
