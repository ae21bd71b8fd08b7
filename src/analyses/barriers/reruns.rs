//! The reruns of the option `robustness`: their table, their columns in the other tables, and their words.

use crate::analyses::about::Part;
use crate::analyses::mapped::{AreaSummary, ROBUSTNESS};
use crate::analyses::record::Record;
use crate::analyses::stored::Figures;
use crate::analyses::table::Table;
use crate::methods::barriers::robustness::{Change, Rerun, Robustness};
use crate::output::report::Section;
use crate::output::report::numbers::{estimate, with_commas};
use crate::output::results::ResultKind;
use crate::output::rows::{integer, row};
use serde::{Deserialize, Serialize};

pub const RERUNS: Part =
    Part::plain("reruns", "Reruns of the test", ResultKind::Other).with_sheet("reruns").yielding_to_users("the reruns");
const LEFT_OUT: &str = "left_out";
const CAPTION: &str =
    "The share of the reruns in which each cell lies in a barrier. Outlines are the areas of the run itself.";
const MEANING: &str = "An area returns if a significant one of its kind overlaps a quarter of the smaller of the two. One that \
                       seldom returns depends on a setting or on a few sites. One that always returns may still be a \
                       look-alike, since all reruns have the same data.";

row! {
    #[derive(Clone, Deserialize, Serialize)]
    struct RerunRow {
        id: i32,
        changed: String,
        value: Option<f64>,
        n_samples: i32,
        n_barriers: Option<i32>,
        areas: Vec<String>,
    }
}

#[derive(Deserialize, Serialize)]
#[serde(transparent)]
pub struct Reruns(Vec<RerunRow>);

impl Reruns {
    pub fn of(robustness: &Robustness) -> Self {
        let row = |(Rerun { change, samples, outcome }, id): (&Rerun, i32)| {
            let (changed, value) = match *change {
                Change::Eccentricity(value) => ("eccentricity", Some(value)),
                Change::ErrorRadius(value) => ("error_radius", Some(value)),
                Change::NoiseFloor(value) => ("noise_floor", Some(value)),
                Change::MaxDistance(value) => ("max_distance", Some(value)),
                Change::WithoutFold(_) => (LEFT_OUT, None),
            };
            RerunRow {
                id,
                changed: changed.into(),
                value,
                n_samples: integer(*samples),
                n_barriers: outcome.as_ref().map(|outcome| integer(outcome.barriers)),
                areas: outcome.iter().flat_map(|outcome| &outcome.returned).map(|at| (at + 1).to_string()).collect(),
            }
        };
        Self(robustness.reruns.iter().zip(1..).map(row).collect())
    }

    fn tested(&self) -> impl Iterator<Item = &RerunRow> {
        self.0.iter().filter(|row| row.n_barriers.is_some())
    }

    /// A rerun that had too few sites for a test does not count.
    pub fn count(&self) -> usize {
        self.tested().count()
    }

    pub fn count_with(&self, area: i32) -> usize {
        self.tested().filter(|row| row.areas.contains(&area.to_string())).count()
    }

    /// Returns words such as "5 of 6", for the reruns with other settings and for those with sites left out.
    fn shares_in_words(&self, area: i32) -> [String; 2] {
        [false, true].map(|leaves_out| {
            let alike = || self.tested().filter(|row| (row.changed == LEFT_OUT) == leaves_out);
            format!("{} of {}", alike().filter(|row| row.areas.contains(&area.to_string())).count(), alike().count())
        })
    }

    /// Adds its columns to the map's tables, and its own table. `cells` has the mapped cells' positions in the grid.
    pub fn add_to(
        &self,
        tables: Vec<Table>,
        robustness: &Robustness,
        cells: &[usize],
        areas: &[AreaSummary],
    ) -> Vec<Table> {
        let share = |count: usize| count as f64 / self.count() as f64;
        let with_column = |table: Table| match table.part.kind {
            ResultKind::Departures => {
                table.with_further_numbers(ROBUSTNESS, cells.iter().map(|&cell| share(robustness.in_barriers[cell])))
            }
            ResultKind::Barriers => {
                table.with_further_numbers(ROBUSTNESS, areas.iter().map(|area| share(self.count_with(area.id))))
            }
            ResultKind::Samples => {
                table.with_further_numbers("rerun", robustness.rerun_of_sample.iter().map(|at| integer(at + 1)))
            }
            _ => table,
        };
        tables.into_iter().map(with_column).chain([Table::of_rows(&RERUNS, self.0.clone())]).collect()
    }

    pub fn brief(&self, areas: &[AreaSummary]) -> Vec<String> {
        let line = |area: &AreaSummary| {
            let [settings, left_out] = self.shares_in_words(area.id);
            format!(
                "Area {} returns with {settings} other settings, and in {left_out} runs that leave sites out.",
                area.id
            )
        };
        if areas.is_empty() { vec![self.with_barriers_in_words()] } else { areas.iter().map(line).collect() }
    }

    fn with_barriers_in_words(&self) -> String {
        let with_barriers = self.tested().filter(|row| row.n_barriers > Some(0)).count();
        format!("Of {} reruns, {with_barriers} found a barrier.", self.count())
    }

    pub fn method(&self, record: &Record) -> String {
        let settings: Vec<String> =
            self.0.iter().filter(|row| row.changed != LEFT_OUT).map(|row| change_in_words(record, row)).collect();
        format!(
            "We reran the test with one setting changed at a time ({}), and {} times with a random share of the sites \
             left out, so that each was left out once.",
            settings.join("; "),
            self.0.len() - settings.len()
        )
    }

    pub fn sections(&self, record: &Record, areas: &[AreaSummary], figures: &Figures) -> [Section; 2] {
        let mut of_areas = Section::new("Robustness").with_figure(figures.captioned(ROBUSTNESS, CAPTION));
        if !areas.is_empty() {
            let row = |area: &AreaSummary| [vec![area.id.to_string()], self.shares_in_words(area.id).to_vec()].concat();
            of_areas = of_areas
                .with_table(["Area", "Returns with other settings", "With sites left out"], areas.iter().map(row));
        }
        let row = |row: &RerunRow| {
            let barriers = row.n_barriers.map_or("not tested".into(), with_commas);
            vec![change_in_words(record, row), with_commas(row.n_samples), barriers, row.areas.join(", ")]
        };
        let headings = ["Change", "Samples", "Barriers", "Areas that return"];
        let of_reruns = Section::new("Reruns").with_table(headings, self.0.iter().map(row));
        [of_areas.with_paragraph(self.with_barriers_in_words()).with_paragraph(MEANING), of_reruns]
    }
}

fn change_in_words(record: &Record, row: &RerunRow) -> String {
    match (row.changed.as_str(), row.value) {
        ("error_radius", Some(radius)) => format!("an error radius of {}", record.length(radius)),
        ("max_distance", Some(distance)) => format!("only pairs up to {}", record.length(distance)),
        ("noise_floor", Some(floor)) => format!("a noise floor of {}", estimate(floor)),
        ("eccentricity", Some(eccentricity)) => format!("an eccentricity of {}", estimate(eccentricity)),
        _ => "sites left out".into(),
    }
}
