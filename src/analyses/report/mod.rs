//! Writing up a stored result, as a report or as a QGIS project.

mod of_groups;
mod project;
mod repeating;

use super::Entry;
use super::analysis::{Analysis, Run};
use super::drawing::{draw_one, figures_of, main_figure};
use super::groups::Grouped;
use super::host::Host;
use super::look::{MapLook, PlotLook};
use super::options::{Given, Options, options};
use super::record::{NEW_PARAGRAPH, Record, Words, distinct};
use super::stored::{Drawn, Figures, StoredResult};
use crate::output::report::{Report, Section};
use crate::runtime::error::{Kind, Result, choose};

/// A figure is held as SVG, in base64, and in the page with a copy or two of that.
const COPIES_OF_A_FIGURE: f64 = 5.0;

options! {
    /// What a report takes beside the options of its main figure.
    pub struct ReportOptions for "the report" {
        /// Warnings to list beside those of the import and the run, such as a client's own.
        warnings: Option<Vec<String>>,
        /// Notices to list likewise.
        notices: Option<Vec<String>>,
        /// The command that repeats the run. By default the report ends with its SQL.
        command: Option<String>,
        /// What to write: html, or qgis for a project that opens the result's GeoPackage. That takes only a title.
        format: String = "html".into(),
    }
}

/// This is all that an analysis says of a stored run.
pub struct Explained {
    pub record: Record,
    pub words: Words,
    pub sections: Vec<Section>,
}

/// `unit` is that of its lengths.
pub fn explain<A: Analysis>(stored: &StoredResult, unit: Option<&str>, figures: &Figures) -> Result<Explained> {
    let mut run = Run::<A>::recall(stored)?;
    run.record.unit = unit.map(String::from);
    Ok(Explained { words: A::words(&run), sections: A::sections(&run, figures), record: run.record })
}

/// `options` are those of the main figure, and `ReportOptions`.
pub fn report(host: &dyn Host, entry: &Entry, stored: &StoredResult, options: &Given) -> Result<String> {
    let own = ReportOptions::recall(options)?;
    if choose("format", &own.format, &[("html", false), ("qgis", true)])? {
        return project::write(host, entry, stored, options);
    }
    let (captions, shown_column) = if entry.about.figures[0].is_map {
        let (look, _) = <(MapLook, ReportOptions)>::parse("the report", options)?;
        (look.captions, look.value_column)
    } else {
        (<(PlotLook, ReportOptions)>::parse("the report", options)?.0.captions, None)
    };
    let unit = stored.unit(host, captions.unit)?;
    let figures = draw_all(host, entry, stored, options, shown_column)?;
    let Explained { record, words, mut sections } = match Grouped::of(&stored.summary)? {
        Some(grouped) => of_groups::explain(entry, stored, &grouped, unit.as_deref(), &figures)?,
        None => (entry.explain)(stored, unit.as_deref(), &figures)?,
    };

    let told = record.tell(words);
    sections.extend(record.input_section());
    let paragraphs = told.methods.split(NEW_PARAGRAPH).map(String::from).collect();
    sections.push(Section { paragraphs, references: told.references, ..Section::new("Methods") });
    let command = own.command.unwrap_or_else(|| repeating::in_sql(entry, &record));
    sections.push(Section { code: Some(command), ..Section::new("To repeat it") });
    let receipt = record.receipt().unwrap_or_default();
    let (new_warnings, new_notices) = {
        let messages = host.job().messages();
        (messages.warnings(), messages.notices())
    };
    let report = Report {
        title: captions.title.filter(|title| !title.is_empty()).unwrap_or(entry.about.title.into()),
        finding: told.result,
        warnings: distinct(
            [receipt.warnings, record.warnings, own.warnings.unwrap_or_default(), new_warnings].concat(),
        ),
        notices: distinct([receipt.notices, record.notices, own.notices.unwrap_or_default(), new_notices].concat()),
        sections,
    };
    host.compute(|_| Ok(report.to_html()))
}

fn draw_all(
    host: &dyn Host,
    entry: &Entry,
    stored: &StoredResult,
    options: &Given,
    shown_column: Option<String>,
) -> Result<Figures> {
    let mut figures = Figures { shown_column, ..Figures::default() };
    let main = main_figure(entry, stored);
    let for_report: Vec<&str> = ReportOptions::declared().iter().map(|option| option.name).collect();
    for figure in figures_of(entry, stored) {
        let is_main = figure.name == main.name && figure.is_map == entry.about.figures[0].is_map;
        let mut options = options.clone();
        options.retain(|name, _| if is_main { !for_report.contains(&name.as_str()) } else { figure.takes(name) });
        match host.job().with_memory_returned(|| draw_one(host, entry, stored, figure, &options)) {
            Ok(svg) => {
                host.job().claim(COPIES_OF_A_FIGURE * svg.len() as f64, "the report's figures")?;
                figures.drawn.push(Drawn { name: figure.name, file: figure.name, svg: svg.into() });
            }
            // The other figures and the words are still of use, unless the user asked for just this column.
            Err(error) if error.kind == Kind::BadData && figures.shown_column.is_none() => {
                host.job().warn(format!("the figure {} is not drawn: {error}", figure.name), error.hint);
            }
            Err(error) => return Err(error),
        }
    }
    Ok(figures)
}
