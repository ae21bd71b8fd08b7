//! A result as the database holds it, and the drawing of its figures.

use super::about::Part;
use super::host::{Group, Host, Input, MapLayers};
use super::json::recall;
use super::look::{MapLook, PlotLook, SampleLook, unit_of};
use super::options::values::{OptionValue, TableName};
use super::options::{Given, Options};
use super::record::Record;
use crate::output::figures::map::view::View;
use crate::output::report::CaptionedFigure;
use crate::runtime::error::{Kind, Result, excerpt};
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::rc::Rc;

#[derive(Default)]
pub struct StoredResult<'a> {
    /// This is the result's name as the user wrote it.
    pub name: String,
    pub summary: Value,
    /// The tables that are still there, by their parts' names.
    pub tables: Vec<(&'static str, Rc<dyn Input + 'a>)>,
    /// It is there if this is one group of a result, whose tables then show only its rows.
    pub group: Option<Group>,
}

impl StoredResult<'_> {
    /// Returns a result that has only its summary, which is enough for its words.
    pub fn of_summary(summary: &Value) -> Self {
        Self { summary: summary.clone(), ..Self::default() }
    }

    /// `summary` is the group's own.
    pub fn of_group(&self, group: Group, summary: &Value) -> Result<StoredResult<'_>> {
        let mut tables = Vec::new();
        for (part, table) in &self.tables {
            tables.push((*part, Rc::from(table.filtered(&[group.filter()])?)));
        }
        Ok(StoredResult { name: self.name.clone(), summary: summary.clone(), tables, group: Some(group) })
    }

    pub fn record(&self) -> Result<Record> {
        recall(&self.summary, "the result's summary")
    }

    pub fn find(&self, part: &Part) -> Option<&dyn Input> {
        self.tables.iter().find(|(name, _)| *name == part.name).map(|(_, table)| &**table as &dyn Input)
    }

    pub fn table(&self, part: &Part) -> Result<&dyn Input> {
        self.find(part).ok_or_else(|| {
            Kind::BadData.error(
                format!("the result \"{}\" lacks its table of {}", excerpt(&self.name), part.name),
                "It was dropped, renamed or replaced. Run the analysis again.",
            )
        })
    }

    pub fn rows<R: DeserializeOwned>(&self, part: &Part) -> Result<Vec<R>> {
        let table = self.table(part)?;
        recall(&table.rows()?, &table.label())
    }

    /// The unit that was given now, or else that of the run. A reference system has its own.
    pub fn unit(&self, host: &dyn Host, given: Option<String>) -> Result<Option<String>> {
        let record = self.record()?;
        unit_of(&host.crs(record.srid)?, given.or(record.unit))
    }
}

/// What an analysis draws one figure with.
pub struct Canvas<'a> {
    pub host: &'a dyn Host,
    pub stored: &'a StoredResult<'a>,
    pub figure: &'static str,
    pub options: &'a Given,
    /// It is there if the figure is one of several maps that share it.
    pub frame: Option<View>,
}

impl Canvas<'_> {
    fn look<L: Options>(&self) -> Result<L> {
        L::parse(&format!("the figure {}", self.figure), self.options)
    }

    pub fn map_look(&self) -> Result<MapLook> {
        let mut look: MapLook = self.look()?;
        let SampleLook { colour_by, label_by, sample_table } = &mut look.samples;
        if sample_table.is_none() && (colour_by.is_some() || label_by.is_some()) {
            *sample_table = TableName::from_json(&self.stored.summary["parameters"]["samples"]);
        }
        look.captions.unit = self.stored.unit(self.host, look.captions.unit)?;
        Ok(look)
    }

    pub fn plot_look(&self) -> Result<PlotLook> {
        let mut look: PlotLook = self.look()?;
        look.captions.unit = self.stored.unit(self.host, look.captions.unit)?;
        Ok(look)
    }

    /// The samples are drawn if the result has them.
    pub fn map(&self, cells: &Part, samples: Option<&Part>, look: MapLook) -> Result<String> {
        let samples = samples.and_then(|part| self.stored.find(part));
        let (result, group) = (self.stored.table(cells)?, self.stored.group.as_ref());
        self.host.draw_map(MapLayers { result, tails: None, lines: None, samples, group, frame: self.frame }, look)
    }
}

/// The figures of a report.
#[derive(Default)]
pub struct Figures {
    pub drawn: Vec<Drawn>,
    /// The column that the main map shows, if the user chose one.
    pub shown_column: Option<String>,
}

pub struct Drawn {
    /// The analysis knows it by this name.
    pub name: &'static str,
    /// A client saves it under this name, which in a study may be another.
    pub file: &'static str,
    pub svg: Rc<str>,
}

impl Figures {
    /// `None` if the run has no such figure.
    pub fn captioned(&self, name: &str, caption: impl Into<String>) -> Option<CaptionedFigure> {
        let Drawn { file, svg, .. } = self.drawn.iter().find(|drawn| drawn.name == name)?;
        Some(CaptionedFigure::new(file, svg, caption))
    }
}
