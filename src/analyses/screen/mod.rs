//! The screening of a study's genotypes, for the samples and loci that would mislead a map.

mod summary;
mod tables;
mod words;

use super::about::{About, Figure, Package, Reads};
use super::analysis::{Analysis, Outcome, Run};
use super::colour_scale::ColourScale;
use super::host::Host;
use super::inputs::Inputs;
use super::inputs::genotypes::{Genotyped, stored_locus_names};
use super::options::options;
use super::record::Words;
use super::stored::{Canvas, Figures};
use crate::geometry::Point;
use crate::geometry::ruler::Ruler;
use crate::methods::screen::{self, components, populations};
use crate::output::figures::components::{ComponentsPlot, Dot};
use crate::output::report::Section;
use crate::runtime::error::{Kind, Result, at_least};
use serde::Deserialize;
use summary::Summary;
use tables::{FST, INDIVIDUALS, LOCI, POPULATIONS, RELATIVES, SHOWN_COLUMNS, Screened};

options! {
    pub struct Options for "the populations" {
        /// Allelic richness is rarefied to this number of individuals. A smaller population has none.
        min_samples: i32 = 5,
    }
}

pub struct Screen;

impl Analysis for Screen {
    const ABOUT: &'static About = &About {
        name: "screen",
        generator: "mapi_screen",
        title: "Screening of the genotypes",
        purpose: "find duplicates, relatives and stray samples, before any map",
        help: "Looks for what would mislead a map: duplicates, close relatives, samples that are misplaced, unlike all \
               others or poorly typed, and blocks of loci that vary together. It also gives the principal components, \
               and each population's diversity and Fst. It leaves nothing out; the options leave_out and thin_blocks \
               of the other analyses do.",
        reads: Reads::Genotypes,
        tables: &[INDIVIDUALS, RELATIVES, POPULATIONS, FST, LOCI],
        figures: &[Figure::map("map"), Figure::plot("components")],
        shown_columns: SHOWN_COLUMNS,
        package: Some(Package::new("screen", None)),
    };
    type Options = Options;
    type Summary = Summary;

    fn run(host: &dyn Host, inputs: &Inputs, options: &mut Options) -> Result<Outcome<Summary>> {
        let min_samples = at_least(2, "min_samples", options.min_samples)?;
        let why = "but the screening looks at the loci";
        let typed = Genotyped::require(host, inputs, inputs.srids()?, why, "Pass the genotypes.")?;
        if typed.samples.len() < 2 {
            return Kind::BadData.fail("only one sample has a place and a genotype", "It takes two to compare.");
        }
        let locus_names = stored_locus_names(inputs.data())?;
        let (provenance, ruler) = (typed.provenance(), Ruler::new(typed.crs.space, typed.points()));
        let Genotyped { crs, samples, genotypes } = typed;

        let screened = host.compute(|job| {
            let screen = screen::screen(job, &genotypes, &ruler)?;
            let components = job.with_memory_returned(|| components::find(job, &genotypes, &screen.squares))?;
            let populations = populations::describe(job, &genotypes, &screen.profiles, min_samples)?;
            let population_of = genotypes.individuals.iter().map(|individual| individual.population.clone()).collect();
            let differentiation = populations::differentiate(job, genotypes, &screen, &populations)?;
            Ok(Screened { samples, population_of, locus_names, screen, components, populations, differentiation })
        })?;

        let individuals = screened.individuals(crs.srid);
        let colour_scales = ColourScale::of_columns(host.job(), INDIVIDUALS.kind, &individuals, &tables::SHOWN)?;
        let figures = ["map", "components"].into_iter().take(screened.components.shares.len()).collect();
        let summary = Summary::of(&screened);
        let tables = screened.into_tables(individuals, crs.srid);
        Ok(Outcome { summary, tables, figures, crs, seed: None, provenance, colour_scales })
    }

    fn words(run: &Run<Self>) -> Words {
        words::words(run)
    }

    fn headline(run: &Run<Self>) -> String {
        words::headline(run)
    }

    fn sections(run: &Run<Self>, figures: &Figures) -> Vec<Section> {
        words::sections(run, figures)
    }

    fn draw(canvas: &Canvas, figure: &str) -> Result<String> {
        match figure {
            "components" => draw_components(canvas),
            _ => canvas.map(&INDIVIDUALS, None, canvas.map_look()?),
        }
    }
}

fn draw_components(canvas: &Canvas) -> Result<String> {
    #[derive(Deserialize)]
    struct Row {
        population: Option<String>,
        pc1: f64,
        pc2: f64,
    }

    let look = canvas.plot_look()?;
    let page = look.captions.page()?;
    let summary = Run::<Screen>::recall(canvas.stored)?.summary;
    let are_marked = !summary.has_only_lone_individuals();
    let [first, second] = [0, 1].map(|at| words::component(at, &summary.variance_shares));
    let rows: Vec<Row> = canvas.stored.rows(&INDIVIDUALS)?;
    if rows.is_empty() {
        return Kind::BadData.fail("the result has no individuals to draw", "Run the analysis again.");
    }
    let plot = ComponentsPlot {
        dots: rows
            .into_iter()
            .map(|row| Dot { scores: Point::new(row.pc1, row.pc2), population: row.population.filter(|_| are_marked) })
            .collect(),
        labels: [first, look.value_label.unwrap_or(second)],
        page,
    };
    canvas.host.compute(|job| plot.to_svg(job))
}
