//! The report of a run by groups: the figures with a panel for each, and then each group's own tables.

use super::Explained;
use crate::analyses::Entry;
use crate::analyses::groups::{Grouped, words};
use crate::analyses::record::Record;
use crate::analyses::stored::{Figures, StoredResult};
use crate::output::report::Section;
use crate::runtime::error::Result;

pub fn explain(
    entry: &Entry,
    stored: &StoredResult,
    grouped: &Grouped,
    unit: Option<&str>,
    figures: &Figures,
) -> Result<Explained> {
    let (mut of_figures, mut chapters, mut told) = (Vec::<Section>::new(), Vec::new(), Vec::new());
    for group in &grouped.groups {
        let chapter = Section::new(&grouped.label(group));
        let Some(summary) = &group.summary else {
            chapters.push(chapter.with_paragraph(words::failure_in_words(group)));
            continue;
        };
        let Explained { record, words, mut sections } =
            (entry.explain)(&StoredResult::of_summary(summary), unit, figures)?;
        let mut over = String::new();
        for section in &mut sections {
            if section.depth == 0 {
                over.clone_from(&section.heading);
            }
            let is_new = |name: &str| of_figures.iter().flat_map(|known| &known.figure).all(|known| known.name != name);
            if let Some(figure) = section.figure.take().filter(|figure| is_new(&figure.name)) {
                let own = &section.heading;
                let heading = if *own == over { over.clone() } else { format!("{over}: {}", own.to_lowercase()) };
                of_figures.push(Section::new(&heading).with_figure(Some(figure)));
            }
        }
        chapters.extend(chapter.with_paragraph(words.result.clone()).over(sections));
        told.push((record, words));
    }
    let told: Vec<_> = told.iter().map(|(record, words)| (record, words.clone())).collect();
    let record = Record { unit: unit.map(String::from), adjustments: Vec::new(), ..stored.record()? };
    Ok(Explained {
        record,
        words: words::words(grouped, &told),
        sections: of_figures.into_iter().chain(chapters).collect(),
    })
}
