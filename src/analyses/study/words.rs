//! A study in words.

use super::Study;
use super::figures::{caption_of_overview, under_own_names};
use super::parts::{BARRIERS, DECAY, DIVERSITY, KINSHIP, MEMBERS, MIGRATION, OVERVIEW, RESISTANCE, SCREEN};
use super::summary::{Member, Status, Summary};
use crate::analyses::Entry;
use crate::analyses::analysis::Run;
use crate::analyses::inputs::covariates::in_a_row;
use crate::analyses::record::{NEW_PARAGRAPH, Words};
use crate::analyses::stored::{Figures, StoredResult};
use crate::output::report::Section;

const SAME_DATA: &str = "All methods read the same samples. Where they agree, the result does not depend on the method, but \
                         it is no second piece of evidence.";

/// Returns a finding without its capital, so that it can go on from other words.
pub fn as_clause(finding: &str) -> String {
    let mut letters = finding.chars();
    letters.next().into_iter().flat_map(char::to_lowercase).chain(letters).collect()
}

/// Returns the sentences that the study opens with.
fn findings(summary: &Summary) -> Vec<String> {
    let finding = |analysis: &str| summary.done(analysis).map(|member| member.finding.clone());
    let with_distance = match (finding(DECAY.name), finding(KINSHIP.name)) {
        (Some(decay), Some(kinship)) => Some(format!("{decay}, and {}", as_clause(&kinship))),
        (decay, kinship) => decay.or(kinship),
    };
    let of_maps = [BARRIERS, MIGRATION, DIVERSITY, RESISTANCE].map(|about| finding(about.name));
    let missing = [Status::Skipped, Status::Failed].map(|status| {
        let members = summary.analyses.iter().filter(|member| member.status == status);
        let noun = if members.clone().count() == 1 { "analysis" } else { "analyses" };
        let names = in_a_row(members.map(|member| member.analysis.as_str()));
        match status {
            _ if names.is_empty() => None,
            Status::Skipped => Some(format!("These data cannot support the {noun} {names}")),
            _ => Some(format!("There is no result of the {noun} {names}, which failed")),
        }
    });
    let sentences = [finding(SCREEN.name), with_distance].into_iter().chain(of_maps).chain(missing);
    sentences.flatten().map(|sentence| format!("{sentence}.")).collect()
}

fn left_undone(summary: &Summary) -> impl Iterator<Item = &Member> {
    summary.analyses.iter().filter(|member| member.status != Status::Done)
}

pub fn words(Run { summary, .. }: &Run<Study>) -> Words {
    let findings = findings(summary);
    let mut brief = findings.clone();
    if !summary.comparisons.is_empty() {
        brief.push("How the methods compare:".into());
        brief.extend(summary.comparisons.iter().map(|comparison| format!("  {}", comparison.finding)));
    }
    Words { result: findings.join(" "), brief, methods: methods(summary) }
}

/// Each analysis has a paragraph, without the sentences that an earlier one has.
fn methods(summary: &Summary) -> Vec<String> {
    let mut methods: Vec<String> = Vec::new();
    for member in &summary.analyses {
        let new: Vec<String> = member.methods.iter().filter(|sentence| !methods.contains(sentence)).cloned().collect();
        if !new.is_empty() {
            methods.extend(new.into_iter().chain([NEW_PARAGRAPH.into()]));
        }
    }
    methods
}

pub fn sections(Run { record, summary, .. }: &Run<Study>, figures: &Figures) -> Vec<Section> {
    let mut sections = Vec::new();
    for (agree, heading) in [(true, "Where the methods agree"), (false, "Where they disagree")] {
        let alike = summary.comparisons.iter().filter(|comparison| comparison.agree == agree);
        let findings: Vec<&str> = alike.map(|comparison| comparison.finding.as_str()).collect();
        if !findings.is_empty() {
            let mut section = Section { is_opening: true, ..Section::new(heading).with_paragraph(findings.join(" ")) };
            section.paragraphs.extend(agree.then(|| SAME_DATA.into()));
            sections.push(section);
        }
    }
    let overview = figures.captioned(OVERVIEW, caption_of_overview(&record.figures));
    sections.extend(overview.map(|figure| Section::new("Overview").with_figure(Some(figure))));

    for about in MEMBERS {
        let Some(Member { finding, summary: Some(own), .. }) = summary.done(about.name) else { continue };
        let explain = Entry::named(about.name).expect("a member is an analysis").explain;
        let explained =
            explain(&StoredResult::of_summary(own), record.unit.as_deref(), &under_own_names(figures, about.name));
        let chapter = Section::new(about.title).with_paragraph(format!("{finding}."));
        // Only a summary that someone has edited cannot be read, and its finding still stands.
        sections.extend(chapter.over(explained.map(|explained| explained.sections).unwrap_or_default()));
    }
    let facts = left_undone(summary).map(|member| (member.analysis.clone(), format!("{}.", member.finding)));
    sections.extend(
        Some(Section { facts: facts.collect(), ..Section::new("What was not done") }).filter(|own| !own.is_empty()),
    );
    sections
}
