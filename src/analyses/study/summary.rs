//! What a study records: what became of each analysis, and how their results compare.

use super::parts::FINDINGS;
use crate::analyses::record::PoolCounts;
use crate::analyses::table::Table;
use crate::output::rows::row;
use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Deserialize, Serialize)]
pub struct Summary {
    pub analyses: Vec<Member>,
    pub comparisons: Vec<Comparison>,
    /// These are the sites of the first analysis that pooled the samples.
    #[serde(skip)]
    pub pooled: Option<PoolCounts>,
}

#[derive(Deserialize, Serialize)]
pub struct Member {
    pub analysis: String,
    pub status: Status,
    /// This is its result in a sentence, or why it has none. It has no full stop.
    pub finding: String,
    pub methods: Vec<String>,
    /// It is that of a run of this analysis alone.
    pub summary: Option<Value>,
}

#[derive(Clone, Copy, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Done,
    /// The user left it out, or gave it no layers.
    NotAsked,
    /// The data cannot support it.
    Skipped,
    Failed,
}

#[derive(Deserialize, Serialize)]
pub struct Comparison {
    pub analyses: [String; 2],
    pub agree: bool,
    pub finding: String,
}

row! {
    struct FindingRow {
        analysis: String,
        status: &'static str,
        finding: String,
    }
}

impl Status {
    pub fn in_words(self) -> &'static str {
        match self {
            Self::Done => "done",
            Self::NotAsked => "not asked for",
            Self::Skipped => "skipped",
            Self::Failed => "failed",
        }
    }
}

impl Summary {
    /// Returns the analysis if it has a result.
    pub fn done(&self, analysis: &str) -> Option<&Member> {
        self.analyses.iter().find(|member| member.analysis == analysis && member.status == Status::Done)
    }

    pub fn findings_table(&self) -> Table {
        let of_members = self.analyses.iter().map(|member| FindingRow {
            analysis: member.analysis.clone(),
            status: member.status.in_words(),
            finding: format!("{}.", member.finding),
        });
        let of_comparisons = self.comparisons.iter().map(|comparison| FindingRow {
            analysis: comparison.analyses.join(" and "),
            status: if comparison.agree { "agree" } else { "disagree" },
            finding: comparison.finding.clone(),
        });
        Table::of_rows(&FINDINGS, Vec::from_iter(of_members.chain(of_comparisons)))
    }
}
