//! A report as one HTML page that needs no other file.

pub mod numbers;
pub mod references;

use base64::prelude::{BASE64_STANDARD, Engine};
use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{Environment, UndefinedBehavior, context};
use serde::Serialize;

#[derive(Serialize)]
pub struct Report {
    pub title: String,
    /// The result, in a sentence or two.
    pub finding: String,
    pub warnings: Vec<String>,
    pub notices: Vec<String>,
    pub sections: Vec<Section>,
}

/// The page shows the parts of a section in the order of these fields.
#[derive(Default, Serialize)]
pub struct Section {
    pub heading: String,
    /// This counts the sections that it lies in.
    pub depth: usize,
    pub has_subsections: bool,
    /// It stands with the finding, before the warnings.
    pub is_opening: bool,
    pub figure: Option<CaptionedFigure>,
    pub table: Option<TextTable>,
    /// Each is a name with its value.
    pub facts: Vec<(String, String)>,
    pub paragraphs: Vec<String>,
    pub references: Vec<String>,
    pub code: Option<String>,
}

#[derive(Serialize)]
pub struct CaptionedFigure {
    pub name: String,
    /// The SVG is embedded as an image, so that it shares no ids with other figures and nothing in it can run.
    base64: String,
    pub caption: String,
}

#[derive(Serialize)]
pub struct TextTable {
    pub headings: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl CaptionedFigure {
    pub fn new(name: &str, svg: &str, caption: impl Into<String>) -> Self {
        Self { name: name.into(), base64: BASE64_STANDARD.encode(svg), caption: caption.into() }
    }
}

impl Section {
    pub fn new(heading: &str) -> Self {
        Self { heading: heading.into(), ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.figure.is_none() && self.table.is_none() && self.facts.is_empty() && self.paragraphs.is_empty()
    }

    /// Returns it with those of the others that have any content beneath it.
    pub fn over(self, others: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let others = others.into_iter().filter(|other| other.has_subsections || !other.is_empty());
        let beneath = others.map(|other| Self { depth: other.depth + 1, is_opening: false, ..other });
        [Self { has_subsections: true, ..self }].into_iter().chain(beneath).collect()
    }

    pub fn with_figure(self, figure: Option<CaptionedFigure>) -> Self {
        Self { figure, ..self }
    }

    pub fn with_table(
        self,
        headings: impl IntoIterator<Item = impl Into<String>>,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        let headings = headings.into_iter().map(Into::into).collect();
        Self { table: Some(TextTable { headings, rows: rows.into_iter().collect() }), ..self }
    }

    pub fn with_paragraph(mut self, text: impl Into<String>) -> Self {
        self.paragraphs.push(text.into());
        self
    }
}

impl Report {
    pub fn to_html(&self) -> String {
        let mut environment = Environment::new();
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        let syntax = SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).keep_trailing_newline(true).build();
        environment.set_syntax(syntax.expect("the usual delimiters are valid"));
        // The name's ending makes the library escape every value as HTML.
        let page =
            environment.render_named_str("page.html", include_str!("page.html"), context!(report => Serde(self)));
        page.expect("the template uses only the report's fields")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_text_stays_text() {
        let markup = || String::from("<script>{{ 7 * 7 }}\"");
        let section = Section {
            facts: vec![(markup(), markup())],
            references: vec![markup()],
            code: Some(markup()),
            ..Section::new(&markup())
        }
        .with_figure(Some(CaptionedFigure::new("map", "<svg/>", markup())))
        .with_table([markup()], [vec![markup()]])
        .with_paragraph(markup());
        let (warnings, notices) = (vec![markup()], vec![markup()]);
        let html = Report { title: markup(), finding: markup(), warnings, notices, sections: vec![section] }.to_html();
        assert!(
            !html.contains("<script>")
                && html.contains(r#"data-figure="map" src="data:image/svg+xml;base64,PHN2Zy8+""#)
        );
        assert_eq!(html.matches("&lt;script&gt;{{ 7 * 7 }}&quot;").count(), 15);
    }
}
