//! What became of the claims of a file under a certificate.

use itertools::Itertools;
use serde::Serialize;

use super::style::{BAD, DOUBTFUL, GOOD, STRONG, paint};
use crate::text::escape::harmless;
use crate::text::{counted, wrapped};
use crate::verdict::{Status, Verdict};

pub struct Recheck {
    pub file: String,
    pub results: Vec<Finding>,
}

#[derive(Serialize)]
pub struct Finding {
    pub claim: String,
    #[serde(flatten)]
    pub standing: Standing,
}

#[derive(Serialize)]
#[serde(tag = "status", rename_all = "snake_case")]
pub enum Standing {
    Established { verdict: Verdict },
    Rejected { obligation: String },
    NotCovered,
}

impl Standing {
    fn word(&self) -> &'static str {
        match self {
            Self::Established { .. } => "established",
            Self::Rejected { .. } => "rejected",
            Self::NotCovered => "not covered",
        }
    }
}

impl Recheck {
    pub fn status(&self) -> Status {
        let has_rejection =
            self.results.iter().any(|result| matches!(result.standing, Standing::Rejected { .. }));
        if has_rejection { Status::Unexpected } else { Status::AsExpected }
    }

    pub fn json(&self) -> String {
        let document =
            serde_json::json!({"schema": super::json::SCHEMA, "file": self.file, "results": self.results});
        format!("{document:#}\n")
    }

    pub fn text(&self) -> String {
        let mut text = format!("{}\n", paint(STRONG, &self.file));
        for Finding { claim, standing } in &self.results {
            let (style, detail) = match standing {
                Standing::Established { verdict } => (GOOD, format!(" ({verdict})")),
                Standing::Rejected { obligation } => {
                    let lines = wrapped(&format!("Not shown: {}.", harmless(obligation)), "    ", "    ");
                    (BAD, format!("\n{}", lines.join("\n")))
                }
                Standing::NotCovered => (DOUBTFUL, String::new()),
            };
            text += &format!(
                "  {} {}{detail}\n",
                paint(style, format!("{:11}", standing.word())),
                harmless(claim)
            );
        }
        let counts = self.results.iter().map(|result| result.standing.word()).counts().into_iter().sorted();
        let counts = counts.map(|(word, count)| format!("{count} {word}")).join(", ");
        format!(
            "{text}\n{}{}{counts}.\n",
            counted(self.results.len(), "claim"),
            if counts.is_empty() { "" } else { ": " }
        )
    }
}
