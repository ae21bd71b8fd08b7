//! A run by groups in words.

use super::{GroupSummary, Grouped};
use crate::analyses::record::{NEW_PARAGRAPH, PoolCounts, Record, Words, distinct};
use crate::output::report::numbers::counted;
use crate::runtime::error::excerpt;

/// `told` has the record and the words of each group that has a result.
pub fn words(grouped: &Grouped, told: &[(&Record, Words)]) -> Words {
    let (mut results, mut brief) = (Vec::new(), Vec::new());
    let mut finished = told.iter();
    for group in &grouped.groups {
        let label = grouped.label(group);
        brief.push(format!("{label}, {}:", counted(group.n_samples, "sample")));
        match group.summary.as_ref().and_then(|_| finished.next()) {
            Some((record, words)) => {
                results.push(format!("For {label}: {}", words.result));
                let lines = record.pooled.map(PoolCounts::in_words).into_iter().chain(words.brief.clone());
                brief.extend(lines.map(|line| format!("  {line}")));
            }
            None => {
                results.push(format!("For {label}: {}", failure_in_words(group)));
                brief.push(format!("  {}", failure_in_words(group)));
            }
        }
    }
    Words { result: results.join(" "), brief, methods: methods(grouped, told) }
}

pub fn failure_in_words(group: &GroupSummary) -> String {
    format!("There is no result, since {}.", group.failure.as_deref().unwrap_or("it failed"))
}

fn sentences_of(record: &Record, words: &Words) -> Vec<String> {
    distinct(record.adjustments.iter().chain(&words.methods).filter(|&sentence| sentence != NEW_PARAGRAPH).cloned())
}

/// A sentence that holds for all groups is told once.
fn methods(grouped: &Grouped, told: &[(&Record, Words)]) -> Vec<String> {
    let sentences: Vec<Vec<String>> = told.iter().map(|(record, words)| sentences_of(record, words)).collect();
    let holds_for_all = |sentence: &&String| sentences.iter().all(|own| own.contains(sentence));
    let mut methods = vec![format!("We analysed each {} by itself.", excerpt(&grouped.by))];
    for ((group, _), own) in grouped.finished().zip(&sentences) {
        let particular: Vec<&str> =
            own.iter().filter(|sentence| !holds_for_all(sentence)).map(String::as_str).collect();
        if !particular.is_empty() {
            methods.push(format!("For {}: {}", grouped.label(group), particular.join(" ")));
        }
    }
    let common: Vec<&str> = sentences.iter().take(1).flatten().filter(holds_for_all).map(String::as_str).collect();
    methods.extend((!common.is_empty()).then(|| format!("For all: {}", common.join(" "))));
    methods.push("No p-value is corrected for the number of groups.".into());
    methods
}
