//! Drawing the figures of a stored result, and writing its report.

use super::about::Figure;
use super::analysis::{Analysis, Run};
use super::host::Host;
use super::look::{MapLook, PlotLook};
use super::options::{Given, Options, nearest, options};
use super::record::distinct;
use super::stored::{Canvas, Figures, StoredResult};
use crate::output::report::{Report, Section};
use crate::runtime::error::{Kind, Result, excerpt};

/// A figure is held as SVG, in base64, and in the page with a copy or two of that.
const COPIES_OF_A_FIGURE: f64 = 5.0;

options! {
    /// What a report takes beside the options of its main figure.
    pub struct FurtherMessages for "the report" {
        /// Warnings to list beside those of the import and the run, such as a client's own.
        warnings: Option<Vec<String>>,
        /// Notices to list likewise.
        notices: Option<Vec<String>>,
    }
}

/// The figures that the run left rows for. A summary of release 0.2.0 lists none, and has only its map.
fn figures_of<A: Analysis>(stored: &StoredResult) -> Vec<&'static Figure> {
    match stored.summary["figures"].as_array() {
        Some(listed) => {
            A::ABOUT.figures.iter().filter(|figure| listed.iter().any(|name| name == figure.name)).collect()
        }
        None => vec![&A::ABOUT.figures[0]],
    }
}

/// Without a name, it draws the main figure.
pub fn draw<A: Analysis>(
    host: &dyn Host,
    stored: &StoredResult,
    name: Option<&str>,
    options: &Given,
) -> Result<String> {
    let wanted = name.unwrap_or(A::ABOUT.figures[0].name).trim();
    let available = figures_of::<A>(stored);
    if let Some(figure) = available.iter().find(|figure| figure.name.eq_ignore_ascii_case(wanted)) {
        return A::draw(&Canvas { host, stored, figure: figure.name, options }, figure.name);
    }
    let names: Vec<&str> = available.iter().map(|figure| figure.name).collect();
    let hint = match names[..] {
        [] => "It has none; its warnings say why.".into(),
        _ => format!("It has {}{}.", names.join(", "), nearest(wanted, names.iter().copied())),
    };
    Kind::BadArgument.fail(format!("this result of {} has no figure \"{}\"", A::ABOUT.name, excerpt(wanted)), hint)
}

/// `options` are those of the main figure, and `FurtherMessages`.
pub fn report<A: Analysis>(host: &dyn Host, stored: &StoredResult, options: &Given) -> Result<String> {
    let main = &A::ABOUT.figures[0];
    let (captions, shown_column, further) = if main.is_map {
        let (look, further) = <(MapLook, FurtherMessages)>::parse("the report", options)?;
        (look.captions, look.value_column, further)
    } else {
        let (look, further) = <(PlotLook, FurtherMessages)>::parse("the report", options)?;
        (look.captions, None, further)
    };
    let mut run = Run::<A>::recall(stored)?;
    run.record.unit = stored.unit(host, captions.unit)?;

    let mut figures = Figures { shown_column, ..Figures::default() };
    let for_report: Vec<&str> = FurtherMessages::declared().iter().map(|option| option.name).collect();
    for figure in figures_of::<A>(stored) {
        let takes = |name: &str| {
            if figure.name == main.name { !for_report.contains(&name) } else { figure.takes(name) }
        };
        let options: Given =
            options.iter().filter(|(name, _)| takes(name)).map(|(name, value)| (name.clone(), value.clone())).collect();
        let canvas = Canvas { host, stored, figure: figure.name, options: &options };
        match host.job().with_memory_returned(|| A::draw(&canvas, figure.name)) {
            Ok(svg) => {
                host.job().claim(COPIES_OF_A_FIGURE * svg.len() as f64, "the report's figures")?;
                figures.drawn.push((figure.name, svg));
            }
            // The other figures and the words are still of use, unless the user asked for just this column.
            Err(error) if error.kind == Kind::BadData && figures.shown_column.is_none() => {
                host.job().warn(format!("the figure {} is not drawn: {error}", figure.name), error.hint);
            }
            Err(error) => return Err(error),
        }
    }

    let told = run.record.tell(A::words(&run));
    let mut sections = A::sections(&run, &figures);
    sections.extend(run.record.input_section());
    sections.push(Section { references: told.references, ..Section::new("Methods").with_paragraph(told.methods) });
    let receipt = run.record.receipt().unwrap_or_default();
    let (new_warnings, new_notices) = {
        let messages = host.job().messages();
        (messages.warnings(), messages.notices())
    };
    let report = Report {
        title: captions.title.filter(|title| !title.is_empty()).unwrap_or(A::ABOUT.title.into()),
        finding: told.result,
        warnings: distinct(
            [receipt.warnings, run.record.warnings, further.warnings.unwrap_or_default(), new_warnings].concat(),
        ),
        notices: distinct(
            [receipt.notices, run.record.notices, further.notices.unwrap_or_default(), new_notices].concat(),
        ),
        sections,
    };
    host.compute(|_| Ok(report.to_html()))
}
