//! `outcome.json`: how one run of a sweep has ended, and for which case. The table is made of these alone.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::case::Case;
use crate::cli::export::number_as_text;
use crate::error::{Context, Result};
use crate::output::{Reader, SUMMARY};

const FILE: &str = "outcome.json";
const VERSION: u32 = 1;
/// The keys of the summary that are columns, after the status.
pub const OF_SUMMARY: [&str; 4] = ["ended_by", "steps", "seconds_total", "volume_lost"];

/// A file's length, and when it was written.
type Stamp = (u64, SystemTime);

#[derive(Default, Serialize, Deserialize)]
pub struct Outcome {
    format_version: u32,
    /// The case's [signature](Case::signature).
    signature: u32,
    /// Those of the case's files. Reading them all again would cost each task of an array as much as the whole sweep.
    stamps: Vec<(PathBuf, Stamp)>,
    /// It changes with any later job in the folder.
    summary: Option<Stamp>,
    pub status: String,
    pub error: String,
    pub warnings: Vec<String>,
    /// Each column's name with its cell.
    pub cells: Vec<(String, String)>,
}

fn stamp(path: &Path) -> Option<Stamp> {
    let file = path.metadata().ok()?;
    Some((file.len(), file.modified().ok()?))
}

impl Outcome {
    /// Of a run that is about to read its files.
    pub fn of(case: &Case) -> Self {
        let stamps = case.files().into_iter().filter_map(|path| stamp(&path).map(|stamp| (path, stamp))).collect();
        Self { signature: case.signature, stamps, ..Self::default() }
    }

    pub fn failure(signature: u32, error: String) -> Self {
        Self { signature, status: "failed".into(), error, ..Self::default() }
    }

    pub fn pending() -> Self {
        Self { status: "pending".into(), ..Self::default() }
    }

    /// Adds what the run has left in its folder.
    pub fn with_result(mut self, folder: &Path) -> Result<Self> {
        let path = folder.join(SUMMARY);
        let failure = format!("cannot read {}", path.display());
        let summary: serde_json::Value =
            serde_json::from_slice(&std::fs::read(&path).or_fail(&failure)?).or_fail(&failure)?;
        let text = |value: &serde_json::Value| match value {
            serde_json::Value::Null => String::new(),
            serde_json::Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        (self.status, self.error) = (text(&summary["status"]), text(&summary["error"]));
        self.warnings = summary["warnings"].as_array().into_iter().flatten().map(|it| text(&it["message"])).collect();
        // The last numbers of a run that has failed are not its answer.
        if self.status == "failed" {
            return Ok(self);
        }
        let result = Reader::open(folder)?;
        self.cells = OF_SUMMARY.map(|key| (key.into(), text(&summary[key]))).into();
        for name in result.header.series() {
            self.cells.push((name.into(), number_as_text(result.last_of(name)?)));
        }
        Ok(self)
    }

    pub fn save(mut self, folder: &Path) -> Result<()> {
        (self.format_version, self.summary) = (VERSION, stamp(&folder.join(SUMMARY)));
        let (path, draft) = (folder.join(FILE), folder.join(format!("{FILE}.partial")));
        let write = || std::fs::write(&draft, serde_json::to_vec(&self)?).and_then(|()| std::fs::rename(&draft, &path));
        write().or_fail(format_args!("cannot write {}", path.display()))
    }

    pub fn remove(folder: &Path) -> std::io::Result<()> {
        let path = folder.join(FILE);
        if path.exists() { std::fs::remove_file(path) } else { Ok(()) }
    }

    pub fn load(folder: &Path) -> Option<Self> {
        let outcome: Self = serde_json::from_slice(&std::fs::read(folder.join(FILE)).ok()?).ok()?;
        (outcome.format_version == VERSION).then_some(outcome)
    }

    /// Whether it still tells of its folder, and of the case that has a `signature`. A file that is gone has not changed.
    pub fn is_current(&self, folder: &Path, signature: u32) -> bool {
        self.signature == signature
            && self.summary == stamp(&folder.join(SUMMARY))
            && self.stamps.iter().all(|(path, then)| stamp(path).is_none_or(|now| now == *then))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_is_read() {
        let outcome = Outcome::load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/version-3/flow")).unwrap();
        assert_eq!((&*outcome.status, &outcome.cells[0]), ("finished", &("ended_by".into(), "end".into())));
    }
}
