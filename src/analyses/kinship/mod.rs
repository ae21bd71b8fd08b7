//! Kinship against distance: Sp, and the correlogram.

pub mod rows;
mod words;

use super::about::{About, Figure, Part, Reads};
use super::analysis::{Analysis, Outcome, Run};
use super::host::Host;
use super::inputs::genotypes::Genotyped;
use super::inputs::{Inputs, Provenance};
use super::options::{Options as _, options};
use super::record::Words;
use super::stored::{Canvas, Figures};
use super::table::Table;
use crate::geometry::coordinates::Crs;
use crate::geometry::ruler::Ruler;
use crate::maths::permutation::{EnvelopeBounds, Sides, USUAL_ALPHA, warn_if_too_few};
use crate::methods::kinship::{self, Correlogram};
use crate::methods::variogram::classes::check_breaks;
use crate::output::figures::kinship::KinshipPlot;
use crate::output::report::Section;
use crate::output::results::ResultKind;
use crate::runtime::error::{Result, at_least};
use rows::{ClassRow, SpRow};
use serde::{Deserialize, Serialize};

const SP: Part = Part::plain("sp", "Sp", ResultKind::Other).with_sheet("sp");
const CLASSES: Part = Part::plain("kinship", "Distance classes", ResultKind::Other).with_sheet("kinship");

options! {
    pub struct Options for "the classes and the test" {
        /// The limits of the distance classes, such as 0, 10, 20 and 40. The slope is over the pairs within them. By
        /// default each class reaches twice as far as the last.
        breaks: Option<Vec<f64>>,
        /// The number of permutations, for the test and the envelope.
        n_permutations: i32 = 1000,
        /// A seed makes the test repeatable.
        seed: Option<i64>,
        /// The two quantiles of the permuted kinships that bound the envelope.
        bounds: Vec<f64> = vec![0.025, 0.975],
    }
}

impl Options {
    /// The share of the permuted values that lie within the envelope.
    pub fn envelope_share(&self) -> f64 {
        self.bounds.last().zip(self.bounds.first()).map_or(f64::NAN, |(upper, lower)| upper - lower)
    }
}

#[derive(Deserialize, Serialize)]
pub struct Summary {
    decay: SpRow,
    classes: Vec<ClassRow>,
}

pub struct Estimated {
    pub correlogram: Correlogram,
    pub crs: Crs,
    provenance: Provenance,
}

/// Settles `seed`. The slope's test has one side and the classes' have two, which takes more permutations.
pub fn estimate(host: &dyn Host, inputs: &Inputs, options: &mut Options, sides: Sides) -> Result<Estimated> {
    let bounds = EnvelopeBounds::new(&options.bounds)?;
    options.breaks.as_deref().map(check_breaks).transpose()?;
    let n_permutations = at_least(0, "n_permutations", options.n_permutations)?;
    let seed = *options.seed.get_or_insert_with(|| host.random_seed());
    warn_if_too_few(host.job(), n_permutations, sides, USUAL_ALPHA);

    let why = "but kinship and its errors are computed from the loci";
    let hint = "Pass the genotypes. For a metric, use mapi_distance_decay or mapi_variogram.";
    let typed = Genotyped::require(host, inputs, inputs.srids()?, why, hint)?;

    let ruler = Ruler::new(typed.crs.space, typed.points());
    let plan = kinship::Options { breaks: options.breaks.clone(), n_permutations, seed, bounds };
    let correlogram = host.compute(|job| kinship::correlogram(job, &ruler, &typed.genotypes, plan))?;
    Ok(Estimated { correlogram, provenance: typed.provenance(), crs: typed.crs })
}

pub struct Kinship;

impl Analysis for Kinship {
    const ABOUT: &'static About = &About {
        name: "kinship",
        generator: "mapi_kinship_decay",
        title: "Kinship and distance",
        purpose: "measure how kinship falls with distance, as Sp",
        help: "Averages Loiselle's kinship in classes of distance, and regresses it on the logarithm of distance. The \
               slope and the first class give Sp (Vekemans and Hardy 2004), which can be compared between studies.",
        reads: Reads::Genotypes,
        tables: &[SP, CLASSES],
        figures: &[Figure::plot("kinship")],
        shown_columns: &[],
        package: None,
    };
    type Options = Options;
    type Summary = Summary;

    fn run(host: &dyn Host, inputs: &Inputs, options: &mut Options) -> Result<Outcome<Summary>> {
        let Estimated { correlogram, crs, provenance } = estimate(host, inputs, options, Sides::Two)?;
        let summary = Summary { decay: SpRow::of(&correlogram), classes: ClassRow::all_of(&correlogram) };
        Ok(Outcome {
            tables: vec![Table::of_rows(&SP, [summary.decay]), Table::of_rows(&CLASSES, summary.classes.clone())],
            summary,
            figures: vec!["kinship"],
            crs,
            seed: options.seed.filter(|_| options.n_permutations > 0),
            provenance,
            colour_scales: Vec::new(),
        })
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

    fn draw(canvas: &Canvas, _figure: &str) -> Result<String> {
        let look = canvas.plot_look()?;
        let page = look.captions.page()?;
        let stored = canvas.stored;
        let plot = KinshipPlot {
            correlogram: &rows::correlogram(&stored.rows(&SP)?, stored.rows(&CLASSES)?)?,
            envelope_share: Options::recall(&stored.record()?.parameters)?.envelope_share(),
            page,
            unit: look.captions.unit,
            value_label: look.value_label,
        };
        canvas.host.compute(|job| plot.to_svg(job))
    }
}
