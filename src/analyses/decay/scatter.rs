//! The figure of the pairs' values against their distance, as a stored table. Maps and barriers keep it too.

use crate::analyses::about::Part;
use crate::analyses::json::recall;
use crate::analyses::options::options;
use crate::analyses::record::Record;
use crate::analyses::stored::{Canvas, Figures};
use crate::analyses::table::Table;
use crate::data::study::Study;
use crate::geometry::Point;
use crate::methods::decay::scatter::{ClassMean, Extent, Regression, Scatter};
use crate::output::figures::decay::DecayPlot;
use crate::output::report::Section;
use crate::output::results::ResultKind;
use crate::output::rows::row;
use crate::runtime::error::Result;
use crate::runtime::job::Job;
use serde::{Deserialize, Serialize};

pub const DOTS: Part = Part::plain("dots", "The dots of the figure of decay", ResultKind::Dots);
const PAIR: &str = "pair";
const MEAN: &str = "mean";

options! {
    pub struct KeepDecay for "the run" {
        /// Keep the rows of the figure of the values against distance.
        keep_decay: bool = true,
    }
}

impl KeepDecay {
    /// It shows the user's own values, also where the study holds them negated.
    pub fn scatter(&self, job: &Job, study: &Study, is_negated: bool) -> Result<Option<Scatter>> {
        if !self.keep_decay {
            return Ok(None);
        }
        let sign = if is_negated { -1.0 } else { 1.0 };
        let scatter = Scatter::new(job, &study.ruler(), &study.values, &(0.0..=f64::INFINITY), sign)?;
        if scatter.linear.slope.is_nan() {
            job.notice("the pairs do not differ in distance, so there is no figure of the decay with distance");
            return Ok(None);
        }
        Ok(Some(scatter))
    }
}

row! {
    #[derive(Deserialize)]
    struct DotRow {
        kind: String,
        distance: f64,
        value: f64,
        n_pairs: i64,
    }
}

/// What the figure shows beside its rows.
#[derive(Deserialize, Serialize)]
pub struct ScatterSummary {
    n_pairs: u64,
    extent: Extent,
    linear: Regression,
    logarithmic: Regression,
}

impl ScatterSummary {
    pub fn of(scatter: &Scatter) -> Self {
        let Scatter { pairs, extent, linear, logarithmic, .. } = *scatter;
        Self { n_pairs: pairs, extent, linear, logarithmic }
    }
}

pub fn table(scatter: Scatter) -> Table {
    let row = |kind: &str, at: Point, pairs: u64| DotRow {
        kind: kind.into(),
        distance: at.x,
        value: at.y,
        n_pairs: pairs as i64,
    };
    let dots = scatter.dots.into_iter().map(move |dot| row(PAIR, dot, 1));
    Table::of_rows(&DOTS, dots.chain(scatter.means.into_iter().map(move |mean| row(MEAN, mean.at, mean.pairs))))
}

pub fn draw(canvas: &Canvas) -> Result<String> {
    let look = canvas.plot_look()?;
    let page = look.captions.page()?;
    let stored = canvas.stored;
    let ScatterSummary { n_pairs, extent, linear, logarithmic } =
        recall(&stored.summary["scatter"], "the result's summary")?;
    let rows: Vec<DotRow> = stored.rows(&DOTS)?;
    let of_kind = |kind| rows.iter().filter(move |row| row.kind == kind && (row.distance + row.value).is_finite());
    let place = |row: &DotRow| Point::new(row.distance, row.value);
    let dots = of_kind(PAIR).map(place).collect();
    let means = of_kind(MEAN).map(|row| ClassMean { at: place(row), pairs: row.n_pairs as u64 }).collect();
    let plot = DecayPlot {
        scatter: &Scatter { pairs: n_pairs, extent, linear, logarithmic, dots, means },
        unit: look.captions.unit,
        value_label: look.value_label.unwrap_or(stored.record()?.quantity().into()),
        page,
    };
    canvas.host.compute(|job| plot.to_svg(job))
}

pub fn section(record: &Record, figures: &Figures) -> Option<Section> {
    let figure = figures.captioned(
        "decay",
        format!("Each dot is a pair of {}s: {} against distance.", record.unit_of_sampling(), record.quantity()),
    )?;
    Some(Section::new("Decay with distance").with_figure(Some(figure)))
}
