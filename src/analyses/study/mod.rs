//! A whole study: the screening and all maps of one data set, with what they find together.

mod comparing;
mod figures;
mod parts;
mod plan;
mod summary;
mod surface;
mod words;

use super::Entry;
use super::about::{About, Package, Reads};
use super::analysis::{Analysis, Outcome, Run, Screening};
use super::held::Held;
use super::host::Host;
use super::inputs::layers::LayerOptions;
use super::inputs::metric::Distance;
use super::inputs::{Inputs, Provenance};
use super::narrowing::read_samples;
use super::options::options;
use super::options::values::{Area, SurfaceName};
use super::pooling::WhenPooled;
use super::record::{PoolCounts, Words};
use super::stored::{Canvas, Figures};
use crate::output::report::Section;
use crate::runtime::error::{Error, Kind, Result};
use comparing::Results;
use parts::{FIGURES, MEMBERS, OVERVIEW, SCREEN, TABLES};
use plan::Plan;
use summary::{Member, Status, Summary};

const MOST_SAMPLES: usize = 1000;

options! {
    pub struct Options for "the study" {
        /// The polygons where the organism lives, if a bay, a lake or a desert lies between the samples.
        habitat: Option<Area>,
        /// High values mean that samples are alike, as for relatedness or a flow. Loiselle's kinship implies it.
        similarity: Option<bool>,
        /// The number of permutations or null maps of each test.
        n_permutations: i32 = 1000,
        /// A seed makes the study repeatable.
        seed: Option<i64>,
        /// Rerun the test for barriers 16 times, with other settings and with sites left out, and map how often each
        /// barrier returns.
        robustness: bool,
        /// The analyses to leave out, of screen, decay, kinship, barriers, migration, diversity and resistance.
        skip: Option<Vec<String>>,
        /// Give each node of the map of migration its own variance, which takes up spots at single samples.
        node_variances: bool,
        /// Layers whose difference between two sites is a term beside resistance, for isolation by environment.
        environment: Option<Vec<SurfaceName>>,
        /// The side of a cell of the landscape, in metres for longitude and latitude.
        cell_size: Option<f64>,
        /// Move a sample that lies where a layer has no data to the nearest cell with data, if that is within this distance.
        snap: f64 = 0.0,
    }
    with { layers: LayerOptions, distance: Distance, }
}

pub struct Study;

impl Analysis for Study {
    const ABOUT: &'static About = &About {
        name: "study",
        generator: "mapi_study",
        title: "A study of gene flow",
        purpose: "screen the data, make all the maps, and write one report",
        help: "Screens the genotypes, and then measures isolation by distance and kinship, looks for barriers, and maps \
               migration and diversity. With layers, it also measures their resistance. It pools more than 1,000 \
               samples, skips what the data cannot support, and says where the methods agree. On its maps, brown means \
               less gene flow. Each analysis has more options when it is run alone.",
        reads: Reads::Everything,
        tables: &TABLES,
        figures: &FIGURES,
        shown_columns: &[],
        package: Some(Package { has_project: true, ..Package::new("study", None) }),
    };
    const SCREENING: Screening = Screening::Always;
    const POOLS: WhenPooled = WhenPooled::Above(MOST_SAMPLES);
    type Options = Options;
    type Summary = Summary;

    fn run(host: &dyn Host, inputs: &Inputs, options: &mut Options) -> Result<Outcome<Summary>> {
        let samples = read_samples(inputs)?;
        let plan = Plan::new(host, inputs, &samples, options)?;
        let (mut analyses, runs) = run_all(host, &plan)?;

        let crs = host.crs(runs[0].record.srid)?;
        let results = Results { runs: &runs, space: crs.space };
        for member in analyses.iter_mut().filter(|member| member.status == Status::Done) {
            member.finding.extend(results.whereabouts(&member.analysis));
            if member.analysis == SCREEN.name && inputs.were_screened {
                member.finding = format!("After what was left out, {}", words::as_clause(&member.finding));
            }
        }
        let comparisons = host.compute(|job| results.compare(job))?;

        let records = || runs.iter().map(|held| &held.record);
        let provenance = Provenance {
            method: records().find_map(|record| record.method()),
            genotypes: records().find_map(|record| record.genotypes),
        };
        let summary = Summary { analyses, comparisons, pooled: records().find_map(|record| record.pooled) };
        let mut figures = Vec::new();
        for record in records() {
            let drawn =
                parts::figures_of(&record.analysis).filter(|(_, own)| record.figures.iter().any(|has| has == own));
            figures.extend(drawn.map(|(figure, _)| figure.name));
        }
        if figures::panels_of(&figures).len() > 1 {
            figures.insert(0, OVERVIEW);
        }
        let mut tables = vec![summary.findings_table()];
        for Held { record, tables: own, .. } in runs {
            let kept =
                own.into_iter().filter_map(|table| Some((parts::holding(&record.analysis, table.part.name)?, table)));
            tables.extend(kept.map(|(part, table)| table.into_table(part)));
        }
        Ok(Outcome { summary, tables, figures, crs, seed: options.seed, provenance, colour_scales: Vec::new() })
    }

    fn words(run: &Run<Self>) -> Words {
        words::words(run)
    }

    fn pooled(summary: &Summary) -> Option<PoolCounts> {
        summary.pooled
    }

    fn sections(run: &Run<Self>, figures: &Figures) -> Vec<Section> {
        words::sections(run, figures)
    }

    fn draw(canvas: &Canvas, figure: &str) -> Result<String> {
        figures::draw(canvas, figure)
    }
}

/// Returns what became of each analysis, and the runs that have a result. It fails only if none has.
fn run_all(host: &dyn Host, plan: &Plan) -> Result<(Vec<Member>, Vec<Held>)> {
    let job = host.job();
    let (mut members, mut runs, mut errors) = (Vec::new(), Vec::new(), Vec::new());
    for about in MEMBERS {
        let without_result = |status, finding| Member {
            analysis: about.name.into(),
            status,
            finding,
            methods: Vec::new(),
            summary: None,
        };
        if let Some((status, reason)) = plan.obstacle(about) {
            members.push(without_result(status, reason));
            continue;
        }
        let entry = Entry::named(about.name)?;
        let (inputs, given) = plan.for_member(entry);
        match Held::run(host, None, &|| (entry.finish)(host, inputs, &given)) {
            Ok(held) => {
                let (methods, summary) = (held.words.methods.clone(), Some(held.summary()));
                members.push(Member { methods, summary, ..without_result(Status::Done, held.headline.clone()) });
                runs.push(held);
            }
            Err(error) => {
                let status = if error.kind == Kind::BadData { Status::Skipped } else { Status::Failed };
                let Error { message, hint, .. } = job.reworded(error.clone());
                members.push(without_result(
                    status,
                    format!("It stopped, since {message}. {}", hint.trim_end_matches('.')),
                ));
                errors.push((about.name, error));
            }
        }
    }
    if runs.is_empty() {
        let nothing =
            || Kind::BadData.error("these data support none of the analyses that are left", "Skip fewer of them.");
        return Err(errors.into_iter().next().map_or_else(nothing, |(_, error)| error));
    }
    for (name, Error { message, hint, .. }) in errors {
        job.warn(format!("the study has no result of {name}: {message}"), hint);
    }
    Ok((members, runs))
}
